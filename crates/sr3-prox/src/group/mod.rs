//! Penalties on the norms of groups of entries.

mod grouped;
mod groups;
mod sparse_group;

pub use grouped::Grouped;
pub use groups::Groups;
pub use sparse_group::SparseGroup;
