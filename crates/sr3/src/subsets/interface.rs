//! What a subset search needs to know of its problem.

use faer::Mat;

/// The problem of minimising ‖Aw − b‖².
pub(crate) trait LeastSquares {
    /// The diagonal of AᵀA.
    fn squared_norms(&self) -> &[f64];

    fn atb(&self) -> &[f64];

    fn btb(&self) -> f64;

    fn gram_entry(&self, i: usize, j: usize) -> f64;

    /// The `chosen` columns of AᵀA.
    fn gram_columns(&self, chosen: &[usize]) -> Mat<f64>;

    /// The RSS of these columns, each with its coefficient.
    fn residual_sum(&self, terms: &[(usize, f64)]) -> f64;
}

/// What a search minimises.
pub(crate) trait SubsetCriterion {
    /// The part that rises with the RSS.
    fn misfit(&self, rss: f64) -> f64;

    /// The part that rises with the `support`.
    fn price(&self, support: &[usize]) -> f64;

    /// How dear a column is beside the others.
    fn relative_price(&self, _column: usize) -> f64 {
        1.0
    }

    /// Whether one value is below another by more than rounding.
    fn prefers(&self, value: f64, other: f64) -> bool;

    /// The most columns that are worth fitting together.
    fn most_terms(&self) -> usize;
}
