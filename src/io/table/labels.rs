//! The items and tests that a file mentions, by number or by name.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::io::limits::out_of_memory;
use crate::io::prelude::*;
use crate::model::names::loosely;

/// This bit is set in the code of a name. The other bits number the names by first appearance.
const NAMED: u64 = 1 << 63;
/// A placeholder in an entry that only records that its other side exists, such as an empty test.
pub const NONE: u64 = u64::MAX;

/// Labels that may appear many times. Each label gets a code while the file is read, and the codes
/// are converted to positions at the end.
#[derive(Default)]
pub struct Labels {
    numbering: Option<Numbering>,
    /// Whether numbers that leave gaps are names, and not positions.
    are_ids: bool,
    /// Whether to keep the order of first appearance, even for `P1`, `P10`, `P2`.
    pub keeps_order: bool,
    codes: HashMap<Box<[u8]>, u64>,
    pub names: Vec<String>,
    last: (Vec<u8>, u64),
    /// How often numbers and names were mentioned.
    mentions: [u64; 2],
    first_name_at: String,
    /// The width of each number that has leading zeros, so that it keeps them if it becomes a name.
    padded: HashMap<u64, usize>,
}

impl Labels {
    pub fn new(numbering: Option<Numbering>, are_ids: bool) -> Self {
        let mut labels = Self::default();
        (labels.numbering, labels.are_ids) = (numbering, are_ids);
        labels
    }

    /// Returns whether the labels are mainly names that appear only once, as in ordinary prose.
    pub fn looks_like_prose(&self) -> bool {
        self.mentions[1] > self.mentions[0] && 2 * self.mentions[1] < 3 * self.names.len() as u64
    }

    #[inline]
    pub fn code(&mut self, cell: &[u8], place: impl Fn() -> String) -> Result<u64> {
        if self.numbering != Some(Numbering::Names) {
            match whole(cell) {
                Some(0) if self.numbering == Some(Numbering::FromOne) => {
                    refuse!(place() => "expected a number from 1, found 0"; "use `numbering = 0`")
                }
                Some(number) => {
                    self.mentions[0] += 1;
                    if matches!(cell, [b'0', b'0'..=b'9', ..]) {
                        self.padded.try_reserve(1).map_err(out_of_memory)?;
                        self.padded.insert(number, cell.len());
                    }
                    return Ok(number);
                }
                // A string of digits that is too long for a number is a barcode.
                None if number(cell).is_some() && !cell.iter().all(u8::is_ascii_alphanumeric) => {
                    return Err(not_whole(cell).at(place()));
                }
                None => {}
            }
        }
        if self.names.is_empty() {
            self.first_name_at = place();
        }
        self.mentions[1] += 1;
        if cell != self.last.0 || cell.is_empty() {
            self.last.1 = self.intern(cell).map_err(|error| error.at(place()))?;
            cell.clone_into(&mut self.last.0);
        }
        Ok(self.last.1)
    }

    fn intern(&mut self, cell: &[u8]) -> Result<u64> {
        if let Some(&code) = self.codes.get(cell) {
            return Ok(code);
        }
        let (name, next) = (name(cell)?, NAMED | self.names.len() as u64);
        if is_total(cell) {
            refuse!("\"{name}\" looks like a row of totals"; "delete or rename it");
        }
        self.codes.try_reserve(1).map_err(out_of_memory)?;
        let code = *self.codes.entry(name.as_bytes().into()).or_insert(next);
        if code == next {
            limits::push(&mut self.names, name)?;
        }
        Ok(code)
    }

