//! What a search for breaks assumes of the noise, and what it finds.

use sr3_solve::{Certificate, Status};

/// What a break must stand out from, unless λ is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Noise that may be correlated, have spikes, be rounded, and differ from stretch to stretch.
    #[default]
    Auto,
    /// Independent noise of one variance.
    White,
}

/// What was found of a channel's noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseProfile {
    /// That of two neighbouring samples, or 0 if it is not significant.
    pub correlation: f64,
    /// The least and the greatest standard deviation, if that differs from stretch to stretch.
    pub range: Option<[f64; 2]>,
    /// The step between two readings, if they are coarsely rounded.
    pub resolution: Option<f64>,
    /// Whether the channel cannot be told from a random walk. Only its largest changes are then breaks.
    pub wanders: bool,
    /// Whether straight pieces would describe the series clearly better than these levels do.
    pub is_trend: bool,
}

/// A signal in pieces.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pieces {
    /// The signal, which also has a value in each gap.
    pub signal: Vec<f64>,
    /// The first index of each piece but the first. A kink is the sample that two lines share.
    pub breaks: Vec<usize>,
    /// At order 2, the slope from each sample to the next, per unit of time, with the last repeated.
    pub derivative: Option<Vec<f64>>,
    /// The weight of the penalty. For ℓ0 at κ = ∞ it is the price of a break in ½‖Ax − b‖².
    pub lambda: f64,
    /// How tightly w is tied to the differences.
    pub kappa: f64,
    /// The standard deviation of the noise, from the residuals.
    pub noise: f64,
    /// How the breaks were found.
    pub search: Search,
    /// The indices of the samples that were set aside as spikes.
    pub spikes: Vec<usize>,
    /// What was found of the noise, under [`Noise::Auto`].
    pub profile: Option<NoiseProfile>,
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
