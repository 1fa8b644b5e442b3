//! The column that says which test each row of outcomes belongs to.

use super::Job;
use super::results::is_result;
use super::table::Table;
use crate::error::{Error, Result};
use crate::formats::text::cells::Row;
use crate::formats::text::names::{Role, not_utf8, numbered, on_plate, stem};
use crate::formats::text::{counted, quoted, some_of};

/// The column of tests is looked for among this many at either end of the table.
const EDGE_COLUMNS: usize = 32;

pub struct Key {
    pub column: Option<usize>,
    /// The index of the header among the table's rows.
    pub header: Option<usize>,
    /// The index of each test's row.
    pub rows: Vec<Option<usize>>,
    pub notes: Vec<String>,
}

fn edge_columns(table: &Table) -> impl Iterator<Item = usize> {
    let width = table.width;
    (0..width.min(EDGE_COLUMNS)).chain(width.saturating_sub(EDGE_COLUMNS).max(EDGE_COLUMNS)..width)
}

/// Matches rows to tests by name, or else by number.
pub fn find(job: &Job, table: &Table) -> Result<Option<Key>> {
    let Some(wanted) = &job.options.name_column else {
        let columns: Vec<_> = edge_columns(table).collect();
        return Ok(by_name(job, table, &columns)?.or_else(|| by_number(job, table, &columns)));
    };
    let column = table.column_named(wanted, "--name-column")?;
    let key = by_name(job, table, &[column])?.or_else(|| by_number(job, table, &[column]));
    key.map(Some)
        .ok_or_else(|| not_tests(job, table, &table.rows[table.rows.len() - 1], column))
}

fn not_tests(job: &Job, table: &Table, row: &Row, column: usize) -> Error {
    let (tests, cell) = (&job.tests, row.cell(column));
    let error = if str::from_utf8(cell).is_err() {
        not_utf8(cell, "--outcome-encoding")
    } else if tests.have_names() {
        Error::format(format!(
            "expected the name of a test, such as {}, found {}",
            tests.describe(0),
            quoted(cell)
        ))
        .mend("name the tests as the matrix does")
    } else {
        Error::format(format!(
            "expected this column to number each of the {} once, from 0 or from 1; it has {}",
            counted(tests.count, "test"),
            quoted(cell)
        ))
        .mend("give every test one row, with ? for a missing result")
    };
    error.at(table.place(row, column))
}

fn by_name(job: &Job, table: &Table, columns: &[usize]) -> Result<Option<Key>> {
    let (tests, rows) = (&job.tests, &table.rows);
    if !tests.have_names() {
        return Ok(None);
    }
    let plates = rows.iter().take(100).find_map(|row| {
        row.cells()
            .take(EDGE_COLUMNS)
            .position(|cell| stem(cell) == "plate")
    });
    let label = |row: &Row, column: usize, plate: Option<usize>| {
        plate.map_or_else(
            || row.cell(column).to_vec(),
            |plate| on_plate(row.cell(plate), row.cell(column)),
        )
    };
    let mut best: Option<(usize, usize, Option<usize>)> = None;
    for (&column, plate) in columns.iter().flat_map(|column| {
        [(column, None)]
            .into_iter()
            .chain(plates.map(|plate| (column, Some(plate))))
    }) {
        let mut found: Vec<_> = rows
            .iter()
            .filter_map(|row| {
                Some((
                    tests.find(&label(row, column, plate))?,
                    is_result(row.cell(column)),
                ))
            })
            .collect();
        found.sort_unstable();
        found.dedup();
        // Names that are numbers could be measurements by chance.
        let by_chance = found.iter().all(|&(_, is_number)| is_number)
            && (2 * found.len() <= tests.count || table.width == 1);
        if !by_chance && best.is_none_or(|(most, ..)| found.len() > most) {
            best = Some((found.len(), column, plate));
        }
    }
    let Some((named, column, plate)) = best else {
        return Ok(None);
    };

    let mut key = Key {
        column: Some(column),
        header: None,
        rows: vec![None; tests.count],
        notes: Vec::new(),
    };
    for (index, row) in rows.iter().enumerate() {
        if let Some(test) = tests.find(&label(row, column, plate))
            && let Some(earlier) = key.rows[test].replace(index)
        {
            return Err(Error::format(format!(
                "the test {} has a result in {} {} already",
                tests.describe(test),
                table.unit,
                rows[earlier].number
            ))
            .at(table.place(row, column))
            .mend("keep one row for each test, with a column for each sample"));
        }
    }
    let first = key.rows.iter().flatten().copied().min().unwrap_or(0);
    key.header = header_above(table, first, column);
    let is_stranger = |row: &&Row| tests.find(&label(row, column, plate)).is_none();
    let strangers: Vec<_> = rows[key.header.map_or(0, |index| index + 1)..]
        .iter()
        .filter(is_stranger)
        .collect();
    let lacking = || (0..tests.count).filter(|&test| key.rows[test].is_none());
    // A test without a row, beside a row without a test, is most likely a slip of the pen.
    let has_result = |row: &&&Row| {
        row.cells()
            .enumerate()
            .any(|(at, cell)| at != column && is_result(cell))
    };
    if let (Some(test), Some(row)) = (lacking().next(), strangers.iter().find(has_result)) {
        if str::from_utf8(row.cell(column)).is_err() {
            return Err(not_tests(job, table, row, column));
        }
        return Err(Error::format(format!(
            "expected the name of a test, found {}, and the test {} has no row",
            quoted(row.cell(column)),
            tests.describe(test)
        ))
        .at(table.place(row, column))
        .mend("name the tests as the matrix does, with NA for a missing result"));
    }
    if named < tests.count {
        let shown: Vec<_> = lacking().take(8).map(|test| tests.describe(test)).collect();
        key.notes.push(format!(
            "no row for {}, taken as missing, starting with {}",
            counted(tests.count - named, "test"),
            shown.join(", ")
        ));
    }
    if !strangers.is_empty() {
        key.notes.push(format!(
            "skipped {} for no test of the matrix: {}",
            counted(strangers.len(), "row"),
            some_of(strangers.iter().map(|row| row.cell(column)))
        ));
    }
    Ok(Some(key))
}

