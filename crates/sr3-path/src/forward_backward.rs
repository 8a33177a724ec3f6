//! sGMC at one λ, by forward-backward splitting on its saddle problem (Selesnick, 2017).

use sr3_solve::internal::Whitened;
use sr3_solve::prox::{L1, Separable};
use sr3_solve::{Certificate, Error, Problem, Status};

use crate::Trace;

/// The saddle point of sGMC at one λ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Saddle {
    /// The coefficients.
    pub x: Vec<f64>,
    /// The minimiser inside the penalty.
    pub z: Vec<f64>,
    /// The largest move of the last iteration, in the units of the correlations and as a share of
    /// λmax. It is zero only at a saddle point.
    pub certificate: Certificate,
    /// Why the solver stopped.
    pub status: Status,
    /// The iterations taken.
    pub iterations: usize,
}

pub(crate) fn solve(settings: &Trace, problem: &Problem, lambda: f64) -> Result<Saddle, Error> {
    let mut data = Whitened::new(problem, settings.kappa)?;
    let rho = settings.rho;
    let scale = data.q.iter().fold(f64::MIN_POSITIVE, |top, q| q.abs().max(top));
    // The forward map is cocoercive, with half this bound on the step as its constant.
    let step = 1.9 / (data.norm() * (rho / (1.0 - rho)).max(1.0)).max(1e-150);
    let floor = if settings.positive { 0.0 } else { f64::NEG_INFINITY };
    let [mut x, mut z, mut at_x, mut at_z] = [(); 4].map(|()| vec![0.0; problem.unknowns()]);
    let mut iterations = 0;
    loop {
        data.correlate(&x, &mut at_x);
        data.correlate(&z, &mut at_z);
        let mut longest = 0.0f64;
        let mut advance = |w: &mut f64, c: f64| {
            let next = L1.prox_at(0, (*w + step * c).max(floor), lambda, step);
            longest = longest.max((next - std::mem::replace(w, next)).abs());
        };
        for j in 0..x.len() {
            advance(&mut x[j], (1.0 - rho) * at_x[j] + rho * at_z[j]);
            advance(&mut z[j], rho * (at_z[j] - at_x[j]));
        }
        iterations += 1;
        let certificate = Certificate::Stationarity(longest / step / scale);
        let status = match certificate.value() <= settings.tol {
            true => Status::Converged,
            false if iterations >= settings.max_iter => Status::IterationLimit,
            false => continue,
        };
        return Ok(Saddle { x, z, certificate, status, iterations });
    }
}
