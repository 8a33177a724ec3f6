//! The simulated tasks of the rows that people run. Each comes twice: to train on, and to hold out.

use ndarray::{Array1, Array2};
use sr3::Loss;
use sr3::sprs::{CsMat, TriMat};

use super::Args;
use crate::designs::Draws;
use crate::task::{Features, Task};

#[derive(Clone, Copy)]
pub(super) struct Simulation {
    pub loss: Loss,
    pub rows: usize,
    pub columns: usize,
    /// That of neighbouring Gaussian columns; none for text.
    pub correlation: Option<f64>,
    pub effects: usize,
    /// The effects come in runs of so many columns.
    pub run: usize,
}

impl Simulation {
    pub const fn dense(loss: Loss, rows: usize, columns: usize, effects: usize) -> Self {
        Self { loss, rows, columns, correlation: Some(0.5), effects, run: 1 }
    }

    pub const fn text(loss: Loss) -> Self {
        Self { correlation: None, ..Self::dense(loss, 20_000, 47_000, 400) }
    }

    pub fn resized(self, args: &Args) -> Self {
        let times = |count: usize, factor: f64| (count as f64 * factor).round() as usize;
        Self {
            rows: times(self.rows, args.rows),
            columns: times(self.columns, args.columns),
            ..self
        }
    }

    /// The effects are the same for any `seed`.
    pub fn draw(self, seed: u64) -> Task {
        /// The commonest words, among which are those with an effect.
        const COMMON: usize = 3000;
        let mut draws = Draws::new(0);
        let mut truth = Array1::zeros(self.columns);
        let candidates = if self.correlation.is_some() { self.columns } else { COMMON };
        for first in
            draws.permutation(candidates / self.run).into_iter().take(self.effects / self.run)
        {
            for j in first * self.run..(first + 1) * self.run {
                truth[j] = match self.correlation {
                    Some(_) => draws.sign() * draws.between(0.3, 1.5),
                    None => 12.0 * draws.normal(),
                };
            }
        }
        let mut draws = Draws::new(seed + 1);
        let x = match self.correlation {
            Some(correlation) => {
                Features::Dense(draws.correlated(self.rows, self.columns, correlation))
            }
            None => Features::Sparse(documents(&mut draws, self.rows, self.columns)),
        };
        let events = (0..self.rows).map(|_| f64::from(draws.chance(0.7))).collect();
        let mut task = Task { loss: self.loss, x, y: Vec::new(), events };
        let mut u = vec![0.0; self.rows];
        task.operator().apply(&truth.to_vec(), &mut u);
        // Counts and hazards would otherwise span dozens of orders of magnitude.
        let unit = truth.dot(&truth).sqrt();
        let target = |u: f64| match self.loss {
            Loss::Logistic => f64::from(draws.chance(1.0 / (1.0 + (-u).exp()))),
            Loss::Poisson => draws.poisson((u / unit).exp()),
            Loss::Cox => -draws.between(1e-300, 1.0).ln() * (-2.0 * u / unit).exp(),
            _ => u + draws.normal(),
        };
        task.y = u.into_iter().map(target).collect();
        task
    }

    /// Dense columns, with so many targets that each have their own effects.
    pub fn with_targets(self, count: usize) -> (Array2<f64>, Vec<Vec<f64>>) {
        let mut draws = Draws::new(0);
        let x = draws.correlated(self.rows, self.columns, self.correlation.unwrap_or(0.0));
        let targets =
            (0..count).map(|_| draws.observe(x.clone(), self.effects, 1.0, 1.0).b).collect();
        (x, targets)
    }
}

/// Each row draws 75 words with chances that go with 1/(rank + 10), weighted by tf-idf and scaled to length 1.
fn documents(draws: &mut Draws, rows: usize, words: usize) -> CsMat<f64> {
    const LENGTH: usize = 75;
    const SHIFT: f64 = 10.0;
    let range = (words as f64 / SHIFT).ln_1p();
    let inverse_frequency = |word: usize| {
        let share = -(-(LENGTH as f64) / (range * (word as f64 + SHIFT))).exp_m1();
        1.0 - share.ln()
    };
    let mut x = TriMat::new((rows, words));
    for row in 0..rows {
        let mut drawn: [usize; LENGTH] =
            std::array::from_fn(|_| (SHIFT * draws.between(0.0, range).exp_m1()) as usize % words);
        drawn.sort_unstable();
        let entries = || {
            drawn
                .chunk_by(|a, b| a == b)
                .map(|same| (same[0], same.len() as f64 * inverse_frequency(same[0])))
        };
        let length = entries().map(|(_, value)| value * value).sum::<f64>().sqrt();
        entries().for_each(|(word, value)| x.add_triplet(row, word, value / length));
    }
    x.to_csc()
}
