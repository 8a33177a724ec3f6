//! Reading a long table without holding it.

use std::path::Path;

use rayon::prelude::*;

use super::{MOST_LEVELS, Survey, Table};
use crate::format::{self, Opened};
use crate::{Error, Reading, delimited, source};

/// An open table that can be read in batches of rows, any number of times.
pub struct Batches(Source);

enum Source {
    Text(Box<delimited::Reader>),
    /// A format that is read at once is one batch.
    Whole(Box<Table>),
}

impl Reading {
    /// Opens a table, and reads no more of a text file than it needs to tell its layout.
    pub fn batches(&self, path: &Path) -> Result<Batches, Error> {
        let (name, bytes) = source::open(path)?;
        Batches::new(&name, format::open(&name, bytes, self), self)
    }
}

impl Batches {
    pub(crate) fn new(
        name: &str,
        opened: Result<Opened, String>,
        reading: &Reading,
    ) -> Result<Self, Error> {
        let source = opened.and_then(|opened| match opened {
            Opened::Text(reader) => Ok(Source::Text(reader)),
            Opened::Matrix(matrix) => {
                Table::from_matrix(name, matrix, reading).map(Box::new).map(Source::Whole)
            }
            Opened::Libsvm(file) => Table::from_libsvm(name, file).map(Box::new).map(Source::Whole),
        });
        source.map(Self).map_err(|cause| Error::new(name, cause))
    }

    /// The first batch, if there are more. It shows what the columns are likely to hold.
    pub fn preview(&self) -> Result<Option<Table>, Error> {
        match &self.0 {
            Source::Text(reader) if reader.is_long()? => reader.head().map(Some),
            _ => Ok(None),
        }
    }

    /// Every row, as one table.
    pub fn whole(self) -> Result<Table, Error> {
        match self.0 {
            Source::Text(reader) => reader.whole(),
            Source::Whole(table) => Ok(*table),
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
        let reader = match &self.0 {
            Source::Text(reader) => reader,
            Source::Whole(table) => return fold(map(table)?).map(|()| table.survey.clone()),
        };
        let mut survey = reader.blank_survey();
        reader.each_wave(|tables| {
            tables.iter().for_each(|table| drop(survey.absorb(table, 2 * MOST_LEVELS)));
            let results: Vec<_> = tables.par_iter().map(&map).collect();
            results.into_iter().try_for_each(|result| fold(result?))
        })?;
        Ok(survey)
    }
}
