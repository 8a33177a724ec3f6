//! Several equations on one library of terms, as in the discovery of dynamics (Champion, Zheng,
//! Aravkin, Brunton and Kutz, 2020). They share the rows that are trimmed, and constraints may tie
//! them together. Nothing is centred, scaled or tuned.

use std::ops::{ControlFlow, Range};

use faer::MatRef;
use ndarray::linalg::kron;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::{Certificate, Method, Sr3, Status};

use super::dataset::check_finite_rows;
use super::fitters::{Answer, Observer, check_feasible, keeps_kappa};
use super::posed::Posed;
use super::shape::{self, Shape};
use super::source::Source;
use super::training::Training;
use super::{Regression, trimming};
use crate::{Error, NamedPenalty};

/// The data and the wishes. Not part of the stable interface.
pub struct Equations<'a> {
    /// A row for each sample and a column for each term.
    pub library: ArrayView2<'a, f64>,
    /// A row for each sample and a column for each equation.
    pub targets: ArrayView2<'a, f64>,
    /// The first w. Like `lambdas`, it has a row for each equation.
    pub start: ArrayView2<'a, f64>,
    pub lambdas: ArrayView2<'a, f64>,
    /// A row for each constraint, over one equation's coefficients after another's.
    pub factors: ArrayView2<'a, f64>,
    /// The least and the greatest value of each constraint.
    pub ranges: Vec<(f64, f64)>,
    pub penalty: NamedPenalty,
    pub kappa: f64,
    pub trim: f64,
    pub tol: f64,
    pub max_iter: usize,
    /// How often the rows to trim may be chosen anew.
    pub max_turns: usize,
}

/// The coefficients, with a row for each equation.
pub struct Discovered {
    pub w: Array2<f64>,
    pub x: Array2<f64>,
    /// How much of each sample was kept, from 0 to 1.
    pub kept: Vec<f64>,
    /// Whether trimming had stopped changing that.
    pub is_settled: bool,
    /// Whether some terms nearly depend on others, so that the data does not fix their coefficients.
    pub is_dependent: bool,
    pub objective: f64,
    /// The worst of any equation.
    pub certificate: Certificate,
    pub status: Status,
    pub iterations: usize,
}

