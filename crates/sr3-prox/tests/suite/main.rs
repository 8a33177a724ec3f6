//! The tests are one program, so that the generic penalties are compiled once for all of them.

mod calculus;
mod coupled;
mod elementwise;
mod harness;
mod sets;
#[cfg(feature = "spectral")]
mod spectral;
