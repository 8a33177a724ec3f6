//! From the bytes of a file to an image.

use std::io::{Cursor, Read};

use image::{ColorType, DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};
use ndarray::{Array3, ShapeBuilder};

use super::{Alpha, Depth, Image, MOST_PIXELS, check_size, tiff, widen};
use crate::archive::{self, Archive};
use crate::error::guarded;
use crate::source::{self, Source};
use crate::{foreign, format, npy, npz};

const TRUNCATED: &str = "the image is truncated";

pub(super) fn any(source: Source) -> Result<Image, String> {
    let part = source.part().map(String::from);
    let mut bytes = source.bytes;
    let start = source::first(&mut *bytes, format::START)?;
    if npy::is_npy(&start) {
        return array(npy::Array::read_file(&mut *bytes)?);
    }
    if archive::is_zip(&start) {
        return array(npz::array(&mut Archive::open(bytes)?, part.as_deref())?);
    }
    let Some(name) = format::picture_format(&start) else {
        foreign::refuse(&start)?;
        return Err("it is not a PNG, JPEG, TIFF or .npy image".into());
    };
    let bytes = source::all(&mut *bytes)?;
    let damaged = format!("the {name} cannot be decoded: it is damaged, or of a rare kind");
    guarded(&damaged, || match name {
        "PNG" => check_png(&bytes).and_then(|()| picture(&bytes, ImageFormat::Png, &damaged)),
        "JPEG" if jpeg_is_whole(&bytes) => picture(&bytes, ImageFormat::Jpeg, &damaged),
        "JPEG" => Err(TRUNCATED.into()),
        "TIFF" => tiff::read(&bytes),
        _ => Err(format!("it is {name}, which sr3 does not read; save it as PNG or TIFF")),
    })
}

/// Refuses a PNG that does not reach its end, and an animation, whose first frame the decoder would
/// give without a word.
fn check_png(bytes: &[u8]) -> Result<(), String> {
    // A chunk is its length, its name, its data and a checksum.
    let mut rest = bytes.get(8..).unwrap_or_default();
    while let [len, name, data, ..] = rest.as_chunks::<4>().0 {
        match (name, u32::from_be_bytes(*data)) {
            (b"IEND", _) => return Ok(()),
            (b"acTL", frames @ 2..) => {
                return Err(format!(
                    "it is an animation, a stack of {frames} frames, but one image is restored at a time; save one frame"
                ));
            }
            _ => rest = rest.get(12 + u32::from_be_bytes(*len) as usize..).unwrap_or_default(),
        }
    }
    Err(TRUNCATED.into())
}

/// Whether the scan data is followed by the end marker. The decoder would fill in what is missing.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];
    loop {
        rest = match *rest {
            [0xff, 0xda, ..] => return rest.windows(2).any(|marker| marker == [0xff, 0xd9]),
            // A segment may hold a thumbnail, with an end marker of its own.
            [0xff, 0xc0..=0xfe, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default()
            }
            [_, ..] => &rest[1..],
            [] => return false,
        };
    }
}

fn array(array: npy::Array<impl Read>) -> Result<Image, String> {
    let (height, width, channels) = match array.shape[..] {
        [height, width] => (height, width, 1),
        [height, width, channels @ 1..=4] => (height, width, channels),
        _ => {
            return Err(format!(
                "it has shape {:?}, but an image has rows, columns and then up to 4 channels",
                array.shape
            ));
        }
    };
    check_size(height, width, channels)?;
    let depth = match &array.code[..] {
        "u1" => Depth::U8,
        "u2" => Depth::U16,
        "i2" => Depth::I16,
        "f2" | "f4" => Depth::F32,
        _ if array.is_complex() => return Err("it is complex, but an image must be real".into()),
        _ => Depth::F64,
    };
    let shape = (height, width, channels).set_f(array.is_fortran);
    let is_flat = array.shape.len() == 2;
    let samples = Array3::from_shape_vec(shape, array.into_numbers()?);
    let samples = samples.expect("there are as many numbers as the shape claims");
    let alpha = (channels == 4).then_some(Alpha::Straight);
    Ok(Image { is_flat, bands: usize::from(channels == 2), ..Image::new(samples, alpha, depth) })
}

fn picture(bytes: &[u8], format: ImageFormat, damaged: &str) -> Result<Image, String> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = Limits::default();
    limits.max_alloc = Some(48 * MOST_PIXELS as u64);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(|_| damaged)?;
    let (width, height) = decoder.dimensions();
    check_size(height as usize, width as usize, decoder.color_type().channel_count().into())?;
    // A profile is for the colours as they were stored, which CMYK no longer is.
    let is_kept = |profile: &Vec<u8>| profile.get(16..20) != Some(b"CMYK");
    let profile = decoder.icc_profile().ok().flatten().filter(is_kept);
    let orientation = decoder.orientation();
    let mut picture = DynamicImage::from_decoder(decoder).map_err(|_| damaged)?;
    orientation.into_iter().for_each(|orientation| picture.apply_orientation(orientation));

    let (colour, bytes): (ColorType, _) = (picture.color(), picture.as_bytes());
    let (depth, samples) = match colour.bytes_per_pixel() / colour.channel_count() {
        1 => (Depth::U8, widen(bytes.iter().copied())),
        _ => (Depth::U16, widen(bytes.as_chunks().0.iter().copied().map(u16::from_ne_bytes))),
    };
    let shape =
        (picture.height() as usize, picture.width() as usize, colour.channel_count().into());
    let samples = Array3::from_shape_vec(shape, samples).map_err(|_| damaged)?;
    let alpha = colour.has_alpha().then_some(Alpha::Straight);
    Ok(Image { profile, ..Image::new(samples, alpha, depth) })
}
