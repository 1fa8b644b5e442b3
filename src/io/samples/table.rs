//! Splitting the rows of a file into tables: the sections of an export, stacked runs, and plates.

use std::collections::HashMap;
use std::rc::Rc;

use super::job::Job;
use super::plate::{self, Plate};
use super::tests_index::Tests;
use crate::io::prelude::*;

/// The index of a virtual column that contains the nearest title above each line.
pub const TITLE: usize = usize::MAX;
/// The header of a plate that has been converted to a table.
const PLATE_HEADER: [&str; 4] = ["well", "results", "name in the layout", "target"];
const LAYOUT_COLUMN: usize = 2;

pub struct Line {
    pub row: Row,
    pub title: Rc<[u8]>,
    /// The offset from this line's columns to the columns in the file.
    pub shift: usize,
}

/// All the lines that have the same header. A plate is a table with a line for each well.
#[derive(Default)]
pub struct Table {
    pub header: Row,
    pub headings: Vec<Heading>,
    pub lines: Vec<Line>,
    pub is_plate: bool,
    pub unit: &'static str,
    /// As [`Lines::margin`].
    margin: usize,
}

impl Line {
    fn new(row: Row, title: &Rc<[u8]>, shift: usize) -> Self {
        let title = title.clone();
        Self { row, title, shift }
    }

    pub fn cell(&self, column: usize) -> &[u8] {
        match column {
            TITLE => &self.title,
            _ => self.row.cell(column),
        }
    }
}

impl Table {
    /// Whether it is a plate whose layout names the content of some well.
    pub fn has_layout(&self) -> bool {
        let is_named = |line: &Line| !line.cell(LAYOUT_COLUMN).is_empty();
        self.is_plate && self.lines.iter().any(is_named)
    }

    /// Whether the heading of the column `at` could name a sample, as those of `samples` do.
    pub fn is_like(&self, at: usize, samples: &[usize]) -> bool {
        let title = self.header.cell(at);
        let is_next = |&other: &usize| series([title, self.header.cell(other)]).is_some();
        let is_name = !title.is_empty() && self.headings[at].topic == Topic::Unknown;
        samples.first().is_some_and(is_next) || samples.len() > 1 && is_name
    }

    /// Returns the columns whose headings satisfy `is`.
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
        // A well of a plate is one cell, whichever column of its line is meant.
        let column = if self.is_plate { 0 } else { column };
        format!(
            "{unit} {number}, column {}",
            self.margin + column + line.shift + 1
        )
    }
}

/// Returns whether a row's words show that it is a header, regardless of its position.
pub fn is_header(row: &Row) -> bool {
    let is_known = |it: Heading| it.is_plain() || it.topic == Topic::Cycle;
    let is_heading = |cell: &[u8]| !is_result(cell) && is_known(Heading::of(cell));
    let excused = [
        "pos", "positive", "detected", "no", "no.", "excluded", "omitted",
    ];
    let is_word = |cell| !is_sure_result(cell) || is_one_of(cell, &excused);
    // Among many known headings, `Excluded` or `Invalid` is a heading too, not a result.
    let headings = row.filled().filter(|cell| is_heading(cell)).count();
    let has_words =
        headings > 0 && row.filled().all(is_word) || 2 * headings > row.filled().count().max(3);
    // In `pool,2024,2025` the samples are numbered.
    let first = row.cell(0);
    let is_corner = || !is_result(first) && Role::of_heading(first) == Some(Role::Test);
    row.filled().count() > 1 && (has_words && !is_control(first) || is_corner())
}

enum Kind {
    Header,
    Title,
    Data,
}

/// Classifies a row, given its neighbours. At the top, any row of words may be the header.
fn kind(tests: &Tests, [last, row, next]: [&Row; 3], is_top: bool) -> Kind {
    let has_letter = |row: &Row| row.filled().any(|it| is_result(it) && !is_sure_result(it));
    let is_value = |cell| is_sure_result(cell) || is_fault(cell) || well(cell).is_some();
    let word = |row| numbered(Row::cell(row, 0)).map(|it| it.0);
    let is_data = row.filled().any(is_value)
        || has_letter(row) && (!is_top || has_letter(next))
        || word(row).is_some() && [word(last), word(next)].contains(&word(row))
        || tests.is_in(row);
    // pandas numbers the columns that have no names.
    let is_counted = counts_from(row.cells().skip(1)).is_some_and(|it| it == 0 || row.width() > 2);
    let is_counted = is_counted && row.cell(0).is_empty() && !next.cell(0).is_empty();
    let is_alone = row.filled().nth(1).is_none();
    let is_wide = row.width() > 1 && (!is_alone || row.width() == next.width());
    match () {
        _ if is_header(row) && !tests.is_in(row) => Kind::Header,
        _ if is_top && is_wide && (is_counted || !is_data) => Kind::Header,
        _ if is_alone && !is_data && !is_control(row.last()) => Kind::Title,
        _ => Kind::Data,
    }
}

