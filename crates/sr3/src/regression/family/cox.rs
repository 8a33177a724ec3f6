//! Cox's partial likelihood, with Efron's rule for ties.
//!
//! A row's risk is its weight times eᵘ. At a time with d events, let D be their risk and A that of all
//! rows that outlast them. The loss gains Σ log(A + fD) over f = 1, 1 − 1/d, …, 1/d, less the u of each
//! event. The rows are sorted once, from the latest time, and every sum is then one pass.

use std::ops::Range;

use super::agreement::Agreement;
use super::expansion::{Coupling, Curvature, Expansion};
use super::interface::Family;
use super::response::{Response, Target};
use crate::Error;

/// No log hazard counts as further below the largest, so that the square of a risk does not underflow.
const WIDEST_RANGE: f64 = 300.0;
/// A row that stands for more events than this has Efron's sum taken by the midpoint rule.
const MOST_TERMS_PER_ROW: usize = 256;

pub struct Cox;

fn is_event(target: &Target, row: usize) -> bool {
    target.events.is_none_or(|events| events.values[row] == 1.0)
}

/// The arranged rows in runs of one time, and whether each run is events.
fn runs<'r>(response: &'r Response) -> impl Iterator<Item = (&'r [usize], bool)> {
    let key = |i: usize| (response.y[i], is_event(&response.target, i));
    response.rows.chunk_by(move |&i, &j| key(i) == key(j)).map(move |rows| (rows, key(rows[0]).1))
}

/// The events of one time, with Efron's sums over f, in which S = A + fD. Each is weighted.
struct Tie {
    /// Among the arranged rows.
    places: Range<usize>,
    weight: f64,
    /// Σ fᵏ/S for k = 0 and 1: the hazard that it adds to the rows that outlast it, and to its own.
    hazards: [f64; 2],
    /// Σ fᵏ/S² for k = 0, 1 and 2.
    squares: [f64; 3],
}

/// The loss at one point.
struct RiskSets {
    deviance: f64,
    rows: Vec<usize>,
    /// That of each of the `rows`.
    risks: Vec<f64>,
    ties: Vec<Tie>,
}

/// A and D, with each risk multiplied by its row's entry of a vector.
struct Sums {
    outlasting: f64,
    own: f64,
}

impl RiskSets {
    fn new(response: &Response, u: &[f64]) -> Self {
        let largest = response.rows.iter().map(|&i| u[i]).fold(f64::NEG_INFINITY, f64::max);
        let relative = |i: usize| (u[i] - largest).clamp(-WIDEST_RANGE, 0.0);
        let risks: Vec<f64> =
            response.rows.iter().map(|&i| response.weight(i) * relative(i).exp()).collect();
        let mut ties = Vec::new();
        let mut loss = 0.0;
        let mut outlasting = 0.0;
        let mut end = 0;
        for (rows, are_events) in runs(response) {
            let places = end..end + rows.len();
            end = places.end;
            let own: f64 = risks[places.clone()].iter().sum();
            if are_events {
                let weight: f64 = rows.iter().map(|&i| response.weight(i)).sum();
                let events = if response.target.are_counts { weight } else { rows.len() as f64 };
                let terms = (events as usize).min(MOST_TERMS_PER_ROW * rows.len());
                let share = weight / terms as f64;
                let mut tie = Tie { places, weight, hazards: [0.0; 2], squares: [0.0; 3] };
                for term in 0..terms {
                    let f = 1.0 - (term as f64 + 0.5) / terms as f64 + 0.5 / events;
                    let inverse = 1.0 / (outlasting + f * own);
                    // A perfect prediction would leave f times the weight in place of S.
                    loss -= share * (f * weight * inverse).ln();
                    let hazard = share * inverse;
                    let square = hazard * inverse;
                    tie.hazards[0] += hazard;
                    tie.hazards[1] += f * hazard;
                    tie.squares[0] += square;
                    tie.squares[1] += f * square;
                    tie.squares[2] += f * f * square;
                }
                loss -= rows.iter().map(|&i| response.weight(i) * relative(i)).sum::<f64>();
                ties.push(tie);
            }
            outlasting += own;
        }
        let deviance = if loss < 0.0 { 0.0 } else { 2.0 * loss };
        Self { deviance, rows: response.rows.clone(), risks, ties }
    }

    /// Calls `visit` with each row, its risk, and a sum over the ties at which it is at risk. `parts`
    /// gives what a tie, by its index, adds for a row that outlasts it and for one of its own.
    fn accumulate(
        &self,
        parts: impl Fn(usize) -> [f64; 2],
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let mut visit = |places: Range<usize>, sum: f64| {
            places.for_each(|place| visit(self.rows[place], self.risks[place], sum));
        };
        let mut sum = 0.0;
        let mut end = self.rows.len();
        for (index, Tie { places, .. }) in self.ties.iter().enumerate().rev() {
            let [outlasting, own] = parts(index);
            visit(places.end..end, sum);
            visit(places.clone(), sum + own);
            sum += outlasting;
            end = places.start;
        }
        visit(0..end, sum);
    }

