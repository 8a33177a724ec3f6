//! Getting a file's bytes, and its text.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The file that a path reads: all of it, unless it is `file.mat:NAME`.
pub fn file_of(path: &Path) -> &Path {
    match path.to_str().and_then(split_variable) {
        Some((file, _)) if !path.exists() => Path::new(file),
        _ => path,
    }
}

/// Splits `file.mat:NAME`.
pub(crate) fn split_variable(name: &str) -> Option<(&str, &str)> {
    name.rsplit_once(':').filter(|(file, _)| file.to_ascii_lowercase().ends_with(".mat"))
}

/// The name by which messages call a file, and its bytes.
pub(crate) fn read(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let (name, bytes) = if path == Path::new("-") {
        let mut bytes = Vec::new();
        ("standard input".into(), std::io::stdin().read_to_end(&mut bytes).map(|_| bytes))
    } else {
        (path.display().to_string(), std::fs::read(file_of(path)))
    };
    let bytes = bytes.map_err(|cause| Error::new(&name, format!("cannot be read: {cause}")))?;
    Ok((name, bytes))
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let (name, bytes) = read(path)?;
    Ok(decode(&bytes).map_err(|cause| Error::new(name, cause))?.0.into_owned())
}

/// The text, and a note if its encoding had to be guessed.
pub(crate) fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<String>), String> {
    let (encoding, bom) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, note) =
        match encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom..]) {
            Some(text) => (text, None),
            None if encoding == UTF_8 && bom == 0 => {
                let note = "it is not UTF-8, so its names were read as Windows-1252".into();
                (WINDOWS_1252.decode_without_bom_handling(bytes).0, Some(note))
            }
            None => return Err(format!("it is not valid {}", encoding.name())),
        };
    if text.contains('\0') {
        return Err("it is binary, and not in a format that sr3 reads".into());
    }
    Ok((text, note))
}
