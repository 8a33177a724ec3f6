//! The settings and the data, checked against each other and in the form that the layers below take.

use super::builder::Regression;
use super::classes::Classes;
use super::dataset::{Dataset, Named};
use crate::Error;
use crate::regression::design::{Data, Normalised, Rows};
use crate::regression::family::{Loss, Response, Target};
use crate::regression::solver::check_feasible;
use crate::regression::spec::Spec;

pub(super) struct Prepared<'d, 'a> {
    /// With the loss and the kind of weights that the data has settled.
    pub regression: Regression,
    dataset: &'d Dataset<'a>,
    /// The target, unless it serves as it is.
    y: Option<Vec<f64>>,
    /// With the logarithm of any exposure.
    offsets: Option<Vec<f64>>,
    pub classes: Vec<String>,
    normalised: Normalised,
}

impl<'d, 'a> Prepared<'d, 'a> {
    pub fn new(regression: &Regression, dataset: &'d Dataset<'a>) -> Result<Self, Error> {
        regression.check()?;
        let mut own = Self {
            regression: regression.clone(),
            dataset,
            y: None,
            offsets: None,
            classes: Vec::new(),
            normalised: Normalised::new(dataset.data(), regression.settings.are_counts)?,
        };
        let loss = regression.loss;
        let family = loss.family();
        if family.compares_rows() != dataset.events.is_some() {
            return Err(Error::Setting(match dataset.events {
                Some(_) => format!("events need the cox loss, not the {loss} loss"),
                None => "the cox loss needs a column of events beside its times".into(),
            }));
        }
        let has_offsets = dataset.offset.is_some() || dataset.exposure.is_some();
        // Plain least squares finds any fault in the target from its sums.
        if family.is_least_squares() && regression.settings.trim == 0.0 && !has_offsets {
            return Ok(own);
        }
        let rows @ Rows { y, weights, .. } = dataset.data().rows()?;
        rows.check_has_weight()?;
        dataset.check_target_is_finite()?;
        let response = Response::new(target_of(dataset), y, weights);
        family.check_target(&response)?;
        own.offsets = has_offsets.then(|| offsets(dataset, &response)).transpose()?;
        if let Some(offsets) = own.offsets.take_if(|_| family.is_least_squares()) {
            own.y = Some(y.iter().zip(offsets).map(|(y, offset)| y - offset).collect());
        }
        if family.has_classes() {
            own.take_classes(&rows, &response)?;
        }
        Ok(own)
    }

    fn take_classes(&mut self, rows: &Rows, response: &Response) -> Result<(), Error> {
        let classes = Classes::of(response, &self.dataset.classes)?;
        let regression = &mut self.regression;
        if classes.names.len() > 2 {
            regression.loss = Loss::Multinomial;
            regression.check()?;
        }
        if regression.loss == Loss::Multinomial && self.offsets.is_some() {
            let cause = "the multinomial loss takes no offset or exposure, since one that all classes share cancels";
            return Err(Error::Setting(cause.into()));
        }
        if regression.is_balanced {
            let weights = classes.balanced(response);
            regression.settings.are_counts = Some(false);
            self.normalised = Normalised::new(
                Data::Rows(Rows { weights: Some(&weights), ..*rows }),
                Some(false),
            )?;
        }
        self.y = Some(classes.y);
        self.classes = classes.names;
        Ok(())
    }

    pub fn data(&self) -> Data<'_> {
        match (self.normalised.apply(self.dataset.data()), &self.y) {
            (Data::Rows(rows), Some(y)) => Data::Rows(Rows { y, ..rows }),
            (data, _) => data,
        }
    }

    pub fn target(&self) -> Target<'_> {
        Target {
            classes: &self.classes,
            offsets: self.offsets.as_deref(),
            ..target_of(self.dataset)
        }
    }

    /// With the constraints of each linear predictor.
    pub fn spec(&self) -> Result<Spec<'_>, Error> {
        let Regression { settings, constraints, loss, .. } = &self.regression;
        let schema = &self.dataset.schema;
        let Spec { settings, constraints } = Spec::new(settings, constraints, schema)?;
        check_feasible(&constraints, schema.features())?;
        Ok(Spec {
            settings,
            constraints: constraints.repeated(loss.family().predictors(&self.target())),
        })
    }
}

fn target_of<'d>(dataset: &'d Dataset) -> Target<'d> {
    Target {
        events: dataset.events.as_ref().map(Named::column),
        row_numbers: dataset.row_numbers,
        ..Target::named(&dataset.target)
    }
}

/// Zero in a row that does not count.
fn offsets(dataset: &Dataset, response: &Response) -> Result<Vec<f64>, Error> {
    let mut offsets = vec![0.0; response.y.len()];
    if let Some(offset) = dataset.offset.as_ref().map(Named::column) {
        response.check(offset, f64::is_finite, "is not finite")?;
        response.rows.iter().for_each(|&i| offsets[i] = offset.values[i]);
    }
    if let Some(exposure) = dataset.exposure.as_ref().map(Named::column) {
        response.check(
            exposure,
            |it| it > 0.0 && it.is_finite(),
            "is not positive and finite, as an exposure must be",
        )?;
        response.rows.iter().for_each(|&i| offsets[i] += exposure.values[i].ln());
    }
    Ok(offsets)
}
