//! A line for each test that lists its items, or a line for each item that lists its tests.

use std::borrow::Cow;

use super::labels::Labels;
use super::{Head, skipped_note};
use crate::error::{Error, Result};
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::limits;
use crate::formats::options::MatrixOptions;
use crate::formats::text::cells::{Row, Separator, trim};
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, check_no_totals, first_repeat, name};
use crate::formats::text::quoted;
use crate::formats::text::values::{counts_from, number, whole};

/// How the lines are written.
struct Style {
    /// The number of the first line that is a list.
    first: u64,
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
    /// `name<tab>a,b` or `name,"a,b"`
    TwoCells,
}

/// Splits `name: members`.
pub fn split_at_colon(line: &[u8]) -> Option<(Cow<'_, [u8]>, &[u8])> {
    let mut cells = Separator::Byte(b':').split(line);
    let label = cells.next()?;
    let members = cells.rest();
    cells.next().map(|_| (label, members))
}

/// The members of a list that is written inside one cell.
pub fn members_of<'a>(cell: &'a [u8]) -> impl Iterator<Item = Cow<'a, [u8]>> {
    // A Python list, as pandas writes it into a cell.
    let inside = cell
        .strip_prefix(b"[")
        .and_then(|cell| cell.strip_suffix(b"]"));
    let unquoted = move |member: Cow<'a, [u8]>| match member {
        Cow::Borrowed([b'\'', name @ .., b'\'']) if inside.is_some() => name.into(),
        member => member,
    };
    let cell = inside.unwrap_or(cell);
    let separator = match cell.iter().find(|byte| b",;".contains(byte)) {
        Some(&byte) => Separator::Byte(byte),
        None if Separator::Spaces
            .split(cell)
            .all(|word| whole(&word).is_some()) =>
        {
            Separator::Spaces
        }
        None => Separator::COMMA,
    };
    separator
        .split(cell)
        .filter(|member| is_member(member))
        .map(unquoted)
}

/// A lone dash stands for an empty list.
pub fn is_member(cell: &[u8]) -> bool {
    !cell.is_empty() && cell != b"-"
}

pub fn read(mut lines: Lines, head: &Head, options: &MatrixOptions) -> Result<Draft> {
    let mut notes = Vec::new();
    let style = Style::of(head, options, &mut notes)?;
    let mut labels = Labels::new(options.numbering);
    let (mut entries, mut names, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rows, mut blank, mut gap) = (0, None, None);
    while lines.advance()? {
        if lines.is_comment() {
            continue;
        } else if lines.is_blank() {
            blank = blank.or((rows > 0).then(|| lines.place()));
            continue;
        } else if lines.number() < style.first {
            skipped.push(lines.number());
            continue;
        }
        gap = gap.or(blank.take());
        let mut add = |member: Cow<'_, [u8]>| {
            limits::push(
                &mut entries,
                [rows, labels.code(&member, || lines.place())?],
            )
        };
        let label = style
            .read_line(lines.text(), &mut add)
            .map_err(|error| error.at(lines.place()))?;
        label.map_or(Ok(()), |label| limits::push(&mut names, label))?;
        rows += 1;
    }
    if options.layout.is_none() && (rows < 2 || labels.looks_like_prose()) {
        return Err(Error::format(format!("expected zeros and ones, lists or pairs, found {}", quoted(trim(&head.lines[0]))))
            .at(format!("{} {}", lines.unit, head.rows[0].number))
            .mend("check the path; if each line is a list, add --layout test-lists or --layout item-lists"));
    }
    notes.extend(skipped_note(lines.unit, &skipped));
    if let Some(gap) = gap.filter(|_| style.naming == Naming::None) {
        notes.push(format!(
            "blank lines, the first at {gap}, do not count; write - for an empty list"
        ));
    }
    let columns = labels.finish(&mut entries, 1, "the lists' members", &mut notes)?;
    Ok(Draft {
        lists: true,
        clue: style.clue,
        notes,
        ..Draft::with_axes(Body::Entries(entries), row_axis(rows, names)?, columns)
    })
}

