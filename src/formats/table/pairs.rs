//! A header, then a line for each test and item that it holds.

use std::borrow::Cow;

use super::labels::Labels;
use super::lists::members_of;
use super::{Head, skipped_note};
use crate::error::{Error, Result};
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::limits;
use crate::formats::options::{MatrixOptions, Numbering};
use crate::formats::text::cells::Row;
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, name, on_plate, stem};
use crate::formats::text::values::{bit, is_one_of, whole};
use crate::formats::text::{quoted, some_of};

/// The column of `header` whose heading most surely means `role`.
fn best_column(header: &Row, role: Role, taken: Option<usize>) -> Option<usize> {
    let fits = |&column: &usize| {
        Role::of_heading(header.cell(column)) == Some(role) && Some(column) != taken
    };
    (0..header.width())
        .filter(fits)
        .min_by_key(|&column| role.rank(header.cell(column)))
}

/// The index of the header among the rows, and its columns of tests and items.
fn find_header(head: &Head, options: &MatrixOptions) -> Option<(usize, [usize; 2])> {
    let given = [&options.test_column, &options.item_column];
    let in_row = |row: &Row| {
        let [test, item] = given.map(|wanted| wanted.as_ref().map(|wanted| row.column(wanted)));
        let other =
            |column: Option<Option<usize>>| (row.width() == 2).then_some(1 - column??.min(1));
        let test_column =
            test.unwrap_or_else(|| best_column(row, Role::Test, item.flatten()).or(other(item)))?;
        let item_column = item
            .unwrap_or_else(|| best_column(row, Role::Item, Some(test_column)).or(other(test)))?;
        (test_column != item_column).then_some([test_column, item_column])
    };
    head.rows
        .iter()
        .enumerate()
        .find_map(|(index, row)| Some((index, in_row(row)?)))
}

/// Whether a header names a column of tests and one of items, above rows that are pairs.
pub fn has_header(head: &Head) -> bool {
    find_header(head, &MatrixOptions::default()).is_some_and(|(index, columns)| {
        let (header, rows) = (&head.rows[index], &head.rows[index + 1..]);
        let bits = |row: &Row| {
            row.cells()
                .enumerate()
                .filter(|(at, cell)| !columns.contains(at) && bit(cell).is_some())
                .count()
        };
        let not_pairs = rows
            .iter()
            .filter(|row| row.width() > header.width() || bits(row) > 2)
            .count();
        2 * not_pairs < rows.len().max(1)
    })
}

