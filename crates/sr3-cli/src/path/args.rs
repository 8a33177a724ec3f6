//! The arguments of `sr3 path`, and the settings that they make.

use std::path::PathBuf;

use clap::ValueEnum;
use sr3::path::{self as paths, Grid, Trace};
use sr3::solve::Sr3;
use sr3::{Loss, Regression};

use crate::columns::Columns;
use crate::failure::Failure;
use crate::options::{self, Common, SetIf};
use crate::plot;

/// Follow the coefficients from no term to least squares
///
/// A table is standardised and given an intercept, and the coefficients are in its units. A and b
/// are taken as they are. Every method but grid is exact, and finds each point at which a term
/// enters or leaves; another --loss needs grid. With --a, --event is a file.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 path data.csv --target y --method lars --folds 5 --plot path.svg\n  sr3 path --a A.npy --b b.npy --method sgmc --rho 0.8 --max-terms 20 -o path.csv"
)]
pub struct Args {
    /// A table with a row for each observation, as for `fit`; - is standard input
    #[arg(required_unless_present = "a", conflicts_with_all = ["a", "b"])]
    pub(super) data: Option<PathBuf>,
    #[command(flatten)]
    pub(super) columns: Columns,
    /// The matrix A, in place of a table, as for `solve`
    #[arg(long, value_name = "FILE", requires = "b", conflicts_with_all = ["target", "ignore", "offset", "exposure"])]
    pub(super) a: Option<PathBuf>,
    /// The vector b
    #[arg(long, value_name = "FILE", requires = "a")]
    pub(super) b: Option<PathBuf>,
    /// Write a row for each knot as CSV, only the coefficients as .npy, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// Draw the path
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    pub(super) plot: Option<PathBuf>,

    /// Which path
    #[arg(long, default_value = "grid", help_heading = "Path")]
    method: Method,
    /// How tightly w is tied to x; inf is the classic problem
    #[arg(long, default_value = "inf", allow_hyphen_values = true, help_heading = "Path")]
    pub(super) kappa: f64,
    /// How much less than the lasso sGMC shrinks, from 0 to below 1 [default: 0.5]
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    rho: Option<f64>,
    /// Hold every coefficient at or above zero
    #[arg(long, help_heading = "Path")]
    pub(super) positive: bool,
    /// Stop before there are more than K terms
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Path")]
    max_terms: Option<usize>,
    /// Stop at this λ, which for a time t is the number of rows over t
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    lambda: Option<f64>,
    /// Choose a point by cross-validation over K folds
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Path")]
    pub(super) folds: Option<usize>,
    /// Choose the sparsest point within one standard error of the best
    #[arg(long, requires = "folds", help_heading = "Path")]
    one_se: bool,
    /// The number of λ on the grid, from λmax down to --lambda or λmax/100 [default: 100]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Path")]
    points: Option<usize>,
    /// The λ of the grid, separated by commas
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, conflicts_with_all = ["points", "lambda"], help_heading = "Path")]
    lambdas: Option<Vec<f64>>,
    /// The time δ of one Bregman iteration [default: from the data]
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    step: Option<f64>,
    /// The damping α of linearized Bregman [default: from the data]
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    alpha: Option<f64>,
    /// Penalise a table's columns in their own units
    #[arg(long, help_heading = "Path")]
    pub(super) no_standardize: bool,
    /// Fit no constant term to a table, and do not centre its columns
    #[arg(long, help_heading = "Path")]
    pub(super) no_intercept: bool,

    #[command(flatten)]
    pub(super) response: options::Response,
    #[command(flatten)]
    pub(super) solver: options::Solver,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    /// Any penalty, at geometrically falling λ
    Grid,
    /// The lasso, or SR3 with l1 at a finite κ
    Lars,
    /// The scaled generalised minimax concave penalty: convex, and less biased
    Sgmc,
    /// Inverse scale space: least squares on a support that grows with time
    Iss,
    /// Orthogonal matching pursuit
    Omp,
    /// The lasso again and again, with the residual added back
    Bregman,
    /// Gradient steps on the dual, each followed by a shrinkage
    LinearizedBregman,
}

impl Args {
    /// The settings of an exact path; `None` for a grid.
    pub(super) fn trace(&self) -> Option<Trace> {
        let method: paths::Method = self.method.to_possible_value()?.get_name().parse().ok()?;
        let trace = self
            .solver
            .limits
            .limit_trace(Trace::new(method).kappa(self.kappa).positive(self.positive));
        let trace = trace.set_if(self.rho, Trace::rho).set_if(self.max_terms, Trace::max_terms);
        let trace = trace.set_if(self.step, Trace::step).set_if(self.alpha, Trace::alpha);
        Some(trace.set_if(self.lambda, Trace::lambda_min))
    }

    /// The settings of each solve of a grid.
    pub(super) fn on_grid(&self) -> Sr3 {
        let options::Limits { tol, max_iter } = self.solver.limits;
        Sr3::new().kappa(self.kappa).set_if(tol, Sr3::tol).set_if(max_iter, Sr3::max_iter)
    }

    pub(super) fn grid(&self) -> Grid {
        Grid::new()
            .set_if(self.points, Grid::points)
            .set_if(self.lambdas.clone(), Grid::lambdas)
            .set_if(self.lambda, Grid::lambda_min)
            .set_if(self.max_terms, Grid::max_terms)
    }

    pub(super) fn regression(&self, common: &Common) -> Regression {
        Regression::new()
            .loss(self.response.loss)
            .penalty(self.solver.penalty.clone())
            .kappa(self.kappa)
            .positive(self.positive)
            .intercept(self.data.is_some() && !self.no_intercept)
            .standardize(self.data.is_some() && !self.no_standardize)
            .refit(false)
            .one_se(self.one_se)
            .seed(common.seed)
            .set_if(self.trace(), Regression::method)
            .set_if(self.max_terms, Regression::max_terms)
            .set_if(self.folds, Regression::folds)
            .set_if(self.solver.limits.tol, Regression::tol)
            .set_if(self.solver.limits.max_iter, Regression::max_iter)
    }

    /// Refuses options that the method would ignore.
    pub(super) fn check(&self) -> Result<(), Failure> {
        use Method::{Bregman, Grid, LinearizedBregman, Sgmc};
        self.response.check()?;
        if self.a.is_some() && self.folds.is_some() && self.response.loss == Loss::Huber {
            return Err(Failure::Usage(
                "--folds with --loss huber needs a table, since --a has no estimate of the scale"
                    .into(),
            ));
        }
        let options: [(_, _, &[Method], _); 5] = [
            ("--rho", self.rho.is_some(), &[Sgmc], "sgmc"),
            ("--points", self.points.is_some(), &[Grid], "grid"),
            ("--lambdas", self.lambdas.is_some(), &[Grid], "grid"),
            (
                "--step",
                self.step.is_some(),
                &[Bregman, LinearizedBregman],
                "bregman or linearized-bregman",
            ),
            ("--alpha", self.alpha.is_some(), &[LinearizedBregman], "linearized-bregman"),
        ];
        match options.iter().find(|option| option.1 && !option.2.contains(&self.method)) {
            Some((flag, .., methods)) => {
                Err(Failure::Usage(format!("{flag} needs --method {methods}")))
            }
            None => Ok(self.grid().check()?),
        }
    }
}
