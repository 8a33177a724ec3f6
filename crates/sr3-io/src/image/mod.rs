//! Images: PNG, JPEG, TIFF and `.npy`, in their own units.

mod decode;
mod encode;

use std::path::Path;

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, s};

use crate::{Error, Matrix, source};

/// The most pixels of an image: 8192 × 8192.
pub const MOST_PIXELS: usize = 1 << 26;

/// The samples of an image, and all that is needed to write others in their place.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    /// By rows, columns and channels, with any alpha last.
    samples: Array3<f64>,
    has_alpha: bool,
    /// Whether a single channel had no axis of its own.
    is_flat: bool,
    depth: Depth,
    profile: Option<Vec<u8>>,
}

/// How a sample is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Depth {
    U8,
    U16,
    I16,
    F32,
    F64,
}

impl Image {
    /// Reads an image, as [`parse`](Self::parse) does.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = source::read(path)?;
        Self::parse(&name, &bytes)
    }

    /// Reads an image from the content of a file called `name`, turned as its metadata asks. An
    /// array has rows, columns and perhaps up to four channels, of which a fourth is alpha.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let image = decode::any(bytes)
            .unwrap_or_else(|| Err("it is not a PNG, JPEG, TIFF or .npy image".into()));
        image.map_err(|cause| Error::new(name, cause))
    }

    /// A grey image of 8 bits with these samples.
    pub fn grey(samples: Array2<f64>) -> Self {
        Self {
            samples: samples.insert_axis(Axis(2)),
            has_alpha: false,
            is_flat: true,
            depth: Depth::U8,
            profile: None,
        }
    }

    /// A colour image of 8 bits, with the red, green and blue of each pixel.
    pub fn from_rgb(pixels: ArrayView2<[u8; 3]>) -> Self {
        let (rows, columns) = pixels.dim();
        let samples =
            Array3::from_shape_fn((rows, columns, 3), |(i, j, k)| pixels[(i, j)][k].into());
        Self { samples, has_alpha: false, is_flat: false, depth: Depth::U8, profile: None }
    }

    /// The samples by rows, columns and channels, without alpha.
    pub fn colours(&self) -> ArrayView3<'_, f64> {
        self.samples.slice(s![.., .., ..self.colour_count()])
    }

    /// The same image with other [`colours`](Self::colours), or `None` if their shape differs.
    pub fn with_colours(mut self, colours: ArrayView3<f64>) -> Option<Self> {
        let count = self.colour_count();
        (colours.dim() == self.colours().dim())
            .then(|| self.samples.slice_mut(s![.., .., ..count]).assign(&colours))?;
        Some(self)
    }

    /// The kind of image in words, such as "8-bit colour with alpha".
    pub fn kind(&self) -> String {
        let depth = match self.depth {
            Depth::U8 => "8-bit",
            Depth::U16 => "16-bit",
            Depth::I16 => "signed 16-bit",
            Depth::F32 | Depth::F64 => "floating-point",
        };
        let colours = ["grey", "two-channel", "colour"][self.colour_count() - 1];
        format!("{depth} {colours}{}", if self.has_alpha { " with alpha" } else { "" })
    }

    fn colour_count(&self) -> usize {
        self.samples.dim().2 - usize::from(self.has_alpha)
    }
}

/// A table of numbers, from a matrix or from a picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plane {
    /// For a picture, the mean of its colours, over black where it is transparent.
    pub values: Array2<f64>,
    /// Whether it came from PNG, JPEG or TIFF with whole-number samples, whose scale is arbitrary.
    pub is_picture: bool,
}

/// Reads a kernel or a mask.
pub fn read_plane(path: &Path) -> Result<Plane, Error> {
    let (name, bytes) = source::read(path)?;
    let Some(image) = decode::any(&bytes) else {
        return match Matrix::parse(&name, &bytes)? {
            Matrix::Real(values) => Ok(Plane { values, is_picture: false }),
            Matrix::SparseReal(values)
                if values.rows().saturating_mul(values.cols()) <= MOST_PIXELS =>
            {
                Ok(Plane { values: values.to_dense(), is_picture: false })
            }
            _ => Err(Error::new(name, "it must be real, and no larger than an image")),
        };
    };
    let image = image.map_err(|cause| Error::new(&name, cause))?;
    let mut values = image.colours().sum_axis(Axis(2)) / image.colour_count() as f64;
    if image.has_alpha {
        values *= &image
            .samples
            .index_axis(Axis(2), image.colour_count())
            .mapv(|alpha| f64::from(alpha > 0.0));
    }
    let is_picture = !crate::npy::is_npy(&bytes) && matches!(image.depth, Depth::U8 | Depth::U16);
    Ok(Plane { values, is_picture })
}
