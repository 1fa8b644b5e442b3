//! Cutting the rows of a file into tables: an export's sections, runs below each other, plates.

use std::collections::HashMap;
use std::rc::Rc;

use super::tests_index::Tests;
use crate::error::Result;
use crate::formats::account::Account;
use crate::formats::text::cells::Row;
use crate::formats::text::headings::{Heading, Role, Topic, is_control};
use crate::formats::text::names::{numbered, well};
use crate::formats::text::some_of;
use crate::formats::text::values::{
    Value, counts_from, is_fault, is_one_of, is_result, is_sure_result, whole,
};

/// The column that holds the nearest title above each line.
pub const TITLE: usize = usize::MAX;

#[derive(Default)]
pub struct Line {
    pub row: Row,
    pub title: Rc<[u8]>,
    /// How much further to the right the file has its cells.
    pub shift: usize,
}

/// The lines below equal headers. A plate is a table with a line for each well.
#[derive(Default)]
pub struct Table {
    pub header: Row,
    pub headings: Vec<Heading>,
    pub lines: Vec<Line>,
    pub is_plate: bool,
    pub unit: &'static str,
}

impl Line {
    pub fn cell(&self, column: usize) -> &[u8] {
        match column {
            TITLE => &self.title,
            _ => self.row.cell(column),
        }
    }
}

impl Table {
    /// The columns whose headings are of a kind.
    pub fn columns(&self, is: impl Fn(Heading) -> bool) -> Vec<usize> {
        Vec::from_iter((0..self.headings.len()).filter(|&at| is(self.headings[at])))
    }

    /// The column that the user chose with `option`, by name or by number from 1.
    pub fn column(&self, wanted: &str, option: &str) -> Result<usize> {
        let header = Row::of(0, (0..self.headings.len()).map(|at| self.header.cell(at)));
        let all = some_of((0..header.width()).map(|at| header.title(at)));
        let error =
            fault!(argument: "expected the column \"{wanted}\", found {all}"; "correct {option}");
        header.column(wanted).ok_or(error)
    }

    pub fn place(&self, line: &Line, column: usize) -> String {
        let (unit, number) = (self.unit, line.row.number);
        format!("{unit} {number}, column {}", column + line.shift + 1)
    }
}

/// Whether a row is a header by its words alone, wherever it stands.
pub fn is_header(row: &Row) -> bool {
    let is_known = |cell: &[u8]| {
        let it = Heading::of(cell);

        !is_result(cell)  && (it.is_plain() || it.topic == Topic::Cycle)
    };
    let is_word = |cell| {
        !is_sure_result(cell) || is_one_of(cell, &["pos", "positive", "detected", "no", "no."])
    };
    let cells = || row.cells().filter(|cell| !cell.is_empty()).take(64);
    let has_words = || cells().all(is_word) && cells().any(is_known) && !is_control(row.cell(0));
    // In `pool,2024,2025` the samples are numbered.
    let is_corner = |cell| !is_result(cell) && Role::of_heading(cell) == Some(Role::Test);
    cells().count() > 1 && (has_words() || is_corner(row.cell(0)))
}

/// If `header` numbers the columns of a plate whose row `next` is: the column of its letter.
pub fn plate(tests: &Tests, header: &Row, next: &Row, is_sure: bool) -> Option<usize> {
    let margin = next.cells().position(|cell| !cell.is_empty())?;
    let is_letter = matches!(next.cell(margin), [b'A'..=b'P' | b'a'..=b'p']);
    let first = whole(header.cell(margin + 1)).filter(|&it| is_letter && it > 0)?;
    let numbers = header.cells().skip(margin + 1).map(whole);
    let counts = numbers.zip(first..).all(|(it, due)| it == Some(due));
    let count = header.width() - margin - 1;
    let is_map = || {
        next.cells()
            .any(|it| !is_result(it) && tests.find(it).is_some())
    };
    let is_other = count != tests.count && (tests.have_names() || matches!(count, 12 | 24));
    let is_likely = tests.find(next.cell(margin)).is_none()
        && (is_sure || tests.are_wells || is_other || is_map());
    (counts && count > 1 && is_likely).then_some(margin)
}

