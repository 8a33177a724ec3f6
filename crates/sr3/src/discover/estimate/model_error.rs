//! The variance q of what no term of the library explains in one equation.

use faer::Mat;
use sr3_ops::linalg::{Band, norm_squared};

use super::covariance;
use super::weak_form::WeakForm;

/// About so many windows are read, from all along the data. They fix q far better than its steps do.
const MOST_WINDOWS: usize = 1 << 16;
/// A gain in deviance that chance gives in about one equation of a thousand.
const CHANCE: f64 = 9.0;
/// The factor between two values that are tried.
const STEP: f64 = 3.0;
/// The shares of a step that then find q to within a tenth.
const REFINEMENTS: [f64; 3] = [0.5, 0.25, 0.125];
/// The factor that q may move by in one round; far above its floor, it may go half of the way there. The
/// states are denoised only as far as q allows, so a gradual fall keeps them from an early, wrong model.
const REACH: f64 = 1e4;

/// The likelihood of one equation's residuals, whatever the others' are.
pub struct Likelihood<'a> {
    parts: Vec<Part<'a>>,
    /// What makes up for the degrees of freedom that the fit has taken from the residuals.
    correction: f64,
}

struct Part<'a> {
    residuals: &'a [f64],
    without_error: Band,
    of_error: Band,
}

impl<'a> Likelihood<'a> {
    /// There is a matrix of `residuals` for each of the `forms`, from a fit of so many `terms`.
    pub fn new(
        forms: &[WeakForm],
        residuals: &'a [Mat<f64>],
        equation: usize,
        terms: usize,
    ) -> Self {
        let windows: usize = residuals.iter().map(Mat::nrows).sum();
        let read = forms.iter().zip(residuals).step_by(windows.div_ceil(MOST_WINDOWS));
        let parts = read.map(|(form, residuals)| Part {
            residuals: residuals.col_as_slice(equation),
            without_error: form.covariance(equation..equation + 1, &[0.0]),
            of_error: covariance::of_model_error(form.segment),
        });
        Self { parts: parts.collect(), correction: windows as f64 / (windows - terms) as f64 }
    }

    /// rᵀC⁻¹r + ln det C.
    fn deviance(&self, variance: f64) -> f64 {
        let of_part = |part: &Part| {
            let factor = part
                .without_error
                .plus(variance, &part.of_error)
                .cholesky(covariance::DAMPINGS[0])?;
            let mut whitened = part.residuals.to_vec();
            factor.solve_lower(&mut whitened);
            Some(self.correction * norm_squared(&whitened) + factor.ln_determinant())
        };
        self.parts.iter().map(of_part).sum::<Option<f64>>().unwrap_or(f64::INFINITY)
    }

    /// The likeliest variance within reach of the `present` one, or else the least within reach and not
    /// below `floor`, if that fits nearly as well.
    pub fn next_variance(&self, present: f64, floor: f64) -> f64 {
        let at = |variance: f64| Point { variance, deviance: self.deviance(variance) };
        let reach = REACH.max((present / floor).sqrt());
        // The deviance has one minimum, so it is walked to from below, where it most often is.
        let lowest = at((present / reach).max(floor));
        let mut best = lowest;
        while best.variance < present * reach {
            let next = at(best.variance * STEP);
            if next.deviance >= best.deviance {
                break;
            }
            best = next;
        }
        if lowest.deviance <= best.deviance + CHANCE {
            return lowest.variance;
        }
        for factor in REFINEMENTS.map(|power| STEP.powf(power)) {
            let around = [best.variance / factor, best.variance * factor].into_iter().map(at);
            best = around.into_iter().find(|it| it.deviance < best.deviance).unwrap_or(best);
        }
        // Within one standard error it stays, so that the rounds can end.
        if self.deviance(present) <= best.deviance + 1.0 { present } else { best.variance }
    }
}

#[derive(Clone, Copy)]
struct Point {
    variance: f64,
    deviance: f64,
}
