//! `sr3 group`.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;

use serde_json::{Map, Value, json};
use sr3::group::Group;
use sr3::ndarray::{Array2, Axis};
use sr3::{Grouped, Grouping};
use sr3_io::Cell;

use crate::columns::{Columns, Observations, Roles};
use crate::failure::Failure;
use crate::json;
use crate::options::{Common, Limits, SetIf, either};
use crate::output::{self, Outcome};
use crate::plot::{self, HeatMap};
use crate::progress::Progress;
use crate::text::{self, LISTED, counted, printable, significant};

/// Find which tasks share a linear model, and refit each group
///
/// A task is the rows with one value in a column, such as a site or a patient. It may have fewer
/// rows than there are features. Without --lambda the partition with the best evidence is chosen.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 group trials.csv --target yield --task site -o models.csv --plot distances.svg"
)]
pub struct Args {
    /// A table with a row for each observation, as for `fit`; - is standard input
    data: PathBuf,
    #[command(flatten)]
    columns: Columns,
    /// The column that names each row's task
    #[arg(long, value_name = "COL")]
    task: String,
    /// Write a row for each task as CSV, only the coefficients as .npy, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the distances between the tasks' models
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// The weight of the differences between tasks, on scaled columns [default: tuned]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    lambda: Option<f64>,
    /// How tightly w is tied to the differences [default: a hundredth of a task's rows, or 1 if λ is given]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// Always fit intercepts [default: if the data needs them]
    #[arg(long, help_heading = "Model")]
    intercept: bool,
    /// Never fit intercepts
    #[arg(long, conflicts_with = "intercept", help_heading = "Model")]
    no_intercept: bool,
    #[command(flatten)]
    limits: Limits,
}

/// The result, with the names that it was found under.
struct Found<'a> {
    grouped: &'a Grouped,
    table: &'a Observations,
    labels: &'a [&'a String],
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    let settings = Grouping::new()
        .set_if(args.lambda, Grouping::lambda)
        .set_if(args.kappa, Grouping::kappa)
        .set_if(either(args.intercept, args.no_intercept), Grouping::intercept)
        .set_if(args.limits.tol, Grouping::tol)
        .set_if(args.limits.max_iter, Grouping::max_iter);
    settings.check()?;
    output::check_paths([&args.data], [&args.output, &args.plot])?;

    let mut outcome = Outcome::default();
    let roles =
        Roles { labels: Some(&args.task), has_intercept: !args.no_intercept, ..Roles::default() };
    let table = args.columns.read(&args.data, &roles, common, &mut outcome)?;
    let mut labels = Vec::new();
    let mut numbers = HashMap::new();
    let number = |cell| {
        *numbers.entry(cell).or_insert_with(|| {
            labels.push(cell);
            labels.len() - 1
        })
    };
    let task_of: Vec<usize> = table.labels().into_iter().map(number).collect();

    let progress = Progress::new("grouping", common);
    let grouped = table.dataset(0).and_then(|data| {
        settings.fit_observed(&data, &task_of, |done| {
            progress.update(done, String::new);
            ControlFlow::Continue(())
        })
    });
    let grouped = grouped.map_err(|error| Failure::from(error).within(args.data.display()))?;
    let found = Found { grouped: &grouped, table: &table, labels: &labels };

    let open = grouped.groups.iter().filter(|group| !group.is_determined).count();
    if open > 0 {
        let groups = counted(open, "group");
        outcome.warn(format!("the rows of {groups} do not determine every coefficient, so the fit of least norm is given"));
    }
    outcome.record(grouped.status, grouped.certificate);
    (outcome.report, outcome.json) = (found.for_people(), found.as_json());
    match &args.output {
        Some(path) if ["npy", "json"].iter().any(|kind| output::has_extension(path, kind)) => {
            let by_task = found.by_task();
            let rows = Array2::from_shape_fn((labels.len(), table.features().len()), |(i, j)| {
                by_task[i].1.coefficients[j]
            });
            outcome.save_table(path, table.features(), rows.view())?;
        }
        Some(path) => {
            outcome.files.push((path.clone(), found.as_csv(&table.label_name).into_bytes()))
        }
        None => {}
    }
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), found.heat_map().draw(path)?));
    }
    Ok(outcome)
}

