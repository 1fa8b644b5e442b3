//! The members of a list that is written inside one cell: `S1; S2`, `[2, 5]`, `1-5`, `CFG`,
//! `C/F/G`.

use std::collections::HashSet;

use super::head::Head;
use crate::io::prelude::*;

/// The most members that the ranges of a file may stand for.
const MAX_IN_RANGES: u64 = 1 << 25;

/// Returns false for placeholders: a dash for an empty list, or padding such as `NA` and `-1`.
#[inline]
pub fn is_member(cell: &[u8]) -> bool {
    match cell {
        [b'0'..=b'9', ..] => true,
        [b'-', rest @ ..] => !matches!(
            rest.strip_suffix(b".0").unwrap_or(rest),
            b"" | b"1" | b"9" | b"99" | b"999" | b"9999"
        ),
        _ => cell.len() > 4 || !is_one_of(cell, &["", "nan", "null"]) && cell != b"NA",
    }
}

/// If the lists are padded with zeros, returns how many members must precede a padding zero.
pub fn padding(head: &Head) -> Option<usize> {
    let numbers = |row: &Row| Vec::from_iter(row.cells().filter_map(whole));
    let lists = Vec::from_iter(head.body().iter().map(numbers));
    let filled = |list: &[u64]| list.iter().rposition(|&it| it > 0).map_or(0, |at| at + 1);
    let is_list = |list: &Vec<u64>| {
        list.len() == lists[0].len()
            && first_repeat(list[..filled(list)].iter().skip(1)).is_none()
            && !list[..filled(list)].iter().skip(1).any(|&it| it == 0)
    };
    let most = lists.iter().map(|list| list.len() - filled(list)).max()?;
    let rises = |it: &Vec<u64>| it.len() > 2 && it[..filled(it)].is_sorted();
    let is_padded = most > 1 || most == 1 && lists.iter().all(rises);
    let is_padded = is_padded && lists.iter().all(is_list);
    let has_zero = lists.iter().any(|list| filled(list) > 0 && list[0] == 0);
    (is_padded && lists.iter().flatten().any(|&it| it > 2)).then_some(has_zero.into())
}

/// Splits the cells of one column, or of all lists, into their members.
#[derive(Default)]
pub struct Splitter {
    /// Whether every cell with a comma is a list. If not, a cell is split only if it is a series.
    is_list: bool,
    by_spaces: bool,
    by_letters: bool,
    /// The number of members that ranges may still expand to. `None` if `1-5` is not a range.
    in_ranges: Option<u64>,
}

impl Splitter {
    /// Infers the format from the first `cells`. `is_whole` means that each cell has all the
    /// members of its test or item.
    pub fn of(
        cells: &[&[u8]],
        [is_plural, is_whole]: [bool; 2],
        numbering: Option<Numbering>,
        account: &mut Account,
    ) -> Result<Self> {
        let words = Vec::from_iter(cells.iter().flat_map(|cell| Separator::Spaces.split(cell)));
        let numbers = words.iter().filter(|word| whole(word).is_some()).count();
        let distinct = HashSet::<&[u8]>::from_iter(cells.iter().copied()).len();
        let letters = HashSet::<u8>::from_iter(cells.concat());
        let is_run = |it: &&[u8]| first_repeat(*it).is_none() && (is_plural || it.is_sorted());
        let mut it = Self {
            is_list: is_plural,
            by_spaces: is_whole
                && (numbers == words.len() || is_plural && numbers == 0)
                && (numbers > 0 || distinct == cells.len() && first_repeat(&words).is_some()),
            by_letters: is_whole
                && numbering.is_none()
                && letters.iter().all(u8::is_ascii_uppercase)
                && cells.iter().all(is_run)
                && distinct > letters.len().min(cells.len() / 2)
                && cells.iter().any(|cell| cell.len() > 1),
            in_ranges: None,
        };
        let note =
            "each letter in a cell is taken as a name; `numbering = names` takes the cell as one";
        it.by_letters.then(|| account.note(note));
        let mut members = Vec::new();
        for cell in cells {
            it.each(cell, &mut |one| limits::push(&mut members, one.to_vec()))?;
        }
        let (ranges, plain): (Vec<_>, Vec<_>) = members.iter().partition(|it| range(it).is_some());
        let starts = HashSet::<_>::from_iter(ranges.iter().filter_map(|it| Some(range(it)?.1)));
        let is_sure = numbering.is_some() || !plain.is_empty();
        let is_dashed = |(word, _): (&[u8], _)| word.ends_with(b"-") && has_digit(word);
        let is_doubted = numbering == Some(Numbering::Names)
            || !is_sure && starts.len() < 2
            || plain.iter().any(|it| numbered(it).is_none_or(is_dashed));
        if let ([first, ..], false, true) = (&ranges[..], is_doubted, is_plural || is_whole) {
            let cell = quoted(first);
            if !is_sure && range(first).is_some_and(|(word, ..)| word.is_empty()) {
                refuse!("{cell} reads as a range or as a name";
    "add `numbering = 0` or `numbering = 1` for ranges, or `numbering = names`");
            }
            let other = "`numbering = names` takes it as a name";
            account.note(format!("{cell} is taken as a range; {other}"));
            it.in_ranges = Some(MAX_IN_RANGES);
        }
        Ok(it)
    }

