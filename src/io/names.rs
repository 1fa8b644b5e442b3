//! Reading a list of sample names.

use std::collections::HashMap;
use std::path::Path;

use super::small::{ITEM_HEADINGS, Row, SmallTable};
use super::text::headings::is_control;
use super::text::names::name;
use crate::base::error::Result;

/// Reads the names of the samples. Also returns notes on what was assumed. The file has a name on
/// each line, or is a table, in text or `.xlsx`, with a column headed `sample`, `name`, `id` or the
/// like. Titles above the header and a row of totals are left out.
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
    let mut table = SmallTable::read(path, &[ITEM_HEADINGS])?;
    let (names, notes) = names_in(&table).map_err(|error| error.in_file(path.display()))?;
    let placed = |note| format!("{}: {note}", path.display());
    table.notes.extend(notes.into_iter().map(placed));
    Ok((names, table.notes))
}

fn names_in(table: &SmallTable) -> Result<(Vec<String>, Vec<String>)> {
    let (rows, column) = (&table.rows, table.column(ITEM_HEADINGS).unwrap_or(0));
    if rows.is_empty() {
        refuse!("expected names, found none"; "list a sample on each line");
    }
    let mut notes = Vec::new();
    match &table.header {
        Some(Row { cells, place }) if cells.len() > 1 => notes.push(format!(
            "took the names from the column \"{}\" below {place}; no other column is used, so the \
             samples fill their plates in this order",
            cells[column]
        )),
        header => {
            check_list(table)?;
            let note = |it: &Row| format!("took \"{}\" for a heading, not for a name", it.cell(0));
            notes.extend(header.as_ref().map(note));
        }
    }
    if let Some((_, place)) = (table.blanks.iter()).find(|it| (1..rows.len()).contains(&it.0)) {
        notes.push(format!("{place} is blank and takes no well, so the samples below it move up; give an empty well a name to keep its place"));
    }
    let (mut names, mut places) = (Vec::new(), HashMap::new());
    for row in rows {
        let name = name(row.cell(column).as_bytes()).map_err(|error| error.at(&row.place))?;
        if let Some(earlier) = places.insert(name.clone(), &row.place) {
            refuse!(&row.place => "the name \"{name}\" is in {earlier} already"; "give each sample a name of its own");
        }
        names.push(name);
    }
    Ok((names, notes))
}

/// Fails if a line of a plain list may be something other than a name. One name too many would
/// shift the well of every sample after it.
fn check_list(table: &SmallTable) -> Result<()> {
    let rows = &table.rows;
    if let Some(row) = rows.iter().find(|row| row.cells.len() > 1) {
        refuse!(&row.place => "expected one name, found several cells";
            "head the column of names `sample`, or quote a name that has a comma");
    }
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    let is_control = |row: &Row| is_control(row.cell(0).as_bytes());
    // Controls often have names of another form, so they do not count among the others.
    let only_first_lacks = |has: fn(&str) -> bool| {
        let fits = |row: &Row| has(row.cell(0)) || is_control(row) && !is_control(first);
        rows.len() > 4 && !has(first.cell(0)) && rows[1..].iter().all(fits)
    };
    let has_digit = |name: &str| name.contains(|c: char| c.is_ascii_digit());
    let is_upper_case = |name: &str| !name.contains(char::is_lowercase);
    let is_odd = only_first_lacks(has_digit) || only_first_lacks(is_upper_case);
    let codes = rows.iter().filter(|row| has_digit(row.cell(0))).count();
    let is_phrase = last.cell(0).contains(' ') && !has_digit(last.cell(0)) && !is_control(last);
    let is_footer = table.is_remark(rows.len() - 1) || is_phrase && 4 * codes >= 3 * rows.len();
    if table.header.is_none() && (is_odd || table.is_remark(0)) {
        refuse!(&first.place => "\"{}\" is unlike the other names, and may be a heading", first.cell(0);
            "replace it by `sample` if it is, and else put `sample` above it");
    } else if rows.len() > 1 && is_footer {
        refuse!(&last.place => "\"{}\" is unlike the other names, and may be a footer", last.cell(0);
            "delete it if it is, and else write it without spaces");
    }
    Ok(())
}
