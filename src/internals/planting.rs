//! Random defectives and wrong tests, for `encode`, `bench` and the tests.

use std::hash::{BuildHasher, RandomState};

use rand_pcg::Pcg64;

use crate::design::mix;
use crate::outcomes::Outcomes;
use crate::simulate::subset;

/// A seed that differs from run to run. It stays exact as a JSON number.
pub fn fresh_seed() -> u64 {
    RandomState::new().hash_one(0) >> 11
}

/// Draws subsets. It takes only raw words from its generator, so a seed always gives the same ones.
pub struct Planter(Pcg64);

impl Planter {
    /// One of the unrelated sequences of `seed`.
    pub fn new(seed: u64, sequence: u64) -> Self {
        let key = mix(mix(seed) ^ sequence);
        Self(Pcg64::new(key.into(), mix(key).into()))
    }

    /// `count` of the numbers below `range`, or all if there are fewer, ascending.
    pub fn subset(&mut self, count: u64, range: u64) -> Vec<u64> {
        subset(&mut self.0, range, count)
    }
}

/// `outcomes` with the results of `tests`, which must ascend, turned round.
pub fn flip(outcomes: &Outcomes, tests: &[u64]) -> Outcomes {
    let wrong = |test: usize| tests.binary_search(&(test as u64)).is_ok();
    let results = outcomes.iter().enumerate();
    results
        .map(|(test, result)| result.map(|positive| positive != wrong(test)))
        .collect()
}
