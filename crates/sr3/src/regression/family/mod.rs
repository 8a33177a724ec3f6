//! The losses. Each is one file that implements `Family`, and one entry below.

mod interface;
mod logistic;
mod poisson;
mod row_loss;
mod squared;

use std::fmt;
use std::str::FromStr;

use crate::Error;
pub(super) use interface::{Derivatives, Family, Response};
pub use logistic::one_against_rest;

/// Declares `Loss`, given the family of each variant.
macro_rules! losses {
    ($($(#[$attribute:meta])* $variant:ident => $family:expr,)*) => {
        /// The loss of one row, as a function of the linear predictor u and the target b.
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
    /// log(1 + eᵘ) − bu, for a target with two classes.
    Logistic => logistic::Logistic,
    /// eᵘ − bu, for counts.
    Poisson => poisson::Poisson,
}

impl Loss {
    /// Whether its target is classes, which may be given as words.
    #[doc(hidden)]
    pub fn has_classes(self) -> bool {
        self.family().has_classes()
    }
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
