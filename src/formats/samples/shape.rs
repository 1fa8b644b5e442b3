//! Telling whether text has a line for each sample or a line for each test.
//!
//! Lines are held only until that is clear. For plain lines it is clear at the first, so a pipe
//! gets each answer before it sends the next sample.

use std::collections::VecDeque;

use super::results::{Rule, is_result};
use super::rows::{Plan, Rows, is_plain, looks_like_results, split_row};
use super::table::Table;
use super::{Findings, Job, columns, key, wrong_count};
use crate::error::{Error, Result};
use crate::formats::limits::{self, MAX_EXTRA_COLUMNS, MAX_EXTRA_ROWS, MAX_TEXT_BYTES, too_long};
use crate::formats::options::SamplesIn;
use crate::formats::text::cells::{Row, Separator, trim};
use crate::formats::text::counted;
use crate::formats::text::lines::Lines;
use crate::formats::text::names::Role;
use crate::formats::text::values::counts_from;

/// Titles, headers and footers that a table without test names may have.
const SPARE_ROWS: usize = 100;

const BY_ROWS: &str = "each line is taken as a sample; --samples-in columns takes each column";

/// A line that was held back.
pub struct Held {
    pub number: u64,
    pub text: Vec<u8>,
}

/// A line without the brackets of a Python or MATLAB list.
pub fn unbracketed(line: &[u8]) -> &[u8] {
    match line.trim_ascii() {
        [b'[', inside @ .., b']'] | [b'[', inside @ .., b']', b';'] => inside,
        _ => line,
    }
}

pub fn read(job: Job, mut lines: Lines, notes: &mut Vec<String>) -> Result<Findings> {
    let tests = job.tests.count;
    let options = &job.options;
    let picks_columns = options.name_column.is_some() || !options.result_columns.is_empty();
    let direction = options
        .samples_in
        .or(picks_columns.then_some(SamplesIn::Columns));
    let (mut held, mut blanks, mut bytes): (Vec<Held>, _, _) = (Vec::new(), Vec::new(), 0);
    let (mut names_tests, mut has_header) = (false, false);
    while lines.advance()? {
        if lines.is_comment() {
            continue;
        }
        if lines.is_blank() {
            blanks.extend((blanks.len() <= tests + SPARE_ROWS).then(|| lines.number()));
            continue;
        }
        lines.check_text()?;
        let text = unbracketed(lines.text());
        bytes += text.len();
        if bytes > MAX_TEXT_BYTES {
            // So many lines with a label and a result for each test are samples.
            let is_sample = split_row(&job, text, separator_of(&held, &lines)).is_some();
            if is_sample && !names_tests && direction.is_none() {
                held.push(Held {
                    number: lines.number(),
                    text: text.to_vec(),
                });
                notes.push(BY_ROWS.into());
                return Ok(by_rows(job, lines, held, None, notes));
            }
            return Err(too_long(
                "a table with a column for each sample",
                MAX_TEXT_BYTES as u64,
            )
            .mend("write a line for each sample"));
        }
        limits::push(
            &mut held,
            Held {
                number: lines.number(),
                text: text.to_vec(),
            },
        )?;
        if !names_tests && direction != Some(SamplesIn::Columns) && starts_plain(&job, trim(text)) {
            return Ok(by_rows(job, lines, held, None, notes));
        }
        let is_single = text.len() <= 2 && !job.tests.have_names();
        if !names_tests && !is_single {
            let separator = lines.separator.unwrap_or_else(|| Separator::of(&[text]));
            let row = Row::new(lines.number(), text, separator, tests + MAX_EXTRA_COLUMNS);
            if direction != Some(SamplesIn::Columns) {
                if let Some(plan) = Plan::of_header(&job, &row, separator, notes)
                    .map_err(|error| error.at(lines.place()))?
                {
                    held.pop();
                    return Ok(by_rows(job, lines, held, Some(plan), notes));
                }
                // How pandas heads columns that have no names.
                has_header |= row.width() > 3
                    && row.cell(0).is_empty()
                    && counts_from(row.cells().skip(1)).is_some();
                let is_sample = split_row(&job, text, separator)
                    .is_some_and(|label| label.is_none() && !has_header || direction.is_some());
                if is_sample && tests > 1 && (job.rule == Rule::Binary || tests > 2) {
                    if direction.is_none() && row.width() > 1 {
                        check_not_square(&job, &mut lines, notes)?;
                    }
                    return Ok(by_rows(job, lines, held, None, notes));
                }
            }
            names_tests = row
                .cells()
                .take(64)
                .any(|cell| !is_result(cell) && job.tests.find(cell).is_some());
            has_header |=
                row.width() + 1 >= tests && row.width() > 1 && !looks_like_results(text, separator);
        }
        if held.len()
            > tests
                + if job.tests.have_names() && names_tests {
                    MAX_EXTRA_ROWS
                } else {
                    SPARE_ROWS
                }
        {
            return too_many_rows(job, lines, held, names_tests, notes);
        }
    }
    if held.is_empty() {
        return Err(wrong_count(tests, "an empty file"));
    }

    let table = Table::new(&job, &held, blanks, &lines, notes)?;
    let labels: Vec<_> = held
        .iter()
        .filter_map(|line| split_row(&job, &line.text, table.separator))
        .collect();
    let is_by_rows = match direction {
        Some(direction) => direction == SamplesIn::Rows,
        None if !matches!(key::find(&job, &table), Ok(None)) => false,
        // A damaged row, whose cells will say what is wrong.
        None if labels.is_empty() => {
            let last = held.len() - 1;
            last + 1 < tests
                && table.rows[last].width() == tests
                && looks_like_results(&held[last].text, table.separator)
        }
        None if labels.len() != tests => tests > 1 || table.rows.iter().all(|row| row.width() == 1),
        None if tests == 1 => false,
        None => is_square_by_rows(&table, labels[0].as_deref())?,
    };
    if is_by_rows {
        Ok(by_rows(job, lines, held, None, notes))
    } else {
        columns::read(job, table, notes)
    }
}

