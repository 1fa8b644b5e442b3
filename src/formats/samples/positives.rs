//! Lists of the positive tests: one sample as a column or a row, or a row for each sample.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::shape::{Held, unbracketed};
use super::{Findings, Found, Job};
use crate::error::{Error, Result};
use crate::formats::limits::{self, MAX_EXTRA_ROWS};
use crate::formats::options::SamplesIn;
use crate::formats::text::cells::{Separator, trim};
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, not_utf8};
use crate::formats::text::quoted;
use crate::formats::text::values::whole;
use crate::outcomes::Outcomes;

fn entries<'a>(
    job: &Job,
    text: &'a [u8],
    separator: Option<Separator>,
) -> impl Iterator<Item = Cow<'a, [u8]>> + use<'a> {
    // A name may hold spaces.
    let is_one_name = job.tests.find(trim(text)).is_some();
    let separator = if is_one_name {
        Separator::Byte(b'\n')
    } else {
        separator.unwrap_or_else(|| Separator::of(&[text]))
    };
    separator
        .split(text)
        .filter(|cell| !cell.is_empty() && **cell != *b"-")
}

/// The test that a cell names or numbers.
pub fn test_of(job: &Job, cell: &[u8]) -> Result<usize> {
    let (tests, first) = (&job.tests, u64::from(job.options.one_based));
    let by_number = || {
        whole(cell)?
            .checked_sub(first)
            .filter(|&test| test < tests.count as u64)
            .map(|test| test as usize)
    };
    // Where the names are numbers, a number that is no name is not a position either.
    let has_numeric_names =
        tests.have_names() && whole(tests.describe(0).trim_matches('"').as_bytes()).is_some();
    tests
        .find(cell)
        .or_else(|| by_number().filter(|_| !has_numeric_names))
        .ok_or_else(|| {
            let found = quoted(cell);
            if str::from_utf8(cell).is_err() {
                not_utf8(cell, "--outcome-encoding")
            } else if tests.have_names() && (has_numeric_names || whole(cell).is_none()) {
                Error::format(format!(
                    "expected the name of a test, such as {}, found {found}",
                    tests.describe(0)
                ))
                .mend("name the tests as the matrix does")
            } else {
                Error::format(format!(
                    "expected a test from {first} to {}, found {found}",
                    tests.count as u64 - 1 + first
                ))
                .mend("correct it; tests count from 0, or from 1 with --one-based")
            }
        })
}

pub fn outcomes_of(job: &Job, positives: impl Iterator<Item = Result<usize>>) -> Result<Outcomes> {
    let mut words = vec![0; job.tests.count.div_ceil(64)];
    for test in positives {
        crate::bits::insert(&mut words, test?);
    }
    Ok(Outcomes::from_positives(job.tests.count, words))
}

fn sample(job: &Job, lines: &Lines, held: &[Held]) -> Result<Outcomes> {
    let tests = held.iter().flat_map(|line| {
        let at = |error: Error| error.at(format!("{} {}", lines.unit, line.number));
        entries(job, &line.text, lines.separator).map(move |cell| test_of(job, &cell).map_err(at))
    });
    outcomes_of(job, tests)
}

fn next_line(lines: &mut Lines) -> Result<Option<Held>> {
    let more = lines.advance_to_content()?;
    Ok(more.then(|| Held {
        number: lines.number(),
        text: unbracketed(lines.text()).to_vec(),
    }))
}

pub fn read(job: Job, mut lines: Lines, notes: &mut Vec<String>) -> Result<Findings> {
    let (mut held, mut by_rows) = (Vec::new(), false);
    while !by_rows && let Some(line) = next_line(&mut lines)? {
        lines.check_text()?;
        let text = trim(&line.text);
        let is_heading =
            Role::of_heading(text).is_some() || text.to_ascii_lowercase().starts_with(b"positive");
        if held.is_empty() && is_heading && job.tests.find(text).is_none() {
            continue;
        }
        if held.len() > job.tests.count + MAX_EXTRA_ROWS {
            return Err(Error::limit("the list is far longer than there are tests")
                .mend("for a sample on each line, add --samples-in rows"));
        }
        let is_row = entries(&job, &line.text, lines.separator).take(2).count() != 1;
        by_rows = job
            .options
            .samples_in
            .map_or(is_row, |direction| direction == SamplesIn::Rows);
        limits::push(&mut held, line)?;
    }
    let has_numbers = |line: &Held| {
        entries(&job, &line.text, lines.separator).any(|cell| job.tests.find(&cell).is_none())
    };
    if !job.options.one_based && held.iter().any(has_numbers) {
        notes.push("tests count from 0; add --one-based if they count from 1".into());
    }
    if !by_rows {
        match held.len() {
            0 => notes.push("the list is empty, so every test is negative".into()),
            2.. if job.options.samples_in.is_none() => notes.push(
                "the lines are taken as one sample; --samples-in rows takes each as its own".into(),
            ),
            _ => {}
        }
        return Ok(Box::new(
            [Found::new(None, sample(&job, &lines, &held))].into_iter(),
        ));
    }
    let (mut held, mut failed) = (VecDeque::from(held), false);
    Ok(Box::new(std::iter::from_fn(move || {
        let line = held.pop_front().map(Ok).or_else(|| {
            if failed {
                None
            } else {
                next_line(&mut lines).transpose()
            }
        })?;
        failed = line.is_err();
        let number = line.as_ref().map_or(lines.number(), |line| line.number);
        Some(Found::new(
            Some(number.to_string()),
            line.and_then(|line| sample(&job, &lines, &[line])),
        ))
    })))
}
