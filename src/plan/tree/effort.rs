//! What a `tree` matrix costs to decode: the prefixes that the walk meets, and those that it leaves.

use libm::{exp, ldexp, log1p};

use crate::design::{Blocks, Tree};

/// Expected counts for one sample.
pub(super) struct Effort {
    /// The prefixes hashed.
    pub hashes: f64,
    /// The survivors that are not defective.
    pub false_survivors: f64,
}

/// The effort for a sample of `defectives` whose negative tests are `deviations` standard
/// deviations fewer than usual, when an item survives `errors` of them.
pub(super) fn effort(
    tree: Tree,
    tests: usize,
    defectives: u64,
    errors: u32,
    deviations: f64,
) -> Effort {
    let (blocks, d) = (Blocks::new(tests, tree.blocks), defectives as f64);
    let negative_in = |size: usize| {
        let clear = |count: f64| exp(d * log1p(-(count / size as f64).min(1.0 - 1e-12)));
        let (one, both) = (clear(1.0), clear(2.0));
        let variance = (one * (1.0 - one) + (size - 1) as f64 * (both - one * one)).max(0.0);
        (one - deviations * (variance / tests as f64).sqrt()).max(0.0)
    };
    let negatives = [blocks.size, blocks.size + 1].map(negative_in);

    // The prefixes that no defective has, by their hits.
    let mut wrong = vec![0.0; errors as usize + 1];
    let (mut hashes, mut length, mut true_ones) = (0.0, 0, 0.0);
    for block in 0..tree.blocks {
        let now = tree.length(block);
        let all = ldexp(tree.last_item as f64 + 1.0, now as i32 - tree.bits() as i32).max(1.0);
        let children = if block == 0 {
            all
        } else {
            ldexp(1.0, (now - length) as i32)
        };
        let parents = if block == 0 { 1.0 } else { true_ones };
        (length, true_ones) = (now, d.min(all));
        wrong.iter_mut().for_each(|count| *count *= children);
        wrong[0] += (parents * children - true_ones).max(0.0);
        hashes += wrong.iter().sum::<f64>() + true_ones;
        for hits in (0..wrong.len()).rev() {
            let fewer = hits.checked_sub(1).map_or(0.0, |fewer| wrong[fewer]);
            wrong[hits] += (fewer - wrong[hits]) * negatives[usize::from(block < blocks.larger)];
        }
    }
    Effort {
        hashes,
        false_survivors: wrong.iter().sum(),
    }
}
