//! The result of a completion.

use ndarray::{Array2, Axis};
use sr3_lowrank::{Entries, Factors, MidpointOffset, RowBasis};
use sr3_solve::{Certificate, Scalar, Status};

use super::frame::Frame;
use super::{Completion, Imputer};
use crate::Error;

/// A completed matrix, with how it was found and the proof that its solve converged.
#[derive(Clone, Debug, PartialEq)]
pub struct Completed<T: Scalar = f64> {
    /// The weight of the penalty.
    pub lambda: f64,
    /// The least λ that leaves no low-rank part.
    pub lambda_max: f64,
    /// How tightly X is tied to W.
    pub kappa: f64,
    /// The objective, on what the offsets and the scaling leave.
    pub objective: f64,
    /// How close to optimal the low-rank part provably is.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// How λ was chosen, unless it was given.
    pub tuning: Option<Tuning>,
    pub(super) settings: Completion,
    pub(super) observed: Entries<T>,
    pub(super) fitted: Fitted<T>,
    pub(super) by_conditional_means: bool,
}

/// What the held-out entries showed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// How many there were.
    pub held_out: usize,
    /// Their root mean squared error at the chosen λ, in the data's units.
    pub error: f64,
    /// Each λ that was tried. A penalty that starts from ℓ½ has those of ℓ½, and conditional means have none.
    pub rungs: Vec<Rung>,
}

/// One λ that was tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rung {
    /// The weight of the penalty.
    pub lambda: f64,
    /// The rank that it left.
    pub rank: usize,
    /// The root mean squared error of the held-out entries.
    pub error: f64,
}

/// The model, in the coordinates in which it has low rank.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fitted<T: Scalar> {
    frame: Frame<T>,
    w: Factors<T>,
    basis: RowBasis<T>,
    /// Whether each row, and each column, has an observation. One more stands for those unseen.
    is_known: [Vec<bool>; 2],
    /// The mean of W's known rows, and of its known columns, each followed by the mean of both.
    average: [Vec<T>; 2],
}

impl<T: Scalar> Fitted<T> {
    pub fn new(
        settings: &Completion,
        entries: &Entries<T>,
        frame: Frame<T>,
        w: Factors<T>,
        basis: RowBasis<T>,
    ) -> Self {
        let mut is_known = [entries.row_counts(), entries.column_counts()]
            .map(|counts| counts.iter().map(|&count| count > 0).chain([false]).collect::<Vec<_>>());
        if settings.hermitian {
            let either: Vec<bool> =
                is_known[0].iter().zip(&is_known[1]).map(|(a, b)| a | b).collect();
            is_known = [either.clone(), either];
        }
        // An unknown line of W is zero. Waves average to that anyway, and other data does not.
        let mean = |vectors: &Array2<T>, is_known: &[bool]| -> Vec<T> {
            let count = is_known.iter().filter(|&&is_known| is_known).count();
            let share = if settings.midpoint_offset { 0.0 } else { 1.0 / count as f64 };
            vectors.fold_axis(Axis(0), T::ZERO, |&sum, &entry| sum + entry * share).to_vec()
        };
        let u = w.u();
        let v = w.v().mapv(|entry| entry.conj());
        let mean_u = mean(&u, &is_known[0]);
        let mean_v = mean(&v, &is_known[1]);
        let across = |mean: &[T], vectors: &Array2<T>, last: &[T]| {
            let entry = |vector: &[T]| {
                (0..w.rank()).fold(T::ZERO, |sum, k| sum + mean[k] * vector[k] * w.values()[k])
            };
            let each = vectors.rows().into_iter().map(|row| entry(&row.to_vec()));
            each.chain([entry(last)]).collect()
        };
        let average = [across(&mean_u, &v, &mean_v), across(&mean_v, &u, &mean_u)];
        Self { frame, w, basis, is_known, average }
    }

    /// The entry at (i, j), given a way to look it up in W.
    fn at(&self, (i, j): (usize, usize), w: impl FnOnce() -> T) -> T {
        let low_rank = match (self.is_known[0][i], self.is_known[1][j]) {
            (true, true) => w(),
            (true, false) => self.average[1][i],
            (false, true) => self.average[0][j],
            (false, false) => self.average[0][self.w.shape().1],
        };
        self.frame.restore(i, j, low_rank)
    }
}

impl<T: Scalar> Completed<T> {
    /// The entries that were given.
    pub fn observed(&self) -> &Entries<T> {
        &self.observed
    }

