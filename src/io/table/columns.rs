//! Reading lists in columns: a column of items for each test, or a column of tests for each item.

use super::head::{Head, column};
use super::labels::{Codes, Labels, LineLabels};
use super::members::is_member;
use crate::io::prelude::*;

/// Returns the number of columns at the left that contain only row numbers.
fn margin(header: &Row, rows: &[Row]) -> usize {
    let is_unnamed = numbered(header.cell(0)).is_none() && !Heading::of(header.cell(0)).is_numbered;
    usize::from(is_unnamed && counts_from(column(rows, 0)).is_some())
}

/// Returns the index of the header, if each column below it is a list.
pub fn header(head: &Head, options: &MatrixOptions) -> Result<Option<usize>> {
    let widest = head.rows.iter().map(Row::width).max();
    let index = (head.rows.iter().position(|row| Some(row.width()) == widest)).unwrap_or(0);
    let (header, rows) = (&head.rows[index], &head.rows[index + 1..]);
    if let Some(direction) = options.lists_in {
        return Ok((direction == SamplesIn::Columns).then_some(index));
    }
    let margin = margin(header, rows);
    let labels = || header.cells().skip(margin);
    let cells = || rows.iter().flat_map(|row| row.cells().skip(margin));
    let is_list = |at| {
        let members = Vec::from_iter(column(rows, at).take_while(|cell| is_member(cell)));
        first_repeat(&members).is_none() && !column(rows, at).skip(members.len()).any(is_member)
    };
    let word = series(labels()).filter(|word| !word.is_empty());
    let is_alike = |cell: &[u8]| word.is_some() && numbered(cell).map(|it| it.0) == word;
    if head.is_json()
        || labels().len() < 3
        || rows.len() < 2
        || !labels().all(is_member)
        || !(margin..header.width()).all(is_list)
        || cells().all(|cell| bit(cell).is_some())
        || cells().any(|cell| is_alike(cell) || labels().any(|label| label == cell))
    {
        return Ok(None);
    }
    // A list in a line has no gaps. With spaces as separators, a gap in a column is invisible and
    // shifts the following cells.
    let has_gap = |row: &Row| row.cells().skip_while(|it| is_member(it)).any(is_member);
    let has_gaps = rows.iter().any(has_gap);
    let are_all = |role| labels().all(|label| Role::of(label) == Some(role));
    let are_tests = are_all(Role::Test) || labels().all(|label| well(label).is_some());
    let is_ragged = rows.iter().any(|row| row.width() < header.width());
    if head.separator == Separator::Spaces && is_ragged && (are_tests || word.is_some()) {
        refuse!("the columns are lists of different lengths, which spaces cannot keep apart";
            "separate them by tabs or commas; for a list in each line, add `lists_in = rows`");
    } else if has_gaps || are_tests && !(is_ragged && options.layout.is_some()) {
        return Ok(Some(index));
    } else if word.is_some() && options.layout.is_none() {
        let by_columns = ["a list in each column", "`lists_in = columns`"];
        let offers = [["a list in each line", "`lists_in = rows`"], by_columns];
        return Err(undecided(offers, "the header does not tell which"));
    }
    Ok(None)
}

pub fn read(mut lines: Lines, head: &Head, index: usize, options: &MatrixOptions) -> Result<Draft> {
    let margin = margin(&head.rows[index], &head.rows[index + 1..]);
    let mut labels = Labels::new(options.numbering, true);
    let mut names = LineLabels::new(false, options);
    let (mut entries, mut skipped, mut count) = (Vec::new(), Vec::new(), 0);
    while lines.advance_to_content()? {
        let cells = head.separator.cells(lines.text());
        let order = lines.number.cmp(&head.rows[index].number);
        skipped.extend(order.is_lt().then_some(lines.number));
        for (at, cell) in (0..).zip(cells.skip(margin)).filter(|_| order.is_ge()) {
            let place = || format!("{}, column {}", lines.place(), at + margin as u64 + 1);
            if order.is_eq() {
                names.push(&cell).map_err(|error| error.at(place()))?;
                count += 1;
            } else if at >= count {
                refuse!(place() => "the column has no name"; "name it, or delete it");
            } else if is_member(&cell) {
                limits::push(&mut entries, [at, labels.code(&cell, place)?])?;
            }
        }
    }
    let mut account = Account::default();
    account.note("each column is taken as a list; `lists_in = rows` takes each line");
    account.skip(lines.unit(), skipped, "above the table");
    account.ignore("the column that counts the rows", vec!["1"; margin]);
    let members = labels.finish(Codes(&mut entries, 1), "the lists' members", &mut account)?;
    let lists = names.finish(count, "column", |at| format!("column {}", at + margin + 1))?;
    let mut draft = Draft::with_axes(Body::Entries(entries), lists, members);
    (draft.lists, draft.has_ids, draft.account) = (true, true, account);
    Ok(draft)
}
