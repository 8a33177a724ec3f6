//! The samples that are shipped, all simulated.

use std::fmt::Write;

use anyhow::Result;
use ndarray::Array2;
use sr3_io::Image;

use crate::designs::Draws;
use crate::flows::{Flow, noisy};

const ROWS: usize = 200;
const NOISE: f64 = 0.5;

pub fn write() -> Result<()> {
    let folder = crate::root().join("crates/sr3-cli/samples");
    let [sensing, measured] = measurements();
    let texts = [
        ("lorenz.csv", table()),
        ("trajectory.csv", trajectory()),
        ("sensing.csv", sensing),
        ("measured.csv", measured),
        ("sensor.csv", sensor()),
        ("fields.csv", fields()),
        ("exams.csv", exams()),
    ];
    texts.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
    let path = folder.join("shapes.png");
    Ok(std::fs::write(&path, Image::grey(shapes()).encode(&path)?)?)
}

fn joined(values: impl IntoIterator<Item = f64>, decimals: usize) -> String {
    Vec::from_iter(values.into_iter().map(|value| format!("{value:.decimals$}"))).join(",") + "\n"
}

/// A wide A, and the b of four spikes.
fn measurements() -> [String; 2] {
    let mut draws = Draws::new(0);
    let a = draws.gaussian(30, 60).mapv(|entry| (10.0 * entry).round() / 10.0);
    let b = a
        .rows()
        .into_iter()
        .map(|row| 3.0 * row[7] - 2.0 * row[21] + 1.5 * row[38] - row[52] + 0.1 * draws.normal());
    [
        "# Simulated: a Gaussian matrix A\n".to_owned()
            + &String::from_iter(a.rows().into_iter().map(|row| joined(row.to_vec(), 1))),
        "# Simulated: A x + noise of deviation 0.1, with x = 3, -2, 1.5 and -1 at 7, 21, 38 and 52\n".to_owned()
            + &String::from_iter(b.map(|value| joined([value], 3))),
    ]
}

/// Three jumps in correlated noise, with two spikes.
fn sensor() -> String {
    let mut draws = Draws::new(0);
    let mut noise = 0.0;
    let line = |i: usize| {
        noise = 0.5 * noise + 0.25 * draws.normal();
        let level = [4.0, 6.0, 5.0, 7.5][[70, 150, 210].partition_point(|&start| start <= i)];
        let spike = if i == 40 || i == 180 { 4.0 } else { 0.0 };
        format!("{i},{:.2}\n", level + noise + spike)
    };
    "# Simulated: levels of 4, 6, 5 and 7.5 from minutes 0, 70, 150 and 210, AR(0.5) noise, and two spikes\nminute,current\n".to_owned()
        + &String::from_iter((0..300).map(line))
}

/// Nine sites that follow three models.
fn fields() -> String {
    const MODELS: [[f64; 3]; 3] = [[2.0, 0.5, 1.0], [0.5, 2.0, 1.0], [1.0, 1.0, -1.0]];
    const SITES: [usize; 9] = [0, 1, 0, 2, 1, 0, 2, 1, 0];
    let mut draws = Draws::new(0);
    let line = |i: usize| {
        let x = [(); 3].map(|()| (100.0 * draws.normal()).round() / 100.0);
        let mean: f64 = x.iter().zip(MODELS[SITES[i / 8]]).map(|(x, slope)| x * slope).sum();
        let site = char::from(b'A' + (i / 8) as u8);
        format!("{site},{}", joined(x.into_iter().chain([mean + 0.3 * draws.normal()]), 2))
    };
    "# Simulated: sites A, C, F and I share a model, as do B, E and H, and D and G\nsite,rain,sun,lime,yield\n".to_owned()
        + &String::from_iter((0..72).map(line))
}

/// Marks that come from two abilities, with gaps.
fn exams() -> String {
    const LOADINGS: [[f64; 2]; 8] = [
        [15.0, 2.0],
        [14.0, 4.0],
        [12.0, 6.0],
        [9.0, 8.0],
        [6.0, 10.0],
        [3.0, 13.0],
        [1.0, 14.0],
        [2.0, 12.0],
    ];
    let mut draws = Draws::new(0);
    let line = |i: usize| {
        let abilities = [draws.normal(), draws.normal()];
        let marks = LOADINGS.map(|[first, second]| {
            let mark = 62.0 + first * abilities[0] + second * abilities[1] + 4.0 * draws.normal();
            if draws.chance(0.15) {
                String::new()
            } else {
                format!("{:.0}", mark.clamp(0.0, 100.0))
            }
        });
        format!("p{i},{}\n", marks.join(","))
    };
    "# Simulated: marks from two abilities, with noise of deviation 4 and 15% missing\npupil,maths,physics,chemistry,biology,geography,history,english,french\n".to_owned()
        + &String::from_iter((0..120).map(line))
}

/// A disc, a bar and a ramp, with noise of deviation 20.
fn shapes() -> Array2<f64> {
    let mut draws = Draws::new(0);
    Array2::from_shape_fn((128, 128), |(i, j)| {
        let (y, x) = (i as f64, j as f64);
        let clean = match (i, j) {
            _ if (y - 45.0).hypot(x - 48.0) < 28.0 => 200.0,
            (85..110, 20..110) => 50.0,
            (20..70, 92..104) => 60.0,
            _ => 100.0 + 0.4 * x,
        };
        clean + 20.0 * draws.normal()
    })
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
