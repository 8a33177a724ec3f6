//! The measurements: checked, cut into segments, and given their noise and their stencils.

mod noise;
mod samples;
mod stencil;
mod trajectory;

pub(super) use samples::{Samples, Segment, Summary};
pub(super) use stencil::Weights;
pub use trajectory::Trajectory;
