//! Telling the caller how far a job has come, and learning whether to stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Error;

/// Is called from any thread with a measure of progress, and breaks to cancel.
pub(crate) type Observer<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// An observer that never cancels.
pub(crate) const UNOBSERVED: Observer<'static> = &|_| ControlFlow::Continue(());

/// Adds up the work that several threads have done, and remembers a cancellation.
pub(crate) struct Progress<'a> {
    observer: Observer<'a>,
    /// The share of the whole job that one stage is.
    stage: f64,
    done: Mutex<f64>,
    is_cancelled: AtomicBool,
}

impl<'a> Progress<'a> {
    /// For a job of about so many equal `stages`. `observer` sees the share of it that is done.
    pub fn new(observer: Observer<'a>, stages: usize) -> Self {
        let stage = 1.0 / stages as f64;
        Self { observer, stage, done: Mutex::new(0.0), is_cancelled: AtomicBool::new(false) }
    }

    /// Counts this `share` of a stage as done, and tells the observer.
    pub fn advance(&self, share: f64) -> ControlFlow<()> {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done = (*done + share * self.stage).min(1.0);
        if self.is_cancelled.load(Ordering::Relaxed) || (self.observer)(*done).is_break() {
            self.is_cancelled.store(true, Ordering::Relaxed);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    /// An error if the observer has ever asked to stop.
    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.is_cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Counts the whole job as done.
    pub fn finish(&self) -> Result<(), Error> {
        _ = self.advance(f64::INFINITY);
        self.check_cancelled()
    }
}
