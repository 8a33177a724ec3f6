//! Which of several regression tasks share a model.
//!
//! SR3 with a group penalty on the differences between all pairs of tasks makes some of those
//! differences exactly zero. The tasks that they link are pooled and refitted.
//!
//! ```
//! use sr3::{Dataset, Grouping, ndarray::Array2};
//!
//! // Three sites with ten rows each. The slope is 2 at the first and the last, and −1 between.
//! let x = Array2::from_shape_fn((30, 1), |(i, _)| (i as f64).sin());
//! let site: Vec<usize> = (0..30).map(|i| i / 10).collect();
//! let y: Vec<f64> = (0..30).map(|i| [2.0, -1.0, 2.0][site[i]] * x[(i, 0)]).collect();
//!
//! let found = Grouping::new().fit(&Dataset::new(x.view(), &y)?, &site)?;
//! assert_eq!(found.groups[0].tasks, [0, 2]);
//! assert!((found.groups[1].coefficients[0] + 1.0).abs() < 1e-9);
//! # Ok::<(), sr3::Error>(())
//! ```

mod evidence;
mod partition;
mod refit;
mod settings;
mod tasks;

use ndarray::Array2;
use sr3_solve::{Certificate, Status};

pub use settings::Grouping;

/// Tasks in groups, with how they were found and the proof that the solve converged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grouped {
    /// The groups, in the order of their first tasks.
    pub groups: Vec<Group>,
    /// Whether the groups' models have intercepts.
    pub has_intercepts: bool,
    /// ‖xᵢ − xⱼ‖ for each pair of tasks, in SR3's solution on scaled columns.
    pub distances: Array2<f64>,
    /// The λ of that solution.
    pub lambda: f64,
    /// Its κ.
    pub kappa: f64,
    /// How close to optimal it provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations that it took at that λ.
    pub iterations: usize,
}

/// Tasks that share a model, and its least-squares fit to all their rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// The tasks, in ascending order.
    pub tasks: Vec<usize>,
    /// One coefficient for each feature, in the data's units.
    pub coefficients: Vec<f64>,
    /// The constant term.
    pub intercept: f64,
    /// The rows of its tasks.
    pub rows: usize,
    /// The root mean square of their residuals.
    pub residual: f64,
    /// Whether the rows determine every coefficient. If not, the fit is that of least norm on
    /// scaled columns.
    pub is_determined: bool,
}
