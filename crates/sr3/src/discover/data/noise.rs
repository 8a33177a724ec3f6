//! The variance of each sample, from high divided differences, which a smooth signal all but misses.

use faer::Mat;

use super::stencil::Weights;
use crate::statistics::median;

/// The order of the differences, which is as high as the stencil is exact.
const ORDER: usize = 8;
/// The median of a squared standard Gaussian.
const MEDIAN_SQUARE: f64 = 0.454_936_423_119_572;
/// The shares of the variance that may be proportional to the squared value.
const PROPORTIONAL_SHARES: [f64; 4] = [0.0, 0.5, 0.9, 0.99];
/// What proportional noise must gain in deviance. It is high, since neighbouring differences overlap.
const PRICE_OF_PROPORTION: f64 = 60.0;
/// A squared difference counts for at most so many variances, so that outliers do not choose the model.
const MOST_SQUARE: f64 = 9.0;
/// Where so many neighbouring squares have a mean above `OUTLYING` variances, which noise alone very
/// seldom gives, that mean is the variance. It disarms outliers, and the jumps of an input.
const NEIGHBOURS: usize = 5;
const OUTLYING: f64 = 12.0;

/// The known values of one variable in one segment.
pub struct Readings {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

pub struct Noise {
    /// The variance of each reading of each segment.
    pub variances: Vec<Vec<f64>>,
    /// The deviation at a value of typical size.
    pub deviation: f64,
}

/// The differences of one segment. There are none if it is too short.
#[derive(Default)]
struct Differences {
    /// Each has the noise's variance as its mean.
    squares: Vec<f64>,
    /// The mean square of the values that each was taken from.
    sizes: Vec<f64>,
}

impl Differences {
    fn new(Readings { times, values }: &Readings, order: usize) -> Self {
        let count = times.len().saturating_sub(order);
        if count == 0 {
            return Self::default();
        }
        let scales =
            Vec::from_iter(times.iter().zip(&times[order..]).map(|(a, z)| (z - a).recip()));
        let mut weights = Mat::full(count, order + 1, 1.0);
        let mut norms = vec![0.0; count];
        for j in 0..=order {
            let column = weights.col_as_slice_mut(j);
            for other in (0..=order).filter(|&other| other != j) {
                let gaps = times[j..].iter().zip(&times[other..]).zip(&scales);
                column.iter_mut().zip(gaps).for_each(|(w, ((a, b), scale))| *w *= (a - b) * scale);
            }
            for (weight, norm) in column.iter_mut().zip(&mut norms) {
                *weight = weight.recip();
                *norm += *weight * *weight;
            }
        }
        let squared = Weights(Mat::from_fn(count, order + 1, |k, j| weights[(k, j)].powi(2)));
        let sizes = squared.sums(&Vec::from_iter(values.iter().map(|value| value * value)));
        let differences = Weights(weights).sums(values);
        Self {
            squares: differences.iter().zip(&norms).map(|(it, norm)| it * it / norm).collect(),
            sizes: sizes.iter().zip(&norms).map(|(size, norm)| size / norm).collect(),
        }
    }
}

/// A variance of `constant + proportional · value²`, and at least `least`.
#[derive(Clone, Copy)]
struct Law {
    constant: f64,
    proportional: f64,
    least: f64,
}

impl Law {
    fn variance(&self, size: f64) -> f64 {
        (self.constant + self.proportional * size).max(self.least)
    }
}

impl Noise {
    /// No variance is below `least`. Some segment has at least two readings.
    pub fn new(segments: &[Readings], least: f64) -> Self {
        let longest = segments.iter().map(|it| it.times.len()).max().unwrap_or(0);
        let order = ORDER.min(longest - 1);
        let differences = Vec::from_iter(segments.iter().map(|it| Differences::new(it, order)));
        let all = || differences.iter().flat_map(|it| it.squares.iter().zip(&it.sizes));
        let typical = all().map(|(_, size)| size).sum::<f64>() / all().count() as f64;

        let fitted = PROPORTIONAL_SHARES.map(|share| {
            let unit = Law { constant: 1.0 - share, proportional: share / typical, least: 0.0 };
            let mut ratios =
                Vec::from_iter(all().map(|(square, &size)| square / unit.variance(size)));
            let scale = median(&mut ratios) / MEDIAN_SQUARE;
            let law = Law {
                constant: scale * unit.constant,
                proportional: scale * unit.proportional,
                least,
            };
            let deviance = |(square, &size): (&f64, &f64)| {
                law.variance(size).ln() + (square / law.variance(size)).min(MOST_SQUARE)
            };
            (law, all().map(deviance).sum::<f64>() + PRICE_OF_PROPORTION * f64::from(share > 0.0))
        });
        let (law, _) =
            fitted.into_iter().fold(fitted[0], |best, it| if it.1 < best.1 { it } else { best });

        let of_segment = |(readings, Differences { squares, sizes }): (&Readings, &Differences)| {
            let of_reading = |(sample, value): (usize, &f64)| {
                let Some(last) = squares.len().checked_sub(1) else {
                    return law.variance(value * value);
                };
                // The difference that is centred so many samples after the first neighbour.
                let at =
                    |k: usize| (sample + k).saturating_sub(order / 2 + NEIGHBOURS / 2).min(last);
                let variance = law.variance(sizes[at(NEIGHBOURS / 2)]);
                let local =
                    (0..NEIGHBOURS).map(|k| squares[at(k)]).sum::<f64>() / NEIGHBOURS as f64;
                if local > OUTLYING * variance { local } else { variance }
            };
            readings.values.iter().enumerate().map(of_reading).collect()
        };
        Self {
            variances: segments.iter().zip(&differences).map(of_segment).collect(),
            deviation: Law { least: 0.0, ..law }.variance(typical).sqrt(),
        }
    }
}

/// The variance that rounding gives, if it shows as readings that repeat. Such readings would otherwise
/// pass for exact ones.
pub fn of_rounding(segments: &[Readings]) -> f64 {
    let steps =
        || segments.iter().flat_map(|it| it.values.windows(2)).map(|it| (it[1] - it[0]).abs());
    match steps().filter(|&step| step > 0.0).min_by(f64::total_cmp) {
        Some(resolution) if steps().any(|step| step == 0.0) => resolution * resolution / 12.0,
        _ => 0.0,
    }
}
