//! Working out each column's decimal mark.

use crate::error::quoted;
use crate::value::{Decimal, Value, evidence};

/// What a column's own cells show.
struct Shown {
    mark: Option<Decimal>,
    /// Whether that says anything of the other columns.
    is_telling: bool,
}

/// Each column's decimal mark: the one that most of its own cells show, or else the one that the
/// whole file agrees on. So 1.234 beside 12,5 is over a thousand, which is added to the `notes`.
pub(super) fn decimals(
    columns: &[Vec<&str>],
    names: &[String],
    separator: u8,
    notes: &mut Vec<String>,
) -> Vec<Option<Decimal>> {
    let shown: Vec<Shown> = columns.iter().map(|cells| Shown::by(cells, separator)).collect();
    let witness = shown.iter().position(|column| column.is_telling);
    let agrees = |mark: &Decimal| shown.iter().all(|own| own.mark.is_none_or(|own| own == *mark));
    let common = witness.and_then(|j| shown[j].mark).filter(agrees);
    let example = |j: usize, mark: char| {
        columns[j].iter().find(|cell| cell.contains(mark) && Value::guess(cell).is_number())
    };
    let doubtful = shown.iter().enumerate().find_map(|(j, own)| match (own.mark, common) {
        (Some(Decimal::Comma), _) if !own.is_telling => Some(format!(
            "{} in column {} is read with a decimal comma; if it is a list, give --categorical",
            quoted(example(j, ',')?),
            quoted(&names[j])
        )),
        (None, Some(Decimal::Comma)) if separator != b';' => Some(format!(
            "{} in column {} is read as thousands, since column {} has decimal commas; --decimal overrules that",
            quoted(example(j, '.')?),
            quoted(&names[j]),
            quoted(&names[witness?])
        )),
        _ => None,
    });
    notes.extend(doubtful);
    shown.iter().map(|own| own.mark.or(common)).collect()
}

impl Shown {
    fn by(cells: &[&str], separator: u8) -> Self {
        let marks = || cells.iter().filter_map(|cell| evidence(cell));
        let commas = marks().filter(|&mark| mark == Decimal::Comma).count();
        let mark = match commas.cmp(&(marks().count() - commas)) {
            std::cmp::Ordering::Less => Some(Decimal::Point),
            std::cmp::Ordering::Equal => None,
            std::cmp::Ordering::Greater => Some(Decimal::Comma),
        };
        // Semicolons come with decimal commas. Without them, "1,2" may be two ticked answers.
        let are_lists = || {
            let with_comma = || cells.iter().filter(|cell| cell.contains(','));
            cells.iter().any(|cell| Value::guess(cell) == Value::Text)
                || with_comma().all(|cell| is_choice_list(cell))
        };
        let is_telling = match mark {
            Some(Decimal::Comma) => separator == b';' || !are_lists(),
            mark => mark.is_some(),
        };
        Self { mark, is_telling }
    }
}

/// Whether `cell` may list answers that are numbered from 1, in rising order.
fn is_choice_list(cell: &str) -> bool {
    let choices = cell
        .split(',')
        .map(|choice| choice.parse::<u8>().ok().filter(|_| !choice.starts_with('0')));
    choices.collect::<Option<Vec<_>>>().is_some_and(|choices| choices.is_sorted_by(|a, b| a < b))
}
