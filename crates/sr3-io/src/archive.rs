//! Zip archives, which is what workbooks and `.npz` files are.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use crate::error::quoted;
use crate::source::{self, Bytes, LARGEST_UNPACKED};

const DAMAGED: &str = "it is an archive, but not a sound .xlsx or other workbook, or .npz file: it is cut short or damaged";

pub(crate) fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub(crate) struct Archive {
    zip: ZipArchive<Box<dyn Bytes>>,
    pub names: Vec<String>,
}

impl Archive {
    pub fn open(mut bytes: Box<dyn Bytes>) -> Result<Self, String> {
        // The list of members is at the end, which a compressed stream cannot go to.
        if source::known_len(&mut *bytes).is_none() {
            bytes = Box::new(Cursor::new(source::all(&mut *bytes)?));
        }
        let zip = ZipArchive::new(bytes).map_err(|_| DAMAGED)?;
        let names = zip.file_names().flatten().map(String::from).collect();
        Ok(Self { zip, names })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    /// A member's content, and the length that the archive claims for it.
    pub fn member<'a>(&'a mut self, name: &str) -> Result<(impl Read + use<'a>, u64), String> {
        let unreadable = |_| format!("its part {} is encrypted or damaged", quoted(name));
        let member = self.zip.by_name(name).map_err(unreadable)?;
        let len = member.size();
        Ok((member, len))
    }

    /// The archive as it is packed, once it is known not to unpack too far. The sizes that it
    /// claims may be false, so it is unpacked to see, unless it is too small to matter.
    pub fn into_checked_bytes(mut self) -> Result<Vec<u8>, String> {
        /// The most that deflate can compress by.
        const BEST_RATIO: u64 = 1032;
        if self.zip.decompressed_size().is_some_and(|size| size > LARGEST_UNPACKED.into()) {
            return Err(source::unpacks_too_far());
        }
        let mut total = 0;
        for index in 0..self.zip.len() {
            let Ok(member) = self.zip.by_index(index) else { continue };
            let most = member.compressed_size().saturating_mul(BEST_RATIO);
            total += if most < LARGEST_UNPACKED / 1000 {
                member.size()
            } else {
                io::copy(&mut member.take(LARGEST_UNPACKED + 1), &mut io::sink())
                    .map_err(|_| DAMAGED)?
            };
            if total > LARGEST_UNPACKED {
                return Err(source::unpacks_too_far());
            }
        }
        source::all(&mut *self.zip.into_inner())
    }
}
