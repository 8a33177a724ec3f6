//! The one homotopy that every exact path follows.
//!
//! A point is optimal when q − Mw ∈ level·∂‖w‖₁. While the signed set of active variables stays
//! the same, that is a linear system. So the walk solves it for the data at the far end, the
//! *target*, and heads there in a straight line until a coefficient reaches zero or a correlation
//! reaches the level. For the lasso the target is least squares on the active set.
//!
//! Whether a variable has such an event is read from how far the target *overshoots* its bound. A
//! column that depends on the active ones cannot overshoot, so the factor stays regular. Events
//! that coincide are taken by least index, which cannot cycle (Murty's rule).

mod ldl;
mod least_norm;
mod point;
mod system;

use ldl::{Border, Ldl};
pub(crate) use least_norm::LeastNorm;
pub(crate) use point::{Point, Share};
pub(crate) use system::System;

/// Rounding errors have made the pivots at one point go round in circles.
pub(crate) struct Stalled;

pub(crate) struct Walk {
    pub system: System,
    /// The sign of each active variable, and 0 for the rest.
    pub signs: Vec<f64>,
    /// The data and the level at the far end.
    goal: (Vec<f64>, f64),
    pub target: Point,
    is_aimed: bool,
    factor: Ldl,
    /// The variables in the factor, in its order.
    active: Vec<usize>,
    /// Variables that were found to depend on the active ones, since one of those last left.
    dependent: Vec<bool>,
}

/// A variable that reaches its bound on the way to the target.
pub(crate) struct Event {
    variable: usize,
    pub share: Share,
    /// What it adds to the factor, if it enters.
    border: Option<Border>,
}

/// What decides whether a column may join the active ones.
struct Candidate {
    border: Border,
    /// If the column depends on them to working precision: its weights on them, and the length
    /// that cancels in that combination.
    dependence: Option<(Vec<f64>, f64)>,
}

impl Walk {
    pub fn new(system: System) -> Self {
        let len = system.len();
        Self {
            system,
            signs: vec![0.0; len],
            goal: (vec![0.0; len], 0.0),
            target: Point::default(),
            is_aimed: false,
            factor: Ldl::default(),
            active: Vec::new(),
            dependent: vec![false; len],
        }
    }

    /// Sets the far end. `q` covers any variables that the system has gained.
    pub fn head_for(&mut self, q: &[f64], level: f64) {
        self.signs.resize(q.len(), 0.0);
        self.dependent.resize(q.len(), false);
        q.clone_into(&mut self.goal.0);
        (self.goal.1, self.is_aimed) = (level, false);
    }

    /// Brings the target up to date with the active set.
    pub fn aim(&mut self) {
        if std::mem::replace(&mut self.is_aimed, true) {
            return;
        }
        let Self { system, signs, goal: (q, level), target, factor, active, .. } = self;
        let side = |&v: &usize| system.orientation(v) * (q[v] - *level * signs[v]);
        let mut values: Vec<f64> = active.iter().map(side).collect();
        factor.solve(&mut values);
        target.w.clear();
        target.w.resize(q.len(), 0.0);
        active.iter().zip(values).for_each(|(&v, value)| target.w[v] = value);
        system.correlate(q, &target.w, &mut target.c);
        active.iter().for_each(|&v| target.c[v] = *level * signs[v]);
        target.level = *level;
    }

    /// Takes every event that happens at `here` itself, and returns the first beyond it.
    pub fn settle(&mut self, here: &mut Point) -> Result<Option<Event>, Stalled> {
        for _ in 0..self.most_pivots() {
            match self.first_event(here, true) {
                Some(event) if event.share.behind == 0.0 => self.pivot(here, event),
                ahead => return Ok(ahead),
            }
        }
        Err(Stalled)
    }

    /// Moves `here` to `event` and takes it, or to the target if there is none.
    pub fn advance(&mut self, here: &mut Point, event: Option<Event>) {
        here.move_towards(&self.target, event.as_ref().map_or(Share::ALL, |event| event.share));
        event.into_iter().for_each(|event| self.pivot(here, event));
    }

    /// Walks all the way to the target, showing `visit` each knot and the share of the way that is
    /// then left.
    pub fn finish(
        &mut self,
        here: &mut Point,
        mut visit: impl FnMut(&Point, f64),
    ) -> Result<(), Stalled> {
        let mut left = 1.0;
        for _ in 0..self.most_pivots() {
            let event = self.settle(here)?;
            let is_last = event.is_none();
            left *= event.as_ref().map_or(0.0, |event| event.share.ahead);
            self.advance(here, event);
            visit(here, left);
            if is_last {
                return Ok(());
            }
        }
        Err(Stalled)
    }

    pub fn most_pivots(&self) -> usize {
        100 + 50 * self.system.len()
    }

    /// The first variable to reach its bound between `here` and the target. Active ones are
    /// watched only `with_drops`.
    pub fn first_event(&mut self, here: &Point, with_drops: bool) -> Option<Event> {
        self.aim();
        loop {
            let (variable, share) = self.first_crossing(here, with_drops)?;
            if self.signs[variable] != 0.0 {
                return Some(Event { variable, share, border: None });
            }
            let Candidate { border, dependence } = self.candidate(variable);
            // Such a column may still be different enough to take another's place. Its tiny pivot
            // then throws the target far along their difference, and the other leaves at once.
            let overshoot = self.target.c[variable].abs() - self.target.level;
            let noise = self.system.rounding * self.system.size(&self.target.w);
            if dependence.is_none_or(|(_, length)| overshoot > noise * length) {
                return Some(Event { variable, share, border: Some(border) });
            }
            self.dependent[variable] = true;
        }
    }

