//! Streaming a table that has a line for each sample.

use std::sync::Arc;

use super::block::{Block, LineParser};
use super::job::{Findings, Job};
use super::labels::Label;
use super::numbers::{NumberLine, Numbers};
use super::rows::{Held, RowHeader, cells_of, strays, unbracketed};
use super::rule::is_non_binary;
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

/// How much text is read ahead to see whether a file contains counts, or only 0 and 1.
const LOOK_AHEAD_BYTES: usize = 64 << 20;

/// Parses the `held` lines now, and the other lines when their blocks are parsed. `parser` gets a
/// line's text, its number, the lines that it comes from, and the block for its sample. An error in
/// reading the text itself becomes the last sample. With `takes_runs`, a line that is just a `0`,
/// `1` or `?` for each test may bypass `parser`.
pub fn stream(
    job: Job,
    held: Vec<Held>,
    lines: Lines,
    takes_runs: bool,
    parser: impl Fn(&[u8], u64, &Lines, &mut Block) + Send + Sync + 'static,
) -> Findings {
    let mut first = job.block();
    for (number, text) in &held {
        parser(text, *number, &lines, &mut first);
    }
    let tests = job.tests.count;
    let parser: LineParser = Arc::new(move |lines, block| {
        loop {
            if takes_runs {
                lines.take_while(tests, |run, line| block.push_plain(Label::Line(line), run));
            }
            if !lines.advance_to_content()? {
                return Ok(());
            }
            parser(lines.text(), lines.number, lines, block);
        }
    });
    let mut unread = Some(lines);
    let rest = std::iter::from_fn(move || {
        let lines = unread.as_mut()?;
        Some(match lines.split_off().transpose()? {
            Ok(some) => job.block().with_lines(some, &parser),
            Err(error) => {
                let mut block = job.block();
                block.push(&unread.take()?.number.to_string(), Err(error));
                block
            }
        })
    });
    Box::new([first].into_iter().chain(rest))
}

pub fn read(
    job: &Job,
    held: Vec<Held>,
    mut lines: Lines,
    plan: Option<RowHeader>,
    account: &mut Account,
) -> Result<Findings> {
    let mut parser = RowParser::new(job, plan, &held, &lines)?;
    if job.rule.expects_counts_above_one() {
        parser.check_counts(&held, &mut lines, account)?;
    }
    parser.job.rule.are_counts = true;
    let takes_runs = parser.takes_runs();
    let parse = move |text: &[u8], number, lines: &Lines, block: &mut Block| {
        let text = unbracketed(text);
        if parser.push_quickly(text, number, block).is_none() {
            parser.push(text, number, lines, block);
        }
    };
    Ok(stream(job.clone(), held, lines, takes_runs, parse))
}

/// For each test, its column and its cell.
type Results<'a> = Vec<(usize, Cell<'a>)>;

/// Reads a line as a sample.
struct RowParser {
    job: Job,
    plan: Option<RowHeader>,
    /// The result of [`Job::places`], if there is no header.
    places: Option<Vec<usize>>,
    /// The fast parser for lines that match the header, or else the first sample.
    numbers: Option<NumberLine>,
    /// Without a header, the separator of a first sample that starts with a label.
    labelled_by: Option<Separator>,
}

impl RowParser {
    fn new(job: &Job, plan: Option<RowHeader>, held: &[Held], lines: &Lines) -> Result<Self> {
        let tests = job.tests.count;
        let (mut places, mut numbers, mut labelled_by) = (None, None, None);
        if let Some(plan) = &plan {
            let columns = plan.columns.clone();
            numbers = Some(NumberLine::new(
                plan.separator,
                columns,
                plan.width,
                job.rule,
            ));
        } else {
            job.check_nothing_kept()?;
            places = job.places()?;
            // With fewer tests, a line can often be read in more ways than one.
            if let (Some((_, text)), 4..) = (held.first(), tests) {
                let separator = lines.separator_of(text);
                labelled_by = cells_of(tests, text, separator).0.map(|_| separator);
                let skipped = usize::from(labelled_by.is_some());
                let column = |test| skipped + places.as_ref().map_or(test, |it| it[test]);
                let columns = (0..tests).map(column).collect();
                numbers = Some(NumberLine::new(
                    separator,
                    columns,
                    skipped + tests,
                    job.rule,
                ));
            }
        }
        let job = job.clone();
        Ok(Self {
            job,
            plan,
            places,
            numbers,
            labelled_by,
        })
    }