/// The lines of a file of lists. `names` is empty, or has one for each.
pub fn row_axis(rows: u64, names: Vec<String>) -> Result<Axis> {
    if names.is_empty() || counts_from(names.iter().map(String::as_bytes)).is_some() {
        return Ok(Axis::unnamed(rows));
    }
    check_no_totals(&names)?;
    match first_repeat(&names) {
        Some(at) => Err(Error::format(format!("a second list is named {}", quoted(names[at].as_bytes())))
            .at(format!("list {}", at + 1))
            .mend("join the two; if each line is one test and one item, put the header test,item or item,test above them")),
        None => Ok(Axis::named(names)),
    }
}

impl Style {
    fn of(head: &Head, options: &MatrixOptions, notes: &mut Vec<String>) -> Result<Self> {
        if let Some(style) = Self::with_colons(head).filter(|_| options.line_names != Some(false)) {
            return Ok(style);
        }
        let start = first_list(head);
        let (header, rows) = (head.rows[..start].last(), &head.rows[start..]);
        if let Some(header) =
            header.filter(|header| options.layout.is_none() && might_head_pairs(header, rows))
        {
            return Err(Error::format("the two columns read as pairs of a test and an item, or as lists of two")
                .at(format!("the header {}, {}", quoted(header.cell(0)), quoted(header.cell(1))))
                .mend("for pairs add --test-column and --item-column; for lists, --layout test-lists or item-lists"));
        }
        let headed = header.and_then(|header| {
            Role::of_heading(header.cell(0))
                .filter(|&role| header.width() > 1 && Role::of(header.cell(1)) != Some(role))
        });
        let is_named = match options.line_names {
            Some(is_named) => is_named,
            None => headed.is_some() || infer_names(rows, notes)?,
        };
        let packed = |row: &Row| members_of(row.cell(1)).nth(1).is_some();
        let naming = match is_named {
            false => Naming::None,
            true if rows.iter().all(|row| row.width() <= 2) && rows.iter().any(packed) => {
                Naming::TwoCells
            }
            true => Naming::FirstCell,
        };
        let clue = headed.map_or(Clue::None, |role| Clue::Hint(role, "the header"));
        Ok(Self {
            first: rows[0].number,
            separator: head.separator,
            naming,
            clue,
        })
    }

    fn with_colons(head: &Head) -> Option<Self> {
        let members = |line| {
            split_at_colon(line)
                .filter(|(label, _)| !label.contains(&b',') && !label.contains(&b'\t'))
                .map(|(_, members)| members)
        };
        let mut lists: Vec<_> = head
            .lines
            .iter()
            .rev()
            .map_while(|line| members(line))
            .collect();
        lists.reverse();
        let is_numbers = |list: &&[u8]| {
            !list.is_empty() && members_of(list).all(|member| whole(&member).is_some())
        };
        let numeric = lists.iter().filter(|list| is_numbers(list)).count();
        let titles = if 2 * numeric > lists.len() {
            lists
                .iter()
                .take_while(|list| !list.is_empty() && !is_numbers(list))
                .count()
        } else {
            0
        };
        let lists = &lists[titles..];
        let first = head.rows.get(head.rows.len() - lists.len())?.number;
        (2 * lists.len() > head.lines.len()).then(|| Self {
            first,
            separator: Separator::of(lists),
            naming: Naming::Colon,
            clue: Clue::None,
        })
    }