/// Whether a line can be nothing but results without separators, of whatever number.
fn starts_plain(job: &Job, text: &[u8]) -> bool {
    let could_be_number = text.len() < 8 && !text.contains(&b'?') && !text.starts_with(b"0");
    let is_exact = text.len() == job.tests.count && job.rule == Rule::Binary;
    is_plain(text) && (is_exact || text.len() > 1 && !could_be_number)
}

/// Fails if a table without labels, which starts at the current line, has a line for each test.
/// Where the end is too far to look for, it leaves a note instead.
fn check_not_square(job: &Job, lines: &mut Lines, notes: &mut Vec<String>) -> Result<()> {
    const FURTHEST: usize = 16 << 20;
    let (mut count, mut ended) = (1, false);
    if job.can_look_ahead {
        lines.mark();
        while !ended && count <= job.tests.count && lines.since_mark() < FURTHEST {
            ended = !lines.advance_to_content()?;
            count += usize::from(!ended);
        }
        lines.rewind();
        lines.advance()?;
    }
    if ended && count == job.tests.count {
        return Err(super::square_table());
    }
    if !ended && count <= job.tests.count {
        notes.push(BY_ROWS.into());
    }
    Ok(())
}

/// As many samples as tests: only the words of the labels can tell which are which.
fn is_square_by_rows(table: &Table, label: Option<&[u8]>) -> Result<bool> {
    let heading = table.rows[0].last();
    match label
        .and_then(Role::of)
        .or_else(|| Role::of(heading).map(Role::other))
    {
        Some(role) => Ok(role == Role::Item),
        None => Err(super::square_table()),
    }
}

fn too_many_rows(
    job: Job,
    mut lines: Lines,
    held: Vec<Held>,
    names_tests: bool,
    notes: &mut Vec<String>,
) -> Result<Findings> {
    if names_tests {
        return Err(Error::limit(format!("the table has more than {MAX_EXTRA_ROWS} rows beyond its tests, which is past the limit")).mend("split it"));
    }
    let separator = separator_of(&held, &lines);
    let has_samples = held
        .iter()
        .any(|line| split_row(&job, &line.text, separator).is_some());
    if has_samples && job.options.samples_in != Some(SamplesIn::Columns) {
        return Ok(by_rows(job, lines, held, None, notes));
    }
    let width = held
        .last()
        .map_or(0, |line| separator.split(&line.text).count());
    let mut rows = held.len();
    while lines.advance_to_content()? {
        rows += 1;
        if rows > job.tests.count + MAX_EXTRA_ROWS {
            return Err(wrong_count(
                job.tests.count,
                format!("at least {}", counted(rows, lines.unit)),
            ));
        }
    }
    Err(wrong_count(
        job.tests.count,
        format!(
            "{} of {}",
            counted(rows, lines.unit),
            counted(width, "cell")
        ),
    ))
}

pub fn separator_of(held: &[Held], lines: &Lines) -> Separator {
    let texts: Vec<_> = held
        .iter()
        .take(SPARE_ROWS)
        .map(|line| &line.text)
        .collect();
    lines.separator.unwrap_or_else(|| Separator::of(&texts))
}

/// Goes on with a line for each sample. Held lines that are not even a damaged sample are titles.
fn by_rows(
    job: Job,
    lines: Lines,
    held: Vec<Held>,
    plan: Option<Plan>,
    notes: &mut Vec<String>,
) -> Findings {
    let is_title = |line: &Held| {
        let separator = lines
            .separator
            .unwrap_or_else(|| Separator::of(&[&line.text]));
        plan.is_some()
            || !looks_like_results(&line.text, separator)
                && split_row(&job, &line.text, separator).is_none()
    };
    let titles = held.iter().take_while(|line| is_title(line)).count();
    if let Some(last) = held[..titles].last() {
        let which = if titles == 1 {
            String::new()
        } else {
            format!("{} to ", held[0].number)
        };
        notes.push(format!(
            "skipped {} {which}{}, above the samples",
            lines.unit, last.number
        ));
    }
    let held: VecDeque<_> = held.into_iter().skip(titles).collect();
    Box::new(Rows {
        job,
        lines: Some(lines),
        held,
        plan,
    })
}
