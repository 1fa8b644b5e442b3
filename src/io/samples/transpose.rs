//! Transposing a table with a column for each sample, so that the fast line reader can read it.

use std::io::{self, Read};

use super::job::Job;
use super::key::{self, Evidence};
use super::rows::Held;
use crate::io::prelude::*;

/// With more columns than this, a table is taken to have a sample in each.
const MIN_COLUMNS: usize = 64;
/// This many columns at each edge are checked for columns that are not samples.
const EDGE_COLUMNS: usize = 16;

/// Returns the columns as lines, if `held` ends with a header and a line for each test that has its
/// name in the first cell. Narrow tables are left to the code that handles targets, runs and
/// replicates, unless they contain counts.
pub fn columns_as_lines(
    job: &Job,
    held: &mut Vec<Held>,
    separator: Separator,
    lines: &Lines,
    account: &mut Account,
) -> Option<Lines> {
    let (Separator::Byte(sign), options) = (separator, &job.options) else {
        return None;
    };
    let picks =
        options.name_column.is_some() || options.run_column.is_some() || options.target.is_some();
    let width = |line: &Held| memchr::memchr_iter(sign, separator.trim_end(&line.1)).count() + 1;
    let widths = Vec::from_iter(held.iter().map(width));
    let widest = *widths.iter().max()?;
    let is_wide = widest > MIN_COLUMNS || options.counts || !options.keep.is_empty();
    if !is_wide
        || picks
        || options.replicates.is_some()
        || !options.result_columns.is_empty()
        || lines.margin > 0
    {
        return None;
    }
    let top = widths.iter().position(|&it| 2 * it > widest)?;
    let firsts = Vec::from_iter(
        held[top..]
            .iter()
            .map(|it| separator.split(&it.1).next().unwrap_or_default()),
    );
    let labels = Vec::from_iter(firsts[1..].iter().map(|it| &**it));
    let found = key::by_name(job, &labels)
        .or_else(|| key::by_number(job, &labels, Heading::of(&firsts[0]).topic));
    let tests = found.filter(|it| it.0 >= Evidence::TestNumbers)?.1.ok()?.0;
    let is_each_once = tests.iter().flatten().count() == job.tests.count
        && first_repeat(tests.iter().flatten()).is_none();
    if !is_each_once || job.tests.find(&firsts[0]).is_some() {
        return None;
    }
    // R writes no heading above the names of the rows.
    let lacks_corner = widths[top] + 1 == widest
        && !firsts[0].is_empty()
        && Role::of_heading(&firsts[0]).is_none();

    // Rows that are not tests, such as one of gene names, do not show which columns have results.
    let first_test = 1 + tests.iter().position(Option::is_some)?;

    let mut table = held.split_off(top);
    account.skip(lines.unit(), held.iter().map(|it| it.0), "above the table");
    account.fact("orientation", "a column for each sample");
    if lacks_corner {
        table[0].1.insert(0, sign);
    }
    let mut skipped = Vec::new();
    let (header, first) = (
        Row::new(0, &table[0].1, separator, usize::MAX),
        separator.split(&table[first_test].1).take(EDGE_COLUMNS),
    );
    let is_text = Vec::from_iter(first.map(|cell| Value::of(&cell) == Value::Text));
    for at in (1..header.width().min(EDGE_COLUMNS)).chain(
        header
            .width()
            .saturating_sub(EDGE_COLUMNS)
            .max(EDGE_COLUMNS)..header.width(),
    ) {
        let heading = Heading::of(header.cell(at));
        let is_aside = heading.is_plain() && !heading.is_result() && !heading.of_run
            || heading.is_mean && heading.is_exact;
        skipped.extend(
            (is_total(header.cell(at)) || is_aside || is_text.get(at) == Some(&true)).then_some(at),
        );
    }
    account.ignore(
        "the other columns",
        skipped.iter().map(|&at| header.title(at)),
    );

    let origin = Origin::Transposed {
        first: table[0].0,
        is_text: lines.origin == Origin::Text,
    };
    let mut cursors = Vec::new();
    for (number, mut text) in table {
        // A line that was blank becomes an empty cell, so that the others keep their numbers.
        cursors.resize(
            (number - cursors.first().map_or(number, |it: &Cursor| it.number)) as usize,
            Cursor {
                number,
                text: vec![sign],
                at: 0,
            },
        );
        text.truncate(separator.trim_end(&text).len());
        text.push(sign);
        cursors.push(Cursor {
            number,
            text,
            at: 0,
        });
    }
    let mut lines = Lines::of_rows(
        Box::new(Columns {
            cursors,
            sign,
            skipped,
            column: 0,
            pending: io::Cursor::default(),
        }),
        origin,
    );
    lines.separator = Some(separator);
    Some(lines)
}

/// A line of the table, which ends in a separator, and where its next cell starts.
#[derive(Clone)]
struct Cursor {
    number: u64,
    text: Vec<u8>,
    at: usize,
}

/// The text of the transposed table.
struct Columns {
    cursors: Vec<Cursor>,
    sign: u8,
    /// The columns that become blank lines.
    skipped: Vec<usize>,
    column: usize,
    pending: io::Cursor<Vec<u8>>,
}

impl Columns {
    /// Appends the next column. Returns false if there is none.
    fn push_column(&mut self, out: &mut Vec<u8>) -> bool {
        let (start, sign, mut has_cells) = (out.len(), self.sign, false);
        for Cursor { text, at, .. } in &mut self.cursors {
            let rest = &text[*at..];
            if let Some((word, length)) = short_cell(rest, sign) {
                // Copying all 8 bytes is much faster than copying some of them.
                out.extend_from_slice(word);
                out.truncate(out.len() - word.len() + length);
                *at += length;
            } else if rest.is_empty() {
                out.push(sign);
            } else {
                let mut cells = Separator::Byte(sign).split(rest);
                cells.next();
                let length = rest.len() - cells.unread().map_or(0, <[u8]>::len);
                out.extend_from_slice(&rest[..length]);
                *at += length;
            }
            has_cells |= !rest.is_empty();
        }
        out.truncate(if has_cells && !self.skipped.contains(&self.column) {
            out.len() - 1
        } else {
            start
        });
        self.column += 1;
        out.extend(has_cells.then_some(b'\n'));
        has_cells
    }
}

/// The first 8 bytes of a text, if they hold its first cell and that cannot be quoted; and the length
/// of the cell with its separator.
#[inline]
fn short_cell(text: &[u8], sign: u8) -> Option<(&[u8; 8], usize)> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let word = text.first_chunk().filter(|it| it[0] > b'"')?;
    // The subtraction first borrows at the first byte that is the separator.
    let differences = u64::from_le_bytes(*word) ^ (ONES * u64::from(sign));
    let ends = differences.wrapping_sub(ONES) & !differences & ONES << 7;
    (ends != 0).then(|| (word, ends.trailing_zeros() as usize / 8 + 1))
}

impl Read for Columns {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.position() as usize == self.pending.get_ref().len() {
            let mut text = std::mem::take(&mut self.pending).into_inner();
            text.clear();
            while text.len() < buffer.len() && self.push_column(&mut text) {}
            self.pending = io::Cursor::new(text);
        }
        self.pending.read(buffer)
    }
}
