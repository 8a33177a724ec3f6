//! The step of completion, W ← prox(W − step·∇f(W)), and its certificate.

use faer::Mat;
use sr3_solve::internal::{Assessment, Evidence, Step, relative};
use sr3_solve::ops::linalg::norm_squared;
use sr3_solve::prox::Penalty;
use sr3_solve::{Certificate, Scalar};

use crate::data::{Data, Point};
use crate::factors::Side;
use crate::subspace::{self, Target};
use crate::{Factors, LowRank, block, krylov, ridge};

/// So many certificates in a row with no gain are a stall.
const PATIENCE: usize = 40;

/// When the engine has done enough.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// The certificate meets the tolerance.
    Proof(f64),
    /// A step gains less than this share of the misfit.
    Settled(f64),
}

pub struct Engine<'p, T: Scalar> {
    pub settings: LowRank,
    pub data: Data<'p, T>,
    pub penalty: &'p dyn Penalty,
    pub lambda: f64,
    pub current: Point<T>,
    previous: Option<Point<T>>,
    guards: Mat<T>,
    /// The largest value that the last step left out, if it left any.
    pub spare: Option<f64>,
    /// f(0), and the length of a gradient step from zero.
    pub at_zero: (f64, f64),
    goal: Goal,
    /// What the last two steps took off the objective.
    gains: [f64; 2],
    /// The best objective and certificate, and how many certificates have come since either fell.
    record: (f64, f64, usize),
    draws: usize,
}

impl<'p, T: Scalar> Engine<'p, T> {
    pub fn new(settings: LowRank, mut data: Data<'p, T>, penalty: &'p dyn Penalty) -> Self {
        let current = data.evaluate(Factors::zero(data.shape()));
        Self {
            guards: subspace::guards(&current.w, &[], 0),
            at_zero: (
                current.misfit,
                data.step() * norm_squared(&current.negative_gradient).sqrt(),
            ),
            settings,
            data,
            penalty,
            lambda: 0.0,
            current,
            previous: None,
            spare: None,
            goal: Goal::Proof(0.0),
            gains: [f64::INFINITY; 2],
            record: (f64::INFINITY, f64::INFINITY, 0),
            draws: 0,
        }
    }

    /// Begins work on another λ, from the current point.
    pub fn aim(&mut self, lambda: f64, goal: Goal) {
        (self.lambda, self.goal, self.previous) = (lambda, goal, None);
        (self.gains, self.record) = ([f64::INFINITY; 2], (f64::INFINITY, f64::INFINITY, 0));
    }

    /// Moves to `w`.
    pub fn start_at(&mut self, w: Factors<T>) {
        // A bound on the rank is to be reached at once, so there is a guard for each value to come.
        let (rows, columns) = w.shape();
        let bound = self.settings.max_rank;
        let to_come = if bound == usize::MAX { 0 } else { bound.min(rows).min(columns) - w.rank() };
        let more = block::patternless(to_come, columns, self.draws + 1);
        self.guards =
            block::stack(subspace::guards(&w, &w.values, self.draws).as_ref(), more.as_ref());
        (self.current, self.previous) = (self.data.evaluate(w), None);
        self.challenge();
    }

    /// `values` as the whole spectrum that the penalty expects.
    pub fn padded(&self, values: &[f64]) -> Vec<f64> {
        let mut all = values.to_vec();
        let (rows, columns) = self.data.shape();
        all.resize(rows.min(columns), 0.0);
        all
    }

    pub fn objective(&self, at: &Point<T>) -> f64 {
        at.misfit + self.penalty.value(&self.padded(&at.w.values), self.lambda)
    }

