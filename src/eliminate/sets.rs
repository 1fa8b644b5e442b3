//! For a batch: sets of samples, and the loop that gathers them test by test for each item.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::strip::{STRIP, Words};
use crate::kernel::Simd;

/// A set of up to 512 samples for each of its cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Samples<const LINES: usize>(pub [[u64; 8]; LINES]);

impl<const LINES: usize> Samples<LINES> {
    pub const NONE: Self = Self([[0; 8]; LINES]);
}

/// One thread's state for 64 tests.
pub(super) struct Stage<'a, const LINES: usize> {
    /// The tests that each item of the strip is in, less those already taken.
    pub words: Words,
    /// The samples in which each test is negative. An empty word leads to the last, which is empty.
    /// References spare the hot loop its address arithmetic.
    pub negative: [&'a Samples<LINES>; 65],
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
        let rank = ones.len() * 3 / 10;
        self.share = 1.max(*ones.select_nth_unstable(rank).1);
    }
}

/// What is known of one item in every sample.
#[derive(Clone, Copy)]
pub(super) struct Tally<const LINES: usize, const BITS: usize> {
    /// The samples in which it is eliminated.
    pub out: Samples<LINES>,
    /// A binary counter of its negative tests for each sample, a set for each bit. A counter that
    /// overflows puts the item out.
    counters: [Samples<LINES>; BITS],
}

impl<const LINES: usize, const BITS: usize> Tally<LINES, BITS> {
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
    pub tallies: Vec<Tally<LINES, BITS>>,
}

impl<const LINES: usize, const BITS: usize> Live<LINES, BITS> {
    pub fn new() -> Self {
        Self {
            count: 0,
            offsets: [0; STRIP],
            tallies: vec![Tally::new(Samples::NONE, 0); STRIP],
        }
    }

    /// Takes the entries at `places` through their share of each of `stages`, or with `ALL` through
    /// all that is left of them, and appends those still alive to the first `count`. With `start`,
    /// they are new: the items at these offsets.
    #[inline(always)]
    pub fn apply<S: Simd, const ALL: bool>(
        &mut self,
        simd: S,
        stages: &mut [Stage<'_, LINES>],
        places: Range<usize>,
        start: Option<&Tally<LINES, BITS>>,
    ) {
        let (mut kept, tallies) = (self.count, &mut self.tallies[..STRIP]);
        for at in places {
            // Each `% STRIP` changes nothing, but spares a bounds check.
            let offset = start.map_or(usize::from(self.offsets[at % STRIP]), |_| at) % STRIP;
            let before = start.unwrap_or(&tallies[at % STRIP]);
            let mut out = [S::Bits::zeroed(); LINES];
            let mut counters = [out; BITS];
            for line in 0..LINES {
                out[line] = cast(before.out.0[line]);
                for (counter, before) in counters.iter_mut().zip(&before.counters) {
                    counter[line] = cast(before.0[line]);
                }
            }
            for stage in &mut *stages {
                let mut word = stage.words[offset];
                // A fixed number of turns, since a branch on the word would be a coin toss.
                let mut turns = stage.share;
                while if ALL { word != 0 } else { turns > 0 } {
                    let negative = stage.negative[word.trailing_zeros() as usize];
                    for line in 0..LINES {
                        let mut carry = cast(negative.0[line]);
                        for counter in &mut counters {
                            (counter[line], carry) = simd.half_add(counter[line], carry);
                        }
                        out[line] = simd.or(out[line], carry);
                    }
                    (word, turns) = (word & word.wrapping_sub(1), turns.wrapping_sub(1));
                }
                stage.words[offset] = word;
            }
            // Always write, and advance only on a keeper, for the same reason.
            self.offsets[kept % STRIP] = offset as u16;
            let (after, mut everywhere) = (&mut tallies[kept % STRIP], out[0]);
            for line in 0..LINES {
                after.out.0[line] = cast(out[line]);
                for (after, counter) in after.counters.iter_mut().zip(&counters) {
                    after.0[line] = cast(counter[line]);
                }
                everywhere = simd.half_add(everywhere, out[line]).1;
            }
            kept += usize::from(!simd.is_full(everywhere));
        }
        self.count = kept;
    }
}
