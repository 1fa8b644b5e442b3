//! From the lines of a table to samples: one target, a sample for each run, one result a test.

use std::collections::{HashMap, HashSet};

use super::job::{Found, Job};
use super::rule::Threshold;
use super::table::{Line, TITLE, Table};
use crate::error::Result;
use crate::formats::account::Account;
use crate::formats::choice::{option, undecided};
use crate::formats::options::Replicates;
use crate::formats::text::headings::{Topic, mentions, names_target};
use crate::formats::text::names::first_repeat;
use crate::formats::text::values::{Value, bit, is_one_of};
use crate::formats::text::{quoted, some_of};
use crate::outcomes::Outcomes;

/// A line, and its test.
type Entry<'a> = (usize, &'a Line);

/// The entries by what they have in `columns`, in order of first mention.
fn groups<'a>(entries: &[Entry<'a>], columns: &[usize]) -> Vec<(String, Vec<Entry<'a>>)> {
    let (mut places, mut groups) = (HashMap::new(), Vec::new());
    for &entry in entries {
        let label = Vec::from_iter(columns.iter().map(|&at| entry.1.cell(at))).join(&b' ');
        let at = *places.entry(label).or_insert_with_key(|label| {
            groups.push((String::from_utf8_lossy(label).into(), Vec::new()));
            groups.len() - 1
        });
        groups[at].1.push(entry);
    }
    groups
}

fn tests(entries: &[Entry]) -> usize {
    HashSet::<_>::from_iter(entries.iter().map(|it| it.0)).len()
}

/// Whether some test stands with two values of a column. With `is_even`, each must have most tests.
fn divides(entries: &[Entry], column: usize, is_even: bool) -> bool {
    let sizes = Vec::from_iter(groups(entries, &[column]).iter().map(|it| tests(&it.1)));
    let all = tests(entries);
    sizes.iter().sum::<usize>() > all && (!is_even || sizes.iter().all(|size| 2 * size > all))
}

/// Keeps the lines or the columns of one target. Gives the column that told them apart.
fn keep_target(
    job: &Job,
    table: &Table,
    entries: &mut Vec<Entry>,
    results: &mut Vec<usize>,
    account: &mut Account,
) -> Result<Option<usize>> {
    let mut columns = table.columns(|it| it.topic == Topic::Target && !it.is_numbered);
    columns.retain(|at| !results.contains(at));
    let headings = Vec::from_iter(results.iter().map(|&at| table.header.title(at)));
    let values = |at| Vec::from_iter(groups(entries, &[at]).into_iter().map(|it| it.0));
    let has_dye = |all: &[String]| all.iter().any(|it| names_target(it.as_bytes()));
    let Some(wanted) = &job.options.target else {
        let is_divided =
            |&&at: &&usize| (at != TITLE || has_dye(&values(at))) && divides(entries, at, false);
        let (all, why) = match columns.iter().chain([&TITLE]).find(is_divided) {
            Some(&TITLE) => (values(TITLE), "the titles name several targets".into()),
            Some(&at) => (
                values(at),
                format!(
                    "the column {} has several for a test",
                    quoted(table.header.cell(at))
                ),
            ),
            None if has_dye(&headings)
                && headings.len() > 1
                && job.options.result_columns.is_empty()
                && !table.headings[results[0]].of_replicate =>
            {
                (headings, "each has a column".into())
            }
            None => return Ok(None),
        };
        let offer = |it: &String| {
            [
                format!("results for {}", quoted(it)),
                option("--target", it),
            ]
        };
        return Err(undecided(all.iter().map(offer), &why));
    };
    let is_it = |cell: &[u8]| cell.eq_ignore_ascii_case(wanted.as_bytes());
    let has = |at, is: &dyn Fn(&[u8]) -> bool| entries.iter().any(|it| is(it.1.cell(at)));
    let loosely = |cell: &[u8]| mentions(cell, wanted);
    let all = some_of(columns.iter().flat_map(|&at| values(at)).chain(headings));
    account.fact("target", wanted);
    for is in [&is_it as &dyn Fn(&[u8]) -> bool, &loosely] {
        if results.iter().any(|&at| is(table.header.cell(at))) {
            results.retain(|&at| is(table.header.cell(at)));
            return Ok(None);
        } else if let Some(&at) = columns.iter().chain([&TITLE]).find(|&&at| has(at, is)) {
            let (kept, others) = groups(entries, &[at])
                .into_iter()
                .partition::<Vec<_>, _>(|it| is(it.0.as_bytes()));
            if kept.len() == 1 || at == TITLE {
                account.ignore("the other targets", others.iter().map(|it| &it.0));
                entries.retain(|it| is(it.1.cell(at)));
                return Ok(Some(at));
            }
        }
    }
    refuse!(argument: "expected the target \"{wanted}\", found {all}"; "correct --target")
}

