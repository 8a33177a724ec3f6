//! The samples that carry no noise: constant areas such as a border, and saturated ones.

use ndarray::{Array3, ArrayView3, Axis};

use super::observation::Scene;

/// So many equal samples in a row or a column do not come about in noise.
const RUN: usize = 8;
/// An extreme value is the end of the sensor's range if at least this share of the samples has it.
const SATURATED: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Clipping {
    /// The values at which an image is clipped, or else NaN.
    limits: [f64; 2],
    /// From its least sample to its greatest.
    pub range: f64,
}

impl Clipping {
    pub fn of(scene: Scene) -> Self {
        let ends = scene.ends();
        let count = |end: f64| scene.fold(0, |count: usize, x| count + usize::from(x == end));
        let is_limit =
            |end| count(end) as f64 > (SATURATED * scene.image.len() as f64).max(RUN as f64);
        Self {
            limits: ends.map(|end| if is_limit(end) { end } else { f64::NAN }),
            range: ends[1] - ends[0],
        }
    }

    /// Which samples of a `part` of that image are clipped or constant.
    pub fn inert(self, part: ArrayView3<f64>) -> Array3<bool> {
        let mut inert = part.mapv(|x| self.limits.contains(&x));
        for axis in [Axis(0), Axis(1)] {
            for (values, mut marks) in part.lanes(axis).into_iter().zip(inert.lanes_mut(axis)) {
                let mut start = 0;
                for end in 1..=values.len() {
                    if end == values.len() || values[end] != values[start] {
                        if end - start >= RUN {
                            (start..end).for_each(|k| marks[k] = true);
                        }
                        start = end;
                    }
                }
            }
        }
        inert
    }
}
