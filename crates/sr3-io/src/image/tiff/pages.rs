//! Finding the one image among the pages of a TIFF, and what its tags say.

use std::collections::HashSet;
use std::io::Cursor;

use tiff::TiffResult;
use tiff::decoder::{Decoder, IfdDecoder};
use tiff::tags::{IfdPointer, Tag};

use super::DAMAGED;

const SUB_PAGES: Tag = Tag::from_u16_exhaustive(330);
const IMAGE_DEPTH: Tag = Tag::from_u16_exhaustive(32997);
/// MetaMorph's list of the planes of a stack.
const STK_PLANES: Tag = Tag::from_u16_exhaustive(33629);
const GDAL_NO_DATA: Tag = Tag::from_u16_exhaustive(42113);

/// The tags of one page.
pub(super) struct Page {
    pub offset: u64,
    pub width: usize,
    pub height: usize,
    pub samples: usize,
    pub bits: u64,
    /// 1 for unsigned, 2 for signed and 3 for floating-point samples.
    pub format: u64,
    pub photometric: u64,
    pub compression: u64,
    pub is_planar: bool,
    pub is_subsampled: bool,
    pub orientation: u64,
    /// For each sample beyond the colours: 0 if it is a band, 1 if premultiplied alpha, 2 if alpha.
    pub extras: Option<Vec<u64>>,
    pub palette: Vec<u64>,
    pub profile: Option<Vec<u8>>,
    pub no_data: Option<f64>,
    /// A preview, an overview or a mask of another page.
    is_secondary: bool,
    /// The slices that follow each other within this one page.
    slices: u64,
}

/// The page to restore. A stack in any layout is refused.
pub(super) fn only_image(bytes: &[u8]) -> Result<Page, String> {
    let mut pages = all(bytes).map_err(|_| DAMAGED)?;
    let slices = pages.iter().filter(|page| !page.is_secondary).map(|page| page.slices);
    let count = slices.clone().count() as u64;
    let most = slices.max().unwrap_or(0);
    if count.max(most) > 1 {
        return Err(format!(
            "it is a stack of several pages ({}), but one image is restored at a time; in Python, \
             numpy.save('slice.npy', tifffile.imread(FILE)[K]) saves one",
            count.max(most)
        ));
    }
    pages.sort_by_key(|page| (!page.is_secondary, page.width.saturating_mul(page.height)));
    pages.pop().ok_or(DAMAGED.into())
}

fn all(bytes: &[u8]) -> TiffResult<Vec<Page>> {
    let mut decoder = Decoder::new(Cursor::new(bytes))?;
    let mut pages = Vec::new();
    let mut seen = HashSet::new();
    let mut waiting = Vec::from_iter(decoder.ifd_pointer().map(|pointer| pointer.0));
    while let Some(offset) = waiting.pop() {
        if offset != 0 && seen.insert(offset) {
            let directory = decoder.read_directory(IfdPointer(offset))?;
            let mut tags = decoder.read_directory_tags(&directory);
            waiting.extend(directory.next().map(|pointer| pointer.0));
            waiting.extend(numbers(&mut tags, SUB_PAGES).into_iter().flatten());
            pages.push(Page::new(offset, &mut tags));
        }
    }
    Ok(pages)
}

fn numbers(tags: &mut IfdDecoder, tag: Tag) -> Option<Vec<u64>> {
    tags.find_tag_unsigned_vec(tag).ok()?
}

impl Page {
    fn new(offset: u64, tags: &mut IfdDecoder) -> Self {
        let description = tags.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let no_data = tags.get_tag_ascii_string(GDAL_NO_DATA).ok();
        let stk_planes = tags.find_entry(STK_PLANES).map_or(1, |entry| entry.count());
        let profile = tags.get_tag_u8_vec(Tag::IccProfile).ok();
        let extras = numbers(tags, Tag::ExtraSamples);
        let palette = numbers(tags, Tag::ColorMap);
        let is_subsampled = numbers(tags, Tag::ChromaSubsampling) != Some(vec![1, 1]);
        let mut first = |tag, default| {
            numbers(tags, tag).and_then(|all| all.first().copied()).unwrap_or(default)
        };
        let width = first(Tag::ImageWidth, 0);
        let height = first(Tag::ImageLength, 0);
        let samples = first(Tag::SamplesPerPixel, 1);
        let described =
            described_slices(&description, width.saturating_mul(height).saturating_mul(samples));
        Self {
            offset,
            width: width as usize,
            height: height as usize,
            samples: samples as usize,
            bits: first(Tag::BitsPerSample, 1),
            format: first(Tag::SampleFormat, 1),
            photometric: first(Tag::PhotometricInterpretation, 1),
            compression: first(Tag::Compression, 1),
            is_planar: first(Tag::PlanarConfiguration, 1) == 2,
            is_subsampled,
            orientation: first(Tag::Orientation, 1),
            extras,
            palette: palette.unwrap_or_default(),
            profile,
            no_data: no_data.and_then(|text| text.trim().parse().ok()),
            is_secondary: first(Tag::NewSubfileType, 0) & 0b101 != 0
                || first(Tag::SubfileType, 1) == 2,
            slices: first(IMAGE_DEPTH, 1).max(stk_planes).max(described),
        }
    }
}

/// ImageJ and tifffile may give a large stack a single page, and count its slices only in words.
fn described_slices(description: &str, samples_in_page: u64) -> u64 {
    let by_imagej = || {
        let lines = description.strip_prefix("ImageJ=")?;
        lines.lines().find_map(|line| line.strip_prefix("images=")?.trim().parse().ok())
    };
    let by_tifffile = || {
        let shape = description
            .strip_prefix("{\"shape\": [")
            .filter(|rest| rest.contains("\"truncated\": true"))?;
        let mut lengths =
            shape.split(']').next()?.split(',').map(|len| len.trim().parse::<u64>().ok());
        lengths
            .try_fold(1u64, |product, len| product.checked_mul(len?))?
            .checked_div(samples_in_page)
    };
    by_imagej().or_else(by_tifffile).unwrap_or(1)
}
