//! The fast path for a line of plain numbers.
//!
//! It does not allocate, and it parses four one-digit cells at a time, because most cells in a
//! table of counts have one digit. It either reads a line exactly as `rows` would, or declines it.

use super::rule::{Rule, Threshold};
use crate::io::prelude::*;
use crate::model::counts::CountTable;

/// A 1 in each 16-bit lane of a word. A lane contains one cell: a digit and a separator.
const LANE_ONES: u64 = 0x0001_0001_0001_0001;

pub struct NumberLine {
    separator: Separator,
    /// The column of each test.
    columns: Vec<usize>,
    /// For each column, the number of consecutive test columns that start there.
    runs: Vec<usize>,
    rule: Rule,
}

impl NumberLine {
    /// Creates a parser for lines of `width` cells.
    pub fn new(separator: Separator, columns: Vec<usize>, width: usize, rule: Rule) -> Self {
        let mut runs = vec![0; width + 1];
        columns.iter().for_each(|&column| runs[column] = 1);
        for column in (0..width).rev() {
            runs[column] *= 1 + runs[column + 1];
        }
        runs.pop();
        Self {
            separator,
            columns,
            runs,
            rule,
        }
    }

    /// Puts the number of each test's column into `numbers`, and NaN for a missing result.
    #[inline]
    pub fn split(&self, text: &[u8], numbers: &mut Vec<f64>) -> Option<()> {
        let width = self.runs.len();
        numbers.resize(width + 4, 0.0);
        let mark = self.separator.byte();
        let zeros = LANE_ONES * u64::from(u16::from_le_bytes([b'0', mark]));
        let (mut at, mut column, mut has_blank) = (0, 0, false);
        while column < width {
            let (rest, run) = (text.get(at..)?, self.runs[column]);
            if let (Some(eight), 4..) = (rest.first_chunk(), run) {
                let word = u64::from_le_bytes(*eight) ^ zeros;
                // If a nibble is above 9, adding 6 carries into the next nibble.
                let other =
                    (word | ((word & (LANE_ONES * 0xf)) + LANE_ONES * 6)) & (LANE_ONES * 0xfff0);
                let digits = [0, 16, 32, 48].map(|shift| f64::from((word >> shift) as u8));
                numbers[column..column + 4].copy_from_slice(&digits);
                if other == 0 {
                    (at, column) = (at + 8, column + 4);
                    continue;
                }
                let taken = other.trailing_zeros() as usize / 16;
                (at, column) = (at + 2 * taken, column + taken);
            }
            let rest = &text[at..];
            let (mut length, mut value) = (0, 0_u64);
            while let Some(digit @ b'0'..=b'9') = rest.get(length).filter(|_| length < 15) {
                (length, value) = (length + 1, value * 10 + u64::from(digit - b'0'));
            }
            numbers[column] = value as f64;
            if length == 0 || rest.get(length).is_some_and(|&next| next != mark) {
                let mut cells = self.separator.split(rest);
                let cell = cells.next()?;
                length = cells
                    .unread()
                    .map_or(rest.len(), |it| rest.len() - it.len() - 1);
                if run > 0 {
                    numbers[column] = self.number(&cell, &mut has_blank)?;
                }
            }
            (at, column) = (at + length + 1, column + 1);
        }
        let is_at_end = at > text.len() || self.separator.trim_end(&text[at..]).is_empty();
        // A blank certainly means "no result" only if the sample has an explicit 0 elsewhere.
        let has_zero = || self.columns.iter().any(|&column| numbers[column] == 0.0);
        (is_at_end && (!has_blank || has_zero())).then_some(())
    }

    /// Parses a cell that contains something other than digits.
    fn number(&self, cell: &[u8], has_blank: &mut bool) -> Option<f64> {
        let value = match cell {
            b"" | b"NA" => Value::Blank,
            b"?" => Value::Missing,
            _ => Value::of(cell),
        };
        match (value, self.rule.blank, self.rule.threshold) {
            (Value::Number(number @ 0.0..), ..) => Some(number),
            (Value::Missing, ..) | (Value::Blank, Some(Blank::Missing), _) => Some(f64::NAN),
            (Value::Blank, Some(_), Threshold::Above(..0.0)) => None,
            (Value::Blank, Some(_), _) => Some(0.0),
            (Value::Blank, None, _) => {
                *has_blank = true;
                Some(f64::NAN)
            }
            _ => None,
        }
    }

    /// Returns the numbers from [`split`](Self::split) in the order of the tests.
    pub fn of_tests<'a>(&'a self, numbers: &'a [f64]) -> impl Iterator<Item = f64> + Clone {
        self.columns.iter().map(|&column| numbers[column])
    }

    /// Writes the sets of positive and negative tests. Returns false if a number is invalid.
    #[inline]
    pub fn pack(&self, numbers: &[f64], positive: &mut [u64], negative: &mut [u64]) -> bool {
        let sets = [positive, negative];
        match self.rule.threshold {
            Threshold::Above(limit) => self.pack_by(numbers, sets, |it| [it > limit, it <= limit]),
            Threshold::None => self.pack_by(numbers, sets, |it| [it == 1.0, it == 0.0]),
            Threshold::Below(limit) => self.pack_by(numbers, sets, |it| {
                [(it > 0.0) & (it < limit), (it == 0.0) | (it >= limit)]
            }),
        }
    }

    #[inline(always)]
    fn pack_by(
        &self,
        numbers: &[f64],
        sets: [&mut [u64]; 2],
        is: impl Fn(f64) -> [bool; 2],
    ) -> bool {
        self.columns.chunks(64).enumerate().all(|(at, columns)| {
            let mut words = [0_u64; 2];
            for &column in columns.iter().rev() {
                let [positive, negative] = is(numbers[column]).map(u64::from);
                words = [2 * words[0] + positive, 2 * words[1] + negative];
            }
            (sets[0][at], sets[1][at]) = (words[0], words[1]);
            let others = !(words[0] | words[1]) & u64::MAX >> (64 - columns.len());
            crate::base::bits::ones_in(others).all(|bit| numbers[columns[bit]].is_nan())
        })
    }

    /// Appends the numbers as read counts. Returns false and adds nothing if one is not a count.
    #[inline]
    pub fn push_reads(&self, numbers: &[f64], reads: &mut Vec<u32>) -> bool {
        let is_count =
            |it: f64| it.is_nan() || f64::from((it as u32).min(CountTable::MISSING - 1)) == it;
        let are_counts = self.of_tests(numbers).all(is_count);
        if are_counts {
            let count = |it: f64| {
                if it.is_nan() {
                    CountTable::MISSING
                } else {
                    it as u32
                }
            };
            reads.extend(self.of_tests(numbers).map(count));
        }
        are_counts
    }
}
