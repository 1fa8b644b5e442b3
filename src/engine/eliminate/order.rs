//! The order in which one sample's chunks are read: those that eliminate most come first.

use std::cmp::Reverse;

use crate::matrix::Matrix;
use crate::matrix::design::Blocks;
use crate::model::outcomes::Outcomes;

/// A chunk and its negative tests.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub chunk: usize,
    pub negatives: u8,
}

/// The chunks that have a negative test, best first, for sweeping `items` items.
pub(super) fn best_first(matrix: &Matrix, outcomes: &Outcomes, items: u64) -> Vec<Step> {
    let step = |chunk| Step {
        chunk,
        negatives: outcomes.negatives_in_chunk(chunk),
    };
    let mut steps = Vec::with_capacity(matrix.chunks());
    steps.extend(
        (0..matrix.chunks())
            .map(step)
            .filter(|step| step.negatives != 0),
    );
    steps.sort_by_key(|step| Reverse(step.negatives.count_ones()));
    // The better order takes microseconds to compute, which is only worthwhile for a long sweep.
    if let Some(blocks) = matrix
        .recipe()
        .and_then(|recipe| recipe.blocks())
        .filter(|_| items >= 1 << 20)
    {
        favour_shared_blocks(&mut steps, blocks);
    }
    steps
}

/// Orders the first steps greedily by the exact probability that an item survives them. An item is
/// in exactly one test of a block, so if it is not in some of them, it is more likely to be in the
/// others.
fn favour_shared_blocks(steps: &mut [Step], blocks: Blocks) {
    let mut open: Vec<usize> = (0..blocks.count)
        .map(|block| blocks.tests(block).len())
        .collect();
    let negative_blocks = |step: Step| {
        crate::base::bits::ones_in(step.negatives.into())
            .map(move |bit| blocks.containing(step.chunk * 8 + bit))
    };
    let candidates = steps.len().min(64);
    let steps = &mut steps[..candidates];
    for done in 0..candidates.min(24) {
        let survival = |step: Step| {
            let (mut chance, mut previous, mut left) = (1.0, usize::MAX, 0.0);
            for block in negative_blocks(step) {
                left = if block == previous {
                    left - 1.0
                } else {
                    open[block] as f32
                };
                chance *= 1.0 - 1.0 / left;
                previous = block;
            }
            chance
        };
        let ranked = (done..candidates).map(|at| (survival(steps[at]), at));
        let best = ranked
            .min_by(|a: &(f32, usize), b| a.0.total_cmp(&b.0))
            .map_or(done, |(_, at)| at);
        steps[done..=best].rotate_right(1);
        negative_blocks(steps[done]).for_each(|block| open[block] -= 1);
    }
}
