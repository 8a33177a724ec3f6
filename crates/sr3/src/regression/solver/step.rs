//! One proximal Newton step: the loss near the iterate as least squares, in whichever form is cheapest.

use std::ops::Range;

use faer::Mat;
use ndarray::Array2;
use sr3_ops::linalg::{self, GrowingCholesky, Kernels};

use super::hessian::{Reduced, StaleHessian};
use super::least_squares::least_squares;
use super::likelihood::{Likelihood, Local};
use super::problem::Penalised;
use super::subproblem::Subproblem;
use super::training::Training;
use crate::Error;
use crate::error::unless_cancelled;
use crate::progress::Observer;
use crate::regression::design::{Design, Term};
use crate::regression::family::{Expansion, LEAST_SHARE};
use crate::regression::spec::Limits;

/// The iterations of one subproblem. One that is cut short still descends.
const MOST_INNER_STEPS: usize = 2000;
/// The largest side of a dense matrix that is factored at every step.
const LARGEST_SIDE: usize = 3000;
/// The most entries of rows that are formed at every step.
const MOST_ENTRIES: usize = 1 << 27;

/// How the quadratic model is held.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// As its Hessian in the coefficients.
    Gram,
    /// As rows, by a root of its Hessian in the linear predictors.
    Root,
    /// As reweighted rows, for one predictor after another. If the loss couples its rows or its predictors
    /// that is inexact, and convergence is linear.
    Reweighted,
}

impl Form {
    /// The cheapest for these `coefficients`.
    pub fn of(
        problem: &Penalised,
        likelihood: &Likelihood,
        coefficients: &[usize],
        kappa: f64,
    ) -> Self {
        let features = &likelihood.features;
        let count = coefficients.len();
        let rows = likelihood.response.rows.len() * features.predictors;
        let is_coupled = likelihood.is_coupled();
        // A Hessian is formed densely. It is worth some steps on sparse rows, and many that are inexact.
        let worth = likelihood.step_work(coefficients) * if is_coupled { 500 } else { 10 };
        let is_affordable = !features.is_sparse() || features.rows() * count * count / 2 <= worth;
        // Otherwise κ is lost in the rounding of the products.
        let keeps_kappa = is_coupled || kappa > 1e-8 * problem.curvature;
        if count <= rows.min(LARGEST_SIDE) && is_affordable && keeps_kappa {
            Self::Gram
        } else if is_coupled && rows <= count.min(LARGEST_SIDE) && rows * count <= MOST_ENTRIES {
            Self::Root
        } else {
            Self::Reweighted
        }
    }
}

/// A point, with an entry for every coefficient.
#[derive(Clone)]
pub(super) struct Point {
    pub w: Vec<f64>,
    pub x: Vec<f64>,
    pub multiplier_term: Vec<f64>,
    /// A step at which w is a fixed point of the last subproblem.
    pub step: f64,
}

pub(super) struct Step<'s> {
    pub problem: &'s Penalised<'s>,
    pub likelihood: &'s Likelihood<'s>,
    pub subproblem: &'s Subproblem<'s>,
    pub from: &'s Point,
    pub local: &'s Local,
    pub kappa: f64,
    /// What multiplies the loss's curvature.
    pub damping: f64,
    pub tol: f64,
    pub observer: Observer<'s>,
}

