//! What `sr3 steps` tells a person.

use sr3::Pieces;
use sr3::steps::{NoiseProfile, Search};

use super::found::Found;
use crate::output::Outcome;
use crate::text::{self, LISTED, counted, printable, significant, some_of};

/// The most channels whose pieces are listed, and the most spikes.
const MOST_CHANNELS: usize = 4;
const MOST_SPIKES: usize = 10;

impl Found<'_> {
    pub fn remark(&self, outcome: &mut Outcome) {
        for (c, pieces) in self.channels.iter().enumerate() {
            let Some(NoiseProfile { wanders, is_trend, .. }) = pieces.profile else { continue };
            if wanders {
                outcome.warn(format!(
                    "{} wanders like a random walk, so only its largest changes count as breaks, and none is sure; --noise white gives more",
                    self.name_of(c).map_or("the series".into(), |name| format!("'{name}'"))
                ));
            }
            if is_trend {
                outcome.note(
                    "the series is better described by a trend than by levels; try --order 2",
                );
            }
        }
    }

    /// A row as its time, if it has one.
    fn place(&self, row: usize) -> String {
        self.clock().map_or(row.to_string(), |clock| printable(&clock.text(row)))
    }

    pub fn for_people(&self) -> String {
        let Pieces { signal, breaks, lambda, kappa, search, .. } = &self.channels[0];
        let mut report = format!(
            "{}: {} in {}\n",
            printable(&self.name),
            counted(breaks.len(), "break"),
            counted(signal.len(), "sample")
        );
        for (c, pieces) in self.channels.iter().enumerate().take(MOST_CHANNELS) {
            report +=
                &self.name_of(c).map_or("\n".into(), |name| format!("\n{}\n", printable(name)));
            report += &format!("{}\n", self.table(pieces));
            let spikes = some_of(pieces.spikes.iter().map(|&row| self.place(row)), MOST_SPIKES);
            let spikes = (!spikes.is_empty())
                .then(|| ("spikes", format!("{} set aside, at {spikes}", pieces.spikes.len())));
            let weights = text::weights(self.penalty, *lambda, f64::INFINITY, *kappa);
            let search = match *search {
                Search::Solver { certificate, status, iterations, .. } => {
                    ("certificate", text::certificate(status, certificate, iterations))
                }
                Search::Exact => {
                    ("search", "exact: the global minimum, by dynamic programming".into())
                }
                _ => ("search", "local: no break gains by being added, removed or moved".into()),
            };
            let shared =
                [("penalty", weights), search].into_iter().filter(|_| self.channels.len() == 1);
            report +=
                &text::facts([("noise", noise(pieces))].into_iter().chain(spikes).chain(shared));
        }
        if self.channels.len() > MOST_CHANNELS {
            report += &format!(
                "\nand {} (--json lists all)\n",
                counted(self.channels.len() - MOST_CHANNELS, "more channel")
            );
        }
        report
    }

    fn table(&self, Pieces { signal, breaks, derivative, .. }: &Pieces) -> String {
        let unit = self.clock().and_then(|clock| clock.times.unit);
        let slope = unit.map_or("slope".into(), |unit| format!("slope per {unit}"));
        let headings = if derivative.is_some() { ["start", &slope] } else { ["level", "jump"] };
        let mut rows = vec![["from", "to", headings[0], headings[1]].map(String::from)];
        for ends in [&[0], &breaks[..], &[signal.len()]].concat().windows(2).take(LISTED) {
            let first = ends[0];
            let jump = first.checked_sub(1).map(|before| signal[first] - signal[before]);
            let change = derivative.as_ref().map_or(jump, |slopes| Some(slopes[first]));
            let change = change.map_or(String::new(), |change| significant(change, 5));
            rows.push([
                self.place(first),
                self.place(ends[1] - 1),
                significant(signal[first], 5),
                change,
            ]);
        }
        rows.extend(
            (breaks.len() >= LISTED).then(|| ["…", "", "", "(--json lists all)"].map(String::from)),
        );
        text::columns(&rows, [true; 4])
    }
}

fn noise(pieces: &Pieces) -> String {
    let mut parts = vec![significant(pieces.noise, 3)];
    if let Some(NoiseProfile { correlation, range, resolution, wanders, .. }) = pieces.profile {
        parts.extend(
            range
                .map(|range| range.map(|it| significant(it, 2)))
                .map(|[least, most]| format!("from {least} to {most} in different stretches")),
        );
        parts.push(match correlation {
            _ if wanders => "wanders".into(),
            0.0 => "independent from sample to sample".into(),
            _ => format!("correlated from sample to sample, at {correlation:.2}"),
        });
        parts.extend(resolution.map(|step| format!("rounded to {}", significant(step, 3))));
    }
    parts.join("; ")
}
