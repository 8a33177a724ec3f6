//! Running a job without the GIL, while the caller's thread listens for Ctrl-C.

use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How long the caller's thread waits between two looks for a signal.
const PATIENCE: Duration = Duration::from_millis(50);

/// Pools that no job is using. A fork inherits the list but not the threads, and for that reason rayon's
/// global pool is never used.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

struct Pool {
    threads: ThreadPool,
    /// The one that started them.
    process: u32,
    /// Ends a job inside a long kernel, where no observer is asked.
    is_interrupted: Arc<AtomicBool>,
}

impl Pool {
    /// An idle one with so many threads, or else a new one.
    fn take(count: usize) -> PyResult<Self> {
        let process = std::process::id();
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        let suits =
            |pool: &Self| pool.process == process && pool.threads.current_num_threads() == count;
        if let Some(place) = idle.iter().rposition(suits) {
            return Ok(idle.swap_remove(place));
        }
        sr3_memory::check_threads(count)
            .map_err(|shortfall| PyMemoryError::new_err(format!("{count} threads {shortfall}")))?;
        let is_interrupted = Arc::<AtomicBool>::default();
        let flag = is_interrupted.clone();
        let threads = ThreadPoolBuilder::new()
            .num_threads(count)
            .start_handler(move |_| sr3::ops::linalg::watch(flag.clone()));
        Ok(Self { threads: threads.build().map_err(value_error)?, process, is_interrupted })
    }

    fn release(self) {
        self.is_interrupted.store(false, Ordering::Relaxed);
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).push(self);
    }
}

/// The first Python exception that a job has met, after which it is to stop, and how far it has come.
#[derive(Default)]
pub struct Alarm {
    is_raised: AtomicBool,
    cause: Mutex<Option<PyErr>>,
    percent: AtomicU8,
}

impl Alarm {
    pub fn raise(&self, cause: PyErr) {
        if !self.is_raised.swap(true, Ordering::Relaxed) {
            *self.cause.lock().unwrap_or_else(PoisonError::into_inner) = Some(cause);
        }
    }

    /// The same as [`check`](Self::check), for an observer that is told the share that is `done`.
    pub fn report(&self, done: f64) -> ControlFlow<()> {
        self.percent.fetch_max((100.0 * done).min(99.0) as u8, Ordering::Relaxed);
        self.check()
    }

    /// What an observer answers.
    pub fn check(&self) -> ControlFlow<()> {
        match self.is_raised.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// The line of progress on Python's standard error, which a notebook shows too.
struct Line {
    start: Instant,
    shown: String,
}

impl Line {
    fn show(&mut self, py: Python, percent: u8, end: &str) -> PyResult<()> {
        let text = format!("\rsr3: {percent:3}% after {} s{end}", self.start.elapsed().as_secs());
        if text != self.shown {
            let stream = py.import("sys")?.getattr("stderr")?;
            stream.call_method1("write", (&text,))?;
            stream.call_method0("flush")?;
            self.shown = text;
        }
        Ok(())
    }
}

pub struct Runner<'py> {
    py: Python<'py>,
    threads: usize,
    is_verbose: bool,
    pub alarm: Arc<Alarm>,
}

pub fn value_error(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn job_error(error: sr3::Error) -> PyErr {
    match error {
        sr3::Error::Memory(_) | sr3::Error::Solve(sr3::solve::Error::Memory(_)) => {
            PyMemoryError::new_err(error.to_string())
        }
        _ => value_error(error),
    }
}

/// Makes a `RuntimeError` of a panic. PyO3's own exception would pass through `except Exception`.
pub fn guarded<R>(task: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
    panic::catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|payload| {
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        let cause =
            owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
        Err(PyRuntimeError::new_err(format!("sr3 failed by a fault of its own: {cause}")))
    })
}

/// The limit that joblib and Dask set in their workers, or else one thread for each core.
fn default_threads() -> usize {
    let set = |name| std::env::var(name).ok()?.parse().ok().filter(|&threads| threads > 0);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    set("RAYON_NUM_THREADS")
        .or_else(|| set("OMP_NUM_THREADS"))
        .unwrap_or_else(cores)
        .min(1024)
        .min(sr3_memory::most_threads())
}

impl<'py> Runner<'py> {
    pub fn new(py: Python<'py>, threads: Option<usize>, is_verbose: bool) -> PyResult<Self> {
        match threads.unwrap_or_else(default_threads) {
            threads @ 1..=1024 => Ok(Self { py, threads, is_verbose, alarm: Arc::default() }),
            threads => {
                Err(value_error(format!("threads must be from 1 to 1024, but is {threads}")))
            }
        }
    }

    /// Runs `job`, whose observers must check the alarm.
    pub fn run<R: Send>(
        &self,
        job: impl FnOnce(&Alarm) -> Result<R, sr3::Error> + Send,
    ) -> PyResult<R> {
        let pool = Pool::take(self.threads)?;
        let alarm = &*self.alarm;
        let mut line =
            self.is_verbose.then(|| Line { start: Instant::now(), shown: String::new() });
        let result = self.py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.threads.in_place_scope(|scope| {
                scope.spawn(move |_| _ = sender.send(guarded(|| job(alarm).map_err(job_error))));
                loop {
                    match receiver.recv_timeout(PATIENCE) {
                        Err(RecvTimeoutError::Timeout) => Python::attach(|py| {
                            let percent = alarm.percent.load(Ordering::Relaxed);
                            let shown =
                                line.as_mut().map_or(Ok(()), |line| line.show(py, percent, ""));
                            if let Err(cause) = shown.and_then(|()| py.check_signals()) {
                                alarm.raise(cause);
                                pool.is_interrupted.store(true, Ordering::Relaxed);
                            }
                        }),
                        result => {
                            break result.unwrap_or_else(|_| Err(job_error(sr3::Error::Cancelled)));
                        }
                    }
                }
            })
        });
        pool.release();
        let cause = alarm.cause.lock().unwrap_or_else(PoisonError::into_inner).take();
        let result = cause.map_or(result, Err);
        if let Some(line) = &mut line {
            let percent = if result.is_ok() { 100 } else { alarm.percent.load(Ordering::Relaxed) };
            line.show(self.py, percent, "\n")?;
        }
        result
    }
}
