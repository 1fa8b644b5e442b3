//! The sheet as an `.xlsx` workbook. Names are stored as strings, in cells formatted as text.
//!
//! Memory use does not grow with the rows: each finished row goes to a temporary file, and those
//! files are compressed straight into the output. So rows must be written from top to bottom.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError};

use super::bench::Bench;
use super::plate::row_letter;
use super::table::{Cell, Rows, SheetTable};
use crate::base::atomic_file::free_bytes;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::Bytes;

/// The XML of one transfer in the temporary files: nine cells with short names, rounded up.
const TEMPORARY_BYTES_PER_TRANSFER: u64 = 700;

/// Columns are as wide as their longest text, up to this many characters.
const MAX_COLUMN_WIDTH: usize = 60;

/// Writes the three tables and the plate maps.
pub(super) fn sheet(bench: &Bench, out: impl Write + Send, progress: &Progress) -> Result<()> {
    let (samples, pools) = (bench.samples.names.len(), bench.pools.names.len());
    let transfers = bench.transfer_count() as u64;
    progress.begin((samples + pools) as u64 + transfers);
    write(out, transfers * TEMPORARY_BYTES_PER_TRANSFER, |book| {
        for (name, table) in [
            ("Samples", SheetTable::Samples),
            ("Pools", SheetTable::Pools),
            ("Picklist", SheetTable::Picklist),
        ] {
            add_table(book, name, Rows::of(bench, table), progress)?;
        }
        maps(book.add_worksheet_with_constant_memory()?, bench)
    })
}

pub(super) fn template(bench: &Bench, out: impl Write + Send, progress: &Progress) -> Result<()> {
    progress.begin(bench.pools.names.len() as u64);
    write(out, 0, |book| {
        add_table(book, "Results", Rows::template(bench), progress)
    })
}

/// Writes the workbook that `fill` makes. Its temporary files take about `temporary_bytes`.
fn write(
    out: impl Write + Send,
    temporary_bytes: u64,
    fill: impl FnOnce(&mut Workbook) -> Result<(), XlsxError>,
) -> Result<()> {
    let no_room = || {
        let problem = format!(
            "the workbook needs about {} of temporary files in {}, which cannot be written",
            Bytes(temporary_bytes.max(1000)),
            std::env::temp_dir().display()
        );
        Error::from(io::Error::other(problem))
            .with_fix("free some space there, set TMPDIR to another folder, or write .csv instead")
    };
    // rust_xlsxwriter panics if a write to its temporary files fails. So check for room first, and
    // catch the panic in case the disk fills up anyway.
    let probe = tempfile::tempfile().map_err(|_| no_room())?;
    let is_full = free_bytes(&probe).is_some_and(|free| free < temporary_bytes);
    // Setting the length fails if the process has a lower limit on the size of files.
    if is_full || probe.set_len(temporary_bytes).is_err() {
        return Err(no_room());
    }
    drop(probe);
    let written = catch_unwind(AssertUnwindSafe(|| {
        let mut book = Workbook::new();
        fill(&mut book)?;
        book.save_to_writer(out)
    }));
    written.map_err(|_| no_room())?.map_err(explain)
}

fn explain(error: XlsxError) -> Error {
    match error {
        XlsxError::IoError(error) | XlsxError::TempFileError(_, error) => error.into(),
        XlsxError::ZipError(error) => io::Error::from(error).into(),
        // The rest are the format's limits, such as 16,384 columns.
        error => Error::limit(format!(
            "the sheet does not fit a workbook: {}",
            error.to_string().trim_end_matches('.')
        ))
        .with_fix("write .csv instead"),
    }
}

fn text() -> Format {
    Format::new().set_num_format("@")
}

/// The width of a column whose longest text has this many characters.
fn width(characters: usize) -> f64 {
    characters.min(MAX_COLUMN_WIDTH) as f64 * 1.1 + 2.0
}

fn add_table(
    book: &mut Workbook,
    name: &str,
    table: Rows<'_>,
    progress: &Progress,
) -> Result<(), XlsxError> {
    let sheet = book.add_worksheet_with_constant_memory()?;
    let (text, number) = (text(), Format::new().set_align(FormatAlign::Left));
    let mut longest = Vec::from_iter(table.headings.iter().map(String::len));
    sheet.write_row_with_format(0, 0, table.headings, &Format::new().set_bold())?;
    for (row, cells) in (1..).zip(table.rows) {
        progress.advance(1).map_err(io::Error::other)?;
        for ((column, cell), longest) in (0..).zip(cells).zip(&mut longest) {
            match cell {
                Cell::Text(name) => {
                    *longest = name.chars().count().max(*longest);
                    sheet.write_string_with_format(row, column, name, &text)?
                }
                Cell::Number(value) => {
                    sheet.write_number_with_format(row, column, value, &number)?
                }
            };
        }
    }
    for (column, characters) in (0..).zip(longest) {
        sheet.set_column_width(column, width(characters))?;
    }
    sheet.set_name(name)?.set_freeze_panes(1, 0)?;
    sheet.set_repeat_rows(0, 0)?;
    Ok(())
}

fn maps(sheet: &mut Worksheet, bench: &Bench) -> Result<(), XlsxError> {
    let well = text().set_border(FormatBorder::Thin);
    let well = well.set_align(FormatAlign::Center);
    let title = Format::new().set_bold();
    let edge = title.clone().set_align(FormatAlign::Center);
    let (rows, columns) = (bench.plate.rows(), bench.plate.columns());
    let mut top = 0;
    for side in [&bench.pools, &bench.samples] {
        for (plate, wells) in &side.plates {
            sheet.write_with_format(top, 0, format!("{} plate {plate}", side.noun), &title)?;
            sheet.write_row_with_format(top, 1, 1..=columns as u32, &edge)?;
            for (at, row) in (top + 1..).zip(0..rows) {
                sheet.write_with_format(at, 0, row_letter(row).to_string(), &edge)?;
                for column in 0..columns {
                    let name = wells.get(&(row, column)).map_or("", |&at| &side.names[at]);
                    sheet.write_string_with_format(at, column as u16 + 1, name, &well)?;
                }
            }
            top += rows as u32 + 2;
        }
    }
    let names = bench.pools.names.iter().chain(&bench.samples.names);
    let longest = names.map(|name| name.chars().count()).max().unwrap_or(0);
    sheet.set_column_width(0, width("Sample plate 100".len()))?;
    sheet.set_column_range_width(1, columns as u16, width(longest))?;
    sheet.set_name("Plates")?.set_landscape();
    sheet.set_print_fit_to_pages(1, 0);
    Ok(())
}
