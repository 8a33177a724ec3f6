//! The chosen columns, copied out of their table or summed.

use std::collections::HashMap;

use sr3::ndarray::Array2;
use sr3::regression::Statistics;
use sr3::sprs::CsMat;
use sr3::{Category, Dataset};
use sr3_io::Labels;

use crate::options::SetIf;

pub struct Observations {
    pub features: Vec<String>,
    pub targets: Vec<String>,
    /// The name of the column of labels; empty if there is none.
    pub label_name: String,
    /// The number of rows with no missing cell.
    pub rows: usize,
    pub(super) categories: Vec<Category>,
    /// For each target that is two words, those.
    pub(super) classes: Vec<Option<[String; 2]>>,
    pub(super) stored: Stored,
}

pub(super) enum Stored {
    Rows(Box<Rows>),
    /// For each target.
    Statistics(Vec<Statistics>),
}

pub(super) struct Rows {
    pub x: Features,
    pub targets: Vec<Vec<f64>>,
    pub weights: Option<Vec<f64>>,
    pub labels: Option<Labels>,
    /// Each row's label as a number.
    pub numbers: Vec<usize>,
    /// Where each row stood in its table.
    pub kept: Vec<usize>,
}

pub(super) enum Features {
    Dense(Array2<f64>),
    Sparse(CsMat<f64>),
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

    pub fn dataset(&self, target: usize) -> Result<Dataset<'_>, sr3::Error> {
        let mut data = match &self.x {
            Features::Dense(x) => Dataset::new(x.view(), &self.targets[target]),
            Features::Sparse(x) => Dataset::sparse(x, &self.targets[target]),
        }?;
        if let Some(weights) = &self.weights {
            data = data.with_weights(weights)?;
        }
        if self.labels.is_some() { data.with_fold_labels(&self.numbers) } else { Ok(data) }
    }
}

impl Observations {
    /// The data for one of the targets.
    pub fn dataset(&self, target: usize) -> Result<Dataset<'_>, sr3::Error> {
        let unnamed = match &self.stored {
            Stored::Rows(rows) => rows.dataset(target),
            Stored::Statistics(sums) => Dataset::from_statistics(&sums[target]),
        };
        let named = unnamed?.with_names(self.features.clone(), &self.targets[target])?;
        Ok(named
            .with_categories(self.categories.clone())
            .set_if(self.classes[target].clone(), Dataset::with_classes))
    }

    /// Where a row stood among the file's rows.
    pub fn place_of(&self, row: usize) -> usize {
        if let Stored::Rows(rows) = &self.stored { rows.kept[row] } else { row }
    }

    /// The label of each row.
    pub fn labels(&self) -> Vec<&String> {
        let Stored::Rows(rows) = &self.stored else { return Vec::new() };
        rows.labels
            .iter()
            .flat_map(|labels| labels.codes.iter().map(|&code| &labels.texts[code as usize]))
            .collect()
    }
}