    /// Those of `v`, for each tie.
    fn sums(&self, v: &[f64]) -> Vec<Sums> {
        let sum =
            |places: Range<usize>| places.map(|k| self.risks[k] * v[self.rows[k]]).sum::<f64>();
        let mut total = 0.0;
        let mut end = 0;
        let of_tie = |Tie { places, .. }: &Tie| {
            let sums =
                Sums { outlasting: total + sum(end..places.start), own: sum(places.clone()) };
            total = sums.outlasting + sums.own;
            end = places.end;
            sums
        };
        self.ties.iter().map(of_tie).collect()
    }

    /// The Hessian times `v`.
    fn product(&self, v: &[f64]) -> Vec<f64> {
        /// Keeps rounding from making the difference below indefinite.
        const MARGIN: f64 = 1.0 + 1e-11;
        let sums = self.sums(v);
        let mut image = vec![0.0; v.len()];
        self.accumulate(
            |k| self.ties[k].hazards,
            |i, risk, hazard| image[i] = MARGIN * risk * hazard * v[i],
        );
        let means = |k: usize| {
            let squares = &self.ties[k].squares;
            [0, 1]
                .map(|power| squares[power] * sums[k].outlasting + squares[power + 1] * sums[k].own)
        };
        self.accumulate(means, |i, risk, mean| image[i] -= risk * mean);
        image
    }
}

impl Family for Cox {
    fn name(&self) -> &'static str {
        "cox"
    }

    fn compares_rows(&self) -> bool {
        true
    }

    fn check_target(&self, response: &Response) -> Result<(), Error> {
        let fault = "is not positive, as the times of the cox loss must be";
        response.check(response.column(), |time| time > 0.0, fault)?;
        let fault = "is neither 1, for an event, nor 0, for a censored time";
        let mut events = response.target.events.into_iter();
        events.try_for_each(|events| response.check(events, |it| it == 0.0 || it == 1.0, fault))
    }

    fn degeneracy(&self, response: &Response) -> Option<String> {
        let name = response.target.events?.name;
        (!response.rows.iter().any(|&i| is_event(&response.target, i))).then(|| {
            format!("the cox loss needs an event, but '{name}' is 0, for censored, in every row")
        })
    }

    fn check_fold(&self, training: &Response) -> Result<(), Error> {
        let counts = |&i: &usize| training.weight(i) > 0.0 && is_event(&training.target, i);
        match self.degeneracy(training).and((0..training.y.len()).find(counts)) {
            None => Ok(()),
            Some(row) => Err(Error::Data(format!(
                "there are too few events for the folds: one holds out all of them, from {} on; give λ",
                training.target.describe_row(row)
            ))),
        }
    }

    /// A row that is censored at the time of an event outlasts it.
    fn arrange(&self, Response { target, y, rows, .. }: &mut Response) {
        rows.sort_by(|&i, &j| {
            y[j].total_cmp(&y[i]).then(is_event(target, i).cmp(&is_event(target, j)))
        });
    }

    fn dispersion(&self, _observed: f64) -> f64 {
        1.0
    }

    fn deviance(&self, response: &Response, u: &[f64]) -> f64 {
        RiskSets::new(response, u).deviance
    }

    fn deviance_of_row(&self, _response: &Response, _u: &[f64], _row: usize) -> f64 {
        f64::NAN
    }

    fn expand(&self, response: &Response, u: &[f64]) -> Expansion {
        let sets = RiskSets::new(response, u);
        let mut residuals = vec![0.0; u.len()];
        let mut diagonal = vec![0.0; u.len()];
        sets.accumulate(
            |k| sets.ties[k].hazards,
            |i, risk, hazard| {
                diagonal[i] = risk * hazard;
                residuals[i] =
                    response.weight(i) * f64::from(is_event(&response.target, i)) - diagonal[i];
            },
        );
        sets.accumulate(
            |k| [0, 2].map(|power| sets.ties[k].squares[power]),
            |i, risk, square| {
                diagonal[i] = (diagonal[i] - risk * risk * square).max(0.0);
            },
        );
        let deviance = sets.deviance;
        let coupling = Coupling::BetweenRows(Box::new(move |v| sets.product(v)));
        Expansion { deviance, residuals, curvature: Curvature { diagonal, coupling } }
    }

    fn best_intercepts(&self, _response: &Response, _u: &[f64]) -> Vec<f64> {
        vec![0.0]
    }

    /// Those of Lin and Wei, which allow for what a row adds to the risk sets of others.
    fn scores(&self, response: &Response, u: &[f64], column: &[f64]) -> Option<Vec<f64>> {
        let sets = RiskSets::new(response, u);
        let mut scores: Vec<f64> = sets.product(column).iter().map(|image| -image).collect();
        for (tie, sums) in sets.ties.iter().zip(sets.sums(column)) {
            let mean = (tie.hazards[0] * sums.outlasting + tie.hazards[1] * sums.own) / tie.weight;
            for &i in &sets.rows[tie.places.clone()] {
                scores[i] += response.weight(i) * (column[i] - mean);
            }
        }
        Some(scores)
    }

    /// The prediction is the log relative hazard.
    fn to_means(&self, _u: &mut [f64]) {}

    fn agreement(&self, response: &Response, u: &[f64]) -> Agreement {
        Agreement::of_times(response, runs(response), u)
    }
}
