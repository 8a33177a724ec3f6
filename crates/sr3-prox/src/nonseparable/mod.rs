//! Penalties in which every entry depends on the others.

mod l_infinity;
mod sorted_l1;
mod total_variation;

pub use l_infinity::LInfinity;
pub use sorted_l1::SortedL1;
pub use total_variation::TotalVariation;
