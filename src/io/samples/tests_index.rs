//! The tests of a matrix, as files of outcomes refer to them.

use crate::io::prelude::*;
use crate::model::names::NameIndex;

#[derive(Debug)]
pub struct Tests {
    pub count: usize,
    /// Empty if the tests have no names.
    pub names: Vec<String>,
    index: NameIndex,
    /// The prefix before the number in every name, such as `P` in `P1`, `P2`.
    pub series: Option<String>,
    /// Whether the names have numbers that suggest another order, as `P1`, `P10`, `P2` do.
    pub is_out_of_order: bool,
    pub are_wells: bool,
}

impl Tests {
    pub fn new(count: usize, names: Vec<String>) -> Self {
        let labels = || names.iter().map(String::as_bytes);
        let is_small = |name| numbered(name).is_some_and(|it| it.1 <= count as u64);
        let is_well = |name: &String| name.rsplit('/').next().and_then(|it| well(it.as_bytes()));
        let series = series(labels()).map(|word| String::from_utf8_lossy(word).to_lowercase());
        let is_pools = series.as_deref() == Some("p");
        Self {
            count,
            index: NameIndex::new(&names),
            series,
            is_out_of_order: !numbers_rise(labels())
                && (names.is_sorted() || labels().all(is_small)),
            are_wells: !names.is_empty() && !is_pools && names.iter().all(|n| is_well(n).is_some()),
            names,
        }
    }

    pub fn have_names(&self) -> bool {
        !self.names.is_empty()
    }

    /// Whether the tests are the numbered positions of a picklist.
    pub fn are_positions(&self) -> bool {
        self.series.as_deref() == Some(POSITION)
    }

    /// A test's name, or else its number, for a list that quotes them.
    pub fn label(&self, test: usize) -> String {
        (self.names.get(test)).map_or_else(|| format!("number {}", test + 1), String::clone)
    }

    /// A test as a message shows it.
    pub fn describe(&self, test: usize) -> String {
        (self.names.get(test)).map_or_else(|| self.label(test), quoted)
    }

    /// The test that a cell names.
    pub fn find(&self, cell: &[u8]) -> Option<usize> {
        if !self.have_names() || cell.is_empty() {
            return None;
        } else if let Some(test) = self.index.exactly(str::from_utf8(cell).ok()?) {
            return Some(test);
        }
        let cell = cell.strip_suffix(b":").unwrap_or(cell);
        let name = whole(cell).map_or_else(|| name(cell).ok(), |it| Some(it.to_string()))?;
        // `Pool A2` is the test `A2`.
        let without_noun = || {
            let (noun, rest) = name.split_once([' ', '_'])?;
            let is_code = has_digit(rest.as_bytes()) && rest.starts_with(char::is_alphabetic);
            (is_code && is_one_of(noun.as_bytes(), &["pool", "test"])).then_some(rest)
        };
        (self.index.find(&name)).or_else(|| self.index.find(without_noun()?))
    }

    /// Returns whether a row contains the name of a test that could not also be a result.
    pub fn is_in(&self, row: &Row) -> bool {
        (row.filled()).any(|it| !is_result(it) && self.find(it).is_some())
    }

    /// The test of a series whose name has this number.
    pub fn find_number(&self, number: u64) -> Option<usize> {
        self.find(format!("{}{number}", self.series.as_ref()?).as_bytes())
    }
}
