//! The sample table: one equation of the Lorenz system among the monomials of degree 1 to 4.

use std::fmt::Write;

use crate::designs::Draws;

pub const PATH: &str = "crates/sr3-cli/samples/lorenz.csv";
const ROWS: usize = 200;
const NOISE: f64 = 0.5;

type State = [f64; 3];

fn velocity([x, y, z]: State) -> State {
    [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z]
}

fn runge_kutta(state: State, dt: f64) -> State {
    let ahead = |slope: State, dt: f64| velocity(std::array::from_fn(|i| state[i] + dt * slope[i]));
    let k1 = velocity(state);
    let k2 = ahead(k1, dt / 2.0);
    let k3 = ahead(k2, dt / 2.0);
    let k4 = ahead(k3, dt);
    std::array::from_fn(|i| state[i] + dt / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]))
}

/// The table as CSV: dy/dt with noise, then each monomial.
pub fn lorenz() -> String {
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
    let mut state = [-8.0, 8.0, 27.0];
    for _ in 0..ROWS {
        state = (0..20).fold(state, |state, _| runge_kutta(state, 0.005));
        let _ = write!(text, "{:.3}", velocity(state)[1] + NOISE * draws.normal());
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
