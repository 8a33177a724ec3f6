//! The samples that are shipped, both from the Lorenz system.

use std::fmt::Write;

use anyhow::Result;

use crate::designs::Draws;
use crate::flows::{Flow, noisy};

const ROWS: usize = 200;
const NOISE: f64 = 0.5;

pub fn write() -> Result<()> {
    let folder = crate::root().join("crates/sr3-cli/samples");
    std::fs::write(folder.join("lorenz.csv"), table())?;
    Ok(std::fs::write(folder.join("trajectory.csv"), trajectory())?)
}

/// The states in time, as CSV.
fn trajectory() -> String {
    const SAMPLES: usize = 500;
    let flow = Flow { dt: 0.02, ..Flow::lorenz() };
    let states = noisy(&flow.solution(SAMPLES, 20), 0.1, &mut Draws::new(0));
    let mut text = String::from(
        "# Simulated: the Lorenz system, with noise of a tenth of each state's deviation\nt,x,y,z\n",
    );
    for (time, row) in flow.times(SAMPLES).iter().zip(states.rows()) {
        let _ = writeln!(text, "{time:.2},{:.2},{:.2},{:.2}", row[0], row[1], row[2]);
    }
    text
}

/// As CSV: dy/dt with noise, and then each monomial of degree 1 to 4.
fn table() -> String {
    let powers: Vec<[i32; 3]> = (1..=4)
        .flat_map(|degree| {
            (0..=degree).flat_map(move |rest| (0..=rest).map(move |c| [degree - rest, rest - c, c]))
        })
        .collect();
    let name =
        |powers: &[i32; 3]| {
            let factors = ["x", "y", "z"].iter().zip(powers).filter(|factor| *factor.1 > 0);
            let factors = factors.map(|(symbol, &power)| {
                if power == 1 { symbol.to_string() } else { format!("{symbol}^{power}") }
            });
            factors.collect::<Vec<_>>().join("*")
        };
    let mut text = format!(
        "# Simulated: the Lorenz system, with dy = 28 x - y - x*z + noise of deviation {NOISE}\n"
    );
    let _ = writeln!(text, "dy,{}", powers.iter().map(name).collect::<Vec<_>>().join(","));

    let mut draws = Draws::new(0);
    let flow = Flow { dt: 0.1, ..Flow::lorenz() };
    for state in flow.solution(ROWS + 1, 20).rows().into_iter().skip(1) {
        let _ = write!(text, "{:.3}", flow.velocity(&state.to_owned())[1] + NOISE * draws.normal());
        for powers in &powers {
            let value: f64 =
                state.iter().zip(powers).map(|(value, &power)| value.powi(power)).product();
            let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
            let _ = write!(text, ",{rounded}");
        }
        text.push('\n');
    }
    text
}