    fn target<'a>(&'a self, terms: &'a [(f64, &'a Factors<T>)], s: &'a [T]) -> Target<'a, 'p, T> {
        Target { terms, s, data: &self.data, is_hermitian: self.settings.hermitian }
    }

    /// The leading part of the matrix that a step with this momentum would threshold.
    pub fn decompose(&self, beta: f64) -> Factors<T> {
        let now = &self.current;
        let step = self.data.step();
        let before = self.previous.as_ref().unwrap_or(now);
        let ahead = step * (1.0 + beta);
        let behind = step * beta;
        let gradients = now.negative_gradient.iter().zip(&before.negative_gradient);
        let s: Vec<T> = gradients.map(|(&now, &before)| now * ahead - before * behind).collect();
        let start = block::stack(now.w.right.as_ref(), self.guards.as_ref());
        self.target(&[(1.0 + beta, &now.w), (-beta, &before.w)], &s).decompose(&start)
    }

    /// The prox of the falling `values`, within the bound on the rank.
    fn shrink(&self, values: &[f64]) -> Vec<f64> {
        let mut kept = self.padded(values);
        self.penalty.prox(&mut kept, self.lambda, self.data.step());
        kept.truncate(values.len());
        let beyond = kept.iter_mut().filter(|value| **value != 0.0).skip(self.settings.max_rank);
        beyond.for_each(|value| *value = 0.0);
        kept
    }

    /// step·λr′(σ)/σ for each value σ, if the penalty tells its slope.
    pub fn ridges(&self, values: &[f64]) -> Option<Vec<f64>> {
        let ridge = |(k, value): (usize, &f64)| {
            let bound = self.penalty.separable()?.majorant_at(k, value.abs(), self.lambda)?;
            Some(self.data.step() * (bound.slope / value.abs() + bound.curvature))
        };
        values.iter().enumerate().map(ridge).collect()
    }

    /// Whether refitting rows and columns gains more than gradient steps of the same cost. With
    /// momentum, those need about 1/√density as many steps.
    pub fn refits(&self) -> bool {
        let Data::Entries(entries, _) = self.data else { return false };
        let rank = self.current.w.rank();
        let (rows, columns) = entries.shape();
        let size = rank + self.guards.nrows();
        let of_step = size * (12 * entries.values().len() + 12 * size * (rows + columns));
        let of_refit =
            ridge::work(entries, Side::Rows, rank) + ridge::work(entries, Side::Columns, rank);
        // Where almost every line has entries to spare, a few refits all but solve the problem.
        let counts = entries.counts(Side::Rows).chain(entries.counts(Side::Columns));
        let scarce = counts.filter(|count| (1..3 * rank / 2 + 4).contains(count)).count();
        let price = if 50 * scarce < rows + columns { 0.5 } else { 4.0 };
        self.settings.accelerate
            && !self.settings.hermitian
            && price * (of_refit as f64) < of_step as f64 * (entries.density().sqrt().recip() - 1.5)
    }

    /// The next point, and its guards.
    fn step(&mut self, beta: f64) -> (Point<T>, Mat<T>) {
        let found = self.decompose(beta);
        let kept = self.shrink(&found.values);
        self.spare = kept.iter().position(|&value| value == 0.0).map(|k| found.values[k].abs());
        self.draws += 1;
        let guards = subspace::guards(&found, &kept, self.draws);
        let mut w = found.with_values(&kept);
        if let (&Data::Entries(entries, _), true) = (&self.data, self.refits()) {
            for side in [Side::Rows, Side::Columns] {
                if let Some(ridges) = self.ridges(&w.values).filter(|ridges| !ridges.is_empty()) {
                    w = ridge::refit(entries, side, w, &ridges);
                }
                w = w.adjoint();
            }
        }
        (self.data.evaluate(w), guards)
    }

    /// Puts the strongest directions that W lacks among the guards.
    pub fn challenge(&mut self) {
        self.draws += 1;
        let Point { w, negative_gradient, .. } = &self.current;
        let (rows, columns) = self.data.shape();
        let fresh = krylov::extremes(&self.target(&[], negative_gradient), &w.right, self.draws);
        let all = block::stack(fresh.as_ref(), self.guards.as_ref());
        self.guards = all.subrows(0, all.nrows().min(rows.min(columns) - w.rank())).to_owned();
    }

    /// The certificate, as far as the subspace can see.
    fn certificate(&self) -> Certificate {
        let now = &self.current;
        let found = self.decompose(0.0);
        if self.penalty.is_convex() && now.w.rank() < self.settings.max_rank {
            let correlations =
                self.padded(&self.target(&[], &now.negative_gradient).values_within(&found.left));
            if let Some(dual) = self.penalty.dual(&correlations, self.lambda) {
                let gap = self.objective(now)
                    + dual.scale * (dual.scale - 2.0) * now.misfit
                    + dual.conjugate
                    - dual.scale * now.alignment;
                return Certificate::DualityGap(relative(gap, self.at_zero.0));
            }
        }
        let next = found.with_values(&self.shrink(&found.values));
        Certificate::Stationarity(relative(subspace::distance(&next, &now.w), self.at_zero.1))
    }
}

impl<T: Scalar> Step for Engine<'_, T> {
    fn advance(&mut self, beta: f64, _: f64) -> bool {
        let before = self.objective(&self.current);
        let ceiling = before + self.data.rounding(before, self.at_zero.0);
        let mut next = self.step(beta);
        let restarts = beta > 0.0 && self.objective(&next.0) > ceiling;
        if restarts {
            next = self.step(0.0);
        }
        self.gains = [before - self.objective(&next.0), self.gains[0]];
        self.previous = Some(std::mem::replace(&mut self.current, next.0));
        self.guards = next.1;
        restarts
    }

    fn assess(&mut self) -> (Assessment, Evidence) {
        let objective = self.objective(&self.current);
        let Goal::Proof(tol) = self.goal else {
            // A step of length δ gains at least δ²/(2·step).
            let length = (2.0 * self.data.step() * self.gains[0].abs()).sqrt();
            let certificate = Certificate::Stationarity(relative(length, self.at_zero.1));
            return (Assessment { objective, certificate }, Evidence::Rough);
        };
        let mut certificate = self.certificate();
        if certificate.value() <= tol {
            self.challenge();
            certificate = self.certificate();
        }
        let (lowest, closest, idle) = self.record;
        let has_gained = objective + self.data.rounding(objective, self.at_zero.0) < lowest
            || certificate.value() < closest;
        let idle = if has_gained { 0 } else { idle + 1 };
        self.record = (lowest.min(objective), closest.min(certificate.value()), idle);
        (Assessment { objective, certificate }, self.current.evidence)
    }

    fn is_stalled(&self) -> bool {
        let Goal::Settled(share) = self.goal else { return self.record.2 >= PATIENCE };
        let noise = self.data.rounding(self.objective(&self.current), self.at_zero.0);
        // While momentum builds up, the gains are small but growing.
        self.gains[0] <= self.gains[1] + noise
            && self.gains[1] <= share * self.current.misfit + noise
    }
}
