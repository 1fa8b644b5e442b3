//! The rule for a line for each sample, which is streamed.

use super::job::{Findings, Found, Job};
use super::key::{self, Evidence};
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

/// A line that was held back, with its number.
pub type Held = (u64, Vec<u8>);

/// A line without the brackets of a Python or MATLAB list.
pub fn unbracketed(line: &[u8]) -> &[u8] {
    match line.trim_ascii() {
        [b'[', inside @ .., b']'] | [b'[', inside @ .., b']', b';'] => inside,
        _ => line,
    }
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
    let others = pairs.iter().fold(0, |all, it| all | it[1] ^ separator);
    let is_even = pairs.len() + 1 == tests && b"\n,; \t".contains(&separator) && others == 0;
    let results = is_even.then(|| Vec::from_iter(pairs.iter().map(|it| it[0]).chain([last])));
    Outcomes::from_plain(&results?)
}

/// How many bytes of a text are not `0`, `1` or `?`.
pub fn strays(text: &[u8]) -> usize {
    text.iter().filter(|byte| !b"01?".contains(byte)).count()
}

/// Whether a line is meant as a sample, though it may be damaged.
pub fn looks_like_results(text: &[u8], separator: Separator) -> bool {
    let cells = Vec::from_iter(separator.split(text).take(64).filter(|it| !it.is_empty()));
    matches!(&cells[..], [only] if only.len() > 1 && 2 * strays(only) <= only.len())
        || 2 * cells.iter().filter(|cell| is_result(cell)).count() > cells.len()
}

/// A line's label and its results. Past one too many, the results are not collected.
fn cells_of(tests: usize, text: &[u8], separator: Separator) -> (Option<Cell<'_>>, Vec<Cell<'_>>) {
    let filled = separator.cells(text).count();
    let mut cells = separator.split(text).peekable();
    let label = cells.next_if(|first| {
        let is_letter = first.len() == 1 && filled == tests + 1 && first[0].is_ascii_alphabetic();
        let is_spare = filled != tests || tests == 2 && first.len() > 1;
        is_letter || Value::of(first) == Value::Text && filled > 1 && is_spare
    });
    let filled = filled - usize::from(label.is_some());
    // Empty cells at the end are missing results as far as there are tests for them.
    let mut cells = Vec::from_iter(cells.take(filled.max(tests).min(tests + 1)));
    if filled == 1 && cells[0].len() == tests {
        cells.truncate(1);
    }
    (label, cells)
}

/// If a line has a result for each test: its label, if it has one.
pub fn split_row(job: &Job, text: &[u8], separator: Separator) -> Option<Option<Vec<u8>>> {
    let (tests, (label, cells)) = (job.tests.count, cells_of(job.tests.count, text, separator));
    let is_junk = |cell: &&Cell| Value::of(cell) == Value::Text;
    let junk = cells.iter().filter(is_junk).count();
    let results = cells.iter().filter(|cell| is_result(cell)).count();
    let is_run = matches!(&cells[..], [it] if it.len() == tests && 2 * strays(it) <= tests);
    let is_whole = cells.len() == tests && 4 * junk < tests && results > junk;
    (is_run && tests > 1 && job.rule.is_binary() || is_whole).then(|| label.map(Vec::from))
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
    pub fn of(job: &Job, row: &Row, by: Separator, account: &mut Account) -> Result<Option<Self>> {
        let (count, corner) = (job.tests.count, usize::from(!is_result(row.cell(0))));
        if count < 2 || 2 * row.width() <= count.max(2) {
            return Ok(None);
        }
        let mut labels = Vec::from_iter(row.cells());
        let named = key::by_name(job, &labels).filter(|it| it.0 == Evidence::Names);
        if row.width() > count && corner == 1 && named.is_none() && numbered(labels[0]).is_none() {
            labels[0] = b"";
        }
        let is_header = row.width() >= count
            && 2 * row.filled().filter(|it| is_result(it)).count() < row.filled().count();
        let (evidence, found) = match named.or_else(|| key::by_number(job, &labels, Topic::Unknown))
        {
            Some((evidence, found)) if found.is_ok() || is_header => (evidence, found),
            _ => return Ok(None),
        };
        let (tests, how) = found?;
        let repeat = first_repeat(tests.iter().enumerate().map(|(at, it)| it.ok_or(at)));
        let mut columns = vec![None; count];
        (tests.iter().enumerate())
            .for_each(|(at, it)| it.iter().for_each(|&it| columns[it] = Some(at)));
        let lacking = columns.iter().position(Option::is_none);
        // Labels that are numbers must all be there, or results could pass for them.
        if columns.iter().flatten().any(|&at| is_result(labels[at])) {
            let is_long =
                count > 3 - usize::from(evidence == Evidence::Names) || row.cell(0).is_empty();
            if lacking.or(repeat).is_some() || !is_long {
                return Ok(None);
            }
        } else if let Some(test) = lacking {
            refuse!("expected a column for each test, found none for {}", job.tests.describe(test);
                "check the names in the header; a column may be empty");
        } else if let Some(at) = repeat {
            refuse!("a second column is named {}", quoted(labels[at]); "for replicates, write a row for each result");
        }
        let mut others = (0..row.width()).filter(|&at| tests[at].is_none());
        let label = others.next();
        let header = format!("line {}, which gives the tests {how}", row.number);
        account.fact("header", header);
        if evidence != Evidence::Names {
            account.note(format!("the header gives the tests {how}"));
        }
        account.ignore("the other columns", others.map(|at| row.title(at)));
        Ok(Some(Self {
            separator: by,
            columns: columns.into_iter().flatten().collect(),
            label,
            width: row.width(),
        }))
    }
}

