use std::collections::HashMap;
use std::path::Path;

use ndarray::Array2;
use sprs::CsMat;

use crate::error::quoted;
use crate::format::{self, Parsed};
use crate::{Error, Matrix, source};

/// Named columns of numbers.
///
/// A cell that is not a finite number is an error only once its column is asked for, so columns
/// of labels or with gaps can simply be left unused.
#[derive(Clone, Debug)]
pub struct Table {
    file: String,
    content: Content,
    by_name: HashMap<String, usize>,
    is_libsvm: bool,
}

/// What a parser found.
#[derive(Clone, Debug)]
pub(crate) struct Content {
    pub names: Vec<String>,
    pub values: Values,
    /// For each column, its first cell that is not a finite number.
    pub faults: Vec<Option<Fault>>,
    pub notes: Vec<String>,
    /// Why the header may really be a row of data, if it may.
    pub doubt: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Dense(Array2<f64>),
    /// Compressed by columns.
    Sparse(CsMat<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub row: usize,
    pub place: String,
    pub cause: String,
}

/// The name of a column that has none.
pub(crate) fn default_name(column: usize) -> String {
    format!("x{column}")
}

impl Table {
    /// Reads a table in any format. The columns of a matrix are named `x0`, `x1`, …; those of a
    /// LIBSVM file are `y` and then `x` with the file's own indices.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = source::read(path)?;
        Self::parse(&name, &bytes)
    }

    /// Reads a table, and one of its columns as text: by name or else by index. Returns the table,
    /// that column's index and its cells, none of which may be empty.
    pub fn read_with_labels(path: &Path, key: &str) -> Result<(Self, usize, Vec<String>), Error> {
        let (name, bytes) = source::read(path)?;
        let table = Self::parse(&name, &bytes)?;
        let column = table.find_name_or_index(key)?;
        let cells =
            format::text_column(&name, &bytes, column).map_err(|cause| Error::new(&name, cause))?;
        let cells = match cells {
            Some(cells) => cells,
            None => table.column(column)?.iter().map(f64::to_string).collect(),
        };
        if let Some(row) = cells.iter().position(String::is_empty) {
            let cause = format!(
                "data row {}, column {}: the cell is empty",
                row + 1,
                quoted(&table.names()[column])
            );
            return Err(Error::new(name, cause));
        }
        Ok((table, column, cells))
    }

