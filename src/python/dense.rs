//! Eliminating one sample directly on an unpacked matrix, such as a NumPy bool array.
//!
//! Packing reads every cell and writes a new matrix. This reads only the negative tests and writes
//! nothing, which is several times faster if the matrix is used for only one sample.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Outcomes, Progress};

/// The items that a thread takes at a time. Their counts stay in the first-level cache.
const TILE_ITEMS: usize = 1 << 14;
/// With more survivors than this in a tile, fetching their columns costs more than packing.
const MAX_TILE_SURVIVORS: usize = TILE_ITEMS / 16;

/// A byte for each entry, which is 0 unless the test contains the item.
#[derive(Clone, Copy)]
pub struct Dense<'a> {
    pub cells: &'a [u8],
    pub tests: usize,
    pub items: usize,
    /// Whether the cells are stored item after item, rather than test after test.
    pub by_items: bool,
}

impl Dense<'_> {
    pub fn contains(&self, test: usize, item: usize) -> bool {
        0 != match self.by_items {
            true => self.cells[item * self.tests + test],
            false => self.cells[test * self.items + item],
        }
    }

    /// Returns the items in at most `errors` negative tests, in ascending order. Returns `None` if
    /// there are too many, or the work was cancelled.
    pub fn survivors(
        &self,
        outcomes: &Outcomes,
        errors: u8,
        progress: &Progress,
    ) -> Option<Vec<usize>> {
        let flags: Vec<u8> = outcomes
            .iter()
            .map(|result| u8::from(result == Some(false)))
            .collect();
        let negatives: Vec<usize> = (0..self.tests).filter(|&test| flags[test] == 1).collect();
        let sweep = |index: usize| {
            if progress.is_cancelled() {
                return None;
            }
            let tile = index * TILE_ITEMS..self.items.min((index + 1) * TILE_ITEMS);
            let mut counts = vec![0; tile.len()];
            match self.by_items {
                true => self.count_by_items(&tile, &flags, errors, &mut counts),
                false => self.count_by_tests(&tile, &negatives, &mut counts),
            }
            let alive = tile.zip(counts).filter(|&(_, count)| count <= errors);
            let alive: Vec<usize> = alive.map(|(item, _)| item).collect();
            (alive.len() <= MAX_TILE_SURVIVORS).then_some(alive)
        };
        let tiles = (0..self.items.div_ceil(TILE_ITEMS)).into_par_iter();
        let found: Option<Vec<_>> = tiles.map(sweep).collect();
        found.map(|tiles| tiles.concat())
    }

    /// Adds up the negative rows, four at a time.
    fn count_by_tests(&self, tile: &Range<usize>, negatives: &[usize], counts: &mut [u8]) {
        let length = counts.len();
        let row = |test: usize| &self.cells[test * self.items + tile.start..][..length];
        let (fours, rest) = negatives.as_chunks::<4>();
        for &[a, b, c, d] in fours {
            let (a, b, c, d) = (row(a), row(b), row(c), row(d));
            for at in 0..length {
                let hits = a[at].min(1) + b[at].min(1) + c[at].min(1) + d[at].min(1);
                counts[at] = counts[at].saturating_add(hits);
            }
        }
        for &test in rest {
            for (count, &cell) in counts.iter_mut().zip(row(test)) {
                *count = count.saturating_add(cell.min(1));
            }
        }
    }

    /// Reads each column until its item is eliminated. `flags` is 1 for a negative test, else 0.
    fn count_by_items(&self, tile: &Range<usize>, flags: &[u8], errors: u8, counts: &mut [u8]) {
        let (flag_lines, last_flags) = flags.as_chunks::<64>();
        let columns = self.cells[tile.start * self.tests..].chunks_exact(self.tests);
        for (count, column) in counts.iter_mut().zip(columns) {
            let (lines, last) = column.as_chunks::<64>();
            for (line, flags) in lines.iter().zip(flag_lines) {
                *count = count.saturating_add(hits(line, flags));
                if *count > errors {
                    break;
                }
            }
            if *count <= errors {
                *count = count.saturating_add(hits(last, last_flags));
            }
        }
    }
}

/// How many of at most 64 cells are in negative tests.
fn hits(cells: &[u8], flags: &[u8]) -> u8 {
    cells
        .iter()
        .zip(flags)
        .fold(0, |sum, (&cell, &flag)| sum.wrapping_add(cell.min(flag)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mix(x: u64) -> u64 {
        use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
        BuildHasherDefault::<DefaultHasher>::new().hash_one(x)
    }

    #[test]
    fn both_orders_agree_with_counting() {
        let shapes = [
            (1, 1),
            (7, 63),
            (64, 65),
            (131, TILE_ITEMS + 1),
            (1500, 130),
        ];
        for (seed, (tests, items)) in (0..).zip(shapes) {
            // Item 0 is in every test, so that its count overflows a byte; a few are in almost
            // none.
            let cell = |test: usize, item: usize| {
                let draw = mix(seed << 32 | (test * items + item) as u64);
                let one_in = if item % 50 == 1 { tests as u64 } else { 3 };
                u8::from(item == 0 || draw.is_multiple_of(one_in)) * [1, 2, 255][test % 3]
            };
            let result = |test| [Some(false), Some(true), None][mix(test as u64) as usize % 3];
            let outcomes: Outcomes = (0..tests).map(result).collect();
            let hits = |item| {
                (0..tests)
                    .filter(|&t| result(t) == Some(false) && cell(t, item) != 0)
                    .count()
            };
            for (by_items, errors) in [(false, 0), (true, 0), (false, 2), (true, 2)] {
                let expected: Vec<_> = (0..items)
                    .filter(|&item| hits(item) <= errors.into())
                    .collect();
                let at = |at| match by_items {
                    true => cell(at % tests, at / tests),
                    false => cell(at / items, at % items),
                };
                let cells: Vec<u8> = (0..tests * items).map(at).collect();
                let dense = Dense {
                    cells: &cells,
                    tests,
                    items,
                    by_items,
                };
                assert_eq!(
                    dense.contains(tests - 1, items / 2),
                    cell(tests - 1, items / 2) != 0
                );
                let found = dense.survivors(&outcomes, errors, &Progress::new());
                assert_eq!(found, Some(expected), "{tests} tests");
            }
        }
    }

    #[test]
    fn too_many_survivors_are_left_to_packing() {
        let (cells, outcomes) = (&[0; TILE_ITEMS], "0".parse().unwrap());
        let dense = Dense {
            cells,
            tests: 1,
            items: TILE_ITEMS,
            by_items: false,
        };
        let found = dense.survivors(&outcomes, 0, &Progress::new());
        assert_eq!(found, None);
    }
}
