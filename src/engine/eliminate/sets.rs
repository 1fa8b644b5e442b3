//! Sets of samples for batch elimination, and the loop that combines them over each item's tests.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::strip::{STRIP, Words};
use crate::engine::kernel::Simd;

/// A bit set of samples, with 512 samples per cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Samples<const LINES: usize>(pub [[u64; 8]; LINES]);

impl<const LINES: usize> Samples<LINES> {
    pub const NONE: Self = Self([[0; 8]; LINES]);
}

/// For each of 64 tests, the samples in which it is negative. The last set is empty: it is looked
/// up when a word has no tests left.
pub(super) type NegativeSets<const LINES: usize> = [Samples<LINES>; 65];

/// One thread's state for 64 tests.
pub(super) struct Stage<'a, const LINES: usize> {
    /// The tests that each item of the strip is in.
    pub words: Words,
    pub negative: &'a NegativeSets<LINES>,
    /// How many tests of each item's word are applied. It is 0 until it is chosen from a strip.
    pub share: u32,
}

impl<const LINES: usize> Stage<'_, LINES> {
    /// Sets `share` to a number of tests that most words have, so that few lookups are wasted.
    pub fn choose_share(&mut self, offsets: Range<usize>) {
        let mut ones: Vec<u32> = self.words[offsets]
            .iter()
            .map(|word| word.count_ones())
            .collect();
        let rank = ones.len() / 5;
        self.share = 1.max(*ones.select_nth_unstable(rank).1);
    }
}

/// The state of one item in every sample.
#[derive(Clone, Copy)]
pub(super) struct Hits<const LINES: usize, const BITS: usize> {
    /// The samples in which it is eliminated.
    pub out: Samples<LINES>,
    /// For each sample, a binary counter of the item's negative tests, stored as one set per bit.
    /// The item is eliminated when the counter overflows.
    counters: [Samples<LINES>; BITS],
}

impl<const LINES: usize, const BITS: usize> Hits<LINES, BITS> {
    /// An item that is eliminated in the samples `out`, and survives `errors` negative tests in the
    /// others.
    pub fn new(out: Samples<LINES>, errors: u8) -> Self {
        debug_assert!(usize::from(errors) < 1 << BITS);
        let bit = |bit: usize| u64::from(errors >> bit & 1).wrapping_sub(1);
        Self {
            out,
            counters: std::array::from_fn(|at| Samples([[bit(at); 8]; LINES])),
        }
    }
}

/// The items of a strip that are alive in some sample.
pub(super) struct Live<const LINES: usize, const BITS: usize> {
    pub count: usize,
    pub offsets: [u16; STRIP],
    pub tallies: Vec<Hits<LINES, BITS>>,
}

impl<const LINES: usize, const BITS: usize> Live<LINES, BITS> {
    pub fn new() -> Self {
        Self {
            count: 0,
            offsets: [0; STRIP],
            tallies: vec![Hits::new(Samples::NONE, 0); STRIP],
        }
    }

    /// Applies `share` tests of each stage to the entries at `places`, and appends those still
    /// alive after the first `count` entries. If `start` is given, `places` are the offsets of new
    /// items, which begin in that state.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &mut self,
        simd: S,
        stages: &[Stage<'_, LINES>],
        places: Range<usize>,
        start: Option<&Hits<LINES, BITS>>,
    ) {
        let (mut kept, tallies) = (self.count, &mut self.tallies[..STRIP]);
        for at in places {
            // Each `% STRIP` changes nothing, but avoids a bounds check.
            let offset = start.map_or(usize::from(self.offsets[at % STRIP]), |_| at) % STRIP;
            let mut sums = Sums::load(simd, start.unwrap_or(&tallies[at % STRIP]));
            for stage in stages {
                // The number of iterations is fixed, as a branch on the word is unpredictable.
                let (mut word, mut turns) = (stage.words[offset], stage.share);
                while turns >= 4 {
                    for _ in 0..4 {
                        sums.take(&mut word, stage.negative);
                    }
                    turns -= 4;
                }
                for _ in 0..turns {
                    sums.take(&mut word, stage.negative);
                }
            }
            // Also to avoid a branch, always write, and advance only if the item is kept.
            self.offsets[kept % STRIP] = offset as u16;
            kept += usize::from(sums.store(&mut tallies[kept % STRIP]));
        }
        self.count = kept;
    }

    /// Recounts the live items from the state `start`, with every test of every stage.
    #[inline(always)]
    pub fn settle<S: Simd>(
        &mut self,
        simd: S,
        stages: &[Stage<'_, LINES>],
        start: &Hits<LINES, BITS>,
    ) {
        for at in 0..std::mem::take(&mut self.count) {
            let (offset, mut sums) = (self.offsets[at], Sums::load(simd, start));
            for stage in stages {
                let mut word = stage.words[usize::from(offset)];
                while word != 0 {
                    sums.take(&mut word, stage.negative);
                }
            }
            self.offsets[self.count] = offset;
            self.count += usize::from(sums.store(&mut self.tallies[self.count]));
        }
    }
}

/// A [`Hits`] in registers.
struct Sums<S: Simd, const LINES: usize, const BITS: usize> {
    simd: S,
    out: [S::Bits; LINES],
    counters: [[S::Bits; LINES]; BITS],
}

impl<S: Simd, const LINES: usize, const BITS: usize> Sums<S, LINES, BITS> {
    #[inline(always)]
    fn load(simd: S, tally: &Hits<LINES, BITS>) -> Self {
        let mut out = [S::Bits::zeroed(); LINES];
        let mut counters = [out; BITS];
        for line in 0..LINES {
            out[line] = cast(tally.out.0[line]);
            for (counter, from) in counters.iter_mut().zip(&tally.counters) {
                counter[line] = cast(from.0[line]);
            }
        }
        Self {
            simd,
            out,
            counters,
        }
    }

    /// Removes the first test from `word`, and counts it in the samples where it is negative.
    #[inline(always)]
    fn take(&mut self, word: &mut u64, negative: &NegativeSets<LINES>) {
        let negative = &negative[word.trailing_zeros() as usize];
        for line in 0..LINES {
            let mut carry = cast(negative.0[line]);
            for counter in &mut self.counters {
                (counter[line], carry) = self.simd.half_add(counter[line], carry);
            }
            self.out[line] = self.simd.or(self.out[line], carry);
        }
        *word &= word.wrapping_sub(1);
    }

    /// Returns whether the item is alive in some sample.
    #[inline(always)]
    fn store(&self, tally: &mut Hits<LINES, BITS>) -> bool {
        let mut everywhere = self.out[0];
        for line in 0..LINES {
            tally.out.0[line] = cast(self.out[line]);
            for (to, counter) in tally.counters.iter_mut().zip(&self.counters) {
                to.0[line] = cast(counter[line]);
            }
            everywhere = self.simd.half_add(everywhere, self.out[line]).1;
        }
        !self.simd.is_full(everywhere)
    }
}
