//! An active-set Newton step: the minimum on the current support and signs. It is exact for a
//! penalty that is quadratic there, and otherwise minimises a quadratic above the penalty.

use faer::Mat;
use sr3_ops::linalg::{GrowingCholesky, norm_squared};
use sr3_prox::Quadratic;

use super::restricted::Restricted;
use super::ridge_step;
use crate::Scalar;

/// How many times faster a blocked factorisation does a multiply-add than a sweep does.
const BLOCKED_SPEEDUP: usize = 4;
/// A step may always cost as much as this many sweeps.
const FREE_SWEEPS: usize = 8;
/// A group's curvature changes with every step. A factor that has it wrong by this share still gains half a digit.
const MOST_DRIFT: f64 = 0.3;

/// The factor of the Hessian on the support. It outlives a step, and a change of λ, so that
/// along a path each step costs O(k²).
pub(super) struct Newton<T> {
    factor: GrowingCholesky<T>,
    /// For each member, the penalty's form when it was last seen in the support.
    forms: Vec<Quadratic>,
    /// A norm is straight along its own vector, where that form bends. So the Hessian of a group is less by the
    /// outer square of these entries.
    radial: Vec<f64>,
    /// The curvature that each member has in the factor; NaN if it is not there.
    factored: Vec<f64>,
    /// The norm of each group.
    norms: Vec<f64>,
    /// The work that sweeps have done since the last step. A step waits until it would cost no
    /// more, so neither method can take much longer than the other would have.
    credit: usize,
    /// Whether the last step failed to descend, which forfeits the free sweeps.
    failed: bool,
    support: Vec<usize>,
    entering: Vec<usize>,
    target: Vec<T>,
    residual: Vec<T>,
    direction: Vec<T>,
}

impl<T: Scalar> Newton<T> {
    pub fn new() -> Self {
        Self {
            factor: GrowingCholesky::default(),
            forms: Vec::new(),
            radial: Vec::new(),
            factored: Vec::new(),
            norms: Vec::new(),
            credit: 0,
            failed: false,
            support: Vec::new(),
            entering: Vec::new(),
            target: Vec::new(),
            residual: Vec::new(),
            direction: Vec::new(),
        }
    }

    pub fn earn(&mut self, work: usize) {
        self.credit += work;
    }

    /// Takes a step if the penalty allows one and it is worth its cost, and says whether it did.
    /// `slack` is the rounding error of the objective.
    pub fn step(&mut self, problem: &mut Restricted<T>, lambda: f64, slack: f64) -> bool {
        if !self.read_forms(problem, lambda) {
            return false;
        }
        let is_ridge = || self.support.iter().all(|&i| self.forms[i].curvature > 0.0);
        let found = match problem.hessian.whitened() {
            Some(columns) if self.support.len() > 2 * columns.nrows() && is_ridge() => {
                self.aim_by_rows(problem, columns)
            }
            _ => self.aim_by_factor(problem),
        };
        if found {
            // A step is exact for single coordinates, but may overshoot for groups.
            let halvings = if problem.groups().is_empty() { 0 } else { 2 };
            self.failed = !(0..=halvings).any(|_| {
                let descends = problem.try_move(&self.target, lambda, slack, &mut self.direction);
                self.target
                    .iter_mut()
                    .zip(problem.w())
                    .for_each(|(target, &w)| *target = (*target + w) * 0.5);
                descends
            });
            self.credit = 0;
        }
        found && !self.failed
    }

    fn can_afford(&self, problem: &Restricted<T>, work: usize) -> bool {
        let sweeps = if self.failed || problem.hessian.sparse.is_some() { 0 } else { FREE_SWEEPS };
        work <= self.credit + sweeps * self.support.len() * problem.move_cost()
    }

    /// Sets the target by the factor of the support, if that is worth it.
    fn aim_by_factor(&mut self, problem: &Restricted<T>) -> bool {
        if !self.refactor(problem) {
            return false;
        }
        problem.w().clone_into(&mut self.target);
        self.residual.clear();
        self.residual
            .extend(self.factor.indices().iter().map(|&i| residual(problem, i, self.forms[i])));
        while self.advance_to_first_wall(problem) {}
        true
    }

