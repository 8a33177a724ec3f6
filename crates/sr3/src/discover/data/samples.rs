//! The trajectories as the estimate needs them.

use faer::Mat;
use rayon::prelude::*;
use sr3_ops::linalg::norm_squared;

use super::noise::{Noise, Readings, of_rounding};
use super::stencil::Stencil;
use super::trajectory::Trajectory;
use crate::Error;
use crate::discover::constants::{LEAST_NOISE, LONG_STEP, LONGEST_SEGMENT, WINDOW};
use crate::statistics::median;

/// Consecutive samples, which share no window with any others.
pub struct Segment {
    /// The index of its trajectory, and of each of its samples there.
    pub trajectory: usize,
    pub samples: Vec<usize>,
    /// A column for each state, each input and the time. A missing cell has been interpolated.
    pub values: Mat<f64>,
    /// The noise variance of each cell of the states and the inputs.
    pub variances: Mat<f64>,
    pub stencil: Stencil,
}

/// What is known of one state or input as a whole.
#[derive(Clone, Copy)]
pub struct Summary {
    pub mean: f64,
    pub deviation: f64,
    /// The deviation of its noise.
    pub noise: f64,
    /// The root mean square of its derivative, as the stencil gives it from the noisy samples.
    pub speed: f64,
}

pub struct Samples {
    pub segments: Vec<Segment>,
    /// The states, and then the inputs.
    pub summaries: Vec<Summary>,
    pub states: usize,
    /// The samples in all segments.
    pub count: usize,
    /// The cells of states that were missing there.
    pub missing: usize,
    /// The median time between two samples.
    pub step: f64,
}

impl Segment {
    pub fn times(&self) -> &[f64] {
        self.values.col_as_slice(self.values.ncols() - 1)
    }

    pub fn windows(&self) -> usize {
        self.samples.len() + 1 - WINDOW
    }

    /// The segments of a trajectory. A sample is left out if it lacks its time, an input or every state.
    fn all_of(index: usize, trajectory: &Trajectory, states: usize) -> Vec<Self> {
        let times = trajectory.times();
        let values = trajectory.values();
        let is_usable = |&k: &usize| {
            let is_known = |j: usize| !values[(k, j)].is_nan();
            !times[k].is_nan()
                && (0..states).any(is_known)
                && (states..values.ncols()).all(is_known)
        };
        let usable = Vec::from_iter((0..times.len()).filter(is_usable));
        let steps = Vec::from_iter(usable.windows(2).map(|pair| times[pair[1]] - times[pair[0]]));
        let mut is_long = (0..steps.len()).map(|k| {
            let around = &steps[k.saturating_sub(WINDOW)..steps.len().min(k + WINDOW + 1)];
            let others = around.iter().sum::<f64>() - steps[k];
            steps[k] * (around.len() - 1) as f64 > LONG_STEP * others
        });
        let runs = usable.chunk_by(|_, _| is_long.next() == Some(false));
        let pieces = runs
            .flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(LONGEST_SEGMENT))));
        let segment = |samples: &[usize]| {
            let cell = |k: usize, j| *values.get((samples[k], j)).unwrap_or(&times[samples[k]]);
            let cells = Mat::from_fn(samples.len(), values.ncols() + 1, cell);
            Self {
                trajectory: index,
                samples: samples.to_vec(),
                variances: Mat::zeros(samples.len(), values.ncols()),
                stencil: Stencil::new(cells.col_as_slice(values.ncols())),
                values: cells,
            }
        };
        pieces.filter(|piece| piece.len() >= WINDOW).map(segment).collect()
    }

    fn readings(&self, variable: usize) -> Readings {
        let cells = self.times().iter().zip(self.values.col_as_slice(variable));
        let (times, values) = cells.filter(|(_, value)| !value.is_nan()).unzip();
        Readings { times, values }
    }

    /// Sets the `variances` of a variable's known cells. A missing one gets a straight line's value, and
    /// the variance of the whole variable, so that the model and not the line decides it.
    fn complete(&mut self, variable: usize, known: &Readings, variances: &[f64], whole: &Summary) {
        let mut passed = 0;
        for k in 0..self.samples.len() {
            if !self.values[(k, variable)].is_nan() {
                self.variances[(k, variable)] = variances[passed];
                passed += 1;
                continue;
            }
            self.variances[(k, variable)] = whole.deviation.powi(2);
            let near = passed.saturating_sub(1)..known.times.len().min(passed + 1);
            self.values[(k, variable)] = match (&known.times[near.clone()], &known.values[near]) {
                ([start, end], [from, to]) => {
                    from + (to - from) * (self.times()[k] - start) / (end - start)
                }
                (_, [nearest]) => *nearest,
                _ => whole.mean,
            };
        }
    }
}

