//! Least angle regression with drops (Efron, Hastie, Johnstone and Tibshirani, 2004), and its
//! extension to the saddle point of sGMC (Zhang and Yamada, 2024).

use super::Step;
use crate::homotopy::{LeastNorm, Point, Stalled, Walk};

/// Walks one linear piece.
pub(super) fn step(
    walk: &mut Walk,
    here: &mut Point,
    least_norm: &mut LeastNorm,
) -> Result<Step, Stalled> {
    let event = walk.settle(here)?;
    let is_last = event.is_none();
    let choice = least_norm.null_space(walk, here).map(|null_space| (null_space, here.clone()));
    walk.advance(here, event);
    let knots = choice.and_then(|(null_space, start)| null_space.knots(walk, &start, here));
    Ok(Step { knots: knots.unwrap_or_else(|| vec![(here.level, here.w.clone())]), is_last })
}
