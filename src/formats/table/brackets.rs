//! Matrices in brackets: JSON, a MATLAB literal, or an array as NumPy prints it.

use crate::error::{Error, Result};
use crate::formats::draft::Draft;
use crate::formats::limits::{self, MAX_TEXT_BYTES};
use crate::formats::options::MatrixOptions;
use crate::formats::text::cells::Separator;
use crate::formats::text::lines::Lines;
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
        && matches!(before.last(), Some(b'=' | b'('))
        || before.ends_with(b"array(");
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
    let (before, first) = lines.text().split_at(opening(lines.text()).unwrap_or(0));
    let is_call = before.trim_ascii().ends_with(b"(");
    limits::extend(&mut text, first)?;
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
    nest_lines(&mut text, start)?;
    let inside = text[start + 1..].trim_ascii_start();
    let is_nested = inside.starts_with(b"[");
    // NumPy prints no commas. JSON has one wherever there are two lists or two members.
    let is_python =
        is_call || is_nested && matches!(inside[1..].trim_ascii_start(), [b'T' | b'F', ..]);
    let is_json = is_nested && !is_python && inside.iter().any(|byte| b",\"".contains(byte));
    if text[start] == b'{' || is_json {
        return super::json::read(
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

/// Makes one list of a text that has a list on each line from `start` on, as JSON Lines has.
fn nest_lines(text: &mut Vec<u8>, start: usize) -> Result<()> {
    let lines = || {
        text[start..]
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii)
    };
    let is_list =
        |line: &[u8]| matches!(line, [b'[', inside @ .., b']'] if !inside.contains(&b'['));
    if !lines().all(|line| line.is_empty() || is_list(line))
        || lines().filter(|line| is_list(line)).count() < 2
    {
        return Ok(());
    }
    let between: &[u8] = if text.contains(&b',') { b"," } else { b"" };
    let mut nested = text[..start].to_vec();
    for line in lines() {
        let lead = if nested.len() == start {
            b"["
        } else if line.is_empty() {
            &[][..]
        } else {
            between
        };
        [lead, line, b"\n"]
            .iter()
            .try_for_each(|part| limits::extend(&mut nested, part))?;
    }
    limits::push(&mut nested, b']')?;
    *text = nested;
    Ok(())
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
                    .find(|line| !is_closing(line))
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

/// Whether a line after the closing bracket only ends the statement: `);` or `, dtype=uint8)`.
fn is_closing(line: &[u8]) -> bool {
    let start = line.iter().position(|byte| !b"),; ".contains(byte));
    start.is_none_or(|start| line[start..].starts_with(b"dtype=") && line.ends_with(b")"))
}
