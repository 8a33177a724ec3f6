//! Splitting text into records, and finding the separator that does.

use csv::{ReaderBuilder, StringRecord};

/// In order of preference: a file that splits as well on semicolons as on commas has decimal commas.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

/// The non-blank records of a text, with the line on which each starts.
pub(super) struct Records<'t> {
    text: &'t [u8],
    reader: csv::Reader<&'t [u8]>,
    separator: u8,
    record: StringRecord,
    /// The line of the current record, and the offset up to which lines were counted.
    position: (usize, usize),
}

impl<'t> Records<'t> {
    pub fn new(text: &'t str, separator: u8, first_line: usize) -> Self {
        let text = text.as_bytes();
        let reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text);
        Self { text, reader, separator, record: StringRecord::new(), position: (first_line, 0) }
    }

    /// Moves to the next record; false at the end.
    pub fn advance(&mut self) -> bool {
        // Text in memory that may have ragged rows leaves the reader nothing to fail on.
        while self.reader.read_record(&mut self.record).unwrap_or(false) {
            if !self.record.as_slice().trim().is_empty() {
                let mut start =
                    self.record.position().map_or(0, |position| position.byte() as usize);
                start +=
                    self.text[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
                let (line, counted) = self.position;
                let passed =
                    self.text[counted..start].iter().filter(|&&byte| byte == b'\n').count();
                self.position = (line + passed, start);
                return true;
            }
        }
        false
    }

    pub fn line(&self) -> usize {
        self.position.0
    }

    /// The current record's fields, trimmed. A run of spaces is one separator.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        let fields = self.record.iter().map(|field| {
            // The reader sees quotes only where no space comes before them.
            let field = field.trim();
            field.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(field)
        });
        fields.filter(|field| self.separator != b' ' || !field.is_empty())
    }

    /// Whether this is the last record and is labelled as a sum of the others.
    pub fn is_a_closing_total(&self) -> bool {
        let label = self.fields().next().unwrap_or_default().trim_end_matches(':');
        let rest = &self.text[self.reader.position().byte() as usize..];
        ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|word| label.eq_ignore_ascii_case(word))
            && rest.iter().all(|byte| byte.is_ascii_whitespace() || *byte == self.separator)
    }

    pub fn owned_fields(&self) -> Vec<String> {
        self.fields().map(String::from).collect()
    }
}

/// The separator that splits most of the first records into the same number of fields.
pub(super) fn find_separator(text: &str) -> u8 {
    let agreement = |separator| {
        let (mut records, mut counts) = (Records::new(text, separator, 1), Vec::new());
        while counts.len() < 20 && records.advance() {
            counts.push(records.fields().count());
        }
        let votes = |&count: &usize| counts.iter().filter(|&&other| other == count).count();
        let most = counts.iter().filter(|&&count| count > 1).map(votes).max().unwrap_or(0);
        (most, counts.len())
    };
    let (spaces, marks) = (SEPARATORS[4], &SEPARATORS[..4]);
    let best =
        marks.iter().rev().map(|&mark| (mark, agreement(mark))).max_by_key(|(_, votes)| votes.0);
    // Spaces also pad other separators and stand inside names, so they are the last resort.
    match (best, agreement(spaces)) {
        (Some((mark, (most, records))), (by_spaces, _))
            if 2 * most > records || most >= by_spaces.max(1) =>
        {
            mark
        }
        (_, (most, records)) if 2 * most > records => spaces,
        _ => b',',
    }
}
