//! Reading lists in lines: a line of items for each test, or a line of tests for each item.

use super::frame::FIX_FOR_MARKS;
use super::head::{Head, column};
use super::labels::{Codes, Labels, LineLabels};
use super::members::{Splitter, is_member, padding};
use crate::io::prelude::*;

/// How the lines are written.
struct Style {
    /// The index of the first row that is a list.
    start: usize,
    separator: Separator,
    naming: Naming,
    clue: Clue,
}

#[derive(Clone, Copy, PartialEq)]
enum Naming {
    None,
    /// `name,a,b`
    FirstCell,
    /// `name: a, b`
    Colon,
}

/// Splits `name: members`.
pub fn split_at_colon(line: &[u8]) -> Option<(Cell<'_>, &[u8])> {
    let mut cells = Separator::Byte(b':').split(line);
    let (label, members) = (cells.next()?, cells.rest());
    cells.next().map(|_| (label, members))
}

pub fn read(mut lines: Lines, head: &Head, options: &MatrixOptions) -> Result<Draft> {
    let mut account = Account::default();
    let style = Style::of(head, options, &mut account)?;
    let first = head.rows[style.start].number;
    let lists = (head.lines[style.start..].iter()).flat_map(|it| style.split(it));
    let lists = Vec::from_iter(lists.map(|it| Row::new(0, it.1, style.separator, Head::CELLS)));
    let beside = style.columns_beside(head, &lists, &mut account);
    let cells = lists.iter().flat_map(|list| list.cells().enumerate());
    let cells = cells.filter(|(at, cell)| !beside.contains(at) && is_member(cell));
    let cells = Vec::from_iter(cells.map(|(_, cell)| cell));
    // A whole list may be in one cell, after its name.
    let is_packed = cells.len() <= lists.len() && style.naming != Naming::None && !head.is_json();
    let mut splitter = Splitter::of(&cells, [is_packed, true], options.numbering, &mut account)?;
    let padding = padding(head);
    padding.inspect(|_| account.note("zeros at the end of a list are taken as padding"));

    let repeats = |list: &&Row| first_repeat(list.cells().filter(|it| is_member(it))).is_some();
    let is_table = 2 * lists.iter().filter(repeats).count() > lists.len().max(2);
    if is_table && padding.is_none() && beside.is_empty() && options.layout.is_none() {
        refuse!(format!("{} {first}", lines.unit()) =>
    "expected zeros and ones or lists, found lines that repeat their cells"; "{FIX_FOR_MARKS}");
    }
    let mut labels = Labels::new(options.numbering, false);
    let mut names = LineLabels::new(false, options);
    let (mut entries, mut skipped, mut rows, mut blank) = (Vec::new(), Vec::new(), 0, false);
    while lines.advance()? {
        if lines.is_comment() || lines.is_blank() {
            blank |= rows > 0 && lines.is_blank();
            continue;
        } else if lines.number < first {
            skipped.push(lines.number);
            continue;
        } else if std::mem::take(&mut blank) && style.naming == Naming::None {
            account.note("blank lines do not count; write - for an empty list");
        }
        let (place, start) = (|| lines.place(), entries.len());
        let (label, list) = style.split(lines.text()).map_err(|it| it.at(place()))?;
        let mut add = |member: &[u8]| match padding {
            Some(least) if whole(member) == Some(0) && entries.len() - start >= least => Ok(()),
            _ => limits::push(&mut entries, [rows, labels.code(member, place)?]),
        };
        let cells = style.separator.split(list).enumerate();
        for (_, cell) in cells.filter(|(at, _)| !beside.contains(at)) {
            splitter.each(&cell, &mut add)?;
        }
        if entries[start..].ends_with(&[[rows, 0]; 2]) {
            refuse!(place() => "the list ends in several zeros"; "if they are padding, take them out");
        }
        if let Some(label) = label {
            let is_bare = list.is_empty() && style.naming == Naming::FirstCell;
            let mut above = names.names.iter().take(9).map(String::as_bytes);
            if is_bare && !has_digit(&label) && above.all(has_digit) {
                refuse!(place() => "expected a list, found only {}", quoted(label);
                    "delete the line, or write - for an empty list");
            }
            names.push(&label).map_err(|error| error.at(place()))?;
        }
        rows += 1;
    }
    if options.layout.is_none() && !head.is_json() && (rows < 2 || labels.looks_like_prose()) {
        refuse!(format!("{} {}", lines.unit(), head.rows[0].number) =>
            "expected zeros and ones, lists or pairs, found {}", quoted(trim(&head.lines[0]));
            "check the path; if each line is a list, add `layout = test-lists` or `layout = item-lists`");
    }
    account.skip(lines.unit(), skipped, "above the lists");
    let columns = labels.finish(Codes(&mut entries, 1), "the lists' members", &mut account)?;
    let rows = names.finish(rows, "list", |at| format!("list {}", at + 1))?;
    let has_ids = style.naming != Naming::None || columns.names.is_some();
    let could_be_pairs = !has_ids && entries.len() as u64 == 2 * rows.count;
    let mut draft = Draft::with_axes(Body::Entries(entries), rows, columns);
    (draft.lists, draft.clue, draft.account) = (true, style.clue, account);
    (draft.has_ids, draft.could_be_pairs) = (has_ids, could_be_pairs);
    Ok(draft)
}

