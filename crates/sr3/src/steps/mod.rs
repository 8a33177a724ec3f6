//! The jumps of a piecewise-constant signal, or the kinks of a piecewise-linear one.
//!
//! ```
//! let series = [0.1, -0.1, 0.0, 0.1, 3.1, 2.9, 3.0, 3.0];
//! let found = sr3::Steps::new().of_series(&series)?;
//! assert_eq!(found.breaks, [4]);
//! assert!((found.signal[7] - 3.0).abs() < 1e-12);
//! # Ok::<(), sr3::Error>(())
//! ```

mod exchange;
mod kinks;
mod partition;
mod pieces;
mod relaxed;
mod series;
mod settings;

use sr3_solve::{Certificate, Status};

pub use settings::{Reconstruction, Steps};

/// A signal in pieces.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pieces {
    /// The signal.
    pub signal: Vec<f64>,
    /// The first index of each piece but the first. A kink is the sample that two lines share.
    pub breaks: Vec<usize>,
    /// At order 2, the slope from each sample to the next, with the last repeated.
    pub derivative: Option<Vec<f64>>,
    /// The weight of the penalty. For ℓ0 at κ = ∞ it is the price of a break in ½‖Ax − b‖².
    pub lambda: f64,
    /// How tightly w is tied to the differences.
    pub kappa: f64,
    /// The standard deviation of the noise, from the residuals.
    pub noise: f64,
    /// How the breaks were found.
    pub search: Search,
}

/// How breaks were found, and so what is proved of them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Search {
    /// By dynamic programming, which gives the global minimum.
    Exact,
    /// By adding, removing and moving breaks until no such change gains.
    Local,
    /// By an iterative solver.
    #[non_exhaustive]
    Solver {
        /// How close to optimal its answer provably is.
        certificate: Certificate,
        /// Why it stopped.
        status: Status,
        /// The iterations that it took.
        iterations: usize,
    },
}
