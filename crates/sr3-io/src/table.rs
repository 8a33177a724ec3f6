use std::collections::HashMap;
use std::path::Path;

use ndarray::{Array2, Axis};

use crate::error::quoted;
use crate::{Error, Matrix, delimited, npy, source};

/// Named columns of numbers.
///
/// A cell that is not a finite number is an error only once its column is asked for, so columns
/// of labels or with gaps can simply be left unused.
#[derive(Clone, Debug)]
pub struct Table {
    file: String,
    content: Content,
    by_name: HashMap<String, usize>,
}

/// What a parser found.
#[derive(Clone, Debug)]
pub(crate) struct Content {
    pub names: Vec<String>,
    pub values: Array2<f64>,
    /// For each column, its first cell that is not a finite number.
    pub faults: Vec<Option<Fault>>,
    pub notes: Vec<String>,
    /// Why the header may really be a row of data, if it may.
    pub doubt: Option<String>,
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
    /// Reads delimited text, or a real `.npy` matrix whose columns are then named `x0`, `x1`, ….
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, bytes) = source::read(path)?;
        Self::parse(&name, &bytes)
    }

    /// Reads a table from the content of a file called `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let content = if npy::is_npy(bytes) { from_npy(bytes) } else { delimited::parse(bytes) };
        let content = content.map_err(|cause| Error::new(name, cause))?;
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
        Ok(Self { file: name.into(), content, by_name })
    }

    /// The columns' names.
    pub fn names(&self) -> &[String] {
        &self.content.names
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
        self.check(columns)?;
        let values = &self.content.values;
        Ok(Array2::from_shape_fn((values.len_of(Axis(0)), columns.len()), |(i, k)| {
            values[(i, columns[k])]
        }))
    }

    pub(crate) fn into_matrix(self) -> Result<Array2<f64>, Error> {
        if let Some(doubt) = &self.content.doubt {
            return Err(Error::new(&self.file, doubt));
        }
        self.check(&(0..self.names().len()).collect::<Vec<_>>())?;
        Ok(self.content.values)
    }

    /// Reports the first faulty cell in `columns`.
    fn check(&self, columns: &[usize]) -> Result<(), Error> {
        let Content { names, faults, .. } = &self.content;
        if let Some(column) = columns.iter().find(|&&column| column >= names.len()) {
            return Err(Error::new(&self.file, format!("there is no column {column}")));
        }
        let faults = columns.iter().filter_map(|&j| Some((&names[j], faults[j].as_ref()?)));
        match faults.min_by_key(|(_, fault)| fault.row) {
            None => Ok(()),
            Some((name, Fault { place, cause, .. })) => {
                Err(Error::new(&self.file, format!("{place}, column {}: {cause}", quoted(name))))
            }
        }
    }
}

fn from_npy(bytes: &[u8]) -> Result<Content, String> {
    let Matrix::Real(values) = npy::parse(bytes)? else {
        return Err("it is complex, but a table must be real".into());
    };
    let mut faults = vec![None; values.ncols()];
    for ((row, j), value) in values.indexed_iter().filter(|(_, value)| !value.is_finite()) {
        faults[j].get_or_insert_with(|| Fault {
            row,
            place: format!("row {row} (counting from 0)"),
            cause: format!("{value} is not finite"),
        });
    }
    let names = (0..values.ncols()).map(default_name).collect();
    Ok(Content { names, values, faults, notes: Vec::new(), doubt: None })
}
