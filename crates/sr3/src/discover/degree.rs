//! Choosing the degree of the library.

use std::ops::RangeInclusive;

use super::data::Samples;
use super::estimate::{Estimate, Estimator};
use super::terms::Library;
use crate::Error;
use crate::progress::Progress;

pub struct Chosen {
    pub degree: usize,
    pub library: Library,
    pub estimate: Estimate,
}

/// Searches the library of each of the `degrees` in turn, from where the last search ended. A term costs
/// the same in all of them, so each search can only improve on the last. The degree that is chosen is the
/// first at which the final terms were found.
pub fn choose(
    samples: &Samples,
    degrees: RangeInclusive<usize>,
    library_of: &dyn Fn(usize) -> Library,
    progress: &Progress,
) -> Result<Chosen, Error> {
    let search = |degree: usize, start: Estimate| {
        let library = library_of(degree);
        let estimate = Estimator { samples, library: &library, progress }.run(start)?;
        Ok::<_, Error>(Chosen { degree, library, estimate })
    };
    let mut chosen = search(*degrees.start(), Estimate::start(samples))?;
    for degree in degrees.skip(1) {
        let next = search(degree, chosen.estimate.clone())?;
        if next.estimate.support() != chosen.estimate.support() {
            chosen = next;
        } else if chosen.leaves_no_room() {
            break;
        }
    }
    Ok(chosen)
}

impl Chosen {
    /// A missing high power would show as a model error, or be stood in for by a lower one.
    fn leaves_no_room(&self) -> bool {
        let Self { library, estimate, .. } = self;
        let support = estimate.support();
        let is_complete =
            estimate.equations.iter().all(|it| it.shown_error(estimate.systematic) == 0.0);
        support.is_empty()
            || (is_complete && support.iter().all(|&unknown| library.grade_of(unknown) <= 2))
    }
}
