//! From noisy samples of a system's states to its differential equations, with nothing to tune.
//!
//! ```
//! use sr3::discover::{Discovery, Trajectory};
//! use sr3::ndarray::Array2;
//!
//! // Logistic growth.
//! let times: Vec<f64> = (0..100).map(|k| 0.1 * f64::from(k)).collect();
//! let values = Array2::from_shape_fn((100, 1), |(k, _)| 4.0 / (1.0 + 50.0 * (-times[k]).exp()));
//!
//! let found = Discovery::new().states(["n"]).fit(&[Trajectory::new(times, values)?])?;
//! assert_eq!(found.model.equations(), ["n' = n - 0.25 n^2"]);
//!
//! let later = found.model.simulate(&[0.5], &[0.0, 30.0], None)?;
//! assert!((later.states[(1, 0)] - 4.0).abs() < 1e-4);
//! # Ok::<(), sr3::Error>(())
//! ```

// The layers, from the top. Each imports only from those below it, which `tests/layers.rs` holds.
mod settings;

mod degree;
mod diagnostics;
mod domain;

mod estimate;

mod model;

mod data;
mod terms;

mod constants;

pub use data::Trajectory;
pub use diagnostics::Diagnosis;
pub use model::{Dynamics, Halt, Simulation};
pub use settings::{Discovered, Discovery};
