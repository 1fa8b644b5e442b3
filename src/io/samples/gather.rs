//! Grouping a table's lines into samples: one target, one sample per run, one result per test.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::doubts::Doubts;
use super::job::{Found, Job};
use super::rule::{Rule, Threshold, is_non_binary};
use super::table::{Line, TITLE, Table};
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

/// A test and its line.
type Entry<'a> = (usize, &'a Line);

/// Groups the entries by their cells in `columns`, in order of first appearance.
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

/// Returns whether some test appears with two values of a column. With `is_even`, each value must
/// also appear with most of the tests.
fn divides(entries: &[Entry], column: usize, is_even: bool) -> bool {
    let sizes = Vec::from_iter(groups(entries, &[column]).iter().map(|it| tests(&it.1)));
    let all = tests(entries);
    sizes.iter().sum::<usize>() > all && (!is_even || sizes.iter().all(|size| 2 * size > all))
}

fn differ_in_quantity(titles: &[String]) -> bool {
    let first = titles.first().map(|it| quantity(it.as_bytes()));
    titles
        .iter()
        .take(400)
        .any(|it| Some(quantity(it.as_bytes())) != first)
}

/// The results in a table.
pub struct Results<'a> {
    pub job: &'a Job,
    pub table: &'a Table,
    pub entries: Vec<Entry<'a>>,
    pub columns: Vec<usize>,
}

impl<'a> Results<'a> {
    /// Returns the columns whose headings satisfy `is`, except for the result columns.
    fn beside(&self, is: impl Fn(Heading) -> bool) -> Vec<usize> {
        let results = HashSet::<_>::from_iter(&self.columns);
        let all = self.table.columns(is).into_iter();
        all.filter(|at| !results.contains(at)).collect()
    }

    /// Keeps only the lines or columns of one target. Returns the column that selected the lines.
    fn keep_target(&mut self, account: &mut Account) -> Result<Option<usize>> {
        let (options, header, entries) = (&self.job.options, &self.table.header, &self.entries);
        let mut targets = self.beside(|it| it.topic == Topic::Target && !it.is_numbered);
        targets.push(TITLE);
        let headings = Vec::from_iter(self.columns.iter().map(|&at| header.title(at)));
        let values = |at| Vec::from_iter(groups(entries, &[at]).into_iter().map(|it| it.0));
        let has_dye = |all: &[String]| all.iter().any(|it| names_target(it.as_bytes()));
        let Some(wanted) = &options.target else {
            let is_alone = headings.len() == 1 || !options.result_columns.is_empty();
            let is_alone = is_alone || self.table.headings[self.columns[0]].of_replicate;
            let are_quantities = |all: &[String]| {
                differ_in_quantity(all) && !all.iter().all(|it| Heading::of(it.as_bytes()).of_run)
            };
            let is_named = |at| at != TITLE || has_dye(&values(at)) || are_quantities(&values(at));
            targets.retain(|&at| is_named(at) && divides(entries, at, false));
            let (all, place) = match targets[..] {
                [TITLE, ..] => (values(TITLE), "the titles".into()),
                [at, ..] if self.table.is_plate => (values(at), "the lines of each row".into()),
                [at, ..] => (values(at), format!("the column \"{}\"", header.title(at))),
                [] if !is_alone && has_dye(&headings) => (headings, "the header".into()),
                [] if !is_alone
                    && options.replicates.is_none()
                    && self.table.headings[self.columns[0]].is_result()
                    && differ_in_quantity(&headings) =>
                {
                    let offers = headings
                        .iter()
                        .map(|it| [quoted(it), option("`result_column`", it)]);
                    return Err(undecided(offers, "these columns are different quantities"));
                }
                [] => return Ok(None),
            };
            let offers = all.iter().map(|it| [quoted(it), option("`target`", it)]);
            let why = format!("a test has several targets in {place}");
            return Err(undecided(offers, &why));
        };
        account.fact("target", wanted);
        let all = targets[..targets.len() - 1]
            .iter()
            .flat_map(|&at| values(at));
        let known = some_of(all.chain(headings));
        targets.extend(self.beside(|it| matches!(it.topic, Topic::Unknown | Topic::Test(_))));
        let exactly = |cell: &[u8]| cell.eq_ignore_ascii_case(wanted.as_bytes());
        let loosely = |cell: &[u8]| mentions(cell, wanted);
        for is in [&exactly as &dyn Fn(&[u8]) -> bool, &loosely] {
            if self.columns.iter().any(|&at| is(header.cell(at))) {
                self.columns.retain(|&at| is(header.cell(at)));
                return Ok(None);
            }
            for &at in &targets {
                let mut others = values(at);
                let kept = others.extract_if(.., |it| is(it.as_bytes())).count();
                if kept == 1 || kept > 1 && at == TITLE {
                    account.ignore("the other targets", others);
                    self.entries.retain(|it| is(it.1.cell(at)));
                    return Ok(Some(at));
                }
            }
        }
        refuse!(argument: "expected the target \"{wanted}\", found {known}"; "correct `target`")
    }

