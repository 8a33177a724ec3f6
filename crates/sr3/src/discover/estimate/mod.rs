//! Estimating the terms, their coefficients and the true states together.
//!
//! The weak form Ay = Bf(x) is linearised about the estimated states x̂, with the model's Jacobian J.
//! Its residual r = Ay − B[f(x̂) + J(y − x̂)] then has the banded covariance
//!
//! C = LΣLᵀ + B diag(q) Bᵀ + diag(δ²), with L = A − BJ,
//!
//! from the noise Σ, a model error q in each equation, and the stencil's truncation error δ. Whitened by
//! C, the choice of terms is an ℓ0 problem of least squares.

mod covariance;
mod inflation;
mod iterate;
mod model_error;
mod prices;
mod round;
mod rounds;
mod screen;
mod search;
mod system;
mod systematic;
mod truncation;
mod weak_form;

pub(super) use iterate::{Estimate, Rival};
pub(super) use round::Estimator;
