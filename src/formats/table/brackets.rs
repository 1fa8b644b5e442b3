//! Matrices in brackets: JSON, a MATLAB literal, or an array as NumPy prints it.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::labels::{Labels, NAMED};
use super::lists::row_axis;
use crate::error::{Error, Result};
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::limits::{self, MAX_TEXT_BYTES};
use crate::formats::options::MatrixOptions;
use crate::formats::text::cells::Separator;
use crate::formats::text::lines::Lines;
use crate::formats::text::names::{Role, name};
use crate::formats::text::quoted;
use crate::formats::text::values::bit;

/// Where the bracket is in a line such as `[1 0` or `M = logical([1 0`.
fn opening(line: &[u8]) -> Option<usize> {
    let at = line
        .iter()
        .take(256)
        .position(|byte| b"[{".contains(byte))?;
    let before = line[..at].trim_ascii();
    let assigns = before.contains(&b'=')
        && !before.contains(&b',')
        && matches!(before.last(), Some(b'=' | b'('));
    // `[Results]` is a title.
    let word: Vec<_> = line[at + 1..]
        .iter()
        .copied()
        .take_while(u8::is_ascii_alphabetic)
        .take(6)
        .collect();
    let is_title = !word.is_empty() && bit(&word).is_none();
    ((before.is_empty() || assigns) && !is_title).then_some(at)
}

pub fn opens(line: &[u8]) -> bool {
    opening(line).is_some()
}

/// Reads on from the current line, which opens the brackets.
pub fn read(mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
    // Lines keep their numbers, for the JSON parser's messages.
    let mut text = vec![b'\n'; (lines.number() as usize - 1).min(MAX_TEXT_BYTES)];
    let start = text.len();
    limits::extend(
        &mut text,
        &lines.text()[opening(lines.text()).unwrap_or(0)..],
    )?;
    while lines.advance()? {
        if text.len() + lines.text().len() >= MAX_TEXT_BYTES {
            return Err(
                limits::too_long("the text in brackets", MAX_TEXT_BYTES as u64)
                    .mend("write it as CSV or .npy"),
            );
        }
        limits::extend(&mut text, b"\n")?;
        limits::extend(
            &mut text,
            if lines.is_comment() {
                b""
            } else {
                lines.text()
            },
        )?;
    }
    drop(lines);
    let inside = text[start + 1..].trim_ascii_start();
    let is_nested = inside.starts_with(b"[");
    // NumPy prints no commas. JSON has one wherever there are two lists or two members.
    let is_json = is_nested && inside.iter().any(|byte| b",\"".contains(byte));
    if text[start] == b'{' || is_json {
        return read_json(
            text.trim_ascii_end().strip_suffix(b";").unwrap_or(&text),
            options,
        );
    }
    let mut rows = Lines::of_rows(
        literal_rows(&text[start + 1..], is_nested)?,
        Separator::Spaces,
    );
    if !rows.advance_to_content()? {
        return Err(Error::format("expected a matrix, found empty brackets"));
    }
    super::read_table(rows, options)
}

/// What follows the opening bracket, with a line for each row and spaces between the cells.
fn literal_rows(text: &[u8], is_nested: bool) -> Result<Vec<u8>> {
    let (mut rows, mut rest, mut depth) = (Vec::new(), text, 1);
    let mut row_is_empty = true;
    while let [byte, after @ ..] = rest {
        let line_end = || &after[memchr::memchr(b'\n', after).unwrap_or(after.len())..];
        rest = after;
        match byte {
            b'%' | b'#' => rest = line_end(),
            b'.' if after.starts_with(b"..") && is_nested => {
                return Err(
                    Error::format("the array was printed with ... in place of some cells")
                        .mend("save it with numpy.save or numpy.savetxt"),
                );
            }
            b'.' if after.starts_with(b"..") => {
                rest = line_end().get(1..).unwrap_or_default();
                limits::push(&mut rows, b' ')?;
            }
            b'[' if depth == 2 => {
                return Err(
                    Error::limit("brackets three deep are past the limit of two")
                        .mend("give a list of lists"),
                );
            }
            b'[' => depth += 1,
            b']' if depth == 1 => {
                let trailer = after
                    .split(|&byte| byte == b'\n')
                    .flat_map(|line| line.split(|&byte| byte == b'%').next());
                if let Some(extra) = trailer
                    .map(<[u8]>::trim_ascii)
                    .find(|line| !line.iter().all(|byte| b"); ".contains(byte)))
                {
                    return Err(Error::format(format!(
                        "expected nothing after the closing bracket, found {}",
                        quoted(extra)
                    ))
                    .mend("keep one matrix in the file, without operators"));
                }
                return Ok(rows);
            }
            // NumPy wraps long rows.
            b'\n' if depth == 2 => limits::push(&mut rows, b' ')?,
            b']' | b';' | b'\n' => {
                depth -= i32::from(*byte == b']');
                if !std::mem::replace(&mut row_is_empty, true) {
                    limits::push(&mut rows, b'\n')?;
                }
            }
            b',' | b' ' | b'\t' => limits::push(&mut rows, b' ')?,
            _ => {
                row_is_empty = false;
                limits::push(&mut rows, *byte)?;
            }
        }
    }
    Err(
        Error::format("the file is cut short: expected a closing bracket, found its end")
            .mend("copy or export it again"),
    )
}

