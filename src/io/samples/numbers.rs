//! The fast path for a line of plain numbers.
//!
//! Most cells in a table of counts have one digit. These are parsed eight at a time and compared
//! with the threshold sixteen at a time, and only the others become floating-point numbers. It
//! either reads a line exactly as `rows` would, or declines it.

use wide::{i16x8, u8x16};

use super::rule::{Rule, Threshold};
use crate::io::prelude::*;
use crate::model::counts::CountTable;

/// The bytes in a vector.
const LANES: usize = 16;
/// Stands among the digits for a cell that is not a single digit.
const OTHER: u8 = u8::MAX;

/// The cells of one line. Its memory is reused for the next line.
#[derive(Default)]
pub struct Numbers {
    /// The line, with a separator and a vector of zeros after it.
    padded: Vec<u8>,
    /// Each column's digit, or [`OTHER`].
    digits: Vec<u8>,
    /// Each test whose cell is not a single digit, with its number. NaN is a missing result.
    others: Vec<(usize, f64)>,
}

/// Consecutive tests in consecutive columns. They fit in one vector, and in one word of a set.
struct Span {
    column: usize,
    test: usize,
    /// A bit for each test, from the lowest.
    mask: u32,
}

pub struct NumberLine {
    separator: Separator,
    /// The column of each test, and the test of each column.
    columns: Vec<usize>,
    tests: Vec<Option<usize>>,
    spans: Vec<Span>,
    rule: Rule,
    /// The first and the last digit that is positive. Both are 10 if none is.
    positive_digits: [u8; 2],
}

impl NumberLine {
    /// Creates a parser for lines of `width` cells.
    pub fn new(separator: Separator, columns: Vec<usize>, width: usize, rule: Rule) -> Self {
        let by_test = Vec::from_iter(columns.iter().copied().enumerate());
        let mut tests = vec![None; width];
        (by_test.iter()).for_each(|&(test, column)| tests[column] = Some(test));
        let runs = by_test.chunk_by(|a, b| a.1 + 1 == b.1 && b.0 % LANES != 0);
        let span = |run: &[(usize, usize)]| Span {
            column: run[0].1,
            test: run[0].0,
            mask: (1 << run.len()) - 1,
        };
        let positive = || (0..10).filter(|&digit| call(rule, f64::from(digit))[0]);
        Self {
            separator,
            columns,
            tests,
            spans: runs.map(span).collect(),
            rule,
            positive_digits: [positive().min(), positive().max()].map(|it| it.unwrap_or(10)),
        }
    }

    /// Parses the cells of a line into `numbers`.
    #[inline]
    pub fn split(&self, text: &[u8], numbers: &mut Numbers) -> Option<()> {
        let (width, mark) = (self.tests.len(), self.separator.byte());
        let Numbers {
            padded,
            digits,
            others,
        } = numbers;
        padded.clear();
        padded.extend_from_slice(text);
        padded.push(mark);
        padded.extend_from_slice(&[0; LANES]);
        digits.resize(width + LANES, 0);
        others.clear();
        let in_turn = |pair: [u8; 2]| u8x16::from(std::array::from_fn(|at| pair[at % 2]));
        let (zeros, most) = (in_turn([b'0', mark]), in_turn([9, 0]));
        let (mut at, mut column, mut has_blank) = (0, 0, false);
        while column < width {
            // A digit and a separator become the digit and 0, which is the digit in 16 bits.
            let pairs = u8x16::from(*padded[at..].first_chunk::<LANES>()?) ^ zeros;
            let lanes: i16x8 = bytemuck::cast(pairs);
            digits[column..column + LANES]
                .copy_from_slice(u8x16::narrow_i16x8(lanes, lanes).as_array());
            let fitting = pairs.min(most).simd_eq(pairs).to_bitmask();
            if fitting == 0xffff && column + LANES / 2 <= width {
                (at, column) = (at + LANES, column + LANES / 2);
                continue;
            }
            let taken = (fitting.trailing_ones() as usize / 2).min(width - column);
            (at, column) = (at + 2 * taken, column + taken);
            let Some(&test) = self.tests.get(column) else {
                break;
            };
            let rest = text.get(at..)?;
            let (mut length, mut value) = (0, 0_i64);
            while let Some(digit @ b'0'..=b'9') = rest.get(length).filter(|_| length < 15) {
                (length, value) = (length + 1, value * 10 + i64::from(digit - b'0'));
            }
            let mut number = value as f64;
            if length == 0 || padded[at + length] != mark {
                let mut cells = self.separator.split(rest);
                let cell = cells.next()?;
                length = cells
                    .unread()
                    .map_or(rest.len(), |it| rest.len() - it.len() - 1);
                if test.is_some() {
                    number = self.number(&cell, &mut has_blank)?;
                }
            }
            digits[column] = OTHER;
            others.extend(test.map(|test| (test, number)));
            (at, column) = (at + length + 1, column + 1);
        }
        let is_at_end = at > text.len() || self.separator.trim_end(&text[at..]).is_empty();
        // A blank certainly means "no result" only if the sample has an explicit 0 elsewhere.
        let has_zero = || self.values(numbers).any(|it| it == 0.0);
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

    /// The number of each test, in no particular order.
    pub fn values<'a>(&'a self, numbers: &'a Numbers) -> impl Iterator<Item = f64> {
        let digits = self.columns.iter().map(|&column| numbers.digits[column]);
        let others = numbers.others.iter().map(|it| it.1);
        digits
            .filter(|&it| it != OTHER)
            .map(f64::from)
            .chain(others)
    }

