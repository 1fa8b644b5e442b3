//! Reading an array of items in which each row and each column is a pool.

use super::head::{Head, column};
use super::labels::{Codes, Labels, LineLabels};
use super::members::is_member;
use crate::io::prelude::*;

/// The index of the row that names the pools of the columns.
pub fn header(head: &Head) -> Option<usize> {
    let widest = head
        .rows
        .iter()
        .map(Row::width)
        .max()
        .filter(|&it| it > 2 && !head.is_json())?;
    let index = head.rows.iter().position(|row| row.width() == widest)?;
    let (header, rows) = (&head.rows[index], &head.rows[index + 1..]);
    let is_letter = |cell: &[u8]| matches!(cell, [b'A'..=b'Z']);
    let is_pool = |cell: &[u8], words: [&str; 2]| {
        let heading = Heading::of(cell);
        let is_known = heading.is_numbered
            && heading.is_exact
            && matches!(heading.topic, Topic::Test(_) | Topic::Row | Topic::Column);
        is_known
            || cell.len() > 1
                && words
                    .iter()
                    .any(|word| cell[..1].eq_ignore_ascii_case(word.as_bytes()))
                && (whole(&cell[1..]).is_some() || is_letter(&cell[1..]))
    };
    // If the rows are named pools, plain numbers in the header may only number a list's members.
    let is_plate = column(rows, 0).all(is_letter) && counts_from(header.cells().skip(1)) == Some(1);
    let has_pools = column(rows, 0).all(|it| is_letter(it) || is_pool(it, ["r", "p"]))
        && header.cells().skip(1).all(|it| is_pool(it, ["c", "p"]));
    let items = || {
        rows.iter()
            .flat_map(|row| row.cells().skip(1))
            .filter(|it| is_member(it))
    };
    let is_full = rows.len() > 1 && 2 * items().count() > rows.len() * (widest - 1);
    let is_array = (is_plate || has_pools) && is_full && first_repeat(items()).is_none();
    (is_array && first_repeat(header.cells().skip(1).chain(column(rows, 0))).is_none())
        .then_some(index)
}

/// The tests are the rows, and then the columns.
pub fn read(mut lines: Lines, head: &Head, index: usize, options: &MatrixOptions) -> Result<Draft> {
    let (mut labels, mut names) = (
        Labels::new(options.numbering, true),
        LineLabels::new(true, options),
    );
    let (mut header, mut cells, mut skipped, mut rows) =
        (Row::default(), Vec::new(), Vec::new(), 0);
    while lines.advance_to_content()? {
        let row = Row::new(lines.number, lines.text(), head.separator, usize::MAX);
        match row.number.cmp(&head.rows[index].number) {
            std::cmp::Ordering::Less => skipped.push(row.number),
            std::cmp::Ordering::Equal => header = row,
            _ if row.width() > header.width() => {
                refuse!(lines.place() => "the last column has no pool"; "name it in the header, or delete it")
            }
            _ => {
                names
                    .push(row.cell(0))
                    .map_err(|error| error.at(lines.place()))?;
                for (at, cell) in row.cells().enumerate().skip(1).filter(|it| is_member(it.1)) {
                    let item = labels.code(cell, || lines.place_of(row.number, at))?;
                    limits::push(&mut cells, [rows, at as u64 - 1, item])?;
                }
                rows += 1;
            }
        }
    }
    header
        .cells()
        .skip(1)
        .try_for_each(|cell| names.push(cell))?;
    let mut entries = Vec::from_iter(
        cells
            .iter()
            .flat_map(|&[row, column, item]| [[row, item], [rows + column, item]]),
    );
    let mut account = Account::default();
    account.note("read as an array, whose rows and columns are the pools; `layout = test-lists` takes only the rows");
    account.skip(lines.unit(), skipped, "above the table");
    let items = labels.finish(Codes(&mut entries, 1), "the items", &mut account)?;
    let tests = names.finish(rows + header.width() as u64 - 1, "pool", |at| {
        format!("pool {}", at + 1)
    })?;
    let mut draft = Draft::with_axes(Body::Entries(entries), tests, items);
    (draft.lists, draft.has_ids, draft.clue, draft.account) =
        (true, true, Clue::Fixed(Role::Test), account);
    Ok(draft)
}
