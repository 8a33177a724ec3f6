//! A table that is read a batch of rows at a time.

use std::ops::ControlFlow;

use super::Table;
use crate::Error;

/// Takes a few batches, in the order of the file, and says whether to go on.
pub(crate) type Visit<'v> = dyn FnMut(Vec<Table>) -> ControlFlow<()> + Send + 'v;

pub(crate) trait Stream: Send + Sync {
    /// The columns and the notes, with no rows.
    fn blank(&self) -> Table;

    /// The number of rows, if the file states it.
    fn stated_rows(&self) -> Option<usize> {
        None
    }

    /// The first batch, if there are more.
    fn preview(&self) -> Result<Option<Table>, Error>;

    /// Reads the table from its start. Where the batches end does not depend on the threads.
    fn each_wave(&self, visit: &mut Visit) -> Result<(), Error>;
}

/// Enough batches to keep the threads busy, and few enough to take little memory.
pub(crate) fn batches_in_a_wave() -> usize {
    (2 * rayon::current_num_threads()).min(12)
}

impl dyn Stream {
    /// The same with a visitor that may fail.
    pub fn try_each_wave<E: From<Error> + Send>(
        &self,
        mut visit: impl FnMut(Vec<Table>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let mut visited = Ok(());
        self.each_wave(&mut |tables| {
            visited = visit(tables);
            if visited.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        visited
    }

    /// Every row, as one table.
    pub fn whole(&self) -> Result<Table, Error> {
        let mut whole = self.blank();
        self.stated_rows().map_or(Ok(()), |rows| whole.reserve(rows))?;
        self.try_each_wave(|tables| tables.into_iter().try_for_each(|table| whole.append(table)))?;
        Ok(whole)
    }
}
