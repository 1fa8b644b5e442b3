//! Deciding whether text has a line for each sample or a line for each test.
//!
//! Lines are buffered only until that is clear. For plain lines it is clear from the first line, so
//! a program that writes to a pipe gets each answer before it sends the next sample.

use std::sync::Arc;

use super::columns::{Rank, ResultTable};
use super::job::{Findings, Job, square_table};
use super::key::{self, Evidence};
use super::line_kind::{LineKind, heads_tests, is_run};
use super::plate::Frame;
use super::rows::{self, Held, RowHeader, looks_like_results, split_row, unbracketed};
use super::table;
use super::{transpose, unused};
use crate::io::limits::{MAX_EXTRA_COLUMNS, MAX_EXTRA_ROWS, MAX_TEXT_BYTES};
use crate::io::prelude::*;

/// The number of title, header and footer rows allowed in a table without test names.
const SPARE_ROWS: usize = 100;
/// A header with more columns than this beside the tests has a sample in each, if the next line
/// starts with the name of a test.
const MAX_SPARE_COLUMNS: usize = 1000;
/// A line with more bytes than this is not taken as the header of an export.
const MAX_HEADER_BYTES: usize = 4096;
const BY_ROWS_NOTE: &str =
    "each line is taken as a sample; `samples_in = columns` takes each column";

/// What the lines so far have shown.
#[derive(Default)]
struct Seen {
    held: Vec<Held>,
    bytes: usize,
    /// The numbers of the first blank lines.
    blanks: Vec<u64>,
    /// The last line that was split into cells, and by what.
    above: (Row, Option<Separator>),
    /// The separator of the first header that has a column of tests.
    separator: Option<Separator>,
    /// Whether the lines are known to be tests.
    by_columns: bool,
    has_header: bool,
}

struct Text<'a> {
    job: &'a Job,
    lines: Lines,
    seen: Seen,
    account: &'a mut Account,
}

/// Reads a text or a sheet. Sets `rank` to the evidence that it has results, even on failure.
pub fn read(job: &Job, lines: Lines, rank: &mut Rank, account: &mut Account) -> Result<Findings> {
    let seen = Seen::default();
    let mut text = Text {
        job,
        lines,
        seen,
        account,
    };
    text.seen.by_columns = job.options.direction() == Some(SamplesIn::Columns);
    *rank = Rank::Cells;
    while text.lines.advance()? {
        if let Some(plan) = text.hold()? {
            return text.by_rows(plan);
        }
    }
    if let ((row, Some(separator)), [_]) = (&text.seen.above, &text.seen.held[..])
        && job.tests.is_in(row)
        && matches!(
            RowHeader::of(job, row, *separator, text.account),
            Ok(Some(_))
        )
    {
        refuse!("expected results, found only a header"; "export the table again, with a row for each sample");
    }
    let separator = text.separator();
    if job.options.samples_in != Some(SamplesIn::Rows)
        && let Some(lines) = transpose::columns_as_lines(
            job,
            &mut text.seen.held,
            separator,
            &text.lines,
            text.account,
        )
    {
        let mut job = job.clone();
        Arc::make_mut(&mut job.options).samples_in = Some(SamplesIn::Rows);
        return read(&job, lines, rank, text.account);
    }
    *rank = Rank::None;
    text.whole(rank)
}

