//! Several equations on one library of terms, as in the discovery of dynamics (Champion, Zheng,
//! Aravkin, Brunton and Kutz, 2020). They share the rows that are trimmed, and constraints may tie
//! them together. Nothing is centred, scaled or tuned.

use std::ops::{ControlFlow, Range};

use faer::MatRef;
use ndarray::linalg::kron;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};
use sr3_ops::linalg::{self, Kernels};
use sr3_solve::internal::Outcome;
use sr3_solve::{Certificate, Method, Sr3, Status};

use crate::error::unless_cancelled;
use crate::features::{Schema, check_finite_rows};
use crate::progress::Observer;
use crate::regression::design::Design;
use crate::regression::solver::{
    Answer, Penalised, Training, check_feasible, keeps_kappa, least_squares,
};
use crate::regression::spec::{Constraint, Constraints, Interval, Key};
use crate::regression::trim::without_worst;
use crate::{Error, NamedPenalty};

/// The data and the settings. Not part of the stable interface.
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
    pub ranges: Vec<Interval>,
    pub penalty: NamedPenalty,
    pub kappa: f64,
    pub trim: f64,
    pub tol: f64,
    pub max_iter: usize,
    /// How often the rows to trim may be chosen anew.
    pub max_turns: usize,
}

/// The coefficients, with a row for each equation.
pub struct EquationsFit {
    pub w: Array2<f64>,
    pub x: Array2<f64>,
    /// How much of each sample was kept, from 0 to 1.
    pub kept: Vec<f64>,
    /// Whether trimming had stopped changing that.
    pub is_settled: bool,
    /// Whether some terms nearly depend on others, so that the data does not fix their coefficients.
    pub is_dependent: bool,
    pub objective: f64,
    /// The worst certificate of any equation, and the iterations of all.
    pub outcome: Outcome,
}

const NOTHING_SOLVED: Outcome = Outcome {
    certificate: Certificate::Stationarity(0.0),
    status: Status::Converged,
    iterations: 0,
};

