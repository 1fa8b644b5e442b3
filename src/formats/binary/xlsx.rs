//! Excel workbooks. A sheet is written out as tab-separated text, and read like any other table.

use super::Archive;
use crate::error::{Error, Result};
use crate::formats::text::lines::Lines;
use crate::formats::text::some_of;

/// The rows of the `wanted` sheet, or of the first that is visible and not empty. `option` is how
/// the user chooses a sheet.
pub fn sheet(
    archive: Archive<'_>,
    wanted: Option<&str>,
    option: &str,
    notes: &mut Vec<String>,
) -> Result<Lines> {
    if !archive
        .names
        .iter()
        .any(|name| name.to_ascii_lowercase().ends_with("workbook.xml"))
    {
        return Err(Error::format(format!(
            "expected an .xlsx workbook or an .npz file, found a zip archive of [{}]",
            some_of(&archive.names)
        ))
        .mend("unpack it, or save the table as .xlsx or CSV"));
    }
    workbook::read(archive, wanted, option, notes)
}

#[cfg(not(feature = "xlsx"))]
mod workbook {
    use super::{Archive, Error, Lines, Result};

    pub fn read(_: Archive<'_>, _: Option<&str>, _: &str, _: &mut Vec<String>) -> Result<Lines> {
        Err(
            Error::format("this is a workbook, and poolsift was built without the feature xlsx")
                .mend("turn the feature on, or save the sheet as CSV"),
        )
    }
}

#[cfg(feature = "xlsx")]
mod workbook {
    use std::io::{self, Cursor, Write};

    use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

    use super::{Archive, Error, Lines, Result, some_of};
    use crate::formats::binary::damaged;
    use crate::formats::limits::{
        self, MAX_LOADED_BYTES, MAX_PART_BYTES, MAX_TEXT_BYTES, too_long,
    };
    use crate::formats::text::cells::Separator;

    /// Excel's own limits on rows and columns.
    const SHEET_SIZE: (u32, u32) = (1 << 20, 1 << 14);

    type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

    fn bad(error: XlsxError) -> Error {
        damaged(format!("the workbook cannot be read ({error})"))
    }

    pub fn read(
        mut archive: Archive<'_>,
        wanted: Option<&str>,
        option: &str,
        notes: &mut Vec<String>,
    ) -> Result<Lines> {
        if archive.unpacked > MAX_LOADED_BYTES {
            return Err(
                too_long("the unpacked workbook", MAX_LOADED_BYTES).mend("save the sheet as CSV")
            );
        }
        // The XML reader believes no size and checks no checksum, so both are checked first.
        for index in 0..archive.names.len() {
            let is_streamed = ["worksheets/", "media/"]
                .iter()
                .any(|folder| archive.names[index].contains(folder));
            let (mut member, size) = archive.member(index)?;
            if size > MAX_PART_BYTES && !is_streamed {
                return Err(too_long(
                    "a part of the workbook, such as its strings,",
                    MAX_PART_BYTES,
                )
                .mend("save the sheet as CSV"));
            }
            io::copy(&mut member, &mut io::sink())?;
        }
        let mut workbook = Xlsx::new(Cursor::new(archive.bytes)).map_err(bad)?;
        let sheets = workbook.sheets_metadata().to_vec();
        let names = || some_of(sheets.iter().map(|sheet| &sheet.name));
        let rows = |text| Lines::of_rows(text, Separator::Byte(b'\t'));
        if let Some(wanted) = wanted {
            let by_name = sheets
                .iter()
                .find(|sheet| sheet.name.trim().to_lowercase() == wanted.trim().to_lowercase());
            let sheet =
                by_name.or_else(|| sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
            let absent = || {
                Error::argument(format!(
                    "expected the sheet \"{wanted}\", found {}",
                    names()
                ))
                .mend(format!("correct {option}"))
            };
            return as_text(&mut workbook, &sheet.ok_or_else(absent)?.name).map(rows);
        }
        for sheet in sheets.iter().filter(|sheet| {
            sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
        }) {
            let text = as_text(&mut workbook, &sheet.name)?;
            if !text.is_empty() {
                if sheets.len() > 1 {
                    notes.push(format!(
                        "read the sheet \"{}\"; {option} chooses among {}",
                        sheet.name,
                        names()
                    ));
                }
                return Ok(rows(text));
            }
        }
        Err(
            Error::format("expected a table, found only empty or hidden sheets")
                .mend(format!("choose one with {option}")),
        )
    }

    /// Goes cell by cell, since the size that a sheet declares may be false.
    fn as_text(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Vec<u8>> {
        let mut cells = workbook.worksheet_cells_reader(sheet).map_err(bad)?;
        let (mut text, mut value, mut last) = (Vec::new(), Vec::new(), None);
        while let Some(cell) = cells.next_cell().map_err(bad)? {
            value.clear();
            spell(cell.get_value(), &mut value)?;
            if value.is_empty() {
                continue;
            }
            let (row, column) = cell.get_position();
            if last >= Some((row, column)) || row >= SHEET_SIZE.0 || column >= SHEET_SIZE.1 {
                return Err(damaged("a cell is out of order, or outside the sheet")
                    .at(format!("row {}", u64::from(row) + 1)));
            }
            let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
            let tabs = if row == last_row {
                column - last_column
            } else {
                column
            };
            limits::extend(&mut text, &b"\n".repeat((row - last_row) as usize))?;
            limits::extend(&mut text, &b"\t".repeat(tabs as usize))?;
            limits::extend(&mut text, &value)?;
            if text.len() > MAX_TEXT_BYTES {
                return Err(
                    too_long("the text of the sheet", MAX_TEXT_BYTES as u64).mend("save it as CSV")
                );
            }
        }
        Ok(text)
    }

    fn spell(value: &DataRef<'_>, text: &mut Vec<u8>) -> io::Result<()> {
        let words = match value {
            DataRef::Empty => return Ok(()),
            DataRef::Int(number) => return write!(text, "{number}"),
            DataRef::Float(number) => return write!(text, "{number}"),
            DataRef::Bool(value) => return write!(text, "{value}"),
            DataRef::Error(error) => return write!(text, "{error}"),
            // A date is never a result, though Excel makes one of `1-3` or `23.5` unasked.
            DataRef::DateTime(date) => return write!(text, "date {}", date.as_f64()),
            DataRef::SharedString(words) => *words,
            DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
                words
            }
        };
        let words = words.replace(['\t', '\r', '\n'], " ");
        match words.contains('"') {
            true => write!(text, "\"{}\"", words.replace('"', "\"\"")),
            false => write!(text, "{words}"),
        }
    }
}
