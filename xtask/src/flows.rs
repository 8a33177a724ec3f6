//! Polynomial systems of differential equations, and samples of their solutions.

use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};

use crate::designs::Draws;

/// The exponent of each state, and a coefficient.
pub type Monomial = (Vec<usize>, f64);

#[derive(Serialize, Deserialize)]
pub struct Flow {
    pub name: String,
    /// The degree of the library to search.
    pub degree: usize,
    /// A hundredth of a period.
    pub dt: f64,
    pub start: Vec<f64>,
    pub equations: Vec<Vec<Monomial>>,
}

/// Builds an equation from the indices of each term's factors.
fn equation(states: usize, terms: &[(&[usize], f64)]) -> Vec<Monomial> {
    let powers = |factors: &[usize]| {
        (0..states).map(|i| factors.iter().filter(|&&j| j == i).count()).collect()
    };
    terms.iter().map(|&(factors, coefficient)| (powers(factors), coefficient)).collect()
}

impl Flow {
    pub fn lorenz() -> Self {
        let equations = vec![
            equation(3, &[(&[0], -10.0), (&[1], 10.0)]),
            equation(3, &[(&[0], 28.0), (&[1], -1.0), (&[0, 2], -1.0)]),
            equation(3, &[(&[2], -8.0 / 3.0), (&[0, 1], 1.0)]),
        ];
        Self {
            name: "Lorenz".into(),
            degree: 3,
            dt: 0.015,
            start: vec![-8.0, 8.0, 27.0],
            equations,
        }
    }

    /// At a forcing of 8.
    pub fn lorenz_96(states: usize, degree: usize) -> Self {
        let of_state = |i: usize| {
            let [before, second, after] =
                [states - 1, states - 2, 1].map(|shift| (i + shift) % states);
            equation(
                states,
                &[(&[], 8.0), (&[i], -1.0), (&[after, before], 1.0), (&[second, before], -1.0)],
            )
        };
        Self {
            name: format!("Lorenz-96, {states} states"),
            degree,
            dt: 0.02,
            start: (0..states).map(|i| 2.0 + 4.0 * ((i * i) as f64).sin()).collect(),
            equations: (0..states).map(of_state).collect(),
        }
    }

    pub fn velocity(&self, state: &Array1<f64>) -> Array1<f64> {
        let term = |(powers, coefficient): &Monomial| {
            state
                .iter()
                .zip(powers)
                .fold(*coefficient, |product, (x, &power)| product * x.powi(power as i32))
        };
        self.equations.iter().map(|terms| terms.iter().map(term).sum()).collect()
    }

    /// So many `samples`, each so many Runge-Kutta `steps` after the last.
    pub fn solution(&self, samples: usize, steps: usize) -> Array2<f64> {
        let h = self.dt / steps as f64;
        let mut state = Array1::from(self.start.clone());
        let mut all = Array2::zeros((samples, state.len()));
        for mut row in all.rows_mut() {
            row.assign(&state);
            for _ in 0..steps {
                let k1 = self.velocity(&state);
                let k2 = self.velocity(&(&state + h / 2.0 * &k1));
                let k3 = self.velocity(&(&state + h / 2.0 * &k2));
                let k4 = self.velocity(&(&state + h * &k3));
                state += &(h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4));
            }
        }
        all
    }

    pub fn times(&self, samples: usize) -> Vec<f64> {
        (0..samples).map(|k| k as f64 * self.dt).collect()
    }
}

/// With Gaussian noise of this `share` of each state's deviation.
pub fn noisy(states: &Array2<f64>, share: f64, draws: &mut Draws) -> Array2<f64> {
    let noise = Array2::from_shape_simple_fn(states.dim(), || share * draws.normal());
    noise * states.std_axis(Axis(0), 0.0) + states
}
