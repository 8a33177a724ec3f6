use std::ops::ControlFlow;

use ndarray::{ArrayView2, Axis, aview1};
use sr3_ops::{Identity, Operator, Structure};
use sr3_solve::{Problem, Sr3};

use super::exchange::{self, Criterion};
use super::pieces::Integrated;
use super::relaxed::{Answer, Relaxed};
use super::result::{Noise, Pieces, Search};
use super::rows::{Rows, slopes};
use super::search::{PRICE, project};
use super::series::{self, Pricing};
use crate::error::{check_lambda, check_memory};
use crate::progress::Observer;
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
    noise: Noise,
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
            noise: Noise::Auto,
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

    /// What a break must stand out from. Only ℓ0 at κ = ∞, on a series itself, allows for other noise
    /// than white.
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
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

    /// The pieces of a series, whose samples are evenly spaced. NaN marks a gap.
    pub fn of_series(&self, series: &[f64]) -> Result<Pieces, Error> {
        Ok(self.of_channels(aview1(series).insert_axis(Axis(1)), None)?.remove(0))
    }

    /// The pieces of each column of `values`, which all have the same breaks. NaN marks a gap. The `times`
    /// of the rows rise or fall, and are by default their indices.
    pub fn of_channels(
        &self,
        values: ArrayView2<f64>,
        times: Option<&[f64]>,
    ) -> Result<Vec<Pieces>, Error> {
        self.of_channels_observed(values, times, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` how much is done, from 0 to 1. If it breaks, the job ends with
    /// [`Error::Cancelled`].
    pub fn of_channels_observed(
        &self,
        values: ArrayView2<f64>,
        times: Option<&[f64]>,
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Vec<Pieces>, Error> {
        self.check()?;
        // The samples with their weights and their noise, the tables of the search, and the signal.
        check_memory(16.0 * values.len() as f64, || {
            format!("searching {} samples", values.nrows())
        })?;
        let rows = Rows::new(values, times, self.order)?;
        if self.is_search()? {
            let pricing = self.lambda.map_or(Pricing::Noise(self.noise), Pricing::Lambda);
            return series::pieces(values, &rows, self.order, pricing, &observer);
        }
        let kept = rows.kept_times();
        let is_uneven = kept.windows(3).any(|t| ((t[2] - t[1]) / (t[1] - t[0]) - 1.0).abs() > 1e-6);
        let needs_search = match values.ncols() {
            1 if self.order == 2 && is_uneven => "order 2 with gaps or uneven times needs",
            1 => {
                let known = Vec::from_iter(rows.kept.iter().map(|&i| values[(i, 0)]));
                let found = self.solve(&Identity(known.len()), &known, &observer)?;
                let signal = rows.spread(&found.signal, self.order);
                let derivative = (self.order == 2).then(|| slopes(&signal, |i| rows.times[i]));
                return Ok(vec![Pieces {
                    breaks: rows.of(&found.breaks),
                    signal,
                    derivative,
                    ..found
                }]);
            }
            _ => "several channels need",
        };
        Err(Error::Setting(format!("{needs_search} the penalty l0 and an infinite κ")))
    }

    fn kappa_to_use(&self) -> Result<f64, Error> {
        let is_classic = self.lambda.is_none()
            && (self.penalty.build::<f64>()?.is_convex() || self.penalty.is_l0());
        Ok(self.kappa.unwrap_or(if is_classic { f64::INFINITY } else { 1.0 }))
    }

    /// Whether breaks are searched for, and not left to an iterative solver.
    fn is_search(&self) -> Result<bool, Error> {
        Ok(self.penalty.is_l0() && self.kappa_to_use()?.is_infinite())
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
        if matches!(a.structure(), Structure::Identity) && a.nrows() == b.len() {
            return Ok(self
                .of_channels_observed(aview1(b).insert_axis(Axis(1)), None, observer)?
                .remove(0));
        }
        self.check()?;
        self.solve(a, b, &observer)
    }

    fn solve(&self, a: &dyn Operator<f64>, b: &[f64], observer: Observer) -> Result<Pieces, Error> {
        Problem::new(a, b)?;
        let problem = Integrated::new(a, b, self.order);
        let kappa = self.kappa_to_use()?;
        let (answer, signal) = if problem.places() == 0 {
            let lambda = self.lambda.unwrap_or(0.0);
            (
                Answer { lambda, x: Vec::new(), w: Vec::new(), search: Search::Exact },
                problem.signal(&[]),
            )
        } else if self.is_search()? {
            let answer = self.by_search(&problem)?;
            let signal = answer.x.clone();
            (answer, signal)
        } else {
            let penalty = &*self.penalty.build()?;
            let is_l1 = self.penalty.is_l1();
            let answer =
                Relaxed { problem: &problem, penalty, is_l1, kappa, solver: self.solver, observer }
                    .solve(self.lambda)?;
            let signal = match self.reconstruction {
                Reconstruction::Means => project(&answer.x, self.order, &answer.breaks()),
                Reconstruction::Integrated => problem.signal(&answer.w),
            };
            (answer, signal)
        };
        let breaks = answer.breaks();
        Ok(Pieces {
            derivative: (self.order == 2).then(|| slopes(&signal, |i| i as f64)),
            noise: variance(&problem, &signal, breaks.len()).sqrt(),
            signal,
            breaks,
            lambda: answer.lambda,
            kappa,
            search: answer.search,
            spikes: Vec::new(),
            profile: None,
        })
    }

    /// ℓ0 at κ = ∞, through a matrix.
    fn by_search(&self, problem: &Integrated) -> Result<Answer, Error> {
        let a = problem.a;
        if a.nrows().saturating_mul(a.ncols()) > MOST_ENTRIES {
            return Err(Error::Setting(format!(
                "A has more than the {MOST_ENTRIES} entries that the search for breaks can hold; give a finite κ"
            )));
        }
        check_memory(a.nrows() as f64 * a.ncols() as f64, || "the search for breaks".into())?;
        let w = exchange::search(
            problem,
            Criterion::new(problem, self.lambda.map(|lambda| 2.0 * lambda)),
        )?;
        let answer = Answer { lambda: 0.0, x: problem.signal(&w), w, search: Search::Local };
        let tuned = 0.5
            * PRICE
            * variance(problem, &answer.x, answer.breaks().len())
            * (a.ncols() as f64).ln();
        Ok(Answer { lambda: self.lambda.unwrap_or(tuned), ..answer })
    }
}

/// That of the noise, from the residuals of a `signal` with so many `breaks`.
fn variance(problem: &Integrated, signal: &[f64], breaks: usize) -> f64 {
    problem.residual_sum(signal) / problem.degrees_of_freedom().saturating_sub(breaks).max(1) as f64
}
