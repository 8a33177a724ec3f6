//! log Σₖ exp uₖ − u of the row's class: several classes, with a linear predictor for each.

use faer::{Mat, MatRef};
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::agreement::Agreement;
use super::expansion::{Coupling, Curvature, Expansion, LEAST_SHARE};
use super::interface::Family;
use super::logistic::ln_1p;
use super::response::{Response, Target};
use crate::Error;

pub struct Multinomial;

/// The probabilities of one row, in a form that keeps the digits of 1 − p for its likeliest class.
struct Softmax {
    likeliest: usize,
    largest: f64,
    /// The odds of all other classes against that one.
    rest: f64,
}

impl Softmax {
    /// Of these linear `predictors`. `record` is given each class's odds against the likeliest.
    #[inline]
    fn new(
        predictors: impl Iterator<Item = f64> + Clone,
        mut record: impl FnMut(usize, f64),
    ) -> Self {
        let larger =
            |best: (usize, f64), own: (usize, f64)| if own.1 > best.1 { own } else { best };
        let (likeliest, largest) = predictors.clone().enumerate().fold((0, f64::MIN), larger);
        let mut rest = 0.0;
        for (class, u) in predictors.enumerate() {
            let odds = (u - largest).exp();
            record(class, odds);
            rest += if class == likeliest { 0.0 } else { odds };
        }
        Self { likeliest, largest, rest }
    }

    /// −log p of the class with the predictor `u`.
    fn surprise(&self, u: f64) -> f64 {
        self.largest - u + ln_1p(self.rest)
    }
}

fn predictors_of(response: &Response, u: &[f64], row: usize) -> impl Iterator<Item = f64> + Clone {
    u[row..].iter().step_by(response.y.len()).copied()
}

/// The first class that none of the rows has.
fn absent_class(response: &Response) -> Option<usize> {
    let mut is_present = vec![false; response.target.classes.len()];
    response.rows.iter().for_each(|&i| is_present[response.y[i] as usize] = true);
    is_present.iter().position(|is_present| !is_present)
}

