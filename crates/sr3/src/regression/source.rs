//! Where the points of a path come from: a solver, or an exact path.

use sr3_path::{Path, Trace, Tracer};
use sr3_solve::{PathPoint, Solution, Solver, Sr3, Status};

use super::Regression;
use super::fitters::{Answer, Lagrangian, Newton, Observer, terms_of};
use super::posed::Posed;
use crate::Error;

pub(super) enum Source<'p> {
    Solver(Box<Solver<'p>>),
    Tracer(Box<Tracer<'p>>),
    Lagrangian(Box<Lagrangian<'p>>),
    Newton(Box<Newton<'p>>),
}

impl<'p> Source<'p> {
    /// A source along `trace`, or else the solver that the problem needs, to this `tol`.
    pub fn new(
        (settings, trace): (&Regression, Option<Trace>),
        posed: &'p Posed,
        (kappa, tol): (f64, f64),
        observer: Observer<'p>,
    ) -> Result<Self, Error> {
        match (trace, &posed.training.response) {
            (Some(trace), _) => {
                let mut tracer = trace.kappa(kappa).tracer(&posed.problem)?;
                tracer.observe(move |knot| observer(knot.lambda));
                Ok(Self::Tracer(Box::new(tracer)))
            }
            (None, Some(response)) => {
                let newton =
                    Newton::new(posed, response, (kappa, (tol, settings.max_iter)), None, observer);
                Ok(Self::Newton(Box::new(newton)))
            }
            (None, None) => Self::least_squares(posed, settings.solver(), kappa, observer),
        }
    }

    /// A solver for the squared loss.
    pub fn least_squares(
        posed: &'p Posed,
        settings: Sr3,
        kappa: f64,
        observer: Observer<'p>,
    ) -> Result<Self, Error> {
        if !posed.shape.constraints.is_empty() {
            let (problem, penalty) = ((posed.training, &posed.shape), (posed.named, posed.mass));
            return Ok(Self::Lagrangian(Box::new(Lagrangian::new(
                problem,
                penalty,
                (settings, kappa),
                observer,
            )?)));
        }
        let mut solver = settings.kappa(kappa).solver(&posed.problem, &*posed.penalty)?;
        solver.observe(move |at| observer(at.lambda));
        solver.start_from(&posed.shape.origin())?;
        Ok(Self::Solver(Box::new(solver)))
    }

    /// The least λ that removes every term that can be removed.
    pub fn lambda_max(&mut self, posed: &Posed, kappa: f64) -> Result<f64, Error> {
        let Posed { training, shape, penalty, energy, .. } = posed;
        match self {
            Self::Tracer(tracer) => return Ok(tracer.lambda_max()),
            Self::Solver(solver) if !(0..shape.weights.len()).any(|j| shape.is_forced(j)) => {
                return Ok(solver.lambda_max());
            }
            _ => {}
        }
        // Fit what stays at any λ, and see what the rest is then correlated with. No correlation
        // exceeds the product of the lengths, unless a bound forces a misfit.
        let step = if penalty.is_convex() { 1.0 } else { 1.0 / energy + 1.0 / kappa };
        let reach: Vec<f64> = training
            .diagonal
            .iter()
            .map(|square| 10.0 * step * (square * training.null_square()).sqrt())
            .collect();
        let either_sign = |z: &[f64]| {
            let opposite: Vec<f64> = z.iter().map(|z| -z).collect();
            penalty.lambda_to_zero(z, step).max(penalty.lambda_to_zero(&opposite, step))
        };
        let beyond = either_sign(&reach);
        if !beyond.is_finite() {
            return Ok(beyond);
        }
        let Answer { x, .. } = self.solve(beyond)?;
        let c = match self {
            Self::Newton(newton) => newton.correlations().0,
            _ => training.correlations(&terms_of(&x)),
        };
        // Constraints may keep terms in, and λ still matters to them.
        let (is_coupled, mut z) = (!shape.constraints.is_empty(), c);
        for (j, z) in z.iter_mut().enumerate() {
            *z = step
                * if is_coupled {
                    z.abs().max(training.atb[j].abs() / (1.0 + energy / kappa))
                } else {
                    *z
                };
        }
        Ok(if is_coupled {
            2.0 * either_sign(&z)
        } else {
            (1.0 + 1e-6) * penalty.lambda_to_zero(&z, step)
        })
    }

    /// The answer at one λ, from a solver.
    pub fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        match self {
            Self::Lagrangian(lagrangian) => lagrangian.solve(lambda),
            Self::Newton(newton) => newton.solve(lambda),
            Self::Solver(solver) => {
                let Solution { w, x, certificate, status, iterations, .. } =
                    solver.solve(lambda)?;
                Ok(Answer {
                    w,
                    x,
                    tilt: Vec::new(),
                    step: f64::INFINITY,
                    certificate,
                    status,
                    iterations,
                })
            }
            Self::Tracer(_) => Err(sr3_solve::Error::Unsupported("an exact path has no x").into()),
        }
    }

    /// The answer at each of `lambdas`, which is fastest from the largest down.
    pub fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        let points = match self {
            Self::Solver(solver) => solver.path(lambdas)?,
            Self::Tracer(tracer) => tracer.points(lambdas)?,
            _ => lambdas
                .iter()
                .map(|&lambda| Ok(self.solve(lambda)?.point(lambda)))
                .collect::<Result<_, Error>>()?,
        };
        if points.iter().any(|point| point.status == Status::Cancelled) {
            Err(Error::Cancelled)
        } else {
            Ok(points)
        }
    }

    /// Makes the next solve start from `w`, with the same factors. A tracer keeps no start.
    pub fn start_from(&mut self, w: &[f64]) -> Result<(), Error> {
        match self {
            Self::Solver(solver) => solver.start_from(w)?,
            Self::Lagrangian(lagrangian) => lagrangian.w = w.to_vec(),
            Self::Newton(newton) => newton.start_from(w),
            Self::Tracer(_) => {}
        }
        Ok(())
    }

    /// The path of `len` coefficients through the `points` that it gave, with every knot if those
    /// are known.
    pub fn path_through(&self, points: Vec<PathPoint>, len: usize) -> Path {
        match self {
            Self::Tracer(tracer) => tracer.so_far().clone(),
            _ => Path::through(points, len),
        }
    }
}
