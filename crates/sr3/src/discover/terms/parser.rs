//! Reading a formula.
//!
//! `exmex`, the kept crate that also differentiates, reads `exp(-x^2)` as `exp((-x)^2)` and takes `e`
//! and `E` for constants, where they may be states. Hence this small parser.

use std::f64::consts::PI;

use super::formula::{Formula, Function, Operator};

/// The most characters in a formula, which also bounds how deep it can nest.
const LONGEST: usize = 300;

/// The formulas in a `list`, which commas part unless they are inside a quoted name.
pub fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = list.split(move |c| {
        is_quoted ^= c == '`';
        c == ',' && !is_quoted
    });
    parts.map(str::trim).filter(|part| !part.is_empty())
}

/// Reads `text`, in which the variables have these `names`. The error is a clause that says what is wrong.
pub fn parse(text: &str, names: &[String]) -> Result<Formula, String> {
    if text.chars().count() > LONGEST {
        return Err(format!("it is longer than {LONGEST} characters"));
    }
    let mut parser = Parser { rest: text, names };
    let formula = parser.sum()?;
    match parser.rest.trim() {
        "" => Ok(formula),
        rest => Err(format!("an operator such as * is missing before '{rest}'")),
    }
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a [String],
}

type Parsed = Result<Formula, String>;

fn is_in_a_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

impl Parser<'_> {
    fn take(&mut self, mark: &str) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    /// Operands that `operators` join from left to right.
    fn chain(
        &mut self,
        operators: [(&str, Operator); 2],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|(mark, _)| self.take(mark)) {
            left = Formula::Binary(operator, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain([("+", Operator::Add), ("-", Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([("*", Operator::Multiply), ("/", Operator::Divide)], Self::signed_power)
    }

    fn signed_power(&mut self) -> Parsed {
        if self.take("-") {
            return Ok(Formula::Negative(Box::new(self.signed_power()?)));
        }
        let base = self.atom()?;
        Ok(match self.take("^") || self.take("**") {
            true => Formula::Binary(Operator::Power, Box::new([base, self.signed_power()?])),
            false => base,
        })
    }

    /// What follows an opening bracket.
    fn bracketed(&mut self) -> Parsed {
        let inner = self.sum()?;
        match self.rest.trim() {
            _ if self.take(")") => Ok(inner),
            "" => Err("a bracket is not closed".into()),
            rest => Err(format!("an operator or a closing bracket is missing before '{rest}'")),
        }
    }

    fn atom(&mut self) -> Parsed {
        if self.take("(") {
            return self.bracketed();
        }
        if self.take("`") {
            let (name, rest) = self.rest.split_once('`').ok_or("a ` is not closed")?;
            self.rest = rest;
            return self.variable(name);
        }
        let text = self.rest.trim_start();
        if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let number = |end| Some((end, text.get(..end)?.parse().ok()?));
            if let Some((end, value)) = (1..=text.len()).rev().find_map(number) {
                self.rest = &text[end..];
                return Ok(Formula::Number(value));
            }
        }
        let (word, rest) = text.split_at(text.find(|c| !is_in_a_word(c)).unwrap_or(text.len()));
        self.rest = rest;
        match Function::NAMED.iter().find(|(name, _)| *name == word) {
            _ if text.is_empty() => Err("it ends too soon".into()),
            _ if word.is_empty() => Err(format!("a number or a name is missing before '{text}'")),
            Some(&(_, function)) if self.take("(") => {
                Ok(Formula::Call(function, Box::new(self.bracketed()?)))
            }
            None if self.take("(") => {
                let known = Function::NAMED.map(|(name, _)| name).join(", ");
                Err(format!("there is no function '{word}', only {known}"))
            }
            _ => self.variable(word),
        }
    }

    fn variable(&self, name: &str) -> Parsed {
        match self.names.iter().position(|known| known == name) {
            Some(j) => Ok(Formula::Variable(j)),
            None if name == "pi" => Ok(Formula::Number(PI)),
            None => {
                let hint = match self.names.iter().all(|name| name.chars().all(is_in_a_word)) {
                    true => "",
                    false => "; put a name with spaces or signs between backticks",
                };
                Err(format!("'{name}' is none of {}{hint}", self.names.join(", ")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names() -> [String; 3] {
        ["x", "E", "speed, m/s"].map(String::from)
    }

    #[test]
    fn formulas_mean_what_they_do_on_paper_and_have_their_slopes() {
        let point = [0.7_f64, 1.9, -0.4];
        let [x, e, v] = point;
        for (text, expected) in [
            ("exp(-x^2)", (-x * x).exp()),
            ("2^-x**2", 2_f64.powf(-x * x)),
            ("x - E - 1", x - e - 1.0),
            ("1/x/E*3", 3.0 / (x * e)),
            ("1e-1*E + .5", 0.1 * e + 0.5),
            ("sin(pi*x) * cos (E)", (PI * x).sin() * e.cos()),
            ("`speed, m/s`*abs(`speed, m/s`)", v * v.abs()),
            ("`speed, m/s`^3 + E^x", v.powi(3) + e.powf(x)),
            ("ln(x) + log(E) + log10(x)", x.ln() + e.ln() + x.log10()),
            ("tan(x)/tanh(E) - sqrt(x)*sign(-E)", x.tan() / e.tanh() + x.sqrt()),
        ] {
            let formula = parse(text, &names()).unwrap();
            assert!((formula.value(&|j| point[j]) - expected).abs() < 1e-14, "{text}");
            for by in 0..3 {
                let moved = |h: f64| formula.value(&|j| point[j] + h * f64::from(j == by));
                let difference = (moved(1e-6) - moved(-1e-6)) / 2e-6;
                assert!((formula.slope(&|j| point[j], by) - difference).abs() < 1e-7, "{text}");
            }
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (text, cause) in [
            ("2x", "missing before 'x'"),
            ("sin(x", "not closed"),
            ("sinh(x)", "no function 'sinh'"),
            ("speed", "between backticks"),
            ("x +", "ends too soon"),
            ("x * é²)", "'é²' is none"),
            ("x + $", "missing before '$'"),
            (&"(".repeat(10_000), "longer than"),
        ] {
            assert!(parse(text, &names()).unwrap_err().contains(cause), "{text}");
        }
        assert_eq!(Vec::from_iter(split_list("sin(x), `a, b`,")), ["sin(x)", "`a, b`"]);
    }
}
