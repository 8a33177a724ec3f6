//! Inverse scale space in discrete time: Bregman iteration, and linearized Bregman.
//!
//! After k iterations of length δ the level is m/(kδ). Both methods spend most of their time
//! waiting for a correlation to reach it while the fit stands still, and those iterations are
//! leapt over.

use sr3_solve::ops::linalg::Kernels;

use super::{State, Step, inverse_scale_space};
use crate::homotopy::{Point, Share, Stalled, System, Walk};

/// Beyond so many iterations, one more is lost in the rounding of their sum, and time is as good
/// as continuous.
const COUNTABLE: f64 = 1e8;

/// Each iteration is the lasso at `lambda` = m/δ, with the residuals so far added back to b.
pub(crate) struct Bregman {
    pub lambda: f64,
}

/// Each iteration is a gradient step of length δ = m/`lambda` on the dual, and a shrinkage.
pub(crate) struct Linearized {
    pub lambda: f64,
    pub alpha: f64,
    /// The correlations that count as zero.
    pub tolerance: f64,
}

impl State {
    /// Counts `more` iterations at `fit` into the mean.
    fn wait(&mut self, more: f64, fit: &Point, lambda: f64) {
        self.bound.move_towards(fit, Share::of(more, self.iterations));
        self.iterations += more;
        self.bound.level = lambda / self.iterations;
    }
}

impl Bregman {
    pub fn step(&self, walk: &mut Walk, q: &[f64], state: &mut State) -> Result<Step, Stalled> {
        if state.iterations > COUNTABLE {
            return inverse_scale_space::step(walk, state);
        }
        // The last fit solves the lasso whose correlations are λp. Adding q to those moves b.
        let c: Vec<f64> = state.bound.c.iter().map(|c| c * state.iterations).collect();
        let next: Vec<f64> = q.iter().zip(&c).map(|(q, c)| q + c).collect();
        let mut here = Point { w: state.fit.clone(), c: c.clone(), level: self.lambda };
        let signs = walk.signs.clone();
        walk.head_for(&next, self.lambda);
        walk.finish(&mut here, |_, _| {})?;
        walk.head_for(q, 0.0);
        // If the active set has held for the whole iteration, the fit is least squares on it.
        let is_still = walk.signs == signs;
        if is_still {
            walk.aim();
            here.clone_from(&walk.target);
        } else {
            f64::axpy(-1.0, &c, &mut here.c);
        }
        state.wait(1.0, &here, self.lambda);
        state.fit = here.w;
        let knots = vec![(state.bound.level, state.fit.clone())];
        if !is_still {
            return Ok(Step { knots, is_last: false });
        }
        let Some(event) = walk.first_event(&state.bound, false) else {
            state.bound = walk.target.clone();
            return Ok(Step { knots, is_last: true });
        };
        let Share { behind, ahead } = event.share;
        state.wait((state.iterations * behind / ahead).floor(), &walk.target, self.lambda);
        if behind == 0.0 {
            walk.pivot(&mut state.bound, event);
        }
        Ok(Step { knots, is_last: false })
    }
}

impl Linearized {
    pub fn step(&self, system: &System, q: &[f64], state: &mut State) -> Step {
        let mut fit = Point { w: state.fit.clone(), ..Point::default() };
        system.correlate(q, &fit.w, &mut fit.c);
        let entries = || fit.w.iter().zip(&fit.c).zip(&state.bound.c);
        let is_still = entries().all(|((&u, c), _)| u == 0.0 || c.abs() <= self.tolerance);
        let correlated =
            entries().filter(|&((&u, &c), _)| u == 0.0 && system.magnitude(c) > self.tolerance);
        // The iterations until a correlation, summed over them, reaches λ.
        let waits =
            correlated.map(|((_, c), mean)| self.lambda / c.abs() - state.iterations * mean / c);
        let more = match is_still.then(|| waits.reduce(f64::min)) {
            None => 1.0,
            Some(Some(wait)) => {
                fit.c
                    .iter_mut()
                    .zip(&fit.w)
                    .for_each(|(c, &u)| *c = if u == 0.0 { *c } else { 0.0 });
                wait.floor().max(0.0) + 1.0
            }
            Some(None) => {
                state.bound = Point { level: self.tolerance, ..fit };
                return Step { knots: Vec::new(), is_last: true };
            }
        };
        state.wait(more, &fit, self.lambda);
        let Point { c, level, .. } = &state.bound;
        for (u, &c) in state.fit.iter_mut().zip(c) {
            *u = c.signum() * (system.magnitude(c) / level - 1.0).max(0.0) / self.alpha;
        }
        Step { knots: vec![(*level, state.fit.clone())], is_last: false }
    }
}
