//! The candidates and open tests of a subtree as a bit matrix, stored by columns and by rows.
//!
//! Every bound costs time proportional to the size of its matrix, including rows and columns that
//! are no longer in use. So a node that has dropped most of them copies the rest to a new
//! submatrix, which its subtree shares.

use super::blocks::{find_blocks, reorder};
use super::clock::{Clock, Stopped};
use super::lines::Lines;
use super::sample::Sample;
use super::sets::{fill, ranks};
use crate::base::bits;
use crate::base::cpu::Kernel;

/// A part of the matrix, with its candidates and tests renumbered from 0.
pub(super) struct Submatrix {
    /// For each candidate, its tests.
    pub columns: Lines,
    /// For each test, its candidates.
    pub rows: Lines,
    /// For each candidate, its class of equal survivors, ascending.
    pub classes: Vec<u32>,
    pub tests: usize,
    /// Where each block of tests starts, followed by `tests`; empty if there are no blocks.
    pub blocks: Vec<usize>,
    /// For each block in turn, the set of candidates that are in none of its tests.
    absent: Vec<u64>,
    /// The number of ones in the matrix.
    pub entries: usize,
}

impl Submatrix {
    /// Creates the submatrix with one candidate, and one class, for each of `survivors`.
    pub fn new(
        sample: &Sample<'_>,
        survivors: &[u32],
        open: &[u64],
        kernel: Kernel,
        clock: &mut Clock<'_>,
    ) -> Result<Self, Stopped> {
        let classes = (0..survivors.len() as u32).collect();
        let word = |candidate: usize, at: usize| sample.column(survivors[candidate])[at];
        let submatrix = Self::cut(classes, open, sample.blocks(), word, kernel, clock)?;
        match sample.blocks() {
            [] => submatrix.with_found_blocks(kernel, clock),
            _ => Ok(submatrix),
        }
    }

    /// The same submatrix with its tests sorted into blocks, if it has any.
    fn with_found_blocks(self, kernel: Kernel, clock: &mut Clock<'_>) -> Result<Self, Stopped> {
        let candidates = self.classes.len();
        clock.tick(2 * self.size())?;
        let Some(blocks) = kernel.vectorize(
            #[inline(always)]
            || find_blocks(&self.columns, &self.rows, candidates, self.tests),
        ) else {
            return Ok(self);
        };
        let (mut starts, mut open) = (vec![0], Vec::new());
        for block in &blocks {
            starts.push(starts[starts.len() - 1] + block.len());
        }
        fill(&mut open, self.tests);
        let columns = reorder(&self.columns, candidates, &blocks);
        let word = |candidate: usize, at: usize| columns[candidate * open.len() + at];
        Self::cut(self.classes, &open, &starts, word, kernel, clock)
    }

    /// The submatrix of some of this one's candidates and tests.
    pub fn part(&self, kept: &[u32], open: &[u64], clock: &mut Clock<'_>) -> Result<Self, Stopped> {
        let classes = kept
            .iter()
            .map(|&candidate| self.classes[candidate as usize])
            .collect();
        let word = |candidate: usize, at| self.columns.word(kept[candidate] as usize, at);
        Self::cut(classes, open, &self.blocks, word, self.rows.kernel(), clock)
    }

    /// Restricts a matrix to the tests in `open`. `word(candidate, at)` reads its columns, and
    /// `blocks` uses its test numbers.
    fn cut(
        classes: Vec<u32>,
        open: &[u64],
        blocks: &[usize],
        word: impl Fn(usize, usize) -> u64,
        kernel: Kernel,
        clock: &mut Clock<'_>,
    ) -> Result<Self, Stopped> {
        let (candidates, tests) = (classes.len(), bits::count(open));
        let (columns, rows) = Lines::both_ways(candidates, open, word, kernel, clock)?;
        let mut blocks: Vec<usize> = ranks(open, blocks).collect();
        blocks.dedup();
        let entries = kernel.vectorize(
            #[inline(always)]
            || rows.entries(),
        );
        let words = candidates.div_ceil(64);
        let mut absent = vec![0; words * blocks.len().saturating_sub(1)];
        for at in 0..words {
            for (block, ends) in blocks.windows(2).enumerate() {
                let present = (ends[0]..ends[1]).fold(0, |any, test| any | rows.word(test, at));
                absent[block * words + at] = !present;
            }
        }
        Ok(Self {
            absent,
            entries,
            columns,
            rows,
            classes,
            tests,
            blocks,
        })
    }

    /// The candidates that are in no test of a block.
    #[inline(always)]
    pub fn absent_from(&self, block: usize) -> &[u64] {
        let words = self.classes.len().div_ceil(64);
        &self.absent[block * words..][..words]
    }

    /// The words in one copy of the matrix.
    pub fn size(&self) -> usize {
        self.rows.size()
    }
}
