//! A likelihood's Hessian among some coefficients.
//!
//! Forming it costs as much as many gradients, and it changes slowly. So one serves several steps and
//! several λ, growing as terms come in, until the extra steps have cost as much as a new one would.

use std::collections::HashMap;
use std::sync::Arc;

use faer::{Accum, Conj, Mat, MatMut, Par};
use sr3_ops::linalg::{self, Kernels};

use super::likelihood::{Likelihood, Local};
use crate::regression::family::{Coupling, Curvature};

/// The rows that are multiplied while they are in cache.
const STRIP: usize = 256;

/// The free intercepts come first, and then the `members`.
#[derive(Clone)]
pub struct Hessian {
    curvature: Arc<Curvature>,
    members: Vec<usize>,
    /// Only the lower triangle is kept.
    pub lower: Mat<f64>,
}

impl Hessian {
    pub fn new(likelihood: &Likelihood, curvature: Curvature, members: &[usize]) -> Self {
        let mut own = Self { curvature: curvature.into(), members: Vec::new(), lower: Mat::new() };
        own.admit(likelihood, members);
        own
    }

    fn admit(&mut self, likelihood: &Likelihood, new: &[usize]) {
        let old = self.lower.nrows();
        self.members.extend(new);
        let len = likelihood.free_intercepts + self.members.len();
        self.lower.resize_with(len, len, |_, _| 0.0);
        let all = Columns {
            likelihood,
            intercepts: (0..likelihood.free_intercepts).collect(),
            members: self.members.clone(),
        };
        let mut rows = self.lower.as_mut().subrows_mut(old, len - old);
        let roots = || Vec::from_iter(self.curvature.diagonal.iter().map(|it| it.sqrt()));
        match &self.curvature.coupling {
            Coupling::None => all.add_products(&roots(), rows),
            Coupling::BetweenRows(_) => all.add_images(&self.curvature, rows),
            Coupling::WithinRows { factors, .. } => {
                all.add_products(factors, rows.as_mut());
                linalg::scale(rows.as_mut(), -1.0);
                let roots = roots();
                for predictor in 0..likelihood.features.predictors {
                    let places =
                        Vec::from_iter((0..len).filter(|&place| all.predictor(place) == predictor));
                    let new = &places[places.partition_point(|&place| place < old)..];
                    let mut block = Mat::zeros(new.len(), places.len());
                    all.of_predictor(predictor).add_products(&roots, block.as_mut());
                    for (l, &j) in places.iter().enumerate() {
                        new.iter()
                            .enumerate()
                            .for_each(|(k, &i)| rows[(i - old, j)] = block[(k, l)]);
                    }
                }
            }
        }
    }
}

/// The columns of some intercepts, and then those of some coefficients.
struct Columns<'l> {
    likelihood: &'l Likelihood<'l>,
    intercepts: Vec<usize>,
    members: Vec<usize>,
}

