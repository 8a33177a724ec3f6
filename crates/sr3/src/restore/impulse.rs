//! Finding and replacing dead pixels, and salt and pepper.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Zip};

use super::fill::Holes;

/// A sample that is not at an end of the range must differ from nearly all of its neighbours by so many
/// times their own spread, and by this share of the range.
const SPREADS: f64 = 3.0;
const SHARE_OF_RANGE: f64 = 0.1;

/// Replaces the impulses in one `channel`, whose known samples span `ends`, and counts them.
pub(super) fn remove(
    mut channel: ArrayViewMut2<f64>,
    missing: Option<ArrayView2<bool>>,
    ends: [f64; 2],
) -> usize {
    let (height, width) = channel.dim();
    let is_known = |at: (usize, usize)| missing.is_none_or(|missing| !missing[at]);
    let mut near = Vec::new();
    // For each impulse, the median of its neighbours.
    let medians = Array2::from_shape_fn((height, width), |(i, j)| {
        let value = Some(channel[(i, j)]).filter(|_| is_known((i, j)))?;
        let is_extreme = ends.contains(&value);
        let reach = if is_extreme { 2 } else { 1 };
        let span = |at: usize, len: usize| at.saturating_sub(reach)..len.min(at + reach + 1);
        let around =
            span(i, height).flat_map(|row| span(j, width).map(move |column| (row, column)));
        near.clear();
        near.extend(around.filter(|&at| at != (i, j) && is_known(at)).map(|at| channel[at]));
        if is_extreme {
            // In an area that is really black or white, many neighbours are so too, and few are the opposite.
            let [low, high] = ends.map(|end| near.iter().filter(|&&it| it == end).count());
            let (same, opposite) = if value == ends[0] { (low, high) } else { (high, low) };
            (3 * same.saturating_sub(opposite) < near.len()).then_some(())?;
            near.retain(|it| !ends.contains(it) || opposite > 3 * (same + 1));
        } else {
            near.retain(|it| !ends.contains(it));
        }
        near.sort_unstable_by(f64::total_cmp);
        let median = *near.get(near.len() / 2)?;
        if is_extreme {
            return Some(median);
        }
        // One neighbour on each side may be an impulse too.
        let [_, low, .., high, _] = near[..] else { return None };
        let beyond = (value - high).max(low - value);
        (beyond > (SPREADS * (high - low)).max(SHARE_OF_RANGE * (ends[1] - ends[0])))
            .then_some(median)
    });
    let mut holes = medians.mapv(|median| median.is_some());
    Zip::from(&mut channel)
        .and(&medians)
        .for_each(|value, median| *value = median.unwrap_or(*value));
    // Beside a missing pixel, which has no value yet, the median stays.
    if let Some(missing) = missing {
        let near_gap = |(i, j): (usize, usize)| {
            missing
                .slice(ndarray::s![
                    i.saturating_sub(2)..height.min(i + 3),
                    j.saturating_sub(2)..width.min(j + 3)
                ])
                .iter()
                .any(|&it| it)
        };
        holes.indexed_iter_mut().for_each(|(at, is_hole)| *is_hole = *is_hole && !near_gap(at));
    }
    Holes::new(holes.view()).fill(channel, ends);
    medians.iter().flatten().count()
}
