//! Tracing a path a stretch at a time.

use std::ops::ControlFlow;

use sr3_solve::internal::{Whitened, check_lambda};
use sr3_solve::ops::linalg;
use sr3_solve::{Certificate, Error, PathPoint, Problem};

use crate::homotopy::{Point, Walk};
use crate::rules::{Bregman, Linearized, Rule, State, Step};
use crate::working_set::WorkingSet;
use crate::{End, Knot, Method, Path, Trace};

/// The most steps between two checks.
const STRETCH: usize = 32;
/// How many of the columns that are closest to entering are kept in the working set.
const LOOKAHEAD: usize = 56;

type Observer<'p> = Box<dyn FnMut(&Knot) -> ControlFlow<()> + Send + 'p>;

/// A path that is traced only as far as it is asked for, made by [`Trace::tracer`].
pub struct Tracer<'p> {
    settings: Trace,
    rule: Rule,
    set: WorkingSet<'p>,
    walk: Walk,
    /// The last state that passed the check, with its signs and every column's correlations.
    state: State,
    signs: Vec<f64>,
    correlations: Vec<Vec<f64>>,
    lambda_max: f64,
    stretch: usize,
    path: Path,
    has_ended: bool,
    observer: Option<Observer<'p>>,
}

/// A step that is taken on trust.
struct Trial {
    step: Step,
    state: State,
    signs: Vec<f64>,
}

impl<'p> Tracer<'p> {
    pub(crate) fn new(settings: &Trace, problem: &'p Problem<'p>) -> Result<Self, Error> {
        let rho = if settings.method == Method::Sgmc { settings.rho } else { 0.0 };
        let data = Whitened::new(problem, settings.kappa)?;
        let (mut set, mut system) = WorkingSet::new(data, rho, settings.positive);
        let magnitudes: Vec<f64> = set.data.q.iter().map(|&q| system.magnitude(q)).collect();
        let lambda_max = magnitudes.iter().copied().fold(0.0, f64::max);
        let correlations =
            [set.data.q.clone(), vec![0.0; magnitudes.len()]][..set.sides()].to_vec();
        set.admit(&set.wanted(magnitudes, &[], &[], LOOKAHEAD), &mut system);
        let mut walk = Walk::new(system);
        walk.head_for(&set.q, 0.0);

        let zero = vec![0.0; set.q.len()];
        let bound = Point { w: zero.clone(), c: set.q.clone(), level: lambda_max };
        let mut tracer = Self {
            settings: *settings,
            rule: Rule::InverseScaleSpace,
            path: Path::empty(settings.method, problem.unknowns()),
            set,
            walk,
            signs: zero.clone(),
            state: State { bound, fit: zero, iterations: 0.0 },
            correlations,
            lambda_max,
            stretch: STRETCH / 2,
            has_ended: false,
            observer: None,
        };
        tracer.rule = tracer.rule()?;
        tracer.begin();
        Ok(tracer)
    }

    fn rule(&self) -> Result<Rule, Error> {
        let rows = self.set.data.rows() as f64;
        let step = self.settings.step.map(|step| rows / step);
        Ok(match self.settings.method {
            Method::Lars | Method::Sgmc => Rule::Lars(Default::default()),
            Method::Iss => Rule::InverseScaleSpace,
            Method::Omp => Rule::Greedy,
            Method::Bregman => {
                Rule::Bregman(Bregman { lambda: step.unwrap_or(4.0 * self.lambda_max) })
            }
            Method::LinearizedBregman => {
                let alone =
                    self.set.q.iter().zip(&self.walk.system.norms).map(|(q, n)| q.abs() / (n * n));
                let alpha = self.settings.alpha.unwrap_or_else(|| 0.1 / alone.fold(0.0, f64::max));
                let least = self.set.data.norm() / (2.0 * alpha);
                let lambda = step.unwrap_or(least / 0.75);
                if lambda < least {
                    let name = "the step";
                    let range = "below 2αm/‖A‖² for the iteration to be stable";
                    return Err(Error::Parameter { name, range, value: rows / lambda });
                }
                let tolerance = 0.5 * self.settings.tol * self.lambda_max;
                Rule::Linearized(Linearized { lambda, alpha, tolerance })
            }
        })
    }

