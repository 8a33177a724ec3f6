//! The tests are one program, so that the generic operators are compiled once for all of them.

mod combined;
mod dense;
mod grids;
mod harness;
mod long_kernels;