pub fn tables(tests: &Tests, rows: &[Row], unit: &'static str) -> Vec<Table> {
    let (mut tables, none) = (Vec::<Table>::new(), Row::default());
    let (mut header, mut title, mut margin) = (&none, Rc::<[u8]>::default(), None);
    // What a plate of names has in each well, and whether the current plate is one.
    let (mut map, mut is_map) = (HashMap::new(), false);
    // Until the first data, any row of words may be the header.
    let (mut is_top, mut is_used) = (true, true);
    for (index, row) in rows.iter().enumerate() {
        let [last, next] =
            [index.wrapping_sub(1), index + 1].map(|at| rows.get(at).unwrap_or(&none));
        let filled = || row.cells().filter(|cell| !cell.is_empty()).take(64);
        let words = |row: &Row| Vec::from_iter(row.cells().filter(|it| !it.is_empty())).join(&b' ');
        let has_letter = |row: &Row| row.cells().any(|it| is_result(it) && !is_sure_result(it));
        let is_named = || filled().any(|cell| !is_result(cell) && tests.find(cell).is_some());
        let is_data = || {
            filled().any(|cell| is_sure_result(cell) || is_fault(cell) || well(cell).is_some())
                || has_letter(row) && (!is_top || has_letter(next))
                || is_named()
        };
        let word = |row| numbered(Row::cell(row, 0)).map(|it| it.0);
        let is_in_series = word(row).is_some() && [word(last), word(next)].contains(&word(row));
        // How pandas heads columns that have no names.
        let is_counted = row.cell(0).is_empty()
            && !next.cell(0).is_empty()
            && counts_from(row.cells().skip(1)).is_some_and(|it| it == 0 || row.width() > 2);
        let on_plate = margin.filter(|&at| matches!(row.cell(at), [b'A'..=b'Z' | b'a'..=b'z']));
        if on_plate.is_none() {
            let starts_plate = plate(tests, row, next, !map.is_empty());
            let is_wide = row.width() > 1 && (filled().count() > 1 || row.width() == next.width());
            if starts_plate.is_some()
                || is_header(row) && !is_named()
                || is_top && is_wide && (is_counted || !is_data() && !is_in_series)
            {
                let corner = starts_plate.map_or(&[][..], |at| row.cell(at));
                if !is_used {
                    title = words(header).into();
                } else if rows
                    .get(index.wrapping_sub(1))
                    .is_none_or(|it| words(it) != *title)
                {
                    let place = format!("{unit} {}", row.number).into_bytes();
                    title = if is_header(last) || corner.len() < 3 {
                        &place
                    } else {
                        corner
                    }
                    .into();
                }
                is_top &= !row.cells().any(|cell| Heading::of(cell).is_result());
                (header, margin, is_used) = (row, starts_plate, false);
                is_map = 2 * next
                    .cells()
                    .filter(|it| Value::of(it) == Value::Text)
                    .count()
                    > next.width();
                continue;
            } else if filled().count() == 1
                && !is_data()
                && !is_in_series
                && !is_control(row.last())
            {
                title = row.last().into();
                continue;
            } else if margin.take().is_some() {
                header = &none;
            }
        }
        let is_plate = on_plate.is_some();
        let wells = on_plate.into_iter().flat_map(|margin| {
            let name = move |at| [row.cell(margin), header.cell(at)].concat();
            (margin + 1..header.width()).map(move |at| (name(at), at))
        });
        (is_top, is_used) = (false, true);
        if is_plate && is_map {
            map.extend(wells.map(|(well, at)| (well, row.cell(at))));
            continue;
        }
        let is_it = |it: &Table| {
            it.is_plate == is_plate && (is_plate || it.header.cells().eq(header.cells()))
        };
        let recent = tables.len().saturating_sub(16)..tables.len();
        let at = recent
            .rev()
            .find(|&at| is_it(&tables[at]))
            .unwrap_or(tables.len());
        if at == tables.len() {
            let wells = Row::of(header.number, ["well", "result", "name"]);
            tables.push(Table::default());
            tables[at].header = if is_plate { wells } else { header.clone() };
            (tables[at].is_plate, tables[at].unit) = (is_plate, unit);
        }
        let mut add = |row, shift| {
            let title = title.clone();
            tables[at].lines.push(Line { row, title, shift });
        };
        if !is_plate {
            add(row.clone(), 0);
        }
        for (well, at) in wells {
            let name = map.get(&well).copied().unwrap_or_default();
            add(Row::of(row.number, [&well, row.cell(at), name]), at - 1);
        }
    }
    tables.iter_mut().for_each(Table::finish);
    tables
}

