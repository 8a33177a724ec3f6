//! The samples of a TIFF page, as they are stored.
//!
//! The `tiff` crate drops extra bands, refuses palettes and inverts floats, all by one tag. So it is
//! shown a copy in which that tag says "grey", and what the samples mean is settled afterwards.

use std::io::Cursor;

use ndarray::Array3;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::{TiffError, TiffUnsupportedError};

use super::DAMAGED;
use super::pages::Page;
use crate::image::{MOST_PIXELS, widen};

pub(super) fn read(bytes: &[u8], page: &Page) -> Result<Array3<f64>, String> {
    let explain = |error| match error {
        TiffError::UnsupportedError(
            TiffUnsupportedError::UnsupportedCompressionMethod(_)
            | TiffUnsupportedError::UnknownCompressionMethod,
        ) => {
            format!(
                "it is a TIFF with {}, which sr3 does not read; {}",
                compression(page.compression),
                super::WAY_OUT
            )
        }
        TiffError::UnsupportedError(_) => {
            format!(
                "it is a TIFF whose samples are stored in a way that sr3 does not read; {}",
                super::WAY_OUT
            )
        }
        _ => DAMAGED.into(),
    };
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
        (32 * MOST_PIXELS, 32 * MOST_PIXELS);
    let copy = Cursor::new(as_grey(bytes, page.offset).ok_or(DAMAGED)?);
    let mut decoder = Decoder::new(copy).map_err(explain)?.with_limits(limits);

    let (planes, interleaved) = if page.is_planar { (page.samples, 1) } else { (1, page.samples) };
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    let mut samples = Array3::zeros((page.height, page.width, page.samples));
    let mut index = 0;
    for plane in 0..planes {
        for top in (0..page.height).step_by(chunk_height.max(1) as usize) {
            for left in (0..page.width).step_by(chunk_width.max(1) as usize) {
                let row_len = decoder.chunk_data_dimensions(index).0 as usize * interleaved;
                let chunk =
                    numbers(decoder.read_chunk(index).map_err(explain)?, page.bits, row_len);
                // A tile may reach beyond the image.
                for (row, i) in chunk.chunks(row_len).zip(top..page.height) {
                    for (pixel, j) in row.chunks(interleaved).zip(left..page.width) {
                        pixel
                            .iter()
                            .zip(plane..)
                            .for_each(|(&value, k)| samples[(i, j, k)] = value);
                    }
                }
                index += 1;
            }
        }
    }
    Ok(samples)
}

fn compression(code: u64) -> String {
    let name = match code {
        2 | 3 => "fax (group 3)",
        6 => "old-style JPEG",
        33003..=33005 | 34712 => "JPEG 2000",
        34887 => "LERC",
        34925 => "LZMA",
        50000 => "zstd",
        50001 => "WebP",
        _ => return format!("the compression number {code}"),
    };
    format!("{name} compression")
}

/// The samples of a chunk, whose rows have so many each. Rows of under 8 bits start on a new byte.
fn numbers(chunk: DecodingResult, bits: u64, row_len: usize) -> Vec<f64> {
    match chunk {
        DecodingResult::U8(packed) if bits < 8 => {
            let bits = bits as usize;
            let sample = move |row: &[u8], at: usize| {
                (row[at / 8] >> (8 - bits - at % 8)) & ((1 << bits) - 1)
            };
            let rows = packed.chunks_exact((row_len * bits).div_ceil(8));
            widen(rows.flat_map(|row| (0..row_len).map(move |k| sample(row, k * bits))))
        }
        DecodingResult::U8(samples) => widen(samples),
        DecodingResult::U16(samples) => widen(samples),
        DecodingResult::U32(samples) => widen(samples),
        DecodingResult::U64(samples) => samples.into_iter().map(|x| x as f64).collect(),
        DecodingResult::I8(samples) => widen(samples),
        DecodingResult::I16(samples) => widen(samples),
        DecodingResult::I32(samples) => widen(samples),
        DecodingResult::I64(samples) => samples.into_iter().map(|x| x as f64).collect(),
        DecodingResult::F16(samples) => widen(samples),
        DecodingResult::F32(samples) => widen(samples),
        DecodingResult::F64(samples) => samples,
    }
}

/// A copy of the file that starts with the page at `offset`, and calls it grey.
fn as_grey(bytes: &[u8], offset: u64) -> Option<Vec<u8>> {
    const PHOTOMETRIC: u64 = 262;
    const SHORT: u64 = 3;
    const BLACK_IS_ZERO: u64 = 1;
    let is_big_endian = bytes[0] == b'M';
    let shift = |k: usize, len: usize| 8 * if is_big_endian { len - 1 - k } else { k };
    let get = |at: usize, len: usize| {
        let parts = bytes.get(at..at.checked_add(len)?)?.iter().enumerate();
        Some(parts.map(|(k, &byte)| u64::from(byte) << shift(k, len)).sum::<u64>())
    };
    let mut copy = bytes.to_vec();
    let mut put = |at: usize, len: usize, value: u64| {
        let parts = copy.get_mut(at..at + len)?.iter_mut().enumerate();
        parts.for_each(|(k, byte)| *byte = (value >> shift(k, len)) as u8);
        Some(())
    };
    // BigTIFF has wider offsets, and a wider count of a page's tags. An entry is a tag and a type,
    // of two bytes each, and then a count and a value.
    let (word, counter) = if get(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    put(word, word, offset)?;
    let mut entries = (0..get(offset as usize, counter)? as usize)
        .map(|k| offset as usize + counter + k * (4 + 2 * word));
    let entry = entries.find(|&entry| get(entry, 2).is_none_or(|tag| tag == PHOTOMETRIC))?;
    put(entry + 2, 2, SHORT)?;
    put(entry + 4 + word, 2, BLACK_IS_ZERO)?;
    Some(copy)
}
