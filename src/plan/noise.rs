//! An estimate of how often the posterior decoder misses the true set, where each item joins one
//! random test of each block and the tests err at known rates.
//!
//! An item's test is *open* if it holds no other defective. The item's *score* is the log of the
//! likelihood ratio of its open tests' results. The true set is lost in three ways:
//!
//! - a defective's score does not make up for the rarity of defectives;
//! - a sound item's does;
//! - without some defective, a sound item outscores it. Chernoff's bound stands for this chance.
//!
//! Sets that differ in more items are left out, so this is no proof.

use std::iter::successors;

use libm::{exp, expm1, log, log1p};

use super::numbers::binomial;
use super::task::Task;

/// The slopes at which Chernoff's bound is taken are the multiples of this up to 2.
const SLOPE: f64 = 0.125;
/// Belief propagation is taken to converge if at most so many sound items for each defective look as likely as a
/// typical defective, each judged by its own tests alone. By Chernoff's bound they number about
/// n * e^-signal. The factor is a rule of thumb: its logarithm, 1.4, is worth two or three tests of
/// an item. `simulate` shows the true rate of any plan.
const LOOKALIKES: f64 = 4.0;
/// A share of delta that is not worth adding up.
const NEGLIGIBLE: f64 = 1e-5;

/// The chance of failure in a sample with so many `defectives`, from 1.
pub(super) fn failure(task: &Task, defectives: u64, tests: usize, weight: usize) -> f64 {
    let (sensitivity, false_alarm) = (task.rates.sensitivity, 1.0 - task.rates.specificity);
    let [up, down] = [true, false].map(|result| task.rates.weight(result));
    let score = |positives: u64, negatives: u64| positives as f64 * up + negatives as f64 * down;
    let (d, sound) = (defectives as f64, (task.items - defectives) as f64);
    let hit = (weight as f64 / tests as f64).min(1.0 - f64::EPSILON);
    let [open, clean] = [d - 1.0, d].map(|others| exp(others * log1p(-hit)));
    let (weight, rarity) = (weight as u64, task.ln_rarity());

    let usual = sensitivity - clean * (sensitivity - false_alarm);
    let signal = weight as f64 * divergence(sensitivity, usual);
    if log(sound / d / LOOKALIKES) > signal {
        return 1.0;
    }

    // For each slope, ln of the mean of e^(slope * score) over one block of a sound item: in a
    // block where the dropped defective's test is open and positive, and in any other.
    let moments: [_; 16] = std::array::from_fn(|at| {
        let slope = (at + 1) as f64 * SLOPE;
        let [raised, lowered] = [up, down].map(|step| exp(slope * step));
        let own = clean * (false_alarm * raised + (1.0 - false_alarm) * lowered);
        let elsewhere = (1.0 - clean - hit).max(0.0) + own;
        (slope, log(elsewhere + hit * raised), log(elsewhere + hit))
    });
    let outscored = |positives: u64, score: f64| {
        let bounds = moments.iter().map(|(slope, shared, other)| {
            positives as f64 * shared + (weight - positives) as f64 * other - slope * score
        });
        -expm1(-sound * exp(bounds.fold(0.0, f64::min)))
    };

    let least = NEGLIGIBLE * task.delta;
    let lost = |positives, negatives| match score(positives, negatives) {
        score if score <= rarity => 1.0,
        score => outscored(positives, score),
    };
    let blamed = |positives, negatives| f64::from(score(positives, negatives) > rarity);
    let missed = mean(weight, open, sensitivity, least / d, lost);
    let blamed = mean(weight, clean, false_alarm, least / sound.max(1.0), blamed);
    -expm1(-(d * missed + sound * blamed))
}

/// The mean of `of(positives, negatives)` over an item's open tests, without the cases whose chance
/// is below `least`.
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

/// The binomial counts whose chance is at least `least`, each with it.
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

/// Kullback and Leibler's divergence between two chances.
fn divergence(from: f64, to: f64) -> f64 {
    let part = |p: f64, q: f64| if p > 0.0 { p * log(p / q) } else { 0.0 };
    part(from, to) + part(1.0 - from, 1.0 - to)
}
