//! Finding an item or a test by its name or number. Every option and file that mentions one uses
//! this module, so that all accept the same spellings.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::base::error::{Error, Result};

/// Finds the items, or the tests, of a matrix as people write them.
///
/// A name may differ from the matrix's in case, spaces and leading zeros, as long as only one name
/// fits. A number may be written in any way that [`parse_count`] accepts.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("design.csv");
/// std::fs::write(&path, "pool,S01,S02,S03\nP1,1,1,0\nP2,0,1,1\n")?;
/// let (matrix, _notes) = poolsift::MatrixReader::new().read(&path)?;
/// let items = matrix.item_lookup(0);
/// assert_eq!((items.find("s3")?, items.find("0x1")?), (2, 1));
/// assert_eq!(matrix.test_lookup(1).find("2")?, 1);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Debug)]
pub struct Lookup {
    /// `item` or `test`.
    noun: &'static str,
    count: u128,
    /// The number of the first item or test as the user sees it: 0 or 1.
    first: u128,
    names: NameIndex,
}

/// How to read a list whose words are all valid both as names and as numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefer {
    /// As names, such as barcodes.
    Names,
    /// As numbers, which is how poolsift prints items, unless one has leading zeros.
    Numbers,
}

impl Lookup {
    /// `names` is empty if there are none.
    pub(crate) fn new(noun: &'static str, count: u128, first: u64, names: &[String]) -> Self {
        Self {
            noun,
            count,
            first: first.into(),
            names: NameIndex::new(names),
        }
    }

    /// Returns the zero-based position of the item or test that `word` refers to. An exact name is
    /// tried first, then a number, then a name that is spelt differently.
    ///
    /// # Errors
    ///
    /// If `word` is neither a name nor a number in range.
    pub fn find(&self, word: &str) -> Result<u64> {
        let exact = self.names.exact.get(word).map(|&at| at as u64);
        let found = exact.or_else(|| self.numbered(word));
        (found.or_else(|| self.named(word))).ok_or_else(|| self.unknown(word))
    }

    /// The positions of all `words`, and a note for the user if the other preference would give
    /// other positions. `place` names the word at an index, for an error.
    ///
    /// Names and numbers may be mixed, unless some of the names are themselves numbers, because a
    /// mistyped name could then be read as a number.
    ///
    /// # Errors
    ///
    /// The same as for [`find`](Self::find).
    pub fn find_all(
        &self,
        words: &[&str],
        prefer: Prefer,
        place: impl Fn(usize) -> String,
    ) -> Result<(Vec<u64>, Option<String>)> {
        let is_numeric_name = |it: &&str| self.named(it).is_some() && parse_count(it).is_some();
        let (names_only, noun) = (words.iter().any(is_numeric_name), self.noun);
        let find = |(at, word): (usize, &&str)| {
            let found = match (self.named(word), self.numbered(word)) {
                (Some(found), _) => Ok(found),
                (None, Some(found)) if !names_only => Ok(found),
                (None, Some(_)) => Err(Error::argument(format!(
                    "expected a name from the matrix, like the others in the list, found \"{word}\""
                ))),
                (None, None) => Err(self.unknown(word)),
            };
            found.map_err(|error| error.at(place(at)))
        };
        let by_name: Result<Vec<u64>> = words.iter().enumerate().map(find).collect();
        let by_number: Option<Vec<u64>> = words.iter().map(|it| self.numbered(it)).collect();
        // poolsift never prints a number with leading zeros.
        let is_padded = |word: &&str| {
            matches!(word.as_bytes(), [b'0', b'0'..=b'9', ..]) && self.named(word).is_some()
        };
        let prefer = match words.iter().any(is_padded) {
            true => Prefer::Names,
            false => prefer,
        };
        let first = self.first;
        Ok(match (by_name, by_number, prefer) {
            (Ok(by_name), Some(by_number), _) if by_name != by_number => {
                let at = (0..words.len()).find(|&at| by_name[at] != by_number[at]);
                let (word, named) = at.map_or(("", 0), |at| (words[at], by_name[at]));
                let named = u128::from(named) + first;
                match prefer {
                    Prefer::Names => {
                        let note = format!(
                            "read the {noun}s as names, so \"{word}\" is {noun} {named}, counting from {first}"
                        );
                        (by_name, Some(note))
                    }
                    Prefer::Numbers => {
                        let note = format!(
                            "read the {noun}s as numbers that count from {first}, although \"{word}\" is also the name of {noun} {named}"
                        );
                        (by_number, Some(note))
                    }
                }
            }
            (Err(_), Some(by_number), Prefer::Numbers) => (by_number, None),
            (by_name, ..) => (by_name?, None),
        })
    }

