//! Choosing the tests and the shape of a `tree` matrix.
//!
//! A shape must keep three things within their limits: the union bound, the prefixes that the walk
//! hashes, and what the walk leaves to the search. A longer head or tail lowers the first and
//! raises the second; more tests lower all three.
//!
//! The limits set a budget of time, and affect neither the failure bound nor a verdict. They are
//! frozen, since the same arguments must always give the same matrix. `cargo bench --bench tree`
//! times the plans that they give.

mod agreement;
mod bound;
mod effort;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::f64::consts::LN_2;

use libm::{expm1, log};

use self::bound::Bound;
use self::effort::{effort, negatives_allowed};
use super::evidence::Evidence;
use super::numbers::{least, ln_add};
use super::size::Size;
use super::survival::UNLUCKY_DEVIATIONS;
use super::task::Task;
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{Design, FULL_BEND, MAX_BLOCKS, Rule, Tree};
use crate::model::rates::Rates;

/// The fraction of delta that the bound may reach. The rest is reserved for searches that time out.
const MAX_SHARE_OF_DELTA: f64 = 0.7;

/// The search by families (groups of survivors with a common prefix) is quick within these limits:
/// on the defectives, on the false families in a typical sample, and on the false survivors in an
/// unlucky one.
const MAX_DEFECTIVES_IN_FAMILIES: u64 = 24;
const MAX_FALSE_FAMILIES: f64 = 22.0;
const MAX_SURVIVORS_IN_FAMILIES: f64 = 20_000.0;

/// How a shape keeps the search quick.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// There are few survivors: the head is as long as the walk's budget allows.
    Wide,
    /// There are few families of survivors: the head is just long enough to separate the
    /// defectives.
    Narrow,
}

pub(super) struct Shaping<'a> {
    task: &'a Task,
    bound: Bound<'a>,
}

