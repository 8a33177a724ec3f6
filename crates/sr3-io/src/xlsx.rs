//! Excel's `.xlsx`. A sheet becomes delimited text, so that one set of rules reads both.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::quoted;

/// The most bytes that a workbook may unpack to, and that the text of a sheet may take.
const LARGEST: usize = 1 << 31;

type Workbook<'b> = Xlsx<Cursor<&'b [u8]>>;

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it is an archive, but not a sound .xlsx workbook: {cause}")
}

/// The sheet with this name, or the first with anything in it, with a line for each of its rows.
/// A note names the sheet if there was a choice.
pub(crate) fn as_text(
    bytes: &[u8],
    wanted: Option<&str>,
) -> Result<(Vec<u8>, Option<String>), String> {
    let size = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?.decompressed_size();
    if let Some(size) = size.filter(|&size| size > LARGEST as u128) {
        return Err(format!(
            "it unpacks to {size} bytes, and at most {LARGEST} are read; save it as CSV"
        ));
    }
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet
            && (wanted.is_some() || sheet.visible == SheetVisible::Visible)
    });
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let listed = || names.iter().take(8).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    if let Some(wanted) = wanted {
        let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let name = name
            .ok_or_else(|| format!("no sheet is named {}; it has {}", quoted(wanted), listed()))?;
        return Ok((sheet(&mut workbook, name)?, None));
    }
    for name in &names {
        let text = sheet(&mut workbook, name)?;
        if !text.is_empty() {
            let note = format!(
                "of the sheets {}, {} is read; FILE.xlsx:SHEET picks another",
                listed(),
                quoted(name)
            );
            return Ok((text, (names.len() > 1).then_some(note)));
        }
    }
    Ok((Vec::new(), None))
}

fn sheet(workbook: &mut Workbook, name: &str) -> Result<Vec<u8>, String> {
    // The cells are read one by one, since a sheet may claim to be far larger than it is.
    let (mut cells, mut texts) = (Vec::new(), String::new());
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let too_large = || format!("the sheet {} is too large; save it as CSV", quoted(name));
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let (start, (row, column)) = (texts.len(), cell.get_position());
        write_cell(cell.get_value(), &mut texts);
        if texts.len() > LARGEST || row > 1 << 20 {
            return Err(too_large());
        }
        cells.extend((texts.len() > start).then_some(((row, column), start..texts.len())));
    }
    cells.sort_by_key(|cell| cell.0);
    let columns = || cells.iter().map(|cell| cell.0.1);
    let (Some(left), Some(right)) = (columns().min(), columns().max()) else {
        return Ok(Vec::new());
    };
    let rows = || cells.chunk_by(|a, b| a.0.0 == b.0.0);
    if rows().count().saturating_mul((right - left) as usize) > 1 << 27 {
        return Err(too_large());
    }
    let (mut text, mut line) = (Vec::new(), 0);
    for row in rows() {
        let mut at = left;
        text.resize(text.len() + (row[0].0.0 - line) as usize, b'\n');
        for ((_, column), span) in row {
            text.resize(text.len() + (column - at) as usize, b'\t');
            text.extend_from_slice(texts[span.clone()].as_bytes());
            at = *column;
        }
        text.resize(text.len() + (right - at) as usize, b'\t');
        line = row[0].0.0;
    }
    Ok(text)
}

fn write_cell(value: &DataRef, out: &mut String) {
    let mut text = |text: &str| match text.trim() {
        "" => Ok(()),
        text => write!(out, "\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " ")),
    };
    // Writing to a string cannot fail.
    let _ = match value {
        DataRef::Empty => Ok(()),
        DataRef::SharedString(shared) => text(shared),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::Bool(flag) => text(if *flag { "TRUE" } else { "FALSE" }),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) if (1e-5..1e16).contains(&number.abs()) || *number == 0.0 => {
            write!(out, "{number}")
        }
        DataRef::Float(number) => write!(out, "{number:e}"),
        DataRef::DateTime(time) if time.is_duration() || !(0.0..3e6).contains(&time.as_f64()) => {
            write!(out, "{}", time.as_f64())
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => write!(out, "{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                write!(out, "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
    };
}
