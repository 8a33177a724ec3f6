//! Recognising a format from a file's content.

use crate::archive::{self, Archive};
use crate::libsvm::{self, Libsvm};
use crate::reading::Purpose;
use crate::source::{self, Source};
use crate::table::Stream;
use crate::{Error, Matrix, Reading, delimited, foreign, mat, matrix_market, npy, npz, workbook};

/// Enough of a file to tell its format.
pub(crate) const START: u64 = 1 << 16;

pub(crate) enum Content {
    /// Delimited text, a sheet or Parquet, of which only the start has been read.
    Rows(Box<dyn Stream>),
    Matrix(Matrix),
    Libsvm(Libsvm),
}

pub(crate) struct Opened {
    /// What messages call the file.
    pub name: String,
    pub content: Content,
}

pub(crate) fn open(source: Source, reading: &Reading) -> Result<Opened, Error> {
    let name = source.name.clone();
    Ok(Opened {
        content: recognise(source, reading).map_err(|cause| Error::new(&name, cause))?,
        name,
    })
}

fn recognise(source: Source, reading: &Reading) -> Result<Content, String> {
    let part = source.part().map(String::from);
    let Source { name, mut bytes } = source;
    let part = part.as_deref();
    let start = source::first(&mut *bytes, START)?;
    if npy::is_npy(&start) {
        return npy::Array::read_file(&mut *bytes)?.into_matrix().map(Content::Matrix);
    }
    if archive::is_zip(&start) {
        let mut archive = Archive::open(bytes)?;
        return match workbook::Kind::of(&archive) {
            Some(kind) => {
                workbook::open(&name, &archive.into_checked_bytes()?, kind, part, reading)
                    .map(Content::Rows)
            }
            None => npz::read_matrix(&mut archive, part).map(Content::Matrix),
        };
    }
    if workbook::is_xls(&start) {
        let bytes = source::all(&mut *bytes)?;
        return workbook::open(&name, &bytes, workbook::Kind::Xls, part, reading)
            .map(Content::Rows);
    }
    // A header may start with PAR1 too, but not go on with a page's binary header.
    if matches!(start[..], [b'P', b'A', b'R', b'1' | b'E', ..]) && start.contains(&0) {
        #[cfg(feature = "parquet")]
        return Ok(Content::Rows(Box::new(crate::parquet::Reader::new(&name, bytes, reading)?)));
        #[cfg(not(feature = "parquet"))]
        return Err("it is Parquet, and this build lacks the feature `parquet`".into());
    }
    if mat::is_mat(&start) {
        return mat::parse(&source::all(&mut *bytes)?, part).map(Content::Matrix);
    }
    foreign::refuse(&start)?;
    if let Some(picture) = picture_format(&start) {
        return Err(format!(
            "it is a {picture} image, not a table or an array; `sr3 restore` reads images"
        ));
    }
    if part.is_some() {
        return Err("it has no parts to name, since it is no workbook, .npz or MATLAB file".into());
    }
    let text = source::encoding_of(&start).0.decode(&start).0.replace('\r', "\n");
    let mut all = || source::all(&mut *bytes);
    if matrix_market::is_matrix_market(&text) {
        let may_have_gaps = matches!(reading.purpose, Purpose::Gappy | Purpose::Triplets)
            || reading.marks_a_gap(f64::NAN);
        return matrix_market::parse(&source::decode(&all()?)?, may_have_gaps).map(Content::Matrix);
    }
    if libsvm::is_libsvm(&text) {
        return libsvm::parse(&source::decode(&all()?)?).map(Content::Libsvm);
    }
    Ok(Content::Rows(Box::new(delimited::Reader::new(&name, bytes, reading)?)))
}

/// The name of the kind of picture that starts like this.
pub(crate) fn picture_format(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [0x89, b'P', b'N', b'G', ..] => "PNG",
        [0xff, 0xd8, 0xff, ..] => "JPEG",
        [b'I', b'I', b'*' | b'+', 0, ..] | [b'M', b'M', 0, b'*' | b'+', ..] => "TIFF",
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => "GIF",
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => "BMP",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "WebP",
        [0, 0, 0, _, b'f', b't', b'y', b'p', b'h' | b'a' | b'm', b'e' | b'v' | b'i', ..] => {
            "HEIF or AVIF"
        }
        _ => return None,
    })
}
