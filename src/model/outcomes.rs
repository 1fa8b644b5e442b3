//! One sample: a result for each test.

mod planter;

use std::fmt::{self, Display, Write};
use std::str::FromStr;

pub use self::planter::Planter;
use crate::base::error::{Error, Result};

/// The results of one sample's tests: positive, negative or missing.
///
/// Parse it from `0`, `1` and `?`, or collect it from `bool` or `Option<bool>`.
///
/// ```
/// use poolsift::Outcomes;
///
/// let outcomes: Outcomes = "10?".parse()?;
/// assert_eq!(outcomes, [Some(true), Some(false), None].into_iter().collect());
/// assert_eq!(outcomes.to_string(), "10?");
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcomes {
    tests: usize,
    positive: Vec<u64>,
    negative: Vec<u64>,
}

/// How many of a sample's tests have each result. It displays as `5 positive, 7 negative, 0 missing`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// The positive tests.
    pub positive: usize,
    /// The negative tests.
    pub negative: usize,
    /// The tests without a result.
    pub missing: usize,
}

impl Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            positive,
            negative,
            missing,
        } = self;
        write!(
            f,
            "{positive} positive, {negative} negative, {missing} missing"
        )
    }
}

impl Outcomes {
    /// Outcomes with no result missing. Bit `t % 64` of word `t / 64` is test `t`.
    pub(crate) fn from_positives(tests: usize, positive: Vec<u64>) -> Self {
        debug_assert_eq!(positive.len(), tests.div_ceil(64));
        let mut negative: Vec<u64> = positive.iter().map(|word| !word).collect();
        if let Some(last) = negative.last_mut() {
            *last &= u64::MAX >> (tests.wrapping_neg() % 64);
        }
        Self {
            tests,
            positive,
            negative,
        }
    }

    /// Outcomes from the characters `0`, `1` and `?`, or `None` if there is any other.
    pub(crate) fn from_plain(text: &[u8]) -> Option<Self> {
        const LOW: u64 = u64::from_le_bytes([1; 8]);
        let gather = |bits: u64| bits.wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let words = text.len().div_ceil(64);
        let (mut positive, mut negative) = (Vec::with_capacity(words), Vec::with_capacity(words));
        let mut stray = 0;
        let mut push = |characters: &[u8; 64]| {
            let (mut ones, mut zeros) = (0, 0);
            for (at, &eight) in characters.as_chunks().0.iter().enumerate() {
                // Less `0`, the three characters are 0b0000, 0b0001 and 0b1111.
                let bytes = u64::from_le_bytes(eight) ^ (LOW * u64::from(b'0'));
                let (odd, missing) = (bytes & LOW, bytes >> 1 & LOW);
                stray |= bytes ^ (odd | (missing * 0b1111));
                ones |= gather(odd & !missing) << (8 * at);
                zeros |= gather(odd ^ LOW) << (8 * at);
            }
            positive.push(ones);
            negative.push(zeros);
        };
        let (whole, rest) = text.as_chunks();
        whole.iter().for_each(&mut push);
        if !rest.is_empty() {
            let mut padded = [b'?'; 64];
            padded[..rest.len()].copy_from_slice(rest);
            push(&padded);
        }
        (stray == 0).then_some(Self {
            tests: text.len(),
            positive,
            negative,
        })
    }

    /// The number of tests, missing results included.
    pub fn tests(&self) -> usize {
        self.tests
    }

    /// How many tests are positive, negative and missing.
    pub fn counts(&self) -> Counts {
        let [positive, negative] =
            [self.positives(), self.negatives()].map(crate::base::bits::count);
        Counts {
            positive,
            negative,
            missing: self.tests - positive - negative,
        }
    }

