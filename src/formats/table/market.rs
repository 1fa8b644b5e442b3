//! Matrix Market files: a banner, comments, a line of sizes, then the entries. Other coordinates
//! lack the banner, and perhaps the sizes.

use super::head::Head;
use super::stated::Stated;
use crate::error::{Error, Result};
use crate::formats::account::Account;
use crate::formats::draft::{Body, Clue, Draft};
use crate::formats::limits;
use crate::formats::text::cells::{Row, Separator};
use crate::formats::text::lines::Lines;
use crate::formats::text::quoted;
use crate::formats::text::values::{bit, whole};
use crate::limits::MAX_ITEMS;

struct Banner {
    /// Entries have a row and a column. Otherwise every value is listed, column by column.
    coordinate: bool,
    /// Entries have no value.
    pattern: bool,
    /// An entry stands for its mirror image too.
    symmetric: bool,
    separator: Separator,
    /// There is none, so values may be left out.
    is_bare: bool,
}

/// The format asks for two `%`, but one is common.
pub fn is_banner(line: &[u8]) -> bool {
    banner_words(line).is_some()
}

fn banner_words(line: &[u8]) -> Option<&[u8]> {
    let text = line.trim_ascii().strip_prefix(b"%")?;
    let (magic, words) = text
        .strip_prefix(b"%")
        .unwrap_or(text)
        .split_at_checked(12)?;
    magic.eq_ignore_ascii_case(b"MatrixMarket").then_some(words)
}

