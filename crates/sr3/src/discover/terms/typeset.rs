//! Terms in LaTeX.

use std::f64::consts::PI;

use super::formula::{Formula, Function, Operator};
use super::library::Term;

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho \
                     sigma tau phi chi psi omega";

/// A variable's `name` as a symbol: `x1` has a subscript, `theta` is Greek, and a word is upright.
pub fn symbol(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let subscript = match &name[stem.len()..] {
        "" => String::new(),
        digits => format!("_{{{digits}}}"),
    };
    let stem = stem.strip_suffix('_').filter(|_| !subscript.is_empty()).unwrap_or(stem);
    if GREEK.split(' ').any(|letter| letter == stem) {
        return format!("\\{stem}{subscript}");
    }
    if stem.chars().count() == 1 && stem.chars().all(char::is_alphabetic) {
        return format!("{stem}{subscript}");
    }
    let escaped = |c: char| match c {
        '\\' => "\\backslash{}".into(),
        '^' => "\\wedge{}".into(),
        '~' => "\\sim{}".into(),
        '_' | '%' | '&' | '#' | '$' | '{' | '}' | ' ' => format!("\\{c}"),
        _ => c.to_string(),
    };
    format!("\\mathrm{{{}}}", name.chars().map(escaped).collect::<String>())
}

impl Term {
    /// The term as a factor, where the variables have these `names`.
    pub fn latex(&self, names: &[String]) -> String {
        match self {
            Self::Formula { formula, .. } => formula.factor(names),
            Self::Product(product) => {
                let factor = |(j, power): (usize, usize)| match power {
                    1 => symbol(&names[j]),
                    _ => format!("{}^{{{power}}}", symbol(&names[j])),
                };
                Vec::from_iter(product.factors().map(factor)).join("\\,")
            }
        }
    }
}

impl Formula {
    /// Whether it needs brackets to be a factor.
    pub fn is_sum(&self) -> bool {
        matches!(self, Self::Negative(_) | Self::Binary(Operator::Add | Operator::Subtract, _))
    }

    fn bracketed(&self, names: &[String]) -> String {
        format!("\\left({}\\right)", self.latex(names))
    }

    fn factor(&self, names: &[String]) -> String {
        if self.is_sum() { self.bracketed(names) } else { self.latex(names) }
    }

    fn latex(&self, names: &[String]) -> String {
        match self {
            Self::Number(PI) => "\\pi".into(),
            Self::Number(value) => value.to_string(),
            Self::Variable(j) => symbol(&names[*j]),
            Self::Negative(inner) => format!("-{}", inner.factor(names)),
            Self::Call(Function::Sqrt, inner) => format!("\\sqrt{{{}}}", inner.latex(names)),
            Self::Call(Function::Abs, inner) => format!("\\left|{}\\right|", inner.latex(names)),
            Self::Call(function, inner) => {
                let named = Function::NAMED.iter().find(|(_, other)| other == function);
                let name = named.map_or("", |(name, _)| name);
                format!("\\operatorname{{{name}}}{}", inner.bracketed(names))
            }
            Self::Binary(operator, sides) => {
                let [left, right] = &**sides;
                let [first, second] = [left, right].map(|side| side.latex(names));
                match operator {
                    Operator::Add => format!("{first} + {second}"),
                    Operator::Subtract => format!("{first} - {}", right.factor(names)),
                    Operator::Multiply => {
                        format!("{} \\cdot {}", left.factor(names), right.factor(names))
                    }
                    Operator::Divide => format!("\\frac{{{first}}}{{{second}}}"),
                    Operator::Power if matches!(left, Self::Variable(_) | Self::Number(_)) => {
                        format!("{first}^{{{second}}}")
                    }
                    Operator::Power => format!("{}^{{{second}}}", left.bracketed(names)),
                }
            }
        }
    }
}
