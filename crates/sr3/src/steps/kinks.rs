//! Continuous piecewise-linear fits of a series, in time linear in its length.
//!
//! Given its kinks, a fit is a chain of values that are coupled only to their neighbours. So all
//! that lies to one side of a kink is one parabola in the value there, and with those the best
//! change between two kinks is found exactly in one scan.

use super::track::Track;

/// Each sweep lowers the cost, and few searches need a hundred. This only stops rounding from making a cycle.
const MOST_SWEEPS: usize = 1000;

/// a·δ² − 2b·δ, for a change δ in the value at one sample.
#[derive(Clone, Copy, Default)]
struct Parabola {
    a: f64,
    b: f64,
}

/// A sample, as seen from one end of a line.
#[derive(Clone, Copy)]
struct Sample {
    distance: f64,
    weight: f64,
    residual: f64,
}

/// The weighted sums over some samples of the powers of their distance, and of their residual times those.
#[derive(Clone, Copy, Default)]
struct Run {
    moments: [f64; 3],
    residuals: [f64; 2],
}

/// The cost at a node of the samples to one side of it, and what minimising over those has gained.
#[derive(Clone, Copy, Default)]
struct Side {
    cost: Parabola,
    gain: f64,
}

impl Run {
    fn extended(self, Sample { distance, weight, residual }: Sample) -> Self {
        let Self { moments: [zeroth, first, second], residuals: [sum, moment] } = self;
        let lever = weight * distance;
        Self {
            moments: [zeroth + weight, first + lever, second + lever * distance],
            residuals: [sum + weight * residual, moment + lever * residual],
        }
    }

    /// The cost at the `near` end with these samples added, the cost at the far end, which is a `span` away,
    /// and the weight that couples the two.
    fn join(self, near: Parabola, span: f64) -> (Parabola, Parabola, f64) {
        let inverse = span.recip();
        let first = self.moments[1] * inverse;
        let far =
            Parabola { a: self.moments[2] * inverse * inverse, b: self.residuals[1] * inverse };
        let a = near.a + self.moments[0] - 2.0 * first + far.a;
        (Parabola { a, b: near.b + self.residuals[0] - far.b }, far, first - far.a)
    }

    /// Minimises out the `near` end, which leaves a cost at the far end.
    fn pass(self, near: Side, span: f64) -> Side {
        let (Parabola { a, b }, far, coupling) = self.join(near.cost, span);
        let give = a.recip();
        let cost =
            Parabola { a: far.a - coupling * coupling * give, b: far.b - coupling * b * give };
        Side { cost, gain: near.gain + b * b * give }
    }
}

/// What is gained at a `sample`, given both its sides.
fn meet(left: Side, sample: Sample, right: Side) -> f64 {
    let slope = left.cost.b + right.cost.b + sample.weight * sample.residual;
    left.gain + right.gain + slope.powi(2) / (left.cost.a + right.cost.a + sample.weight)
}

/// One channel, and its fit.
struct Strand<'a> {
    times: &'a [f64],
    track: &'a Track,
    fit: Vec<f64>,
}

/// Channels at the same times, with fits that are linear between `nodes`: the first sample, the kinks and
/// the last.
pub(super) struct Chain<'a> {
    strands: Vec<Strand<'a>>,
    nodes: Vec<usize>,
}

impl Strand<'_> {
    fn span(&self, near: usize, far: usize) -> f64 {
        (self.times[far] - self.times[near]).abs()
    }

    /// The samples from `near` towards `far` and without it, with their residuals from the chord of the fit.
    fn samples(&self, near: usize, far: usize) -> impl Iterator<Item = Sample> {
        let start = self.fit[near];
        let slope = (self.fit[far] - start) / self.span(near, far);
        (0..near.abs_diff(far)).map(move |k| {
            let i = if near < far { near + k } else { near - k };
            let distance = self.span(near, i);
            let residual = self.track.values[i] - start - slope * distance;
            Sample { distance, weight: self.track.weights[i], residual }
        })
    }

    fn node(&self, i: usize) -> Sample {
        Sample {
            distance: 0.0,
            weight: self.track.weights[i],
            residual: self.track.values[i] - self.fit[i],
        }
    }

    fn run(&self, near: usize, far: usize) -> Run {
        self.samples(near, far).fold(Run::default(), Run::extended)
    }

    /// The cost at `far`, given the `side` at `near`.
    fn pass(&self, near: usize, far: usize, side: Side) -> Side {
        self.run(near, far).pass(side, self.span(near, far))
    }

    /// For each node, the cost of all that lies after it.
    fn costs_after(&self, nodes: &[usize]) -> Vec<Side> {
        let mut sides = vec![Side::default(); nodes.len()];
        for k in (1..nodes.len()).rev() {
            sides[k - 1].cost = self.pass(nodes[k], nodes[k - 1], sides[k]).cost;
        }
        sides
    }

    /// Makes the fit least squares on these `nodes`, by correcting the values that it has there.
    fn refit(&mut self, nodes: &[usize]) {
        let after = self.costs_after(nodes);
        let Sample { weight, residual, .. } = self.node(0);
        let mut change = (after[0].cost.b + weight * residual) / (after[0].cost.a + weight);
        let mut values = vec![self.fit[0] + change];
        for (pair, after) in nodes.windows(2).zip(&after[1..]) {
            let (Parabola { a, b }, _, coupling) =
                self.run(pair[1], pair[0]).join(after.cost, self.span(pair[0], pair[1]));
            change = (b - coupling * change) / a;
            values.push(self.fit[pair[1]] + change);
        }
        for (pair, ends) in nodes.windows(2).zip(values.windows(2)) {
            let slope = (ends[1] - ends[0]) / self.span(pair[0], pair[1]);
            (pair[0]..=pair[1]).for_each(|i| self.fit[i] = ends[0] + slope * self.span(pair[0], i));
        }
    }

    /// Adds this channel's share to the `costs` of a `window` of nodes, given the sides beyond its ends.
    fn assess(&self, window: &[usize], [before, after]: [Side; 2], costs: &mut Costs) {
        let first = window[0];
        let last = window[window.len() - 1];
        let rss = |near, far| {
            self.samples(near, far).map(|it| it.weight * it.residual.powi(2)).sum::<f64>()
        };
        let close = |passed| meet(passed, self.node(last), after);
        let passed = window.windows(2).fold(before, |side, pair| self.pass(pair[0], pair[1], side));
        costs.present +=
            window.windows(2).map(|pair| rss(pair[0], pair[1])).sum::<f64>() - close(passed);
        costs.chord += rss(first, last);
        costs.gains[0] += close(self.pass(first, last, before));

        // The side of each sample, from the last but one back to the second.
        let mut run = Run::default();
        costs.from_right.clear();
        for (k, sample) in self.samples(last, first).enumerate() {
            costs.from_right.extend((k > 0).then(|| run.pass(after, sample.distance)));
            run = run.extended(sample);
        }
        let mut run = Run::default();
        for (k, sample) in self.samples(first, last).enumerate() {
            if k > 0 {
                costs.gains[k] += meet(
                    run.pass(before, sample.distance),
                    sample,
                    costs.from_right[last - first - k - 1],
                );
            }
            run = run.extended(sample);
        }
    }
}

