//! A few thousand rows of a long table, which are kept while the rest is only summed.
//!
//! They are evenly spaced runs, so that they show serial correlation too. Which rows they are depends
//! only on the table's length, so a table in memory has the same ones as when it is streamed.

use faer::MatRef;
use serde::{Deserialize, Serialize};

use super::by_rows::ByRows;
use super::data::{Matrix, Rows};

/// Enough to know a variance to a few percent.
const MOST_ROWS: usize = 4096;
/// So only one pair of neighbours in 64 is not consecutive.
const RUN: usize = 64;

/// Whether the row at this `place` is among those that stand for a table of this `length`.
pub(super) fn is_kept(place: usize, length: usize) -> bool {
    (place / RUN).is_multiple_of(length.div_ceil(MOST_ROWS).next_power_of_two())
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct KeptRows {
    /// The table has at least so many rows.
    length: usize,
    places: Vec<usize>,
    /// By rows.
    x: Vec<f64>,
    y: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

impl KeptRows {
    /// From `data` with the features `x`, whose first row has this `place` in its table.
    pub(super) fn of(x: &ByRows, data: &Rows, place: usize) -> Self {
        let used = data.used();
        let length = place + used.len();
        let mut own = Self { length, ..Self::default() };
        for (row, place) in
            used.into_iter().zip(place..).filter(|&(_, place)| is_kept(place, length))
        {
            own.places.push(place);
            x.append_row(row, &mut own.x);
            own.y.push(data.y[row]);
            own.weights.push(data.weight(row));
        }
        own
    }

    /// Those that stand for both parts.
    pub(super) fn merged(&self, other: &Self, width: usize) -> Self {
        let length = self.length.max(other.length);
        let mut own = Self { length, ..Self::default() };
        let parts = if self.length <= other.length { [self, other] } else { [other, self] };
        let rows = parts.into_iter().flat_map(|part| (0..part.y.len()).map(move |k| (part, k)));
        // Parts that were not told their places could otherwise pile up.
        for (part, k) in rows.filter(|(part, k)| is_kept(part.places[*k], length)).take(MOST_ROWS) {
            own.places.push(part.places[k]);
            own.x.extend(&part.x[k * width..][..width]);
            own.y.push(part.y[k]);
            own.weights.push(part.weights[k]);
        }
        own
    }

    pub(super) fn rows(&self, width: usize) -> Rows<'_> {
        Rows {
            x: Matrix::Dense(MatRef::from_row_major_slice(&self.x, self.y.len(), width)),
            y: &self.y,
            weights: Some(&self.weights),
            fold_labels: None,
            time_order: None,
            partition: None,
        }
    }
}
