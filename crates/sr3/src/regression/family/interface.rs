//! What the layers above may ask of a loss.

use crate::Error;

/// The targets of some rows, and how often each row counts.
#[derive(Clone, Copy)]
pub struct Response<'a> {
    pub y: &'a [f64],
    /// None if every row counts once.
    pub weights: Option<&'a [f64]>,
}

impl Response<'_> {
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// The index and the target of each row that has any weight.
    pub fn used(&self) -> impl Iterator<Item = (usize, f64)> {
        self.y.iter().copied().enumerate().filter(|&(row, _)| self.weight(row) > 0.0)
    }

    /// Whether some rows have weight, and all of those have this target.
    pub fn is_always(&self, value: f64) -> bool {
        self.used().next().is_some() && self.used().all(|(_, y)| y == value)
    }
}

/// A target of two classes as 0 and 1, with the values that those stand for.
pub struct Classes {
    pub y: Vec<f64>,
    pub values: [f64; 2],
}

/// A loss's derivatives in the linear predictor of one row, for each unit of the row's weight.
#[derive(Clone, Copy)]
pub struct Derivatives {
    /// The negative gradient, which under a canonical link is the target less its mean.
    pub residual: f64,
    /// The diagonal entry of the Hessian.
    pub curvature: f64,
}

/// A loss, as a function of the linear predictors `u` of all rows at once. It need not be a sum
/// over the rows.
pub trait Family: Sync {
    /// Its name on the command line and in a model file.
    fn name(&self) -> &'static str;

    /// Whether it is ½‖u − b‖², which needs no Newton steps and can be fitted from moments.
    fn is_least_squares(&self) -> bool {
        false
    }

    /// Whether the target is classes. Those are spread evenly over the folds, and none is an outlier.
    fn has_classes(&self) -> bool {
        false
    }

    /// Checks that the target, which has this `name` and is finite, is one that the loss can take.
    /// If it is classes, they are returned as the other methods need them.
    fn check_target(&self, _response: Response, _name: &str) -> Result<Option<Classes>, Error> {
        Ok(None)
    }

    /// The same for the b of an objective that is solved as it is written.
    fn check_b(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(b.to_vec())
    }

    /// Why the best intercept is infinite, if it is, as it is with a single class.
    fn degeneracy(&self, _response: Response, _name: &str) -> Option<String> {
        None
    }

    /// The variance of the noise as a multiple of the variance that the loss assumes, given a fit's
    /// deviance for each residual degree of freedom.
    fn dispersion(&self, mean_deviance: f64) -> f64 {
        mean_deviance
    }

    /// The value of the loss, as an objective reports it.
    fn value(&self, response: Response, u: &[f64]) -> f64 {
        0.5 * self.deviance(response, u)
    }

    /// Twice the loss above that of a perfect prediction.
    fn deviance(&self, response: Response, u: &[f64]) -> f64;

    /// Each row's part of the deviance, for each unit of its weight.
    fn row_deviances(&self, response: Response, u: &[f64]) -> Vec<f64>;

    /// The derivatives in each row.
    fn derivatives(&self, response: Response, u: &[f64]) -> Vec<Derivatives>;

    /// The constant that is best added to every entry of `u`.
    fn best_intercept(&self, response: Response, u: &[f64]) -> f64;

    /// Turns linear predictors into expected targets.
    fn to_means(&self, u: &mut [f64]);
}
