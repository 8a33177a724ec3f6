//! A text as blocks of whole records, which can be parsed side by side.

use std::io::{Read, Seek, SeekFrom};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use memchr::{memchr, memchr_iter, memrchr, memrchr2};

use crate::source::{self, Bytes, unreadable};

const BLOCK: usize = 1 << 21;
const LONGEST_RECORD: usize = 1 << 27;

/// Whole records, in UTF-8 or in whatever stood in its place.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    pub first_line: usize,
    pub is_first: bool,
    pub is_last: bool,
}

pub(super) struct Blocks {
    bytes: Box<dyn Bytes>,
    /// The encoding, and the length of its byte-order mark.
    encoding: (&'static Encoding, usize),
    decoder: Option<Decoder>,
    pending: Vec<u8>,
    line: usize,
    is_at_start: bool,
    is_drained: bool,
}

/// The number of line ends, of any kind.
pub(super) fn count_lines(text: &[u8]) -> usize {
    let lone_returns = memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    memchr_iter(b'\n', text).count() + lone_returns.count()
}

impl Blocks {
    pub fn new(
        mut bytes: Box<dyn Bytes>,
        given: Option<&'static Encoding>,
    ) -> Result<Self, String> {
        let encoding = match (source::encoding_of(&source::first(&mut *bytes, 4)?), given) {
            ((_, 0), Some(given)) => (given, 0),
            (found, _) => found,
        };
        Ok(Self {
            bytes,
            encoding,
            decoder: None,
            pending: Vec::new(),
            line: 1,
            is_at_start: true,
            is_drained: false,
        })
    }

    /// Starts again at this `offset` into the decoded text, which must lie within its head.
    pub fn rewind(&mut self, offset: usize) -> Result<(), String> {
        let (encoding, mark) = self.encoding;
        self.bytes.seek(SeekFrom::Start(mark as u64)).map_err(unreadable)?;
        self.decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        (self.pending, self.line, self.is_drained) = (Vec::new(), 1, false);
        self.is_at_start = true;
        while self.pending.len() < offset && !self.is_drained {
            self.read()?;
        }
        let offset = offset.min(self.pending.len());
        self.line += count_lines(&self.pending[..offset]);
        self.pending.drain(..offset);
        Ok(())
    }

    fn read(&mut self) -> Result<(), String> {
        let mut raw = Vec::new();
        let target = if self.decoder.is_some() { &mut raw } else { &mut self.pending };
        target.reserve(BLOCK);
        let len = self.bytes.by_ref().take(BLOCK as u64).read_to_end(target).map_err(unreadable)?;
        self.is_drained = len < BLOCK;
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let mut text = String::with_capacity(3 * len + 16);
        let (result, _) =
            decoder.decode_to_string_without_replacement(&raw, &mut text, self.is_drained);
        self.pending.extend_from_slice(text.as_bytes());
        if result != DecoderResult::InputEmpty {
            let line = self.line + count_lines(&self.pending);
            return Err(format!("line {line} is not valid {}", self.encoding.0.name()));
        }
        Ok(())
    }

    /// Enough whole lines from the start to tell how the text is laid out.
    pub fn head(&mut self) -> Result<Vec<u8>, String> {
        self.rewind(0)?;
        while !self.is_drained
            && self.pending.len() < LONGEST_RECORD / 2
            && count_lines(&self.pending) < 40
        {
            self.read()?;
            let start = &self.pending[..self.pending.len().min(4096)];
            let is_control = |byte: &&u8| matches!(byte, 0..=8 | 14..=26);
            let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
            if first_line.contains(&0) || 20 * start.iter().filter(is_control).count() > start.len()
            {
                return Err(source::BINARY.into());
            }
        }
        match memrchr2(b'\n', b'\r', &self.pending) {
            _ if self.is_drained => Ok(self.pending.clone()),
            Some(end) => Ok(self.pending[..=end].to_vec()),
            None => Err(self.too_long()),
        }
    }

    fn too_long(&self) -> String {
        format!(
            "the record that starts on line {} is over {} MB long",
            self.line,
            LONGEST_RECORD >> 21
        )
    }

    pub fn next(&mut self, separator: u8) -> Result<Option<Block>, String> {
        let end = loop {
            if self.pending.len() >= BLOCK / 2 || self.is_drained {
                // The last record with anything in it must stay for the last block, where it may
                // be found to be a total.
                let is_filled = |byte: &u8| !byte.is_ascii_whitespace() && *byte != separator;
                let filled = self.pending.iter().rposition(is_filled).map_or(0, |last| last + 1);
                match last_boundary(&self.pending[..filled], separator) {
                    (_, Some(quote)) if self.is_drained => {
                        let line = self.line + count_lines(&self.pending[..quote]);
                        return Err(format!("the quote that opens on line {line} is never closed"));
                    }
                    _ if self.is_drained => break self.pending.len(),
                    (0, _) if self.pending.len() > LONGEST_RECORD / 2 => {
                        return Err(self.too_long());
                    }
                    (0, _) => {}
                    (end, _) => break end,
                }
            }
            self.read()?;
        };
        let rest = self.pending.split_off(end);
        let bytes = std::mem::replace(&mut self.pending, rest);
        let first_line = self.line;
        self.line += count_lines(&bytes);
        let is_first = std::mem::take(&mut self.is_at_start);
        Ok((end > 0).then_some(Block { bytes, first_line, is_first, is_last: self.is_drained }))
    }
}

/// Where the last record of `text` starts, and where a quote opens that it does not close.
fn last_boundary(text: &[u8], separator: u8) -> (usize, Option<usize>) {
    let mut boundary = 0;
    let mut at = 0;
    loop {
        let quote = memchr(b'"', &text[at..]).map_or(text.len(), |found| at + found);
        let line_end =
            memrchr(b'\n', &text[at..quote]).or_else(|| memrchr(b'\r', &text[at..quote]));
        boundary = line_end.map_or(boundary, |end| at + end + 1);
        if quote == text.len() {
            return (boundary, None);
        }
        at = quote + 1;
        // A quote opens only at the start of a field, and two in a row stand for one.
        let mut is_open = quote == 0 || [separator, b'\n', b'\r'].contains(&text[quote - 1]);
        while is_open {
            let Some(found) = memchr(b'"', &text[at..]) else { return (boundary, Some(quote)) };
            is_open = text.get(at + found + 1) == Some(&b'"');
            at += found + 1 + usize::from(is_open);
        }
    }
}