    fn first_crossing(&self, here: &Point, with_drops: bool) -> Option<(usize, Share)> {
        let Self { system, target, .. } = self;
        let near = system.noise(&here.w);
        let far = system.noise(&target.w);
        let mut first = None;
        let mut least_gap = 1.0;
        let mut its_overshoot = 0.0;
        for (v, (&sign, &norm)) in self.signs.iter().zip(&system.norms).enumerate() {
            // Both distances are measured in the units of the fit.
            let (gap, overshoot) = if sign == 0.0 {
                let gap = here.level - here.c[v] * target.c[v].signum();
                (gap / norm, (system.magnitude(target.c[v]) - target.level) / norm)
            } else {
                (sign * here.w[v] * norm, -sign * target.w[v] * norm)
            };
            let gap = if gap > near { gap } else { 0.0 };
            if gap * its_overshoot < least_gap * overshoot
                && overshoot > far
                && if sign == 0.0 { !self.dependent[v] && norm > 0.0 } else { with_drops }
            {
                (first, least_gap, its_overshoot) = (Some(v), gap, overshoot);
            }
        }
        first.map(|v| (v, Share::of(least_gap, its_overshoot)))
    }

    fn candidate(&self, v: usize) -> Candidate {
        let Self { system, factor, active, .. } = self;
        let diagonal = system.matrix[(v, v)];
        let orientation = system.orientation(v);
        let mut border = system.border(factor, active, v);
        let pivot = orientation * border.pivot;
        if pivot > 1e-5 * diagonal {
            return Candidate { border, dependence: None };
        }
        let weights = factor.combination(&border);
        let lengths = weights.iter().zip(active).map(|(weight, &i)| weight * system.norms[i]);
        let length = lengths.fold(system.norms[v], f64::hypot);
        let noise = system.rounding * (length / system.norms[v]).powi(2) * diagonal;
        border.pivot = orientation * pivot.max(noise);
        Candidate { border, dependence: (pivot <= noise).then_some((weights, length)) }
    }

    /// Lets a variable that is at its bound enter or leave.
    pub fn pivot(&mut self, here: &mut Point, Event { variable, border, .. }: Event) {
        match border {
            Some(border) => self.enter(variable, self.target.c[variable].signum(), border),
            None => {
                here.w[variable] = 0.0;
                self.leave(variable);
            }
        }
        if self.signs[variable] != 0.0 {
            here.c[variable] = here.level * self.signs[variable];
        }
    }

    /// Makes `v` active wherever its correlation is, unless it depends on those that are.
    pub fn force(&mut self, v: usize) -> bool {
        let Candidate { border, dependence } = self.candidate(v);
        match dependence {
            None => self.enter(v, self.target.c[v].signum(), border),
            Some(_) => self.dependent[v] = true,
        }
        !self.dependent[v]
    }

    /// Whether `v` is neither active nor known to depend on those that are.
    pub fn is_free(&self, v: usize) -> bool {
        self.signs[v] == 0.0 && !self.dependent[v] && self.system.norms[v] > 0.0
    }

    /// Drops active variables until the target has their signs, moving `fit`, which has them,
    /// along to it. This is the inner loop of Lawson and Hanson's non-negative least squares.
    pub fn keep_signs(&mut self, fit: &mut [f64]) {
        loop {
            self.aim();
            let noise = self.system.noise(&self.target.w);
            let target = &self.target.w;
            let is_wrong = |&&v: &&usize| self.signs[v] * target[v] * self.system.norms[v] < -noise;
            let crossing =
                |&v: &usize| (v, Share::of((self.signs[v] * fit[v]).max(0.0), target[v].abs()));
            let crossings = self.active.iter().filter(is_wrong).map(crossing);
            let Some((v, share)) = crossings.min_by(|a, b| a.1.behind.total_cmp(&b.1.behind))
            else {
                return fit.copy_from_slice(target);
            };
            share.blend(fit, target);
            fit[v] = 0.0;
            self.leave(v);
        }
    }

    /// Returns to an earlier active set.
    pub fn restore(&mut self, signs: &[f64]) {
        for position in (0..self.active.len()).rev() {
            if signs[self.active[position]] == 0.0 {
                self.leave(self.active[position]);
            }
        }
        for (v, &sign) in signs.iter().enumerate() {
            if sign != 0.0 && self.signs[v] == 0.0 {
                self.enter(v, sign, self.candidate(v).border);
            }
            self.signs[v] = sign;
        }
        self.is_aimed = false;
    }

    fn enter(&mut self, v: usize, sign: f64, border: Border) {
        self.factor.push(border);
        self.active.push(v);
        (self.signs[v], self.is_aimed) = (sign, false);
    }

    fn leave(&mut self, v: usize) {
        if let Some(position) = self.active.iter().rposition(|&active| active == v) {
            self.factor.remove(position);
            self.active.remove(position);
        }
        self.dependent.fill(false);
        (self.signs[v], self.is_aimed) = (0.0, false);
    }
}
