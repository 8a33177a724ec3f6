//! The one type of path.

mod growth;

use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, PathPoint, Scalar, Status};

use crate::Method;

/// Coefficients along a path, from the sparsest fit on.
#[derive(Clone, Debug, PartialEq)]
pub struct Path<T = f64> {
    /// `None` for a grid.
    method: Option<Method>,
    unknowns: usize,
    knots: Vec<Knot<T>>,
    end: End,
    certificate: Certificate,
    status: Status,
    pub(crate) iterations: usize,
}

/// A point at which a path bends or jumps, or at which it was sampled.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Knot<T = f64> {
    /// Where it lies, on the path's [`Scale`].
    pub position: f64,
    /// The λ that it stands for: m/t for a time, and for OMP the least correlation with which a
    /// term has yet been chosen.
    pub lambda: f64,
    /// The coefficients that are not zero, each after its index, in ascending order.
    pub terms: Vec<(usize, T)>,
    /// The same for z of sGMC, and otherwise empty.
    pub z: Vec<(usize, T)>,
}

/// What the positions along a path measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// λ, which falls. Coefficients are linear between knots; on a grid, only roughly.
    Lambda,
    /// The time t, which rises. Coefficients hold from one knot to the next.
    Time,
    /// The steps of OMP, from 1. Coefficients hold from one knot to the next.
    Steps,
}

/// Why a path goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// It has reached least squares, or the end of its grid.
    Complete,
    /// It would go on with more terms than were allowed.
    TermLimit,
    /// It has reached the least λ that was asked for.
    LambdaLimit,
    /// It has taken the most steps that were allowed.
    IterationLimit,
    /// Rounding errors keep it from going on.
    Stalled,
    /// The observer asked to stop.
    Cancelled,
}

impl End {
    /// `complete`, `max_terms`, `lambda`, `max_iter`, `stalled` or `cancelled`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::TermLimit => "max_terms",
            Self::LambdaLimit => "lambda",
            Self::IterationLimit => "max_iter",
            Self::Stalled => "stalled",
            Self::Cancelled => "cancelled",
        }
    }
}

impl std::fmt::Display for End {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Complete => "complete",
            Self::TermLimit => "stopped at the limit on terms",
            Self::LambdaLimit => "stopped at the least λ asked for",
            Self::IterationLimit => "stopped at the iteration limit",
            Self::Stalled => "stalled on rounding errors",
            Self::Cancelled => "cancelled",
        })
    }
}

impl<T: Scalar> Path<T> {
    /// The knots, in the order that they were reached. There is at least one, unless the path is
    /// still being traced.
    pub fn knots(&self) -> &[Knot<T>] {
        &self.knots
    }

    /// The method, or `None` for a grid.
    pub fn method(&self) -> Option<Method> {
        self.method
    }

    /// What the knots' positions measure.
    pub fn scale(&self) -> Scale {
        match self.method {
            None | Some(Method::Lars | Method::Sgmc) => Scale::Lambda,
            Some(Method::Iss | Method::Bregman | Method::LinearizedBregman) => Scale::Time,
            Some(Method::Omp) => Scale::Steps,
        }
    }

    /// The length of the coefficients.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// Why the path goes no further.
    pub fn end(&self) -> End {
        self.end
    }

    /// The worst certificate of any knot. For a traced path it is the largest error in the
    /// method's conditions on the correlations, as a share of λmax.
    pub fn certificate(&self) -> Certificate {
        self.certificate
    }

    /// Whether every knot met the tolerance, and the path went as far as it was asked to.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The steps that were taken, or the iterations over the whole grid.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The coefficients at any `position`. Past the last knot they are those of that knot.
    pub fn at(&self, position: f64) -> Vec<T> {
        self.to_dense(&self.terms_at(position, |knot| &knot.terms))
    }

    /// z of sGMC at any λ.
    pub fn z_at(&self, lambda: f64) -> Vec<T> {
        self.to_dense(&self.terms_at(lambda, |knot| &knot.z))
    }

    /// The terms of a knot with their zeros.
    pub fn to_dense(&self, terms: &[(usize, T)]) -> Vec<T> {
        let mut w = vec![T::ZERO; self.unknowns];
        terms.iter().for_each(|&(j, value)| w[j] = value);
        w
    }

    /// The terms that are zero just before knot `index`, and not just after it.
    pub fn entering(&self, index: usize) -> Vec<usize> {
        let [before, after] = self.around(index);
        after
            .into_iter()
            .filter(|term| before.binary_search(term).is_err())
            .map(|term| term.0)
            .collect()
    }

    /// The terms that are zero just after knot `index`, and not just before it. One that changes
    /// sign there both leaves and enters.
    pub fn leaving(&self, index: usize) -> Vec<usize> {
        let [before, after] = self.around(index);
        before
            .into_iter()
            .filter(|term| after.binary_search(term).is_err())
            .map(|term| term.0)
            .collect()
    }