pub fn samples(
    job: &Job,
    table: &Table,
    mut entries: Vec<Entry>,
    mut results: Vec<usize>,
    mut used: Vec<usize>,
    account: &mut Account,
) -> Result<Vec<Found>> {
    let (options, header) = (&job.options, &table.header);
    used.extend(keep_target(
        job,
        table,
        &mut entries,
        &mut results,
        account,
    )?);
    let mut runs = [
        table.columns(|it| it.of_run && !it.of_replicate),
        vec![TITLE],
    ]
    .concat();
    let is_repeated = tests(&entries) < entries.len();
    runs.retain(|at| {
        is_repeated && !results.contains(at) && !used.contains(at) && divides(&entries, *at, true)
    });
    if let Some(wanted) = &options.run_column {
        runs = vec![table.column(wanted, "--run-column")?];
    } else if options.replicates.is_some() {
        runs.retain(|&at| at != TITLE && table.headings[at].topic != Topic::Plate);
    }
    let [omit, include, status] = [Topic::Omit, Topic::Include, Topic::Status].map(|topic| {
        let columns =
            table.columns(|it| it.topic == topic && (it.is_exact || topic != Topic::Include));
        Vec::from_iter(columns.into_iter().filter(|at| !results.contains(at)))
    });
    let says = |line: &Line, columns: &[usize], value: bool| {
        let is = |cell| {
            bit(cell) == Some(value)
                || is_one_of(
                    cell,
                    [&["n", "unchecked"][..], &["x", "y", "checked"]][usize::from(value)],
                )
        };
        columns.iter().any(|&at| is(line.cell(at)))
    };
    let omitted = entries.extract_if(.., |it| {
        says(it.1, &omit, true) || says(it.1, &include, false)
    });
    account.skip(
        table.unit,
        omitted.map(|it| it.1.row.number),
        "which the file marks as omitted",
    );
    // Columns that differ in no more than a word for a replicate, or not at all, are one sample.
    let is_unnamed = |&at: &usize| {
        table.headings[at].is_result()
            && table.headings[at].is_exact
            && !table.headings[at].is_numbered
    };
    let are_replicates = results.iter().all(|&at| table.headings[at].of_replicate);
    let is_one = options.replicates.is_some()
        || options.result_columns.is_empty() && (are_replicates || results.iter().all(is_unnamed));
    let sets = Vec::from_iter(results.chunks(if is_one { results.len() } else { 1 }));
    let wells = table.columns(|it| it.topic == Topic::Well || it.topic == Topic::Replicate);
    let is_apart = |entries: &[Entry]| {
        let places = entries
            .iter()
            .map(|it| (it.0, Vec::from_iter(wells.iter().map(|&at| it.1.cell(at)))));
        first_repeat(places).is_none()
            || table.headings.len() == 2
                && entries.chunk_by(|a, b| a.0 == b.0).count() == tests(entries)
    };
    let (groups, mut found) = (groups(&entries, &runs), Vec::new());
    for (run, entries) in &groups {
        let is_told =
            (results.len() == sets.len() || are_replicates) && (!is_repeated || is_apart(entries));
        let rule = options.replicates.or(is_told.then_some(Replicates::Agree));
        for &set in &sets {
            let labels = [
                (groups.len() > 1).then(|| run.clone()),
                (sets.len() > 1).then(|| header.title(set[0])),
            ];
            let label = Some(Vec::from_iter(labels.into_iter().flatten()).join(" "))
                .filter(|it| !it.is_empty());
            found.push((
                label,
                sample(job, table, entries, [set, &status], rule, account),
            ));
        }
    }
    account.fact(
        "results",
        format!(
            "column {}",
            some_of(results.iter().map(|&at| header.title(at)))
        ),
    );
    used.extend([results, runs, omit, include, status].concat());
    let used = HashSet::<_>::from_iter(used);
    let others = (0..table.headings.len())
        .filter(|&at| !used.contains(&at) && entries.iter().any(|it| !it.1.cell(at).is_empty()));
    account.ignore("the other columns", others.map(|at| header.title(at)));
    Ok(found)
}

