//! Which features each column has.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::table::{Cells, Table};

/// A text column. Each of its levels that has a feature is 1 in that feature, and 0 in the others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Category {
    /// The column's name.
    pub column: String,
    /// All its levels, also the one that has no feature because the intercept stands for it.
    pub levels: Vec<String>,
}

impl Category {
    /// A column with these levels.
    pub fn new(column: impl Into<String>, levels: Vec<String>) -> Self {
        Self { column: column.into(), levels }
    }

    /// The name of a level's feature: `column=level`.
    pub fn feature(&self, level: &str) -> String {
        format!("{}={level}", self.column)
    }
}

/// A column of a [`Schema`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column<'s> {
    /// Its name.
    pub name: &'s str,
    /// Its levels, if it is text.
    pub levels: Option<&'s [String]>,
}

impl<'s> Column<'s> {
    /// A column of text with these `levels`, or else of numbers.
    pub fn new(name: &'s str, levels: Option<&'s [String]>) -> Self {
        Self { name, levels }
    }
}

/// The columns that a model reads, and the features that it makes of them.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    features: Vec<String>,
    categories: Vec<Category>,
    /// For each category, the feature of each level that has one.
    pub(super) indicators: Vec<Vec<Option<usize>>>,
    pub(super) inputs: Vec<Input>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Input {
    Numbers { feature: usize },
    Text { category: usize },
}

/// A text column with no feature makes no difference, and a model file does not keep its place.
impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.features == other.features && self.categories == other.categories
    }
}

impl Schema {
    /// For these `columns`. If the model `has_intercept`, that stands for the first level of each text
    /// column, which then has no feature.
    pub fn new<'c>(columns: impl IntoIterator<Item = Column<'c>>, has_intercept: bool) -> Self {
        let mut schema = Self::default();
        for Column { name, levels } in columns {
            let Some(levels) = levels else {
                schema.inputs.push(Input::Numbers { feature: schema.features.len() });
                schema.features.push(name.into());
                continue;
            };
            let category = Category::new(name, levels.to_vec());
            let mut indicators = vec![None; levels.len()];
            for (indicator, level) in indicators.iter_mut().zip(levels).skip(has_intercept.into()) {
                *indicator = Some(schema.features.len());
                schema.features.push(category.feature(level));
            }
            schema.inputs.push(Input::Text { category: schema.categories.len() });
            schema.categories.push(category);
            schema.indicators.push(indicators);
        }
        schema
    }

    /// The same for the columns of `table`, but for those to `leave_out`. Levels are sorted.
    pub fn of(table: &Table, leave_out: &[&str], has_intercept: bool) -> Self {
        let used = || table.columns.iter().filter(|(name, _)| !leave_out.contains(&name.as_str()));
        let levels = used().map(|(_, cells)| match cells {
            Cells::Numbers(_) => None,
            Cells::Text(factor) => Some(factor.levels()),
        });
        let levels: Vec<_> = levels.collect();
        let columns =
            used().zip(&levels).map(|((name, _), levels)| Column::new(name, levels.as_deref()));
        Self::new(columns, has_intercept)
    }

    /// For features that say by their names alone which level they indicate, as those of a model
    /// file and of [`Dataset::with_categories`](crate::Dataset::with_categories) do.
    pub(crate) fn from_names(features: Vec<String>, categories: Vec<Category>) -> Self {
        let mut places: HashMap<&str, usize> = HashMap::new();
        if !categories.is_empty() {
            places.extend(features.iter().map(String::as_str).zip(0..));
        }
        let mut indicators_of = |category: &Category| {
            category.levels.iter().map(|level| places.remove(&*category.feature(level))).collect()
        };
        let indicators = categories.iter().map(&mut indicators_of).collect();
        Self::from_indicators(features, categories, indicators)
    }

    /// The columns come in the order of their first features.
    fn from_indicators(
        features: Vec<String>,
        categories: Vec<Category>,
        indicators: Vec<Vec<Option<usize>>>,
    ) -> Self {
        let mut inputs: Vec<_> =
            (0..features.len()).map(|feature| Some(Input::Numbers { feature })).collect();
        for (category, own) in indicators.iter().enumerate() {
            own.iter().flatten().for_each(|&j| inputs[j] = None);
            if let Some(&first) = own.iter().flatten().min() {
                inputs[first] = Some(Input::Text { category });
            }
        }
        Self { features, categories, indicators, inputs: inputs.into_iter().flatten().collect() }
    }

    /// The names of the features.
    pub fn features(&self) -> &[String] {
        &self.features
    }

    /// The text columns.
    pub fn categories(&self) -> &[Category] {
        &self.categories
    }

    /// The columns, in order.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Column<'_>> {
        self.inputs.iter().map(|input| match *input {
            Input::Numbers { feature } => Column::new(&self.features[feature], None),
            Input::Text { category } => {
                let Category { column, levels } = &self.categories[category];
                Column::new(column, Some(levels))
            }
        })
    }

    /// The indices of the features of the column at `index`, if there is such a column.
    pub fn features_of_column(&self, index: usize) -> Option<Vec<usize>> {
        Some(match *self.inputs.get(index)? {
            Input::Numbers { feature } => vec![feature],
            Input::Text { category } => {
                self.indicators[category].iter().flatten().copied().collect()
            }
        })
    }

    /// For each of the categories, the indices of its features.
    pub(crate) fn level_features(&self) -> impl Iterator<Item = Vec<usize>> {
        self.indicators.iter().map(|own| own.iter().flatten().copied().collect())
    }

    /// The schema of only the `kept` features, which ascend.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        let renumbered = |own: &Vec<Option<usize>>| {
            own.iter().map(|j| kept.binary_search(j.as_ref()?).ok()).collect()
        };
        Self::from_indicators(
            kept.iter().map(|&j| self.features[j].clone()).collect(),
            self.categories.clone(),
            self.indicators.iter().map(renumbered).collect(),
        )
    }
}
