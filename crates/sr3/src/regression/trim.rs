//! Leaving out the rows that fit worst, by the concentration steps of least trimmed squares
//! (Rousseeuw and Van Driessen).
//!
//! Fitting the rows that are kept, and keeping the rows that fit best, each lower the same sum. So
//! they alternate, from several starts, since gross errors can draw a fit of all rows to themselves.

use super::design::{Matrix, Rows};
use super::estimate::Estimate;
use super::family::{Family, Response, Target};
use super::select::Choice;
use super::spec::Settings;
use crate::Error;
use crate::statistics::deviation;

/// How often the terms are chosen anew. The inliers have nearly always settled by then.
const MOST_CHOICES: usize = 4;
/// The steps that only refit. They end by themselves long before.
const MOST_STEPS: usize = 100;
/// A row takes part in choosing the terms unless it is so many deviations off. Trimming good rows
/// as well would make the noise look smaller, and useless terms significant.
const OUTLYING: f64 = 3.5;

/// About how many tuned fits a trimmed fit takes.
pub const STAGES: usize = 5;

/// Fits the rows with other weights. After an earlier choice it keeps to the terms of that, or else
/// to its λ and κ.
pub type Fitter<'a> = &'a dyn Fn(&[f64], Option<&Choice>) -> Result<Estimate, Error>;

pub fn trimmed_fit(
    settings: &Settings,
    family: &dyn Family,
    target: Target,
    rows: &Rows,
    fit: Fitter,
) -> Result<Estimate, Error> {
    rows.check_has_weight()?;
    let weights: Vec<f64> = (0..rows.y.len()).map(|i| rows.weight(i)).collect();
    let share = settings.trim * weights.iter().sum::<f64>();
    // Counts are trimmed by whole rows.
    let are_counts =
        settings.are_counts != Some(false) && weights.iter().all(|weight| weight.fract() == 0.0);
    let excess = if are_counts { (share + 1e-9).floor() } else { share };
    let trimmer = Trimmer { settings, family, target, rows, fit, weights, are_counts, excess };

    let starts = trimmer.starts();
    let mut best = trimmer.concentrate(&starts[0])?;
    // A start may leave out a whole class, and is then no start.
    for other in starts[1..].iter().filter_map(|start| trimmer.concentrate(start).ok()) {
        if trimmer.criterion(&other) < trimmer.criterion(&best) {
            best = other;
        }
    }
    let mut inliers = Vec::new();
    for _ in 0..if settings.strength.is_none() { MOST_CHOICES } else { 0 } {
        if best.inliers == inliers {
            break;
        }
        inliers = best.inliers;
        best = trimmer.concentrate(&inliers)?;
    }
    let trimmed_rows = (0..rows.y.len()).filter(|&i| best.kept[i] < trimmer.weights[i]).collect();
    Ok(Estimate { trimmed_rows, ..best.estimate })
}

/// The `weights` less an `excess`, which is taken from the rows with the largest `scores`.
pub fn without_worst(weights: &[f64], mut excess: f64, scores: &[f64]) -> Vec<f64> {
    let mut kept = weights.to_vec();
    let mut order = Vec::from_iter(0..kept.len());
    order.sort_by(|&i, &j| scores[j].total_cmp(&scores[i]));
    for i in order {
        let taken = kept[i].min(excess);
        kept[i] -= taken;
        excess -= taken;
    }
    kept
}

/// A fit, with the weights that it leaves for the next.
struct Step {
    estimate: Estimate,
    /// Trimmed in full.
    kept: Vec<f64>,
    /// Trimmed only of outliers.
    inliers: Vec<f64>,
    /// That of the kept rows.
    deviance: f64,
}

struct Trimmer<'a> {
    settings: &'a Settings,
    family: &'a dyn Family,
    target: Target<'a>,
    rows: &'a Rows<'a>,
    fit: Fitter<'a>,
    weights: Vec<f64>,
    are_counts: bool,
    /// The weight to leave out.
    excess: f64,
}

