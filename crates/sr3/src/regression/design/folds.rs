//! The designs of all rows and of each fold, with the rows that the fold holds out.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;
use sprs::CsMat;
use sr3_ops::linalg;

use super::assignment::{FoldAssignment, RowFolds};
use super::by_rows::ByRows;
use super::centred;
use super::data::{Matrix, Rows};
use super::dependence::Whitening;
use super::fold_moments::FoldMoments;
use super::input::Data;
use super::matrix::{Design, Term};
use super::moments::Moments;
use super::partition::Split;
use super::scaling::Standardisation;
use crate::Error;
use crate::error::check_memory;
use crate::progress::Observer;

/// Beyond so many features a table is summed only if it is several times as long as wide. A path needs few
/// columns of its Gram matrix, and the folds' copies of the rows are then no larger.
const MOST_ALWAYS_SUMMED: usize = 1500;
const LONG: usize = 3;
/// With more features than this, coordinate descent on sparse rows is cheaper than their dense sums.
const MOST_SPARSE_SUMMED: usize = 1024;

/// How data is to be scaled, stored and split.
pub struct Layout<'a> {
    pub standardisation: Standardisation,
    pub assignment: FoldAssignment,
    /// Only for moments that can whiten.
    pub whitening: Option<Whitening>,
    pub observer: Observer<'a>,
}

pub struct Designs {
    pub whole: Design,
    /// Each fold's training design, and what it holds out.
    pub folds: Vec<(Design, HeldOut)>,
}

/// Held-out rows, in the same form as their fold's design.
pub enum HeldOut {
    Moments(HeldOutMoments),
    Rows(HeldOutRows),
}

pub struct HeldOutMoments {
    raw: Arc<Moments>,
    whitened: Option<Arc<Moments>>,
}

pub struct HeldOutRows {
    x: HeldOutMatrix,
    y: Vec<f64>,
    weights: Vec<f64>,
}

enum HeldOutMatrix {
    /// Less the centre of the training rows.
    Dense(Mat<f64>),
    /// Not centred.
    Sparse(CsMat<f64>),
}

impl Designs {
    /// Tall data is read once for all folds. A value that is not finite is reported as an overflow.
    pub fn new(data: Data, layout: Layout) -> Result<Self, Error> {
        let designs = match data {
            Data::Moments(moments) => {
                let whitened = layout.whitening.map(|it| shared(moments.whitened(it.correlation)));
                Self::from_moments(
                    &shared(moments.bins.clone()),
                    whitened.as_deref(),
                    &moments.assignment,
                    &layout,
                )?
            }
            Data::Rows(rows) => Self::from_any_rows(&rows, layout)?,
        };
        if designs.whole.is_finite() { Ok(designs) } else { Err(sr3_solve::Error::Overflow.into()) }
    }

    fn from_any_rows(rows: &Rows, layout: Layout) -> Result<Self, Error> {
        rows.check_has_weight()?;
        let has_few_bins = rows.partition.is_none_or(|partition| partition.has_few_bins());
        let m = rows.x.nrows();
        let d = rows.x.ncols();
        let is_summed = match rows.x {
            Matrix::Dense(_) => m >= d * if d > MOST_ALWAYS_SUMMED { LONG } else { 1 },
            Matrix::Sparse(_) => m >= d && d <= MOST_SPARSE_SUMMED,
        };
        if !(is_summed && has_few_bins) {
            return Self::from_rows(rows, layout);
        }
        let mut assignment = layout.assignment.clone();
        let siblings =
            rows.siblings.filter(|it| it.weights == rows.weights.map(|it| it.as_ptr().addr()));
        let bins = match (siblings.and_then(|it| it.bins.get()), rows.x) {
            (Some(bins), Matrix::Dense(x)) => {
                let pairs = bins.iter().zip(assignment.assign(rows, None));
                shared(
                    pairs.map(|(bin, own)| bin.retargeted(x, rows.y, rows.weights, &own)).collect(),
                )
            }
            _ => {
                let moments = FoldMoments::of(rows, assignment, false, layout.observer)?;
                assignment = moments.assignment;
                let bins = shared(moments.bins);
                siblings.map(|it| it.bins.set(bins.clone()));
                bins
            }
        };
        Self::from_moments(&bins, None, &assignment, &layout)
    }

