//! Tables with a cell for each test and item, streamed into rows of bits.

use super::frame::{FIX_FOR_MARKS, Frame, Marks};
use super::head::Head;
use super::labels::LineLabels;
use super::stride::Stride;
use crate::io::bit_rows::BitRows;
use crate::io::prelude::*;

pub fn read(mut lines: Lines, head: &Head, frame: Frame, options: &MatrixOptions) -> Result<Draft> {
    let (stated, unit) = (head.stated_corner(), lines.unit());
    let (mut table, mut account) = (DenseRows::default(), Account::default());
    let new_labels = || LineLabels::new(stated.is_some(), options);
    (table.frame, table.unit, table.labels) = (frame, unit, new_labels());
    let (mut above, mut header, mut gap) = (Vec::new(), Row::default(), None);
    while lines.advance()? {
        if lines.is_comment() || lines.is_blank() {
            // If an empty cell means 0, a blank line may be a row of zeros.
            let is_row = lines.is_blank() && table.frame.label.is_none() && table.has_gaps();
            gap = gap.or(Some(lines.place()).filter(|_| is_row && lines.number > header.number));
        } else if lines.number < table.frame.first {
            above.push(lines.number);
            header = Row::new(lines.number, lines.text(), head.separator, usize::MAX);
            let is_header = header.width() > 2 && table.frame.trailing.is_none();
            table.width = (is_header && table.has_gaps())
                .then(|| header.width().saturating_sub(table.frame.leading));
        } else if let Some(gap) = gap {
            refuse!(gap => "an empty row may be a row without a mark, or a gap";
                "delete it, or give every row a name");
        } else {
            table.push(lines.number, lines.text(), head.separator)?;
        }
    }
    drop(lines);
    let mut columns = Axis::unnamed(table.width.unwrap_or(0) as u64);
    let mut clue = stated.map_or(Clue::None, Clue::Stated);
    let header = table.header(header, stated.is_some(), head.separator)?;
    if let Some(header) = &header {
        above.pop();
        let Frame { leading, label, .. } = table.frame;
        let (data, mut names) = (leading..leading + columns.count as usize, new_labels());
        for at in data.clone() {
            // NumPy starts a header with `#`.
            let is_marked = at == 0 && !header.last().starts_with(b"#");
            let cell = header.cell(at).strip_prefix(b"#").filter(|_| is_marked);
            (names.push(cell.unwrap_or(header.cell(at))))
                .map_err(|error| error.at(table.place(header.number, at)))?;
        }
        let place = |at| table.place(header.number, leading + at);
        columns = names.finish(columns.count, "column", place)?;
        let others = (0..header.width()).filter(|at| !data.contains(at) && Some(*at) != label);
        let others = others.map(|at| header.cell(at)).filter(|it| !it.is_empty());
        account.ignore("the columns that are neither tests nor items", others);
        let role = label.and_then(|at| Role::of_heading(header.cell(at)));
        let role = role.filter(|_| stated.is_none());
        clue = role.map_or(clue, |role| Clue::Hint(role, "the header"));
        account.fact("header", format!("{unit} {}", header.number));
    }
    account.skip(unit, above, "above the table");
    if let Some(at) = table.frame.label {
        account.fact("names of the rows", format!("column {}", at + 1));
    }
    match table.frame.marks {
        Marks::Ticks => account.note("a mark is taken as a member, and an empty cell as none"),
        Marks::Volumes => account.note("any amount above 0 is taken as a member"),
        _ => {}
    }
    let place = |at| format!("row {} of the data", at + 1);
    let rows = table.labels.finish(table.grid.rows, "row", place)?;
    let mut draft = Draft::with_axes(Body::Rows(table.grid), rows, columns);
    (draft.clue, draft.account, draft.has_ids) = (clue, account, header.is_some());
    Ok(draft)
}

#[derive(Default)]
struct DenseRows {
    frame: Frame,
    unit: &'static str,
    stride: Option<Stride>,
    /// The number of data cells in a row, once that is known.
    width: Option<usize>,
    packed: Vec<u8>,
    grid: BitRows,
    labels: LineLabels,
}

impl DenseRows {
    fn place(&self, line: u64, column: usize) -> String {
        format!("{} {line}, column {}", self.unit, column + 1)
    }

    /// Whether empty cells are zeros, and so may be left off the end of a row.
    fn has_gaps(&self) -> bool {
        matches!(self.frame.marks, Marks::Ticks | Marks::Volumes)
    }

