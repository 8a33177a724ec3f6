//! Turning rows into numbers.

use sr3::Category;
use sr3::features::{Encoded, Filling, Gaps};
use sr3_io::Table;

use super::{ColumnPlan, Input, Time};
use crate::columns::observations::{Companion, Role, Rows};
use crate::columns::with_columns;
use crate::failure::Failure;

impl ColumnPlan {
    /// The rows of `table` as numbers, and the gaps in their features. A row is left out if it lacks a
    /// feature and there is no `filling`, or if it lacks anything else.
    pub fn encode(
        &self,
        table: &Table,
        filling: Option<&Filling>,
    ) -> Result<(Rows, Gaps), Failure> {
        let features = self.inputs.iter().zip(self.schema.columns());
        let features =
            features.filter(|(_, column)| column.levels.is_none()).map(|(&index, _)| index);
        let targets = self.targets.iter().chain(self.companions.iter().map(|(_, input)| input));
        let numeric = features
            .chain(targets.filter(|input| input.levels.is_none()).map(|input| input.column));
        table.check_numbers(&Vec::from_iter(numeric))?;
        let count = table.rows();
        let mut targets =
            self.targets.iter().map(|input| input.values(table)).collect::<Result<Vec<_>, _>>()?;
        let companion = |(role, input): &(Role, Input)| {
            Ok(Companion {
                role: *role,
                name: table.names()[input.column].clone(),
                values: input.values(table)?,
            })
        };
        let mut companions =
            self.companions.iter().map(companion).collect::<Result<Vec<_>, Failure>>()?;
        let weights = companions.iter().find(|it| it.role == Role::Weights);
        let mut labels = self.labels.map(|column| table.labels(column)).transpose()?;
        let mut times = match self.time {
            Some(Time::Column(column)) => Some(table.times(column)?.values),
            Some(Time::Rows) => Some(vec![0.0; count]),
            None => None,
        };
        if let Some(Companion { name, values, .. }) = weights
            && let Some((row, weight)) = values.iter().enumerate().find(|row| *row.1 < 0.0)
        {
            let row = table.first_row() + row + 1;
            return Err(table
                .error(format!("data row {row}, column '{name}': the weight {weight} is negative"))
                .into());
        }

        let mut x = if !self.schema.categories().is_empty() {
            self.with_indicators(table)?
        } else if let Some(x) = table.select_sparse_with_gaps(&self.inputs)? {
            Encoded::Sparse(x)
        } else {
            Encoded::Dense(table.select_with_gaps(&self.inputs)?)
        };
        // A label may be NA, as Namibia's is. NaN is how a matrix file leaves one out.
        let is_usable = |i: usize| {
            targets
                .iter()
                .chain(companions.iter().map(|it| &it.values))
                .chain(&times)
                .all(|values| !values[i].is_nan())
                && labels.as_ref().is_none_or(|labels| {
                    !["", "NaN"].contains(&&*labels.texts[labels.codes[i] as usize])
                })
        };
        let weight =
            |i: usize| if is_usable(i) { weights.map_or(1.0, |it| it.values[i]) } else { 0.0 };
        let (gaps, has_gap) = x.gaps(&Vec::from_iter((0..count).map(weight)));
        if let Some(filling) = filling {
            x = x.filled(filling).map_err(|error| table.error(error))?;
        }
        let kept: Vec<usize> =
            (0..count).filter(|&i| is_usable(i) && (filling.is_some() || !has_gap[i])).collect();
        if kept.len() < count {
            targets
                .iter_mut()
                .chain(companions.iter_mut().map(|it| &mut it.values))
                .chain(&mut times)
                .for_each(|values| *values = kept.iter().map(|&i| values[i]).collect());
            labels
                .iter_mut()
                .for_each(|labels| labels.codes = kept.iter().map(|&i| labels.codes[i]).collect());
            x = x.select_rows(&kept);
        }
        Ok((Rows { x, targets, companions, labels, numbers: Vec::new(), times, kept }, gaps))
    }

    /// The features, some of which stand for levels.
    fn with_indicators(&self, table: &Table) -> Result<Encoded, Failure> {
        let columns: Vec<_> =
            self.schema.columns().zip(self.inputs.iter().copied().map(Some)).collect();
        with_columns(table, &columns, |named| self.schema.encode_for_fitting(named))
    }
}

impl Input {
    /// Each cell's number, or its place among the levels; NaN if it has none.
    fn values(&self, table: &Table) -> Result<Vec<f64>, Failure> {
        let Some(levels) = &self.levels else {
            return Ok(table.select_with_gaps(&[self.column])?.into_iter().collect());
        };
        let column = self.in_schema(table);
        let category = Category::new(column.name, levels.clone());
        with_columns(table, &[(column, Some(self.column))], |named| {
            Ok(category
                .places_in(named)?
                .map(|place| place.map_or(f64::NAN, |k| k as f64))
                .collect())
        })
    }
}
