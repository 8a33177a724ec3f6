//! A fitted model: what it holds, how it predicts, and its file.

mod file;
mod linear;
mod predict;

pub(crate) use file::ModelFile;
pub use linear::Model;
