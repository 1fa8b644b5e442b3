//! Tables of zeros and ones, streamed into a grid.

use std::ops::Range;

use super::frame::{Frame, stated_corner};
use super::stride::Stride;
use super::{Head, skipped_note};
use crate::error::{Error, Result};
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::grid::Grid;
use crate::formats::limits;
use crate::formats::text::cells::{Cells, Row, Separator};
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, check_no_totals, first_repeat, is_total, name};
use crate::formats::text::values::{bit, counts_from, whole};
use crate::formats::text::{counted, quoted, some_of};

pub fn read(mut lines: Lines, head: &Head) -> Result<Draft> {
    let stated = stated_corner(head);
    let mut table = Table {
        frame: Frame::of(head),
        separator: head.separator,
        unit: lines.unit,
        stride: None,
        width: None,
        packed: Vec::new(),
        grid: Grid::default(),
        labels: RowLabels::default(),
    };
    let (mut above, mut header) = (Vec::new(), Vec::new());
    while lines.advance_to_content()? {
        if lines.number() < table.frame.first {
            above.push(lines.number());
            header = lines.text().to_vec();
        } else {
            table.push(lines.number(), lines.text())?;
        }
    }
    let unit = lines.unit;
    drop(lines);

    let mut notes = Vec::new();
    let header = above
        .last()
        .map(|&number| Row::new(number, &header, head.separator, usize::MAX));
    let mut columns = Axis::unnamed(table.width.unwrap_or(0) as u64);
    let mut clue = Clue::None;
    if let Some(header) = &header
        && let Some(shift) = table.header_shift(header, stated.is_some())?
    {
        above.pop();
        columns = table.column_names(header, shift, &mut notes)?;
        let corner = table
            .frame
            .label
            .filter(|_| shift == 0)
            .map(|label| header.cell(label));
        if let Some(role) = corner.and_then(Role::of_heading) {
            clue = Clue::Hint(role, "the header");
        }
        if stated.is_none() {
            notes.push(format!("{unit} {} is the header", header.number));
        }
    }
    notes.extend(skipped_note(unit, &above));
    let rows = table.row_names(stated.is_some(), &mut notes)?;
    Ok(Draft {
        clue: stated.map_or(clue, Clue::Stated),
        notes,
        ..Draft::with_axes(Body::Rows(table.grid), rows, columns)
    })
}

struct Table {
    frame: Frame,
    separator: Separator,
    unit: &'static str,
    stride: Option<Stride>,
    /// Cells of data in a row, once the first is read.
    width: Option<usize>,
    packed: Vec<u8>,
    grid: Grid,
    labels: RowLabels,
}

impl Table {
    fn place(&self, line: u64, column: usize) -> String {
        format!("{} {line}, column {}", self.unit, column + 1)
    }

    fn push(&mut self, line: u64, text: &[u8]) -> Result<()> {
        let mut cells = self.separator.split(self.separator.trim_end(text));
        if let Some(column) = self.frame.label {
            let pushed = self
                .labels
                .push(&cells.clone().nth(column).unwrap_or_default());
            pushed.map_err(|error| error.at(self.place(line, column)))?;
        }
        cells.by_ref().take(self.frame.leading).for_each(drop);
        if self.width.is_none() && self.frame.trailing.is_none() {
            self.stride = match self.frame.unseparated {
                true => Some(Stride::unseparated()),
                false => Stride::of(cells.rest(), self.separator),
            };
        }
        self.packed.clear();
        let quick = self
            .stride
            .as_ref()
            .and_then(|stride| stride.pack(cells.rest(), &mut self.packed));
        let found = match quick {
            Some(found) => found,
            None => self.pack_slowly(line, cells)?,
        };
        let expected = *self.width.get_or_insert(found);
        if found != expected {
            let problem = format!(
                "expected {} as in {} {}, found {found}",
                counted(expected, "cell"),
                self.unit,
                self.frame.first
            );
            return Err(Error::format(problem)
                .at(format!("{} {line}", self.unit))
                .mend("give every row one cell for each column; for lists, add --layout test-lists or item-lists"));
        }
        self.grid.extend(&self.packed)?;
        self.grid.end_row();
        Ok(())
    }

    fn pack_slowly(&mut self, line: u64, mut cells: Cells<'_>) -> Result<usize> {
        let mut packed = std::mem::take(&mut self.packed);
        packed.clear();
        let mut count = 0;
        let mut push = |cell: &[u8]| {
            let value = bit(cell).ok_or_else(|| self.bad_cell(line, count, cell))?;
            if count % 8 == 0 {
                packed.push(0);
            }
            packed[count / 8] |= u8::from(value) << (count % 8);
            count += 1;
            Ok::<(), Error>(())
        };
        let mut surplus = 0;
        if self.frame.unseparated {
            for cell in cells {
                for (at, byte) in cell.iter().enumerate() {
                    push(if byte.is_ascii() {
                        &cell[at..=at]
                    } else {
                        &cell[at..]
                    })?;
                }
            }
        } else {
            let (data, others) = self.frame.trailing.unwrap_or((usize::MAX, 0));
            cells.by_ref().take(data).try_for_each(|cell| push(&cell))?;
            surplus = cells.skip(others).count();
        }
        self.packed = packed;
        Ok(count + surplus)
    }

