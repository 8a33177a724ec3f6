//! From a table to the features and the target of a regression.

use std::path::Path;

use sr3::Dataset;
use sr3::ndarray::Array2;
use sr3::sprs::CsMat;
use sr3_io::Table;

use crate::failure::Failure;
use crate::output::Outcome;

#[derive(clap::Args)]
pub struct Columns {
    /// The column to predict, by name or by index from 0; a LIBSVM file needs none
    #[arg(long, value_name = "COL")]
    target: Option<String>,
    /// Columns to leave out, separated by commas
    #[arg(long, value_name = "COLS")]
    ignore: Vec<String>,
}

/// The chosen columns, copied out of their table.
pub struct Observations {
    x: Features,
    pub y: Vec<f64>,
    pub features: Vec<String>,
    pub target: String,
}

enum Features {
    Dense(Array2<f64>),
    Sparse(CsMat<f64>),
}

impl Columns {
    pub fn read(&self, path: &Path, outcome: &mut Outcome) -> Result<Observations, Failure> {
        let table = Table::read(path)?;
        table.notes().for_each(|note| outcome.note(note));
        self.select(&table, &[])
    }

    /// Takes every column as a feature but the target, the ignored ones and those `set_aside`.
    pub fn select(&self, table: &Table, set_aside: &[usize]) -> Result<Observations, Failure> {
        let target = match &self.target {
            Some(target) => table.find_name_or_index(target)?,
            None => table.label().ok_or(Failure::Usage(
                "--target is needed, to name the column to predict".into(),
            ))?,
        };
        let mut is_feature = vec![true; table.names().len()];
        for list in &self.ignore {
            // A name may itself hold a comma.
            let names = if table.find(list).is_ok() {
                vec![list.as_str()]
            } else {
                list.split(',').collect()
            };
            for name in names {
                is_feature[table.find_name_or_index(name)?] = false;
            }
        }
        set_aside.iter().chain([&target]).for_each(|&j| is_feature[j] = false);
        let features: Vec<usize> = (0..is_feature.len()).filter(|&j| is_feature[j]).collect();
        let y = table.column(target)?;
        let x = match table.select_sparse(&features)? {
            Some(x) => Features::Sparse(x),
            None => Features::Dense(table.select(&features)?),
        };
        let name = |&j: &usize| table.names()[j].clone();
        Ok(Observations {
            x,
            y,
            features: features.iter().map(name).collect(),
            target: name(&target),
        })
    }
}

impl Observations {
    pub fn dataset(&self) -> Result<Dataset<'_>, sr3::Error> {
        let unnamed = match &self.x {
            Features::Dense(x) => Dataset::new(x.view(), &self.y),
            Features::Sparse(x) => Dataset::sparse(x, &self.y),
        };
        unnamed?.with_names(self.features.clone(), &self.target)
    }
}
