//! Maximum likelihood on a given support, by Newton's method with halving.

use sr3_ops::linalg::{GrowingCholesky, Kernels};
use sr3_solve::internal::{Outcome, relative};
use sr3_solve::{Certificate, Status};

use super::hessian::StaleHessian;
use super::likelihood::{Likelihood, Local};
use super::newton::{MOST_IDLE_STEPS, POOR};
use super::problem::Penalised;
use crate::regression::design::Term;
use crate::regression::spec::Limits;

/// If the classes can be separated, a step gains only a factor of e.
const MOST_STEPS: usize = 200;
const MOST_HALVINGS: i32 = 40;
/// A rough answer leaves this share of one row's deviance to gain, which is a thirtieth of a standard error.
const ROUGH: f64 = 1e-3;
/// Near a maximum the steps shrink with the gradient. If the last still moves a linear predictor by this
/// much, there is none.
const DIVERGING: f64 = 0.02;
/// What then holds the coefficients finite: a Gaussian prior of deviation 10 on the standardised ones.
const WEAK_RIDGE: f64 = 0.01;
/// Each makes that ridge ten times weaker. After so many it is lost in the tolerance.
const MOST_WEAKENINGS: usize = 8;

/// The loss at a fit, from which the next can start.
#[derive(Clone)]
pub struct Neighbourhood {
    pub local: Local,
    pub(super) hessian: StaleHessian,
}

pub(super) struct Maximum {
    /// In ascending order.
    pub terms: Vec<Term>,
    pub neighbourhood: Neighbourhood,
    pub outcome: Outcome,
    /// Whether the likelihood rises for ever, so that this is the maximum under a weak ridge.
    pub is_unbounded: bool,
}

/// From these ascending `terms`, with the intercepts and the Hessian of a fit that is `near`. A rough answer
/// is left to diverge.
pub(super) fn maximise(
    problem: &Penalised,
    likelihood: &Likelihood,
    terms: Vec<Term>,
    near: Option<&Neighbourhood>,
    limits: Limits,
) -> Maximum {
    let support: Vec<usize> = terms.iter().map(|&(j, _)| j).collect();
    let ridges = vec![0.0; support.len()];
    let mut ascent = Ascent { problem, likelihood, support, ridges, limits };
    let plain = ascent.run(terms, near);
    if !plain.is_unbounded {
        return plain;
    }
    let design = problem.design;
    let ridge = |&j: &usize| WEAK_RIDGE * design.squared_norms[j] / design.sample_size as f64;
    ascent.ridges = ascent.support.iter().map(ridge).collect();
    let separates = |fit: &Maximum| {
        let agreement =
            likelihood.family.agreement(&likelihood.response, &fit.neighbourhood.local.u);
        agreement.rows.share() == Some(1.0)
    };
    let must_separate = separates(&plain);
    let mut held = ascent.run(plain.terms, None);
    // Terms that separate the classes should still do so with their finite coefficients.
    for _ in 0..MOST_WEAKENINGS {
        if !must_separate || separates(&held) {
            break;
        }
        ascent.ridges.iter_mut().for_each(|ridge| *ridge *= 0.1);
        held = ascent.run(held.terms, Some(&held.neighbourhood));
    }
    Maximum { is_unbounded: true, ..held }
}

struct Ascent<'a> {
    problem: &'a Penalised<'a>,
    likelihood: &'a Likelihood<'a>,
    support: Vec<usize>,
    /// The weight of each coefficient's square.
    ridges: Vec<f64>,
    limits: Limits,
}

