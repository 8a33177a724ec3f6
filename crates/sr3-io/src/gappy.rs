//! A matrix with missing entries, and the labels round it.

use std::path::Path;

use ndarray::ArrayView2;

use crate::format::{self, Content, Opened};
use crate::reading::Purpose;
use crate::source::Source;
use crate::table::{Flaw, Kind};
use crate::{Cell, Error, Labels, Matrix, Reading, Table, as_text_cell};

/// A matrix in which NaN is a missing entry, as is one that a sparse file does not store.
#[derive(Clone, Debug)]
pub struct Gappy {
    /// The numbers.
    pub matrix: Matrix,
    /// The table that they came from, and their columns in it.
    table: Option<(Table, Vec<usize>)>,
    notes: Vec<String>,
}

impl Reading {
    /// Reads a matrix with gaps. In a table, it is the columns of numbers that are not `ignored`.
    pub fn gappy(&self, path: &Path, ignored: &[&str]) -> Result<Gappy, Error> {
        self.gappy_with(path, ignored, |table| {
            let ignored = ignored.iter().map(|key| table.find_name_or_index(key));
            let ignored = ignored.collect::<Result<Vec<_>, _>>()?;
            let is_numbers = |j: &usize| matches!(table.kind(*j), Kind::Numbers | Kind::Empty);
            Ok((0..table.names().len()).filter(|j| is_numbers(j) && !ignored.contains(j)).collect())
        })
    }

    /// Reads the columns with these `names` from a table, or a matrix as it is.
    pub fn gappy_named(&self, path: &Path, names: &[String]) -> Result<Gappy, Error> {
        self.gappy_with(path, &[], |table| names.iter().map(|name| table.find(name)).collect())
    }

    fn gappy_with(
        &self,
        path: &Path,
        labels: &[&str],
        choose: impl FnOnce(&Table) -> Result<Vec<usize>, Error>,
    ) -> Result<Gappy, Error> {
        let reading = labels
            .iter()
            .fold(self.for_purpose(Purpose::Gappy), |reading, key| reading.as_text(key));
        let Opened { name, content } = format::open(Source::open(path)?, &reading)?;
        let matrix = match content {
            Content::Rows(stream) => {
                let table = stream.whole()?;
                let columns = choose(&table)?;
                if columns.is_empty() {
                    return Err(table.error("it has no column of numbers"));
                }
                table.check(&columns, |flaw| !matches!(flaw, Flaw::Missing | Flaw::NotANumber))?;
                return Ok(Gappy {
                    matrix: Matrix::from_table(&table, &columns)?,
                    notes: table.notes().collect(),
                    table: Some((table, columns)),
                });
            }
            _ if !labels.is_empty() => {
                return Err(Error::new(name, "only a table has columns to ignore"));
            }
            Content::Matrix(matrix) => matrix,
            Content::Libsvm(file) => {
                file.into_matrix().map_err(|cause| Error::new(&name, cause))?
            }
        };
        let notes =
            self.unused_layout_note().iter().map(|note| format!("{name}: {note}")).collect();
        Ok(Gappy { matrix: matrix.with_gaps(|value| self.marks_a_gap(value)), table: None, notes })
    }
}

impl Gappy {
    /// What the reader assumed or left out, for the user to see.
    pub fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    /// The names of the matrix's columns, if it came from a table.
    pub fn names(&self) -> Option<Vec<String>> {
        let (table, columns) = self.table.as_ref()?;
        Some(columns.iter().map(|&j| table.names()[j].clone()).collect())
    }

    /// The names of the table's other columns, which are only carried along.
    pub fn carried(&self) -> Vec<String> {
        let Some((table, columns)) = &self.table else { return Vec::new() };
        let places = places(table, columns);
        (0..places.len())
            .filter(|&j| places[j].is_none())
            .map(|j| table.names()[j].clone())
            .collect()
    }

    /// The table again, with its header and its labels, and with these `values` for its numbers.
    /// NaN becomes an empty cell.
    #[doc(hidden)]
    pub fn to_text<T: Cell>(
        &self,
        values: ArrayView2<T>,
        separator: char,
    ) -> Result<String, Error> {
        let mut labels = Vec::<Vec<String>>::new();
        let number = |value: &T| {
            if value.is_missing() { String::new() } else { value.text() }
        };
        let mut text = String::new();
        let mut write = |cells: &mut dyn Iterator<Item = String>| {
            for cell in cells {
                text.push_str(&cell);
                text.push(separator);
            }
            text.pop();
            text.push('\n');
        };
        let Some((table, columns)) = &self.table else {
            values.rows().into_iter().for_each(|row| write(&mut row.iter().map(number)));
            return Ok(text);
        };
        let places = places(table, columns);
        let index = &table.cells.index;
        for j in (0..places.len()).filter(|&j| places[j].is_none()) {
            let Labels { texts, codes, .. } = table.labels(j)?;
            labels.push(codes.iter().map(|&code| as_text_cell(&texts[code as usize])).collect());
        }
        if table.has_header {
            let corner = index.first().map(|_| String::new());
            write(
                &mut corner.into_iter().chain(table.names().iter().map(|name| as_text_cell(name))),
            );
        }
        for (i, row) in values.rows().into_iter().enumerate() {
            let mut carried = labels.iter().map(|cells| cells[i].clone());
            let cells = places
                .iter()
                .filter_map(|place| place.map(|k| number(&row[k])).or_else(|| carried.next()));
            write(&mut index.get(i).map(|label| as_text_cell(label)).into_iter().chain(cells));
        }
        Ok(text)
    }
}

/// Where each column of the table stands in the matrix.
fn places(table: &Table, columns: &[usize]) -> Vec<Option<usize>> {
    let mut places = vec![None; table.names().len()];
    columns.iter().enumerate().for_each(|(k, &j)| places[j] = Some(k));
    places
}
