//! The regression problems that are measured.

use std::path::PathBuf;

use anyhow::Result;
use ndarray::{Array1, Array2, Axis};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::ops::linalg::Kernels;
use sr3_io::Table;

/// A seeded source of random numbers.
pub struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.random_range(0..end)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        rand_distr::Poisson::new(mean).map_or(0.0, |law| self.0.sample(law))
    }

    pub fn sign(&mut self) -> f64 {
        self.normal().signum()
    }

    pub fn uniform(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.random())
    }

    /// A random matrix with orthonormal columns.
    pub fn orthonormal(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        let (q, _) = f64::qr(faer::Mat::from_fn(rows, columns, |_, _| self.normal()).as_ref());
        Array2::from_shape_fn((rows, columns), |(i, j)| q[(i, j)])
    }

    /// `a` seen through noise of this deviation, with `count` coefficients of ±`size`.
    pub fn observe(&mut self, a: Array2<f64>, count: usize, size: f64, noise: f64) -> Design {
        let mut strong = self.permutation(a.ncols());
        strong.truncate(count);
        let mut b = Array1::from_shape_simple_fn(a.nrows(), || noise * self.normal());
        strong.iter().for_each(|&j| b.scaled_add(size * self.sign(), &a.column(j)));
        Design { a, b: b.to_vec(), strong }
    }

    /// The paper's test of efficiency: 600 × 500, with singular values evenly from `least` to `most`.
    pub fn conditioned(&mut self, least: f64, most: f64) -> Design {
        let left = self.orthonormal(600, 500) * Array1::linspace(least, most, 500);
        let a = left.dot(&self.orthonormal(500, 500).t());
        self.observe(a, 20, 2.0, 0.1)
    }

    pub fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        order.shuffle(&mut self.0);
        order
    }

    /// Gaussian columns, each with this `correlation` to the one before.
    pub fn correlated(&mut self, rows: usize, columns: usize, correlation: f64) -> Array2<f64> {
        let mut a = self.gaussian(rows, columns);
        let fresh = (1.0 - correlation * correlation).sqrt();
        a.accumulate_axis_inplace(Axis(1), |before, entry| {
            *entry = correlation * before + fresh * *entry
        });
        a
    }

    pub fn gaussian(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.normal())
    }
}

/// Gaussian columns with AR(1) correlation, and effects in random places.
#[derive(Clone, Copy)]
pub struct Recipe {
    pub rows: usize,
    pub columns: usize,
    pub correlation: f64,
    pub noise: f64,
    /// How many coefficients are ±2.
    pub strong: usize,
    /// How many more are Gaussian, and their deviation.
    pub weak: (usize, f64),
}

pub struct Design {
    pub a: Array2<f64>,
    pub b: Vec<f64>,
    /// The columns with a large coefficient.
    pub strong: Vec<usize>,
}

impl Recipe {
    pub const fn sparse(
        rows: usize,
        columns: usize,
        correlation: f64,
        noise: f64,
        strong: usize,
    ) -> Self {
        Self { rows, columns, correlation, noise, strong, weak: (0, 0.0) }
    }

    pub const fn with_weak(self, count: usize, deviation: f64) -> Self {
        Self { weak: (count, deviation), ..self }
    }

    pub fn draw(self, seed: u64) -> Design {
        let mut draws = Draws::new(seed);
        let a = draws.correlated(self.rows, self.columns, self.correlation);
        let mut order = draws.permutation(self.columns);
        let mut truth = Array1::zeros(self.columns);
        for (k, &j) in order.iter().take(self.strong + self.weak.0).enumerate() {
            truth[j] =
                if k < self.strong { 2.0 * draws.sign() } else { self.weak.1 * draws.normal() };
        }
        order.truncate(self.strong);
        let b = a.dot(&truth).iter().map(|signal| signal + self.noise * draws.normal()).collect();
        Design { a, b, strong: order }
    }
}

/// A file in the folder of real data that `SR3_DATA` names, if it is there.
pub fn real_data(name: &str) -> Option<PathBuf> {
    Some(PathBuf::from(std::env::var_os("SR3_DATA")?).join(name)).filter(|path| path.exists())
}

/// `riboflavin.csv` with standardised columns and a centred target.
pub fn riboflavin() -> Result<Option<Design>> {
    let Some(path) = real_data("riboflavin.csv") else {
        eprintln!("skipping riboflavin.csv: SR3_DATA does not name a folder that holds it");
        return Ok(None);
    };
    let table = Table::read(&path)?;
    let target = table.find("y")?;
    let mut a =
        table.select(&(0..table.names().len()).filter(|&j| j != target).collect::<Vec<_>>())?;
    for mut column in a.columns_mut() {
        let mean = column.mean().unwrap_or(0.0);
        let deviation = column.std(0.0);
        column.mapv_inplace(|value| (value - mean) / deviation);
    }
    let b = Array1::from(table.column(target)?);
    Ok(Some(Design { a, b: (&b - b.mean().unwrap_or(0.0)).to_vec(), strong: Vec::new() }))
}