pub fn read(mut lines: Lines, head: &Head, options: &MatrixOptions) -> Result<Draft> {
    let (index, columns) = find_header(head, options).ok_or_else(|| no_header(head, lines.unit))?;
    let header = &head.rows[index];
    let [test_column, item_column] = columns;
    let is_number = |wanted: &Option<String>| {
        wanted
            .as_ref()
            .is_some_and(|wanted| wanted.parse::<usize>().is_ok())
    };
    // Columns chosen by number need no header.
    let headless = is_number(&options.test_column)
        && is_number(&options.item_column)
        && columns
            .iter()
            .any(|&column| header.cell(column).iter().any(u8::is_ascii_digit));
    let other_column = |is_it: &dyn Fn(&[u8]) -> bool| {
        (0..header.width()).find(|column| !columns.contains(column) && is_it(header.cell(*column)))
    };
    let value_column = other_column(&|cell| is_one_of(cell, &["value", "included", "present"]));
    let plate_column = other_column(&|cell| stem(cell) == "plate")
        .filter(|_| stem(header.cell(test_column)) == "well");
    let is_plural =
        columns.map(|column| header.cell(column).to_ascii_lowercase().ends_with(b"s") && !headless);

    let mut notes = Vec::new();
    let well_numbering = plate_column.map(|_| Numbering::Names);
    let mut labels = [well_numbering.or(options.numbering), options.numbering].map(Labels::new);
    let mut plates = Plates::default();
    let (mut entries, mut skipped) = (Vec::new(), Vec::new());
    while lines.advance_to_content()? {
        if lines.number() <= header.number - u64::from(headless) {
            skipped.extend(Some(lines.number()).filter(|&number| number != header.number));
            continue;
        }
        let row = Row::new(lines.number(), lines.text(), head.separator, Head::CELLS);
        let place = |column: usize| format!("{}, column {}", lines.place(), column + 1);
        if row.width() > header.width() && header.width() == 2 {
            return Err(Error::format(format!("expected 2 cells as in the header, found {}", row.width()))
                .at(lines.place())
                .mend("put names with a separator in quotes; for lists, add --layout test-lists or item-lists"));
        }
        if let Some(column) = value_column {
            let not_bit = || {
                Error::format(format!(
                    "expected 0 or 1, found {}",
                    quoted(row.cell(column))
                ))
                .at(place(column))
            };
            if !bit(row.cell(column)).ok_or_else(not_bit)? {
                continue;
            }
        }
        let mut codes = [Vec::new(), Vec::new()];
        for (side, column) in columns.into_iter().enumerate() {
            let members: Vec<Cow<'_, [u8]>> = match is_plural[side] {
                true => members_of(row.cell(column)).collect(),
                false => vec![row.cell(column).into()],
            };
            for member in members {
                codes[side].push(labels[side].code(&member, || place(column))?);
            }
        }
        if codes.iter().all(|codes| codes.len() > 1) {
            return Err(
                Error::format("expected one test or one item, found several of each")
                    .at(lines.place()),
            );
        }
        for &test in &codes[0] {
            codes[1]
                .iter()
                .try_for_each(|&item| limits::push(&mut entries, [test, item]))?;
        }
        if let Some(column) = plate_column {
            plates
                .extend(row.cell(column), entries.len())
                .map_err(|error| error.at(place(column)))?;
        }
    }
    notes.extend(skipped_note(lines.unit, &skipped));
    notes.push(format!(
        "read as pairs, with tests in column {} and items in column {}; --test-column and --item-column choose others",
        describe(header, test_column, headless),
        describe(header, item_column, headless)
    ));
    let [tests, items] = labels;
    let mut tests = tests.finish(&mut entries, 0, "tests", &mut notes)?;
    let items = items.finish(&mut entries, 1, "items", &mut notes)?;
    if plates.runs.len() > 1 {
        tests = plates.qualify(&mut entries, &tests.names.unwrap_or_default(), &mut notes)?;
    }
    Ok(Draft {
        lists: true,
        clue: Clue::Stated(Role::Test),
        notes,
        ..Draft::with_axes(Body::Entries(entries), tests, items)
    })
}

fn describe(header: &Row, column: usize, headless: bool) -> String {
    if headless {
        (column + 1).to_string()
    } else {
        quoted(header.cell(column))
    }
}

fn no_header(head: &Head, unit: &str) -> Error {
    let widest = head
        .rows
        .iter()
        .rev()
        .max_by_key(|row| row.width())
        .unwrap_or(&head.rows[0]);
    Error::format(format!(
        "expected a header with a column of tests and a column of items, found {}",
        some_of(widest.cells())
    ))
    .at(format!("{unit} {}", widest.number))
    .mend("choose them with --test-column and --item-column, by name or by number from 1")
}

/// Which plate each entry is on: the same well on two plates is two tests.
#[derive(Default)]
struct Plates {
    /// A plate's name, and the entry before which its run ends.
    runs: Vec<(String, usize)>,
}

impl Plates {
    fn extend(&mut self, cell: &[u8], end: usize) -> Result<()> {
        // An empty cell continues the plate above, as merged cells do.
        let plate = (!cell.is_empty())
            .then(|| whole(cell).map_or_else(|| name(cell), |number| Ok(number.to_string())))
            .transpose()?;
        match (self.runs.last_mut(), plate) {
            (Some(run), plate) if plate.as_ref().is_none_or(|plate| *plate == run.0) => run.1 = end,
            (_, Some(plate)) => limits::push(&mut self.runs, (plate, end))?,
            (_, None) => {}
        }
        Ok(())
    }

    fn qualify(
        &self,
        entries: &mut [[u64; 2]],
        wells: &[String],
        notes: &mut Vec<String>,
    ) -> Result<Axis> {
        let mut labels = Labels::new(Some(Numbering::Names));
        let mut start = 0;
        for (plate, end) in &self.runs {
            for entry in &mut entries[start..*end] {
                let well = &wells[entry[0] as usize];
                entry[0] = labels.code(&on_plate(plate.as_bytes(), well.as_bytes()), || {
                    format!("plate {plate}")
                })?;
            }
            start = *end;
        }
        notes.push("there are several plates, so tests are named PLATE/WELL".into());
        labels.finish(entries, 0, "tests", notes)
    }
}
