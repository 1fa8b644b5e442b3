//! The union bound for a `tree` matrix.
//!
//! View the paths of a set as a tree with a level for each block. By
//! [`agreement`](super::agreement), the probability that a rival fits is at most a product:
//! `lacking` for each node of the true tree that it lacks, and `extra` for each node of its own.
//! That product splits over the items:
//!
//! - A dropped item may have a *twin*: the added item that follows its path furthest. From the
//!   block where they part, each block has one node lacking and one extra.
//! - A dropped item without a twin lacks a node in every block. It leaves room for one *stray*: an
//!   added item with extra nodes from where it leaves the true tree, a twin or another stray.
//! - Nodes that a dropped item shares with another true item may not be lacking. The mean cost of
//!   that is the factor `sharing`.
//!
//! With E wrong tests a rival may differ in 2E tests, which adds a factor weight^(-2E) to
//! Chernoff's bound. With error rates, the weight is the Bhattacharyya coefficient, and the sum
//! estimates the probability that some rival is likelier than the true set.

use std::collections::HashMap;

use libm::{exp, ldexp, pow};

use super::agreement::{FACTOR_PAIRS, Factors, factors};
use crate::matrix::design::{Blocks, Tree};
use crate::model::rates::Rates;
use crate::plan::numbers::ln_choose;
use crate::plan::task::Task;

/// Up to this d every size of rival is summed, and the bound is a proof.
const MAX_PROVEN_DEFECTIVES: u64 = 24;
/// For a larger d, rivals that drop more than this many items are assumed to be negligible.
const MAX_ESTIMATED_DROPPED: usize = 6;
const WEIGHTS: [f64; 8] = [0.7, 0.5, 0.35, 0.24, 0.16, 0.1, 0.06, 0.03];

pub(super) struct Bound<'a> {
    task: &'a Task,
    weights: Vec<f64>,
    /// For each block size, the factors for each weight and each size of rival.
    factors: HashMap<usize, Vec<Vec<[Factors; FACTOR_PAIRS]>>>,
}

/// One block, from the point of view of a path.
struct Stage {
    /// 0 for a small block, 1 for a larger one.
    kind: usize,
    /// The number of other paths that have the same prefix in this block.
    alike: f64,
}

impl<'a> Bound<'a> {
    pub fn new(task: &'a Task) -> Self {
        let (s, t) = (task.rates.sensitivity, task.rates.specificity);
        let weights = match task.errors {
            0 => vec![(s * (1.0 - t)).sqrt() + ((1.0 - s) * t).sqrt()],
            _ => WEIGHTS.to_vec(),
        };
        Self {
            task,
            weights,
            factors: HashMap::new(),
        }
    }

    pub fn is_proof(&self) -> bool {
        self.task.defectives <= MAX_PROVEN_DEFECTIVES && self.task.rates == Rates::PERFECT
    }

    /// Computes the bound. A result above 1 is only a partial sum, which is still enough to guide
    /// the search for a shape.
    pub fn of(&mut self, tree: Tree, tests: usize) -> f64 {
        let (d, blocks) = (
            self.task.defectives as usize,
            Blocks::new(tests, tree.blocks),
        );
        let most = if self.task.defectives <= MAX_PROVEN_DEFECTIVES {
            d
        } else {
            MAX_ESTIMATED_DROPPED
        };
        let weights = &self.weights;
        let sizes = [blocks.size, blocks.size + 1];
        for size in sizes {
            let all = || {
                weights
                    .iter()
                    .map(|&weight| factors(size, d, most, weight))
                    .collect()
            };
            self.factors.entry(size).or_insert_with(all);
        }
        let tables = sizes.map(|size| &self.factors[&size]);
        let stage = |block| Stage {
            kind: usize::from(block < blocks.larger),
            alike: ldexp(1.0, (tree.bits() - tree.length(block)) as i32) - 1.0,
        };
        let stages: Vec<Stage> = (0..tree.blocks).map(stage).collect();
        let items = tree.last_item as f64 + 1.0;

        let mut total = 0.0;
        for dropped in 1..=most {
            let ways = exp(ln_choose(self.task.defectives, dropped as u64));
            let mut least = 1e100_f64;
            // Every choice gives a valid bound, so stop at the first that is too small to matter.
            'choices: for (at, &weight) in weights.iter().enumerate() {
                let slack = pow(weight, -2.0 * f64::from(self.task.errors));
                for trade in 0..FACTOR_PAIRS {
                    let factors = tables.map(|table| table[at][dropped - 1][trade]);
                    least = least.min(ways * slack * rivals(&stages, factors, items, d, dropped));
                    if least < total * 1e-3 {
                        break 'choices;
                    }
                }
            }
            total += least;
            if total >= 1.0 {
                break;
            }
        }
        total
    }
}

/// The summed weight of the rivals that drop a given `dropped` of the `d` true items.
fn rivals(stages: &[Stage], factors: [Factors; 2], items: f64, d: usize, dropped: usize) -> f64 {
    // Going from the last block to the first, accumulate the products over the later blocks, and
    // the sums over the paths that branch off a given path.
    let (mut lacking, mut extra, mut alike_after) = (1.0, 1.0, 0.0);
    let (mut twins, mut strays, mut shared) = (0.0, 0.0, 0.0);
    let crowding = (d - 1) as f64 / (items - d as f64).max(1.0);
    for stage in stages.iter().rev() {
        let parting = stage.alike - alike_after;
        twins += parting * lacking * extra;
        strays += parting * extra;
        let factors = factors[stage.kind];
        shared += (stage.alike * crowding).min(1.0) * lacking * (1.0 - factors.lacking);
        (lacking, extra, alike_after) = (
            lacking * factors.lacking,
            extra * factors.extra,
            stage.alike,
        );
    }
    // A single twin branches off the true tree below every node that its item shares.
    let sharing = 1.0 + shared / lacking;
    let paired = if dropped == 1 { twins } else { twins * sharing };
    let alone = lacking + shared;
    // Strays that branch off one another form a forest, and Cayley's formula bounds the number of
    // such forests.
    let strays = items * extra + (d + 2 * dropped) as f64 * strays;

    // For 0, 1, ... items without a twin: their weight, combined with that of at most as many
    // strays.
    let (mut with_all, mut with_any, mut ways, mut sum) = (1.0, 1.0, 1.0, 1.0);
    for unpaired in 1..=dropped {
        with_all *= alone * strays / unpaired as f64;
        with_any = with_any * alone + with_all;
        ways *= (dropped + 1 - unpaired) as f64 / unpaired as f64;
        sum = sum * paired + ways * with_any;
    }
    sum
}
