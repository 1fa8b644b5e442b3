//! Splitting a line into cells, and finding out what separates them.

use std::borrow::Cow;

use memchr::memchr;

use super::headings::Heading;
use super::values::number;
use crate::base::error::Result;
use crate::io::limits;

pub type Cell<'a> = Cow<'a, [u8]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    /// The byte between two cells, if they are written in the simplest way.
    pub fn byte(self) -> u8 {
        match self {
            Self::Byte(byte) => byte,
            Self::Spaces => b' ',
        }
    }

    pub const COMMA: Self = Self::Byte(b',');
    pub const TAB: Self = Self::Byte(b'\t');

    /// Detects the separator of a table from these lines, which may include titles.
    pub fn of<L: AsRef<[u8]>>(texts: &[L]) -> Self {
        let lines = Vec::from_iter(texts.iter().map(|line| Outline::of(line.as_ref())));
        let mut best = (0, Self::Spaces);
        for (index, &byte) in Outline::CANDIDATES.iter().enumerate() {
            let holds = |line: &&Outline| line.holds[index];
            let count = lines.iter().filter(holds).count();
            // A comma in a title says nothing about the table below it.
            let in_table = 2 * count > lines.len()
                || lines.last().iter().any(holds)
                || lines.iter().filter(holds).any(|line| !line.has_letters);
            // If there are also tabs or semicolons, commas are decimal commas or parts of names.
            let needed = if byte == b',' { 2 * best.0 } else { best.0 };
            let is_headed =
                || count > best.0 && texts.iter().take(9).any(|it| is_header(it.as_ref()));
            if in_table && (count > needed || byte == b',' && is_headed()) {
                best = (count, Self::Byte(byte));
            }
        }
        match best.1 {
            Self::COMMA if lines.last().is_some_and(|line| line.spaced_decimals) => Self::Spaces,
            Self::Byte(b'\t') if lines.iter().any(|line| line.spaced_numbers) => Self::Spaces,
            separator => separator,
        }
    }

    pub fn split(self, line: &[u8]) -> Cells<'_> {
        let (rest, separator) = (Some(line), self);
        Cells { rest, separator }
    }

    /// The cells of a line, without the empty ones at its end.
    pub fn cells(self, line: &[u8]) -> Cells<'_> {
        self.split(self.trim_end(line))
    }

    /// The line without the empty cells at its end.
    pub fn trim_end(self, mut line: &[u8]) -> &[u8] {
        loop {
            line = match line {
                [rest @ .., it] if it.is_ascii_whitespace() || self == Self::Byte(*it) => rest,
                [rest @ .., it, b'"', b'"'] if self == Self::Byte(*it) => rest,
                _ => return line,
            };
        }
    }
}

/// Whether a line is known headings with only commas between them.
fn is_header(line: &[u8]) -> bool {
    let is_known = |cell: Cow<[u8]>| {
        !cell.contains(&b';') && !cell.contains(&b'\t') && Heading::of(&cell).is_plain()
    };
    line.contains(&b',') && Separator::COMMA.split(line).all(is_known)
}

/// The features of the start of a line, outside quotes, that help to detect the separator.
struct Outline {
    holds: [bool; 3],
    has_letters: bool,
    /// Like `1,0 0,0 1,0`.
    spaced_decimals: bool,
    /// Like `1 0 1`, perhaps with tabs among the spaces.
    spaced_numbers: bool,
}

impl Outline {
    const CANDIDATES: [u8; 3] = *b"\t;,";

    fn of(line: &[u8]) -> Self {
        // Tabs at an end stand for empty cells.
        let tabs_at_end = line[line.trim_ascii_end().len()..]
            .iter()
            .filter(|&&it| it == b'\t')
            .count();
        let has_gaps = line.starts_with(b"\t") || tabs_at_end > 1;
        let is_padded = has_gaps && !line.contains(&b',') && !line.contains(&b';');
        let line = line[..line.len().min(16 << 10)].trim_ascii();
        let outside = || line.split(|&byte| byte == b'"').step_by(2);
        let words = Vec::from_iter(Separator::Spaces.split(line).take(8));
        let decimal = |it: &Cell| it.contains(&b',') && !it.ends_with(b",") && number(it).is_some();
        let is_label = |word: &Cell| !word.contains(&b',') && words.len() > 2;
        let holds = |sign| sign == b'\t' && is_padded || outside().any(|it| it.contains(&sign));
        let is_spaced = |three: &[u8]| matches!(three, [b'0'..=b'9', b' ', b'0'..=b'9']);
        Self {
            holds: Self::CANDIDATES.map(holds),
            has_letters: line.iter().any(u8::is_ascii_alphabetic),
            spaced_decimals: words.len() > 1
                && words[1..].iter().all(decimal)
                && (decimal(&words[0]) || is_label(&words[0])),
            spaced_numbers: words.iter().all(|word| number(word).is_some())
                && line.windows(3).take(64).any(is_spaced),
        }
    }
}

/// The cells of a line, trimmed and without their quotes.
#[derive(Clone)]
pub struct Cells<'a> {
    rest: Option<&'a [u8]>,
    separator: Separator,
}

