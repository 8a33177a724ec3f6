use std::ops::ControlFlow;

use sr3_ops::{Identity, Operator, Structure};
use sr3_solve::{Problem, Sr3};

use super::exchange::{self, Criterion};
use super::pieces::{self, Integrated};
use super::relaxed::{Answer, Relaxed};
use super::{Pieces, Search, series};
use crate::error::{check_lambda, check_memory};
use crate::{Error, NamedPenalty};

/// The most entries of an A whose breaks are searched for.
const MOST_ENTRIES: usize = 1 << 26;

/// How a signal is made from SR3's x and w.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reconstruction {
    /// The mean of x between the breaks of w; at order 2, the closest lines that meet at them.
    /// If λ was tuned, x has been refitted by least squares.
    #[default]
    Means,
    /// The running sum of w, with the constant or the line that it leaves open fitted to the data.
    Integrated,
}

/// The settings of a search for breaks.
///
/// With none, it takes ℓ0 at κ = ∞, so each piece is a least-squares fit, and sets λ so that noise
/// alone seldom makes a break.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Steps {
    order: usize,
    penalty: NamedPenalty,
    lambda: Option<f64>,
    kappa: Option<f64>,
    reconstruction: Reconstruction,
    solver: Sr3,
}

impl Default for Steps {
    fn default() -> Self {
        Self {
            order: 1,
            penalty: NamedPenalty::l0(),
            lambda: None,
            kappa: None,
            reconstruction: Reconstruction::Means,
            solver: Sr3::new(),
        }
    }
}

impl Steps {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// 1 for level pieces, as by default, or 2 for straight pieces that meet.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// The penalty on the differences; ℓ0 by default.
    pub fn penalty(self, penalty: NamedPenalty) -> Self {
        Self { penalty, ..self }
    }

    /// Fixes λ; κ is then 1 unless given.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), ..self }
    }

    /// Fixes κ. If λ is tuned it is otherwise infinite, or 1 for a nonconvex penalty other than ℓ0.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa: Some(kappa), ..self }
    }

    /// How the signal is made at a finite κ.
    pub fn reconstruction(self, reconstruction: Reconstruction) -> Self {
        Self { reconstruction, ..self }
    }

    /// As [`Sr3::tol`].
    pub fn tol(self, tol: f64) -> Self {
        Self { solver: self.solver.tol(tol), ..self }
    }

    /// As [`Sr3::max_iter`].
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { solver: self.solver.max_iter(max_iter), ..self }
    }

    /// Checks the settings that do not depend on the data, as searching also does.
    pub fn check(&self) -> Result<(), Error> {
        self.solver.kappa(self.kappa.unwrap_or(1.0)).check()?;
        self.lambda.map_or(Ok(()), |lambda| check_lambda("λ", lambda))?;
        self.penalty.build_elementwise("a search for breaks")?;
        match self.order {
            1 | 2 => Ok(()),
            order => Err(Error::Setting(format!("the order must be 1 or 2, not {order}"))),
        }
    }

    /// The pieces of a series, whose samples are evenly spaced.
    pub fn of_series(&self, series: &[f64]) -> Result<Pieces, Error> {
        self.through(&Identity(series.len()), series)
    }

    /// The pieces of a signal x that is seen as b ≈ Ax.
    pub fn through(&self, a: &dyn Operator<f64>, b: &[f64]) -> Result<Pieces, Error> {
        self.through_observed(a, b, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` how much of an iterative solve is done, from 0 to 1. If it
    /// breaks, the job ends with [`Error::Cancelled`].
    pub fn through_observed(
        &self,
        a: &dyn Operator<f64>,
        b: &[f64],
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Pieces, Error> {
        self.check()?;
        Problem::new(a, b)?;
        let problem = Integrated::new(a, b, self.order);
        let penalty = self.penalty.build()?;
        let is_classic = self.lambda.is_none() && (penalty.is_convex() || self.penalty.is_l0());
        let kappa = self.kappa.unwrap_or(if is_classic { f64::INFINITY } else { 1.0 });
        let (signal, breaks, lambda, search) = if problem.places() == 0 {
            (problem.signal(&[]), Vec::new(), self.lambda.unwrap_or(0.0), Search::Exact)
        } else if self.penalty.is_l0() && kappa.is_infinite() {
            self.by_search(&problem)?
        } else {
            let is_l1 = self.penalty.is_l1();
            let solver = self.solver;
            let relaxed = Relaxed {
                problem: &problem,
                penalty: &*penalty,
                is_l1,
                kappa,
                solver,
                observer: &observer,
            };
            let answer = relaxed.solve(self.lambda)?;
            let signal = match self.reconstruction {
                Reconstruction::Means => pieces::project(&answer.x, self.order, &answer.breaks()),
                Reconstruction::Integrated => problem.signal(&answer.w),
            };
            (signal, answer.breaks(), answer.lambda, answer.search)
        };
        let derivative = (self.order == 2).then(|| {
            let slope = |i: usize| signal.get(i..i + 2).map_or(0.0, |pair| pair[1] - pair[0]);
            (0..signal.len()).map(|i| slope(i.min(signal.len().saturating_sub(2)))).collect()
        });
        let noise = Self::noise(&problem, &signal, breaks.len());
        Ok(Pieces { signal, breaks, derivative, lambda, kappa, noise, search })
    }

    fn noise(problem: &Integrated, signal: &[f64], breaks: usize) -> f64 {
        (problem.residual_sum(signal)
            / problem.degrees_of_freedom().saturating_sub(breaks).max(1) as f64)
            .sqrt()
    }

    /// ℓ0 at κ = ∞: the signal, its breaks, λ and how they were found.
    fn by_search(
        &self,
        problem: &Integrated,
    ) -> Result<(Vec<f64>, Vec<usize>, f64, Search), Error> {
        let Integrated { a, b, order, .. } = *problem;
        let price = self.lambda.map(|lambda| 2.0 * lambda);
        if matches!(a.structure(), Structure::Identity) {
            // The running sums, the tables of the search, and the signal.
            check_memory(6.0 * b.len() as f64, || format!("searching {} samples", b.len()))?;
            let fixed = |price| (series::breaks(b, order, price), price);
            let (breaks, price) = price.map_or_else(|| series::tuned(b, order), fixed);
            let search = if order == 1 { Search::Exact } else { Search::Local };
            return Ok((pieces::project(b, order, &breaks), breaks, 0.5 * price, search));
        }
        if a.nrows().saturating_mul(a.ncols()) > MOST_ENTRIES {
            return Err(Error::Setting(format!(
                "A has more than the {MOST_ENTRIES} entries that the search for breaks can hold; give a finite κ"
            )));
        }
        check_memory(a.nrows() as f64 * a.ncols() as f64, || "the search for breaks".into())?;
        let w = exchange::search(problem, Criterion::new(problem, price))?;
        let answer = Answer { lambda: 0.0, x: problem.signal(&w), w, search: Search::Local };
        let breaks = answer.breaks();
        let variance = Self::noise(problem, &answer.x, breaks.len()).powi(2);
        let price = price.unwrap_or(series::PRICE * variance * (a.ncols() as f64).ln());
        Ok((answer.x, breaks, 0.5 * price, Search::Local))
    }
}
