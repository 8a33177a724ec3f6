//! What the layers above may ask of a loss.

use super::agreement::Agreement;
use super::expansion::Expansion;
use super::response::{Response, Target};
use crate::Error;

/// A loss, as a function of the linear predictors `u` of all rows at once.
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

    /// Whether it is a partial likelihood of times and events. That only compares rows with each other,
    /// so it has no intercept, and no row has a loss of its own.
    fn compares_rows(&self) -> bool {
        false
    }

    /// Whether it needs the [scale](Target::scale) of the noise.
    fn needs_scale(&self) -> bool {
        false
    }

    /// Whether some data is fitted ever better as coefficients grow, as classes are that can be separated.
    fn may_be_unbounded(&self) -> bool {
        true
    }

    /// How many linear predictors a row has. Adding one number to all of several changes nothing.
    fn predictors(&self, _target: &Target) -> usize {
        1
    }

    /// Checks that the target, which is finite, is one that the loss can take.
    fn check_target(&self, _response: &Response) -> Result<(), Error> {
        Ok(())
    }

    /// The b of an objective that is solved as it is written, as a target.
    fn read_b(&self, b: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(b.to_vec())
    }

    /// Why there is nothing to fit, if there is not, as with a single class.
    fn degeneracy(&self, _response: &Response) -> Option<String> {
        None
    }

    /// Checks that a fold can be trained on these rows.
    fn check_fold(&self, _training: &Response) -> Result<(), Error> {
        Ok(())
    }

    /// Puts the rows in the order that the methods below need.
    fn arrange(&self, _response: &mut Response) {}

    /// The variance of the noise as a multiple of what the loss assumes, given how much more the
    /// gradient varies than the Hessian says.
    fn dispersion(&self, observed: f64) -> f64 {
        observed
    }

    /// The value of the loss, as an objective reports it.
    fn value(&self, response: &Response, u: &[f64]) -> f64 {
        0.5 * self.deviance(response, u)
    }

    /// Twice the loss above that of a perfect prediction.
    fn deviance(&self, response: &Response, u: &[f64]) -> f64 {
        let rows = response.rows.iter();
        rows.map(|&i| response.weight(i) * self.deviance_of_row(response, u, i)).sum()
    }

    /// One row's part of the deviance, for each unit of its weight; NaN if it has none.
    fn deviance_of_row(&self, response: &Response, u: &[f64], row: usize) -> f64;

    fn expand(&self, response: &Response, u: &[f64]) -> Expansion;

    /// The constant that is best added to each linear predictor.
    fn best_intercepts(&self, response: &Response, u: &[f64]) -> Vec<f64>;

    /// Each row's part of the negative gradient in the coefficient of `column`, unless that is just its
    /// entry times its residual.
    fn scores(&self, _response: &Response, _u: &[f64], _column: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Turns the linear predictors of one row into its expected targets.
    fn to_means(&self, u: &mut [f64]);

    /// How well `u` tells the classes apart, or orders the times.
    fn agreement(&self, _response: &Response, _u: &[f64]) -> Agreement {
        Agreement::default()
    }
}
