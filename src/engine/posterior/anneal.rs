//! Searching for the most probable set by simulated annealing.
//!
//! ```text
//! in each run, from the empty set:
//!     again and again: take out the oldest member, and draw one to replace it, at a high temperature
//!     improve the best set of the run greedily
//! stop once several runs have ended with the best set so far
//! ```
//!
//! The constants come from trees of 2^32 to 2^64 items with ten defectives. Halving or doubling the
//! length of a run, or changing the temperature by a fifth, changes little.

use std::collections::BTreeSet;

use libm::{exp, log};

use super::graph::Candidates;
use super::limits::Limits;
use crate::base::bits::{self, mix};
use crate::model::outcomes::Outcomes;
use crate::model::rates::Rates;

/// Beside the likely candidates, the most promising are searched: as many as are in no negative
/// test, and some more, up to a limit.
const EXTRA_CANDIDATES: usize = 512;
const MAX_CANDIDATES: usize = 1 << 14;
/// At the search's temperature, one positive test multiplies the odds by e to this power.
const WEIGHT_OF_TEST: f64 = 1.3;
/// The sweeps in a run. They double after every `ENOUGH_HITS` runs.
const FIRST_SWEEPS: usize = 32;
/// The search ends when so many runs have found the best set. It has failed with fewer than two.
const ENOUGH_HITS: usize = 4;
/// It makes at least so many runs, to find sets that tie, unless they read so many words of columns.
const CHEAP_RUNS: (usize, usize) = (16, 1 << 23);
/// It ends in any case once it has read so many words, which takes up to a second.
const MAX_WORK: usize = 1 << 28;
/// Scores that differ by less than this are equal.
pub(super) const TOLERANCE: f64 = 1e-6;
/// The places at which a draw's noise may start in its table.
const NOISE_OFFSETS: usize = 4096;

/// The searched candidates are called members, and a set lists them from the oldest on.
pub(super) struct Annealer {
    /// Each member's positive tests and then its negative ones, renumbered without gaps.
    columns: Vec<u64>,
    /// The words for the positive tests, and for both kinds.
    words: [usize; 2],
    /// The [weights](Rates::weight) of a positive and of a negative test.
    pub weights: [f64; 2],
    priors: Vec<f64>,
    /// Gumbel noise at the search's temperature. The largest sum of worth and noise is a fair draw.
    noise: Vec<f64>,
    work: usize,
}

impl Annealer {
    /// Also returns the candidate that each member is. The `likely` ones come first.
    pub fn new(
        outcomes: &Outcomes,
        candidates: &Candidates,
        rates: Rates,
        prior: f64,
        likely: &[usize],
    ) -> (Self, Vec<usize>) {
        let results = Vec::from_iter(outcomes.iter());
        // A perfect test needs only to outweigh a prior.
        let weights = [rates.weight(true).min(-2.0 * prior), rates.weight(false)];
        let prior_of = |at: usize| candidates.own_odds[at].map_or(prior, log);
        let promise = |at: usize| {
            let results = (candidates.tests[at].iter()).filter_map(|&test| results[test as usize]);
            prior_of(at) + results.map(|it| weights[usize::from(!it)]).sum::<f64>()
        };
        let others = (0..candidates.len()).filter(|at| !likely.contains(at));
        let mut others = Vec::from_iter(others.map(|at| (promise(at), at)));
        others.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_negative = |&test: &u32| results[test as usize] == Some(false);
        let clean = (others.iter()).filter(|it| !candidates.tests[it.1].iter().any(is_negative));
        let count = (clean.count() + EXTRA_CANDIDATES).min(MAX_CANDIDATES);
        let others = others.iter().take(count).map(|it| it.1);
        let places = Vec::from_iter(likely.iter().copied().chain(others));

        let (mut bit_of, mut end) = (vec![None; results.len()], 0);
        let words = [outcomes.positives(), outcomes.negatives()].map(|tests| {
            for test in bits::ones(tests).filter(|&it| bits::contains(&candidates.reach, it)) {
                (bit_of[test], end) = (Some(end), end + 1);
            }
            end = usize::max(end, 1).next_multiple_of(64);
            end / 64
        });
        let mut columns = vec![0; places.len() * words[1]];
        for (column, &at) in columns.chunks_mut(words[1]).zip(&places) {
            let own = (candidates.tests[at].iter()).filter_map(|&test| bit_of[test as usize]);
            own.for_each(|bit| bits::insert(column, bit));
        }
        let temperature = weights[0] / WEIGHT_OF_TEST;
        let gumbel = |at: usize| -log(-log(((mix(at as u64) >> 32) as f64 + 0.5) / 2f64.powi(32)));
        let noise = (0..NOISE_OFFSETS + places.len()).map(|at| temperature * gumbel(at));
        let search = Self {
            columns,
            words,
            weights,
            priors: places.iter().map(|&at| prior_of(at)).collect(),
            noise: noise.collect(),
            work: 0,
        };
        (search, places)
    }

