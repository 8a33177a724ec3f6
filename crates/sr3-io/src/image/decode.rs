//! From the bytes of a file to an image.

use std::io::Cursor;

use image::{ColorType, DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};
use ndarray::{Array3, ShapeBuilder};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::{Depth, Image, MOST_PIXELS};
use crate::npy;

/// `None` if the content is of no image format.
pub(super) fn any(bytes: &[u8]) -> Option<Result<Image, String>> {
    if npy::is_npy(bytes) {
        return Some(array(bytes));
    }
    let is_big_tiff = bytes.starts_with(b"II+\0") || bytes.starts_with(b"MM\0+");
    Some(match image::guess_format(bytes).ok().or(is_big_tiff.then_some(ImageFormat::Tiff))? {
        ImageFormat::Png if !bytes.windows(8).any(|chunk| chunk == b"IEND\xae\x42\x60\x82") => {
            Err(TRUNCATED.into())
        }
        ImageFormat::Jpeg if !jpeg_is_whole(bytes) => Err(TRUNCATED.into()),
        ImageFormat::Tiff => {
            scientific_tiff(bytes).transpose().unwrap_or_else(|| picture(bytes, ImageFormat::Tiff))
        }
        format @ (ImageFormat::Png | ImageFormat::Jpeg) => picture(bytes, format),
        _ => return None,
    })
}

const TRUNCATED: &str = "the image is truncated";

fn undecodable(cause: impl std::fmt::Display) -> String {
    format!("the image cannot be decoded: {}", cause.to_string().trim().replace('\n', " "))
}

