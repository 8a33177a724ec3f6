//! One file, read by the columns' decoders side by side.

use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

use crate::source::{self, Bytes};

/// The file from some position on.
#[derive(Clone)]
pub(super) struct Shared {
    bytes: Arc<Mutex<Box<dyn Bytes>>>,
    len: u64,
    position: u64,
}

impl Shared {
    pub fn new(mut bytes: Box<dyn Bytes>) -> Result<Self, String> {
        // The description of the columns is at the end, which a compressed stream cannot go to.
        let Some(len) = source::known_len(&mut *bytes) else {
            return Self::new(Box::new(Cursor::new(source::all(&mut *bytes)?)));
        };
        Ok(Self { bytes: Arc::new(Mutex::new(bytes)), len, position: 0 })
    }

    fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }
}

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(self.position))?;
        let len = bytes.read(buffer)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Length for Shared {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for Shared {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(BufReader::new(self.at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes> {
        if length as u64 > self.len.saturating_sub(start) {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let mut buffer = vec![0; length];
        self.at(start).read_exact(&mut buffer)?;
        Ok(buffer.into())
    }
}