/// The header among the rows before `first`, which may be titles, units or controls.
fn header_above(table: &Table, first: usize, column: usize) -> Option<usize> {
    let above = &table.rows[..first];
    let is_wide = |row: &Row| row.width() >= table.rows[first].width().min(2);
    (above
        .iter()
        .rposition(|row| is_wide(row) && Role::of_heading(row.cell(column)).is_some()))
    .or_else(|| {
        above.iter().rposition(|row| {
            row.width() > 0
                && (is_wide(row) && !row.cells().any(is_result) || row.cell(column).is_empty())
        })
    })
}

fn by_number(job: &Job, table: &Table, columns: &[usize]) -> Option<Key> {
    let (tests, rows) = (&job.tests, &table.rows);
    let start = rows
        .len()
        .checked_sub(tests.count)
        .filter(|_| table.width > 1)?;
    let candidate = |&column: &usize| {
        let (order, first) = tests.by_number(rows[start..].iter().map(|row| row.cell(column)))?;
        let (word, _) = numbered(rows[start].cell(column))?;
        // One more such row above would mean one test too many.
        if rows[..start]
            .last()
            .and_then(|row| numbered(row.cell(column)))
            .is_some_and(|(own, _)| own == word)
        {
            return None;
        }
        let header = header_above(table, start, column);
        let role = header
            .and_then(|index| Role::of_heading(rows[index].cell(column)))
            .or_else(|| Role::of(word));
        let is_sure = role == Some(Role::Test) || job.options.name_column.is_some();
        // Down a square table, `run1`, `run2` may as well be samples.
        let is_doubtful = role == Some(Role::Item)
            || table.width == tests.count + 1
            || tests.count <= 2 && word.is_empty() && header.is_none();
        (is_sure || !is_doubtful).then_some((is_sure, column, header, order, first))
    };
    let (_, column, header, order, first) = columns
        .iter()
        .rev()
        .filter_map(candidate)
        .max_by_key(|found| (found.0, found.1 == 0))?;
    let mut key = Key {
        column: Some(column),
        header,
        rows: vec![None; tests.count],
        notes: Vec::new(),
    };
    order
        .into_iter()
        .zip(start..)
        .for_each(|(test, index)| key.rows[test] = Some(index));
    key.notes.push(format!(
        "column {} numbers the tests from {first}",
        column + 1
    ));
    Some(key)
}

/// Before rows are taken in order: fails if a column seems to say otherwise.
pub fn check_no_labels(job: &Job, table: &Table, key: &mut Key) -> Result<()> {
    let data: Vec<_> = key
        .rows
        .iter()
        .flatten()
        .take(200)
        .map(|&index| &table.rows[index])
        .collect();
    for column in edge_columns(table).filter(|_| table.width > 1) {
        let heading = key
            .header
            .map_or(&[][..], |index| table.rows[index].cell(column));
        let cells = || data.iter().map(|row| row.cell(column));
        let is_text = cells().all(|cell| !cell.is_empty() && !is_result(cell));
        let is_headed = Role::of_heading(heading) == Some(Role::Test);
        if !is_headed && (!is_text || column > 0) {
            continue;
        }
        let is_numbered = cells().all(|cell| {
            numbered(cell)
                .is_some_and(|(word, _)| word.is_empty() || Role::of(word) == Some(Role::Test))
        });
        if job.tests.have_names() || is_numbered {
            return Err(not_tests(job, table, data[data.len() - 1], column));
        }
        key.column = Some(column);
        key.notes.push(format!(
            "the matrix has no test names to match with column {}, so the rows are taken in order",
            column + 1
        ));
        break;
    }
    Ok(())
}
