//! Accuracy, the area under the ROC curve and Harrell's concordance.

use super::response::Response;

/// Of some weight of rows or of pairs, how much a fit has right.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    right: f64,
    total: f64,
}

impl Tally {
    pub fn share(self) -> Option<f64> {
        (self.total > 0.0).then(|| self.right / self.total)
    }

    fn add(&mut self, other: Self) {
        self.right += other.right;
        self.total += other.total;
    }
}

/// Pairs are formed within a fold, since the fits of two folds differ in their intercepts.
#[derive(Clone, Default)]
pub struct Agreement {
    /// The rows whose likeliest class is their own.
    pub rows: Tally,
    /// For each class, the pairs of a member and another row in which the member is the likelier.
    classes: Vec<Tally>,
    /// The pairs in which the earlier event has the higher hazard.
    pub times: Tally,
}

impl Agreement {
    /// Of so many `classes`. For one row, `score` orders the classes, and for one class it orders the rows.
    pub(super) fn of_classes(
        response: &Response,
        classes: usize,
        score: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut rows = Tally::default();
        for &i in &response.rows {
            let best = (0..classes).reduce(|a, b| if score(i, b) > score(i, a) { b } else { a });
            let total = response.weight(i);
            rows.add(Tally {
                right: total * f64::from(best == Some(response.y[i] as usize)),
                total,
            });
        }
        let against_rest = |class: usize| {
            let (members, others): (Vec<usize>, Vec<usize>) =
                response.rows.iter().partition(|&&i| response.y[i] as usize == class);
            pairs(response, [(&others[..], false), (&members[..], true)], |i| score(i, class))
        };
        Self { rows, classes: (0..classes).map(against_rest).collect(), ..Self::default() }
    }

    /// Of `runs` of rows as [`pairs`] takes them.
    pub(super) fn of_times<'r>(
        response: &Response,
        runs: impl IntoIterator<Item = (&'r [usize], bool)>,
        u: &[f64],
    ) -> Self {
        Self { times: pairs(response, runs, |i| u[i]), ..Self::default() }
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.rows.add(other.rows);
        self.times.add(other.times);
        self.classes.resize(self.classes.len().max(other.classes.len()), Tally::default());
        self.classes.iter_mut().zip(other.classes).for_each(|(own, other)| own.add(other));
        self
    }

    /// The mean over the classes, each against the rest.
    pub fn auc(&self) -> Option<f64> {
        let areas: Vec<f64> = self.classes.iter().filter_map(|tally| tally.share()).collect();
        (!areas.is_empty()).then(|| areas.iter().sum::<f64>() / areas.len() as f64)
    }
}

/// Each row of a run that is marked should `score` above all rows of the earlier `runs`, and a tie counts
/// half. A Fenwick tree over the ranks of the scores counts all pairs in O(m log m).
fn pairs<'r>(
    response: &Response,
    runs: impl IntoIterator<Item = (&'r [usize], bool)>,
    score: impl Fn(usize) -> f64,
) -> Tally {
    let mut sorted: Vec<f64> = response.rows.iter().map(|&i| score(i)).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |i: usize| {
        let own = score(i);
        sorted.partition_point(|&other| other < own)
    };
    let mut tree = vec![0.0; sorted.len() + 1];
    let weight_below = |tree: &[f64], rank: usize| {
        let nodes =
            std::iter::successors(Some(rank), |&node| (node > 0).then(|| node & (node - 1)));
        nodes.map(|node| tree[node]).sum::<f64>()
    };
    let mut tally = Tally::default();
    for (rows, is_marked) in runs {
        let earlier = weight_below(&tree, sorted.len());
        for &i in rows.iter().filter(|_| is_marked) {
            let rank = rank(i);
            let beaten = weight_below(&tree, rank).midpoint(weight_below(&tree, rank + 1));
            let weight = response.weight(i);
            tally.add(Tally { right: weight * beaten, total: weight * earlier });
        }
        for &i in rows {
            let mut node = rank(i) + 1;
            while node < tree.len() {
                tree[node] += response.weight(i);
                node += node & node.wrapping_neg();
            }
        }
    }
    tally
}
