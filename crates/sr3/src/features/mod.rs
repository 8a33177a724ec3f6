//! From the columns of a table to the features of a model, for fitting and predicting alike.
//!
//! A column of numbers is one feature. A column of text has an indicator feature for each level,
//! named `column=level`. A [`Schema`] records which is which, and every [`Model`](crate::Model) has one.
//! [`Gaps`] decides whether rows with missing cells are dropped or filled in.
//!
//! ```
//! use sr3::Regression;
//! use sr3::features::Table;
//!
//! let dose: Vec<f64> = (0..30).map(|i| f64::from(i).sin()).collect();
//! let site: Vec<&str> = (0..30).map(|i| ["east", "north", "west"][i % 3]).collect();
//! let gain: Vec<f64> = (0..30).map(|i| 2.0 * dose[i] + f64::from(site[i] == "west")).collect();
//! let table = Table::new(30).with_numbers("dose", &dose)?.with_text("site", site)?;
//!
//! let model = Regression::new().fit_table(&table.with_numbers("gain", &gain)?, "gain")?.model;
//! assert_eq!(model.features(), ["dose", "site=north", "site=west"]);
//!
//! let new = Table::new(1).with_text("site", ["west"])?.with_numbers("dose", &[3.0])?;
//! assert!((model.predict_table(&new)?[0] - 7.0).abs() < 1e-9);
//! # Ok::<(), sr3::Error>(())
//! ```

mod checks;
mod encode;
mod encoded;
mod filling;
mod gaps;
mod levels;
mod library;
mod names;
mod products;
mod schema;
mod table;

pub(crate) use checks::{check_finite, check_finite_rows, check_unique};
pub use encode::{Unknowns, UnseenLevel};
#[doc(hidden)]
pub use encoded::Encoded;
pub use filling::Filling;
pub use gaps::{Gaps, Missing};
#[doc(hidden)]
pub use levels::one_spelling_each;
pub(crate) use library::{Library, with_products, with_sparse_products};
pub(crate) use names::Names;
pub(crate) use products::Product;
pub use schema::{Category, Column, Schema};
pub use table::Table;