    fn from_moments(
        bins: &[Arc<Moments>],
        whitened: Option<&[Arc<Moments>]>,
        assignment: &FoldAssignment,
        layout: &Layout,
    ) -> Result<Self, Error> {
        // Moments that were summed for cross-validation also serve a fit without it.
        let assignment = if layout.assignment.is_none() { &layout.assignment } else { assignment };
        let sizes: Vec<usize> = bins.iter().map(|bin| bin.count).collect();
        let width = bins[0].mean.len() - 1;
        let splits = assignment.splits(&sizes, |folds| check_room_for_moments(folds, width, 2))?;
        let merged = |bins: &[Arc<Moments>], chosen: &[usize]| match *chosen {
            [only] => bins[only].clone(),
            _ => Moments::merged(chosen.iter().map(|&bin| &*bins[bin])).into(),
        };
        let how = layout.standardisation;
        let design = |training: &[usize]| match whitened.zip(layout.whitening) {
            None => {
                Design::from_moments(&Vec::from_iter(training.iter().map(|&bin| &*bins[bin])), how)
            }
            Some((whitened, whitening)) => Design::whitened(
                Arc::unwrap_or_clone(merged(bins, training)),
                &merged(whitened, training),
                whitening,
                how,
            ),
        };
        let hold_out = |_: &Design, held_out: &[usize]| {
            let whitened = whitened.map(|bins| merged(bins, held_out));
            HeldOut::Moments(HeldOutMoments { raw: merged(bins, held_out), whitened })
        };
        Ok(Self::of_splits(bins.len(), &splits, design, hold_out))
    }

    fn from_rows(rows: &Rows, layout: Layout) -> Result<Self, Error> {
        let how = layout.standardisation;
        let folds = RowFolds::new(rows, layout.assignment, None, |folds| {
            check_room_for_rows(folds, rows.x)
        })?;
        Ok(Self::of_splits(
            folds.bins.len(),
            &folds.splits,
            |training| Design::from_rows(rows, &folds.members(training), how),
            |design, held_out| {
                HeldOut::Rows(HeldOutRows::new(rows, &folds.members(held_out), design))
            },
        ))
    }

    /// Builds everything in parallel, given how to make a `design` of some bins and to `hold_out` some.
    fn of_splits(
        bins: usize,
        splits: &[Split],
        design: impl Fn(&[usize]) -> Design + Sync,
        hold_out: impl Fn(&Design, &[usize]) -> HeldOut + Sync,
    ) -> Self {
        let whole = || design(&Vec::from_iter(0..bins));
        if splits.is_empty() {
            return Self { whole: whole(), folds: Vec::new() };
        }
        let fold = |split: &Split| {
            let training = design(&split.training);
            let held_out = hold_out(&training, &split.held_out);
            (training, held_out)
        };
        let (whole, folds) = rayon::join(whole, || splits.par_iter().map(fold).collect());
        Self { whole, folds }
    }
}

fn shared(bins: Vec<Moments>) -> Vec<Arc<Moments>> {
    bins.into_iter().map(Arc::new).collect()
}

impl FoldMoments {
    /// Of `rows` that are all at hand.
    pub fn of(
        rows: &Rows,
        assignment: FoldAssignment,
        may_whiten: bool,
        observer: Observer,
    ) -> Result<Self, Error> {
        let width = rows.x.ncols();
        check_room_for_moments(
            assignment.count_folds(rows)?,
            width,
            if may_whiten { 6 } else { 3 },
        )?;
        let mut moments = Self::new(assignment, width, may_whiten);
        moments.add(&ByRows::new(rows.x), rows, observer).map(|()| moments)
    }