impl Table {
    /// Makes up for the lines that a lone column lacks. What was taken for a title inside it is a
    /// bad cell, and a blank line is an empty one.
    pub fn complete(&mut self, rows: &[Row], blanks: &[u64], tests: usize, account: &mut Account) {
        let [first, last] = [0, self.lines.len() - 1].map(|at| self.lines[at].row.number);
        let top = rows.iter().rfind(|row| row.number < first);
        let is_headed = top.is_some_and(|row| Heading::of(row.last()).topic != Topic::Unknown);
        self.headings[0] = top.map_or(self.headings[0], |row| Heading::of(row.last()));
        self.headings[0].topic = Some(self.headings[0])
            .filter(|it| it.is_result())
            .unwrap_or_default()
            .topic;
        let top = top.map_or(0, |row| row.number);
        // A word right below the last result is one result too many.
        let below = rows.iter().find(|row| row.number == last + 1);
        let title = self.lines[self.lines.len() - 1].title.clone();
        self.lines.extend(below.cloned().map(|row| Line {
            row,
            title,
            shift: 0,
        }));
        let blanks = Vec::from_iter(blanks.iter().map(|&number| Row::of(number, [""; 0])));
        let spans = [
            (top, last, true),
            (top, u64::MAX, true),
            (top, u64::MAX, false),
            (top.saturating_sub((!is_headed).into()), u64::MAX, false),
        ];
        for (above, end, with_blanks) in spans.into_iter().filter(|_| self.lines.len() < tests) {
            let all = rows.iter().chain(blanks.iter().filter(|_| with_blanks));
            let mut all = Vec::from_iter(all.filter(|row| row.number > above && row.number <= end));
            if all.len() == tests {
                all.sort_by_key(|row| row.number);
                let title = Rc::<[u8]>::default();
                let line = |row: &Row| Line {
                    row: row.clone(),
                    title: title.clone(),
                    shift: 0,
                };
                self.lines = all.into_iter().map(line).collect();
                return account.note(format!("a blank {} is taken as an empty cell", self.unit));
            }
        }
    }

    fn finish(&mut self) {
        let (header, rows) = (&self.header, self.lines.iter().map(|line| &line.row));
        let width = rows
            .clone()
            .map(Row::width)
            .fold(header.width(), usize::max);
        // R has no heading above the names or numbers of the rows.
        let is_short = header.width() > 0 && rows.clone().all(|it| it.width() > header.width());
        let is_counted = counts_from(rows.map(|row| row.cell(0))).is_some();
        let is_numbered = self.lines.iter().all(|it| whole(it.cell(1)).is_some());
        let is_keyed = header
            .cells()
            .any(|cell| Role::of(cell) == Some(Role::Test));
        if is_short && (!is_keyed || is_counted && !is_numbered) {
            self.header = header.with_corner();
        }
        self.headings = Vec::from_iter((0..width).map(|at| Heading::of(self.header.cell(at))));
    }
}