/// The costs of the choices in one window, summed over the channels.
#[derive(Default)]
struct Costs {
    /// With its present kinks, and of the chord between its ends.
    present: f64,
    chord: f64,
    /// What is gained on the chord with no kink, and then with one at each inner sample.
    gains: Vec<f64>,
    from_right: Vec<Side>,
}

impl<'a> Chain<'a> {
    /// The weighted least-squares fit with these `kinks`, which do not descend. The `times` rise or fall.
    pub fn new(times: &'a [f64], tracks: &'a [Track], kinks: &[usize]) -> Self {
        let mut nodes = [&[0], kinks, &[times.len() - 1]].concat();
        nodes.dedup();
        let mut strands = Vec::from_iter(tracks.iter().map(|track| Strand {
            times,
            track,
            fit: track.values.clone(),
        }));
        strands.iter_mut().for_each(|strand| strand.refit(&nodes));
        Self { strands, nodes }
    }

    pub fn kinks(&self) -> &[usize] {
        self.nodes.get(1..self.nodes.len() - 1).unwrap_or_default()
    }

    pub fn into_fits(self) -> Vec<Vec<f64>> {
        self.strands.into_iter().map(|strand| strand.fit).collect()
    }

    /// Removes, moves, merges and adds kinks while that lowers the weighted sum of squared residuals plus
    /// `price` for each.
    pub fn improve(&mut self, price: f64) {
        let mut idle = 0;
        let mut costs = Costs::default();
        for round in 0.. {
            let changes = self.sweep([2, 3, 2, 3, 1][round % 5], round % 2, price, &mut costs);
            idle = if changes == 0 { idle + 1 } else { 0 };
            if idle == 5 || round == MOST_SWEEPS {
                break;
            }
        }
    }

    /// From node `first` on, replaces the kinks inside each `span` of pieces by the best one or by
    /// none, if that gains. Returns how often it did.
    fn sweep(&mut self, span: usize, first: usize, price: f64, costs: &mut Costs) -> usize {
        let old = &self.nodes;
        let afters = Vec::from_iter(self.strands.iter().map(|strand| strand.costs_after(old)));
        let mut befores = vec![Side::default(); self.strands.len()];
        let mut nodes = vec![0];
        let mut k = 0;
        let mut changes = 0;
        while k + 1 < old.len() {
            let window = old.get(k..=k + span).filter(|_| k >= first || span == 1);
            let change = window.and_then(|window| {
                costs.start(window, price);
                for ((strand, &before), after) in self.strands.iter().zip(&befores).zip(&afters) {
                    strand.assess(window, [before, after[k + span]], costs);
                }
                costs.replacement(window, price)
            });
            changes += usize::from(change.is_some());
            k += if change.is_some() { span } else { 1 };
            for node in change.flatten().into_iter().chain([old[k]]) {
                for (strand, before) in self.strands.iter().zip(&mut befores) {
                    before.cost = strand.pass(nodes[nodes.len() - 1], node, *before).cost;
                }
                nodes.push(node);
            }
        }
        if changes > 0 {
            self.strands.iter_mut().for_each(|strand| strand.refit(&nodes));
        }
        self.nodes = nodes;
        changes
    }
}

impl Costs {
    fn start(&mut self, window: &[usize], price: f64) {
        self.present = price * (window.len() - 2) as f64;
        self.chord = 0.0;
        self.gains.clear();
        self.gains.resize(window[window.len() - 1] - window[0], -price);
        self.gains[0] = 0.0;
    }

    /// What should replace the nodes inside `window`, if anything should.
    fn replacement(&self, window: &[usize], price: f64) -> Option<Option<usize>> {
        let gains = self.gains.iter().copied().enumerate();
        let (offset, gain) = gains.reduce(|best, it| if it.1 > best.1 { it } else { best })?;
        // Gains far below the price of a kink are not worth another sweep.
        (self.chord - gain < self.present - 1e-3 * price - 1e-13 * self.chord)
            .then_some((offset > 0).then_some(window[0] + offset))
            .filter(|&kink| window[1..window.len() - 1] != *kink.as_slice())
    }
}