impl Text<'_> {
    /// Buffers the current line. Returns `Some` of the optional header once it is clear that each
    /// line is a sample.
    fn hold(&mut self) -> Result<Option<Option<RowHeader>>> {
        let (job, lines, seen) = (self.job, &mut self.lines, &mut self.seen);
        let (tests, is_name) = (job.tests.count, |it: &[u8]| job.tests.find(it).is_some());
        if lines.is_comment() && !(seen.held.is_empty() && lines.uncomment_header(is_name)) {
            return Ok(None);
        } else if lines.is_blank() {
            let has_room = seen.blanks.len() <= tests + SPARE_ROWS;
            seen.blanks.extend(has_room.then_some(lines.number));
            return Ok(None);
        }
        lines.check_text()?;
        let text = unbracketed(lines.text());
        limits::push(&mut seen.held, (lines.number, text.to_vec()))?;
        seen.bytes += text.len();
        let is_full = seen.bytes > MAX_TEXT_BYTES || seen.held.len() > tests + MAX_EXTRA_ROWS;
        let seeks_header =
            seen.separator.is_none() && seen.held.len() < 400 && text.len() < MAX_HEADER_BYTES;
        if !seen.by_columns && seen.above.0.width() < tests.max(2) && is_run(job, trim(text)) {
            return Ok(Some(None));
        } else if text.len() > 2
            && (!seen.by_columns || seeks_header)
            && let Some(plan) = self.judge(is_full)?
        {
            return Ok(Some(plan));
        }
        let is_too_long = !self.seen.by_columns && self.seen.held.len() == tests + SPARE_ROWS;
        if is_too_long && !self.samples(self.separator()).is_empty() {
            return Ok(Some(None));
        } else if is_full {
            refuse!(limit: "the table is past the limit of {} MiB, or of {MAX_EXTRA_ROWS} further lines beside the tests",
                MAX_TEXT_BYTES >> 20; "export only the results, or write a line for each sample");
        }
        Ok(None)
    }

    /// Classifies the current line, and checks whether the line above is its header.
    fn judge(&mut self, is_full: bool) -> Result<Option<Option<RowHeader>>> {
        let (job, lines, seen) = (self.job, &self.lines, &mut self.seen);
        let (tests, is_told) = (&job.tests, job.options.samples_in.is_some());
        let text = unbracketed(lines.text());
        let (separator, most) = (lines.separator_of(text), tests.count + MAX_EXTRA_COLUMNS);
        let row = Row::new(lines.number, text, separator, most);
        let (above, between) = std::mem::replace(&mut seen.above, (row, Some(separator)));
        let row = &seen.above.0;
        if seen.separator.is_none() && separator != Separator::Spaces && heads_tests(row) {
            seen.separator = Some(separator);
        }
        let is_plate = Frame::of(tests, &above, row, false).is_some();
        // Matching a million headings with the tests would take as long as decoding their columns.
        let heads_samples = above.width() > tests.count + MAX_SPARE_COLUMNS
            && !is_told
            && !is_result(row.cell(0))
            && tests.find(row.cell(0)).is_some();
        if let Some(between) = between.filter(|_| !seen.by_columns && !is_plate && !heads_samples) {
            let at = |error: Error| error.at(format!("{} {}", lines.unit(), above.number));
            if let Some(plan) = RowHeader::of(job, &above, between, self.account).map_err(at)? {
                return Ok(Some(Some(plan.above(row))));
            }
        }
        seen.by_columns |=
            !is_told && (is_plate || heads_samples || tests.is_in(&above) || heads_tests(&above));
        let kind = LineKind::of(job, row, text, separator);
        let is_sample = !seen.by_columns
            && match kind {
                LineKind::Results => !seen.has_header || is_told || is_full,
                // Such lines may also be tests and their results, until they outnumber the tests.
                LineKind::LabelledResults => is_told || is_full,
                LineKind::Header | LineKind::Other => false,
            };
        seen.has_header |= kind == LineKind::Header;
        if is_sample && !is_told && row.width() > 1 {
            self.check_not_square(is_full)?;
        }
        Ok(is_sample.then_some(None))
    }

    /// Fails if the unlabelled table at the current line has as many lines as tests, which is
    /// ambiguous. If its end is too far ahead to check, this adds a note instead.
    fn check_not_square(&mut self, is_far: bool) -> Result<()> {
        const LOOK_AHEAD_BYTES: usize = 16 << 20;
        let (job, lines, account) = (self.job, &mut self.lines, &mut *self.account);
        let (mut count, mut ended, tests) = (1, false, job.tests.count);
        if job.can_look_ahead && !is_far {
            lines.mark();
            while !ended && count <= tests && lines.since_mark() < LOOK_AHEAD_BYTES {
                ended = !lines.advance_to_content()?;
                count += usize::from(!ended);
            }
            lines.rewind();
            lines.advance()?;
        }
        if ended && count == tests {
            return Err(square_table());
        } else if !ended && count <= tests {
            account.note(BY_ROWS_NOTE);
        }
        Ok(())
    }

    fn separator(&self) -> Separator {
        let texts = Vec::from_iter(self.seen.held.iter().take(SPARE_ROWS).map(|it| &it.1));
        let known = self.lines.separator.or(self.seen.separator);
        known.unwrap_or_else(|| Separator::of(&texts))
    }

    /// The labels of the lines that have a result for each test.
    fn samples(&self, separator: Separator) -> Vec<Option<Vec<u8>>> {
        let label = |line: &Held| split_row(self.job, &line.1, separator);
        self.seen.held.iter().filter_map(label).collect()
    }

    /// Reads the rest with a line for each sample. Leading buffered lines that do not look like
    /// samples, even damaged ones, are skipped as titles.
    fn by_rows(self, plan: Option<RowHeader>) -> Result<Findings> {
        let (job, lines, mut held, account) = (self.job, self.lines, self.seen.held, self.account);
        let (tests, unit) = (&job.tests, lines.unit());
        job.check_no_target()?;
        let is_title = |(_, text): &&Held| {
            let separator = lines.separator_of(text);
            !looks_like_results(text, separator) && split_row(job, text, separator).is_none()
        };
        let samples = held.split_off(match plan {
            Some(_) => held.len() - 1,
            None => held.iter().take_while(is_title).count(),
        });
        if plan.is_some() {
            held.pop();
        } else if let (Some((number, text)), None) = (held.last(), job.options.test_order) {
            let separator = lines.separator_of(text);
            let header = Row::new(0, text, separator, tests.count + 2);
            let is_prose = separator == Separator::Spaces && series(header.cells()).is_none();
            let skipped = header.width().saturating_sub(tests.count);
            let labels = Vec::from_iter(header.cells().skip(skipped));
            let place = format!("{unit} {number}");
            if header.width() >= tests.count.max(2) && !is_prose {
                if tests.have_names() {
                    let fix = "name the tests as the matrix does, or add `test_order = matrix`";
                    return Err(key::not_a_test(job, header.last()).at(place).with_fix(fix));
                }
                key::check_order(job, &labels, false).map_err(|error| error.at(place))?;
            }
        }
        let row = |it: &Held| Row::new(it.0, &it.1, lines.separator_of(&it.1), MAX_EXTRA_COLUMNS);
        let above = Vec::from_iter(held.iter().map(row));
        let (tables, maps) = table::tables(job, &above, &lines, &mut Account::default());
        unused::check(
            job,
            &above,
            &unused::explained(&tables).into_iter().chain(maps).collect(),
            None,
        )?;
        account.skip(unit, held.iter().map(|it| it.0), "above the samples");
        if unit != "column" {
            account.fact("orientation", "a line for each sample");
        }
        let is_plain = |line: &Held| rows::plain(&line.1, tests.count).is_some();
        account.is_bare = plan.is_none() && samples.first().is_some_and(is_plain);
        super::stream::read(job, samples, lines, plan, account)
    }

    /// Chooses between the two directions once the whole text is buffered.
    fn whole(mut self, rank: &mut Rank) -> Result<Findings> {
        let (job, unit, is_one) = (self.job, self.lines.unit(), self.is_one_column()?);
        let separator = [self.separator(), Separator::TAB][usize::from(is_one)];
        let row = |it: &Held| Row::new(it.0, &it.1, separator, MAX_EXTRA_COLUMNS + 1);
        let mut rows = Vec::from_iter(self.seen.held.iter().map(row));
        if separator == Separator::Spaces {
            rejoin(&mut rows);
        } else if self.lines.origin == Origin::Objects {
            rows.insert(0, Row::of(0, ["run", "test", "result"]));
        }
        let Some(width) = rows.iter().map(Row::width).max() else {
            return Err(job.wrong_count("an empty file"));
        };
        if width > MAX_EXTRA_COLUMNS {
            refuse!(limit: "the table is past the limit of {MAX_EXTRA_COLUMNS} columns";
                "write a line for each sample");
        }
        let (mut tables, maps) = table::tables(job, &rows, &self.lines, self.account);
        if let ([table], 1) = (&mut tables[..], width) {
            table.complete(&rows, &self.seen.blanks, job.tests.count, self.account);
        }
        let mut explained = unused::explained(&tables);
        let has_layout = tables.iter().any(table::Table::has_layout);
        let plates = Vec::from_iter(
            tables
                .iter()
                .filter(|it| it.is_plate)
                .flat_map(|it| &it.lines)
                .map(|it| it.row.number),
        );
        let plan = ResultTable::best(job, tables);
        if self.is_by_rows(&rows, separator, plan.iter().flatten().next())? {
            *rank = Rank::Cells;
            return self.by_rows(None);
        }
        let (last, text) = &self.seen.held[self.seen.held.len() - 1];
        let read = || {
            let plan = plan?.ok_or(job.wrong_count(quoted(text)).at(format!("{unit} {last}")))?;
            *rank = plan.rank;
            let used = plan.used_lines();
            let others = rows
                .iter()
                .map(|it| it.number)
                .filter(|it| !used.contains(it));
            self.account
                .skip(unit, others, "outside the table of results");
            // If a list has a heading that fits the threshold, any plate in the file shows the same
            // results again or another quantity.
            explained.extend(
                plates
                    .into_iter()
                    .filter(|_| plan.rank >= Rank::Mean)
                    .chain(maps)
                    .chain(used.iter().copied()),
            );
            let chosen = unused::extent(rows.iter().filter(|it| used.contains(&it.number)));
            let findings = plan.read(job, self.account)?;
            unused::check(job, &rows, &explained, chosen).map(|()| findings)
        };
        // If the file is more than one plain table, the error says how to choose the results.
        read().map_err(|error: Error| {
            let mut blocks = unused::blocks(job, &rows, |_| true);
            let is_whole = |it: &CellRange| it.rows == [rows[0].number, *last];
            if blocks.iter().any(is_whole) {
                blocks = unused::side_by_side(&rows, blocks[0]);
            }
            // With a layout, the range would have to include that too.
            let is_settled = |name| name == "cells" || name == "name_column" && has_layout;
            let is_of_use = job.cells.is_none()
                && !blocks.is_empty()
                && !error.options().iter().any(|it| is_settled(it.name));
            if is_of_use {
                error.or(format!(
                    "choose the results with {}",
                    unused::offers(&blocks)
                ))
            } else {
                error
            }
        })
    }

    /// Decides whether the lines are samples, rather than tests as `plan` would read them.
    fn is_by_rows(&self, rows: &[Row], by: Separator, plan: Option<&ResultTable>) -> Result<bool> {
        let (tests, labels) = (self.job.tests.count, self.samples(by));
        let key = plan.and_then(|it| Some(it.key.as_ref().ok()?.as_ref()?.evidence));
        let is_headed = plan.is_some_and(|it| it.rank > Rank::Cells);
        let is_column = rows.iter().all(|row| row.width() <= 1);
        let (last, held) = (&rows[rows.len() - 1], &self.seen.held);
        let text = &held[held.len() - 1].1;
        let is_counted = key == Some(Evidence::Counting);
        Ok(match (self.job.options.direction(), &labels[..]) {
            (Some(direction), _) => direction == SamplesIn::Rows,
            _ if key >= Some(Evidence::FewNames) => false,
            // This may be a damaged sample. Reading it as one reports the bad cell.
            (_, []) => {
                let is_alike = last.width() == tests || is_column && !is_result(text);
                !is_counted && rows.len() < tests && is_alike && looks_like_results(text, by)
            }
            (_, [None, ..]) if is_counted && tests > 2 && labels.len() != tests => false,
            _ if tests == 1 => is_column && labels.len() > 1,
            _ if labels.len() != tests => !is_headed || is_column,
            // There are as many samples as tests, so only the words in the labels can decide.
            (_, [label, ..]) => {
                let above = Role::of(rows[0].last()).map(Role::other);
                let is_keyed = is_headed || rows[0].width() == tests && key.is_some();
                let role = label.as_deref().and_then(Role::of).or(above);
                let role = role.or(is_keyed.then_some(Role::Test));
                role.ok_or_else(square_table)? == Role::Item
            }
        })
    }

    /// Returns whether the apparent separator is inside the values, as in `not detected` or `23,5`.
    fn is_one_column(&mut self) -> Result<bool> {
        let (job, held, separator) = (self.job, &self.seen.held, self.separator());
        let (above, values) = held.split_at(held.len().saturating_sub(job.tests.count));
        let mut split = Vec::from_iter(values.iter().map(|line| trim(&line.1)));
        split.retain(|it| separator.split(it).nth(1).is_some());
        if separator == Separator::Spaces {
            return Ok(2 * split.iter().filter(|it| !is_result(it)).count() < values.len());
        }
        let are_numbers = split.iter().all(|it| number(it).is_some());
        let is_open = job.options.direction().is_none() && values.len() >= job.tests.count.min(3);
        let header = above.last().map(|it| separator.split(&it.1).count());
        let is_decimal = separator == Separator::COMMA && are_numbers && !split.is_empty();
        if !is_decimal || !is_open || header > Some(1) {
            return Ok(false);
        }
        let first = |line| <[u8]>::split(line, |&it| it == b',').next();
        let firsts = Vec::from_iter(split.iter().copied().flat_map(first));
        let is_all = split.len() == values.len();
        let key = key::by_name(job, &firsts).or(key::by_number(job, &firsts, Topic::Unknown));
        let is_whole = |it: &&[u8]| number(it).is_some_and(|it| it.fract() == 0.0);
        if key.is_none() && (header == Some(1) || !is_all && !job.rule.is_binary()) {
            self.account.note("commas are taken as decimal commas");
            return Ok(true);
        } else if key.is_none() && is_all && (!job.rule.is_binary() || split.iter().all(is_whole)) {
            refuse!("lines such as {} read as one number with a decimal comma, or as two samples", quoted(split[0]);
                "put a one-word header above one column, or add `samples_in = columns` for two");
        }
        Ok(false)
    }
}

/// Rejoins cells that were wrongly split at a space, such as `Pool 3` and `not detected`.
fn rejoin(rows: &mut [Row]) {
    let is_led = |row: &&Row| Role::of(row.cell(0)).is_some() && number(row.cell(1)).is_some();
    let is_led = 2 * rows.iter().filter(is_led).count() > rows.len().max(2);
    for row in rows {
        let mut cells = Vec::<Vec<u8>>::new();
        for (at, cell) in row.cells().enumerate() {
            let both = [cells.last().map_or(&[][..], |it| it), b" ", cell].concat();
            let is_name = is_led && at == 1 && Role::of(&both).is_some() && number(cell).is_some();
            let is_one = is_name || at > 0 && cell.len() > 1 && both[0] > b'9' && is_result(&both);
            cells.truncate(cells.len() - usize::from(is_one));
            cells.push(if is_one { both } else { cell.into() });
        }
        *row = Row::of(row.number, cells);
    }
}
