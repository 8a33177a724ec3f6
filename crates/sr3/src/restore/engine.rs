//! An image problem as a step of the solvers' loop: which iteration it takes, and its certificate.

use sr3_ops::linalg::Kernels;
use sr3_solve::internal::{Assessment, Evidence, Monitor, Outcome, Pace, Step, relative};
use sr3_solve::{Certificate, Method};

use super::dual::Dual;
use super::layout::Band;
use super::measure::{Pair, Sums};
use super::observation::Observation;
use super::primal::Primal;
use super::shrinkage::Shrinkage;
use crate::Error;

/// The iterations between two tests of whether the momentum points uphill.
const LOOK_BACK: usize = 8;

/// What is minimised beside the data term, and how.
#[derive(Clone, Copy)]
pub(super) struct Model<'p> {
    pub shrinkage: Shrinkage<'p>,
    pub kappa: f64,
    pub method: Method,
}

impl Model<'_> {
    pub fn at(self, lambda: f64) -> Self {
        Self { shrinkage: Shrinkage { lambda, ..self.shrinkage }, ..self }
    }
}

pub(super) struct Engine<'p> {
    pub data: Observation,
    shrinkage: Shrinkage<'p>,
    kappa: f64,
    state: State,
    bands: Vec<Band>,
    /// The objective at w = 0.
    at_zero: f64,
    /// Whether a gap is measured against the objective itself, rather than that at w = 0.
    pub is_strict: bool,
    steps: usize,
    /// The assessment of the current point, if it has been made.
    standing: Option<Assessment>,
    /// Whether the flat image did better at that assessment.
    is_flat: bool,
}

enum State {
    Dual(Dual),
    Descent(Box<Primal>),
    Admm(Box<Primal>),
}

impl<'p> Engine<'p> {
    pub fn new(mut data: Observation, Model { shrinkage, kappa, method }: Model<'p>) -> Self {
        // The multiplier is about λ long, and a gradient about a tenth of the image's spread.
        let spread = (data.btb / data.known() as f64).sqrt() / data.gain.abs();
        let rho = if shrinkage.is_l1 {
            10.0 * shrinkage.lambda / spread
        } else {
            0.1 * data.gain.powi(2)
        };
        let is_auto = method == Method::Auto && shrinkage.penalty.is_convex();
        let mut at_zero = 0.5 * data.btb;
        let state = if is_auto && kappa.is_infinite() && shrinkage.is_l1 && data.is_identity() {
            State::Dual(Dual::new(&data.b))
        } else {
            let mut primal = Box::new(Primal::new(&mut data, kappa));
            if kappa.is_finite() && data.is_diagonal {
                at_zero =
                    (at_zero - 0.5 * f64::dot(&primal.x, &primal.right_side)).max(1e-8 * at_zero);
            }
            // Algorithm 4 moves w by λ/κ at a time, so it crawls where that is far below a gradient.
            if method == Method::Admm || kappa.is_infinite() || (is_auto && kappa > 10.0 * rho) {
                primal.start_admm(&mut data, rho.min(kappa));
                State::Admm(primal)
            } else {
                State::Descent(primal)
            }
        };
        let bands = data.layout.bands();
        Self {
            data,
            shrinkage,
            kappa,
            state,
            bands,
            at_zero,
            is_strict: false,
            steps: 0,
            standing: None,
            is_flat: false,
        }
    }

    /// Whether the certificate is a duality gap.
    pub fn has_gap(&self) -> bool {
        self.shrinkage.is_l1 && self.data.is_diagonal && self.shrinkage.lambda > 0.0
    }

    /// A strict tolerance that leaves the objective within about 1e-5 of its minimum. The dual
    /// method's gap is tight. Any other is set by the one worst pixel, and so exceeds the true error
    /// the more, the more pixels there are.
    pub fn default_tol(&self) -> f64 {
        let (for_each_sample, least, most) = match self.state {
            State::Dual(_) => (1e-11, 1e-7, 1e-5),
            _ if self.has_gap() => (1e-8, 1e-5, 4e-3),
            _ => (1e-8, 2e-6, 2e-4),
        };
        (for_each_sample * self.data.layout.len() as f64).clamp(least, most)
    }

    fn is_dual(&self) -> bool {
        matches!(self.state, State::Dual(_))
    }

    /// Solves at `lambda`, from the answer at the last.
    pub fn solve(
        &mut self,
        lambda: f64,
        monitor: &mut Monitor,
        pace: Pace,
    ) -> Result<Outcome, Error> {
        if lambda != self.shrinkage.lambda {
            let ratio = lambda / std::mem::replace(&mut self.shrinkage.lambda, lambda);
            let p = match &mut self.state {
                State::Dual(dual) => {
                    dual.steps = 0;
                    &mut dual.p
                }
                State::Descent(primal) | State::Admm(primal) => &mut primal.p,
            };
            p.iter_mut().for_each(|p| *p *= ratio);
            self.standing = None;
        }
        Ok(monitor.iterate(self, lambda, pace)?)
    }

