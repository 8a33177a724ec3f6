//! Abandoning a job in the middle of a long kernel, which has no observer and no error to return.
//!
//! A thread that [watches](watch) a flag unwinds at its next checkpoint once the flag is set, and rayon carries
//! that to whoever started the job. Other threads, and so Rust programs that use sr3, never unwind.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The most multiply-adds between two checkpoints: about a fifth of a second on one core.
pub(super) const MOST_WORK: usize = 1 << 32;
/// A product that is thinner than this runs below full speed.
const THINNEST: usize = 256;

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Makes this thread heed `flag` for the rest of its life.
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.with(|own| _ = own.set(flag));
}

/// Unwinds, with no message, if this thread's flag is set.
pub fn checkpoint() {
    if FLAG.with(|own| own.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        std::panic::resume_unwind(Box::new("interrupted"));
    }
}

/// Cuts a side of this `len` into pieces, each with a bearable part of the `work` and a checkpoint before it.
pub(super) fn pieces(len: usize, work: usize) -> impl Iterator<Item = Range<usize>> {
    let count = work.div_ceil(MOST_WORK).min(len / THINNEST).max(1);
    (0..count).map(move |k| len * k / count..len * (k + 1) / count).inspect(|_| checkpoint())
}
