//! Orthogonal matching pursuit: add the column of the largest correlation, and refit.

use super::Step;
use crate::homotopy::{Point, Walk};

pub(super) fn step(walk: &mut Walk, here: &mut Point) -> Step {
    let mut knots = Vec::new();
    while let Some((v, magnitude)) = strongest(walk) {
        if walk.force(v) {
            if walk.system.positive {
                walk.keep_signs(&mut here.w);
            }
            walk.aim();
            knots.push((magnitude, walk.target.w.clone()));
            break;
        }
    }
    let next = strongest(walk);
    *here = Point { level: next.map_or(0.0, |(_, magnitude)| magnitude), ..walk.target.clone() };
    Step { knots, is_last: next.is_none() }
}

/// The free variable with the largest correlation, and its size, unless that is rounding error.
fn strongest(walk: &mut Walk) -> Option<(usize, f64)> {
    walk.aim();
    let Walk { system, target, .. } = &*walk;
    let noise = system.noise(&target.w);
    let magnitudes = target.c.iter().map(|&c| system.magnitude(c)).enumerate();
    let magnitudes =
        magnitudes.filter(|&(v, magnitude)| magnitude > noise * system.norms[v] && walk.is_free(v));
    magnitudes.reduce(|best, other| if other.1 > best.1 { other } else { best })
}
