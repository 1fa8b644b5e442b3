//! The tests of a matrix, as files of outcomes refer to them.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::formats::text::names::{Role, name, numbered};
use crate::formats::text::quoted;
use crate::formats::text::values::whole;
use crate::matrix::Matrix;

pub struct Tests {
    pub count: usize,
    /// Empty if the tests have no names.
    names: Vec<String>,
    exact: HashMap<String, usize>,
    /// By [`loosely`]; `None` where that makes two names alike.
    loose: HashMap<String, Option<usize>>,
}

/// A name without what retyping changes: case, spaces, the coding of accents, the zero in `A01`.
fn loosely(name: &str) -> String {
    let mut loose = String::new();
    let mut characters = name.nfc().flat_map(char::to_lowercase).peekable();
    let mut in_number = false;
    while let Some(character) = characters.next() {
        if character == '0' && !in_number && characters.peek().is_some_and(char::is_ascii_digit) {
            continue;
        }
        // A space between two digits keeps them apart.
        let is_filler = character == ' ' || character == '_';
        if !is_filler || in_number && characters.peek().is_some_and(char::is_ascii_digit) {
            loose.push(if is_filler { ' ' } else { character });
        }
        in_number = character.is_ascii_digit();
    }
    loose
}

impl Tests {
    pub fn new(count: usize, names: Vec<String>) -> Self {
        let mut loose = HashMap::new();
        for (test, name) in names.iter().enumerate() {
            loose
                .entry(loosely(name))
                .and_modify(|known| *known = None)
                .or_insert(Some(test));
        }
        Self {
            count,
            exact: names.iter().cloned().zip(0..).collect(),
            loose,
            names,
        }
    }

    pub fn of(matrix: &Matrix) -> Self {
        let names =
            (0..matrix.tests()).map_while(|test| Some(matrix.test_name(test)?.into_owned()));
        Self::new(matrix.tests(), names.collect())
    }

    pub fn are_those_of(&self, matrix: &Matrix) -> bool {
        let same = |test: usize| {
            matrix.test_name(test).as_deref() == self.names.get(test).map(String::as_str)
        };
        self.count == matrix.tests() && (0..self.names.len().max(1)).all(same)
    }

    pub fn have_names(&self) -> bool {
        !self.names.is_empty()
    }

    /// A test as a message shows it.
    pub fn describe(&self, test: usize) -> String {
        self.names
            .get(test)
            .map_or_else(|| test.to_string(), |name| quoted(name.as_bytes()))
    }

    /// The test that a cell names.
    pub fn find(&self, cell: &[u8]) -> Option<usize> {
        if !self.have_names() || cell.is_empty() {
            return None;
        }
        if let Some(&test) = self.exact.get(str::from_utf8(cell).ok()?) {
            return Some(test);
        }
        let name =
            whole(cell).map_or_else(|| name(cell).ok(), |number| Some(number.to_string()))?;
        self.exact
            .get(&name)
            .copied()
            .or_else(|| *self.loose.get(&loosely(&name))?)
    }

    /// The test of each label, and the first number, if the labels number all the tests once:
    /// `0`, `2`, `1` or `Pool 2`, `Pool 1`, `Pool 3`. Named tests take only bare numbers.
    pub fn by_number<'a>(
        &self,
        labels: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> Option<(Vec<usize>, u64)> {
        let (word, _) = numbered(labels.clone().next()?)?;
        if !word.is_empty() && (self.have_names() || Role::of(word) == Some(Role::Item)) {
            return None;
        }
        let number = |label| {
            numbered(label)
                .filter(|(own, _)| loosely_equal(own, word))
                .map(|(_, number)| number)
        };
        let numbers: Vec<u64> = labels
            .map(number)
            .collect::<Option<_>>()
            .filter(|numbers: &Vec<_>| numbers.len() == self.count)?;
        let first = u64::from(!numbers.contains(&0));
        let mut seen = vec![false; self.count];
        let test = |number: &u64| {
            let test = usize::try_from(number - first).ok()?;
            (!std::mem::replace(seen.get_mut(test)?, true)).then_some(test)
        };
        Some((numbers.iter().map(test).collect::<Option<_>>()?, first))
    }
}

fn loosely_equal(first: &[u8], second: &[u8]) -> bool {
    let letters = |word: &[u8]| {
        word.iter()
            .filter(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
            .map(u8::to_ascii_lowercase)
            .collect::<Vec<_>>()
    };
    first == second
        || letters(first) == letters(second) && !first.iter().chain(second).any(u8::is_ascii_digit)
}
