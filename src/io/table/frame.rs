//! Recognising tables with a cell for each test and item: how they mark membership, and which rows
//! and columns surround the marks.

use std::ops::Range;

use super::head::{Head, column, is_digits};
use crate::io::prelude::*;

/// How a cell shows that a test contains an item.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Marks {
    #[default]
    Bits,
    /// Zeros and ones without separators.
    Digits,
    /// A cross or a 1, where other cells are empty.
    Ticks,
    /// Any amount above 0.
    Volumes,
}

pub const FIX_FOR_MARKS: &str = "write 1 where a test contains an item, and 0 elsewhere; for lists, add `layout = test-lists` or `layout = item-lists`";

const GAPS: &[&str] = &["", "-", ".", "n", "○", "◯"];

fn is_tick(cell: &[u8]) -> bool {
    is_one_of(cell, &["x", "+", "*", "y", "×", "✓", "✔", "•", "●"])
}

impl Marks {
    #[inline]
    pub fn read(self, cell: &[u8]) -> Option<bool> {
        match self {
            Self::Bits | Self::Digits => bit(cell),
            _ if is_one_of(cell, GAPS) => Some(false),
            Self::Ticks => is_tick(cell).then_some(true).or_else(|| bit(cell)),
            Self::Volumes => Some(number(cell).filter(|&it| it >= 0.0)? > 0.0),
        }
    }

    /// Returns the kind of marks, or `None` if this is not such a table. A list would not contain
    /// 0, 1 or a cross twice.
    fn of(head: &Head) -> Option<Self> {
        let count = |row: &Row, is: &dyn Fn(&[u8]) -> bool| row.cells().filter(|it| is(it)).count();
        let (body, below) = (head.body(), &head.rows[head.rows.len() / 2..]);
        let cells = below.iter().flat_map(|row| row.cells().skip(1));
        let bits_of = |value| cells.clone().filter(|it| bit(it) == Some(value)).count();
        let [zeros, ones] = [false, true].map(bits_of);
        let others = Vec::from_iter(cells.clone().filter(|cell| bit(cell).is_none()));
        let total = |is: &dyn Fn(&[u8]) -> bool| others.iter().filter(|cell| is(cell)).count();
        let amounts = total(&|cell| number(cell).is_some());
        let gaps = total(&|cell| is_one_of(cell, GAPS));
        let words = total(&|cell| Self::Ticks.read(cell).is_none()) - amounts;
        let often =
            |is: &dyn Fn(&Row) -> bool| 4 * body.iter().filter(|it| is(it)).count() > body.len();
        let twice = |row: &Row, value| count(row, &|cell| bit(cell) == Some(value)) > 1;
        let repeats =
            |row: &Row| first_repeat(row.cells().filter(|it| number(it).is_some())).is_some();
        let is_digits = |row: &&Row| {
            let is_named = row.width() == 2 && number(row.cell(0)).is_none();
            is_digits(row.last()) && (row.width() == 1 || is_named)
        };
        let only_bits = |row: &Row| {
            let skip = usize::from(number(row.cell(0)).is_none() && bit(row.cell(0)).is_none());
            let is_even = !head.is_json() || row.width() == head.last().width() && row.width() > 1;
            row.width() > skip && is_even && row.cells().skip(skip).all(|it| bit(it).is_some())
        };
        let is_ticked = total(&is_tick) > ones || zeros == 0 && gaps > 1 && ones > 1;
        let is_ticked = is_ticked && amounts + words <= 2 * below.len() && gaps + zeros > words;
        let are_runs = 2 * body.iter().filter(is_digits).count() >= body.len() && !head.is_json();
        let are_amounts = amounts > ones.max(below.len()) && 4 * (zeros + gaps) > amounts;
        Some(match () {
            _ if are_runs => Self::Digits,
            _ if is_ticked => Self::Ticks,
            _ if are_amounts && often(&repeats) => Self::Volumes,
            _ if often(&|row| twice(row, false) || twice(row, true)) => Self::Bits,
            _ => return body.iter().all(only_bits).then_some(Self::Bits),
        })
    }
}

#[derive(Default)]
pub struct Frame {
    pub marks: Marks,
    /// The number of the first line of data.
    pub first: u64,
    /// The number of columns before the data.
    pub leading: usize,
    /// The number of data columns and of columns after them, if that is known in advance.
    pub trailing: Option<(usize, usize)>,
    /// The column that names the rows.
    pub label: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Data,
    /// Empty, or with a heading such as `volume`.
    Beside,
    Text,
    /// Numbers that name the rows.
    Index,
}

impl Frame {
    /// Returns the frame, and whether the cells look like such a table at all.
    pub fn of(head: &Head) -> (Self, bool) {
        let marks = Marks::of(head);
        let mut frame = Self::default();
        if head.stated_corner().is_some() {
            (frame.first, frame.leading, frame.label) = (head.rows[0].number + 1, 1, Some(0));
        } else if marks == Some(Marks::Digits) {
            let bits = |cell: &[u8]| cell.iter().filter(|byte| b"01".contains(byte)).count();
            let width = (head.rows.iter().rfind(|row| is_digits(row.last()))).map_or(1, Row::width);
            let is_data = |it: &&Row| it.width() == width && 2 * bits(it.last()) > it.last().len();
            let first = head.rows.iter().find(is_data);
            frame.first = first.unwrap_or(&head.rows[0]).number;
            (frame.marks, frame.leading) = (Marks::Digits, width - 1);
            frame.label = (width > 1).then_some(0);
        } else {
            frame.marks = marks.unwrap_or_default();
            frame.fit(head);
        }
        (frame, marks.is_some())
    }

