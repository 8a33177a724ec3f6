//! Refusing a job before it allocates more than the process can have.
//!
//! A failed allocation aborts the process, and Linux may grant one and kill the process later, so
//! the question has to be asked first. Sizes are `f64`, so that a product of dimensions cannot
//! overflow. The crate serves the other sr3 crates, and is not a stable interface.

mod linux;

use std::fmt::{self, Display};

/// A smaller request is granted unasked: asking takes as long as touching about a megabyte.
const SMALL: f64 = 32e6;

/// The address space that a thread reserves: 2 MB of stack, an arena of 64 MB in glibc's allocator,
/// and the buffers of a matrix product.
const RESERVED_BY_A_THREAD: f64 = 80e6;

/// A number of bytes, which prints as "1.5 GB".
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[doc(hidden)]
pub struct Size(pub f64);

impl Size {
    /// The size of so many `f64`.
    pub fn of_floats(count: f64) -> Self {
        Self(8.0 * count)
    }

    /// The size of a dense matrix of `f64`.
    pub fn of_matrix(rows: usize, columns: usize) -> Self {
        Self::of_floats(rows as f64 * columns as f64)
    }

    /// Fails unless the process can have this much more.
    pub fn check(self) -> Result<(), Shortfall> {
        if self.0 < SMALL {
            return Ok(());
        }
        match linux::available() {
            Some(available) if self.0 <= available => Ok(()),
            None if Vec::<u8>::new().try_reserve_exact(self.0 as usize).is_ok() => Ok(()),
            available => Err(Shortfall { needed: self, available: available.map(Self) }),
        }
    }
}

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let units = [("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
        match units.into_iter().find(|(_, bytes)| self.0 >= *bytes) {
            Some((unit, bytes)) if self.0 < 100.0 * bytes => {
                write!(f, "{:.1} {unit}", self.0 / bytes)
            }
            Some((unit, bytes)) => write!(f, "{:.0} {unit}", self.0 / bytes),
            None => write!(f, "{:.0} bytes", self.0),
        }
    }
}

/// More memory was needed than there is. It prints as the end of a sentence: "would need …".
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct Shortfall {
    needed: Size,
    available: Option<Size>,
}

impl Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "would need about {} of memory, ", self.needed)?;
        match self.available {
            Some(available) => write!(f, "but only {available} is available"),
            None => write!(f, "which is more than is available"),
        }
    }
}

impl std::error::Error for Shortfall {}

/// The most threads that leave half of the address space to the job, if that is limited as
/// `ulimit -v` does. What a thread reserves and never touches counts against that limit alone.
#[doc(hidden)]
pub fn most_threads() -> usize {
    let most = |left: f64| ((left / 2.0 / RESERVED_BY_A_THREAD) as usize).max(1);
    linux::address_space_left().map_or(usize::MAX, most)
}

/// Fails if so many `threads` are more than the [most](most_threads).
#[doc(hidden)]
pub fn check_threads(threads: usize) -> Result<(), Shortfall> {
    if threads <= most_threads() {
        return Ok(());
    }
    let available = linux::address_space_left().map(|left| Size(left / 2.0));
    Err(Shortfall { needed: Size(threads as f64 * RESERVED_BY_A_THREAD), available })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_size_is_refused_with_its_figure() {
        let refusal = Size::of_matrix(1 << 30, 1 << 25).check().unwrap_err().to_string();
        assert!(refusal.starts_with("would need about 288 PB of memory, "), "{refusal}");
        assert_eq!(Size(2.0 * SMALL).check(), Ok(()));
        assert_eq!(Size(1.54e9).to_string(), "1.5 GB");
    }
}