impl Trimmer<'_> {
    fn without_worst(&self, scores: &[f64]) -> Vec<f64> {
        without_worst(&self.weights, self.excess, scores)
    }

    /// The `values` of the rows that have any weight.
    fn used(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        values.zip(&self.weights).filter(|&(_, &weight)| weight > 0.0).map(|(x, _)| x).collect()
    }

    /// The weights to start from: all rows, those that are remote in nothing, and those that are not
    /// remote in their target.
    fn starts(&self) -> Vec<Vec<f64>> {
        let mut by_target = vec![0.0; self.weights.len()];
        if !self.family.has_classes() {
            self.raise_to_robust_z(&mut by_target, self.rows.y);
        }
        let mut by_any = by_target.clone();
        if let Matrix::Dense(x) = self.rows.x {
            for column in x.col_iter() {
                self.raise_to_robust_z(&mut by_any, &Vec::from_iter(column.iter().copied()));
            }
        }
        let mut starts =
            vec![self.weights.clone(), self.without_worst(&by_any), self.without_worst(&by_target)];
        starts.dedup();
        starts
    }

    /// Raises each of the `scores` to the deviations by which its value lies from the median.
    fn raise_to_robust_z(&self, scores: &mut [f64], values: &[f64]) {
        let mut used = self.used(values.iter().copied());
        let middle = used.len() / 2;
        let (_, &mut median, _) = used.select_nth_unstable_by(middle, f64::total_cmp);
        used.iter_mut().for_each(|value| *value -= median);
        let spread = deviation(&mut used);
        for (score, value) in scores.iter_mut().zip(values).filter(|_| spread > 0.0) {
            *score = score.max((value - median).abs() / spread);
        }
    }

    fn step(&self, weights: &[f64], earlier: Option<&Choice>) -> Result<Step, Error> {
        let estimate = (self.fit)(weights, earlier)?;
        let u = estimate.linear_predictors(self.rows.x, self.target.offsets);
        // The fits are compared with each other, and so cannot each have its own scale.
        let target = Target { scale: f64::INFINITY, ..self.target };
        let response = Response::new(target, self.rows.y, Some(&self.weights));
        let mut deviances = vec![0.0; self.weights.len()];
        response
            .rows
            .iter()
            .for_each(|&i| deviances[i] = self.family.deviance_of_row(&response, &u, i));
        let kept = self.without_worst(&deviances);
        let spread = match self.family.has_classes() {
            true => 1.0,
            false => deviation(&mut self.used(deviances.iter().map(|deviance| deviance.sqrt()))),
        };
        let inlier = |i: usize| {
            if deviances[i].sqrt() <= OUTLYING * spread { self.weights[i] } else { kept[i] }
        };
        let inliers = (0..kept.len()).map(inlier).collect();
        // A row that is left out may have an infinite deviance.
        let rows = kept.iter().zip(&deviances).filter(|&(&weight, _)| weight > 0.0);
        let deviance = rows.map(|(weight, deviance)| weight * deviance).sum();
        Ok(Step { estimate, kept, inliers, deviance })
    }

    /// Chooses a fit with these `weights`, and refits it until the same rows are kept.
    fn concentrate(&self, weights: &[f64]) -> Result<Step, Error> {
        let mut step = self.step(weights, None)?;
        let mut seen = Vec::new();
        loop {
            let next = self.step(&step.kept, Some(&step.estimate.choice))?;
            // Each step standardises anew, so a few rows may go round in a circle.
            if next.kept == step.kept || seen.contains(&next.deviance) || seen.len() == MOST_STEPS {
                return Ok(Step { kept: step.kept, ..next });
            }
            seen.push(next.deviance);
            step = next;
        }
    }

    /// The trimmed objective at a given λ, and otherwise the BIC.
    fn criterion(&self, Step { estimate, kept, deviance, .. }: &Step) -> f64 {
        let Choice { kappa, point, relaxation, .. } = &estimate.choice;
        if self.settings.strength.is_none() {
            let rows = kept.iter().filter(|&&weight| weight > 0.0).count() as f64;
            let terms = estimate.coefficients.iter().filter(|&&w| w != 0.0).count() as f64;
            let misfit = match self.family.is_least_squares() || self.family.needs_scale() {
                true => rows * deviance.max(f64::MIN_POSITIVE).ln(),
                false if self.are_counts => *deviance,
                false => deviance * rows / kept.iter().sum::<f64>(),
            };
            return misfit + terms * rows.ln();
        }
        if kappa.is_finite() || relaxation.is_some() {
            return *deviance;
        }
        let penalty = self.settings.penalty.build_for_rows::<f64>(kept.iter().sum());
        0.5 * deviance + penalty.map_or(0.0, |it| it.value(&estimate.standardized, point.lambda))
    }
}
