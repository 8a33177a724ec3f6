//! The image problems that are measured.

use anyhow::Result;
use ndarray::{Array2, Axis};
use sr3::ops::{Boundary, Convolution, Operator};

use crate::designs::{Draws, real_data};

/// λ and κ of the paper's deblurring.
pub const LAMBDA: f64 = 0.075;
pub const KAPPA: f64 = 0.25;

/// `camera.png` on 0–255 and its name, or without the real data a drawing of the same size.
pub fn picture() -> Result<(Array2<f64>, &'static str)> {
    if let Some(path) = real_data("camera.png") {
        return Ok((
            sr3_io::Image::read(&path)?.colours().index_axis(Axis(2), 0).to_owned(),
            "camera",
        ));
    }
    let shade = |(i, j): (usize, usize)| {
        let y = i as f64 - 256.0;
        let x = j as f64 - 256.0;
        let stripes = if i > 400 { 30.0 * (x * x / 900.0).sin() } else { 0.0 };
        let disc = if x.hypot(y + 40.0) < 130.0 { 70.0 } else { 0.0 };
        let square = if x.abs().max((y + 40.0).abs()) < 45.0 { -120.0 } else { 0.0 };
        120.0 + 0.15 * x + stripes + disc + square
    };
    Ok((Array2::from_shape_fn((512, 512), shade), "drawing"))
}

/// The paper's 7 × 7 Gaussian of σ = 2, scaled to sum to 1.
pub fn kernel() -> Array2<f64> {
    let taps = Array2::from_shape_fn((7, 7), |(i, j)| {
        (-((i as f64 - 3.0).powi(2) + (j as f64 - 3.0).powi(2)) / 8.0).exp()
    });
    &taps / taps.sum()
}

pub fn convolution(image: &Array2<f64>) -> Result<Convolution> {
    Ok(Convolution::new(image.shape(), kernel().view(), Boundary::Periodic)?)
}

/// `image` under that kernel, with periodic edges.
pub fn blurred(image: &Array2<f64>) -> Result<Array2<f64>> {
    let samples = image.iter().copied().collect::<Vec<_>>();
    let mut out = vec![0.0; image.len()];
    convolution(image)?.apply(&samples, &mut out);
    Ok(Array2::from_shape_vec(image.dim(), out)?)
}

pub fn with_noise(image: &Array2<f64>, deviation: f64) -> Array2<f64> {
    image + Draws::new(0).gaussian(image.nrows(), image.ncols()) * deviation
}
