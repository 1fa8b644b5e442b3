//! Whether the exact search will be quick.
//!
//! Its time rises steeply with the false survivors, so the mean time is made by the few samples
//! that have most of them. A size is quick if such a sample stays within a measured capacity.

use libm::log;

use super::Goal;
use super::survival::{UNLUCKY, ln_false_survivors};
use crate::design::Rule;

/// By d, the false survivors that the search takes on: for `constant-weight` and for independent
/// entries, each without and with wrong tests.
const CAPACITY: [(f64, [f64; 4]); 9] = [
    (1.0, [2e5, 2e5, 2e5, 2e5]),
    (2.0, [2e4, 1500.0, 4e4, 1500.0]),
    (3.0, [5000.0, 1500.0, 1e4, 1500.0]),
    (5.0, [1300.0, 1500.0, 3000.0, 1500.0]),
    (10.0, [220.0, 1000.0, 500.0, 1000.0]),
    (20.0, [100.0, 1000.0, 350.0, 1000.0]),
    (50.0, [140.0, 1000.0, 450.0, 1000.0]),
    (1000.0, [1000.0, 1000.0, 2000.0, 2000.0]),
    (10_000.0, [4000.0, 4000.0, 6000.0, 6000.0]),
];

/// ln of the ratio of an unlucky sample's false survivors to the capacity: above 0 where the search
/// is expected to be slow.
pub(super) fn excess(goal: &Goal, tests: usize, rule: Rule) -> f64 {
    // A search that runs out of time is a failure too, so a smaller delta guards against worse luck.
    let reach = |delta: f64| (-2.0 * log(delta)).sqrt();
    let deviations = UNLUCKY + (reach(goal.delta) - reach(0.01)).max(0.0);
    ln_false_survivors(goal, tests, rule, deviations) - ln_capacity(goal, rule)
}

fn ln_capacity(goal: &Goal, rule: Rule) -> f64 {
    let kind = 2 * usize::from(!matches!(rule, Rule::Blocks { .. })) + usize::from(goal.errors > 0);
    let d = goal.defectives as f64;
    let next = CAPACITY.partition_point(|row| row.0 < d).max(1);
    let [low, high] = [next - 1, next].map(|at| (log(CAPACITY[at].0), log(CAPACITY[at].1[kind])));
    low.1 + (high.1 - low.1) * (log(d) - low.0) / (high.0 - low.0)
}
