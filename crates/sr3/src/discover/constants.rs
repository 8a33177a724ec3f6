//! The limits of the job, and the constants that several of its parts share, each with its reason.

// The library.

/// The highest degree that is tried unless one is given.
pub const HIGHEST_AUTOMATIC_DEGREE: usize = 5;
/// Higher powers of measured values cannot be told apart in double precision.
pub const HIGHEST_DEGREE: usize = 10;
/// The most terms in a library. Each round factors a matrix of this size for each equation.
pub const MOST_TERMS: usize = 2000;
/// The most states. Denoising costs their cube for each sample.
pub const MOST_STATES: usize = 100;
/// Up to so many coefficients are searched together, which covers six states at degree 3. Beyond that,
/// each equation proposes its own candidates first.
pub const MOST_JOINT_UNKNOWNS: usize = 520;
/// The model error is read from the fit of the whole library, so an automatic degree leaves at least
/// so many windows for each term.
pub const WINDOWS_PER_TERM: usize = 2;

// The samples.

/// The samples in a window. Five make the stencil exact up to degree 8, and keep the covariance narrow.
pub const WINDOW: usize = 5;
/// A trajectory is cut at a step that is so many times as long as those around it.
pub const LONG_STEP: f64 = 10.0;
/// A longer trajectory is cut into pieces, which are worked side by side and in cache. Each cut costs
/// four windows.
pub const LONGEST_SEGMENT: usize = 4096;
/// No sample is trusted beyond this share of its state's deviation. That keeps χ² within double precision.
pub const LEAST_NOISE: f64 = 1e-6;

// The estimate.

/// The deviation of a coefficient's prior, in units in which its term alone would make the whole
/// derivative. It only keeps dependent terms finite.
pub const PRIOR_DEVIATION: f64 = 100.0;
/// A model error with less than this share of the variance that the noise brings changes nothing.
pub const LEAST_MODEL_ERROR: f64 = 1e-4;
/// A change in χ² below this is within two standard errors.
pub const INSIGNIFICANT: f64 = 4.0;
