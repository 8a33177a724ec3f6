//! Applying a schema to the rows of a table.

use std::fmt;

use ndarray::{Array2, ArrayView1, Axis, s};

use super::checks::not_finite;
use super::levels::LevelIndex;
use super::schema::{Category, Input, Schema};
use super::table::Table;
use crate::Error;
use crate::error::check_memory;

/// A cell whose text is none of its column's levels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnseenLevel {
    /// The row, counting from 0.
    pub row: usize,
    /// The name of the column.
    pub column: String,
    /// The text.
    pub level: String,
}

impl fmt::Display for UnseenLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, level } = self;
        write!(f, "row {row} (counting from 0), column '{column}': ")?;
        write!(f, "the model has never seen the level '{level}'")
    }
}

impl Category {
    /// For each row of `table`, its place among the levels; none if the cell is missing or unseen.
    #[doc(hidden)]
    pub fn places_in(&self, table: &Table) -> Result<impl Iterator<Item = Option<usize>>, Error> {
        let factor = table.factor(&self.column)?;
        let index = LevelIndex::new(&self.levels);
        let places: Vec<_> = factor.texts.iter().map(|text| index.place(text)).collect();
        Ok(factor.codes.iter().map(move |code| places[(*code)? as usize]))
    }
}

impl Schema {
    /// The features of each row of `table`, whose columns are found by name. Where a cell is missing,
    /// or has a level that the schema lacks, its column's features are NaN.
    pub fn encode(&self, table: &Table) -> Result<Array2<f64>, Error> {
        /// The rows that are filled while they are in cache.
        const BLOCK: usize = 256;
        let rows = table.rows();
        let width = self.features().len();
        check_memory(rows as f64 * width as f64, || {
            format!("holding {rows} rows of {width} features")
        })?;
        let mut x = Array2::zeros((rows, width));
        let mut numbers: Vec<(usize, ArrayView1<f64>)> = Vec::new();
        for input in &self.inputs {
            match *input {
                Input::Numbers { feature } => {
                    numbers.push((feature, table.numbers(&self.features()[feature])?));
                }
                Input::Text { category } => {
                    let indicators = &self.indicators[category];
                    for (i, place) in self.categories()[category].places_in(table)?.enumerate() {
                        match place {
                            Some(level) => indicators[level].iter().for_each(|&j| x[(i, j)] = 1.0),
                            None => indicators.iter().flatten().for_each(|&j| x[(i, j)] = f64::NAN),
                        }
                    }
                }
            }
        }
        for (k, mut block) in x.axis_chunks_iter_mut(Axis(0), BLOCK).enumerate() {
            let range = k * BLOCK..k * BLOCK + block.nrows();
            for (feature, values) in &numbers {
                block.column_mut(*feature).assign(&values.slice(s![range.clone()]));
            }
        }
        Ok(x)
    }

    /// The first cell, column by column, whose level the schema lacks.
    pub fn first_unseen_level(&self, table: &Table) -> Result<Option<UnseenLevel>, Error> {
        for input in &self.inputs {
            let Input::Text { category } = *input else { continue };
            let category = &self.categories()[category];
            let factor = table.factor(&category.column)?;
            for (row, (place, code)) in category.places_in(table)?.zip(&factor.codes).enumerate() {
                if let (None, Some(code)) = (place, code) {
                    let level = factor.texts[*code as usize].clone();
                    return Ok(Some(UnseenLevel { row, column: category.column.clone(), level }));
                }
            }
        }
        Ok(None)
    }

    /// `intercept` + Σ coefficient × feature for each row of `table`, without forming the features;
    /// none where a cell is missing or unseen.
    pub(crate) fn linear_predictor(
        &self,
        table: &Table,
        coefficients: &[f64],
        intercept: f64,
    ) -> Result<Vec<Option<f64>>, Error> {
        let mut sums = vec![Some(intercept); table.rows()];
        let mut add = |row: usize, effect: Option<f64>| {
            sums[row] = sums[row].zip(effect).map(|(sum, effect)| sum + effect);
        };
        for input in &self.inputs {
            match *input {
                Input::Numbers { feature } => {
                    let name = &self.features()[feature];
                    for (row, &value) in table.numbers(name)?.iter().enumerate() {
                        if value.is_infinite() {
                            return Err(not_finite(row, name, value));
                        }
                        add(row, (!value.is_nan()).then(|| coefficients[feature] * value));
                    }
                }
                Input::Text { category } => {
                    let indicators = &self.indicators[category];
                    let effect = |level: usize| indicators[level].map_or(0.0, |j| coefficients[j]);
                    for (row, place) in self.categories()[category].places_in(table)?.enumerate() {
                        add(row, place.map(effect));
                    }
                }
            }
        }
        Ok(sums)
    }
}
