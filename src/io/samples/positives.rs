//! Lists of the positive tests: one sample as a column or a row, or a row for each sample.

use super::job::{Findings, Job};
use super::key::not_a_test;
use super::rows::unbracketed;
use super::stream::stream;
use crate::io::limits::MAX_EXTRA_ROWS;
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

/// A line's label, as in `Monday: P1, P4`, and its entries.
fn entries(job: &Job, text: &[u8], separator: Option<Separator>) -> (Option<String>, Vec<Vec<u8>>) {
    // A name may contain spaces or a colon.
    let is_test = |cell: &[u8]| job.tests.find(cell).is_some() || is_pool(job, cell);
    if is_test(trim(text)) {
        return (None, vec![trim(text).into()]);
    }
    let has_colons = job.tests.names.first().is_some_and(|it| it.contains(':'));
    let colon = memchr::memchr(b':', text).filter(|_| !has_colons);
    let (label, text) = colon.map_or((None, text), |at| (name(&text[..at]).ok(), &text[at + 1..]));
    let separator = is_test(trim(text)).then_some(Separator::TAB).or(separator);
    let cells = separator.unwrap_or(Separator::of(&[text])).split(text);
    let cells = cells.filter(|cell| is_test(cell) || !is_one_of(cell, &["", "-", "none"]));
    (label, cells.map(Vec::from).collect())
}

/// Whether a cell is like `Pool 3`, for a matrix without names.
fn is_pool(job: &Job, cell: &[u8]) -> bool {
    let is_word = |word| Role::of_heading(word) == Some(Role::Test) || is_one_of(word, &["p", "t"]);
    !job.tests.have_names() && numbered(cell).is_some_and(|(word, _)| is_word(word))
}

/// The test that a cell names or numbers.
fn test_of(job: &Job, cell: &[u8]) -> Result<usize> {
    let (tests, first) = (&job.tests, u64::from(job.options.one_based));
    let number = whole(cell).or(numbered(cell).filter(|_| is_pool(job, cell)).map(|it| it.1));
    let has_positions = !tests.is_out_of_order && tests.series.as_deref() != Some("");
    let found = match (tests.find(cell), number) {
        (Some(test), _) => Some(test),
        // If the tests' names contain numbers, a number refers to those.
        (_, Some(number)) if tests.find_number(1).is_some() => {
            let shift = first * u64::from(tests.find_number(0).is_some());
            (number.checked_sub(shift)).and_then(|it| tests.find_number(it))
        }
        (_, Some(0)) if first == 0 && has_positions => Some(0),
        (_, Some(_)) if first == 0 && whole(cell).is_none() => {
            refuse!("{} may count from 0 or from 1", quoted(cell);
    "add `one_based`, or write bare numbers from 0")
        }
        _ if tests.have_names() && (number.is_none() || !has_positions) => None,
        (_, Some(it)) if it.wrapping_sub(first) < tests.count as u64 => Some((it - first) as usize),
        _ => {
            refuse!("expected a test from {first} to {}, found {}", tests.count as u64 - 1 + first, quoted(cell);
    "correct it; tests count from 0, or from 1 with `one_based`")
        }
    };
    found.ok_or_else(|| not_a_test(job, cell).with_fix("name the tests as the matrix does"))
}

pub fn outcomes_of(job: &Job, cells: &[Vec<u8>]) -> Result<Outcomes> {
    let mut words = vec![0; job.tests.count.div_ceil(64)];
    let is_foreign = || cells.iter().any(|it| job.tests.find(it).is_none());
    for cell in cells {
        crate::base::bits::insert(&mut words, test_of(job, cell)?);
        // A number beside a name is more likely to be that test's measurement.
        if whole(cell).is_some() != whole(&cells[0]).is_some() && is_foreign() {
            refuse!("expected only names or only numbers, found {} and {}", quoted(&cells[0]), quoted(cell);
                "for a table of results, leave out `positive_list`");
        }
    }
    Ok(Outcomes::from_positives(job.tests.count, words))
}

pub fn read(job: &Job, mut lines: Lines, account: &mut Account) -> Result<Findings> {
    let (mut held, mut all, mut by_rows) = (Vec::new(), Vec::new(), false);
    while !by_rows && lines.advance_to_content()? {
        lines.check_text()?;
        let text = unbracketed(lines.text());
        let (label, cells) = entries(job, text, lines.separator);
        let heading = Heading::of(text);
        let is_heading = heading.role().is_some() || heading.topic == Topic::Call;
        let is_heading =
            is_heading && !heading.is_numbered && (label.is_none() || cells.is_empty());
        let is_test =
            |it: &[u8]| whole(it).is_some() || is_pool(job, it) || job.tests.find(it).is_some();
        if held.is_empty() && is_heading && !cells.iter().any(|it| is_test(it)) {
            account.fact("header", lines.place());
            continue;
        } else if held.len() > job.tests.count + MAX_EXTRA_ROWS {
            refuse!(limit: "the list is far longer than there are tests"; "for a sample on each line, add `samples_in = rows`");
        }
        let is_row = cells.len() != 1 || label.is_some();
        by_rows = (job.options.samples_in).map_or(is_row, |it| it == SamplesIn::Rows);
        limits::push(&mut held, (lines.number, text.to_vec()))?;
        all.extend(cells);
    }
    if !job.options.one_based && all.iter().any(|cell| job.tests.find(cell).is_none()) {
        account.note(match job.tests.find_number(1) {
            Some(_) => "a number stands for the test that has it in its name",
            None => "tests count from 0; add `one_based` if they count from 1",
        });
    }
    let job = job.clone();
    if by_rows {
        job.check_nothing_kept()?;
        return Ok(stream(
            job.clone(),
            held,
            lines,
            false,
            move |text, number, lines, block| {
                let (label, cells) = entries(&job, unbracketed(text), lines.separator);
                let place = |error: Error| error.at(format!("{} {number}", lines.unit()));
                let label = label.unwrap_or_else(|| number.to_string());
                block.push(&label, outcomes_of(&job, &cells).map_err(place));
            },
        ));
    } else if held.is_empty() {
        account.note("the list is empty, so every test is negative");
    } else if held.len() > 1 && job.options.samples_in.is_none() {
        account
            .note("the lines are taken as one sample; `samples_in = rows` takes each as its own");
    }
    for (number, text) in &held {
        for cell in entries(&job, text, lines.separator).1 {
            test_of(&job, &cell).map_err(|it| it.at(format!("{} {number}", lines.unit())))?;
        }
    }
    job.findings([(None, outcomes_of(&job, &all))])
}
