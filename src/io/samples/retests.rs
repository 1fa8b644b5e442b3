//! Reading the results of a second round, in which items were tested one by one.

use std::path::Path;

use super::reader::OutcomeReader;
use super::rule::{Threshold, is_non_binary};
use crate::io::prelude::*;
use crate::io::small::{Headings, ITEM_HEADINGS, SmallTable};
use crate::matrix::Matrix;
use crate::model::names::Prefer;

const SAMPLE_HEADINGS: Headings = &["sample", "run", "file"];
const RESULT_HEADINGS: Headings = &["result", "outcome", "call", "positive", "ct", "cq", "count"];

/// The result of testing one item on its own. Give it to
/// [`Outcomes::add_retest`](crate::Outcomes::add_retest).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Retest {
    /// The name of the sample, if the file has a column for it.
    pub sample: Option<String>,
    /// The item, counted from 0.
    pub item: u64,
    /// The result.
    pub is_positive: bool,
    /// The file and the line, for messages.
    pub place: String,
}

impl OutcomeReader {
    /// Reads rows of `item,result` or `sample,item,result`. Also returns notes on what was assumed.
    ///
    /// A result is 0, 1 or a word such as `pos`, or else a measurement for this reader's threshold.
    /// A row without a result is left out. Items are written as for
    /// [`read_items`](crate::read_items).
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or has an unknown item or an invalid result.
    pub fn read_retests(
        &self,
        path: impl AsRef<Path>,
        matrix: &Matrix,
    ) -> Result<(Vec<Retest>, Vec<String>)> {
        let file = path.as_ref().display().to_string();
        let mut table = SmallTable::read(path.as_ref(), &[ITEM_HEADINGS, RESULT_HEADINGS])?;
        let mut account = Account::default();
        let retests = self
            .retests(&table, &file, matrix, &mut account)
            .map_err(|it| it.in_file(&file))?;
        table.notes.extend(account.into_notes(&file, false));
        Ok((retests, table.notes))
    }

    fn retests(
        &self,
        table: &SmallTable,
        file: &str,
        matrix: &Matrix,
        account: &mut Account,
    ) -> Result<Vec<Retest>> {
        let (sample, item, result) = columns(table)?;
        let (rows, lookup) = (
            &table.rows,
            matrix.item_lookup(self.options.one_based.into()),
        );
        let words = Vec::from_iter(rows.iter().map(|row| row.cell(item)));
        let (items, note) = lookup.find_all(&words, Prefer::Names, |at| rows[at].place.clone())?;
        note.inspect(|note| account.note(note));

        // An empty cell is a retest that is not done yet, whatever a blank means for the pools.
        let cells = Vec::from_iter(
            rows.iter()
                .map(|row| row.cell(result))
                .map(|it| if it.is_empty() { b"?" } else { it.as_bytes() }),
        );
        let mut rule = self.rule()?;
        let mut numbers = cells.iter().filter_map(|it| number(it)).peekable();
        if rule.expects_counts_above_one()
            && numbers.peek().is_some()
            && !numbers.any(is_non_binary)
        {
            account
                .note("the results are all 0 or 1, so 1 is taken as positive and not as a count");
            rule.threshold = Threshold::None;
        }
        let results = rule.cells(&cells, &|at| rows[at].place.clone(), account)?;
        let open = rows.iter().zip(&results).filter(|it| it.1.is_none());
        account.ignore("retests without a result", open.map(|it| &it.0.place));

        let retest = |((row, item), result): ((&crate::io::small::Row, u64), Option<bool>)| {
            Some(Retest {
                sample: sample.map(|column| row.cell(column).into()),
                item,
                is_positive: result?,
                place: format!("{file}: {}", row.place),
            })
        };
        Ok(rows
            .iter()
            .zip(items)
            .zip(results)
            .filter_map(retest)
            .collect())
    }
}

/// Returns the columns of the sample (if any), the item and the result.
fn columns(table: &SmallTable) -> Result<(Option<usize>, usize, usize)> {
    let widest = table
        .rows
        .iter()
        .chain(&table.header)
        .map(|row| row.cells.len())
        .max();
    // A lab calls an item a sample, so `sample` is the item column if there is no other.
    let item = table.column(&["item"]).or(table.column(ITEM_HEADINGS));
    match (item, table.column(RESULT_HEADINGS), widest, &table.header) {
        (Some(item), Some(result), ..) => Ok((
            table.column(SAMPLE_HEADINGS).filter(|&it| it != item),
            item,
            result,
        )),
        (.., Some(2), None) | (Some(0), _, Some(2), _) => Ok((None, 0, 1)),
        (.., Some(3), None) => Ok((Some(0), 1, 2)),
        _ => {
            refuse!("expected a table of retests"; "head its columns item,result or, for a batch, sample,item,result")
        }
    }
}
