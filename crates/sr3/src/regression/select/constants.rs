//! Every constant of the automatic choice, with its reason.

use crate::regression::solver::LambdaGrid;

// The rule, as the manual states it. These were set on other seeds and tables than it reports.

/// The shares of the refit in the relaxed fits (Hastie, Tibshirani and Tibshirani), beside 0 and 1.
pub const BLENDS: [f64; 3] = [0.25, 0.5, 0.75];
/// A loss of this share of the error, or of what the best fit explains, is of no practical account.
pub const NEGLIGIBLE: f64 = 0.005;
/// The best of many fits looks better on the folds than it is, by about this χ² for each term that it has
/// more than a simpler one. So the simpler may lose that much,
pub const CHANCE_PER_TERM: f64 = 0.5;
/// but no more than this share of what the best explains,
pub const MOST_FORGONE: f64 = 0.1;
/// nor this χ², which is three deviations and so more than chance.
pub const REAL_GAIN: f64 = 9.0;
/// A term with so many times its threshold is beyond doubt, and has no weak ones just below it.
pub const BEYOND_DOUBT: f64 = 5.0;
/// Once the logarithm of the number of subsets is this share of the rows, one of them may look strong by
/// chance.
pub const CROWDED: f64 = 1.0 / 3.0;
/// A likelihood that leaves less than this share of its deviance has all but separated the classes.
pub const SEPARATED: f64 = 0.01;
/// Useless terms add a little to the error with no term. Only coefficients that diverge multiply it so.
pub const DIVERGED: f64 = 2.0;
/// Counts are overdispersed if their variance is so many times their mean. Poisson counts in a hundred
/// rows seldom seem to be.
pub const OVERDISPERSED: f64 = 1.5;
/// The χ² that a term must keep when its variance is estimated robustly: two deviations.
pub const ROBUST: f64 = 4.0;
/// The largest χ² of d useless terms passes 2 ln d about one time in four, and passes it by this much
/// about one time in a hundred. A term below that is marginal.
pub const MARGINAL: f64 = 6.0;
/// Marginal terms are dropped if every other term is so many times as strong,
pub const STRENGTH_GAP: f64 = 2.0;
/// and if they are at most one in so many. More of them look like real, weak effects.
pub const TERMS_PER_MARGINAL: usize = 8;

// The rest bound the work, and change a fit only at its margins. First, which curves are cross-validated.

/// The κ that are tried, as multiples of a column's squared norm: from the classic problem to one
/// whose w is nearly thresholded least squares.
pub const KAPPAS: [f64; 4] = [f64::INFINITY, 1.0, 0.1, 0.01];
/// They are all tried if factoring for one takes at most so many multiply-adds,
pub const AFFORDABLE: usize = 25_000_000;
/// or so many where the path itself is dearer: with constraints, groups or a nonconvex penalty.
pub const AFFORDABLE_IF_SHAPED: usize = 3_000_000;
/// Otherwise the last is tried only if the lasso may have missed a sparse fit. It does so when its terms are
/// more than about this share of the rows, and the rows are fewer than twice the columns.
pub const STRAINED: f64 = 0.1;
/// A fold's duality gap may be this share of λ/λmax, which leaves each correlation within about 1% of λ.
pub const FOLD_GAP: f64 = 0.01;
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

/// A point is dear with so many terms or, under a likelihood, with so many entries in their columns.
pub const DEAR_TERMS: usize = 100;
pub const DEAR_ENTRIES: usize = 500_000;
/// Under a nonconvex penalty false terms come in at full size and keep changing places, which is slow from
/// so many entries on. With few rows such a curve may rise and then fall far lower, so it is not cut short.
pub const RESTLESS_ENTRIES: usize = 20_000;

/// How many points past the minimum a curve goes on, given the size of its support. With correlated
/// features the first few terms may raise the error, and small supports are cheap to wait on.
pub fn patience(terms: usize) -> usize {
    match terms {
        1000.. => 2,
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
/// Large sparse data is held to so many terms, since their dense factor would cost more than the path.
pub const MOST_SPARSE_TERMS: usize = 500;
/// A search needs a column of AᵀA for each term. With sparse rows, or more features than this, those cost too much,
pub const MOST_SEARCHED: usize = 8192;
/// so it sees only its own terms and so many features that are most correlated with their residual,
pub const SCREENED: usize = 512;
/// which are found anew up to so many times.
pub const MOST_SCREENINGS: usize = 4;
/// How many of the best-ranked moves are tried, where each costs a refit.
pub const TRIED: usize = 3;
/// Wald's statistic seldom overstates a term, so one with so many times its threshold is not tried without.
pub const SURELY_NEEDED: f64 = 2.0;
/// A search is repeated if it has changed the logarithm of a likelihood's dispersion by this much,
pub const RESCALED: f64 = 0.1;
/// but is run no more often than this.
pub const MOST_RESCALINGS: usize = 3;
/// A search that only marks the terms of another fit starts from so many of its largest.
pub const MARKING_START: usize = 30;

// The correlation of the noise.

/// A correlation counts once it is so many standard errors above zero.
pub const SIGNIFICANT: f64 = 2.0;
/// Whitening by more than this would lose the level of the rows in rounding.
pub const MOST_CORRELATION: f64 = 0.999;
/// The terms and the correlation are found in turn. They nearly always settle in two or three rounds.
pub const MOST_ROUNDS: usize = 6;
