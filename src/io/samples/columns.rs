//! Outcomes with a line for each test: finding the table and the columns that contain the results.

use std::collections::HashSet;

use super::gather::Results;
use super::job::{Findings, Found, Job};
use super::key::{self, Evidence, Key, Matches};
use super::rule::Threshold;
use super::table::{Line, Table};
use crate::io::prelude::*;

/// The evidence that a column contains results, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    None,
    /// It is the only column, or it is a status column that contains numbers.
    Alone,
    Cells,
    /// The heading is one for results, but not of the kind that the threshold needs.
    Heading,
    Measured,
    Mean,
    Fitting,
    Exact,
}

pub struct ResultTable {
    pub table: Table,
    pub key: Result<Option<Key>>,
    pub rank: Rank,
    columns: Result<Vec<usize>>,
}

fn rank(job: &Job, table: &Table, at: usize) -> Rank {
    let (heading, lines) = (table.headings[at], || table.lines.iter().take(400));
    let cells = || lines().map(|it| it.cell(at)).filter(|it| !it.is_empty());
    let holds_results = 2 * cells().filter(|it| is_result(it)).count() > cells().count();
    let is_measured = cells().any(is_measurement);
    let fits = match job.rule.threshold {
        Threshold::None => heading.topic == Topic::Call && holds_results && !is_measured,
        Threshold::Below(_) => heading.topic == Topic::Cycle,
        Threshold::Above(_) => heading.topic == Topic::Amount,
    };
    let is_open = heading.topic <= Topic::Replicate && !heading.is_exact
        || heading.topic <= Topic::Plate && heading.is_numbered;
    let is_of_kind = holds_results && is_measured != job.rule.is_binary();
    let is_index = table.lines.len() > 2 && counts_from(cells()).is_some();
    let title = table.header.cell(at);
    let is_wanted = (job.options.target.as_ref()).is_some_and(|it| mentions(title, it));
    match heading.topic {
        _ if is_wanted && holds_results && heading.topic == Topic::Unknown => Rank::Fitting,
        _ if !is_wanted && heading.is_result() && names_control_target(title) => Rank::Cells,
        _ if fits && heading.is_mean => Rank::Mean,
        _ if fits && heading.is_plain() => Rank::Exact,
        _ if fits => Rank::Fitting,
        Topic::Amount if matches!(job.rule.threshold, Threshold::Below(_)) => Rank::Cells,
        _ if heading.is_result() && is_of_kind => Rank::Measured,
        _ if heading.is_result() => Rank::Heading,
        _ if !holds_results || is_index => Rank::None,
        Topic::Status if cells().any(|it| matches!(Value::of(it), Value::Word(_))) => Rank::Heading,
        Topic::Status => Rank::Alone,
        topic if topic == Topic::Unknown || is_open => Rank::Cells,
        _ => Rank::None,
    }
}

impl ResultTable {
    fn of(job: &Job, table: Table) -> Self {
        let key = key::find(job, &table);
        let used = key.iter().flatten().flat_map(|key| &key.columns);
        let is_filled = |at| table.lines.iter().any(|line| !line.cell(at).is_empty());
        let is_free = |at: &usize| {
            !used.clone().any(|it| it == at) && (is_filled(*at) || table.headings[*at].is_result())
        };
        let mut columns = Vec::from_iter((0..table.headings.len()).filter(is_free));
        // Skip a column headed `negative`: a 1 in it does not mean positive.
        columns.retain(|&at| Value::of(table.header.cell(at)) != Value::Word(false));
        let ranks = columns.iter().map(|&at| rank(job, &table, at));
        let mut best = ranks.max().unwrap_or(Rank::None);
        match (best, columns.len()) {
            (Rank::None, 1) => best = Rank::Alone,
            _ => columns.retain(|&at| best > Rank::None && rank(job, &table, at) == best),
        }
        if columns.iter().any(|&at| !table.headings[at].is_mean) {
            columns.retain(|&at| !table.headings[at].is_mean);
        }
        // If a blank means no signal, an empty column among the samples is a negative sample.
        if best == Rank::Cells && job.options.blank == Some(Blank::Negative) {
            let is_negative = |&at: &usize| !is_filled(at) && table.is_like(at, &columns);
            columns.extend(Vec::from_iter(
                (0..table.headings.len()).filter(is_negative),
            ));
            columns.sort_unstable();
            columns.dedup();
        }
        let mut columns = Ok(columns);
        if let wanted @ [_, ..] = &job.options.result_columns[..] {
            columns = (wanted.iter().map(|it| table.column(it, "`result_column`"))).collect();
            best = [Rank::None, Rank::Exact][usize::from(columns.is_ok())];
        }
        Self {
            table,
            key,
            rank: best,
            columns,
        }
    }

