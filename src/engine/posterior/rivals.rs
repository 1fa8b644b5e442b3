//! Finding the members that could replace one another in the most likely set.
//!
//! Belief propagation treats the tests that two items share as independent evidence. So if two
//! items have nearly the same tests, it makes one certain and rules out the other, however weak the
//! evidence that separates them.

use libm::log;

use super::graph::Component;

/// A swap is relevant if the new set has at least this share of the old set's probability.
pub(super) const MIN_SWAP_RATIO: f64 = 0.003;

/// Marks both members of each relevant swap in the *likely set*, which is the set of members with a
/// probability above 0.5.
pub(super) fn contested(component: &Component, chances: &[f64]) -> Vec<bool> {
    let is_likely = |member: &usize| chances[*member] > 0.5;
    let tests = |member: usize| component.tests[member].iter().map(|&test| test as usize);
    let weight = |test: usize| match component.positive[test] {
        true => component.gain,
        false => component.loss,
    };
    // For each test, how many members of the likely set it contains, and the last of them.
    let mut holders = vec![(0, 0); component.positive.len()];
    for member in (0..chances.len()).filter(is_likely) {
        tests(member).for_each(|test| holders[test] = (holders[test].0 + 1, member));
    }
    // What each member adds to the score of the rest of the likely set.
    let worth = |member: usize| {
        let alone = tests(member).filter(|&test| holders[test].0 == u32::from(is_likely(&member)));
        component.priors[member] + alone.map(weight).sum::<f64>()
    };
    let worths: Vec<f64> = (0..chances.len()).map(worth).collect();

    let (mut contested, least) = (vec![false; chances.len()], log(MIN_SWAP_RATIO));
    // For each likely member, the weight of the tests that only it covers and the rival is also in.
    let mut taken = vec![0.0; chances.len()];
    for rival in (0..chances.len()).filter(|member| !is_likely(member)) {
        let shared = || tests(rival).filter(|&test| holders[test].0 == 1);
        shared().for_each(|test| taken[holders[test].1] += weight(test));
        for holder in shared().map(|test| holders[test].1) {
            if worths[rival] + taken[holder] - worths[holder] >= least {
                (contested[rival], contested[holder]) = (true, true);
            }
        }
        shared().for_each(|test| taken[holders[test].1] = 0.0);
    }
    contested
}
