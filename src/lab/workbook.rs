//! The sheet as an `.xlsx` workbook. Names go into cells of the type and the format text.

use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError};

use super::bench::Bench;
use super::plate::row_letter;
use super::table::{Cell, SheetTable, Table};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

/// The three tables and the plate maps.
pub(super) fn sheet(bench: &Bench, progress: &Progress) -> Result<Vec<u8>> {
    let mut book = Workbook::new();
    for (name, table) in [
        ("Samples", SheetTable::Samples),
        ("Pools", SheetTable::Pools),
        ("Picklist", SheetTable::Picklist),
    ] {
        progress.check()?;
        fill(book.add_worksheet(), name, Table::of(bench, table)).map_err(too_large)?;
    }
    maps(book.add_worksheet(), bench).map_err(too_large)?;
    book.save_to_buffer().map_err(too_large)
}

pub(super) fn template(bench: &Bench) -> Result<Vec<u8>> {
    let mut book = Workbook::new();
    fill(book.add_worksheet(), "Results", Table::template(bench)).map_err(too_large)?;
    book.save_to_buffer().map_err(too_large)
}

/// A workbook in memory fails only at the format's limits, such as 16,384 columns.
fn too_large(error: XlsxError) -> Error {
    let problem = error.to_string();
    Error::limit(format!(
        "the sheet does not fit a workbook: {}",
        problem.trim_end_matches('.')
    ))
    .mend("write .csv instead")
}

fn text() -> Format {
    Format::new().set_num_format("@")
}

fn fill(sheet: &mut Worksheet, name: &str, table: Table<'_>) -> Result<(), XlsxError> {
    let (text, number) = (text(), Format::new().set_align(FormatAlign::Left));
    let heading = Format::new().set_bold();
    sheet.write_row_with_format(0, 0, table.headings, &heading)?;
    for (row, cells) in (1..).zip(table.rows) {
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Text(name) => sheet.write_string_with_format(row, column, name, &text)?,
                Cell::Number(value) => {
                    sheet.write_number_with_format(row, column, value, &number)?
                }
            };
        }
    }
    sheet.set_name(name)?.set_freeze_panes(1, 0)?;
    sheet.set_repeat_rows(0, 0)?.autofit();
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
    sheet.set_name("Plates")?.set_landscape().autofit();
    sheet.set_print_fit_to_pages(1, 0);
    Ok(())
}