impl Banner {
    fn parse(line: &[u8]) -> Result<Self> {
        let mut words = Separator::Spaces.split(banner_words(line).unwrap_or_default());
        let mut choose = |choices: &[&str]| {
            let word = words.next().unwrap_or_default();
            choices.iter().position(|choice| word.eq_ignore_ascii_case(choice.as_bytes())).ok_or_else(|| {
                let found = if word.is_empty() { "its end".into() } else { quoted(&word) };
                fault!("expected {} in the Matrix Market banner, found {found}", choices.join(" or ");
                    "a matrix of zeros and ones starts like %%MatrixMarket matrix coordinate pattern general")
            })
        };
        choose(&["matrix"])?;
        let coordinate = choose(&["coordinate", "array"])? == 0;
        let fields = ["integer", "real", "double", "unsigned-integer", "pattern"];
        let pattern = choose(&fields[..4 + usize::from(coordinate)])? == 4;
        Ok(Self {
            coordinate,
            pattern,
            symmetric: choose(&["general", "symmetric", "hermitian"])? > 0,
            separator: Separator::Spaces,
            is_bare: false,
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

/// The rule for a row, a column and perhaps a 1 in each line: whether sizes stand above them.
pub fn coordinates(head: &Head) -> Option<bool> {
    let numbers = |row: &Row| row.cells().map(whole).collect::<Option<Vec<_>>>();
    let rows = head.rows.iter().map(numbers).collect::<Option<Vec<_>>>()?;
    let (&[height, width, count], entries) = (&rows[0][..], &rows[1..]) else {
        return None;
    };
    let is_inside =
        |it: &Vec<u64>| matches!(it[..], [r, c] | [r, c, 0..=1] if r <= height && c <= width);
    let is_counted = count == entries.len() as u64 || rows.len() == Head::ROWS && count >= 99;
    let is_triplets = rows.iter().all(|row| matches!(row[..], [_, _, 1]));
    match entries.len() > 2 && entries.iter().any(|row| row.iter().any(|&it| it > 1)) {
        true if is_counted && entries.iter().all(is_inside) => Some(true),
        is_long => (is_long && is_triplets).then_some(false),
    }
}

/// Reads coordinates without a banner, from the next line on.
pub fn read_bare(mut lines: Lines, separator: Separator, has_sizes: bool) -> Result<Draft> {
    let mut banner = Banner::parse(b"%MatrixMarket matrix coordinate integer general")?;
    (banner.separator, banner.is_bare) = (separator, true);
    let mut entries = Vec::new();
    while !has_sizes && lines.advance_to_content()? {
        let entry = entry(lines.text(), &banner, [MAX_ITEMS; 2], [0; 2]);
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
    let [rows, columns, expected] =
        sizes(lines.text(), banner).map_err(|error| error.at(lines.place()))?;

    let (mut entries, mut account) = (Vec::new(), Account::default());
    let (mut found, mut next) = (0, [0, 0]);
    while lines.advance()? {
        if is_comment(&lines) {
            continue;
        }
        if found == expected {
            refuse!(lines.place() => "expected {expected} entries as the line of sizes says, found more";
                "correct the line of sizes");
        }
        let entry = entry(lines.text(), banner, [rows, columns], next).map_err(|error| match lines
            .ends_abruptly()
        {
            true if found + 1 < expected => {
                cut_short(&format!("{expected} entries"), &found.to_string())
            }
            true => error.mend("the file ends in this line, and may be cut short"),
            false => error,
        });
        if let Some([row, column]) = entry.map_err(|error| error.at(lines.place()))? {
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
        if lines.ends_abruptly() && banner.pattern {
            account.note(
                "the last line has no line end; if the file is cut short, its last entry is wrong",
            );
        }
    }
    if found < expected {
        return Err(cut_short(
            &format!("{expected} entries"),
            &found.to_string(),
        ));
    }
    let clue = Stated::clue(&statement, rows, columns).unwrap_or(Clue::None);
    Ok(Draft {
        clue,
        account,
        ..Draft::new(Body::Entries(entries), rows, columns)
    })
}

/// Rows, columns and how many entries follow.
fn sizes(line: &[u8], banner: &Banner) -> Result<[u64; 3]> {
    let numbers: Option<Vec<_>> = banner
        .separator
        .split(line)
        .take(4)
        .map(|word| whole(&word))
        .collect();
    let sizes = match (numbers.as_deref(), banner.coordinate) {
        (Some(&[rows, columns, entries]), true) => [rows, columns, entries],
        (Some(&[rows, columns]), false) if banner.symmetric => {
            [rows, columns, rows.saturating_mul(rows + 1) / 2]
        }
        (Some(&[rows, columns]), false) => [rows, columns, rows.saturating_mul(columns)],
        _ => {
            let expected = if banner.coordinate {
                "rows, columns and entries"
            } else {
                "rows and columns"
            };
            refuse!("expected the numbers of {expected}, found {}", quoted(line));
        }
    };
    let [rows, columns, _] = sizes;
    if rows.max(columns) > MAX_ITEMS {
        refuse!(limit: "{rows} rows by {columns} columns are past the limit of {MAX_ITEMS} items");
    }
    if banner.symmetric && rows != columns {
        refuse!("expected a symmetric matrix to be square, found {rows} by {columns}";
            "write general in the banner");
    }
    Ok(sizes)
}

/// The place of a line's entry if that is 1. An array's is at `next`.
fn entry(
    line: &[u8],
    banner: &Banner,
    shape: [u64; 2],
    next: [u64; 2],
) -> Result<Option<[u64; 2]>> {
    let mut words = banner.separator.split(line);
    let is_pattern = banner.pattern || banner.is_bare && words.clone().nth(2).is_none();
    let mut word = |what: &str| {
        words
            .next()
            .ok_or_else(|| fault!("expected a {what}, found the end of the line"))
    };
    let mut place = next;
    if banner.coordinate {
        for ((index, most), what) in place.iter_mut().zip(shape).zip(["row", "column"]) {
            let word = word(what)?;
            let wrong = || {
                fault!(
                    "expected a {what} from 1 to {most}, found {}",
                    quoted(&word)
                )
            };
            *index = match whole(&word) {
                Some(0) => return Err(wrong().mend("these coordinates count from 0, and Matrix Market counts from 1: add 1 to each")),
                Some(number) if number <= most => number - 1,
                _ => return Err(wrong().mend("correct it, or the line of sizes")),
            };
        }
    }
    let is_member = is_pattern || {
        let value = word("value")?;
        bit(&value).ok_or_else(|| {
            fault!("expected 0 or 1, found {}", quoted(&value);
                "write 1 where a test holds an item")
        })?
    };
    match words.next() {
        Some(extra) => Err(
            fault!("expected the end of the line, found {}", quoted(&extra);
            "check the banner against the entries"),
        ),
        None => Ok(is_member.then_some(place)),
    }
}
