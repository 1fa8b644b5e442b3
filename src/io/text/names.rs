//! Names of items and tests: reading, comparing and writing them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashSet;

use super::values::{is_fault, number, whole};
use super::wording::quoted;
use crate::base::error::{Error, Printable, Result};
use crate::base::limits::MAX_NAME_BYTES;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Returns the error for a cell with a spreadsheet error value or an uncalculated formula.
pub fn not_calculated(expected: &str, cell: &[u8]) -> Error {
    fault!("expected {expected}, found {}", quoted(cell);
    "correct the cell, and let a spreadsheet program calculate and save it")
}

/// Parses the name in a cell. Each run of white space becomes one space, and the apostrophe that
/// [`csv_field`] puts before a formula is removed.
pub fn name(cell: &[u8]) -> Result<String> {
    if cell.len() > MAX_NAME_BYTES {
        refuse!(limit: "a name of {} bytes is past the limit of {MAX_NAME_BYTES}", cell.len();
            "shorten it, or check the separators");
    } else if is_fault(cell) {
        return Err(not_calculated("a name", cell));
    }
    let Ok(text) = str::from_utf8(cell) else {
        refuse!("the name {} is not in the UTF-8 encoding, unlike the text above it", quoted(cell);
            "save the file in one encoding");
    };
    let unguarded = text.strip_prefix('\'');
    let unguarded = unguarded.filter(|it| it.starts_with(FORMULA_STARTS));
    let text = unguarded.unwrap_or(text);
    let name = Vec::from_iter(text.split_whitespace()).join(" ");
    if name.is_empty() {
        refuse!("expected a name, found an empty cell"; "fill it in");
    }
    Ok(name)
}

/// Escapes `text` as one CSV field, so that a spreadsheet shows it as text and a terminal finds no
/// control characters in it.
#[inline]
pub fn csv_field(text: &str) -> Cow<'_, str> {
    match is_plain_field(text.as_bytes()) {
        true => text.into(),
        false => escaped_field(text).into(),
    }
}

/// Whether [`csv_field`] certainly leaves a text as it is.
#[inline]
pub fn is_plain_field(text: &[u8]) -> bool {
    needs_no_escape(text) && !matches!(text, [b' ' | b'-', ..])
}

/// Like [`is_plain_field`], for a text that does not start its field.
#[inline]
pub fn needs_no_escape(text: &[u8]) -> bool {
    const IS_SAFE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0_u8);
        while byte < 128 {
            table[byte as usize] =
                byte.is_ascii_alphabetic() || matches!(byte, b'-'..=b':' | b' ' | b'_');
            byte += 1;
        }
        table
    };
    (text.iter()).fold(true, |all, &byte| all & IS_SAFE[usize::from(byte)])
}

fn escaped_field(text: &str) -> String {
    let mut field = Printable(text).to_string();
    if field.trim_start().starts_with(FORMULA_STARTS) {
        field.insert(0, '\'');
    }
    if field.contains([',', ';', '"']) || field.starts_with(['#', '%', '`']) {
        field = ["\"", &field.replace('"', "\"\""), "\""].concat();
    }
    field
}

/// The position of the first of `things` that equals an earlier one.
pub fn first_repeat<T: std::hash::Hash + Eq>(things: impl IntoIterator<Item = T>) -> Option<usize> {
    let mut things = things.into_iter();
    let mut seen = HashSet::with_capacity(things.size_hint().0);
    things.position(|thing| !seen.insert(thing))
}

/// Splits a label such as `Pool 12` into its text and its number.
pub fn numbered(label: &[u8]) -> Option<(&[u8], u64)> {
    if let Some(number) = whole(label) {
        return Some((&[], number));
    }
    let digits = label.iter().rev().take_while(|byte| byte.is_ascii_digit());
    let (text, digits) = label.split_at(label.len() - digits.count());
    Some((text, whole(digits)?)).filter(|_| number(label).is_none())
}

/// The text that all `labels` have before their numbers, as `P1`, `P10` and `P2` do.
pub fn series<'a>(labels: impl IntoIterator<Item = &'a [u8]>) -> Option<&'a [u8]> {
    let mut words = labels.into_iter().map(|label| Some(numbered(label)?.0));
    let first = words.next()??;
    (words.all(|word| word.is_some_and(|word| word.eq_ignore_ascii_case(first)))).then_some(first)
}

/// The row's letter and the column of a well such as `B07`.
pub fn well(label: &[u8]) -> Option<(u8, u64)> {
    match numbered(label)? {
        (&[row @ (b'A'..=b'P' | b'a'..=b'p')], column @ 1..=48) => Some((row | 32, column)),
        _ => None,
    }
}

/// Returns whether labels with the same text have ascending numbers, unlike `P1`, `P10`, `P2`.
pub fn numbers_rise<'a>(labels: impl IntoIterator<Item = &'a [u8]>) -> bool {
    let mut last = std::collections::HashMap::new();
    let letter = |it: &[u8]| (it.len() == 1).then(|| (&b"letter"[..], u64::from(it[0] | 32)));
    let labels = labels.into_iter();
    let mut labels = labels.filter_map(|it| numbered(it).or(letter(it)));
    labels.all(|(word, number)| last.insert(word, number).is_none_or(|last| last <= number))
}

/// The order in which people sort names: `A2` comes before `a10`.
pub fn natural_order(first: &str, second: &str) -> Ordering {
    // Each number is prefixed with its length, so that a longer number compares as larger.
    fn key(name: &str) -> impl Iterator<Item = usize> {
        let is_alike = |a: &u8, b: &u8| a.is_ascii_digit() == b.is_ascii_digit();
        name.as_bytes().chunk_by(is_alike).flat_map(|run| {
            let rest = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
            let length = run[0].is_ascii_digit().then_some(rest.len());
            let letters = rest.iter().map(|byte| byte.to_ascii_lowercase().into());
            length.into_iter().chain(letters)
        })
    }
    key(first).cmp(key(second)).then_with(|| first.cmp(second))
}

/// The prefix of the name of a test that a picklist identifies by its position.
pub const POSITION: &str = "position ";
