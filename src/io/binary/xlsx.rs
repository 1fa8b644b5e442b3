//! Excel workbooks. A sheet is converted to tab-separated text, and read like any other table.

use super::zip::Archive;
use crate::io::prelude::*;

/// The name of a sheet, and its lines.
pub type Sheet = (String, Lines);

pub struct Workbook {
    book: book::Book,
    /// Each sheet's name, and whether it is a visible worksheet.
    sheets: Vec<(String, bool)>,
}

impl Workbook {
    pub fn open(archive: Archive) -> Result<Self> {
        let is_index = |name: &String| name.to_ascii_lowercase().ends_with("workbook.xml");
        let Some(index) = archive.names.iter().position(is_index) else {
            refuse!("expected an .xlsx workbook or an .npz file, found a zip archive of [{}]",
    some_of(&archive.names); "unpack it, or save the table as .xlsx or CSV");
        };
        let (book, sheets) = book::Book::open(archive, index)?;
        Ok(Self { book, sheets })
    }

    /// Returns a note that says which sheet was read, if `option` could select another one.
    pub fn note(&self, sheet: &str, option: &str) -> Option<String> {
        let all = some_of(self.sheets.iter().map(|sheet| &sheet.0));
        let note = format!("read the sheet \"{sheet}\"; {option} chooses among {all}");
        (self.sheets.len() > 1).then_some(note)
    }

    /// Returns the `wanted` sheet, or else up to `most` sheets that are visible and not empty.
    /// There is always at least one. `option` is the name of the option to use in messages.
    pub fn read(&mut self, wanted: Option<&str>, option: &str, most: usize) -> Result<Vec<Sheet>> {
        if let Some(wanted) = wanted {
            let names = Row::of(0, self.sheets.iter().map(|it| it.0.trim().to_lowercase()));
            let Some(at) = names.column(&wanted.to_lowercase()) else {
                refuse!(argument: "expected the sheet \"{wanted}\", found {}",
                    some_of(self.sheets.iter().map(|it| &it.0)); "correct {option}");
            };
            self.sheets = vec![(self.sheets.swap_remove(at).0, true)];
        }
        let mut sheets = Vec::new();
        for (name, _) in self.sheets.iter().filter(|sheet| sheet.1) {
            let source = self.book.text(name)?;
            if source.length > Some(0) || wanted.is_some() {
                sheets.push((name.clone(), Lines::of_rows(source.stream, Origin::Sheet)));
            }
            if sheets.len() == most {
                break;
            }
        }
        if sheets.is_empty() {
            refuse!("expected a table, found only empty or hidden sheets"; "choose one with {option}");
        }
        Ok(sheets)
    }
}

#[cfg(not(feature = "xlsx"))]
mod book {
    use super::{Archive, Result, Source};

    pub enum Book {}

    impl Book {
        pub fn open(_: Archive, _: usize) -> Result<(Self, Vec<(String, bool)>)> {
            refuse!("this is a workbook, and poolsift was built without the feature xlsx";
                "turn the feature on, or save the sheet as CSV")
        }

        pub fn text(&mut self, _: &str) -> Result<Source> {
            match *self {}
        }
    }
}

#[cfg(feature = "xlsx")]
mod book {
    use std::borrow::Cow;
    use std::io::{self, Cursor, Read};

    use calamine::{
        CellErrorType, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError,
    };

    use super::Archive;
    use crate::io::binary::damaged;
    use crate::io::limits::{MAX_LOADED_BYTES, MAX_PART_BYTES, MAX_TEXT_BYTES};
    use crate::io::prelude::*;

    /// Excel's own limits on rows and columns.
    const SHEET_SIZE: (u32, u32) = (1 << 20, 1 << 14);

    pub struct Book {
        xlsx: Xlsx<Cursor<Vec<u8>>>,
        /// Whether the program that wrote it stored 0 for each formula instead of calculating it.
        is_uncalculated: bool,
        progress: crate::Progress,
    }

    fn bad(error: XlsxError) -> crate::Error {
        damaged(format!("the workbook cannot be read ({error})"))
    }

    fn check_size(what: &str, size: u64, most: u64) -> Result<()> {
        limits::check_size(what, size, most, "save the sheet as CSV")
    }

