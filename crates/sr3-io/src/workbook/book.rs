//! Getting the cells of a sheet, in each of the four formats.

use std::io::Cursor;

use calamine::{
    Data, DataRef, Ods, OdsError, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, Xlsb,
    Xlsx,
};
use memchr::memmem;

use super::sheet::Sheet;
use super::{Kind, ods};

const ENCRYPTED: &str = "it is protected by a password; save a copy without one";

pub(super) struct Book<'b> {
    bytes: &'b [u8],
    kind: Kind,
    sheets: Sheets<Cursor<&'b [u8]>>,
}

impl<'b> Book<'b> {
    pub fn open(bytes: &'b [u8], kind: Kind) -> Result<Self, String> {
        let cursor = Cursor::new(bytes);
        // An encrypted .xlsx is a stream of this name, in UTF-16, in the container of .xls.
        let package: Vec<u8> = "EncryptedPackage".bytes().flat_map(|byte| [byte, 0]).collect();
        let sheets = match kind {
            Kind::Xlsx => Xlsx::new(cursor).ok().map(Sheets::Xlsx),
            Kind::Xlsb => Xlsb::new(cursor).ok().map(Sheets::Xlsb),
            Kind::Xls => match Xls::new(cursor) {
                Err(XlsError::Password) => return Err(ENCRYPTED.into()),
                Err(_) if memmem::find(bytes, &package).is_some() => return Err(ENCRYPTED.into()),
                book => book.ok().map(Sheets::Xls),
            },
            Kind::Ods => match Ods::new(cursor) {
                Err(OdsError::Password) => return Err(ENCRYPTED.into()),
                book => book.ok().map(Sheets::Ods),
            },
        };
        Ok(Self { bytes, kind, sheets: sheets.ok_or_else(|| kind.damaged())? })
    }

    /// The names of the sheets that have cells, and not only a chart.
    pub fn names(&self, with_hidden: bool) -> Vec<String> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet
                && (with_hidden || sheet.visible == SheetVisible::Visible)
        });
        sheets.map(|sheet| sheet.name.clone()).collect()
    }

    pub fn sheet(&mut self, name: &str) -> Result<Sheet, String> {
        let mut sheet = Sheet::new(name);
        self.fill(name, &mut sheet).ok_or_else(|| self.kind.damaged())?;
        Ok(sheet)
    }

    /// Cells are read one by one where the format allows, since a sheet may claim to be far larger
    /// than it is.
    fn fill(&mut self, name: &str, sheet: &mut Sheet) -> Option<()> {
        sheet.merged = match &mut self.sheets {
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).ok()?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().ok()? {
                    match (cell.formula, cell.value) {
                        (Some(_), DataRef::Empty) => sheet.push_uncalculated(cell.pos),
                        (Some(_), value) => sheet.push_result(cell.pos, &value.into()),
                        (None, value) => sheet.push(cell.pos, &value.into()),
                    }
                }
                drop(cells);
                book.merge_cells_by_sheet_name(name).ok()?
            }
            Sheets::Xlsb(book) => {
                let mut cells = book.worksheet_cells_reader(name).ok()?;
                while let Some(cell) = cells.next_cell().ok()? {
                    sheet.push(cell.get_position(), &cell.get_value().clone().into());
                }
                drop(cells);
                book.merge_cells_by_sheet_name(name).ok()?
            }
            Sheets::Xls(book) => {
                push_range(sheet, &book.worksheet_range(name).ok()?);
                book.merge_cells_by_sheet_name(name).ok()?
            }
            Sheets::Ods(book) => {
                push_range(sheet, &book.worksheet_range(name).ok()?);
                ods::merged_cells(self.bytes, name)?
            }
        };
        Some(())
    }
}

fn push_range(sheet: &mut Sheet, range: &calamine::Range<Data>) {
    let (top, left) = range.start().unwrap_or_default();
    range
        .used_cells()
        .for_each(|(i, j, value)| sheet.push((top + i as u32, left + j as u32), value));
}
