//! Grouping tasks whose true groups are known.

mod common;

use common::*;
use sr3::ndarray::{Axis, aview1};
use sr3::{Dataset, Grouped, Grouping};

struct Tasks {
    table: Table,
    task_of: Vec<usize>,
    models: Vec<Vec<f64>>,
}

impl Tasks {
    /// Task i has the model of `group_of[i]`. The rows of the tasks are interleaved.
    fn new(group_of: &[usize], (rows, columns): (usize, usize), noise: f64, seed: u64) -> Self {
        let models = Table::new(group_of.len(), &vec![0.0; columns], 0.0, 0.0, seed + 1000).x;
        let mut table = Table::new(rows * group_of.len(), &vec![0.0; columns], 0.0, noise, seed);
        let task_of: Vec<usize> = (0..table.y.len()).map(|i| i % group_of.len()).collect();
        for (i, y) in table.y.iter_mut().enumerate() {
            *y += table.x.row(i).dot(&models.row(group_of[task_of[i]])) - 3.0;
        }
        Self { table, task_of, models: models.rows().into_iter().map(|row| row.to_vec()).collect() }
    }

    fn fit(&self, settings: Grouping) -> Grouped {
        settings
            .fit(&Dataset::new(self.table.x.view(), &self.table.y).unwrap(), &self.task_of)
            .unwrap()
    }
}

/// Each task's group, numbered in the order of their first tasks.
fn labels(found: &Grouped) -> Vec<usize> {
    let group_of =
        |task| found.groups.iter().position(|group| group.tasks.contains(&task)).unwrap();
    (0..found.distances.nrows()).map(group_of).collect()
}

#[test]
fn the_true_groups_are_found_untuned() {
    let many: Vec<usize> = (0..30).map(|task| task % 4).collect();
    let designs: [(&[usize], _, f64); 7] = [
        (&[0, 0, 1, 1, 2, 2, 2], (30, 40), 0.1),
        (&[0, 1, 0, 2, 1, 3], (40, 5), 0.5),
        (&[0, 0, 0, 0], (20, 8), 1.0),
        (&[0, 1, 2, 3], (20, 8), 0.3),
        (&[0, 1, 0], (10, 3), 0.0),
        (&many, (12, 6), 0.3),
        (&[0], (9, 2), 0.1),
    ];
    for (group_of, shape, noise) in designs {
        for seed in 0..3 {
            let found = Tasks::new(group_of, shape, noise, seed).fit(Grouping::new());
            assert_eq!(labels(&found), group_of, "{shape:?}, seed {seed}");
            assert!(found.status.is_converged(), "{shape:?}, seed {seed}");
        }
    }
}

#[test]
fn noise_seldom_passes_for_an_intercept() {
    // It must be 2.9 deviations out, which happens in one draw of 250.
    let fit = |seed| Tasks::new(&[0, 0], (40, 2), 1.0, seed).fit(Grouping::new());
    assert!((0..300).filter(|&seed| fit(seed).has_intercepts).count() <= 5);
}

#[test]
fn each_group_is_least_squares_on_its_pooled_rows() {
    let mut tasks = Tasks::new(&[0, 1, 0, 1], (15, 4), 0.05, 0);
    tasks.table.x.column_mut(2).mapv_inplace(|x| 1e6 * x + 4e7);
    let found = tasks.fit(Grouping::new());
    assert!(labels(&found) == [0, 1, 0, 1] && found.has_intercepts);
    for (number, group) in found.groups.iter().enumerate() {
        let own = tasks.table.rows((0..60).filter(|i| i % 2 == number));
        let residuals = &aview1(&own.y) - own.x.dot(&aview1(&group.coefficients)) - group.intercept;
        let correlations = own.x.t().dot(&residuals) / own.x.std_axis(Axis(0), 0.0);
        assert_close(&[&correlations.to_vec()[..], &[residuals.sum()]].concat(), &[0.0; 5], 1e-8);
        assert!(
            (group.coefficients[0] - tasks.models[number][0]).abs() < 0.05 && group.is_determined
        );
    }
}

#[test]
fn tasks_that_differ_only_in_their_offset_are_told_apart() {
    let mut tasks = Tasks::new(&[0, 0, 0], (20, 3), 0.1, 0);
    tasks.table.y.iter_mut().step_by(3).for_each(|y| *y += 2.0);
    assert_eq!(labels(&tasks.fit(Grouping::new())), [0, 1, 1]);
}

#[test]
fn a_fixed_lambda_gives_the_links_of_w() {
    let tasks = Tasks::new(&[0, 0, 1], (30, 4), 0.1, 0);
    for (kappa, between) in [(1.0, 0.8), (f64::INFINITY, 5.0)] {
        for (lambda, expected) in [(1e-4, [0, 1, 2]), (between, [0, 0, 1]), (1e4, [0, 0, 0])] {
            assert_eq!(
                labels(&tasks.fit(Grouping::new().lambda(lambda).kappa(kappa))),
                expected,
                "κ = {kappa}"
            );
        }
    }
}

#[test]
fn dependent_and_constant_columns_get_the_fit_of_least_norm() {
    let mut tasks = Tasks::new(&[0, 1, 1], (20, 3), 0.05, 0);
    let first = tasks.table.x.select(Axis(1), &[0]);
    let zeros = sr3::ndarray::Array2::zeros((60, 1));
    tasks.table.x = sr3::ndarray::concatenate![Axis(1), tasks.table.x, first, zeros];
    let found = tasks.fit(Grouping::new());
    let half = tasks.models[1][0] / 2.0;
    assert!(labels(&found) == [0, 1, 1] && !found.groups[1].is_determined);
    assert_close(
        &found.groups[1].coefficients,
        &[half, tasks.models[1][1], tasks.models[1][2], half, 0.0],
        0.03,
    );
}