    /// Chooses the table that is most likely to contain the results.
    pub fn best(job: &Job, tables: Vec<Table>) -> Result<Option<Self>> {
        let offer = |table| {
            let plan = Self::of(job, table);
            let (table, column) = (&plan.table, plan.columns.iter().flatten().next());
            let key = plan.key.as_ref();
            let key = key.map_or(Some(Evidence::Names), |it| Some(it.as_ref()?.evidence));
            let is_long = table.lines.len() >= job.tests.count;
            let is_named = key >= Some(Evidence::FewNames);
            let strength = (is_named || is_long, plan.rank, key, is_long);
            let what = format!("the table at {} {}", table.unit, table.lines[0].row.number);
            let title = table.header.title(column.copied().unwrap_or(0));
            candidate(strength, what, option("`result_column`", title), plan)
        };
        choose(tables.into_iter().map(offer), |a, _| a.rank <= Rank::Alone)
    }

    /// Returns the numbers of the table's lines, except for much wider lines that only follow it.
    pub fn used_lines(&self) -> HashSet<u64> {
        let (table, key) = (&self.table, self.key.iter().flatten().next());
        let tests = key.and_then(|it| it.matches.as_ref().ok()).map(|it| &it.0);
        let lines = || {
            table
                .lines
                .iter()
                .enumerate()
                .map(|(at, line)| (&line.row, tests.is_none_or(|it| it[at].is_some())))
        };
        let widest = lines()
            .filter(|it| it.1)
            .map(|it| it.0.width())
            .fold(table.header.width(), usize::max);
        lines()
            .filter(|it| it.0.width() <= widest + 1)
            .map(|it| it.0.number)
            .chain([table.header.number])
            .collect()
    }

    pub fn read(self, job: &Job, account: &mut Account) -> Result<Findings> {
        let (table, key, columns) = (&self.table, self.key?, self.columns?);
        let (unit, width) = (table.unit, table.header.width());
        let is_placed = key.is_none();
        let (used, (tests, how)) = match key {
            Some(key) => {
                check_unmatched(job, table, &key, &columns, account)?;
                let place = format!("column {}", key.columns[0] + 1);
                let (tests, how) = key.matches.map_err(|error| error.at(&place))?;
                if key.evidence < Evidence::Names && key.evidence != Evidence::FewNames {
                    account.note(format!("{place} gives the tests {how}"));
                }
                (key.columns, (tests, format!("{place}, {how}")))
            }
            None => (Vec::new(), by_position(job, table)?),
        };
        let lines = tests.iter().zip(&table.lines);
        let entries = Vec::from_iter(lines.filter_map(|(test, line)| Some(((*test)?, line))));
        let most = width + usize::from(used.contains(&width));
        let is_overlong = |line: &Line| width > 1 && line.row.width() > most;
        if let Some((_, line)) = entries.iter().find(|it| is_overlong(it.1)) {
            refuse!(format!("{unit} {}", line.row.number) =>
                "expected {} as in the header, found {}", counted(width, "cell"), line.row.width();
                "name every column; with decimal commas, separate the cells by semicolons");
        } else if columns.is_empty() {
            refuse!("expected a result beside each test, found no column of results";
                "choose it with `result_column`; if the file lists the positive tests, add `positive_list`");
        }
        if table.header.number > 0 {
            account.fact("header", format!("{unit} {}", table.header.number));
        }
        let orientation = ["a line for each test", "a plate"][usize::from(table.is_plate)];
        account.fact("orientation", orientation);
        account.fact("tests", how);
        let results = Results {
            job,
            table,
            entries,
            columns,
        };
        let mut found = results.samples(used, account)?;
        if is_placed {
            let order =
                |(label, outcomes): Found| (label, outcomes.and_then(|it| job.in_order(it)));
            found = found.into_iter().map(order).collect();
        }
        job.findings(found)
    }
}