    /// The design of all rows.
    pub fn design(&self, how: Standardisation, whitening: Option<Whitening>) -> Design {
        match whitening {
            None => Design::from_moments(&Vec::from_iter(&self.bins), how),
            Some(whitening) => Design::whitened(
                Moments::merged(&self.bins),
                &Moments::merged(&self.whitened(whitening.correlation)),
                whitening,
                how,
            ),
        }
    }
}

/// Each fold keeps so many `matrices` of d × d, and a solver works on about three more.
fn check_room_for_moments(folds: usize, width: usize, matrices: usize) -> Result<(), Error> {
    let floats = (folds * matrices + 3) as f64 * (width as f64).powi(2);
    check_memory(floats, || format!("fitting {width} features{}", in_folds(folds)))
}

/// Every fold has a copy of the data, and so has the whole.
fn check_room_for_rows(folds: usize, x: Matrix) -> Result<(), Error> {
    let rows = x.nrows();
    let width = x.ncols();
    let floats = match x {
        Matrix::Dense(_) => rows as f64 * width as f64,
        // An entry has an index, and each row and column has a few numbers of its own.
        Matrix::Sparse(x) => (2 * x.nnz() + 4 * (rows + width)) as f64,
    };
    check_memory((folds + 1) as f64 * floats, || {
        format!("fitting {rows} rows of {width} features{}", in_folds(folds))
    })
}

fn in_folds(folds: usize) -> String {
    if folds > 1 { format!(" in {folds} folds") } else { String::new() }
}

impl HeldOut {
    pub fn weight_sum(&self) -> f64 {
        match self {
            Self::Moments(moments) => moments.raw.weight_sum,
            Self::Rows(rows) => rows.weights.iter().sum(),
        }
    }
}

impl HeldOutMoments {
    /// The sum of squared residuals of `terms` that were fitted to `training`. They are whitened as
    /// that was, unless they are wanted `raw`.
    pub fn residual_sum(&self, training: &Design, terms: &[Term], raw: bool) -> f64 {
        let centre = |j: usize| *training.centre.get(j).unwrap_or(&training.target_centre);
        let moments = self.whitened.as_ref().filter(|_| !raw).unwrap_or(&self.raw);
        moments.sum_of_squares(centre, &training.residual_terms(terms))
    }
}

impl HeldOutRows {
    fn new(data: &Rows, rows: &[usize], training: &Design) -> Self {
        let x = match data.x {
            Matrix::Dense(x) => {
                let mut own = Mat::zeros(rows.len(), x.ncols());
                linalg::gather_columns(x.transpose(), rows, own.as_mut().transpose_mut());
                for (j, centre) in training.centre.iter().enumerate() {
                    own.col_as_slice_mut(j).iter_mut().for_each(|value| *value -= centre);
                }
                HeldOutMatrix::Dense(own)
            }
            Matrix::Sparse(x) => HeldOutMatrix::Sparse(centred::select_rows(x, rows)),
        };
        let y = rows.iter().map(|&i| data.y[i]).collect();
        Self { x, y, weights: rows.iter().map(|&i| data.weight(i)).collect() }
    }

    /// The sum of squared residuals of `terms` that were fitted to `training`.
    pub fn residual_sum(&self, training: &Design, terms: &[Term]) -> f64 {
        let terms = training.unscaled(terms);
        let mut intercept = training.target_centre;
        let mut u = vec![0.0; self.y.len()];
        match &self.x {
            HeldOutMatrix::Dense(x) => {
                linalg::accumulate(terms.iter().map(|&(j, v)| (v, x.col_as_slice(j))), &mut u)
            }
            HeldOutMatrix::Sparse(x) => {
                intercept -= terms.iter().map(|&(j, v)| v * training.centre[j]).sum::<f64>();
                centred::add_product(x, &terms, &mut u)
            }
        }
        let rows = self.y.iter().zip(u).zip(&self.weights);
        rows.map(|((y, u), weight)| weight * (y - intercept - u).powi(2)).sum()
    }
}
