//! A line for each sample, streamed.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::results::{Rule, Value, is_result};
use super::shape::{Held, unbracketed};
use super::{Found, Job, wrong_count};
use crate::error::{Error, Result};
use crate::formats::text::cells::{Row, Separator, trim};
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, name, not_utf8, numbered, stem};
use crate::formats::text::{quoted, some_of};
use crate::outcomes::Outcomes;

pub fn is_plain(text: &[u8]) -> bool {
    text.iter().all(|byte| matches!(byte, b'0' | b'1' | b'?'))
}

/// The fast path: `0`, `1` and `?`, with nothing or with one separator between every two of them.
pub fn plain(text: &[u8], tests: usize) -> Option<Outcomes> {
    if text.len() == tests {
        return Outcomes::from_plain(text);
    }
    let (pairs, &[last]) = text.as_chunks::<2>() else {
        return None;
    };
    let separator = pairs.first()?[1];
    if pairs.len() + 1 != tests
        || !b"\n,; \t".contains(&separator)
        || pairs
            .iter()
            .fold(0, |other, pair| other | pair[1] ^ separator)
            != 0
    {
        return None;
    }
    Outcomes::from_plain(
        &pairs
            .iter()
            .map(|pair| pair[0])
            .chain([last])
            .collect::<Vec<_>>(),
    )
}

fn is_mostly_plain(text: &[u8]) -> bool {
    text.len() > 1
        && 2 * text
            .iter()
            .filter(|byte| matches!(byte, b'0' | b'1' | b'?'))
            .count()
            >= text.len()
}

/// Whether a line is meant as a sample, though it may be damaged.
pub fn looks_like_results(text: &[u8], separator: Separator) -> bool {
    let cells: Vec<_> = separator
        .split(text)
        .take(64)
        .filter(|cell| !cell.is_empty())
        .collect();
    match &cells[..] {
        [only] => is_mostly_plain(only) || is_result(only),
        _ => 2 * cells.iter().filter(|cell| is_result(cell)).count() > cells.len(),
    }
}

/// If a line has a result for each test: its label, if it has one.
pub fn split_row(job: &Job, text: &[u8], separator: Separator) -> Option<Option<Vec<u8>>> {
    let (label, cells) = cells_of(job.tests.count, text, separator);
    let is_whole = match &cells[..] {
        [only]
            if only.len() == job.tests.count
                && job.rule == Rule::Binary
                && is_mostly_plain(only) =>
        {
            true
        }
        _ => {
            let junk = cells
                .iter()
                .filter(|cell| Value::of(cell).is_none())
                .count();
            let results = cells.iter().filter(|cell| is_result(cell)).count();
            cells.len() == job.tests.count && 4 * junk < cells.len() && results > junk
        }
    };
    is_whole.then(|| label.map(Cow::into_owned))
}

type Cell<'a> = Cow<'a, [u8]>;

/// A line's label and its results. Past one too many, the results are not collected.
fn cells_of(tests: usize, text: &[u8], separator: Separator) -> (Option<Cell<'_>>, Vec<Cell<'_>>) {
    let filled = separator.split(separator.trim_end(text)).count();
    let mut cells = separator.split(text).peekable();
    let is_label = |first: &Cell<'_>| {
        Value::of(first).is_none()
            && filled > 1
            && (filled != tests || tests == 2 && first.len() > 1)
    };
    let label = cells.next_if(is_label);
    let filled = filled - usize::from(label.is_some());
    // Empty cells at the end are missing results as far as there are tests for them.
    let mut cells: Vec<_> = cells.take(filled.max(tests).min(tests + 1)).collect();
    if filled == 1 && cells[0].len() == tests {
        cells.truncate(1);
    }
    (label, cells)
}

/// Where a header puts each test.
pub struct Plan {
    separator: Separator,
    /// The column of each test.
    columns: Vec<usize>,
    label: Option<usize>,
    width: usize,
}

impl Plan {
    /// The plan of a header that names or numbers all the tests.
    pub fn of_header(
        job: &Job,
        row: &Row,
        separator: Separator,
        notes: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let tests = &job.tests;
        if tests.count < 2 || 2 * row.width() <= tests.count.max(2) {
            return Ok(None);
        }
        let mut columns = vec![None; tests.count];
        let (mut named, mut repeat) = (0, None);
        for (column, cell) in row.cells().enumerate() {
            if let Some(test) = tests.find(cell) {
                match columns[test].replace(column) {
                    None => named += 1,
                    Some(_) => repeat = Some(cell),
                }
            }
        }
        // Names that are numbers must all be there, or results could pass for them.
        let is_numeric = columns
            .iter()
            .flatten()
            .any(|&column| is_result(row.cell(column)));
        if named >= 2
            && 2 * named > tests.count
            && (!is_numeric || named == tests.count && named > 2 && repeat.is_none())
        {
            if let Some(test) = columns.iter().position(Option::is_none) {
                if let Some(cell) = row.cells().find(|cell| str::from_utf8(cell).is_err()) {
                    return Err(not_utf8(cell, "--outcome-encoding"));
                }
                return Err(Error::format(format!(
                    "expected a column for each test, found none for {}",
                    tests.describe(test)
                ))
                .mend("check the names in the header; a column may be empty"));
            }
            if let Some(cell) = repeat {
                return Err(
                    Error::format(format!("a second column is named {}", quoted(cell)))
                        .mend("keep one"),
                );
            }
        } else if let Some((start, order, first)) = numbered_header(job, row) {
            order
                .into_iter()
                .zip(start..)
                .for_each(|(test, column)| columns[test] = Some(column));
            notes.push(format!("the header numbers the tests from {first}"));
        } else {
            return Ok(None);
        }
        let columns: Vec<_> = columns.into_iter().flatten().collect();
        let mut is_other = vec![true; row.width()];
        columns.iter().for_each(|&column| is_other[column] = false);
        let mut others = (0..row.width()).filter(|&column| is_other[column]);
        let label = others.next();
        let ignored: Vec<_> = others
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_empty())
            .collect();
        if !ignored.is_empty() {
            notes.push(format!("ignored the column {}", some_of(ignored)));
        }
        Ok(Some(Self {
            separator,
            columns,
            label,
            width: row.width(),
        }))
    }
}

