//! The whitened problem, as the exact paths need it.

use sr3_prox::L1;

use crate::fast::Hessian;
use crate::reduced::Reduced;
use crate::xstep::System;
use crate::{Error, Problem};

/// The largest operator that is whitened, by the smaller of its dimensions.
const LARGEST: usize = 8192;

/// ½wᵀQw − qᵀw + f(0), which is the smooth part of SR3 for C = I with x minimised out.
pub struct Whitened<'p> {
    problem: &'p Problem<'p>,
    kappa: f64,
    /// Q, a few columns at a time.
    pub hessian: Hessian<'p, f64>,
    reduced: Reduced<'p, f64>,
    /// The correlations at zero.
    pub q: Vec<f64>,
    /// The length of the whitened b.
    pub b_norm: f64,
    /// How many times whitening may have magnified the rounding errors in Q.
    pub magnification: f64,
}

impl<'p> Whitened<'p> {
    /// Factors the problem, if κ is finite.
    pub fn new(problem: &'p Problem<'p>, kappa: f64) -> Result<Self, Error> {
        if !problem.c_is_identity() {
            return Err(Error::Unsupported("this path needs C = I"));
        }
        let (mut reduced, factor) = if kappa.is_infinite() {
            (Reduced::classic(problem), None)
        } else if problem.is_stored_densely() || problem.smaller_side() <= LARGEST {
            let (x_step, factor) = System::of(problem, kappa).dense_step()?;
            (Reduced::relaxed(problem, kappa, x_step), Some(factor))
        } else {
            return Err(Error::Unsupported(
                "at a finite κ this path needs A to be dense, or to have at most 8192 rows or columns",
            ));
        };
        // A pivot far below its diagonal entry is what is left of a cancellation.
        let magnification = factor.as_ref().map_or(0.0, |factor| {
            let square = problem.square();
            let loss = |j| (square[(j, j)] + kappa) / factor.lower[(j, j)].powi(2);
            (0..square.nrows()).map(loss).fold(0.0, f64::max)
        });
        let objective = reduced.objective(&L1);
        let mut hessian = Hessian::new(problem, kappa, factor);
        hessian.expect_growth();
        let q = objective.q;
        let b_norm = (2.0 * objective.at_zero).sqrt();
        Ok(Self { problem, kappa, hessian, reduced, q, b_norm, magnification })
    }

    /// Sets `c` to q − Qw.
    pub fn correlate(&mut self, w: &[f64], c: &mut [f64]) {
        self.reduced.correlate(w, c, 0.0);
    }

    /// ‖Q‖, from just above.
    pub fn norm(&self) -> f64 {
        let unwhitened = 1.01 * self.problem.norm_squared();
        unwhitened / (1.0 + unwhitened / self.kappa)
    }

    /// The rows of A, or 1 if they are not known.
    pub fn rows(&self) -> usize {
        self.problem.row_count().unwrap_or(1)
    }

    /// Roughly the multiply-adds of a product with a few vectors.
    pub fn work(&self) -> usize {
        self.problem.work()
    }
}
