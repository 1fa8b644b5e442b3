//! The `tree` design: like `constant-weight`, but a block *sees* (depends on) only a prefix of an
//! item's *path*.
//!
//! The path is a keyed permutation of the item's number, so neighbouring items share no more of it
//! than random ones. Items that share a prefix share the tests of every block that sees no further,
//! which lets one negative test remove them all.

use std::ops::Range;

use super::blocks::Blocks;
use super::draw::{Key, scale};
use crate::base::bits;
use crate::base::bits::mix;

/// The maximum number of blocks, which keeps a matrix's levels cheap to list.
pub(crate) const MAX_BLOCKS: usize = 1 << 12;
/// The largest bend. A bend is a fraction with this denominator.
pub(crate) const FULL_BEND: u32 = 16;

/// How much of the path each block sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    /// n - 1, since n itself may be 2^64.
    pub last_item: u64,
    pub blocks: usize,
    /// The number of bits that the first block sees.
    pub head: u32,
    /// The number of final blocks that see the whole path.
    pub tail: usize,
    /// How the prefix grows between head and tail: linearly at 0, and quadratically at
    /// [`FULL_BEND`].
    pub bend: u32,
}

impl Tree {
    /// The length of a path.
    pub fn bits(self) -> u32 {
        self.last_item.max(1).ilog2() + 1
    }

    pub fn suits(self, tests: usize) -> bool {
        self.blocks <= tests.min(MAX_BLOCKS)
            && (1..=self.blocks).contains(&self.tail)
            && (1..=self.bits()).contains(&self.head)
            && self.bend <= FULL_BEND
    }

    /// The design's parameter in a `.gtm` header.
    pub fn parameter(self) -> u64 {
        let fields = [
            self.blocks as u64,
            self.head.into(),
            self.tail as u64,
            self.bend.into(),
        ];
        fields
            .iter()
            .rev()
            .fold(0, |word, field| word << 16 | field)
    }

    pub fn from_parameter(last_item: u64, parameter: u64) -> Self {
        let field = |index: u32| (parameter >> (16 * index)) as u16;
        Self {
            last_item,
            blocks: field(0).into(),
            head: field(1).into(),
            tail: field(2).into(),
            bend: field(3).into(),
        }
    }

    /// The number of bits that `block` sees.
    pub fn length(self, block: usize) -> u32 {
        let (at, ramp) = (block as u64, (self.blocks - self.tail) as u64);
        if at >= ramp {
            return self.bits();
        }
        let (bend, full) = (u64::from(self.bend), u64::from(FULL_BEND));
        let grown = u64::from(self.bits() - self.head) * at * ((full - bend) * ramp + bend * at);
        self.head + (grown / (full * ramp * ramp)) as u32
    }

    pub fn level(self, tests: usize, seed: u64, block: usize) -> Level {
        let tests = Blocks::new(tests, self.blocks).tests(block);
        Level {
            hidden: self.bits() - self.length(block),
            first: tests.start,
            size: tests.len() as u32,
            key: Key::new(seed, block, 0),
            fold: Key::new(seed, block, 1).draw(0) | 1,
        }
    }

    /// Adds the tests of each item to its column of `tests.div_ceil(64)` words.
    pub fn columns_into(self, tests: usize, seed: u64, items: &[u64], columns: &mut [u64]) {
        let paths = Paths::new(seed, self);
        let levels: Vec<_> = (0..self.blocks)
            .map(|block| self.level(tests, seed, block))
            .collect();
        for (&item, column) in items.iter().zip(columns.chunks_mut(tests.div_ceil(64))) {
            let path = paths.of(item);
            for level in &levels {
                bits::insert(column, level.first + level.place_of(path) as usize);
            }
        }
    }

