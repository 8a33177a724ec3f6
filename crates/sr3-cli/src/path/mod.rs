//! `sr3 path`.

pub mod figure;
mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use sr3::ops::Complex64;
use sr3::path::{self as paths, End, Grid, Path, Trace};
use sr3::solve::{Problem, Scalar, Sr3};
use sr3::{Dataset, Fit, Regression};
use sr3_io::{Cell, Matrix, Vector};

use crate::columns::Columns;
use crate::failure::Failure;
use crate::operands::{Files, Operands};
use crate::options::{self, Common, SetIf};
use crate::output::{self, Outcome};
use crate::progress::Progress;
use crate::{fit, plot};
use report::Found;

/// Follow the coefficients from no term to least squares
///
/// A table is standardised and given an intercept, and the coefficients are in its units. A and b
/// are taken as they are. Every method but grid is exact, and finds each point at which a term
/// enters or leaves.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 path data.csv --target y --method lars --folds 5 --plot path.svg\n  sr3 path --a A.npy --b b.npy --method sgmc --rho 0.8 --max-terms 20 -o path.csv"
)]
pub struct Args {
    /// A table with a row for each observation, as for `fit`; - is standard input
    #[arg(required_unless_present = "a", conflicts_with_all = ["a", "b"])]
    data: Option<PathBuf>,
    #[command(flatten)]
    columns: Columns,
    /// The matrix A, in place of a table, as for `solve`
    #[arg(long, value_name = "FILE", requires = "b", conflicts_with_all = ["target", "ignore"])]
    a: Option<PathBuf>,
    /// The vector b
    #[arg(long, value_name = "FILE", requires = "a")]
    b: Option<PathBuf>,
    /// Write a row for each knot as CSV, only the coefficients as .npy, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the path
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,

    /// Which path
    #[arg(long, default_value = "grid", help_heading = "Path")]
    method: Method,
    /// How tightly w is tied to x; inf is the classic problem
    #[arg(long, default_value = "inf", allow_hyphen_values = true, help_heading = "Path")]
    kappa: f64,
    /// How much less than the lasso sGMC shrinks, from 0 to below 1 [default: 0.5]
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    rho: Option<f64>,
    /// Hold every coefficient at or above zero
    #[arg(long, help_heading = "Path")]
    positive: bool,
    /// Stop before there are more than K terms
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Path")]
    max_terms: Option<usize>,
    /// Stop at this λ, which for a time t is the number of rows over t
    #[arg(long, allow_hyphen_values = true, help_heading = "Path")]
    lambda: Option<f64>,
    /// Choose a point by cross-validation over K folds
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Path")]
    folds: Option<usize>,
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
    no_standardize: bool,
    /// Fit no constant term to a table, and do not centre its columns
    #[arg(long, help_heading = "Path")]
    no_intercept: bool,

    #[command(flatten)]
    solver: options::Solver,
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
    fn trace(&self) -> Option<Trace> {
        let method: paths::Method = self.method.to_possible_value()?.get_name().parse().ok()?;
        let trace = self
            .solver
            .limits
            .limit_trace(Trace::new(method).kappa(self.kappa).positive(self.positive));
        let trace = trace.set_if(self.rho, Trace::rho).set_if(self.max_terms, Trace::max_terms);
        let trace = trace.set_if(self.step, Trace::step).set_if(self.alpha, Trace::alpha);
        Some(trace.set_if(self.lambda, Trace::lambda_min))
    }

    fn grid(&self) -> Grid {
        Grid::new()
            .set_if(self.points, Grid::points)
            .set_if(self.lambdas.clone(), Grid::lambdas)
            .set_if(self.lambda, Grid::lambda_min)
            .set_if(self.max_terms, Grid::max_terms)
    }

    fn regression(&self, common: &Common) -> Regression {
        Regression::new()
            .penalty(self.solver.penalty.clone())
            .kappa(self.kappa)
            .positive(self.positive)
            .intercept(self.data.is_some() && !self.no_intercept)
            .standardize(self.data.is_some() && !self.no_standardize)
            .refit(false)
            .one_se(self.one_se)
            .seed(common.seed)
            .set_if(self.trace(), Regression::along)
            .set_if(self.max_terms, Regression::max_terms)
            .set_if(self.folds, Regression::folds)
            .set_if(self.solver.limits.tol, Regression::tol)
            .set_if(self.solver.limits.max_iter, Regression::max_iter)
    }

