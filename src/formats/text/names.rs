//! Names of items and tests: reading them, writing them, and what their words give away.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashSet;

use super::quoted;
use crate::error::{Error, Printable, Result};
use crate::limits::MAX_NAME_BYTES;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// The name in a cell. Each run of white space becomes one space, and the guard that
/// [`csv_field`] puts before a formula comes off.
pub fn name(cell: &[u8]) -> Result<String> {
    if cell.len() > MAX_NAME_BYTES {
        let problem = format!(
            "a name of {} bytes is past the limit of {MAX_NAME_BYTES}",
            cell.len()
        );
        return Err(Error::limit(problem).mend("shorten it, or check the separators"));
    }
    let text = str::from_utf8(cell).map_err(|_| not_utf8(cell, "--encoding"))?;
    let text = text
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
        .unwrap_or(text);
    let mut name = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        if !name.is_empty() {
            name.push(' ');
        }
        name.push_str(word);
    }
    if name.is_empty() {
        return Err(Error::format("expected a name, found an empty cell").mend("fill it in"));
    }
    Ok(name)
}

pub fn not_utf8(cell: &[u8], option: &str) -> Error {
    Error::format(format!(
        "the name {} is not in the UTF-8 encoding",
        quoted(cell)
    ))
    .mend(format!(
        "save the file as UTF-8, or name its code page, as in {option} windows-1252"
    ))
}

/// Makes `text` one CSV field that a spreadsheet shows as text and a terminal does not act on.
pub fn csv_field(text: &str) -> Cow<'_, str> {
    if text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b" _-./:".contains(&byte))
    {
        return text.into();
    }
    let mut field = Printable(text).to_string();
    if field.trim_start().starts_with(FORMULA_STARTS) {
        field.insert(0, '\'');
    }
    if field.contains([',', ';', '"']) || field.starts_with(['#', '%', '`']) {
        field = format!("\"{}\"", field.replace('"', "\"\""));
    }
    field.into()
}

/// The position of the first of `things` that equals an earlier one.
pub fn first_repeat<T: std::hash::Hash + Eq>(things: impl IntoIterator<Item = T>) -> Option<usize> {
    let mut things = things.into_iter();
    let mut seen = HashSet::with_capacity(things.size_hint().0);
    things.position(|thing| !seen.insert(thing))
}

/// What a row or a column stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Test,
    Item,
}

impl Role {
    pub fn other(self) -> Self {
        match self {
            Self::Test => Self::Item,
            Self::Item => Self::Test,
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Test => "test",
            Self::Item => "item",
        }
    }

    /// The words that people use for it, the surest first.
    fn words(self) -> &'static [&'static str] {
        match self {
            Self::Test => &["test", "pool", "group", "well"],
            Self::Item => &[
                "item",
                "sample",
                "specimen",
                "patient",
                "individual",
                "subject",
                "person",
                "peptide",
                "clone",
                "compound",
                "member",
            ],
        }
    }

    /// Where the word of a label such as `Pool 3` or `sample_id` ranks among this role's.
    pub fn rank(self, label: &[u8]) -> Option<usize> {
        let word = stem(label);
        self.words().iter().position(|known| *known == word)
    }

    /// The role that a label's word gives away.
    pub fn of(label: &[u8]) -> Option<Self> {
        [Self::Test, Self::Item]
            .into_iter()
            .find(|role| role.rank(label).is_some())
    }

    /// The role of a column's heading: `pool_id`, but not `Pool 3`.
    pub fn of_heading(label: &[u8]) -> Option<Self> {
        Self::of(label).filter(|_| !label.iter().any(u8::is_ascii_digit))
    }
}

/// The letters of a label in lower case, without a plural or an ending such as `id`.
pub fn stem(label: &[u8]) -> String {
    let letters = label
        .iter()
        .take(64)
        .filter(|byte| byte.is_ascii_alphabetic());
    let letters: String = letters
        .map(|byte| char::from(byte.to_ascii_lowercase()))
        .collect();
    let word = letters.strip_suffix('s').unwrap_or(&letters);
    let endings = [
        "id", "name", "number", "no", "nr", "index", "idx", "label", "position",
    ];
    let bare = endings
        .iter()
        .find_map(|ending| word.strip_suffix(ending).filter(|bare| !bare.is_empty()));
    bare.unwrap_or(word).into()
}

/// A label such as `Pool 12` as its text and its number.
pub fn numbered(label: &[u8]) -> Option<(&[u8], u64)> {
    if let Some(number) = super::values::whole(label) {
        return Some((&[], number));
    }
    let digits = label
        .iter()
        .rev()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let (text, number) = label.split_at(label.len() - digits);
    Some((text, super::values::whole(number)?)).filter(|_| super::values::number(label).is_none())
}

/// The name of a well where there are several plates.
pub fn on_plate(plate: &[u8], well: &[u8]) -> Vec<u8> {
    [plate, b"/", well].concat()
}

pub fn is_total(label: &str) -> bool {
    super::values::is_one_of(
        label.trim_end_matches(':').as_bytes(),
        &["total", "totals", "sum", "grand total"],
    )
}

/// Refuses rows of which the last only adds up the others.
pub fn check_no_totals(names: &[String]) -> Result<()> {
    match names.last().filter(|last| is_total(last)) {
        Some(last) => Err(
            Error::format(format!("the last row, \"{last}\", looks like totals"))
                .mend("delete or rename it"),
        ),
        None => Ok(()),
    }
}

/// The order in which people sort names: `A2` comes before `a10`.
pub fn natural_order(first: &str, second: &str) -> Ordering {
    // A number is led by its length, so that the longer one is the larger.
    fn key(name: &str) -> impl Iterator<Item = usize> {
        let runs = name
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.flat_map(|run| {
            let rest = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
            let length = run[0].is_ascii_digit().then_some(rest.len());
            length
                .into_iter()
                .chain(rest.iter().map(|byte| byte.to_ascii_lowercase().into()))
        })
    }
    key(first).cmp(key(second)).then_with(|| first.cmp(second))
}
