//! From an image to the bytes of a file. Whole-number samples are rounded and clipped.

use std::io::Cursor;
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use ndarray::{Axis, CowArray, Ix3};
use tiff::encoder::{TiffEncoder, TiffValue, colortype};
use tiff::tags::{ExtraSamples, PhotometricInterpretation, Tag};

use super::{Alpha, Depth, Image};
use crate::{Error, as_npy};

const JPEG_QUALITY: u8 = 95;

#[derive(Clone, Copy)]
enum Format {
    Png,
    Jpeg,
    Tiff,
    Npy,
}

type Encoded = Result<Vec<u8>, Box<dyn std::error::Error>>;

impl Image {
    /// Checks that the format which the extension of `path` names can hold this kind of image.
    pub fn check_format(&self, path: &Path) -> Result<(), Error> {
        self.format(path).map(drop)
    }

    /// The content of a file at `path`. As `.npy` the samples are `f64`, and are not rounded.
    pub fn encode(&self, path: &Path) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        let encoded = match self.format(path)? {
            Format::Png => self.as_picture(PngEncoder::new(&mut bytes)).map(|_| bytes),
            Format::Jpeg => self
                .as_picture(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY))
                .map(|_| bytes),
            Format::Tiff => self.as_tiff(),
            Format::Npy if self.is_flat => {
                as_npy(self.samples.index_axis(Axis(2), 0)).map_err(Into::into)
            }
            Format::Npy => as_npy(self.straight().view()).map_err(Into::into),
        };
        encoded.map_err(|cause| Error::new(path.display(), format!("cannot be encoded: {cause}")))
    }

    fn format(&self, path: &Path) -> Result<Format, Error> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let is_picture = self.bands == 0;
        let holds = |format: Format| match format {
            Format::Jpeg => is_picture && self.depth == Depth::U8 && self.alpha.is_none(),
            Format::Png => is_picture && matches!(self.depth, Depth::U8 | Depth::U16),
            Format::Tiff | Format::Npy => true,
        };
        let format = match &extension[..] {
            "png" => Format::Png,
            "jpg" | "jpeg" => Format::Jpeg,
            "tif" | "tiff" => Format::Tiff,
            "npy" => Format::Npy,
            _ => {
                return Err(Error::new(
                    path.display(),
                    "the name must end in .png, .jpg, .tif or .npy",
                ));
            }
        };
        if holds(format) {
            return Ok(format);
        }
        let others = [(Format::Png, ".png or "), (Format::Tiff, ".tif or ")];
        let others: String =
            others.into_iter().filter(|other| holds(other.0)).map(|other| other.1).collect();
        Err(Error::new(
            path.display(),
            format!("this format cannot hold {}; write {others}.npy", self.kind()),
        ))
    }

    /// The samples for a format whose alpha is never premultiplied.
    fn straight(&self) -> CowArray<'_, f64, Ix3> {
        let mut samples = CowArray::from(&self.samples);
        if self.alpha == Some(Alpha::Premultiplied) {
            let opaque = match self.depth {
                Depth::U8 => u8::MAX.into(),
                Depth::U16 => u16::MAX.into(),
                Depth::I16 => i16::MAX.into(),
                Depth::F32 | Depth::F64 => 1.0,
            };
            let count = self.colour_count();
            for mut pixel in
                samples.lanes_mut(Axis(2)).into_iter().filter(|pixel| pixel[count] > 0.0)
            {
                let factor = opaque / pixel[count];
                pixel.iter_mut().take(count).for_each(|x| *x *= factor);
            }
        }
        samples
    }

    fn as_picture(&self, mut encoder: impl ImageEncoder) -> Result<(), Box<dyn std::error::Error>> {
        use ExtendedColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgba8, Rgba16};
        let (height, width, channels) = self.samples.dim();
        self.profile.iter().try_for_each(|profile| encoder.set_icc_profile(profile.clone()))?;
        let samples = self.straight();
        let (bytes, colours) = match self.depth {
            Depth::U8 => (
                samples.iter().map(|x| x.round() as u8).collect::<Vec<_>>(),
                [L8, La8, Rgb8, Rgba8],
            ),
            _ => (
                samples.iter().flat_map(|x| (x.round() as u16).to_ne_bytes()).collect(),
                [L16, La16, Rgb16, Rgba16],
            ),
        };
        Ok(encoder.write_image(&bytes, width as u32, height as u32, colours[channels - 1])?)
    }

    fn as_tiff(&self) -> Encoded {
        use colortype::{
            Gray8, Gray16, Gray32Float, Gray64Float, GrayI16, RGB8, RGB16, RGB32Float, RGB64Float,
        };
        let single = |x: f64| x as f32;
        match (self.depth, self.colour_count() - self.bands == 1) {
            (Depth::U8, true) => self.tiff_of::<Gray8>(|x| x.round() as u8),
            (Depth::U8, false) => self.tiff_of::<RGB8>(|x| x.round() as u8),
            (Depth::U16, true) => self.tiff_of::<Gray16>(|x| x.round() as u16),
            (Depth::U16, false) => self.tiff_of::<RGB16>(|x| x.round() as u16),
            (Depth::I16, true) => self.tiff_of::<GrayI16>(|x| x.round() as i16),
            (Depth::F32, true) => self.tiff_of::<Gray32Float>(single),
            (Depth::F32 | Depth::I16, false) => self.tiff_of::<RGB32Float>(single),
            (Depth::F64, true) => self.tiff_of::<Gray64Float>(|x| x),
            (Depth::F64, false) => self.tiff_of::<RGB64Float>(|x| x),
        }
    }

    fn tiff_of<C: colortype::ColorType>(&self, convert: impl Fn(f64) -> C::Inner) -> Encoded
    where
        [C::Inner]: TiffValue,
    {
        let (height, width, _) = self.samples.dim();
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes)?;
        let mut page = encoder.new_image::<C>(width as u32, height as u32)?;
        let mut extras = vec![ExtraSamples::Unspecified; self.bands];
        extras.extend(self.alpha.map(|alpha| match alpha {
            Alpha::Straight => ExtraSamples::UnassociatedAlpha,
            Alpha::Premultiplied => ExtraSamples::AssociatedAlpha,
        }));
        if !extras.is_empty() {
            page.extra_samples(&extras)?;
        }
        if self.is_negative {
            let negative = PhotometricInterpretation::WhiteIsZero.to_u16();
            page.encoder().write_tag(Tag::PhotometricInterpretation, negative)?;
        }
        if let Some(profile) = &self.profile {
            page.encoder().write_tag::<&[u8]>(Tag::IccProfile, profile)?;
        }
        page.write_data(&self.samples.iter().copied().map(convert).collect::<Vec<_>>())?;
        Ok(bytes.into_inner())
    }
}
