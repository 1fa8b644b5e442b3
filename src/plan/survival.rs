//! How many items survive elimination: on average, and in an *unlucky* sample, which has unusually
//! few negative tests.

use libm::{exp, log, log1p};

use super::blocks::{ln_sum_up_to, sizes};
use super::numbers::ln_binomial_up_to;
use super::occupancy::MAX_LOST_PROBABILITY;
use super::task::Task;
use crate::matrix::design::{Blocks, Rule};

/// The 99th percentile of the normal distribution. An unlucky sample has this many standard
/// deviations fewer negative tests than the mean.
pub(super) const UNLUCKY_DEVIATIONS: f64 = 2.33;

/// The probability that an entry is 1, on average.
pub(crate) fn density(rule: Rule, items: u64, tests: usize) -> f64 {
    match rule {
        Rule::Independent { threshold } => f64::from(threshold) / (1_u64 << 32) as f64,
        Rule::Blocks { count } => count as f64 / tests as f64,
        Rule::Tree(tree) => tree.blocks as f64 / tests as f64,
        Rule::Rows { size } => size as f64 / items as f64,
    }
}

/// The probability that a test contains none of d items, if it contains each with probability
/// `chance`.
fn missed(defectives: u64, chance: f64) -> f64 {
    exp(defectives as f64 * log1p(-chance.min(1.0)))
}

/// ln of the probability that an item which is not defective survives, if no test is in fact wrong.
pub(super) fn ln_survival(task: &Task, tests: usize, rule: Rule) -> f64 {
    let errors = task.errors as usize;
    if let Rule::Blocks { count } = rule {
        let parts = sizes(Blocks::new(tests, count)).map(|(size, count)| {
            let negative = missed(task.defectives, 1.0 / size as f64);
            (vec![1.0 - negative + MAX_LOST_PROBABILITY, negative], count)
        });
        return ln_sum_up_to(errors, parts.collect(), f64::NEG_INFINITY);
    }
    let density = density(rule, task.items, tests);
    ln_binomial_up_to(errors, tests, density * missed(task.defectives, density))
}

/// How many items survive without being defective, on average.
pub(super) fn mean_false_survivors(task: &Task, tests: usize, rule: Rule) -> f64 {
    (task.items - task.defectives) as f64 * exp(ln_survival(task, tests, rule))
}

/// ln of about how many items survive without being defective, in a sample whose negative tests
/// are `deviations` standard deviations fewer than usual.
pub(super) fn ln_false_survivors(task: &Task, tests: usize, rule: Rule, deviations: f64) -> f64 {
    let (density, errors) = (density(rule, task.items, tests), task.errors as usize);
    let negative = missed(task.defectives, density);
    let variance = variance_of_negative(task.defectives, rule, density);
    let negative = (negative - deviations * (variance.max(0.0) / tests as f64).sqrt()).max(0.0);
    let ln_chance = match rule {
        Rule::Blocks { count } => ln_binomial_up_to(errors, count, negative),
        _ => {
            // Interpolate between whole numbers of negative tests, so that the result is smooth in
            // the density.
            let negatives = negative * tests as f64;
            let [below, above] =
                [0, 1].map(|more| ln_binomial_up_to(errors, negatives as usize + more, density));
            below + (above - below) * negatives.fract()
        }
    };
    log((task.items - task.defectives) as f64) + ln_chance
}

/// The variance of the number of negative tests, divided by the number of tests.
pub(super) fn variance_of_negative(defectives: u64, rule: Rule, density: f64) -> f64 {
    let negative = missed(defectives, density);
    // The probability that another test of the same block is negative too.
    let both = match rule {
        Rule::Blocks { .. } | Rule::Tree(_) => missed(defectives, 2.0 * density),
        _ => negative * negative,
    };
    (negative * (1.0 - negative) + (1.0 / density - 1.0) * (both - negative * negative)).max(0.0)
}
