//! `sr3._core`: the jobs of the `sr3` crate for the Python package, which checks and names what
//! passes through here. Settings come as a dictionary, and results go back as one.

#![cfg(feature = "python")]

mod arrays;
mod complete;
mod discover;
mod gaps;
mod jobs;
mod operator;
mod options;
mod regression;
mod reply;
mod runner;
mod saved;
mod schema;
mod solve;

#[pyo3::pymodule(name = "_core")]
mod module {
    #[pymodule_export]
    use crate::complete::complete;
    #[pymodule_export]
    use crate::discover::{derivatives, describe_equations, discover, simulate};
    #[pymodule_export]
    use crate::gaps::Gaps;
    #[pymodule_export]
    use crate::jobs::{equations, group, restore, steps};
    #[pymodule_export]
    use crate::regression::{Statistics, concordance, fit, losses};
    #[pymodule_export]
    use crate::saved::Saved;
    #[pymodule_export]
    use crate::schema::Schema;
    #[pymodule_export]
    use crate::solve::{path, prox, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