    /// The signed supports on either side of a knot.
    fn around(&self, index: usize) -> [Vec<(usize, bool)>; 2] {
        let knot = |index: Option<usize>| self.knots.get(index?);
        let before = knot(index.checked_sub(1));
        let own = knot(Some(index));
        let after = knot(index.checked_add(1));
        if self.is_linear() {
            [[before, own], [own, after]].map(signed_support)
        } else {
            [[before, None], [own, None]].map(signed_support)
        }
    }

    fn is_linear(&self) -> bool {
        matches!(self.method, Some(Method::Lars | Method::Sgmc))
    }

    fn terms_at(&self, position: f64, part: fn(&Knot<T>) -> &Vec<(usize, T)>) -> Vec<(usize, T)> {
        if self.scale() != Scale::Lambda {
            let passed = self.knots.partition_point(|knot| knot.position <= position);
            return self.knots[..passed].last().map_or(Vec::new(), |knot| part(knot).clone());
        }
        match self.knots.split_at(self.knots.partition_point(|knot| knot.position > position)) {
            ([.., before], [after, ..]) => {
                let span = before.position - after.position;
                let weights = [position - after.position, before.position - position];
                mix([(part(before), weights[0] / span), (part(after), weights[1] / span)])
            }
            ([.., nearest], []) | ([], [nearest, ..]) => part(nearest).clone(),
            ([], []) => Vec::new(),
        }
    }

    /// The answer at `lambda` on any scale. A fit that holds between knots begins just below its λ.
    pub(crate) fn point(&self, lambda: f64) -> PathPoint<T> {
        let passed = self.knots.partition_point(|knot| knot.lambda > lambda);
        let terms = match self.scale() {
            Scale::Lambda => self.terms_at(lambda, |knot| &knot.terms),
            _ => self.knots[..passed].last().map_or(Vec::new(), |knot| knot.terms.clone()),
        };
        let is_within = passed < self.knots.len() && self.status == Status::IterationLimit;
        let status = if is_within { Status::Converged } else { self.status };
        let was_cut = self.end == End::TermLimit && self.scale() == Scale::Lambda;
        let lambda =
            self.knots.last().filter(|_| was_cut).map_or(lambda, |last| last.lambda.max(lambda));
        PathPoint::from_terms(
            lambda,
            terms,
            Outcome { certificate: self.certificate, status, iterations: passed },
        )
    }

    /// The path through `points`, which a solver found at falling λ.
    #[doc(hidden)]
    pub fn through(points: Vec<PathPoint<T>>, unknowns: usize) -> Self {
        let mut path = Self { method: None, ..Self::empty(Method::Lars, unknowns) };
        for PathPoint { lambda, support, values, certificate, status, iterations, .. } in points {
            if path.knots.is_empty() || certificate.value() > path.certificate.value() {
                path.certificate = certificate;
            }
            if !status.is_converged() {
                path.status = status;
            }
            path.iterations += iterations;
            let terms = support.into_iter().zip(values).collect();
            path.knots.push(Knot { position: lambda, lambda, terms, z: Vec::new() });
        }
        path.end = if path.status == Status::Cancelled { End::Cancelled } else { End::Complete };
        path
    }

    /// The same path with each coefficient multiplied by its entry of `factors`.
    #[must_use]
    #[doc(hidden)]
    pub fn rescaled(mut self, factors: &[f64]) -> Self {
        let terms = self.knots.iter_mut().flat_map(|knot| knot.terms.iter_mut().chain(&mut knot.z));
        terms.for_each(|(j, value)| *value = *value * factors.get(*j).copied().unwrap_or(1.0));
        self
    }
}

fn signed_support<T: Scalar>(knots: [Option<&Knot<T>>; 2]) -> Vec<(usize, bool)> {
    let terms = knots.into_iter().flatten().flat_map(|knot| &knot.terms);
    let mut support: Vec<_> = terms.map(|&(j, w)| (j, T::IS_REAL && w.re() < 0.0)).collect();
    support.sort();
    support.dedup();
    support
}

/// The weighted sum of two sparse vectors.
fn mix<T: Scalar>(parts: [(&Vec<(usize, T)>, f64); 2]) -> Vec<(usize, T)> {
    let scaled = |(terms, weight): (&Vec<(usize, T)>, f64)| {
        terms.iter().map(|&(j, w)| (j, w * weight)).collect::<Vec<_>>()
    };
    let mut terms = parts.map(scaled).concat();
    terms.sort_by_key(|term| term.0);
    let sums = terms.chunk_by(|a, b| a.0 == b.0);
    let sums = sums.map(|same| (same[0].0, same.iter().fold(T::ZERO, |sum, term| sum + term.1)));
    sums.filter(|term| term.1 != T::ZERO).collect()
}
