//! A loss to second order in the linear predictors.

/// The share of its negative gradient below which no row's curvature falls. A row that is predicted very
/// badly has almost none, and would ask Newton's method for a leap.
pub const LEAST_SHARE: f64 = 1e-3;

/// Every entry is weighted, and is zero in a row that does not count.
pub struct Expansion {
    pub deviance: f64,
    /// The negative gradient, which under a canonical link is the target less its mean.
    pub residuals: Vec<f64>,
    pub curvature: Curvature,
}

/// The Hessian.
pub struct Curvature {
    pub diagonal: Vec<f64>,
    pub coupling: Coupling,
}

/// The Hessian beside its diagonal.
pub enum Coupling {
    None,
    /// Between two predictors of one row, it is minus the product of their `factors`.
    WithinRows {
        factors: Vec<f64>,
        rows: usize,
    },
    /// It is known by the product of the whole Hessian with a vector.
    BetweenRows(Box<Product>),
}

type Product = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

impl Curvature {
    /// The Hessian times `v`.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        let own = self.diagonal.iter().zip(v).map(|(curvature, v)| curvature * v);
        match &self.coupling {
            Coupling::None => own.collect(),
            Coupling::BetweenRows(product) => product(v),
            Coupling::WithinRows { factors, rows } => {
                let mut sums = vec![0.0; *rows];
                for (factors, v) in factors.chunks_exact(*rows).zip(v.chunks_exact(*rows)) {
                    sums.iter_mut()
                        .zip(factors.iter().zip(v))
                        .for_each(|(sum, (f, v))| *sum += f * v);
                }
                let others = factors.iter().zip(v).zip(sums.iter().cycle());
                own.zip(others).map(|(own, ((f, v), sum))| own - f * (sum - f * v)).collect()
            }
        }
    }
}
