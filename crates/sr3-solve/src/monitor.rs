//! The one place that decides when to stop.

use std::ops::ControlFlow;

use crate::certificate::Assessment;
use crate::{Certificate, Error, Scalar, Status, XStep};

/// What an observer sees of an iteration. Collect these for a history.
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

impl Progress {
    /// Roughly the share of a solve to `tol` that is done, since a certificate falls about geometrically.
    #[doc(hidden)]
    pub fn share_done(&self, tol: f64) -> f64 {
        (self.certificate.value().ln() / tol.ln()).clamp(0.0, 1.0)
    }
}

/// How far a certificate can be trusted, given the x-step behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The x-step was solved as well as it can be.
    Exact,
    /// The x-step stopped early, so the certificate is only an estimate.
    Rough,
    /// The x-step stopped gaining.
    Stalled,
}

impl Evidence {
    /// Takes an x-step.
    pub fn of_step<T: Scalar>(
        x_step: &mut dyn XStep<T>,
        w: &[T],
        x: &mut [T],
        accuracy: f64,
    ) -> Self {
        match x_step.solve(w, x, accuracy) {
            false => Self::Stalled,
            true if accuracy > 0.0 && x_step.is_iterative() => Self::Rough,
            true => Self::Exact,
        }
    }
}

pub type Observer<'p> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'p>;

/// The limits of a run, and who watches it.
pub struct Monitor<'p> {
    /// The bound that the certificate must meet.
    pub tol: f64,
    /// The most iterations for one λ.
    pub max_iter: usize,
    /// The iterations that an earlier stage has spent at this λ.
    pub spent: usize,
    /// What sees each iterate that is assessed.
    pub observer: Option<Observer<'p>>,
}

impl Monitor<'_> {
    /// Shows an iterate to the observer, and gives the reason to stop there if there is one.
    pub fn verdict(
        &mut self,
        lambda: f64,
        iteration: usize,
        Assessment { objective, certificate }: Assessment,
        evidence: Evidence,
    ) -> Result<Option<Status>, Error> {
        if evidence == Evidence::Stalled {
            return Ok(Some(Status::XStepStalled));
        }
        if certificate.value().is_nan() {
            return Err(Error::Overflow);
        }
        let progress =
            Progress { lambda, iteration: self.spent + iteration, objective, certificate };
        let cancelled = self.observer.as_mut().is_some_and(|observe| observe(&progress).is_break());
        Ok(if cancelled {
            Some(Status::Cancelled)
        } else if certificate.value() <= self.tol && evidence == Evidence::Exact {
            Some(Status::Converged)
        } else {
            (progress.iteration >= self.max_iter).then_some(Status::IterationLimit)
        })
    }

    /// The accuracy of the next x-step: tighter as the certificate falls, and the best there is
    /// once the certificate needs confirming.
    pub fn accuracy(&self, Assessment { certificate, .. }: Assessment) -> f64 {
        if certificate.value() <= self.tol { 0.0 } else { (1e-2 * certificate.value()).min(1e-4) }
    }
}
