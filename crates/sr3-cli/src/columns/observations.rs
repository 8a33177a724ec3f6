//! The chosen columns, copied out of their table or summed.

use std::collections::HashMap;
use std::sync::Arc;

use sr3::Dataset;
use sr3::features::{Encoded, Schema};
use sr3::regression::Statistics;
use sr3_io::Labels;

pub struct Observations {
    pub targets: Vec<String>,
    /// The name of the column of labels; empty if there is none.
    pub label_name: String,
    /// The number of rows that are used.
    pub rows: usize,
    pub(super) schema: Arc<Schema>,
    /// For each target that is words, those.
    pub(super) classes: Vec<Vec<String>>,
    pub(super) content: Content,
}

pub(super) enum Content {
    Rows(Box<Rows>),
    /// For each target.
    Statistics(Vec<Statistics>),
}

pub(super) struct Rows {
    pub x: Encoded,
    pub targets: Vec<Vec<f64>>,
    pub companions: Vec<Companion>,
    pub labels: Option<Labels>,
    /// Each row's label as a number.
    pub numbers: Vec<usize>,
    /// What orders the rows, if they are a series.
    pub times: Option<Vec<f64>>,
    /// Where each row stood in its table.
    pub kept: Vec<usize>,
}

/// A column of numbers that goes with the target.
pub(super) struct Companion {
    pub role: Role,
    pub name: String,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Weights,
    Events,
    Offsets,
    Exposures,
}

impl Rows {
    /// Numbers the labels, going on from those that are `known`.
    pub fn number_labels(&mut self, known: &mut HashMap<String, usize>) {
        let Some(Labels { texts, codes, .. }) = &self.labels else { return };
        let number = |text: &String| {
            let next = known.len();
            *known.entry(text.clone()).or_insert(next)
        };
        let numbers: Vec<usize> = texts.iter().map(number).collect();
        self.numbers = codes.iter().map(|&code| numbers[code as usize]).collect();
    }

    /// Lets a few rows stand, by their weights, for the millions of rows of nothing but zeros that a
    /// sparse file may claim, so that the cost follows its entries.
    pub fn merge_blank_rows(&mut self) {
        /// Enough to be shared evenly by the folds.
        const STAND_INS: usize = 10_000;
        /// This many cost a fraction of a second, and are left as they are.
        const HARMLESS: usize = 1 << 18;
        let (Encoded::Sparse(x), [], None, None) =
            (&self.x, &self.companions[..], &self.labels, &self.times)
        else {
            return;
        };
        let is_zero = |i: usize| self.targets.iter().all(|target| target[i] == 0.0);
        let mut is_blank: Vec<bool> = (0..x.rows()).map(is_zero).collect();
        x.iter().for_each(|(_, (i, _))| is_blank[i] = false);
        let blank = is_blank.iter().filter(|&&is_blank| is_blank).count();
        if blank <= HARMLESS + x.nnz() {
            return;
        }
        let mut shares = (0..STAND_INS).map(|k| ((blank + k) / STAND_INS) as f64);
        let weight = |i: usize| Some((i, if is_blank[i] { shares.next()? } else { 1.0 }));
        let (rows, weights): (Vec<usize>, Vec<f64>) = (0..x.rows()).filter_map(weight).unzip();
        self.x = self.x.select_rows(&rows);
        self.companions.push(Companion {
            role: Role::Weights,
            name: String::new(),
            values: weights,
        });
        self.targets
            .iter_mut()
            .for_each(|target| *target = rows.iter().map(|&i| target[i]).collect());
        self.kept = rows.iter().map(|&i| self.kept[i]).collect();
    }

    pub fn dataset(&self, target: usize) -> Result<Dataset<'_>, sr3::Error> {
        let mut data =
            Dataset::encoded(&self.x, &self.targets[target])?.with_row_numbers(&self.kept)?;
        for Companion { role, name, values } in &self.companions {
            data = match role {
                Role::Weights => data.with_weights(values),
                Role::Events => data.with_events(values, name),
                Role::Offsets => data.with_offsets(values, name),
                Role::Exposures => data.with_exposures(values, name),
            }?;
        }
        if let Some(times) = &self.times {
            data = data.with_times(times)?;
        }
        if self.labels.is_some() { data.with_fold_labels(&self.numbers) } else { Ok(data) }
    }
}

impl Observations {
    pub fn features(&self) -> &[String] {
        self.schema.features()
    }

    /// The data for one of the targets.
    pub fn dataset(&self, target: usize) -> Result<Dataset<'_>, sr3::Error> {
        let unnamed = match &self.content {
            Content::Rows(rows) => rows.dataset(target),
            Content::Statistics(sums) => Dataset::from_statistics(&sums[target]),
        };
        let named = unnamed?.with_schema(self.schema.clone(), &self.targets[target])?;
        Ok(named.with_class_names(self.classes[target].clone()))
    }

    /// Where a row stood among the file's rows.
    pub fn place_of(&self, row: usize) -> usize {
        if let Content::Rows(rows) = &self.content { rows.kept[row] } else { row }
    }

    /// The label of each row.
    pub fn labels(&self) -> Vec<&String> {
        let Content::Rows(rows) = &self.content else { return Vec::new() };
        rows.labels
            .iter()
            .flat_map(|labels| labels.codes.iter().map(|&code| &labels.texts[code as usize]))
            .collect()
    }
}
