//! Getting a file's bytes, and its text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::Error;

/// A pipe that holds more than this goes through a temporary file, so that it can be read twice.
const LARGEST_PIPE: u64 = 16 << 20;

pub(crate) const BINARY: &str = "it is binary, and not in a format that sr3 reads";

pub(crate) trait Bytes: Read + Seek + Send {}

impl<T: Read + Seek + Send> Bytes for T {}

/// The file that a path reads: all of it, unless it is `file.mat:NAME` or `file.xlsx:SHEET`.
pub fn file_of(path: &Path) -> &Path {
    match path.to_str().and_then(split_part) {
        Some((file, _)) if !path.exists() => Path::new(file),
        _ => path,
    }
}

/// Splits `file.mat:NAME` or `file.xlsx:SHEET`.
pub(crate) fn split_part(name: &str) -> Option<(&str, &str)> {
    let has_parts = |file: &str| [".mat", ".xlsx", ".xlsm"].iter().any(|end| file.ends_with(end));
    name.rsplit_once(':').filter(|(file, _)| has_parts(&file.to_ascii_lowercase()))
}

pub(crate) fn unreadable(cause: io::Error) -> String {
    format!("cannot be read: {cause}")
}

/// The name by which messages call a file, and its content.
pub(crate) fn open(path: &Path) -> Result<(String, Box<dyn Bytes>), Error> {
    let (name, opened) = if path == Path::new("-") {
        ("standard input".into(), spool(io::stdin()))
    } else {
        let keep = |file: File| -> io::Result<Box<dyn Bytes>> {
            if file.metadata()?.is_file() { Ok(Box::new(file)) } else { spool(file) }
        };
        (path.display().to_string(), File::open(file_of(path)).and_then(keep))
    };
    let bytes = opened.map_err(|cause| Error::new(&name, unreadable(cause)))?;
    Ok((name, bytes))
}

fn spool(mut pipe: impl Read) -> io::Result<Box<dyn Bytes>> {
    let mut start = Vec::new();
    if (pipe.by_ref().take(LARGEST_PIPE).read_to_end(&mut start)? as u64) < LARGEST_PIPE {
        return Ok(Box::new(Cursor::new(start)));
    }
    if start.iter().all(|&byte| byte == 0) {
        return Err(io::Error::other(BINARY));
    }
    let mut file = tempfile::tempfile()?;
    file.write_all(&start)?;
    io::copy(&mut pipe, &mut file)?;
    file.rewind()?;
    Ok(Box::new(file))
}

/// The first bytes, or all of them.
pub(crate) fn first(bytes: &mut dyn Bytes, most: u64) -> Result<Vec<u8>, String> {
    let mut start = Vec::new();
    let len = bytes.seek(io::SeekFrom::End(0)).map_err(unreadable)?;
    start.try_reserve_exact(len.min(most) as usize).map_err(|_| "it does not fit in memory")?;
    bytes.rewind().and_then(|()| bytes.take(most).read_to_end(&mut start)).map_err(unreadable)?;
    Ok(start)
}

/// The name by which messages call a file, and all its bytes.
pub(crate) fn read(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let (name, mut bytes) = open(path)?;
    let all = first(&mut *bytes, u64::MAX).map_err(|cause| Error::new(&name, cause))?;
    Ok((name, all))
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let (name, bytes) = read(path)?;
    Ok(decode(&bytes).map_err(|cause| Error::new(name, cause))?.into_owned())
}

/// The encoding that a text's first bytes show, and the length of its byte-order mark.
pub(crate) fn encoding_of(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Bytes as UTF-8, with Windows-1252 for any that are not. An accent is joined to its letter and
/// a no-break space is a space, so that a name matches itself whichever system saved it.
pub(crate) fn as_text(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() || (is_nfc(text) && !text.contains('\u{a0}')) => text.into(),
        _ => {
            let stray = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
            let parts = bytes
                .utf8_chunks()
                .flat_map(|chunk| [chunk.valid().into(), stray(chunk.invalid())]);
            parts.collect::<String>().replace('\u{a0}', " ").nfc().collect()
        }
    }
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let text = match encoding_of(bytes) {
        (encoding, mark) if encoding == UTF_8 => {
            str::from_utf8(&bytes[mark..]).map_or_else(|_| as_text(&bytes[mark..]), Cow::Borrowed)
        }
        (encoding, mark) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| format!("it is not valid {}", encoding.name()))?,
    };
    if text.contains('\0') {
        return Err(BINARY.into());
    }
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n").into() })
}
