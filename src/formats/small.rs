//! Small tables that other parts of the crate read: names, priors, lists of items.
#![allow(dead_code)]

use std::path::Path;

use super::binary::{self, Archive};
use super::samples::Tests;
use super::source::{Kind, Opened};
use super::text::cells::Separator;
use super::text::lines::Lines;
use super::text::names::name;
use super::text::values::number;
use crate::error::{Error, Result};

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
    rows(path).map_err(|error| error.in_file(path.display()))
}

fn rows(path: &Path) -> Result<Vec<Row>> {
    let mut lines = match Opened::at(path)?.into_source().identify()? {
        (Kind::Text, source) => Lines::new(source.stream, None)?,
        (Kind::Zip, source) => {
            binary::sheet(Archive::open(&source.load()?)?, None, "", &mut Vec::new())?
        }
        _ => {
            return Err(Error::format(
                "expected text or a workbook, found another kind of file",
            ));
        }
    };
    let (mut places, mut texts) = (Vec::new(), Vec::new());
    while lines.advance()? {
        if lines.is_comment() {
            continue;
        }
        lines.check_text()?;
        places.push(lines.place());
        texts.push(lines.text().to_vec());
    }
    let is_numbers = |text: &Vec<u8>| {
        Separator::Spaces
            .split(text)
            .all(|word| number(&word).is_some())
    };
    let separator = match lines.separator.unwrap_or_else(|| {
        Separator::of(&Vec::from_iter(
            texts.iter().filter(|text| !text.is_empty()).take(100),
        ))
    }) {
        Separator::Spaces if !texts.iter().all(is_numbers) => Separator::Byte(b'\t'),
        separator => separator,
    };
    let row = |(place, text): (String, Vec<u8>)| {
        let text = separator.trim_end(&text);
        let cells = separator.split(text).filter(|_| !text.is_empty());
        let cells = cells.map(|cell| {
            if cell.is_empty() {
                Ok(String::new())
            } else {
                name(&cell)
            }
        });
        let cells = cells
            .collect::<Result<_>>()
            .map_err(|error| error.at(&place))?;
        Ok(Row { place, cells })
    };
    places.into_iter().zip(texts).map(row).collect()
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
