//! The columns that a path is traced on, and the check that no other should have entered.
//!
//! Correlations are linear between knots, so checking the knots checks the path. A stretch of
//! knots is traced on trust and checked in one blocked pass over the data.

use std::cell::OnceCell;

use faer::Mat;
use sr3_solve::internal::Whitened;
use sr3_solve::ops::linalg;

use crate::homotopy::{Point, System};

/// A column whose correlation is within this share of the level may be tied with the active ones.
const TIE: f64 = 1e-9;

pub(crate) struct WorkingSet<'p> {
    pub data: Whitened<'p>,
    /// ρ of sGMC. Unless it is 0, each column has two variables: x and then z.
    rho: f64,
    /// The members' q, by variable.
    pub q: Vec<f64>,
    is_member: Vec<bool>,
    /// Bounds on the lengths of all columns. They cost a pass, and matter only at a tiny level.
    norms: OnceCell<Vec<f64>>,
    /// For each point that was last checked, the correlations of every column on each side.
    correlations: Mat<f64>,
}

impl<'p> WorkingSet<'p> {
    /// An empty set, and the system that it fills.
    pub fn new(data: Whitened<'p>, rho: f64, positive: bool) -> (Self, System) {
        let rounding = (f64::EPSILON * (16.0 + 2.0 * data.magnification)).min(1e-10);
        let system = System {
            matrix: Mat::new(),
            norms: Vec::new(),
            is_saddle: rho > 0.0,
            positive,
            rounding,
            resolution: 4.0 * rounding * data.b_norm,
        };
        let is_member = vec![false; data.q.len()];
        let correlations = Mat::zeros(data.q.len(), 0);
        (Self { data, rho, q: Vec::new(), is_member, norms: OnceCell::new(), correlations }, system)
    }

    pub fn sides(&self) -> usize {
        1 + usize::from(self.rho > 0.0)
    }

    pub fn members(&self) -> &[usize] {
        self.data.hessian.members()
    }

    /// M is the Kronecker product of Q with this.
    fn coupling(&self) -> [[f64; 2]; 2] {
        [[1.0 - self.rho, self.rho], [-self.rho, self.rho]]
    }

    /// Adds `new` columns to the set and to its system.
    pub fn admit(&mut self, new: &[usize], system: &mut System) {
        let old = self.members().len();
        let sides = self.sides();
        let coupling = self.coupling();
        self.data.hessian.admit(new);
        let mut block = Mat::zeros(old + new.len(), new.len());
        self.data.hessian.block(block.as_mut());
        linalg::grow(&mut system.matrix, sides * block.nrows(), sides * block.nrows());
        for (side, other) in (0..sides * sides).map(|pair| (pair / sides, pair % sides)) {
            let weight = coupling[side][other];
            for k in 0..new.len() {
                let column = system.matrix.col_as_slice_mut(sides * (old + k) + other);
                let entries = column.iter_mut().skip(side).step_by(sides);
                entries.zip(block.col_as_slice(k)).for_each(|(to, from)| *to = weight * from);
            }
            // Whitening leaves Q symmetric only up to rounding, and the factor needs it exactly so.
            for i in 0..block.nrows() {
                let column = system.matrix.col_as_slice_mut(sides * i + other);
                for k in (i + 1).saturating_sub(old)..new.len() {
                    column[sides * (old + k) + side] = weight * block[(i, k)];
                }
            }
        }
        for (k, &j) in new.iter().enumerate() {
            let q = self.data.q[j];
            let norm = block[(old + k, k)].max(0.0).sqrt();
            self.is_member[j] = true;
            self.q.extend(&[q, 0.0][..sides]);
            system.norms.extend(&[norm; 2][..sides]);
            if norm > 0.0 {
                system.resolution = system.resolution.max(1e-11 * q.abs() / norm);
            }
        }
    }

