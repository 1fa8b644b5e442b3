//! Telling whether text has a line for each sample or a line for each test.
//!
//! Lines are held only until that is clear. For plain lines it is clear at the first, so a pipe
//! gets each answer before it sends the next sample.

use super::columns::{self, Rank};
use super::job::{Findings, Job, square_table};
use super::key::{self, Evidence};
use super::rows::{self, Held, Plan, looks_like_results, split_row, strays, unbracketed};
use super::table::{self, is_header};
use crate::error::Result;
use crate::formats::account::Account;
use crate::formats::limits::{self, MAX_EXTRA_COLUMNS, MAX_EXTRA_ROWS, MAX_TEXT_BYTES};
use crate::formats::options::SamplesIn;
use crate::formats::text::cells::{Row, Separator, trim};
use crate::formats::text::headings::Role;
use crate::formats::text::lines::{Lines, Origin};
use crate::formats::text::names::numbers_rise;
use crate::formats::text::quoted;
use crate::formats::text::values::{counts_from, is_result, number};

/// Titles, headers and footers that a table without test names may have.
const SPARE_ROWS: usize = 100;
const BY_ROWS: &str = "each line is taken as a sample; --samples-in columns takes each column";

pub struct Text<'a> {
    job: &'a Job,
    lines: Lines,
    held: Vec<Held>,
    /// The numbers of the first blank lines.
    blanks: Vec<u64>,
    direction: Option<SamplesIn>,
    /// That of the first header.
    separator: Option<Separator>,
    account: &'a mut Account,
}

/// Reads a text or a sheet. `rank` is set to how surely it holds results, even if they have a fault.
pub fn read(job: &Job, lines: Lines, rank: &mut Rank, account: &mut Account) -> Result<Findings> {
    let it = &job.options;
    let picks =
        it.name_column.is_some() || it.run_column.is_some() || !it.result_columns.is_empty();
    let direction = it.samples_in.or(picks.then_some(SamplesIn::Columns));
    let (held, blanks, separator) = (Vec::new(), Vec::new(), lines.separator);
    let mut text = Text {
        job,
        lines,
        held,
        blanks,
        direction,
        separator,
        account,
    };
    *rank = Rank::Cells;
    match text.hold()? {
        Some(plan) => text.by_rows(plan),
        None => text.whole(rank),
    }
}

