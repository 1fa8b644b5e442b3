//! Finding blocks of tests in a matrix that declares none, such as a grid that was read from a
//! file.
//!
//! The search needs only that no candidate is in two tests of a block. Each test joins the first
//! block with which it shares no candidate.

use super::lines::Lines;
use crate::base::bits;

/// The tests of each block, or `None` if the matrix has no such structure.
///
/// A matrix with blocks has about as many blocks as its heaviest column has tests. Twice as many
/// are allowed, since empty cells in a grid may split an axis.
#[inline(always)]
pub(super) fn find_blocks(
    columns: &Lines,
    rows: &Lines,
    candidates: usize,
    tests: usize,
) -> Option<Vec<Vec<usize>>> {
    let weight = |candidate| columns.line(candidate).map(u64::count_ones).sum::<u32>();
    let heaviest = (0..candidates).map(weight).max()? as usize;
    let most_blocks = (2 * heaviest).min(tests / 3).min(MAX_BLOCKS);
    let mut blocks: Vec<(Vec<usize>, Vec<u64>)> = Vec::new();
    for test in 0..tests {
        let is_apart = |used: &[u64]| rows.line(test).zip(used).all(|(row, used)| row & used == 0);
        match blocks.iter().position(|(_, used)| is_apart(used)) {
            Some(block) => {
                let (members, used) = &mut blocks[block];
                members.push(test);
                (used.iter_mut().zip(rows.line(test))).for_each(|(used, row)| *used |= row);
            }
            None if blocks.len() < most_blocks => {
                blocks.push((vec![test], rows.line(test).collect()));
            }
            None => return None,
        }
    }
    Some(blocks.into_iter().map(|(members, _)| members).collect())
}

/// Trying more blocks than this for each test would cost more than a short search.
const MAX_BLOCKS: usize = 64;

/// Returns the columns with their tests reordered block by block.
pub(super) fn reorder(columns: &Lines, candidates: usize, blocks: &[Vec<usize>]) -> Vec<u64> {
    let order = blocks.concat();
    let mut place_of = vec![0; order.len()];
    for (place, &test) in order.iter().enumerate() {
        place_of[test] = place;
    }
    let words = order.len().div_ceil(64);
    let mut reordered = vec![0; candidates * words];
    for (candidate, column) in reordered.chunks_exact_mut(words).enumerate() {
        for (at, word) in columns.line(candidate).enumerate() {
            bits::ones_in(word).for_each(|bit| bits::insert(column, place_of[at * 64 + bit]));
        }
    }
    reordered
}
