//! From the data to the training sets, whitened if the noise is correlated.

use std::sync::Arc;

use rayon::prelude::*;

use super::design::{
    Correlation, Data, Design, Designs, Features, FoldAssignment, FoldMoments, Layout, Matrix,
    RowFolds, Rows, Sample, Shared, Siblings, Standardisation, Whitening,
};
use super::family::{Family, Response, Target};
use super::select::{Fold, Noise, estimate_whitening};
use super::solver::{Likelihood, Training};
use super::spec::Settings;
use crate::Error;
use crate::error::check_memory;
use crate::progress::Observer;

/// Whitening needs the Gram matrix, which for wide or sparse data is worth forming up to so many features.
const MOST_WIDE_WHITENED: usize = 2000;

/// The folds that `settings` ask for.
pub fn fold_assignment(settings: &Settings) -> FoldAssignment {
    match settings.strength {
        Some(_) => FoldAssignment::none(),
        None => FoldAssignment::new(settings.folds, settings.seed),
    }
}

/// What a fit knows of the world around it.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub siblings: Option<&'a Siblings>,
    pub observer: Observer<'a>,
}

impl<'a> Surroundings<'a> {
    /// For a fit that shares nothing.
    pub fn alone(observer: Observer<'a>) -> Self {
        Self { siblings: None, observer }
    }
}

/// The training sets of all rows and of each fold.
pub struct TrainingSets<'a> {
    pub whole: Training<'a>,
    pub folds: Vec<Fold<'a>>,
    pub whitened: Option<Whitened>,
    data: Data<'a>,
    are_counts: bool,
    /// Whether the rows are dependent, and their correlation has not been estimated.
    has_clusters: bool,
}

/// What is left of the rows as they were given.
pub struct Whitened {
    pub raw: Design,
    /// That of the noise in two rows of a group, or in two neighbours of a series.
    pub correlation: f64,
}

impl<'a> TrainingSets<'a> {
    pub fn new(
        settings: &Settings,
        family: &'static dyn Family,
        target: Target<'a>,
        data: Data<'a>,
        assignment: FoldAssignment,
        Surroundings { siblings, observer }: Surroundings,
    ) -> Result<Self, Error> {
        let are_counts = settings.are_counts != Some(false) && data.has_whole_weights();
        let how = Standardisation {
            centres: settings.intercept || (family.compares_rows() && settings.standardize),
            scales: settings.standardize,
            counts: are_counts,
        };
        if !family.is_least_squares() {
            let target = Target { are_counts, ..target };
            let (whole, folds) = under_likelihood(family, target, &data.rows()?, how, assignment)?;
            let has_clusters = data.is_dependent();
            return Ok(Self { whole, folds, whitened: None, data, are_counts, has_clusters });
        }
        let may_whiten = data.is_dependent()
            && settings.chooses_terms()
            && settings.trim == 0.0
            && !assignment.is_none();
        let summed = may_whiten
            .then(|| summed_for_whitening(data, &assignment, observer))
            .transpose()?
            .flatten();
        let moments = match data {
            Data::Moments(moments) => {
                Some(moments).filter(|moments| may_whiten && moments.can_whiten())
            }
            Data::Rows(_) => summed.as_ref(),
        };
        let whitening = moments.and_then(|moments| estimate_whitening(moments, how)).map(|own| {
            let of_weights = if are_counts { 1.0 } else { Sample::of(data).effective_share() };
            Whitening { effective_share: own.effective_share * of_weights, ..own }
        });
        let layout = Layout { standardisation: how, assignment, whitening, siblings, observer };
        let Designs { whole, folds } = match moments {
            Some(moments) => Designs::of_moments(moments, &layout)?,
            None => Designs::new(data, layout)?,
        };
        let total_weight = whole.weight_sum;
        let fold = |(design, held_out)| Fold::of_squares(design, held_out, total_weight);
        Ok(Self {
            whole: Training::least_squares(whole),
            folds: folds.into_iter().map(fold).collect(),
            whitened: moments
                .zip(whitening)
                .map(|(moments, it)| Whitened::new(moments.design(how, None), it)),
            data,
            are_counts,
            has_clusters: data.is_dependent() && moments.is_none(),
        })
    }

