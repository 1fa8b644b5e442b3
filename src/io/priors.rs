//! Reading each item's chance of being defective from a file.

use std::collections::HashMap;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::io::{NameIndex, Row, read_rows};
use crate::matrix::Matrix;
use crate::model::rates::{check_prior, parse_rate};

/// Reads what [`Decoder::priors`](crate::Decoder::priors) takes from a text file or a workbook.
///
/// Each row has an item and its chance, as `0.05` or `5%`, and the first may be a heading. Items go
/// by their names if the matrix has names and the file uses them, else by numbers that count from
/// `first`. A single column gives every item's chance in order.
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
/// If the file cannot be read or is empty, an item is unknown or comes twice, or a chance is not
/// from 0 to below 1.
pub fn read_priors(path: impl AsRef<Path>, matrix: &Matrix, first: u64) -> Result<Vec<(u64, f64)>> {
    let path = path.as_ref();
    priors(&read_rows(path)?, matrix, first).map_err(|error| error.in_file(path.display()))
}

fn priors(mut rows: &[Row], matrix: &Matrix, first: u64) -> Result<Vec<(u64, f64)>> {
    let names = (0..matrix.items()).map_while(|item| Some(matrix.item_name(item)?.into_owned()));
    let names = matrix.item_name(0).map(|_| NameIndex::new(names.collect()));
    let named = |cell: &str| Some(names.as_ref()?.find(cell)? as u64);
    let numbered = |cell: &str| {
        let item = cell.parse::<u64>().ok()?.checked_sub(first)?;
        (item < matrix.items()).then_some(item)
    };
    let is_word = |cell: &String| {
        !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
            && named(cell).is_none()
    };
    if rows
        .first()
        .is_some_and(|row| row.cells.iter().all(is_word))
    {
        rows = &rows[1..];
    }
    if rows.is_empty() {
        return Err(Error::format("expected priors, found none").mend(LAYOUT));
    }
    let in_order = rows.iter().all(|row| row.cells.len() == 1);
    if in_order && rows.len() as u64 != matrix.items() {
        let (items, found) = (matrix.item_count(), rows.len());
        return Err(Error::format(format!(
            "expected a column of {items} chances, found {found}"
        ))
        .mend(LAYOUT));
    }
    // One name makes all of them names, so that a mistyped barcode is never taken for a number.
    let has_numerals = matrix
        .item_name(0)
        .is_some_and(|it| it.parse::<u128>().is_ok());
    let by_name = has_numerals || rows.iter().any(|row| named(&row.cells[0]).is_some());
    let unknown = |cell: &str| {
        let numbers = format!(
            "a number from {first} to {}",
            (matrix.items() - 1).saturating_add(first)
        );
        let expected = match (by_name, &names) {
            (true, _) => "an item's name".into(),
            (false, Some(_)) => format!("an item's name or {numbers}"),
            (false, None) => format!("{numbers}, as the items have no names"),
        };
        Error::format(format!("expected {expected}, found \"{cell}\""))
            .mend("check that the priors belong to this matrix")
    };

    let mut places = HashMap::new();
    let mut read = |at: u64, row: &Row| {
        let (item, chance) = match &row.cells[..] {
            [chance] if in_order => (at, chance),
            [cell, chance] => {
                let item = if by_name { named(cell) } else { numbered(cell) };
                (item.ok_or_else(|| unknown(cell))?, chance)
            }
            cells => {
                let problem = format!("expected 2 cells, found {}", cells.len());
                return Err(Error::format(problem).mend(LAYOUT));
            }
        };
        if let Some(earlier) = places.insert(item, at) {
            let (cell, place) = (&row.cells[0], &rows[earlier as usize].place);
            return Err(
                Error::format(format!("\"{cell}\" has a prior in {place} already"))
                    .mend("keep one"),
            );
        }
        let prior = parse_rate(chance)?;
        check_prior(prior).map(|()| (item, prior))
    };
    let placed = |(at, row): (u64, &Row)| read(at, row).map_err(|error| error.at(&row.place));
    (0..).zip(rows).map(placed).collect()
}

const LAYOUT: &str = "give an item and its chance in each row, like \"17,0.05\", or one column with a chance for every item";
