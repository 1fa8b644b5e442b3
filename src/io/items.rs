//! Reading items from a file: one list of them, or a set for each sample.

use std::path::Path;

use super::small::{Headings, ITEM_HEADINGS, SmallTable};
use super::text::names::first_repeat;
use crate::base::error::Result;
use crate::matrix::Matrix;
use crate::model::names::Prefer;

/// The headings of a column that lists each sample's defectives.
const TRUTH_HEADINGS: Headings = &["defective", "truth", "positive", "item"];

/// Reads a list of items. Also returns notes on what was assumed.
///
/// The file, text or a workbook, has an item on each line, or is a table with a column headed
/// `item`, `sample` or the like. Items may have any form that [`Lookup`](crate::Lookup) accepts,
/// and numbers count from `first`. A word that is both a name and a number is taken as the name.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("keys.txt");
/// std::fs::write(&path, "3\n0x1f\n")?;
/// let matrix = poolsift::Matrix::from_fn(5, 32, |test, item| item >> test & 1 == 1)?;
/// assert_eq!(poolsift::read_items(&path, &matrix, 0)?.0, [3, 31]);
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If the file cannot be read, or has an item that the matrix lacks.
pub fn read_items(
    path: impl AsRef<Path>,
    matrix: &Matrix,
    first: u64,
) -> Result<(Vec<u64>, Vec<String>)> {
    let path = path.as_ref();
    let mut table = SmallTable::read(path, &[ITEM_HEADINGS])?;
    let (rows, column) = (&table.rows, table.column(ITEM_HEADINGS));
    // Two cells may be an item and a count, or one number with a thousands separator.
    if let Some(row) = rows
        .iter()
        .find(|row| column.is_none() && row.cells.len() > 1)
    {
        let error = fault!(&row.place => "expected one item, found {} cells", row.cells.len();
            "give an item a line, or head their column `item`");
        return Err(error.in_file(path.display()));
    }
    let words = Vec::from_iter(rows.iter().map(|row| row.cell(column.unwrap_or(0))));
    let found =
        (matrix.item_lookup(first)).find_all(&words, Prefer::Names, |at| rows[at].place.clone());
    let (items, note) = found.map_err(|error| error.in_file(path.display()))?;
    (table.notes).extend(note.map(|note| format!("{}: {note}", path.display())));
    Ok((items, table.notes))
}

/// Reads the true defectives of a batch for [`Score`](crate::Score). Also returns notes on what was
/// assumed.
///
/// The file has a line for each sample in order, which is blank if the sample has none. Items are
/// written as for [`read_items`], but a file with only item numbers is read as numbers, because
/// that is what `poolsift encode --truth` writes. It may also be a table with a column headed
/// `defectives`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("truth.txt");
/// std::fs::write(&path, "3,7\n\n5\n")?;
/// let matrix = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
/// let (truth, _notes) = poolsift::read_truth(&path, &matrix, 0)?;
/// assert_eq!(truth, [vec![3, 7], vec![], vec![5]]);
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// As [`read_items`].
pub fn read_truth(
    path: impl AsRef<Path>,
    matrix: &Matrix,
    first: u64,
) -> Result<(Vec<Vec<u64>>, Vec<String>)> {
    let path = path.as_ref();
    let mut table = SmallTable::read(path, &[TRUTH_HEADINGS])?;
    let (sets, note) = truth(&table, matrix, first).map_err(|it| it.in_file(path.display()))?;
    (table.notes).extend(note.map(|note| format!("{}: {note}", path.display())));
    Ok((sets, table.notes))
}

fn truth(
    table: &SmallTable,
    matrix: &Matrix,
    first: u64,
) -> Result<(Vec<Vec<u64>>, Option<String>)> {
    let (lookup, rows) = (matrix.item_lookup(first), &table.rows);
    let has_columns = table.header.as_ref().is_some_and(|it| it.cells.len() > 1);
    let column = table.column(TRUTH_HEADINGS).filter(|_| has_columns);
    let samples = table.column(&["sample", "run"]);
    if let Some(at) = samples.and_then(|at| first_repeat(rows.iter().map(|row| row.cell(at)))) {
        refuse!(&rows[at].place => "this sample has a row already"; "list all its defectives in one cell");
    }
    // Each word, and the index of its row.
    let (mut words, mut owners) = (Vec::new(), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        for at in column.map_or(0..row.cells.len(), |at| at..at + 1) {
            let parts = list_in(row.cell(at), &[',', ';', '|'], |it| {
                lookup.named(it).is_some()
            });
            words.extend(parts.flat_map(|it| list_in(it, &[' '], |it| lookup.named(it).is_some())));
        }
        owners.resize(words.len(), index);
    }
    let place = |at: usize| rows[owners[at]].place.clone();
    let (items, note) = lookup.find_all(&words, Prefer::Numbers, place)?;
    // Without a column of samples, a blank line is a sample that has no defectives.
    let blanks = if has_columns { &[] } else { &table.blanks[..] };
    let mut sets = vec![Vec::new(); rows.len() + blanks.len()];
    for (item, index) in items.into_iter().zip(owners) {
        sets[index + blanks.partition_point(|it| it.0 <= index)].push(item);
    }
    Ok((sets, note))
}

/// Splits a cell at any of `signs`, unless the whole cell is a name.
fn list_in<'a>(
    cell: &'a str,
    signs: &'static [char],
    is_name: impl Fn(&str) -> bool,
) -> impl Iterator<Item = &'a str> {
    let signs = if is_name(cell) { &[] } else { signs };
    cell.split(signs).map(str::trim).filter(|it| !it.is_empty())
}
