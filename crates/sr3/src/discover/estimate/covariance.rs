//! The covariance of a weak form's residuals.

use std::ops::Range;

use sr3_ops::linalg::{Band, BandCholesky, vectorised};

use super::weak_form::WeakForm;
use crate::discover::constants::WINDOW;
use crate::discover::data::{Segment, Weights};
use crate::discover::terms::Slope;

/// The shares of the diagonal that are added to it, in turn until it can be factored. The first is at
/// the level of the rounding errors.
pub const DAMPINGS: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// One part of the covariance of two equations: `sign` · `later` diag(`products`) `earlier`ᵀ.
struct Part<'a> {
    sign: f64,
    later: &'a Weights,
    earlier: &'a Weights,
    products: &'a [f64],
}

/// Adds the `parts` to the block of `band` that has these places among `count` equations.
fn add_block(band: &mut Band, parts: &[Part], [later, earlier]: [usize; 2], count: usize) {
    let Some(windows) = parts.first().map(|part| part.later.of(0).len()) else { return };
    let mut sums = Vec::new();
    for lag in (0..WINDOW.min(windows)).filter(|&lag| lag > 0 || later >= earlier) {
        sums.clear();
        sums.resize(windows - lag, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for part in parts {
                    // The samples that two windows share.
                    for j in lag..WINDOW {
                        let weights = part.later.of(j - lag)[lag..].iter().zip(part.earlier.of(j));
                        for (sum, ((a, b), product)) in
                            sums.iter_mut().zip(weights.zip(&part.products[j..]))
                        {
                            *sum += part.sign * a * b * product;
                        }
                    }
                }
            },
        );
        band.add_to_diagonal(lag * count + later - earlier, earlier, count, &sums);
    }
}

/// BBᵀ, which a model error of variance 1 adds to the covariance of one equation.
pub fn of_model_error(segment: &Segment) -> Band {
    let mean = &segment.stencil.mean;
    let ones = vec![1.0; segment.samples.len()];
    let mut band = Band::zeros(segment.windows(), WINDOW);
    add_block(
        &mut band,
        &[Part { sign: 1.0, later: mean, earlier: mean, products: &ones }],
        [0, 0],
        1,
    );
    band
}

impl WeakForm<'_> {
    /// The factor of [`covariance`](Self::covariance). There is none if the estimate has diverged.
    pub fn factor(&self, equations: Range<usize>, model_errors: &[f64]) -> Option<BandCholesky> {
        let factor = |&damping| self.covariance(equations.clone(), model_errors).cholesky(damping);
        DAMPINGS.iter().find_map(factor)
    }

    /// C for some `equations`, each of which has one of the `model_errors` as its variance q.
    pub fn covariance(&self, equations: Range<usize>, model_errors: &[f64]) -> Band {
        let Segment { variances, stencil, .. } = self.segment;
        let [a, b] = [&stencil.difference, &stencil.mean];
        let count = equations.len();
        let rows = Vec::from_iter(equations.clone().map(|i| self.row(i)));
        let mut band = Band::zeros(self.segment.windows() * count, WINDOW * count);
        for (later, row) in rows.iter().enumerate() {
            for (earlier, other) in rows.iter().enumerate() {
                // An entry of JΣJᵀ + diag(q), at each sample.
                let mut through =
                    (later == earlier).then(|| vec![model_errors[later]; variances.nrows()]);
                for entry in &other.entries {
                    if let Some(weighted) = row.weighted(entry.slope.variable) {
                        let sums =
                            through.get_or_insert_with(|| vec![0.0; variances.nrows()]).iter_mut();
                        sums.zip(weighted.iter().zip(&entry.slope.values))
                            .for_each(|(sum, (x, y))| *sum += x * y);
                    }
                }
                let own = (later == earlier).then(|| variances.col_as_slice(row.equation));
                let parts = [
                    own.map(|products| Part { sign: 1.0, later: a, earlier: a, products }),
                    other.weighted(row.equation).map(|products| Part {
                        sign: -1.0,
                        later: a,
                        earlier: b,
                        products,
                    }),
                    row.weighted(other.equation).map(|products| Part {
                        sign: -1.0,
                        later: b,
                        earlier: a,
                        products,
                    }),
                    through.as_deref().map(|products| Part {
                        sign: 1.0,
                        later: b,
                        earlier: b,
                        products,
                    }),
                ];
                add_block(
                    &mut band,
                    &Vec::from_iter(parts.into_iter().flatten()),
                    [later, earlier],
                    count,
                );
            }
            band.add_to_diagonal(0, later, count, self.truncation.col_as_slice(row.equation));
        }
        band
    }

    fn row(&self, equation: usize) -> Row<'_> {
        let slopes = self.jacobian.iter().filter(|slope| slope.equation == equation);
        let entries = slopes.map(|slope| {
            let variances = self.segment.variances.col_as_slice(slope.variable);
            Entry {
                slope,
                weighted: slope.values.iter().zip(variances).map(|(x, y)| x * y).collect(),
            }
        });
        Row { equation, entries: entries.collect() }
    }
}

/// One equation's row of J and of JΣ.
struct Row<'a> {
    equation: usize,
    entries: Vec<Entry<'a>>,
}

struct Entry<'a> {
    slope: &'a Slope,
    weighted: Vec<f64>,
}

impl Row<'_> {
    fn weighted(&self, variable: usize) -> Option<&[f64]> {
        self.entries.iter().find(|it| it.slope.variable == variable).map(|it| &it.weighted[..])
    }
}
