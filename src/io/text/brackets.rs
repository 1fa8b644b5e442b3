//! Text in brackets as rows of cells: JSON, JSON Lines, and MATLAB's or Python's literals.
//!
//! | text | rows |
//! |---|---|
//! | `[1 0; 0 1]`, `[[1, 0], [0, 1]]` | one for each inner list |
//! | `{"a": 1, "b": [1, 0]}` | one for each key, which leads it |
//! | `{"a": {"x": 1, "y": 0}}` | one for each inner key, led by both keys |
//! | `[{"x": 1, "y": 0}, ...]` | the keys as a header, then one for each object |

use std::io::Cursor;

use super::cells::{Cell, put_cell};
use super::lines::{Lines, Origin};
use super::values::is_result;
use super::wording::quoted;
use crate::base::error::{Error, Result};
use crate::io::limits::{self, MAX_TEXT_BYTES};

/// Returns the position of the opening bracket in a line such as `[1 0` or `M = logical([1 0`.
pub fn opening(line: &[u8]) -> Option<usize> {
    let at = (line.iter().take(256)).position(|byte| b"[{".contains(byte))?;
    let before = line[..at].trim_ascii();
    let assigns = before.contains(&b'=') && !before.contains(&b',');
    let assigns = assigns && matches!(before.last(), Some(b'=' | b'('));
    // `[Results]` is a title.
    let mut words = line[at + 1..].split(|byte| !byte.is_ascii_alphabetic());
    let word = words.next()?;
    let is_title = line[at] == b'[' && !word.is_empty() && !is_result(word);
    ((before.is_empty() || assigns || before.ends_with(b"array(")) && !is_title).then_some(at)
}

/// Reads on from the current line, which opens the brackets. With `wraps`, a line break inside a
/// flat list does not end a row.
pub fn read(mut lines: Lines, wraps: bool) -> Result<Lines> {
    let first = lines.text()[opening(lines.text()).unwrap_or(0)..].trim_ascii_end();
    let (mut text, first_length) = (first.to_vec(), first.len());
    while lines.advance()? {
        let (length, most) = (text.len() + lines.text().len(), MAX_TEXT_BYTES as u64);
        limits::check_size("the text in brackets", length as u64, most, "write CSV")?;
        if !lines.is_comment() {
            limits::push(&mut text, b'\n')?;
            limits::extend(&mut text, lines.text())?;
        }
    }
    let (first, others) = text.split_at(first_length);
    let is_closed = matches!(first, [b'{', .., b'}'])
        || matches!(first, [b'[', inside @ .., b']'] if !inside.contains(&b'['));
    let is_lines = is_closed && others.trim_ascii_start().starts_with(&text[..1]);
    let mut parser = Parser {
        rest: &text[usize::from(!is_lines)..],
        ..Parser::default()
    };
    match text[0] {
        b'{' if !is_lines => parser.object()?,
        _ => parser.sequence(wraps, is_lines)?,
    }
    let lines = parser.rest.split(|&byte| byte == b'\n');
    let mut trailer = lines.flat_map(|line| line.split(|&byte| byte == b'%').next());
    if let Some(extra) = trailer.find(|line| !is_closing(line.trim_ascii())) {
        refuse!("expected nothing after the closing bracket, found {}", quoted(extra.trim_ascii());
    "keep one array in the file, without operators");
    }
    let rows = Box::new(Cursor::new(parser.rows));
    Ok(Lines::of_rows(rows, parser.origin))
}

/// Whether a line after the closing bracket only ends the statement: `);` or `, dtype=uint8)`.
fn is_closing(line: &[u8]) -> bool {
    let start = line.iter().position(|byte| !b"),; ".contains(byte));
    start.is_none_or(|start| line[start..].starts_with(b"dtype=") && line.ends_with(b")"))
}

enum Token<'a> {
    Cell(Cell<'a>),
    /// A bracket, a colon, a semicolon or a line break.
    Sign(u8),
    End,
}

impl Token<'_> {
    fn unexpected(&self, expected: &str) -> Error {
        match self {
            Self::End => fault!("the file is cut short: expected a closing bracket, found its end";
                "copy or export it again"),
            Self::Sign(b'[' | b'{') => {
                fault!(limit: "brackets three deep are past the limit of two";
    "give a list of lists")
            }
            Self::Sign(sign) => fault!("expected {expected}, found {}", quoted([*sign])),
            Self::Cell(cell) => fault!("expected {expected}, found {}", quoted(cell)),
        }
    }
}

#[derive(Default)]
struct Parser<'a> {
    rest: &'a [u8],
    rows: Vec<u8>,
    origin: Origin,
}

