//! The terms that an equation may have.

use faer::Mat;

use super::formula::Formula;
use super::parser::parse;
use crate::features::Product;

/// The names of the states, of the inputs and of the time, in that order.
#[derive(Clone, Debug, PartialEq)]
pub struct Variables {
    pub names: Vec<String>,
    pub states: usize,
}

impl Variables {
    /// The index of the time, which is also the number of states and inputs.
    pub fn time(&self) -> usize {
        self.names.len() - 1
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    /// Of states and inputs.
    Product(Product),
    Formula {
        text: String,
        formula: Formula,
    },
}

impl Term {
    /// The error is a sentence that says what is wrong.
    pub fn parse(text: &str, variables: &Variables) -> Result<Self, String> {
        match parse(text, &variables.names) {
            Ok(formula) => Ok(Self::Formula { text: text.into(), formula }),
            Err(cause) => Err(format!("the term '{text}' cannot be read: {cause}")),
        }
    }

    /// A product's degree. A formula counts as linear, since the user expects it.
    pub fn grade(&self) -> usize {
        match self {
            Self::Product(product) => product.degree(),
            Self::Formula { .. } => 1,
        }
    }

    pub fn name(&self, variables: &Variables) -> String {
        match self {
            Self::Product(product) => product.name(&variables.names),
            Self::Formula { text, .. } => text.clone(),
        }
    }

    pub fn uses(&self, variable: usize) -> bool {
        match self {
            Self::Product(product) => product.power(variable) > 0,
            Self::Formula { formula, .. } => formula.uses(variable),
        }
    }

    /// Writes its value at the first of the `points` to `out`.
    #[inline(always)]
    pub fn evaluate(&self, points: &Mat<f64>, out: &mut [f64]) {
        match self {
            Self::Product(product) => product.evaluate(|j| points.col_as_slice(j), out),
            Self::Formula { formula, .. } => {
                out.iter_mut()
                    .enumerate()
                    .for_each(|(k, out)| *out = formula.value(&|j| points[(k, j)]));
            }
        }
    }
}

/// The terms by rising grade, so that a library of a lower degree is the start of one of a higher.
///
/// Coefficients are listed term by term, each with an entry for every equation. An index into that
/// list is an *unknown*.
pub struct Library {
    pub terms: Vec<Term>,
    pub equations: usize,
}

impl Library {
    /// The products up to `degree` and the `formulas`, which take the place of any product of their name.
    pub fn new(variables: &Variables, degree: usize, formulas: &[Term]) -> Self {
        let spelled = |term: &Term| term.name(variables).replace(' ', "").replace("**", "^");
        let written = Vec::from_iter(formulas.iter().map(spelled));
        let products = Product::up_to(variables.time(), degree).into_iter().map(Term::Product);
        let products =
            products.filter(|term| written.is_empty() || !written.contains(&spelled(term)));
        let mut terms = Vec::from_iter(products.chain(formulas.iter().cloned()));
        terms.sort_by_key(Term::grade);
        Self { terms, equations: variables.states }
    }

    pub fn unknowns(&self) -> usize {
        self.terms.len() * self.equations
    }

    pub fn unknown(&self, term: usize, equation: usize) -> usize {
        term * self.equations + equation
    }

    pub fn term_of(&self, unknown: usize) -> usize {
        unknown / self.equations
    }

    pub fn equation_of(&self, unknown: usize) -> usize {
        unknown % self.equations
    }

    pub fn grade_of(&self, unknown: usize) -> usize {
        self.terms[self.term_of(unknown)].grade()
    }

    /// How many terms have at most this `grade`.
    pub fn count_up_to(&self, grade: usize) -> usize {
        self.terms.partition_point(|term| term.grade() <= grade)
    }
}
