//! A table of outcomes that is held whole, split into cells.

use super::Job;
use super::results::{Rule, is_result};
use super::shape::{Held, separator_of};
use crate::error::{Error, Result};
use crate::formats::limits::MAX_EXTRA_COLUMNS;
use crate::formats::text::cells::{Row, Separator, trim};
use crate::formats::text::lines::Lines;
use crate::formats::text::values::number;
use crate::formats::text::{quoted, some_of};

pub struct Table {
    /// The rows that are not blank. Never empty.
    pub rows: Vec<Row>,
    /// The numbers of the blank lines.
    pub blanks: Vec<u64>,
    pub separator: Separator,
    pub unit: &'static str,
    pub width: usize,
}

impl Table {
    pub fn new(
        job: &Job,
        held: &[Held],
        blanks: Vec<u64>,
        lines: &Lines,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut separator = separator_of(held, lines);
        if lines.separator.is_none() && is_one_column(job, held, separator, notes)? {
            separator = Separator::Byte(b'\t');
        }
        let rows: Vec<_> = held
            .iter()
            .map(|line| Row::new(line.number, &line.text, separator, MAX_EXTRA_COLUMNS + 1))
            .collect();
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        if width > MAX_EXTRA_COLUMNS {
            return Err(Error::limit(format!(
                "the table is past the limit of {MAX_EXTRA_COLUMNS} columns"
            ))
            .mend("write a line for each sample"));
        }
        Ok(Self {
            rows,
            blanks,
            separator,
            unit: lines.unit,
            width,
        })
    }

    pub fn place(&self, row: &Row, column: usize) -> String {
        format!("{} {}, column {}", self.unit, row.number, column + 1)
    }

    /// The column that the user chose with `option`, by name or by number from 1.
    pub fn column_named(&self, wanted: &str, option: &str) -> Result<usize> {
        let named = self.rows.iter().take(100).find_map(|row| {
            row.column(wanted)
                .filter(|_| wanted.parse::<usize>().is_err())
        });
        let numbered = || {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&column| column < self.width)
        };
        named.or_else(numbered).ok_or_else(|| {
            let widest = self
                .rows
                .iter()
                .find(|row| row.width() == self.width)
                .unwrap_or(&self.rows[0]);
            Error::argument(format!(
                "expected the column \"{wanted}\", found {}",
                some_of(widest.cells())
            ))
            .mend(format!("correct {option}"))
        })
    }
}

/// Whether what looks like a separator is part of the values: `not detected`, or `23,5`.
fn is_one_column(
    job: &Job,
    held: &[Held],
    separator: Separator,
    notes: &mut Vec<String>,
) -> Result<bool> {
    let values = &held[held.len().saturating_sub(job.tests.count)..];
    let (whole, split): (Vec<_>, Vec<_>) = values
        .iter()
        .map(|line| trim(&line.text))
        .partition(|text| separator.split(text).count() == 1);
    if separator == Separator::Spaces {
        return Ok(
            2 * split.iter().filter(|text| !is_result(text)).count() < values.len()
                && split.iter().any(|text| is_result(text)),
        );
    }
    if separator != Separator::COMMA
        || split.is_empty()
        || !split.iter().all(|text| number(text).is_some())
    {
        return Ok(false);
    }
    let header = held
        .len()
        .checked_sub(values.len() + 1)
        .map(|index| separator.split(&held[index].text).count());
    let firsts = split
        .iter()
        .map(|text| text.split(|&byte| byte == b',').next().unwrap_or_default());
    let has_key = job.tests.by_number(firsts.clone()).is_some()
        || firsts.clone().all(|first| job.tests.find(first).is_some());
    let only_zeros = split
        .iter()
        .all(|text| number(text).is_some_and(|value| value.fract() == 0.0));
    if header > Some(1)
        || job.options.samples_in.is_some()
        || has_key
        || values.len() < job.tests.count.min(3)
    {
        return Ok(false);
    }
    if header == Some(1) || !whole.is_empty() && job.rule != Rule::Binary {
        notes.push("commas are taken as decimal commas".into());
        return Ok(true);
    }
    if whole.is_empty() && (job.rule != Rule::Binary || only_zeros) {
        return Err(Error::format(format!(
            "lines such as {} read as one number with a decimal comma, or as two samples",
            quoted(split[0])
        ))
        .mend("put a one-word header above one column, or add --samples-in columns for two"));
    }
    Ok(false)
}