impl<'a> Parser<'a> {
    /// Returns the next token. A line break is a token only if `breaks` is set.
    #[inline]
    fn next(&mut self, breaks: bool) -> Result<Token<'a>> {
        while let text @ [byte, after @ ..] = self.rest {
            let line_end = || &after[memchr::memchr(b'\n', after).unwrap_or(after.len())..];
            self.rest = after;
            match byte {
                b' ' | b'\t' | b',' => {}
                b'\n' if !breaks => {}
                b'[' | b']' | b'{' | b'}' | b':' | b';' | b'\n' => return Ok(Token::Sign(*byte)),
                b'%' | b'#' => self.rest = line_end(),
                b'.' if after.starts_with(b"..") && breaks && self.origin == Origin::Sheet => {
                    self.rest = line_end().get(1..).unwrap_or_default();
                }
                b'.' if after.starts_with(b"..") => {
                    refuse!("the array was printed with ... in place of some cells";
                        "save it with numpy.save or numpy.savetxt")
                }
                b'"' => {
                    let mut strings = serde_json::Deserializer::from_slice(text).into_iter();
                    let string: Option<String> = (strings.next().transpose())
                        .map_err(|error| fault!("bad JSON: {error}"; "copy or export it again"))?;
                    self.rest = &text[strings.byte_offset()..];
                    return Ok(Token::Cell(string.unwrap_or_default().into_bytes().into()));
                }
                _ => {
                    let ends = |next: &u8| match byte {
                        b'\'' => *next == b'\'',
                        _ => matches!(next, 0..=b' ' | b',' | b':' | b';' | b'[' | b']' | b'}'),
                    };
                    let end = after.iter().position(ends).unwrap_or(after.len());
                    let quote = usize::from(*byte == b'\'');
                    self.rest = after.get(end + quote..).unwrap_or_default();
                    return Ok(Token::Cell(text[quote..=end].into()));
                }
            }
        }
        Ok(Token::End)
    }

    fn put(&mut self, cell: &[u8]) -> Result<()> {
        put_cell(&mut self.rows, cell).and_then(|()| limits::push(&mut self.rows, b'\t'))
    }

    fn put_row(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        cells.iter().try_for_each(|cell| self.put(cell))?;
        self.end_row();
        Ok(())
    }

    fn end_row(&mut self) {
        (self.rows.last_mut().into_iter()).for_each(|last| *last = b'\n');
    }

    /// The outer list, which in JSON Lines has no brackets.
    fn sequence(&mut self, wraps: bool, is_open: bool) -> Result<()> {
        let mut header: Option<Vec<Cell<'a>>> = None;
        loop {
            match self.next(!wraps)? {
                Token::Cell(cell) => self.put(&cell)?,
                Token::Sign(b'\n' | b';') => self.end_row(),
                Token::Sign(b'[') => {
                    self.origin = Origin::Lists;
                    self.list(Self::put)?;
                    self.end_row();
                }
                Token::Sign(b'{') => {
                    let (keys, cells): (Vec<_>, Vec<_>) = self.fields()?.into_iter().unzip();
                    if header.is_none() {
                        self.put_row(header.insert(keys))?;
                    } else if header != Some(keys) {
                        refuse!("an object has other keys than the first"; "give each the same");
                    }
                    self.put_row(&cells)?;
                }
                Token::Sign(b']') if !is_open => return Ok(()),
                Token::End if is_open => return Ok(()),
                token => return Err(token.unexpected("a value or a list")),
            }
        }
    }

    /// Calls `take` with each cell of an inner list, or with a dash if the list is empty.
    fn list(&mut self, mut take: impl FnMut(&mut Self, &[u8]) -> Result<()>) -> Result<()> {
        let mut is_empty = true;
        loop {
            match self.next(false)? {
                Token::Cell(cell) => take(self, &cell)?,
                Token::Sign(b']') if is_empty => return take(self, b"-"),
                Token::Sign(b']') => return Ok(()),
                token => return Err(token.unexpected("a number or a name")),
            }
            is_empty = false;
        }
    }

    /// An object's next key, and the token after its colon.
    fn entry(&mut self) -> Result<Option<(Cell<'a>, Token<'a>)>> {
        match self.next(false)? {
            Token::Sign(b'}') => Ok(None),
            Token::Cell(key) => match self.next(false)? {
                Token::Sign(b':') => Ok(Some((key, self.next(false)?))),
                token => Err(token.unexpected("a colon")),
            },
            token => Err(token.unexpected("a key")),
        }
    }

    fn object(&mut self) -> Result<()> {
        self.origin = Origin::KeyedLists;
        while let Some((key, value)) = self.entry()? {
            match value {
                Token::Cell(cell) => self.put(&key).and_then(|()| self.put(&cell))?,
                Token::Sign(b'[') => self.put(&key).and_then(|()| self.list(Self::put))?,
                Token::Sign(b'{') => {
                    self.origin = Origin::Objects;
                    for (inner, cell) in self.fields()? {
                        self.put_row(&[key.clone(), inner, cell])?;
                    }
                }
                token => return Err(token.unexpected("a value")),
            }
            self.end_row();
        }
        Ok(())
    }

    /// The keys and values of an inner object. A list stays one cell.
    fn fields(&mut self) -> Result<Vec<(Cell<'a>, Cell<'a>)>> {
        let mut fields = Vec::new();
        while let Some((key, value)) = self.entry()? {
            let mut list = vec![b'['];
            let value = match value {
                Token::Cell(cell) => cell,
                Token::Sign(b'[') => {
                    self.list(|_, cell| limits::extend(&mut list, &[cell, b","].concat()))?;
                    [&list, &b"]"[..]].concat().into()
                }
                token => return Err(token.unexpected("a value")),
            };
            limits::push(&mut fields, (key, value))?;
        }
        Ok(fields)
    }
}
