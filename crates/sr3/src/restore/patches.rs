//! A sample of an image's noise, with its correlation in space and across channels: the quietest small
//! patches, each less a quadratic surface.

use ndarray::{Array2, Array3, ArrayView3, Axis, Zip, s};

use super::observation::Scene;

/// Large enough for the grain of a camera or a JPEG, and small enough to fit between edges.
pub(super) const SIDE: usize = 12;
/// The share of the patches that is taken for noise, and the fewest that say anything.
const QUIET_SHARE: f64 = 0.25;
const FEWEST: usize = 8;
/// A patch is left out if more than this share of it is constant or saturated.
const MOST_INERT: f64 = 0.1;
/// Up to this correlation, the rule for white noise loses next to nothing.
const CORRELATED: f64 = 1.5;
/// Gaussian noise has a kurtosis of 3, compressed noise about 4, and textures such as grass and gravel 5.
const MOST_KURTOSIS: f64 = 4.6;
/// Where the error of compression is this share of the patches' deviation, they hold little else.
const COMPRESSED: f64 = 0.9;
/// Noise is faint below this share of the range, which is six levels of 256.
const FAINT: f64 = 0.025;

pub(super) struct Patches {
    /// From the quietest on.
    pub quiet: Vec<Array3<f64>>,
    /// Their mean square.
    pub variance: f64,
    /// That over what their finest detail would give if it were white. It is about the number of pixels
    /// that make one independent one.
    in_space: f64,
    /// The same for the channels, in that detail.
    across_channels: f64,
    /// The variance of the loudest of them over that of one near the quietest.
    spread: f64,
    /// The mean kurtosis of the differences within a patch.
    kurtosis: f64,
}

/// The orthonormal quadratic surfaces on a patch.
fn surfaces() -> Vec<Array2<f64>> {
    let line = ndarray::Array1::linspace(-1.0, 1.0, SIDE);
    let curve = line.pow2() - line.pow2().sum() / SIDE as f64;
    let factors = [ndarray::Array1::ones(SIDE), line, curve].map(|it| &it / it.dot(&it).sqrt());
    let orders = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2)];
    orders
        .map(|(a, b)| Array2::from_shape_fn((SIDE, SIDE), |(i, j)| factors[a][i] * factors[b][j]))
        .into()
}

impl Patches {
    /// From some `parts` of an image, each with its inert samples. None if too few patches have noise.
    pub fn new<'a>(parts: impl Iterator<Item = (Scene<'a>, ArrayView3<'a, bool>)>) -> Option<Self> {
        let surfaces = surfaces();
        let mut all: Vec<(f64, Array3<f64>)> = Vec::new();
        for (scene, inert) in parts {
            let (height, width, _) = scene.image.dim();
            for (i, j) in ndarray::indices((height / SIDE, width / SIDE)) {
                let [rows, columns] = [i, j].map(|k| k * SIDE..(k + 1) * SIDE);
                let place = s![rows.clone(), columns.clone(), ..];
                let inert = inert.slice(place);
                if inert.iter().filter(|&&it| it).count() as f64 > MOST_INERT * inert.len() as f64
                    || scene
                        .missing
                        .is_some_and(|it| it.slice(s![rows, columns]).iter().any(|&it| it))
                {
                    continue;
                }
                let mut patch = scene.image.slice(place).to_owned();
                for mut channel in patch.axis_iter_mut(Axis(2)) {
                    let mut own = channel.to_owned();
                    for surface in &surfaces {
                        let share = Zip::from(&own).and(surface).fold(0.0, |sum, x, y| sum + x * y);
                        own.scaled_add(-share, surface);
                    }
                    channel.assign(&own);
                }
                all.push((mean_square(&patch), patch));
            }
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all.truncate((QUIET_SHARE * all.len() as f64) as usize);
        let count = Some(all.len()).filter(|&count| count >= FEWEST)?;
        let variance = all.iter().map(|it| it.0).sum::<f64>() / count as f64;
        let spread = all[count - 1].0 / all[count / 10].0;
        let quiet = Vec::from_iter(all.into_iter().map(|(_, patch)| patch));

        // Second differences along both axes give white noise 36 times its variance.
        let details =
            Vec::from_iter(quiet.iter().map(|patch| patch.diff(2, Axis(0)).diff(2, Axis(1)) / 6.0));
        let own: f64 = details.iter().map(mean_square).sum();
        let common: f64 =
            details.iter().map(|it| it.sum_axis(Axis(2)).pow2().sum() / it.len() as f64).sum();
        let kurtosis = |patch: &Array3<f64>| {
            let squares = patch.diff(1, Axis(0)).pow2();
            mean_square(&squares) / (squares.sum() / squares.len() as f64).powi(2)
        };
        let kurtosis = quiet.iter().map(kurtosis).sum::<f64>() / count as f64;
        Some(Self {
            kurtosis,
            quiet,
            variance,
            in_space: variance * count as f64 / own,
            across_channels: (common / own).max(1.0),
            spread,
        })
    }

    /// Whether they are correlated noise, and not white noise or texture. The image has this `range`, and its
    /// `compression` has left an error of that deviation.
    ///
    /// Texture is correlated too, but it has edges, and differs from patch to patch, where patches of noise
    /// differ only by chance. A camera's faint noise also varies with the brightness, and so is allowed more.
    /// Loud noise is not, since a mistake would then ruin the picture.
    pub fn are_correlated_noise(&self, range: f64, compression: f64) -> bool {
        if self.in_space < CORRELATED {
            return self.across_channels > CORRELATED;
        }
        let deviation = self.variance.sqrt();
        let is_even = self.in_space > self.spread.powi(4)
            || (deviation < FAINT * range
                && self.in_space * self.across_channels > self.spread.powi(2));
        (is_even && self.kurtosis < MOST_KURTOSIS) || compression > COMPRESSED * deviation
    }
}

fn mean_square(values: &Array3<f64>) -> f64 {
    values.fold(0.0, |sum, value| sum + value * value) / values.len() as f64
}