    /// The rows, and the columns, that have no observation.
    pub fn unobserved(&self) -> [Vec<usize>; 2] {
        let counts = [self.observed.row_counts(), self.observed.column_counts()];
        [0, 1].map(|side| {
            let is_mirrored = |k: usize| self.settings.hermitian && counts[1 - side][k] > 0;
            (0..counts[side].len()).filter(|&k| counts[side][k] == 0 && !is_mirrored(k)).collect()
        })
    }

    /// The rank of the low-rank part W, which does not count the offsets.
    pub fn rank(&self) -> usize {
        self.fitted.w.rank()
    }

    /// The singular values of W, from the largest.
    pub fn singular_values(&self) -> Vec<f64> {
        self.fitted.w.values().iter().map(|value| value.abs()).collect()
    }

    /// Whether a mean and row and column offsets were taken out.
    pub fn has_offsets(&self) -> bool {
        self.fitted.frame.treatment.offsets
    }

    /// Whether the columns were standardised.
    pub fn is_standardized(&self) -> bool {
        self.fitted.frame.treatment.standardize
    }

    /// Whether the gaps are conditional means of a Gaussian. λ is then 0, W has nearly full rank, and
    /// the objective is the negative log-likelihood.
    pub fn has_conditional_means(&self) -> bool {
        self.by_conditional_means
    }

    /// Where an entry lies in the model.
    fn place(&self, row: usize, column: usize) -> (usize, usize) {
        let (rows, columns) = self.observed.shape();
        match self.settings.midpoint_offset {
            false => (row.min(rows), column.min(columns)),
            true if row.max(column) < rows => MidpointOffset(rows).place(row, column),
            true => self.fitted.w.shape(),
        }
    }

    /// Whether the observations say anything of an entry: its row and its column each have one, or
    /// with [`midpoint_offset`](Completion::midpoint_offset) its midpoint and its offset.
    pub fn is_determined(&self, row: usize, column: usize) -> bool {
        let (i, j) = self.place(row, column);
        self.fitted.is_known[0][i] && self.fitted.is_known[1][j]
    }

    fn estimate(&self, row: usize, column: usize, w: impl FnOnce((usize, usize)) -> T) -> T {
        if self.settings.leave_unknown && !self.is_determined(row, column) {
            return f64::NAN.into();
        }
        let place = self.place(row, column);
        self.settings.range.hold(self.fitted.at(place, || w(place)))
    }

    fn blend(&self, observed: T, estimate: T) -> T {
        self.settings.range.hold(blend(observed, estimate, self.settings.trust()))
    }

    /// One entry of X. An index beyond the matrix stands for a row or a column that was never seen.
    pub fn at(&self, row: usize, column: usize) -> T {
        let estimate = self.estimate(row, column, |(i, j)| self.fitted.w.at(i, j));
        let observed = self.observed.get(row, column);
        observed.map_or(estimate, |value| self.blend(value, estimate))
    }

    /// X, with every entry.
    pub fn matrix(&self) -> Array2<T> {
        let w = self.fitted.w.to_dense();
        let mut x =
            Array2::from_shape_fn(self.observed.shape(), |(i, j)| self.estimate(i, j, |at| w[at]));
        for (i, j, value) in self.observed.iter() {
            x[(i, j)] = self.blend(value, x[(i, j)]);
        }
        x
    }

    /// The model that fills in new rows. Its columns are named `x0`, `x1`, … .
    pub fn imputer(&self) -> Result<Imputer<T>, Error> {
        if self.settings.midpoint_offset {
            return Err(Error::Setting(
                "a model in midpoint-offset coordinates cannot fill new rows".into(),
            ));
        }
        let Fitted { frame, basis, is_known, average, .. } = &self.fitted;
        let columns = self.observed.shape().1;
        Ok(Imputer {
            columns: (0..columns).map(|j| format!("x{j}")).collect(),
            bases: frame.bases[..columns].to_vec(),
            scales: frame.scales[..columns].to_vec(),
            row_ridge: Some(frame.row_ridge).filter(|ridge| ridge.is_finite()),
            basis: basis.clone(),
            average_row: average[0][..columns].to_vec(),
            is_known: is_known[1][..columns].to_vec(),
            trust: self.settings.trust(),
            leave_unknown: self.settings.leave_unknown,
            range: self.settings.range,
        })
    }
}

/// An observation's share `trust` of the way from its estimate, exactly at both ends.
pub(super) fn blend<T: Scalar>(observed: T, estimate: T, trust: f64) -> T {
    observed * trust + estimate * (1.0 - trust)
}
