//! The items or tests that lists and pairs mention, by number or by name.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::formats::draft::Axis;
use crate::formats::limits::{self, out_of_memory};
use crate::formats::options::Numbering;
use crate::formats::text::names::{name, natural_order, numbered};
use crate::formats::text::quoted;
use crate::formats::text::values::{number, whole};

/// Set in the code of a name, whose other bits count names in order of first mention.
pub const NAMED: u64 = 1 << 63;

/// Gives each label a code while the file is read, and each code a position at the end.
#[derive(Default)]
pub struct Labels {
    numbering: Option<Numbering>,
    codes: HashMap<String, u64>,
    /// How often numbers and names were mentioned.
    numbers: u64,
    names: u64,
    /// The first name, and where it stands.
    first_name: Option<(String, String)>,
}

impl Labels {
    pub fn new(numbering: Option<Numbering>) -> Self {
        Self {
            numbering,
            ..Self::default()
        }
    }

    /// Whether there are names, most of them mentioned only once, as in a text that is no design.
    pub fn looks_like_prose(&self) -> bool {
        self.names > self.numbers && 2 * self.names < 3 * self.codes.len() as u64
    }

    pub fn code(&mut self, cell: &[u8], place: impl Fn() -> String) -> Result<u64> {
        if self.numbering != Some(Numbering::Names) {
            match whole(cell) {
                Some(0) if self.numbering == Some(Numbering::FromOne) => {
                    return Err(Error::format("expected a number from 1, found 0")
                        .at(place())
                        .mend("use --numbering 0"));
                }
                Some(number) => {
                    self.numbers += 1;
                    return Ok(number);
                }
                // Digits too many for a number are a barcode.
                None if number(cell).is_some() && !cell.iter().all(u8::is_ascii_digit) => {
                    return Err(not_whole(cell).at(place()));
                }
                None => {}
            }
        }
        let name = name(cell).map_err(|error| error.at(place()))?;
        self.names += 1;
        self.first_name
            .get_or_insert_with(|| (name.clone(), place()));
        self.intern(name)
    }

    fn intern(&mut self, name: String) -> Result<u64> {
        let next = NAMED | self.codes.len() as u64;
        self.codes.try_reserve(1).map_err(out_of_memory)?;
        Ok(*self.codes.entry(name).or_insert(next))
    }

    /// Turns the codes on one side of `entries` into positions. `what` they are is for notes.
    pub fn finish(
        mut self,
        entries: &mut [[u64; 2]],
        side: usize,
        what: &str,
        notes: &mut Vec<String>,
    ) -> Result<Axis> {
        let codes = || entries.iter().map(|entry| entry[side]);
        match &self.first_name {
            // A stray word among numbers is a slip, not a name.
            Some((name, place)) if self.numbers > 2 * self.names => {
                return Err(not_whole(name.as_bytes()).at(place));
            }
            Some(_) => {}
            None => {
                let (Some(least), Some(most)) = (codes().min(), codes().max()) else {
                    return Ok(Axis::default());
                };
                let first = match self.numbering {
                    Some(Numbering::FromOne) => Some(1),
                    Some(_) => Some(0),
                    None => infer_first(least, most, self.numbers, what, notes),
                };
                if let Some(first) = first {
                    entries.iter_mut().for_each(|entry| entry[side] -= first);
                    return Ok(Axis::unnamed(most + 1 - first));
                }
            }
        }
        let mut names = Vec::new();
        let mut positions = HashMap::new();
        let mut by_code = vec![String::new(); self.codes.len()];
        self.codes
            .drain()
            .for_each(|(name, code)| by_code[(code ^ NAMED) as usize] = name);
        for entry in &mut *entries {
            let code = entry[side];
            positions.try_reserve(1).map_err(out_of_memory)?;
            entry[side] = *positions.entry(code).or_insert(names.len() as u64);
            if entry[side] == names.len() as u64 {
                let name = match code & NAMED {
                    0 => code.to_string(),
                    _ => std::mem::take(&mut by_code[(code ^ NAMED) as usize]),
                };
                limits::push(&mut names, name)?;
            }
        }
        Ok(arrange(names, entries, side))
    }
}

/// Puts in order the `names` that one side of `entries` counts by first mention. That is the order
/// meant only if each name's entries stand together, and not even then for `P1`, `P10`, `P2`.
fn arrange(mut names: Vec<String>, entries: &mut [[u64; 2]], side: usize) -> Axis {
    let word = |index: usize| {
        numbered(names[index].as_bytes())
            .map(|(word, _)| word)
            .filter(|word| !word.is_empty())
    };
    let is_series = (0..names.len()).all(|index| word(index).is_some() && word(index) == word(0));
    if !is_series && entries.is_sorted_by_key(|entry| entry[side]) {
        return Axis::named(names);
    }
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_unstable_by(|&a, &b| natural_order(&names[a], &names[b]));
    let mut positions = vec![0; names.len()];
    order
        .iter()
        .zip(0..)
        .for_each(|(&old, new)| positions[old] = new);
    entries
        .iter_mut()
        .for_each(|entry| entry[side] = positions[entry[side] as usize]);
    let names = order
        .iter()
        .map(|&old| std::mem::take(&mut names[old]))
        .collect();
    Axis {
        was_sorted: !order.is_sorted(),
        ..Axis::named(names)
    }
}

/// The number of the first item or test, or `None` if the numbers are names.
fn infer_first(
    least: u64,
    most: u64,
    mentions: u64,
    what: &str,
    notes: &mut Vec<String>,
) -> Option<u64> {
    let (first, note) = if least == 0 {
        (Some(0), format!("{what} are numbered from 0"))
    } else if least > 10 && least > (most - least).min(mentions) {
        (
            None,
            format!(
                "{what} run from {least} to {most}, so the numbers are taken as names; --numbering 0 or 1 takes them as positions"
            ),
        )
    } else {
        (
            Some(1),
            format!(
                "{what} are taken as numbered from 1, since none is 0 (--numbering 0 says otherwise); results count from 0 unless you add --one-based"
            ),
        )
    };
    notes.push(note);
    first
}

fn not_whole(cell: &[u8]) -> Error {
    Error::format(format!(
        "expected the number of an item or a test, found {}",
        quoted(cell)
    ))
    .mend("correct it, or add --numbering names if these are names; a table may hold only 0 and 1")
}
