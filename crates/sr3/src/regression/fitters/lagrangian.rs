//! Linear constraints on w, by the method of multipliers.
//!
//! With x minimised out, each row g of the constraints adds (ρ/2)(gᵀw − s)² to the quadratic in w,
//! for a slack s that is bounded and not penalised. That is a classic problem again, which the fast
//! path solves exactly. Shifting the slacks' bounds by the multipliers then closes the gaps.

use faer::MatMut;
use ndarray::ArrayView2;
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::{Certificate, Problem, Solution, Sr3, Status};

use super::quadratic::{MOST_FEATURES, Quadratic};
use super::{Answer, Observer};
use crate::error::check_memory;
use crate::regression::shape::{Linear, Shape};
use crate::regression::training::Training;
use crate::{Error, NamedPenalty};

const MOST_ROUNDS: usize = 60;
/// ρ as a multiple of the quadratic's mean diagonal, and the most that it may grow to.
const STIFFNESS: f64 = 100.0;
const STIFFEST: f64 = 1e7;

pub(in crate::regression) struct Lagrangian<'p> {
    quadratic: Quadratic,
    shape: &'p Shape,
    /// The constraints, each of length 1.
    rows: Vec<Linear>,
    penalty: (&'p NamedPenalty, f64),
    settings: Sr3,
    observer: Observer<'p>,
    multipliers: Vec<f64>,
    pub w: Vec<f64>,
}

/// Each of the `constraints` scaled to length 1. The equalities are made orthogonal too, since
/// columns in different units leave them nearly parallel.
fn normalised(constraints: &[Linear], len: usize) -> Vec<Linear> {
    let (mut rows, mut equalities) = (Vec::new(), Vec::<(Vec<f64>, f64)>::new());
    for Linear { terms, range } in constraints {
        let (mut row, mut range) = (vec![0.0; len], *range);
        terms.iter().for_each(|&(j, factor)| row[j] = factor);
        let (mut sizes, mut size_of_value) =
            (row.iter().map(|entry| entry.abs()).collect::<Vec<_>>(), range.0.abs());
        for (other, value) in
            equalities.iter().chain(&equalities).filter(|_| range.0 == range.1).collect::<Vec<_>>()
        {
            let share = f64::dot(other, &row);
            f64::axpy(-share, other, &mut row);
            sizes.iter_mut().zip(other).for_each(|(size, other)| *size += (share * other).abs());
            (range, size_of_value) = (
                (range.0 - share * value, range.0 - share * value),
                size_of_value + (share * value).abs(),
            );
        }
        row.iter_mut()
            .zip(sizes)
            .filter(|(entry, size)| entry.abs() <= 1e-13 * size)
            .for_each(|(entry, _)| *entry = 0.0);
        let length = linalg::norm_squared(&row).sqrt();
        if length == 0.0 {
            let is_met = (range.0..=range.1).contains(&0.0)
                || (range.0 == range.1 && range.0.abs() <= 1e-12 * size_of_value);
            rows.extend((!is_met).then(|| Linear { terms: Vec::new(), range }));
            continue;
        }
        row.iter_mut().for_each(|entry| *entry /= length);
        rows.push(Linear {
            terms: super::terms_of(&row),
            range: (range.0 / length, range.1 / length),
        });
        equalities.extend((range.0 == range.1).then(|| (row, range.0 / length)));
    }
    rows
}

