//! Small tables that other parts of the crate read: names, priors, lists of items.

use std::path::Path;

use super::input::Input;
use super::prelude::*;
use super::samples::tests_index::Tests;

/// A row of a small table.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// For messages: `line 7` or `row 7`.
    pub place: String,
    /// Trimmed, and as they were typed. The last is not empty.
    pub cells: Vec<String>,
}

/// The rows of a text or a workbook that are neither blank nor a comment. Spaces separate cells
/// only where all are numbers, so `Sample 1` is one cell. Errors name the file.
pub(crate) fn read_rows(path: &Path) -> Result<Vec<Row>> {
    let mut rows = read_lines(path)?;
    rows.retain(|row| !row.cells.is_empty());
    Ok(rows)
}

/// Like [`read_rows`], but a blank line is a row without cells.
pub(crate) fn read_lines(path: &Path) -> Result<Vec<Row>> {
    let mut sheets = read_sheets(path)?;
    if sheets.len() > 1 {
        let error = fault!("expected one sheet, found {}", some_of(sheets.iter().map(|it| &it.0));
            "save the one that is meant as CSV");
        return Err(error.in_file(path.display()));
    }
    Ok(sheets.remove(0).1)
}

/// The name and the lines of each sheet that is in use. A text is one sheet.
pub(crate) fn read_sheets(path: &Path) -> Result<Vec<(String, Vec<Row>)>> {
    let read = || {
        let sheets = match Input::of(Source::at(path)?, None)? {
            Input::Text(lines) => vec![(String::new(), lines)],
            Input::Workbook(mut book) => book.read(None, "a spreadsheet program", 64)?,
            _ => refuse!("expected text or a workbook, found another kind of file"),
        };
        sheets
            .into_iter()
            .map(|it| Ok((it.0, rows(it.1)?)))
            .collect()
    };
    read().map_err(|error: Error| error.in_file(path.display()))
}

fn rows(mut lines: Lines) -> Result<Vec<Row>> {
    let mut all = Vec::new();
    while lines.advance()? {
        lines.check_text()?;
        all.extend((!lines.is_comment()).then(|| (lines.place(), lines.text().to_vec())));
    }
    let texts = || all.iter().map(|it| &it.1).filter(|it| !it.is_empty());
    let mut words = texts().flat_map(|text| Separator::Spaces.split(text));
    let likely = Separator::of(&Vec::from_iter(texts().take(100)));
    let separator = match lines.separator.unwrap_or(likely) {
        Separator::Spaces if words.any(|word| number(&word).is_none()) => Separator::TAB,
        separator => separator,
    };
    let text = |cell: &[u8]| cell.first().map_or(Ok(String::new()), |_| name(cell));
    let row = |(place, line): (String, Vec<u8>)| {
        let line = separator.trim_end(&line);
        let cells = separator.split(line).filter(|_| !line.is_empty());
        let cells: Result<_> = cells.map(|cell| text(&cell)).collect();
        let cells = cells.map_err(|error| error.at(&place))?;
        Ok(Row { place, cells })
    };
    all.into_iter().map(row).collect()
}

/// Finds typed names among a matrix's: exactly, or else whatever their case, spaces and leading
/// zeros, if that leaves only one.
pub(crate) struct NameIndex(Tests);

impl NameIndex {
    pub fn new(names: Vec<String>) -> Self {
        Self(Tests::new(names.len(), names))
    }

    /// The position of the name that `typed` means.
    pub fn find(&self, typed: &str) -> Option<usize> {
        self.0.find(typed.as_bytes())
    }
}