    /// Reads ahead to the first number that is neither 0 nor 1, and fails if the file has none.
    fn check_counts(&self, held: &[Held], lines: &mut Lines, account: &mut Account) -> Result<()> {
        let (mut numbers, mut largest) = (Numbers::default(), 0.0_f64);
        let mut shows_counts = |text: &[u8], lines: &Lines| {
            let mut note = |value: f64| {
                largest = largest.max(value);
                is_non_binary(value)
            };
            let quick = self
                .numbers
                .as_ref()
                .filter(|it| it.split(text, &mut numbers).is_some());
            if let Some(line) = quick {
                return line.values(&numbers).any(note);
            }
            let cells = self.cells(text, lines).1.unwrap_or_default();
            cells
                .iter()
                .any(|it| is_measurement(&it.1) || number(&it.1).is_some_and(&mut note))
        };
        if held.iter().any(|it| shows_counts(&it.1, lines)) {
            return Ok(());
        } else if lines.advance()? {
            lines.mark();
            let is_shown = loop {
                if !lines.is_comment() && shows_counts(unbracketed(lines.text()), lines) {
                    break true;
                } else if lines.since_mark() > LOOK_AHEAD_BYTES {
                    account.note(format!(
                        "the results up to {} are all 0 or 1, and are taken as counts",
                        lines.place()
                    ));
                    break true;
                } else if !lines.advance()? {
                    break false;
                }
            };
            lines.rewind();
            if is_shown {
                return Ok(());
            }
        }
        self.job.rule.check_counts([largest].into_iter())
    }

    /// Whether a string of `0`, `1` and `?` has the results in the matrix's order.
    fn takes_runs(&self) -> bool {
        self.plan.is_none() && self.places.is_none() && self.job.rule.is_binary()
    }

    /// The fast paths for a string of `0`, `1` and `?`, or plain numbers. Adds nothing on `None`.
    #[inline]
    fn push_quickly(&self, text: &[u8], number: u64, block: &mut Block) -> Option<()> {
        if self.takes_runs()
            && let Some((label, run)) = self.split_run(text)
            && block.push_plain(label.map_or(Label::Line(number), Label::Text), run)
        {
            return Some(());
        }
        let line = self.numbers.as_ref()?;
        let label = match (&self.plan, self.labelled_by) {
            (Some(plan), _) => plan.label.and_then(|at| plan.separator.split(text).nth(at)),
            (None, Some(separator)) => {
                let is_label = |it: &Cell| !it.ends_with(b":") && Value::of(it) == Value::Text;
                let is_full = separator.trim_end(text).len() == text.len();
                Some(
                    separator
                        .split(text)
                        .next()
                        .filter(|it| is_full && is_label(it))?,
                )
            }
            (None, None) => None,
        };
        if label.as_deref().is_some_and(is_total) {
            return None;
        }
        line.split(text, &mut block.numbers)?;
        let Block {
            outcomes,
            numbers,
            reads,
            ..
        } = block;
        let pack = |positive: &mut [u64], negative: &mut [u64]| {
            line.pack(numbers, positive, negative)
                && (!self.job.options.counts || line.push_reads(numbers, reads))
        };
        outcomes.push_with(pack).then_some(())?;
        self.keep(text, block);
        let is_plain = |it: &&[u8]| {
            matches!(it, [b'0'..=b'9' | b'A'..=b'z', ..])
                && it.len() < 256
                && it.iter().all(u8::is_ascii_graphic)
        };
        match label.as_deref().filter(is_plain).map(str::from_utf8) {
            Some(Ok(label)) => block.labels.push(Label::Text(label)),
            _ => match label.and_then(|it| name(&it).ok()) {
                Some(label) => block.labels.push(Label::Text(&label)),
                None => block.labels.push(Label::Line(number)),
            },
        }
        Some(())
    }

