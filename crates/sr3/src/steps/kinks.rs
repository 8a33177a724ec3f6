//! Continuous piecewise-linear fits of a series, in time linear in its length.
//!
//! Given its kinks, a fit is a chain of values that are coupled only to their neighbours. So all
//! that lies to one side of a kink is one parabola in the value there, and with those the best
//! change between two kinks is found exactly in one scan.

const SIXTH: f64 = 1.0 / 6.0;

/// a·δ² − 2b·δ, for a change δ in the value at one sample.
#[derive(Clone, Copy, Default)]
struct Parabola {
    a: f64,
    b: f64,
}

/// The residuals r from a line over some samples, as seen from one end at distances 0, 1, ….
#[derive(Clone, Copy, Default)]
struct Run {
    count: f64,
    /// Σr and Σr·distance.
    sum: f64,
    moment: f64,
}

impl Run {
    fn of(residuals: impl Iterator<Item = f64>) -> Self {
        residuals.fold(Self::default(), Self::extended)
    }

    fn extended(self, r: f64) -> Self {
        Self { count: self.count + 1.0, sum: self.sum + r, moment: self.moment + self.count * r }
    }

    /// The cost at the `near` end with these samples added: the parabola, and its weight on the
    /// change at the far end, which is the sample after the last.
    fn join(self, near: Parabola) -> (Parabola, f64) {
        let n = self.count;
        let inverse = self.count.recip();
        let a = near.a + (2.0 * n + 3.0 + inverse) * SIXTH;
        (Parabola { a, b: near.b + self.sum - self.moment * inverse }, (n - inverse) * SIXTH)
    }

    /// Minimises out the near end, which leaves a cost at the far end.
    fn pass(self, near: Parabola) -> Side {
        let (Parabola { a, b }, coupling) = self.join(near);
        let n = self.count;
        let inverse = self.count.recip();
        let give = a.recip();
        let far = Parabola {
            a: (2.0 * n - 3.0 + inverse) * SIXTH - coupling * coupling * give,
            b: self.moment * inverse - coupling * b * give,
        };
        Side { cost: far, gain: b * b * give }
    }
}

/// The cost at a node of the samples to one side of it, and what minimising over those has gained.
#[derive(Clone, Copy)]
struct Side {
    cost: Parabola,
    gain: f64,
}

/// What is gained at a sample with this residual, given both its sides.
fn meet(left: Side, residual: f64, right: Side) -> f64 {
    let slope = left.cost.b + right.cost.b + residual;
    left.gain + right.gain + slope.powi(2) / (left.cost.a + right.cost.a + 1.0)
}

/// A series, and a fit that is linear between `nodes`: its first sample, its kinks and its last.
pub(super) struct Chain<'y> {
    y: &'y [f64],
    pub nodes: Vec<usize>,
    pub fit: Vec<f64>,
}

impl<'y> Chain<'y> {
    /// The least-squares fit with these `kinks`, which do not descend.
    pub fn new(y: &'y [f64], kinks: &[usize]) -> Self {
        let mut nodes = [&[0], kinks, &[y.len() - 1]].concat();
        nodes.dedup();
        let mut chain = Self { y, nodes, fit: y.to_vec() };
        chain.refit();
        chain
    }

    pub fn kinks(&self) -> &[usize] {
        self.nodes.get(1..self.nodes.len() - 1).unwrap_or_default()
    }

    /// The residuals from the chord of the fit, from sample `near` towards `far` and without it.
    fn residuals(&self, near: usize, far: usize) -> impl Iterator<Item = f64> {
        let len = near.abs_diff(far);
        let start = self.fit[near];
        let slope = (self.fit[far] - start) / len as f64;
        (0..len).map(move |k| {
            self.y[if near < far { near + k } else { near - k }] - start - slope * k as f64
        })
    }

    fn run(&self, near: usize, far: usize) -> Run {
        Run::of(self.residuals(near, far))
    }

    /// For each node, the cost of all that lies after it.
    fn costs_after(&self) -> Vec<Parabola> {
        let mut costs = vec![Parabola::default(); self.nodes.len()];
        for k in (1..costs.len()).rev() {
            costs[k - 1] = self.run(self.nodes[k], self.nodes[k - 1]).pass(costs[k]).cost;
        }
        costs
    }

