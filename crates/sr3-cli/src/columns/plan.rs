//! What each column is for, and turning rows into numbers accordingly.

use std::collections::{HashMap, HashSet};

use sr3::Category;
use sr3::ndarray::Array2;
use sr3_io::{Kind, MOST_LEVELS, Survey, Table};

use super::observations::{Features, Observations, Rows, Stored};
use super::{Columns, Roles};
use crate::failure::Failure;
use crate::output::Outcome;
use crate::text::{counted, some_of};

/// The most cells that text columns may be spread into.
const MOST_CELLS: usize = 1 << 29;

#[derive(Clone, PartialEq)]
pub(super) struct Plan {
    targets: Vec<Input>,
    features: Vec<Input>,
    weights: Option<usize>,
    labels: Option<usize>,
    left_out: Vec<(usize, Kind)>,
    /// How many of a text column's first levels have no feature.
    skipped: usize,
}

/// A column, with its levels if it is text.
#[derive(Clone, PartialEq)]
struct Input {
    column: usize,
    levels: Option<Vec<String>>,
}

/// The columns that these lists name. A name may itself hold a comma.
fn find_all(survey: &Survey, lists: &[String]) -> Result<Vec<usize>, sr3_io::Error> {
    let keys = lists.iter().flat_map(|list| {
        if survey.find(list).is_ok() { vec![list.as_str()] } else { list.split(',').collect() }
    });
    keys.map(|key| survey.find_name_or_index(key)).collect()
}

