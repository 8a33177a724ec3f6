//! Images in every format and depth, whole and damaged.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageEncoder, ImageFormat, RgbaImage};
use ndarray::{Array2, Array3};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sr3_io::{Image, as_npy};

fn picture() -> DynamicImage {
    RgbaImage::from_fn(21, 17, |x, y| [12 * x, 15 * y, x * y / 2, 255 - x].map(|v| v as u8).into())
        .into()
}

fn saved(picture: &DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn through(image: &Image, name: &str) -> Image {
    Image::parse(name, &image.encode(Path::new(name)).unwrap()).unwrap()
}

fn samples() -> [Vec<u8>; 5] {
    let floats =
        Image::parse("t", &as_npy(Array2::from_elem((5, 4), 0.5).view()).unwrap()).unwrap();
    let colour = picture().to_rgb8().into();
    let [png, jpeg, tiff] = [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Tiff]
        .map(|format| saved(&colour, format));
    [
        png,
        jpeg,
        tiff,
        floats.encode(Path::new("t.tif")).unwrap(),
        floats.encode(Path::new("t.npy")).unwrap(),
    ]
}

#[test]
fn depth_and_alpha_survive_png_and_tiff() {
    let source = picture();
    let kinds: [(DynamicImage, _, _); 6] = [
        (source.to_luma8().into(), "8-bit grey", 1),
        (source.to_luma_alpha8().into(), "8-bit grey with alpha", 1),
        (source.to_luma16().into(), "16-bit grey", 1),
        (source.to_rgb16().into(), "16-bit colour", 3),
        (source.to_rgba8().into(), "8-bit colour with alpha", 3),
        (source.to_rgba16().into(), "16-bit colour with alpha", 3),
    ];
    for (picture, kind, channels) in kinds {
        let image = Image::parse("t", &saved(&picture, ImageFormat::Png)).unwrap();
        assert_eq!((&*image.kind(), image.colours().dim()), (kind, (17, 21, channels)));
        let again = through(&image, "t.TIFF").encode(Path::new("t.png")).unwrap();
        assert_eq!(image::load_from_memory(&again).unwrap(), picture, "{kind}");
    }
}

#[test]
fn whole_numbers_are_rounded_and_clipped_and_floats_are_not() {
    let values = Array3::from_shape_vec((1, 3, 1), vec![-7.25, 99.625, 300.5]).unwrap();
    let image = Image::grey(Array2::zeros((1, 3))).with_colours(values.view()).unwrap();
    assert_eq!(through(&image, "t.png").colours().as_slice().unwrap(), [0.0, 100.0, 255.0]);
    let floats = through(&image, "t.npy");
    assert_eq!(through(&floats, "t.tif").colours(), values);
    let singles =
        Image::parse("t", &saved(&picture().to_rgb32f().into(), ImageFormat::Tiff)).unwrap();
    assert_eq!(through(&singles, "t.tif"), singles);
    let refusal = floats.check_format(Path::new("t.png")).unwrap_err().to_string();
    assert!(refusal.ends_with("cannot hold floating-point grey; write .tif or .npy"), "{refusal}");
}

#[test]
fn a_photograph_is_turned_upright_and_keeps_its_profile() {
    let mut bytes = Vec::new();
    let profile = vec![7; 200];
    let mut encoder = image::codecs::jpeg::JpegEncoder::new(&mut bytes);
    // One EXIF entry: orientation 6, a quarter turn.
    encoder
        .set_exif_metadata(
            b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0".to_vec(),
        )
        .unwrap();
    encoder.set_icc_profile(profile.clone()).unwrap();
    picture().to_rgb8().write_with_encoder(encoder).unwrap();
    let image = Image::parse("t", &bytes).unwrap();
    assert_eq!(image.colours().dim(), (21, 17, 3));
    assert!(through(&image, "t.png") == image);
    assert!(through(&image, "t.tif") == image);
    assert!(image.encode(Path::new("t.jpg")).unwrap().windows(200).any(|window| window == profile));
}

#[test]
fn a_truncated_file_is_refused_wherever_it_ends() {
    for bytes in samples() {
        let whole = Image::parse("t", &bytes).unwrap();
        for len in 0..bytes.len() {
            // A TIFF may end in metadata that nothing needs.
            assert!(Image::parse("t", &bytes[..len]).ok().is_none_or(|image| image == whole));
        }
        assert!(Image::parse("t", &bytes[..bytes.len() * 3 / 4]).is_err());
    }
}

#[test]
fn a_header_above_the_limit_is_refused_before_decoding() {
    let mut jpeg = samples()[1].clone();
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].copy_from_slice(&[0x30, 0, 0x30, 0]);
    assert!(
        Image::parse("t", &jpeg)
            .unwrap_err()
            .to_string()
            .contains("12288 × 12288 pixels, above the limit")
    );
    let cube = as_npy(Array3::<f64>::zeros((3, 8, 8)).view()).unwrap();
    assert!(Image::parse("t", &cube).unwrap_err().to_string().contains("up to 4 channels"));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_gives_an_error_or_an_image(which in 0..5usize, changes in prop::collection::vec(any::<(usize, u8)>(), 1..4)) {
        let mut bytes = samples()[which].clone();
        let len = bytes.len();
        changes.into_iter().for_each(|(at, byte)| bytes[at % len] = byte);
        match Image::parse("t", &bytes) {
            Ok(image) => prop_assert!(!image.colours().is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("t: ")),
        }
    }
}

#[test]
fn a_big_tiff_is_a_tiff() {
    use tiff::encoder::{TiffEncoder, colortype::Gray16};
    let mut bytes = Cursor::new(Vec::new());
    TiffEncoder::new_big(&mut bytes).unwrap().write_image::<Gray16>(2, 1, &[7, 60_000]).unwrap();
    let image = Image::parse("t", bytes.get_ref()).unwrap();
    assert_eq!(image.colours().as_slice().unwrap(), [7.0, 60_000.0]);
}