impl Equations<'_> {
    /// Fits the equations and trims the rows in turn, until the same rows are kept.
    pub fn fit(
        &self,
        observer: impl Fn() -> ControlFlow<()> + Sync,
    ) -> Result<EquationsFit, Error> {
        let constraints = self.constraints()?;
        let rows = self.library.nrows();
        let mut found = EquationsFit {
            w: self.start.to_owned(),
            x: self.start.to_owned(),
            kept: vec![1.0 - self.trim; rows],
            is_settled: true,
            is_dependent: false,
            objective: 0.0,
            outcome: NOTHING_SOLVED,
        };
        for turn in 1.. {
            let before = found.objective;
            self.solve(&constraints, &mut found, &|_| observer())?;
            let squared_residuals = self.squared_residuals(&found.x);
            found.objective += 0.5 * aview1(&found.kept).dot(&squared_residuals);
            if self.trim == 0.0 {
                break;
            }
            let kept = without_worst(
                &vec![1.0; rows],
                self.trim * rows as f64,
                &squared_residuals.to_vec(),
            );
            // Rows that fit equally well may be exchanged for ever.
            if kept == found.kept || (turn > 1 && found.objective >= before * (1.0 - self.tol)) {
                break;
            }
            if turn >= self.max_turns {
                found.outcome.status = Status::IterationLimit;
                found.is_settled = false;
                break;
            }
            found.kept = kept;
        }
        Ok(found)
    }

    /// Checks the data, and gives the constraints on all coefficients, one equation's after another's.
    fn constraints(&self) -> Result<Constraints, Error> {
        let (rows, terms) = self.library.dim();
        let count = self.targets.ncols();
        let expected = [
            ("the targets", self.targets, (rows, count)),
            ("the start", self.start, (count, terms)),
            ("the weights of the penalty", self.lambdas, (count, terms)),
            ("the constraints", self.factors, (self.ranges.len(), count * terms)),
        ];
        if let Some((name, array, shape)) =
            expected.iter().find(|(_, array, shape)| array.dim() != *shape)
        {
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
        check_finite_rows(self.library, &Vec::from_iter((0..terms).map(|j| format!("term {j}"))))?;
        self.penalty.build_elementwise("a weight for each term")?;
        let weights = (self.lambdas.iter().enumerate())
            .map(|(j, &lambda)| Constraint::PenaltyWeight(Key::Feature(j), lambda));
        let linear = self.factors.rows().into_iter().zip(&self.ranges).map(|(factors, &range)| {
            let terms = factors.indexed_iter().filter(|&(_, &factor)| factor != 0.0);
            Constraint::Linear(terms.map(|(j, &factor)| (Key::Feature(j), factor)).collect(), range)
        });
        // The names are for messages alone.
        let name = |j: usize| format!("term {} of equation {}", j % terms, j / terms);
        let schema = Schema::from_names((0..count * terms).map(name).collect(), Vec::new());
        let constraints = Constraints::none(count * terms)
            .resolve(&Vec::from_iter(weights.chain(linear)), &schema)?;
        check_feasible(&constraints, schema.features()).map(|()| constraints)
    }

    /// Improves the coefficients for the rows that are kept. The objective lacks their misfit.
    fn solve(
        &self,
        constraints: &Constraints,
        found: &mut EquationsFit,
        observer: Observer,
    ) -> Result<(), Error> {
        let terms = self.library.ncols();
        let count = self.targets.ncols();
        let roots = aview1(&found.kept).sqrt().insert_axis(Axis(1));
        let both = ndarray::concatenate![Axis(1), self.library, self.targets] * roots;
        let both = linalg::contiguous(both.view()).expect("a new array");
        let products = linalg::gram(both);
        let is_sound = keeps_kappa(products.submatrix(0, 0, terms, terms), self.kappa);
        let few_rows = (!is_sound && products.is_all_finite()).then(|| few_rows(both, terms));
        let products = Array2::from_shape_fn(products.shape(), |at| products[at]);
        found.is_dependent = few_rows.is_some();

        let together = if constraints.linear.is_empty() { 1 } else { count };
        found.objective = 0.0;
        found.outcome = Outcome { iterations: found.outcome.iterations, ..NOTHING_SOLVED };
        for first in (0..count).step_by(together.max(1)) {
            let equations = first..first + together;
            let unknowns = first * terms..equations.end * terms;
            let mut design = self.design(&products, equations.clone());
            if let Some(rows) = &few_rows {
                let a = kron(&Array2::eye(together), &rows.slice(s![.., ..terms]));
                let b = rows.slice(s![.., terms + first..terms + first + together]);
                design = design.with_rows(&a, b.t().iter().copied().collect());
            }
            let training = Training::least_squares(design);
            let problem = Penalised::new(
                &training,
                constraints.restricted(&Vec::from_iter(unknowns)),
                &self.penalty,
                1.0,
            )?;
            let place = s![equations, ..];
            let start = Vec::from_iter(found.w.slice(place).iter().copied());
            let solve_by = |method| {
                let settings = Sr3::new().method(method).tol(self.tol).max_iter(self.max_iter);
                let mut solver = least_squares(&problem, settings.kappa(self.kappa), observer)?;
                solver.start_from(&start).and_then(|()| solver.solve(1.0))
            };
            // Along dependent terms, Newton's step may follow rounding errors. Algorithm 2 cannot.
            let may_stray = few_rows.is_some() && constraints.linear.is_empty();
            let Answer { w, x, outcome, .. } = match solve_by(Method::Auto) {
                Ok(answer) if answer.outcome.status.is_converged() || !may_stray => answer,
                Err(error) if !may_stray => return Err(error),
                _ => solve_by(Method::Alternating)?,
            };
            unless_cancelled(outcome.status)?;
            let slack: f64 = x.iter().zip(&w).map(|(x, w)| (x - w) * (x - w)).sum();
            found.objective += problem.penalty.value(&w, 1.0) + 0.5 * self.kappa * slack;
            found.w.slice_mut(place).iter_mut().zip(w).for_each(|(entry, w)| *entry = w);
            found.x.slice_mut(place).iter_mut().zip(x).for_each(|(entry, x)| *entry = x);
            let iterations = found.outcome.iterations + outcome.iterations;
            let is_worst = outcome.certificate.value() >= found.outcome.certificate.value();
            found.outcome =
                Outcome { iterations, ..if is_worst { outcome } else { found.outcome } };
        }
        Ok(())
    }

    /// Some `equations` as one problem, from the `products` of the library and the targets.
    fn design(&self, products: &Array2<f64>, equations: Range<usize>) -> Design {
        let (rows, terms) = self.library.dim();
        let gram = kron(&Array2::eye(equations.len()), &products.slice(s![..terms, ..terms]));
        let targets = terms + equations.start..terms + equations.end;
        let atb = products.slice(s![targets.clone(), ..terms]).iter().copied().collect();
        Design::from_products(gram, atb, targets.map(|k| products[(k, k)]).sum(), rows)
    }

    /// Each sample's squared residuals, summed over the equations.
    fn squared_residuals(&self, x: &Array2<f64>) -> Array1<f64> {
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