    /// Reads a table from the content of a file called `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let parsed = format::parse(name, bytes, false).map_err(|cause| Error::new(name, cause))?;
        let is_libsvm = matches!(parsed, Parsed::Libsvm(_));
        let content = match parsed {
            Parsed::Text(content, _) => content,
            Parsed::Matrix(matrix) => {
                from_matrix(matrix).map_err(|cause| Error::new(name, cause))?
            }
            Parsed::Libsvm(file) => {
                let indices = (file.first_index..).take(file.features.cols());
                let names: Vec<_> =
                    ["y".into()].into_iter().chain(indices.map(default_name)).collect();
                let labels = CsMat::new_csc(
                    (file.labels.len(), 1),
                    vec![0, file.labels.len()],
                    (0..file.labels.len()).collect(),
                    file.labels,
                );
                let values =
                    Values::Sparse(sprs::hstack(&[labels.view(), file.features.view()]).into_csc());
                Content {
                    faults: vec![None; names.len()],
                    names,
                    values,
                    notes: Vec::new(),
                    doubt: None,
                }
            }
        };
        let mut by_name = HashMap::new();
        for (j, column) in content.names.iter().enumerate() {
            if let Some(first) = by_name.insert(column.clone(), j) {
                let cause = format!(
                    "columns {first} and {j} (counting from 0) are both named {}",
                    quoted(column)
                );
                return Err(Error::new(name, cause));
            }
        }
        Ok(Self { file: name.into(), content, by_name, is_libsvm })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match &self.content.values {
            Values::Dense(values) => values.nrows(),
            Values::Sparse(values) => values.rows(),
        }
    }

    /// The columns' names.
    pub fn names(&self) -> &[String] {
        &self.content.names
    }

    /// The column that the format itself marks as the target, as LIBSVM does.
    pub fn label(&self) -> Option<usize> {
        self.is_libsvm.then_some(0)
    }

    /// What the reader assumed or left out, for the user to see.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.content.notes.iter().map(|note| format!("{}: {note}", self.file))
    }

    /// The column with this name.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        self.by_name.get(name.trim()).copied().ok_or_else(|| {
            let names = self.names();
            let hint = match names.iter().find(|other| other.eq_ignore_ascii_case(name)) {
                Some(other) => format!("did you mean {}?", quoted(other)),
                None => {
                    let first: Vec<_> = names.iter().take(8).map(|name| quoted(name)).collect();
                    let more = names.len() - first.len();
                    let more = if more > 0 { format!(" and {more} more") } else { String::new() };
                    format!("it has {}{more}", first.join(", "))
                }
            };
            Error::new(&self.file, format!("no column is named {}; {hint}", quoted(name)))
        })
    }

    /// The column with this name or, failing that, with this index, counting from 0.
    pub fn find_name_or_index(&self, key: &str) -> Result<usize, Error> {
        let index = key.parse().ok().filter(|&index| index < self.names().len());
        self.find(key).or_else(|error| index.ok_or(error))
    }

    /// One column's values.
    pub fn column(&self, column: usize) -> Result<Vec<f64>, Error> {
        Ok(self.select(&[column])?.into_iter().collect())
    }

    /// The matrix of the given columns.
    pub fn select(&self, columns: &[usize]) -> Result<Array2<f64>, Error> {
        self.gather(&columns.iter().copied().map(Some).collect::<Vec<_>>())
    }

    /// The matrix of the columns with these names. A LIBSVM file leaves zeros out, so there a
    /// feature that it never mentions is zero.
    pub fn select_named(&self, names: &[String]) -> Result<Array2<f64>, Error> {
        let is_feature =
            |name: &str| name.strip_prefix('x').is_some_and(|index| index.parse::<usize>().is_ok());
        let find = |name: &String| match self.find(name) {
            Err(_) if self.is_libsvm && is_feature(name) => Ok(None),
            found => found.map(Some),
        };
        self.gather(&names.iter().map(find).collect::<Result<Vec<_>, _>>()?)
    }

    /// The given columns as a sparse matrix, if the file was sparse.
    pub fn select_sparse(&self, columns: &[usize]) -> Result<Option<CsMat<f64>>, Error> {
        let Values::Sparse(values) = &self.content.values else { return Ok(None) };
        self.content.check(columns).map_err(|cause| Error::new(&self.file, cause))?;
        let chosen = columns.iter().filter_map(|&j| values.outer_view(j));
        Ok(Some(chosen.fold(CsMat::empty(sprs::CSC, values.rows()), CsMat::append_outer_csvec)))
    }

    fn gather(&self, columns: &[Option<usize>]) -> Result<Array2<f64>, Error> {
        let present: Vec<usize> = columns.iter().flatten().copied().collect();
        self.content.check(&present).map_err(|cause| Error::new(&self.file, cause))?;
        Ok(match &self.content.values {
            Values::Dense(values) => {
                Array2::from_shape_fn((values.nrows(), present.len()), |(i, k)| {
                    values[(i, present[k])]
                })
            }
            Values::Sparse(values) => {
                let mut dense = Array2::zeros((values.rows(), columns.len()));
                for (k, column) in columns
                    .iter()
                    .enumerate()
                    .filter_map(|(k, &j)| Some((k, values.outer_view(j?)?)))
                {
                    column.iter().for_each(|(i, &value)| dense[(i, k)] = value);
                }
                dense
            }
        })
    }
}

impl Content {
    /// Reports the first faulty cell in `columns`.
    pub fn check(&self, columns: &[usize]) -> Result<(), String> {
        if let Some(column) = columns.iter().find(|&&column| column >= self.names.len()) {
            return Err(format!("there is no column {column}"));
        }
        let faults =
            columns.iter().filter_map(|&j| Some((&self.names[j], self.faults[j].as_ref()?)));
        match faults.min_by_key(|(_, fault)| fault.row) {
            None => Ok(()),
            Some((name, Fault { place, cause, .. })) => {
                Err(format!("{place}, column {}: {cause}", quoted(name)))
            }
        }
    }
}

fn from_matrix(matrix: Matrix) -> Result<Content, &'static str> {
    let mut faults = vec![None; matrix.shape().1];
    for (row, j, value) in matrix.non_finite_entries() {
        let fault = || Fault {
            row,
            place: format!("row {row} (counting from 0)"),
            cause: format!("{value} is not finite"),
        };
        faults[j].get_or_insert_with(fault);
    }
    let values = match matrix {
        Matrix::Real(values) => Values::Dense(values),
        Matrix::SparseReal(values) => Values::Sparse(values.into_csc()),
        Matrix::Complex(_) | Matrix::SparseComplex(_) => {
            return Err("it is complex, but a table must be real");
        }
    };
    let names = (0..faults.len()).map(default_name).collect();
    Ok(Content { names, values, faults, notes: Vec::new(), doubt: None })
}
