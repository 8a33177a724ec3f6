//! What cross-validation found.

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
    /// For classes, the share of the held-out rows whose class it predicts.
    pub accuracy: Option<f64>,
    /// For classes, the area under the ROC curve within the folds; of several, the mean of each against the rest.
    pub auc: Option<f64>,
    /// For survival times, Harrell's concordance within the folds.
    pub concordance: Option<f64>,
    /// The share of the unpenalised refit in the coefficients; the rest is SR3's own w.
    pub blend: f64,
    /// The correlation of the noise within a group, or from one row of a series to the next, if the rows
    /// were whitened for it. The curves, λ and κ are then those of the whitened rows.
    pub noise_correlation: Option<f64>,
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
    /// The terms that stand out predict worse alone, so the fit is a blend of a shrunken one and its refit.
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
