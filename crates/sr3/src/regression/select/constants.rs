//! Every constant of the automatic choice, with its reason.

use crate::regression::solver::LambdaGrid;

// Which curves are cross-validated.

/// The κ that are tried, as multiples of a column's squared norm: from the classic problem to one
/// whose w is nearly thresholded least squares.
pub const KAPPAS: [f64; 4] = [f64::INFINITY, 1.0, 0.1, 0.01];
/// Where a finite κ is factored again and again, it is tried only up to so many multiply-adds a time.
pub const AFFORDABLE: usize = 3_000_000;
/// Up to so many features have fewer knots than the grid has points, so LARS is the faster solver.
pub const MOST_FOR_LARS: usize = 40;
/// Under a likelihood, digits beyond these would cost Newton steps and change no score.
pub const FOLD_TOL: f64 = 1e-3;
/// So a fold's error under a likelihood is known only to this share of the error with no term.
pub const LIKELIHOOD_RESOLUTION: f64 = 1e-5;
/// Errors that differ by less than this share differ by rounding.
pub const TIE: f64 = 1e-9;

// Where a curve ends.

/// The points that the folds advance between two looks at the curve, and certify in one pass.
pub const STRIDE: usize = 4;
/// The minimum counts as reached once the error is within this share of it, or a curve that creeps
/// downward would never end.
pub const NEAR_MINIMUM: f64 = 0.001;
/// A rise by this share is more than a curve's wobble.
pub const RISE: f64 = 0.03;
/// A support that has grown by half and by so many terms, for no gain, is fitting noise.
pub const GROWTH: usize = 20;
/// At this share of the degrees of freedom, a fit all but interpolates.
pub const INTERPOLATION: f64 = 0.95;

/// How many points past the minimum a curve goes on, given the size of its support. With correlated
/// features the first few terms may raise the error, and small supports are cheap to wait on.
pub fn patience(terms: usize) -> usize {
    match terms {
        100.. => 4,
        20.. => 10,
        _ => 20,
    }
}

/// The same for a level curve, which may yet fall when a direction of small variance comes in.
pub const PATIENCE_WHILE_LEVEL: usize = 3 * LambdaGrid::PER_DECADE;

// The subset searches.

/// Under a likelihood each refit is a Newton solve, and so takes no more terms than this.
pub const MOST_NEWTON_TERMS: usize = 100;
/// Nor more than one for so many rows, since that many already separate classes.
pub const ROWS_PER_NEWTON_TERM: usize = 3;
/// A search holds a dense column of AᵀA for each term. Large sparse data is held to so many terms,
/// and so many entries in all.
pub const MOST_SPARSE_TERMS: usize = 500;
pub const MOST_SPARSE_ENTRIES: usize = 1 << 23;
/// A feature depends on others if they leave less than this share of its squared norm.
pub const DEPENDENT: f64 = 1e-9;
/// The most moves in one search. Data that wants more has no small model.
pub const MOST_MOVES: usize = 60;
/// Terms may pay only together, so a least-squares search also tries at least so many at once.
pub const ADDED_AT_ONCE: usize = 8;
/// How many of the best-ranked moves are tried, where each costs a refit.
pub const TRIED: usize = 3;
/// The largest χ² of many useless terms passes its threshold about one time in four, and passes it by
/// this much about one time in a hundred. A term below that is marginal.
pub const MARGINAL: f64 = 6.0;
/// Marginal terms are dropped if every other term is so many times as strong,
pub const STRENGTH_GAP: f64 = 2.0;
/// and if they are at most one in so many. More of them look like real, weak effects.
pub const TERMS_PER_MARGINAL: usize = 8;

// The pruned fit against the shrunken one. These were set on simulated designs.

/// Ratios of the pruned fit's error to the shrunken fit's, beyond which nothing else counts.
pub const CLEAR_WIN: f64 = 0.75;
pub const CLEAR_LOSS: f64 = 1.2;
/// In between, the ratio that a small model is worth if it leaves no signal in the other features.
pub const ALLOWANCE: f64 = 1.25;
/// What each standard deviation of such signal takes off that.
pub const ALLOWANCE_SLOPE: f64 = 0.05;
/// Above this selection bias the folds are noisy too, and twice as much is taken off, for either sign.
pub const MODEST_BIAS: f64 = 1.5;
/// Under a likelihood the pruned fit may be a standard error worse, or else this share.
pub const LIKELIHOOD_ALLOWANCE: f64 = 0.02;
