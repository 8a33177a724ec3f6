//! Minimising the restricted problem: sweeps choose the support, Newton steps finish on it.

use super::anderson::Anderson;
use super::newton::Newton;
use super::restricted::Restricted;
use crate::Scalar;

pub(super) struct Minimiser<T> {
    newton: Newton<T>,
    anderson: Anderson<T>,
    /// ‖g‖ of the reduced problem ½‖Fw − g‖², the scale of every move of Fw.
    scale: f64,
    unsettled: Vec<usize>,
    scratch: Vec<T>,
}

impl<T: Scalar> Minimiser<T> {
    pub fn new(at_zero: f64) -> Self {
        let newton = Newton::new();
        let anderson = Anderson::default();
        let scale = (2.0 * at_zero).sqrt();
        Self { newton, anderson, scale, unsettled: Vec::new(), scratch: Vec::new() }
    }

    /// Iterates until no coordinate would move the fit by more than `accuracy` of its scale, or
    /// by more than rounding does. Returns the iterations taken, at most `limit`.
    pub fn run(
        &mut self,
        problem: &mut Restricted<T>,
        lambda: f64,
        accuracy: f64,
        limit: usize,
    ) -> usize {
        self.anderson.forget();
        for iteration in 0..limit {
            let slack = f64::EPSILON * self.reach(problem).powi(2);
            let stepped = self.newton.step(problem, lambda, slack);
            if stepped {
                self.anderson.forget();
            } else if let Some(proposal) = self.anderson.propose(problem.w()) {
                problem.try_move(proposal, lambda, 0.0, &mut self.scratch);
            }
            let least = (accuracy * self.scale).max(4.0 * f64::EPSILON * self.reach(problem));
            if !self.sweep(problem, lambda, least) {
                return iteration + usize::from(stepped);
            }
        }
        limit
    }

    /// The size of the terms that sum to the residual, to which its rounding error is proportional.
    fn reach(&self, problem: &Restricted<T>) -> f64 {
        let terms = problem.w().iter().zip(problem.diagonal()).filter(|&(&w, _)| w != T::ZERO);
        self.scale + terms.map(|(w, diagonal)| w.modulus() * diagonal.sqrt()).sum::<f64>()
    }

    /// Minimises over each coordinate that would move the fit by more than `least`, and says
    /// whether there was one. After a Newton step these are just the few that enter or leave.
    fn sweep(&mut self, problem: &mut Restricted<T>, lambda: f64, least: f64) -> bool {
        let better_value = |problem: &Restricted<T>, i: usize| {
            let old = problem.w()[i];
            let new = problem.best_value(i, lambda);
            let matters = (new - old).inner(new - old) * problem.diagonal()[i] > least * least;
            (matters || (new == T::ZERO && old != T::ZERO)).then_some(new)
        };
        // Where looking is cheap, only those that are off at the start move. Asking again keeps the twin of a
        // column that has just entered at exactly zero.
        let is_due = |&i: &usize| {
            problem.is_alone(i) && (!problem.has_block() || better_value(problem, i).is_some())
        };
        self.unsettled.clear();
        self.unsettled.extend((0..problem.w().len()).filter(is_due));
        self.unsettled
            .retain(|&i| better_value(problem, i).map(|value| problem.set(i, value)).is_some());
        for k in 0..problem.groups().len() {
            let group = &problem.groups()[k];
            problem.better_values(group, lambda, &mut self.scratch);
            let positions = group.positions.clone();
            let old = &problem.w()[group.positions.clone()];
            let square: f64 = old
                .iter()
                .zip(&self.scratch)
                .map(|(&old, &new)| (new - old).inner(new - old))
                .sum();
            let leaves = square > 0.0 && self.scratch.iter().all(|&new| new == T::ZERO);
            if square * group.curvature > least * least || leaves {
                positions.clone().zip(&self.scratch).for_each(|(i, &value)| problem.set(i, value));
                self.unsettled.extend(positions);
            }
        }
        self.newton.earn(self.unsettled.len() * problem.move_cost() + 16 * problem.w().len());
        !self.unsettled.is_empty()
    }
}
