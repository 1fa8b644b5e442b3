//! The cost of decoding a `tree` matrix: how many prefixes the walk visits, and how many items
//! survive it.

use libm::{exp, expm1, ldexp, log1p};

use crate::engine::posterior::Cutoff;
use crate::engine::search::twins::telling_blocks;
use crate::matrix::design::{Blocks, Tree};
use crate::plan::task::Task;

/// Expected counts for one sample.
pub(super) struct Effort {
    /// The prefixes hashed.
    pub hashes: f64,
    /// The survivors that are not defective.
    pub false_survivors: f64,
    /// If no test is wrong, the number of their distinct prefixes after the [`telling_blocks`], not
    /// counting those of defectives.
    pub false_families: f64,
}

/// The most negative tests that an item can be in and still survive.
pub(super) fn negatives_allowed(task: &Task, blocks: usize) -> u32 {
    let shortlist = Cutoff::new(task.rates, task.defectives as f64, &[blocks]);
    task.errors.max(shortlist.negatives)
}

/// The effort for a sample whose negative tests are `deviations` standard deviations fewer than
/// usual.
pub(super) fn effort(task: &Task, tree: Tree, tests: usize, deviations: f64) -> Effort {
    let (blocks, d) = (Blocks::new(tests, tree.blocks), task.defectives as f64);
    let negative_in = |size: usize| {
        let clear = |count: f64| exp(d * log1p(-(count / size as f64).min(1.0 - 1e-12)));
        let (one, both) = (clear(1.0), clear(2.0));
        let variance = (one * (1.0 - one) + (size - 1) as f64 * (both - one * one)).max(0.0);
        let clear = (one - deviations * (variance / tests as f64).sqrt()).max(0.0);
        clear * task.rates.specificity + (1.0 - clear) * (1.0 - task.rates.sensitivity)
    };
    let negatives = [blocks.size, blocks.size + 1].map(negative_in);
    let negative = |block: usize| negatives[usize::from(block < blocks.larger)];
    let prefixes = |block: usize| {
        let hidden = tree.bits() - tree.length(block);
        ldexp(tree.last_item as f64 + 1.0, -(hidden as i32)).max(1.0)
    };
    let children = |block: usize| prefixes(block) / block.checked_sub(1).map_or(1.0, prefixes);

    // The expected number of prefixes that no defective has, indexed by their number of negative
    // tests.
    let mut wrong = vec![0.0; negatives_allowed(task, tree.blocks) as usize + 1];
    let telling = telling_blocks(tree.blocks);
    let (mut hashes, mut true_ones, mut early) = (0.0, 1.0, 0.0);
    for block in 0..tree.blocks {
        let (children, parents) = (children(block), true_ones);
        true_ones = d.min(prefixes(block));
        wrong.iter_mut().for_each(|count| *count *= children);
        wrong[0] += (parents * children - true_ones).max(0.0);
        hashes += wrong.iter().sum::<f64>() + true_ones;
        for hits in (0..wrong.len()).rev() {
            let fewer = hits.checked_sub(1).map_or(0.0, |fewer| wrong[fewer]);
            wrong[hits] += (fewer - wrong[hits]) * negative(block);
        }
        if block + 1 == telling {
            early = wrong[0];
        }
    }
    // The probability that such a prefix has a survivor below it, computed as for a branching
    // process.
    let lasts = (telling..tree.blocks).rev().fold(1.0, |lasts, block| {
        -expm1(children(block) * log1p((negative(block) - 1.0) * lasts))
    });
    Effort {
        hashes,
        false_survivors: wrong.iter().sum(),
        false_families: early * lasts,
    }
}
