//! The designs of all rows and of each fold, with the rows that the fold holds out.

use std::sync::Arc;

use rayon::prelude::*;

use super::assignment::{FoldAssignment, RowFolds};
use super::by_rows::ByRows;
use super::data::{Matrix, Rows};
use super::dependence::Whitening;
use super::fold_moments::FoldMoments;
use super::held_out::{HeldOut, HeldOutMoments, HeldOutRows};
use super::input::Data;
use super::matrix::Design;
use super::moments::Moments;
use super::partition::Split;
use super::scaling::Standardisation;
use super::siblings::Siblings;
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
    pub siblings: Option<&'a Siblings>,
    pub observer: Observer<'a>,
}

pub struct Designs<'a> {
    pub whole: Design,
    /// Each fold's training design, and what it holds out.
    pub folds: Vec<(Design, HeldOut<'a>)>,
}

/// The moments of each bin.
struct Sums<'s> {
    bins: &'s [Arc<Moments>],
    whitened: Option<&'s [Arc<Moments>]>,
    siblings: Option<&'s Siblings>,
}

impl<'a> Designs<'a> {
    /// Tall data is read once for all folds. A value that is not finite is reported as an overflow.
    pub fn new(data: Data<'a>, layout: Layout) -> Result<Self, Error> {
        match data {
            Data::Moments(moments) => Self::of_moments(moments, &layout),
            Data::Rows(rows) => Self::from_any_rows(&rows, layout)?.if_finite(),
        }
    }

    pub fn of_moments(moments: &FoldMoments, layout: &Layout) -> Result<Self, Error> {
        let whitened = layout.whitening.map(|it| shared(moments.whitened(it.correlation)));
        let sums = Sums {
            bins: &shared(moments.bins.clone()),
            whitened: whitened.as_deref(),
            siblings: None,
        };
        Self::from_sums(sums, &moments.assignment, layout)?.if_finite()
    }

    fn if_finite(self) -> Result<Self, Error> {
        if self.whole.is_finite() { Ok(self) } else { Err(sr3_solve::Error::Overflow.into()) }
    }

    fn from_any_rows(rows: &Rows<'a>, layout: Layout) -> Result<Self, Error> {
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
        let siblings = layout.siblings.filter(|it| it.serve(rows));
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
        Self::from_sums(Sums { bins: &bins, whitened: None, siblings }, &assignment, &layout)
    }

    fn from_sums(
        Sums { bins, whitened, siblings }: Sums,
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
                let parts = Vec::from_iter(training.iter().map(|&bin| &*bins[bin]));
                let design =
                    Design::from_moments(&parts, how, siblings.and_then(|it| it.gram(training)));
                siblings.into_iter().for_each(|it| it.remember(training, &design));
                design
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

    fn from_rows(rows: &Rows<'a>, layout: Layout) -> Result<Self, Error> {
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
        hold_out: impl Fn(&Design, &[usize]) -> HeldOut<'a> + Sync,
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
            None => Design::from_moments(&Vec::from_iter(&self.bins), how, None),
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
