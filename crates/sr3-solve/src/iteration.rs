//! The one loop of first-order methods: momentum, restarts and stopping. What an iteration does is
//! left to a step, which a job may fuse into as few passes as its structure allows.

use crate::certificate::Assessment;
use crate::monitor::{Evidence, Monitor};
use crate::solution::Outcome;
use crate::{Error, Status};

/// One iteration of a method, with the state that it works on.
pub trait Step {
    /// Steps from the point that lies `beta` of the last move beyond the current one, with an
    /// x-step of this `accuracy`. Returns whether the momentum should start again.
    fn advance(&mut self, beta: f64, accuracy: f64) -> bool;

    /// The objective and the certificate at the current point.
    fn assess(&mut self) -> (Assessment, Evidence);

    /// Whether there is no point in going on.
    fn is_stalled(&self) -> bool {
        false
    }
}

/// How the loop runs.
#[derive(Clone, Copy)]
pub struct Pace {
    /// Whether to extrapolate as FISTA does.
    pub momentum: bool,
    /// The iterations from one certificate to the next.
    pub stride: usize,
}

impl Monitor<'_> {
    /// Takes steps until there is a reason to stop.
    pub fn iterate(
        &mut self,
        step: &mut impl Step,
        lambda: f64,
        pace: Pace,
    ) -> Result<Outcome, Error> {
        let mut iterations = 0;
        let mut weight = 0.0;
        loop {
            let (assessment, evidence) = step.assess();
            let verdict = self.verdict(lambda, iterations, assessment, evidence)?;
            if let Some(status) = verdict.or(step.is_stalled().then_some(Status::Stalled)) {
                return Ok(Outcome { certificate: assessment.certificate, status, iterations });
            }
            for _ in 0..pace.stride.min(self.max_iter - self.spent - iterations) {
                let next = f64::midpoint(1.0, f64::hypot(1.0, 2.0 * weight));
                let beta = if pace.momentum { (weight - 1.0).max(0.0) / next } else { 0.0 };
                weight = if step.advance(beta, self.accuracy(assessment)) { 1.0 } else { next };
                iterations += 1;
            }
        }
    }
}
