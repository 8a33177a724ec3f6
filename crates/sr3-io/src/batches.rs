//! Reading a table of any format, whole or without holding it.

use std::path::Path;

use rayon::prelude::*;

use crate::format::{self, Content, Opened};
use crate::source::Source;
use crate::table::{MOST_LEVELS, Stream, Survey, Table};
use crate::{Error, Reading};

/// An open table that can be read in batches of rows, any number of times.
pub struct Batches(Rows);

enum Rows {
    Streamed(Box<dyn Stream>),
    /// A format that is read at once is one batch.
    Whole(Box<Table>),
}

impl Reading {
    /// Opens a table, and reads no more of text or Parquet than it needs to tell the layout.
    pub fn batches(&self, path: &Path) -> Result<Batches, Error> {
        Batches::new(format::open(Source::open(path)?, self)?, self)
    }

    /// Reads a table in any format. The columns of a matrix are named `x0`, `x1`, …; those of a
    /// LIBSVM file are `y` and then `x` with the file's own indices.
    pub fn table(&self, path: &Path) -> Result<Table, Error> {
        self.batches(path)?.whole()
    }

    /// Reads a table from the content of a file called `name`.
    pub fn parse_table(&self, name: &str, bytes: &[u8]) -> Result<Table, Error> {
        Batches::new(format::open(Source::of(name, bytes)?, self)?, self)?.whole()
    }
}

impl Table {
    /// Reads a table, as [`Reading::table`] does with nothing set.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Reading::new().table(path)
    }

    /// The same from the content of a file called `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Reading::new().parse_table(name, bytes)
    }
}

impl Batches {
    pub(crate) fn new(Opened { name, content }: Opened, reading: &Reading) -> Result<Self, Error> {
        let table = match content {
            Content::Rows(stream) => return Ok(Self(Rows::Streamed(stream))),
            Content::Matrix(matrix) => Table::from_matrix(&name, matrix, reading),
            Content::Libsvm(file) => Table::from_libsvm(&name, file, reading),
        };
        Ok(Self(Rows::Whole(Box::new(table.map_err(|cause| Error::new(name, cause))?))))
    }

    /// The first batch, if there are more. It shows what the columns are likely to hold.
    pub fn preview(&self) -> Result<Option<Table>, Error> {
        match &self.0 {
            Rows::Streamed(stream) => stream.preview(),
            Rows::Whole(_) => Ok(None),
        }
    }

    /// Every row, as one table.
    pub fn whole(self) -> Result<Table, Error> {
        match self.0 {
            Rows::Streamed(stream) => stream.whole(),
            Rows::Whole(table) => Ok(*table),
        }
    }

    /// Gives the batches to `map`, several at a time, and its results to `fold` in the order of the
    /// file. Where the batches end does not depend on the number of threads. Returns the survey of
    /// all rows, which keeps little more than [`MOST_LEVELS`] texts of a column.
    pub fn fold<R: Send, E: From<Error> + Send>(
        &self,
        map: impl Fn(&Table) -> Result<R, E> + Sync,
        mut fold: impl FnMut(R) -> Result<(), E> + Send,
    ) -> Result<Survey, E> {
        let stream = match &self.0 {
            Rows::Streamed(stream) => stream,
            Rows::Whole(table) => return fold(map(table)?).map(|()| table.survey.clone()),
        };
        let mut survey = stream.blank().survey;
        stream.try_each_wave(|tables| {
            tables.iter().for_each(|table| drop(survey.absorb(table, 2 * MOST_LEVELS)));
            let results: Vec<_> = tables.par_iter().map(&map).collect();
            results.into_iter().try_for_each(|result| fold(result?))
        })?;
        Ok(survey)
    }
}