/// The names that a plate's layout gives its wells.
type Map<'a> = HashMap<Vec<u8>, &'a [u8]>;

fn map_of<'a>(plate: &Plate<'a>) -> Map<'a> {
    plate
        .names
        .iter()
        .flat_map(|read| plate.frame.wells(read))
        .filter(|it| !is_result(it.1) || whole(it.1).is_some())
        .collect()
}

/// The tables in `rows`, and the numbers of the lines that are a plate's layout.
pub fn tables(
    job: &Job,
    rows: &[Row],
    lines: &Lines,
    account: &mut Account,
) -> (Vec<Table>, Vec<u64>) {
    let (tests, unit, none) = (&job.tests, lines.unit(), Row::default());
    let (mut tables, mut header, mut title) = (Vec::new(), &none, Rc::<[u8]>::default());
    let plates = plate::find(job, rows);
    // A layout applies to the plates below it. The first layout also applies to those above it.
    let mut map = plates
        .iter()
        .find(|it| !it.names.is_empty())
        .map(map_of)
        .unwrap_or_default();
    let (mut plates_left, mut end) = (plates.iter().peekable(), 0);
    let (mut is_top, mut is_used, mut in_footer) = (true, true, false);
    let words = |row: &Row| Vec::from_iter(row.filled()).join(&b' ');
    for (index, row) in rows.iter().enumerate() {
        if index < end {
            continue;
        }
        let last = rows.get(index.wrapping_sub(1)).unwrap_or(&none);
        let next = rows.get(index + 1).unwrap_or(&none);
        let plate = plates_left.next_if(|it| it.span.start == index);
        let is_above_plate = plates_left
            .peek()
            .is_some_and(|it| it.span.start == index + 1);
        let kind = match kind(tests, [last, row, next], is_top) {
            _ if plate.is_some() => Kind::Header,
            // A single number above a plate is its title, such as a wavelength.
            Kind::Data if is_above_plate && row.filled().count() == 1 => Kind::Title,
            kind => kind,
        };
        match kind {
            Kind::Header => {
                // A header without rows was really a title. If there is no title, use the plate's
                // corner cell or the line number.
                let corner = plate
                    .filter(|it| it.has_letters())
                    .and_then(|it| row.cells().take(it.frame.left).find(|it| it.len() > 2));
                let has_wavelength = number(&title).is_some() && words(last) == *title;
                if !is_used && !has_wavelength {
                    title = words(header).into();
                } else if index == 0 || words(last) != *title {
                    title = corner.map_or_else(
                        || format!("{unit} {}", row.number).as_bytes().into(),
                        Rc::from,
                    );
                }
                is_top &= !row.filled().any(|cell| Heading::of(cell).is_result());
                (header, is_used) = (row, false);
                let Some(plate) = plate else { continue };
                if !plate.names.is_empty() {
                    map = map_of(plate);
                }
                if !plate.has_letters() && !plate.reads.is_empty() {
                    account.note(format!("the block at {unit} {} has no row letters, and is taken as a plate with A1 at its top left", row.number));
                }
                for read in &plate.reads {
                    for (at, (well, cell)) in (plate.frame.left..).zip(plate.frame.wells(read)) {
                        let name = map.get(&well).copied().unwrap_or_default();
                        let line = Row::of(read.row.number, [&well, cell, name, &read.label]);
                        below(&mut tables, &Row::of(row.number, PLATE_HEADER))
                            .push(Line::new(line, &title, at));
                    }
                }
                (header, end) = (&none, plate.span.end);
            }
            Kind::Title => {
                title = row.last().into();
                continue;
            }
            // After a gap, lines with a setting and its value are the footer of an export.
            Kind::Data
                if is_used
                    && row.width() <= 2
                    && header.width() > 5
                    && (in_footer || row.number > last.number + 1) =>
            {
                in_footer = true;
                continue;
            }
            Kind::Data => below(&mut tables, header).push(Line::new(row.clone(), &title, 0)),
        }
        (is_top, is_used, in_footer) = (false, true, false);
    }
    tables.iter_mut().for_each(|table| table.finish(lines));
    tables.retain(|table| !table.lines.is_empty());
    let maps = plates.iter().flat_map(|it| {
        it.names
            .iter()
            .map(|read| read.row.number)
            .chain([rows[it.span.start].number])
    });
    (tables, maps.collect())
}

