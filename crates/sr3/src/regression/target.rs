//! Checking that a target suits its loss.

use super::{Dataset, Loss, Regression};
use crate::Error;

/// A target as 0 and 1, with the names of those classes.
type Recoded = (Vec<f64>, [String; 2]);

/// The targets of the rows that have any weight, with their indices.
fn used<'d>(data: &'d Dataset) -> impl Iterator<Item = (usize, f64)> + Clone + 'd {
    data.y
        .iter()
        .copied()
        .enumerate()
        .filter(|row| data.weights.is_none_or(|weights| weights[row.0] > 0.0))
}

/// The target as the logistic loss needs it. Any other loss takes it as it is, if it can.
pub(super) fn recode(settings: &Regression, data: &Dataset) -> Result<Option<Recoded>, Error> {
    if settings.loss != Loss::Squared || settings.trim > 0.0 {
        data.x()?;
        if data.y.iter().any(|y| !y.is_finite()) {
            return Err(data.diagnose());
        }
    }
    let name = &data.target;
    match settings.loss {
        Loss::Squared => Ok(None),
        Loss::Poisson => match used(data).find(|row| row.1 < 0.0) {
            Some((row, y)) => Err(Error::Data(format!(
                "row {row} (counting from 0), column '{name}': {y} is negative, but the poisson loss needs counts"
            ))),
            None => Ok(None),
        },
        Loss::Logistic => {
            let (low, high) = used(data)
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (_, y)| {
                    (y.min(low), y.max(high))
                });
            if let Some((row, y)) = used(data).find(|row| row.1 != low && row.1 != high) {
                return Err(Error::Data(format!(
                    "the logistic loss needs two classes, but '{name}' has {low}, {high} and, at row {row} (counting from 0), {y}"
                )));
            }
            let classes =
                data.classes.clone().unwrap_or_else(|| [low, high].map(|class| class.to_string()));
            Ok(Some((data.y.iter().map(|&y| f64::from(y == high)).collect(), classes)))
        }
    }
}

/// Refuses a target whose best intercept is infinite.
pub(super) fn check_varies(settings: &Regression, data: &Dataset) -> Result<(), Error> {
    let (name, is_all) = (&data.target, |value: f64| {
        used(data).next().is_some() && used(data).all(|row| row.1 == value)
    });
    let trimmed = if settings.trim > 0.0 { " in the rows that trimming keeps" } else { "" };
    match settings.loss {
        Loss::Logistic if is_all(0.0) || is_all(1.0) => Err(Error::Data(format!(
            "the logistic loss needs two classes, but '{name}' has only one{trimmed}"
        ))),
        Loss::Poisson if is_all(0.0) => Err(Error::Data(format!(
            "the poisson loss needs some counts, but '{name}' is always 0{trimmed}"
        ))),
        _ => Ok(()),
    }
}