    /// Makes the fit least squares on its nodes, by correcting the values that it has there.
    fn refit(&mut self) {
        let after = self.costs_after();
        let mut change = (after[0].b + self.y[0] - self.fit[0]) / (after[0].a + 1.0);
        let mut values = vec![self.fit[0] + change];
        for (k, pair) in self.nodes.windows(2).enumerate() {
            let (Parabola { a, b }, coupling) = self.run(pair[1], pair[0]).join(after[k + 1]);
            change = (b - coupling * change) / a;
            values.push(self.fit[pair[1]] + change);
        }
        for (pair, ends) in self.nodes.windows(2).zip(values.windows(2)) {
            let slope = (ends[1] - ends[0]) / (pair[1] - pair[0]) as f64;
            (pair[0]..=pair[1]).for_each(|i| self.fit[i] = ends[0] + slope * (i - pair[0]) as f64);
        }
    }

    /// Removes, moves, merges and adds kinks while that lowers the sum of squared residuals plus
    /// `price` for each.
    pub fn improve(&mut self, price: f64) {
        let mut idle = 0;
        let mut scratch = Vec::new();
        for round in 0.. {
            let changes = self.sweep([2, 3, 2, 3, 1][round % 5], round % 2, price, &mut scratch);
            idle = if changes == 0 { idle + 1 } else { 0 };
            if idle == 5 {
                break;
            }
        }
    }

    /// From node `first` on, replaces the kinks inside each `span` of pieces by the best one or by
    /// none, if that gains. Returns how often it did.
    fn sweep(&mut self, span: usize, first: usize, price: f64, scratch: &mut Vec<Side>) -> usize {
        let after = self.costs_after();
        let old = &self.nodes;
        let mut nodes = vec![0];
        let mut before = Parabola::default();
        let mut k = 0;
        let mut changes = 0;
        while k + 1 < old.len() {
            let window = old.get(k..=k + span).filter(|_| k >= first || span == 1);
            let change = window.and_then(|window| {
                self.replacement(window, before, after[k + span], price, scratch)
            });
            changes += usize::from(change.is_some());
            k += if change.is_some() { span } else { 1 };
            for node in change.flatten().into_iter().chain([old[k]]) {
                before = self.run(nodes[nodes.len() - 1], node).pass(before).cost;
                nodes.push(node);
            }
        }
        self.nodes = nodes;
        if changes > 0 {
            self.refit();
        }
        changes
    }

    /// What should replace the nodes inside `window`, if anything should.
    fn replacement(
        &self,
        window: &[usize],
        before: Parabola,
        after: Parabola,
        price: f64,
        from_right: &mut Vec<Side>,
    ) -> Option<Option<usize>> {
        let first = window[0];
        let last = window[window.len() - 1];
        let rss = |near, far| self.residuals(near, far).map(|r| r * r).sum::<f64>();
        let close =
            |passed| meet(passed, self.y[last] - self.fit[last], Side { cost: after, gain: 0.0 });
        let mut passed = Side { cost: before, gain: 0.0 };
        let mut present = price * (window.len() - 2) as f64;
        for pair in window.windows(2) {
            let Side { cost, gain } = self.run(pair[0], pair[1]).pass(passed.cost);
            passed = Side { cost, gain: passed.gain + gain };
            present += rss(pair[0], pair[1]);
        }
        present -= close(passed);

        let mut run = Run::default();
        from_right.clear();
        from_right.extend(self.residuals(last, first).map(|r| {
            run = run.extended(r);
            run.pass(after)
        }));
        let mut run = Run::default();
        let straight = rss(first, last);
        let mut best = (close(self.run(first, last).pass(before)), None);
        for (k, r) in self.residuals(first, last).enumerate() {
            if k > 0 {
                let gain = meet(run.pass(before), r, from_right[last - first - k - 1]) - price;
                best = if gain > best.0 { (gain, Some(first + k)) } else { best };
            }
            run = run.extended(r);
        }
        // Gains far below the price of a kink are not worth another sweep.
        (straight - best.0 < present - 1e-3 * price - 1e-13 * straight)
            .then_some(best.1)
            .filter(|&kink| window[1..window.len() - 1] != *kink.as_slice())
    }
}
