//! What is amiss with a fit, or with its data.

use sr3::Fit;
use sr3::regression::Diagnosis;

use crate::output::Outcome;
use crate::text::{self, significant};

/// Says what is amiss with a fit, by the name of its target if there are `several`.
pub fn warn(fit: &Fit, several: bool, outcome: &mut Outcome) {
    let earlier = outcome.remarks.len();
    warn_of_folds(fit, outcome);
    match &fit.tuning {
        _ if !fit.model.support().is_empty() => {}
        None if fit.lambda_max == 0.0 => {
            outcome.warn("no column varies with the target, so no term is chosen")
        }
        None => outcome.warn(text::nothing_left(fit.model.lambda(), fit.lambda_max)),
        Some(_) => {}
    }
    fit.diagnoses.iter().for_each(|&diagnosis| tell(diagnosis, fit, outcome));
    outcome.record(fit.status, fit.certificate);
    for remark in outcome.remarks[earlier..].iter_mut().filter(|_| several) {
        *remark += &format!(" (target '{}')", fit.model.target());
    }
}

pub fn warn_of_folds(fit: &Fit, outcome: &mut Outcome) {
    if let Some(tuning) = fit.tuning.as_ref().filter(|tuning| tuning.unconverged > 0) {
        let solves = text::counted(tuning.unconverged, "solve");
        outcome
            .warn(format!("{solves} inside the folds did not converge; raise --max-iter or --tol"));
    }
}

fn tell(diagnosis: Diagnosis, fit: &Fit, outcome: &mut Outcome) {
    match diagnosis {
        Diagnosis::CorrelatedResiduals(correlation) => outcome.warn(format!(
            "neighbouring rows have correlated residuals ({correlation:.2}), so terms may be false; give --time for a series or --fold-column for groups, unless the table is merely sorted"
        )),
        Diagnosis::SurveyWeights(mean) => outcome.warn(format!(
            "each row counts as {} observations on average, which makes almost any term significant; for survey weights give --weight-kind importance",
            significant(mean, 3)
        )),
        Diagnosis::RowNumber(feature) => outcome.note(format!(
            "column '{}' rises with the row, as a row number does; --ignore leaves it out, and --time makes it the order of a series",
            fit.model.features()[feature]
        )),
        Diagnosis::Separation if fit.model.loss().has_classes() => outcome.warn(
            "the classes can be separated, at least in some rows, so the coefficients' size and the probabilities mean little",
        ),
        Diagnosis::Separation => outcome.warn(
            "the terms predict some rows perfectly, so the likelihood has no maximum and the coefficients' size means little",
        ),
        _ => {}
    }
}