    fn fit(&mut self, head: &Head) {
        let (last, is_bits) = (head.last(), self.marks == Marks::Bits);
        // If there is no row of data, start at the first line, so that the error is reported there.
        let mut start = (head.rows.iter().position(|row| self.is_data(row, last))).unwrap_or(0);
        let widths = || head.rows[..start].iter().map(Row::width);
        // Rows without a mark may be between the header and the first mark.
        if let Some(widest) = widths().max().filter(|&it| it > 2 && !is_bits) {
            start = widths().rposition(|it| it == widest).unwrap_or(0) + 1;
        }
        let (header, rows) = (head.rows[..start].last(), &head.rows[start..]);
        let header = header.filter(|header| header.width() + 1 >= rows[0].width());
        let width = match header.map_or(0, Row::width) {
            headed if is_bits => rows[0].width().max(headed.min(last.width())),
            headed => rows.iter().map(Row::width).fold(headed, usize::max),
        };
        let kinds = Vec::from_iter((0..width).map(|at| self.classify(at, header, rows)));
        let is_data = |&kind: &Column| kind == Column::Data;
        let mut leading = kinds.iter().position(is_data).unwrap_or(0);
        let mut end = kinds.iter().rposition(is_data).map_or(width, |at| at + 1);
        let distinct = |&at: &usize| first_repeat(column(rows, at)).is_none();
        let kinds = &kinds;
        let of_kind = |kind, range: Range<usize>| range.filter(move |&at| kinds[at] == kind);
        let names_rows = |&at: &usize| header.is_none_or(|header| is_corner(header.cell(at)));
        let at_end = of_kind(Column::Text, end..width).find(|at| distinct(at) && names_rows(at));
        let label = (of_kind(Column::Text, 0..leading).find(distinct))
            .or(of_kind(Column::Index, 0..leading).next())
            .or(of_kind(Column::Text, 0..leading).next())
            .or(at_end.filter(|_| rows.len() > 1));
        if header.is_none() {
            // Without a heading that explains it, a second column of text is more likely an error.
            let stray = |&at: &usize| kinds[at] != Column::Beside && Some(at) != label;
            leading = ((0..leading).find(stray).filter(|&at| Some(at) > label)).unwrap_or(leading);
            end = (end..width).rfind(stray).map_or(end, |at| at + 1);
        }
        self.trailing = (end < width && width < Head::CELLS).then(|| (end - leading, width - end));
        self.label = label.filter(|&at| at < leading || self.trailing.is_some() && at >= end);
        (self.first, self.leading) = (rows[0].number, leading);
    }

    /// Whether a row is data, damaged or not, rather than a title or a header.
    fn is_data(&self, row: &Row, last: &Row) -> bool {
        let filled = || row.cells().filter(|cell| !cell.is_empty());
        let marks = filled().filter(|it| self.marks.read(it).is_some()).count();
        // A header may number the columns, so it may contain 0 and 1 too.
        let margin = last.cells().take_while(|cell| cell.is_empty()).count();
        let first = row.cell(margin);
        let corner = margin + usize::from(number(first).is_none() && bit(first).is_none());
        let names = row.width().saturating_sub(corner);
        let is_header = match self.marks {
            Marks::Bits => names >= 4 && names >= marks + 2,
            _ => names >= 3,
        } || is_corner(first) && !is_corner(last.cell(margin));
        let is_header = is_header && first_repeat(row.cells().skip(corner)).is_none();
        let is_alike = match self.marks {
            Marks::Bits => 2 * marks > filled().count() || row.width() == last.width(),
            _ => marks + 2 >= filled().count() && row.width() > 1,
        };
        marks > 0 && is_alike && (!is_header || row.number == last.number)
    }

    fn classify(&self, at: usize, header: Option<&Row>, rows: &[Row]) -> Column {
        let cells = || column(rows, at).filter(|cell| !cell.is_empty());
        let title = header.map_or(&[][..], |header| header.cell(at));
        let (heading, under_corner) = (Heading::of(title), header.is_some() && is_corner(title));
        let bits = cells().filter(|cell| bit(cell).is_some()).count();
        let is_text = |cell: &&[u8]| {
            let is_value = || matches!(Value::of(cell), Value::Blank | Value::Missing);
            self.marks.read(cell).is_none() && number(cell).is_none() && !is_value()
        };
        let is_known = [Topic::Call, Topic::Status, Topic::Plate, Topic::Cycle];
        let is_known = is_known.contains(&heading.topic);
        let is_first = (rows.iter()).all(|row| row.cells().take(at).all(<[u8]>::is_empty));
        let is_long = rows.len() >= 4 || header.is_some() && rows.len() == 3;
        let is_odd = 2 * bits < rows.len() && (rows.len() > 2 || header.is_some());
        let is_odd = is_odd && (self.marks != Marks::Volumes || cells().count() == rows.len());
        let is_index = under_corner || is_odd || is_long && counts_from(cells()).is_some();
        match cells().count() {
            0 if header.is_none() && (is_first || self.marks == Marks::Bits) => Column::Beside,
            0 if under_corner => Column::Beside,
            _ if heading.is_beside() && is_known || is_total(title) => Column::Beside,
            filled if 2 * cells().filter(is_text).count() > filled => Column::Text,
            _ if is_first && is_index && first_repeat(column(rows, at)).is_none() => Column::Index,
            filled if heading.is_beside() && 2 * bits <= filled => Column::Beside,
            _ => Column::Data,
        }
    }
}

/// Returns whether a header cell is the heading of the row names, and not itself a name.
fn is_corner(cell: &[u8]) -> bool {
    let heading = Heading::of(cell);
    let is_label = heading.role().is_some() || heading.topic == Topic::Label;
    is_one_of(cell, &["", "index", "#"]) || is_label && !heading.is_numbered
}