impl<'a> Cells<'a> {
    /// The text of the cells that have not been taken.
    pub fn rest(&self) -> &'a [u8] {
        self.rest.map_or(&[], |rest| self.skip_padding(rest))
    }

    /// Returns the text after the last separator that was read, or `None` after the last cell.
    pub fn unread(&self) -> Option<&'a [u8]> {
        self.rest
    }

    fn skip_padding(&self, mut text: &'a [u8]) -> &'a [u8] {
        while let [first @ (b' ' | b'\t'), rest @ ..] = text
            && self.separator != Separator::Byte(*first)
        {
            text = rest;
        }
        text
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cow<'a, [u8]>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let text = self.skip_padding(self.rest?);
        if text.is_empty() && self.separator == Separator::Spaces {
            return None;
        }
        let quoted = text.strip_prefix(b"\"").map(unquote);
        let (inside, text) = quoted.map_or((None, text), |(inside, after)| (Some(inside), after));
        // Cells are short, so a plain loop is faster than setting up a vector search.
        let end = match self.separator {
            Separator::Byte(separator) => text.iter().position(|&byte| byte == separator),
            Separator::Spaces => text.iter().position(|&byte| byte == b' ' || byte == b'\t'),
        };
        self.rest = end.map(|end| &text[end + 1..]);
        let bare = trim(&text[..end.unwrap_or(text.len())]);
        Some(match inside {
            None => bare.into(),
            Some(Cow::Borrowed(inside)) if bare.is_empty() => trim(inside).into(),
            Some(inside) => trim(&[&inside, bare].concat()).to_vec().into(),
        })
    }
}

/// Splits what follows an opening quote into the quoted text and what comes after it.
fn unquote(text: &[u8]) -> (Cow<'_, [u8]>, &[u8]) {
    let (mut unescaped, mut rest) = (Vec::new(), text);
    loop {
        let end = memchr(b'"', rest).unwrap_or(rest.len());
        let after = rest.get(end + 1..).unwrap_or_default();
        if let [b'"', after @ ..] = after {
            unescaped.extend(&rest[..=end]);
            rest = after;
        } else if unescaped.is_empty() {
            return (rest[..end].into(), after);
        } else {
            unescaped.extend(&rest[..end]);
            return (unescaped.into(), after);
        }
    }
}

/// Removes white space, no-break spaces and stray byte-order marks.
#[inline]
pub fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            [0xef, 0xbb, 0xbf, rest @ ..] => rest,
            trimmed => return trimmed,
        };
    }
}

/// An owned copy of the cells of one line.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub number: u64,
    text: Vec<u8>,
    ends: Vec<u32>,
}

impl Row {
    /// Keeps at most `most` cells, and none of the empty ones at the end.
    pub fn new(number: u64, line: &[u8], separator: Separator, most: usize) -> Self {
        Self::of(number, separator.cells(line).take(most))
    }

    pub fn of<T: AsRef<[u8]>>(number: u64, cells: impl IntoIterator<Item = T>) -> Self {
        let mut row = Self::default();
        row.fill(number, cells);
        row
    }

    /// Replaces the contents of the row, reusing its memory.
    pub fn fill<T: AsRef<[u8]>>(&mut self, number: u64, cells: impl IntoIterator<Item = T>) {
        self.number = number;
        self.text.clear();
        self.ends.clear();
        for cell in cells {
            self.text.extend_from_slice(cell.as_ref());
            self.ends.push(self.text.len() as u32);
        }
    }

    /// Returns a copy with an empty cell in front. R omits that cell above the row names.
    pub fn with_corner(&self) -> Self {
        Self::of(self.number, [&[][..]].into_iter().chain(self.cells()))
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// Returns a cell, or an empty slice beyond the last one.
    pub fn cell(&self, column: usize) -> &[u8] {
        let end = |column: usize| self.ends.get(column).map(|&end| end as usize);
        let start = end(column.wrapping_sub(1)).unwrap_or(0);
        end(column).map_or(&[], |end| &self.text[start..end])
    }

    pub fn last(&self) -> &[u8] {
        self.cell(self.width().saturating_sub(1))
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Finds the column `wanted` in this header, by name (ignoring case) or by number from 1.
    pub fn column(&self, wanted: &str) -> Option<usize> {
        let is_it = |cell: &[u8]| cell.eq_ignore_ascii_case(wanted.trim().as_bytes());
        let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1);
        let column = self.cells().position(is_it).or_else(numbered);
        column.filter(|&column| column < self.width())
    }

    /// A column of this header as the user would give it: its name, or else its number.
    pub fn title(&self, column: usize) -> String {
        let name = self.cell(column);
        let mut before = self.cells().take(column.min(64));
        match name.is_empty() || before.any(|it| it.eq_ignore_ascii_case(name)) {
            true => (column + 1).to_string(),
            false => String::from_utf8_lossy(name).into(),
        }
    }

    /// Returns the first 64 cells that are not empty, which are enough to classify a row.
    pub fn filled(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.cells().filter(|cell| !cell.is_empty()).take(64)
    }
}

/// Appends a cell to tab-separated text, such that it reads back as one cell.
#[inline]
pub fn put_cell(text: &mut Vec<u8>, cell: &[u8]) -> Result<()> {
    if !(cell.iter()).any(|byte| matches!(byte, b'\t' | b'\r' | b'\n' | b'"')) {
        return limits::extend(text, cell);
    }
    let cell = String::from_utf8_lossy(cell).replace(['\t', '\r', '\n'], " ");
    let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
    limits::extend(text, quoted.as_bytes())
}
