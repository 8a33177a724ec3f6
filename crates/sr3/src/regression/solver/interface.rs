//! What the layers above may ask of a solver.

use sr3_path::Path;
use sr3_solve::internal::Outcome;
use sr3_solve::{PathPoint, Status};

use super::problem::Penalised;
use crate::Error;
use crate::regression::design::terms_of;

/// A solve at one λ, with all that is needed to check it or to go on from it.
pub struct Answer {
    pub w: Vec<f64>,
    pub x: Vec<f64>,
    /// Gᵀμ, for the linear constraints G and their multipliers μ; empty if there are none.
    pub multiplier_term: Vec<f64>,
    /// A step at which w is a fixed point of prox-gradient, if it is shorter than usual.
    pub step: f64,
    pub outcome: Outcome,
}

/// Solves one problem at one κ. Each solve starts from the answer before it.
pub trait PathSolver: Send {
    /// The least λ that removes every term that can be removed; infinite if none does.
    fn lambda_max(&mut self) -> Result<f64, Error>;

    /// Makes the next solve start from `w`, with the same factors.
    fn start_from(&mut self, w: &[f64]) -> Result<(), Error>;

    fn solve(&mut self, lambda: f64) -> Result<Answer, Error>;

    /// The sparse answer at each of `lambdas`, which is fastest from the largest down.
    fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        one_by_one(self, lambdas)
    }

    /// Lets the solves that follow stop at this tolerance, if their cost grows with their accuracy.
    fn loosen(&mut self, _tol: f64) {}

    /// The linear predictors of the latest w in every row of the data, if they are at hand.
    fn predictors(&self) -> Option<&[f64]> {
        None
    }

    /// The path of `width` coefficients through the `points` that it gave.
    fn path_through(&self, points: Vec<PathPoint>, width: usize) -> Path {
        Path::through(points, width)
    }
}

pub(super) fn one_by_one(
    solver: &mut (impl PathSolver + ?Sized),
    lambdas: &[f64],
) -> Result<Vec<PathPoint>, Error> {
    let point = |&lambda: &f64| {
        let answer = solver.solve(lambda)?;
        Ok(PathPoint::from_terms(lambda, terms_of(&answer.w), answer.outcome))
    };
    unless_cancelled(lambdas.iter().map(point).collect::<Result<_, Error>>()?)
}

pub(super) fn unless_cancelled(points: Vec<PathPoint>) -> Result<Vec<PathPoint>, Error> {
    let is_cancelled = points.iter().any(|point| point.status == Status::Cancelled);
    if is_cancelled { Err(Error::Cancelled) } else { Ok(points) }
}

/// λmax where some terms stay at any λ, or the loss is not squared: fit what stays, and see what the
/// rest is then correlated with. `negative_gradient` solves at a λ and gives the loss's there.
pub(super) fn lambda_max_by_solving(
    problem: &Penalised,
    kappa: f64,
    negative_gradient: impl FnOnce(f64) -> Result<Vec<f64>, Error>,
) -> Result<f64, Error> {
    let Penalised { training, design, penalty, curvature, .. } = problem;
    let step = if penalty.is_convex() { 1.0 } else { 1.0 / curvature + 1.0 / kappa };
    let for_either_sign = |z: &[f64]| {
        let opposite: Vec<f64> = z.iter().map(|z| -z).collect();
        penalty.lambda_to_zero(z, step).max(penalty.lambda_to_zero(&opposite, step))
    };
    // Cauchy and Schwarz bound each correlation. The tenfold margin is for a bound that forces a misfit.
    let bound = |square: &f64| 10.0 * step * (square * training.null_residual_sum).sqrt();
    let surely_enough = for_either_sign(&Vec::from_iter(design.squared_norms.iter().map(bound)));
    if !surely_enough.is_finite() {
        return Ok(surely_enough);
    }
    let c = negative_gradient(surely_enough)?;
    if problem.constraints.linear.is_empty() {
        let z: Vec<f64> = c.iter().map(|c| step * c).collect();
        // The margin covers the inaccuracy of that solve.
        return Ok((1.0 + 1e-6) * penalty.lambda_to_zero(&z, step));
    }
    // Linear constraints may keep terms in at any λ, and λ still matters to those.
    let reach = |(c, atb): (&f64, &f64)| step * c.abs().max(atb.abs() / (1.0 + curvature / kappa));
    Ok(2.0 * for_either_sign(&Vec::from_iter(c.iter().zip(training.null_gradient()).map(reach))))
}
