//! Which features each column has.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::products::Product;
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
#[doc(hidden)]
pub struct Column<'s> {
    /// Its name.
    pub name: &'s str,
    /// Its levels, if it is text.
    pub levels: Option<&'s [String]>,
    /// Whether some of its cells are known to be missing. Text with one level then has a feature,
    /// since it is not constant.
    pub has_gaps: bool,
}

impl<'s> Column<'s> {
    /// A column of text with these `levels`, or else of numbers.
    pub fn new(name: &'s str, levels: Option<&'s [String]>) -> Self {
        Self { name, levels, has_gaps: false }
    }

    /// Sets [`has_gaps`](Self::has_gaps).
    #[must_use]
    pub fn with_gaps(self, has_gaps: bool) -> Self {
        Self { has_gaps, ..self }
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
    /// The feature that is 1 where a column is missing, for each that has one. These come last.
    pub(super) gap_features: BTreeMap<Input, usize>,
    /// Within a fit, the products of features, which come after even those.
    products: Vec<Product>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Input {
    Numbers { feature: usize },
    Text { category: usize },
}

/// A text column with no feature makes no difference, and a model file does not keep its place.
impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.features == other.features
            && self.categories == other.categories
            && self.gap_features == other.gap_features
            && self.products == other.products
    }
}

