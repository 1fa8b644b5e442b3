//! Reading each item's prior probability of being defective from a file.

use std::path::Path;

use super::small::{Headings, ITEM_HEADINGS, Row, SmallTable};
use super::text::names::first_repeat;
use crate::base::error::Result;
use crate::matrix::Matrix;
use crate::model::names::Prefer;
use crate::model::rates::{check_prior, parse_rate};

#[rustfmt::skip]
const PRIOR_HEADINGS: Headings = &[
    "prior", "priorprobability", "probability", "chance", "prob", "risk", "prevalence",
];
const FIX_LAYOUT: &str = "give an item and its probability in each row, like \"17,0.05\", or one column with a probability for every item";

/// Reads the priors for [`Decoder::priors`](crate::Decoder::priors) from a text file or a workbook.
///
/// Each row has an item and its probability, as `0.05` or `5%`. A table with further columns needs
/// headings such as `sample` and `prior`. Items are written as for
/// [`read_items`](crate::read_items). A single column gives every item's probability in order.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("priors.csv");
/// std::fs::write(&path, "item,prior\n3,20%\n8,0.5\n")?;
/// let matrix = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
/// assert_eq!(poolsift::read_priors(&path, &matrix, 1)?, [(2, 0.2), (7, 0.5)]);
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If the file cannot be read or is empty, an item is unknown or appears twice, or a probability is
/// negative or not below 1.
pub fn read_priors(path: impl AsRef<Path>, matrix: &Matrix, first: u64) -> Result<Vec<(u64, f64)>> {
    let path = path.as_ref();
    let table = SmallTable::read(path, &[ITEM_HEADINGS, PRIOR_HEADINGS])?;
    priors(&table, matrix, first).map_err(|error| error.in_file(path.display()))
}

/// Parses the probability in a cell, which may have a decimal comma. `is_percent` is set if the
/// heading says that the column is in percent.
fn parse_prior(cell: &str, is_percent: bool) -> Result<f64> {
    let sign = if is_percent && !cell.ends_with('%') {
        "%"
    } else {
        ""
    };
    let prior = parse_rate(&(cell.replace(',', ".") + sign))?;
    check_prior(prior).map(|()| prior)
}

fn priors(table: &SmallTable, matrix: &Matrix, first: u64) -> Result<Vec<(u64, f64)>> {
    let lookup = matrix.item_lookup(first);
    // Titles and unrecognised headers contain neither an item nor a number.
    let is_data = |cell: &String| {
        cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
            || lookup.named(cell).is_some()
    };
    let start = table
        .rows
        .iter()
        .position(|row| row.cells.iter().any(is_data));
    let Some(start) = start.map(|start| if table.header.is_some() { 0 } else { start }) else {
        refuse!("expected priors, found none"; "{FIX_LAYOUT}");
    };
    let (above, rows) = table.rows.split_at(start);
    let header = table.header.as_ref().or(above
        .last()
        .filter(|it| it.cells.len() >= rows[0].cells.len()));
    let (item_column, prior_column) = columns(table, header, rows)?;
    let place = |at: usize| rows[at].place.clone();
    let items = match item_column {
        Some(column) => {
            let words = Vec::from_iter(rows.iter().map(|row| row.cell(column)));
            lookup.find_all(&words, Prefer::Names, place)?.0
        }
        None if rows.len() as u128 == matrix.item_count() => (0..rows.len() as u64).collect(),
        None => {
            refuse!("expected a column of {} probabilities, found {}", matrix.item_count(), rows.len(); "{FIX_LAYOUT}")
        }
    };
    if let Some(at) = first_repeat(&items) {
        let earlier = items.iter().position(|&it| it == items[at]).unwrap_or(0);
        refuse!(place(at) => "this item has a prior in {} already", place(earlier); "keep one");
    }
    let heading = header.map_or("", |it| it.cell(prior_column)).to_lowercase();
    let is_percent = heading.contains('%') || heading.contains("percent");
    let read = |(item, row): (u64, &Row)| {
        let prior = parse_prior(row.cell(prior_column), is_percent);
        Ok((item, prior.map_err(|error| error.at(&row.place))?))
    };
    items.into_iter().zip(rows).map(read).collect()
}

/// Returns the column of the items, if there is one, and the column of their probabilities.
fn columns(
    table: &SmallTable,
    header: Option<&Row>,
    rows: &[Row],
) -> Result<(Option<usize>, usize)> {
    let is_used = |&at: &usize| rows.iter().any(|row| !row.cell(at).is_empty());
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let mut used = Vec::from_iter((0..width).filter(is_used));
    // pandas and R put the numbers of the rows in front, without a heading.
    if used.len() > 2 && header.is_some_and(|it| it.cell(used[0]).is_empty()) {
        used.remove(0);
    }
    let other = |at| used.iter().copied().find(|&it| it != at).unwrap_or(at);
    Ok(
        match (
            table.column(ITEM_HEADINGS),
            table.column(PRIOR_HEADINGS),
            &used[..],
        ) {
            (Some(items), Some(priors), _) => (Some(items), priors),
            (None, _, &[priors]) => (None, priors),
            (Some(items), None, [_, _]) => (Some(items), other(items)),
            (None, Some(priors), [_, _]) => (Some(other(priors)), priors),
            (None, None, &[items, priors]) => (Some(items), priors),
            _ => {
                let row = rows
                    .iter()
                    .find(|row| row.cells.len() != 2)
                    .unwrap_or(&rows[0]);
                refuse!(&row.place => "expected 2 cells, found {}", row.cells.len();
                "head the column of items `item`, and that of their probabilities `prior`");
            }
        },
    )
}