/// The first column of a header like `,0,1,2` or `run,Pool 2,Pool 1`, each column's test from
/// there on, and the first number.
fn numbered_header(job: &Job, row: &Row) -> Option<(usize, Vec<usize>, u64)> {
    let start = row
        .width()
        .checked_sub(job.tests.count)
        .filter(|&start| start <= 1)?;
    let (word, _) = numbered(row.cell(start))?;
    let has_corner = start == 1 && !is_result(row.cell(0));
    let is_header = match word {
        [] => {
            job.tests.count > 3 && (start == 0 || has_corner)
                || has_corner && row.cell(0).is_empty()
        }
        _ => Role::of(word) == Some(Role::Test) || ["t", "p"].contains(&stem(word).as_str()),
    };
    let (order, first) = job
        .tests
        .by_number(row.cells().skip(start))
        .filter(|_| is_header)?;
    Some((start, order, first))
}

pub struct Rows {
    pub job: Job,
    /// `None` once reading has failed.
    pub lines: Option<Lines>,
    pub held: VecDeque<Held>,
    pub plan: Option<Plan>,
}

impl Iterator for Rows {
    type Item = Found;

    fn next(&mut self) -> Option<Found> {
        let held = self.held.pop_front();
        if held.is_none() {
            match self.lines.as_mut()?.advance_to_content() {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => {
                    let number = self.lines.take()?.number();
                    return Some(Found::new(Some(number.to_string()), Err(error)));
                }
            }
        }
        let lines = self.lines.as_ref()?;
        let (number, text) = held.as_ref().map_or_else(
            || (lines.number(), unbracketed(lines.text())),
            |held| (held.number, &held.text),
        );
        let place = Place {
            unit: lines.unit,
            number,
        };
        let (label, outcomes) = match &self.plan {
            Some(plan) => self.by_plan(plan, text, place),
            None => self.in_order(text, lines.separator, place),
        };
        Some(Found::new(
            Some(label.unwrap_or_else(|| number.to_string())),
            outcomes.map_err(|error| error.at(place.line())),
        ))
    }
}

#[derive(Clone, Copy)]
struct Place {
    unit: &'static str,
    number: u64,
}

impl Place {
    fn line(self) -> String {
        format!("{} {}", self.unit, self.number)
    }

    fn column(self, column: usize) -> String {
        format!("{}, column {}", self.line(), column + 1)
    }
}

impl Rows {
    fn by_plan(
        &self,
        plan: &Plan,
        text: &[u8],
        place: Place,
    ) -> (Option<String>, Result<Outcomes>) {
        let row = Row::new(place.number, text, plan.separator, plan.width + 1);
        let label = plan.label.and_then(|column| name(row.cell(column)).ok());
        let found = plan.separator.split(text).count();
        // A sheet has no cells after its last value.
        let is_short = place.unit == "line" && plan.columns.iter().any(|&column| column >= found);
        if row.width() > plan.width || is_short {
            let error = Error::format(format!(
                "expected {} cells as in the header, found {found}",
                plan.width
            ));
            return (label, Err(error.mend("write ? for a missing result")));
        }
        let result = |&column: &usize| {
            self.job
                .rule
                .cell(row.cell(column))
                .map_err(|error| error.at(place.column(column)))
        };
        (label, plan.columns.iter().map(result).collect())
    }

    fn in_order(
        &self,
        text: &[u8],
        separator: Option<Separator>,
        place: Place,
    ) -> (Option<String>, Result<Outcomes>) {
        let (tests, rule) = (self.job.tests.count, self.job.rule);
        if rule == Rule::Binary
            && let Some(outcomes) = plain(text, tests)
        {
            return (None, Ok(outcomes));
        }
        let separator = separator.unwrap_or_else(|| Separator::of(&[text]));
        let (label, cells) = cells_of(tests, text, separator);
        let skipped = usize::from(label.is_some());
        let result = |(at, cell): (usize, &[u8])| {
            rule.cell(cell)
                .map_err(|error| error.at(place.column(at + skipped)))
        };
        let outcomes = match &cells[..] {
            [only] if tests > 1 || only.len() > 1 && is_plain(only) && rule == Rule::Binary => {
                let characters = String::from_utf8_lossy(trim(only));
                let each = characters
                    .char_indices()
                    .map(|(at, character)| &characters.as_bytes()[at..at + character.len_utf8()]);
                match each.clone().count() {
                    found if found != tests => Err(wrong_count(tests, found)),
                    _ if rule != Rule::Binary && !is_plain(only) => Err(wrong_count(tests, 1)),
                    _ => each.enumerate().map(result).collect(),
                }
            }
            _ if cells.len() != tests => {
                let found = separator.split(separator.trim_end(text)).count() - skipped;
                Err(wrong_count(tests, found.max(cells.len())))
            }
            _ => cells
                .iter()
                .map(|cell| &**cell)
                .enumerate()
                .map(result)
                .collect(),
        };
        let label = label.and_then(|label| name(label.strip_suffix(b":").unwrap_or(&label)).ok());
        (label, outcomes)
    }
}
