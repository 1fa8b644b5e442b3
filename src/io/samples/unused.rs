//! Checking the numbers in a file that were not read as results.
//!
//! The reader cannot know every instrument's format. So if it would skip a large block of numbers
//! without knowing what they are, it rejects the file and says how to choose the results.

use std::collections::HashSet;

use super::job::Job;
use super::table::Table;
use crate::io::prelude::*;

/// A block is large if it has at least this many numbers, and at least half as many as tests.
const MIN_NUMBERS: usize = 8;
/// The most blocks that a message lists.
const MAX_LISTED: usize = 6;

/// Returns the line numbers of the tables whose headings or title explain their content.
pub fn explained(tables: &[Table]) -> HashSet<u64> {
    let mut lines = HashSet::new();
    for table in tables {
        let is_headed = !table.is_plate
            && table
                .headings
                .iter()
                .any(|it| it.is_plain() || it.is_result());
        for run in table.lines.chunk_by(|a, b| a.title == b.title) {
            let is_titled = matches!(
                Heading::of(&run[0].title).topic,
                Topic::Aside | Topic::Volume
            );
            let fitting = run
                .iter()
                .filter(|it| is_titled || is_headed && it.row.width() <= table.header.width() + 1);
            lines.extend(fitting.map(|it| it.row.number).chain([table.header.number]));
        }
    }
    lines
}

/// The large blocks of numbers in `rows`, each with the header right above it.
pub fn blocks(job: &Job, rows: &[Row], is_free: impl Fn(&Row) -> bool) -> Vec<CellRange> {
    let numbers = |row: &Row| row.cells().filter(|cell| number(cell).is_some()).count();
    // A setting and its value are not a row of results.
    let is_label =
        |cell: &[u8]| cell.len() == 1 || numbered(cell).is_some() || job.tests.find(cell).is_some();
    let is_numeric = |row: &Row| {
        let (results, filled) = (
            row.filled().filter(|it| is_result(it)).count(),
            row.filled().count(),
        );
        is_free(row)
            && (2 * results > filled
                || results > 0
                    && row
                        .filled()
                        .take(2)
                        .any(|it| !is_result(it) && is_label(it)))
    };
    let (mut found, mut start) = (Vec::new(), 0);
    for run in rows.chunk_by(|a, b| a.number + 1 == b.number && is_numeric(a) && is_numeric(b)) {
        let above = rows[..start]
            .last()
            .filter(|it| it.number + 1 == run[0].number && it.filled().count() > 1);
        start += run.len();
        // A single number above a plate is its title, such as a wavelength.
        let has_title = run.len() > 2 && run[0].filled().count() == 1 && run[1].width() > 2;
        let run = &run[usize::from(has_title)..];
        if is_numeric(&run[0])
            && run.iter().map(numbers).sum::<usize>() >= MIN_NUMBERS.max(job.tests.count / 2)
        {
            found.extend(extent(
                above
                    .filter(|it| it.width() + 1 >= run[0].width())
                    .into_iter()
                    .chain(run),
            ));
        }
    }
    found
}

/// The parts of a block that empty columns separate. There are none if it is in one piece.
pub fn side_by_side(rows: &[Row], block: CellRange) -> Vec<CellRange> {
    let is_filled = |&at: &usize| rows.iter().any(|row| !row.cell(at).is_empty());
    let filled = Vec::from_iter((block.columns[0]..=block.columns[1]).filter(is_filled));
    let part = |run: &[usize]| CellRange {
        columns: [run[0], run[run.len() - 1]],
        ..block
    };
    let parts = Vec::from_iter(filled.chunk_by(|a, b| a + 1 == *b).map(part));
    if parts.len() > 1 { parts } else { Vec::new() }
}

/// Returns the smallest range that contains these rows, which must be in ascending order.
pub fn extent<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Option<CellRange> {
    let left = rows
        .clone()
        .filter_map(|row| row.cells().position(|cell| !cell.is_empty()))
        .min()?;
    let right = rows.clone().map(Row::width).max()? - 1;
    Some(CellRange {
        rows: [rows.clone().next()?.number, rows.last()?.number],
        columns: [left, right],
    })
}

/// The option that chooses each of the blocks.
pub fn offers(blocks: &[CellRange]) -> String {
    Vec::from_iter(
        blocks
            .iter()
            .take(MAX_LISTED)
            .map(|range| format!("`cells = {range}`")),
    )
    .join(" or ")
}

/// Fails if a large block of numbers is neither in the `chosen` cells nor `explained`.
pub fn check(
    job: &Job,
    rows: &[Row],
    explained: &HashSet<u64>,
    chosen: Option<CellRange>,
) -> Result<()> {
    let mut skipped = blocks(job, rows, |row| !explained.contains(&row.number));
    if skipped.is_empty() || job.cells.is_some() {
        return Ok(());
    }
    let places =
        Vec::from_iter(skipped.iter().take(MAX_LISTED).map(CellRange::to_string)).join(" and ");
    let taken = chosen.map_or("the rows below".into(), |range| range.to_string());
    skipped.splice(..0, chosen);
    refuse!("the results seem to be in {taken}, but nothing says what the numbers in {places} are"; "choose the results with {}", offers(&skipped))
}
