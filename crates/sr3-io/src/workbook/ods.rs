//! What calamine leaves to its caller in an `.ods` file: merged cells and times.

use std::io::{BufReader, Cursor};

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

use crate::calendar::SECOND;

/// The merged ranges in the sheet with this name. None if the file is damaged.
pub(super) fn merged_cells(bytes: &[u8], sheet: &str) -> Option<Vec<Dimensions>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let content = BufReader::new(archive.by_name("content.xml").ok()?);
    let mut xml = quick_xml::Reader::from_reader(content);
    let mut buffer = Vec::new();
    let mut merged = Vec::new();
    let mut is_inside = false;
    let mut row = 0u32;
    let mut next_row = 0u32;
    let mut column = 0u32;
    loop {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).ok()? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Some(merged),
            _ => continue,
        };
        let count = |name: &str| {
            attribute(&tag, name).and_then(|count| count.parse::<u32>().ok()).unwrap_or(1).max(1)
        };
        match tag.name().0 {
            "table:table" => {
                is_inside = attribute(&tag, "table:name").is_some_and(|name| name == sheet)
            }
            "table:table-row" if is_inside => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(count("table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" if is_inside => {
                let end = (
                    row.saturating_add(count("table:number-rows-spanned") - 1),
                    column.saturating_add(count("table:number-columns-spanned") - 1),
                );
                merged.extend(
                    (end != (row, column)).then_some(Dimensions { start: (row, column), end }),
                );
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let value = tag.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&value).ok()?.into_owned())
}

/// A time such as `PT12H30M05.25S`, in nanoseconds.
pub(super) fn duration(text: &str) -> Option<i128> {
    let (hours, rest) = text.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    let [hours, minutes, seconds] = [hours, minutes, seconds].map(|part| part.parse::<f64>().ok());
    Some(((3600.0 * hours? + 60.0 * minutes? + seconds?) * SECOND as f64).round() as i128)
}
