//! Applying a schema to the rows of a table.

use std::fmt;

use ndarray::{Array2, ArrayView1, Axis, s};
use sprs::TriMat;

use super::checks::not_finite;
use super::encoded::Encoded;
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

/// The cells of a table that a schema has no value for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unknowns {
    /// How many rows have a missing cell.
    pub rows_with_gaps: usize,
    /// How many cells have a level that the schema lacks.
    pub unseen_levels: usize,
    /// The first of those, column by column.
    pub first_unseen: Option<UnseenLevel>,
}

impl Schema {
    /// The features of each row of `table`, whose columns are found by name. Where a cell is missing,
    /// or has a level that the schema lacks, its column's features are NaN, unless a gap is a level.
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
        for &input in &self.inputs {
            match input {
                Input::Numbers { feature } => {
                    let values = table.numbers(&self.features()[feature])?;
                    if let Some(&gap) = self.gap_features.get(&input) {
                        x.column_mut(gap).assign(&values.mapv(|value| f64::from(value.is_nan())));
                    }
                    numbers.push((feature, values));
                }
                Input::Text { category } => {
                    let all = self.features_of(input);
                    for (i, level) in self.levels_in(category, table)?.enumerate() {
                        match level {
                            Level::Known(feature) => feature.iter().for_each(|&j| x[(i, j)] = 1.0),
                            Level::Unknown => all.iter().for_each(|&j| x[(i, j)] = f64::NAN),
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

    /// The same, but sparse if nearly all features are levels.
    #[doc(hidden)]
    pub fn encode_compactly(&self, table: &Table) -> Result<Encoded, Error> {
        self.encode_unless_wide(table, usize::MAX)
    }

    /// The same for counting and filling gaps, which need NaN in only the first feature of a text column.
    #[doc(hidden)]
    pub fn encode_for_fitting(&self, table: &Table) -> Result<Encoded, Error> {
        self.encode_unless_wide(table, 1)
    }

    /// In a sparse matrix, an unknown level is NaN in at most so many `marked` features.
    fn encode_unless_wide(&self, table: &Table, marked: usize) -> Result<Encoded, Error> {
        /// A sparse entry costs as much time as so many dense ones,
        const SPARSE_COST: usize = 8;
        /// and so few features cost nothing either way.
        const FEW: usize = 64;
        let rows = table.rows();
        let width = self.features().len();
        if width <= FEW + SPARSE_COST * self.inputs.len() {
            return self.encode(table).map(Encoded::Dense);
        }
        let unknowns = if marked > 1 { self.unknowns(table)? } else { Unknowns::default() };
        let spread =
            (unknowns.rows_with_gaps + unknowns.unseen_levels).min(rows) as f64 * width as f64;
        let entries = rows as f64 * self.inputs.len() as f64;
        check_memory(5.0 * (entries + spread), || {
            format!("holding {rows} rows of {width} features")
        })?;
        let mut x = TriMat::with_capacity((rows, width), entries as usize);
        for &input in &self.inputs {
            match input {
                Input::Numbers { feature } => {
                    let gap = self.gap_features.get(&input);
                    for (i, &value) in table.numbers(&self.features()[feature])?.iter().enumerate()
                    {
                        x.add_triplet(i, feature, value);
                        gap.filter(|_| value.is_nan())
                            .into_iter()
                            .for_each(|&j| x.add_triplet(i, j, 1.0));
                    }
                }
                Input::Text { category } => {
                    let all = self.features_of(input);
                    for (i, level) in self.levels_in(category, table)?.enumerate() {
                        match level {
                            Level::Known(feature) => {
                                feature.iter().for_each(|&j| x.add_triplet(i, j, 1.0))
                            }
                            Level::Unknown => {
                                all.iter().take(marked).for_each(|&j| x.add_triplet(i, j, f64::NAN))
                            }
                        }
                    }
                }
            }
        }
        Ok(Encoded::Sparse(x.to_csc()))
    }

    /// The gaps and the unseen levels among this schema's columns of `table`.
    pub fn unknowns(&self, table: &Table) -> Result<Unknowns, Error> {
        let mut unknowns = Unknowns::default();
        let mut has_gap = vec![false; table.rows()];
        for &input in &self.inputs {
            let column = self.name_of(input);
            let Input::Text { category } = input else {
                has_gap
                    .iter_mut()
                    .zip(table.numbers(column)?)
                    .for_each(|(gap, x)| *gap |= x.is_nan());
                continue;
            };
            let factor = table.factor(column)?;
            let places = self.categories()[category].places_in(table)?;
            for (row, (place, code)) in places.zip(&factor.codes).enumerate() {
                has_gap[row] |= code.is_none();
                if let (None, Some(code)) = (place, code) {
                    unknowns.unseen_levels += 1;
                    unknowns.first_unseen.get_or_insert_with(|| {
                        let level = factor.texts[*code as usize].clone();
                        UnseenLevel { row, column: column.into(), level }
                    });
                }
            }
        }
        Ok(Unknowns { rows_with_gaps: has_gap.into_iter().filter(|&gap| gap).count(), ..unknowns })
    }

    /// `intercept` + Σ coefficient × feature for each row of `table`, without forming the features.
    /// One that `encode` would make NaN is its entry of `fills`, and without those the row has no sum.
    pub(crate) fn linear_predictor(
        &self,
        table: &Table,
        coefficients: &[f64],
        intercept: f64,
        fills: Option<&[f64]>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let mut sums = vec![Some(intercept); table.rows()];
        let mut add = |row: usize, effect: Option<f64>| {
            sums[row] = sums[row].zip(effect).map(|(sum, effect)| sum + effect);
        };
        let effect = |feature: Option<usize>| feature.map_or(0.0, |j| coefficients[j]);
        for &input in &self.inputs {
            let average = fills.map(|fills| {
                self.features_of(input).iter().map(|&j| coefficients[j] * fills[j]).sum::<f64>()
            });
            match input {
                Input::Numbers { feature } => {
                    let name = &self.features()[feature];
                    let of_gap =
                        average.map(|it| it + effect(self.gap_features.get(&input).copied()));
                    for (row, &value) in table.numbers(name)?.iter().enumerate() {
                        if value.is_infinite() {
                            return Err(not_finite(row, name, value));
                        }
                        add(
                            row,
                            if value.is_nan() {
                                of_gap
                            } else {
                                Some(coefficients[feature] * value)
                            },
                        );
                    }
                }
                Input::Text { category } => {
                    for (row, level) in self.levels_in(category, table)?.enumerate() {
                        match level {
                            Level::Known(feature) => add(row, Some(effect(feature))),
                            Level::Unknown => add(row, average),
                        }
                    }
                }
            }
        }
        Ok(sums)
    }

    fn levels_in(
        &self,
        category: usize,
        table: &Table,
    ) -> Result<impl Iterator<Item = Level>, Error> {
        let own = &self.categories()[category];
        let gap_feature = self.gap_features.get(&Input::Text { category }).copied();
        let cells = own.places_in(table)?.zip(&table.factor(&own.column)?.codes);
        Ok(cells.map(move |cell| match cell {
            (Some(place), _) => Level::Known(self.indicators[category][place]),
            (None, None) if gap_feature.is_some() => Level::Known(gap_feature),
            (None, _) => Level::Unknown,
        }))
    }
}

/// What a cell of a text column is to a schema.
enum Level {
    /// With its feature, unless the intercept stands for it.
    Known(Option<usize>),
    Unknown,
}
