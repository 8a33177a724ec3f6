//! The signal of each channel over its data, and at order 2 its derivative.

use sr3::Pieces;

use super::found::Found;
use crate::plot::{self, Axis, Panel, Series, Stroke};
use crate::text::counted;

const MOST_CHANNELS: usize = 4;
/// More dots than this would hide the signal.
const MOST_SPIKES: usize = 200;

pub fn panels(found: &Found) -> Vec<Panel> {
    let clock = found.clock();
    let place = |row: usize| clock.map_or(row as f64, |clock| clock.times.values[row]);
    let across = || match clock {
        None => Axis::linear("index"),
        Some(clock) => {
            clock.times.unit.map_or(Axis::linear("time"), |unit| Axis::calendar(unit == "day"))
        }
    };
    let line = |label: &str, values: &[f64], stroke| Series {
        label: Some(label.into()),
        points: plot::outline_at(values, place),
        stroke,
    };
    let panel = |title: String, y, series| Panel {
        title,
        x: across(),
        y: Axis::linear(y),
        series,
        marker: None,
    };

    let mut panels = Vec::new();
    for (c, Pieces { signal, breaks, derivative, spikes, .. }) in
        found.channels.iter().enumerate().take(MOST_CHANNELS)
    {
        let mut series = vec![line("signal", signal, Stroke::Solid(1))];
        if let Some(data) = found.series.map(|series| series.values.column(c)) {
            series.push(line("data", &data.to_vec(), Stroke::Faint));
            let points =
                spikes.iter().take(MOST_SPIKES).map(|&row| (place(row), data[row])).collect();
            series.push(Series { label: Some("spikes".into()), points, stroke: Stroke::Dots });
        }
        let title = format!(
            "{} with {}",
            found.name_of(c).unwrap_or("A signal"),
            counted(breaks.len(), "break")
        );
        panels.push(panel(title, "value", series));
        let rate = if clock.is_some() {
            "change per unit of time"
        } else {
            "change from one sample to the next"
        };
        let derivative =
            derivative.iter().map(|slopes| vec![line("derivative", slopes, Stroke::Solid(0))]);
        panels.extend(derivative.map(|series| panel("Its derivative".into(), rate, series)));
    }
    panels
}