/// A list of lists, or an object with a list for each name.
fn read_json(text: &[u8], options: &MatrixOptions) -> Result<Draft> {
    let mut json = Json {
        labels: Labels::new(options.numbering),
        entries: Vec::new(),
        names: Vec::new(),
        rows: 0,
        failure: None,
    };
    let mut parser = serde_json::Deserializer::from_slice(text);
    if let Err(error) = Level::Lists
        .of(&mut json)
        .deserialize(&mut parser)
        .and_then(|()| parser.end())
    {
        return Err(json.failure.unwrap_or_else(|| match error.is_eof() {
            true => Error::format(format!("the JSON is cut short: {error}"))
                .mend("copy or export it again"),
            false => Error::format(format!("bad JSON: {error}"))
                .mend("give a list of tests, each a list of items, as in [[0, 1], [1, 2]]"),
        }));
    }
    let Json {
        labels,
        mut entries,
        names,
        rows,
        ..
    } = json;
    let row_axis = row_axis(rows, names)?;
    let width = (entries.len() as u64).checked_div(rows).unwrap_or(0);
    let is_even = width * rows == entries.len() as u64
        && entries
            .iter()
            .zip(0..)
            .all(|(entry, at)| entry[0] == at / width);
    let first_row = &entries[..(width as usize).min(entries.len())];
    let repeats_a_bit = [0, 1]
        .iter()
        .any(|&bit| first_row.iter().filter(|entry| entry[1] == bit).count() > 1);
    let only_bits = entries.iter().all(|entry| entry[1] <= 1);
    if options.layout.map_or(
        repeats_a_bit || only_bits && is_even && width > 1,
        |layout| layout.is_dense(),
    ) {
        if !is_even {
            return Err(Error::format(
                "expected rows of zeros and ones of one length, found rows that differ",
            )
            .mend("for lists of items, add --layout test-lists"));
        }
        if let Some(at) = entries.iter().position(|entry| entry[1] > 1) {
            let (row, column) = (at as u64 / width + 1, at as u64 % width + 1);
            let found = if entries[at][1] < NAMED {
                entries[at][1].to_string()
            } else {
                "text".into()
            };
            return Err(Error::format(format!("expected 0 or 1, found {found}"))
                .at(format!("row {row}, column {column}")));
        }
        let mut columns = (0..width).cycle();
        entries
            .retain_mut(|entry| std::mem::replace(&mut entry[1], columns.next().unwrap_or(0)) == 1);
        return Ok(Draft::with_axes(
            Body::Entries(entries),
            row_axis,
            Axis::unnamed(width),
        ));
    }
    let mut notes = Vec::new();
    let columns = labels.finish(&mut entries, 1, "the lists' members", &mut notes)?;
    let clue = if row_axis.names.is_some() {
        Clue::None
    } else {
        Clue::Hint(Role::Test, "the custom for JSON")
    };
    Ok(Draft {
        lists: true,
        clue,
        notes,
        ..Draft::with_axes(Body::Entries(entries), row_axis, columns)
    })
}

struct Json {
    labels: Labels,
    entries: Vec<[u64; 2]>,
    names: Vec<String>,
    rows: u64,
    /// Our own error, which cannot pass through the parser whole.
    failure: Option<Error>,
}

/// There are only three levels, so no file can make the parser recurse.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Lists,
    List,
    Member,
}

struct Reading<'a>(Level, &'a mut Json);

impl Level {
    fn of(self, json: &mut Json) -> Reading<'_> {
        Reading(self, json)
    }
}

impl Json {
    fn pass<T, E: de::Error>(&mut self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| {
            self.failure = Some(error);
            E::custom("")
        })
    }
}

impl Reading<'_> {
    fn member<E: de::Error>(self, text: &str, kind: de::Unexpected<'_>) -> Result<(), E> {
        if self.0 != Level::Member {
            return Err(E::invalid_type(kind, &self));
        }
        let json = self.1;
        let list = json.rows;
        let code = json
            .labels
            .code(text.as_bytes(), || format!("list {}", list + 1));
        let added = code.and_then(|code| limits::push(&mut json.entries, [list, code]));
        json.pass(added)
    }
}

impl<'de> DeserializeSeed<'de> for Reading<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reading<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Level::Lists => "a list of lists",
            Level::List => "a list",
            Level::Member => "a number or a name (nesting is limited to two levels)",
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let inner = match self.0 {
            Level::Lists => Level::List,
            Level::List => Level::Member,
            Level::Member => return Err(de::Error::invalid_type(de::Unexpected::Seq, &self)),
        };
        while list.next_element_seed(inner.of(self.1))?.is_some() {}
        self.1.rows += u64::from(self.0 == Level::List);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        if self.0 != Level::Lists {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        while let Some(key) = map.next_key::<String>()? {
            let added = name(key.as_bytes()).and_then(|name| limits::push(&mut self.1.names, name));
            self.1.pass(added)?;
            map.next_value_seed(Level::List.of(self.1))?;
        }
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.member(if value { "1" } else { "0" }, de::Unexpected::Bool(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.member(&value.to_string(), de::Unexpected::Unsigned(value))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.member(&value.to_string(), de::Unexpected::Signed(value))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.member(&format!("{value:?}"), de::Unexpected::Float(value))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<(), E> {
        self.member(value, de::Unexpected::Other("text"))
    }
}
