//! How many items survive elimination, and how hard they are to search.

use libm::{exp, log, log1p};

use super::Goal;
use super::blocks::{ln_sum_up_to, sizes};
use super::numbers::ln_binomial_up_to;
use super::occupancy::LOST;
use crate::design::{Blocks, Rule};

/// The chance that an entry is 1, on average.
pub(super) fn density(rule: Rule, items: u64, tests: usize) -> f64 {
    match rule {
        Rule::Independent { threshold } => f64::from(threshold) / (1_u64 << 32) as f64,
        Rule::Blocks { count } => count as f64 / tests as f64,
        Rule::Rows { size } => size as f64 / items as f64,
    }
}

/// ln of the chance that an item which is not defective survives, if no test is in fact wrong.
pub(super) fn ln_survival(goal: &Goal, tests: usize, rule: Rule) -> f64 {
    let negative = |density: f64| exp(goal.defectives as f64 * log1p(-density));
    let errors = goal.errors as usize;
    if let Rule::Blocks { count } = rule {
        let parts = sizes(Blocks::new(tests, count)).map(|(size, count)| {
            let negative = negative(1.0 / size as f64);
            (vec![1.0 - negative + LOST, negative], count)
        });
        return ln_sum_up_to(errors, parts.collect(), f64::NEG_INFINITY);
    }
    let density = density(rule, goal.items, tests);
    ln_binomial_up_to(errors, tests, density * negative(density))
}

/// Above 0 where the search is expected to be slow, and the higher the slower.
pub(super) fn excess(goal: &Goal, tests: usize, rule: Rule) -> f64 {
    log(goal.items as f64) + ln_survival(goal, tests, rule) - log(80.0 + goal.defectives as f64)
}
