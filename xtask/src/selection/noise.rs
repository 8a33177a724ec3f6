//! Pure noise, dependent rows and classes: where a test of independent Gaussian rows goes wrong.

use anyhow::Result;
use ndarray::{Array2, Axis, s};
use sr3::{Dataset, Loss};

use super::solvers::{Answer, Solvers};
use super::{f1, false_share, mean};
use crate::designs::Draws;

const GROUP: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Independent,
    /// Log-normal.
    Skewed,
    /// In groups that share half of their variance.
    Grouped,
    /// AR(1) with this correlation.
    Serial(f64),
}

struct Case {
    name: &'static str,
    rows: Rows,
    shape: (usize, usize),
    /// The first so many columns have an effect of ±1 when there is any.
    effects: usize,
    loss: Loss,
}

const fn case(name: &'static str, rows: Rows, shape: (usize, usize), effects: usize) -> Case {
    Case { name, rows, shape, effects, loss: Loss::Squared }
}

const CASES: [Case; 9] = [
    case("independent", Rows::Independent, (100, 50), 3),
    case("skewed", Rows::Skewed, (100, 50), 3),
    case("in groups of ten", Rows::Grouped, (400, 30), 3),
    case("serial, 0.9", Rows::Serial(0.9), (200, 50), 3),
    case("random walks", Rows::Serial(1.0), (300, 20), 3),
    Case { loss: Loss::Logistic, ..case("logistic", Rows::Independent, (200, 500), 6) },
    Case {
        loss: Loss::Logistic,
        ..case("logistic, in groups of ten", Rows::Grouped, (600, 30), 3)
    },
    Case { loss: Loss::Logistic, ..case("logistic, serial, 0.9", Rows::Serial(0.9), (600, 30), 3) },
    Case {
        loss: Loss::Poisson,
        ..case("poisson, with log-normal means", Rows::Independent, (400, 30), 3)
    },
];

impl Case {
    /// Columns that are drawn as its rows are.
    fn columns(&self, draws: &mut Draws, count: usize) -> Array2<f64> {
        let rows = self.shape.0;
        let mut x = draws.gaussian(rows, count);
        match self.rows {
            Rows::Independent => {}
            Rows::Skewed => x.mapv_inplace(f64::exp),
            Rows::Grouped => {
                let shared = draws.gaussian(rows / GROUP, count);
                x.indexed_iter_mut()
                    .for_each(|((i, j), x)| *x = (*x + shared[(i / GROUP, j)]) / 2f64.sqrt());
            }
            Rows::Serial(rho) => {
                let fresh = if rho < 1.0 { (1.0 - rho * rho).sqrt() } else { 1.0 };
                x.accumulate_axis_inplace(Axis(0), |before, x| *x = rho * before + fresh * *x);
            }
        }
        x
    }

    /// The terms that are chosen when the first so many columns have an `effect`.
    fn chosen(&self, seed: u64, effects: usize) -> Result<Vec<usize>> {
        let mut draws = Draws::new(seed);
        let x = self.columns(&mut draws, self.shape.1);
        let mut y = self.columns(&mut draws, 1).remove_axis(Axis(1));
        if self.loss == Loss::Logistic && self.rows == Rows::Independent {
            y.fill(0.0);
        }
        (0..effects).for_each(|j| y.scaled_add(draws.sign(), &x.slice(s![.., j])));
        if self.loss == Loss::Logistic {
            y.mapv_inplace(|u| f64::from(draws.chance(1.0 / (1.0 + (-u).exp()))));
        }
        if self.loss == Loss::Poisson {
            y.mapv_inplace(|u| draws.poisson((1.0 + u).exp()));
        }
        let y = y.to_vec();
        let labels = Vec::from_iter((0..y.len()).map(|i| i / GROUP));
        let data = Dataset::new(x.view(), &y)?;
        let data = match self.rows {
            Rows::Grouped => data.with_fold_labels(&labels)?,
            Rows::Serial(_) => data.in_time_order()?,
            Rows::Independent | Rows::Skewed => data,
        };
        Ok(Answer::of(&data, self.loss)?.support())
    }
}

pub fn run(_: &mut Solvers, draws: u64) -> Result<()> {
    println!(
        "\n| rows | shape | pure noise with any term | effects of ±1 | F1 | false share |\n|---|---|--:|--:|--:|--:|"
    );
    for case in CASES {
        let Case { name, shape: (rows, columns), effects, .. } = case;
        let fits = |seeds: std::ops::Range<u64>, effects| {
            seeds.map(|seed| case.chosen(seed, effects)).collect::<Result<Vec<_>>>()
        };
        let alarms = mean(fits(0..10 * draws, 0)?.iter().map(|found| f64::from(!found.is_empty())));
        let found = fits(10 * draws..15 * draws, effects)?;
        let truth = Vec::from_iter(0..effects);
        let [f1, false_share] =
            [f1, false_share].map(|score| mean(found.iter().map(|found| score(found, &truth))));
        println!(
            "| {name} | {rows} × {columns} | {:.0}% | {effects} | {f1:.2} | {false_share:.2} |",
            100.0 * alarms
        );
    }
    Ok(())
}
