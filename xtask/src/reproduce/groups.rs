//! Seven tasks in three groups, each with 150 rows for 200 unknowns.

use anyhow::Result;
use ndarray::{Array1, Axis, aview1, concatenate};
use sr3::ops::{BlockDiagonal, PairwiseDifference};
use sr3::prox::{Grouped, Groups, L1};
use sr3::solve::{Problem, Sr3};
use sr3::{Dataset, Grouping};
use sr3_cli::plot::HeatMap;

use super::{Findings, each_draw, range, save, spread};

const GROUP_OF: [usize; 7] = [0, 0, 1, 1, 2, 2, 2];
const GROUPS: [&[usize]; 3] = [&[0, 1], &[2, 3], &[4, 5, 6]];

pub(super) fn run(draws: u64) -> Result<Findings> {
    let results = each_draw(draws, |mut draws| {
        let truth = draws.gaussian(3, 200).select(Axis(0), &GROUP_OF);
        let blocks = GROUP_OF.map(|_| draws.gaussian(150, 200));
        let signals = blocks.iter().zip(truth.rows()).flat_map(|(a, x)| a.dot(&x));
        let b: Vec<f64> = signals.map(|signal| signal + 0.1 * draws.normal()).collect();
        let truth = Array1::from_iter(truth);
        let error =
            |x: &[f64]| 100.0 * ((&aview1(x) - &truth).pow2().sum() / truth.pow2().sum()).sqrt();

        let a = BlockDiagonal(blocks.iter().map(|a| a.view()).collect());
        let c = PairwiseDifference::new(7, 200)?;
        let penalty = Grouped::new(L1, Groups::runs(200)?);
        let solution = Sr3::new().solve(&Problem::new(&a, &b)?.with_c(&c)?, &penalty, 10.0)?;

        let rows = concatenate(Axis(0), &a.0)?;
        let task_of = Vec::from_iter((0..b.len()).map(|i| i / 150));
        let data = Dataset::new(rows.view(), &b)?;
        let fixed = Grouping::new().lambda(10.0).intercept(false).fit(&data, &task_of)?;
        let exact = [&fixed, &Grouping::new().fit(&data, &task_of)?]
            .map(|found| found.groups.iter().map(|group| &group.tasks[..]).eq(GROUPS));
        let of_task = |task| fixed.groups.iter().filter(move |group| group.tasks.contains(&task));
        let refitted: Vec<f64> =
            (0..7).flat_map(of_task).flat_map(|group| group.coefficients.clone()).collect();
        Ok((exact, [error(&solution.x), error(&refitted)], solution.iterations, fixed))
    })?;
    let exact =
        |k: usize| format!("{} of {draws}", results.iter().filter(|result| result.0[k]).count());
    let errors = |k: usize| range(results.iter().map(|result| result.1[k]), 1) + "%";
    let rows = vec![
        ("exact groups at λ = 10, κ = 1".into(), exact(0), "yes"),
        ("exact groups, tuned".into(), exact(1), ""),
        ("iterations".into(), spread(results.iter().map(|result| result.2)), ""),
        ("error of x".into(), errors(0), "47%"),
        ("error after regrouping".into(), errors(1), "1%"),
    ];
    let first = &results[0].3;
    let distances = HeatMap {
        title: "Distances between the tasks' models".into(),
        labels: (1..=7).map(|task| format!("task {task}")).collect(),
        values: first.distances.clone(),
        blocks: first.groups.iter().map(|group| group.tasks.len()).collect(),
    };
    save("groups.svg", &distances.draw("groups.svg".as_ref())?)?;
    Ok(Findings { rows, panels: Vec::new() })
}
