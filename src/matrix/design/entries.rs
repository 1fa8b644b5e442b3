//! Computing a recipe's entries: one column at a time, or one chunk for a range of items.

use super::{Blocks, GROUP, Key, Recipe, Rule, Shuffle, scale};
use crate::base::bits;
use crate::base::cpu::{Kernel, dispatch};

impl Recipe {
    /// Adds the tests of each item to its column of `tests.div_ceil(64)` words.
    pub fn columns_into(&self, items: &[u64], columns: &mut [u64]) {
        if let Some(tree) = self.tree() {
            return tree.columns_into(self.tests, self.seed, items, columns);
        }
        for (&item, column) in items
            .iter()
            .zip(columns.chunks_mut(self.tests.div_ceil(64)))
        {
            self.column_into(item, column);
        }
    }

    /// Adds the tests of `item` to `column`. This is the reference definition of every random
    /// design.
    pub fn column_into(&self, item: u64, column: &mut [u64]) {
        let draw = |row| Key::new(self.seed, row, item / GROUP).draw((item % GROUP) as u32);
        let add = |test| bits::insert(column, test);
        match self.rule {
            Rule::Independent { threshold } => {
                (0..self.tests)
                    .filter(|&test| draw(test) < threshold)
                    .for_each(add);
            }
            Rule::Blocks { count } => {
                let blocks = Blocks::new(self.tests, count);
                let test_in = |block| {
                    let tests = blocks.tests(block);
                    tests.start + scale(draw(block), tests.len() as u32) as usize
                };
                (0..count).map(test_in).for_each(add);
            }
            Rule::Rows { size } => {
                let holds =
                    |&test: &usize| Shuffle::new(self.seed, test, self.items).place(item) < size;
                (0..self.tests).filter(holds).for_each(add);
            }
            Rule::Tree(tree) => tree.columns_into(self.tests, self.seed, &[item], column),
        }
    }

    /// Writes the bytes of `chunk` for the items from `first` on. Bytes past the last item are 0.
    pub fn fill_chunk(&self, kernel: Kernel, chunk: usize, mut first: u64, bytes: &mut [u8]) {
        let real = self.items.saturating_sub(first).min(bytes.len() as u64);
        let (mut rest, padding) = bytes.split_at_mut(real as usize);
        padding.fill(0);
        while !rest.is_empty() {
            let (group, offset) = (first / GROUP, first % GROUP);
            let run;
            (run, rest) = rest.split_at_mut(rest.len().min((GROUP - offset) as usize));
            dispatch!(kernel, _simd => self.fill_run(chunk, group, offset as u32, run));
            first += run.len() as u64;
        }
    }

    /// Like [`fill_chunk`](Self::fill_chunk) within one group, in loops that the compiler
    /// vectorises.
    #[inline(always)]
    fn fill_run(&self, chunk: usize, group: u64, offset: u32, bytes: &mut [u8]) {
        let tests = chunk * 8..self.tests.min(chunk * 8 + 8);
        match self.rule {
            Rule::Independent { threshold } => {
                let keys: [Key; 8] =
                    std::array::from_fn(|b| Key::new(self.seed, tests.start + b, group));
                let present = 0xff >> (8 - tests.len());
                for (at, byte) in bytes.iter_mut().enumerate() {
                    let mut ones = 0_u32;
                    for (bit, key) in keys.iter().enumerate() {
                        ones |= u32::from(key.draw(offset + at as u32) < threshold) << bit;
                    }
                    *byte = (ones & present) as u8;
                }
            }
            Rule::Blocks { count } => {
                let blocks = Blocks::new(self.tests, count);
                bytes.fill(0);
                for block in blocks.containing(tests.start)..=blocks.containing(tests.end - 1) {
                    let key = Key::new(self.seed, block, group);
                    let size = blocks.tests(block).len() as u32;
                    let shift = (blocks.start(block) as u32).wrapping_sub(tests.start as u32);
                    for (at, byte) in bytes.iter_mut().enumerate() {
                        // A test outside the chunk lands on bit 8, which the cast drops.
                        let bit = scale(key.draw(offset + at as u32), size).wrapping_add(shift);
                        *byte |= (1_u32 << bit.min(8)) as u8;
                    }
                }
            }
            Rule::Tree(tree) => {
                let first = group * GROUP + u64::from(offset);
                tree.fill_run(self.tests, self.seed, tests, first, bytes);
            }
            Rule::Rows { size } => {
                bytes.fill(0);
                for (bit, test) in tests.enumerate() {
                    let shuffle = Shuffle::new(self.seed, test, self.items);
                    for (index, part) in bytes.chunks_mut(64).enumerate() {
                        let (start, last) = (offset + index as u32 * 64, part.len() as u32 - 1);
                        let mut offsets = [0; 64];
                        for (at, offset) in offsets.iter_mut().enumerate() {
                            *offset = start + last.min(at as u32);
                        }
                        let members = shuffle.members(group * GROUP, &offsets, size);
                        for (byte, member) in part.iter_mut().zip(members) {
                            *byte |= (member << bit) as u8;
                        }
                    }
                }
            }
        }
    }
}
