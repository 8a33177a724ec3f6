//! From bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub(crate) const BINARY: &str = "it is binary, and not in a format that sr3 reads";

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

/// A cell's text without padding.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}'))
}