impl<'p> Lagrangian<'p> {
    pub fn new(
        (training, shape): (&Training, &'p Shape),
        penalty: (&'p NamedPenalty, f64),
        (settings, kappa): (Sr3, f64),
        observer: Observer<'p>,
    ) -> Result<Self, Error> {
        Self::on(Quadratic::of(training, kappa)?, shape, penalty, settings, observer)
    }

    fn on(
        quadratic: Quadratic,
        shape: &'p Shape,
        penalty: (&'p NamedPenalty, f64),
        settings: Sr3,
        observer: Observer<'p>,
    ) -> Result<Self, Error> {
        // The Gram matrix of w and the slacks, the solver's columns of it, their block and its factor.
        let (count, side) = (shape.constraints.len(), shape.constraints.len() + quadratic.q.len());
        check_memory(4.0 * (side as f64).powi(2), || format!("{count} constraints"))?;
        let (rows, settings) =
            (normalised(&shape.constraints, quadratic.q.len()), settings.kappa(f64::INFINITY));
        Ok(Self {
            multipliers: vec![0.0; rows.len()],
            w: shape.origin(),
            quadratic,
            shape,
            rows,
            penalty,
            settings,
            observer,
        })
    }

    /// The Gram matrix of w and the slacks.
    fn augmented(&self, rho: f64) -> Vec<f64> {
        let (d, len) = (self.w.len(), self.w.len() + self.rows.len());
        let mut entries = vec![0.0; len * len];
        let mut gram = MatMut::from_column_major_slice_mut(&mut entries, len, len);
        gram.as_mut().submatrix_mut(0, 0, d, d).copy_from(&self.quadratic.gram);
        // Rounding must not leave a singular Q with a direction in which it falls for ever.
        (0..d).for_each(|j| gram[(j, j)] += 1e-12 * gram[(j, j)] + 1e-15 * rho);
        for (k, row) in self.rows.iter().enumerate() {
            let terms = || row.terms.iter().copied().chain([(d + k, -1.0)]);
            terms().for_each(|(j, a)| terms().for_each(|(i, b)| gram[(i, j)] += rho * a * b));
        }
        entries
    }

    /// Minimises over w and the slacks.
    fn minimise(&self, gram: &[f64], rho: f64, lambda: f64) -> Result<Solution, Error> {
        let (mut shape, mut start, mut q) =
            (self.shape.clone(), self.w.clone(), self.quadratic.q.clone());
        for (row, multiplier) in self.rows.iter().zip(&self.multipliers) {
            let range = (row.range.0 - multiplier / rho, row.range.1 - multiplier / rho);
            shape.weights.push(0.0);
            shape.ranges.push(range);
            start.push(row.value(&self.w).clamp(range.0, range.1));
            q.push(0.0);
        }
        let gram = ArrayView2::from_shape((q.len(), q.len()), gram).expect("it is square");
        let problem = Problem::from_gram(gram, &q, self.quadratic.rest)?;
        let penalty = shape.penalty(self.penalty)?;
        let mut solver = self.settings.solver(&problem, &*penalty)?;
        solver.observe(|_| (self.observer)(lambda));
        solver.start_from(&start)?;
        Ok(solver.solve(lambda)?)
    }

    pub fn solve(&mut self, lambda: f64) -> Result<Answer, Error> {
        let d = self.w.len();
        let trace: f64 = (0..d).map(|j| self.quadratic.gram[(j, j)]).sum();
        let energy = if trace > 0.0 { trace / d as f64 } else { 1.0 };
        // A stiff constraint would freeze the support of a nonconvex fit, so that starts soft.
        let is_convex = self.penalty.0.build::<f64>()?.is_convex();
        let mut rho = energy * if is_convex { STIFFNESS } else { 0.1 };
        let (mut gram, mut last, mut iterations) = (self.augmented(rho), f64::INFINITY, 0);
        let is_hopeless = self.rows.iter().any(|row| row.terms.is_empty());
        for round in 1.. {
            let Solution { w: mut both, certificate, mut status, iterations: taken, .. } =
                self.minimise(&gram, rho, lambda)?;
            let slacks = both.split_off(d);
            (self.w, iterations) = (both, iterations + taken);
            // The distance from gᵀw to the point of its range that the multiplier pulls it to.
            let (mut gap, mut size) = (0.0f64, linalg::norm_squared(&self.w).sqrt());
            for ((row, multiplier), slack) in
                self.rows.iter().zip(&mut self.multipliers).zip(slacks)
            {
                let (value, goal) = (row.value(&self.w), slack + *multiplier / rho);
                let pushed = value + *multiplier / rho;
                *multiplier = rho * (pushed - pushed.clamp(row.range.0, row.range.1));
                (gap, size) = (gap.max((value - goal).abs()), size.max(goal.abs()));
            }
            let gap =
                gap / size.max(1e-3 * (self.quadratic.rest / energy).sqrt()).max(f64::MIN_POSITIVE);
            let is_slow = gap > 0.1 * std::mem::replace(&mut last, gap);
            let is_done = gap <= 1e-13 || (is_slow && gap <= 1e-10);
            if is_done
                || is_hopeless
                || round == MOST_ROUNDS
                || matches!(status, Status::Cancelled | Status::IterationLimit)
            {
                if is_done {
                    self.polish();
                } else if status.is_converged() {
                    status = Status::Stalled;
                }
                let mut tilt = vec![0.0; d];
                for (row, multiplier) in self.rows.iter().zip(&self.multipliers) {
                    row.terms.iter().for_each(|&(j, factor)| tilt[j] += multiplier * factor);
                }
                let certificate = Certificate::Stationarity(certificate.value().max(gap));
                let step = if is_convex {
                    f64::INFINITY
                } else {
                    1.0 / (rho * self.rows.len() as f64 + energy * d as f64)
                };
                let (w, x) = (self.w.clone(), self.quadratic.x(&self.w));
                return Ok(Answer { w, x, tilt, step, certificate, status, iterations });
            }
            if is_slow && rho < STIFFEST * energy {
                rho *= 10.0;
                gram = self.augmented(rho);
            }
        }
        unreachable!("the rounds are limited")
    }

    /// Takes out the last digits of each violation, by moving only entries that are free to move.
    fn polish(&mut self) {
        for Linear { terms, range } in
            self.shape.constraints.iter().cycle().take(20 * self.rows.len())
        {
            let is_free = |&&(j, _): &&(usize, f64)| {
                ![0.0, self.shape.ranges[j].0, self.shape.ranges[j].1].contains(&self.w[j])
            };
            let free =
                Linear { terms: terms.iter().filter(is_free).copied().collect(), range: *range };
            let value: f64 = terms.iter().map(|&(j, factor)| factor * self.w[j]).sum();
            let share = (value - value.clamp(range.0, range.1))
                / free.terms.iter().map(|term| term.1 * term.1).sum::<f64>();
            let length = linalg::norm_squared(&self.w).sqrt();
            for (j, factor) in
                free.terms.into_iter().filter(|term| (share * term.1).abs() <= 1e-8 * length)
            {
                self.w[j] = (self.w[j] - share * factor)
                    .clamp(self.shape.ranges[j].0, self.shape.ranges[j].1);
            }
        }
    }
}

/// Refuses bounds and constraints that no coefficients meet, by looking for the least that do.
pub(in crate::regression) fn check_feasible(
    shape: &Shape,
    features: &[String],
) -> Result<(), Error> {
    let mut involved: Vec<usize> =
        shape.constraints.iter().flat_map(|row| &row.terms).map(|term| term.0).collect();
    involved.sort_unstable();
    involved.dedup();
    if shape.constraints.is_empty() || involved.len() > MOST_FEATURES {
        return Ok(());
    }
    // Each feature is measured in the unit that its largest factor suggests.
    let (shape, len) = (shape.restricted(&involved), involved.len());
    let mut scale = vec![f64::INFINITY; len];
    shape
        .constraints
        .iter()
        .flat_map(|row| &row.terms)
        .for_each(|&(j, factor)| scale[j] = scale[j].min(1.0 / factor.abs()));
    let shape = Shape { groups: Vec::new(), ..shape.standardised(&scale) };
    let quadratic = Quadratic::identity(len);
    let (penalty, go_on) = (NamedPenalty::default(), |_| std::ops::ControlFlow::Continue(()));
    let w = Lagrangian::on(quadratic, &shape, (&penalty, 1.0), Sr3::new().max_iter(2000), &go_on)?
        .solve(0.0)?
        .w;
    let broken = shape.constraints.iter().filter(|row| {
        let (excess, size) = row.excess(&w);
        excess.abs() > 1e-8 * size.max(1e-4 * linalg::norm_squared(&w).sqrt())
    });
    let mut names: Vec<_> = broken
        .flat_map(|row| &row.terms)
        .map(|term| format!("'{}'", features[involved[term.0]]))
        .collect();
    names.sort_unstable();
    names.dedup();
    names.truncate(8);
    match names[..] {
        [] => Ok(()),
        _ => Err(Error::Setting(format!(
            "the constraints and bounds on {} conflict: no coefficients meet them all",
            names.join(", ")
        ))),
    }
}
