//! Inverse scale space: ṗ = Aᵀ(b − Au)/m with p ∈ ∂‖u‖₁ (Osher, Ruan, Xiong, Yao and Yin, 2016).
//!
//! With v the mean of u over time and λ = m/t, λp is the correlation of v. So v heads for u just
//! as LARS heads for its target. The one difference is that a term leaves as soon as the target
//! has the wrong sign for it.

use super::{State, Step};
use crate::homotopy::{Stalled, Walk};

/// Finds u at this knot, and moves on to the next.
pub(super) fn step(walk: &mut Walk, State { bound, fit, .. }: &mut State) -> Result<Step, Stalled> {
    for _ in 0..walk.most_pivots() {
        walk.keep_signs(fit);
        match walk.first_event(bound, false) {
            Some(event) if event.share.behind == 0.0 => walk.pivot(bound, event),
            event => {
                let step =
                    Step { knots: vec![(bound.level, fit.clone())], is_last: event.is_none() };
                walk.advance(bound, event);
                return Ok(step);
            }
        }
    }
    Err(Stalled)
}