impl Samples {
    /// The columns have these `names`, and the first so many are `states`.
    pub fn new(
        trajectories: &[Trajectory],
        names: &[String],
        states: usize,
    ) -> Result<Self, Error> {
        let mut segments = Vec::new();
        for (index, trajectory) in trajectories.iter().enumerate() {
            trajectory.check(names, (trajectories.len() > 1).then_some(index))?;
            segments.extend(Segment::all_of(index, trajectory, states));
        }
        if segments.is_empty() {
            return Err(Error::Data(format!(
                "too few samples: no trajectory has {WINDOW} in a row with a time, a state and every input"
            )));
        }
        let count = segments.iter().map(|segment| segment.samples.len()).sum();
        let measured =
            names.par_iter().enumerate().map(|(j, name)| measure(&segments, j, name, j < states));
        let measured: Vec<_> = measured.collect();

        let mut summaries = Vec::new();
        let mut missing = 0;
        for (j, measured) in measured.into_iter().enumerate() {
            let Measured { readings, variances, mut summary } = measured?;
            let mut squares = 0.0;
            for ((segment, known), variances) in segments.iter_mut().zip(&readings).zip(&variances)
            {
                missing += segment.samples.len() - known.values.len();
                segment.complete(j, known, variances, &summary);
                squares +=
                    norm_squared(&segment.stencil.difference.sums(segment.values.col_as_slice(j)));
            }
            summary.speed = (squares / windows_in(&segments) as f64).sqrt();
            summaries.push(summary);
        }
        let steps = segments.iter().flat_map(|it| it.times().windows(2)).map(|it| it[1] - it[0]);
        let step = median(&mut Vec::from_iter(steps));
        // Nine digits take off what subtraction has added, as to 0.3 − 0.2.
        let step = format!("{step:.8e}").parse().unwrap_or(step);
        Ok(Self { segments, summaries, states, count, missing, step })
    }

    pub fn windows(&self) -> usize {
        windows_in(&self.segments)
    }
}

fn windows_in(segments: &[Segment]) -> usize {
    segments.iter().map(Segment::windows).sum()
}

/// One variable, segment by segment. Its summary still lacks the speed.
struct Measured {
    readings: Vec<Readings>,
    variances: Vec<Vec<f64>>,
    summary: Summary,
}

fn measure(
    segments: &[Segment],
    variable: usize,
    name: &str,
    is_state: bool,
) -> Result<Measured, Error> {
    let refuse = |cause: &str| {
        Err(Error::Data(format!(
            "the {} '{name}' {cause}",
            if is_state { "state" } else { "input" }
        )))
    };
    let readings = Vec::from_iter(segments.iter().map(|segment| segment.readings(variable)));
    if readings.iter().all(|it| it.values.len() < WINDOW) {
        return refuse(&format!("has fewer than {WINDOW} values in every trajectory"));
    }
    let values = || readings.iter().flat_map(|it| &it.values);
    let first = values().next();
    if values().all(|value| Some(value) == first) {
        return refuse("is constant, so nothing can be learnt of it; leave it out");
    }
    if is_state && readings.iter().all(|it| it.values.windows(2).all(|pair| pair[0] == pair[1])) {
        return refuse("is constant within each trajectory; make it an input, or leave it out");
    }
    let count = values().count() as f64;
    let mean = values().sum::<f64>() / count;
    let variance = values().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    let least = variance * LEAST_NOISE.powi(2);
    if !(least.is_normal() && (mean * mean).is_finite()) {
        return refuse("is too large or too small to be squared; give it in other units");
    }
    let rounding = if is_state { of_rounding(&readings) } else { 0.0 };
    let Noise { variances, deviation } = Noise::new(&readings, least.max(rounding));
    let noise = deviation.max(rounding.sqrt());
    Ok(Measured {
        readings,
        variances,
        summary: Summary { mean, deviation: variance.sqrt(), noise, speed: 0.0 },
    })
}