    pub fn noise(&self) -> Noise<'a> {
        match self.data {
            _ if self.whitened.is_some() => Noise::White,
            Data::Rows(rows) if self.has_clusters => Noise::Uneven(Sample::in_clusters(rows)),
            Data::Moments(_) if self.has_clusters => Noise::Unknown,
            data => match Sample::of(data) {
                sample if !self.are_counts && sample.has_unequal_weights() => Noise::Uneven(sample),
                sample => Noise::Independent { sample, are_counts: self.are_counts },
            },
        }
    }
}

impl Whitened {
    fn new(raw: Design, whitening: Whitening) -> Self {
        let correlation = match whitening.correlation {
            Correlation::Serial(rho) => rho,
            Correlation::WithinGroups(theta) => {
                1.0 / (1.0 + raw.sample_size as f64 / (theta * raw.weight_sum))
            }
        };
        Self { raw, correlation }
    }
}

/// The training sets of all rows and of each fold, which share one matrix.
fn under_likelihood<'a>(
    family: &'static dyn Family,
    target: Target<'a>,
    data: &Rows<'a>,
    how: Standardisation,
    assignment: FoldAssignment,
) -> Result<(Training<'a>, Vec<Fold<'a>>), Error> {
    /// About how many vectors of linear predictors, and how many of coefficients, a fold holds.
    const VECTORS: f64 = 8.0;
    data.check_has_weight()?;
    let all = Response::new(target, data.y, data.weights);
    let predictors = family.predictors(&target);
    let check = |folds: usize| {
        let (rows, width) = (data.x.nrows(), data.x.ncols());
        let floats = VECTORS * (folds + 1) as f64 * predictors as f64 * (rows + 2 * width) as f64;
        check_memory(floats, || format!("fitting {rows} rows of {width} features in {folds} folds"))
    };
    let strata =
        if family.has_classes() { Some(data.y) } else { target.events.map(|it| it.values) };
    let folds = RowFolds::new(data, assignment, strata, check)?;
    let shared = Arc::new(Shared::new(data, &all.rows, how)?);
    let of = |rows: Vec<usize>| Response { target, y: data.y, weights: data.weights, rows };
    let training = |response: Response<'a>| {
        let weights = Vec::from_iter(response.rows.iter().map(|&i| data.weight(i)));
        let (features, design) =
            Features::new(shared.clone(), &response.rows, &weights, predictors);
        if !design.is_finite() {
            return Err(Error::from(sr3_solve::Error::Overflow));
        }
        let likelihood = Likelihood::new(family, response, features, &design);
        Ok(Training::with_likelihood(design, likelihood))
    };
    let total_weight = all.weight_sum();
    let fold = |k: usize| {
        let split = &folds.splits[k];
        let response = of(folds.members(&split.training));
        family.check_fold(&response)?;
        Ok(Fold::of_likelihood(training(response)?, folds.members(&split.held_out), total_weight))
    };
    let each_fold =
        || (0..folds.splits.len()).into_par_iter().map(fold).collect::<Vec<Result<_, Error>>>();
    let (whole, folds) = rayon::join(|| training(all), each_fold);
    Ok((whole?, folds.into_iter().collect::<Result<_, _>>()?))
}

/// The sums of dependent rows that are in memory, if those can be whitened.
fn summed_for_whitening(
    data: Data,
    assignment: &FoldAssignment,
    observer: Observer,
) -> Result<Option<FoldMoments>, Error> {
    let Data::Rows(rows) = data else { return Ok(None) };
    rows.check_has_weight()?;
    let longer = if let Matrix::Dense(x) = rows.x { x.nrows() } else { 0 };
    let is_narrow = rows.x.ncols() <= longer.max(MOST_WIDE_WHITENED);
    let has_whole_bins = rows.partition.is_none_or(|it| it.has_few_bins()) && rows.stay_together();
    (is_narrow && has_whole_bins)
        .then(|| FoldMoments::of(&rows, assignment.clone(), true, observer))
        .transpose()
}
