//! What one round hands to the next.

use faer::Mat;

use crate::discover::constants::{LEAST_MODEL_ERROR, LEAST_NOISE};
use crate::discover::data::{Samples, Summary};

/// A model, and the states and the errors that go with it.
#[derive(Clone, Default)]
pub struct Estimate {
    /// One for each unknown of the library.
    pub coefficients: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// x̂ for each segment, with the inputs and the time.
    pub points: Vec<Mat<f64>>,
    pub equations: Vec<Equation>,
    /// A model error that shows only in all equations together, as a share of each derivative.
    pub systematic: f64,
    /// τ, by which correlated residuals inflate χ².
    pub inflation: f64,
    /// χ² + ln det C.
    pub deviance: f64,
    pub rounds: usize,
    pub converged: bool,
    /// The unknowns that are significant, but were left out as negligible.
    pub negligible: Vec<usize>,
    pub rivals: Vec<Rival>,
}

/// The sizes of one equation's parts.
#[derive(Clone, Copy)]
pub struct Equation {
    /// The root mean square of the derivative, from the noisy samples and from the model.
    pub measured_speed: f64,
    pub speed: f64,
    /// The variance of the model error that its own residuals show, and the least that is worth telling.
    pub own_error: f64,
    pub least_error: f64,
    /// The root mean square of δ.
    pub truncation: f64,
}

/// Other terms, which would serve about as well as some that were chosen. Both are lists of unknowns.
#[derive(Clone)]
pub struct Rival {
    pub chosen: Vec<usize>,
    pub others: Vec<usize>,
}

impl Equation {
    /// q, under this `systematic` error.
    pub fn model_error(&self, systematic: f64) -> f64 {
        self.own_error.max((systematic * self.measured_speed).powi(2))
    }

    /// The part of that which the data has shown.
    pub fn shown_error(&self, systematic: f64) -> f64 {
        (self.model_error(systematic) - self.least_error).max(0.0)
    }
}

impl Estimate {
    /// The states as they were measured, and no terms: all of each derivative is model error.
    pub fn start(samples: &Samples) -> Self {
        let equation = |&Summary { deviation, noise, speed, .. }: &Summary| Equation {
            measured_speed: speed,
            speed,
            own_error: speed * speed,
            least_error: LEAST_MODEL_ERROR * ((noise / deviation).max(LEAST_NOISE) * speed).powi(2),
            truncation: 0.0,
        };
        Self {
            points: samples.segments.iter().map(|segment| segment.values.clone()).collect(),
            equations: samples.summaries[..samples.states].iter().map(equation).collect(),
            inflation: 1.0,
            ..Self::default()
        }
    }

    pub fn support(&self) -> Vec<usize> {
        (0..self.coefficients.len()).filter(|&j| self.coefficients[j] != 0.0).collect()
    }

    pub fn model_errors(&self) -> Vec<f64> {
        self.equations.iter().map(|equation| equation.model_error(self.systematic)).collect()
    }

    /// Whether each model error is within this `factor` of what it was in an `earlier` estimate.
    pub fn has_settled(&self, earlier: &Self, factor: f64) -> bool {
        let mut ratios =
            self.model_errors().into_iter().zip(earlier.model_errors()).map(|(a, b)| a / b);
        ratios.all(|ratio| (factor.recip()..factor).contains(&ratio))
    }
}
