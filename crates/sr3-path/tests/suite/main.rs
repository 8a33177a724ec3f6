//! The tests are one program, so that the generic paths are compiled once for all of them.

mod common;
mod flows;
mod lars;
mod limits;
