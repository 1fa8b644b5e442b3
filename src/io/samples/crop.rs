//! Extracting the range of cells that the user chose.
//!
//! Names take precedence over positions here too. If the range contains only the results, the test
//! names beside or above it are included, and so are the row letters and column numbers of a plate.

use super::job::Job;
use super::key::{self, Evidence};
use crate::io::limits::{MAX_EXTRA_COLUMNS, MAX_TEXT_BYTES};
use crate::io::prelude::*;

/// Returns the chosen cells as the rows of a sheet.
pub fn crop(job: &Job, mut lines: Lines, range: CellRange, account: &mut Account) -> Result<Lines> {
    let ([top, bottom], [left, right]) = (range.rows, range.columns);
    let (mut held, mut above, mut bytes) = (Vec::new(), Vec::new(), 0);
    let mut layout = None;
    while lines.advance()? && lines.number <= bottom {
        if layout.is_none() && lines.number < top && moves_tests(job, &lines) {
            layout = Some(lines.number);
        }
        bytes += lines.text().len() * usize::from(lines.number >= top);
        limits::check_size(
            "the text of `cells`",
            bytes as u64,
            MAX_TEXT_BYTES as u64,
            "cut the file instead",
        )?;
        match lines.number < top {
            _ if lines.is_blank() => {}
            true => above = vec![(lines.number, lines.text().to_vec())],
            false => limits::push(&mut held, (lines.number, lines.text().to_vec()))?,
        }
    }
    let separator = lines
        .separator
        .unwrap_or_else(|| Separator::of(&Vec::from_iter(held.iter().take(100).map(|it| &it.1))));
    let split =
        |(number, text): &(u64, Vec<u8>)| Row::new(*number, text, separator, MAX_EXTRA_COLUMNS);
    let (rows, above) = (
        Vec::from_iter(held.iter().map(split)),
        above.first().map(split).unwrap_or_default(),
    );
    let inside = |row: &Row| {
        Row::of(
            row.number,
            row.cells().take(right.saturating_add(1)).skip(left),
        )
    };
    if rows.iter().all(|row| inside(row).filled().next().is_none()) {
        refuse!(argument: "the cells {range} are empty"; "correct `cells`; rows count from the first line of the file, and columns from A");
    }

    let column = |at: usize| Vec::from_iter(rows.iter().map(|row| row.cell(at)));
    let names_tests = |labels: &[&[u8]], heading: &[u8]| {
        let found = key::by_name(job, labels)
            .or_else(|| key::by_number(job, labels, Heading::of(heading).topic));
        found.is_some_and(|it| it.0 >= Evidence::FewNames)
    };
    let has_letters = |at: usize| {
        rows.iter()
            .filter(|row| matches!(row.cell(at), [b'A'..=b'P']))
            .count()
            > 1
    };
    let is_key = |at: &usize| names_tests(&column(*at), above.cell(*at)) || has_letters(*at);
    let width = rows.iter().map(Row::width).max().unwrap_or(0);
    let has_key = (left..width.min(right.saturating_add(1)))
        .take(64)
        .any(|at| is_key(&at));
    let mut outside = (0..left)
        .rev()
        .take(64)
        .chain((right.saturating_add(1)..width).take(64));
    // A name may be spread over two columns: row and column, or plate and well.
    let joined = |at: usize, sign: &str| {
        Vec::from_iter(
            rows.iter()
                .map(|row| [row.cell(at), sign.as_bytes(), row.cell(at + 1)].concat()),
        )
    };
    let pairs = (0..left.saturating_sub(1))
        .rev()
        .take(64)
        .flat_map(|at| ["", "/"].map(|sign| (at, joined(at, sign))));
    let pair = pairs.filter(|_| !has_key).find(|(at, names)| {
        let found = key::by_name(job, &Vec::from_iter(names.iter().map(Vec::as_slice)));
        found.is_some_and(|it| it.0 == Evidence::Names)
            && column(at + 1).iter().any(|it| !it.is_empty())
    });
    let key = outside.find(|at| !has_key && pair.is_none() && is_key(at));

    // The row above is a header if it names the tests, or numbers the columns of a plate.
    let (header, first) = (inside(&above), inside(&rows[0]));
    let heads = |row: &Row| {
        let numbers = Vec::from_iter(row.cells().skip_while(|it| whole(it).is_none()).map(whole));
        let counts =
            numbers.len() > 1 && numbers.windows(2).all(|it| it[0].map(|it| it + 1) == it[1]);
        counts && (job.tests.are_wells || key.is_some_and(has_letters))
            || names_tests(&Vec::from_iter(row.cells()), b"")
    };
    // If spaces separate the cells, the header of a plate may not be aligned with its rows.
    let is_aligned = separator != Separator::Spaces || above.width() == rows[0].width();
    let header = (is_aligned && heads(&header) && !heads(&first)).then_some(&above);
    let key = key.filter(|&at| !has_letters(at) || header.is_some() || heads(&first));

    let is_plate = key.into_iter().chain([left]).any(has_letters);
    if let Some(number) = layout.filter(|_| is_plate && job.options.name_column.is_none()) {
        refuse!(format!("{} {number}", lines.unit()) =>
            "a layout puts the tests in other wells, and the cells {range} leave it out";
            "extend `cells` to include it; to ignore it, add `name_column = well`");
    }

    let (key, names) = match pair {
        Some((at, names)) => (Some(at), names),
        None => (
            key,
            Vec::from_iter(key.iter().flat_map(|&at| column(at)).map(Vec::from)),
        ),
    };
    let corner = header.zip(key).map(|(header, at)| header.cell(at));
    let mut names = corner.into_iter().chain(names.iter().map(Vec::as_slice));

    let (mut text, start) = (Vec::new(), header.unwrap_or(&rows[0]).number);
    let mut number = start;
    for row in header.into_iter().chain(&rows) {
        text.resize(
            text.len() + (row.number - std::mem::replace(&mut number, row.number)) as usize,
            b'\n',
        );
        for cell in names.next().into_iter().chain(inside(row).cells()) {
            put_cell(&mut text, cell)?;
            text.push(b'\t');
        }
    }
    account.fact("cells", range);
    key.inspect(|at| {
        account.note(format!(
            "column {} says which tests the cells {range} belong to",
            at + 1
        ))
    });
    if job.tests.have_names() && key.is_none() && header.is_none() && !has_key && !heads(&first) {
        account.note(format!(
            "no tests are named beside or above the cells {range}, so they are matched by position"
        ));
    }
    let mut cropped =
        Lines::of_rows(Source::of_bytes(text).stream, Origin::Sheet).starting_at(start);
    cropped.margin = left.saturating_sub(usize::from(key.is_some()));
    Ok(cropped)
}

/// Whether the current line is a row of a plate's layout that has a test in a well of another name.
fn moves_tests(job: &Job, lines: &Lines) -> bool {
    let text = &lines.text()[..lines.text().len().min(4096)];
    let row = Row::new(0, text, lines.separator_of(text), 64);
    let mut cells = row.cells().skip_while(|cell| cell.is_empty());
    let Some(&[letter @ b'A'..=b'P']) = cells.next() else {
        return false;
    };
    let is_moved = |(cell, column): (&[u8], u8)| {
        let own = || (job.tests).find(format!("{}{column}", char::from(letter)).as_bytes());
        !is_result(cell) && job.tests.find(cell).is_some_and(|it| Some(it) != own())
    };
    cells.zip(1..).any(is_moved)
}