    /// Removes the lines that are marked as omitted. Returns the columns that can have such marks.
    fn omit(&mut self, account: &mut Account) -> Vec<usize> {
        let omit = self.beside(|it| it.topic == Topic::Omit);
        let include = self.beside(|it| it.topic == Topic::Include && it.is_exact);
        let is_on = |it: &[u8]| bit(it) == Some(true) || is_one_of(it, &["x", "y", "checked"]);
        let is_off = |it: &[u8]| bit(it) == Some(false) || is_one_of(it, &["n", "unchecked"]);
        let is_omitted = |(_, line): &mut Entry| {
            omit.iter().any(|&at| is_on(line.cell(at)))
                || include.iter().any(|&at| is_off(line.cell(at)))
        };
        let omitted = self.entries.extract_if(.., is_omitted);
        let numbers = omitted.map(|it| it.1.row.number);
        account.skip(self.table.unit, numbers, "which the file marks as omitted");
        [omit, include].concat()
    }

    /// Returns the columns in which each distinct value identifies a sample.
    fn runs(&self, used: &[usize]) -> Result<Vec<usize>> {
        let (options, entries) = (&self.job.options, &self.entries);
        if let Some(wanted) = &options.run_column {
            return Ok(vec![self.table.column(wanted, "`run_column`")?]);
        }
        // Replicates may be on several plates, or below several titles.
        let is_told = options.replicates.is_some();
        let is_run = |it: Heading| it.of_run && !it.of_replicate;
        let mut runs = self.beside(|it| is_run(it) && !(is_told && it.topic == Topic::Plate));
        runs.extend((!is_told).then_some(TITLE));
        let is_repeated = tests(entries) < entries.len();
        runs.retain(|at| is_repeated && !used.contains(at) && divides(entries, *at, true));
        Ok(runs)
    }

    /// Returns whether a test's lines are replicates: in different wells, numbered or adjacent.
    fn are_replicates(&self, entries: &[Entry]) -> bool {
        let wells = self.beside(|it| matches!(it.topic, Topic::Well | Topic::Replicate));
        let well = |line| Vec::from_iter(wells.iter().map(|&at| Line::cell(line, at)));
        let is_grouped = entries.chunk_by(|a, b| a.0 == b.0).count() == tests(entries);
        first_repeat(entries.iter().map(|it| (it.0, well(it.1)))).is_none()
            || self.table.headings.len() == 2 && is_grouped
    }

    /// Returns every sample. `used` lists the columns that identify the tests.
    pub fn samples(mut self, mut used: Vec<usize>, account: &mut Account) -> Result<Vec<Found>> {
        used.extend(self.keep_target(account)?);
        let runs = self.runs(&used)?;
        let switches = self.omit(account);
        let mut others = self.beside(|_| true);
        others.retain(|at| !used.contains(at) && !runs.contains(at) && !switches.contains(at));
        let (options, table, columns) = (&self.job.options, self.table, &self.columns);
        let header = &table.header;
        // Columns whose headings are equal, or differ only in the replicate, form one sample.
        let all = |is: fn(Heading) -> bool| columns.iter().all(|&at| is(table.headings[at]));
        let are_replicates = all(|it| it.of_replicate);
        let are_alike = are_replicates || all(|it| it.is_result() && it.is_plain());
        let is_one = options.replicates.is_some() || options.result_columns.is_empty() && are_alike;
        let sets = Vec::from_iter(columns.chunks(if is_one { columns.len() } else { 1 }));
        let doubts = Doubts::of(table, &others, !self.job.rule.is_binary());
        if options.result_columns.is_empty() {
            doubts.check_calls(
                table,
                self.entries.iter().map(|it| it.1),
                &header.title(columns[0]),
            )?;
        }
        // Many copies never mean negative, but a low value may mean positive in other assays.
        let is_for_cycles = matches!(self.job.rule.threshold, Threshold::Below(_))
            && options.result_columns.is_empty();
        let has_copies = header.filled().any(names_copies) && !all(|it| it.topic == Topic::Cycle);
        if is_for_cycles && has_copies {
            refuse!(format!("{} {}", table.unit, header.number) =>
                "the table has copies and no cycle numbers, so high values are positive";
                "use `positive_above`; if low values are positive, choose their column with `result_column`");
        }
        // One sample of only 0 and 1 does not show that its table has no counts.
        let mut rule = self.job.rule;
        let cells = |&(_, line): &Entry<'a>| columns.iter().map(|&at| line.cell(at));
        rule.are_counts = rule.expects_counts_above_one()
            && self
                .entries
                .iter()
                .flat_map(cells)
                .filter_map(number)
                .any(is_non_binary);
        let (groups, mut found) = (groups(&self.entries, &runs), Vec::new());
        for (run, entries) in &groups {
            let is_told = columns.len() == sets.len() || are_replicates;
            let is_told = (is_told && self.are_replicates(entries)).then_some(Replicates::Agree);
            for &set in &sets {
                let run = (groups.len() > 1).then(|| run.clone());
                let column = (sets.len() > 1).then(|| header.title(set[0]));
                let label = run.into_iter().chain(column).reduce(|a, b| a + " " + &b);
                let replicates = options.replicates.or(is_told);
                let outcomes = self.sample(entries, set, &doubts, rule, replicates, account);
                found.push((label, outcomes));
            }
        }
        let titles = some_of(columns.iter().map(|&at| header.title(at)));
        account.fact("results", format!("column {titles}"));
        for &at in &switches {
            account.fact(
                "whether a line counts",
                format!("column {}", quoted(header.title(at))),
            );
        }
        let is_filled = |at| self.entries.iter().any(|it| !it.1.cell(at).is_empty());
        others.retain(|&at| is_filled(at) || at != TITLE && table.is_like(at, columns));
        let others = others.iter().map(|&at| header.title(at));
        account.ignore("the other columns", others);
        Ok(found)
    }

