//! Getting a file's bytes, from a disk, a pipe or a compressed stream.

mod text;
mod unpack;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::path::Path;

use sr3_memory::Size;

use crate::Error;
pub(crate) use text::{BINARY, as_text, decode, encoding_of, trimmed};
use unpack::{Codec, Unpacked};

/// A pipe that holds more than this goes through a temporary file, so that it can be read twice.
const LARGEST_PIPE: u64 = 16 << 20;
/// The most that compressed data may unpack to, unless it is read as a stream or is an array of
/// known shape. A few kilobytes can otherwise ask for all the memory that there is.
pub(crate) const LARGEST_UNPACKED: u64 = 1 << 31;

pub(crate) trait Bytes: Read + Seek + Send {}

impl<T: Read + Seek + Send> Bytes for T {}

/// The file that a path reads: all of it, unless it names a part, as `file.mat:NAME` does.
pub fn file_of(path: &Path) -> &Path {
    match path.to_str().and_then(split_part) {
        Some((file, _)) if !path.exists() => Path::new(file),
        _ => path,
    }
}

/// Splits `file.mat:NAME`, `file.npz:NAME` or `file.xlsx:SHEET`.
pub(crate) fn split_part(name: &str) -> Option<(&str, &str)> {
    // Other formats with parts are listed, so that they are refused for what they are.
    let endings =
        [".mat", ".npz", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".h5", ".hdf5", ".nc"];
    name.match_indices(':').map(|(at, _)| (&name[..at], &name[at + 1..])).rfind(|(file, _)| {
        let file = file.to_ascii_lowercase();
        let file = file.trim_end_matches(".gz").trim_end_matches(".zst");
        endings.iter().any(|ending| file.ends_with(ending))
    })
}

pub(crate) fn unreadable(cause: io::Error) -> String {
    format!("cannot be read: {cause}")
}

/// A file's content, unpacked if it is compressed.
pub(crate) struct Source {
    /// What messages call it.
    pub name: String,
    pub bytes: Box<dyn Bytes>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::new("standard input".into(), spool(io::stdin()));
        }
        let keep = |file: File| -> io::Result<Box<dyn Bytes>> {
            if file.metadata()?.is_file() { Ok(Box::new(file)) } else { spool(file) }
        };
        Self::new(path.display().to_string(), File::open(file_of(path)).and_then(keep))
    }

    pub fn of(name: &str, content: &[u8]) -> Result<Self, Error> {
        Self::new(name.into(), Ok(Box::new(Cursor::new(content.to_vec()))))
    }

    fn new(name: String, bytes: io::Result<Box<dyn Bytes>>) -> Result<Self, Error> {
        let bytes = bytes.map_err(unreadable).and_then(|mut bytes| {
            let Some(codec) = Codec::of(&first(&mut *bytes, 4)?) else { return Ok(bytes) };
            Ok(Box::new(Unpacked::new(bytes, codec).map_err(unreadable)?))
        });
        Ok(Self { bytes: bytes.map_err(|cause| Error::new(&name, cause))?, name })
    }

    /// The variable or the sheet that the name picks.
    pub fn part(&self) -> Option<&str> {
        split_part(&self.name).map(|(_, part)| part)
    }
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

/// The first few bytes.
pub(crate) fn first(bytes: &mut dyn Bytes, most: u64) -> Result<Vec<u8>, String> {
    let mut start = Vec::new();
    bytes.rewind().and_then(|()| bytes.take(most).read_to_end(&mut start)).map_err(unreadable)?;
    Ok(start)
}

/// The number of bytes, unless only unpacking them would tell.
pub(crate) fn known_len(bytes: &mut dyn Bytes) -> Option<u64> {
    bytes.seek(SeekFrom::End(0)).ok()
}

/// All the bytes. Compressed ones are counted first, so that too many are never held.
pub(crate) fn all(bytes: &mut dyn Bytes) -> Result<Vec<u8>, String> {
    let len = match known_len(bytes) {
        Some(len) => len,
        None => bytes.seek(SeekFrom::Start(LARGEST_UNPACKED + 1)).map_err(unreadable).and_then(
            |len| if len > LARGEST_UNPACKED { Err(unpacks_too_far()) } else { Ok(len) },
        )?,
    };
    Size(len as f64).check().map_err(|shortfall| format!("reading it {shortfall}"))?;
    let mut all = Vec::with_capacity(len as usize);
    bytes.rewind().and_then(|()| bytes.take(len).read_to_end(&mut all)).map_err(unreadable)?;
    Ok(all)
}

pub(crate) fn unpacks_too_far() -> String {
    format!("it unpacks to more than {} GB, which is the most that is read", LARGEST_UNPACKED >> 30)
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let Source { name, mut bytes } = Source::open(path)?;
    let text = all(&mut *bytes).and_then(|bytes| Ok(decode(&bytes)?.into_owned()));
    text.map_err(|cause| Error::new(name, cause))
}
