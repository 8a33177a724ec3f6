//! Designs with twenty strong effects, or with many weak ones.

use anyhow::Result;
use ndarray::Axis;

use super::solvers::Solvers;
use super::{f1, mean};
use crate::designs::{Design, Recipe};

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

pub fn run(solvers: &mut Solvers, draws: u64) -> Result<()> {
    solvers.print_heading("rows, columns, correlation, noise: effects");
    for recipe in RECIPES {
        let Recipe { rows, columns, correlation, noise, strong, weak: (weak, deviation) } = recipe;
        let mut f1s = Vec::new();
        let mut errors = Vec::new();
        for seed in 0..draws {
            let Design { a, b, strong } = Recipe { rows: rows + HELD_OUT, ..recipe }.draw(seed);
            let (x, new_x) = a.view().split_at(Axis(0), rows);
            let (y, new_y) = b.split_at(rows);
            let answers = solvers.fit(x, y)?;
            f1s.push(Vec::from_iter(answers.iter().map(|answer| f1(&answer.support(), &strong))));
            errors.push(Vec::from_iter(
                answers.iter().map(|answer| answer.mean_squared_error(new_x, new_y)),
            ));
        }
        let effects = [(strong, "±2".into()), (weak, format!("deviation {deviation}"))];
        let effects = effects
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, size)| format!("{count} of {size}"));
        let name = format!(
            "{rows}, {columns}, {correlation}, {noise}: {}",
            Vec::from_iter(effects).join(", ")
        );
        solvers.print_row(&name, |k| {
            let error = mean(errors.iter().map(|draw| draw[k]));
            match weak {
                0 => format!("{:.3} / {error:.2}", mean(f1s.iter().map(|draw| draw[k]))),
                _ => format!("{error:.2}"),
            }
        });
    }
    Ok(())
}
