//! Splitting text into records, and finding the separator that does.

use csv::{ByteRecord, ReaderBuilder};

use super::blocks::count_lines;
use crate::source::{as_text, trimmed};
use crate::value::Value;

/// Starts a cell of a sheet that holds text. The others are typed, and have a decimal point
/// whatever the text has.
pub(crate) const SHEET_TEXT: char = '\u{200b}';
/// Stands for a formula in a sheet that has no saved value.
pub(crate) const SHEET_UNCALCULATED: char = '\u{feff}';

/// What a spreadsheet shows for a formula that fails.
pub(super) const ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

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
    /// The offset at which the record before it ends.
    previous_end: usize,
    /// Whether a record of nothing but empty fields counts. A blank line never does.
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
    /// Whether each field is marked as a sheet's text.
    pub is_marked: Vec<bool>,
    /// Whether the line starts with a `#` that is not in quotes.
    pub has_hash: bool,
}

impl Sample {
    pub fn has_numbers(&self) -> bool {
        self.values.iter().any(|value| value.is_number())
    }
}

/// Whether a line that starts with `#` is a comment, given whether it has as many fields as a row.
/// A cell may start with `#` too: a colour, a rank or a spreadsheet's error.
pub(super) fn is_comment(line: &[u8], fits: bool, rows_start_with_numbers: bool) -> bool {
    let is_struck_out = matches!(line, [b'#'] | [b'#', b' ' | b'-' | b'0'..=b'9', ..]);
    !ERRORS.iter().any(|error| line.starts_with(error.as_bytes()))
        && (!fits || (rows_start_with_numbers && is_struck_out))
}

impl<'t> Records<'t> {
    pub fn new(text: &'t [u8], separator: u8, first_line: usize) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text);
        let record = ByteRecord::new();
        let position = (first_line, 0);
        Self { text, reader, separator, record, position, previous_end: 0, keeps_empty: false }
    }

    /// Moves to the next record; false at the end.
    pub fn advance(&mut self) -> bool {
        self.previous_end = self.end();
        // Text in memory that may have ragged rows leaves the reader nothing to fail on.
        while self.reader.read_byte_record(&mut self.record).unwrap_or(false) {
            let mut start = self.record.position().map_or(0, |position| position.byte() as usize);
            start += self.text[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
            let counts = if self.is_empty() {
                // pandas writes a gap in a table of one column as "".
                let has_fields = self.record.len() > 1 && self.separator != b' ';
                self.keeps_empty && (has_fields || self.text[start..].starts_with(b"\""))
            } else {
                // Text that was copied from a document may bring its code fence along.
                self.record.len() > 1 || !self.record.as_slice().trim_ascii().starts_with(b"```")
            };
            if counts {
                self.move_to(start);
                return true;
            }
        }
        self.move_to(self.text.len());
        false
    }

    fn move_to(&mut self, start: usize) {
        let (line, counted) = self.position;
        self.position = (line + count_lines(&self.text[counted..start]), start);
    }

    /// The blank lines that the last move passed over.
    pub fn blank_lines(&self) -> std::ops::Range<usize> {
        let (line, start) = self.position;
        let passed = &self.text[self.previous_end.min(start)..start];
        line - if passed.trim_ascii().is_empty() { count_lines(passed) } else { 0 }..line
    }

    pub fn is_empty(&self) -> bool {
        self.record.as_slice().trim_ascii().is_empty()
    }

    fn has_hash(&self) -> bool {
        self.text[self.position.1..].starts_with(b"#")
    }

    /// Whether this is a comment among rows of so many fields.
    pub fn is_comment(&self, width: usize, rows_start_with_numbers: bool) -> bool {
        self.has_hash() && {
            // A separator at the end of every line adds an empty field.
            let fits =
                self.fields().count() >= width && self.fields().skip(width).all(<[u8]>::is_empty);
            is_comment(self.fields().next().unwrap_or_default(), fits, rows_start_with_numbers)
        }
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
            let label = as_text(label);
            let label = trimmed(&label).trim_end_matches(':');
            ["total", "totals", "grand total", "sum"]
                .iter()
                .any(|word| label.eq_ignore_ascii_case(word))
        };
        self.text[self.end()..].iter().all(is_blank)
            && self.fields().find(|field| !field.is_empty()).is_some_and(is_total)
    }

    /// The next records: at least `fewest`, and more until they hold so many `cells`.
    pub fn samples(mut self, fewest: usize, cells: usize) -> Vec<Sample> {
        let mut samples = Vec::new();
        let mut seen = 0;
        while (samples.len() < fewest || seen < cells) && self.advance() {
            let fields: Vec<String> =
                self.fields().map(|field| trimmed(&as_text(field)).into()).collect();
            let values = fields.iter().map(|field| Value::guess(field)).collect();
            seen += fields.len() + 1;
            let mark = SHEET_TEXT.to_string();
            let is_marked = self.fields().map(|field| field.starts_with(mark.as_bytes())).collect();
            let line = self.line();
            let end = self.end();
            let has_hash = self.has_hash();
            samples.push(Sample { line, end, fields, values, is_marked, has_hash });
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
        let mut records = Records::new(text, separator, 1);
        let mut counts = Vec::new();
        let mut numbers = (0, 1);
        while counts.len() < 40 && records.advance() {
            // A comment among the rows says nothing of the separator.
            if records.text[records.position.1..].starts_with(b"# ") && !counts.is_empty() {
                continue;
            }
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
