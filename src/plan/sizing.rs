//! Choosing the tests and the weight of `constant-weight` and `bernoulli`.

use std::f64::consts::LN_2;

use libm::{expm1, log};

use super::blocks::ConstantWeight;
use super::independent::Independent;
use super::numbers::{counting_bound, descend, least};
use super::occupancy::Occupancy;
use super::union::{self, Rivals};
use super::{Goal, effort};
use crate::design::{Blocks, Design, Rule};
use crate::limits::MAX_TESTS;

/// The densities that `bernoulli` chooses from put multiples of 1 / `STEPS` defectives in a test,
/// on average.
const STEPS: usize = 256;

/// Sizes one design. A *weight* is the number of blocks, or the number of a density.
pub(super) struct Sizing<'a> {
    goal: &'a Goal,
    design: Design,
    occupancy: Occupancy,
}

impl<'a> Sizing<'a> {
    pub fn new(goal: &'a Goal, design: Design) -> Self {
        Self {
            goal,
            design,
            occupancy: Occupancy::new(Rivals::of(goal)),
        }
    }

    /// ln of the union bound, or of something past `cutoff` if the bound is.
    pub fn ln_bound(&mut self, tests: usize, rule: Rule, cutoff: f64) -> f64 {
        let rivals = Rivals::of(self.goal);
        if let Rule::Blocks { count } = rule {
            let mut terms = ConstantWeight {
                rivals,
                blocks: Blocks::new(tests, count),
                occupancy: &mut self.occupancy,
            };
            return union::ln_bound(&rivals, &mut terms, cutoff);
        }
        let density = effort::density(rule, self.goal.items, tests);
        let mut terms = Independent::new(rivals, tests, density);
        union::ln_bound(&rivals, &mut terms, cutoff)
    }

    /// The fewest tests, from `fewest` on, with which `rule` keeps delta.
    pub fn fewest_for(&mut self, rule: Rule, fewest: usize) -> Option<usize> {
        let ln_delta = log(self.goal.delta);
        least((fewest, MAX_TESTS), fewest, |tests| {
            self.ln_bound(tests, rule, ln_delta) <= ln_delta
        })
    }

    /// The fewest tests that keep delta, and the fewest that also make the search quick.
    pub fn fewest(&mut self) -> Option<(usize, usize)> {
        let ln_delta = log(self.goal.delta);
        let guess = counting_bound(self.goal.items, self.goal.defectives) * 5 / 4;
        let safe = least((1, MAX_TESTS), guess, |tests| {
            self.safest(tests, ln_delta).1 <= ln_delta
        })?;
        let quick = least((safe, MAX_TESTS), safe, |tests| {
            self.quickest(tests).1 <= 0.0
        })?;
        let both = least((quick, MAX_TESTS), quick, |tests| {
            let safest = self.safest(tests, ln_delta).0;
            self.safe_and_quick(tests, safest).is_some()
        })?;
        Some((safe, both))
    }

    /// The best rule for this many tests.
    pub fn best_rule(&mut self, tests: usize) -> Rule {
        let weight = match self.safest(tests, 0.0) {
            (safest, ..0.0) => self.safe_and_quick(tests, safest).unwrap_or(safest),
            // A bound of 1 or more says nothing; half the tests positive tells the most.
            _ => self.balanced(tests).0,
        };
        self.rule(weight)
    }

    fn rule(&self, weight: usize) -> Rule {
        if self.design == Design::ConstantWeight {
            return Rule::Blocks { count: weight };
        }
        let density = -expm1(-(weight as f64) / (STEPS as u64 * self.goal.defectives) as f64);
        Rule::Independent {
            threshold: (density * (1_u64 << 32) as f64).round() as u32,
        }
    }

    /// The weight that makes about half the tests positive, and the largest weight.
    fn balanced(&self, tests: usize) -> (usize, usize) {
        if self.design == Design::ConstantWeight {
            let density = -expm1(-LN_2 / self.goal.defectives as f64);
            (((tests as f64 * density).round() as usize).max(1), tests)
        } else {
            ((STEPS as f64 * LN_2) as usize, STEPS * 16)
        }
    }

    /// The weight with the lowest bound, and ln of that bound if it is within `cutoff`.
    fn safest(&mut self, tests: usize, cutoff: f64) -> (usize, f64) {
        let (start, most) = self.balanced(tests);
        descend(start, most, |weight, to_beat| {
            self.ln_bound(tests, self.rule(weight), to_beat.min(cutoff))
        })
    }

    fn excess(&self, tests: usize, weight: usize) -> f64 {
        effort::excess(self.goal, tests, self.rule(weight))
    }

    fn quickest(&self, tests: usize) -> (usize, f64) {
        let (start, most) = self.balanced(tests);
        descend(start, most, |weight, _| self.excess(tests, weight))
    }

    /// The weight nearest to `safest` whose search is quick, if it keeps delta.
    fn safe_and_quick(&mut self, tests: usize, safest: usize) -> Option<usize> {
        let quickest = self.quickest(tests).0;
        let along = |place: usize| match quickest < safest {
            true => safest - (place - 1),
            false => safest + (place - 1),
        };
        let weight = along(least((1, quickest.abs_diff(safest) + 1), 1, |place| {
            self.excess(tests, along(place)) <= 0.0
        })?);
        let ln_delta = log(self.goal.delta);
        (self.ln_bound(tests, self.rule(weight), ln_delta) <= ln_delta).then_some(weight)
    }
}
