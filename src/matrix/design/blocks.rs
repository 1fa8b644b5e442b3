//! The blocks of `constant-weight` and `tree`.

use std::ops::Range;

/// A partition of the tests into consecutive blocks of nearly equal size, the larger ones first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub count: usize,
    /// The size of a small block.
    pub size: usize,
    /// How many blocks have one test more.
    pub larger: usize,
}

impl Blocks {
    pub fn new(tests: usize, count: usize) -> Self {
        Self {
            count,
            size: tests / count,
            larger: tests % count,
        }
    }

    /// The first test of `block`; for `count`, the number of tests.
    pub fn start(self, block: usize) -> usize {
        block * self.size + block.min(self.larger)
    }

    pub fn tests(self, block: usize) -> Range<usize> {
        self.start(block)..self.start(block + 1)
    }

    /// The block that contains `test`.
    pub fn containing(self, test: usize) -> usize {
        if test < self.start(self.larger) {
            test / (self.size + 1)
        } else {
            (test - self.larger) / self.size
        }
    }

    /// The first test of each block, followed by the number of tests.
    pub fn starts(self) -> Vec<usize> {
        (0..=self.count).map(|block| self.start(block)).collect()
    }
}