    /// Splits off a line's last bytes, one for each test, if at most a simple label is before them.
    #[inline]
    fn split_run<'a>(&self, text: &'a [u8]) -> Option<(Option<&'a str>, &'a [u8])> {
        let (start, run) = text.split_at(text.len().checked_sub(self.job.tests.count)?);
        let Some((&mark, label)) = start.split_last() else {
            return Some((None, run));
        };
        let is_label = mark == self.labelled_by?.byte()
            && (2..256).contains(&label.len())
            && label
                .iter()
                .all(|it| it.is_ascii_alphanumeric() || b"_-".contains(it))
            && Value::of(label) == Value::Text;
        is_label.then(|| (str::from_utf8(label).ok(), run))
    }

    /// Adds the line's cells of the kept columns.
    fn keep(&self, text: &[u8], block: &mut Block) {
        let Some(plan) = &self.plan else { return };
        for &column in &plan.kept {
            let cell = plan.separator.split(text).nth(column).unwrap_or_default();
            block.kept.push(&String::from_utf8_lossy(&cell));
        }
    }

    /// The general path. Adds the line's sample, or the reason why it is unreadable.
    fn push(&self, text: &[u8], number: u64, lines: &Lines, block: &mut Block) {
        let (line, rule) = (|| format!("{} {number}", lines.unit()), self.job.rule);
        let (label, cells) = self.cells(text, lines);
        let label = label.unwrap_or_else(|| number.to_string());
        self.keep(text, block);
        let cells = match cells {
            Ok(_) if is_total(label.as_bytes()) => {
                let error = fault!(line() => "expected a sample, found a total"; "delete it, or rename it if it is a sample");
                return block.push(&label, Err(error));
            }
            Ok(cells) => cells,
            Err(error) => return block.push(&label, Err(error.at(line()))),
        };
        let place = &|test: usize| lines.place_of(number, cells[test].0);
        let texts = Vec::from_iter(cells.iter().map(|cell| &*cell.1));
        let errors = block.errors.len();
        if self.job.options.counts {
            block.push_reads(&label, rule.counts(&texts, place));
        } else {
            let results = rule.cells(&texts, place, &mut Account::default());
            block.push(&label, results.map(Outcomes::from_iter));
        }
        // An error about the whole sample has no location yet, so add the line.
        let error = block.errors.split_off(errors).pop();
        block
            .errors
            .extend(error.map(|(row, error)| (row, error.at(line()))));
    }

    /// A line's label and its results.
    fn cells<'a>(&self, text: &'a [u8], lines: &Lines) -> (Option<String>, Result<Results<'a>>) {
        let (job, tests) = (&self.job, self.job.tests.count);
        if let Some(plan) = &self.plan {
            let cells = Vec::from_iter(plan.separator.cells(text).take(plan.width + 1));
            let cell = |at: usize| cells.get(at).cloned().unwrap_or_default();
            let label = plan.label.and_then(|at| name(&cell(at)).ok());
            let (found, width) = (plan.separator.split(text).count(), plan.width);
            let is_short = plan.columns.iter().any(|&at| at >= found);
            // A sheet has no cells after its last value.
            if cells.len() > width || is_short && lines.unit() == "line" {
                let error = fault!("expected {width} cells as in the header, found {found}"; "write ? for a missing result");
                return (label, Err(error));
            }
            return (
                label,
                Ok(plan.columns.iter().map(|&at| (at, cell(at))).collect()),
            );
        }
        let separator = lines.separator_of(text);
        let (label, mut cells) = cells_of(tests, text, separator);
        let skipped = usize::from(label.is_some());
        let label = label.and_then(|it| name(it.strip_suffix(b":").unwrap_or(&it)).ok());
        let is_run =
            |it: &[u8]| strays(it) == 0 || tests > 1 && job.rule.is_binary() && it.is_ascii();
        if let [run] = &cells[..]
            && is_run(run)
        {
            cells = run.iter().map(|&result| vec![result].into()).collect();
        }
        if cells.len() != tests {
            let filled = separator.cells(text).count() - skipped;
            return (label, Err(job.wrong_count(filled.max(cells.len()))));
        }
        let places = (0..tests).map(|test| self.places.as_ref().map_or(test, |it| it[test]));
        (
            label,
            Ok(places.map(|at| (at + skipped, cells[at].clone())).collect()),
        )
    }
}