    /// Fills the empty sets of positive and negative tests. Returns false if a number is invalid, or
    /// if no test has a result.
    #[inline]
    pub fn pack(&self, numbers: &Numbers, positive: &mut [u64], negative: &mut [u64]) -> bool {
        let [first, last] = self.positive_digits.map(u8x16::splat);
        let largest = u8x16::splat(if self.rule.is_binary() { 1 } else { 9 });
        let (mut invalid, mut results) = (0, 0);
        for &Span { column, test, mask } in &self.spans {
            let Some(&digits) = numbers.digits[column..].first_chunk::<LANES>() else {
                return false;
            };
            let digits = u8x16::from(digits);
            let equal = |other: u8x16| u64::from(digits.simd_eq(other).to_bitmask() & mask);
            let (valid, above) = (
                equal(digits.min(largest)),
                equal(digits.max(first).min(last)),
            );
            positive[test / 64] |= above << (test % 64);
            negative[test / 64] |= (valid & !above) << (test % 64);
            invalid |= u64::from(mask) ^ (valid | equal(u8x16::splat(OTHER)));
            results |= valid;
        }
        for &(test, number) in &numbers.others {
            let [is_positive, is_negative] = call(self.rule, number).map(u64::from);
            positive[test / 64] |= is_positive << (test % 64);
            negative[test / 64] |= is_negative << (test % 64);
            invalid |= 1 ^ (is_positive | is_negative | u64::from(number.is_nan()));
            results |= is_positive | is_negative;
        }
        invalid == 0 && results != 0
    }

    /// Appends the numbers as read counts. Returns false and adds nothing if one is not a count.
    #[inline]
    pub fn push_reads(&self, numbers: &Numbers, reads: &mut Vec<u32>) -> bool {
        let start = reads.len();
        reads.extend(self.columns.iter().map(|&at| u32::from(numbers.digits[at])));
        for &(test, number) in &numbers.others {
            let count = (number as u32).min(CountTable::MISSING - 1);
            reads[start + test] = if f64::from(count) == number {
                count
            } else if number.is_nan() {
                CountTable::MISSING
            } else {
                reads.truncate(start);
                return false;
            };
        }
        true
    }
}

/// Whether a number is positive, and whether it is negative. NaN and an invalid one are neither.
#[inline]
fn call(rule: Rule, it: f64) -> [bool; 2] {
    match rule.threshold {
        Threshold::Above(limit) => [it > limit, it <= limit],
        Threshold::None => [it == 1.0, it == 0.0],
        Threshold::Below(limit) => [(it > 0.0) & (it < limit), (it == 0.0) | (it >= limit)],
    }
}