    /// Finds the correlations of every column at each of `points`.
    pub fn correlate<'a>(&mut self, points: impl ExactSizeIterator<Item = &'a Point>) {
        let sides = self.sides();
        let coupling = self.coupling();
        let mut mixed = Mat::zeros(self.members().len(), sides * points.len());
        for (k, point) in points.enumerate() {
            for (side, [x, z]) in coupling.into_iter().enumerate().take(sides) {
                let column = mixed.col_as_slice_mut(sides * k + side);
                for (entry, w) in column.iter_mut().zip(point.w.chunks_exact(sides)) {
                    *entry = -(x * w[0] + z * w[sides - 1]);
                }
            }
        }
        self.correlations.resize_with(self.is_member.len(), mixed.ncols(), |_, _| 0.0);
        self.data.hessian.product(mixed.as_ref(), self.correlations.as_mut());
        for k in (0..mixed.ncols()).step_by(sides) {
            linalg::accumulate([(1.0, &self.data.q[..])], self.correlations.col_as_slice_mut(k));
        }
    }

    /// The correlations that were found at point `k`, one side after the other.
    pub fn correlations_at(&self, k: usize) -> Vec<Vec<f64>> {
        self.sides_at(k).map(<[f64]>::to_vec).collect()
    }

    fn sides_at(&self, k: usize) -> impl Iterator<Item = &[f64]> {
        (k * self.sides()..(k + 1) * self.sides()).map(|k| self.correlations.col_as_slice(k))
    }

    /// The columns outside the set that have reached the level at `point`, the `k`th.
    pub fn missing(&self, k: usize, point: &Point, system: &System, lambda_max: f64) -> Vec<usize> {
        let bound = point.level * (1.0 - TIE);
        let noise = system.noise(&point.w);
        let is_real = |j: usize, magnitude: f64| {
            let bounds =
                || self.data.hessian.diagonal_bounds().into_iter().map(f64::sqrt).collect();
            magnitude > 1e-6 * lambda_max || magnitude > noise * self.norms.get_or_init(bounds)[j]
        };
        let mut found = Vec::new();
        for (first, c) in self.sides_at(k).flat_map(|c| (0..).step_by(64).zip(c.chunks(64))) {
            // Counting has no branch, so it is vectorised, and nearly always it finds nothing.
            if c.iter().filter(|c| c.abs() > bound).count() > 0 {
                let magnitudes = (first..).zip(c).map(|(j, &c)| (j, system.magnitude(c)));
                let reached =
                    magnitudes.filter(|&(j, magnitude)| magnitude > bound && !self.is_member[j]);
                found.extend(
                    reached.filter(|&(j, magnitude)| is_real(j, magnitude)).map(|(j, _)| j),
                );
            }
        }
        found
    }

    /// How far the members' correlations at `point`, the `k`th, are from what the walk believes, or
    /// above the level where `is_bounded` says that they must not be.
    pub fn error(
        &self,
        k: usize,
        point: &Point,
        system: &System,
        is_bounded: impl Fn(usize) -> bool,
    ) -> f64 {
        let mut worst = 0.0;
        for (side, c) in self.sides_at(k).enumerate() {
            for (v, &j) in (side..).step_by(self.sides()).zip(self.members()) {
                let excess = if is_bounded(v) { system.magnitude(c[j]) - point.level } else { 0.0 };
                let error = (c[j] - point.c[v]).abs();
                // NaN must not pass for zero.
                worst = if error <= worst { excess.max(worst) } else { excess.max(0.0) + error };
            }
        }
        worst
    }

    /// The columns to admit so that the set holds the `count` inactive ones with the highest
    /// `scores`, and all that are `missing`.
    pub fn wanted(
        &self,
        mut scores: Vec<f64>,
        missing: &[usize],
        signs: &[f64],
        count: usize,
    ) -> Vec<usize> {
        let sides = self.members().iter().zip(signs.chunks_exact(self.sides()));
        let active = sides.filter(|(_, signs)| signs.iter().all(|&sign| sign != 0.0));
        active.for_each(|(&j, _)| scores[j] = f64::NEG_INFINITY);
        missing.iter().for_each(|&j| scores[j] = f64::INFINITY);
        let best = |mut columns: Vec<usize>, count: usize| {
            let order = |i: &usize, j: &usize| scores[*j].total_cmp(&scores[*i]).then(i.cmp(j));
            if count < columns.len() {
                columns.select_nth_unstable_by(count, order);
                columns.truncate(count);
            }
            columns.sort_unstable_by(order);
            columns
        };
        let all = 0..scores.len();
        let mut new = best(all.clone().collect(), count.max(missing.len().min(4 * count)));
        let least = self.data.hessian.least_admission();
        // Where admitting costs a pass over large data, it waits until a column is about to enter.
        if 2 * least > count && new.iter().take(count / 4).all(|&j| self.is_member[j]) {
            return Vec::new();
        }
        new.retain(|&j| !self.is_member[j]);
        if (1..least).contains(&new.len()) {
            return best(all.filter(|&j| !self.is_member[j]).collect(), least);
        }
        new
    }
}
