//! Refusing a term that is not defined on the data.

use super::data::{Samples, Trajectory};
use super::terms::{Library, Term, Variables};
use crate::Error;

/// A term's squares are summed and divided by those of the noise, which must stay within double precision.
const RANGE: f64 = 1e120;

pub fn check(
    library: &Library,
    variables: &Variables,
    samples: &Samples,
    trajectories: &[Trajectory],
) -> Result<(), Error> {
    let sizes = Vec::from_iter(samples.summaries.iter().map(|it| it.mean.abs() + it.deviation));
    for term in &library.terms {
        let refuse = |cause: String| {
            Err(Error::Data(format!("the term '{}' {cause}", term.name(variables))))
        };
        let formula = match term {
            Term::Formula { formula, .. } => formula,
            Term::Product(product) => {
                let size: f64 =
                    product.factors().map(|(j, power)| sizes[j].powi(power as i32)).product();
                if (RANGE.recip()..RANGE).contains(&size) {
                    continue;
                }
                return refuse(
                    "is too large or too small to be squared; give the data in other units".into(),
                );
            }
        };
        let divisors = formula.divisors();
        for segment in &samples.segments {
            let index = (trajectories.len() > 1).then_some(segment.trajectory);
            let place = |k: usize| {
                let used = (0..variables.names.len()).filter(|&j| formula.uses(j));
                let values =
                    used.map(|j| format!(", {} = {}", variables.names[j], segment.values[(k, j)]));
                trajectories[segment.trajectory].place(segment.samples[k], index)
                    + &String::from_iter(values)
            };
            let at = |k: usize| move |j: usize| segment.values[(k, j)];
            for k in 0..segment.samples.len() {
                match formula.value(&at(k)) {
                    value if !value.is_finite() => {
                        return refuse(format!("is undefined at {}", place(k)));
                    }
                    value if value.abs() > RANGE => {
                        return refuse(format!("is too large at {}", place(k)));
                    }
                    _ if k > 0
                        && divisors
                            .iter()
                            .any(|it| it.value(&at(k - 1)) * it.value(&at(k)) < 0.0) =>
                    {
                        return refuse(format!(
                            "is undefined on the data: it divides by zero just before {}",
                            place(k)
                        ));
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(())
}
