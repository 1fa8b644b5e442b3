//! For a batch: sets of samples, and the loop that gathers them test by test for each item.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::strip::{STRIP, Words};
use crate::engine::kernel::Simd;

/// A set of up to 512 samples for each of its cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Samples<const LINES: usize>(pub [[u64; 8]; LINES]);

impl<const LINES: usize> Samples<LINES> {
    pub const NONE: Self = Self([[0; 8]; LINES]);
}

/// The samples in which each of 64 tests is negative, and lastly none, where an empty word leads.
pub(super) type NegativeSets<const LINES: usize> = [Samples<LINES>; 65];

/// One thread's state for 64 tests.
pub(super) struct Stage<'a, const LINES: usize> {
    /// The tests that each item of the strip is in.
    pub words: Words,
    pub negative: &'a NegativeSets<LINES>,
    /// How many tests each item takes from its word; 0 until a strip has shown what is usual.
    pub share: u32,
}

impl<const LINES: usize> Stage<'_, LINES> {
    /// Chooses a share that most of the words can fill, so that few lookups are wasted.
    pub fn choose_share(&mut self, offsets: Range<usize>) {
        let mut ones: Vec<u32> = self.words[offsets]
            .iter()
            .map(|word| word.count_ones())
            .collect();
        let rank = ones.len() / 5;
        self.share = 1.max(*ones.select_nth_unstable(rank).1);
    }
}

/// What is known of one item in every sample.
#[derive(Clone, Copy)]
pub(super) struct Hits<const LINES: usize, const BITS: usize> {
    /// The samples in which it is eliminated.
    pub out: Samples<LINES>,
    /// A binary counter of its negative tests for each sample, a set for each bit. A counter that
    /// overflows puts the item out.
    counters: [Samples<LINES>; BITS],
}

impl<const LINES: usize, const BITS: usize> Hits<LINES, BITS> {
    /// An item that is out in these samples, and survives `errors` negative tests in the others.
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

    /// Takes the entries at `places` through their share of each of `stages`, and appends those
    /// still alive to the first `count`. With `start` they are new: the items at these offsets.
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
            // Each `% STRIP` changes nothing, but spares a bounds check.
            let offset = start.map_or(usize::from(self.offsets[at % STRIP]), |_| at) % STRIP;
            let mut sums = Sums::load(simd, start.unwrap_or(&tallies[at % STRIP]));
            for stage in stages {
                // A fixed number of turns, since a branch on the word would be a coin toss.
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
            // Always write, and advance only on a keeper, for the same reason.
            self.offsets[kept % STRIP] = offset as u16;
            kept += usize::from(sums.store(&mut tallies[kept % STRIP]));
        }
        self.count = kept;
    }

    /// Counts the live items anew from `start`, with every test of every stage.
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

    /// Takes the first test out of `word`, and counts it in the samples where it is negative.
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