    /// Sets the target by a factor of the rows, if that is worth it. So large a support has too
    /// many sign changes to follow one by one, so all that would change sign go to zero.
    fn aim_by_rows(&mut self, problem: &Restricted<T>, whitened: &Mat<T>) -> bool {
        let work = whitened.nrows().pow(2) * self.support.len() / (2 * BLOCKED_SPEEDUP);
        if !self.can_afford(problem, work) {
            return false;
        }
        self.direction.clear();
        self.direction.extend(self.support.iter().map(|&i| residual(problem, i, self.forms[i])));
        if !ridge_step::solve(whitened, &self.support, &self.forms, &mut self.direction) {
            return false;
        }
        problem.w().clone_into(&mut self.target);
        for (&i, &direction) in self.support.iter().zip(&self.direction) {
            let moved = self.target[i] + direction;
            let crosses = self.forms[i].slope > 0.0 && moved.inner(self.target[i]) < 0.0;
            let (low, high) = problem.range(i);
            self.target[i] = match moved.re() {
                _ if crosses => 0f64.clamp(low, high).into(),
                outside if outside < low || outside > high => outside.clamp(low, high).into(),
                _ => moved,
            };
        }
        true
    }

    /// Records the support and the penalty's form on it; false if it is empty or has none.
    fn read_forms(&mut self, problem: &Restricted<T>, lambda: f64) -> bool {
        self.forms.resize(problem.w().len(), Quadratic { slope: 0.0, curvature: 0.0 });
        self.support.clear();
        self.support.extend((0..self.forms.len()).filter(|&i| problem.is_free(i)));
        self.radial.resize(self.forms.len(), 0.0);
        self.factored.resize(self.forms.len(), f64::NAN);
        let mut is_stale = false;
        self.norms.clear();
        self.norms.extend(
            problem
                .groups()
                .iter()
                .map(|group| norm_squared(&problem.w()[group.positions.clone()]).sqrt()),
        );
        for &i in &self.support {
            let w = problem.w()[i];
            let form = match problem.group_of(i).map(|group| self.norms[group]) {
                None => problem.majorant(i, w.modulus(), lambda),
                // A norm t lies below t₀/2 + t²/(2t₀), which is a sum over the entries.
                Some(norm) => {
                    problem.majorant(i, norm, lambda).map(|Quadratic { slope, curvature }| {
                        self.radial[i] =
                            f64::from(T::IS_REAL) * w.re() / norm * (slope / norm).sqrt();
                        Quadratic { slope: 0.0, curvature: slope / norm + curvature }
                    })
                }
            };
            // |w| is linear on either side of zero only for real w.
            match form.filter(|form| T::IS_REAL || form.slope == 0.0) {
                Some(form) => {
                    let drift = if self.radial[i] == 0.0 || self.failed { 0.0 } else { MOST_DRIFT };
                    is_stale |=
                        (form.curvature - self.factored[i]).abs() > drift * self.factored[i];
                    self.forms[i] = form;
                }
                None => return false,
            }
        }
        if is_stale {
            self.factor.truncate(0);
            self.factored.fill(f64::NAN);
        }
        !self.support.is_empty()
    }