    /// Returns the most probable set, which may be `best`, unless it was found only once; and the
    /// different sets that the runs have ended with.
    pub fn most_probable(
        &mut self,
        mut best: Vec<usize>,
        limits: &Limits<'_>,
    ) -> Option<(Vec<usize>, BTreeSet<Vec<usize>>)> {
        self.improve(&mut best, limits);
        // A member must earn its place as those of a good set do, or else the set would grow.
        let worths = best.iter().map(|&member| self.worth(member, &best));
        let hurdle = worths.sum::<f64>() / best.len().max(1) as f64;
        let sorted = |set: &[usize]| Vec::from_iter(BTreeSet::from_iter(set.iter().copied()));
        let (mut runs, mut hits, mut ends) = (0, 0, BTreeSet::from([sorted(&best)]));
        while (hits < ENOUGH_HITS || runs < CHEAP_RUNS.0 && self.work < CHEAP_RUNS.1)
            && self.work < MAX_WORK
            && !limits.reached()
        {
            let (mut set, mut found) = (Vec::new(), (0.0, Vec::new()));
            for _ in 0..FIRST_SWEEPS << (runs / ENOUGH_HITS) {
                self.sweep(&mut set, Some(hurdle), limits);
                let score = self.score(&set);
                if score > found.0 {
                    found = (score, set.clone());
                }
                if self.work >= MAX_WORK || limits.reached() {
                    break;
                }
            }
            let lead = self.improve(&mut found.1, limits) - self.score(&best);
            ends.insert(sorted(&found.1));
            if lead > TOLERANCE {
                (best, hits) = (found.1, 1);
            } else if lead > -TOLERANCE && self.union(&found.1) == self.union(&best) {
                hits += 1;
            }
            runs += 1;
        }
        (hits > 1).then_some((best, ends))
    }

    /// Makes greedy moves while they help, and returns the score.
    fn improve(&mut self, set: &mut Vec<usize>, limits: &Limits<'_>) -> f64 {
        loop {
            let before = self.score(set);
            self.sweep(set, None, limits);
            let after = self.score(set);
            if after <= before + TOLERANCE || limits.reached() {
                return after;
            }
        }
    }

    /// Tries to add a member, and then replaces or drops each in turn. With a `hurdle`, members are
    /// drawn at random, and must be worth about that much. Without one, the best is taken.
    fn sweep(&mut self, set: &mut Vec<usize>, hurdle: Option<f64>, limits: &Limits<'_>) {
        for step in 0..=set.len() {
            if step > 0 {
                set.remove(0);
            }
            let noise = &self.noise[mix(self.work as u64) as usize % NOISE_OFFSETS..];
            let (covered, scale) = (self.union(set), f64::from(hurdle.is_some()));
            let mut best = (hurdle.unwrap_or(0.0), None);
            limits.kernel.vectorize(
                #[inline(always)]
                || {
                    let members = self.columns.chunks_exact(covered.len()).zip(&self.priors);
                    for (member, ((column, prior), noise)) in members.zip(noise).enumerate() {
                        let bid = prior + self.evidence(column, &covered) + scale * noise;
                        if bid > best.0 {
                            best = (bid, Some(member));
                        }
                    }
                },
            );
            set.extend(best.1.filter(|member| !set.contains(member)));
            self.work += self.columns.len() + 100;
        }
    }

