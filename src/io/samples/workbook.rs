//! Outcomes in a workbook: choosing the sheet.

use std::sync::Arc;

use super::block::Block;
use super::columns::Rank;
use super::job::{Findings, Job};
use super::rule::Threshold;
use super::text::read_text;
use crate::io::binary::xlsx::{Sheet, Workbook};
use crate::io::prelude::*;

const SHEET_OPTION: &str = "`outcome_sheet`";
/// The sheet in which QuantStudio puts its calls, separately from the cycle numbers.
const CALLS_SHEET: &str = "Target Call";

/// Reads the sheet that is most likely to contain results. A sheet that is named after the target
/// is assumed to contain only that target.
pub fn read_workbook(mut job: Job, book: &mut Workbook, account: &mut Account) -> Result<Findings> {
    let most = if job.options.positive_list { 1 } else { 64 };
    let mut sheets = book.read(job.options.sheet.as_deref(), SHEET_OPTION, most)?;
    let is_target = |it: &Sheet| job.options.target.as_ref() == Some(&it.0);
    if sheets.iter().any(is_target) {
        sheets.retain(is_target);
        Arc::make_mut(&mut job.options).target = None;
    }
    let has_results = sheets.len() > 1
        && matches!(job.rule.threshold, Threshold::Below(_))
        && job.cells.is_none();
    let calls = sheets
        .extract_if(.., |it| {
            has_results && it.0.eq_ignore_ascii_case(CALLS_SHEET)
        })
        .next();
    let mut candidates = Vec::new();
    let mut best = None;
    for (sheet, lines) in sheets {
        let (mut rank, mut own) = (Rank::None, Account::default());
        let all = |blocks: Findings| Vec::from_iter(blocks.map(Block::parsed));
        let found = read_text(&job, lines, &mut rank, &mut own).map(all);
        let strength = Some((rank, is_one_of(sheet.as_bytes(), &["results", "result"])));
        // A later sheet that cannot be read does not count as a tie.
        if strength > best || found.iter().flatten().any(|it| it.errors.len() < it.len()) {
            let (what, flag) = (
                format!("the sheet {}", quoted(&sheet)),
                option(SHEET_OPTION, &sheet),
            );
            candidates.push(candidate(strength, what, flag, (found, own, sheet)));
        }
        best = best.max(strength);
    }
    let results = |found: &Result<Vec<Block>>| {
        let samples = |it: &Block| Vec::from_iter((0..it.len()).map(|row| it.outcomes.get(row)));
        Vec::from_iter(found.iter().flatten().flat_map(samples))
    };
    let chosen = choose(candidates, |a, b| results(&a.0) == results(&b.0))?;
    let (found, own, sheet) = chosen.ok_or(fault!("expected a table, found no sheet"))?;
    book.note(&sheet, SHEET_OPTION)
        .inspect(|note| account.note(note));
    account.fact("sheet", sheet);
    account.append(own);
    let mut found = found?;
    if let (Some((_, lines)), [measured]) = (calls, &mut found[..]) {
        compare_calls(&job, lines, measured, account)?;
    }
    Ok(Box::new(found.into_iter()))
}

/// Makes a test missing if the instrument's call in `lines` is inconclusive. Otherwise the
/// threshold decides, just as it overrules a column of calls.
fn compare_calls(
    job: &Job,
    lines: Lines,
    measured: &mut Block,
    account: &mut Account,
) -> Result<()> {
    let mut job = job.clone();
    job.rule.threshold = Threshold::None;
    Arc::make_mut(&mut job.options).result_columns = vec!["Call".into()];
    let read =
        read_text(&job, lines, &mut Rank::None, &mut Account::default()).and_then(|blocks| {
            let mut block = blocks.map(Block::parsed).next().unwrap_or_default();
            block.errors.pop().map_or(Ok(block), |it| Err(it.1))
        });
    let way_out = format!(
        "use only the measurements with {}",
        option(SHEET_OPTION, "Results")
    );
    let calls = read.map_err(
        |it| fault!("the sheet \"{CALLS_SHEET}\" cannot be read ({it})"; "correct it, or {way_out}"),
    )?;
    let mut compared = job.block();
    for row in 0..measured.len() {
        let (Some(results), Some(calls)) = (measured.outcomes.get(row), calls.outcomes.get(row))
        else {
            return Ok(());
        };
        let pairs = Vec::from_iter(results.iter().zip(calls.iter()));
        let tests = |is: fn(&(Option<bool>, Option<bool>)) -> bool| {
            (0..pairs.len())
                .filter(|&it| is(&pairs[it]))
                .map(|it| job.tests.label(it))
                .collect::<Vec<_>>()
        };
        account.list(
            &format!("taken as missing, since the sheet \"{CALLS_SHEET}\" has no clear call"),
            tests(|it| matches!(it, (Some(_), None))),
        );
        account.list(
            "the threshold overrules the file's own call for",
            tests(|it| matches!(it, (Some(a), Some(b)) if a != b)),
        );
        compared.push(
            &measured.labels.get(row).text(),
            Ok(pairs
                .iter()
                .map(|&(result, call)| call.and(result))
                .collect()),
        );
    }
    *measured = compared;
    Ok(())
}