    fn bad_cell(&self, line: u64, index: usize, cell: &[u8]) -> Error {
        let mend = match self.labels.names.last() {
            Some(label) if is_total(label) => "delete the row of totals",
            _ => "write 1 where a test holds an item, and 0 elsewhere",
        };
        Error::format(format!("expected 0 or 1, found {}", quoted(cell)))
            .at(self.place(line, self.frame.leading + index))
            .mend(mend)
    }

    /// How many cells the line above the data lacks at its start, or `None` if it is only a title.
    fn header_shift(&self, header: &Row, is_sure: bool) -> Result<Option<usize>> {
        let Some(width) = self.width else {
            return Ok(None);
        };
        let (end, found) = (self.frame.leading + width, header.width());
        let others = self.frame.trailing.map_or(0, |(_, others)| others);
        if (end..=end + others).contains(&found) {
            return Ok(Some(0));
        }
        // R and pandas may leave out the cell above the names.
        if found + 1 == end && self.frame.label == Some(0) && !is_sure && !header.cell(0).is_empty()
        {
            return Ok(Some(1));
        }
        let is_near = found > 2 && found.abs_diff(end) <= 2 && self.separator != Separator::Spaces;
        if is_sure || is_near && !self.frame.unseparated {
            let problem = format!(
                "expected {} in the header, as in the rows below, found {found}",
                counted(end, "cell")
            );
            return Err(Error::format(problem)
                .at(format!("{} {}", self.unit, header.number))
                .mend("name every column, or delete the line"));
        }
        Ok(None)
    }

    fn column_names(&self, header: &Row, shift: usize, notes: &mut Vec<String>) -> Result<Axis> {
        let start = self.frame.leading - shift;
        let data = start..start + self.width.unwrap_or(0);
        let is_ignored = |&column: &usize| {
            !data.contains(&column)
                && Some(column + shift) != self.frame.label
                && !header.cell(column).is_empty()
        };
        let ignored: Vec<_> = (0..header.width())
            .filter(is_ignored)
            .map(|column| header.cell(column))
            .collect();
        if !ignored.is_empty() {
            notes.push(format!("ignored the column {}", some_of(ignored)));
        }
        if let Some(first) = counts_from(data.clone().map(|column| header.cell(column))) {
            notes.extend(numbered_note("columns", first));
            return Ok(Axis::unnamed(data.len() as u64));
        }
        let mut names = Vec::new();
        for column in data {
            let name = name(header.cell(column))
                .map_err(|error| error.at(self.place(header.number, column)))?;
            limits::push(&mut names, name)?;
        }
        match first_repeat(&names) {
            Some(at) => {
                Err(repeated(&names[at], "column").at(self.place(header.number, start + at)))
            }
            None => Ok(Axis::named(names)),
        }
    }

    fn row_names(&mut self, is_sure: bool, notes: &mut Vec<String>) -> Result<Axis> {
        let RowLabels { numbers, names } = std::mem::take(&mut self.labels);
        let first = numbers.map(|numbers| numbers.start);
        if let (Some(_), Some(column), false) = (first, self.frame.label, is_sure) {
            notes.push(format!("column {} numbers the rows", column + 1));
        } else if let Some(column) = self.frame.label.filter(|_| !is_sure) {
            notes.push(format!("column {} names the rows", column + 1));
        }
        notes.extend(first.and_then(|first| numbered_note("rows", first)));
        if names.is_empty() {
            return Ok(Axis::unnamed(self.grid.rows()));
        }
        if !is_sure {
            check_no_totals(&names)?;
        }
        match first_repeat(&names) {
            Some(at) => Err(repeated(&names[at], "row").at(format!("row {} of the data", at + 1))),
            None => Ok(Axis::named(names)),
        }
    }
}

/// The labels of the rows. While they only count up from 0 or 1 they take no memory.
#[derive(Default)]
struct RowLabels {
    numbers: Option<Range<u64>>,
    names: Vec<String>,
}

impl RowLabels {
    fn push(&mut self, cell: &[u8]) -> Result<()> {
        match (&mut self.numbers, whole(cell)) {
            (None, Some(first @ 0..=1)) if self.names.is_empty() => {
                self.numbers = Some(first..first + 1)
            }
            (Some(numbers), Some(next)) if next == numbers.end => numbers.end += 1,
            _ => {
                for number in self.numbers.take().into_iter().flatten() {
                    limits::push(&mut self.names, number.to_string())?;
                }
                limits::push(&mut self.names, name(cell)?)?;
            }
        }
        Ok(())
    }
}

fn numbered_note(what: &str, first: u64) -> Option<String> {
    (first == 1).then(|| {
        format!(
            "the file numbers its {what} from 1; results count from 0 unless you add --one-based"
        )
    })
}

fn repeated(name: &str, what: &str) -> Error {
    Error::format(format!(
        "a second {what} is named {}",
        quoted(name.as_bytes())
    ))
    .mend(format!(
        "give each {what} a name of its own, and keep to one header row"
    ))
}
