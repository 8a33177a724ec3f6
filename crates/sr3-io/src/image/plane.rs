//! Kernels and masks, which may be matrices or pictures.

use std::path::Path;

use ndarray::{Array2, Axis};

use super::{Depth, MOST_PIXELS};
use crate::source::{self, Source};
use crate::{Error, Matrix, Reading, format, npy};

/// A table of numbers, from a matrix or from a picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plane {
    /// For a picture, the mean of its colours, over black where it is transparent.
    pub values: Array2<f64>,
    /// Whether it came from PNG, JPEG or TIFF with whole-number samples, whose scale is arbitrary.
    pub is_picture: bool,
    /// What the reader assumed or left out, for the user to see.
    pub notes: Vec<String>,
}

/// Reads a kernel or a mask, as [`Reading::plane`] does with nothing set.
pub fn read_plane(path: &Path) -> Result<Plane, Error> {
    Reading::new().plane(path)
}

impl Reading {
    /// Reads a kernel or a mask.
    pub fn plane(&self, path: &Path) -> Result<Plane, Error> {
        let mut source = Source::open(path)?;
        let name = source.name.clone();
        let start =
            source::first(&mut *source.bytes, 16).map_err(|cause| Error::new(&name, cause))?;
        let has_picture = format::picture_format(&start).is_some();
        if !has_picture && !npy::is_npy(&start) {
            let matrix = self.matrix_from(source)?;
            let values = match matrix.value {
                Matrix::Real(values) => values,
                Matrix::SparseReal(a) if a.rows().saturating_mul(a.cols()) <= MOST_PIXELS => {
                    a.to_dense()
                }
                _ => return Err(Error::new(name, "it must be real, and no larger than an image")),
            };
            return Ok(Plane { values, is_picture: false, notes: matrix.notes });
        }
        let image = Reading::new().image_from(source)?;
        let mut values = image.colours().sum_axis(Axis(2)) / image.colour_count() as f64;
        if image.alpha.is_some() {
            let alpha = image.samples.index_axis(Axis(2), image.colour_count());
            values *= &alpha.mapv(|alpha| f64::from(alpha > 0.0));
        }
        let is_picture = has_picture && matches!(image.depth, Depth::U8 | Depth::U16);
        Ok(Plane { values, is_picture, notes: Vec::new() })
    }
}