impl Step<'_> {
    /// The minimum of the model, with its intercepts if they come for free.
    pub fn take(
        &self,
        form: Form,
        hessian: &mut StaleHessian,
    ) -> Result<(Point, Option<Vec<f64>>), Error> {
        let Self { likelihood, local, from, .. } = *self;
        let features = &self.subproblem.features;
        let zeros = vec![0.0; from.w.len()];
        let multiplier_term =
            if self.problem.constraints.linear.is_empty() { Vec::new() } else { zeros.clone() };
        let step = if self.problem.penalty.is_convex() { from.step } else { f64::INFINITY };
        let mut next = Point { w: zeros.clone(), x: zeros, multiplier_term, step };
        let mut intercepts = None;
        match form {
            Form::Reweighted => self.by_predictor(&mut next)?,
            Form::Root => self.minimise(self.rooted(), 0..features.len(), &mut next)?,
            Form::Gram => {
                let model = hessian.model(likelihood, local, features, self.damping);
                self.minimise(self.as_gram(&model), 0..features.len(), &mut next)?;
                let step = Vec::from_iter(features.iter().map(|&j| next.x[j] - from.x[j]));
                let intercepts = intercepts.insert(local.intercepts.clone());
                intercepts
                    .iter_mut()
                    .zip(model.step_of_intercepts(&step))
                    .for_each(|(it, step)| *it += step);
            }
        }
        next.step = next.step.min(1.0 / self.problem.curvature);
        Ok((next, intercepts))
    }

    fn terms(&self, features: &[usize]) -> Vec<Term> {
        features.iter().map(|&j| (j, self.from.x[j])).filter(|&(_, x)| x != 0.0).collect()
    }

    fn as_gram(&self, model: &Reduced) -> Design {
        let x = Vec::from_iter(self.subproblem.features.iter().map(|&j| self.from.x[j]));
        let gram = Array2::from_shape_fn((x.len(), x.len()), |(i, j)| model.entry(i, j));
        let mut atb = model.gradient().to_vec();
        let rows = gram.as_slice().expect("it is new").chunks_exact(x.len());
        linalg::accumulate(x.iter().copied().zip(rows).filter(|&(x, _)| x != 0.0), &mut atb);
        // The deviance stands in for the squared working residuals, which only scale the duality gap.
        let btb = (f64::dot(&x, &atb) + f64::dot(&x, model.gradient())).abs() + self.local.deviance;
        Design::from_products(gram, atb, btb, self.problem.design.sample_size)
    }

    /// With LLᵀ the Hessian in the predictors and r the residuals, the rows are LᵀX and the target is
    /// LᵀXx + L⁻¹r.
    fn rooted(&self) -> Design {
        let Self { likelihood, local, .. } = *self;
        let Likelihood { response, features, free_intercepts, .. } = likelihood;
        let Expansion { residuals, curvature, .. } = likelihood.expand(&local.u);
        let m = response.rows.len();
        let starts = (0..features.predictors).map(|k| k * features.rows());
        let entries =
            Vec::from_iter(starts.flat_map(|start| response.rows.iter().map(move |i| start + i)));
        // Each intercept moves all entries of its predictor.
        let directions =
            Vec::from_iter(entries.chunks(m).take(*free_intercepts).chain(entries.chunks(1)));
        let along = |direction: &[usize], v: &[f64]| direction.iter().map(|&i| v[i]).sum::<f64>();
        let mut lower = Mat::zeros(directions.len(), directions.len());
        for (j, direction) in directions.iter().enumerate() {
            let mut v = vec![0.0; residuals.len()];
            direction.iter().for_each(|&i| v[i] = self.damping);
            let image = curvature.apply(&v);
            (j..directions.len()).for_each(|i| lower[(i, j)] = along(directions[i], &image));
            lower[(j, j)] = lower[(j, j)].max(LEAST_SHARE * along(direction, &residuals).abs());
        }
        let gradient = directions.iter().map(|direction| along(direction, &residuals)).collect();
        let model = Reduced::new(lower, gradient, *free_intercepts);
        // The Hessian is singular, so this lifts its null space above the rounding.
        let ridge = 1e-10 * local.curvature_sum / entries.len() as f64;
        let mut factor = GrowingCholesky::default();
        factor.extend(&Vec::from_iter(0..entries.len()), &|i, j| {
            model.entry(i, j) + ridge * f64::from(i == j)
        });
        let lower = factor.lower();
        let root =
            Mat::from_fn(
                entries.len(),
                entries.len(),
                |i, j| if j < i { 0.0 } else { lower[(j, i)] },
            );

        let coefficients = &self.subproblem.features;
        let mut a = Mat::zeros(entries.len(), coefficients.len());
        for (predictor, places) in self.places_by_predictor() {
            let mut x = Mat::zeros(features.rows(), places.len());
            features.gather(&coefficients[places.clone()], 0, x.as_mut());
            let x = Mat::from_fn(m, places.len(), |i, j| x[(response.rows[i], j)]);
            let out = a.as_mut().subcols_mut(places.start, places.len());
            linalg::product(out, root.subcols(predictor * m, m), x.as_ref());
        }
        let mut b = model.gradient().to_vec();
        f64::solve_lower(lower, linalg::column_mut(&mut b));
        let x = coefficients.iter().enumerate().map(|(k, &j)| (self.from.x[j], a.col_as_slice(k)));
        linalg::accumulate(x, &mut b);
        Design::from_system(a.as_ref(), b)
    }

    /// Each predictor that has any of the subproblem's features, and their places among those.
    fn places_by_predictor(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let features = &self.likelihood.features;
        let start =
            |k: usize| self.subproblem.features.partition_point(|&j| j < k * features.width());
        (0..features.predictors)
            .map(move |k| (k, start(k)..start(k + 1)))
            .filter(|it| !it.1.is_empty())
    }

    /// One cycle of Gauss and Seidel over the predictors.
    fn by_predictor(&self, next: &mut Point) -> Result<(), Error> {
        /// A row's curvature is a weight, and a design takes the roots of those.
        const LEAST_CURVATURE: f64 = 1e-100;
        let Self { likelihood, local, .. } = *self;
        let Likelihood { features, is_centred, .. } = likelihood;
        let Expansion { mut residuals, curvature, .. } = likelihood.expand(&local.u);
        let mut rows = likelihood.response.rows.clone();
        rows.sort_unstable();
        for (predictor, places) in self.places_by_predictor() {
            let own = predictor * features.rows()..(predictor + 1) * features.rows();
            let entries = || rows.iter().map(|i| own.start + i);
            let coefficients = &self.subproblem.features[places.clone()];
            let least = |i: usize| (LEAST_SHARE * residuals[i].abs()).max(LEAST_CURVATURE);
            let weights = Vec::from_iter(
                entries().map(|i| self.damping * curvature.diagonal[i].max(least(i))),
            );
            let mut u = vec![0.0; residuals.len()];
            features.add_product(&self.terms(coefficients), &mut u);
            let targets = entries().zip(&weights).map(|(i, weight)| u[i] + residuals[i] / weight);
            let design =
                features.reweighted(coefficients, &rows, &weights, targets.collect(), *is_centred);
            self.minimise(design, places, next)?;
            if own.end < residuals.len() {
                let change =
                    Vec::from_iter(coefficients.iter().map(|&j| (j, next.x[j] - self.from.x[j])));
                u.fill(0.0);
                features.add_product(&change, &mut u);
                let left = entries().zip(&weights).map(|(i, weight)| residuals[i] - weight * u[i]);
                let level = f64::from(*is_centred) * left.sum::<f64>() / linalg::sum(&weights);
                u[own].iter_mut().for_each(|u| *u += level);
                f64::axpy(-1.0, &curvature.apply(&u), &mut residuals);
            }
        }
        Ok(())
    }

    /// Solves the least squares of a `model` of the subproblem's features at these `places`, into `next`.
    fn minimise(&self, model: Design, places: Range<usize>, next: &mut Point) -> Result<(), Error> {
        let Subproblem { features, constraints, penalty, lambda } = self.subproblem;
        let is_part = places.len() < features.len();
        let mut constraints = constraints.restricted(&Vec::from_iter(places.clone()));
        constraints.linear.retain(|row| !(is_part && row.terms.is_empty()));
        let features = &features[places];
        let model = Training::least_squares(model);
        let local = Penalised::new(&model, constraints, penalty, self.problem.weight_sum)?;
        let limits = Limits { tol: self.tol, max_iter: MOST_INNER_STEPS, ..Limits::DEFAULT };
        let mut solver = least_squares(&local, limits.solver().kappa(self.kappa), self.observer)?;
        solver.start_from(&Vec::from_iter(features.iter().map(|&j| self.from.w[j])))?;
        let answer = solver.solve(*lambda)?;
        unless_cancelled(answer.outcome.status)?;
        let parts = [
            (&mut next.w, answer.w),
            (&mut next.x, answer.x),
            (&mut next.multiplier_term, answer.multiplier_term),
        ];
        for (all, own) in parts {
            features.iter().zip(own).for_each(|(&j, value)| all[j] = value);
        }
        // A nonconvex answer is a fixed point only at the step of its own solver, or a shorter one.
        next.step = next.step.min(if local.penalty.is_convex() {
            self.from.step
        } else {
            let largest_group =
                self.problem.constraints.groups.iter().map(Vec::len).max().unwrap_or(1);
            let largest_norm = model.design.squared_norms.iter().copied().fold(0.0, f64::max);
            answer.step.min(1.0 / (largest_norm * largest_group as f64))
        });
        Ok(())
    }
}
