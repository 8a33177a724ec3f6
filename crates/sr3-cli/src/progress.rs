//! Showing that long work is moving: a bar on a terminal, and a line now and then elsewhere.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::options::Common;

const STEPS: u64 = 1000;

pub struct Progress {
    task: &'static str,
    bar: Option<ProgressBar>,
    /// When to show something next, and how long to wait after that; never, if quiet.
    schedule: Option<(Mutex<Instant>, Duration)>,
}

impl Progress {
    pub fn new(task: &'static str, common: &Common) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template(
                "{prefix} {bar:30} {percent:>3}%  {elapsed}  {wide_msg}",
            );
            let bar =
                ProgressBar::new(STEPS).with_prefix(task).with_finish(ProgressFinish::AndClear);
            bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        // Quick work finishes before anything is shown.
        let (delay, interval) = if bar.is_some() { (300, 100) } else { (5000, 5000) };
        let first = Mutex::new(Instant::now() + Duration::from_millis(delay));
        Self {
            task,
            bar,
            schedule: (!common.quiet).then_some((first, Duration::from_millis(interval))),
        }
    }

    /// Shows the share that is done, from 0 to 1, if it is time to.
    pub fn update(&self, done: f64, detail: impl FnOnce() -> String) {
        self.show(Some(done), detail);
    }

    /// The same for work whose end is not known.
    pub fn count(&self, detail: impl FnOnce() -> String) {
        self.show(None, detail);
    }

    fn show(&self, done: Option<f64>, detail: impl FnOnce() -> String) {
        let Some((next, interval)) = &self.schedule else { return };
        let Ok(mut next) = next.try_lock() else { return };
        if Instant::now() < *next {
            return;
        }
        *next = Instant::now() + *interval;
        if let Some(bar) = &self.bar {
            bar.set_message(detail());
            bar.set_position((done.unwrap_or(0.0) * STEPS as f64) as u64);
        } else {
            let share = done.map_or(String::new(), |done| format!("{:.0}%  ", 100.0 * done));
            let line = format!("{}: {share}{}", self.task, detail());
            let _ = writeln!(std::io::stderr(), "{}", line.trim_end());
        }
    }
}
