//! TIFF, as cameras, microscopes and map servers write it. Every type of sample follows the same tags.

mod pages;
mod samples;

use ndarray::{Array3, Axis, s};

use super::{Alpha, Depth, Image, check_size};
use pages::Page;

pub(super) const DAMAGED: &str = "the TIFF is cut short or damaged";
const WAY_OUT: &str = "in Python, numpy.save('image.npy', tifffile.imread(FILE)) converts it";

/// What the leading samples of a pixel stand for.
#[derive(Clone, Copy, PartialEq)]
enum Colours {
    WhiteIsZero,
    Grey,
    Rgb,
    Palette,
    Cmyk,
    YCbCr,
}

impl Colours {
    fn of(page: &Page) -> Result<Self, String> {
        const JPEG: u64 = 7;
        let is_unsigned = page.format == 1;
        let name = match page.photometric {
            0 => return Ok(Self::WhiteIsZero),
            1 => return Ok(Self::Grey),
            2 => return Ok(Self::Rgb),
            3 if is_unsigned && page.bits <= 16 => return Ok(Self::Palette),
            5 if is_unsigned => return Ok(Self::Cmyk),
            6 if page.bits == 8 && (page.compression == JPEG || !page.is_subsampled) => {
                return Ok(Self::YCbCr);
            }
            6 => "subsampled YCbCr",
            8..=10 => "L*a*b*",
            32803 | 34892 => "a camera's raw samples",
            _ => "of an unusual kind",
        };
        Err(format!("its colours are {name}, which sr3 does not read; save it as RGB or grey"))
    }