impl Schema {
    /// For these `columns`. If the model `has_intercept`, that stands for the first level of each text
    /// column, which then has no feature.
    #[doc(hidden)]
    pub fn new<'c>(columns: impl IntoIterator<Item = Column<'c>>, has_intercept: bool) -> Self {
        let mut schema = Self::default();
        for Column { name, levels, has_gaps } in columns {
            let Some(levels) = levels else {
                schema.inputs.push(Input::Numbers { feature: schema.features.len() });
                schema.features.push(name.into());
                continue;
            };
            let category = Category::new(name, levels.to_vec());
            let mut indicators = vec![None; levels.len()];
            let skipped = usize::from(has_intercept && !(has_gaps && levels.len() == 1));
            for (indicator, level) in indicators.iter_mut().zip(levels).skip(skipped) {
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
        let columns = used().zip(&levels).map(|((name, cells), levels)| {
            let has_gaps = matches!(cells, Cells::Text(factor) if factor.codes.contains(&None));
            Column::new(name, levels.as_deref()).with_gaps(has_gaps)
        });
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
        Self { features, categories, indicators, ..Self::default() }.with_inputs()
    }

    /// Says that the last features are those of gaps in these `columns`. None if they cannot be.
    pub(crate) fn with_gap_columns(mut self, columns: &[String]) -> Option<Self> {
        let first = self.features.len().checked_sub(columns.len())?;
        let numbers = self
            .inputs
            .iter()
            .filter(|&&input| matches!(input, Input::Numbers { feature } if feature < first));
        let texts = (0..self.categories.len()).map(|category| Input::Text { category });
        let known: HashMap<&str, Input> = match columns {
            [] => return Some(self),
            _ => numbers.copied().chain(texts).map(|input| (self.name_of(input), input)).collect(),
        };
        let inputs = columns.iter().map(|column| known.get(column.as_str()).copied());
        self.gap_features =
            inputs.zip(first..).map(|(input, j)| Some((input?, j))).collect::<Option<_>>()?;
        let are_last = self.indicators.iter().flatten().flatten().all(|&j| j < first);
        (are_last && self.gap_features.len() == columns.len()).then(|| self.with_inputs())
    }

    /// The columns that have a feature for their gaps, in the order of those features.
    pub(crate) fn gap_columns(&self) -> Vec<String> {
        let by_feature: BTreeMap<_, _> =
            self.gap_features.iter().map(|(&input, j)| (j, input)).collect();
        by_feature.into_values().map(|input| self.name_of(input).into()).collect()
    }

    /// With one more feature for each of these `inputs`, named `column is missing`.
    pub(super) fn with_gap_features(&self, inputs: impl Iterator<Item = Input>) -> Self {
        let taken: HashSet<&String> = self.features.iter().collect();
        let mut schema = self.clone();
        for input in inputs {
            let mut name = format!("{} is missing", self.name_of(input));
            while taken.contains(&name) {
                name.push('_');
            }
            schema.gap_features.insert(input, schema.features.len());
            schema.features.push(name);
        }
        schema
    }

    /// With one more feature for each of these `products` of its features, named as `a*b` and `a^2` are.
    pub(crate) fn with_products(&self, products: Vec<Product>) -> Self {
        let mut taken: HashSet<String> = self.features.iter().cloned().collect();
        let mut schema = Self { products, ..self.clone() };
        for product in &schema.products {
            let mut name = product.name(&self.features);
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            schema.features.push(name);
        }
        schema
    }

    /// Each product, after the index of its feature.
    pub(crate) fn products(&self) -> impl Iterator<Item = (usize, &Product)> {
        (self.features.len() - self.products.len()..).zip(&self.products)
    }

    /// Whether feature j is a column of numbers.
    pub(crate) fn is_number(&self, j: usize) -> bool {
        self.inputs.contains(&Input::Numbers { feature: j })
    }

    /// Finds the columns, which come in the order of their first features.
    fn with_inputs(self) -> Self {
        let mut inputs: Vec<_> =
            (0..self.features.len()).map(|feature| Some(Input::Numbers { feature })).collect();
        self.gap_features.values().for_each(|&j| inputs[j] = None);
        for (category, own) in self.level_features().enumerate() {
            own.iter().for_each(|&j| inputs[j] = None);
            if let Some(&first) = own.iter().min() {
                inputs[first] = Some(Input::Text { category });
            }
        }
        Self { inputs: inputs.into_iter().flatten().collect(), ..self }
    }

    pub(super) fn name_of(&self, input: Input) -> &str {
        match input {
            Input::Numbers { feature } => &self.features[feature],
            Input::Text { category } => &self.categories[category].column,
        }
    }

    /// A text column's features include that of its gaps, which is one more level.
    pub(super) fn features_of(&self, input: Input) -> Vec<usize> {
        match input {
            Input::Numbers { feature } => vec![feature],
            Input::Text { category } => {
                let levels = self.indicators[category].iter().flatten();
                levels.chain(self.gap_features.get(&input)).copied().collect()
            }
        }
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
    #[doc(hidden)]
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
    #[doc(hidden)]
    pub fn features_of_column(&self, index: usize) -> Option<Vec<usize>> {
        Some(self.features_of(*self.inputs.get(index)?))
    }

    /// The feature that is 1 where the column at `index` is missing, if there is one.
    #[doc(hidden)]
    pub fn gap_feature_of_column(&self, index: usize) -> Option<usize> {
        self.gap_features.get(self.inputs.get(index)?).copied()
    }

    /// For each of the categories, the indices of its features.
    pub(crate) fn level_features(&self) -> impl Iterator<Item = Vec<usize>> {
        (0..self.categories.len()).map(|category| self.features_of(Input::Text { category }))
    }

    /// The feature of each column of numbers that has one for its gaps, and that one.
    pub(crate) fn numbers_with_gap_features(&self) -> impl Iterator<Item = (usize, usize)> {
        self.gap_features.iter().filter_map(|(&input, &gap)| match input {
            Input::Numbers { feature } => Some((feature, gap)),
            Input::Text { .. } => None,
        })
    }

    /// The ascending features that are `used`, and those without which they would be encoded otherwise.
    pub(crate) fn needed_for(&self, used: &[usize]) -> Vec<usize> {
        let is_used = |j: &usize| used.binary_search(j).is_ok();
        let mut needed = used.to_vec();
        for (&input, gap) in &self.gap_features {
            match input {
                Input::Numbers { feature } if is_used(gap) => needed.push(feature),
                Input::Text { .. } if self.features_of(input).iter().any(is_used) => {
                    needed.push(*gap)
                }
                _ => {}
            }
        }
        needed.sort_unstable();
        needed.dedup();
        needed
    }

    /// The schema of only the `kept` features, which `needed_for` gave.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        let place = |j: usize| kept.binary_search(&j).ok();
        let renumbered = |own: &Vec<Option<usize>>| own.iter().map(|&j| place(j?)).collect();
        let gap_feature = |(&input, &gap): (&Input, &usize)| match input {
            Input::Numbers { feature } => {
                Some((Input::Numbers { feature: place(feature)? }, place(gap)?))
            }
            Input::Text { .. } => Some((input, place(gap)?)),
        };
        let schema = Self {
            features: kept.iter().map(|&j| self.features[j].clone()).collect(),
            categories: self.categories.clone(),
            indicators: self.indicators.iter().map(renumbered).collect(),
            gap_features: self.gap_features.iter().filter_map(gap_feature).collect(),
            ..Self::default()
        };
        schema.with_inputs()
    }
}
