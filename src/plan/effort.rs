//! Predicts whether the exact search will be quick: on one core, a mean of at most about 10 ms per
//! sample, and 99% of samples under 0.25 s.
//!
//! The search time rises steeply with the number of false (non-defective) survivors, so the few
//! samples that have the most dominate the mean. A size is quick if such an *unlucky* sample stays
//! within a measured *capacity*. `scripts/fit_capacity.py` measures the capacities of the current
//! search and prints them beside the table, and `scripts/check_plans.sh` times the plans. The table
//! itself is frozen, since the same arguments must always give the same matrix: plans for a faster
//! search need an option of their own.

use std::f64::consts::LN_2;

use libm::{log, log1p};

use super::survival::{UNLUCKY_DEVIATIONS, density, ln_false_survivors};
use super::task::Task;
use crate::matrix::design::Rule;

/// For each d, the number of false survivors that an unlucky sample may have: for `constant-weight`
/// without and with wrong tests, then the same for independent entries.
///
/// The search tree is shallow for a small d, and for a large d most defectives are forced. Above d
/// = 50, the length of the columns often dominates the time.
const CAPACITY: [(f64, [f64; 4]); 12] = [
    (1.0, [200_000.0, 100_000.0, 200_000.0, 100_000.0]),
    (2.0, [30_000.0, 6000.0, 30_000.0, 10_000.0]),
    (3.0, [11_000.0, 5000.0, 14_000.0, 7000.0]),
    (5.0, [2500.0, 3500.0, 4500.0, 6000.0]),
    (7.0, [850.0, 3000.0, 3000.0, 6000.0]),
    (10.0, [575.0, 2700.0, 2600.0, 5000.0]),
    (14.0, [310.0, 2400.0, 2500.0, 4000.0]),
    (20.0, [250.0, 2200.0, 2400.0, 3000.0]),
    (50.0, [250.0, 2000.0, 2000.0, 2200.0]),
    (200.0, [600.0, 2200.0, 1200.0, 2000.0]),
    (1000.0, [1100.0, 900.0, 700.0, 500.0]),
    (10_000.0, [3000.0, 3000.0, 3000.0, 3000.0]),
];

/// ln of the ratio of an unlucky sample's false survivors to the capacity: above 0 where the search
/// is expected to be slow.
pub(super) fn excess(task: &Task, tests: usize, rule: Rule) -> f64 {
    // A search that runs out of time is a failure too, so a smaller delta must allow for rarer
    // samples.
    let reach = |delta: f64| (-2.0 * log(delta)).sqrt();
    let deviations = UNLUCKY_DEVIATIONS + (reach(task.delta) - reach(0.01)).max(0.0);
    ln_false_survivors(task, tests, rule, deviations) - ln_capacity(task, tests, rule)
}

fn ln_capacity(task: &Task, tests: usize, rule: Rule) -> f64 {
    let (d, noisy) = (task.defectives as f64, usize::from(task.errors > 0));
    // The table was measured with up to `usual_load` defectives in a test, on average.
    let (kind, usual_load) = match rule {
        Rule::Blocks { .. } => (noisy, 0.6),
        _ => (2 + noisy, LN_2),
    };
    let next = (1..CAPACITY.len() - 1).find(|&row| CAPACITY[row].0 >= d);
    let next = next.unwrap_or(CAPACITY.len() - 1);
    let [low, high] = [next - 1, next].map(|at| (log(CAPACITY[at].0), log(CAPACITY[at].1[kind])));
    let measured = low.1 + (high.1 - low.1) * (log(d) - low.0) / (high.0 - low.0);

    // When more tests are positive, each carries less information. This correction and the next are
    // linear in the logarithms, and 0 where the table was measured. `fit_capacity.py` can vary
    // their inputs.
    let load = -d * log1p(-density(rule, task.items, tests).min(0.5));
    let crowding = 3.0 * (load - usual_load).clamp(0.0, 1.0);
    // Each block gives the search a pruning bound, and each wrong test after the first few loosens
    // every bound.
    let strength = match rule {
        Rule::Blocks { count } if task.errors == 0 => 0.7 * log(count.clamp(10, 40) as f64 / 20.0),
        _ => -log(f64::from(task.errors.max(4)) / 4.0),
    };
    measured - crowding + strength
}