    fn count(self) -> usize {
        match self {
            Self::WhiteIsZero | Self::Grey | Self::Palette => 1,
            Self::Rgb | Self::YCbCr => 3,
            Self::Cmyk => 4,
        }
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Image, String> {
    let page = pages::only_image(bytes)?;
    let colours = Colours::of(&page)?;
    let depth = depth_of(&page)?;
    let (bands, alpha) = extras(&page, colours)?;
    check_size(page.height, page.width, page.samples)?;
    let mut stored = samples::read(bytes, &page)?;
    let gaps = page.no_data.and_then(|marker| {
        let single = f64::from(marker as f32);
        let is_marker = |x: f64| x == marker || x == single || (x.is_nan() && marker.is_nan());
        super::gaps(stored.slice(s![.., .., ..colours.count() + bands]), depth, is_marker)
    });

    let top = 2f64.powi(page.bits as i32) - 1.0;
    let is_whole = matches!(depth, Depth::U8 | Depth::U16);
    if colours == Colours::WhiteIsZero && is_whole {
        stored.index_axis_mut(Axis(2), 0).mapv_inplace(|x| top - x);
    }
    if page.bits < 8 && colours != Colours::Palette {
        stored *= 255.0 / top;
    }
    let (samples, depth) = match colours {
        Colours::Palette => (from_palette(&stored, &page)?, Depth::U8),
        Colours::Cmyk => {
            (as_rgb(&stored, 4, |ink, k| ((top - ink[k]) * (top - ink[3]) / top).round()), depth)
        }
        Colours::YCbCr => (as_rgb(&stored, 3, from_ycbcr), depth),
        _ => (stored, depth),
    };
    let image = Image {
        is_flat: samples.dim().2 == 1,
        // A profile is for the colours as they were stored, which inks no longer are.
        profile: page.profile.filter(|_| colours != Colours::Cmyk),
        // Other samples have no largest value that would be black.
        is_negative: colours == Colours::WhiteIsZero && !is_whole,
        bands,
        gaps,
        ..Image::new(samples, alpha, depth)
    };
    Ok(turned(image, page.orientation))
}

fn depth_of(page: &Page) -> Result<Depth, String> {
    Ok(match (page.format, page.bits) {
        (1, 1 | 2 | 4 | 8) => Depth::U8,
        (1, 16) => Depth::U16,
        (2, 16) => Depth::I16,
        (2, 8) | (3, 16 | 32) => Depth::F32,
        (1 | 2, 32 | 64) | (3, 64) => Depth::F64,
        (5 | 6, _) => return Err("it is complex, but an image must be real".into()),
        (_, bits) => {
            return Err(format!(
                "its samples have {bits} bits, which sr3 does not read; {WAY_OUT}"
            ));
        }
    })
}

/// The number of bands beyond the colours, and the kind of alpha after them.
fn extras(page: &Page, colours: Colours) -> Result<(usize, Option<Alpha>), String> {
    let count = page.samples.checked_sub(colours.count()).ok_or(DAMAGED)?;
    // Old programs write one sample for alpha and do not say so.
    let kinds = page.extras.clone().unwrap_or(if count == 1 { vec![2] } else { Vec::new() });
    let alpha = match kinds.iter().position(|kind| matches!(kind, 1 | 2)) {
        None => None,
        Some(at) if at + 1 < kinds.len() || count == 0 => {
            return Err(format!(
                "it has further bands after its alpha, which sr3 does not read; {WAY_OUT}"
            ));
        }
        Some(at) => Some(if kinds[at] == 1 { Alpha::Premultiplied } else { Alpha::Straight }),
    };
    match count - usize::from(alpha.is_some()) {
        // They may as well be slices or times, which should not share their edges.
        bands @ 2.. if colours.count() == 1 => Err(format!(
            "it has {} bands that are not marked as colours; to restore one, or up to three together, \
             save them as an array of rows, columns and bands: {WAY_OUT}",
            bands + 1
        )),
        bands => Ok((bands, alpha)),
    }
}

/// Replaces the first `count` samples of each pixel by three that `colour` makes of them.
fn as_rgb(
    stored: &Array3<f64>,
    count: usize,
    colour: impl Fn(&[f64], usize) -> f64,
) -> Array3<f64> {
    let (height, width, samples) = stored.dim();
    let all = stored.as_slice().expect("samples are stored by rows");
    Array3::from_shape_fn((height, width, samples - count + 3), |(i, j, k)| {
        let pixel = &all[(i * width + j) * samples..][..samples];
        if k < 3 { colour(pixel, k) } else { pixel[k - 3 + count] }
    })
}

/// By the weights of JPEG (ITU-R BT.601).
fn from_ycbcr(pixel: &[f64], k: usize) -> f64 {
    let blue = pixel[1] - 128.0;
    let red = pixel[2] - 128.0;
    let chroma = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue][k];
    (pixel[0] + chroma).round().clamp(0.0, 255.0)
}

/// The palette has all its reds, then its greens and then its blues. One of greys gives a grey image.
fn from_palette(stored: &Array3<f64>, page: &Page) -> Result<Array3<f64>, String> {
    let len = 1 << page.bits;
    if page.palette.len() != 3 * len {
        return Err("its palette is missing or damaged".into());
    }
    // The entries should have 16 bits, but some programs write 8.
    let shift = if page.palette.iter().all(|&entry| entry < 256) { 0 } else { 8 };
    let rgb =
        as_rgb(stored, 1, |pixel, k| (page.palette[k * len + pixel[0] as usize] >> shift) as f64);
    let is_grey = page.palette.chunks(len).all(|part| part == &page.palette[..len]);
    Ok(if is_grey { rgb.slice(s![.., .., 2..]).to_owned() } else { rgb })
}

/// The image as it is meant to be seen. Orientations 5 to 8 are 1 to 4 of the transposed image.
fn turned(mut image: Image, orientation: u64) -> Image {
    fn turn<T: Clone, D: ndarray::Dimension>(values: &mut ndarray::Array<T, D>, orientation: u64) {
        if (5..=8).contains(&orientation) {
            values.swap_axes(0, 1);
        }
        if matches!(orientation, 2 | 3 | 6 | 7) {
            values.invert_axis(Axis(1));
        }
        if matches!(orientation, 3 | 4 | 7 | 8) {
            values.invert_axis(Axis(0));
        }
        if !values.is_standard_layout() {
            *values = values.as_standard_layout().into_owned();
        }
    }
    turn(&mut image.samples, orientation);
    image.gaps.iter_mut().for_each(|gaps| turn(gaps, orientation));
    image
}
