//! The path of any penalty, sampled.

use sr3_solve::internal::check_lambda;
use sr3_solve::{Error, PathPoint, Scalar, Solver, Status};

use crate::{End, Path};

/// The values of λ at which to sample a path. By default there are 100, falling geometrically from
/// λmax to a hundredth of it.
///
/// ```
/// use sr3_path::Grid;
/// use sr3_path::solve::{Problem, Sr3, ops::Identity, prox::L0};
///
/// let problem = Problem::new(&Identity(3), &[3.0, -1.0, 0.01])?;
/// let path = Grid::new().points(10).run(&mut Sr3::new().solver(&problem, &L0)?)?;
/// assert_eq!(path.knots().len(), 10);
/// # Ok::<(), sr3_path::solve::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Grid {
    given: Option<Vec<f64>>,
    points: usize,
    lambda_min: Option<f64>,
    max_terms: usize,
}

/// The most points of a grid.
const MOST_POINTS: usize = 100_000;

impl Default for Grid {
    fn default() -> Self {
        Self { given: None, points: 100, lambda_min: None, max_terms: usize::MAX }
    }
}

impl Grid {
    /// The default grid.
    pub fn new() -> Self {
        Self::default()
    }

    /// These values, from the largest down.
    pub fn lambdas(self, lambdas: impl Into<Vec<f64>>) -> Self {
        Self { given: Some(lambdas.into()), ..self }
    }

    /// The number of points, from 1 to 100,000.
    pub fn points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// The last λ. If it is 0, the others are those of the default grid.
    pub fn lambda_min(self, lambda_min: f64) -> Self {
        Self { lambda_min: Some(lambda_min), ..self }
    }

    /// Stops the path before it has more terms than this.
    pub fn max_terms(self, max_terms: usize) -> Self {
        Self { max_terms, ..self }
    }

    /// Checks that every setting lies in its range, as running also does.
    pub fn check(&self) -> Result<(), Error> {
        let points = self.given.as_ref().map_or(self.points, Vec::len);
        if !(1..=MOST_POINTS).contains(&points) {
            let name = "the number of points";
            let range = "from 1 to 100000";
            return Err(Error::Parameter { name, range, value: points as f64 });
        }
        self.given.iter().flatten().chain(&self.lambda_min).copied().try_for_each(check_lambda)
    }

    /// Solves at each λ in turn.
    pub fn run<T: Scalar>(&self, solver: &mut Solver<T>) -> Result<Path<T>, Error> {
        self.run_with(solver.lambda_max(), solver.w_len(), |lambdas| solver.path(lambdas))
    }

    /// The same for any problem in so many `unknowns`, given what will `solve` it at some falling λ.
    #[doc(hidden)]
    pub fn run_with<T: Scalar, E: From<Error>>(
        &self,
        lambda_max: f64,
        unknowns: usize,
        mut solve: impl FnMut(&[f64]) -> Result<Vec<PathPoint<T>>, E>,
    ) -> Result<Path<T>, E> {
        self.check()?;
        let lambdas = self.values(lambda_max)?;
        let mut points = Vec::new();
        let mut end = End::Complete;
        // The dense end costs the most, so under a limit on terms it is approached with care.
        for lambdas in lambdas.chunks(if self.max_terms == usize::MAX { MOST_POINTS } else { 4 }) {
            points.extend(solve(lambdas)?);
            if let Some(len) = points.iter().position(|point| point.support.len() > self.max_terms)
            {
                points.truncate(len);
                end = End::TermLimit;
            } else if points.iter().any(|point| point.status == Status::Cancelled) {
                end = End::Cancelled;
            }
            if end != End::Complete {
                break;
            }
        }
        if points.is_empty() {
            return Err(
                Error::Unsupported("the first λ of the grid already has too many terms").into()
            );
        }
        let mut path = Path::through(points, unknowns);
        path.close(end, 0.0);
        Ok(path)
    }

    fn values(&self, lambda_max: f64) -> Result<Vec<f64>, Error> {
        let mut lambdas = match (&self.given, self.lambda_min) {
            (Some(given), _) => given.clone(),
            _ if lambda_max.is_infinite() => {
                return Err(Error::Unsupported(
                    "no λ makes this penalty remove every term, so the values of λ must be given",
                ));
            }
            (None, Some(least)) if least >= lambda_max => vec![least],
            (None, least) => {
                let ratio =
                    least.filter(|&least| least > 0.0).map_or(0.01, |least| least / lambda_max);
                let last = self.points - 1;
                let at = |i: usize| lambda_max * ratio.powf(i as f64 / last.max(1) as f64);
                (0..last).map(at).chain([least.unwrap_or(at(last))]).collect()
            }
        };
        lambdas.sort_by(|a, b| b.total_cmp(a));
        lambdas.dedup();
        Ok(lambdas)
    }
}

/// Roughly the share of a path's work that is done once λ has fallen to this `ratio` of λmax.
pub fn share_done(ratio: f64) -> f64 {
    (1.0 - ratio.powf(0.25)).clamp(0.0, 1.0)
}
