//! Vectors that are grids, flattened row by row.

use crate::Error;
use crate::error::check_shape;

/// What lies beyond the edge of a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Nothing: results that would need it are left out, so the output is smaller.
    Valid,
    /// The other side of the grid.
    Periodic,
    /// The grid's mirror image, with the edge sample repeated.
    Reflect,
}

impl Boundary {
    /// The sample that stands at `position`, which may lie outside 0..len.
    #[inline]
    #[doc(hidden)]
    pub fn fold(self, position: isize, len: usize) -> usize {
        if self == Self::Periodic {
            return position.rem_euclid(len as isize) as usize;
        }
        let position = position.rem_euclid(2 * len as isize) as usize;
        position.min(2 * len - 1 - position)
    }
}

/// The number of points in a grid, which must have some.
pub(crate) fn size(shape: &[usize]) -> Result<usize, Error> {
    let size = shape.iter().try_fold(1usize, |size, &len| size.checked_mul(len)).unwrap_or(0);
    check_shape(!shape.is_empty() && (1..1 << 48).contains(&(size as u64)), || {
        format!("{shape:?} is not the shape of a grid")
    })?;
    Ok(size)
}

/// How far apart neighbours along `axis` are stored.
pub(crate) fn stride(shape: &[usize], axis: usize) -> usize {
    shape[axis + 1..].iter().product()
}

/// For each point of a grid, the fold of its coordinates' entries in `tables`, one for each axis.
pub(crate) fn outer<T: Copy>(
    tables: impl IntoIterator<Item = Vec<T>>,
    start: T,
    combine: impl Fn(T, T) -> T,
) -> Vec<T> {
    let extend = |points: Vec<T>, table: Vec<T>| {
        points
            .iter()
            .flat_map(|&point| table.iter().map(move |&entry| (point, entry)))
            .map(|(a, b)| combine(a, b))
            .collect()
    };
    tables.into_iter().fold(vec![start], extend)
}
