//! Linear constraints as text, such as `a + 2*b <= 6` or `0 <= a - b <= 1`.
//!
//! A feature may be named `x*z` or `dose (mg)`, so the longest name that fits is taken.

use super::constraints::LinearConstraint;
use super::interval::Interval;

/// Σ factor × feature, plus a constant.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

struct Parser<'a> {
    rest: &'a str,
    features: &'a [String],
}

pub(super) fn parse(text: &str, features: &[String]) -> Result<Vec<LinearConstraint>, String> {
    const RELATIONS: [(&[&str], Interval); 3] = [
        (&["<=", "=<", "≤", "<"], Interval::NON_POSITIVE),
        (&[">=", "=>", "≥", ">"], Interval::NON_NEGATIVE),
        (&["==", "="], Interval::ZERO),
    ];
    let mut parser = Parser { rest: text.trim(), features };
    let mut constraints = Vec::new();
    let mut left = parser.sum()?;
    while !parser.rest.is_empty() || constraints.is_empty() {
        let relation = RELATIONS.iter().find(|(symbols, _)| parser.eat(symbols));
        let (_, range) = relation.ok_or_else(|| parser.expected("+, -, <=, >= or ="))?;
        let right = parser.sum()?;
        left.terms.extend(right.terms.iter().map(|&(j, factor)| (j, -factor)));
        let bound = right.constant - left.constant;
        if !bound.is_finite() || left.terms.iter().any(|(_, factor)| !factor.is_finite()) {
            return Err("its numbers must be finite".into());
        }
        constraints.push(LinearConstraint { terms: left.terms, range: range.shifted(bound) });
        left = right;
    }
    Ok(constraints)
}

impl Parser<'_> {
    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what} at its end"),
            rest => format!("expected {what} at '{rest}'"),
        }
    }

    fn skip(&mut self, len: usize) {
        self.rest = self.rest[len..].trim_start();
    }

    fn eat(&mut self, symbols: &[&str]) -> bool {
        let found = symbols.iter().find(|symbol| self.rest.starts_with(**symbol));
        found.inspect(|symbol| self.skip(symbol.len())).is_some()
    }

    fn sign(&mut self) -> Option<f64> {
        if self.eat(&["-", "−"]) { Some(-1.0) } else { self.eat(&["+"]).then_some(1.0) }
    }

    fn sum(&mut self) -> Result<Sum, String> {
        let mut sum = Sum::default();
        let mut sign = Some(1.0);
        while let Some(outer) = sign {
            let sign_of_term = outer * self.sign().unwrap_or(1.0);
            match self.product()? {
                (Some(j), factor) => sum.terms.push((j, sign_of_term * factor)),
                (None, number) => sum.constant += sign_of_term * number,
            }
            sign = self.sign();
        }
        Ok(sum)
    }

    /// Numbers and at most one feature, multiplied and divided.
    fn product(&mut self) -> Result<(Option<usize>, f64), String> {
        let mut feature = None;
        let mut factor = 1.0;
        let mut divides = false;
        loop {
            match self.name() {
                Some(_) if divides || feature.is_some() => return Err("it is not linear".into()),
                Some(j) => feature = Some(j),
                None => {
                    let number = self
                        .number()
                        .ok_or_else(|| self.expected("a number or the name of a feature"))?;
                    factor = if divides { factor / number } else { factor * number };
                }
            }
            divides = self.eat(&["/"]);
            // As in 2b, a number may stand right before its feature.
            let is_juxtaposed = feature.is_none()
                && self.rest.starts_with(|c: char| c.is_alphabetic() || "`'\"".contains(c));
            if !(divides || self.eat(&["*", "×"]) || is_juxtaposed) {
                return Ok((feature, factor));
            }
        }
    }

    /// A name that is also a number must be in quotes.
    fn name(&mut self) -> Option<usize> {
        let quote = self.rest.chars().next().filter(|c| "`'\"".contains(*c));
        let rest = &self.rest[usize::from(quote.is_some())..];
        let fits = |name: &str| {
            let (start, after) = rest.split_at_checked(name.len())?;
            let ends = match quote {
                Some(quote) => after.starts_with(quote),
                None => {
                    !after.starts_with(|c: char| c.is_alphanumeric() || c == '_')
                        && name.parse::<f64>().is_err()
                }
            };
            (ends && !name.is_empty() && start.eq_ignore_ascii_case(name))
                .then_some((name.len(), start == name))
        };
        let candidates =
            self.features.iter().enumerate().filter_map(|(j, name)| Some((fits(name)?, j)));
        let ((len, _), j) = candidates.max()?;
        self.skip(len + 2 * usize::from(quote.is_some()));
        Some(j)
    }

    fn number(&mut self) -> Option<f64> {
        let longest = self
            .rest
            .find(|c: char| !(c.is_ascii_digit() || ".eE+-".contains(c)))
            .unwrap_or(self.rest.len());
        let (len, number) = (1..=longest.min(64))
            .rev()
            .find_map(|len| Some((len, self.rest[..len].parse().ok()?)))?;
        self.skip(len);
        Some(number)
    }
}