    /// Converts the codes on one side of the entries to positions. `what` names that side in notes.
    pub fn finish(mut self, mut codes: Codes, what: &str, account: &mut Account) -> Result<Axis> {
        self.codes = HashMap::new();
        let [numbers, names] = self.mentions;
        if let Some(name) = self.names.first().filter(|_| numbers > 2 * names) {
            // A stray word among numbers is a mistake, not a name.
            return Err(not_whole(name.as_bytes()).at(&self.first_name_at));
        } else if names == 0
            && let Some((first, count)) = self.numbers(&mut codes, what, account)
        {
            codes.iter().for_each(|code| *code -= first);
            let is_from_one = first == 1 && self.numbering.is_none();
            let digits = self
                .padded
                .values()
                .max()
                .filter(|_| self.numbering.is_none());
            return Ok(Axis {
                digits: digits.copied().unwrap_or(0),
                ..Axis::numbered(count, is_from_one)
            });
        }
        if numbers > 0 {
            let (mut positions, mut old) = (HashMap::new(), std::mem::take(&mut self.names));
            for code in codes.iter() {
                positions.try_reserve(1).map_err(out_of_memory)?;
                let position = *positions.entry(*code).or_insert(self.names.len() as u64);
                if position == self.names.len() as u64 {
                    let digits = self.padded.get(code).copied().unwrap_or(0);
                    let name = old.get_mut((*code ^ NAMED) as usize).map(std::mem::take);
                    limits::push(
                        &mut self.names,
                        name.unwrap_or_else(|| format!("{code:0digits$}")),
                    )?;
                }
                *code = position;
            }
        }
        codes.iter().for_each(|code| *code &= !NAMED);
        if self.numbering != Some(Numbering::Names) {
            check_spellings(&self.names)?;
        }
        // The order of first appearance is kept only if each name's entries are consecutive.
        let word = series(self.names.iter().map(String::as_bytes));
        let is_series = word.is_some_and(|it| !it.is_empty());
        let mut axis = Axis::named(self.names);
        if !codes.iter().is_sorted() || is_series && !self.keeps_order {
            codes.sort(&mut axis, natural_order);
        }
        Ok(axis)
    }

    /// The first number and how many positions there are, or `None` if the numbers are names.
    fn numbers(&self, codes: &mut Codes, what: &str, account: &mut Account) -> Option<(u64, u64)> {
        let widen = |(least, most): (u64, u64), code: &mut u64| (least.min(*code), most.max(*code));
        let (least, most) = codes.iter().fold((NONE, 0), widen);
        let mut has_gaps = || (HashSet::<_>::from_iter(codes.iter()).len() as u64) < most;
        let is_far = || least > (most - least).min(self.mentions[0]).max(10);
        let first = match self.numbering {
            _ if least == NONE => return Some((0, 0)),
            Some(numbering) => u64::from(numbering == Numbering::FromOne),
            None if least == 0 => 0,
            None if is_far() || self.are_ids && has_gaps() => {
                account.note(format!("{what} run from {least} to {most}, so the numbers are taken as names; `numbering = 0` or `numbering = 1` takes them as positions"));
                return None;
            }
            None => 1,
        };
        match (self.numbering, first) {
            (Some(_), _) => account.fact("base", format!("{what} are numbered from {first}")),
            (None, 0) => account.note(format!("{what} are numbered from 0")),
            (None, _) => account.note(format!("{what} are taken as numbered from 1, since none is 0 (`numbering = 0` says otherwise); results count from 0 unless you add `one_based`")),
        }
        Some((first, most + 1 - first))
    }
}

/// One side of some entries.
pub struct Codes<'a>(pub &'a mut [Pair], pub usize);

impl Codes<'_> {
    pub fn iter(&mut self) -> impl Iterator<Item = &mut u64> {
        let codes = self.0.iter_mut().map(|entry| &mut entry[self.1]);
        codes.filter(|code| **code != NONE)
    }

    /// Sorts the names of an axis, and renumbers the codes.
    pub fn sort(&mut self, axis: &mut Axis, compare: impl Fn(&str, &str) -> std::cmp::Ordering) {
        let mut sorted = Vec::from_iter(axis.names.take().into_iter().flatten().zip(0_usize..));
        sorted.sort_by(|a, b| compare(&a.0, &b.0));
        let mut positions = vec![0; sorted.len()];
        (sorted.iter().zip(0..)).for_each(|((_, old), new)| positions[*old] = new);
        self.iter().for_each(|it| *it = positions[*it as usize]);
        axis.was_sorted |= !positions.is_sorted();
        axis.names = Some(sorted.into_iter().map(|(name, _)| name).collect());
    }
}