/// One sample. Without a rule for `replicates`, the results of a test must not differ.
fn sample(
    job: &Job,
    table: &Table,
    entries: &[Entry],
    [columns, status]: [&[usize]; 2],
    replicates: Option<Replicates>,
    account: &mut Account,
) -> Result<Outcomes> {
    let (mut rule, topic) = (job.rule, table.headings[columns[0]].topic);
    // Bio-Rad's CFX, Roche's LightCycler and Qiagen's Rotor-Gene.
    let is_export = || {
        table
            .header
            .cells()
            .any(|it| is_one_of(it, &["fluor", "content", "color", "colour", "pos"]))
    };
    rule.omits_negatives = topic == Topic::Cycle && !rule.is_binary() && is_export();
    rule.are_counts = topic == Topic::Amount;
    let source = |at: usize| (entries[at / columns.len()], columns[at % columns.len()]);
    let place = |at| table.place(source(at).0.1, source(at).1);
    // Beside a blank cycle number, a call may say that there was no signal.
    let calls = table.columns(|it| topic == Topic::Cycle && it.topic == Topic::Call);
    let cell = |at| {
        let ((_, line), column) = source(at);
        let mut calls = calls.iter().chain(status).map(|&at| line.cell(at));
        let is_blank = || Value::of(line.cell(column)) == Value::Blank;
        calls
            .find(|it| Value::of(it) == Value::Word(false) && is_blank())
            .unwrap_or(line.cell(column))
    };
    let cells = Vec::from_iter((0..entries.len() * columns.len()).map(cell));
    if topic == Topic::Cycle && matches!(rule.threshold, Threshold::Above(_)) {
        refuse!(place(0) => "these are cycle numbers, of which the low ones are positive"; "use --positive-below");
    } else if !rule.omits_negatives
        && job.options.blank.is_none()
        && cells.iter().all(|it| it.is_empty())
    {
        let error = job
            .wrong_count("only empty cells")
            .at(format!("column {}", columns[0] + 1));
        return Err(error.mend("fill it in, or choose another with --result-column"));
    }
    let (mut votes, mut doubted) = (vec![[0_u32; 2]; job.tests.count], Vec::new());
    for (at, result) in rule.cells(&cells, place, account)?.into_iter().enumerate() {
        let ((test, line), Some(result)) = (source(at).0, result) else {
            continue;
        };
        let doubts = |cell: &[u8]| match Value::of(cell) {
            Value::Word(false) => result && cell.len() > 2,
            value => value == Value::Missing || cell.starts_with(b"?"),
        };
        if status.iter().any(|&at| doubts(line.cell(at))) {
            doubted.push(line.row.number);
        } else if replicates.is_none() && votes[test][usize::from(!result)] > 0 {
            refuse!(place(at) => "the test {} has the opposite result already", job.tests.describe(test);
                "for replicates add --replicates agree, any, all or majority; else choose with --run-column or --result-column");
        } else {
            votes[test][usize::from(result)] += 1;
        }
    }
    account.skip(
        table.unit,
        doubted,
        "whose status casts doubt on the result",
    );
    let replicates = replicates.unwrap_or(Replicates::Agree);
    let split = (0..votes.len()).filter(|&test| !votes[test].contains(&0));
    let what = format!(
        "replicates disagree, and count as {} (--replicates chooses)",
        replicates.verdict()
    );
    account.list(
        &what,
        split.map(|test| job.tests.describe(test).replace('"', "")),
    );
    Ok(votes
        .into_iter()
        .map(|votes| replicates.of(votes))
        .collect())
}

impl Replicates {
    fn of(self, [negative, positive]: [u32; 2]) -> Option<bool> {
        match self {
            Self::Agree | Self::Any | Self::All if negative.min(positive) > 0 => {
                (self != Self::Agree).then_some(self == Self::Any)
            }
            _ => (positive != negative).then_some(positive > negative),
        }
    }

    fn verdict(self) -> &'static str {
        ["missing", "positive", "negative", "most of them say"][self as usize]
    }
}