    pub(crate) fn named(&self, word: &str) -> Option<u64> {
        self.names.find(word).map(|at| at as u64)
    }

    fn numbered(&self, word: &str) -> Option<u64> {
        let position = parse_count(word)?.checked_sub(self.first)?;
        (position < self.count).then_some(position as u64)
    }

    fn unknown(&self, word: &str) -> Error {
        let (noun, first, last) = (self.noun, self.first, self.first + self.count - 1);
        let numbers = format!("a number from {first} to {last}");
        let (found, fix) = match parse_count(word) {
            Some(_) => (word.into(), format!("{noun}s count from {first} here")),
            None => (format!("\"{word}\""), "check its spelling".into()),
        };
        let expected = match self.names.exact.is_empty() {
            true => format!("{numbers}, as the {noun}s have no names"),
            false => format!("a name from the matrix or {numbers}"),
        };
        Error::argument(format!("expected {expected}, found {found}")).with_fix(fix)
    }
}

/// A whole number, written like `1000000`, `1_000_000`, `1e6`, `2.5e6`, `2^20` or `0xff`.
///
/// ```
/// assert_eq!(poolsift::parse_count("2^64"), Some(1 << 64));
/// assert_eq!(poolsift::parse_count("2.5"), None);
/// ```
pub fn parse_count(text: &str) -> Option<u128> {
    if let Ok(number) = text.parse() {
        return Some(number);
    }
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    if let Some(digits) = text.strip_prefix("0x") {
        return u128::from_str_radix(digits, 16).ok();
    } else if let Some((base, power)) = text.split_once('^') {
        return base.parse::<u128>().ok()?.checked_pow(power.parse().ok()?);
    }
    // This works in integers, since a float would round numbers beyond 2^53.
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = (exponent.parse::<u32>().ok()?).checked_sub(fraction.len() as u32)?;
    let digits: u128 = [whole, fraction].concat().parse().ok()?;
    digits.checked_mul(10_u128.checked_pow(zeros)?)
}

/// The position of each name, by its exact spelling and by [`loosely`].
#[derive(Debug)]
pub(crate) struct NameIndex {
    exact: HashMap<String, usize>,
    /// The value is `None` if two names have the same loose form.
    loose: HashMap<String, Option<usize>>,
}

impl NameIndex {
    pub fn new(names: &[String]) -> Self {
        /// The spellings of a grid's two axes, as in `row 2`, `Col 5` and `C5`.
        const AXES: [&[&str]; 2] = [&["row", "r"], &["column", "col", "c"]];
        let keys = Vec::from_iter(names.iter().map(|name| loosely(name)));
        // Unless there is also an `R1`, `C1` is a well and not a column.
        let is_grid = keys.iter().any(|key| key == "r1" || key == "ra");
        let mut loose = HashMap::new();
        for (at, key) in keys.into_iter().enumerate() {
            let index_after = |word: &&str| {
                let rest = key.strip_prefix(word)?;
                let is_index = rest.len() == 1 || rest.parse::<u32>().is_ok();
                (is_index && (word.len() > 1 || is_grid)).then_some(rest)
            };
            let axis = (AXES.iter()).find_map(|it| Some((it, it.iter().find_map(index_after)?)));
            let spellings = match axis {
                Some((words, rest)) => words.iter().map(|word| [word, rest].concat()).collect(),
                None => vec![key],
            };
            for spelling in spellings {
                let known = loose.entry(spelling).or_insert(Some(at));
                known.take_if(|known| *known != at);
            }
        }
        let exact = names.iter().cloned().zip(0..).collect();
        Self { exact, loose }
    }

    pub fn exactly(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied()
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        if self.exact.is_empty() {
            return None;
        }
        let find = |name| (self.exactly(name)).or_else(|| *self.loose.get(&loosely(name))?);
        // pandas writes the name `17` as `17.0`.
        find(name).or_else(|| find(name.strip_suffix(".0")?))
    }
}

/// Normalises a name so that case, spaces, the encoding of accents and leading zeros (as in `A01`)
/// do not matter.
pub(crate) fn loosely(name: &str) -> String {
    let text = match name.is_ascii() {
        true => name.to_ascii_lowercase(),
        false => name.nfc().flat_map(char::to_lowercase).collect(),
    };
    let (mut loose, mut in_number) = (String::with_capacity(text.len()), false);
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        let before_digit = characters.peek().is_some_and(char::is_ascii_digit);
        match character {
            '0' if !in_number && before_digit => continue,
            // A space between two digits keeps them apart.
            ' ' | '_' => loose.extend((in_number && before_digit).then_some(' ')),
            _ => loose.push(character),
        }
        in_number = character.is_ascii_digit();
    }
    loose
}
