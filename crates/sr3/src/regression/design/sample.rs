//! The rows on which a fit's residuals are examined.

use std::collections::HashMap;

use super::data::Rows;
use super::input::Data;
use super::kept_rows::is_kept;

pub struct Sample<'a> {
    pub data: Rows<'a>,
    /// Its rows of `data`.
    pub rows: Vec<usize>,
    /// If rows are dependent, the number of each one's cluster. The rows of a cluster are neighbours.
    pub clusters: Option<Vec<usize>>,
}

impl<'a> Sample<'a> {
    /// All rows in their order, or a few thousand of them, which are taken to be independent.
    pub fn of(data: Data<'a>) -> Self {
        let (data, rows) = match data {
            Data::Moments(moments) => {
                let kept = moments.kept.rows(moments.width);
                (kept, kept.used())
            }
            Data::Rows(data) => {
                let used = data.used();
                let places = (0..used.len()).filter(|&place| is_kept(place, used.len()));
                (data, places.map(|place| used[place]).collect())
            }
        };
        Self { data, rows, clusters: None }
    }

    /// All rows. Each group is a cluster, and so is each of √m runs of a series, or else each row.
    pub fn in_clusters(data: Rows<'a>) -> Self {
        let used = data.used();
        let run = if data.time_order.is_some() { used.len().isqrt() } else { 1 };
        let mut numbers = HashMap::new();
        let mut cluster = |place: usize| {
            let Some(labels) = data.fold_labels else { return place / run };
            let next = numbers.len();
            *numbers.entry(labels[used[place]]).or_insert(next)
        };
        let mut pairs: Vec<_> =
            (0..used.len()).map(|place| (cluster(place), used[place])).collect();
        pairs.sort_unstable();
        let (clusters, rows) = pairs.into_iter().unzip();
        Self { data, rows, clusters: Some(clusters) }
    }

    pub fn targets(&self) -> Vec<f64> {
        self.rows.iter().map(|&row| self.data.y[row]).collect()
    }

    pub fn weights(&self) -> Vec<f64> {
        self.rows.iter().map(|&row| self.data.weight(row)).collect()
    }

    pub fn has_unequal_weights(&self) -> bool {
        self.weights().windows(2).any(|pair| pair[0] != pair[1])
    }

    /// The share of the rows that unequal weights leave in effect (Kish): (Σw)²/(mΣw²).
    pub fn effective_share(&self) -> f64 {
        let weights = self.weights();
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        weights.len() as f64 / weights.iter().map(|weight| (weight / mean).powi(2)).sum::<f64>()
    }
}
