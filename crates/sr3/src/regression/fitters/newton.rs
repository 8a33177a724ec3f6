//! Logistic and Poisson fits, classic and relaxed, by the proximal Newton method.
//!
//! Near the current x the loss is a weighted least-squares problem, which is solved as any other,
//! with the same penalty, constraints and κ. For a convex classic fit only a working set takes part.

use sr3_ops::linalg::{self, Kernels};
use sr3_solve::internal::relative;
use sr3_solve::{Certificate, Sr3, Status};

use super::{Answer, Observer, terms_of};
use crate::regression::posed::Posed;
use crate::regression::shape::{Linear, Shape};
use crate::regression::source::Source;
use crate::regression::training::Response;
use crate::{Error, NamedPenalty};

/// Newton's method needs a handful of steps, or a few dozen if the classes can be separated.
const MOST_STEPS: usize = 300;
/// A column joins the working set once its correlation is this close to entering.
const MARGIN: f64 = 0.95;

pub(in crate::regression) struct Newton<'p> {
    posed: &'p Posed<'p>,
    response: &'p Response,
    kappa: f64,
    limits: (f64, usize),
    observer: Observer<'p>,
    /// The only columns that may be used, if any are barred.
    allowed: Option<&'p [usize]>,
    state: State,
    /// The size of the correlations with nothing fitted.
    scale: f64,
}

#[derive(Clone)]
struct State {
    w: Vec<f64>,
    x: Vec<f64>,
    /// The linear predictor of x, with its intercept.
    u: Vec<f64>,
    tilt: Vec<f64>,
    /// A step at which w is a fixed point of the last local problem.
    step: f64,
}

/// What a prox-gradient step shows of a point.
struct Outlook {
    /// The stationarity residual.
    residual: f64,
    /// Whether that step keeps the support.
    is_stable: bool,
    /// The columns that a Newton step needs.
    columns: Vec<usize>,
}

/// The penalty of one step, on some columns.
struct Local<'a> {
    columns: Vec<usize>,
    shape: Shape,
    named: &'a NamedPenalty,
    lambda: f64,
}

impl<'p> Newton<'p> {
    pub fn new(
        posed: &'p Posed<'p>,
        response: &'p Response,
        (kappa, limits): (f64, (f64, usize)),
        allowed: Option<&'p [usize]>,
        observer: Observer<'p>,
    ) -> Self {
        let (w, step) = (posed.shape.origin(), 1.0 / posed.energy);
        let state = State {
            u: posed.training.predictor(&terms_of(&w)),
            x: w.clone(),
            w,
            tilt: Vec::new(),
            step,
        };
        // The floor is for a target that no column is correlated with.
        let largest = posed.training.atb.iter().fold(0.0, |top: f64, q| top.max(q.abs()));
        let scale = largest
            .max(1e-4 * (posed.training.null_square() * posed.training.column_energy()).sqrt());
        Self { posed, response, kappa, limits, observer, allowed, state, scale }
    }

    pub fn start_from(&mut self, w: &[f64]) {
        let u = self.posed.training.predictor(&terms_of(w));
        self.state = State { w: w.to_vec(), x: w.to_vec(), u, ..self.state.clone() };
    }

    fn objective(&self, State { w, x, u, .. }: &State, lambda: f64) -> f64 {
        let slack: f64 = x.iter().zip(w).map(|(x, w)| (x - w) * (x - w)).sum();
        let coupling = if self.kappa.is_finite() { 0.5 * self.kappa * slack } else { 0.0 };
        0.5 * self.response.deviance(u) + self.posed.penalty.value(w, lambda) + coupling
    }

    /// The correlations of the columns with the loss's slope, and the intercept's.
    pub fn correlations(&self) -> (Vec<f64>, f64) {
        let pulls: Vec<f64> = self.response.derivatives(&self.state.u).map(|row| row.0).collect();
        let total = f64::dot(&pulls, &self.response.weights);
        (
            self.posed.training.correlate(&pulls, self.allowed),
            if self.response.intercept { total } else { 0.0 },
        )
    }

