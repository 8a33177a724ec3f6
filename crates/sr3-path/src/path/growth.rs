//! Building a path knot by knot, within its limits.

use sr3_solve::{Certificate, Scalar, Status};

use super::{End, Knot, Path, Scale, mix, signed_support};
use crate::Method;

/// Between changes of its support, linearized Bregman is sampled at times this far apart.
const SPACING: f64 = 1.02;

impl<T: Scalar> Path<T> {
    pub(crate) fn empty(method: Method, unknowns: usize) -> Self {
        Self {
            method: Some(method),
            unknowns,
            knots: Vec::new(),
            end: End::LambdaLimit,
            certificate: Certificate::Stationarity(0.0),
            status: Status::Converged,
            iterations: 0,
        }
    }

    pub(crate) fn certify(&mut self, certificate: Certificate, tol: f64) {
        self.certificate = certificate;
        if certificate.value() > tol {
            self.status = Status::Stalled;
        }
    }

    /// Places a knot after the last, even if rounding has not told their λ apart.
    pub(crate) fn next_knot(
        &self,
        lambda: f64,
        rows: usize,
        terms: Vec<(usize, T)>,
        z: Vec<(usize, T)>,
    ) -> Knot<T> {
        let last = self.knots.last();
        let lambda = last.map_or(lambda, |last| lambda.min(last.lambda.next_down()).max(0.0));
        let position = match self.scale() {
            Scale::Lambda => lambda,
            Scale::Time => {
                (rows as f64 / lambda).max(last.map_or(0.0, |last| last.position.next_up()))
            }
            Scale::Steps => (self.knots.len() + 1) as f64,
        };
        Knot { position, lambda, terms, z }
    }

    /// Adds `knot`, or as much of the way to it as the limits allow; then it names the limit.
    pub(crate) fn push(&mut self, knot: Knot<T>, max_terms: usize, lambda_min: f64) -> Option<End> {
        let start = self.knots.last().filter(|_| self.is_linear());
        let most = knot.terms.len() + start.map_or(0, |start| start.terms.len());
        if most > max_terms && signed_support([start, Some(&knot)]).len() > max_terms {
            return Some(End::TermLimit);
        }
        if knot.lambda < lambda_min {
            if let Some(start) = start.filter(|start| start.lambda > lambda_min) {
                let share = (start.lambda - lambda_min) / (start.lambda - knot.lambda);
                let terms = mix([(&start.terms, 1.0 - share), (&knot.terms, share)]);
                let z = mix([(&start.z, 1.0 - share), (&knot.z, share)]);
                self.knots.push(Knot { position: lambda_min, lambda: lambda_min, terms, z });
            }
            return Some(End::LambdaLimit);
        }
        if let (Some(Method::LinearizedBregman), [.., kept, last]) = (self.method, &self.knots[..])
        {
            let support = |knot: &Knot<T>| knot.terms.iter().map(|term| term.0).collect::<Vec<_>>();
            if knot.position < SPACING * kept.position && support(kept) == support(last) {
                self.knots.pop();
            }
        }
        self.knots.push(knot);
        None
    }

    pub(crate) fn close(&mut self, end: End, lambda_max: f64) {
        if self.knots.is_empty() {
            let position = if self.scale() == Scale::Lambda { lambda_max } else { 0.0 };
            self.knots.push(Knot {
                position,
                lambda: lambda_max,
                terms: Vec::new(),
                z: Vec::new(),
            });
        }
        self.end = end;
        self.status = match end {
            End::IterationLimit => Status::IterationLimit,
            End::Stalled => Status::Stalled,
            End::Cancelled => Status::Cancelled,
            End::Complete | End::TermLimit | End::LambdaLimit => self.status,
        };
    }
}
