//! States against time, with a panel for each.

use sr3::Discovered;
use sr3::discover::{Dynamics, Trajectory};
use sr3::ndarray::{ArrayView1, ArrayView2, Axis as Along, s};

use crate::output::Outcome;
use crate::plot::{self, Axis, Panel, Series, Stroke};

const MOST_PANELS: usize = 6;
/// So few samples are drawn as dots.
const MOST_DOTS: usize = 100;
/// The model's trajectory is drawn through so many points, however few the samples are.
const POINTS: usize = 2000;

fn line(label: Option<&str>, times: &[f64], values: ArrayView1<f64>, stroke: Stroke) -> Series {
    Series {
        label: label.map(String::from),
        points: plot::outline_at(&values.to_vec(), |k| times[k]),
        stroke,
    }
}

fn panels(
    model: &Dynamics,
    outcome: &mut Outcome,
    series: impl Fn(usize) -> Vec<Series>,
) -> Vec<Panel> {
    if model.states().len() > MOST_PANELS {
        outcome.note(format!("the plot shows the first {MOST_PANELS} states"));
    }
    let panel = |(i, state): (usize, &String)| Panel {
        title: state.clone(),
        x: Axis::linear("time"),
        y: Axis::linear(""),
        series: series(i),
        marker: None,
    };
    model.states().iter().enumerate().take(MOST_PANELS).map(panel).collect()
}

pub fn of_simulation(
    model: &Dynamics,
    times: &[f64],
    states: ArrayView2<f64>,
    outcome: &mut Outcome,
) -> Vec<Panel> {
    panels(model, outcome, |i| vec![line(None, times, states.column(i), Stroke::Solid(0))])
}

/// The first trajectory that was used, with the model's own from the first denoised sample.
pub fn of_discovery(
    found: &Discovered,
    trajectories: &[Trajectory],
    outcome: &mut Outcome,
) -> Vec<Panel> {
    let model = &found.model;
    let count = model.states().len();
    let is_used = |state: &f64| !state.is_nan();
    let first = found.denoised.iter().position(|states| states.iter().any(is_used)).unwrap_or(0);
    if trajectories.len() > 1 {
        outcome.note("the plot shows the first trajectory");
    }
    let used = Vec::from_iter(
        (0..found.denoised[first].nrows()).filter(|&k| is_used(&found.denoised[first][(k, 0)])),
    );
    let denoised = found.denoised[first].select(Along(0), &used);
    let values = trajectories[first].values().select(Along(0), &used);
    let times = Vec::from_iter(used.iter().map(|&k| trajectories[first].times()[k]));

    let span = times[times.len() - 1] - times[0];
    let grid = Vec::from_iter((0..=POINTS).map(|k| times[0] + span * k as f64 / POINTS as f64));
    let inputs = Trajectory::new(times.clone(), values.slice(s![.., count..]).to_owned()).ok();
    let inputs = inputs.filter(|_| !model.inputs().is_empty());
    let own = model.simulate(&denoised.row(0).to_vec(), &grid, inputs.as_ref());
    match &own {
        Ok(own) => {
            own.halt.iter().for_each(|halt| outcome.warn(format!("from the first sample, {halt}")))
        }
        Err(cause) => outcome.warn(format!("the model's own trajectory is not drawn: {cause}")),
    }
    panels(model, outcome, |i| {
        // A trajectory that runs away would flatten the data, so it ends one range beyond it.
        let low = denoised.column(i).fold(f64::INFINITY, |low, &x| low.min(x));
        let high = denoised.column(i).fold(f64::NEG_INFINITY, |high, &x| high.max(x));
        let simulated = own.iter().map(|own| {
            let near = own
                .states
                .column(i)
                .iter()
                .take_while(|&&x| (2.0 * low - high..=2.0 * high - low).contains(&x))
                .count();
            line(
                Some("model, from the start"),
                &grid,
                own.states.slice(s![..near, i]),
                Stroke::Dashed(1),
            )
        });
        let data = if times.len() <= MOST_DOTS { Stroke::Dots } else { Stroke::Faint };
        let measured = [
            line(Some("denoised"), &times, denoised.column(i), Stroke::Solid(0)),
            line(Some("data"), &times, values.column(i), data),
        ];
        simulated.chain(measured).collect()
    })
}
