//! The equations as one would write them.

use super::dynamics::Dynamics;
use crate::discover::terms::{Term, symbol};
use crate::text::significant;

/// The significant digits of a coefficient in an equation.
const DIGITS: usize = 4;

/// Such as `3 - x + 2 x*y`. The constant has an empty name, and `product` joins a number and a name.
pub fn sum(
    terms: impl Iterator<Item = (f64, String)>,
    product: impl Fn(&str, &str) -> String,
) -> String {
    let mut text = String::new();
    for (coefficient, name) in terms {
        text += match (text.is_empty(), coefficient < 0.0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        text += &match significant(coefficient.abs(), DIGITS) {
            number if number == "1" && !name.is_empty() => name,
            number => product(&number, &name),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

impl Dynamics {
    /// One line for each state, such as `y' = 28 x - y - x*z`.
    pub fn equations(&self) -> Vec<String> {
        let name = |term: &Term| match term {
            Term::Product(product) if product.degree() == 0 => String::new(),
            Term::Formula { text, formula } if formula.is_sum() => format!("({text})"),
            _ => term.name(&self.variables),
        };
        let product = |number: &str, name: &str| match name {
            "" => number.into(),
            _ if name.starts_with("1/") => format!("{number}{}", &name[1..]),
            _ if name.starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
                format!("{number}*{name}")
            }
            _ => format!("{number} {name}"),
        };
        let line = |(i, state)| format!("{state}' = {}", sum(self.right_side(i, name), product));
        self.states().iter().enumerate().map(line).collect()
    }

    /// The equations as an `aligned` environment of LaTeX, for use in a formula.
    pub fn latex(&self) -> String {
        let product = |number: &str, name: &str| {
            let number = match number.split_once('e') {
                Some((mantissa, exponent)) => format!("{mantissa} \\times 10^{{{exponent}}}"),
                None => number.into(),
            };
            match name {
                "" => number,
                _ if name.starts_with(|c: char| c.is_ascii_digit()) => {
                    format!("{number} \\cdot {name}")
                }
                _ => format!("{number}\\,{name}"),
            }
        };
        let line = |(i, state): (usize, &String)| {
            let terms = self.right_side(i, |term| term.latex(&self.variables.names));
            format!("\\frac{{d{}}}{{dt}} &= {}", symbol(state), sum(terms, product))
        };
        let lines = Vec::from_iter(self.states().iter().enumerate().map(line));
        format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", lines.join(" \\\\\n"))
    }

    fn right_side(
        &self,
        equation: usize,
        name: impl Fn(&Term) -> String,
    ) -> impl Iterator<Item = (f64, String)> {
        let coefficients =
            self.coefficients().index_axis_move(ndarray::Axis(0), equation).into_iter();
        coefficients
            .zip(&self.terms)
            .filter(|it| *it.0 != 0.0)
            .map(move |(&value, term)| (value, name(term)))
    }
}
