//! Whether any coefficients meet the bounds and the linear constraints.

use sr3_ops::linalg;
use sr3_solve::Sr3;

use super::multipliers::Multipliers;
use super::quadratic::{MOST_FEATURES, Quadratic};
use crate::progress::UNOBSERVED;
use crate::regression::spec::{Constraints, LinearConstraint};
use crate::{Error, NamedPenalty};

/// Looks for the coefficients of least norm that meet the `constraints`. If there are none, the error
/// gives the `names` of the features in those that stay broken.
pub fn check_feasible(constraints: &Constraints, names: &[String]) -> Result<(), Error> {
    let mut involved: Vec<usize> =
        constraints.linear.iter().flat_map(LinearConstraint::features).collect();
    involved.sort_unstable();
    involved.dedup();
    if constraints.linear.is_empty() || involved.len() > MOST_FEATURES {
        return Ok(());
    }
    // Each feature is measured in the unit that its largest factor suggests.
    let constraints = constraints.restricted(&involved);
    let mut scale = vec![f64::INFINITY; involved.len()];
    for &(j, factor) in constraints.linear.iter().flat_map(|row| &row.terms) {
        scale[j] = scale[j].min(1.0 / factor.abs());
    }
    let constraints = Constraints { groups: Vec::new(), ..constraints.standardised(&scale) };
    let norm = Quadratic::identity(involved.len());
    let unused = NamedPenalty::default();
    let settings = Sr3::new().max_iter(2000);
    let w = Multipliers::new(norm, &constraints, &unused, 1.0, settings, UNOBSERVED)?.solve(0.0)?.w;

    let least_magnitude = 1e-4 * linalg::norm_squared(&w).sqrt();
    let is_broken =
        |row: &&LinearConstraint| row.violation(&w) > 1e-8 * row.magnitude(&w).max(least_magnitude);
    let broken = constraints.linear.iter().filter(is_broken).flat_map(LinearConstraint::features);
    let mut culprits: Vec<_> = broken.map(|j| format!("'{}'", names[involved[j]])).collect();
    culprits.sort_unstable();
    culprits.dedup();
    culprits.truncate(8);
    if culprits.is_empty() {
        return Ok(());
    }
    Err(Error::Setting(format!(
        "the constraints and bounds on {} conflict: no coefficients meet them all",
        culprits.join(", ")
    )))
}
