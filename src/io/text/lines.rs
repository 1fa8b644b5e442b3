//! Lines of bounded length, ended by LF, CRLF or CR.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memchr3, memrchr};

use super::cells::Separator;
use super::decode::{Guess, to_utf8};
use super::headings::{Heading, Topic};
use super::names::numbered;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_NAME_BYTES;
use crate::io::limits::{MAX_EMPTY_LINES, MAX_TEXT_BYTES, check_size, out_of_memory};
use crate::io::source::{Stream, read_some};

/// Reads grow up to this size, which still fits in the cache.
const READ_BYTES: usize = 96 << 10;

/// Where lines come from.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Origin {
    Text,
    /// A sheet, or a table in brackets.
    #[default]
    Sheet,
    /// A list of lists, which has no titles.
    Lists,
    /// Like `Lists`, but each list starts with its key.
    KeyedLists,
    /// Two keys and a value.
    Objects,
    /// The columns of a table as lines. The table starts at this line of a text, or row of a sheet.
    Transposed {
        first: u64,
        is_text: bool,
    },
}

/// A cursor over the lines of a text. A line break inside a quoted cell does not end a line.
#[derive(Default)]
pub struct Lines {
    /// `None` after the end of the stream.
    stream: Option<Stream>,
    buffer: Vec<u8>,
    filled: usize,
    line: Range<usize>,
    /// The number of the current line, from 1.
    pub number: u64,
    /// The number of consecutive empty lines up to and including the current one.
    empty_run: u32,
    next: Position,
    mark: Option<Position>,
    pub origin: Origin,
    pub guess: Guess,
    /// The separator, where the file or the user has stated it.
    pub separator: Option<Separator>,
    /// How many columns were cut off at the left.
    pub margin: usize,
}

#[derive(Clone, Copy, Default)]
struct Position {
    offset: usize,
    lines_before: u64,
    /// The last line ended in CR, so an LF here is part of that ending.
    after_cr: bool,
}

impl Lines {
    pub fn new(stream: Stream, encoding: Option<&str>) -> Result<Self> {
        let mut lines = Self::default();
        lines.stream = Some(to_utf8(stream, encoding, &lines.guess)?);
        lines.origin = Origin::Text;
        Ok(lines)
    }

    /// The rows of a sheet or the like, written out with tabs.
    pub fn of_rows(stream: Stream, origin: Origin) -> Self {
        let mut it = Self::default();
        (it.stream, it.origin, it.separator) = (Some(stream), origin, Some(Separator::TAB));
        it
    }

    /// Returns the stated separator, or else detects it from this line alone.
    pub fn separator_of(&self, line: &[u8]) -> Separator {
        self.separator.unwrap_or_else(|| Separator::of(&[line]))
    }

