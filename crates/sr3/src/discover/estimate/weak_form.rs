//! One segment's weak form, linearised about its estimated states.

use faer::Mat;
use sr3_ops::linalg::BandCholesky;

use super::truncation::{self, Relevant};
use crate::discover::data::Segment;
use crate::discover::terms::{Field, Slope, Term};

pub struct WeakForm<'a> {
    pub segment: &'a Segment,
    /// x̂, with the inputs and the time.
    pub points: &'a Mat<f64>,
    pub jacobian: Vec<Slope>,
    /// r and δ², with a row for each window and a column for each equation.
    pub residuals: Mat<f64>,
    pub truncation: Mat<f64>,
}

impl<'a> WeakForm<'a> {
    pub fn new(
        segment: &'a Segment,
        points: &'a Mat<f64>,
        field: &Field,
        ranges: &[Relevant],
    ) -> Self {
        let jacobian = field.jacobian(points);
        let mut derivatives = field.at(points);
        for Slope { equation, variable, values } in &jacobian {
            let pairs =
                segment.values.col_as_slice(*variable).iter().zip(points.col_as_slice(*variable));
            let terms =
                values.iter().zip(pairs).map(|(slope, (seen, estimate))| slope * (seen - estimate));
            derivatives
                .col_as_slice_mut(*equation)
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
        let mut residuals = Mat::zeros(segment.windows(), field.equations);
        for i in 0..field.equations {
            let residual = residuals.col_as_slice_mut(i);
            segment.stencil.difference.add_sums(1.0, segment.values.col_as_slice(i), residual);
            segment.stencil.mean.add_sums(-1.0, derivatives.col_as_slice(i), residual);
        }
        let truncation = truncation::variances(segment, points, field, ranges);
        Self { segment, points, jacobian, residuals, truncation }
    }

    /// The residuals after this `change` in the model.
    pub fn residuals_after(&self, change: &Field) -> Mat<f64> {
        let derivatives = change.at(self.points);
        let mut residuals = self.residuals.clone();
        for i in 0..change.equations {
            let mean = &self.segment.stencil.mean;
            mean.add_sums(-1.0, derivatives.col_as_slice(i), residuals.col_as_slice_mut(i));
        }
        residuals
    }

    /// The states nearest the data that obey the changed model: y − ΣLᵀC⁻¹r. A sample that would leave
    /// the domain of one of the `terms` stays as it was measured.
    pub fn denoised(&self, factor: &BandCholesky, change: &Field, terms: &[Term]) -> Mat<f64> {
        let Segment { values, variances, stencil, .. } = self.segment;
        let states = change.equations;
        let mut multipliers = interleaved(&self.residuals_after(change));
        factor.solve_lower(&mut multipliers);
        factor.solve_lower_adjoint(&mut multipliers);
        let multipliers = Vec::from_iter((0..states).map(|i| of_equation(&multipliers, i, states)));

        let mut pulls = Vec::from_iter(multipliers.iter().map(|it| stencil.difference.spread(it)));
        let means = Vec::from_iter(multipliers.iter().map(|it| stencil.mean.spread(it)));
        for Slope { equation, variable, values } in
            self.jacobian.iter().filter(|it| it.variable < states)
        {
            let terms = values.iter().zip(&means[*equation]);
            pulls[*variable]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, (slope, mean))| *sum -= slope * mean);
        }
        let mut points = values.clone();
        for (i, pulls) in pulls.iter().enumerate() {
            let shifts = variances.col_as_slice(i).iter().zip(pulls);
            points
                .col_as_slice_mut(i)
                .iter_mut()
                .zip(shifts)
                .for_each(|(x, (variance, pull))| *x -= variance * pull);
        }

        let mut term_values = vec![0.0; points.nrows()];
        for term in terms.iter().filter(|term| matches!(term, Term::Formula { .. })) {
            term.evaluate(&points, &mut term_values);
            for k in (0..term_values.len()).filter(|&k| !term_values[k].is_finite()) {
                points.row_mut(k).copy_from(values.row(k));
            }
        }
        points
    }
}

/// The `residuals` in the order of their covariance: window by window.
pub fn interleaved(residuals: &Mat<f64>) -> Vec<f64> {
    let (windows, count) = residuals.shape();
    let mut entries = vec![0.0; windows * count];
    for i in 0..count {
        let own = entries[i..].iter_mut().step_by(count);
        own.zip(residuals.col_as_slice(i)).for_each(|(entry, residual)| *entry = *residual);
    }
    entries
}

/// One `equation`'s entries among those of `count` that are interleaved.
pub fn of_equation(entries: &[f64], equation: usize, count: usize) -> Vec<f64> {
    entries[equation..].iter().step_by(count).copied().collect()
}