/// Checks and reports the lines that match no test, and the tests that have no line.
fn check_unmatched(
    job: &Job,
    table: &Table,
    key: &Key,
    results: &[usize],
    account: &mut Account,
) -> Result<()> {
    let Ok((tests, _)) = &key.matches else {
        return Ok(());
    };
    let column = key.columns[0];
    let mut is_seen = vec![false; job.tests.count];
    tests.iter().flatten().for_each(|&it| is_seen[it] = true);
    let lacking = Vec::from_iter((0..job.tests.count).filter(|&test| !is_seen[test]));
    let unmatched = table.lines.iter().zip(tests).filter(|it| it.1.is_none());
    let unmatched = unmatched.map(|(line, _)| line);
    let last_test = table
        .lines
        .iter()
        .zip(tests)
        .rfind(|it| it.1.is_some())
        .map(|it| it.0.row.number);
    let names_have_digits = job.tests.names.iter().all(|it| has_digit(it.as_bytes()));
    // If a test has no row and a row matches no test, the cause is most likely a typing error.
    let is_typo = |line: &&Line| {
        let marks_control = |cell| is_control(cell) && !is_result(cell);
        let is_spare = is_control(line.cell(column)) || line.row.cells().any(marks_control);
        // A footer such as `Threshold,0.2` comes last, and lacks the digit that the names have.
        let is_footer = Some(line.row.number) > last_test
            && !has_digit(line.cell(column))
            && !line.cell(column).is_empty()
            && names_have_digits;
        results.iter().any(|&at| is_result(line.cell(at))) && !is_spare && !is_footer
    };
    // A picklist leaves positions unused, and those need no result.
    let has_gaps = job.tests.are_positions() && unmatched.clone().next().is_none();
    if 2 * lacking.len() > job.tests.count && job.cells.is_none() && !has_gaps {
        refuse!("found only {} of the {}, and none of {}", job.tests.count - lacking.len(), counted(job.tests.count, "test"), some_of(lacking.iter().map(|&it| job.tests.label(it)));
     "check that the file belongs to this matrix, and give a test that was not run a row with the result ?; if the file lists only the positive tests, keep their names and add `positive_list`");
    }
    if let (Some(&test), Some(line)) = (lacking.first(), unmatched.clone().find(is_typo)) {
        refuse!(table.place(line, column) => "expected the name of a test, found {}, and the test {} has no row",
            quoted(line.cell(column)), job.tests.describe(test);
            "correct the name if it is that test's, and else add a row for the test with the result ?");
    }
    let count = counted(lacking.len(), "test");
    let names = lacking.iter().map(|&test| &job.tests.names[test]);
    account.list(&format!("no row for {count}, taken as missing"), names);
    let count = counted(unmatched.clone().count(), "row");
    let labels = unmatched.map(|line| line.cell(column));
    account.ignore(&format!("{count} for no test of the matrix"), labels);
    Ok(())
}

/// Matches lines that do not name their tests by position. Each title starts a new sample.
fn by_position(job: &Job, table: &Table) -> Result<Matches> {
    let unit = table.unit;
    let miscount = |lines: &[Line]| -> Error {
        let (first, last) = (&lines[0].row, &lines[lines.len() - 1].row);
        let error = match (lines.len(), last.width()) {
            _ if !first.cells().any(is_result) => job.wrong_count(quoted(first.cell(0))),
            (count, 1) if count == job.tests.count + 1 && first.cell(0) == b"0" => (job.wrong_count(count))
                .with_fix("check that the file belongs to this matrix; if the first 0 is the heading that pandas writes, delete it"),
            (1, count) | (count, 1) => job.wrong_count(count),
            (count, width) => job.wrong_count(format!("{} of {}", counted(count, unit), counted(width, "cell"))),
        };
        error.at(match lines.len() {
            1 => format!("{unit} {}", first.number),
            _ => format!("{unit}s {} to {}", first.number, last.number),
        })
    };
    let mut runs = (table.lines).chunk_by(|a, b| std::rc::Rc::ptr_eq(&a.title, &b.title));
    if let Some(run) = runs.find(|run| run.len() != job.tests.count) {
        return Err(miscount(run));
    }
    let tests = (0..table.lines.len()).map(|at| Some(at % job.tests.count));
    Ok((tests.collect(), "in order".into()))
}