/// Returns the lines of a recent table with this header, or starts a new table.
fn below<'a>(tables: &'a mut Vec<Table>, header: &Row) -> &'a mut Vec<Line> {
    let mut recent = (0..tables.len()).rev().take(16);
    let at = recent.find(|&at| tables[at].header.cells().eq(header.cells()));
    let at = at.unwrap_or(tables.len());
    if at == tables.len() {
        tables.push(Table::default());
        tables[at].header = header.clone();
    }
    &mut tables[at].lines
}

impl Table {
    /// Adds the missing lines of a single-column table that has too few. A supposed title inside or
    /// just below the column becomes an invalid cell, and a blank line becomes an empty cell.
    pub fn complete(&mut self, rows: &[Row], blanks: &[u64], tests: usize, account: &mut Account) {
        let [first, last] = [0, self.lines.len() - 1].map(|at| self.lines[at].row.number);
        let top = rows.iter().rfind(|row| row.number < first);
        let heading = Heading::of(top.map_or(&[], Row::last));
        self.headings[0] = [Heading::default(), heading][usize::from(heading.is_result())];
        let title = self.lines[self.lines.len() - 1].title.clone();
        let line = |row: &Row| Line::new(row.clone(), &title, 0);
        let below = rows.iter().find(|row| row.number == last + 1);
        self.lines.extend(below.map(line));
        let (top, end) = (top.map_or(0, |row| row.number), u64::MAX);
        let bad_top = top.saturating_sub((heading.topic == Topic::Unknown).into());
        let blanks = Vec::from_iter(blanks.iter().map(|&number| Row::of(number, [""; 0])));
        let spans = [(top, last), (top, end), (top, end), (bad_top, end)];
        for ((above, end), blanks) in spans.into_iter().zip([&blanks[..], &blanks, &[], &[]]) {
            let mut all = Vec::from_iter(rows.iter().chain(blanks));
            all.retain(|row| row.number > above && row.number <= end);
            if all.len() == tests && self.lines.len() < tests {
                all.sort_by_key(|row| row.number);
                self.lines = all.into_iter().map(line).collect();
                return account.note(format!("a blank {} is taken as an empty cell", self.unit));
            }
        }
    }

    /// Stacks tables that are side by side, such as under `pool,result,,pool,result`.
    fn stack(&mut self) {
        let (header, width) = (&self.header, self.header.width());
        let repeats =
            |&step: &usize| (step..width).all(|at| header.cell(at) == header.cell(at % step));
        let step = (2..width.min(16))
            .find(repeats)
            .filter(|step| width > step + 1);
        let Some(step) = step.filter(|_| Role::of_heading(header.cell(0)).is_some()) else {
            return;
        };
        let part = |row: &Row, at| {
            let cells = Vec::from_iter(row.cells().skip(at).take(step));
            let end = cells.iter().rposition(|cell| !cell.is_empty())?;
            Some(Row::of(row.number, &cells[..=end]))
        };
        let block = |at| {
            self.lines
                .iter()
                .filter_map(move |it| Some(Line::new(part(&it.row, at)?, &it.title, at)))
        };
        let lines = (0..width).step_by(step).flat_map(block).collect();
        (self.header, self.lines) = (part(header, 0).unwrap_or_default(), lines);
    }

    fn finish(&mut self, lines: &Lines) {
        let unit = lines.unit();
        self.margin = lines.margin;
        self.stack();
        let (header, rows) = (&self.header, || self.lines.iter().map(|line| &line.row));
        let width = rows().map(Row::width).fold(header.width(), usize::max);
        // R has no heading above the names or numbers of the rows.
        let is_short = header.width() > 0 && rows().all(|it| it.width() > header.width());
        let is_counted = counts_from(rows().map(|row| row.cell(0))).is_some();
        let is_numbered = rows().all(|it| whole(it.cell(1)).is_some());
        let is_keyed = header.filled().any(|it| Role::of(it) == Some(Role::Test));
        (self.unit, self.is_plate) = (unit, header.cells().eq(PLATE_HEADER.map(str::as_bytes)));
        if is_short && (!is_keyed || is_counted && !is_numbered) {
            self.header = self.header.with_corner();
        }
        self.headings = Vec::from_iter((0..width).map(|at| Heading::of(self.header.cell(at))));
    }
}
