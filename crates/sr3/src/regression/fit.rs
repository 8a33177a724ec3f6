//! The result of a fit.

use sr3_path::Path;
use sr3_solve::{Certificate, Status};

use crate::Model;

/// A model, with how it was chosen and the proof that its solve converged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub model: Model,
    /// The coefficients on the columns as they were standardised, which compare as effect sizes.
    pub standardized: Vec<f64>,
    /// The share of the target's variation that the model explains on the rows it was fitted to;
    /// under another loss, the share of the deviance.
    pub r_squared: f64,
    /// The least λ that removes every term at this κ; infinite if none does.
    pub lambda_max: f64,
    /// The certificate of the SR3 solve at the model's λ and κ.
    pub certificate: Certificate,
    /// Why that solve stopped.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// What cross-validation found, unless λ was given or the target is constant.
    pub tuning: Option<Tuning>,
    /// The standardised coefficients along the path at the model's κ, if
    /// [`keep_path`](super::Regression::keep_path) asked for it.
    pub path: Option<Path>,
    /// The rows that [`trim`](super::Regression::trim) left out, wholly or in part.
    pub trimmed_rows: Vec<usize>,
}

/// What cross-validation found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The number of folds.
    pub folds: usize,
    /// Which kind of fit was chosen.
    pub selection: Selection,
    /// The held-out error of that kind of fit, with its selection repeated inside each fold.
    pub score: Score,
    /// Where the chosen λ lies on the curves: it is `lambda_max` times this, for ℓ1.
    pub ratio: f64,
    /// One curve for each κ that was tried.
    pub curves: Vec<Curve>,
    /// How many solves inside the folds did not converge.
    pub unconverged: usize,
}

/// The kind of fit that tuning chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// SR3's support, cleared of weak terms, completed with strong ones, and refitted.
    Pruned {
        /// How many of SR3's terms were dropped.
        dropped: usize,
        /// How many others were added.
        added: usize,
    },
    /// No small set of terms stands out, so the fit keeps its shrunken coefficients.
    Diffuse,
    /// The settings or the penalty rule out pruning, so the fit is the best on the curves.
    Plain,
}

impl Selection {
    /// `pruned`, `diffuse` or `plain`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pruned { .. } => "pruned",
            Self::Diffuse => "diffuse",
            Self::Plain => "plain",
        }
    }
}

/// A cross-validated mean squared error, or mean deviance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean over all held-out rows.
    pub error: f64,
    /// Its standard error, from the spread between folds.
    pub standard_error: f64,
}

/// The held-out error along λ at one κ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The κ.
    pub kappa: f64,
    /// The threshold of each point as a share of the largest, falling from 1. For ℓ1 it is λ/λmax.
    pub ratios: Vec<f64>,
    /// The error of w itself at each point.
    pub shrunken: Vec<Score>,
    /// The error of a refit on its support; infinite where that was not tried.
    pub refitted: Vec<Score>,
}
