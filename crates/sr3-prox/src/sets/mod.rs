//! Constraint sets and their projections. [`Indicator`] makes any of them a penalty.
//!
//! ```
//! use sr3_prox::{Indicator, Penalty, sets::Simplex};
//!
//! let mut z = [1.0, 0.5, -3.0];
//! Indicator(Simplex::new(1.0)?).prox(&mut z, 1.0, 1.0);
//! assert_eq!(z, [0.75, 0.25, 0.0]);
//! # Ok::<(), sr3_prox::Error>(())
//! ```

mod bounds;
mod capped_simplex;
mod finite;
mod half_space;
mod k_sparse;
mod l1_ball;
mod l2_ball;
mod simplex;
mod sphere;
mod union;

pub use bounds::Bounds;
pub use capped_simplex::CappedSimplex;
pub use finite::Finite;
pub use half_space::HalfSpace;
pub use k_sparse::KSparse;
pub use l1_ball::L1Ball;
pub use l2_ball::L2Ball;
pub use simplex::Simplex;
pub(crate) use simplex::water_level;
pub use sphere::Sphere;
pub use union::Union;

use crate::{Dual, Entry, Error, Penalty, Separable};

/// The relative error that a point of a set may have, as projections do.
const SLACK: f64 = 1e-9;

/// A closed set of vectors with a projection.
pub trait Set<T: Entry = f64>: Send + Sync {
    /// Replaces `z` by a nearest point of the set.
    fn project(&self, z: &mut [T]);

    /// Whether `w` is in the set, up to rounding.
    fn contains(&self, w: &[T]) -> bool;

    /// Whether the set is convex.
    fn convex(&self) -> bool;

    /// Checks that the set has points of this length.
    fn check_dimension(&self, _len: usize) -> Result<(), Error> {
        Ok(())
    }

    /// The greatest Re vᴴw over a convex and bounded set.
    fn support_function(&self, _v: &[T]) -> Option<f64> {
        None
    }

    /// The set's indicator entry by entry, if it constrains each entry alone.
    fn entrywise(&self) -> Option<&dyn Separable<T>> {
        None
    }
}

/// The penalty that is 0 on a set and infinite off it. Its prox is the projection, whatever λ is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Indicator<S>(pub S);

fn indicate(inside: bool) -> f64 {
    if inside { 0.0 } else { f64::INFINITY }
}

impl<T: Entry, S: Set<T>> Penalty<T> for Indicator<S> {
    fn value(&self, w: &[T], _lambda: f64) -> f64 {
        indicate(self.0.contains(w))
    }

    fn prox(&self, z: &mut [T], _lambda: f64, _step: f64) {
        self.0.project(z);
    }

    fn is_convex(&self) -> bool {
        self.0.convex()
    }

    fn check_len(&self, len: usize) -> Result<(), Error> {
        self.0.check_dimension(len)
    }

    fn dual(&self, v: &[T], _lambda: f64) -> Option<Dual> {
        Some(Dual { scale: 1.0, conjugate: self.0.support_function(v)? })
    }

    fn separable(&self) -> Option<&dyn Separable<T>> {
        self.0.entrywise()
    }
}
