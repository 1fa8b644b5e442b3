//! What surrounds the zeros and ones of a table: titles, a header, names and other columns.

use super::stated::CORNERS;
use super::{Head, is_digits};
use crate::formats::text::cells::Row;
use crate::formats::text::names::{Role, first_repeat};
use crate::formats::text::values::{bit, counts_from, is_missing, is_one_of, number};

#[derive(Default)]
pub struct Frame {
    /// The number of the first line of data.
    pub first: u64,
    /// Whether each row's digits are one cell.
    pub unseparated: bool,
    /// How many columns stand before the data.
    pub leading: usize,
    /// How many columns the data has and how many follow it, if any do.
    pub trailing: Option<(usize, usize)>,
    /// The column that names the rows.
    pub label: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Data,
    Empty,
    Text,
    /// Numbers that name the rows.
    Index,
}

/// What the rows are, if the top left cell says so as `convert` writes it.
pub fn stated_corner(head: &Head) -> Option<Role> {
    let corner = head.rows[0].cell(0);
    CORNERS
        .iter()
        .find(|(_, text)| corner.eq_ignore_ascii_case(text.as_bytes()))
        .map(|&(role, _)| role)
}

impl Frame {
    pub fn of(head: &Head) -> Self {
        if stated_corner(head).is_some() {
            let first = head.rows[0].number + 1;
            return Self {
                first,
                leading: 1,
                label: Some(0),
                ..Self::default()
            };
        }
        if head.is_unseparated() {
            return Self::of_digits(head);
        }
        let last = &head.rows[head.rows.len() - 1];
        // With no row of data at all, the first line is as good a place as any to say so.
        let start = head
            .rows
            .iter()
            .position(|row| is_data(row, last))
            .unwrap_or(0);
        let (header, rows) = (head.rows[..start].last(), &head.rows[start..]);
        let header = header.filter(|header| header.width() + 1 >= rows[0].width());
        let width = rows[0]
            .width()
            .max(header.map_or(0, Row::width).min(last.width()));
        let kinds: Vec<_> = (0..width)
            .map(|column| classify(column, header, rows))
            .collect();

        let mut leading = kinds
            .iter()
            .position(|&kind| kind == Column::Data)
            .unwrap_or(0);
        let mut end = kinds
            .iter()
            .rposition(|&kind| kind == Column::Data)
            .map_or(width, |last| last + 1);
        let distinct =
            |&column: &usize| first_repeat(rows.iter().map(|row| row.cell(column))).is_none();
        let of_kind = |kind, columns: std::ops::Range<usize>| {
            let kinds = &kinds;
            columns.filter(move |&column| kinds[column] == kind)
        };
        let names_rows =
            |&column: &usize| header.is_none_or(|header| is_corner(header.cell(column)));
        let label = (of_kind(Column::Text, 0..leading).find(distinct))
            .or_else(|| of_kind(Column::Index, 0..leading).next())
            .or_else(|| of_kind(Column::Text, 0..leading).next())
            .or_else(|| {
                of_kind(Column::Text, end..width)
                    .filter(distinct)
                    .find(names_rows)
                    .filter(|_| rows.len() > 1)
            });
        if header.is_none() {
            // Without a heading to vouch for it, a second column of text is more likely damage.
            let stray = |&column: &usize| kinds[column] != Column::Empty && Some(column) != label;
            leading = (0..leading)
                .find(stray)
                .filter(|&column| Some(column) > label)
                .unwrap_or(leading);
            end = (end..width).rfind(stray).map_or(end, |column| column + 1);
        }
        let trailing = (end < width && width < Head::CELLS).then(|| (end - leading, width - end));
        let label = label.filter(|&label| label < leading || trailing.is_some() && label >= end);
        Self {
            first: rows[0].number,
            unseparated: false,
            leading,
            trailing,
            label,
        }
    }

    fn of_digits(head: &Head) -> Self {
        let mostly_digits =
            |cell: &[u8]| 2 * cell.iter().filter(|byte| b"01".contains(byte)).count() > cell.len();
        let width = head
            .rows
            .iter()
            .rfind(|row| is_digits(row.last()))
            .map_or(1, Row::width);
        let first = head
            .rows
            .iter()
            .find(|row| row.width() == width && mostly_digits(row.last()));
        Self {
            first: first.unwrap_or(&head.rows[0]).number,
            unseparated: true,
            leading: width - 1,
            trailing: None,
            label: (width > 1).then_some(0),
        }
    }
}

/// Whether a header's cell stands above names rather than being one.
fn is_corner(cell: &[u8]) -> bool {
    cell.is_empty() || Role::of_heading(cell).is_some() || is_one_of(cell, &["id", "name", "index"])
}

/// Whether a row is data, damaged or not, rather than a title or a header.
fn is_data(row: &Row, last: &Row) -> bool {
    let bits = row.cells().filter(|cell| bit(cell).is_some()).count();
    let filled = row.cells().filter(|cell| !cell.is_empty()).count();
    // Columns may be numbered, 0 and 1 included.
    let margin = last.cells().take_while(|cell| cell.is_empty()).count();
    let first = row.cell(margin);
    let corner = margin + usize::from(number(first).is_none() && bit(first).is_none());
    let names = row.width().saturating_sub(corner);
    let numbers_columns = row.number != last.number
        && first_repeat(row.cells().skip(corner)).is_none()
        && (names >= 4 && names >= bits + 2 || is_corner(first) && !is_corner(last.cell(margin)));
    bits > 0 && !numbers_columns && (2 * bits > filled || row.width() == last.width())
}

fn classify(column: usize, header: Option<&Row>, rows: &[Row]) -> Column {
    let cells = || rows.iter().map(|row| row.cell(column));
    let count = |test: &dyn Fn(&[u8]) -> bool| cells().filter(|cell| test(cell)).count();
    let under_corner = header.is_some_and(|header| is_corner(header.cell(column)));
    let bits = count(&|cell| bit(cell).is_some());
    let text = count(&|cell| bit(cell).is_none() && number(cell).is_none() && !is_missing(cell));
    let filled = count(&|cell| !cell.is_empty());
    if filled == 0 && (header.is_none() || under_corner) {
        return Column::Empty;
    }
    if 2 * text > filled {
        return Column::Text;
    }
    let is_first = rows
        .iter()
        .all(|row| row.cells().take(column).all(<[u8]>::is_empty));
    let counts =
        counts_from(cells()).is_some() && (rows.len() >= 4 || header.is_some() && rows.len() == 3);
    let is_index =
        under_corner || counts || 2 * bits < rows.len() && (rows.len() > 2 || header.is_some());
    if is_first && is_index && first_repeat(cells()).is_none() {
        Column::Index
    } else {
        Column::Data
    }
}
