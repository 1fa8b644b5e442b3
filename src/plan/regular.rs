//! Formulas for a matrix whose items all join the same number of random tests, within a lab's
//! limits or under noise. They size `constant-weight` in those cases, and give the starting point
//! of the search for a built design.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log};

use super::numbers::{counting_bound, descend, least};
use super::sizing::Sizing;
use super::task::Task;
use super::{effort, noise};
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{Design, Rule};

/// The maximum number of tests per item under noise. The shortlist could not count the negative
/// tests of an item that is in more.
const MAX_NOISY_WEIGHT: usize = 512;

pub(super) struct Regular<'a> {
    task: &'a Task,
    sizing: Sizing<'a>,
}

/// The density that makes half the tests positive, at which outcomes carry the most information.
pub(super) fn informative_density(task: &Task) -> f64 {
    -expm1(-LN_2 / task.counts.critical())
}

impl<'a> Regular<'a> {
    pub fn new(task: &'a Task) -> Self {
        let sizing = Sizing::new(task, Design::ConstantWeight);
        Self { task, sizing }
    }

    /// The best weight within the limits; `None` if the tests have no room for every item.
    pub fn weight(&self, tests: usize) -> Option<usize> {
        let most = Some(self.task.heaviest(tests)).filter(|&most| most > 0)?;
        let telling = (tests as f64 * informative_density(self.task)).round() as usize;
        if !self.task.is_noisy() {
            return Some(telling.max(self.task.slack() + 1).min(most));
        }
        let (task, count) = (self.task, self.task.counts.critical() as u64);
        let cost = |weight, _| log(noise::failure(task, count, tests, weight) + f64::MIN_POSITIVE);
        Some(descend(telling, most.min(MAX_NOISY_WEIGHT), cost).0)
    }

    /// The union bound, or under noise an estimate.
    pub fn failure(&mut self, tests: usize, weight: usize) -> f64 {
        let (task, counts) = (self.task, &self.task.counts);
        if !self.task.is_noisy() {
            let rule = Rule::Blocks { count: weight };
            return exp(self.sizing.ln_bound(tests, rule, 0.0)).min(1.0);
        }
        // Group the numbers of defectives so that each group is at least twice as likely as the one
        // before, and evaluate each group at its largest number.
        let (mut sum, mut group, mut enough) = (0.0, None, task.delta / 2.0);
        let of =
            |(most, chance): (u64, f64)| chance * noise::failure(task, most.max(1), tests, weight);
        for (count, chance) in counts.iter() {
            let (_, so_far) = group.get_or_insert((count, 0.0));
            *so_far += chance;
            if *so_far >= enough {
                enough = 2.0 * *so_far;
                sum += group.take().map_or(0.0, of);
            }
        }
        sum + group.map_or(0.0, of)
    }

    /// See [`effort::excess`]. The posterior decoder has no search, so under noise this is -inf.
    pub fn excess(&self, tests: usize, weight: usize) -> f64 {
        match self.task.is_noisy() {
            true => f64::NEG_INFINITY,
            false => effort::excess(self.task, tests, Rule::Blocks { count: weight }),
        }
    }

    /// The fewest tests for which the [`failure`](Self::failure) is within `delta`, and, if asked,
    /// the search is `quick`.
    pub fn fewest(&mut self, delta: f64, quick: bool) -> Option<usize> {
        let task = self.task;
        let guess = counting_bound(task.items, task.defectives) * 5 / 4;
        least((1, MAX_TESTS), guess, |tests| {
            !self.task.progress.is_cancelled()
                && self.weight(tests).is_some_and(|weight| {
                    (!quick || self.excess(tests, weight) <= 0.0)
                        && self.failure(tests, weight) <= delta
                })
        })
    }
}
