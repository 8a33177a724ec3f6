//! From the cells of a sheet to lines of text, split by tabs.

use std::fmt::Write;
use std::ops::Range;

use calamine::{Data, Dimensions, ExcelDateTime};

use super::ods;
use crate::calendar::{self, DAY, SECOND};
use crate::delimited::{SHEET_TEXT, SHEET_UNCALCULATED};
use crate::error::quoted;
use crate::source::LARGEST_UNPACKED;

/// The most cells of a sheet, empty ones among them.
const MOST_CELLS: usize = 1 << 27;
/// No table has a gap of this many empty rows or columns with only a few cells beyond it.
const WIDE_GAP: u32 = 100;

#[derive(Clone)]
struct Cell {
    row: u32,
    column: u32,
    /// Its place in the sheet's `texts`.
    text: Range<u32>,
}

pub(super) struct Sheet {
    name: String,
    /// Those that are not empty.
    cells: Vec<Cell>,
    texts: String,
    pub merged: Vec<Dimensions>,
    /// Whether every formula so far has the value 0, if there was one.
    has_only_zero_results: Option<bool>,
    is_too_large: bool,
}

impl Sheet {
    pub fn new(name: &str) -> Self {
        let (cells, texts, merged) = Default::default();
        Self {
            name: name.into(),
            cells,
            texts,
            merged,
            has_only_zero_results: None,
            is_too_large: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn push(&mut self, position: (u32, u32), value: &Data) {
        self.push_with(position, |out| write_cell(value, out));
    }

    /// The saved value of a formula.
    pub fn push_result(&mut self, position: (u32, u32), value: &Data) {
        *self.has_only_zero_results.get_or_insert(true) &=
            matches!(value, Data::Int(0) | Data::Float(0.0));
        self.push(position, value);
    }

    /// A formula with no saved value.
    pub fn push_uncalculated(&mut self, position: (u32, u32)) {
        self.push_with(position, |out| out.push(SHEET_UNCALCULATED));
    }

    fn push_with(&mut self, position: (u32, u32), write: impl FnOnce(&mut String)) {
        let start = self.texts.len();
        self.is_too_large |= start as u64 > LARGEST_UNPACKED || self.cells.len() > MOST_CELLS;
        if !self.is_too_large {
            write(&mut self.texts);
            let text = start as u32..self.texts.len() as u32;
            self.cells.extend((!text.is_empty()).then_some(Cell {
                row: position.0,
                column: position.1,
                text,
            }));
        }
    }

    fn text_of(&self, cell: &Cell) -> &str {
        &self.texts[cell.text.start as usize..cell.text.end as usize]
    }

    /// A line for each row, so that a line's number is the row's, and notes for the user.
    pub fn into_text(mut self) -> Result<(Vec<u8>, Vec<String>), String> {
        let mut notes = Vec::from_iter(self.drop_strays());
        if self.has_only_zero_results == Some(true) {
            notes.push("every formula in it has the value 0; if they were never calculated, open the workbook in a spreadsheet program and save it".into());
        }
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        let columns = || self.cells.iter().map(|cell| cell.column);
        let left = columns().min().unwrap_or(0);
        let right = columns().max().unwrap_or(0);
        let bottom = self.cells.last().map_or(0, |cell| cell.row);
        let too_large = format!("the sheet {} is too large; save it as CSV", quoted(&self.name));
        if self.is_too_large
            || (bottom as usize + 1).saturating_mul((right - left) as usize + 1) > MOST_CELLS
        {
            return Err(too_large);
        }
        self.spread_merged(bottom, right).ok_or(&too_large)?;
        let len = self.cells.iter().map(|cell| cell.text.len() as u64).sum::<u64>();
        if len > LARGEST_UNPACKED {
            return Err(too_large);
        }

        let top = self.cells.first().map_or(0, |cell| cell.row);
        let mut text = vec![b'\n'; top as usize];
        let mut next = top;
        let empty_row =
            if left == right { "\"\"".into() } else { "\t".repeat((right - left) as usize) } + "\n";
        for row in self.cells.chunk_by(|a, b| a.row == b.row) {
            (next..row[0].row).for_each(|_| text.extend_from_slice(empty_row.as_bytes()));
            let mut at = left;
            for cell in row {
                text.resize(text.len() + (cell.column - at) as usize, b'\t');
                text.extend_from_slice(self.text_of(cell).as_bytes());
                at = cell.column;
            }
            text.resize(text.len() + (right - at) as usize, b'\t');
            text.push(b'\n');
            next = row[0].row + 1;
        }
        Ok((text, notes))
    }

    /// Leaves out a few cells that lie far to the right of the rest, or far below it.
    fn drop_strays(&mut self) -> Option<String> {
        // A hundredth of the cells, or one in a small table.
        let few = (self.cells.len() / 100).clamp(1, 100);
        let edge = |side: fn(&Cell) -> u32| {
            let mut places: Vec<u32> = self.cells.iter().map(side).collect();
            places.sort_unstable();
            let last = &places[places.len().saturating_sub(few + 1)..];
            last.windows(2)
                .find(|pair| pair[1] - pair[0] > WIDE_GAP)
                .map_or(u32::MAX, |pair| pair[0])
        };
        let bottom = edge(|cell| cell.row);
        let right = edge(|cell| cell.column);
        let strays: Vec<Cell> =
            self.cells.extract_if(.., |cell| cell.row > bottom || cell.column > right).collect();
        let first = address(strays.first()?);
        Some(match strays.len() - 1 {
            0 => format!("the cell {first} is far from the table, so it is left out"),
            more => format!(
                "the cell {first} and {more} more are far from the table, so they are left out"
            ),
        })
    }

    /// Gives each merged cell's value to all of its range. A title or a heading is the exception:
    /// words spread sideways only in a row that has numbers. None if the ranges overlap beyond reason.
    fn spread_merged(&mut self, bottom: u32, right: u32) -> Option<()> {
        let is_words = |cell: &Cell| self.text_of(cell).starts_with('"');
        let with_numbers = self.cells.iter().filter(|cell| !is_words(cell)).map(|cell| cell.row);
        let with_numbers: std::collections::HashSet<u32> = with_numbers.collect();
        let mut copies = Vec::new();
        for &Dimensions { start, end } in &self.merged {
            let Ok(at) = self.cells.binary_search_by_key(&start, |cell| (cell.row, cell.column))
            else {
                continue;
            };
            let cell = &self.cells[at];
            let is_heading = is_words(cell) && !with_numbers.contains(&cell.row);
            if is_heading && end.1 > start.1 {
                continue;
            }
            // A merged range in the last row goes on below the last cell that has a value.
            for row in start.0..=end.0.min(bottom + WIDE_GAP) {
                let columns = start.1..=end.1.min(right);
                copies.extend(columns.map(|column| Cell { row, column, ..cell.clone() }));
                (copies.len() <= MOST_CELLS).then_some(())?;
            }
        }
        // The copies come first, and so replace whatever a merge has covered.
        self.cells.splice(0..0, copies);
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        self.cells.dedup_by_key(|cell| (cell.row, cell.column));
        Some(())
    }
}

/// A cell's name, such as B7.
fn address(cell: &Cell) -> String {
    let digits = std::iter::successors(Some(cell.column), |column| (column / 26).checked_sub(1));
    let letters: Vec<char> = digits.map(|column| char::from(b'A' + (column % 26) as u8)).collect();
    format!("{}{}", letters.iter().rev().collect::<String>(), u64::from(cell.row) + 1)
}

fn write_cell(value: &Data, out: &mut String) {
    let mut text = |text: &str| match text.trim() {
        "" => Ok(()),
        text => {
            write!(out, "\"{SHEET_TEXT}{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "))
        }
    };
    // Writing to a string cannot fail.
    let _ = match value {
        Data::Empty => Ok(()),
        Data::String(own) => text(own),
        Data::DateTimeIso(iso) => text(&iso.trim_end_matches("T00:00:00").replace('T', " ")),
        Data::DurationIso(iso) => text(&ods::duration(iso).map_or(iso.clone(), calendar::clock)),
        Data::Error(error) => text(&error.to_string()),
        Data::Bool(flag) => text(if *flag { "TRUE" } else { "FALSE" }),
        Data::Int(number) => write!(out, "{number}"),
        Data::Float(number) if (1e-5..1e16).contains(&number.abs()) || *number == 0.0 => {
            write!(out, "{number}")
        }
        Data::Float(number) => write!(out, "{number:e}"),
        Data::DateTime(time) => write!(out, "{}", as_shown(time)),
    };
}

/// A date, a time of day or a duration, to the millisecond, which is all that a sheet shows.
fn as_shown(time: &ExcelDateTime) -> String {
    const MILLISECOND: i128 = SECOND / 1000;
    /// The days up to the year 10000, where a sheet's calendar ends.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    if days.abs() >= LAST_DAY || (days < 0.0 && !time.is_duration()) {
        return days.to_string();
    }
    if time.is_duration() || days < 1.0 {
        return calendar::clock((days * (DAY / MILLISECOND) as f64).round() as i128 * MILLISECOND);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let seconds = 3600 * i128::from(hour) + 60 * i128::from(minute) + i128::from(second);
    calendar::moment(
        year.into(),
        month.into(),
        day.into(),
        seconds * SECOND + i128::from(milli) * MILLISECOND,
    )
}
