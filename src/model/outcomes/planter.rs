//! Drawing random defectives and wrong tests.
//!
//! The encoder, the simulation and the planner each have their own generator, and share the `draw_`
//! functions. These use only a generator's raw words, so no update of `rand` changes what a seed
//! gives.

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
    /// Starts one of the independent sequences of `seed`.
    pub fn new(seed: u64, sequence: u64) -> Self {
        let key = mix(mix(seed) ^ sequence);
        Self(Pcg64::new(key.into(), mix(key).into()))
    }

    /// A seed that differs from run to run. It stays exact as a JSON number.
    pub fn fresh_seed() -> u64 {
        RandomState::new().hash_one(0) >> 11
    }

    /// Draws `count` distinct numbers below `range`, or all of them if there are fewer, in
    /// ascending order. A range beyond 2^64 counts as 2^64.
    pub fn subset(&mut self, count: u64, range: impl Into<u128>) -> Vec<u64> {
        Self::draw_subset(&mut self.0, count, range.into())
    }

    /// Inverts the results of `count` random tests, and returns those tests in ascending order.
    pub fn flip(&mut self, outcomes: &mut Outcomes, count: u64) -> Vec<usize> {
        Self::draw_flips(&mut self.0, outcomes, count)
    }

    pub(crate) fn generator(&mut self) -> &mut impl Rng {
        &mut self.0
    }

    /// Floyd's algorithm for `count` distinct numbers, given a way to draw one `below` a bound.
    pub(crate) fn distinct(
        count: u64,
        range: u128,
        mut below: impl FnMut(u128) -> u64,
    ) -> Vec<u64> {
        let range = range.min(1 << 64);
        let lasts = range.saturating_sub(count.into())..range;
        // For a few numbers, a `BTreeSet` would cost the planner more than the trial that uses
        // them.
        if count <= 64 {
            let mut chosen = Vec::with_capacity(count as usize);
            for last in lasts {
                let number = below(last + 1);
                match chosen.binary_search(&number) {
                    Ok(_) => chosen.push(last as u64),
                    Err(at) => chosen.insert(at, number),
                }
            }
            return chosen;
        }
        let mut chosen = BTreeSet::new();
        for last in lasts {
            if !chosen.insert(below(last + 1)) {
                chosen.insert(last as u64);
            }
        }
        chosen.into_iter().collect()
    }

    pub(crate) fn draw_subset(random: &mut impl Rng, count: u64, range: u128) -> Vec<u64> {
        let below = |bound| ((u128::from(random.next_u64()) * bound) >> 64) as u64;
        Self::distinct(count, range, below)
    }

    pub(crate) fn draw_flips(
        random: &mut impl Rng,
        outcomes: &mut Outcomes,
        count: u64,
    ) -> Vec<usize> {
        let tests = Self::draw_subset(random, count, outcomes.tests() as u128);
        let tests: Vec<usize> = tests.into_iter().map(|test| test as usize).collect();
        tests.iter().for_each(|&test| outcomes.flip(test));
        tests
    }

    /// Draws a uniform number in `[0, 1)`.
    pub(crate) fn draw_fraction(random: &mut impl Rng) -> f64 {
        (random.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Draws which of `tries` independent tries succeed, each with probability `chance`, in
    /// ascending order. It draws the geometric gaps between successes, so its time is proportional
    /// to their number.
    pub(crate) fn draw_successes(
        random: &mut impl Rng,
        tries: u64,
        chance: f64,
    ) -> impl Iterator<Item = u64> {
        let (ln_failure, mut next) = (libm::log1p(-chance), 0);
        std::iter::from_fn(move || {
            let gap = (libm::log(1.0 - Self::draw_fraction(random)) / ln_failure).abs();
            let success = (gap < (tries - next) as f64).then(|| next + gap as u64)?;
            next = success + 1;
            Some(success)
        })
    }
}
