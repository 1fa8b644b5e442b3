//! A line for each test, and a column for each sample.

use super::key::{self, Key};
use super::results::{Rule, Value, is_measurement, is_result};
use super::table::Table;
use super::{Findings, Found, Job, wrong_count};
use crate::error::{Error, Result};
use crate::formats::text::cells::Row;
use crate::formats::text::names::{Role, name, stem};
use crate::formats::text::values::counts_from;
use crate::formats::text::{counted, quoted, some_of};

/// Headings of results, and of what instruments write beside them, as their [`stem`]s.
const RESULT_WORDS: &[&str] = &[
    "result",
    "outcome",
    "ct",
    "cq",
    "cp",
    "c",
    "count",
    "spotcount",
    "value",
    "call",
    "statu",
    "positive",
    "readout",
];
const OTHER_WORDS: &[&str] = &[
    "plate",
    "row",
    "col",
    "column",
    "id",
    "index",
    "no",
    "number",
    "position",
    "date",
    "time",
    "volume",
    "dilution",
    "replicate",
];

pub fn read(job: Job, table: Table, notes: &mut Vec<String>) -> Result<Findings> {
    let key = match key::find(&job, &table)? {
        Some(key) => key,
        None => in_order(&job, &table)?,
    };
    let header = key.header.map(|index| &table.rows[index]);
    let data: Vec<_> = key
        .rows
        .iter()
        .flatten()
        .map(|&index| &table.rows[index])
        .collect();
    if let Some(header) = header.filter(|header| header.width() > 1)
        && let Some(row) = data.iter().find(|row| {
            row.width()
                > header.width()
                    + usize::from(key.column.is_some_and(|column| column >= header.width()))
        })
    {
        return Err(Error::format(format!(
            "expected {} as in the header, found {}",
            counted(header.width(), "cell"),
            row.width()
        ))
        .at(format!("{} {}", table.unit, row.number))
        .mend("name every column; with decimal commas, separate the cells by semicolons"));
    }
    notes.extend(key.notes.iter().cloned());
    let columns = match &job.options.result_columns[..] {
        [] => choose_columns(&job, &table, &key, &data, notes)?,
        wanted => wanted
            .iter()
            .map(|wanted| table.column_named(wanted, "--result-column"))
            .collect::<Result<_>>()?,
    };
    let is_alone = columns.len() == 1;
    Ok(Box::new(columns.into_iter().map(move |column| {
        let heading = key
            .header
            .and_then(|index| name(table.rows[index].cell(column)).ok());
        let label =
            (!is_alone).then(|| heading.unwrap_or_else(|| format!("column {}", column + 1)));
        let result = |row: &Option<usize>| match row.map(|index| &table.rows[index]) {
            Some(row) => job
                .rule
                .cell(row.cell(column))
                .map_err(|error| error.at(table.place(row, column))),
            None => Ok(None),
        };
        if key
            .rows
            .iter()
            .flatten()
            .all(|&index| table.rows[index].cell(column).is_empty())
        {
            let error = wrong_count(job.tests.count, "only empty cells")
                .at(format!("column {}", column + 1));
            return Found::new(
                label,
                Err(error.mend("fill it in, or choose another with --result-column")),
            );
        }
        Found::new(label, key.rows.iter().map(result).collect())
    })))
}

