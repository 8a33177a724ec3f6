//! `sr3 predict` with a system of equations.

use std::path::Path;

use serde_json::json;
use sr3::discover::Dynamics;

use crate::failure::Failure;
use crate::json;
use crate::options::Common;
use crate::output::Outcome;
use crate::text::counted;

pub fn predict(
    model: &Dynamics,
    data: &Path,
    output: Option<&Path>,
    is_strict: bool,
    common: &Common,
) -> Result<Outcome, Failure> {
    let table = common.reading_series().table(data)?;
    let mut outcome = Outcome::default();
    table.notes().for_each(|note| outcome.note(note));
    let columns = model.states().iter().chain(model.inputs()).map(|name| table.find(name));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    table.check_numbers(&columns)?;
    let times = model.uses_time().then(|| table.times(table.find(model.time())?)).transpose()?;
    let times = times.as_ref().map(|times| &times.values[..]);
    let derivatives = model.predict(table.select_with_gaps(&columns)?.view(), times)?;

    let lacking = Vec::from_iter(
        (0..table.rows()).filter(|&row| derivatives.row(row).iter().any(|it| it.is_nan())),
    );
    if let Some(first) = lacking.first() {
        let rows = format!(
            "{} with a missing cell or an undefined term; the first is data row {}",
            counted(lacking.len(), "row"),
            first + 1
        );
        if is_strict {
            return Err(table.error(format!("--strict refuses {rows}")).into());
        }
        outcome.warn(format!("not every derivative is known in {rows}"));
    }
    outcome.json =
        json!({ "states": model.states(), "predictions": json::rows(derivatives.view()) });
    let names = Vec::from_iter(model.states().iter().map(|state| format!("{state}'")));
    let done = format!("predicted the derivatives in {}", counted(table.rows(), "row"));
    outcome.print_or_save(output, &names, derivatives.view(), &done)?;
    Ok(outcome)
}
