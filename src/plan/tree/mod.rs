//! Choosing the tests and the shape of a `tree` matrix.
//!
//! A shape must keep three things within their limits: the union bound, the prefixes that the walk
//! hashes, and the survivors that an unlucky sample leaves to the search. A longer head or tail
//! lowers the first and raises the second; more tests lower all three.

mod agreement;
mod bound;
mod effort;
#[cfg(test)]
mod tests;

use std::f64::consts::LN_2;

use libm::{expm1, log};

use self::bound::{Bound, MOST_PROVEN};
use self::effort::effort;
use super::goal::{Goal, Size};
use super::numbers::{descend, least, ln_add};
use super::survival::UNLUCKY;
use crate::design::{MOST_BLOCKS, Rule, Tree};
use crate::limits::MAX_TESTS;

/// The share of delta that the bound may take. The rest is left for time limits.
const SPENDABLE: f64 = 0.8;

pub(super) struct Shaping<'a> {
    goal: &'a Goal,
    last_item: u64,
    bound: Bound,
}

impl<'a> Shaping<'a> {
    pub fn new(goal: &'a Goal, last_item: u64) -> Self {
        Self {
            goal,
            last_item,
            bound: Bound::new(goal.defectives, goal.errors),
        }
    }

    /// The fewest tests for which some shape keeps every limit.
    pub fn fewest(&mut self) -> Option<usize> {
        let bits = self.last_item.max(1).ilog2() as usize + 1;
        let most = MAX_TESTS.min(MOST_BLOCKS * 2 * self.goal.defectives as usize);
        least(
            (1, most),
            self.goal.defectives as usize * bits * 5 / 4,
            |tests| {
                let tree = self.best(tests);
                self.excesses(tree, tests)
                    .iter()
                    .all(|&excess| excess <= 0.0)
            },
        )
    }

    pub fn size(&mut self, tests: usize) -> Size {
        let tree = self.best(tests);
        let [_, walk, search] = self.excesses(tree, tests);
        let Goal {
            defectives, errors, ..
        } = *self.goal;
        Size {
            tests,
            rule: Rule::Tree(tree),
            tests_for_search: 0,
            coefficient: None,
            failure_bound: self.bound.of(tree, tests),
            proven: defectives <= MOST_PROVEN,
            false_survivors: effort(tree, tests, defectives, errors, 0.0).false_survivors,
            excess: walk.max(search),
        }
    }

    /// ln of the ratio to its limit of the bound, of the walk and of the search.
    fn excesses(&mut self, tree: Tree, tests: usize) -> [f64; 3] {
        let Goal {
            defectives,
            errors,
            delta,
            ..
        } = *self.goal;
        let bound = self.bound.of(tree, tests).max(f64::MIN_POSITIVE);
        let unlucky = effort(tree, tests, defectives, errors, UNLUCKY).false_survivors;
        [
            log(bound / (SPENDABLE * delta)),
            self.walk_excess(tree, tests),
            log(unlucky.max(1e-9) / (1500.0 + 2.0 * defectives as f64)),
        ]
    }

    /// The walk may hash d (log2 n)^3 prefixes, and more with wrong tests.
    fn walk_excess(&self, tree: Tree, tests: usize) -> f64 {
        let Goal {
            defectives, errors, ..
        } = *self.goal;
        let limit = defectives.max(8) as f64
            * f64::from(tree.bits().max(16).pow(3) * (1 + errors).pow(2).min(256));
        log(effort(tree, tests, defectives, errors, 0.0).hashes / limit)
    }

    /// The shape whose worst excess is least, or nearly.
    fn best(&mut self, tests: usize) -> Tree {
        // Half the tests positive tells the most.
        let balanced =
            (tests as f64 * -expm1(-LN_2 / self.goal.defectives as f64)).round() as usize;
        let most = tests.min(MOST_BLOCKS);
        let mut tail = 8 + 3 * self.goal.errors as usize;
        let mut best_with = |this: &mut Self, blocks: usize| {
            let cost;
            (tail, cost) = descend(tail, blocks, |tail, _| {
                this.cost(this.with(tests, blocks, tail), tests)
            });
            (this.with(tests, blocks, tail), cost)
        };
        let mut best: Option<(Tree, f64)> = None;
        descend(balanced, most, |blocks, _| {
            let (tree, cost) = best_with(self, blocks);
            if best.is_none_or(|(_, lowest)| cost < lowest) {
                best = Some((tree, cost));
            }
            cost
        });
        best.map_or_else(|| self.with(tests, 1, 1), |(tree, _)| tree)
    }

    /// A maximum of the excesses, softened so that a gain in a lesser one still shows.
    fn cost(&mut self, tree: Tree, tests: usize) -> f64 {
        let sharp = self.excesses(tree, tests).map(|excess| 16.0 * excess);
        sharp.into_iter().fold(f64::NEG_INFINITY, ln_add)
    }

    /// The shape with the longest head that the walk can afford.
    fn with(&self, tests: usize, blocks: usize, tail: usize) -> Tree {
        let tree = Tree {
            last_item: self.last_item,
            blocks,
            head: 1,
            tail,
            bend: 0,
        };
        let with_head = |head: usize| Tree {
            head: head as u32,
            ..tree
        };
        let bits = tree.bits() as usize;
        let too_long = least((1, bits), 12, |head| {
            self.walk_excess(with_head(head), tests) > 0.0
        });
        with_head(too_long.map_or(bits, |head| (head - 1).max(1)))
    }
}
