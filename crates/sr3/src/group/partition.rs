//! Partitions of the tasks: from the links of w, and from moving a task or merging two groups.

use ndarray::Array2;

use super::evidence::Evidence;

/// Ascending groups, in the order of their first tasks.
pub(super) type Partition = Vec<Vec<usize>>;

/// How many of the nearest groups a task or a group is tried with.
const NEIGHBOURS: usize = 3;

fn of_labels(labels: &[usize]) -> Partition {
    let mut groups = vec![Vec::new(); labels.len() + 1];
    labels.iter().enumerate().for_each(|(task, &label)| groups[label].push(task));
    groups.retain(|group| !group.is_empty());
    groups.sort_unstable();
    groups
}

/// The connected components of so many tasks under these `links`.
pub(super) fn linked(count: usize, links: impl Iterator<Item = (usize, usize)>) -> Partition {
    let mut labels: Vec<usize> = (0..count).collect();
    for (i, j) in links {
        let kept = labels[i];
        let lost = labels[j];
        if kept != lost {
            labels.iter_mut().filter(|label| **label == lost).for_each(|label| *label = kept);
        }
    }
    of_labels(&labels)
}

/// Moves tasks and merges groups while the evidence improves. One stray link joins two whole
/// groups, and no one λ suits groups of unequal spread, so the path alone may miss the best.
pub(super) fn improved(
    mut groups: Partition,
    distances: &Array2<f64>,
    evidence: &mut Evidence,
) -> (Partition, f64) {
    let count = distances.nrows();
    let mut score = evidence.score(&groups);
    loop {
        let before = score;
        // Each task moves alone, and then with its group if it is the first there.
        for (task, alone) in
            [true, false].into_iter().flat_map(|alone| (0..count).map(move |task| (task, alone)))
        {
            let mut labels = vec![0; count];
            groups
                .iter()
                .enumerate()
                .for_each(|(label, group)| group.iter().for_each(|&task| labels[task] = label));
            let own = &groups[labels[task]];
            if !alone && own[0] != task {
                continue;
            }
            let moving = if alone { vec![task] } else { own.clone() };
            let distance = |label: &usize| {
                let pairs = groups[*label]
                    .iter()
                    .flat_map(|&i| moving.iter().map(move |&j| distances[(i, j)]));
                pairs.sum::<f64>() / groups[*label].len() as f64
            };
            let mut others: Vec<_> = (0..groups.len())
                .filter(|&label| label != labels[task])
                .map(|label| (distance(&label), label))
                .collect();
            others.sort_by(|a, b| a.0.total_cmp(&b.0));
            for label in others.into_iter().take(NEIGHBOURS).map(|other| other.1).chain([count]) {
                moving.iter().for_each(|&task| labels[task] = label);
                let candidate = of_labels(&labels);
                let found = evidence.score(&candidate);
                if found < score - 1e-6 {
                    (groups, score) = (candidate, found);
                }
            }
        }
        if score == before {
            return (groups, score);
        }
    }
}