impl Columns<'_> {
    fn predictor(&self, place: usize) -> usize {
        match place.checked_sub(self.intercepts.len()) {
            None => self.intercepts[place],
            Some(place) => self.members[place] / self.likelihood.features.width(),
        }
    }

    fn of_predictor(&self, predictor: usize) -> Self {
        let width = self.likelihood.features.width();
        Self {
            likelihood: self.likelihood,
            intercepts: self.intercepts.iter().copied().filter(|&k| k == predictor).collect(),
            members: self.members.iter().copied().filter(|j| j / width == predictor).collect(),
        }
    }

    /// Calls `work` with each strip of the columns, and the index of its first row.
    fn for_strips(&self, mut work: impl FnMut(MatMut<f64>, usize)) {
        let features = &self.likelihood.features;
        let mut strip =
            Mat::zeros(STRIP.min(features.rows()), self.intercepts.len() + self.members.len());
        for first in (0..features.rows()).step_by(STRIP) {
            let mut strip = strip.as_mut().subrows_mut(0, STRIP.min(features.rows() - first));
            let (mut ones, others) = strip.as_mut().split_at_col_mut(self.intercepts.len());
            ones.fill(1.0);
            features.gather(&self.members, first, others);
            work(strip, first);
        }
    }

    /// Adds to `out` the last rows of the lower triangle of the Gram matrix, with each entry of a column
    /// multiplied by its predictor's one of the `factors`.
    fn add_products(&self, factors: &[f64], mut out: MatMut<f64>) {
        if out.nrows() == 0 {
            return;
        }
        let old = out.ncols() - out.nrows();
        let rows = self.likelihood.features.rows();
        self.for_strips(|mut strip, first| {
            for (place, column) in strip.as_mut().col_iter_mut().enumerate() {
                let column = column.try_as_col_major_mut().expect("by columns").as_slice_mut();
                let factors = &factors[self.predictor(place) * rows + first..];
                column.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
            }
            let (earlier, new) = strip.as_ref().split_at_col(old);
            let new = (new.transpose(), Conj::No);
            let (beside, corner) = out.as_mut().split_at_col_mut(old);
            f64::matmul(beside, Accum::Add, new, (earlier, Conj::No), 1.0, Par::Seq);
            f64::add_lower_square(corner, new, 1.0);
        });
    }

    /// Adds to `out` the last rows of the Hessian, by applying the `curvature` to whole columns.
    fn add_images(&self, curvature: &Curvature, mut out: MatMut<f64>) {
        /// The entries of those that are held at a time.
        const MOST_HELD: usize = 1 << 23;
        let features = &self.likelihood.features;
        let new = &self.members[self.members.len() - out.nrows()..];
        let count = MOST_HELD.div_ceil(features.rows());
        for (k, panel) in new.chunks(count).enumerate() {
            let mut images = Mat::zeros(features.rows(), panel.len());
            features.gather(panel, 0, images.as_mut());
            for j in 0..panel.len() {
                let image = curvature.apply(images.col_as_slice(j));
                images.col_as_slice_mut(j).copy_from_slice(&image);
            }
            self.for_strips(|strip, first| {
                let images = (images.subrows(first, strip.nrows()).transpose(), Conj::No);
                let out = out.as_mut().subrows_mut(k * count, panel.len());
                f64::matmul(out, Accum::Add, images, (strip.as_ref(), Conj::No), 1.0, Par::Seq);
            });
        }
    }
}

/// A quadratic in a step, with the intercepts minimised out by Gaussian elimination.
pub struct Reduced {
    /// The first columns are those of the pivots.
    lower: Mat<f64>,
    gradient: Vec<f64>,
    intercepts: usize,
}

impl Reduced {
    /// From the `lower` triangle of a Hessian and a negative `gradient`, which start with the `intercepts`.
    pub fn new(mut lower: Mat<f64>, mut gradient: Vec<f64>, intercepts: usize) -> Self {
        /// Keeps rounding from making the result indefinite.
        const DAMPING: f64 = 1e-13;
        for j in 0..gradient.len() {
            lower[(j, j)] = (1.0 + DAMPING) * lower[(j, j)].max(0.0);
        }
        for pivot in 0..intercepts {
            lower[(pivot, pivot)] = lower[(pivot, pivot)].max(f64::MIN_POSITIVE);
            let column = lower.col_as_slice(pivot).to_vec();
            for j in pivot + 1..gradient.len() {
                let share = column[j] / column[pivot];
                f64::axpy(-share, &column[j..], &mut lower.col_as_slice_mut(j)[j..]);
                gradient[j] -= share * gradient[pivot];
            }
        }
        Self { lower, gradient, intercepts }
    }

    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.lower[(self.intercepts + i.max(j), self.intercepts + i.min(j))]
    }

    pub fn gradient(&self) -> &[f64] {
        &self.gradient[self.intercepts..]
    }

    /// How much the intercepts alone would lower the deviance.
    pub fn gain_of_intercepts(&self) -> f64 {
        (0..self.intercepts).map(|k| self.gradient[k].powi(2) / self.lower[(k, k)]).sum()
    }

    /// The best step in the intercepts, beside this `step` in the coefficients.
    pub fn step_of_intercepts(&self, step: &[f64]) -> Vec<f64> {
        let mut all = [&self.gradient[..self.intercepts], step].concat();
        for k in (0..self.intercepts).rev() {
            let column = self.lower.col_as_slice(k);
            all[k] = (all[k] - f64::dot(&column[k + 1..], &all[k + 1..])) / column[k];
        }
        all.truncate(self.intercepts);
        all
    }
}

