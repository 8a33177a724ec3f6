use std::ops::ControlFlow;

use ndarray::{Array2, aview1};
use sr3_ops::{BlockDiagonal, PairwiseDifference};
use sr3_prox::{Groups, L1};
use sr3_solve::{Certificate, Inner, Problem, Solution, Sr3, Status};

use super::evidence::Evidence;
use super::partition::{self, Partition};
use super::refit::refit;
use super::tasks::Tasks;
use super::{Group, Grouped};
use crate::error::unless_cancelled;
use crate::error::{check_lambda, check_memory};
use crate::progress::Observer;
use crate::{Dataset, Error};

/// The λ of the path: from λmax to a hundredth of it.
const POINTS: i32 = 25;
/// The tolerance along the path, where only the links are wanted.
const ROUGH: f64 = 1e-4;
/// The most entries of w, which holds a difference of models for each pair of tasks.
const MOST_ENTRIES: usize = 1 << 24;

/// The settings of a search for tasks that share a model.
///
/// With none, it follows λ down from λmax and takes the partition with the best evidence. λ and κ
/// act on columns that are scaled to a mean square of 1 over all rows.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Grouping {
    lambda: Option<f64>,
    kappa: Option<f64>,
    intercept: Option<bool>,
    solver: Sr3,
}

