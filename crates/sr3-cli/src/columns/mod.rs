//! From a table to the features and the targets of a regression.

mod cells;
mod observations;
mod plan;

use std::collections::HashMap;
use std::path::Path;

use sr3::Regression;
use sr3::regression::Statistics;
use sr3_io::{Batches, Reading, Table};

use crate::failure::Failure;
use crate::options::{Common, listed};
use crate::output::Outcome;
use crate::progress::Progress;
pub use cells::with_columns;
pub use observations::Observations;
use observations::{Content, Rows};
use plan::ColumnPlan;

/// The most entries in the statistics of a table that is not held whole.
const MOST_STATISTICS: usize = 1 << 25;

#[derive(clap::Args)]
pub struct Columns {
    /// The column to predict, by name or by index from 0; a LIBSVM file needs none
    #[arg(long, value_name = "COL")]
    target: Option<String>,
    /// Columns to leave out, separated by commas
    #[arg(long, value_name = "COLS")]
    ignore: Vec<String>,
    /// Columns to use although they look like identifiers or dates
    #[arg(long, value_name = "COLS")]
    include: Vec<String>,
    /// Columns whose values are levels, even if they are numbers
    #[arg(long, value_name = "COLS")]
    categorical: Vec<String>,
}

/// What a command asks of the columns, beyond [`Columns`].
#[derive(Default)]
pub struct Roles<'a> {
    pub weights: Option<&'a str>,
    /// The column whose labels group the rows: into folds, or into tasks.
    pub labels: Option<&'a str>,
    /// Columns that are named elsewhere, and so are wanted whatever they look like.
    pub named: Vec<&'a str>,
    pub several_targets: bool,
    /// Whether a target may be two words.
    pub has_classes: bool,
    /// Whether a text column's first level is left to the intercept.
    pub has_intercept: bool,
    /// None if the rows themselves are needed.
    pub streaming: Option<Streaming<'a>>,
}

/// What a table's statistics are summed for.
#[derive(Clone, Copy)]
pub struct Streaming<'a> {
    pub settings: &'a Regression,
    /// At most so many.
    pub folds: usize,
}

impl Columns {
    pub fn read(
        &self,
        path: &Path,
        roles: &Roles,
        common: &Common,
        outcome: &mut Outcome,
    ) -> Result<Observations, Failure> {
        let targets = if roles.has_classes { self.target.as_slice() } else { &[] };
        let lists = [&self.categorical[..], targets].into_iter();
        let keys = lists
            .flat_map(|lists| lists.iter().map(String::as_str).chain(listed(lists)))
            .chain(roles.labels);
        let batches = keys.fold(common.reading(), Reading::as_text).batches(path)?;
        if let Some(streaming) = roles.streaming
            && let Some(preview) = batches.preview()?
            && let Some(observations) =
                self.stream(&batches, &preview, roles, streaming, common, outcome)?
        {
            return Ok(observations);
        }
        let table = batches.whole()?;
        let plan = ColumnPlan::new(self, roles, &table)?;
        let mut rows = plan.encode(&table)?;
        plan.report(&table, rows.kept.len(), outcome)?;
        rows.number_labels(&mut HashMap::new());
        let count = rows.kept.len();
        rows.merge_blank_rows();
        Ok(plan.observations(&table, count, Content::Rows(Box::new(rows))))
    }

    /// Sums the table into statistics, batch by batch. None if it is too wide for that to save memory.
    fn stream(
        &self,
        batches: &Batches,
        preview: &Table,
        roles: &Roles,
        Streaming { settings, folds }: Streaming,
        common: &Common,
        outcome: &mut Outcome,
    ) -> Result<Option<Observations>, Failure> {
        let progress = Progress::new("reading", common);
        let mut plan = ColumnPlan::new(self, roles, preview)?;
        loop {
            let width = plan.width();
            if width == 0
                || [width, width, folds, plan.targets()].into_iter().fold(1, usize::saturating_mul)
                    > MOST_STATISTICS
            {
                return Ok(None);
            }
            let mut sums = vec![Statistics::new(settings, width); plan.targets()];
            let mut kept = 0;
            let mut numbers = HashMap::new();
            let add = |mut rows: Rows| {
                rows.number_labels(&mut numbers);
                kept += rows.kept.len();
                progress.count(|| format!("{kept} rows"));
                for (k, sum) in sums.iter_mut().enumerate().filter(|_| !rows.kept.is_empty()) {
                    rows.dataset(k)
                        .and_then(|data| sum.add(&data))
                        .map_err(|error| preview.error(error))?;
                }
                Ok(())
            };
            let survey = batches.fold(|batch| plan.encode(batch), add)?;
            // Later rows may bring new levels, or show a column to be something else.
            let informed = ColumnPlan::new(self, roles, &survey)?;
            if informed != std::mem::replace(&mut plan, informed.clone()) {
                continue;
            }
            if kept < width {
                return Ok(None);
            }
            plan.report(&survey, kept, outcome)?;
            return Ok(Some(plan.observations(&survey, kept, Content::Statistics(sums))));
        }
    }
}
