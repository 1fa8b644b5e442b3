//! Reading a grid of plates: a table of plate names, with pools as its row and column headings.

use std::collections::HashMap;
use std::path::Path;

use super::text::headings::{Heading, Topic};
use super::text::values::is_one_of;
use super::{Row, read_rows};
use crate::base::error::Result;
use crate::matrix::grid::Grid;

/// What R and people write in a cell that has no plate.
const NO_PLATE: [&str; 8] = ["", "NA", "N/A", "NaN", "-", "empty", "none", "blank"];

/// Reads a table of plate names, whose row and column headings are pools, from text or a workbook.
///
/// The grid has four axes: the row headings, the column headings, and the rows and the columns of a
/// plate of 96 or 384 `wells`. Its items are the wells of each plate, named like `17_A1`. An empty
/// cell has no plate. The notes say what was skipped or looks like a mistake.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("plates.csv");
/// std::fs::write(&path, ",PC1,PC2\nPR1,15,16\nPR2,17,\n")?;
/// let (grid, _notes) = poolsift::read_plate_grid(&path, 96)?;
/// let matrix = grid.matrix()?;
/// assert_eq!((matrix.tests(), matrix.items()), (2 + 2 + 8 + 12, 3 * 96));
/// assert_eq!(matrix.item_name(2 * 96).as_deref(), Some("17_A1"));
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If `wells` is neither 96 nor 384, the file cannot be read, it has no plates, a plate is named
/// twice or lacks a heading, a pool is named twice, or the grid is too large.
pub fn read_plate_grid(path: impl AsRef<Path>, wells: usize) -> Result<(Grid, Vec<String>)> {
    let (last_row, last_column) = match wells {
        96 => ('H', 12),
        384 => ('P', 24),
        _ => refuse!(argument: "expected plates of 96 or 384 wells, found {wells}"),
    };
    let well_axes = [
        ('A'..=last_row).map(String::from).collect(),
        (1..=last_column).map(|it: u8| it.to_string()).collect(),
    ];
    let path = path.as_ref();
    let read = grid_of(&read_rows(path)?, well_axes);
    let (grid, notes) = read.map_err(|error| error.in_file(path.display()))?;
    let in_file = |note| format!("{}: {note}", path.display());
    Ok((grid, notes.into_iter().map(in_file).collect()))
}

fn grid_of(
    rows: &[Row],
    [well_rows, well_columns]: [Vec<String>; 2],
) -> Result<(Grid, Vec<String>)> {
    // A spreadsheet's table may have empty columns to its left, and titles above it.
    let indent = |row: &Row| row.cells.iter().take_while(|it| it.is_empty()).count();
    let left = rows.last().map_or(0, indent);
    let left = (rows
        .iter()
        .filter(|row| row.cells.len() > left + 1)
        .map(indent))
    .fold(left, usize::min);
    let (titles, rows) = rows.split_at(
        rows.iter()
            .take_while(|it| it.cells.len() <= left + 1)
            .count(),
    );
    let skipped = |title: &Row| format!("{} was skipped as a title", title.place);
    let mut notes = Vec::from_iter(titles.iter().map(skipped));

    let (mut row_pools, mut plates, mut place_of) = (Vec::new(), Vec::new(), HashMap::new());
    let column_pools = rows
        .first()
        .map_or(Vec::new(), |it| it.cells[left + 1..].to_vec());
    let is_aside = |it: Heading| it.topic == Topic::Aside && it.is_plain();
    if let Some(heading) = (column_pools.iter()).find(|it| is_aside(Heading::of(it.as_bytes()))) {
        refuse!(&rows[0].place => "expected a pool, found the heading \"{heading}\""; "delete that column");
    }
    let body = rows.get(1..).unwrap_or_default();
    for (at, row) in body.iter().enumerate() {
        let Some((pool, cells)) = (row.cells.get(left..).and_then(<[_]>::split_first))
            .filter(|(pool, _)| !pool.is_empty())
        else {
            refuse!(&row.place => "the row has no heading"; "write its pool in the first column");
        };
        row_pools.push(pool.clone());
        for (column, plate) in cells.iter().enumerate() {
            if is_one_of(plate.as_bytes(), &NO_PLATE) {
                continue;
            }
            let place = format!("{}, column {}", row.place, left + column + 2);
            if column_pools.get(column).is_none_or(String::is_empty) {
                refuse!(place => "the plate \"{plate}\" has no column heading";
                    "write the pools of the columns in the first row, after one cell for the corner");
            }
            if let Some(first) = place_of.insert(plate, place.clone()) {
                refuse!(place => "the plate \"{plate}\" is named twice, first at {first}";
                    "give each plate a name of its own, and leave a cell empty if it has no plate");
            }
            plates.push((plate.clone(), vec![at, body.len() + column]));
        }
    }
    if plates.is_empty() {
        refuse!("found no plates";
            "write a table of plate names, with pools as its row and column headings");
    }

    let mut is_used = vec![false; row_pools.len() + column_pools.len()];
    (plates.iter().flat_map(|plate| &plate.1)).for_each(|&test| is_used[test] = true);
    let pools = row_pools.iter().chain(&column_pools).zip(is_used);
    let unused = pools.filter(|(_, is_used)| !is_used);
    notes.extend(unused.map(|(pool, _)| format!("the pool \"{pool}\" contains no plate")));
    let axes = [row_pools, column_pools, well_rows, well_columns];
    Ok((Grid::of_plates(axes, plates)?, notes))
}
