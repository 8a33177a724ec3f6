//! From a table to the features and the targets of a regression.

mod cells;
mod observations;
mod plan;

use std::collections::HashMap;
use std::path::Path;

use sr3::Regression;
use sr3::features::{Filling, Gaps, Missing};
use sr3::regression::Statistics;
use sr3_io::{Batches, Reading, Table};

use crate::failure::Failure;
use crate::options::{Common, Response, SetIf, listed};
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
    /// The column that orders the rows of a series, or `rows`.
    pub time: Option<&'a str>,
    /// None if the command can only drop the rows that have gaps.
    pub missing: Option<Missing>,
    /// Columns that are named elsewhere, and so are wanted whatever they look like.
    pub named: Vec<&'a str>,
    pub several_targets: bool,
    /// None for the squared loss and nothing beside the target.
    pub response: Option<&'a Response>,
    /// Whether a text column's first level is left to the intercept.
    pub has_intercept: bool,
    /// None if the rows themselves are needed.
    pub streaming: Option<Streaming<'a>>,
}

impl Roles<'_> {
    /// Whether a target may be words.
    fn has_classes(&self) -> bool {
        self.response.is_some_and(|response| response.loss.has_classes())
    }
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
        let targets = if roles.has_classes() { self.target.as_slice() } else { &[] };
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
        let (mut rows, gaps) = plan.encode(&table, None)?;
        let filling = plan.filling(&gaps);
        if filling.is_some() {
            drop(rows);
            rows = plan.encode(&table, filling.as_ref())?.0;
        }
        plan.report(&table, rows.kept.len(), &gaps, outcome)?;
        rows.number_labels(&mut HashMap::new());
        let count = rows.kept.len();
        rows.merge_blank_rows();
        Ok(plan.observations(&table, filling, count, Content::Rows(Box::new(rows))))
    }

    /// Sums the table into statistics, batch by batch. None if it is too wide for that to save memory, or
    /// is a series that is out of order.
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
        // Only the end of the table shows these, and it is then read again.
        let mut filling: Option<Filling> = None;
        let mut series_length = None;
        loop {
            let width = filling.as_ref().map_or(plan.width(), |it| it.schema().features().len());
            if width == 0
                || [width, width, folds, plan.targets()].into_iter().fold(1, usize::saturating_mul)
                    > MOST_STATISTICS
            {
                return Ok(None);
            }
            let empty =
                Statistics::new(settings, width).set_if(series_length, Statistics::of_series);
            let mut pass = Pass::new(vec![empty; plan.targets()]);
            let add = |(rows, gaps)| {
                progress.count(|| format!("{} rows", pass.kept));
                pass.add(rows, gaps).map_err(|error| preview.error(error).into())
            };
            let survey = batches.fold(|batch| plan.encode(batch, filling.as_ref()), add)?;
            // Later rows may bring new levels, or show a column to be something else.
            let informed = ColumnPlan::new(self, roles, &survey)?;
            if informed != std::mem::replace(&mut plan, informed.clone()) {
                continue;
            }
            let Pass { sums, gaps: Some(gaps), kept, is_in_order: true, .. } = pass else {
                return Ok(None);
            };
            let wanted = plan.filling(&gaps).filter(|_| filling.is_none());
            let length = sums[0].rows() + if wanted.is_some() { gaps.incomplete_rows() } else { 0 };
            if wanted.is_some() || roles.time.map(|_| length) != series_length {
                filling = filling.or(wanted);
                series_length = roles.time.map(|_| length);
                continue;
            }
            if kept < width {
                return Ok(None);
            }
            plan.report(&survey, kept, &gaps, outcome)?;
            return Ok(Some(plan.observations(&survey, filling, kept, Content::Statistics(sums))));
        }
    }
}

/// What one reading of a long table has gathered so far.
struct Pass {
    /// For each target.
    sums: Vec<Statistics>,
    gaps: Option<Gaps>,
    kept: usize,
    label_numbers: HashMap<String, usize>,
    latest_time: f64,
    is_in_order: bool,
}

impl Pass {
    fn new(sums: Vec<Statistics>) -> Self {
        Self {
            sums,
            gaps: None,
            kept: 0,
            label_numbers: HashMap::new(),
            latest_time: f64::NEG_INFINITY,
            is_in_order: true,
        }
    }

    fn add(&mut self, mut rows: Rows, gaps: Gaps) -> Result<(), sr3::Error> {
        match &mut self.gaps {
            Some(all) => all.merge(&gaps),
            None => self.gaps = Some(gaps),
        }
        for time in rows.times.take().into_iter().flatten() {
            self.is_in_order &= std::mem::replace(&mut self.latest_time, time) <= time;
        }
        rows.number_labels(&mut self.label_numbers);
        self.kept += rows.kept.len();
        let mut sums = self.sums.iter_mut().enumerate().filter(|_| !rows.kept.is_empty());
        sums.try_for_each(|(k, sum)| sum.add(&rows.dataset(k)?))
    }
}
