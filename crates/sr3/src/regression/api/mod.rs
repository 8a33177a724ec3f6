//! The public face of the job. Only here are there builders, and names for the features.

mod builder;
mod classes;
mod dataset;
#[allow(missing_docs, reason = "hidden")]
mod equations;
mod fit;
#[allow(missing_docs, reason = "hidden")]
mod glm;
mod prepared;
mod statistics;
mod table_path;

pub use builder::{Regression, WeightKind};
pub use dataset::Dataset;
pub use equations::{Equations, EquationsFit};
pub use fit::Fit;
pub use glm::Glm;
pub use statistics::Statistics;
pub use table_path::TablePath;
