//! Options that several commands share.

use sr3::NamedPenalty;
use sr3::path::Trace;

#[derive(clap::Args)]
#[command(next_help_heading = "General")]
pub struct Common {
    /// Print one JSON object instead of the report
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress or warnings, and no report when writing to a file
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The seed of every random choice, such as the folds
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    pub seed: u64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct Solver {
    #[arg(long, default_value = "l1", help = format!("One of {}", NamedPenalty::NAMES))]
    pub penalty: NamedPenalty,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct Limits {
    /// The bound on the relative duality gap, or on the stationarity residual where there is no gap [default: 1e-8]
    #[arg(long, allow_hyphen_values = true)]
    pub tol: Option<f64>,
    /// The most iterations for one λ, or steps of an exact path [default: 100000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_iter: Option<usize>,
}

impl Limits {
    /// `trace` with the tolerance and the iteration limit, if they were given.
    pub fn limit_trace(&self, trace: Trace) -> Trace {
        trace.set_if(self.tol, Trace::tol).set_if(self.max_iter, Trace::max_iter)
    }
}

/// Applies a builder's `setter` if the option was given.
pub trait SetIf: Sized {
    fn set_if<T>(self, option: Option<T>, setter: impl FnOnce(Self, T) -> Self) -> Self {
        match option {
            Some(value) => setter(self, value),
            None => self,
        }
    }
}

impl<Builder> SetIf for Builder {}
