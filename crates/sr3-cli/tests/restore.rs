//! `sr3 restore`.

mod common;

use std::path::Path;

use common::*;
use sr3::ndarray::Array2;
use sr3_io::Image;

fn truth() -> Array2<f64> {
    Array2::from_shape_fn((24, 31), |(i, j)| if i < 12 && j < 20 { 200.0 } else { 40.0 })
}

fn png(samples: Array2<f64>) -> Vec<u8> {
    Image::grey(samples).encode(Path::new("t.png")).unwrap()
}

fn folder() -> Folder {
    let folder = Folder::with(&[
        ("zero.csv", "1,-1\n"),
        ("shift.csv", "0,0,1\n"),
        ("text.png", "not a picture"),
    ]);
    let grain = Array2::from_shape_fn((24, 31), |(i, j)| 12.0 * ((i * 31 + j).pow(2) as f64).sin());
    folder.write("clean.png", png(truth()));
    folder.write("noisy.png", png(truth() + grain));
    folder
}

fn error(folder: &Folder, name: &str, expected: &Array2<f64>) -> f64 {
    let image = Image::parse(name, &folder.bytes(name)).unwrap();
    let squares = image.colours().into_iter().zip(expected).map(|(a, b)| (a - b).powi(2));
    (squares.sum::<f64>() / expected.len() as f64).sqrt()
}

#[test]
fn it_denoises_with_no_options() {
    let folder = folder();
    let result = folder.json("restore noisy.png -o out.png --plot p.svg");
    assert!(
        result["kappa"] == "inf" && result["converged"] == true && result["objective"].is_f64()
    );
    assert!(error(&folder, "out.png", &truth()) < 0.3 * error(&folder, "noisy.png", &truth()));
    assert!(folder.read("p.svg").contains("The search for λ"));
    assert_eq!(folder.json("restore noisy.png --lambda 3")["kappa"], 1.0);
    assert_eq!(folder.run("restore noisy.png --lambda 30 --max-iter 2 -o cut.npy").status, 3);
    assert!(error(&folder, "cut.npy", &truth()) < 20.0);
}

#[test]
fn a_kernel_is_convolved_about_its_centre() {
    let folder = folder();
    // This kernel moves an image one pixel to the right, so undoing it moves it to the left.
    folder
        .json("restore clean.png --kernel shift.csv --boundary periodic --lambda 1e-6 -o out.npy");
    let moved = Array2::from_shape_fn((24, 31), |(i, j)| truth()[(i, (j + 1) % 31)]);
    assert!(error(&folder, "out.npy", &moved) < 1e-3);
}

#[test]
fn a_mask_marks_what_is_missing_unless_the_image_says_otherwise() {
    let folder = folder();
    let hole = Array2::from_shape_fn((24, 31), |(i, j)| f64::from((3..6).contains(&i) && j < 15));
    folder.write("holed.png", png(truth() * (1.0 - &hole)));
    folder.write("missing.png", png(255.0 * &hole));
    folder.write("known.npy", sr3_io::as_npy((1.0 - &hole).view()).unwrap());
    for (mask, is_noted) in
        [("missing.png", false), ("known.npy", true), ("known.npy --mask-marks known", false)]
    {
        let run = folder.run(&format!("restore holed.png --mask {mask} -o out.png"));
        assert!(run.status == 0 && error(&folder, "out.png", &truth()) < 0.5, "{mask}");
        assert_eq!(run.stderr.contains("--mask-marks"), is_noted);
    }
}

#[test]
fn bad_input_is_named_and_no_file_is_touched() {
    let folder = folder();
    folder.write("cut.png", &folder.bytes("noisy.png")[..200]);
    folder.write("small.png", png(Array2::eye(5)));
    folder.write("nan.npy", sr3_io::as_npy(truth().mapv(|x| (x - 100.0).sqrt()).view()).unwrap());
    let cases = [
        ("text.png", 1, "not a PNG"),
        ("cut.png", 1, "truncated"),
        ("nan.npy", 1, "row 0, column 20"),
        ("noisy.png --blur gaussian:4", 1, "larger than the image"),
        ("noisy.png --kernel zero.csv", 1, "sums to zero"),
        ("noisy.png --mask small.png", 1, "the mask has 5 rows"),
        ("noisy.png --blur box:3", 2, "gaussian:SIGMA"),
        ("noisy.png --blur gaussian:0", 2, "above 0"),
        ("noisy.png --penalty l0 --kappa inf", 2, "finite κ"),
        ("noisy.png --penalty tv", 2, "each term alone"),
    ];
    for (options, status, words) in cases {
        folder.refuses_to_write(&format!("restore {options}"), "kept.tif", status, words);
    }
    folder.refuses("restore noisy.png", 2, "must end in .png");
}

#[test]
fn a_clean_picture_is_not_called_denoised() {
    let folder = Folder::with_examples();
    assert!(folder.run("restore noisy.png").stdout.contains("denoised"));
    let report = folder.run("restore scratches.png").stdout;
    assert!(report.contains("next to no noise") && !report.contains("denoised"), "{report}");
    folder.refuses_to_write("restore noisy.png --strength 2 --lambda 1", "o.png", 2, "--lambda");
    folder.refuses_to_write("restore noisy.png --strength -1", "o.png", 2, "the strength must be");
}
