//! For a batch: which samples each byte value of each chunk spares, and the loop that looks them up.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{Zeroable, cast, cast_ref};

use super::strip::{Bytes, STRIP, WIDTH};
use crate::bits;
use crate::kernel::Simd;
use crate::outcomes::Outcomes;

/// A set of samples.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Samples(pub [u64; 8]);

/// The tables of a stage's chunks. The same few values are common in every chunk; the spare entries
/// keep them from all falling into the same few sets of the cache.
pub(super) struct Tables([[Samples; 256 + 11]; WIDTH]);

/// The chunks in stages, those with most negative tests first, and their tables.
pub(super) fn stages_of(
    chunks: usize,
    samples: &[&Outcomes],
) -> (Vec<[usize; WIDTH]>, Vec<Tables>) {
    let mut negative_in = vec![[[0_u64; 8]; 8]; chunks];
    for (sample, outcomes) in samples.iter().enumerate() {
        for test in bits::ones(outcomes.negatives()) {
            bits::insert(&mut negative_in[test / 8][test % 8], sample);
        }
    }
    // Counts that differ only by chance leave the chunks in order: tests that share a block
    // eliminate more together than apart.
    let mut order: Vec<usize> = (0..chunks).collect();
    order.sort_by_cached_key(|&chunk| {
        Reverse(bits::count(negative_in[chunk].as_flattened()).checked_ilog2())
    });

    let stage = |some: &[usize]| {
        // A last stage that is short keeps tables that spare everyone.
        let mut tables = Tables([[Samples([u64::MAX; 8]); _]; WIDTH]);
        for (table, &chunk) in tables.0.iter_mut().zip(some) {
            for value in 1..256_usize {
                let rest = table[value & (value - 1)].0;
                let negative = negative_in[chunk][value.trailing_zeros() as usize];
                table[value].0 = std::array::from_fn(|word| rest[word] & !negative[word]);
            }
        }
        (std::array::from_fn(|k| some[k % some.len()]), tables)
    };
    order.chunks(WIDTH).map(stage).unzip()
}

/// The items of a strip that are alive in some sample.
pub(super) struct Live<const SETS: usize> {
    pub count: usize,
    pub offsets: [u16; STRIP],
    /// `sets[i][k]` is the samples in which at most `k` chunks hit the item at `offsets[i]`.
    pub sets: Vec<[Samples; SETS]>,
}

impl<const SETS: usize> Live<SETS> {
    pub fn new() -> Self {
        Self {
            count: 0,
            offsets: [0; STRIP],
            sets: vec![[Samples([0; 8]); SETS]; STRIP],
        }
    }

    /// Takes the entries at `places` through `stages`, and appends those still alive to the first
    /// `count`. With `start`, they are new: the items at these offsets, alive in those samples.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &mut self,
        simd: S,
        (tables, bytes): (&[Tables], &[Bytes]),
        places: Range<usize>,
        start: Option<Samples>,
    ) {
        let (mut kept, all_sets) = (self.count, &mut self.sets[..STRIP]);
        for at in places {
            // Each `% STRIP` changes nothing, but spares a bounds check.
            let offset = start.map_or(usize::from(self.offsets[at % STRIP]), |_| at) % STRIP;
            let mut sets = [S::Bits::zeroed(); SETS];
            for (set, earlier) in sets.iter_mut().zip(&all_sets[at % STRIP]) {
                *set = cast(start.as_ref().unwrap_or(earlier).0);
            }
            for (tables, bytes) in tables.iter().zip(bytes) {
                for k in 0..WIDTH {
                    let spared = cast(tables.0[k][usize::from(bytes.0[k][offset])].0);
                    for hits in (1..SETS).rev() {
                        sets[hits] = simd.and_or(sets[hits], spared, sets[hits - 1]);
                    }
                    sets[0] = simd.and_or(sets[0], spared, S::Bits::zeroed());
                }
            }
            // Always write, and advance only on a keeper: a branch here would be a coin toss.
            self.offsets[kept % STRIP] = offset as u16;
            for (later, set) in all_sets[kept % STRIP].iter_mut().zip(sets) {
                later.0 = cast(set);
            }
            kept += usize::from(simd.misses([cast_ref(&sets[SETS - 1])], [0xff]) != u64::MAX);
        }
        self.count = kept;
    }
}
