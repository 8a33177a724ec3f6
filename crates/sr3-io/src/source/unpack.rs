//! gzip and zstd, unpacked as they are read.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::MultiGzDecoder;

use super::Bytes;

#[derive(Clone, Copy)]
pub(super) enum Codec {
    Gzip,
    Zstd,
}

impl Codec {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // The second is a frame to be skipped, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

enum Decoder {
    Gzip(Box<MultiGzDecoder<BufReader<Box<dyn Bytes>>>>),
    Zstd(zstd::Decoder<'static, BufReader<Box<dyn Bytes>>>),
}

/// The content of a compressed file. Nothing is kept, so seeking backwards starts again, and where
/// it ends is not known.
pub(super) struct Unpacked {
    /// None only after a failure to start again.
    decoder: Option<Decoder>,
    position: u64,
}

impl Unpacked {
    pub fn new(mut packed: Box<dyn Bytes>, codec: Codec) -> io::Result<Self> {
        packed.rewind()?;
        let packed = BufReader::with_capacity(1 << 16, packed);
        let decoder = match codec {
            Codec::Gzip => Decoder::Gzip(Box::new(MultiGzDecoder::new(packed))),
            Codec::Zstd => Decoder::Zstd(zstd::Decoder::with_buffer(packed)?),
        };
        Ok(Self { decoder: Some(decoder), position: 0 })
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (name, read) = match self.decoder.as_mut().ok_or(io::ErrorKind::Other)? {
            Decoder::Gzip(decoder) => ("gzip", decoder.read(buffer)),
            Decoder::Zstd(decoder) => ("zstd", decoder.read(buffer)),
        };
        let len = read.map_err(|cause| match cause.kind() {
            _ if cause.raw_os_error().is_some() => cause,
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("its {name} data is cut short"))
            }
            _ => io::Error::other(format!("its {name} data is damaged")),
        })?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Unpacked {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(offset) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        if offset < self.position {
            *self = match self.decoder.take().ok_or(io::ErrorKind::Other)? {
                Decoder::Gzip(old) => Self::new(old.into_inner().into_inner(), Codec::Gzip),
                Decoder::Zstd(old) => Self::new(old.finish().into_inner(), Codec::Zstd),
            }?;
        }
        let ahead = offset - self.position;
        io::copy(&mut self.take(ahead), &mut io::sink())?;
        Ok(self.position)
    }
}