impl Text<'_> {
    /// Holds lines to the end, or until it is clear that each is a sample, and under which header.
    fn hold(&mut self) -> Result<Option<Option<Plan>>> {
        let (job, tests) = (self.job, self.job.tests.count);
        let mut is_open = self.direction != Some(SamplesIn::Columns);
        let (mut bytes, mut has_header, mut above) = (0, false, (Row::default(), Separator::TAB));
        while self.lines.advance()? {
            let lines = &mut self.lines;
            let is_name = |cell: &[u8]| job.tests.find(cell).is_some();
            if lines.is_comment() && !(self.held.is_empty() && lines.revive_header(is_name)) {
                continue;
            } else if lines.is_blank() {
                self.blanks
                    .extend((self.blanks.len() <= tests + SPARE_ROWS).then(|| lines.number()));
                continue;
            }
            lines.check_text()?;
            let text = unbracketed(lines.text());
            limits::push(&mut self.held, (lines.number(), text.to_vec()))?;
            bytes += text.len();
            let is_full = bytes > MAX_TEXT_BYTES || self.held.len() > tests + MAX_EXTRA_ROWS;
            let run = trim(text);
            let could_be_number = run.len() < 8 && !run.contains(&b'?') && !run.starts_with(b"0");
            let is_exact = run.len() == tests && job.rule.is_binary();
            if is_open
                && above.0.width() < tests.max(2)
                && strays(run) == 0
                && (is_exact || run.len() > 1 && !could_be_number)
            {
                return Ok(Some(None));
            } else if is_open && text.len() > 2
                || self.separator.is_none() && text.len() > 2 && self.held.len() < 400
            {
                let separator = lines.separator.unwrap_or_else(|| Separator::of(&[text]));
                let row = Row::new(lines.number(), text, separator, tests + MAX_EXTRA_COLUMNS);
                let is_plate = table::plate(&job.tests, &above.0, &row, false).is_some();
                let is_headed = separator != Separator::Spaces && is_header(&row);
                let has_tests = |row: &Row| {
                    row.cells()
                        .take(64)
                        .any(|it| Role::of_heading(it) == Some(Role::Test) && !is_result(it))
                };
                self.separator = self
                    .separator
                    .or((is_headed && has_tests(&row)).then_some(separator));
                if is_open && !is_plate {
                    let place = format!("{} {}", lines.unit(), above.0.number);
                    if let Some(plan) =
                        Plan::of(job, &above.0, above.1, self.account).map_err(|it| it.at(place))?
                    {
                        return Ok(Some(Some(plan)));
                    }
                }
                let is_named = |it: &[u8]| !is_result(it) && is_name(it);
                is_open &= self.direction.is_some()
                    || !is_plate
                        && !above.0.cells().take(64).any(is_named)
                        && !(is_header(&above.0) && has_tests(&above.0));
                // How pandas heads columns that have no names.
                let is_counted = row.width() > 3
                    && counts_from(row.cells().skip(usize::from(row.cell(0).is_empty()))).is_some();
                let is_sample = is_open
                    && !is_counted
                    && !row.cells().take(64).any(is_named)
                    && split_row(job, text, separator).is_some_and(|it| {
                        it.is_none() && !has_header || self.direction.is_some() || is_full
                    });
                if is_sample
                    && tests > 1
                    && (job.rule.is_binary() || tests > 2)
                    && key::by_number(job, &Vec::from_iter(row.cells()), Default::default())
                        .is_none_or(|_| tests < 4)
                {
                    if self.direction.is_none() && row.width() > 1 {
                        self.check_not_square(is_full)?;
                    }
                    return Ok(Some(None));
                }
                has_header |= is_counted
                    || row.width() + 1 >= tests
                        && row.width() > 1
                        && !looks_like_results(text, separator);
                above = (row, separator);
            }
            if is_open
                && self.held.len() == tests + SPARE_ROWS
                && !self.samples(self.separator()).is_empty()
            {
                return Ok(Some(None));
            } else if is_full {
                refuse!(limit: "a table with a line for each test is past the limit of {} MiB, or of {MAX_EXTRA_ROWS} further lines", MAX_TEXT_BYTES >> 20;
                    "check that the file belongs to this matrix; export only the results, or write a line for each sample");
            }
        }
        Ok(None)
    }

    /// Fails if a table without labels, which starts at the current line, has a line for each test.
    /// Where the end is too far to look for, it leaves a note instead.
    fn check_not_square(&mut self, is_far: bool) -> Result<()> {
        const FURTHEST: usize = 16 << 20;
        let (mut count, mut ended, lines, tests) =
            (1, false, &mut self.lines, self.job.tests.count);
        if self.job.can_look_ahead && !is_far {
            lines.mark();
            while !ended && count <= tests && lines.since_mark() < FURTHEST {
                ended = !lines.advance_to_content()?;
                count += usize::from(!ended);
            }
            lines.rewind();
            lines.advance()?;
        }
        if !ended && count <= tests {
            self.account.note(BY_ROWS);
        }
        (!ended || count != tests)
            .then_some(())
            .ok_or_else(square_table)
    }

    fn separator(&self) -> Separator {
        let texts = self.held.iter().take(SPARE_ROWS).map(|line| &line.1);
        (self.lines.separator.or(self.separator))
            .unwrap_or_else(|| Separator::of(&Vec::from_iter(texts)))
    }

    /// The labels of the lines that have a result for each test.
    fn samples(&self, separator: Separator) -> Vec<Option<Vec<u8>>> {
        Vec::from_iter(
            self.held
                .iter()
                .filter_map(|it| split_row(self.job, &it.1, separator)),
        )
    }

    /// Goes on with a line for each sample. Held lines that are not even a damaged one are titles.
    fn by_rows(mut self, plan: Option<Plan>) -> Result<Findings> {
        let (job, unit) = (self.job, self.lines.unit());
        job.check_no_target()?;
        let separator = |text: &[u8]| {
            self.lines
                .separator
                .unwrap_or_else(|| Separator::of(&[text]))
        };
        let is_title = |(_, text): &&Held| {
            !looks_like_results(text, separator(text))
                && split_row(job, text, separator(text)).is_none()
        };
        let start = plan.as_ref().map_or_else(
            || self.held.iter().take_while(is_title).count(),
            |_| self.held.len() - 1,
        );
        let held = self.held.split_off(start);
        if let Some((number, text)) = self.held.last().filter(|_| plan.is_none()) {
            let header = Row::new(0, text, separator(text), job.tests.count + 2);
            let is_wide =
                header.width() >= job.tests.count.max(2) && separator(text) != Separator::Spaces;
            if is_wide
                && job.options.test_order.is_none()
                && (job.tests.have_names() || !numbers_rise(header.cells()))
            {
                let error = key::not_a_test(job, header.last()).at(format!("{unit} {number}"));
                return Err(
                    error.mend("name the tests as the matrix does, or add --test-order matrix")
                );
            }
        }
        let titles = self.held.iter().take(start - usize::from(plan.is_some()));
        self.account
            .skip(unit, titles.map(|it| it.0), "above the samples");
        self.account.fact("orientation", "a line for each sample");
        let is_plain = |line: &Held| rows::plain(&line.1, job.tests.count).is_some();
        self.account.is_bare = start == 0 && held.first().is_some_and(is_plain);
        Ok(rows::read(job.clone(), held, self.lines, plan))
    }

    /// Chooses between the two directions, once the whole text is held.
    fn whole(mut self, rank: &mut Rank) -> Result<Findings> {
        let (job, tests, unit) = (self.job, self.job.tests.count, self.lines.unit());
        *rank = Rank::None;
        let Some((last, text)) = self.held.last().cloned() else {
            return Err(job.wrong_count("an empty file"));
        };
        let is_one = self.lines.separator.is_none() && self.is_one_column()?;
        let separator = if is_one {
            Separator::TAB
        } else {
            self.separator()
        };
        let row = |it: &Held| Row::new(it.0, &it.1, separator, MAX_EXTRA_COLUMNS + 1);
        let mut rows = Vec::from_iter(self.held.iter().map(row));
        if separator == Separator::Spaces {
            rejoin(&mut rows);
        }
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        if width > MAX_EXTRA_COLUMNS {
            refuse!(limit: "the table is past the limit of {MAX_EXTRA_COLUMNS} columns"; "write a line for each sample");
        } else if self.lines.origin == Origin::Objects {
            rows.insert(0, Row::of(0, ["run", "test", "result"]));
        }
        let mut tables = table::tables(&job.tests, &rows, unit);
        if let ([table], 1) = (&mut tables[..], width) {
            table.complete(&rows, &self.blanks, tests, self.account);
        }
        let plan = columns::Plan::best(job, tables);
        let key = plan
            .iter()
            .flatten()
            .flat_map(|it| it.key.iter().flatten())
            .next();
        let labels = self.samples(separator);
        let is_square = labels.len() == tests && tests > 1;
        let is_by_rows = match (self.direction, key.map(|key| key.evidence)) {
            (Some(direction), _) => direction == SamplesIn::Rows,
            (_, Some(it)) if it >= Evidence::FewNames => false,
            (_, Some(Evidence::Counting))
                if labels.is_empty() || labels[0].is_none() && tests > 2 && !is_square =>
            {
                false
            }
            _ if labels.is_empty() => {
                self.held.len() < tests
                    && looks_like_results(&text, separator)
                    && (rows[rows.len() - 1].width() == tests || width == 1 && !is_result(&text))
            }
            _ if !is_square => {
                labels.len() != tests
                    && (tests > 1 || width == 1)
                    && (plan.iter().flatten()).all(|it| it.rank <= Rank::Cells || width == 1)
            }
            // As many samples as tests: only the words of the labels can tell which are which.
            _ => {
                let role = labels[0]
                    .as_deref()
                    .and_then(Role::of)
                    .or(Role::of(rows[0].last()).map(Role::other));
                let is_headed = plan.iter().flatten().any(|it| it.rank > Rank::Cells)
                    || rows[0].width() == tests && key.is_some();
                role.or(is_headed.then_some(Role::Test))
                    .ok_or_else(square_table)?
                    == Role::Item
            }
        };
        if is_by_rows {
            *rank = Rank::Cells;
            return self.by_rows(None);
        }
        let plan =
            plan?.ok_or_else(|| job.wrong_count(quoted(&text)).at(format!("{unit} {last}")))?;
        let used = Vec::from_iter(plan.table.lines.iter().map(|line| line.row.number));
        let is_other = |number: &u64| {
            *number != plan.table.header.number && used.binary_search(number).is_err()
        };
        self.account.skip(
            unit,
            self.held.iter().map(|it| it.0).filter(is_other),
            "outside the table of results",
        );
        *rank = plan.rank;
        plan.read(job, self.account)
    }

    /// Whether what looks like a separator is part of the values: `not detected`, or `23,5`.
    fn is_one_column(&mut self) -> Result<bool> {
        let (job, held, separator) = (self.job, &self.held, self.separator());
        let values = &held[held.len().saturating_sub(job.tests.count)..];
        let texts = values.iter().map(|line| trim(&line.1));
        let (whole, split): (Vec<_>, Vec<_>) =
            texts.partition(|it| separator.split(it).count() == 1);
        if separator == Separator::Spaces {
            return Ok(2 * split.iter().filter(|text| !is_result(text)).count() < values.len());
        }
        let header = held
            .len()
            .checked_sub(values.len() + 1)
            .map(|at| separator.split(&held[at].1).count());
        let firsts = Vec::from_iter(
            split
                .iter()
                .flat_map(|it| it.split(|&byte| byte == b',').next()),
        );
        let has_key = key::by_name(job, &firsts)
            .or(key::by_number(job, &firsts, Default::default()))
            .is_some();
        let Some(numbers) = split
            .iter()
            .map(|it| number(it))
            .collect::<Option<Vec<_>>>()
        else {
            return Ok(false);
        };
        if numbers.is_empty()
            || header > Some(1)
            || self.direction.is_some()
            || has_key
            || values.len() < job.tests.count.min(3)
        {
            return Ok(false);
        } else if header == Some(1) || !whole.is_empty() && !job.rule.is_binary() {
            self.account.note("commas are taken as decimal commas");
            return Ok(true);
        } else if whole.is_empty()
            && (!job.rule.is_binary() || numbers.iter().all(|it| it.fract() == 0.0))
        {
            refuse!("lines such as {} read as one number with a decimal comma, or as two samples", quoted(split[0]);
                "put a one-word header above one column, or add --samples-in columns for two");
        }
        Ok(false)
    }
}

/// Puts together what spaces have split: `Pool 3`, `not detected`.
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