    impl Book {
        /// `main` is the member that lists the sheets.
        pub fn open(mut archive: Archive, main: usize) -> Result<(Self, Vec<(String, bool)>)> {
            let unpacked = archive.unpacked()?;
            check_size("the unpacked workbook", unpacked, MAX_LOADED_BYTES)?;
            // The XML reader verifies neither sizes nor checksums, so verify both first.
            for (index, name) in archive.names.clone().iter().enumerate() {
                let (mut member, size) = archive.member(index)?;
                if !name.contains("worksheets/") && !name.contains("media/") {
                    check_size("a part of the workbook", size, MAX_PART_BYTES)?;
                }
                io::copy(&mut member, &mut io::sink())?;
            }
            let mut xml = Vec::new();
            archive.member(main)?.0.read_to_end(&mut xml)?;
            let book = Self {
                is_uncalculated: memchr::memmem::find(&xml, b"fullCalcOnLoad=\"1").is_some(),
                xlsx: Xlsx::new(archive.zip.into_inner()).map_err(bad)?,
                progress: archive.progress,
            };
            let sheets = book.xlsx.sheets_metadata().iter().map(|it| {
                let is_shown = it.visible == SheetVisible::Visible;
                (it.name.clone(), is_shown && it.typ == SheetType::WorkSheet)
            });
            let sheets = sheets.collect();
            Ok((book, sheets))
        }

        /// Converts a sheet to text cell by cell, because its declared size may be wrong.
        pub fn text(&mut self, sheet: &str) -> Result<Source> {
            let mut cells = self.xlsx.worksheet_cells_reader(sheet).map_err(bad)?;
            let (mut text, mut last) = (Vec::new(), None);
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(bad)? {
                self.progress.check()?;
                let (row, column) = cell.pos;
                let place = || address(u64::from(row) + 1, column as usize);
                let is_stand_in = cell.value == DataRef::Empty
                    || self.is_uncalculated && cell.value == DataRef::Float(0.0);
                let value: Cow<'_, str> = match cell.value {
                    _ if cell.formula.is_some() && is_stand_in => {
                        format!("#formula without a stored value in cell {}", place()).into()
                    }
                    DataRef::Error(CellErrorType::NA) => "#N/A".into(),
                    DataRef::Error(error) => format!("{error} in cell {}", place()).into(),
                    DataRef::Empty => continue,
                    DataRef::Int(number) => number.to_string().into(),
                    DataRef::Float(number) => number.to_string().into(),
                    DataRef::Bool(value) => value.to_string().into(),
                    // A date is never a result, but Excel silently turns `1-3` or `23.5` into one.
                    DataRef::DateTime(date) => iso_date(date).into(),
                    DataRef::SharedString(words) => words.into(),
                    DataRef::String(words) | DataRef::DateTimeIso(words) => words.into(),
                    DataRef::DurationIso(words) => words.into(),
                };
                if last >= Some((row, column)) || row >= SHEET_SIZE.0 || column >= SHEET_SIZE.1 {
                    let error = damaged("a cell is out of order, or outside the sheet");
                    return Err(error.at(format!("row {}", u64::from(row) + 1)));
                } else if value.is_empty() {
                    continue;
                }
                let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
                let tabs = column - if row == last_row { last_column } else { 0 };
                text.resize(text.len() + (row - last_row) as usize, b'\n');
                text.resize(text.len() + tabs as usize, b'\t');
                put_cell(&mut text, value.as_bytes())?;
                check_size("the sheet's text", text.len() as u64, MAX_TEXT_BYTES as u64)?;
            }
            Ok(Source::of_bytes(text).watched(&self.progress))
        }
    }

    /// A date as `2025-01-14`, with the time of day unless that is midnight.
    fn iso_date(date: ExcelDateTime) -> String {
        let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
        let (day, time) = (
            format!("{year:04}-{month:02}-{day:02}"),
            format!("{hour:02}:{minute:02}:{second:02}"),
        );
        match date.as_f64() {
            ..1.0 => time,
            _ if time == "00:00:00" => day,
            _ => format!("{day} {time}"),
        }
    }
}
