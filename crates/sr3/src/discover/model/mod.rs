//! A system of equations: its derivatives, its text, its solutions and its file.

mod dynamics;
mod file;
mod simulate;
mod text;

pub use dynamics::Dynamics;
pub use simulate::{Halt, Simulation};
pub(super) use text::sum;
