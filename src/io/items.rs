//! Reading items from a file: one list of them, or a set for each sample.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::io::{NameIndex, Row, read_lines};
use crate::matrix::Matrix;

/// Reads a list of items, and notes on what was assumed.
///
/// The file, text or a workbook, has an item a line: a name, or a number that counts from `first`,
/// in decimal or as `0x` and hexadecimal. A name beats a number that is written alike.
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
    let rows = read_lines(path)?;
    // Two cells may be an item and a count, or one number with its thousands apart.
    if let Some(Row { place, cells }) = rows.iter().find(|row| row.cells.len() > 1) {
        let error = Error::format(format!("expected one item, found {} cells", cells.len()));
        return Err(error.mend(LIST).at(place).in_file(path.display()));
    }
    let (sets, notes) = read(path, &rows, matrix, first, Kind::List)?;
    Ok((sets.concat(), notes))
}

/// Reads the true defectives of a batch for [`Score`](crate::Score), and notes on what was assumed.
///
/// The file has a line for each sample in order, which is blank if the sample has none. Items are
/// written as for [`read_items`], but a file of nothing but item numbers is read as numbers, since
/// `poolsift encode --truth` writes it so.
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
    read(path, &read_lines(path)?, matrix, first, Kind::Truth)
}

type Sets = Vec<Vec<u64>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    List,
    Truth,
}

const LIST: &str = "give an item a line, with no heading; hexadecimal starts with 0x";
const TRUTH: &str = "give a line of defectives for each sample, with no heading";

fn read<'a>(
    path: &Path,
    rows: &'a [Row],
    matrix: &Matrix,
    first: u64,
    kind: Kind,
) -> Result<(Sets, Vec<String>)> {
    let file = path.display();
    let (first, items) = (u128::from(first), matrix.item_count());
    let numbered = |cell: &str| {
        let item = number(cell)?.checked_sub(first)?;
        (item < items).then_some(item as u64)
    };
    let names = matrix.item_name(0).map(|_| {
        let names =
            (0..matrix.items()).map_while(|item| Some(matrix.item_name(item)?.into_owned()));
        NameIndex::new(names.collect())
    });
    let named = |cell: &str| Some(names.as_ref()?.find(cell)? as u64);
    // Where few lines have a comma, the reader of tables takes it for part of a name.
    let words = |cell: &'a String| match kind == Kind::Truth && named(cell).is_none() {
        true => cell.split([',', ';']).map(str::trim).collect(),
        false => vec![cell.as_str()],
    };
    let words = |row: &'a Row| {
        row.cells
            .iter()
            .flat_map(words)
            .filter(|word| !word.is_empty())
    };
    let lines: Vec<Vec<&str>> = rows.iter().map(|row| words(row).collect()).collect();
    // Among names that are numerals, a mistyped one must not pass for an item's number.
    let has_numerals = lines
        .iter()
        .flatten()
        .any(|word| named(word).is_some() && number(word).is_some());
    let by_name = sets(&lines, |word| {
        named(word).or_else(|| numbered(word).filter(|_| !has_numerals))
    });

    let (row, word) = match (by_name, sets(&lines, numbered)) {
        (Ok(by_name), Ok(by_number)) if by_name != by_number => {
            let numbers = format!("numbers that count from {first}");
            let (sets, taken, other) = match kind {
                Kind::List => (by_name, "names", &*numbers),
                Kind::Truth => (by_number, &*numbers, "names"),
            };
            return Ok((
                sets,
                vec![format!(
                    "{file}: read the items as {taken}; as {other} they would be other items"
                )],
            ));
        }
        (Ok(sets), _) => return Ok((sets, Vec::new())),
        (_, Ok(sets)) if kind == Kind::Truth => return Ok((sets, Vec::new())),
        (Err(fault), _) => fault,
    };
    let numbers = format!("a number from {first} to {}", items - 1 + first);
    let expected = match names {
        None => format!("{numbers}, as the items have no names"),
        Some(_) if has_numerals => "an item's name, like the others in this file".into(),
        Some(_) => format!("an item's name or {numbers}"),
    };
    let error = Error::format(format!("expected {expected}, found \"{word}\""));
    let mend = if kind == Kind::List { LIST } else { TRUTH };
    Err(error.mend(mend).at(&rows[row].place).in_file(file))
}

fn number(cell: &str) -> Option<u128> {
    match cell.strip_prefix("0x").or(cell.strip_prefix("0X")) {
        Some(digits) => u128::from_str_radix(digits, 16).ok(),
        None => cell.parse().ok(),
    }
}

/// Each line's items, or the first word that `item` does not know, and its line.
fn sets<'a>(
    lines: &[Vec<&'a str>],
    item: impl Fn(&str) -> Option<u64>,
) -> Result<Sets, (usize, &'a str)> {
    let set = |(at, words): (usize, &Vec<&'a str>)| {
        words
            .iter()
            .map(|&word| item(word).ok_or((at, word)))
            .collect()
    };
    lines.iter().enumerate().map(set).collect()
}
