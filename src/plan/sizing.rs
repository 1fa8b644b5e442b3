//! Choosing the tests and the weight of `constant-weight` and `bernoulli`.

use std::f64::consts::LN_2;

use libm::{expm1, log};

use super::blocks::ConstantWeight;
use super::effort;
use super::independent::Independent;
use super::numbers::{counting_bound, descend, least};
use super::occupancy::Occupancy;
use super::survival::{UNLUCKY_DEVIATIONS, density, ln_false_survivors};
use super::task::Task;
use super::union::{self, Rivals};
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{Blocks, Design, Rule};

/// `bernoulli` chooses among the densities at which the mean number of defectives in a test is a
/// multiple of 1 / `DENSITY_STEPS`.
const DENSITY_STEPS: usize = 256;

/// Up to this many false survivors (or d, if that is more) are too few to justify a higher failure
/// bound.
const FEW_SURVIVORS: u64 = 64;

/// The fraction of delta that the bound may reach for the sake of a quicker search. The rest is
/// reserved for searches that time out.
const MAX_SHARE_OF_DELTA: f64 = 0.75;

/// Sizes one design. A *weight* is the number of blocks, or the index of a density.
pub(super) struct Sizing<'a> {
    task: &'a Task,
    design: Design,
    occupancy: Occupancy,
}

impl<'a> Sizing<'a> {
    pub fn new(task: &'a Task, design: Design) -> Self {
        Self {
            task,
            design,
            occupancy: Occupancy::new(Rivals::of(task)),
        }
    }

    /// ln of the union bound. If that exceeds `cutoff`, the result may be any value above `cutoff`.
    pub fn ln_bound(&mut self, tests: usize, rule: Rule, cutoff: f64) -> f64 {
        let rivals = Rivals::of(self.task);
        if let Rule::Blocks { count } = rule {
            let mut terms = ConstantWeight {
                rivals,
                blocks: Blocks::new(tests, count),
                occupancy: &mut self.occupancy,
            };
            return union::ln_bound(&rivals, &mut terms, cutoff);
        }
        let density = density(rule, self.task.items, tests);
        let mut terms = Independent::new(rivals, tests, density);
        union::ln_bound(&rivals, &mut terms, cutoff)
    }

    fn meets_delta(&mut self, tests: usize, rule: Rule) -> bool {
        let ln_delta = log(self.task.delta);
        self.ln_bound(tests, rule, ln_delta) <= ln_delta
    }

    /// Like [`fewest`](Self::fewest), but for one rule and from `tests` on.
    pub fn fewest_for(&mut self, rule: Rule, tests: usize) -> Option<(usize, usize)> {
        let safe = least((tests, MAX_TESTS), tests, |tests| {
            self.meets_delta(tests, rule)
        })?;
        let quick = least((safe, MAX_TESTS), safe, |tests| {
            effort::excess(self.task, tests, rule) <= 0.0
        })?;
        Some((safe, quick))
    }

    /// The fewest tests that meet delta, and the fewest that also make the search quick.
    pub fn fewest(&mut self) -> Option<(usize, usize)> {
        let (task, ln_delta) = (self.task, log(self.task.delta));
        let guess = counting_bound(task.items, task.defectives) * 5 / 4;
        let safe = least((1, MAX_TESTS), guess, |tests| {
            self.safest(tests, ln_delta).1 <= ln_delta
        })?;
        // Find a cheap lower bound first, since each step of the last search evaluates many union
        // bounds.
        let quick = least((safe, MAX_TESTS), safe, |tests| {
            effort::excess(task, tests, self.rule(self.quickest(tests))) <= 0.0
        })?;
        let both = least((quick, MAX_TESTS), quick, |tests| {
            let rule = self.best_rule(tests);
            effort::excess(task, tests, rule) <= 0.0 && self.meets_delta(tests, rule)
        })?;
        Some((safe, both))
    }

    /// The best rule for this many tests. It depends only on probabilities, never on the speed of
    /// the search, so that a fixed number of tests gives the same matrix in every release.
    pub fn best_rule(&mut self, tests: usize) -> Rule {
        let weight = match self.safest(tests, 0.0) {
            (safest, ln_bound) if ln_bound <= log(self.task.delta) => {
                self.quicker_weight(tests, safest)
            }
            (safest, ..0.0) => safest,
            // A bound of 1 or more says nothing, so choose the weight that carries the most
            // information.
            _ => self.balanced(tests).0,
        };
        self.rule(weight)
    }

    fn rule(&self, weight: usize) -> Rule {
        if self.design == Design::ConstantWeight {
            return Rule::Blocks { count: weight };
        }
        let density =
            -expm1(-(weight as f64) / (DENSITY_STEPS as u64 * self.task.defectives) as f64);
        Rule::Independent {
            threshold: (density * (1_u64 << 32) as f64).round() as u32,
        }
    }

    /// The weight that makes about half the tests positive, and the largest weight.
    fn balanced(&self, tests: usize) -> (usize, usize) {
        if self.design == Design::ConstantWeight {
            let density = -expm1(-LN_2 / self.task.defectives as f64);
            (((tests as f64 * density).round() as usize).max(1), tests)
        } else {
            ((DENSITY_STEPS as f64 * LN_2) as usize, DENSITY_STEPS * 16)
        }
    }

    /// The weight with the lowest bound, and ln of that bound if it is within `cutoff`.
    fn safest(&mut self, tests: usize, cutoff: f64) -> (usize, f64) {
        let (start, most) = self.balanced(tests);
        descend(start, most, |weight, to_beat| {
            self.ln_bound(tests, self.rule(weight), to_beat.min(cutoff))
        })
    }

    fn ln_unlucky_survivors(&self, tests: usize, weight: usize) -> f64 {
        ln_false_survivors(self.task, tests, self.rule(weight), UNLUCKY_DEVIATIONS)
    }

    /// The weight, up to the balanced one, that leaves an unlucky sample the fewest survivors. A
    /// larger weight may leave fewer still, but they are harder to tell apart.
    fn quickest(&self, tests: usize) -> usize {
        let most = self.balanced(tests).0;
        let cost = |weight, _| self.ln_unlucky_survivors(tests, weight);
        descend(most, most, cost).0
    }

    /// Moves from `safest` towards the quickest weight, for as long as the bound allows and the
    /// false survivors are more than a few.
    fn quicker_weight(&mut self, tests: usize, safest: usize) -> usize {
        let quickest = self.quickest(tests);
        let last = quickest.abs_diff(safest) + 1;
        let along = |place: usize| match quickest < safest {
            true => safest - (place - 1),
            false => safest + (place - 1),
        };
        let ln_few = log(self.task.defectives.max(FEW_SURVIVORS) as f64);
        let ln_most = log(MAX_SHARE_OF_DELTA * self.task.delta);
        let stop = least((1, last), 1, |place| {
            place == last
                || self.ln_unlucky_survivors(tests, along(place)) <= ln_few
                || self.ln_bound(tests, self.rule(along(place + 1)), ln_most) > ln_most
        });
        along(stop.unwrap_or(last))
    }
}
