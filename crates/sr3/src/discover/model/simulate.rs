//! Solving the equations, by the adaptive method of Dormand and Prince.

use std::fmt;
use std::ops::ControlFlow;

use faer::Mat;
use ndarray::{Array2, ArrayView1, aview1};

use super::dynamics::Dynamics;
use crate::Error;
use crate::discover::data::Trajectory;
use crate::discover::terms::Field;
use crate::error::check_memory;
use crate::text::significant;

/// The error allowed in a step, as a share of the largest value that the state has had.
const TOLERANCE: f64 = 1e-10;
/// A step below this share of the time that has passed is lost in rounding.
const SHORTEST_STEP: f64 = 1e-14;
/// The most steps beyond one for each time that is asked for. They take a few seconds.
const MOST_STEPS: usize = 3_000_000;

/// The tableau. Its last row is also the solution, so the last slope of a step is the first of the next.
const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const ROWS: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERRORS: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

/// A solution of the equations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// A row for each time that was reached, and a column for each state.
    pub states: Array2<f64>,
    /// Why later times were not reached.
    pub halt: Option<Halt>,
}

/// Why a solution ends early, with the time at which it does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Halt {
    /// It grows without bound, or leaves the domain of a term.
    BlewUp(f64),
    /// It needs too many steps, as stiff equations do.
    TooManySteps(f64),
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::BlewUp(time) => write!(
                f,
                "the solution blows up at time {}: it grows without bound there, or a term is not defined",
                significant(time, 6)
            ),
            Self::TooManySteps(time) => write!(
                f,
                "the solution stops at time {} after {MOST_STEPS} steps: the equations are stiff there, or it is about to blow up",
                significant(time, 6)
            ),
        }
    }
}