impl Family for Multinomial {
    fn name(&self) -> &'static str {
        "multinomial"
    }

    fn has_classes(&self) -> bool {
        true
    }

    fn predictors(&self, target: &Target) -> usize {
        target.classes.len()
    }

    fn degeneracy(&self, response: &Response) -> Option<String> {
        let Target { name, classes, .. } = response.target;
        if classes.len() < 2 {
            return Some(format!(
                "the multinomial loss needs several classes, but '{name}' has only one"
            ));
        }
        absent_class(response).map(|class| format!("'{name}' lacks the class '{}'", classes[class]))
    }

    fn check_fold(&self, training: &Response) -> Result<(), Error> {
        let Some(class) = absent_class(training) else { return Ok(()) };
        let target = &training.target;
        let is_member = |&i: &usize| training.weight(i) > 0.0 && training.y[i] as usize == class;
        let members: Vec<usize> = (0..training.y.len()).filter(is_member).collect();
        let first = target.describe_row(members[0]);
        let rows = match members.len() {
            1 => format!("it has only {first}"),
            count => format!("one fold holds out all its {count} rows, from {first} on"),
        };
        Err(Error::Data(format!(
            "the class '{}' of '{}' is too small for the folds: {rows}; merge it with another, leave it out, or give λ",
            target.classes[class], target.name
        )))
    }

    /// The mean of a class fixes its variance.
    fn dispersion(&self, _observed: f64) -> f64 {
        1.0
    }

    fn deviance_of_row(&self, response: &Response, u: &[f64], row: usize) -> f64 {
        let own = u[response.y[row] as usize * response.y.len() + row];
        2.0 * Softmax::new(predictors_of(response, u, row), |_, _| {}).surprise(own)
    }

    fn expand(&self, response: &Response, u: &[f64]) -> Expansion {
        let rows = response.y.len();
        let mut deviance = 0.0;
        let mut residuals = vec![0.0; u.len()];
        let mut diagonal = vec![0.0; u.len()];
        let mut factors = vec![0.0; u.len()];
        let mut odds = vec![0.0; u.len() / rows];
        for &i in &response.rows {
            let weight = response.weight(i);
            let root = weight.sqrt();
            let own = response.y[i] as usize;
            let softmax = Softmax::new(predictors_of(response, u, i), |k, it| odds[k] = it);
            deviance += 2.0 * weight * softmax.surprise(u[own * rows + i]);
            let share = 1.0 / (1.0 + softmax.rest);
            for (class, odds) in odds.iter().enumerate() {
                let yes = odds * share;
                let no = if class == softmax.likeliest { softmax.rest * share } else { 1.0 - yes };
                let residual = if class == own { no } else { -yes };
                let at = class * rows + i;
                residuals[at] = weight * residual;
                diagonal[at] = weight * (yes * no).max(LEAST_SHARE * residual.abs());
                factors[at] = root * yes;
            }
        }
        let coupling = Coupling::WithinRows { factors, rows };
        Expansion { deviance, residuals, curvature: Curvature { diagonal, coupling } }
    }

    /// By Newton's method with halving, in which the last intercept stands still.
    fn best_intercepts(&self, response: &Response, u: &[f64]) -> Vec<f64> {
        /// Where the classes can be separated, a step gains only a factor of e.
        const MOST_STEPS: usize = 200;
        let rows = response.y.len();
        let classes = u.len() / rows;
        let expand_at = |intercepts: &[f64]| {
            let shifted = u.chunks_exact(rows).zip(intercepts);
            let shifted = shifted.flat_map(|(u, intercept)| u.iter().map(move |u| u + intercept));
            self.expand(response, &Vec::from_iter(shifted))
        };
        let sums = |values: &[f64]| {
            Vec::<f64>::from_iter(values.chunks_exact(rows).map(|it| it.iter().sum()))
        };
        let mut intercepts = vec![f64::MIN_POSITIVE; classes];
        response
            .rows
            .iter()
            .for_each(|&i| intercepts[response.y[i] as usize] += response.weight(i));
        intercepts.iter_mut().for_each(|total| *total = total.ln());
        let mut at = expand_at(&intercepts);
        for _ in 0..MOST_STEPS {
            let Coupling::WithinRows { factors, .. } = &at.curvature.coupling else { break };
            let products: Mat<f64> =
                linalg::gram(MatRef::from_column_major_slice(factors, rows, classes));
            let diagonal = sums(&at.curvature.diagonal);
            let entry = |k: usize, l: usize| if k == l { diagonal[k] } else { -products[(k, l)] };
            let mut factor = GrowingCholesky::default();
            factor.extend(&Vec::from_iter(0..classes - 1), &entry);
            let slopes = &sums(&at.residuals)[..classes - 1];
            let mut step = slopes.to_vec();
            factor.solve(&mut step);
            if f64::dot(&step, slopes) <= 1e-24 * at.deviance {
                break;
            }
            let tried = (0..40).map(|halvings| {
                let mut next = intercepts.clone();
                f64::axpy(0.5f64.powi(halvings), &step, &mut next[..classes - 1]);
                (expand_at(&next), next)
            });
            let most = at.deviance * (1.0 + 1e-13);
            let Some(better) = tried.into_iter().find(|(next, _)| next.deviance <= most) else {
                break;
            };
            (at, intercepts) = better;
        }
        let mean = intercepts.iter().sum::<f64>() / classes as f64;
        intercepts.iter().map(|intercept| intercept - mean).collect()
    }

    fn to_means(&self, u: &mut [f64]) {
        let Softmax { largest, rest, .. } = Softmax::new(u.iter().copied(), |_, _| {});
        u.iter_mut().for_each(|u| *u = (*u - largest).exp() / (1.0 + rest));
    }

    fn agreement(&self, response: &Response, u: &[f64]) -> Agreement {
        let rows = response.y.len();
        let mut normalisers = vec![0.0; rows];
        for &i in &response.rows {
            normalisers[i] = Softmax::new(predictors_of(response, u, i), |_, _| {}).surprise(0.0);
        }
        Agreement::of_classes(response, u.len() / rows, |i, class| {
            u[class * rows + i] - normalisers[i]
        })
    }
}
