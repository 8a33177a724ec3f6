//! Working out from its first two records how a table is laid out.

use super::Value;
use crate::error::quoted;
use crate::table::default_name;

pub(super) struct Layout {
    /// The name of each field of a row, empty where it has none.
    names: Vec<String>,
    /// Whether the first record is the header rather than a row.
    pub starts_with_header: bool,
    /// Whether the first field of each row is a label.
    pub has_index: bool,
    /// Whether that is inferred from a header that is one name short, as R writes it.
    pub short_header: bool,
    pub notes: Vec<String>,
    /// Why the header may really be a row with a fault in it.
    pub doubt: Option<String>,
}

impl Layout {
    /// `comment` holds the fields of the comment line just before the first record, where NumPy
    /// writes its header.
    pub fn detect(
        comment: &[String],
        (line, first): (usize, &[String]),
        second: &[String],
    ) -> Self {
        let is_text = |field: &&String| matches!(Value::parse(field), Value::Text);
        let is_number =
            |field: &&String| matches!(Value::parse(field), Value::Number(_) | Value::Complex(_));
        let numbers = first.iter().filter(is_number).count();
        let below = |j: usize| second.get(j + second.len().saturating_sub(first.len()));
        let name_over_number = (0..first.len())
            .find(|&j| is_text(&&first[j]) && !below(j).is_some_and(|field| is_text(&field)));
        // pandas numbers the columns that have no names, after an empty name for its index.
        let unindexed = first.strip_prefix(&[String::new()]).unwrap_or(first);
        let is_counting = unindexed.iter().enumerate().all(|(j, field)| *field == j.to_string())
            && (unindexed.len() < first.len()
                || (first.len() > 2 && second.iter().any(|field| field.contains('.'))));
        let starts_with_header = name_over_number.is_some()
            || is_counting
            || (numbers == 0 && first.iter().any(|field| is_text(&field)));

        let mut notes = Vec::new();
        let mut names = if starts_with_header {
            first.to_vec()
        } else if comment.len() == first.len() && comment.iter().all(|field| is_text(&field)) {
            comment.to_vec()
        } else {
            notes.push("it has no header, so its columns are named x0, x1, …".into());
            (0..first.len()).map(default_name).collect()
        };
        let short_header = starts_with_header
            && second.len() == first.len() + 1
            && !second[first.len()].is_empty()
            && !second[0].contains('.');
        if short_header {
            names.insert(0, String::new());
        }
        let has_index = names.len() > 1 && names[0].is_empty();
        if has_index {
            notes.push("its first column has no name, so it is left out as an index".into());
        }
        let doubt = name_over_number.filter(|_| numbers > 0).map(|j| {
            format!(
                "line {line}, field {}: {} is not a number, yet the line is no header",
                j + 1,
                quoted(&first[j])
            )
        });
        Self { names, starts_with_header, has_index, short_header, notes, doubt }
    }

    /// The number of fields in a row.
    pub fn width(&self) -> usize {
        self.names.len()
    }

    /// The name in the header of a column, which does not count the index.
    pub fn name(&self, column: usize) -> Option<&str> {
        Some(self.names[column + usize::from(self.has_index)].as_str())
            .filter(|name| !name.is_empty())
    }
}