fn check_size(height: usize, width: usize) -> Result<(), String> {
    match height.saturating_mul(width) {
        0 => Err("the image is empty".into()),
        1..=MOST_PIXELS => Ok(()),
        _ => Err(format!(
            "the image has {width} × {height} pixels, above the limit of {MOST_PIXELS}"
        )),
    }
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

fn array(bytes: &[u8]) -> Result<Image, String> {
    let array = npy::Array::parse(bytes)?;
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
    check_size(height, width)?;
    let depth = match &array.code[..] {
        "u1" => Depth::U8,
        "u2" => Depth::U16,
        "i2" => Depth::I16,
        "f4" => Depth::F32,
        "c8" | "c16" => return Err("it is complex, but an image must be real".into()),
        _ => Depth::F64,
    };
    let shape = (height, width, channels).set_f(array.is_fortran);
    let samples = Array3::from_shape_vec(shape, array.numbers().collect()).map_err(undecodable)?;
    Ok(Image {
        samples,
        has_alpha: channels == 4,
        is_flat: array.shape.len() == 2,
        depth,
        profile: None,
    })
}

fn picture(bytes: &[u8], format: ImageFormat) -> Result<Image, String> {
    let (mut reader, mut limits) =
        (ImageReader::with_format(Cursor::new(bytes), format), Limits::default());
    limits.max_alloc = Some(48 * MOST_PIXELS as u64);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(undecodable)?;
    check_size(decoder.dimensions().1 as usize, decoder.dimensions().0 as usize)?;
    // A profile is for the colours as they were stored, which CMYK no longer is.
    let is_kept = |profile: &Vec<u8>| profile.get(16..20) != Some(b"CMYK");
    // The general decoder gives up on a TIFF's profile that is large beside its image.
    let of_tiff = || Decoder::new(Cursor::new(bytes)).ok()?.get_tag_u8_vec(Tag::IccProfile).ok();
    let profile = decoder.icc_profile().ok().flatten().or_else(of_tiff).filter(is_kept);
    let orientation = decoder.orientation();
    let mut picture = DynamicImage::from_decoder(decoder).map_err(undecodable)?;
    orientation.into_iter().for_each(|orientation| picture.apply_orientation(orientation));

    let (colour, bytes): (ColorType, _) = (picture.color(), picture.as_bytes());
    let (depth, samples) = match colour.bytes_per_pixel() / colour.channel_count() {
        1 => (Depth::U8, widen(bytes.iter().copied())),
        2 => (Depth::U16, widen(bytes.as_chunks().0.iter().copied().map(u16::from_ne_bytes))),
        _ => (Depth::F32, widen(bytes.as_chunks().0.iter().copied().map(f32::from_ne_bytes))),
    };
    let shape =
        (picture.height() as usize, picture.width() as usize, colour.channel_count().into());
    let samples = Array3::from_shape_vec(shape, samples).map_err(undecodable)?;
    Ok(Image { samples, has_alpha: colour.has_alpha(), is_flat: shape.2 == 1, depth, profile })
}

fn widen<T: Into<f64>>(samples: impl IntoIterator<Item = T>) -> Vec<f64> {
    samples.into_iter().map(T::into).collect()
}

/// A TIFF of the kinds that instruments write: signed or wide samples, or grey with alpha. `None`
/// leaves an ordinary one to be read as a picture.
fn scientific_tiff(bytes: &[u8]) -> Result<Option<Image>, String> {
    use tiff::ColorType::{Gray, GrayA, Multiband, RGB, RGBA};
    let mut limits = tiff::decoder::Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
        (32 * MOST_PIXELS, 32 * MOST_PIXELS);
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(undecodable)?.with_limits(limits);
    let (width, height) = decoder.dimensions().map_err(undecodable)?;
    let (width, height) = (width as usize, height as usize);
    check_size(height, width)?;
    if decoder.more_images() && !next_is_thumbnail(bytes) {
        return Err("it has several pages, but one image is restored at a time".into());
    }
    let format = decoder.find_tag_unsigned_vec::<u16>(Tag::SampleFormat).map_err(undecodable)?;
    let is_unsigned = format.is_none_or(|formats| formats.iter().all(|&format| format == 1));
    let channels = match decoder.colortype().map_err(undecodable)? {
        Gray(..=16) | RGB(..=16) | RGBA(..=16) if is_unsigned => return Ok(None),
        Gray(8..) => 1,
        GrayA(8..) | Multiband { bit_depth: 8.., num_samples: 2 } => 2,
        RGB(_) => 3,
        RGBA(_) => 4,
        _ => return Ok(None),
    };
    let mut buffer = DecodingResult::U8(Vec::new());
    let planes = decoder.read_image_to_buffer(&mut buffer).map_err(undecodable)?.planes;
    let (depth, samples) = match buffer {
        DecodingResult::U8(samples) => (Depth::U8, widen(samples)),
        DecodingResult::U16(samples) => (Depth::U16, widen(samples)),
        DecodingResult::I8(samples) => (Depth::F32, widen(samples)),
        DecodingResult::I16(samples) => (Depth::I16, widen(samples)),
        DecodingResult::U32(samples) => (Depth::F64, widen(samples)),
        DecodingResult::I32(samples) => (Depth::F64, widen(samples)),
        DecodingResult::F16(samples) => (Depth::F32, widen(samples)),
        DecodingResult::F32(samples) => (Depth::F32, widen(samples)),
        DecodingResult::F64(samples) => (Depth::F64, samples),
        _ => return Err(undecodable("its samples are 64-bit integers")),
    };
    let samples = match planes {
        1 => Array3::from_shape_vec((height, width, channels), samples),
        _ => Array3::from_shape_vec((channels, height, width), samples)
            .map(|planes| planes.permuted_axes([1, 2, 0])),
    };
    let (samples, has_alpha) = (samples.map_err(undecodable)?, channels % 2 == 0);
    Ok(Some(Image { samples, has_alpha, is_flat: channels == 1, depth, profile: None }))
}

/// Whether the second page of a TIFF is marked as a smaller copy of the first.
fn next_is_thumbnail(bytes: &[u8]) -> bool {
    let kind = || {
        let mut decoder = Decoder::new(Cursor::new(bytes))?;
        decoder.next_image()?;
        decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType)
    };
    kind().is_ok_and(|kind| kind.is_some_and(|kind| kind & 1 == 1))
}
