//! Matrix Market files: a banner, comments, a line of sizes, then the entries. This module also
//! reads coordinate files that have no banner and perhaps no line of sizes.

use super::head::Head;
use super::stated::Stated;
use crate::base::limits::MAX_ITEMS;
use crate::io::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Entries {
    /// Every value, column by column.
    Values,
    /// A row, a column and a value.
    Triples,
    Pairs,
    /// Triples or pairs, since no banner says which.
    Either,
}

struct Banner {
    entries: Entries,
    /// Whether each entry also sets the transposed position.
    symmetric: bool,
    separator: Separator,
}

/// What follows `%%MatrixMarket`. The format requires two `%`, but one is common.
pub fn banner_words(line: &[u8]) -> Option<&[u8]> {
    let text = line.trim_ascii().strip_prefix(b"%")?;
    let (magic, words) = (text.strip_prefix(b"%").unwrap_or(text)).split_at_checked(12)?;
    magic.eq_ignore_ascii_case(b"MatrixMarket").then_some(words)
}

impl Banner {
    fn parse(line: &[u8]) -> Result<Self> {
        let mut words = Separator::Spaces.split(banner_words(line).unwrap_or_default());
        let mut choose = |choices: &[&str]| {
            let word = words.next().unwrap_or_default();
            let found = word.first().map_or("its end".into(), |_| quoted(&word));
            let error = fault!("expected {} in the Matrix Market banner, found {found}", choices.join(" or ");
                "a matrix of zeros and ones starts like %%MatrixMarket matrix coordinate pattern general");
            (choices.iter().position(|it| is_one_of(&word, &[it]))).ok_or(error)
        };
        choose(&["matrix"])?;
        let sparse = choose(&["array", "coordinate"])?;
        let fields = ["integer", "real", "double", "unsigned-integer", "pattern"];
        let pattern = choose(&fields[..4 + sparse])? / 4;
        Ok(Self {
            entries: [Entries::Values, Entries::Triples, Entries::Pairs][sparse + pattern],
            symmetric: choose(&["general", "symmetric", "hermitian"])? > 0,
            separator: Separator::Spaces,
        })
    }
}

fn is_comment(lines: &Lines) -> bool {
    lines.is_blank() || lines.is_comment() || lines.text().trim_ascii_start().starts_with(b"%")
}

fn cut_short(expected: &str, found: &str) -> Error {
    fault!("the file is cut short: expected {expected}, found {found}";
        "copy or export it again")
}

/// What comes before coordinates that have no banner.
#[derive(Clone, Copy, PartialEq)]
pub enum Above {
    Nothing,
    Sizes,
    /// The header `i,j,x` that R writes: its line number, and whether the rows below are numbered.
    Header(u64, bool),
}

/// Detects a file in which each line has a row, a column and perhaps a 1.
pub fn coordinates(head: &Head) -> Option<Above> {
    let is_header = |row: &&Row| {
        matches!(
            Vec::from_iter(row.filled())[..],
            [b"i", b"j"] | [b"i", b"j", b"x"]
        )
    };
    if let Some(header) = head.rows.iter().take(3).find(is_header) {
        return Some(Above::Header(
            header.number,
            head.last().width() > header.filled().count(),
        ));
    }
    let numbers = |row: &Row| row.cells().map(whole).collect::<Option<Vec<_>>>();
    let rows = head.rows.iter().map(numbers).collect::<Option<Vec<_>>>()?;
    let (&[height, width, count], entries) = (&rows[0][..], &rows[1..]) else {
        return None;
    };
    let is_inside = |it: &[u64]| matches!(*it, [r, c] | [r, c, 0..=1] if r <= height && c <= width);
    let is_counted = count == entries.len() as u64 || rows.len() == Head::ROWS && count >= 99;
    let is_triplets = rows.iter().all(|row| matches!(row[..], [_, _, 1]));
    match entries.len() > 2 && entries.iter().any(|row| row.iter().any(|&it| it > 1)) {
        true if is_counted && entries.iter().all(|it| is_inside(it)) => Some(Above::Sizes),
        is_long => (is_long && is_triplets).then_some(Above::Nothing),
    }
}

/// Reads coordinates without a banner, from the next line on.
pub fn read_bare(mut lines: Lines, separator: Separator, above: Above) -> Result<Draft> {
    let has_sizes = above == Above::Sizes;
    let mut banner = Banner::parse(b"%MatrixMarket matrix coordinate integer general")?;
    (banner.separator, banner.entries) = (separator, Entries::Either);
    let mut entries = Vec::new();
    while !has_sizes && lines.advance_to_content()? {
        let mut cells = separator.split(lines.text());
        match above {
            Above::Header(line, _) if lines.number <= line => continue,
            Above::Header(_, true) => drop(cells.next()),
            _ => {}
        }
        let entry = entry(cells.rest(), &banner, [MAX_ITEMS; 2], [0; 2]);
        entries.extend(entry.map_err(|error| error.at(lines.place()))?);
    }
    let size = |axis: usize| entries.iter().map(|it| it[axis] + 1).max().unwrap_or(0);
    let mut draft = match (size(0), size(1)) {
        _ if has_sizes => read_entries(lines, &banner)?,
        (rows, columns) => Draft::new(Body::Entries(entries), rows, columns),
    };
    (draft.account).note("each line is taken as the coordinates of a 1, counting from 1");
    Ok(draft)
}

