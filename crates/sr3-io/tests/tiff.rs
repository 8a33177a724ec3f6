//! What the tags of a TIFF say, in files that `files/make.py` has other programs write.

use std::path::Path;

use ndarray::{Array2, Array3, Axis, array};
use sr3_io::{Error, Image, Reading};

fn read_as(name: &str, reading: Reading) -> Result<Image, Error> {
    reading.image(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name))
}

fn read(name: &str) -> Image {
    read_as(name, Reading::new()).unwrap()
}

fn band(image: &Image, k: usize) -> Array2<f64> {
    image.colours().index_axis(Axis(2), k).to_owned()
}

fn through(image: &Image, name: &str) -> Image {
    Image::parse(name, &image.encode(Path::new(name)).unwrap()).unwrap()
}

fn grey() -> Array2<f64> {
    array![[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]]
}

#[test]
fn extra_samples_say_what_is_alpha() {
    let infrared = read("infrared.tif");
    assert_eq!((infrared.kind(), band(&infrared, 3)), ("8-bit 4-band".into(), grey() * 0.0 + 51.0));
    assert_eq!(through(&infrared, "t.tif"), infrared);
    assert!(infrared.check_format(Path::new("t.png")).is_err());

    let premultiplied = read("premultiplied.tif");
    assert_eq!(through(&premultiplied, "t.tif"), premultiplied);
    assert_eq!(band(&through(&premultiplied, "t.png"), 1), (grey() + 10.0) * 5.0);
}

#[test]
fn floats_follow_the_same_tags_as_whole_numbers() {
    let turned = array![[3.0, 0.0], [4.0, 1.0], [5.0, 2.0]];
    assert_eq!(band(&read("turned_white.tif"), 0), 255.0 - &turned);
    let floats = read("turned_white_float.tif");
    assert_eq!(band(&floats, 0), turned);
    assert_eq!(through(&floats, "t.tif"), floats);
}

#[test]
fn no_data_is_a_gap() {
    assert_eq!(read("no_data.tif").gaps().unwrap(), grey().mapv(|x| x == 4.0));
    let more = read_as("no_data.tif", Reading::new().na("1")).unwrap();
    assert_eq!(more.gaps().unwrap(), grey().mapv(|x| x == 4.0 || x == 1.0));
}

#[test]
fn every_layout_of_samples_is_read() {
    let planes =
        Array3::from_shape_fn((20, 18, 3), |(i, j, k)| ((360 * k + 18 * i + j) % 251) as f64);
    assert_eq!(read("tiled.tif").colours(), planes);
    let palette = read("palette.tif");
    assert_eq!([0, 1, 2].map(|k| band(&palette, k)), [grey(), 2.0 * grey(), 0.0 * grey()]);
    let fax = Array2::from_shape_fn((2, 9), |(i, j)| 255.0 * ((3 * i + j % 3) % 2) as f64);
    assert_eq!(band(&read("fax.tif"), 0), fax);
    // JPEG rounds the colour twice.
    let error = &read("ycbcr.tif").colours() - &array![200.0, 30.0, 90.0];
    assert!(error.iter().all(|error| error.abs() <= 2.0), "{error}");
}

#[test]
fn a_preview_is_passed_over_and_a_stack_is_refused() {
    assert_eq!(band(&read("preview_first.tif"), 0), grey());
    for (name, cause) in [
        ("stack.tif", "a stack of several pages (2)"),
        ("imagej.tif", "a stack of several pages (2)"),
        ("frames.png", "a stack of 2 frames"),
        ("bands.tif", "3 bands that are not marked as colours"),
    ] {
        let message = read_as(name, Reading::new()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
