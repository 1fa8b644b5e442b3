//! Reading a list of sample names.

use std::collections::HashMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::{Row, clean_name, read_rows};

/// What heads a column of names, the surest first. Each may be followed by one of [`ENDINGS`].
const HEADINGS: [&str; 9] = [
    "sample",
    "specimen",
    "item",
    "barcode",
    "accession",
    "name",
    "id",
    "patient",
    "subject",
];
const ENDINGS: [&str; 7] = ["", "s", "id", "ids", "name", "names", "barcode"];

/// Reads the names of the samples, and notes on what was assumed. The file has a name on each line,
/// or is a table, in text or `.xlsx`, with a column headed `sample`, `name`, `id` or the like.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("samples.csv");
/// std::fs::write(&path, "ward,Sample ID\neast,007\nwest,008\n")?;
/// let (names, _notes) = poolsift::read_names(&path)?;
/// assert_eq!(names, ["007", "008"]);
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If the file cannot be read, has no names, has several columns and no such heading, or has a name
/// that is blank or given twice.
pub fn read_names(path: impl AsRef<Path>) -> Result<(Vec<String>, Vec<String>)> {
    let path = path.as_ref();
    let (names, note) = names_in(&read_rows(path)?).map_err(|e| e.in_file(path.display()))?;
    let note = note.map(|note| format!("{}: {note}", path.display()));
    Ok((names, note.into_iter().collect()))
}

/// The place of a cell among the [`HEADINGS`].
fn rank(cell: &str) -> Option<usize> {
    let word = cell.to_lowercase().replace([' ', '_', '-', '.'], "");
    HEADINGS.iter().position(|heading| {
        (word.strip_prefix(heading)).is_some_and(|ending| ENDINGS.contains(&ending))
    })
}

fn names_in(rows: &[Row]) -> Result<(Vec<String>, Option<String>)> {
    let width = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty());
    let wide = rows.iter().find(|row| width(row) > Some(0));
    let cells = rows.iter().take(1).flat_map(|row| &row.cells).enumerate();
    let heading = (cells.filter_map(|(column, cell)| Some((rank(cell)?, column, cell)))).min();
    let (column, rows, note) = match (heading, wide) {
        (Some((_, column, cell)), _) if width(&rows[0]) > Some(0) => {
            let note = format!(
                "took the names from the column \"{cell}\"; no other column is used, so the \
                 samples fill their plates in this order"
            );
            (column, &rows[1..], Some(note))
        }
        (_, Some(row)) => {
            return Err(Error::format("expected one name, found several cells")
                .at(&row.place)
                .mend("head the column of names `sample`, or quote a name that has a comma"));
        }
        (Some((_, _, cell)), None) => {
            let note = format!("took \"{cell}\" for a heading, not for a name");
            (0, &rows[1..], Some(note))
        }
        (None, None) => (0, rows, None),
    };
    if rows.is_empty() {
        return Err(Error::format("expected names, found none").mend("list a sample on each line"));
    }
    let mut places = HashMap::new();
    let name_in = |row: &Row| {
        let cell = row.cells.get(column).map_or("", String::as_str);
        let name = clean_name(cell.as_bytes()).map_err(|error| error.at(&row.place))?;
        match places.insert(name.clone(), row.place.clone()) {
            None => Ok(name),
            Some(earlier) => Err(Error::format(format!(
                "the name \"{name}\" stands in {earlier} already"
            ))
            .at(&row.place)
            .mend("give each sample a name of its own")),
        }
    };
    Ok((rows.iter().map(name_in).collect::<Result<_>>()?, note))
}