impl Equations<'_> {
    /// Fits the equations and trims the rows in turn, until the same rows are kept.
    pub fn fit(&self, observer: impl Fn() -> ControlFlow<()> + Sync) -> Result<Discovered, Error> {
        let (shape, rows) = (self.shape()?, self.library.nrows());
        let mut found = Discovered {
            w: self.start.to_owned(),
            x: self.start.to_owned(),
            kept: vec![1.0 - self.trim; rows],
            is_settled: true,
            is_dependent: false,
            objective: 0.0,
            certificate: Certificate::Stationarity(0.0),
            status: Status::Converged,
            iterations: 0,
        };
        for turn in 1.. {
            let before = found.objective;
            self.solve(&shape, &mut found, &|_| observer())?;
            let badness = self.badness(&found.x);
            found.objective += 0.5 * aview1(&found.kept).dot(&badness);
            if self.trim == 0.0 {
                break;
            }
            let kept = trimming::without_worst(
                &vec![1.0; rows],
                self.trim * rows as f64,
                &badness.to_vec(),
            );
            // Rows that fit equally well may be exchanged for ever.
            if kept == found.kept || (turn > 1 && found.objective >= before * (1.0 - self.tol)) {
                break;
            }
            if turn >= self.max_turns {
                (found.status, found.is_settled) = (Status::IterationLimit, false);
                break;
            }
            found.kept = kept;
        }
        Ok(found)
    }

    /// Checks the data, and gives the shape of all coefficients.
    fn shape(&self) -> Result<Shape, Error> {
        let ((rows, terms), count) = (self.library.dim(), self.targets.ncols());
        let expected = [
            ("the targets", self.targets, (rows, count)),
            ("the start", self.start, (count, terms)),
            ("the weights of the penalty", self.lambdas, (count, terms)),
            ("the constraints", self.factors, (self.ranges.len(), count * terms)),
        ];
        if let Some((name, array, shape)) = expected.iter().find(|entry| entry.1.dim() != entry.2) {
            let found = array.dim();
            return Err(Error::Data(format!(
                "{name} must have the shape {shape:?}, not {found:?}"
            )));
        }
        if !(0.0..1.0).contains(&self.trim) {
            let trim = self.trim;
            return Err(Error::Setting(format!(
                "the share to trim must be from 0 to below 1, not {trim}"
            )));
        }
        let names: Vec<String> = (0..count * terms)
            .map(|at| format!("term {} of equation {}", at % terms, at / terms))
            .collect();
        check_finite_rows(self.library, &Vec::from_iter((0..terms).map(|j| format!("term {j}"))))?;
        let mut settings = Regression::new().penalty(self.penalty.clone());
        for (name, &lambda) in names.iter().zip(&self.lambdas) {
            settings = settings.penalty_weight(name, lambda);
        }
        for (factors, &(low, high)) in self.factors.rows().into_iter().zip(&self.ranges) {
            let terms = names.iter().zip(factors.iter().copied()).filter(|term| term.1 != 0.0);
            settings = settings.linear_constraint(terms, low, high);
        }
        settings.check()?;
        let shape = shape::resolve(&settings, &names, &[])?;
        check_feasible(&shape, &names).map(|()| shape)
    }

    /// Improves the coefficients for the rows that are kept. The objective lacks their misfit.
    fn solve(&self, shape: &Shape, found: &mut Discovered, heed: Observer) -> Result<(), Error> {
        let (terms, count) = (self.library.ncols(), self.targets.ncols());
        let roots = aview1(&found.kept).sqrt().insert_axis(Axis(1));
        let both = ndarray::concatenate![Axis(1), self.library, self.targets] * roots;
        let both = linalg::contiguous(both.view()).expect("a new array");
        let products = linalg::gram(both);
        let is_sound = keeps_kappa(products.submatrix(0, 0, terms, terms), self.kappa);
        let few_rows = (!is_sound && products.is_all_finite()).then(|| few_rows(both, terms));
        let products = Array2::from_shape_fn(products.shape(), |at| products[at]);
        found.is_dependent = few_rows.is_some();

        let together = if shape.constraints.is_empty() { 1 } else { count };
        (found.objective, found.status) = (0.0, Status::Converged);
        found.certificate = Certificate::Stationarity(0.0);
        for first in (0..count).step_by(together.max(1)) {
            let (equations, unknowns) =
                (first..first + together, first * terms..(first + together) * terms);
            let mut training = self.training(&products, equations.clone());
            if let Some(rows) = &few_rows {
                let a = kron(&Array2::eye(together), &rows.slice(s![.., ..terms]));
                let b = rows.slice(s![.., terms + first..terms + first + together]);
                training = training.with_rows(&a, b.t().iter().copied().collect());
            }
            let posed = Posed::new(
                &training,
                shape.restricted(&Vec::from_iter(unknowns)),
                &self.penalty,
                1.0,
            )?;
            let place = s![equations, ..];
            let start = Vec::from_iter(found.w.slice(place).iter().copied());
            let solve_by = |method| {
                let settings = Sr3::new().method(method).tol(self.tol).max_iter(self.max_iter);
                let mut source = Source::least_squares(&posed, settings, self.kappa, heed)?;
                source.start_from(&start).and_then(|()| source.solve(1.0))
            };
            // Along dependent terms, Newton's step may follow rounding errors. Algorithm 2 cannot.
            let may_stray = few_rows.is_some() && shape.constraints.is_empty();
            let Answer { w, x, certificate, status, iterations, .. } = match solve_by(Method::Auto)
            {
                Ok(answer) if answer.status.is_converged() || !may_stray => answer,
                Err(error) if !may_stray => return Err(error),
                _ => solve_by(Method::Alternating)?,
            };
            if status == Status::Cancelled {
                return Err(Error::Cancelled);
            }
            let slack: f64 = x.iter().zip(&w).map(|(x, w)| (x - w) * (x - w)).sum();
            found.objective += posed.penalty.value(&w, 1.0) + 0.5 * self.kappa * slack;
            found.w.slice_mut(place).iter_mut().zip(w).for_each(|(entry, w)| *entry = w);
            found.x.slice_mut(place).iter_mut().zip(x).for_each(|(entry, x)| *entry = x);
            found.iterations += iterations;
            if certificate.value() >= found.certificate.value() {
                (found.certificate, found.status) = (certificate, status);
            }
        }
        Ok(())
    }

    /// Some `equations` as one problem, from the `products` of the library and the targets.
    fn training(&self, products: &Array2<f64>, equations: Range<usize>) -> Training {
        let (rows, terms) = self.library.dim();
        let gram = kron(&Array2::eye(equations.len()), &products.slice(s![..terms, ..terms]));
        let targets = terms + equations.start..terms + equations.end;
        let atb = products.slice(s![targets.clone(), ..terms]).iter().copied().collect();
        Training::from_products(gram, atb, targets.map(|k| products[(k, k)]).sum(), rows)
    }

    /// Each sample's squared residuals, summed over the equations.
    fn badness(&self, x: &Array2<f64>) -> Array1<f64> {
        (self.library.dot(&x.t()) - self.targets).pow2().sum_axis(Axis(1))
    }
}

/// A few rows with the same products as `both`, the library of so many `terms` and then the targets,
/// found by QR so that no digits are lost.
///
/// One more row for each term holds a ridge at the level of its rounding errors. Without it, terms
/// so large that even √κ is lost beside them would have no factor.
fn few_rows(both: MatRef<f64>, terms: usize) -> Array2<f64> {
    const RIDGE: f64 = 1e-12;
    let upper = if both.nrows() > both.ncols() { f64::qr(both).1 } else { both.to_owned() };
    let lengths = linalg::column_norms_squared(upper.as_ref());
    Array2::from_shape_fn((upper.nrows() + terms, upper.ncols()), |(i, j)| {
        match i.checked_sub(upper.nrows()) {
            None => upper[(i, j)],
            Some(term) => RIDGE * lengths[j].sqrt() * f64::from(term == j),
        }
    })
}
