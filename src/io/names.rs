//! Reading a list of sample names.

use std::collections::HashMap;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::io::{Row, clean_name, read_sheets};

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
const ENDINGS: [&str; 12] = [
    "", "s", "id", "ids", "name", "names", "barcode", "code", "no", "nr", "number", "#",
];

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
    let (sheets, mut notes) = (read_sheets(path)?, Vec::new());
    let names = choose_sheet(&sheets, &mut notes).and_then(|rows| names_in(rows, &mut notes));
    let placed = |note| format!("{}: {note}", path.display());
    Ok((
        names.map_err(|e| e.in_file(path.display()))?,
        notes.into_iter().map(placed).collect(),
    ))
}

/// The only sheet, or the only one with a heading for names.
fn choose_sheet<'a>(
    sheets: &'a [(String, Vec<Row>)],
    notes: &mut Vec<String>,
) -> Result<&'a [Row]> {
    let headed = Vec::from_iter(sheets.iter().filter(|it| heading(&it.1).is_some()));
    match (sheets, &headed[..]) {
        ([(_, rows)], _) => Ok(rows),
        (_, [(name, rows)]) => {
            notes.push(format!(
                "read the sheet \"{name}\", which has a column of names"
            ));
            Ok(rows)
        }
        _ => Err(Error::format(format!(
            "{} of its {} sheets have a column of names",
            headed.len(),
            sheets.len()
        ))
        .mend("put all samples on one sheet, in a column headed `sample`")),
    }
}

/// The place of a cell among the [`HEADINGS`].
fn rank(cell: &str) -> Option<usize> {
    let word = cell.to_lowercase().replace([' ', '_', '-', '.'], "");
    HEADINGS.iter().position(|heading| {
        (word.strip_prefix(heading)).is_some_and(|ending| ENDINGS.contains(&ending))
    })
}

/// The row and the column of the heading. Only a table may have titles above it.
fn heading(rows: &[Row]) -> Option<(usize, usize)> {
    let filled = rows.iter().enumerate().filter(|it| !it.1.cells.is_empty());
    filled.take(10).enumerate().find_map(|(above, (at, row))| {
        let ranks = row
            .cells
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((rank(it)?, at)));
        Some((
            at,
            ranks.min().filter(|_| above == 0 || row.cells.len() > 1)?.1,
        ))
    })
}

fn names_in(rows: &[Row], notes: &mut Vec<String>) -> Result<Vec<String>> {
    let (start, column) = heading(rows).map_or((0, 0), |(row, column)| (row + 1, column));
    let wide = rows.iter().find(|row| row.cells.len() > 1);
    let is_blank = |row: &&Row| row.cells.is_empty();
    let header = rows[..start].last();
    let listed = Vec::from_iter(rows[start..].iter().filter(|row| !is_blank(row)));
    let has_digit = |row: &&Row| row.cells[0].contains(|c: char| c.is_ascii_digit());
    match (header, wide, &listed[..]) {
        (Some(Row { cells, place }), ..) if cells.len() > 1 => notes.push(format!(
            "took the names from the column \"{}\" below {place}; no other column is used, so the \
             samples fill their plates in this order",
            cells[column]
        )),
        (_, Some(row), _) => {
            return Err(Error::format("expected one name, found several cells")
                .at(&row.place)
                .mend("head the column of names `sample`, or quote a name that has a comma"));
        }
        (Some(row), ..) => notes.push(format!(
            "took \"{}\" for a heading, not for a name",
            row.cells[0]
        )),
        (_, _, [first, rest @ ..])
            if rest.len() > 3 && !has_digit(first) && rest.iter().all(has_digit) =>
        {
            let problem = format!(
                "\"{}\" is unlike the other names, and may be a heading",
                first.cells[0]
            );
            return Err(Error::format(problem)
                .at(&first.place)
                .mend("replace it by `sample` if it is, and else put `sample` above it"));
        }
        _ => {}
    }
    if listed.is_empty() {
        return Err(Error::format("expected names, found none").mend("list a sample on each line"));
    }
    let mut rest = rows[start..]
        .iter()
        .skip_while(is_blank)
        .skip_while(|row| !is_blank(row));
    if let Some(blank) = rest.next().filter(|_| rest.any(|row| !is_blank(&row))) {
        notes.push(format!("{} is blank and takes no well, so the samples below it move up; give an empty well a name to keep its place", blank.place));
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
    listed.into_iter().map(name_in).collect()
}