    /// Calls `add` with each member of a cell.
    #[inline]
    pub fn each(&mut self, cell: &[u8], add: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.by_letters && cell.iter().all(u8::is_ascii_uppercase) {
            return cell.chunks(1).try_for_each(add);
        } else if cell.iter().all(u8::is_ascii_alphanumeric) || is_date(cell) {
            return if is_member(cell) { add(cell) } else { Ok(()) };
        }
        let (text, is_list) = match cell {
            [b'[', it @ .., b']'] | [b'(', it @ .., b')'] | [b'{', it @ .., b'}'] => (it, true),
            _ => (cell, self.is_list),
        };
        let separator = match b",;|\n+/".iter().find(|sign| text.contains(sign)) {
            Some(&sign) => Separator::Byte(sign),
            None if is_list
                && text.split(|&it| it == b'-').nth(2).is_some()
                && !text.contains(&b' ') =>
            {
                Separator::Byte(b'-')
            }
            None => Separator::Spaces,
        };
        let mut parts = Vec::from_iter(separator.split(text).filter(|part| is_member(part)));
        // `Sample 1 Sample 2`
        let is_pair =
            |two: &[Cell]| two.len() == 2 && two[0] == parts[0] && whole(&two[1]).is_some();
        if separator == Separator::Spaces && parts.len() > 2 && parts.chunks(2).all(is_pair) {
            parts = parts.chunks(2).map(|two| two.join(&b' ').into()).collect();
        }
        let word = series(parts.iter().map(|part| &**part));
        let is_quoted = text != cell && text.contains(&b'\'');
        let is_split = match separator {
            _ if word.is_some_and(|it| !it.is_empty()) => true,
            _ if parts.iter().all(|it| well(it).is_some()) => true,
            Separator::Byte(_) if parts.iter().all(|it| matches!(**it, [b'A'..=b'Z'])) => {
                text != b"N/A"
            }
            Separator::Spaces => self.by_spaces || is_list && (word.is_some() || is_quoted),
            Separator::Byte(b'+' | b'/' | b'-') => is_list && word.is_some(),
            _ => is_list || word.is_some(),
        };
        if !is_split {
            parts = vec![if is_list { text } else { cell }.into()];
        }
        for part in &parts {
            let part = match &**part {
                [b'\'', name @ .., b'\''] if text != cell => name,
                part => part,
            };
            let Some((left, (word, first, last, digits))) = self.in_ranges.zip(range(part)) else {
                add(part)?;
                continue;
            };
            let too_many =
                || fault!(limit: "the ranges are past the limit of {MAX_IN_RANGES} members");
            self.in_ranges = Some(left.checked_sub(last - first).ok_or_else(too_many)?);
            (first..=last)
                .try_for_each(|n| add(&[word, format!("{n:0digits$}").as_bytes()].concat()))?;
        }
        Ok(())
    }
}

/// Parses `1-5`, `1..5` or `S01-S05` into its prefix, first and last number, and minimum width.
fn range(member: &[u8]) -> Option<(&[u8], u64, u64, usize)> {
    let text = str::from_utf8(member).ok()?;
    let signs = ["..", "–", "-", ":", " to "];
    let (from, to) = signs.iter().find_map(|sign| text.split_once(sign))?;
    let (from, to) = (from.trim().as_bytes(), to.trim().as_bytes());
    let ((word, first), (other, last)) = (numbered(from)?, numbered(to)?);
    let is_padded = to.get(word.len()) == Some(&b'0') && to.len() != from.len();
    let digits = from.len() - word.len();
    (word == other && first < last && !is_padded).then_some((word, first, last, digits))
}
