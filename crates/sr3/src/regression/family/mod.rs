//! The losses. Each is one file that implements `Family`, and one entry below.

mod agreement;
mod cox;
mod expansion;
mod gamma;
mod huber;
mod interface;
mod logistic;
mod multinomial;
mod poisson;
mod response;
mod row_loss;
mod squared;

use std::fmt;
use std::str::FromStr;

use crate::Error;
pub(super) use agreement::Agreement;
pub(super) use expansion::{Coupling, Curvature, Expansion, LEAST_SHARE};
pub(super) use interface::Family;
pub use logistic::one_against_rest;
pub(super) use response::{Companion, Response, Target};

/// Declares `Loss`, given the family of each variant.
macro_rules! losses {
    ($($(#[$attribute:meta])* $variant:ident => $family:expr,)*) => {
        /// The loss, as a function of the linear predictor u and the target b of each row.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Loss {
            $($(#[$attribute])* $variant,)*
        }

        impl Loss {
            /// Every loss.
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn family(self) -> &'static dyn Family {
                match self {
                    $(Self::$variant => &$family,)*
                }
            }
        }
    };
}

losses! {
    /// ½(u − b)².
    #[default]
    Squared => squared::Squared,
    /// log(1 + eᵘ) − bu, for a target with two classes. With more, a fit is multinomial.
    Logistic => logistic::Logistic,
    /// eᵘ − bu, for counts.
    Poisson => poisson::Poisson,
    /// log Σₖ exp uₖ less the u of the row's class, with a linear predictor for each class.
    Multinomial => multinomial::Multinomial,
    /// Cox's partial likelihood of times with [events](crate::Dataset::with_events), by Efron's rule for ties.
    Cox => cox::Cox,
    /// be⁻ᵘ + u, for positive amounts.
    Gamma => gamma::Gamma,
    /// ½(u − b)² up to 1.345 deviations of the noise, which are estimated, and linear beyond.
    Huber => huber::Huber,
}

impl Loss {
    /// Whether its target is classes, which may be given as words.
    #[doc(hidden)]
    pub fn has_classes(self) -> bool {
        self.family().has_classes()
    }
}

/// Harrell's concordance of these log `hazards` with the `times`; none if no two rows can be compared.
pub fn concordance(
    times: &[f64],
    events: &[f64],
    hazards: &[f64],
    weights: Option<&[f64]>,
) -> Result<Option<f64>, Error> {
    let lengths = [events, hazards].into_iter().chain(weights).map(<[f64]>::len);
    if let Some(other) = lengths.into_iter().find(|&len| len != times.len()) {
        return Err(Error::Data(format!("{} times, but {other} rows", times.len())));
    }
    let events = Some(Companion { name: "event", values: events });
    let mut response = Response::new(Target { events, ..Target::named("time") }, times, weights);
    cox::Cox.check_target(&response)?;
    cox::Cox.arrange(&mut response);
    Ok(cox::Cox.agreement(&response, hazards).times.share())
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.family().name())
    }
}

impl FromStr for Loss {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|loss| text.eq_ignore_ascii_case(loss.family().name()));
        found.copied().ok_or_else(|| {
            let names: Vec<String> = Self::ALL.iter().map(Self::to_string).collect();
            let (last, others) = names.split_last().expect("there are losses");
            Error::Setting(format!("the loss '{text}' is not {} or {last}", others.join(", ")))
        })
    }
}

#[cfg(test)]
mod tests;
