//! Recognising a format from a file's content.

use std::io::Cursor;

use crate::libsvm::{self, Libsvm};
use crate::source::{self, Bytes};
use crate::{Matrix, Reading, delimited, mat, matrix_market, npy, xlsx};

pub(crate) enum Opened {
    /// Delimited text or a sheet, of which only the start has been read.
    Text(Box<delimited::Reader>),
    Matrix(Matrix),
    Libsvm(Libsvm),
}

/// `name` may pick a variable or a sheet, as `file.mat:NAME`.
pub(crate) fn open(
    name: &str,
    mut bytes: Box<dyn Bytes>,
    reading: &Reading,
) -> Result<Opened, String> {
    let start = source::first(&mut *bytes, 1 << 16)?;
    let part = source::split_part(name).map(|(_, part)| part);
    let mut all = || source::first(&mut *bytes, u64::MAX);
    if npy::is_npy(&start) {
        return npy::parse(&all()?).map(Opened::Matrix);
    }
    if xlsx::is_zip(&start) {
        let (text, note) = xlsx::as_text(&all()?, part)?;
        let reading = Reading { encoding: None, ..reading.clone() }
            .separator(b'\t')
            .decimal(crate::Decimal::Point);
        let mut reader = delimited::Reader::new(name, Box::new(Cursor::new(text)), &reading)?;
        reader.notes.splice(0..0, note);
        return Ok(Opened::Text(Box::new(reader)));
    }
    if start.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("it is an old or an encrypted workbook; save it as .xlsx or CSV".into());
    }
    if start.starts_with(b"\x1f\x8b") {
        return Err("it is compressed; unpack it first, or pipe it in as -".into());
    }
    if part.is_some() || mat::is_mat(&start) {
        return mat::parse(&all()?, part).map(Opened::Matrix);
    }
    let text = source::encoding_of(&start).0.decode(&start).0.replace('\r', "\n");
    if matrix_market::is_matrix_market(&text) {
        return matrix_market::parse(&source::decode(&all()?)?).map(Opened::Matrix);
    }
    if libsvm::is_libsvm(&text) {
        return libsvm::parse(&source::decode(&all()?)?).map(Opened::Libsvm);
    }
    Ok(Opened::Text(Box::new(delimited::Reader::new(name, bytes, reading)?)))
}
