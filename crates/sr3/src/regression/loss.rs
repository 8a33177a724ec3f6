//! How a prediction is compared with its target.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// The loss of one row, as a function of the linear predictor u and the target b.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// ½(u − b)².
    #[default]
    Squared,
    /// log(1 + eᵘ) − bu, for a target with two classes.
    Logistic,
    /// eᵘ − bu, for counts.
    Poisson,
}

/// log(1 + eᵘ), without overflow.
fn softplus(u: f64) -> f64 {
    u.max(0.0) + (-u.abs()).exp().ln_1p()
}

impl Loss {
    /// The expected target.
    pub(crate) fn mean(self, u: f64) -> f64 {
        match self {
            Self::Squared => u,
            Self::Logistic => 1.0 / (1.0 + (-u).exp()),
            Self::Poisson => u.exp(),
        }
    }

    /// The predictor whose expected target is `mean`. It stays finite at the ends of the range.
    pub(crate) fn link(self, mean: f64) -> f64 {
        match self {
            Self::Squared => mean,
            Self::Logistic => (mean / (1.0 - mean)).ln().clamp(-30.0, 30.0),
            Self::Poisson => mean.max(1e-100).ln(),
        }
    }

    /// The loss itself.
    pub(crate) fn value(self, b: f64, u: f64) -> f64 {
        match self {
            Self::Squared | Self::Logistic => 0.5 * self.deviance(b, u),
            Self::Poisson => u.exp() - b * u,
        }
    }

    /// Minus the loss's slope, and its curvature.
    pub(crate) fn derivatives(self, b: f64, u: f64) -> (f64, f64) {
        match self {
            Self::Squared => (b - u, 1.0),
            Self::Logistic => {
                // Both chances come from the smaller, so that neither cancels.
                let odds = (-u.abs()).exp();
                let (likely, unlikely) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
                let (yes, no) = if u > 0.0 { (likely, unlikely) } else { (unlikely, likely) };
                (b * no - (1.0 - b) * yes, yes * no)
            }
            Self::Poisson => (b - u.exp(), u.exp()),
        }
    }

    /// Twice the loss above that of a perfect prediction.
    pub(crate) fn deviance(self, b: f64, u: f64) -> f64 {
        match self {
            Self::Squared => (b - u) * (b - u),
            Self::Logistic => 2.0 * softplus(if b > 0.5 { -u } else { u }),
            Self::Poisson if b == 0.0 => 2.0 * u.exp(),
            Self::Poisson => {
                let excess = u - b.ln();
                2.0 * b * (excess.exp_m1() - excess)
            }
        }
    }

    /// The constant that is best added to the predictors `u`, for these `(weight, b)`.
    pub(crate) fn best_shift(
        self,
        rows: impl Iterator<Item = (f64, f64)> + Clone,
        u: &[f64],
    ) -> f64 {
        let (mass, total) = rows
            .clone()
            .fold((0.0, 0.0), |sums, (weight, b)| (sums.0 + weight, sums.1 + weight * b));
        let (least, most) = u
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &u| (u.min(low), u.max(high)));
        // Newton's method, held within a bracket.
        let level = self.link(total / mass);
        let (mut low, mut high) = (level - most, level - least);
        let mut shift = level.clamp(low.min(high), high.max(low));
        for _ in 0..100 {
            let (pull, curvature) =
                rows.clone().zip(u).fold((0.0, 0.0), |sums, ((weight, b), u)| {
                    let (pull, curvature) = self.derivatives(b, u + shift);
                    (sums.0 + weight * pull, sums.1 + weight * curvature)
                });
            *(if pull > 0.0 { &mut low } else { &mut high }) = shift;
            let step = pull / curvature;
            if pull == 0.0 || step.abs().min(high - low) <= 1e-13 * (1.0 + shift.abs()) {
                break;
            }
            // Far from the root of an exponential, every Newton step has length 1.
            let is_sound =
                (low..=high).contains(&(shift + step)) && (step.abs() < 0.9 || high - low < 8.0);
            shift = if is_sound { shift + step } else { low.midpoint(high) };
        }
        shift
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Squared => "squared",
            Self::Logistic => "logistic",
            Self::Poisson => "poisson",
        })
    }
}

impl FromStr for Loss {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut all = [Self::Squared, Self::Logistic, Self::Poisson].into_iter();
        all.find(|loss| text.eq_ignore_ascii_case(&loss.to_string())).ok_or_else(|| {
            Error::Setting(format!("the loss '{text}' is not squared, logistic or poisson"))
        })
    }
}