    /// Each test's result in order: `Some(true)` is positive, `None` is missing.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<bool>> + '_ {
        (0..self.tests).map(|test| {
            let bit = |words: &[u64]| words[test / 64] >> (test % 64) & 1 == 1;
            let positive = bit(&self.positive);
            (positive || bit(&self.negative)).then_some(positive)
        })
    }

    /// Turns a test's result round. A test without a result is left as it is.
    pub fn flip(&mut self, test: usize) {
        if test < self.tests {
            let (word, bit) = (test / 64, 1 << (test % 64));
            let present = (self.positive[word] | self.negative[word]) & bit;
            self.positive[word] ^= present;
            self.negative[word] ^= present;
        }
    }

    /// The outcomes of both samples' defectives together: a test is positive if it is in either,
    /// negative if it is in both, and else missing.
    ///
    /// ```
    /// let [a, b] = ["0011??", "01010?"].map(|text| text.parse::<poolsift::Outcomes>());
    /// assert_eq!(a?.or(&b?)?.to_string(), "0111??");
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the two differ in their number of tests.
    pub fn or(&self, other: &Self) -> Result<Self> {
        if self.tests != other.tests {
            let problem = format!("expected {} outcomes, found {}", self.tests, other.tests);
            return Err(Error::argument(problem).mend("merge only outcomes of the same matrix"));
        }
        let merge = |ours: &[u64], theirs: &[u64], rule: fn(u64, u64) -> u64| {
            ours.iter().zip(theirs).map(|(&a, &b)| rule(a, b)).collect()
        };
        Ok(Self {
            tests: self.tests,
            positive: merge(&self.positive, &other.positive, |a, b| a | b),
            negative: merge(&self.negative, &other.negative, |a, b| a & b),
        })
    }

    /// The positive tests, 64 to a word.
    pub(crate) fn positives(&self) -> &[u64] {
        &self.positive
    }

    /// The negative tests, 64 to a word.
    pub(crate) fn negatives(&self) -> &[u64] {
        &self.negative
    }

    /// The positive tests beyond `most` in each block, summed. A block runs from one of `starts` to
    /// the next.
    pub(crate) fn surplus_positives(&self, starts: &[usize], most: usize) -> usize {
        let surplus = |block: &[usize]| {
            let tests = (block[0]..block[1])
                .filter(|&test| crate::base::bits::contains(&self.positive, test));
            tests.count().saturating_sub(most)
        };
        starts.windows(2).map(surplus).sum()
    }

    /// The negative tests of one chunk.
    pub(crate) fn negatives_in_chunk(&self, chunk: usize) -> u8 {
        (self.negative[chunk / 8] >> (chunk % 8 * 8)) as u8
    }

    /// Appends one test's result.
    pub(crate) fn push(&mut self, result: Option<bool>) {
        let (word, bit) = (self.tests / 64, self.tests % 64);
        if bit == 0 {
            self.positive.push(0);
            self.negative.push(0);
        }
        self.positive[word] |= u64::from(result == Some(true)) << bit;
        self.negative[word] |= u64::from(result == Some(false)) << bit;
        self.tests += 1;
    }
}

impl FromIterator<Option<bool>> for Outcomes {
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(results: I) -> Self {
        let mut outcomes = Self::default();
        results.into_iter().for_each(|result| outcomes.push(result));
        outcomes
    }
}

impl FromIterator<bool> for Outcomes {
    fn from_iter<I: IntoIterator<Item = bool>>(results: I) -> Self {
        results.into_iter().map(Some).collect()
    }
}

impl FromStr for Outcomes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let result = |(at, c)| match c {
            '0' => Ok(Some(false)),
            '1' => Ok(Some(true)),
            '?' => Ok(None),
            _ => Err(Error::format(format!("expected 0, 1 or ?, found \"{c}\""))
                .at(format!("character {}", at + 1))),
        };
        let text = text.trim();
        match Self::from_plain(text.as_bytes()) {
            Some(outcomes) => Ok(outcomes),
            None => text.chars().enumerate().map(result).collect(),
        }
    }
}

impl Display for Outcomes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|result| {
            f.write_char(result.map_or('?', |positive| if positive { '1' } else { '0' }))
        })
    }
}
