//! All that is known of a table but its values.

use std::collections::HashMap;
use std::sync::Arc;

use super::column::{Column, Fault, Flaw, Kind};
use crate::Error;
use crate::error::{listed, quoted};

/// The names and the kinds of a table's columns, and where their faults are.
#[derive(Clone, Debug)]
pub struct Survey {
    file: Arc<str>,
    names: Arc<(Vec<String>, HashMap<String, usize>)>,
    pub(crate) rows: usize,
    pub(crate) columns: Vec<Column>,
    pub(crate) notes: Vec<String>,
    /// What to add to an error, since its cause may be that another part of the file was meant.
    pub(crate) hint: Option<String>,
    pub(crate) has_header: bool,
    pub(crate) is_libsvm: bool,
    /// Whether a column that is all zeros may be absent.
    pub(crate) omits_zeros: bool,
    /// Why the header may really be a row of data, if it may.
    pub(crate) doubt: Option<String>,
}

/// The name of a column that has none.
pub(crate) fn default_name(column: usize) -> String {
    format!("x{column}")
}

/// The only one of `names` that differs from `name` in nothing but case.
fn in_any_case(names: &[String], name: &str) -> Option<usize> {
    let name = name.to_lowercase();
    let mut matches = (0..names.len()).filter(|&j| names[j].to_lowercase() == name);
    matches.next().filter(|_| matches.next().is_none())
}

/// The column with this name or, failing that, with this index.
pub(crate) fn position_of(names: &[String], key: &str) -> Option<usize> {
    let index = key.parse().ok().filter(|&index| index < names.len());
    let key = key.trim();
    names.iter().position(|name| name == key).or_else(|| in_any_case(names, key)).or(index)
}

impl Survey {
    pub(crate) fn new(file: &str, names: Vec<String>) -> Result<Self, String> {
        let mut by_name = HashMap::new();
        for (j, name) in names.iter().enumerate() {
            if let Some(first) = by_name.insert(name.clone(), j) {
                return Err(format!(
                    "columns {first} and {j} (counting from 0) are both named {}",
                    quoted(name)
                ));
            }
        }
        Ok(Self {
            file: file.into(),
            columns: vec![Column::default(); names.len()],
            names: Arc::new((names, by_name)),
            rows: 0,
            notes: Vec::new(),
            has_header: false,
            is_libsvm: false,
            omits_zeros: false,
            hint: None,
            doubt: None,
        })
    }

    /// An error in this file.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        match &self.hint {
            Some(hint) => Error::new(&self.file, format!("{cause} ({hint})")),
            None => Error::new(&self.file, cause),
        }
    }

    pub(crate) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Takes in the survey of `later` rows, keeping about `most` texts of a column. Returns the new
    /// codes of each column's texts.
    pub(crate) fn absorb(&mut self, later: &Self, most: usize) -> Vec<Vec<u32>> {
        self.rows += later.rows;
        later.notes.iter().for_each(|note| self.note(note.clone()));
        self.columns
            .iter_mut()
            .zip(&later.columns)
            .map(|(own, later)| own.absorb(later, most))
            .collect()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns' names.
    pub fn names(&self) -> &[String] {
        &self.names.0
    }

    /// The column that the format itself marks as the target, as LIBSVM does.
    pub fn label(&self) -> Option<usize> {
        self.is_libsvm.then_some(0)
    }

    /// What the reader assumed or left out, for the user to see.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.notes.iter().map(|note| format!("{}: {note}", self.file))
    }

    /// The column with this name, in another case if need be.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        let (names, by_name) = &*self.names;
        by_name.get(name.trim()).copied().or_else(|| in_any_case(names, name.trim())).ok_or_else(
            || self.error(format!("no column is named {}; it has {}", quoted(name), listed(names))),
        )
    }

    /// The column with this name or, failing that, with this index, counting from 0.
    pub fn find_name_or_index(&self, key: &str) -> Result<usize, Error> {
        self.find(key).or_else(|error| match key.parse() {
            // An index counts the columns that were left out too.
            Ok(index) if self.omits_zeros && !self.is_libsvm => self.find(&default_name(index)),
            _ => position_of(self.names(), key).ok_or(error),
        })
    }

    /// As [`find`](Self::find), but none for a feature that a sparse file never mentions, which is
    /// all zeros.
    pub fn find_feature(&self, name: &str) -> Result<Option<usize>, Error> {
        let is_feature = name.strip_prefix('x').is_some_and(|index| index.parse::<usize>().is_ok());
        if self.omits_zeros && is_feature {
            Ok(self.names.1.get(name).copied())
        } else {
            self.find(name).map(Some)
        }
    }

    /// What a column holds.
    pub fn kind(&self, column: usize) -> Kind {
        self.columns[column].kind(&self.names()[column], self.rows)
    }

    /// The different texts in a column that is kept as text, sorted, without missing values.
    pub fn levels(&self, column: usize) -> Vec<String> {
        let mut levels: Vec<String> = self.columns[column].levels().cloned().collect();
        levels.sort_unstable();
        levels
    }

    /// The first cell in `columns` whose flaw is `wanted`, with its place.
    pub(crate) fn first_fault(
        &self,
        columns: &[usize],
        wanted: impl Fn(Flaw) -> bool,
    ) -> Option<String> {
        let faults = columns
            .iter()
            .flat_map(|&j| self.columns[j].faults.iter().map(move |fault| (j, fault)));
        let first: Option<(usize, &Fault)> =
            faults.filter(|(_, fault)| wanted(fault.flaw)).min_by_key(|(_, fault)| fault.row);
        first.map(|(j, fault)| fault.describe(&self.names()[j]))
    }

    /// Where the first missing value in `columns` is.
    pub fn first_gap(&self, columns: &[usize]) -> Option<String> {
        self.first_fault(columns, |flaw| flaw == Flaw::Missing)
    }

    /// Reports the first cell in `columns` that is neither a finite number nor a missing value.
    pub fn check_numbers(&self, columns: &[usize]) -> Result<(), Error> {
        self.check(columns, |flaw| flaw != Flaw::Missing)
    }

    pub(crate) fn check(
        &self,
        columns: &[usize],
        is_fault: impl Fn(Flaw) -> bool,
    ) -> Result<(), Error> {
        if let Some(column) = columns.iter().find(|&&column| column >= self.columns.len()) {
            return Err(self.error(format!("there is no column {column}")));
        }
        self.first_fault(columns, is_fault).map_or(Ok(()), |cause| Err(self.error(cause)))
    }
}
