//! The cross-validated curves, with the fit of all rows at any of their points.

use sr3_solve::PathPoint;

use super::constants::{BLENDS, TIE};
use super::context::GridPath;
use super::cross_validation::{CrossValidation, Validated};
use super::scores::{Curve, Score};
use super::stopping::first_near_minimum;
use crate::Error;
use crate::regression::solver::Penalised;

/// A point on the curves.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub curve: usize,
    pub index: usize,
}

/// The fit at a place, with this share of its refit.
#[derive(Clone, Copy)]
pub(super) struct Relaxed {
    pub place: Place,
    pub blend: f64,
    pub score: Score,
}

pub(super) struct Curves<'p> {
    problem: &'p Penalised<'p>,
    pub validation: CrossValidation<'p>,
    pub validated: Vec<Validated>,
    /// For each curve, the path of all rows, once it is needed.
    paths: Vec<Option<GridPath<'p>>>,
}

impl<'p> Curves<'p> {
    pub fn new(
        problem: &'p Penalised<'p>,
        validation: CrossValidation<'p>,
        validated: Vec<Validated>,
    ) -> Self {
        Self { problem, validation, paths: validated.iter().map(|_| None).collect(), validated }
    }

    pub fn push(&mut self, validated: Validated) {
        self.validated.push(validated);
        self.paths.push(None);
    }

    /// Where a refit does best, if there is any.
    pub fn best_refitted(&self) -> Option<Place> {
        self.best_of(&Vec::from_iter(self.validated.iter().map(|each| &each.curve.refitted[..])))
    }

    /// Where w itself does best on the first `count` curves, within the limit on terms.
    pub fn best_shrunken(&mut self, count: usize) -> Result<Place, Error> {
        let lengths = (0..count).map(|curve| self.allowed_length(curve));
        let lengths = lengths.collect::<Result<Vec<_>, _>>()?;
        let curves =
            self.validated.iter().zip(lengths).map(|(each, len)| &each.curve.shrunken[..len]);
        let settings = self.validation.context.spec.settings;
        self.best_of(&Vec::from_iter(curves)).ok_or_else(|| match settings.max_terms {
            Some(_) => {
                Error::Setting(format!("the penalty {} never gives so few terms", settings.penalty))
            }
            None => sr3_solve::Error::Overflow.into(),
        })
    }

    /// The best blend at each point of the first curve, within the limit on terms.
    pub fn relaxed(&mut self) -> Result<Vec<Relaxed>, Error> {
        let len = self.allowed_length(0)?;
        let Validated { curve, blends, .. } = &self.validated[0];
        let best_at = |index: usize| {
            let at = |(blend, score)| Relaxed { place: Place { curve: 0, index }, blend, score };
            let others =
                BLENDS.into_iter().zip(blends[index]).chain([(1.0, curve.refitted[index])]).map(at);
            others.fold(at((0.0, curve.shrunken[index])), |best, other| {
                if other.score.error < best.score.error * (1.0 - TIE) { other } else { best }
            })
        };
        Ok((0..len).map(best_at).filter(|fit| fit.score.error.is_finite()).collect())
    }

    /// The least error on `curves`, or with the one-standard-error rule the first point of that
    /// curve that comes close to it. A tie goes to the earlier curve, and so to the larger κ.
    fn best_of(&self, curves: &[&[Score]]) -> Option<Place> {
        let minima = (curves.iter().enumerate())
            .filter_map(|(curve, scores)| Some((curve, scores[first_near_minimum(scores, 0.0)?])));
        let (curve, least) =
            minima.reduce(|a, b| if b.1.error < a.1.error * (1.0 - TIE) { b } else { a })?;
        let one_se = self.validation.context.spec.settings.one_se;
        let allowance = if one_se { least.standard_error } else { TIE * least.error };
        let index =
            curves[curve].iter().position(|score| score.error <= least.error + allowance)?;
        Some(Place { curve, index })
    }

    /// How much of a curve comes before the path of all rows passes the limit on terms.
    fn allowed_length(&mut self, curve: usize) -> Result<usize, Error> {
        let len = self.validated[curve].curve.ratios.len();
        let Some(limit) = self.validation.context.spec.settings.max_terms else { return Ok(len) };
        for index in 0..len {
            if self.point(Place { curve, index })?.support.len() > limit {
                return Ok(index);
            }
        }
        Ok(len)
    }

    /// The mean number of terms in the folds.
    pub fn mean_size(&self, Place { curve, index }: Place) -> f64 {
        let folds = &self.validated[curve].points;
        folds.iter().map(|fold| fold[index].support.len() as f64).sum::<f64>() / folds.len() as f64
    }

    pub fn curve(&self, place: Place) -> &Curve {
        &self.validated[place.curve].curve
    }

    /// The path of all rows at the κ of a curve.
    pub fn path(&mut self, curve: usize) -> Result<&mut GridPath<'p>, Error> {
        let context = self.validation.context;
        Ok(match &mut self.paths[curve] {
            Some(path) => path,
            vacant => {
                let route = context.route(self.validated[curve].curve.kappa);
                vacant.insert(context.path(self.problem, route)?)
            }
        })
    }

    /// The fit of all rows at a place.
    pub fn point(&mut self, Place { curve, index }: Place) -> Result<&PathPoint, Error> {
        self.path(curve)?.point(index)
    }
}
