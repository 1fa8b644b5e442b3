//! One sample: a result for each test.

mod planter;

use std::fmt::{self, Display, Write};
use std::str::FromStr;

pub use self::planter::Planter;
use wide::u8x16;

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
    retests: Vec<(u64, bool)>,
}

/// How many of a sample's tests have each result. It displays as
/// `5 positive, 7 negative, 0 missing`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// The positive tests.
    pub positive: usize,
    /// The negative tests.
    pub negative: usize,
    /// The tests without a result.
    pub missing: usize,
}

impl Counts {
    #[inline]
    pub(crate) fn of(tests: usize, positive: &[u64], negative: &[u64]) -> Self {
        let [positive, negative] = [positive, negative].map(crate::base::bits::count);
        Self {
            positive,
            negative,
            missing: tests - positive - negative,
        }
    }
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
            retests: Vec::new(),
        }
    }

    /// Replaces the contents with another sample, reusing the memory.
    pub(crate) fn assign(
        &mut self,
        tests: usize,
        positive: &[u64],
        negative: &[u64],
        retests: &[(u64, bool)],
    ) {
        self.tests = tests;
        positive.clone_into(&mut self.positive);
        negative.clone_into(&mut self.negative);
        retests.clone_into(&mut self.retests);
    }

    /// Outcomes from the characters `0`, `1` and `?`, or `None` if there is any other.
    pub(crate) fn from_plain(text: &[u8]) -> Option<Self> {
        let mut outcomes = Self::from_positives(text.len(), vec![0; text.len().div_ceil(64)]);
        pack_plain(text, &mut outcomes.positive, &mut outcomes.negative).then_some(outcomes)
    }

    /// Adds the result of a second round: one more test, which contains only `item`. A verdict then
    /// covers both rounds, and numbers the retests after the matrix's tests.
    ///
    /// ```
    /// use poolsift::{Decoder, Matrix, Status};
    ///
    /// // One test contains both items, so it cannot tell them apart.
    /// let matrix = Matrix::from_fn(1, 2, |_, _| true)?;
    /// let mut outcomes = matrix.encode(&[1])?;
    /// assert_eq!(Decoder::new(&matrix).decode(&outcomes)?.status, Status::Ambiguous);
    /// outcomes.add_retest(0, false);
    /// assert_eq!(Decoder::new(&matrix).decode(&outcomes)?.defectives, Some(vec![1]));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn add_retest(&mut self, item: u64, is_positive: bool) {
        self.retests.push((item, is_positive));
    }

    /// The item of each retest and whether it was positive, in the order in which they were added.
    /// The other methods look only at the first round.
    pub fn retests(&self) -> &[(u64, bool)] {
        &self.retests
    }

    /// The number of tests, missing results included.
    pub fn tests(&self) -> usize {
        self.tests
    }

    /// How many tests are positive, negative and missing.
    pub fn counts(&self) -> Counts {
        Counts::of(self.tests, &self.positive, &self.negative)
    }

    /// Each test's result in order: `Some(true)` is positive, `None` is missing.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<bool>> + '_ {
        (0..self.tests).map(|test| {
            let bit = |words: &[u64]| words[test / 64] >> (test % 64) & 1 == 1;
            let positive = bit(&self.positive);
            (positive || bit(&self.negative)).then_some(positive)
        })
    }

    /// Flips a test's result. A test without a result is left as it is.
    pub fn flip(&mut self, test: usize) {
        if test < self.tests {
            let (word, bit) = (test / 64, 1 << (test % 64));
            let present = (self.positive[word] | self.negative[word]) & bit;
            self.positive[word] ^= present;
            self.negative[word] ^= present;
        }
    }

    /// Returns the outcomes of both samples' defectives together. A test is positive if it is
    /// positive in either sample, negative if it is negative in both, and otherwise missing.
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
            return Err(Error::argument(problem).with_fix("merge only outcomes of the same matrix"));
        }
        let merge = |ours: &[u64], theirs: &[u64], rule: fn(u64, u64) -> u64| {
            ours.iter().zip(theirs).map(|(&a, &b)| rule(a, b)).collect()
        };
        Ok(Self {
            tests: self.tests,
            positive: merge(&self.positive, &other.positive, |a, b| a | b),
            negative: merge(&self.negative, &other.negative, |a, b| a & b),
            retests: Vec::new(),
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

    /// Sums, over the blocks, the number of positive tests in excess of `most`. A block runs from
    /// one of `starts` to the next.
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

/// Packs the characters `0`, `1` and `?` into the sets of positive and negative tests. Returns
/// false if there is any other character.
#[inline(always)]
pub(crate) fn pack_plain(text: &[u8], positive: &mut [u64], negative: &mut [u64]) -> bool {
    // Where each of the three characters is among 16.
    let places = |sixteen: [u8; 16]| {
        b"10?".map(|it| u64::from(u8x16::from(sixteen).simd_eq(u8x16::splat(it)).to_bitmask()))
    };
    let mut are_all_known = true;
    for ((characters, positive), negative) in text.chunks(64).zip(positive).zip(negative) {
        let (whole, rest) = characters.as_chunks();
        let mut sets = match text.last_chunk() {
            _ if rest.is_empty() => [0; 3],
            Some(&last) => places(last).map(|set| set >> (16 - rest.len())),
            None => places(std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))),
        };
        for &sixteen in whole.iter().rev() {
            let more = places(sixteen);
            sets = [0, 1, 2].map(|at| sets[at] << 16 | more[at]);
        }
        (*positive, *negative) = (sets[0], sets[1]);
        are_all_known &= sets[0] | sets[1] | sets[2] == u64::MAX >> (64 - characters.len());
    }
    are_all_known
}

/// The error for a sample of the wrong length.
pub(crate) fn wrong_length(expected: usize, found: usize) -> Error {
    Error::argument(format!(
        "expected {expected} outcomes, one for each test, found {found}"
    ))
    .with_fix("check that they belong to this matrix, and mark a missing result as missing")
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
