//! Tuned fits with no options, beside what people would otherwise run. Accuracy is the held-out mean deviance.

use anyhow::Result;
use ndarray::{Array2, Axis, s};
use serde_json::json;
use sr3::features::{Schema, Table};
use sr3::{Dataset, Loss, Regression};

use super::simulated::Simulation;
use super::{Against, Args, Row, Timing, our_timing, timing};
use crate::peers::Peers;
use crate::task::{Features, Task, answer_of, has_glmnet};

const GROUP: usize = 5;

const BESIDE_GLMNET: [(&str, Simulation); 10] = [
    ("text", Simulation::text(Loss::Squared)),
    ("text-logistic", Simulation::text(Loss::Logistic)),
    ("logistic-tall", Simulation::dense(Loss::Logistic, 50_000, 100, 30)),
    ("logistic-small", Simulation::dense(Loss::Logistic, 500, 60, 8)),
    ("poisson", Simulation::dense(Loss::Poisson, 5000, 200, 20)),
    ("cox", Simulation::dense(Loss::Cox, 2000, 1000, 20)),
    (
        "square",
        Simulation { correlation: Some(0.0), ..Simulation::dense(Loss::Squared, 1010, 1000, 200) },
    ),
    ("large", Simulation::dense(Loss::Squared, 4000, 3000, 50)),
    ("wide", Simulation::dense(Loss::Squared, 500, 5000, 30)),
    ("very-wide", Simulation::dense(Loss::Squared, 1000, 50_000, 40)),
];

struct Bench<'a> {
    args: &'a Args,
    peers: Option<&'a mut Peers>,
    rows: Vec<Row>,
}

pub(super) fn rows(args: &Args, peers: Option<&mut Peers>) -> Result<Vec<Row>> {
    let mut bench = Bench { args, peers, rows: Vec::new() };
    for (name, simulation) in BESIDE_GLMNET {
        bench.row(name, |bench| {
            let [training, held_out] = [0, 1].map(|seed| simulation.resized(args).draw(seed));
            let ours = tuned(Regression::new(), &training, &held_out)?;
            Ok(Some((ours, bench.glmnet(&training, &held_out)?)))
        })?;
    }
    bench.row("digits", Bench::digits)?;
    bench.row("gapminder", Bench::gapminder)?;
    bench.row("groups", Bench::groups)?;
    for (name, penalty) in [("mcp", "mcp:3"), ("l0", "l0")] {
        bench.row(name, |bench| bench.nonconvex(penalty))?;
    }
    bench.row("targets", Bench::targets)?;
    Ok(bench.rows)
}

/// Our timing and the peer's; none if the data needs the peers.
type Measured = Result<Option<(Timing, Option<Against>)>>;

fn error(held_out: &Task, answer: &Array2<f64>) -> String {
    format!("error {:.4}", held_out.deviance(answer) / held_out.y.len() as f64)
}

fn tuned(settings: Regression, training: &Task, held_out: &Task) -> Result<Timing> {
    let settings = settings.loss(training.loss);
    our_timing(
        || Ok(settings.fit(&training.dataset()?)?),
        |fit| {
            anyhow::ensure!(fit.status.is_converged(), "it {}", fit.status);
            Ok(error(held_out, &answer_of(&fit.model)))
        },
    )
}

/// The indices of four rows in five, and of the others.
fn split(rows: usize) -> [Vec<usize>; 2] {
    (0..rows).partition(|row| row % 5 > 0).into()
}