    /// Reads one sample. Without a rule for `replicates`, the results of a test must agree.
    fn sample(
        &self,
        entries: &[Entry],
        columns: &[usize],
        doubts: &Doubts,
        mut rule: Rule,
        replicates: Option<Replicates>,
        account: &mut Account,
    ) -> Result<Outcomes> {
        let (job, table) = (self.job, self.table);
        let is_cycle = table.headings[columns[0]].topic == Topic::Cycle;
        // The headings of Bio-Rad's CFX, Roche's LightCycler and Qiagen's Rotor-Gene.
        let is_export = |cell| is_one_of(cell, &["fluor", "content", "color", "colour", "pos"]);
        let is_export = is_cycle && table.header.filled().any(is_export);
        rule.omits_negatives = is_export && !rule.is_binary();
        rule.are_counts |= table.headings[columns[0]].topic == Topic::Amount;
        let source = |at: usize| (entries[at / columns.len()], columns[at % columns.len()]);
        let place = &|at| table.place(source(at).0.1, source(at).1);
        // Beside a blank cycle number, a call may say that there was no signal.
        let calls = &doubts.calls;
        let cell = |at| {
            let ((_, line), column) = source(at);
            let is_blank = is_cycle
                && matches!(
                    Value::of(line.cell(column)),
                    Value::Blank | Value::Number(-1.0)
                );
            let mut calls = calls.iter().take_while(|_| is_blank);
            let call = calls.find(|&&at| Value::of(line.cell(at)) == Value::Word(false));
            line.cell(*call.unwrap_or(&column))
        };
        let cells = Vec::from_iter((0..entries.len() * columns.len()).map(cell));
        let is_empty = !rule.omits_negatives && cells.iter().all(|it| it.is_empty());
        if is_cycle && matches!(rule.threshold, Threshold::Above(_)) {
            refuse!(place(0) => "these are cycle numbers, of which the low ones are positive";
                "use `positive_below`");
        } else if is_empty && job.options.blank.is_none() {
            refuse!(format!("column {}", columns[0] + 1) => "expected results, found only empty cells";
                "fill it in, or choose another with `result_column`");
        }
        let (mut votes, mut doubted) = (vec![[0_u32; 2]; job.tests.count], BTreeMap::new());
        let mut overruled = Vec::new();
        for (at, result) in rule.cells(&cells, place, account)?.into_iter().enumerate() {
            let ((test, line), Some(result)) = (source(at).0, result) else {
                continue;
            };
            let differs = |&at: &usize| Value::of(line.cell(at)) == Value::Word(!result);
            let is_call = |at: &&usize| table.headings[**at].topic == Topic::Call;
            if !rule.is_binary() && calls.iter().filter(is_call).any(differs) {
                overruled.push(job.tests.label(test));
            }
            if let Some(column) = doubts.against(line, result) {
                doubted
                    .entry(column)
                    .or_insert(Vec::new())
                    .push(line.row.number);
            } else if replicates.is_none() && votes[test][usize::from(!result)] > 0 {
                refuse!(place(at) => "the test {} has the opposite result already", job.tests.describe(test);
                    "for replicates add `replicates = agree`; else choose with `run_column` or `result_column`");
            } else {
                votes[test][usize::from(result)] += 1;
            }
        }
        for (column, lines) in doubted {
            let column = quoted(table.header.title(column));
            account.skip(
                table.unit,
                lines,
                &format!("where the column {column} marks the result as unreliable"),
            );
        }
        account.list("the threshold overrules the file's own call for", overruled);
        let rule = replicates.unwrap_or(Replicates::Agree);
        let split = (0..votes.len()).filter(|&test| !votes[test].contains(&0));
        let split = split.map(|test| job.tests.label(test));
        let verdict = ["missing", "positive", "negative", "the majority"][rule as usize];
        let what = format!("replicates disagree, and count as {verdict} (`replicates` chooses)");
        account.list(&what, split);
        Ok(votes.into_iter().map(|votes| rule.of(votes)).collect())
    }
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
}