impl Plan {
    pub fn new(columns: &Columns, roles: &Roles, survey: &Survey) -> Result<Self, Failure> {
        let (names, usage) = (survey.names(), |cause: &str| Failure::Usage(cause.into()));
        let targets = match &columns.target {
            Some(list) => find_all(survey, std::slice::from_ref(list))?,
            None => vec![
                survey.label().ok_or(usage("--target is needed, to name the column to predict"))?,
            ],
        };
        if targets.len() > 1 && !roles.several_targets {
            return Err(usage("this command takes one --target"));
        }
        let [weights, labels] = [roles.weights, roles.labels]
            .map(|key| key.map(|key| survey.find_name_or_index(key)).transpose());
        let (weights, labels, mut taken) = (weights?, labels?, HashSet::new());
        if let Some(&twice) =
            targets.iter().chain(&weights).chain(&labels).find(|&&column| !taken.insert(column))
        {
            return Err(usage(&format!(
                "two options name the same column, '{}', for different parts",
                names[twice]
            )));
        }
        taken.extend(find_all(survey, &columns.ignore)?);
        let (as_levels, mut wanted) =
            (find_all(survey, &columns.categorical)?, find_all(survey, &columns.include)?);
        wanted.extend(roles.named.iter().filter_map(|name| survey.find(name).ok()));

        let (mut features, mut left_out) = (Vec::new(), Vec::new());
        for column in (0..names.len()).filter(|column| !taken.contains(column)) {
            let is_text = match survey.kind(column) {
                _ if as_levels.contains(&column) => true,
                Kind::Numbers => false,
                Kind::Levels => true,
                _ if wanted.contains(&column) => survey.check_numbers(&[column]).is_err(),
                kind => {
                    left_out.push((column, kind));
                    continue;
                }
            };
            let levels = is_text.then(|| survey.levels(column));
            if levels.as_ref().is_some_and(|levels| !(1..=MOST_LEVELS).contains(&levels.len())) {
                let cause = format!(
                    "column '{}' must be text with 1 to {MOST_LEVELS} levels to be used as levels",
                    names[column]
                );
                return Err(survey.error(cause).into());
            }
            features.push(Input { column, levels });
        }
        let targets = targets
            .into_iter()
            .map(|column| Self::target(column, roles, survey))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            targets,
            features,
            weights,
            labels,
            left_out,
            skipped: roles.has_intercept.into(),
        })
    }

    fn target(column: usize, roles: &Roles, survey: &Survey) -> Result<Input, Failure> {
        let (name, levels) = (&survey.names()[column], survey.levels(column));
        let is_words =
            survey.kind(column) != Kind::Numbers && survey.check_numbers(&[column]).is_err();
        let listed = || some_of(levels.iter().map(|level| format!("'{level}'")), 5);
        let cause = match (is_words, roles.has_classes, levels.len()) {
            (false, ..) | (true, false, ..2 | 3..) => return Ok(Input { column, levels: None }),
            (true, true, 2) => return Ok(Input { column, levels: Some(levels) }),
            (true, true, count) => format!(
                "the logistic loss needs two classes, but '{name}' has {count}: {}",
                listed()
            ),
            (true, false, 2) => format!(
                "column '{name}' is not a number but {}; for two classes, fit with --loss logistic",
                listed()
            ),
        };
        Err(survey.error(cause).into())
    }

    pub fn targets(&self) -> usize {
        self.targets.len()
    }

    fn width_of(&self, input: &Input) -> usize {
        input.levels.as_ref().map_or(1, |levels| levels.len() - self.skipped)
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.features.iter().map(|input| self.width_of(input)).sum()
    }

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

        let mut x = match table.select_sparse(&plain)? {
            Some(x) => Features::Sparse(x),
            None if plain.len() == self.features.len() => {
                Features::Dense(table.select_with_gaps(&plain)?)
            }
            None => Features::Dense(self.spread(table, table.select_with_gaps(&plain)?)?),
        };
        // A label may be NA, as Namibia's is. NaN is how a matrix file leaves one out.
        let is_whole = |&i: &usize| {
            let has_features = if let Features::Dense(x) = &x {
                !x.row(i).iter().any(|x| x.is_nan())
            } else {
                true
            };
            has_features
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
            if let Features::Dense(x) = &mut x {
                *x = Array2::from_shape_fn((kept.len(), x.ncols()), |(k, j)| x[(kept[k], j)]);
            }
        }
        Ok(Rows { x, targets, weights, labels, numbers: Vec::new(), kept })
    }

    /// The features, with a column for each level among the `plain` ones.
    fn spread(&self, table: &Table, plain: Array2<f64>) -> Result<Array2<f64>, Failure> {
        let (rows, width) = (table.rows(), self.width());
        if rows.saturating_mul(width) > MOST_CELLS {
            return Err(table.error(format!("its text columns make {rows} × {width} cells, and at most {MOST_CELLS} fit; --ignore some")).into());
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

    /// Says what was left out, given how many rows were `kept`.
    pub fn report(
        &self,
        survey: &Survey,
        kept: usize,
        outcome: &mut Outcome,
    ) -> Result<(), Failure> {
        let name = |column: usize| format!("'{}'", survey.names()[column]);
        survey.notes().for_each(|note| outcome.note(note));
        for (kind, what) in
            [(Kind::Identifiers, "identifiers"), (Kind::Dates, "dates"), (Kind::Empty, "empty")]
        {
            let names: Vec<String> = self
                .left_out
                .iter()
                .filter(|entry| entry.1 == kind)
                .map(|entry| name(entry.0))
                .collect();
            if !names.is_empty() {
                let remedy =
                    if kind == Kind::Empty { "" } else { "; --include uses a column anyway" };
                outcome.note(format!(
                    "left out as {what}: {}{remedy}",
                    some_of(names.into_iter(), 20)
                ));
            }
        }
        for (column, levels) in
            self.features.iter().filter_map(|input| Some((input.column, input.levels.as_ref()?)))
        {
            let mut seen = HashMap::new();
            let narrow = |c: char| {
                if ('！'..='～').contains(&c) { (c as u32 - 0xfee0) as u8 as char } else { c }
            };
            let bare = |level: &String| {
                let letters = level.trim_end_matches('.').chars().filter(|c| !c.is_whitespace());
                letters.map(narrow).collect::<String>().to_lowercase()
            };
            if let Some((a, b)) =
                levels.iter().find_map(|level| Some((seen.insert(bare(level), level)?, level)))
            {
                outcome.warn(format!(
                    "column {} has the levels '{a}' and '{b}', which are taken to differ",
                    name(column)
                ));
            }
        }
        let used = self
            .targets
            .iter()
            .chain(&self.features)
            .map(|input| input.column)
            .chain(self.weights)
            .chain(self.labels);
        let first = || {
            survey
                .first_gap(&used.clone().collect::<Vec<_>>())
                .map_or(String::new(), |gap| format!("; the first is at {gap}"))
        };
        match survey.rows() - kept {
            0 => {}
            _ if kept == 0 => {
                return Err(survey
                    .error(format!("every row has a missing cell{}", first()))
                    .into());
            }
            dropped => outcome.warn(format!(
                "dropped {} of {} with missing cells{}",
                counted(dropped, "row"),
                survey.rows(),
                first()
            )),
        }
        Ok(())
    }

    pub fn observations(&self, survey: &Survey, rows: usize, stored: Stored) -> Observations {
        let (mut features, mut categories) = (Vec::new(), Vec::new());
        for Input { column, levels } in &self.features {
            let name = &survey.names()[*column];
            match levels.clone().map(|levels| Category::new(name, levels)) {
                None => features.push(name.clone()),
                Some(category) => {
                    features.extend(
                        category.levels[self.skipped..].iter().map(|level| category.feature(level)),
                    );
                    categories.push(category);
                }
            }
        }
        let classes =
            self.targets.iter().map(|input| input.levels.clone()?.try_into().ok()).collect();
        let targets =
            self.targets.iter().map(|input| survey.names()[input.column].clone()).collect();
        let label_name = self.labels.map_or(String::new(), |column| survey.names()[column].clone());
        Observations { features, targets, label_name, rows, categories, classes, stored }
    }
}

impl Input {
    /// Each cell's number, or its place among the levels; NaN if it has none.
    fn values(&self, table: &Table) -> Result<Vec<f64>, sr3_io::Error> {
        let Some(levels) = &self.levels else {
            return Ok(table.select_with_gaps(&[self.column])?.into_iter().collect());
        };
        let labels = table.labels(self.column)?;
        let places: Vec<f64> = labels
            .texts
            .iter()
            .map(|text| levels.binary_search(text).map_or(f64::NAN, |k| k as f64))
            .collect();
        Ok(labels.codes.iter().map(|&code| places[code as usize]).collect())
    }
}