    fn push(&mut self, line: u64, text: &[u8], separator: Separator) -> Result<()> {
        let kept = self.has_gaps() && self.width.is_none() && self.unit == "line";
        let mut cells = separator.split(if kept { text } else { separator.trim_end(text) });
        if let Some(column) = self.frame.label {
            let label = cells.clone().nth(column).unwrap_or_default();
            (self.labels.push(&label)).map_err(|error| error.at(self.place(line, column)))?;
        }
        cells.by_ref().take(self.frame.leading).for_each(drop);
        if self.width.is_none() && self.frame.trailing.is_none() {
            self.stride = match self.frame.marks {
                Marks::Digits => Some(Stride::unseparated()),
                Marks::Bits => Stride::of(cells.rest(), separator),
                _ => None,
            };
        }
        self.packed.clear();
        let quick = (self.stride.as_ref()).and_then(|it| it.pack(cells.rest(), &mut self.packed));
        let found = quick.map_or_else(|| self.pack_slowly(line, cells), Ok)?;
        let known = self.frame.trailing.map(|(data, _)| data);
        let expected = *self.width.get_or_insert(known.unwrap_or(found));
        // With spaces as separators, it is not possible to tell which cell is empty.
        if found < expected && self.has_gaps() && separator != Separator::Spaces {
            self.packed.resize(expected.div_ceil(8), 0);
        } else if found != expected {
            let (unit, first, expected) = (self.unit, self.frame.first, counted(expected, "cell"));
            refuse!(format!("{unit} {line}") => "expected {expected} as in {unit} {first}, found {found}";
                "give every row one cell for each column; for lists, add `layout = test-lists` or `layout = item-lists`");
        }
        self.grid.extend(&self.packed)?;
        self.grid.end_row();
        Ok(())
    }

    fn pack_slowly(&mut self, line: u64, mut cells: Cells<'_>) -> Result<usize> {
        let (mut packed, mut count) = (std::mem::take(&mut self.packed), 0);
        packed.clear();
        let mut push = |cell: &[u8]| {
            let value = self.frame.marks.read(cell);
            let value = value.ok_or_else(|| self.bad_cell(line, count, cell))?;
            packed.extend((count % 8 == 0).then_some(0));
            packed[count / 8] |= u8::from(value) << (count % 8);
            count += 1;
            Ok::<(), Error>(())
        };
        let (data, others) = self.frame.trailing.unwrap_or((usize::MAX, 0));
        for cell in cells.by_ref().take(data) {
            match self.frame.marks {
                Marks::Digits if cell.is_ascii() => cell.chunks(1).try_for_each(&mut push)?,
                _ => push(&cell)?,
            }
        }
        self.packed = packed;
        Ok(count + cells.skip(others).count())
    }

    fn bad_cell(&self, line: u64, index: usize, cell: &[u8]) -> Error {
        let place = self.place(line, self.frame.leading + index);
        let error = fault!(place => "expected 0 or 1, found {}", quoted(cell));
        match self.labels.names.last() {
            Some(label) if is_total(label.as_bytes()) => error.with_fix("delete the row of totals"),
            // A list never contains a fraction, so do not suggest a list layout.
            _ if number(cell).is_some_and(|it| it.fract() != 0.0) => {
                error.with_fix("write 1 where a test contains an item, and 0 elsewhere")
            }
            _ => error.with_fix(FIX_FOR_MARKS),
        }
    }

    /// Aligns the line above the data with it as a header. Returns `None` if it is a title.
    fn header(&self, row: Row, is_sure: bool, separator: Separator) -> Result<Option<Row>> {
        let (Some(width), found @ 1..) = (self.width, row.width()) else {
            return Ok(None);
        };
        let end = self.frame.leading + width;
        let others = self.frame.trailing.map_or(0, |it| it.1);
        let lacks_corner = self.frame.label == Some(0) && !is_sure && !row.cell(0).is_empty();
        let is_near = found > 2 && found.abs_diff(end) <= 2 && separator != Separator::Spaces;
        if (end..=end + others).contains(&found) {
            return Ok(Some(row));
        } else if found + 1 == end && lacks_corner {
            return Ok(Some(row.with_corner()));
        } else if is_sure || is_near && self.frame.marks != Marks::Digits {
            refuse!(format!("{} {}", self.unit, row.number) =>
                "expected {} in the header, as in the rows below, found {found}", counted(end, "cell");
                "name every column, or delete the line");
        }
        Ok(None)
    }
}