impl Found<'_> {
    /// Each task's group, with its number.
    fn by_task(&self) -> Vec<(usize, &Group)> {
        let groups = self.grouped.groups.iter().enumerate();
        let mut tasks: Vec<_> =
            groups.flat_map(|group| group.1.tasks.iter().map(move |&task| (task, group))).collect();
        tasks.sort_by_key(|task| task.0);
        tasks.into_iter().map(|task| task.1).collect()
    }

    fn for_people(&self) -> String {
        let Grouped {
            groups, lambda, kappa, status, certificate, iterations, has_intercepts, ..
        } = self.grouped;
        let mut rows = vec![["group", "rows", "residual", "tasks"].map(String::from)];
        for (number, group) in groups.iter().enumerate().take(LISTED) {
            let names =
                text::some_of(group.tasks.iter().map(|&task| self.labels[task].clone()), 12);
            rows.push([
                number.to_string(),
                group.rows.to_string(),
                significant(group.residual, 3),
                names,
            ]);
        }
        rows.extend(
            (groups.len() > LISTED).then(|| ["…", "", "", "(--json lists all)"].map(String::from)),
        );

        /// The groups whose models fit side by side, and the terms that are listed of each.
        const SHOWN: usize = 5;
        const TERMS: usize = 10;
        let row = |name: String, cell: &dyn Fn(usize, &Group) -> String| -> [String; SHOWN + 1] {
            std::array::from_fn(|k| match k.checked_sub(1) {
                None => name.clone(),
                Some(number) => {
                    groups.get(number).map_or(String::new(), |group| cell(number, group))
                }
            })
        };
        let mut terms = vec![row("term".into(), &|number, _| format!("group {number}"))];
        for (j, name) in self.table.features().iter().enumerate().take(TERMS) {
            terms.push(row(printable(name), &|_, group| significant(group.coefficients[j], 5)));
        }
        let more = self.table.features().len().saturating_sub(TERMS);
        terms.extend((more > 0).then(|| row(format!("… {more} more"), &|_, _| String::new())));
        terms.extend(
            has_intercepts
                .then(|| row("(intercept)".into(), &|_, group| significant(group.intercept, 5))),
        );

        let facts = [
            ("penalty", format!("λ = {}, κ = {}", significant(*lambda, 4), significant(*kappa, 4))),
            ("certificate", text::certificate(*status, *certificate, *iterations)),
        ];
        format!(
            "{}: {} in {}\n\n{}\n{}\n{}",
            printable(&self.table.targets[0]),
            counted(self.labels.len(), "task"),
            counted(groups.len(), "group"),
            text::columns(&rows, [true, true, true, false]),
            text::columns(&terms, std::array::from_fn(|k| k > 0)),
            text::facts(facts)
        )
    }

    fn as_json(&self) -> Value {
        let grouped = self.grouped;
        let by_task = self.by_task();
        let by_label = |part: fn(&Group) -> Value| -> Map<String, Value> {
            self.labels
                .iter()
                .zip(&by_task)
                .map(|(&label, task)| (label.clone(), part(task.1)))
                .collect()
        };
        let names =
            |group: &Group| group.tasks.iter().map(|&task| self.labels[task]).collect::<Vec<_>>();
        json!({
            "target": self.table.targets[0],
            "features": self.table.features(),
            "tasks": self.labels,
            "groups": grouped.groups.iter().map(names).collect::<Vec<_>>(),
            "coefficients": by_label(|group| json!(group.coefficients)),
            "intercepts": by_label(|group| json!(group.intercept)),
            "distances": grouped.distances.rows().into_iter().map(|row| row.to_vec()).collect::<Vec<_>>(),
            "lambda": grouped.lambda,
            "kappa": json::extended(grouped.kappa),
            "converged": grouped.status.is_converged(),
            "certificate": json::certificate(grouped.certificate),
            "iterations": grouped.iterations,
        })
    }

    fn as_csv(&self, task: &str) -> String {
        let names = [task, "(group)", "(intercept)"].map(String::from);
        let cells = self.labels.iter().zip(self.by_task()).flat_map(|(label, (number, group))| {
            let numbers =
                [&group.intercept].into_iter().chain(&group.coefficients).map(|value| value.text());
            [sr3_io::as_text_cell(label), number.to_string()].into_iter().chain(numbers)
        });
        sr3_io::as_csv(&[&names[..], self.table.features()].concat(), cells)
    }

    fn heat_map(&self) -> HeatMap {
        let groups = &self.grouped.groups;
        let order: Vec<usize> = groups.iter().flat_map(|group| group.tasks.clone()).collect();
        HeatMap {
            title: "Distances between the tasks' models, with the groups outlined".into(),
            labels: order.iter().map(|&task| self.labels[task].clone()).collect(),
            values: self.grouped.distances.select(Axis(0), &order).select(Axis(1), &order),
            blocks: groups.iter().map(|group| group.tasks.len()).collect(),
        }
    }
}
