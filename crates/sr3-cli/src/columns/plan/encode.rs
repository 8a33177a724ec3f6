//! Turning rows into numbers.

use sr3::ndarray::Array2;
use sr3_io::{Levels, Table};
use sr3_memory::Size;

use super::{Input, Plan};
use crate::columns::observations::{Features, Rows};
use crate::failure::Failure;

/// The most cells that text columns may be spread into.
const MOST_CELLS: usize = 1 << 29;

impl Plan {
    /// The rows of `table` that have no missing cell, as numbers.
    pub fn encode(&self, table: &Table) -> Result<Rows, Failure> {
        let numeric = |inputs: &[Input]| {
            inputs
                .iter()
                .filter(|input| input.levels.is_none())
                .map(|input| input.column)
                .collect::<Vec<_>>()
        };
        let (plain, count) = (numeric(&self.features), table.rows());
        table.check_numbers(
            &[&plain[..], &numeric(&self.targets), self.weights.as_slice()].concat(),
        )?;
        let mut targets =
            self.targets.iter().map(|input| input.values(table)).collect::<Result<Vec<_>, _>>()?;
        let mut weights =
            self.weights.map(|column| Input { column, levels: None }.values(table)).transpose()?;
        let mut labels = self.labels.map(|column| table.labels(column)).transpose()?;
        if let Some((row, weight)) = weights.iter().flatten().enumerate().find(|row| *row.1 < 0.0) {
            let (row, name) =
                (table.first_row() + row + 1, &table.names()[self.weights.unwrap_or(0)]);
            return Err(table
                .error(format!("data row {row}, column '{name}': the weight {weight} is negative"))
                .into());
        }

        let mut x = match table.select_sparse_with_gaps(&plain)? {
            Some(x) if plain.len() == self.features.len() => Features::Sparse(x),
            None if plain.len() == self.features.len() => {
                Features::Dense(table.select_with_gaps(&plain)?)
            }
            _ => Features::Dense(self.spread(table, table.select_with_gaps(&plain)?)?),
        };
        let has_gap = x.rows_with_gaps();
        // A label may be NA, as Namibia's is. NaN is how a matrix file leaves one out.
        let is_whole = |&i: &usize| {
            !has_gap[i]
                && targets.iter().chain(&weights).all(|values| !values[i].is_nan())
                && labels.as_ref().is_none_or(|labels| {
                    !["", "NaN"].contains(&&*labels.texts[labels.codes[i] as usize])
                })
        };
        let kept: Vec<usize> = (0..count).filter(is_whole).collect();
        if kept.len() < count {
            targets
                .iter_mut()
                .chain(&mut weights)
                .for_each(|values| *values = kept.iter().map(|&i| values[i]).collect());
            labels
                .iter_mut()
                .for_each(|labels| labels.codes = kept.iter().map(|&i| labels.codes[i]).collect());
            x = x.select_rows(&kept);
        }
        Ok(Rows { x, targets, weights, labels, numbers: Vec::new(), kept })
    }

    /// The features, with a column for each level among the `plain` ones.
    fn spread(&self, table: &Table, plain: Array2<f64>) -> Result<Array2<f64>, Failure> {
        let (rows, width) = (table.rows(), self.width());
        let refusal = match Size::of_matrix(rows, width).check() {
            Err(shortfall) => Some(format!("which {shortfall}")),
            Ok(()) => (rows.saturating_mul(width) > MOST_CELLS)
                .then(|| format!("and at most {MOST_CELLS} fit")),
        };
        if let Some(refusal) = refusal {
            let cause =
                format!("its text columns make {rows} × {width} cells, {refusal}; --ignore some");
            return Err(table.error(cause).into());
        }
        let (mut x, mut plain, mut first) =
            (Array2::zeros((rows, width)), plain.columns().into_iter(), 0);
        for input in self.features.iter().filter(|input| self.width_of(input) > 0) {
            if input.levels.is_none() {
                x.column_mut(first).assign(&plain.next().expect("one for each input of numbers"));
            } else {
                for (i, level) in input.values(table)?.into_iter().enumerate() {
                    match (level as usize).checked_sub(self.skipped) {
                        _ if level.is_nan() => x[(i, first)] = f64::NAN,
                        Some(k) => x[(i, first + k)] = 1.0,
                        None => {}
                    }
                }
            }
            first += self.width_of(input);
        }
        Ok(x)
    }
}

impl Input {
    /// Each cell's number, or its place among the levels; NaN if it has none.
    fn values(&self, table: &Table) -> Result<Vec<f64>, sr3_io::Error> {
        let Some(levels) = &self.levels else {
            return Ok(table.select_with_gaps(&[self.column])?.into_iter().collect());
        };
        let labels = table.labels(self.column)?;
        let levels = Levels::new(levels);
        let texts = labels.texts.iter().zip(&labels.is_missing);
        let places = texts.map(|(text, &is_missing)| levels.place(text).filter(|_| !is_missing));
        let places: Vec<f64> = places.map(|place| place.map_or(f64::NAN, |k| k as f64)).collect();
        Ok(labels.codes.iter().map(|&code| places[code as usize]).collect())
    }
}
