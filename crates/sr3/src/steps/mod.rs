//! The jumps of a piecewise-constant signal, or the kinks of a piecewise-linear one.
//!
//! ```
//! let series = [0.1, -0.1, 0.0, 0.1, 3.1, 2.9, 3.0, 3.0];
//! let found = sr3::Steps::new().of_series(&series)?;
//! assert_eq!(found.breaks, [4]);
//! assert!((found.signal[7] - 3.0).abs() < 1e-12);
//! # Ok::<(), sr3::Error>(())
//! ```

mod channel;
mod costs;
mod exchange;
mod kinks;
mod merging;
mod noise;
mod partition;
mod pieces;
mod relaxed;
mod result;
mod rows;
mod search;
mod series;
mod settings;
mod spikes;
mod track;
mod tuning;

pub use result::{Noise, NoiseProfile, Pieces, Search};
pub use settings::{Reconstruction, Steps};
