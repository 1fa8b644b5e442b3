//! The first lines of a table, which are used to detect its arrangement.

use crate::io::prelude::*;

/// The top left cell that `convert` writes, for each role of the rows.
pub const CORNERS: [(Role, &str); 2] = [(Role::Test, "test\\item"), (Role::Item, "item\\test")];

pub struct Head {
    /// Never empty. Each is cut to `CELLS` cells.
    pub rows: Vec<Row>,
    pub lines: Vec<Vec<u8>>,
    pub separator: Separator,
    pub origin: Origin,
}

impl Head {
    pub const ROWS: usize = 100;
    pub const CELLS: usize = 256;
    const BYTES: usize = 8 << 20;

    /// Reads ahead from the current line, then rewinds so that this line is read next.
    pub fn peek(lines: &mut Lines) -> Result<Self> {
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        lines.mark();
        loop {
            lines.check_text()?;
            let text = &lines.text()[..lines.text().len().min(1 << 16)];
            // One long line is enough, unless it is a header.
            let is_data = |byte| b"01,; \t.e+".contains(byte);
            let is_header = texts.is_empty() && !text.iter().take(4096).all(is_data);
            if !lines.is_blank() && !lines.is_comment() {
                numbers.push(lines.number);
                texts.push(text.to_vec());
            }
            let is_full =
                texts.len() == Self::ROWS || lines.since_mark() > Self::BYTES && !is_header;
            if is_full || !lines.advance()? {
                break;
            }
        }
        lines.rewind();
        let separator = lines.separator.unwrap_or_else(|| Separator::of(&texts));
        let row = |(&number, text): (_, &Vec<u8>)| Row::new(number, text, separator, Self::CELLS);
        Ok(Self {
            rows: numbers.iter().zip(&texts).map(row).collect(),
            lines: texts,
            separator,
            origin: lines.origin,
        })
    }

    pub fn last(&self) -> &Row {
        &self.rows[self.rows.len() - 1]
    }

    /// Returns the rows from the first one that could be data. This skips most titles.
    pub fn body(&self) -> &[Row] {
        let has_bit = |row: &Row| row.cells().any(|cell| bit(cell).is_some());
        let has_data = |row| has_bit(row) || number(row.last()).is_some() || is_digits(row.last());
        &self.rows[self.rows.iter().position(has_data).unwrap_or(0)..]
    }

    /// Returns whether each row comes from a JSON list.
    pub fn is_json(&self) -> bool {
        matches!(self.origin, Origin::Lists | Origin::KeyedLists)
    }

    /// Returns the role of the rows, if the top left cell states it.
    pub fn stated_corner(&self) -> Option<Role> {
        let is_it = |text: &str| self.rows[0].cell(0).eq_ignore_ascii_case(text.as_bytes());
        (CORNERS.iter()).find_map(|&(role, text)| is_it(text).then_some(role))
    }
}

/// Whether a cell is two or more of the digits 0 and 1.
pub fn is_digits(cell: &[u8]) -> bool {
    cell.len() > 1 && cell.iter().all(|byte| matches!(byte, b'0' | b'1'))
}

/// The cells of a column.
pub fn column(rows: &[Row], at: usize) -> impl Iterator<Item = &[u8]> + Clone {
    rows.iter().map(move |row| row.cell(at))
}
