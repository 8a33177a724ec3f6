//! The narrowest weak form: Σ aⱼxⱼ = Σ bⱼẋⱼ over each window of five samples.

use faer::Mat;

use crate::discover::constants::WINDOW;

/// A row for each window, with a weight for each of its samples.
pub struct Weights(pub Mat<f64>);

/// With bⱼ ∝ 1/∏ₖ(tⱼ − tₖ)², Σb = 1 and aⱼ = 2bⱼ Σₖ 1/(tⱼ − tₖ), the identity holds for polynomials up to
/// degree 8, on uneven times too. It is the divided difference on doubled nodes.
pub struct Stencil {
    /// A, for the states.
    pub difference: Weights,
    /// B, for their derivatives.
    pub mean: Weights,
}

impl Stencil {
    pub fn new(times: &[f64]) -> Self {
        let mut difference = Mat::zeros(times.len() + 1 - WINDOW, WINDOW);
        let mut mean = difference.clone();
        for (k, window) in times.windows(WINDOW).enumerate() {
            let span = window[WINDOW - 1] - window[0];
            let mut products = [1.0; WINDOW];
            let mut sums = [0.0; WINDOW];
            for j in 0..WINDOW {
                for other in 0..j {
                    // In units of the span, so that the products stay in range.
                    let inverse = span / (window[j] - window[other]);
                    products[j] *= inverse * inverse;
                    products[other] *= inverse * inverse;
                    sums[j] += inverse;
                    sums[other] -= inverse;
                }
            }
            let total: f64 = products.iter().sum();
            for j in 0..WINDOW {
                mean[(k, j)] = products[j] / total;
                difference[(k, j)] = 2.0 * mean[(k, j)] * sums[j] / span;
            }
        }
        Self { difference: Weights(difference), mean: Weights(mean) }
    }
}

impl Weights {
    /// The weight of the `j`-th sample in each window.
    #[inline(always)]
    pub fn of(&self, j: usize) -> &[f64] {
        self.0.col_as_slice(j)
    }

    /// Adds `factor` times each window's weighted sum of `samples` to `windows`.
    pub fn add_sums(&self, factor: f64, samples: &[f64], windows: &mut [f64]) {
        for j in 0..self.0.ncols() {
            let terms = self.of(j).iter().zip(&samples[j..]);
            windows
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, (weight, x))| *sum += factor * weight * x);
        }
    }

    pub fn sums(&self, samples: &[f64]) -> Vec<f64> {
        let mut windows = vec![0.0; self.0.nrows()];
        self.add_sums(1.0, samples, &mut windows);
        windows
    }

    /// The transpose of [`sums`](Self::sums).
    pub fn spread(&self, windows: &[f64]) -> Vec<f64> {
        let mut samples = vec![0.0; windows.len() + self.0.ncols() - 1];
        for j in 0..self.0.ncols() {
            let terms = self.of(j).iter().zip(windows);
            samples[j..].iter_mut().zip(terms).for_each(|(sum, (weight, x))| *sum += weight * x);
        }
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_identity_holds_up_to_degree_eight_on_uneven_times() {
        let times = [-0.9, -0.5, -0.45, 0.1, 0.3, 0.8, 1.0];
        let Stencil { difference, mean } = Stencil::new(&times);
        for degree in 0..=9 {
            let mut left = difference.sums(&times.map(|t| t.powi(degree)));
            mean.add_sums(-f64::from(degree), &times.map(|t| t.powi(degree - 1)), &mut left);
            assert_eq!(left.iter().all(|gap| gap.abs() < 1e-13), degree <= 8, "{degree}");
        }
    }
}
