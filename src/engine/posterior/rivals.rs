//! Finding the members that could take another's place.
//!
//! Propagation takes the tests that two items share for independent witnesses. So of two near-twins
//! it makes one certain and clears the other, however little tells them apart.

use libm::log;

use super::graph::Component;

/// A swap matters if it keeps this share of a set's probability.
const CLOSE: f64 = 0.003;

/// Marks both members of each swap that matters to the *likely set*: the members whose chances are
/// above a half.
pub(super) fn contested(component: &Component, chances: &[f64]) -> Vec<bool> {
    let is_likely = |member: &usize| chances[*member] > 0.5;
    let tests = |member: usize| component.tests[member].iter().map(|&test| test as usize);
    let weight = |test: usize| match component.positive[test] {
        true => component.gain,
        false => component.loss,
    };
    // For each test, how many of the likely set it holds, and the last of them.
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

    let (mut contested, least) = (vec![false; chances.len()], log(CLOSE));
    // For each of the likely set, the weight of its own tests that the rival would take over.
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
