//! The one place that decides when to stop.

use std::ops::ControlFlow;

use crate::certificate::Assessment;
use crate::{Certificate, Error, Status};

/// What an observer sees of an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The λ being solved for.
    pub lambda: f64,
    /// The iterations taken at this λ; the starting point is iteration 0.
    pub iteration: usize,
    /// The objective, with every constant.
    pub objective: f64,
    /// The certificate so far.
    pub certificate: Certificate,
}

pub(crate) type Observer<'p> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'p>;

pub(crate) struct Monitor<'p> {
    pub tol: f64,
    pub max_iter: usize,
    pub observer: Option<Observer<'p>>,
}

impl Monitor<'_> {
    /// Shows an iterate to the observer, and gives the reason to stop there if there is one.
    pub fn verdict(
        &mut self,
        lambda: f64,
        iteration: usize,
        Assessment { objective, certificate }: Assessment,
    ) -> Result<Option<Status>, Error> {
        if certificate.value().is_nan() {
            return Err(Error::Overflow);
        }
        let progress = Progress { lambda, iteration, objective, certificate };
        let cancelled = self.observer.as_mut().is_some_and(|observe| observe(&progress).is_break());
        Ok(if cancelled {
            Some(Status::Cancelled)
        } else if certificate.value() <= self.tol {
            Some(Status::Converged)
        } else {
            (iteration >= self.max_iter).then_some(Status::IterationLimit)
        })
    }
}
