//! What the fits of several targets share, if they have the same dense features, weights and folds.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ndarray::Array2;

use super::data::{Matrix, Rows};
use super::matrix::{Design, Storage};
use super::moments::Moments;

/// Rows by where they lie in memory.
#[derive(PartialEq)]
struct Identity {
    features: usize,
    shape: (usize, usize),
    row_stride: isize,
    weights: Option<usize>,
}

impl Identity {
    /// None for rows whose folds depend on more than the settings.
    fn of(rows: &Rows) -> Option<Self> {
        let Matrix::Dense(x) = rows.x else { return None };
        (!rows.are_dependent() && rows.partition.is_none()).then(|| Self {
            features: x.as_ptr().addr(),
            shape: x.shape(),
            row_stride: x.row_stride(),
            weights: rows.weights.map(|weights| weights.as_ptr().addr()),
        })
    }
}

pub struct Siblings {
    rows: Identity,
    /// Those of the first target.
    pub(super) bins: OnceLock<Vec<Arc<Moments>>>,
    /// The standardised Gram matrix of each set of bins.
    grams: Mutex<HashMap<Vec<usize>, Arc<Array2<f64>>>>,
}

impl Siblings {
    /// For fits of these `rows`, which must outlive it.
    pub fn new(rows: &Rows) -> Option<Self> {
        Some(Self { rows: Identity::of(rows)?, bins: OnceLock::new(), grams: Mutex::default() })
    }

    /// Whether they are its own but for their target. They are not once trimming has changed their weights.
    pub(super) fn serve(&self, rows: &Rows) -> bool {
        Identity::of(rows).as_ref() == Some(&self.rows)
    }

    pub(super) fn gram(&self, bins: &[usize]) -> Option<Arc<Array2<f64>>> {
        self.grams.lock().unwrap_or_else(PoisonError::into_inner).get(bins).cloned()
    }

    pub(super) fn remember(&self, bins: &[usize], design: &Design) {
        if let Storage::Gram(gram) = &design.storage {
            self.grams
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(bins.to_vec(), gram.clone());
        }
    }
}
