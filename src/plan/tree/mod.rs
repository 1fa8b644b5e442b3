//! Choosing the tests and the shape of a `tree` matrix.
//!
//! A shape must keep three things within their limits: the union bound, the prefixes that the walk
//! hashes, and what the walk leaves to the search. A longer head or tail lowers the first and
//! raises the second; more tests lower all three.
//!
//! The limits were measured, and are frozen: the same arguments must always give the same matrix.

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
use super::goal::{Goal, Size};
use super::numbers::{least, ln_add};
use super::survival::UNLUCKY;
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{FULL_BEND, MOST_BLOCKS, Rule, Tree};
use crate::model::rates::Rates;

/// The share of delta that the bound may take. The rest is left for time limits.
const SPENDABLE: f64 = 0.7;

/// The search by families is quick up to so many defectives, so many false families in a usual
/// sample, and so many false survivors in an unlucky one.
const DEFECTIVES_IN_FAMILIES: u64 = 24;
const FAMILIES: f64 = 22.0;
const SURVIVORS_IN_FAMILIES: f64 = 20_000.0;

/// How a shape keeps the search quick.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// By few survivors: the head is as long as the walk can afford.
    Wide,
    /// By few families of them: the head just parts the defectives.
    Narrow,
}

pub(super) struct Shaping<'a> {
    goal: &'a Goal,
    last_item: u64,
    bound: Bound<'a>,
}

impl<'a> Shaping<'a> {
    pub fn new(goal: &'a Goal, last_item: u64) -> Self {
        Self {
            goal,
            last_item,
            bound: Bound::new(goal),
        }
    }

    /// The fewest tests for which some shape keeps every limit.
    pub fn fewest(&mut self) -> Option<usize> {
        let (bits, d) = (
            self.last_item.max(1).ilog2() as usize + 1,
            self.goal.defectives as usize,
        );
        let most = MAX_TESTS.min(MOST_BLOCKS * 2 * d);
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
            failure_bound: self.bound.of(tree, tests).min(1.0),
            proven: self.bound.is_proof(),
            false_survivors: effort(self.goal, tree, tests, 0.0).false_survivors,
            excess: walk.max(search),
        }
    }

    /// ln of the ratio to its limit of the bound, of the walk and of the search.
    fn excesses(&mut self, style: Style, tree: Tree, tests: usize) -> [f64; 3] {
        let bound = self.bound.of(tree, tests) / (SPENDABLE * self.goal.delta);
        let usual = effort(self.goal, tree, tests, 0.0);
        let unlucky = effort(self.goal, tree, tests, UNLUCKY).false_survivors;
        let search = match style {
            Style::Wide => unlucky / self.most_survivors(),
            Style::Narrow => (unlucky / SURVIVORS_IN_FAMILIES).max(usual.false_families / FAMILIES),
        };
        let ratios = [bound, usual.hashes / self.most_hashes(tree), search];
        ratios.map(|ratio| log(ratio.max(f64::MIN_POSITIVE)))
    }

    /// The prefixes that the walk may hash: more for more defectives, longer paths and wrong tests.
    fn most_hashes(&self, tree: Tree) -> f64 {
        let length = f64::from(tree.bits().max(16) - 6);
        let hashes = 12.0 * (self.goal.defectives as f64 + 22.0) * length * length;
        hashes
            * f64::from(
                (1 + negatives_allowed(self.goal, tree.blocks))
                    .pow(2)
                    .min(256),
            )
    }

    /// The false survivors that an unlucky sample may leave to a search that takes them one by one.
    fn most_survivors(&self) -> f64 {
        let d = self.goal.defectives as f64;
        match self.is_exact() {
            true => (130.0 + 3.0 * d).min(400.0 + d),
            false => 600.0 + d,
        }
    }

    fn is_exact(&self) -> bool {
        self.goal.errors == 0 && self.goal.rates == Rates::PERFECT
    }

    /// The shape whose worst excess is least, or nearly.
    fn best(&mut self, tests: usize) -> (Style, Tree) {
        let (wide, to_beat) = self.best_in(Style::Wide, tests);
        if self.is_exact() && self.goal.defectives <= DEFECTIVES_IN_FAMILIES {
            let (narrow, cost) = self.best_in(Style::Narrow, tests);
            if cost < to_beat {
                return (Style::Narrow, narrow);
            }
        }
        (Style::Wide, wide)
    }

    /// Walks downhill in blocks, tail and bend. The valleys run aslant, so it steps diagonally too.
    fn best_in(&mut self, style: Style, tests: usize) -> (Tree, f64) {
        // Half the tests positive tells the most.
        let balanced = tests as f64 * -expm1(-LN_2 / self.goal.defectives as f64);
        let within = |[blocks, tail, bend]: [usize; 3]| {
            let blocks = blocks.clamp(1, tests.min(MOST_BLOCKS));
            [blocks, tail.clamp(1, blocks), bend.min(FULL_BEND as usize)]
        };
        let tail =
            (8 + negatives_allowed(self.goal, balanced as usize) + 2 * self.goal.errors) as usize;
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

    /// A maximum of the excesses, softened so that a gain in a lesser one still shows. Where the
    /// tests are too few for all limits, time is given up before certainty.
    fn cost(&mut self, style: Style, tree: Tree, tests: usize) -> f64 {
        let [bound, walk, search] = self.excesses(style, tree, tests);
        let sharp = [bound.max(8.0 * bound), walk, search].map(|excess| 16.0 * excess);
        sharp.into_iter().fold(f64::NEG_INFINITY, ln_add)
    }

    fn shape(&self, style: Style, tests: usize, [blocks, tail, bend]: [usize; 3]) -> Tree {
        let with_head = |head: usize| Tree {
            last_item: self.last_item,
            blocks,
            head: head as u32,
            tail,
            bend: bend as u32,
        };
        let (bits, most) = (with_head(1).bits() as usize, self.most_hashes(with_head(1)));
        let is_too_long = |head| effort(self.goal, with_head(head), tests, 0.0).hashes > most;
        with_head(match style {
            Style::Wide => least((1, bits), 14, is_too_long).map_or(bits, |head| (head - 1).max(1)),
            // Among this many prefixes, two defectives seldom have the same.
            Style::Narrow => (self.goal.defectives.pow(2).ilog2() as usize + 4).min(bits),
        })
    }
}