impl<'a> Shaping<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self {
            task,
            bound: Bound::new(task),
        }
    }

    /// The fewest tests for which some shape is within every limit.
    pub fn fewest(&mut self) -> Option<usize> {
        let (bits, d) = (
            self.task.last_item.max(1).ilog2() as usize + 1,
            self.task.defectives as usize,
        );
        let most = MAX_TESTS.min(MAX_BLOCKS * 2 * d);
        least((1, most), d * bits * 5 / 4, |tests| {
            let (style, tree) = self.best(tests);
            (self.excesses(style, tree, tests).iter()).all(|&excess| excess <= 0.0)
        })
    }

    pub fn size(&mut self, tests: usize) -> Size {
        let (style, tree) = self.best(tests);
        let [_, walk, search] = self.excesses(style, tree, tests);
        Size {
            tests,
            rule: Rule::Tree(tree),
            tests_for_search: 0,
            coefficient: None,
            design: Design::Tree,
            construction: None,
            evidence: Evidence::of_formula(
                self.bound.of(tree, tests).min(1.0),
                self.bound.is_proof(),
            ),
            false_survivors: effort(self.task, tree, tests, 0.0).false_survivors,
            excess: walk.max(search),
        }
    }

    /// Returns ln(value / limit) for the bound, the walk and the search.
    fn excesses(&mut self, style: Style, tree: Tree, tests: usize) -> [f64; 3] {
        let bound = self.bound.of(tree, tests) / (MAX_SHARE_OF_DELTA * self.task.delta);
        let usual = effort(self.task, tree, tests, 0.0);
        let unlucky = effort(self.task, tree, tests, UNLUCKY_DEVIATIONS).false_survivors;
        let search = match style {
            Style::Wide => unlucky / self.most_survivors(),
            Style::Narrow => {
                (unlucky / MAX_SURVIVORS_IN_FAMILIES).max(usual.false_families / MAX_FALSE_FAMILIES)
            }
        };
        let ratios = [bound, usual.hashes / self.most_hashes(tree), search];
        ratios.map(|ratio| log(ratio.max(f64::MIN_POSITIVE)))
    }

    /// The prefixes that the walk may hash. At d = 10 this is 260,000 for 32-bit items and 1.3
    /// million for 64-bit ones, which is about a millisecond. The budget is linear in d, as the
    /// true prefixes are. It is quadratic in the bits, and in the negative tests that a prefix
    /// survives, because each raises both the number of blocks and the live prefixes in a block.
    fn most_hashes(&self, tree: Tree) -> f64 {
        let length = f64::from(tree.bits().max(16) - 6);
        let hashes = 12.0 * (self.task.defectives as f64 + 22.0) * length * length;
        hashes
            * f64::from(
                (1 + negatives_allowed(self.task, tree.blocks))
                    .pow(2)
                    .min(256),
            )
    }

    /// The false survivors that an unlucky sample may leave to the general search. These lie below
    /// the capacities in `plan::effort`, since survivors that share prefixes are harder to tell
    /// apart.
    fn most_survivors(&self) -> f64 {
        let d = self.task.defectives as f64;
        match self.is_exact() {
            true => (130.0 + 3.0 * d).min(400.0 + d),
            false => 600.0 + d,
        }
    }

    fn is_exact(&self) -> bool {
        self.task.errors == 0 && self.task.rates == Rates::PERFECT
    }

    /// Finds a shape whose largest excess is minimal, or nearly so.
    fn best(&mut self, tests: usize) -> (Style, Tree) {
        let (wide, to_beat) = self.best_in(Style::Wide, tests);
        if self.is_exact() && self.task.defectives <= MAX_DEFECTIVES_IN_FAMILIES {
            let (narrow, cost) = self.best_in(Style::Narrow, tests);
            if cost < to_beat {
                return (Style::Narrow, narrow);
            }
        }
        (Style::Wide, wide)
    }

    /// A local search over the blocks, the tail and the bend. Their effects are correlated, so a
    /// step may change several of them at once.
    fn best_in(&mut self, style: Style, tests: usize) -> (Tree, f64) {
        // Outcomes carry the most information when half of the tests are positive.
        let balanced = tests as f64 * -expm1(-LN_2 / self.task.defectives as f64);
        let within = |[blocks, tail, bend]: [usize; 3]| {
            let blocks = blocks.clamp(1, tests.min(MAX_BLOCKS));
            [blocks, tail.clamp(1, blocks), bend.min(FULL_BEND as usize)]
        };
        let tail =
            (8 + negatives_allowed(self.task, balanced as usize) + 2 * self.task.errors) as usize;
        let mut best = (within([balanced as usize, tail, 8]), f64::INFINITY);
        let mut steps = [best.0[0].div_ceil(12), tail.div_ceil(8), 4];
        let mut seen = HashSet::new();
        loop {
            let from = best.0;
            for direction in 0..27 {
                let ways = [direction % 3, direction / 3 % 3, direction / 9];
                let moved = |at: usize| (from[at] + ways[at] * steps[at]).saturating_sub(steps[at]);
                let next = within([0, 1, 2].map(moved));
                if seen.insert(next) {
                    let cost = self.cost(style, self.shape(style, tests, next), tests);
                    if cost < best.1 {
                        best = (next, cost);
                    }
                }
            }
            if best.0 == from {
                if steps == [1; 3] {
                    return (self.shape(style, tests, from), best.1);
                }
                steps = steps.map(|step| step.div_ceil(2));
            }
        }
    }

    /// A smooth maximum of the excesses, so that improving a smaller one still lowers the cost. If
    /// the tests are too few to meet all limits, the failure bound takes priority over speed.
    fn cost(&mut self, style: Style, tree: Tree, tests: usize) -> f64 {
        let [bound, walk, search] = self.excesses(style, tree, tests);
        let sharp = [bound.max(8.0 * bound), walk, search].map(|excess| 16.0 * excess);
        sharp.into_iter().fold(f64::NEG_INFINITY, ln_add)
    }

    fn shape(&self, style: Style, tests: usize, [blocks, tail, bend]: [usize; 3]) -> Tree {
        let with_head = |head: usize| Tree {
            last_item: self.task.last_item,
            blocks,
            head: head as u32,
            tail,
            bend: bend as u32,
        };
        let (bits, most) = (with_head(1).bits() as usize, self.most_hashes(with_head(1)));
        let is_too_long = |head| effort(self.task, with_head(head), tests, 0.0).hashes > most;
        with_head(match style {
            Style::Wide => least((1, bits), 14, is_too_long).map_or(bits, |head| (head - 1).max(1)),
            // Among this many prefixes, two defectives seldom share one.
            Style::Narrow => (self.task.defectives.pow(2).ilog2() as usize + 4).min(bits),
        })
    }
}

/// Whether a typical sample with the task's d is decoded within a minute. The walk hashes a billion
/// prefixes in a few seconds, and the search handles a few times the survivors that a plan allows.
pub(super) fn is_decodable(task: &Task, tree: Tree, tests: usize) -> bool {
    let usual = effort(task, tree, tests, 0.0);
    let has_few_families = task.defectives <= MAX_DEFECTIVES_IN_FAMILIES
        && usual.false_families <= 4.0 * MAX_FALSE_FAMILIES;
    let has_few_survivors = usual.false_survivors <= 4.0 * Shaping::new(task).most_survivors();
    usual.hashes <= 1e9 && (has_few_families || has_few_survivors)
}