    /// Refuses options that the method would ignore.
    fn check(&self) -> Result<(), Failure> {
        use Method::{Bregman, Grid, LinearizedBregman, Sgmc};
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

/// One run of the command.
struct Job<'a> {
    args: &'a Args,
    common: &'a Common,
    progress: Progress,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    args.check()?;
    args.regression(common).check()?;
    let inputs: Vec<_> = [&args.data, &args.a, &args.b].into_iter().flatten().collect();
    output::check_paths(inputs.iter().copied(), [&args.output, &args.plot])?;
    let job = Job { args, common, progress: Progress::new("tracing", common) };
    match inputs[..] {
        [a, b] => {
            let files = Files::read(a, b, None, None)?;
            job.on_matrices(files)
                .map_err(|failure| failure.within(format!("{}, {}", a.display(), b.display())))
        }
        _ => job.on_table(inputs[0]),
    }
}

impl Job<'_> {
    fn on_table(&self, file: &std::path::Path) -> Result<Outcome, Failure> {
        let mut outcome = Outcome::default();
        let table = self.args.columns.read(file, &mut outcome)?;
        let solve = || {
            let (data, settings) = (table.dataset()?, self.args.regression(self.common));
            let paths = settings.path(&data, &self.args.grid(), |share| self.show(share))?;
            Ok((paths, self.choose(&data)?))
        };
        let (paths, choice) =
            solve().map_err(|error: sr3::Error| Failure::from(error).within(file.display()))?;
        let found = Found {
            path: &paths.path,
            drawn: &paths.standardized,
            table: Some((&table, &paths.intercepts)),
            choice: choice.as_ref(),
        };
        self.deliver(&found, outcome)
    }

    fn on_matrices(&self, files: Files) -> Result<Outcome, Failure> {
        let choice = match (&files.a, &files.b) {
            _ if self.args.folds.is_none() => None,
            (Matrix::Real(a), Vector::Real(b)) => self.choose(&Dataset::new(a.view(), b)?)?,
            (Matrix::SparseReal(a), Vector::Real(b)) => self.choose(&Dataset::sparse(a, b)?)?,
            _ => {
                return Err(Failure::Input("cross-validation needs real data, not complex".into()));
            }
        };
        let path = match (self.args.trace(), files.are_real()) {
            (Some(trace), true) => {
                let Operands { a, b, .. } = files.into_operands()?;
                let problem = Problem::new(&*a, &b)?;
                let mut tracer = trace.tracer(&problem)?;
                let lambda_max = tracer.lambda_max();
                tracer.observe(move |knot| self.show(knot.lambda / lambda_max));
                tracer.finish()
            }
            (Some(_), false) => {
                let cause = "the path of complex data is not piecewise linear; use --method grid";
                return Err(Failure::Input(cause.into()));
            }
            (None, true) => self.on_grid::<f64>(files)?,
            (None, false) => {
                let path = self.on_grid::<Complex64>(files)?;
                return self.deliver(&Found::of(&path, None), Outcome::default());
            }
        };
        self.deliver(&Found::of(&path, choice.as_ref()), Outcome::default())
    }

    fn on_grid<T: Scalar>(&self, files: Files) -> Result<Path<T>, Failure> {
        let Args {
            solver: options::Solver { penalty, limits: options::Limits { tol, max_iter } },
            kappa,
            positive,
            ..
        } = self.args;
        let penalty = if *positive { penalty.build_positive() } else { penalty.build() }?;
        let Operands { a, b, .. } = files.into_operands()?;
        let problem = Problem::new(&*a, &b)?;
        let settings =
            Sr3::new().kappa(*kappa).set_if(*tol, Sr3::tol).set_if(*max_iter, Sr3::max_iter);
        let mut solver = settings.solver(&problem, &*penalty)?;
        let lambda_max = solver.lambda_max();
        solver.observe(move |at| self.show(at.lambda / lambda_max));
        Ok(self.args.grid().run(&mut solver)?)
    }

    fn choose(&self, data: &Dataset) -> Result<Option<Fit>, sr3::Error> {
        let settings = self.args.regression(self.common);
        let observer = |done| {
            self.progress.update(done, || "cross-validating".into());
            ControlFlow::Continue(())
        };
        self.args.folds.map(|_| settings.fit_observed(data, observer)).transpose()
    }

    /// Shows how far λ has fallen, given its share of λmax.
    fn show(&self, share: f64) -> ControlFlow<()> {
        let done = (1.0 - share.powf(0.25)).clamp(0.0, 1.0);
        self.progress.update(done, || format!("λ/λmax = {share:.1e}"));
        ControlFlow::Continue(())
    }

    fn deliver<T: Scalar + Cell>(
        &self,
        found: &Found<T>,
        mut outcome: Outcome,
    ) -> Result<Outcome, Failure> {
        let (args, path) = (self.args, found.path);
        match path.end() {
            End::Complete if path.knots().iter().all(|knot| knot.terms.is_empty()) => {
                outcome.warn("no term enters this path")
            }
            End::TermLimit | End::LambdaLimit => outcome.note(format!("the path {}", path.end())),
            _ => {}
        }
        found.choice.into_iter().for_each(|fit| fit::warn_of_folds(fit, &mut outcome));
        outcome.record(path.status(), path.certificate());
        outcome.report = found.for_people(args);
        let wants = |extension| {
            args.output.as_ref().is_some_and(|file| output::has_extension(file, extension))
        };
        if self.common.json || wants("json") {
            outcome.json = found.as_json(args)?;
        }
        if let Some(file) = &args.output {
            let (names, rows) = found.as_table(!wants("npy"))?;
            outcome.save_table(file, &names, rows.view())?;
        }
        if let Some(file) = &args.plot {
            outcome.files.push((file.clone(), plot::draw(&found.panels(args))?));
        }
        Ok(outcome)
    }
}
