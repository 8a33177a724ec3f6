//! Orthogonal matching pursuit: add the column of the largest correlation, and refit.

use super::Step;
use crate::homotopy::{Point, Walk};

pub(super) fn step(walk: &mut Walk, here: &mut Point) -> Step {
    let mut knots = Vec::new();
    while let Some((v, pull)) = strongest(walk) {
        if walk.force(v) {
            if walk.system.positive {
                walk.keep_signs(&mut here.w);
            }
            walk.aim();
            knots.push((pull, walk.target.w.clone()));
            break;
        }
    }
    let next = strongest(walk);
    *here = Point { level: next.map_or(0.0, |(_, pull)| pull), ..walk.target.clone() };
    Step { knots, is_last: next.is_none() }
}

/// The free variable that the residual pulls hardest, and that pull, unless it is noise.
fn strongest(walk: &mut Walk) -> Option<(usize, f64)> {
    walk.aim();
    let Walk { system, target, .. } = &*walk;
    let noise = system.noise(&target.w);
    let pulls = target.c.iter().map(|&c| system.pull(c)).enumerate();
    let pulls = pulls.filter(|&(v, pull)| pull > noise * system.norms[v] && walk.is_free(v));
    pulls.reduce(|best, other| if other.1 > best.1 { other } else { best })
}