fn has_number(cell: &[u8]) -> bool {
    let parts = cell.split(|byte| b",; []-".contains(byte));
    let mut parts = parts.filter(|part| !part.is_empty());
    parts.clone().next().is_some() && parts.all(|part| whole(part).is_some())
}

impl Style {
    fn of(head: &Head, options: &MatrixOptions, account: &mut Account) -> Result<Self> {
        let mut style = Self {
            start: 0,
            separator: head.separator,
            naming: Naming::None,
            clue: Clue::None,
        };
        if head.origin == Origin::Lists {
            style.clue = Clue::Hint(Role::Test, "the convention for JSON");
        } else if head.origin == Origin::KeyedLists {
            style.naming = Naming::FirstCell;
        } else if let Some(lists) = after_colons(head, options) {
            (style.start, style.separator) = (head.rows.len() - lists.len(), Separator::of(&lists));
            style.naming = Naming::Colon;
        } else {
            style.start = first_list(&head.rows);
            let (header, rows) = (head.rows[..style.start].last(), &head.rows[style.start..]);
            let is_pairs = |header: &&Row| options.layout.is_none() && heads_pairs(header, rows);
            let melted = head
                .rows
                .first()
                .filter(|_| options.layout.is_none() && is_melted(&head.rows));
            if let Some(header) = header.filter(is_pairs).or(melted) {
                refuse!(format!("the header {}, {}", quoted(header.cell(0)), quoted(header.cell(1))) =>
                    "the columns read as pairs of a test and an item, or as lists";
                    "for pairs add `test_column` and `item_column`; for lists, `layout = test-lists` or `layout = item-lists`");
            }
            let role = header.filter(|it| it.width() > 1).and_then(|header| {
                Role::of_heading(header.cell(0)).filter(|&it| Role::of(header.cell(1)) != Some(it))
            });
            style.clue = role.map_or(Clue::None, |role| Clue::Hint(role, "the header"));
            let is_named = options.line_names.or(role.map(|_| true));
            if is_named.map_or_else(|| infer_names(rows, account), Ok)? {
                style.naming = Naming::FirstCell;
            }
        }
        Ok(style)
    }

    /// A line's name, and its members.
    fn split<'a>(&self, line: &'a [u8]) -> Result<(Option<Cell<'a>>, &'a [u8])> {
        let mut cells = self.separator.cells(line);
        match (self.naming, line) {
            (Naming::None, _) => Ok((None, line)),
            (Naming::FirstCell, _) => Ok((cells.next(), cells.rest())),
            _ => match split_at_colon(line) {
                Some((label, list)) => Ok((Some(label), list)),
                None => {
                    refuse!("expected a name and a colon, as on the lines above, found {}", quoted(line); "add them")
                }
            },
        }
    }

    /// Returns the columns of `lists` that contain a size, a result or a volume instead of members.
    fn columns_beside(&self, head: &Head, lists: &[Row], account: &mut Account) -> Vec<usize> {
        let skip = usize::from(self.naming == Naming::FirstCell);
        let none = Row::default();
        let header = head.rows[..self.start].last();
        let header = header.filter(|it| it.width() > 1 + skip).unwrap_or(&none);
        let counts = |at, it: &Row| whole(it.cell(at)) == Some((it.width() - at - 1) as u64);
        let is_word = |cell: &[u8]| matches!(Value::of(cell), Value::Word(_));
        let is_beside = |&at: &usize| {
            let is_full = lists.len() > 3 && lists.iter().all(|list| list.width() > at);
            let is_odd = || lists.iter().all(|it| counts(at, it)) || column(lists, at).all(is_word);
            Heading::of(header.cell(at + skip)).is_beside()
                || is_full && !head.is_json() && is_odd()
        };
        let width = lists.first().map_or(0, Row::width).min(8);
        let beside = Vec::from_iter((0..width).filter(is_beside));
        let titles = beside.iter().map(|at| header.title(at + skip));
        account.ignore("the columns that hold a size, a result or the like", titles);
        beside
    }
}

/// What follows the colon in each line, if the lines are written `name: members`.
fn after_colons<'a>(head: &'a Head, options: &MatrixOptions) -> Option<Vec<&'a [u8]>> {
    let is_name = |label: &[u8]| !label.contains(&b',') && !label.contains(&b'\t');
    let named = head.lines.iter().rev().map_while(|it| split_at_colon(it));
    let mut lists = Vec::from_iter(named.take_while(|it| is_name(&it.0)).map(|it| it.1));
    lists.reverse();
    if 2 * lists.iter().filter(|list| has_number(list)).count() > lists.len() {
        let is_title = |it: &&&[u8]| is_member(it) && !has_number(it);
        lists.drain(..lists.iter().take_while(is_title).count());
    }
    (2 * lists.len() > head.lines.len() && options.line_names != Some(false)).then_some(lists)
}

