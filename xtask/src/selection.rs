//! How well the default fit chooses terms and predicts, beside LassoCV and abess.

use anyhow::Result;
use ndarray::{Array1, Axis, aview1};
use serde_json::json;
use sr3::{Dataset, Regression};

use crate::designs::{self, Design, Draws, Recipe};
use crate::peers::Peers;

const HELD_OUT: usize = 2000;
const RECIPES: [Recipe; 10] = [
    Recipe::sparse(200, 500, 0.0, 1.0, 20),
    Recipe::sparse(200, 500, 0.0, 3.0, 20),
    Recipe::sparse(200, 500, 0.7, 2.0, 20),
    Recipe::sparse(120, 500, 0.0, 1.0, 20),
    Recipe::sparse(300, 100, 0.9, 3.0, 20),
    Recipe::sparse(200, 500, 0.0, 1.0, 0).with_weak(500, 0.1),
    Recipe::sparse(150, 400, 0.8, 1.0, 0).with_weak(400, 0.15),
    Recipe::sparse(300, 100, 0.0, 1.0, 0).with_weak(100, 0.12),
    Recipe::sparse(100, 1000, 0.5, 1.0, 0).with_weak(50, 0.5),
    Recipe::sparse(300, 200, 0.5, 1.0, 5).with_weak(195, 0.07),
];

/// Measure support recovery and held-out error beside LassoCV and abess
#[derive(clap::Args)]
pub struct Args {
    /// The draws of each design, and the splits of riboflavin.csv
    #[arg(long, default_value_t = 24)]
    draws: u64,
    /// Measure only sr3
    #[arg(long)]
    no_peers: bool,
}

/// The harmonic mean of precision and recall.
pub fn f1(found: &[usize], truth: &[usize]) -> f64 {
    2.0 * found.iter().filter(|j| truth.contains(j)).count() as f64
        / (found.len() + truth.len()) as f64
}

pub fn run(args: &Args) -> Result<()> {
    let mut peers = if args.no_peers { None } else { Some(Peers::new()?) };
    println!("Support F1 / held-out mean squared error, mean of {} draws\n", args.draws);
    println!(
        "| rows, columns, correlation, noise | effects | sr3 | LassoCV | abess |\n|---|---|--:|--:|--:|"
    );
    for recipe in RECIPES {
        let Recipe { rows, columns, correlation, noise, strong, weak: (weak, deviation) } = recipe;
        let draw = |seed| (Recipe { rows: rows + HELD_OUT, ..recipe }.draw(seed), rows);
        let cells = measure((0..args.draws).map(draw), weak == 0, &mut peers)?;
        let effects = [(strong, "±2".into()), (weak, format!("deviation {deviation}"))];
        let effects: Vec<_> = effects
            .iter()
            .filter(|kind| kind.0 > 0)
            .map(|(count, size)| format!("{count} of {size}"))
            .collect();
        println!(
            "| {rows}, {columns}, {correlation}, {noise} | {} | {cells} |",
            effects.join(", ")
        );
    }
    if let Some(Design { a, b, .. }) = designs::riboflavin()? {
        let split = |seed| {
            let order = Draws::new(seed).permutation(b.len());
            let shuffled = Design {
                a: a.select(Axis(0), &order),
                b: order.iter().map(|&i| b[i]).collect(),
                strong: Vec::new(),
            };
            (shuffled, b.len() * 9 / 10)
        };
        println!(
            "| riboflavin.csv, a tenth held out | | {} |",
            measure((0..args.draws).map(split), false, &mut peers)?
        );
    }
    Ok(())
}

/// Fits the first rows of each design and scores on the rest. Returns the table's cells.
fn measure(
    draws: impl Iterator<Item = (Design, usize)>,
    with_f1: bool,
    peers: &mut Option<Peers>,
) -> Result<String> {
    let mut sums = vec![(0.0, 0.0); if peers.is_some() { 3 } else { 1 }];
    let mut count = 0.0;
    for (Design { a, b, strong }, rows) in draws {
        let (x, new_x) = a.view().split_at(Axis(0), rows);
        let (y, new_y) = b.split_at(rows);
        let model = Regression::new().fit(&Dataset::new(x, y)?)?.model;
        // Each answer is the coefficients and then the intercept.
        let mut answers = vec![[model.coefficients(), &[model.intercept()]].concat()];
        if let Some(peers) = peers {
            peers.share("a", x)?;
            peers.share("b", aview1(y).insert_axis(Axis(1)))?;
            for function in ["with_sklearn.lasso_cv", "with_abess.best_subset"] {
                answers.push(
                    peers.call(function, &["a", "b"], &json!({}), false)?.values.row(0).to_vec(),
                );
            }
        }
        for (sum, answer) in sums.iter_mut().zip(answers) {
            let coefficients = &answer[..x.ncols()];
            let intercept = answer[x.ncols()];
            let residual: Array1<f64> =
                new_x.dot(&aview1(coefficients)) + intercept - aview1(new_y);
            sum.0 += f1(
                &(0..x.ncols()).filter(|&j| coefficients[j] != 0.0).collect::<Vec<_>>(),
                &strong,
            );
            sum.1 += residual.dot(&residual) / new_y.len() as f64;
        }
        count += 1.0;
    }
    let cell = |&(f1, error): &(f64, f64)| {
        let f1 = if with_f1 { format!("{:.3} / ", f1 / count) } else { String::new() };
        format!("{f1}{:.3}", error / count)
    };
    Ok(sums.iter().map(cell).collect::<Vec<_>>().join(" | "))
}
