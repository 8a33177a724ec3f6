//! From the data to the training sets, whitened if the noise is correlated.

use super::design::{
    Correlation, Data, Design, Designs, FoldAssignment, FoldMoments, Layout, Matrix, Sample,
    Standardisation, Whitening,
};
use super::family::Family;
use super::select::{Fold, Noise, estimate_whitening};
use super::solver::Training;
use super::spec::Settings;
use crate::Error;

/// Whitening needs the Gram matrix, which for wide data is worth forming up to so many features.
const MOST_WIDE_WHITENED: usize = 2000;

/// The folds that `settings` ask for.
pub fn fold_assignment(settings: &Settings) -> FoldAssignment {
    match settings.strength {
        Some(_) => FoldAssignment::none(),
        None => FoldAssignment::new(settings.folds, settings.seed),
    }
}

/// The training sets of all rows and of each fold.
pub struct TrainingSets<'a> {
    pub whole: Training,
    pub folds: Vec<Fold>,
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
        data: Data<'a>,
        assignment: FoldAssignment,
    ) -> Result<Self, Error> {
        let are_counts = settings.are_counts != Some(false) && data.has_whole_weights();
        let how = Standardisation {
            centres: settings.intercept,
            scales: settings.standardize,
            counts: are_counts,
        };
        let may_whiten = data.is_dependent()
            && family.is_least_squares()
            && settings.chooses_terms()
            && settings.trim == 0.0
            && !assignment.is_none();
        let summed =
            may_whiten.then(|| summed_for_whitening(data, &assignment)).transpose()?.flatten();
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
        let layout = Layout {
            standardisation: how,
            assignment,
            needs_rows: !family.is_least_squares(),
            is_stratified: family.has_classes(),
            whitening,
        };
        let Designs { whole, folds } = Designs::new(moments.map_or(data, Data::Moments), layout)?;
        let training = |design| Training::new(design, data, family, settings.intercept);
        let total_weight = whole.weight_sum;
        let fold = |(design, held_out)| Fold::new(training(design), held_out, family, total_weight);
        Ok(Self {
            whole: training(whole),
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

/// The sums of dependent rows that are in memory, if those can be whitened.
fn summed_for_whitening(
    data: Data,
    assignment: &FoldAssignment,
) -> Result<Option<FoldMoments>, Error> {
    let Data::Rows(rows) = data else { return Ok(None) };
    rows.check_has_weight()?;
    let is_narrow =
        matches!(rows.x, Matrix::Dense(x) if x.ncols() <= x.nrows().max(MOST_WIDE_WHITENED));
    let has_whole_bins = rows.partition.is_none_or(|it| it.has_few_bins()) && rows.stay_together();
    (is_narrow && has_whole_bins)
        .then(|| FoldMoments::of(&rows, assignment.clone(), true))
        .transpose()
}
