//! The probabilities of a small component, by summing over its subsets.
//!
//! A set's *score* is its log probability minus that of the empty set. This is the sum of its
//! members' log odds and of the weights of the tests that it covers. Its *mass* is the exponential
//! of its score. The walk adds members in order, and skips a branch whose mass would be negligible
//! even if it covered every positive test that its remaining members are in.

use libm::{exp, log, log1p};

use super::graph::Component;
use super::limits::Limits;
use crate::base::bits;

/// With more members, no walk would end within its budget.
const MAX_MEMBERS: usize = 64;
/// The maximum total mass of the skipped branches, as a share of the most likely set's mass.
const MAX_SKIPPED_SHARE: f64 = 0.001;

/// Replaces each member's probability by the exact one. Returns false, and changes nothing, if that
/// takes more than `steps` steps or a limit is reached. It is fastest with the likeliest members
/// first.
pub(super) fn refine(
    component: &Component,
    chances: &mut [f64],
    steps: usize,
    limits: &Limits<'_>,
) -> bool {
    let (count, tests) = (component.members.len(), component.positive.len());
    if count > MAX_MEMBERS {
        return false;
    }
    let words = tests.div_ceil(64);
    let mut positives = vec![0; words];
    for test in (0..tests).filter(|&test| component.positive[test]) {
        bits::insert(&mut positives, test);
    }
    let mut columns = vec![0; count * words];
    let (mut reach, mut slack) = (vec![0; (count + 1) * words], vec![0.0; count + 1]);
    for member in (0..count).rev() {
        let at = member * words;
        for &test in &component.tests[member] {
            bits::insert(&mut columns[at..], test as usize);
        }
        for word in 0..words {
            reach[at + word] = reach[at + words + word] | columns[at + word] & positives[word];
        }
        slack[member] = slack[member + 1] + log1p(exp(component.priors[member]));
    }
    let mut walk = Walk {
        limits,
        priors: &component.priors,
        gain: component.gain,
        loss: component.loss,
        positives,
        columns,
        reach,
        slack,
        covered: vec![0; (count + 1) * words],
        best: 0.0,
        masses: vec![0.0; count],
        open: vec![0.0; count + 1],
        negligible: log(MAX_SKIPPED_SHARE / (steps as f64).min(2_f64.powi(count as i32))),
        steps,
    };
    let Some(total) = walk.visit(0, 0, 0.0) else {
        return false;
    };
    (chances.iter_mut().zip(walk.masses))
        .for_each(|(chance, mass)| *chance = (mass / total).min(1.0));
    true
}

struct Walk<'a> {
    limits: &'a Limits<'a>,
    priors: &'a [f64],
    /// The weights of a positive and of a negative test.
    gain: f64,
    loss: f64,
    positives: Vec<u64>,
    columns: Vec<u64>,
    /// For each member, the positive tests that contain it or a later member.
    reach: Vec<u64>,
    /// For each member, the log of the total prior odds of all subsets of it and the later members.
    slack: Vec<f64>,
    /// For each depth, the tests of the current set.
    covered: Vec<u64>,
    /// The highest score so far. Masses are relative to its exponential, so they cannot overflow.
    best: f64,
    /// For each member, the mass of the sets that contain it.
    masses: Vec<f64>,
    /// For each depth, the mass so far of the current branch.
    open: Vec<f64>,
    /// A branch is skipped if its score cannot come within this of the best.
    negligible: f64,
    /// How many more words of columns may be looked at.
    steps: usize,
}

impl Walk<'_> {
    /// Returns the total mass of the current set, which has `depth` members, and of all sets that
    /// extend it with members from `first` onwards.
    fn visit(&mut self, depth: usize, first: usize, score: f64) -> Option<f64> {
        let words = self.positives.len();
        let before = self.steps;
        self.steps = before.checked_sub((self.priors.len() - first) * words)?;
        if before >> 16 != self.steps >> 16 && self.limits.reached() {
            return None;
        }
        if score > self.best {
            let shrink = exp(self.best - score);
            (self.masses.iter_mut().chain(&mut self.open)).for_each(|mass| *mass *= shrink);
            self.best = score;
        }
        self.open[depth] = exp(score - self.best);
        for member in first..self.priors.len() {
            let (mut within_reach, mut gains, mut losses) = (0, 0, 0);
            for word in 0..words {
                let covered = self.covered[depth * words + word];
                let fresh = self.columns[member * words + word] & !covered;
                within_reach += (self.reach[member * words + word] & !covered).count_ones();
                gains += (fresh & self.positives[word]).count_ones();
                losses += (fresh & !self.positives[word]).count_ones();
                self.covered[(depth + 1) * words + word] = covered | fresh;
            }
            let paid = score + self.priors[member] + f64::from(losses) * self.loss;
            let most = paid + f64::from(within_reach) * self.gain + self.slack[member + 1];
            if most > self.best + self.negligible {
                let score = paid + f64::from(gains) * self.gain;
                let mass = self.visit(depth + 1, member + 1, score)?;
                self.masses[member] += mass;
                self.open[depth] += mass;
            }
        }
        Some(self.open[depth])
    }
}
