//! Recognising a format from a file's content.

use std::borrow::Cow;

use crate::libsvm::{self, Libsvm};
use crate::table::Content;
use crate::{Matrix, delimited, mat, matrix_market, npy, source};

pub(crate) enum Parsed {
    /// Delimited text, with the row, column and imaginary part of each complex cell.
    Text(Content, Vec<(usize, usize, f64)>),
    Matrix(Matrix),
    Libsvm(Libsvm),
}

/// `name` may pick a variable, as `file.mat:NAME`.
pub(crate) fn parse(name: &str, bytes: &[u8], allow_complex: bool) -> Result<Parsed, String> {
    parse_visiting(name, bytes, allow_complex, |_, _| {})
}

/// The cells of one column as they are written, if the file is delimited text.
pub(crate) fn text_column(
    name: &str,
    bytes: &[u8],
    column: usize,
) -> Result<Option<Vec<String>>, String> {
    let mut cells = Vec::new();
    let parsed = parse_visiting(name, bytes, false, |j, cell| {
        cells.extend((j == column).then(|| cell.to_owned()))
    })?;
    Ok(matches!(parsed, Parsed::Text(..)).then_some(cells))
}

/// Shows `visit` each cell of delimited text, with its column.
fn parse_visiting(
    name: &str,
    bytes: &[u8],
    allow_complex: bool,
    visit: impl FnMut(usize, &str),
) -> Result<Parsed, String> {
    if npy::is_npy(bytes) {
        return npy::parse(bytes).map(Parsed::Matrix);
    }
    let variable = source::split_variable(name).map(|(_, variable)| variable);
    if variable.is_some() || mat::is_mat(bytes) {
        return mat::parse(bytes, variable).map(Parsed::Matrix);
    }
    let (mut text, note) = source::decode(bytes)?;
    if !text.contains('\n') {
        text = Cow::Owned(text.replace('\r', "\n"));
    }
    if matrix_market::is_matrix_market(&text) {
        return matrix_market::parse(&text).map(Parsed::Matrix);
    }
    if libsvm::is_libsvm(&text) {
        return libsvm::parse(&text).map(Parsed::Libsvm);
    }
    let mut imaginary = Vec::new();
    let mut content = delimited::parse(&text, allow_complex.then_some(&mut imaginary), visit)?;
    content.notes.extend(note);
    Ok(Parsed::Text(content, imaginary))
}
