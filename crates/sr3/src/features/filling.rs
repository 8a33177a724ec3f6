//! Filling the gaps in a matrix of features.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, s};
use sprs::{CsMat, TriMat};

use super::schema::{Input, Schema};
use crate::Error;
use crate::error::check_memory;

/// What takes the place of NaN in each feature, and which features mark where a column was missing.
/// It comes from [`Gaps::filling`](super::Gaps::filling) for training rows, and from
/// [`Model::filling`](crate::Model::filling) for new ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Filling {
    schema: Arc<Schema>,
    values: Arc<[f64]>,
}

/// Where the gaps of one column go.
struct Marker {
    /// Its own features, which are NaN together.
    features: Vec<usize>,
    gap_feature: usize,
    /// Whether a gap is one more level, so that the others are 0.
    is_level: bool,
}

impl Filling {
    /// With one of the `values` for each feature.
    pub(crate) fn new(schema: Arc<Schema>, values: Arc<[f64]>) -> Self {
        Self { schema, values }
    }

    /// The schema of the features that it gives.
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// All features of the rows `x`, without NaN. `x` may lack the features that mark gaps.
    pub fn apply(&self, x: ArrayView2<f64>) -> Result<Array2<f64>, Error> {
        let markers = self.markers(x.ncols())?;
        let rows = x.nrows();
        let width = self.values.len();
        check_memory(rows as f64 * width as f64, || {
            format!("filling {rows} rows of {width} features")
        })?;
        let mut filled = Array2::zeros((rows, width));
        filled.slice_mut(s![.., ..x.ncols()]).assign(&x);
        for mut row in filled.rows_mut() {
            for Marker { features, gap_feature, is_level } in &markers {
                if features.first().is_some_and(|&j| row[j].is_nan()) {
                    row[*gap_feature] = 1.0;
                    features.iter().filter(|_| *is_level).for_each(|&j| row[j] = 0.0);
                }
            }
            row.iter_mut()
                .zip(&*self.values)
                .filter(|(x, _)| x.is_nan())
                .for_each(|(x, fill)| *x = *fill);
        }
        Ok(filled)
    }

    /// The same for a sparse `x`.
    pub fn apply_sparse(&self, x: &CsMat<f64>) -> Result<CsMat<f64>, Error> {
        let mut values = self.values.to_vec();
        let mut gap_features = vec![None; x.cols()];
        for Marker { features, gap_feature, is_level } in self.markers(x.cols())? {
            features.iter().take(1).for_each(|&j| gap_features[j] = Some(gap_feature));
            features.iter().filter(|_| is_level).for_each(|&j| values[j] = 0.0);
        }
        let mut filled = TriMat::with_capacity((x.rows(), values.len()), x.nnz());
        for (&value, (i, j)) in x {
            filled.add_triplet(i, j, if value.is_nan() { values[j] } else { value });
            if let Some(gap_feature) = gap_features[j].filter(|_| value.is_nan()) {
                filled.add_triplet(i, gap_feature, 1.0);
            }
        }
        Ok(filled.to_csc())
    }

    /// Those that rows of this `width` still need.
    fn markers(&self, width: usize) -> Result<Vec<Marker>, Error> {
        let gap_features = &self.schema.gap_features;
        let unmarked = self.values.len() - gap_features.len();
        if width == self.values.len() {
            return Ok(Vec::new());
        }
        if width != unmarked {
            return Err(Error::Data(format!(
                "{width} columns, but the model has {unmarked} features"
            )));
        }
        let marker = |(&input, &gap_feature): (&Input, &usize)| Marker {
            features: self.schema.features_of(input).into_iter().filter(|&j| j < width).collect(),
            gap_feature,
            is_level: matches!(input, Input::Text { .. }),
        };
        Ok(gap_features.iter().map(marker).collect())
    }
}