    /// The image as of the last assessment, in the order and with the means of the one given.
    pub fn finish(self) -> Vec<f64> {
        let mut x = match self.state {
            State::Dual(Dual { x, .. }) => x,
            State::Descent(primal) | State::Admm(primal) => primal.x,
        };
        if self.is_flat {
            x.fill(0.0);
        }
        self.data.finish(&x)
    }

    /// Ax − b.
    pub fn residual(&mut self) -> Vec<f64> {
        let mut residual = match &self.state {
            State::Dual(Dual { x, .. }) => x.clone(),
            State::Descent(primal) | State::Admm(primal) => primal.x.clone(),
        };
        self.data.residual(&mut residual);
        residual
    }

    /// The mean over pixels of the squared gradient norm.
    pub fn mean_square_gradient(&mut self) -> f64 {
        self.sums().gradient / (self.data.layout.height * self.data.layout.width) as f64
    }

    fn sums(&mut self) -> Sums {
        let pair = match &self.state {
            State::Dual(Dual { x, p, .. }) => Pair { x, anchor: x, p, weight: 0.0 },
            State::Descent(primal) | State::Admm(primal) => {
                Pair { x: &primal.x, anchor: &primal.anchor, p: &primal.p, weight: primal.weight }
            }
        };
        Sums::of(self.data.layout, pair, self.shrinkage, self.kappa, &mut self.bands)
    }

    fn evaluate(&mut self) -> Assessment {
        let mut sums = self.sums();
        let btb = self.data.btb;
        let (mut misfit, mut gap) = match &mut self.state {
            State::Dual(dual) => {
                let [misfit, left] =
                    dual.distances(self.data.layout, &self.data.b, &mut self.bands);
                (0.5 * misfit, 0.5 * left + sums.penalty - sums.pairing)
            }
            State::Descent(primal) | State::Admm(primal) => {
                let misfit = primal.misfit(&mut self.data, sums.pairing);
                (misfit, sums.gap(misfit, self.shrinkage.lambda, self.kappa))
            }
        };
        // A huge λ magnifies the least unevenness, so the flat image is a candidate of its own.
        self.is_flat = self.is_dual() && misfit + sums.penalty > 0.5 * btb;
        if self.is_flat {
            gap -= misfit + sums.penalty - 0.5 * btb;
            (misfit, sums.penalty) = (0.5 * btb, 0.0);
        }
        let objective = misfit + sums.penalty;
        let certificate = match &self.state {
            State::Descent(primal) | State::Admm(primal) if !self.has_gap() => {
                let floor = 1e-10 * btb * self.data.gain.powi(2);
                let square = relative(sums.drift + primal.residual, sums.multiplier.max(floor));
                Certificate::Stationarity(square.sqrt())
            }
            _ if self.is_strict => {
                Certificate::DualityGap(relative(gap, objective.min(self.at_zero).max(1e-9 * btb)))
            }
            _ => Certificate::DualityGap(relative(gap, self.at_zero)),
        };
        Assessment { objective, certificate }
    }

    /// Sets ADMM's ρ from the sizes of the multiplier and of the gradient, which it must weigh
    /// against each other. It is reviewed ever more seldom, so that it settles.
    fn review(&mut self) {
        let Sums { multiplier, gradient, .. } = self.sums();
        let multiple = if self.data.is_diagonal { 2.0 } else { 5.0 };
        let rho = multiple * (multiplier / gradient).sqrt();
        if let (State::Admm(primal), true) = (&mut self.state, rho.is_normal()) {
            primal.set_rho(
                &self.data,
                rho.clamp(0.1 * primal.weight, 10.0 * primal.weight).min(self.kappa),
            );
        }
    }
}

impl Step for Engine<'_> {
    fn advance(&mut self, beta: f64, _: f64) -> bool {
        self.steps += 1;
        let looks_back = beta > 0.0 && self.steps.is_multiple_of(LOOK_BACK);
        let is_due = self.steps.is_multiple_of(8 << (self.steps / 64).min(24)) || self.steps == 4;
        if is_due && matches!(self.state, State::Admm(_)) {
            self.review();
        }
        let before = self.standing.take();
        let Self { data, shrinkage, bands, .. } = self;
        let uphill = match &mut self.state {
            State::Dual(dual) => {
                dual.advance(data.layout, &data.b, *shrinkage, bands);
                false
            }
            State::Admm(primal) => {
                primal.split(data, *shrinkage, self.kappa, bands);
                false
            }
            State::Descent(primal) => {
                primal.descend(data, *shrinkage, beta, bands);
                looks_back && primal.points_uphill()
            }
        };
        if self.shrinkage.penalty.is_convex() {
            return uphill;
        }
        let after = self.assess().0;
        let is_worse =
            beta > 0.0 && before.is_some_and(|before| after.objective > before.objective);
        if let (State::Descent(primal), true) = (&mut self.state, is_worse) {
            primal.retreat();
            self.standing = before;
        }
        uphill || is_worse
    }

    fn assess(&mut self) -> (Assessment, Evidence) {
        let assessment = self.standing.unwrap_or_else(|| self.evaluate());
        (*self.standing.insert(assessment), Evidence::Exact)
    }
}