/// The latest Hessian, for as long as it pays.
#[derive(Clone, Default)]
pub struct StaleHessian {
    hessian: Option<Hessian>,
    /// That of the point at which it was formed.
    curvature_sum: f64,
    /// Whether that point is the current one.
    is_fresh: bool,
    /// The work that a fresh one would have saved.
    waste: usize,
}

impl StaleHessian {
    /// The quadratic model at `local` in these `coefficients`, with `damping` times its curvature.
    pub fn model(
        &mut self,
        likelihood: &Likelihood,
        local: &Local,
        coefficients: &[usize],
        damping: f64,
    ) -> Reduced {
        /// What gathering an entry costs, in multiply-adds.
        const GATHERING: usize = 20;
        let entries = likelihood.features.rows() * coefficients.len();
        let places_in = |hessian: &Hessian| -> HashMap<usize, usize> {
            hessian.members.iter().copied().zip(likelihood.free_intercepts..).collect()
        };
        let mut places = self.hessian.as_ref().map(places_in).unwrap_or_default();
        if !self.is_fresh && self.waste >= (GATHERING + coefficients.len() / 2) * entries {
            self.hessian = None;
            places.clear();
        }
        let new = with_likely(local, coefficients, |j| !places.contains_key(&j));
        let hessian = match &mut self.hessian {
            Some(hessian) if new.is_empty() => hessian,
            Some(hessian) => {
                hessian.admit(likelihood, &new);
                hessian
            }
            vacant => {
                self.curvature_sum = local.curvature_sum;
                self.is_fresh = true;
                self.waste = 0;
                vacant.insert(Hessian::new(likelihood, likelihood.expand(&local.u).curvature, &new))
            }
        };
        let first_new = hessian.lower.nrows() - new.len();
        places.extend(new.into_iter().zip(first_new..));
        let intercepts = likelihood.free_intercepts;
        let places = Vec::from_iter((0..intercepts).chain(coefficients.iter().map(|j| places[j])));
        // Much of the change in the curvature is common to all rows.
        let factor = damping * local.curvature_sum / self.curvature_sum.max(f64::MIN_POSITIVE);
        let mut lower = Mat::zeros(places.len(), places.len());
        for (l, &j) in places.iter().enumerate() {
            for (entry, &i) in lower.col_as_slice_mut(l).iter_mut().zip(&places).skip(l) {
                *entry = factor * hessian.lower[(i.max(j), i.min(j))];
            }
        }
        let gradient =
            local.slopes.iter().copied().chain(coefficients.iter().map(|&j| local.gradient[j]));
        Reduced::new(lower, gradient.collect(), intercepts)
    }

    /// Records a move. It took this much `extra_work`, if an exact Hessian might have spared it.
    pub fn age(&mut self, extra_work: usize) {
        self.is_fresh = false;
        self.waste += extra_work;
    }

    /// Asks for a new one after a poor step. False if that would be the same.
    pub fn renew(&mut self) -> bool {
        !self.is_fresh && self.hessian.take().is_some()
    }
}

/// Those of the `coefficients` that are new. If there are any, the new ones with the largest gradient join
/// them, which spares a pass over the rows when they are needed.
fn with_likely(
    local: &Local,
    coefficients: &[usize],
    is_new: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let mut new: Vec<usize> = coefficients.iter().copied().filter(|&j| is_new(j)).collect();
    if new.is_empty() || !local.is_whole {
        return new;
    }
    let count = 8 + coefficients.len() / 8;
    let mut strongest = Vec::from_iter(0..local.gradient.len());
    let kept = count + coefficients.len();
    let stronger_first =
        |i: &usize, j: &usize| local.gradient[*j].abs().total_cmp(&local.gradient[*i].abs());
    if kept < strongest.len() {
        strongest.select_nth_unstable_by(kept, stronger_first);
        strongest.truncate(kept);
    }
    strongest.retain(|&j| is_new(j) && coefficients.binary_search(&j).is_err());
    strongest.sort_unstable_by(stronger_first);
    new.extend(strongest.into_iter().take(count));
    new
}
