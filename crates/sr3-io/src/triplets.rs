//! Lines of a row label, a column label and a value, as lists of ratings are kept.

use std::path::Path;

use crate::error::quoted;
use crate::format::{self, Content, Opened};
use crate::reading::Purpose;
use crate::source::Source;
use crate::table::{Flaw, Values};
use crate::{Batches, Error, Matrix, Reading, Table, Vector, sparse};

/// Pairs of labels, which are any text: `7` and `007` differ.
#[derive(Clone, Debug)]
pub struct Pairs {
    /// The different labels of rows and of columns, in the order in which they first come.
    pub labels: [Vec<String>; 2],
    /// Each line's row and column, among those.
    pub places: Vec<[u32; 2]>,
    /// The names of the file's columns, if it has a header.
    pub header: Option<Vec<String>>,
    /// What the reader assumed or left out, for the user to see.
    pub notes: Vec<String>,
}

impl Reading {
    /// Reads lines of a row, a column and a value, which is NaN if it is missing. Further fields
    /// are passed over. A sparse matrix file gives its entries, labelled by their indices from 0.
    pub fn triplets(&self, path: &Path) -> Result<(Pairs, Vector), Error> {
        let table = match self.open_pairs(path)? {
            Ok(table) => table,
            Err(entries) => return Ok(entries),
        };
        if table.names().len() < 3 {
            return Err(table.error(format!(
                "each line needs a row, a column and a value, but has {} fields",
                table.names().len()
            )));
        }
        table.check(&[2], |flaw| !matches!(flaw, Flaw::Missing | Flaw::NotANumber))?;
        let values = Vector::from_matrix(Matrix::from_table(&table, &[2])?)
            .map_err(|cause| table.error(cause))?;
        Ok((Pairs::of(&table)?, values))
    }

    /// Reads lines that start with a row and a column. A header over nothing but labels cannot be
    /// told from a pair, so it is only found if it repeats that of the `known` pairs, or if it is
    /// two usual names that are no labels there.
    pub fn pairs(&self, path: &Path, known: &Pairs) -> Result<Pairs, Error> {
        let mut pairs = self
            .open_pairs(path)?
            .map_or_else(|entries| Ok(entries.0), |table| Pairs::of(&table))?;
        let is_name = |side: usize| {
            const USUAL: [&str; 12] = [
                "row", "col", "user", "item", "movie", "film", "product", "customer", "source",
                "target", "id", "name",
            ];
            let label = &pairs.labels[side][0];
            let is_usual = USUAL.iter().any(|word| {
                label
                    .to_lowercase()
                    .strip_prefix(word)
                    .is_some_and(|rest| !rest.contains(|c: char| c.is_ascii_digit()))
            }) || ["i", "j"].contains(&&**label);
            known.header.as_ref().is_some_and(|names| names[side].eq_ignore_ascii_case(label))
                || (is_usual && !known.labels[side].contains(label))
        };
        if pairs.header.is_none() && self.header.is_none() && is_name(0) && is_name(1) {
            pairs.places.remove(0);
            pairs.header = Some(pairs.labels.iter().map(|labels| labels[0].clone()).collect());
        }
        Ok(pairs)
    }

    /// A table, or else the entries of a sparse matrix.
    fn open_pairs(&self, path: &Path) -> Result<Result<Table, (Pairs, Vector)>, Error> {
        let reading = self.for_purpose(Purpose::Triplets);
        let Opened { name, content } = format::open(Source::open(path)?, &reading)?;
        let content = match content {
            Content::Matrix(matrix @ (Matrix::SparseReal(_) | Matrix::SparseComplex(_))) => {
                Content::Matrix(matrix.with_gaps(|value| self.marks_a_gap(value)))
            }
            content => content,
        };
        Ok(Err(match content {
            Content::Matrix(Matrix::SparseReal(a)) => {
                (Pairs::stored_in(&a), Vector::Real(a.data().to_vec()))
            }
            Content::Matrix(Matrix::SparseComplex(a)) => {
                (Pairs::stored_in(&a), Vector::Complex(a.data().to_vec()))
            }
            content => return Batches::new(Opened { name, content }, &reading)?.whole().map(Ok),
        }))
    }
}

impl Pairs {
    /// The places of a sparse matrix's entries, labelled by their indices.
    fn stored_in<T>(a: &sprs::CsMat<T>) -> Self {
        let (mut rows, mut columns): (Vec<_>, Vec<_>) = a.iter().map(|(_, place)| place).unzip();
        let labels =
            [sparse::compact(&mut rows, a.rows()), sparse::compact(&mut columns, a.cols())];
        Self {
            labels: labels.map(|indices| indices.iter().map(usize::to_string).collect()),
            places: rows.into_iter().zip(columns).map(|(i, j)| [i as u32, j as u32]).collect(),
            header: None,
            notes: Vec::new(),
        }
    }

    fn of(table: &Table) -> Result<Self, Error> {
        if table.names().len() < 2 || matches!(table.cells.values, Values::Sparse(_)) {
            return Err(table.error("each line must start with a row and a column"));
        }
        let rows = table.labels(0)?;
        let columns = table.labels(1)?;
        let places: Vec<[u32; 2]> =
            rows.codes.into_iter().zip(columns.codes).map(Into::into).collect();
        let labels = [rows.texts, columns.texts];
        for (side, labels) in labels.iter().enumerate() {
            if let Some(row) =
                places.iter().position(|place| labels[place[side] as usize].is_empty())
            {
                let name = quoted(&table.names()[side]);
                return Err(
                    table.error(format!("data row {}, column {name}: the label is empty", row + 1))
                );
            }
        }
        let header = table.has_header.then(|| table.names().to_vec());
        Ok(Self { labels, places, header, notes: table.notes().collect() })
    }
}