/// Reads on from the banner, which is the current line.
pub fn read(lines: Lines) -> Result<Draft> {
    let banner = Banner::parse(lines.text()).map_err(|error| error.at(lines.place()))?;
    read_entries(lines, &banner)
}

fn read_entries(mut lines: Lines, banner: &Banner) -> Result<Draft> {
    let mut statement = Vec::new();
    loop {
        if !lines.advance()? {
            return Err(cut_short("a line of sizes", "none"));
        } else if !is_comment(&lines) {
            break;
        } else if Stated::parse(lines.text()).is_some() {
            statement = lines.text().to_vec();
        }
    }
    let sizes = sizes(lines.text(), banner).map_err(|error| error.at(lines.place()));
    let [rows, columns, expected] = sizes?;
    let short = |found: u64| cut_short(&format!("{expected} entries"), &found.to_string());
    let (mut entries, mut account) = (Vec::new(), Account::default());
    let (mut found, mut next) = (0, [0, 0]);
    while lines.advance()? {
        if is_comment(&lines) {
            continue;
        } else if found == expected {
            refuse!(lines.place() => "expected {expected} entries as the line of sizes says, found more";
                "correct the line of sizes");
        }
        let explain = |error: Error| match lines.ends_abruptly() {
            true if found + 1 < expected => short(found),
            true => error.with_fix("the file ends in this line, and may be cut short"),
            false => error,
        };
        let entry = entry(lines.text(), banner, [rows, columns], next);
        if let Some([row, column]) = entry.map_err(|error| explain(error).at(lines.place()))? {
            limits::push(&mut entries, [row, column])?;
            if banner.symmetric && row != column {
                limits::push(&mut entries, [column, row])?;
            }
        }
        found += 1;
        next = match next {
            [row, column] if row + 1 < rows => [row + 1, column],
            [_, column] => [if banner.symmetric { column + 1 } else { 0 }, column + 1],
        };
        if lines.ends_abruptly() && banner.entries == Entries::Pairs {
            account.note("the last line has no end; if the file is cut short, its entry is wrong");
        }
    }
    let mut draft = Draft::new(Body::Entries(entries), rows, columns);
    draft.clue = Stated::clue(&statement, rows, columns).unwrap_or(Clue::None);
    draft.account = account;
    (found == expected).then_some(draft).ok_or(short(found))
}

/// Rows, columns and how many entries follow.
fn sizes(line: &[u8], banner: &Banner) -> Result<[u64; 3]> {
    let numbers = banner.separator.split(line).take(4).map(|it| whole(&it));
    let numbers: Option<Vec<_>> = numbers.collect();
    let [rows, columns, entries] = match (numbers.as_deref(), banner.entries == Entries::Values) {
        (Some(&[rows, columns, entries]), false) => [rows, columns, entries],
        (Some(&[m, n]), true) if banner.symmetric => [m, n, m.saturating_mul(m + 1) / 2],
        (Some(&[rows, columns]), true) => [rows, columns, rows.saturating_mul(columns)],
        (_, is_array) => refuse!("expected the numbers of rows{}, found {}",
    if is_array { " and columns" } else { ", columns and entries" }, quoted(line); "correct it"),
    };
    if rows.max(columns) > MAX_ITEMS {
        refuse!(limit: "{rows} rows by {columns} columns are past the limit of {MAX_ITEMS} items");
    } else if banner.symmetric && rows != columns {
        refuse!("expected a symmetric matrix to be square, found {rows} by {columns}";
            "write general in the banner");
    }
    Ok([rows, columns, entries])
}

/// Returns the position of a line's entry if its value is 1. In an array, the position is `next`.
fn entry(line: &[u8], banner: &Banner, shape: Pair, next: Pair) -> Result<Option<Pair>> {
    let (mut words, mut place) = (banner.separator.split(line), next);
    let axes = place.iter_mut().zip(shape).zip(["row", "column"]);
    for ((index, most), what) in axes.filter(|_| banner.entries != Entries::Values) {
        let word = words.next().unwrap_or_default();
        *index = match whole(&word) {
            Some(0) => refuse!("expected a {what} from 1, found 0";
                "these coordinates count from 0, and Matrix Market counts from 1: add 1 to each"),
            Some(number) if number <= most => number - 1,
            _ => refuse!("expected a {what} from 1 to {most}, found {}", quoted(&word);
                "correct it, or the line of sizes"),
        };
    }
    let value = (banner.entries != Entries::Pairs).then(|| words.next());
    let is_member = match (value.flatten(), banner.entries) {
        (None, Entries::Pairs | Entries::Either) => true,
        (None, _) => refuse!("expected a value, found the end of the line"),
(Some(value), _) => bit(&value).ok_or_else(|| {
fault!("expected 0 or 1, found {}", quoted(&value); "write 1 where a test contains an item")
})?,
    };
    if let Some(extra) = words.next() {
        refuse!("expected the end of the line, found {}", quoted(&extra); "check the banner against the entries");
    }
    Ok(is_member.then_some(place))
}