    /// Sets the first knot, if the method has one before its first step.
    fn begin(&mut self) {
        if let Rule::Bregman(Bregman { lambda }) | Rule::Linearized(Linearized { lambda, .. }) =
            self.rule
        {
            // The fit is zero until the correlations, summed over the iterations, reach λ.
            self.state.iterations = (lambda / self.lambda_max).floor();
            self.state.bound.level = (lambda / self.state.iterations).min(f64::MAX);
        }
        let zero = self.state.fit.clone();
        if matches!(self.rule, Rule::Lars(_)) {
            self.record(self.lambda_max, zero);
        }
        if self.lambda_max == 0.0 {
            self.end(End::Complete);
        }
    }

    /// Shows `observer` each knot, and ends the path with [`End::Cancelled`] if it breaks. It may
    /// be called on another thread.
    pub fn observe(&mut self, observer: impl FnMut(&Knot) -> ControlFlow<()> + Send + 'p) {
        self.observer = Some(Box::new(observer));
    }

    /// The λ at which the first term enters.
    pub fn lambda_max(&self) -> f64 {
        self.lambda_max
    }

    /// The answer at each of `lambdas`, as a solver would give it. Beyond the end of a path that
    /// was stopped, that is its last knot.
    pub fn points(&mut self, lambdas: &[f64]) -> Result<Vec<PathPoint>, Error> {
        lambdas.iter().copied().try_for_each(check_lambda)?;
        self.trace_to(lambdas.iter().copied().fold(f64::INFINITY, f64::min));
        Ok(lambdas.iter().map(|&lambda| self.path.point(lambda)).collect())
    }

    /// The path as far as it has been traced.
    pub fn so_far(&self) -> &Path {
        &self.path
    }

    /// Traces the rest of the path.
    pub fn finish(mut self) -> Path {
        self.trace_to(-1.0);
        self.path
    }

    fn trace_to(&mut self, lambda: f64) {
        linalg::on_pool(self.set.data.work(), || {
            while !self.has_ended
                && self.path.knots().last().is_none_or(|knot| knot.lambda >= lambda)
            {
                let (trials, stalled) = self.try_stretch(lambda);
                self.check(trials, stalled);
            }
        });
    }

    /// Steps on the working set, at least past `lambda` if the stretch allows.
    fn try_stretch(&mut self, lambda: f64) -> (Vec<Trial>, bool) {
        let mut trials = Vec::new();
        let mut state = self.state.clone();
        let most_active =
            self.settings.max_terms.saturating_add(1).saturating_mul(self.set.sides());
        while trials.len() < self.stretch {
            let Ok(step) = self.rule.step(&mut self.walk, &self.set.q, &mut state) else {
                return (trials, true);
            };
            let reached = step.knots.last().map_or(f64::INFINITY, |knot| knot.0);
            let is_enough = step.is_last
                || reached < self.settings.lambda_min
                || (reached < lambda && trials.len() >= self.stretch / 2)
                || self.walk.signs.iter().filter(|&&sign| sign != 0.0).count() > most_active;
            trials.push(Trial { step, state: state.clone(), signs: self.walk.signs.clone() });
            if is_enough {
                break;
            }
        }
        (trials, false)
    }

    /// Keeps the trials up to the first at which a column was missing, and admits more columns.
    fn check(&mut self, trials: Vec<Trial>, stalled: bool) {
        self.set.correlate(trials.iter().map(|trial| &trial.state.bound));
        let start = self.state.bound.level;
        let tried = trials.len();
        let missing_at = |k: usize| {
            self.set.missing(k, &trials[k].state.bound, &self.walk.system, self.lambda_max)
        };
        let failure = (0..tried).map(|k| (k, missing_at(k))).find(|found| !found.1.is_empty());
        let (passed, missing) = failure.unwrap_or((tried, Vec::new()));
        // Where a trial failed, it has already shown where the correlations are going.
        let ahead = (passed < tried).then(|| (passed + 8).min(tried - 1));
        let ahead = ahead.map(|k| (self.set.correlations_at(k), trials[k].state.bound.level));
        let before = self.correlations.clone();

        for (k, Trial { step, state, signs }) in trials.into_iter().enumerate().take(passed) {
            let is_bounded = |v: usize| signs[v] == 0.0 && state.fit[v] == 0.0;
            let error = self.set.error(k, &state.bound, &self.walk.system, is_bounded);
            self.accept(step, error);
            (self.state, self.signs) = (state, signs);
            if self.has_ended {
                return;
            }
        }
        if passed > 0 {
            self.correlations = self.set.correlations_at(passed - 1);
        }
        if stalled && missing.is_empty() {
            return self.end(End::Stalled);
        }
        self.stretch = (2 * passed + 2).min(STRETCH);
        self.walk.restore(&self.signs);
        let scores = self.forecast(&before, start, ahead);
        self.admit(&self.set.wanted(scores, &missing, &self.signs, LOOKAHEAD));
    }