/// The rows of a table that does not say which test each is.
fn in_order(job: &Job, table: &Table) -> Result<Key> {
    let (tests, rows) = (job.tests.count, &table.rows);
    let has_result = |row: &Row| row.cells().any(is_result);
    let is_heading = |row: &Row| {
        row.cells()
            .any(|cell| RESULT_WORDS.contains(&stem(cell).as_str()) && !is_result(cell))
            && !has_result(row)
    };
    let inside = rows[0].number..rows[rows.len() - 1].number;
    let has_gaps = table.width == 1 && table.blanks.iter().any(|number| inside.contains(number));
    let start = match rows.len().checked_sub(tests) {
        // A lone bad cell at the top is reported as such, not taken for a header.
        Some(0) if !is_heading(&rows[0]) && !has_gaps => 0,
        Some(start @ 1..) if !has_result(&rows[start - 1]) => start,
        _ => rows.iter().position(has_result).unwrap_or(0),
    };
    let header = start.checked_sub(1);
    let data = &rows[start..];
    let mut key = Key {
        column: None,
        header,
        rows: (start..rows.len()).map(Some).collect(),
        notes: Vec::new(),
    };
    if let Some(index) = header.filter(|_| table.width == 1 || start > 1) {
        key.notes.push(format!(
            "the results start below {} {}",
            table.unit, rows[index].number
        ));
    }
    if data.len() < tests && table.width == 1 {
        // In one column, a missing result is a blank line.
        let top = header.map_or(0, |index| rows[index].number);
        let blanks: Vec<_> = table
            .blanks
            .iter()
            .copied()
            .filter(|&number| number > top)
            .collect();
        let inner: Vec<_> = blanks
            .iter()
            .copied()
            .filter(|&number| number < data[data.len() - 1].number)
            .collect();
        if let Some(blanks) = [inner, blanks]
            .into_iter()
            .find(|blanks| data.len() + blanks.len() == tests)
        {
            key.notes.push(format!(
                "blank {}s, the first at {0} {}, are taken as missing results",
                table.unit, blanks[0]
            ));
            let mut lines: Vec<_> = blanks
                .iter()
                .map(|&number| (number, None))
                .chain((start..rows.len()).map(|index| (rows[index].number, Some(index))))
                .collect();
            lines.sort_unstable();
            key.rows = lines.into_iter().map(|(_, index)| index).collect();
        }
    }
    if key.rows.len() != tests {
        let is_digits = |row: &&Row| {
            row.width() == 1 && row.cell(0).len() > 1 && super::rows::is_plain(row.cell(0))
        };
        let error = match (data, table.width) {
            ([only], 1)
                if is_digits(&only) || !is_result(only.cell(0)) && only.cell(0).contains(&b'0') =>
            {
                wrong_count(tests, only.cell(0).len())
            }
            ([first, ..], _) if !has_result(first) => wrong_count(tests, quoted(first.cell(0))),
            ([only], _) => wrong_count(tests, only.width()),
            ([first, ..], 1) if header.is_none() && data.len() == tests + 1 && first.cell(0) == b"0" => wrong_count(tests, data.len())
    .mend("check that the file belongs to this matrix; if the first 0 is the heading that pandas writes, delete it"),
(_, 1) => wrong_count(tests, data.len()),
            _ => wrong_count(
                tests,
                format!(
                    "{} of {}",
                    counted(data.len(), table.unit),
                    counted(data[data.len() - 1].width(), "cell")
                ),
            ),
        };
        let (first, last) = (data[0].number, data[data.len() - 1].number);
        return Err(error.at(if first == last {
            format!("{} {first}", table.unit)
        } else {
            format!("{}s {first} to {last}", table.unit)
        }));
    }
    key::check_no_labels(job, table, &mut key)?;
    Ok(key)
}

/// The columns that hold results.
fn choose_columns(
    job: &Job,
    table: &Table,
    key: &Key,
    data: &[&Row],
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let heading = |column: usize| {
        key.header
            .map_or(&[][..], |index| table.rows[index].cell(column))
    };
    let cells = |column: usize| data.iter().take(200).map(move |row| row.cell(column));
    let has_word = |column: usize, words: &[&str]| {
        !heading(column).iter().any(u8::is_ascii_digit)
            && words.contains(&stem(heading(column)).as_str())
    };
    let width = data
        .iter()
        .map(|row| row.width())
        .chain(key.header.map(|index| table.rows[index].width()))
        .max()
        .unwrap_or(0);
    let is_used = |&column: &usize| {
        Some(column) != key.column
            && (!heading(column).is_empty() || cells(column).any(|cell| !cell.is_empty()))
    };
    let used: Vec<_> = (0..width).filter(is_used).collect();

    let holds_results = |&column: &usize| {
        let junk = cells(column)
            .filter(|cell| Value::of(cell).is_none())
            .count();
        let is_beside =
            has_word(column, OTHER_WORDS) || Role::of_heading(heading(column)) == Some(Role::Test);
        let counts = data.len() > 2 && counts_from(cells(column)).is_some();
        cells(column).filter(|cell| is_result(cell)).count() > junk && !is_beside && !counts
    };
    let mut chosen: Vec<_> = used.iter().copied().filter(holds_results).collect();
    let mut prefer = |wanted: &dyn Fn(usize) -> bool| {
        if chosen.iter().any(|&column| wanted(column)) {
            chosen.retain(|&column| wanted(column));
        }
    };
    prefer(&|column| has_word(column, RESULT_WORDS));
    // Of a cycle number and the instrument's call, a threshold asks for the first.
    prefer(&|column| {
        has_word(column, RESULT_WORDS)
            && cells(column).any(is_measurement) == (job.rule != Rule::Binary)
    });
    if chosen.is_empty() {
        // Its cells will say what is wrong with them.
        let last = used
            .iter()
            .rfind(|&&column| has_word(column, RESULT_WORDS))
            .or(used.last());
        chosen.push(*last.ok_or_else(|| {
            Error::format("expected a result beside each test, found only tests")
                .mend("if they are the positive ones, add --positive-list")
        })?);
    }
    let describe = |&column: &usize| {
        if heading(column).is_empty() {
            (column + 1).to_string().into_bytes()
        } else {
            heading(column).to_vec()
        }
    };
    if chosen.len() < used.len() {
        let ignored = used
            .iter()
            .filter(|column| chosen.binary_search(column).is_err());
        notes.push(format!(
            "results are in column {}, not in {}; --result-column chooses",
            some_of(chosen.iter().map(describe)),
            some_of(ignored.map(describe))
        ));
    }
    Ok(chosen)
}