/// The index of the first row that is a list, below any titles and header.
fn first_list<'a>(rows: &'a [Row]) -> usize {
    let has_numbers = |row: &Row| row.cells().any(has_number);
    let is_numeric = |cell| has_number(cell) || !is_member(cell);
    let all_numbers = |row: &&'a Row| has_numbers(row) && row.cells().skip(1).all(is_numeric);
    let is_header = |row: &Row| Role::of_heading(row.cell(0)).is_some() && !has_numbers(row);
    if let Some(header) = rows[..rows.len() - 1].iter().position(is_header) {
        return header + 1;
    } else if 2 * rows.iter().filter(all_numbers).count() >= rows.len() {
        // Where lists start with a number, a line that starts with a word is a title.
        let is_bare = whole(rows[rows.len() - 1].cell(0)).is_some();
        let is_list = |row: &Row| {
            let numbers = row.cells().filter(|cell| has_number(cell)).count();
            let leads = number(row.cell(0)).is_some() || 2 * numbers > row.width();
            let follows = numbers > 0 || row.last() == b"-";
            row.cell(0) == b"-" || if is_bare { leads } else { follows }
        };
        return rows.iter().position(is_list).unwrap_or(0);
    }
    // If the members are names, a title is a separate line that shares no word with the lists.
    let mut pairs = rows.windows(2).take(rows.len() / 2);
    let apart = pairs.rposition(|pair| pair[1].number > pair[0].number + 1);
    let is_title = |&start: &usize| {
        let below = || rows[start..].iter().flat_map(Row::cells);
        let mut above = rows[..start].iter().flat_map(Row::cells).take(64);
        !above.any(|cell| !cell.is_empty() && below().any(|other| other == cell))
    };
    let has_digits = |row: &Row| row.cells().any(has_digit);
    let is_headed = rows.len() > 2 && !has_digits(&rows[0]) && rows[1..].iter().all(has_digits);
    let starts = [apart.map(|at| at + 1), is_headed.then_some(1)];
    starts.into_iter().flatten().find(is_title).unwrap_or(0)
}

/// Returns whether rows of equal width are records under unknown headings, rather than lists.
fn heads_pairs(header: &Row, rows: &[Row]) -> bool {
    let is_even = header.width() > 1 && rows.iter().all(|row| row.width() == header.width());
    let is_worded = !header.cells().any(has_digit);
    let is_constant = |at| rows.len() > 5 && column(rows, at).all(|it| it == rows[0].cell(at));
    let is_narrow = header.width() < 4 && first_repeat(column(rows, 0)).is_some();
    is_even && is_worded && (is_narrow || (0..header.width()).any(is_constant))
}

/// Returns whether each row is two names and a 0 or 1, as in the output of R's `melt`.
fn is_melted(rows: &[Row]) -> bool {
    let is_name = |cell: &[u8]| number(cell).is_none();
    let is_cell =
        |row: &Row| bit(row.last()).is_some() && row.cells().rev().skip(1).take(2).all(is_name);
    let is_even = |row: &Row| row.width() == rows[1].width() && matches!(row.width(), 3 | 4);
    rows.len() > 6 && rows[1..].iter().all(|row| is_even(row) && is_cell(row))
}

/// Whether the first cell of each line is its name rather than a member.
fn infer_names(rows: &[Row], account: &mut Account) -> Result<bool> {
    let firsts = || column(rows, 0).filter(|cell| is_member(cell));
    let rest = || rows.iter().flat_map(|row| row.cells().skip(1));
    let others = || rest().filter(|cell| is_member(cell));
    let vote = |cell: &[u8]| if has_number(cell) { 1 } else { -1 };
    let votes: [i32; 2] = [firsts().map(vote).sum(), others().map(vote).sum()];
    let is_distinct = first_repeat(firsts()).is_none();
    let is_named = match votes.map(|sum| sum > 0) {
        _ if others().next().is_none() => false,
        [true, false] | [false, true] => true,
        [false, false] => {
            let apart = !others().any(|cell| firsts().any(|first| first == cell));
            apart && (is_distinct || rows.iter().all(|row| row.width() == 2))
        }
        _ if others().any(|cell| cell.contains(&b',')) => true,
        _ if counts_from(firsts()).is_some() && rows.len() > 2 => {
            if rows.len() >= 8 {
                refuse!("the first numbers of the lines count up, so they may number the lines or be members";
                    "add `line_names = yes` or `line_names = no`");
            }
            account.note("the first number of each line is taken as a member; `line_names = yes` takes it as the line's own");
            false
        }
        // A long number, such as a barcode, before small numbers is a name.
        _ => {
            let largest = others().filter_map(whole).max().unwrap_or(0);
            is_distinct && firsts().all(|cell| whole(cell).is_some_and(|it| it / 10 > largest))
        }
    };
    if is_named {
        account.note("the first cell of each line is taken as its name; `line_names = no` takes it as a member");
    }
    Ok(is_named)
}