/// Fails if two names are probably two spellings of one name. Single letters may differ in case.
fn check_spellings(names: &[String]) -> Result<()> {
    let mut seen = HashMap::with_capacity(names.len());
    for name in names.iter().filter(|name| name.len() > 1) {
        if let Some(other) = seen.insert(loosely(name), name) {
            refuse!("the names \"{other}\" and \"{name}\" differ only in case, spaces or leading zeros";
                "spell them alike if they are one, or add `numbering = names` if they are two");
        }
    }
    Ok(())
}

fn not_whole(cell: &[u8]) -> Error {
    fault!("expected the number of an item or a test, found {}", quoted(cell);
        "correct it, or add `numbering = names` if these are names; a table may hold only 0 and 1")
}

/// A label for each row, column or list. Consecutive numbers from 0 or 1 are stored as a range.
#[derive(Default)]
pub struct LineLabels {
    numbers: Option<Range<u64>>,
    /// The digits of the first number, if it has leading zeros.
    digits: usize,
    pub names: Vec<String>,
    /// Whether poolsift wrote the labels. If not, none may look like totals or results.
    is_stated: bool,
    /// Whether the user has given the layout. If not, a single word among a series is an error.
    is_sure: bool,
}

impl LineLabels {
    pub fn new(is_stated: bool, options: &MatrixOptions) -> Self {
        let mut labels = Self::default();
        (labels.is_stated, labels.is_sure) = (is_stated, options.layout.is_some());
        labels
    }

    pub fn push(&mut self, cell: &[u8]) -> Result<()> {
        match (&mut self.numbers, whole(cell)) {
            (None, Some(n @ 0..=1)) if self.names.is_empty() => {
                self.numbers = Some(n..n + 1);
                self.digits = if matches!(cell, [b'0', b'0'..=b'9', ..]) {
                    cell.len()
                } else {
                    0
                };
            }
            (Some(numbers), Some(next)) if next == numbers.end => numbers.end += 1,
            _ => {
                for number in self.numbers.take().into_iter().flatten() {
                    limits::push(&mut self.names, format!("{number:00$}", self.digits))?;
                }
                limits::push(&mut self.names, name(cell)?)?;
            }
        }
        Ok(())
    }

    /// Returns the axis of `count` labels. `what` is the noun for them in messages.
    pub fn finish(self, count: u64, what: &str, place: impl Fn(usize) -> String) -> Result<Axis> {
        let (names, is_stated) = (self.names, self.is_stated);
        if names.is_empty() {
            let is_from_one = self.numbers.is_some_and(|numbers| numbers.start == 1);
            let is_from_one = is_from_one && (!is_stated || self.digits > 0);
            return Ok(Axis {
                digits: self.digits,
                ..Axis::numbered(count, is_from_one)
            });
        } else if let Some(at) = first_repeat(&names) {
            refuse!(place(at) => "a second {what} is named {}", quoted(&names[at]);
                "give each {what} a name of its own; if each line is one test and one item, put the header test,item or item,test above them");
        }
        let is_word = |name: &String| !is_stated && !has_digit(name.as_bytes());
        let words = Vec::from_iter(names.iter().enumerate().filter(|(_, name)| is_word(name)));
        let is_alone = !self.is_sure && words.len() == 1 && count > 4;
        for &(at, name) in words.iter().rev().take(100) {
            let (heading, label) = (Heading::of(name.as_bytes()), name.as_bytes());
            let others = names.iter().filter(|it| *it != name).map(String::as_bytes);
            if is_total(label) || heading.is_beside() && heading.topic == Topic::Call {
                refuse!(place(at) => "the {what} \"{name}\" looks like totals or results, not like a test or an item";
    "delete or rename it");
            } else if is_alone && !is_control(label) && series(others).is_some() {
                refuse!(place(at) => "the {what} \"{name}\" is not named like the others, and may hold totals or each test's outcome";
                    "delete it, or confirm that it belongs to the matrix with `layout`");
            }
        }
        Ok(Axis::named(names))
    }
}
