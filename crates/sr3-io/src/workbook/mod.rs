//! Workbooks: Excel's `.xlsx`, `.xlsb` and `.xls`, and OpenDocument's `.ods`. A sheet becomes
//! delimited text, so that one set of rules reads both.

mod book;
mod ods;
mod sheet;

use crate::archive::Archive;
use crate::error::{guarded, listed, quoted};
use crate::table::Stream;
use crate::{Reading, delimited};
use book::Book;
use sheet::Sheet;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl Kind {
    /// None for an archive that is no workbook.
    pub fn of(archive: &Archive) -> Option<Self> {
        match () {
            () if archive.has("xl/workbook.bin") => Some(Self::Xlsb),
            () if archive.has("[Content_Types].xml") || archive.has("xl/workbook.xml") => {
                Some(Self::Xlsx)
            }
            () if archive.has("content.xml") && archive.has("mimetype") => Some(Self::Ods),
            () => None,
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Xlsx => "xlsx",
            Self::Xlsb => "xlsb",
            Self::Xls => "xls",
            Self::Ods => "ods",
        }
    }

    fn damaged(self) -> String {
        format!(
            "it is not a sound .{} workbook; if a spreadsheet program opens it, save it again or as CSV",
            self.extension()
        )
    }
}

/// Whether this starts the container of `.xls`, which also holds encrypted workbooks.
pub(crate) fn is_xls(start: &[u8]) -> bool {
    start.starts_with(b"\xd0\xcf\x11\xe0")
}

/// Opens the sheet that is `wanted`, or the first with anything in it.
pub(crate) fn open(
    name: &str,
    bytes: &[u8],
    kind: Kind,
    wanted: Option<&str>,
    reading: &Reading,
) -> Result<Box<dyn Stream>, String> {
    let (sheet, choice) = guarded(&kind.damaged(), || choose(bytes, kind, wanted))?;
    let (text, mut notes) = sheet.into_text()?;
    notes.splice(0..0, choice.clone());
    let reader = delimited::Reader::of_sheet(name, text, reading);
    let reader = reader.map_err(|cause| match &choice {
        Some(choice) => format!("{cause} ({choice})"),
        None => cause,
    });
    Ok(Box::new(reader?.annotated(notes, choice)))
}

/// The sheet, and a note that names it if there was a choice.
fn choose(
    bytes: &[u8],
    kind: Kind,
    wanted: Option<&str>,
) -> Result<(Sheet, Option<String>), String> {
    let mut book = Book::open(bytes, kind)?;
    let names = book.names(wanted.is_some());
    if let Some(wanted) = wanted {
        let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let absent = || format!("no sheet is named {}; it has {}", quoted(wanted), listed(&names));
        return Ok((book.sheet(name.ok_or_else(absent)?)?, None));
    }
    for name in &names {
        let sheet = book.sheet(name)?;
        if !sheet.is_empty() {
            let all = listed(&names);
            let name = quoted(name);
            let extension = kind.extension();
            let note = format!(
                "of the sheets {all}, {name} is read; FILE.{extension}:SHEET picks another"
            );
            return Ok((sheet, (names.len() > 1).then_some(note)));
        }
    }
    Err("it holds no data".into())
}