    /// Brings the factor up to date with the support; false if that is not yet worth it.
    fn refactor(&mut self, problem: &Restricted<T>) -> bool {
        let w = problem.w();
        let size = self.support.len();
        if size > problem.block_limit() {
            return false;
        }
        let staying = self.factor.indices().iter().filter(|&&i| problem.is_free(i)).count();
        let extending_from = |kept: usize| {
            (size.pow(3) - kept.pow(3)) / (6 * BLOCKED_SPEEDUP)
                + (size.pow(2) - kept.pow(2)) / 2 * problem.entry_cost()
        };
        let removing = (self.factor.indices().len() - staying) * size.pow(2) / 2;
        let updating = removing + extending_from(staying);
        let restarting = extending_from(0);
        if !self.can_afford(problem, updating.min(restarting) + 2 * size.pow(2)) {
            return false;
        }
        if restarting < updating {
            self.factor.truncate(0);
        }
        self.factor.retain(|i| problem.is_free(i));
        self.factored
            .iter_mut()
            .enumerate()
            .filter(|(i, _)| !problem.is_free(*i))
            .for_each(|(_, it)| *it = f64::NAN);

        w.clone_into(&mut self.target);
        self.factor.indices().iter().for_each(|&i| self.target[i] = T::ZERO);
        self.entering.clear();
        self.entering.extend(self.support.iter().filter(|&&i| self.target[i] != T::ZERO));
        self.entering.iter().for_each(|&i| self.factored[i] = self.forms[i].curvature);
        // The weakest go last, where they are cheapest to remove again.
        self.entering.sort_unstable_by(|&i, &j| w[j].modulus().total_cmp(&w[i].modulus()));
        let curvature = |i: usize, j: usize| {
            let own = if i == j { self.forms[i].curvature } else { 0.0 };
            let is_radial = self.radial[j] != 0.0 && problem.group_of(i) == problem.group_of(j);
            T::from(own - if is_radial { self.radial[i] * self.radial[j] } else { 0.0 })
        };
        self.factor.extend(&self.entering, &|i, j| problem.entry(i, j) + curvature(i, j));
        true
    }

    /// The group whose norm, to first order, first reaches zero along the direction, and the length at which it does.
    fn first_group_to_vanish(&self, problem: &Restricted<T>) -> Option<(usize, f64)> {
        let mut slopes = vec![0.0; self.norms.len()];
        for (&i, direction) in self.factor.indices().iter().zip(&self.direction) {
            if let Some(group) = problem.group_of(i).filter(|_| self.radial[i] != 0.0) {
                slopes[group] += self.target[i].inner(*direction);
            }
        }
        let falling = slopes.into_iter().enumerate().filter(|&(_, slope)| slope < 0.0);
        falling
            .map(|(group, slope)| (group, -self.norms[group].powi(2) / slope))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Moves the target along the Newton direction. If a coordinate would change sign or pass a bound on
    /// the way, stops there, takes it out of the support and returns true.
    fn advance_to_first_wall(&mut self, problem: &Restricted<T>) -> bool {
        self.direction.clone_from(&self.residual);
        self.factor.solve(&mut self.direction);
        let mut length = 1.0;
        let mut blocking = None;
        for (position, (&i, direction)) in
            self.factor.indices().iter().zip(&self.direction).enumerate()
        {
            let (low, high) = problem.range(i);
            let kink = if self.forms[i].slope > 0.0 { 0.0 } else { f64::NAN };
            for wall in [kink, low, high] {
                let reach = (wall - self.target[i].re()) / direction.re();
                if reach > 0.0 && reach < length {
                    (length, blocking) = (reach, Some((position, wall)));
                }
            }
        }
        let vanishing = self.first_group_to_vanish(problem).filter(|&(_, reach)| reach < length);
        length = vanishing.map_or(length, |(_, reach)| reach);
        for (&i, &direction) in self.factor.indices().iter().zip(&self.direction) {
            self.target[i] += direction * length;
        }
        if let Some((group, _)) = vanishing {
            for i in problem.groups()[group].positions.clone() {
                let (low, high) = problem.range(i);
                self.target[i] = 0f64.clamp(low, high).into();
            }
            return false;
        }
        let Some((position, wall)) = blocking else { return false };
        self.target[self.factor.indices()[position]] = wall.into();
        self.factor.remove(position);
        self.residual.remove(position);
        self.residual.iter_mut().for_each(|residual| *residual = *residual * (1.0 - length));
        true
    }
}

/// Minus the derivative of the objective along coordinate `i` of the support.
fn residual<T: Scalar>(problem: &Restricted<T>, i: usize, form: Quadratic) -> T {
    problem.correlation(i) - problem.w()[i].map_modulus(|t| form.slope + form.curvature * t)
}
