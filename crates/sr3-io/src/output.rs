//! Writing results so that a file is either as it was or complete.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use ndarray::{ArrayView, Dimension};
use ndarray_npy::{WritableElement, WriteNpyExt};
use num_complex::Complex64;
use tempfile::NamedTempFile;

use crate::Error;

/// A file written under a temporary name. Dropping it leaves the destination untouched, so
/// several outputs can all be staged before any is committed.
#[derive(Debug)]
#[must_use]
pub struct Staged {
    path: PathBuf,
    pending: Pending,
}

#[derive(Debug)]
enum Pending {
    Rename(NamedTempFile, PathBuf),
    /// A pipe or a device, which renaming would destroy.
    Stream(Vec<u8>),
}

impl Staged {
    /// Writes `bytes` beside `path`. A symbolic link is followed, and permissions are kept.
    pub fn new(path: &Path, bytes: Vec<u8>) -> Result<Self, Error> {
        let pending = stage(path, bytes).map_err(|cause| unwritable(path, cause))?;
        Ok(Self { path: path.into(), pending })
    }

    /// Puts the file in its place.
    pub fn commit(self) -> Result<(), Error> {
        let written = match self.pending {
            Pending::Rename(file, destination) => {
                file.persist(destination).map(drop).map_err(|failure| failure.error)
            }
            Pending::Stream(bytes) => fs::write(&self.path, bytes),
        };
        written.map_err(|cause| unwritable(&self.path, cause))
    }
}

fn unwritable(path: &Path, cause: std::io::Error) -> Error {
    // The kind alone, since the full text would name the temporary file.
    Error::new(path.display(), format!("cannot be written: {}", cause.kind()))
}

fn stage(path: &Path, bytes: Vec<u8>) -> std::io::Result<Pending> {
    let existing = fs::metadata(path).ok();
    match &existing {
        Some(existing) if existing.is_dir() => return Err(std::io::ErrorKind::IsADirectory.into()),
        Some(existing) if !existing.is_file() => return Ok(Pending::Stream(bytes)),
        _ => {}
    }
    let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = destination.parent().unwrap_or(Path::new("."));
    // Creating the file here gives it the usual permissions, not those of a private one.
    let mut file = tempfile::Builder::new()
        .prefix(".sr3-")
        .make_in(folder, |name| fs::File::create_new(name))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.write_all(&bytes)?;
    file.as_file().sync_all()?;
    Ok(Pending::Rename(file, destination))
}

/// A number that can be written: `f64` or `Complex64`.
pub trait Cell: WritableElement + Copy {
    /// Text that reads back to exactly this value.
    fn text(self) -> String;

    /// Whether it is NaN.
    fn is_missing(self) -> bool;
}

impl Cell for f64 {
    fn text(self) -> String {
        format!("{self:?}")
    }

    fn is_missing(self) -> bool {
        self.is_nan()
    }
}

impl Cell for Complex64 {
    fn text(self) -> String {
        format!("{:?}{:+?}j", self.re, self.im)
    }

    fn is_missing(self) -> bool {
        self.is_nan()
    }
}

/// An array as the content of a `.npy` file.
pub fn as_npy<T: Cell, D: Dimension>(values: ArrayView<T, D>) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    values.write_npy(&mut bytes).map_err(std::io::Error::other)?;
    Ok(bytes)
}

/// Comma-separated text: the header `names`, then `cells` row by row, as they are. Cells that are
/// not numbers should pass through [`as_text_cell`].
pub fn as_csv(names: &[String], cells: impl Iterator<Item = String>) -> String {
    let cells = names.iter().map(|name| as_text_cell(name)).chain(cells);
    let separators = (1..=names.len()).map(|j| if j < names.len() { "," } else { "\n" });
    cells.zip(separators.cycle()).map(|(cell, separator)| cell + separator).collect()
}

/// `text` as one cell, which a spreadsheet will not take for a formula.
pub fn as_text_cell(text: &str) -> String {
    let is_formula =
        text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    let text = if is_formula { format!("'{text}") } else { text.into() };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