    fn assess(&self, lambda: f64) -> Outlook {
        let (State { w, x, tilt, step, .. }, (mut c, of_intercept)) =
            (&self.state, self.correlations());
        let mut squares =
            of_intercept.powi(2) * self.posed.training.column_energy() / self.posed.training.mass;
        if self.kappa.is_finite() {
            for ((c, x), w) in c.iter_mut().zip(x).zip(w) {
                squares += (*c - self.kappa * (x - w)).powi(2);
            }
        }
        c.iter_mut().zip(tilt).for_each(|(c, tilt)| *c -= tilt);
        let stepped = |reach: f64| {
            let mut next: Vec<f64> = w.iter().zip(&c).map(|(w, c)| w + reach * step * c).collect();
            self.posed.penalty.prox(&mut next, lambda, *step);
            next
        };
        let mut moved = stepped(1.0);
        let is_stable = moved.iter().zip(w).all(|(&next, &w)| (next == 0.0) == (w == 0.0));
        f64::axpy(-1.0, w, &mut moved);
        let residual =
            relative((squares + linalg::norm_squared(&moved) / (step * step)).sqrt(), self.scale);
        Outlook { residual, is_stable, columns: self.working_set(|| stepped(1.0 / MARGIN)) }
    }

    /// The support, and the strongest of what a generous step would bring in.
    fn working_set(&self, stepped: impl FnOnce() -> Vec<f64>) -> Vec<usize> {
        let (Posed { shape, penalty, .. }, w) = (self.posed, &self.state.w);
        if let Some(allowed) = self.allowed {
            return allowed.to_vec();
        }
        if self.kappa.is_finite() || !penalty.is_convex() || !self.posed.named.is_elementwise() {
            return (0..w.len()).collect();
        }
        let (stepped, mut is_member): (_, Vec<bool>) =
            (stepped(), w.iter().map(|&w| w != 0.0).collect());
        let mut new: Vec<usize> =
            (0..w.len()).filter(|&j| !is_member[j] && stepped[j] != 0.0).collect();
        new.sort_by(|&i, &j| stepped[j].abs().total_cmp(&stepped[i].abs()));
        let support = terms_of(w).len();
        new.truncate(
            if support == 0 { self.response.weights.len() / 4 } else { support / 2 }.max(20),
        );
        let constrained = shape.constraints.iter().flat_map(|row| &row.terms).map(|term| term.0);
        new.into_iter().chain(constrained).chain([0]).for_each(|j| is_member[j] = true);
        for group in &shape.groups {
            let is_in = group.iter().any(|&j| is_member[j]);
            group.iter().for_each(|&j| is_member[j] = is_in);
        }
        (0..w.len()).filter(|&j| is_member[j]).collect()
    }

