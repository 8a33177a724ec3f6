//! What each column is for.

mod encode;
mod notes;

use std::collections::HashSet;
use std::sync::Arc;

use sr3::features::{Column, Filling, Gaps, Missing, Schema, one_spelling_each};
use sr3_io::{Kind, MOST_LEVELS, Survey};

use super::observations::{Content, Observations, Role};
use super::{Columns, Roles};
use crate::failure::Failure;
use crate::text::some_of;

#[derive(Clone, PartialEq)]
pub(super) struct ColumnPlan {
    targets: Vec<Input>,
    schema: Arc<Schema>,
    /// Where each of its columns is in the file.
    inputs: Vec<usize>,
    companions: Vec<(Role, Input)>,
    labels: Option<usize>,
    time: Option<Time>,
    missing: Option<Missing>,
    left_out: Vec<(usize, Kind)>,
}

/// What orders the rows of a series.
#[derive(Clone, Copy, PartialEq)]
enum Time {
    Rows,
    Column(usize),
}

impl Time {
    fn column(self) -> Option<usize> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }
}

/// A column, with its levels if it is text.
#[derive(Clone, PartialEq)]
struct Input {
    column: usize,
    levels: Option<Vec<String>>,
}

impl Input {
    fn in_schema<'s>(&'s self, survey: &'s Survey) -> Column<'s> {
        Column::new(&survey.names()[self.column], self.levels.as_deref())
    }
}

/// The columns that these lists name. A name may itself hold a comma.
fn find_all(survey: &Survey, lists: &[String]) -> Result<Vec<usize>, sr3_io::Error> {
    let keys = lists.iter().flat_map(|list| {
        if survey.find(list).is_ok() { vec![list.as_str()] } else { list.split(',').collect() }
    });
    keys.map(|key| survey.find_name_or_index(key)).collect()
}

impl ColumnPlan {
    pub fn new(columns: &Columns, roles: &Roles, survey: &Survey) -> Result<Self, Failure> {
        let names = survey.names();
        let usage = |cause: &str| Failure::Usage(cause.into());
        let targets = match &columns.target {
            Some(list) => find_all(survey, std::slice::from_ref(list))?,
            None => vec![
                survey.label().ok_or(usage("--target is needed, to name the column to predict"))?,
            ],
        };
        if targets.len() > 1 && !roles.several_targets {
            return Err(usage("this command takes one --target"));
        }
        let mut companions = Vec::new();
        let keys = [
            (Role::Weights, roles.weights),
            (Role::Events, roles.response.and_then(|it| it.event.as_deref())),
            (Role::Offsets, roles.response.and_then(|it| it.offset.as_deref())),
            (Role::Exposures, roles.response.and_then(|it| it.exposure.as_deref())),
        ];
        for (role, key) in keys.into_iter().filter_map(|(role, key)| Some((role, key?))) {
            let column = survey.find_name_or_index(key)?;
            let truths = ["false", "true"].map(String::from);
            let is_truth = |level: &String| truths.contains(&level.to_lowercase());
            let are_truths = role == Role::Events
                && survey.kind(column) == Kind::Levels
                && survey.levels(column).iter().all(is_truth);
            companions.push((role, Input { column, levels: are_truths.then(|| truths.into()) }));
        }
        let labels = roles.labels.map(|key| survey.find_name_or_index(key)).transpose()?;
        let time = match roles.time.map(|key| (key, survey.find_name_or_index(key))) {
            Some(("rows", Err(_))) => Some(Time::Rows),
            Some((_, found)) => Some(Time::Column(found?)),
            None => None,
        };
        let mut taken = HashSet::new();
        if let Some(&twice) = targets
            .iter()
            .chain(companions.iter().map(|(_, input)| &input.column))
            .chain(&labels)
            .chain(&time.and_then(Time::column))
            .find(|&&column| !taken.insert(column))
        {
            return Err(usage(&format!(
                "two options name the same column, '{}', for different parts",
                names[twice]
            )));
        }
        taken.extend(find_all(survey, &columns.ignore)?);
        let as_levels = find_all(survey, &columns.categorical)?;
        let mut wanted = find_all(survey, &columns.include)?;
        wanted.extend(roles.named.iter().filter_map(|name| survey.find(name).ok()));

        let mut features = Vec::new();
        let mut left_out = Vec::new();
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
            let levels = is_text.then(|| one_spelling_each(&survey.levels(column)));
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
        let may_fill = roles.missing.is_some_and(|missing| missing != Missing::Drop);
        let has_gaps = |input: &Input| {
            may_fill && input.levels.is_some() && survey.first_gap(&[input.column]).is_some()
        };
        let columns =
            features.iter().map(|input| input.in_schema(survey).with_gaps(has_gaps(input)));
        Ok(Self {
            targets,
            schema: Schema::new(columns, roles.has_intercept).into(),
            inputs: features.iter().map(|input| input.column).collect(),
            companions,
            labels,
            time,
            missing: roles.missing,
            left_out,
        })
    }

    fn target(column: usize, roles: &Roles, survey: &Survey) -> Result<Input, Failure> {
        let name = &survey.names()[column];
        let levels = one_spelling_each(&survey.levels(column));
        let is_words =
            survey.kind(column) != Kind::Numbers && survey.check_numbers(&[column]).is_err();
        let listed = || some_of(levels.iter().map(|level| format!("'{level}'")), 5);
        let cause = match (is_words, roles.has_classes(), levels.len()) {
            (true, true, 2..=MOST_LEVELS) => return Ok(Input { column, levels: Some(levels) }),
            (true, true, count) => format!(
                "classes must number from 2 to {MOST_LEVELS}, but '{name}' has {count}: {}",
                listed()
            ),
            (true, false, count @ 2..) if count == 2 || survey.kind(column) == Kind::Levels => {
                format!(
                    "column '{name}' is not a number but {}; for classes, fit with --loss {}",
                    listed(),
                    if count == 2 { "logistic" } else { "multinomial" }
                )
            }
            _ => return Ok(Input { column, levels: None }),
        };
        Err(survey.error(cause).into())
    }

    pub fn targets(&self) -> usize {
        self.targets.len()
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.schema.features().len()
    }

    /// None if the rows with these `gaps` are dropped.
    pub fn filling(&self, gaps: &Gaps) -> Option<Filling> {
        gaps.filling(&self.schema, self.missing?)
    }

    pub fn observations(
        &self,
        survey: &Survey,
        filling: Option<Filling>,
        rows: usize,
        content: Content,
    ) -> Observations {
        let classes =
            self.targets.iter().map(|input| input.levels.clone().unwrap_or_default()).collect();
        let targets =
            self.targets.iter().map(|input| survey.names()[input.column].clone()).collect();
        let label_name = self.labels.map_or(String::new(), |column| survey.names()[column].clone());
        let schema = filling.as_ref().map_or(&self.schema, Filling::schema).clone();
        Observations { targets, label_name, rows, schema, classes, content }
    }
}
