//! The model itself.

use faer::Mat;
use ndarray::{Array2, ArrayView2};

use crate::Error;
use crate::discover::terms::{Field, Term, Variables};

/// A system of differential equations ẋ = f(x, u, t), each a sum of terms.
#[derive(Clone, Debug, PartialEq)]
pub struct Dynamics {
    pub(in crate::discover) variables: Variables,
    pub(in crate::discover) terms: Vec<Term>,
    /// Term by term, each with an entry for every equation.
    pub(in crate::discover) coefficients: Vec<f64>,
    pub(in crate::discover) standard_errors: Vec<f64>,
    /// The usual time between two of the samples that it was found from.
    pub(in crate::discover) step: f64,
}

impl Dynamics {
    /// The names of the states.
    pub fn states(&self) -> &[String] {
        &self.variables.names[..self.variables.states]
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> &[String] {
        &self.variables.names[self.variables.states..self.variables.time()]
    }

    /// The name of the time.
    pub fn time(&self) -> &str {
        &self.variables.names[self.variables.time()]
    }

    /// Whether an equation has a term in the time itself, such as `sin(t)`.
    pub fn uses_time(&self) -> bool {
        self.field().uses(self.variables.time())
    }

    /// The median time between two of the samples that the model was found from.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The names of the terms that were offered: the products, and then the user's own.
    pub fn terms(&self) -> Vec<String> {
        self.terms.iter().map(|term| term.name(&self.variables)).collect()
    }

    /// Each term's exponents of the states and the inputs. A term of the user's own has none.
    pub fn powers(&self) -> Vec<Option<Vec<usize>>> {
        let powers = |term: &Term| match term {
            Term::Product(product) => {
                Some((0..self.variables.time()).map(|j| product.power(j)).collect())
            }
            Term::Formula { .. } => None,
        };
        self.terms.iter().map(powers).collect()
    }

    /// A row for each state, and a column for each term.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.by_state(&self.coefficients)
    }

    /// Those of the coefficients, given the choice of terms. A term that was not chosen has 0.
    pub fn standard_errors(&self) -> ArrayView2<'_, f64> {
        self.by_state(&self.standard_errors)
    }

    fn by_state<'a>(&self, entries: &'a [f64]) -> ArrayView2<'a, f64> {
        let by_term = ArrayView2::from_shape((self.terms.len(), self.variables.states), entries);
        by_term.expect("there is an entry for each term and state").reversed_axes()
    }

    pub(super) fn field(&self) -> Field<'_> {
        Field::new(&self.terms, &self.coefficients, self.variables.states)
    }

    /// The derivative of each state, for each row of `values`: the states and then the inputs. The
    /// `times` are needed only if the model [uses them](Self::uses_time). A derivative is NaN where it
    /// needs a missing cell, or a term that is not defined there.
    pub fn predict(
        &self,
        values: ArrayView2<f64>,
        times: Option<&[f64]>,
    ) -> Result<Array2<f64>, Error> {
        let (rows, columns) = values.dim();
        let names = &self.variables.names[..self.variables.time()];
        let cause = match times {
            _ if columns != names.len() => {
                format!(
                    "there are {columns} columns, but the model needs {}: {}",
                    names.len(),
                    names.join(", ")
                )
            }
            Some(times) if times.len() != rows => {
                format!("there are {} times, but {rows} rows", times.len())
            }
            None if self.uses_time() => {
                format!("the model has a term in '{}', so it needs the times", self.time())
            }
            _ => {
                let cell = |k, j| {
                    values.get((k, j)).or(times.map(|times| &times[k])).copied().unwrap_or(0.0)
                };
                let derivatives = self.field().at(&Mat::from_fn(rows, columns + 1, cell));
                let finite = |at| {
                    Some(derivatives[at]).filter(|it: &f64| it.is_finite()).unwrap_or(f64::NAN)
                };
                return Ok(Array2::from_shape_fn(derivatives.shape(), finite));
            }
        };
        Err(Error::Data(cause))
    }
}