    /// How close each column is to the level, now or after another stretch like the one `before`.
    fn forecast(
        &self,
        before: &[Vec<f64>],
        level_before: f64,
        ahead: Option<(Vec<Vec<f64>>, f64)>,
    ) -> Vec<f64> {
        let system = &self.walk.system;
        let level = self.state.bound.level;
        let fall = (level / level_before).min(1.0);
        let mut scores = vec![f64::MIN; self.correlations[0].len()];
        for (side, now) in self.correlations.iter().enumerate() {
            for (j, (score, &c)) in scores.iter_mut().zip(now).enumerate() {
                let later = match &ahead {
                    Some((later, its_level)) => later[side][j] * level / its_level.max(0.5 * level),
                    None => c / fall + (c - before[side][j]),
                };
                *score = score.max(system.magnitude(c)).max(system.magnitude(later)).min(f64::MAX);
            }
        }
        scores
    }

    fn admit(&mut self, new: &[usize]) {
        if new.is_empty() {
            return;
        }
        self.set.admit(new, &mut self.walk.system);
        self.walk.head_for(&self.set.q, 0.0);
        let State { bound, fit, .. } = &mut self.state;
        bound.c.extend(new.iter().flat_map(|&j| self.correlations.iter().map(move |c| c[j])));
        [&mut bound.w, fit, &mut self.signs].into_iter().for_each(|v| v.resize(bound.c.len(), 0.0));
    }

    fn accept(&mut self, step: Step, error: f64) {
        if error.is_nan() {
            return self.end(End::Stalled);
        }
        // If b is all but orthogonal to A, λmax is itself rounding error and no scale for it.
        let longest = self.walk.system.norms.iter().copied().fold(0.0, f64::max);
        let share = error / self.lambda_max.max(1e-4 * longest * self.set.data.b_norm);
        let worst = self.path.certificate().value().max(share);
        self.path.certify(Certificate::Stationarity(worst), self.settings.tol);
        self.path.iterations += 1;
        step.knots.into_iter().for_each(|(lambda, w)| self.record(lambda, w));
        if step.is_last {
            self.end(End::Complete);
        } else if self.path.iterations >= self.settings.max_iter {
            self.end(End::IterationLimit);
        }
    }

    /// Adds a knot to the path, unless a limit comes first.
    fn record(&mut self, lambda: f64, mut w: Vec<f64>) {
        if self.has_ended {
            return;
        }
        self.walk.system.clean(&mut w);
        let side = |side: usize| {
            let values = w.iter().copied().skip(side).step_by(self.set.sides());
            let terms = self.set.members().iter().copied().zip(values).filter(|term| term.1 != 0.0);
            let mut terms: Vec<_> = terms.collect();
            terms.sort_unstable_by_key(|term| term.0);
            terms
        };
        let z = if self.set.sides() == 2 { side(1) } else { Vec::new() };
        let knot = self.path.next_knot(lambda, self.set.data.rows(), side(0), z);
        let verdict = self.observer.as_mut().map_or(ControlFlow::Continue(()), |see| see(&knot));
        match self.path.push(knot, self.settings.max_terms, self.settings.lambda_min) {
            Some(end) => self.end(end),
            None if verdict.is_break() => self.end(End::Cancelled),
            None => {}
        }
    }

    fn end(&mut self, end: End) {
        if !std::mem::replace(&mut self.has_ended, true) {
            self.path.close(end, self.lambda_max);
        }
    }
}