    /// The weight of the tests of `column` that are not `covered`.
    #[inline(always)]
    fn evidence(&self, column: &[u64], covered: &[u64]) -> f64 {
        let count = |words: std::ops::Range<usize>| {
            let pairs = column[words.clone()].iter().zip(&covered[words]);
            f64::from(pairs.map(|(a, b)| (a & !b).count_ones()).sum::<u32>())
        };
        let [positive, all] = self.words;
        self.weights[0] * count(0..positive) + self.weights[1] * count(positive..all)
    }

    fn column(&self, member: usize) -> &[u64] {
        &self.columns[member * self.words[1]..][..self.words[1]]
    }

    fn union(&self, set: &[usize]) -> Vec<u64> {
        let word = |at: usize| set.iter().fold(0, |all, &it| all | self.column(it)[at]);
        (0..self.words[1]).map(word).collect()
    }

    /// The log of a set's probability, relative to the empty set.
    pub fn score(&self, set: &[usize]) -> f64 {
        let priors: f64 = set.iter().map(|&member| self.priors[member]).sum();
        priors + self.evidence(&self.union(set), &self.union(&[]))
    }

    /// How probable the best set is that has `member` and lacks at most one of `set`, relative to `set`.
    pub fn swap_ratio(&self, member: usize, set: &[usize]) -> f64 {
        let with = |dropped: usize| {
            let kept = set
                .iter()
                .copied()
                .filter(|&it| it != dropped && it != member);
            self.score(&Vec::from_iter(kept.chain([member])))
        };
        exp(set
            .iter()
            .fold(with(member), |best, &it| best.max(with(it)))
            - self.score(set))
    }

    /// The log odds of `member`, given the other members of `set`.
    fn worth(&self, member: usize, set: &[usize]) -> f64 {
        let others = Vec::from_iter(set.iter().copied().filter(|&it| it != member));
        self.priors[member] + self.evidence(self.column(member), &self.union(&others))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;
    use crate::base::cpu::Kernel;
    use crate::base::progress::Progress;
    use crate::model::rates::Model;

    #[test]
    fn the_set_is_the_most_probable_of_all() {
        const ITEMS: usize = 12;
        let (random, progress) = (&mut Pcg64::seed_from_u64(1), Progress::new());
        let (sensitivity, specificity, prior) = (0.9, 0.97, -11.0);
        for _ in 0..20 {
            // Each test contains a quarter of the items.
            let columns = [(); ITEMS].map(|()| random.random::<u128>() & random.random::<u128>());
            let union = |set: u64| bits::ones_in(set).fold(0, |all, at| all | columns[at]);
            let truth = union(random.random_range(0..1 << ITEMS) & 0o2525);
            let outcomes = Outcomes::from_iter((0..128).map(|test| {
                let result = (truth >> test & 1 == 1) ^ random.random_bool(0.08);
                random.random_bool(0.95).then_some(result)
            }));
            let score = |set: u64| {
                let chance = |(test, result): (usize, Option<bool>)| {
                    let positive =
                        [1.0 - specificity, sensitivity][(union(set) >> test & 1) as usize];
                    Some(if result? { positive } else { 1.0 - positive })
                };
                let chances = outcomes.iter().enumerate().filter_map(chance);
                prior * f64::from(set.count_ones()) + chances.map(f64::ln).sum::<f64>()
            };
            let highest = (0..1 << ITEMS).map(score).fold(f64::MIN, f64::max);

            let words = columns.map(|it| [it as u64, (it >> 64) as u64]);
            let (mut candidates, items) = (Candidates::new(128), Vec::from_iter(0..ITEMS as u64));
            assert!(candidates.extend(&items, words.as_flattened(), &Model::wide(1 << 20)));
            let rates = Rates {
                sensitivity,
                specificity,
            };
            for kernel in Kernel::available() {
                let limits = Limits::start(Duration::MAX, kernel, &progress);
                let (mut search, places) =
                    Annealer::new(&outcomes, &candidates, rates, prior, &[1]);
                let best = search.most_probable(vec![0], &limits).unwrap().0;
                let found = score(best.iter().map(|&member| 1 << places[member]).sum());
                assert!((found - highest).abs() < 1e-6, "{found}, {highest}");
            }
        }
    }
}