impl Dynamics {
    /// The solution at rising `times`, from `start` at the first of them. A model with inputs needs
    /// samples of them that cover the times, between which they follow a cubic that does not overshoot.
    pub fn simulate(
        &self,
        start: &[f64],
        times: &[f64],
        inputs: Option<&Trajectory>,
    ) -> Result<Simulation, Error> {
        self.simulate_observed(start, times, inputs, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` how much is done, from 0 to 1. If it breaks, the job ends with
    /// [`Error::Cancelled`].
    pub fn simulate_observed(
        &self,
        start: &[f64],
        times: &[f64],
        inputs: Option<&Trajectory>,
        observer: impl Fn(f64) -> ControlFlow<()>,
    ) -> Result<Simulation, Error> {
        /// The steps between two calls of the observer.
        const STEPS_UNOBSERVED: usize = 1024;
        self.check_simulation(start, times, inputs)?;
        let mut stepper = Stepper::new(self, start, times[0], inputs);
        let mut states = Array2::zeros((0, start.len()));
        let mut allowed = MOST_STEPS + times.len() + inputs.map_or(0, |it| it.times().len());
        for &time in times {
            while stepper.time < time {
                if allowed.is_multiple_of(STEPS_UNOBSERVED)
                    && observer(states.nrows() as f64 / times.len() as f64).is_break()
                {
                    return Err(Error::Cancelled);
                }
                allowed -= 1;
                let halt = match stepper.step_towards(time) {
                    _ if allowed == 0 => Halt::TooManySteps,
                    ControlFlow::Break(()) => Halt::BlewUp,
                    ControlFlow::Continue(()) => continue,
                };
                return Ok(Simulation { states, halt: Some(halt(stepper.time)) });
            }
            states.push_row(aview1(&stepper.state)).expect("a row has every state");
        }
        Ok(Simulation { states, halt: None })
    }

    fn check_simulation(
        &self,
        start: &[f64],
        times: &[f64],
        inputs: Option<&Trajectory>,
    ) -> Result<(), Error> {
        let states = self.states();
        if start.len() != states.len() || start.iter().any(|value| !value.is_finite()) {
            let names = states.join(", ");
            return Err(Error::Setting(format!(
                "the start must have a finite value for each of {names}, but is {start:?}"
            )));
        }
        let rises = times.iter().all(|time| time.is_finite()) && times.is_sorted();
        let (Some(first), Some(last), true) = (times.first(), times.last(), rises) else {
            return Err(Error::Setting(
                "there must be times to simulate, and they must be finite and rise".into(),
            ));
        };
        check_memory(2.0 * (times.len() * states.len()) as f64, || {
            format!("simulating {} times", times.len())
        })?;
        let names = self.inputs();
        let inputs = match inputs {
            None if names.is_empty() => return Ok(()),
            None => {
                return Err(Error::Setting(format!(
                    "the model needs its inputs: {}",
                    names.join(", ")
                )));
            }
            Some(_) if names.is_empty() => {
                return Err(Error::Setting("the model has no inputs".into()));
            }
            Some(inputs) => inputs,
        };
        inputs.check(names, None)?;
        let known = inputs.times();
        let has_gap =
            |&k: &usize| known[k].is_nan() || inputs.values().row(k).iter().any(|it| it.is_nan());
        if let Some(k) = (0..known.len()).find(has_gap) {
            return Err(Error::Data(format!(
                "{}: an input or its time is missing",
                inputs.place(k, None)
            )));
        }
        // Times that were summed from steps may pass the end by rounding.
        let slack = 1e-8 * (last - first);
        match known {
            [from, .., to] if *from <= first + slack && *to >= last - slack => Ok(()),
            [from, .., to] => Err(Error::Data(format!(
                "the inputs run from time {from} to {to}, but are needed from {first} to {last}"
            ))),
            _ => Err(Error::Data("the inputs need at least two samples".into())),
        }
    }
}

struct Stepper<'a> {
    field: Field<'a>,
    inputs: Option<&'a Trajectory>,
    first_time: f64,
    time: f64,
    state: Vec<f64>,
    /// The largest modulus that each state has had.
    sizes: Vec<f64>,
    /// The length of the next step.
    step: f64,
    /// One point, and the slopes of each stage.
    point: Mat<f64>,
    slopes: [Mat<f64>; 7],
}

impl<'a> Stepper<'a> {
    fn new(model: &'a Dynamics, start: &[f64], time: f64, inputs: Option<&'a Trajectory>) -> Self {
        let mut own = Self {
            field: model.field(),
            inputs,
            first_time: time,
            time,
            state: start.to_vec(),
            sizes: start.iter().map(|value| value.abs()).collect(),
            step: model.step,
            point: Mat::from_fn(1, model.variables.names.len(), |_, j| {
                *start.get(j).unwrap_or(&0.0)
            }),
            slopes: std::array::from_fn(|_| Mat::zeros(1, start.len())),
        };
        own.evaluate(0, time);
        own
    }

    /// Takes the slopes of a `stage` at the states in `point`.
    fn evaluate(&mut self, stage: usize, time: f64) {
        let states = self.state.len();
        if let Some(inputs) = self.inputs {
            for (j, values) in inputs.values().columns().into_iter().enumerate() {
                self.point[(0, states + j)] = interpolate(inputs.times(), values, time);
            }
        }
        let last = self.point.ncols() - 1;
        self.point[(0, last)] = time;
        self.field.evaluate(&self.point, &mut self.slopes[stage], &mut [0.0]);
    }

    /// Tries one step, which ends at `target` at the latest. Breaks if no step is short enough.
    fn step_towards(&mut self, target: f64) -> ControlFlow<()> {
        // A step never passes a sample of the inputs, so that it cannot miss a pulse.
        let known = self.inputs.map_or(&[][..], Trajectory::times);
        let next = known.get(known.partition_point(|&time| time <= self.time));
        let end = (self.time + self.step).min(target).min(*next.unwrap_or(&target));
        let step = end - self.time;
        let combined = |slopes: &[Mat<f64>], weights: &[f64], i: usize| {
            step * weights
                .iter()
                .zip(slopes)
                .map(|(weight, slope)| weight * slope[(0, i)])
                .sum::<f64>()
        };
        for (stage, (node, weights)) in NODES.iter().zip(ROWS).enumerate() {
            for (i, value) in self.state.iter().enumerate() {
                self.point[(0, i)] = value + combined(&self.slopes, weights, i);
            }
            self.evaluate(stage + 1, self.time + node * step);
        }
        // A state that is still near 0 is measured by the others, a millionfold more strictly.
        let size = |i: usize| self.sizes[i].max(self.point[(0, i)].abs());
        let least = (0..self.state.len()).map(size).fold(f64::MIN_POSITIVE, f64::max) * 1e-6;
        let share = |i: usize| (combined(&self.slopes, &ERRORS, i) / size(i).max(least)).powi(2);
        let error = (0..self.state.len()).map(share).sum::<f64>().sqrt() / TOLERANCE;
        // The usual controller. `max` turns NaN into the largest cut.
        let factor = f64::max(0.9 * error.powf(-0.2), 0.2).min(5.0);
        if error <= 1.0 && self.point.is_all_finite() {
            self.time = end;
            for (i, (value, size)) in self.state.iter_mut().zip(&mut self.sizes).enumerate() {
                *value = self.point[(0, i)];
                *size = size.max(value.abs());
            }
            self.slopes.swap(0, 6);
            // A step that was cut short says nothing against a longer one.
            self.step = (step * factor).max(if factor >= 1.0 { self.step } else { 0.0 });
        } else {
            self.step = step * factor.min(0.9);
        }
        let is_lost = self.step <= SHORTEST_STEP * (self.time - self.first_time)
            || self.time + self.step == self.time;
        if is_lost { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The monotone cubic of Steffen (1990) through at least two samples.
fn interpolate(times: &[f64], values: ArrayView1<f64>, time: f64) -> f64 {
    let width = |k: usize| times[k + 1] - times[k];
    let secant = |k: usize| (values[k + 1] - values[k]) / width(k);
    let slope = |k: usize| {
        let [before, after] = [k.saturating_sub(1), k.min(times.len() - 2)];
        let [left, right] = [secant(before), secant(after)];
        let parabola =
            (left * width(after) + right * width(before)) / (width(before) + width(after));
        (left.signum() + right.signum()) * left.abs().min(right.abs()).min(0.5 * parabola.abs())
    };
    let k = times.partition_point(|&known| known <= time).clamp(1, times.len() - 1) - 1;
    let s = (time - times[k]) / width(k);
    let bend = (1.0 - s) * (slope(k) - secant(k)) - s * (slope(k + 1) - secant(k));
    values[k] + width(k) * s * (secant(k) + (1.0 - s) * bend)
}
