//! The right side of a system of equations, and its Jacobian.

use faer::Mat;
use sr3_ops::linalg::vectorised;

use super::library::Term;

/// A sum of terms for each equation.
pub struct Field<'a> {
    pub equations: usize,
    /// The terms that are used, each with its coefficient in every equation.
    terms: Vec<(&'a Term, &'a [f64])>,
}

/// One entry of the Jacobian, at each of many points.
pub struct Slope {
    pub equation: usize,
    pub variable: usize,
    pub values: Vec<f64>,
}

impl<'a> Field<'a> {
    /// The `coefficients` go term by term.
    pub fn new(terms: &'a [Term], coefficients: &'a [f64], equations: usize) -> Self {
        let terms = terms.iter().zip(coefficients.chunks(equations));
        let terms = terms.filter(|(_, weights)| weights.iter().any(|&weight| weight != 0.0));
        Self { equations, terms: terms.collect() }
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.terms.iter().any(|(term, _)| term.uses(variable))
    }

    /// A row for each of the `points`, and a column for each equation.
    pub fn at(&self, points: &Mat<f64>) -> Mat<f64> {
        let mut out = Mat::zeros(points.nrows(), self.equations);
        self.evaluate(points, &mut out, &mut vec![0.0; points.nrows()]);
        out
    }

    /// The same into `out`. `scratch` has an entry for each point.
    pub fn evaluate(&self, points: &Mat<f64>, out: &mut Mat<f64>, scratch: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                (0..self.equations).for_each(|i| out.col_as_slice_mut(i).fill(0.0));
                for (term, weights) in &self.terms {
                    term.evaluate(points, scratch);
                    for (i, &weight) in weights.iter().enumerate().filter(|it| *it.1 != 0.0) {
                        let sums = out.col_as_slice_mut(i).iter_mut();
                        sums.zip(&*scratch).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            },
        );
    }

    /// The entries of the Jacobian that are not always zero, by the states and the inputs in turn.
    pub fn jacobian(&self, points: &Mat<f64>) -> Vec<Slope> {
        let mut slopes = Vec::new();
        let mut derivative = vec![0.0; points.nrows()];
        for variable in 0..points.ncols() - 1 {
            let mut sums: Vec<Option<Vec<f64>>> = vec![None; self.equations];
            for (term, weights) in self.terms.iter().filter(|(term, _)| term.uses(variable)) {
                differentiate(term, variable, points, &mut derivative);
                for (sum, &weight) in sums.iter_mut().zip(*weights).filter(|it| *it.1 != 0.0) {
                    let sum = sum.get_or_insert_with(|| vec![0.0; points.nrows()]);
                    sum.iter_mut().zip(&derivative).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            let slope = |(equation, values)| Some(Slope { equation, variable, values: values? });
            slopes.extend(sums.into_iter().enumerate().filter_map(slope));
        }
        slopes
    }
}

/// A slope that is not finite, as that of √x at 0, is taken to be 0.
fn differentiate(term: &Term, by: usize, points: &Mat<f64>, out: &mut [f64]) {
    match term {
        Term::Product(product) => {
            product.lowered(by).unwrap_or_default().evaluate(|j| points.col_as_slice(j), out);
            let power = product.power(by) as f64;
            out.iter_mut().for_each(|value| *value *= power);
        }
        Term::Formula { formula, .. } => {
            for (k, out) in out.iter_mut().enumerate() {
                let slope = formula.slope(&|j| points[(k, j)], by);
                *out = if slope.is_finite() { slope } else { 0.0 };
            }
        }
    }
}