    /// Writes a byte for each item from `first` on, with a bit for each of the tests in `chunk`.
    #[inline(always)]
    pub fn fill_run(
        self,
        tests: usize,
        seed: u64,
        chunk: Range<usize>,
        first: u64,
        bytes: &mut [u8],
    ) {
        let blocks = Blocks::new(tests, self.blocks);
        let blocks = blocks.containing(chunk.start)..=blocks.containing(chunk.end - 1);
        let levels: Vec<_> = blocks.map(|block| self.level(tests, seed, block)).collect();
        let (paths, mut run) = (Paths::new(seed, self), [0; 512]);
        bytes.fill(0);
        for (index, bytes) in bytes.chunks_mut(run.len()).enumerate() {
            let start = first + (index * run.len()) as u64;
            let run = &mut run[..bytes.len()];
            for (at, path) in run.iter_mut().enumerate() {
                *path = paths.forward(start + at as u64);
            }
            for path in run.iter_mut().filter(|path| **path > self.last_item) {
                *path = paths.of(*path);
            }
            for level in &levels {
                let shift = (level.first as u32).wrapping_sub(chunk.start as u32);
                for (byte, &path) in bytes.iter_mut().zip(&*run) {
                    // A test outside the chunk lands on bit 8, which the cast drops.
                    *byte |= (1_u32 << level.place_of(path).wrapping_add(shift).min(8)) as u8;
                }
            }
        }
    }
}

/// One block's hash.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    /// The bits at the end of a path that the block does not see.
    pub hidden: u32,
    /// The block's first test, and how many it has.
    pub first: usize,
    pub size: u32,
    key: Key,
    fold: u32,
}

impl Level {
    /// The index, within the block, of the test for the prefix with these high and low 32 bits.
    #[inline(always)]
    pub fn place(&self, high: u32, low: u32) -> u32 {
        scale(
            self.key
                .draw(high.wrapping_mul(self.fold).wrapping_add(low)),
            self.size,
        )
    }

    #[inline(always)]
    fn place_of(&self, path: u64) -> u32 {
        let prefix = path >> self.hidden;
        self.place((prefix >> 32) as u32, prefix as u32)
    }
}

/// The permutation from items to paths. Its rounds permute all numbers of a path's length; a result
/// beyond the last item is permuted again (cycle walking).
pub(crate) struct Paths {
    keys: [u64; 4],
    mask: u64,
    shift: u32,
    last_item: u64,
}

const MULTIPLIER: u64 = 0xbf58_476d_1ce4_e5b9;
const INVERSE: u64 = 0x96de_1b17_3f11_9089;
const _: () = assert!(MULTIPLIER.wrapping_mul(INVERSE) == 1);

impl Paths {
    pub fn new(seed: u64, tree: Tree) -> Self {
        Self {
            keys: [0, 1, 2, 3].map(|round| mix(mix(seed) ^ !round)),
            mask: u64::MAX >> (64 - tree.bits()),
            // At half the length or more, the shift and XOR is its own inverse.
            shift: tree.bits().div_ceil(2),
            last_item: tree.last_item,
        }
    }

    #[inline(always)]
    fn forward(&self, mut x: u64) -> u64 {
        for key in self.keys {
            x = x.wrapping_add(key).wrapping_mul(MULTIPLIER) & self.mask;
            x ^= x >> self.shift;
        }
        x
    }

    fn backward(&self, mut x: u64) -> u64 {
        for key in self.keys.into_iter().rev() {
            x = (x ^ x >> self.shift)
                .wrapping_mul(INVERSE)
                .wrapping_sub(key)
                & self.mask;
        }
        x
    }

    #[inline(always)]
    fn within(&self, mut x: u64, step: impl Fn(u64) -> u64) -> u64 {
        loop {
            x = step(x);
            if x <= self.last_item {
                return x;
            }
        }
    }

    /// The path of `item`.
    #[inline(always)]
    pub fn of(&self, item: u64) -> u64 {
        self.within(item, |x| self.forward(x))
    }

    /// The item that has this path, if there is one.
    pub fn item(&self, path: u64) -> Option<u64> {
        (path <= self.last_item).then(|| self.within(path, |x| self.backward(x)))
    }
}
