//! An estimate of how often the posterior decoder misses the true set, where each item joins one
//! random test of each block and the tests have known error rates.
//!
//! An item's test is *open* if it contains no other defective. The item's *score* is the log
//! likelihood ratio of its open tests' results. The decoder can miss the true set in three ways:
//!
//! - a defective's score is too low to outweigh the prior odds against it;
//! - a non-defective item's score is high enough to outweigh them;
//! - a non-defective item outscores a defective in its place. Chernoff's bound estimates this case.
//!
//! Sets that differ in more items are left out, so this is not a proof.

use std::iter::successors;

use libm::{exp, expm1, log, log1p};

use super::numbers::binomial;
use super::task::Task;

/// The slopes at which Chernoff's bound is taken are the multiples of this up to 2.
const SLOPE_STEP: f64 = 0.125;
/// Belief propagation is assumed to converge if there are at most this many *lookalikes* per
/// defective: non-defective items that look as likely as a typical defective, each judged by its
/// own tests alone. By Chernoff's bound there are about n * e^-signal of them. The factor is a rule
/// of thumb: its logarithm, 1.4, is worth two or three tests of an item. `simulate` shows the true
/// rate of any plan.
const MAX_LOOKALIKES_PER_DEFECTIVE: f64 = 4.0;
/// Terms below this fraction of delta are left out of the sum.
const NEGLIGIBLE_SHARE_OF_DELTA: f64 = 1e-5;

/// The probability of failure in a sample with this many `defectives`, which must be at least 1.
pub(super) fn failure(task: &Task, defectives: u64, tests: usize, weight: usize) -> f64 {
    let (sensitivity, false_alarm) = (task.rates.sensitivity, 1.0 - task.rates.specificity);
    let [up, down] = [true, false].map(|result| task.rates.weight(result));
    let score = |positives: u64, negatives: u64| positives as f64 * up + negatives as f64 * down;
    let (d, non_defectives) = (defectives as f64, (task.items - defectives) as f64);
    let hit = (weight as f64 / tests as f64).min(1.0 - f64::EPSILON);
    let [open, clean] = [d - 1.0, d].map(|others| exp(others * log1p(-hit)));
    let (weight, rarity) = (weight as u64, task.ln_rarity());

    let usual = sensitivity - clean * (sensitivity - false_alarm);
    let signal = weight as f64 * divergence(sensitivity, usual);
    if log(non_defectives / d / MAX_LOOKALIKES_PER_DEFECTIVE) > signal {
        return 1.0;
    }

    // For each slope, ln of the mean of e^(slope * score) over one block of a non-defective item:
    // in a block where the dropped defective's test is open and positive, and in any other.
    let moments: [_; 16] = std::array::from_fn(|at| {
        let slope = (at + 1) as f64 * SLOPE_STEP;
        let [raised, lowered] = [up, down].map(|step| exp(slope * step));
        let own = clean * (false_alarm * raised + (1.0 - false_alarm) * lowered);
        let elsewhere = (1.0 - clean - hit).max(0.0) + own;
        (slope, log(elsewhere + hit * raised), log(elsewhere + hit))
    });
    let outscored = |positives: u64, score: f64| {
        let bounds = moments.iter().map(|(slope, shared, other)| {
            positives as f64 * shared + (weight - positives) as f64 * other - slope * score
        });
        -expm1(-non_defectives * exp(bounds.fold(0.0, f64::min)))
    };

    let least = NEGLIGIBLE_SHARE_OF_DELTA * task.delta;
    let lost = |positives, negatives| match score(positives, negatives) {
        score if score <= rarity => 1.0,
        score => outscored(positives, score),
    };
    let blamed = |positives, negatives| f64::from(score(positives, negatives) > rarity);
    let missed = mean(weight, open, sensitivity, least / d, lost);
    let blamed = mean(
        weight,
        clean,
        false_alarm,
        least / non_defectives.max(1.0),
        blamed,
    );
    -expm1(-(d * missed + non_defectives * blamed))
}

/// The mean of `of(positives, negatives)` over an item's open tests, without the cases whose
/// probability is below `least`.
fn mean(weight: u64, open: f64, positive: f64, least: f64, of: impl Fn(u64, u64) -> f64) -> f64 {
    let of_open = |(tests, chance): (u64, f64)| {
        let cases = likely(tests, positive, least / chance);
        chance
            * cases
                .map(|(hits, chance)| chance * of(hits, tests - hits))
                .sum::<f64>()
    };
    likely(weight, open, least).map(of_open).sum()
}

/// Yields each binomial count whose probability is above `least`, with that probability.
fn likely(trials: u64, chance: f64, least: f64) -> impl Iterator<Item = (u64, f64)> {
    let mode = (((trials + 1) as f64 * chance) as u64).min(trials);
    let top = Some((mode, binomial(mode, trials, chance)));
    let ratio = move |k: u64| (trials - k) as f64 / (k + 1) as f64 * chance / (1.0 - chance);
    let down = successors(top, move |&(k, of)| {
        (k > 0).then(|| (k - 1, of / ratio(k - 1)))
    });
    let up = successors(top, move |&(k, of)| {
        (k < trials).then(|| (k + 1, of * ratio(k)))
    });
    let matters = move |&(_, of): &(u64, f64)| of > least;
    down.take_while(matters)
        .chain(up.skip(1).take_while(matters))
}

/// The Kullback-Leibler divergence between two Bernoulli distributions.
fn divergence(from: f64, to: f64) -> f64 {
    let part = |p: f64, q: f64| if p > 0.0 { p * log(p / q) } else { 0.0 };
    part(from, to) + part(1.0 - from, 1.0 - to)
}
