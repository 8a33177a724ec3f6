//! Delivering a result: files first, all or none, and then the report.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::Value;
use sr3::ndarray::{ArrayView, ArrayView2, Dimension, aview1};
use sr3::solve::{Certificate, Status};
use sr3_io::{Cell, Noted, Staged};

use crate::failure::Failure;
use crate::options::Common;
use crate::text::{for_a_terminal, printable};

/// Everything that a command has to say.
#[derive(Default)]
pub struct Outcome {
    pub report: String,
    pub json: Value,
    pub files: Vec<(PathBuf, Vec<u8>)>,
    /// Lines for standard error.
    pub remarks: Vec<String>,
    pub unconverged: bool,
}

impl Outcome {
    pub fn note(&mut self, note: impl std::fmt::Display) {
        let remark = format!("note: {note}");
        // One file may be read for two parts.
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// Takes over a reader's notes.
    pub fn noting<T>(&mut self, read: Noted<T>) -> T {
        read.notes.iter().for_each(|note| self.note(note));
        read.value
    }

    /// Puts the remarks of an `earlier` stage first.
    pub fn after(mut self, earlier: Self) -> Self {
        self.remarks.splice(0..0, earlier.remarks);
        self
    }

    pub fn warn(&mut self, warning: impl std::fmt::Display) {
        self.remarks.push(format!("warning: {warning}"));
    }

    /// Warns, and sets the exit status, if the solver stopped short.
    pub fn record(&mut self, status: Status, certificate: Certificate) {
        if status == Status::StoppedEarly {
            self.note(
                "stopped early on purpose: held-out cells show that converging would fit the noise",
            );
        } else if !status.is_converged() {
            self.unconverged = true;
            let remedy = match status {
                Status::IterationLimit => "raise --max-iter or --tol",
                Status::XStepStalled => "try --inner direct, or another κ",
                _ => "raise --tol",
            };
            self.warn(format!("not converged: the solver {status} with a {certificate}; {remedy}"));
        }
    }

    /// Saves `values` as the extension of `path` asks: `.npy`, the whole JSON result, or else CSV.
    pub fn save_vector<T: Cell>(
        &mut self,
        path: &Path,
        name: &str,
        values: &[T],
    ) -> Result<(), Failure> {
        self.save_table(path, &[name.into()], aview1(values))
    }

    /// The same for a vector or a matrix, whose columns have these `names`.
    pub fn save_table<T: Cell, D: Dimension>(
        &mut self,
        path: &Path,
        names: &[String],
        values: ArrayView<T, D>,
    ) -> Result<(), Failure> {
        let bytes = if has_extension(path, "npy") {
            sr3_io::as_npy(values).map_err(|cause| sr3_io::Error::new(path.display(), cause))?
        } else if has_extension(path, "json") {
            format!("{}\n", self.json).into_bytes()
        } else {
            check_is_text(path)?;
            sr3_io::as_csv(names, values.iter().map(|value| value.text())).into_bytes()
        };
        self.files.push((path.into(), bytes));
        Ok(())
    }

    /// Saves a table to `path` and reports that, as what was `done`. With no path, the table is the report.
    pub fn print_or_save(
        &mut self,
        path: Option<&Path>,
        names: &[String],
        values: ArrayView2<f64>,
        done: &str,
    ) -> Result<(), Failure> {
        self.report = match path {
            Some(path) => {
                self.save_table(path, names, values)?;
                format!("{done}, written to {}\n", printable(&path.display().to_string()))
            }
            None => for_a_terminal(&sr3_io::as_csv(names, values.iter().map(|value| value.text()))),
        };
        Ok(())
    }

    pub fn deliver(self, common: &Common) -> Result<ExitCode, Failure> {
        let is_silent = common.quiet && !self.files.is_empty();
        let (mut piped, files): (Vec<_>, Vec<_>) =
            self.files.into_iter().partition(|file| is_standard(&file.0));
        let staged = files.into_iter().map(|(path, bytes)| Staged::new(&path, bytes));
        staged.collect::<Result<Vec<_>, _>>()?.into_iter().try_for_each(Staged::commit)?;

        for remark in self.remarks.iter().filter(|_| !common.quiet) {
            let _ = writeln!(std::io::stderr(), "{}", printable(remark));
        }
        let printed = match piped.pop() {
            Some((_, bytes)) => bytes,
            None if common.json => format!("{}\n", self.json).into_bytes(),
            None if is_silent => Vec::new(),
            None => self.report.into_bytes(),
        };
        let mut stdout = std::io::stdout().lock();
        // Names in CSV and JSON must reach a file as they are, but must not steer a terminal.
        let printed = match stdout.is_terminal() {
            true => for_a_terminal(&String::from_utf8_lossy(&printed)).into_bytes(),
            false => printed,
        };
        match stdout.write_all(&printed).and_then(|()| stdout.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::Input(format!("standard output cannot be written: {cause}")))
            }
            _ => Ok(ExitCode::from(if self.unconverged { 3 } else { 0 })),
        }
    }
}

fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Refuses to put text into a file whose name promises another format.
pub fn check_is_text(path: &Path) -> Result<(), Failure> {
    let others = "arrow feather gz h5 mat mtx nc npz ods parquet png xls xlsb xlsx zip zst";
    match others.split(' ').find(|other| has_extension(path, other)) {
        Some(other) => Err(Failure::Usage(format!(
            "{}: .{other} is not written; use .csv, .npy or .json",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// Refuses, before any work is done, outputs that would replace an input or each other, or whose
/// folder is missing.
pub fn check_paths<'p>(
    inputs: impl IntoIterator<Item = &'p PathBuf>,
    outputs: impl IntoIterator<Item = &'p Option<PathBuf>>,
) -> Result<(), Failure> {
    let mut taken: Vec<PathBuf> =
        inputs.into_iter().filter_map(|path| sr3_io::file_of(path).canonicalize().ok()).collect();
    for output in outputs.into_iter().flatten() {
        let folder = output
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let name = output.display();
        let folder = folder.canonicalize().map_err(|_| {
            Failure::Input(format!(
                "{name}: cannot be written: there is no folder {}",
                folder.display()
            ))
        })?;
        let place = output
            .canonicalize()
            .unwrap_or_else(|_| folder.join(output.file_name().unwrap_or_default()));
        if taken.contains(&place) && (place.is_file() || !place.exists()) {
            return Err(Failure::Usage(format!(
                "{name}: it is already an input or an output, and would be lost"
            )));
        }
        taken.push(place);
    }
    Ok(())
}