    /// Returns the word for a line in messages.
    pub fn unit(&self) -> &'static str {
        match self.origin {
            Origin::Text => "line",
            Origin::Transposed { .. } => "column",
            _ => "row",
        }
    }

    /// Formats the location of a cell in the line `number`, for a message.
    pub fn place_of(&self, number: u64, cell: usize) -> String {
        match self.origin {
            Origin::Transposed { first, is_text } => format!(
                "{} {}, column {number}",
                if is_text { "line" } else { "row" },
                first + cell as u64
            ),
            _ => format!(
                "{} {number}, column {}",
                self.unit(),
                self.margin + cell + 1
            ),
        }
    }

    /// Makes the next line have this number.
    pub fn starting_at(mut self, number: u64) -> Self {
        self.next.lines_before = number - 1;
        self
    }

    /// The current line, without its ending.
    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// Formats the location of the current line, for a message.
    pub fn place(&self) -> String {
        format!("{} {}", self.unit(), self.number)
    }

    /// Whether the text ends in the current line, with no line ending.
    pub fn ends_abruptly(&self) -> bool {
        self.line.end == self.next.offset
    }

    /// Whether the current line contains only spaces and separators.
    pub fn is_blank(&self) -> bool {
        let filler = |byte: &u8| matches!(byte, b' ' | b'\t' | b',' | b';' | b'"' | 0x0c | 0x1a);
        self.text().iter().all(filler)
    }

    /// Whether the current line is a comment, a Markdown fence or Excel's `sep=` line. `#1` and
    /// `#Sample` are names, so the comment character must not be followed directly by text.
    pub fn is_comment(&self) -> bool {
        match self.text().trim_ascii_start() {
            [b'#', rest @ ..] if is_rest_of_header(rest) => false,
            [b'#' | b'%'] | [b'#' | b'%', b' ' | b'\t' | b'#' | b'%', ..] => true,
            [b'`', b'`', b'`', ..] | [b'/', b'/', b' ', ..] => true,
            [b's', b'e', b'p', b'=', _] => self.number == 1,
            _ => false,
        }
    }

    /// Uncomments the current line if it is a commented header, such as `# P1,P2,P3`, or a header
    /// whose first heading is the comment character. `is_name` recognises additional labels.
    pub fn uncomment_header(&mut self, is_name: impl Fn(&[u8]) -> bool) -> bool {
        let [b'#' | b'%', rest @ ..] = self.text() else {
            return false;
        };
        let separator = self.separator_of(rest);
        let cells = separator.split(rest).filter(|cell| !cell.is_empty());
        let cells = Vec::from_iter(cells.take(64));
        let is_label = |cell: &[u8]| {
            let is_heading = Heading::of(cell).topic != Topic::Unknown;
            is_name(cell)
                || numbered(cell).is_some_and(|(word, _)| !word.is_empty())
                || is_heading && separator != Separator::Spaces
        };
        let has_corner = rest.starts_with(b"\t") && separator == Separator::TAB;
        let is_header = cells.len() > 1 && (has_corner || cells.iter().all(|cell| is_label(cell)));
        if is_header {
            self.buffer[self.line.start] = b' ';
        }
        is_header
    }

    /// Moves to the next line that is neither blank nor a comment. Returns false at the end.
    #[inline]
    pub fn advance_to_content(&mut self) -> Result<bool> {
        if self.take_simple_line().is_some() {
            return Ok(true);
        }
        while self.advance()? {
            if !self.is_blank() && !self.is_comment() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The fast path for a line after the first that is complete in the buffer, starts with a letter
    /// or a digit, and has no quotation mark.
    #[inline(always)]
    fn take_simple_line(&mut self) -> Option<()> {
        let mut text = &self.buffer[self.next.offset..self.filled];
        if self.next.after_cr {
            text = text.strip_prefix(b"\n")?;
        }
        (text.first()?.is_ascii_alphanumeric() && self.next.lines_before > 0).then_some(())?;
        let length = memchr3(b'\n', b'\r', b'"', text)
            .filter(|&at| text[at] != b'"' && at <= MAX_TEXT_BYTES)?;
        let start = self.filled - text.len();
        (self.line, self.number) = (start..start + length, self.next.lines_before + 1);
        self.empty_run = 0;
        self.next = Position {
            offset: self.line.end + 1,
            lines_before: self.number,
            after_cr: text[length] == b'\r',
        };
        Some(())
    }

    /// Moves over lines of exactly `length` bytes for as long as `accept` takes them, without
    /// searching for their ends. It gets each line's text and number, and must decline any text that
    /// has a line ending or a quotation mark.
    #[inline(always)]
    pub fn take_while(&mut self, length: usize, mut accept: impl FnMut(&[u8], u64) -> bool) {
        let (text, mut next) = (&self.buffer[..self.filled], self.next);
        loop {
            let is_skipped = next.after_cr && text.get(next.offset) == Some(&b'\n');
            let start = next.offset + usize::from(is_skipped);
            match text.get(start..=start + length) {
                Some([line @ .., ending @ (b'\n' | b'\r')])
                    if accept(line, next.lines_before + 1) =>
                {
                    next = Position {
                        offset: start + length + 1,
                        lines_before: next.lines_before + 1,
                        after_cr: *ending == b'\r',
                    };
                    self.empty_run = 0;
                }
                _ => break,
            }
        }
        self.next = next;
    }

    /// Keeps the text from the current line on, until [`rewind`](Self::rewind).
    pub fn mark(&mut self) {
        self.mark = Some(Position {
            offset: self.line.start,
            lines_before: self.number - 1,
            after_cr: false,
        });
    }

    /// Returns the number of bytes read since the mark.
    pub fn since_mark(&self) -> usize {
        self.mark.map_or(0, |mark| self.next.offset - mark.offset)
    }

    /// Makes the marked line the next one.
    pub fn rewind(&mut self) {
        self.next = self.mark.take().unwrap_or(self.next);
    }

    /// Moves to the next line, and returns false at the end. It never waits for input beyond the
    /// line ending.
    pub fn advance(&mut self) -> Result<bool> {
        self.number = self.next.lines_before + 1;
        self.find_line().map_err(|error| match error.kind() {
            crate::ErrorKind::Cancelled => error,
            _ => error.at(self.place()),
        })
    }

    /// Splits off the next line and the other complete lines in the buffer, for another thread to
    /// parse. Returns `None` at the end.
    pub fn split_off(&mut self) -> Result<Option<Self>> {
        if !self.advance()? {
            return Ok(None);
        }
        let (start, lines_before) = (self.line.start, self.number - 1);
        let rest = &self.buffer[self.next.offset..self.filled];
        let whole = &rest[..memrchr(b'\n', rest).map_or(0, |last| last + 1)];
        let pairs = whole.iter().zip(whole.iter().skip(1));
        let is_lone_cr = |(&a, &b): (&u8, &u8)| (a == b'\r') & (b != b'\n');
        let has_lone_cr = || pairs.fold(false, |any, pair| any | is_lone_cr(pair));
        if self.empty_run == 0
            && !whole.is_empty()
            && memchr(b'"', whole).is_none()
            && !(memchr(b'\r', whole).is_some() && has_lone_cr())
        {
            // Every LF ends a line, so counting them is enough.
            let endings = memchr_iter(b'\n', whole).count() as u64;
            self.next.lines_before += endings - u64::from(self.next.after_cr && whole[0] == b'\n');
            (self.next.offset, self.next.after_cr) = (self.next.offset + whole.len(), false);
        } else {
            // Without its stream the cursor cannot block, and it stops before a partial line.
            let (stream, mut before) = (self.stream.take(), self.next);
            while self
                .find_line()
                .is_ok_and(|found| found && !self.ends_abruptly())
            {
                before = self.next;
            }
            (self.stream, self.next) = (stream, before);
        }
        let buffer = self.buffer[start..self.next.offset].to_vec();
        Ok(Some(Self {
            filled: buffer.len(),
            buffer,
            number: self.next.lines_before,
            next: Position {
                lines_before,
                ..Position::default()
            },
            origin: self.origin,
            separator: self.separator,
            margin: self.margin,
            ..Self::default()
        }))
    }

    /// The bytes and the lines that [`split_off`](Self::split_off) took, before any is read.
    pub fn size(&self) -> (usize, usize) {
        (self.filled, (self.number - self.next.lines_before) as usize)
    }

    fn find_line(&mut self) -> Result<bool> {
        // Offsets from the line's start, which moves when the buffer is refilled.
        let (mut scanned, mut open_quote, mut closed_at) = (0, None, None);
        loop {
            if self.next.after_cr && self.next.offset < self.filled {
                self.next.after_cr = false;
                self.next.offset += usize::from(self.buffer[self.next.offset] == b'\n');
            }
            let text = &self.buffer[self.next.offset..self.filled];
            let found = match text.first() {
                Some(b'#' | b'%') => memchr2(b'\n', b'\r', &text[scanned..]),
                _ => memchr3(b'\n', b'\r', b'"', &text[scanned..]),
            };
            let Some(at) = found.map(|at| scanned + at) else {
                scanned = text.len();
                check_length(text)?;
                if self.refill()? {
                    continue;
                }
                if open_quote.is_some() {
                    return Err(unclosed_quote());
                }
                self.take_line(scanned, 0);
                return Ok(scanned > 0);
            };
            scanned = at + 1;
            match (text[at], open_quote) {
                (b'"', Some(_)) => (open_quote, closed_at) = (None, Some(scanned)),
                (b'"', None) => {
                    let opens =
                        at == 0 || closed_at == Some(at) || b",;\t :[".contains(&text[at - 1]);
                    open_quote = opens.then_some(at);
                }
                (_, Some(opened)) if at - opened > MAX_NAME_BYTES => return Err(unclosed_quote()),
                (ending, Some(_)) => {
                    self.next.lines_before += u64::from(ending == b'\r' || text[at - 1] != b'\r');
                }
                (ending, None) => {
                    check_length(&text[..at])?;
                    self.empty_run = if at == 0 { self.empty_run + 1 } else { 0 };
                    if self.empty_run > MAX_EMPTY_LINES {
                        refuse!(limit: "the empty lines in a row are past the limit of {MAX_EMPTY_LINES}"; "delete them");
                    }
                    self.take_line(at, 1);
                    self.next.after_cr = ending == b'\r';
                    return Ok(true);
                }
            }
        }
    }

    fn take_line(&mut self, length: usize, ending: usize) {
        self.line = self.next.offset..self.next.offset + length;
        self.next.offset = self.line.end + ending;
        self.next.lines_before += 1;
        if let (1, &[b's', b'e', b'p', b'=', byte]) = (self.number, self.text()) {
            self.separator = self.separator.or(Some(Separator::Byte(byte)));
        }
    }

    /// Reads more text into the buffer. Returns false at the end.
    fn refill(&mut self) -> Result<bool> {
        let Some(stream) = &mut self.stream else {
            return Ok(false);
        };
        let passed = self.mark.unwrap_or(self.next).offset;
        if passed > 0 {
            self.buffer.copy_within(passed..self.filled, 0);
            self.filled -= passed;
            self.next.offset -= passed;
            self.mark.iter_mut().for_each(|mark| mark.offset = 0);
        }
        self.line = 0..0;
        let growth = (passed + self.filled).saturating_mul(2);
        let end = self.filled + growth.clamp(4096, READ_BYTES);
        if let Some(more) = end.checked_sub(self.buffer.len()) {
            self.buffer.try_reserve(more).map_err(out_of_memory)?;
            self.buffer.resize(end, 0);
        }
        let count = read_some(stream, &mut self.buffer[self.filled..end])?;
        self.filled += count;
        Ok(self.stream.take_if(|_| count == 0).is_none())
    }

    /// Fails if the current line is not text at all.
    pub fn check_text(&self) -> Result<()> {
        let start = &self.text()[..self.text().len().min(512)];
        let is_control = |byte: &&u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);
        let control = start.iter().filter(is_control).count();
        if control > 1 && control * 32 > start.len() {
            refuse!(self.place() =>
                "expected text or a .gtm, .npy, .npz, .mat or .xlsx file, found other binary data";
                "check the path, or export the table as CSV");
        }
        Ok(())
    }
}

/// Whether the text after a `#` is a separator and headings, so that the `#` is a heading too.
fn is_rest_of_header(text: &[u8]) -> bool {
    let Some(&sign @ (b'\t' | b',' | b';')) = text.iter().find(|&&byte| byte != b' ') else {
        return false;
    };
    Separator::Byte(sign)
        .split(text)
        .take(64)
        .filter(|cell| Heading::of(cell).is_plain())
        .count()
        > 1
}

fn check_length(line: &[u8]) -> Result<()> {
    let fix = "write a line for each item, or use .npy";
    check_size("the line", line.len() as u64, MAX_TEXT_BYTES as u64, fix)
}

fn unclosed_quote() -> Error {
    fault!("a quotation mark opens a cell and is never closed";
        "close it, or check whether the file is cut short")
}
