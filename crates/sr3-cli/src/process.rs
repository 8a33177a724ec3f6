//! Setting up the process: its threads, and what a panic looks like.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use crate::failure::Failure;

/// Starts the threads that were asked for, or else one for each core that there is room for.
pub fn start_threads(asked: Option<u16>) -> Result<(), Failure> {
    let most = sr3_memory::most_threads();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let Some(threads) = asked.map(usize::from).or((cores > most).then_some(most)) else {
        return Ok(());
    };
    sr3_memory::check_threads(threads).map_err(|shortfall| {
        Failure::Input(format!("{threads} threads {shortfall}; give --threads {most} or fewer"))
    })?;
    let started = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    started.map_err(|cause| Failure::Input(format!("cannot start {threads} threads: {cause}")))
}

/// Runs `job`, and makes one line of a panic. Nothing is printed when it happens, since a reader
/// may catch a decoder's panic and say something more useful.
pub fn without_panics<T>(job: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    static LAST: Mutex<String> = Mutex::new(String::new());
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value != "full") {
        panic::set_hook(Box::new(|panic| {
            if let (Ok(mut last), Some(place)) = (LAST.lock(), panic.location()) {
                let file = place.file().rsplit(['/', '\\']).next().unwrap_or_default();
                *last = format!(" in {file}, line {}", place.line());
            }
        }));
    }
    panic::catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| {
        let place = LAST.lock().map(|last| last.clone()).unwrap_or_default();
        Err(Failure::Input(format!(
            "sr3 failed by a fault of its own{place}; RUST_BACKTRACE=full shows more"
        )))
    })
}
