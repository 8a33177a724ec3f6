//! Named columns of numbers or of text.

use std::collections::HashMap;

use ndarray::{ArrayView1, CowArray, Ix1};

use crate::Error;

/// Named columns of one length. Numbers are borrowed, and NaN is a missing one.
#[derive(Clone, Debug)]
pub struct Table<'a> {
    rows: usize,
    pub(super) columns: Vec<(String, Cells<'a>)>,
    places: HashMap<String, usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Cells<'a> {
    Numbers(CowArray<'a, f64, Ix1>),
    Text(Factor),
}

/// A text column as its different texts, and each cell's place among them unless it is missing.
#[derive(Clone, Debug)]
pub(super) struct Factor {
    pub texts: Vec<String>,
    pub codes: Vec<Option<u32>>,
}

impl Factor {
    /// The texts that some cell has, sorted.
    pub fn levels(&self) -> Vec<String> {
        let mut is_used = vec![false; self.texts.len()];
        self.codes.iter().flatten().for_each(|&code| is_used[code as usize] = true);
        let used = self.texts.iter().zip(is_used).filter(|&(_, is_used)| is_used);
        let mut levels: Vec<String> = used.map(|(text, _)| text.clone()).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }
}

impl<'a> Table<'a> {
    /// A table of so many rows, with no columns yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, columns: Vec::new(), places: HashMap::new() }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Adds a column of numbers: a slice, or a view or an array of `ndarray`.
    pub fn with_numbers(
        self,
        name: impl Into<String>,
        values: impl Into<CowArray<'a, f64, Ix1>>,
    ) -> Result<Self, Error> {
        let values = values.into();
        self.with(name.into(), values.len(), Cells::Numbers(values))
    }

    /// Adds a column of text.
    pub fn with_text(
        self,
        name: impl Into<String>,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Error> {
        let mut texts = Vec::new();
        let mut places: HashMap<String, u32> = HashMap::new();
        let mut code = |cell: &str| {
            places.get(cell).copied().unwrap_or_else(|| {
                let code = texts.len() as u32;
                places.insert(cell.into(), code);
                texts.push(cell.into());
                code
            })
        };
        let codes = cells.into_iter().map(|cell| Some(code(cell.as_ref()))).collect();
        self.with_codes(name, texts, codes)
    }

    /// Adds a column of text, as the place of each cell among some `texts`. None is a missing cell.
    pub fn with_codes(
        self,
        name: impl Into<String>,
        texts: Vec<String>,
        codes: Vec<Option<u32>>,
    ) -> Result<Self, Error> {
        let name = name.into();
        if let Some(code) = codes.iter().flatten().find(|&&code| code as usize >= texts.len()) {
            let count = texts.len();
            return Err(Error::Data(format!(
                "column '{name}' has the code {code}, but {count} texts"
            )));
        }
        self.with(name, codes.len(), Cells::Text(Factor { texts, codes }))
    }

    fn with(mut self, name: String, len: usize, cells: Cells<'a>) -> Result<Self, Error> {
        if len != self.rows {
            let rows = self.rows;
            return Err(Error::Data(format!(
                "column '{name}' has {len} rows, but its table has {rows}"
            )));
        }
        if self.places.insert(name.clone(), self.columns.len()).is_some() {
            return Err(Error::Data(format!("two columns are named '{name}'")));
        }
        self.columns.push((name, cells));
        Ok(self)
    }

    fn cells(&self, name: &str) -> Result<&Cells<'a>, Error> {
        let found = self.places.get(name).map(|&place| &self.columns[place].1);
        found.ok_or_else(|| Error::Data(format!("the table has no column '{name}'")))
    }

    pub(crate) fn is_text(&self, name: &str) -> Result<bool, Error> {
        Ok(matches!(self.cells(name)?, Cells::Text(_)))
    }

    pub(crate) fn numbers(&self, name: &str) -> Result<ArrayView1<'_, f64>, Error> {
        match self.cells(name)? {
            Cells::Numbers(values) => Ok(values.view()),
            Cells::Text(_) => {
                Err(Error::Data(format!("column '{name}' must be numbers, not text")))
            }
        }
    }

    pub(super) fn factor(&self, name: &str) -> Result<&Factor, Error> {
        match self.cells(name)? {
            Cells::Text(factor) => Ok(factor),
            Cells::Numbers(_) => {
                Err(Error::Data(format!("column '{name}' must be text, not numbers")))
            }
        }
    }

    /// The different texts of a text column, sorted.
    pub(crate) fn levels(&self, name: &str) -> Result<Vec<String>, Error> {
        Ok(self.factor(name)?.levels())
    }
}
