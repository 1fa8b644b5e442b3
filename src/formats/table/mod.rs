//! Matrices in text. The first lines show which kind it is; then it is read from the top.

mod brackets;
mod dense;
mod frame;
mod json;
mod labels;
mod lists;
mod market;
mod pairs;
mod stated;
mod stride;

pub use stated::{CORNERS, Stated};

use super::draft::Draft;
use super::options::{Layout, MatrixOptions};
use super::text::cells::{Row, Separator};
use super::text::lines::Lines;
use super::text::values::{bit, number};
use crate::error::{Error, Result};

/// The first lines of a table, each cut to `CELLS` cells.
struct Head {
    /// Never empty.
    rows: Vec<Row>,
    lines: Vec<Vec<u8>>,
    separator: Separator,
}

impl Head {
    const ROWS: usize = 100;
    const CELLS: usize = 256;
    const BYTES: usize = 8 << 20;

    /// Looks ahead from the current line, and makes that the next one again.
    fn peek(lines: &mut Lines) -> Result<Self> {
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        lines.mark();
        loop {
            lines.check_text()?;
            let text = &lines.text()[..lines.text().len().min(1 << 20)];
            // One long line is enough, unless it is a header.
            let is_header = texts.is_empty()
                && !text
                    .iter()
                    .take(4096)
                    .all(|byte| b"01,; \t.e+".contains(byte));
            if !lines.is_blank() && !lines.is_comment() {
                numbers.push(lines.number());
                texts.push(text.to_vec());
            }
            if texts.len() == Self::ROWS
                || lines.since_mark() > Self::BYTES && !is_header
                || !lines.advance()?
            {
                break;
            }
        }
        lines.rewind();
        let separator = lines.separator.unwrap_or_else(|| Separator::of(&texts));
        let rows = numbers
            .iter()
            .zip(&texts)
            .map(|(&number, text)| Row::new(number, text, separator, Self::CELLS));
        Ok(Self {
            rows: rows.collect(),
            lines: texts,
            separator,
        })
    }

    /// The rows from the first that could be data, which leaves out most titles.
    fn body(&self) -> &[Row] {
        let has_data = |row: &Row| {
            number(row.last()).is_some()
                || is_digits(row.last())
                || row.cells().any(|cell| bit(cell).is_some())
        };
        &self.rows[self.rows.iter().position(has_data).unwrap_or(0)..]
    }

    /// Whether the rows are digits with nothing between them, perhaps after a name.
    fn is_unseparated(&self) -> bool {
        let fits = |row: &&Row| {
            is_digits(row.last())
                && (row.width() == 1 || row.width() == 2 && number(row.cell(0)).is_none())
        };
        2 * self.body().iter().filter(fits).count() >= self.body().len()
    }

    /// Whether the cells are zeros and ones. A list has no reason to hold 0, 1 or a cross twice.
    fn is_dense(&self) -> bool {
        let bits = |row: &Row, skip: usize, value: bool| {
            row.cells()
                .skip(skip)
                .filter(|cell| bit(cell) == Some(value))
                .count()
        };
        let body = self.body();
        let crosses = |row: &Row| {
            row.cells()
                .filter(|cell| cell.eq_ignore_ascii_case(b"x"))
                .count()
        };
        let most_alike = |row: &Row| {
            bits(row, 0, true)
                .max(bits(row, 0, false))
                .max(crosses(row))
        };
        let repeating = body.iter().filter(|row| most_alike(row) > 1).count();
        let only_bits = |row: &Row| {
            let skip = usize::from(number(row.cell(0)).is_none() && bit(row.cell(0)).is_none());
            row.width() > skip
                && bits(row, skip, true) + bits(row, skip, false) == row.width() - skip
        };
        4 * repeating > body.len() || body.iter().all(only_bits)
    }
}

/// Whether a cell is two or more of the digits 0 and 1.
fn is_digits(cell: &[u8]) -> bool {
    cell.len() > 1 && cell.iter().all(|byte| matches!(byte, b'0' | b'1'))
}

/// The note for lines that were passed over above a table.
fn skipped_note(unit: &str, skipped: &[u64]) -> Option<String> {
    Some(match skipped {
        [] => return None,
        [only] => format!("skipped {unit} {only}, above the table"),
        [first, .., last] => format!("skipped {unit}s {first} to {last}, above the table"),
    })
}

/// Reads any matrix in text.
pub fn read(mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
    let mut stated: Option<Stated> = None;
    loop {
        if !lines.advance()? {
            return Err(
                Error::format("expected a matrix, found an empty file").mend("export it again")
            );
        }
        if market::is_banner(lines.text()) {
            return market::read(lines);
        }
        if lines.is_comment() {
            Stated::take_comment(&mut stated, lines.text())
                .map_err(|error| error.at(lines.place()))?;
        } else if !lines.is_blank() {
            break;
        }
    }
    match stated {
        Some(stated) if !stated.layout.is_dense() => stated.read(lines, options),
        _ if lines.unit == "line" && brackets::opens(lines.text()) => {
            brackets::read(lines, options)
        }
        _ => read_table(lines, options),
    }
}

/// Reads cells in rows, from the current line on.
fn read_table(mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
    let head = Head::peek(&mut lines)?;
    let columns_given = options.item_column.is_some() || options.test_column.is_some();
    match options.layout {
        Some(layout) if layout.is_dense() => dense::read(lines, &head),
        Some(Layout::Pairs) => pairs::read(lines, &head, options),
        Some(_) => lists::read(lines, &head, options),
        None if columns_given || pairs::has_header(&head) => pairs::read(lines, &head, options),
        None if options.numbering.is_some() || options.line_names.is_some() => {
            lists::read(lines, &head, options)
        }
        None if frame::stated_corner(&head).is_some()
            || head.is_unseparated()
            || head.is_dense() =>
        {
            dense::read(lines, &head)
        }
        None => lists::read(lines, &head, options),
    }
}