    /// Hands each member of a line to `add`, and returns the line's name.
    fn read_line(
        &self,
        line: &[u8],
        add: &mut impl FnMut(Cow<'_, [u8]>) -> Result<()>,
    ) -> Result<Option<String>> {
        let mut cells = self.separator.split(line);
        let label = match self.naming {
            Naming::None => None,
            Naming::FirstCell | Naming::TwoCells => cells.next(),
            Naming::Colon => {
                let (label, members) = split_at_colon(line).ok_or_else(|| {
                    Error::format(format!(
                        "expected a name and a colon, as on the lines above, found {}",
                        quoted(line)
                    ))
                })?;
                cells = self.separator.split(members);
                Some(label)
            }
        };
        for cell in cells.filter(|cell| is_member(cell)) {
            match self.naming {
                Naming::TwoCells => members_of(&cell).try_for_each(&mut *add)?,
                _ => add(cell)?,
            }
        }
        label.map(|label| name(&label)).transpose()
    }
}

/// The index of the first row that is a list, below any titles and header.
fn first_list(head: &Head) -> usize {
    let rows = &head.rows;
    let has_numbers = |row: &Row| {
        row.cells()
            .flat_map(members_of)
            .any(|member| whole(&member).is_some())
    };
    let all_numbers = |row: &Row| {
        row.cells()
            .skip(1)
            .flat_map(members_of)
            .all(|member| whole(&member).is_some())
            && has_numbers(row)
    };
    let is_header = |row: &Row| Role::of_heading(row.cell(0)).is_some() && !has_numbers(row);
    if let Some(header) = rows[..rows.len() - 1].iter().position(is_header) {
        return header + 1;
    }
    if 2 * rows.iter().filter(|row| all_numbers(row)).count() >= rows.len() {
        // Where lists start with a number, a line that starts with a word is a title.
        let is_bare = whole(rows[rows.len() - 1].cell(0)).is_some();
        let is_list = |row: &Row| {
            let numbers = row.cells().filter(|cell| whole(cell).is_some()).count();
            row.cell(0) == b"-"
                || if is_bare {
                    number(row.cell(0)).is_some() || 2 * numbers > row.width()
                } else {
                    has_numbers(row)
                }
        };
        return rows.iter().position(is_list).unwrap_or(0);
    }
    // Among names, a title is a line that stands apart and shares no word with the lists.
    let apart = rows
        .windows(2)
        .take(rows.len() / 2)
        .rposition(|pair| pair[1].number > pair[0].number + 1);
    let recurs =
        |cell: &[u8], below: &[Row]| below.iter().flat_map(Row::cells).any(|other| other == cell);
    let is_title = |&start: &usize| {
        !rows[..start]
            .iter()
            .flat_map(Row::cells)
            .take(64)
            .any(|cell| recurs(cell, &rows[start..]))
    };
    let has_digits = |row: &Row| row.cells().any(|cell| cell.iter().any(u8::is_ascii_digit));
    let headed =
        (rows.len() > 2 && !has_digits(&rows[0]) && rows[1..].iter().all(has_digits)).then_some(1);
    apart
        .map(|at| at + 1)
        .filter(is_title)
        .or(headed.filter(is_title))
        .unwrap_or(0)
}

fn might_head_pairs(header: &Row, rows: &[Row]) -> bool {
    header.width() == 2
        && !header.cells().flatten().any(u8::is_ascii_digit)
        && rows.iter().all(|row| row.width() == 2)
        && first_repeat(rows.iter().map(|row| row.cell(0))).is_some()
}

/// Whether the first cell of each line is its name rather than a member.
fn infer_names(rows: &[Row], notes: &mut Vec<String>) -> Result<bool> {
    let firsts = || rows.iter().map(|row| row.cell(0));
    let others = || rows.iter().flat_map(|row| row.cells().skip(1));
    let mostly_numbers = |cells: &mut dyn Iterator<Item = &[u8]>| {
        cells
            .map(|cell| if whole(cell).is_some() { 1 } else { -1 })
            .sum::<i32>()
            > 0
    };
    if others().next().is_none() {
        return Ok(false);
    }
    let (first_numbers, other_numbers) =
        (mostly_numbers(&mut firsts()), mostly_numbers(&mut others()));
    let apart = !others().any(|cell| firsts().any(|first| first == cell));
    let is_named = if first_numbers != other_numbers {
        true
    } else if !first_numbers {
        apart && (first_repeat(firsts()).is_none() || rows.iter().all(|row| row.width() == 2))
    } else if counts_from(firsts()).is_some() && rows.len() > 2 {
        if rows.len() >= 8 {
            return Err(Error::format("the first numbers of the lines count up, so they may number the lines or be members")
                .mend("add --line-names yes or --line-names no"));
        }
        notes.push("the first number of each line is taken as a member; --line-names yes takes it as the line's own".into());
        false
    } else {
        // Barcodes before small numbers.
        let largest = others().filter_map(whole).max().unwrap_or(0);
        firsts().all(|cell| whole(cell).is_some_and(|first| first / 10 > largest))
            && first_repeat(firsts()).is_none()
    };
    if is_named {
        notes.push("the first cell of each line is taken as its name; --line-names no takes it as a member".into());
    }
    Ok(is_named)
}
