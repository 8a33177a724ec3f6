//! Seeded tables with known effects.
#![allow(dead_code)]

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::ndarray::{Array2, Axis, aview1};
use sr3::{Dataset, Error, Fit, Model, Regression};

#[derive(Clone)]
pub struct Table {
    pub x: Array2<f64>,
    pub y: Vec<f64>,
}

impl Table {
    /// AR(1) columns, and y = 3 + x·`effects` + noise.
    pub fn new(rows: usize, effects: &[f64], correlation: f64, noise: f64, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut x = Array2::<f64>::from_shape_simple_fn((rows, effects.len()), || {
            rng.sample(StandardNormal)
        });
        let fresh = (1.0 - correlation * correlation).sqrt();
        x.accumulate_axis_inplace(Axis(1), |before, entry| {
            *entry = correlation * before + fresh * *entry
        });
        let signal = x.dot(&aview1(effects));
        let y = signal
            .iter()
            .map(|signal| 3.0 + signal + noise * rng.sample::<f64, _>(StandardNormal))
            .collect();
        Self { x, y }
    }

    pub fn try_fit(&self, settings: Regression) -> Result<Fit, Error> {
        settings.fit(&Dataset::new(self.x.view(), &self.y)?)
    }

    pub fn fit(&self, settings: Regression) -> Fit {
        self.try_fit(settings).unwrap()
    }

    pub fn path(&self, settings: Regression) -> sr3::regression::TablePath {
        let data = Dataset::new(self.x.view(), &self.y).unwrap();
        let grid = sr3::path::Grid::new();
        settings.path(&data, &grid, |_| std::ops::ControlFlow::Continue(())).unwrap()
    }

    pub fn rows(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let rows: Vec<usize> = rows.into_iter().collect();
        Self { x: self.x.select(Axis(0), &rows), y: rows.iter().map(|&i| self.y[i]).collect() }
    }

    pub fn residuals(&self, model: &Model) -> Vec<f64> {
        model
            .predict(self.x.view())
            .unwrap()
            .iter()
            .zip(&self.y)
            .map(|(fitted, y)| y - fitted)
            .collect()
    }

    pub fn error(&self, model: &Model) -> f64 {
        self.residuals(model).iter().map(|residual| residual * residual).sum::<f64>()
            / self.y.len() as f64
    }
}

/// `len` effects, with ±2 at each of `places`.
pub fn effects(len: usize, places: &[usize]) -> Vec<f64> {
    let mut effects = vec![0.0; len];
    places.iter().enumerate().for_each(|(k, &j)| effects[j] = [2.0, -2.0][k % 2]);
    effects
}

/// The cross-validated lasso, which the default must not lose to.
pub fn lasso() -> Regression {
    Regression::new().kappa(f64::INFINITY).refit(false)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (j, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "entry {j} is {a}, not {b}");
    }
}