    /// The weighted `l1` norm that touches a concave penalty on the current support, if there is one.
    /// Where the loss is nearly flat, the penalty itself would throw out terms that are needed.
    fn tangent<'a>(&self, l1: &'a NamedPenalty, lambda: f64) -> Option<Local<'a>> {
        let (Posed { shape, penalty, .. }, w) = (self.posed, &self.state.w);
        let mut weights = vec![0.0; w.len()];
        let mut columns = self.allowed.map_or_else(Vec::new, <[usize]>::to_vec);
        for unit in shape.units().into_iter().filter(|_| self.allowed.is_none()) {
            let norm = unit.iter().map(|&j| w[j] * w[j]).sum::<f64>().sqrt();
            if norm > 0.0 {
                let form = penalty
                    .separable()?
                    .majorant_at(unit[0], norm, lambda)
                    .filter(|form| form.curvature == 0.0)?;
                unit.iter().for_each(|&j| weights[j] = form.slope / (unit.len() as f64).sqrt());
                columns.extend(unit);
            }
        }
        let mut shape = Shape { weights, ..shape.clone() };
        columns.sort_unstable();
        if self.kappa.is_finite() || columns.is_empty() {
            // Every column is a part of x.
            (0..w.len())
                .filter(|j| columns.binary_search(j).is_err())
                .for_each(|j| shape.ranges[j] = (0.0, 0.0));
            columns = (0..w.len()).collect();
        }
        Some(Local { shape: shape.restricted(&columns), columns, named: l1, lambda: 1.0 })
    }

    /// The minimum of the local problem, whose curvature is `damping` times the loss's.
    fn step(
        &self,
        Local { columns, shape, named, lambda }: Local,
        (damping, tol): (f64, f64),
    ) -> Result<(State, Status), Error> {
        let (Self { posed, response, state, .. }, len) = (self, self.state.w.len());
        let (mut weights, mut targets) = (Vec::new(), Vec::new());
        for (((pull, curvature), weight), u) in
            response.derivatives(&state.u).zip(&response.weights).zip(&state.u)
        {
            // A row that is predicted very badly has almost no curvature, and would ask for a leap.
            let curvature = damping * curvature.max(1e-3 * pull.abs()).max(1e-100);
            weights.push(weight * curvature);
            targets.push(u + pull / curvature);
        }
        let local = posed.training.reweighted(&columns, &weights, &targets, response.intercept);
        let local_posed = Posed::new(&local, shape, named, posed.mass)?;
        let settings = Sr3::new().tol(tol).max_iter(2000);
        let mut source = Source::least_squares(&local_posed, settings, self.kappa, self.observer)?;
        source.start_from(&columns.iter().map(|&j| state.w[j]).collect::<Vec<_>>())?;
        let answer = source.solve(lambda)?;

        let spread = |values: &[f64]| {
            let mut all = vec![0.0; len];
            columns.iter().zip(values).for_each(|(&j, &value)| all[j] = value);
            all
        };
        let stiffest = local.diagonal.iter().copied().fold(1e-150, f64::max)
            * posed.shape.groups.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let step = match local_posed.penalty.is_convex() {
            true => state.step,
            false => answer.step.min(1.0 / stiffest.max(posed.energy)),
        };
        let u = local.predictor(&terms_of(&answer.x));
        Ok((
            State {
                w: spread(&answer.w),
                x: spread(&answer.x),
                u,
                tilt: spread(&answer.tilt),
                step,
            },
            answer.status,
        ))
    }

    pub fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        let ((tol, max_iter), mut damping, mut idle) = (self.limits, 1.0, 0);
        let is_constrained = !self.posed.shape.constraints.is_empty();
        let (mut outlook, l1) = (self.assess(lambda), NamedPenalty::default());
        let (mut iterations, mut status, mut is_feasible) = (0, Status::Converged, !is_constrained);
        // The method gains digits so fast that two to spare cost a step at most.
        while outlook.residual > 0.01 * tol || !is_feasible {
            if iterations >= max_iter.min(MOST_STEPS) || damping > 1e8 || idle >= 4 {
                if outlook.residual > tol || !is_feasible {
                    status = if iterations >= max_iter {
                        Status::IterationLimit
                    } else {
                        Status::Stalled
                    };
                }
                break;
            }
            let (Posed { shape, named, penalty, .. }, residual) = (self.posed, outlook.residual);
            let is_settled =
                self.allowed.is_some() || (iterations > 0 && outlook.is_stable && is_feasible);
            let tangent =
                (is_settled && !penalty.is_convex()).then(|| self.tangent(&l1, lambda)).flatten();
            let local = tangent.unwrap_or_else(|| Local {
                shape: shape.restricted(&outlook.columns),
                columns: outlook.columns.clone(),
                named,
                lambda,
            });
            iterations += 1;
            let accuracy = (1e-3 * residual * residual.min(0.1)).max(1e-5 * tol).clamp(1e-14, 1e-4);
            let (next, inner) = self.step(local, (damping, accuracy))?;
            if inner == Status::Cancelled {
                status = inner;
                break;
            }
            let (before, after) =
                (self.objective(&self.state, lambda), self.objective(&next, lambda));
            // The start may break the constraints, and then the first step need not descend.
            if after <= before + 1e-11 * before.abs()
                || (!is_feasible && after.is_finite() && after < 1e3 * before)
            {
                let holds = |row: &Linear| {
                    let (excess, size) = row.excess(&next.w);
                    excess.abs() <= 1e-9 * size
                };
                is_feasible = self.posed.shape.constraints.iter().all(holds);
                (self.state, damping) = (next, (damping / 4.0).max(1.0));
                outlook = self.assess(lambda);
                idle = if outlook.residual < 0.9 * residual || after < before - 1e-13 * before.abs()
                {
                    0
                } else {
                    idle + 1
                };
                if !is_feasible && iterations >= 3 {
                    status = Status::Stalled;
                    break;
                }
            } else {
                damping *= 4.0;
            }
        }
        let State { w, x, tilt, step, .. } = self.state.clone();
        Ok(Answer {
            w,
            x,
            tilt,
            step,
            certificate: Certificate::Stationarity(outlook.residual),
            status,
            iterations,
        })
    }
}
