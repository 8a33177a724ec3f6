//! Images: PNG, JPEG, TIFF and `.npy`, in their own units.

mod decode;
mod encode;
mod plane;
mod tiff;

use std::path::Path;

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, s};
use sr3_memory::Size;

use crate::source::Source;
use crate::{Error, Reading};
pub use plane::{Plane, read_plane};

/// The most pixels of an image: 8192 × 8192.
pub const MOST_PIXELS: usize = 1 << 26;

/// The samples of an image, and all that is needed to write others in their place.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    /// By rows, columns and channels, with any alpha last.
    samples: Array3<f64>,
    alpha: Option<Alpha>,
    /// How many channels follow the grey or the colours without being either, as infrared does.
    bands: usize,
    /// Whether a single channel had no axis of its own.
    is_flat: bool,
    depth: Depth,
    profile: Option<Vec<u8>>,
    /// Whether greater samples are darker.
    is_negative: bool,
    gaps: Option<Array2<bool>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Alpha {
    Straight,
    /// The colours have been multiplied by it.
    Premultiplied,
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

impl Reading {
    /// Reads an image, as [`Image::parse`] does. A number given to [`na`](Self::na) marks
    /// [gaps](Image::gaps).
    pub fn image(&self, path: &Path) -> Result<Image, Error> {
        self.image_from(Source::open(path)?)
    }

    fn image_from(&self, source: Source) -> Result<Image, Error> {
        let name = source.name.clone();
        let mut image = decode::any(source).map_err(|cause| Error::new(name, cause))?;
        if let Some(marked) = gaps(image.colours(), image.depth, |x| self.marks_a_gap(x)) {
            image.gaps = Some(image.gaps.map_or(marked.clone(), |own| own | &marked));
        }
        Ok(image)
    }
}

impl Image {
    fn new(samples: Array3<f64>, alpha: Option<Alpha>, depth: Depth) -> Self {
        let is_flat = samples.dim().2 == 1;
        Self {
            samples,
            alpha,
            bands: 0,
            is_flat,
            depth,
            profile: None,
            is_negative: false,
            gaps: None,
        }
    }

    /// Reads an image, as [`parse`](Self::parse) does.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Reading::new().image(path)
    }

    /// Reads an image from the content of a file called `name`, turned as its metadata asks. An
    /// array has rows, columns and perhaps up to four channels, of which a fourth is alpha.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Reading::new().image_from(Source::of(name, bytes)?)
    }

    /// A grey image of 8 bits with these samples.
    pub fn grey(samples: Array2<f64>) -> Self {
        Self::new(samples.insert_axis(Axis(2)), None, Depth::U8)
    }

    /// A colour image of 8 bits, with the red, green and blue of each pixel.
    pub fn from_rgb(pixels: ArrayView2<[u8; 3]>) -> Self {
        let (rows, columns) = pixels.dim();
        let samples =
            Array3::from_shape_fn((rows, columns, 3), |(i, j, k)| pixels[(i, j)][k].into());
        Self::new(samples, None, Depth::U8)
    }

    /// The samples by rows, columns and channels, without alpha.
    pub fn colours(&self) -> ArrayView3<'_, f64> {
        self.samples.slice(s![.., .., ..self.colour_count()])
    }

    /// The pixels that the file marks as having no data, if it marks any.
    pub fn gaps(&self) -> Option<ArrayView2<'_, bool>> {
        self.gaps.as_ref().map(|gaps| gaps.view())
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
        let colours = match self.colour_count() {
            1 => "grey".into(),
            2 => "two-channel".into(),
            3 => "colour".into(),
            count => format!("{count}-band"),
        };
        format!("{depth} {colours}{}", if self.alpha.is_some() { " with alpha" } else { "" })
    }

    fn colour_count(&self) -> usize {
        self.samples.dim().2 - usize::from(self.alpha.is_some())
    }
}

fn check_size(height: usize, width: usize, channels: usize) -> Result<(), String> {
    match height.saturating_mul(width) {
        0 => Err("the image is empty".into()),
        pixels @ 1..=MOST_PIXELS => Size::of_matrix(pixels, channels)
            .check()
            .map_err(|shortfall| format!("its {width} × {height} pixels {shortfall}")),
        _ => Err(format!(
            "the image has {width} × {height} pixels, above the limit of {MOST_PIXELS}"
        )),
    }
}

fn widen<T: Into<f64>>(samples: impl IntoIterator<Item = T>) -> Vec<f64> {
    samples.into_iter().map(T::into).collect()
}

/// The pixels that are marked as missing, if any are. Among unsigned samples the marker, 0 or 255,
/// is also part of ordinary colours, so there it must fill the pixel.
fn gaps(
    colours: ArrayView3<f64>,
    depth: Depth,
    is_marker: impl Fn(f64) -> bool,
) -> Option<Array2<bool>> {
    let gaps = colours.map_axis(Axis(2), |pixel| match depth {
        Depth::U8 | Depth::U16 => pixel.iter().all(|&x| is_marker(x)),
        _ => pixel.iter().any(|&x| is_marker(x)),
    });
    gaps.iter().any(|&is_gap| is_gap).then_some(gaps)
}
