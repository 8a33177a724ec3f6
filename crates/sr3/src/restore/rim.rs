//! A frame of unknown pixels round an image, for the light that was blurred in from beyond it.

use ndarray::{Array2, Array3, ArrayView2, s};

use super::observation::Scene;

/// The pixels between the reach of the kernel on one side and that on the other, where the plane wraps round.
const GAP: usize = 4;

/// The image in the top left corner of a periodic plane, of which the rest is missing.
pub(super) struct Rimmed {
    image: Array3<f64>,
    missing: Array2<bool>,
}

impl Rimmed {
    pub fn new(scene: Scene, kernel: ArrayView2<f64>) -> Self {
        let (height, width, channels) = scene.image.dim();
        let longer =
            |len: usize, taps: usize| 2 * sr3_ops::fast_len((len + taps + GAP).div_ceil(2));
        let shape = (longer(height, kernel.nrows()), longer(width, kernel.ncols()));
        let mut image = Array3::zeros((shape.0, shape.1, channels));
        image.slice_mut(s![..height, ..width, ..]).assign(&scene.image);
        let is_missing =
            |(i, j)| i >= height || j >= width || scene.missing.is_some_and(|it| it[(i, j)]);
        Self { image, missing: Array2::from_shape_fn(shape, is_missing) }
    }

    pub fn scene<'a>(&'a self, kernel: ArrayView2<'a, f64>) -> Scene<'a> {
        Scene {
            image: self.image.view(),
            kernel: Some(kernel),
            missing: Some(self.missing.view()),
            periodic: true,
        }
    }
}
