//! Splitting text into records, and finding the separator that does.

use csv::{ByteRecord, ReaderBuilder};

use super::blocks::count_lines;
use super::value::Value;
use crate::source::as_text;

/// In order of preference: a file that splits as well on semicolons as on commas has decimal commas.
const MARKS: [u8; 4] = [b'\t', b';', b',', b'|'];

/// The non-blank records of a text, with the line on which each starts.
pub(super) struct Records<'t> {
    text: &'t [u8],
    reader: csv::Reader<&'t [u8]>,
    separator: u8,
    record: ByteRecord,
    /// The line of the current record, and the offset at which it starts.
    position: (usize, usize),
    /// Whether a record of nothing but separators counts.
    pub keeps_empty: bool,
}

/// One record, for a look at how a table is laid out.
#[derive(Clone, Default)]
pub(super) struct Sample {
    pub line: usize,
    /// The offset of the next record.
    pub end: usize,
    pub fields: Vec<String>,
    pub values: Vec<Value>,
}

/// A field as text, without padding.
pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}'))
}

impl<'t> Records<'t> {
    pub fn new(text: &'t [u8], separator: u8, first_line: usize) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text);
        let (record, position) = (ByteRecord::new(), (first_line, 0));
        Self { text, reader, separator, record, position, keeps_empty: false }
    }

    /// Moves to the next record; false at the end.
    pub fn advance(&mut self) -> bool {
        // Text in memory that may have ragged rows leaves the reader nothing to fail on.
        while self.reader.read_byte_record(&mut self.record).unwrap_or(false) {
            let content = self.record.as_slice().trim_ascii();
            // Text that was copied from a document may bring its code fence along.
            let is_blank =
                content.is_empty() || (self.record.len() == 1 && content.starts_with(b"```"));
            if !is_blank || (self.keeps_empty && self.record.len() > 1 && self.separator != b' ') {
                let mut start =
                    self.record.position().map_or(0, |position| position.byte() as usize);
                start +=
                    self.text[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
                let (line, counted) = self.position;
                self.position = (line + count_lines(&self.text[counted..start]), start);
                return true;
            }
        }
        false
    }

    pub fn line(&self) -> usize {
        self.position.0
    }

    /// The current record's fields, trimmed. A run of spaces is one separator.
    pub fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let fields = self.record.iter().map(|field| match field.trim_ascii() {
            // The reader sees quotes only where no space comes before them.
            [b'"', inner @ .., b'"'] => inner,
            field => field,
        });
        fields.filter(|field| self.separator != b' ' || !field.is_empty())
    }

    fn end(&self) -> usize {
        let end = self.reader.position().byte() as usize;
        end + usize::from(self.text[..end].ends_with(b"\r") && self.text[end..].starts_with(b"\n"))
    }

    /// Whether this is the last record and is labelled as a sum of the others.
    pub fn is_a_closing_total(&self) -> bool {
        let is_blank = |byte: &u8| byte.is_ascii_whitespace() || *byte == self.separator;
        let is_total = |label: &[u8]| {
            let label = label.strip_suffix(b":").unwrap_or(label);
            ["total", "totals", "grand total", "sum"]
                .iter()
                .any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
        };
        self.text[self.end()..].iter().all(is_blank)
            && self.fields().find(|field| !field.is_empty()).is_some_and(is_total)
    }

    /// The next records: at least `fewest`, and more until they hold so many `cells`.
    pub fn samples(mut self, fewest: usize, cells: usize) -> Vec<Sample> {
        let (mut samples, mut seen) = (Vec::new(), 0);
        while (samples.len() < fewest || seen < cells) && self.advance() {
            let fields: Vec<String> =
                self.fields().map(|field| trimmed(&as_text(field)).into()).collect();
            let values = fields.iter().map(|field| Value::guess(field)).collect();
            seen += fields.len() + 1;
            samples.push(Sample { line: self.line(), end: self.end(), fields, values });
        }
        samples
    }
}

/// The most common of some counts, and the largest if there is a tie.
pub(super) fn mode(counts: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()))
        .max_by_key(|run| run.1)
        .unwrap_or((0, 0))
}

/// The separator that splits most of the first records into the same number of fields.
pub(super) fn find_separator(text: &[u8]) -> u8 {
    // The records that agree, the records in all, and the share of fields that are numbers.
    let agreement = |separator| {
        let (mut records, mut counts, mut numbers) =
            (Records::new(text, separator, 1), Vec::new(), (0, 1));
        while counts.len() < 40 && records.advance() {
            counts.push(records.fields().count());
            for field in records.fields().take(20).filter(|field| field.len() < 100) {
                numbers = (
                    numbers.0 + usize::from(Value::guess(&as_text(field)).is_number()),
                    numbers.1 + 1,
                );
            }
        }
        let most = mode(counts.iter().copied().filter(|&count| count > 1)).1;
        (most, counts.len(), numbers.0 as f64 / numbers.1 as f64)
    };
    let marks = MARKS.iter().rev().map(|&mark| (mark, agreement(mark)));
    // Spaces also pad other separators and stand inside names, so they are the last resort.
    match (marks.max_by_key(|(_, votes)| votes.0), agreement(b' ')) {
        (Some((b',', by_commas)), by_spaces)
            if by_spaces.0 >= by_commas.0.max(1) && by_spaces.2 > by_commas.2 =>
        {
            b' '
        }
        (Some((mark, (most, records, _))), (by_spaces, ..))
            if 2 * most > records || most >= by_spaces.max(1) =>
        {
            mark
        }
        (_, (most, records, _)) if 2 * most > records => b' ',
        _ => b',',
    }
}