/// Hands `read` the `held` lines and then the rest. An error in the text itself is the last sample.
pub fn stream(
    held: Vec<Held>,
    mut lines: Lines,
    read: impl Fn(&Lines, &[u8], &dyn Fn() -> String) -> Found + Send + 'static,
) -> Findings {
    let (mut held, mut failed) = (held.into_iter(), false);
    Box::new(std::iter::from_fn(move || {
        let line = Some(held.next()).filter(|_| !failed)?;
        let more = if line.is_some() {
            Ok(true)
        } else {
            lines.advance_to_content()
        };
        let number = line.as_ref().map_or(lines.number, |line| line.0);
        let place = || format!("{} {number}", lines.unit());
        failed = more.is_err();
        let (label, outcomes) = match (more, &line) {
            (Ok(false), _) => return None,
            (Ok(true), Some((_, text))) => read(&lines, text, &place),
            (Ok(true), None) => read(&lines, unbracketed(lines.text()), &place),
            (Err(error), _) => (None, Err(error)),
        };
        let label = label.unwrap_or_else(|| number.to_string());
        Some((Some(label), outcomes.map_err(|error| error.at(place()))))
    }))
}

pub fn read(job: Job, held: Vec<Held>, lines: Lines, plan: Option<Plan>) -> Findings {
    stream(held, lines, move |lines, text, line| {
        let tests = job.tests.count;
        let judge = |cells: &[&[u8]], column: &dyn Fn(usize) -> usize| {
            let place = &|at| format!("{}, column {}", line(), column(at) + 1);
            let results = job.rule.cells(cells, place, &mut Account::default())?;
            Ok(Outcomes::from_iter(results))
        };
        if let Some(plan) = &plan {
            let row = Row::new(0, text, plan.separator, plan.width + 1);
            let label = plan.label.and_then(|at| name(row.cell(at)).ok());
            let (found, width) = (plan.separator.split(text).count(), plan.width);
            let is_short = plan.columns.iter().any(|&at| at >= found);
            // A sheet has no cells after its last value.
            if row.width() > width || is_short && lines.unit() == "line" {
                let error = fault!("expected {width} cells as in the header, found {found}"; "write ? for a missing result");
                return (label, Err(error));
            }
            let cells = Vec::from_iter(plan.columns.iter().map(|&at| row.cell(at)));
            return (label, judge(&cells, &|at| plan.columns[at]));
        } else if let Some(outcomes) = job.rule.is_binary().then(|| plain(text, tests)).flatten() {
            return (None, job.in_order(outcomes));
        }
        let separator = lines.separator_of(text);
        let (label, cells) = cells_of(tests, text, separator);
        let skipped = usize::from(label.is_some());
        let is_run =
            |it: &[u8]| strays(it) == 0 || tests > 1 && job.rule.is_binary() && it.is_ascii();
        let cells = match &cells[..] {
            [run] if is_run(run) => run.chunks(1).collect(),
            _ => Vec::from_iter(cells.iter().map(|cell| &**cell)),
        };
        let filled = || separator.cells(text).count() - skipped;
        let outcomes = match cells.len() == tests {
            true => judge(&cells, &|at| at + skipped).and_then(|it| job.in_order(it)),
            false => Err(job.wrong_count(filled().max(cells.len()))),
        };
        let label = label.and_then(|it| name(it.strip_suffix(b":").unwrap_or(&it)).ok());
        (label, outcomes)
    })
}