impl Grouping {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes λ, so that the groups are the links of w and no more; κ is then 1 unless given.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), ..self }
    }

    /// Fixes κ. If λ is tuned it is otherwise a hundredth of the mean number of rows in a task.
    pub fn kappa(self, kappa: f64) -> Self {
        Self { kappa: Some(kappa), ..self }
    }

    /// Always or never give each model an intercept. By default it is part of what tasks must
    /// share, and the refit leaves it out if it is not needed.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept: Some(intercept), ..self }
    }

    /// As [`Sr3::tol`].
    pub fn tol(self, tol: f64) -> Self {
        Self { solver: self.solver.tol(tol), ..self }
    }

    /// As [`Sr3::max_iter`].
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { solver: self.solver.max_iter(max_iter), ..self }
    }

    /// Checks the settings that do not depend on the data, as fitting also does.
    pub fn check(&self) -> Result<(), Error> {
        self.solver.kappa(self.kappa.unwrap_or(1.0)).check()?;
        self.lambda.map_or(Ok(()), |lambda| check_lambda("λ", lambda))
    }

    /// Groups the tasks. `task_of` gives each row's, numbered from 0.
    pub fn fit(&self, data: &Dataset, task_of: &[usize]) -> Result<Grouped, Error> {
        self.fit_observed(data, task_of, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` how much is done, from 0 to 1. If it breaks, the job ends with
    /// [`Error::Cancelled`].
    pub fn fit_observed(
        &self,
        data: &Dataset,
        task_of: &[usize],
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Grouped, Error> {
        self.check()?;
        let tasks = Tasks::new(data, task_of, self.intercept != Some(false))?;
        let count = tasks.count();
        let width = tasks.width();
        if count.saturating_mul(count - 1) / 2 > MOST_ENTRIES / width.max(1) {
            return Err(Error::Data(format!(
                "{count} tasks of {width} coefficients have more than the {MOST_ENTRIES} pairwise differences that can be held"
            )));
        }
        // A solver keeps about eight vectors of differences, and a factor for each task.
        let floats = (count * width) as f64 * (4 * count + width.min(tasks.rows() / count)) as f64;
        check_memory(floats, || format!("grouping {count} tasks of {width} coefficients"))?;
        let kappa = self.kappa.unwrap_or(if self.lambda.is_some() {
            1.0
        } else {
            0.01 * tasks.mean_squared_norm()
        });
        let mut found = Grouped {
            groups: Vec::new(),
            has_intercepts: false,
            distances: Array2::zeros((count, count)),
            lambda: self.lambda.unwrap_or(0.0),
            kappa,
            certificate: Certificate::DualityGap(0.0),
            status: Status::Converged,
            iterations: 0,
        };
        let groups = match count > 1 && width > 0 {
            true => self.search(&tasks, &mut found, &observer)?,
            false => vec![(0..count).collect()],
        };

        let (fits, rank) = refit(&tasks, &groups, data.width());
        (found.groups, found.has_intercepts) = (fits, self.intercept != Some(false));
        if self.intercept.is_none() {
            let (plain, plain_rank) =
                refit(&Tasks::new(data, task_of, false)?, &groups, data.width());
            let rss = |fits: &[Group]| {
                fits.iter().map(|fit| fit.rows as f64 * fit.residual.powi(2)).sum::<f64>()
            };
            let floor = 1e-22 * tasks.b.iter().flatten().map(|b| b * b).sum::<f64>();
            let gain = tasks.rows().saturating_sub(rank) as f64
                * ((rss(&plain) + floor) / (rss(&found.groups) + floor)).ln();
            // BIC with a margin, unless a constant feature is standing in for the intercepts.
            if gain <= (tasks.rows() as f64).ln() * rank.saturating_sub(plain_rank) as f64 + 4.0 {
                (found.groups, found.has_intercepts) = (plain, false);
            }
        }
        Ok(found)
    }

    /// The partition, with the solve behind it written to `found`.
    fn search(
        &self,
        tasks: &Tasks,
        found: &mut Grouped,
        observer: Observer,
    ) -> Result<Partition, Error> {
        let count = tasks.count();
        let width = tasks.width();
        let a = BlockDiagonal(tasks.a.iter().map(|a| a.view()).collect());
        let b = tasks.b.concat();
        let differences = PairwiseDifference::new(count, width)?;
        let problem = Problem::new(&a, &b)?.with_c(&differences)?;
        let penalty =
            sr3_prox::Grouped::new(L1, Groups::runs(width).map_err(sr3_solve::Error::from)?);
        let solver = |settings: Sr3| {
            let mut solver = match settings.solver(&problem, &penalty) {
                // What no task determines drops out of every difference.
                Err(sr3_solve::Error::Singular { .. }) => {
                    settings.inner(Inner::Cg).solver(&problem, &penalty)
                }
                other => other,
            }?;
            solver.observe(|_| observer(0.0));
            Ok::<_, Error>(solver)
        };
        let read = |solution: &Solution, kappa: f64| {
            let mut distances = Array2::zeros((count, count));
            for (i, j) in differences.pairs() {
                let part = |task: usize| aview1(&solution.x[task * width..][..width]);
                let difference = &part(i) - &part(j);
                distances[(i, j)] = difference.dot(&difference).sqrt();
                distances[(j, i)] = distances[(i, j)];
            }
            // At κ = ∞ no difference is exactly zero, only as small as the tolerance makes it.
            let noise = if kappa.is_finite() { 0.0 } else { 1e-4 * aview1(&solution.x).std(0.0) };
            let pairs = differences.pairs().zip(solution.w.chunks_exact(width));
            let links =
                pairs.filter(|(_, w)| w.iter().all(|w| w.abs() <= noise)).map(|(pair, _)| pair);
            (partition::linked(count, links), distances)
        };

        let mut last = solver(self.solver.kappa(found.kappa))?;
        let mut best = None;
        if self.lambda.is_none() {
            let kappa = if found.kappa.is_finite() {
                found.kappa
            } else {
                0.01 * tasks.mean_squared_norm()
            };
            let mut path = solver(self.solver.kappa(kappa).tol(ROUGH))?;
            let mut evidence = Evidence::new(tasks);
            let mut candidates = Vec::new();
            for k in 0..POINTS {
                let lambda = path.lambda_max() * 0.01f64.powf(f64::from(k) / f64::from(POINTS - 1));
                let (groups, distances) = read(&path.solve(lambda)?, kappa);
                let is_last = groups.len() == count;
                candidates.push((evidence.score(&groups), lambda, groups, distances));
                if observer(f64::from(k) / f64::from(POINTS)).is_break() {
                    return Err(Error::Cancelled);
                }
                if is_last {
                    break;
                }
            }
            // Of the λ that give the best partition, the middle one shows it most clearly.
            let least =
                candidates.iter().map(|candidate| candidate.0).fold(f64::INFINITY, f64::min);
            let bests: Vec<_> =
                candidates.iter().filter(|candidate| candidate.0 <= least).collect();
            let chosen = *bests.get(bests.len() / 2).ok_or(sr3_solve::Error::Overflow)?;
            let finest = &candidates[candidates.len() - 1];
            found.lambda = chosen.1;
            let improved = [chosen, finest]
                .map(|start| partition::improved(start.2.clone(), &finest.3, &mut evidence));
            best = improved.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0);
        }
        let solution = last.solve(found.lambda)?;
        unless_cancelled(solution.status)?;
        let (links, distances) = read(&solution, found.kappa);
        (found.distances, found.certificate) = (distances, solution.certificate);
        (found.status, found.iterations) = (solution.status, solution.iterations);
        Ok(best.unwrap_or(links))
    }
}
