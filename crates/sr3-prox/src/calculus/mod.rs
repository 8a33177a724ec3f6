//! Penalties made from other penalties, or from closures.
//!
//! ```
//! use sr3_prox::{L1, Penalty, calculus::Translated};
//!
//! // Shrink towards a previous estimate, rather than towards zero.
//! let mut z = [1.2, 5.0];
//! Translated::new(L1, [1.0, 1.0])?.prox(&mut z, 1.0, 1.0);
//! assert_eq!(z, [1.0, 4.0]);
//! # Ok::<(), sr3_prox::Error>(())
//! ```

mod blocks;
mod borrowed;
mod conjugate;
mod envelope;
mod from_fn;
mod non_negative;
mod scaled;
mod translated;

pub use blocks::Blocks;
pub use borrowed::Borrowed;
pub use conjugate::Conjugate;
pub use envelope::Envelope;
pub use from_fn::FromFn;
pub use non_negative::NonNegative;
pub use scaled::Scaled;
pub use translated::Translated;