impl Bench<'_> {
    fn row(&mut self, name: &str, measure: impl FnOnce(&mut Self) -> Measured) -> Result<()> {
        let name = format!("tuned/{name}");
        if self.args.wants(&name) {
            eprintln!("{name}");
            let row = measure(self)?.map(|(ours, against)| Row { name, ours, against });
            self.rows.extend(row);
        }
        Ok(())
    }

    fn glmnet(&mut self, training: &Task, held_out: &Task) -> Result<Option<Against>> {
        let Some(peers) = &mut self.peers else { return Ok(None) };
        if !has_glmnet(peers)? {
            return Ok(None);
        }
        let answer = training.by_glmnet(peers, 3.0)?;
        Ok(Some(Against::new(
            timing("cv.glmnet", answer.seconds, error(held_out, &answer.values)),
            2.0,
        )))
    }

    fn real_table(&mut self, name: &str) -> Result<Option<Array2<f64>>> {
        let call = |peers: &mut &mut Peers| {
            peers.call(&format!("with_rdatasets.{name}"), &[], &json!({}), false)
        };
        Ok(self.peers.as_mut().map(call).transpose()?.map(|answer| answer.values))
    }

    fn digits(&mut self) -> Measured {
        let Some(table) = self.real_table("digits")? else { return Ok(None) };
        let [training, held_out] = split(table.nrows())
            .map(|rows| Task::from_table(Loss::Multinomial, table.view(), &rows));
        Ok(Some((
            tuned(Regression::new(), &training, &held_out)?,
            self.glmnet(&training, &held_out)?,
        )))
    }

    /// We get the text columns, and glmnet their indicators.
    fn gapminder(&mut self) -> Measured {
        /// The target and the numbers come first.
        const NUMBERS: usize = 6;
        let Some(cells) = self.real_table("gapminder")? else { return Ok(None) };
        let parts = split(cells.nrows()).map(|rows| cells.select(Axis(0), &rows));
        let as_table = |cells: &Array2<f64>| {
            let mut columns = cells.columns().into_iter().enumerate();
            columns.try_fold(Table::new(cells.nrows()), |table, (j, column)| match j < NUMBERS {
                true => table.with_numbers(j.to_string(), column.to_owned()),
                false => table.with_text(j.to_string(), column.iter().map(f64::to_string)),
            })
        };
        let table = as_table(&parts[0])?;
        let schema = Schema::of(&table, &["0"], true);
        let encoded = |cells: &Array2<f64>| {
            let x = schema
                .encode(&as_table(cells)?)?
                .mapv(|value| if value.is_nan() { 0.0 } else { value });
            let y = cells.slice(s![.., 0]).to_vec();
            anyhow::Ok(Task { loss: Loss::Squared, x: Features::Dense(x), events: y.clone(), y })
        };
        let held_out = encoded(&parts[1])?;
        let ours = our_timing(
            || Ok(Regression::new().fit_table(&table, "0")?),
            |fit| Ok(error(&held_out, &answer_of(&fit.model))),
        )?;
        Ok(Some((ours, self.glmnet(&encoded(&parts[0])?, &held_out)?)))
    }

    fn groups(&mut self) -> Measured {
        let simulation =
            Simulation { run: GROUP, ..Simulation::dense(Loss::Squared, 1000, 2000, 50) }
                .resized(self.args);
        let [training, held_out] = [0, 1].map(|seed| simulation.draw(seed));
        let names = |first: usize| (first..first + GROUP).map(|j| format!("x{j}"));
        let groups = (0..simulation.columns / GROUP).map(|k| names(k * GROUP));
        let ours =
            tuned(groups.fold(Regression::new(), Regression::together), &training, &held_out)?;
        let Some(peers) = &mut self.peers else { return Ok(Some((ours, None))) };
        training.share(peers)?;
        let mut timings = Vec::new();
        for threads in [1, self.args.threads] {
            let answer = peers.call(
                "with_adelie.tuned_groups",
                &["a", "b"],
                &json!({ "size": GROUP, "threads": threads }),
                true,
            )?;
            timings.push(timing(
                "adelie's cv_grpnet",
                answer.seconds,
                error(&held_out, &answer.values),
            ));
        }
        Ok(Some((ours, super::fastest(timings).map(|peer| Against::new(peer, 2.0)))))
    }

    fn nonconvex(&mut self, penalty: &str) -> Measured {
        let simulation = Simulation::dense(Loss::Squared, 1000, 2000, 20).resized(self.args);
        let [training, held_out] = [0, 1].map(|seed| simulation.draw(seed));
        let lasso = Timing {
            solver: "our tuned ℓ1".into(),
            ..tuned(Regression::new(), &training, &held_out)?
        };
        Ok(Some((
            tuned(Regression::new().penalty(penalty.parse()?), &training, &held_out)?,
            Some(Against::new(lasso, 0.5)),
        )))
    }

    fn targets(&mut self) -> Measured {
        let (x, targets) =
            Simulation::dense(Loss::Squared, 2000, 300, 10).resized(self.args).with_targets(40);
        let datasets =
            targets.iter().map(|y| Dataset::new(x.view(), y)).collect::<Result<Vec<_>, _>>()?;
        let terms = |fits: Vec<sr3::Fit>| {
            Ok(format!("{} terms", fits.iter().map(|fit| fit.model.support().len()).sum::<usize>()))
        };
        let one_by_one = our_timing(
            || datasets.iter().map(|data| Ok(Regression::new().fit(data)?)).collect(),
            terms,
        )?;
        let ours = our_timing(
            || Ok(Regression::new().fit_each(&datasets, |_| std::ops::ControlFlow::Continue(()))?),
            terms,
        )?;
        Ok(Some((
            ours,
            Some(Against::new(Timing { solver: "our fits one by one".into(), ..one_by_one }, 2.0)),
        )))
    }
}
