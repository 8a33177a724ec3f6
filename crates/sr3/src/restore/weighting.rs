//! How residuals are weighed when λ is chosen under a blur.
//!
//! Plain residuals judge the blurred image, which hides both the detail that too large a λ costs and
//! the noise that too small a one lets in. Partly undoing the blur first brings the score close to
//! the error of the sharp image (Ramani, Liu, Rosen, Nielsen and Fessler, 2012).

use sr3_ops::PlaneFilter;

use super::layout::Layout;
use super::observation::Observation;

/// The share of the blur's power below which a frequency is magnified no further. A lower one
/// would see more of the image, through more noise.
const FLOOR: f64 = 0.01;

pub(super) struct ResidualWeighting {
    /// The rows and the columns at each edge that are left out.
    margin: (usize, usize),
    filter: PlaneFilter,
}

impl ResidualWeighting {
    pub fn new(data: &Observation, kernel: (usize, usize)) -> Self {
        let Layout { height, width, periodic, .. } = data.layout;
        // Light from beyond the edge has been blurred in, which no boundary rule can fit.
        let margin =
            |taps: usize, len: usize| if periodic { 0 } else { (taps * 3 / 4).min(len / 4) };
        let filter = data.layout.filter();
        Self { margin: (margin(kernel.0, height), margin(kernel.1, width)), filter }
    }

    /// The `errors` away from the edges, with the blur partly undone.
    pub fn apply(&mut self, data: &Observation, mut errors: Vec<f64>) -> Vec<f64> {
        let Layout { height, channels, width, .. } = data.layout;
        let (rows, columns) = self.margin;
        data.mask(&mut errors);
        for (at, row) in errors.chunks_exact_mut(width).enumerate() {
            let columns =
                if (rows..height - rows).contains(&(at / channels)) { columns } else { width };
            row[..columns].fill(0.0);
            row[width - columns..].fill(0.0);
        }
        if let Some(spectrum) = &data.spectrum {
            self.filter.apply(&mut errors, |j, gains| {
                for (gain, power) in gains.iter_mut().zip(&spectrum[j * height..]) {
                    *gain = (FLOOR / (power / spectrum[0] + FLOOR)).sqrt();
                }
            });
        }
        errors
    }
}
