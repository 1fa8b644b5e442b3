//! Random defectives and wrong tests, for trying a matrix out.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use rand::Rng;
use rand_pcg::Pcg64;

use super::Outcomes;
use crate::base::bits::mix;

/// Draws defectives and wrong tests. A seed gives the same draws in every release.
///
/// ```
/// use poolsift::{Decoder, Design, Planner, Planter};
///
/// let matrix = Planner::new(1000, 3).errors(1).plan(Design::ConstantWeight)?.matrix(1)?;
/// let mut planter = Planter::new(7, 0);
/// let defectives = planter.subset(3, matrix.items());
/// let mut outcomes = matrix.encode(&defectives)?;
/// let wrong_tests = planter.flip(&mut outcomes, 1);
///
/// let verdict = Decoder::new(&matrix).errors(1).decode(&outcomes)?;
/// assert_eq!((verdict.defectives, verdict.wrong_tests), (Some(defectives), wrong_tests));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Planter(Pcg64);

impl Planter {
    /// One of the unrelated sequences of `seed`.
    pub fn new(seed: u64, sequence: u64) -> Self {
        let key = mix(mix(seed) ^ sequence);
        Self(Pcg64::new(key.into(), mix(key).into()))
    }

    /// A seed that differs from run to run. It stays exact as a JSON number.
    pub fn fresh_seed() -> u64 {
        RandomState::new().hash_one(0) >> 11
    }

    /// `count` of the numbers below `range`, or all if there are fewer, ascending. A range beyond
    /// 2^64 counts as 2^64.
    pub fn subset(&mut self, count: u64, range: impl Into<u128>) -> Vec<u64> {
        // Floyd's method, on raw words of the generator so that no update of `rand` changes it.
        let range = range.into().min(1 << 64);
        let mut chosen = BTreeSet::new();
        for last in range.saturating_sub(count.into())..range {
            let pick = (u128::from(self.0.next_u64()) * (last + 1)) >> 64;
            if !chosen.insert(pick as u64) {
                chosen.insert(last as u64);
            }
        }
        chosen.into_iter().collect()
    }

    pub(crate) fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number from 0 to below 1.
    pub(crate) fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// How many of so many `tries` succeed, each by `chance`. It takes a step for each success.
    pub(crate) fn successes(&mut self, mut tries: u128, chance: f64) -> u64 {
        let (ln_failure, mut count) = (libm::log1p(-chance), 0);
        loop {
            let failures = (libm::log1p(-self.uniform()) / ln_failure).abs();
            if chance == 0.0 || failures as u128 >= tries {
                return count;
            }
            tries -= failures as u128 + 1;
            count += 1;
        }
    }

    /// Turns the results of `count` random tests round, and returns those tests, ascending.
    pub fn flip(&mut self, outcomes: &mut Outcomes, count: u64) -> Vec<usize> {
        let tests = self.subset(count, outcomes.tests() as u64);
        let tests: Vec<usize> = tests.into_iter().map(|test| test as usize).collect();
        tests.iter().for_each(|&test| outcomes.flip(test));
        tests
    }
}
