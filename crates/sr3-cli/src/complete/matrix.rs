//! Completing a matrix or a table that is written out in full.

use std::path::Path;

use serde_json::{Value, json};
use sr3::complete::{Entries, Imputer};
use sr3::lowrank::Error;
use sr3::ndarray::ArrayView2;
use sr3::solve::Scalar;
use sr3::sprs::CsMat;
use sr3_io::{Cell, Gappy, Matrix};

use super::{Job, with_names};
use crate::failure::Failure;
use crate::json;
use crate::options::{Common, listed};
use crate::output::{Outcome, has_extension};
use crate::text::{counted, for_a_terminal, some_of};

/// The most cells that are written for a sparse file.
const MOST_CELLS: usize = 1 << 28;

fn stored<T: Scalar>(a: &CsMat<T>) -> Result<Entries<T>, Error> {
    if a.rows().saturating_mul(a.cols()) > MOST_CELLS {
        return Err(Error::Shape(format!(
            "{} × {} cells are too many to write; use --triplets",
            a.rows(),
            a.cols()
        )));
    }
    Entries::new(a.shape(), a.iter().map(|(&value, (i, j))| (i, j, value)))
}

impl Job<'_> {
    pub(super) fn on_matrix(&mut self) -> Result<(), Failure> {
        let ignored: Vec<&str> = listed(&self.args.ignore).collect();
        let file = self.common.reading().gappy(&self.args.matrix, &ignored)?;
        file.notes().iter().for_each(|note| self.outcome.note(note));
        if let carried @ [_, ..] = &file.carried()[..] {
            self.outcome
                .note(format!("carried along as labels: {}", some_of(carried.iter().cloned(), 8)));
        }
        let real = match &file.matrix {
            Matrix::Real(a) => Entries::from_matrix(a.view()),
            Matrix::SparseReal(a) => stored(a),
            _ if self.args.model.is_some() => {
                return Err(Failure::Usage("--model needs real data, not complex".into()));
            }
            Matrix::Complex(a) => {
                return self.write(&file, Entries::from_matrix(a.view())).map(drop);
            }
            Matrix::SparseComplex(a) => return self.write(&file, stored(a)).map(drop),
        };
        let completed = self.write(&file, real)?;
        if let Some(path) = &self.args.model {
            let imputer = completed.imputer()?;
            let names = file.names().unwrap_or_else(|| imputer.columns().to_vec());
            self.outcome
                .files
                .push((path.clone(), imputer.with_names(names)?.to_json().into_bytes()));
        }
        Ok(())
    }

    fn write<T: Scalar + Cell>(
        &mut self,
        file: &Gappy,
        entries: Result<Entries<T>, Error>,
    ) -> Result<sr3::Completed<T>, Failure> {
        let entries = entries.map_err(|error| self.in_file(error))?;
        let names = file.names();
        let completed = self.complete(entries, |side, index| match &names {
            Some(names) if side == 1 => format!("'{}'", names[index]),
            _ => index.to_string(),
        })?;
        match &self.args.output {
            Some(path) => save(&mut self.outcome, path, file, completed.matrix().view())?,
            None => self.outcome.note("the matrix is not saved; give -o FILE"),
        }
        Ok(completed)
    }
}

fn as_json<T: Scalar>(x: ArrayView2<T>) -> Value {
    x.rows().into_iter().map(|row| json::vector(&row.to_vec())).collect()
}

fn save<T: Scalar + Cell>(
    outcome: &mut Outcome,
    path: &Path,
    file: &Gappy,
    x: ArrayView2<T>,
) -> Result<(), Failure> {
    if has_extension(path, "json") {
        outcome.json["matrix"] = as_json(x);
    }
    if has_extension(path, "json") || has_extension(path, "npy") {
        return outcome.save_table(path, &[], x);
    }
    crate::output::check_is_text(path)?;
    let text = file.to_text(x, if has_extension(path, "tsv") { '\t' } else { ',' })?;
    outcome.files.push((path.into(), text.into_bytes()));
    Ok(())
}

/// Fills in the rows of `data` by a saved model, for `sr3 predict`.
pub fn fill(
    imputer: &Imputer,
    data: &Path,
    output: Option<&Path>,
    common: &Common,
) -> Result<Outcome, Failure> {
    let file = common.reading().gappy_named(data, imputer.columns())?;
    let mut outcome = Outcome::default();
    file.notes().iter().for_each(|note| outcome.note(note));
    let Matrix::Real(rows) = &file.matrix else {
        return Err(Failure::Input(format!(
            "{}: the rows to fill must be dense and real",
            data.display()
        )));
    };
    let name = |side, index: usize| match side {
        0 => index.to_string(),
        _ => format!("'{}'", imputer.columns()[index]),
    };
    let x = imputer
        .fill(rows.view())
        .map_err(|error| Failure::from(with_names(error, name)).within(data.display()))?;
    let blank =
        rows.rows().into_iter().filter(|row| row.iter().all(|value| value.is_nan())).count();
    if blank > 0 {
        outcome.warn(format!("{} with no observation cannot be determined", counted(blank, "row")));
    }
    outcome.json = json!({ "columns": imputer.columns(), "predictions": as_json(x.view()) });
    match output {
        Some(path) => {
            save(&mut outcome, path, &file, x.view())?;
            outcome.report =
                format!("filled {}, written to {}\n", counted(x.nrows(), "row"), path.display());
        }
        None => outcome.report = for_a_terminal(&file.to_text(x.view(), ',')?),
    }
    Ok(outcome)
}