impl Ascent<'_> {
    fn at(&self, terms: &[Term], intercepts: Vec<f64>) -> Local {
        self.likelihood.local(terms, Some(intercepts), Some(&self.support))
    }

    /// Twice the objective.
    fn value(&self, terms: &[Term], local: &Local) -> f64 {
        terms
            .iter()
            .zip(&self.ridges)
            .fold(local.deviance, |sum, ((_, w), ridge)| sum + ridge * w * w)
    }

    fn gradient_norm(&self, terms: &[Term], local: &Local) -> f64 {
        let entries = terms
            .iter()
            .zip(&self.ridges)
            .map(|(&(j, w), ridge)| (local.gradient[j] - ridge * w).powi(2));
        (entries.sum::<f64>() + self.likelihood.squared_slopes(local)).sqrt()
    }

    /// With nothing `near`, or if that is worse than no term, the `terms` are set to zero.
    fn start(&self, terms: &mut [Term], near: Option<&Neighbourhood>) -> Neighbourhood {
        let null = &self.likelihood.null;
        if let Some(near) = near {
            let local = self.at(terms, near.local.intercepts.clone());
            if local.deviance <= null.deviance {
                return Neighbourhood { local, hessian: near.hessian.clone() };
            }
        }
        terms.iter_mut().for_each(|(_, w)| *w = 0.0);
        Neighbourhood {
            local: self.at(&[], null.intercepts.clone()),
            hessian: StaleHessian::default(),
        }
    }

    fn run(&self, mut terms: Vec<Term>, near: Option<&Neighbourhood>) -> Maximum {
        let Self { problem, likelihood, ref support, ref ridges, limits } = *self;
        let Neighbourhood { mut local, mut hessian } = self.start(&mut terms, near);
        hessian.age(0);
        let scale = problem.training.gradient_scale();
        let mut residual = relative(self.gradient_norm(&terms, &local), scale);
        let mut iterations = 0;
        let mut idle = 0;
        let mut last_move = 0.0;
        let mut status = None;
        while residual > 0.01 * limits.tol
            && iterations < limits.max_iter.min(MOST_STEPS)
            && idle < MOST_IDLE_STEPS
        {
            let model = hessian.model(likelihood, &local, support, 1.0);
            let mut factor = GrowingCholesky::default();
            let entry =
                |i: usize, j: usize| model.entry(i, j) + if i == j { ridges[i] } else { 0.0 };
            factor.extend(&Vec::from_iter(0..support.len()), &entry);
            let gradient = Vec::from_iter(
                (0..support.len()).map(|k| model.gradient()[k] - ridges[k] * terms[k].1),
            );
            let mut step = gradient.clone();
            factor.solve(&mut step);
            let gain = f64::dot(&step, &gradient) + model.gain_of_intercepts();
            if limits.is_rough && gain <= ROUGH * local.deviance / problem.design.sample_size as f64
            {
                status = Some(Status::Converged);
            } else if problem.is_cancelled() {
                status = Some(Status::Cancelled);
            }
            if status.is_some() {
                break;
            }
            iterations += 1;
            let of_intercepts = model.step_of_intercepts(&step);
            let before = self.value(&terms, &local);
            let descends = |halvings: i32| {
                let length = 0.5f64.powi(halvings);
                let moved: Vec<Term> =
                    terms.iter().zip(&step).map(|(&(j, w), step)| (j, w + length * step)).collect();
                let mut intercepts = local.intercepts.clone();
                f64::axpy(length, &of_intercepts, &mut intercepts[..of_intercepts.len()]);
                let there = self.at(&moved, intercepts);
                (self.value(&moved, &there) <= before * (1.0 + 1e-11)).then_some((moved, there))
            };
            let full = descends(0);
            if full.is_none() && hessian.renew() {
                continue;
            }
            let Some((moved, there)) = full.or_else(|| (1..MOST_HALVINGS).find_map(descends))
            else {
                break;
            };
            let earlier = std::mem::replace(
                &mut residual,
                relative(self.gradient_norm(&moved, &there), scale),
            );
            let has_gained =
                residual < 0.9 * earlier || self.value(&moved, &there) < before * (1.0 - 1e-13);
            idle = if has_gained { 0 } else { idle + 1 };
            if !limits.is_rough && likelihood.family.may_be_unbounded() {
                last_move = likelihood.largest_change(&local.u, &there.u);
            }
            terms = moved;
            local = there;
            hessian.age(if iterations > 1 {
                likelihood.step_work(support) + support.len().pow(3) / 6
            } else {
                0
            });
            if residual > POOR * earlier {
                hessian.renew();
            }
        }
        let status = status.unwrap_or(match residual <= limits.tol {
            true => Status::Converged,
            false if iterations >= limits.max_iter => Status::IterationLimit,
            false => Status::Stalled,
        });
        Maximum {
            terms,
            neighbourhood: Neighbourhood { local, hessian },
            outcome: Outcome {
                certificate: Certificate::Stationarity(residual),
                status,
                iterations,
            },
            is_unbounded: last_move > DIVERGING
                && matches!(status, Status::Converged | Status::Stalled),
        }
    }
}
