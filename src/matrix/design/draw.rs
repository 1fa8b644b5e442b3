//! The keyed hashes behind every design.
//!
//! An entry is a hash of its position, not the next number of a stream, so any column, test or tile
//! can be computed alone and in any order. The costly 64-bit mixing happens once for a whole group
//! of items; the remaining work for each item fits 32-bit vector lanes.

use crate::base::bits::mix;

/// The number of items that share a [`Key`]. An item's offset in its group is the low 16 bits of
/// its number.
pub(crate) const GROUP: u64 = 1 << 16;

/// Maps a uniform 32-bit draw to `0..range`.
#[inline(always)]
pub(crate) fn scale(draw: u32, range: u32) -> u32 {
    ((u64::from(draw) * u64::from(range)) >> 32) as u32
}

/// The SplitMix64 generator. The field is its state.
pub(crate) struct Draws(pub u64);

impl Draws {
    #[inline(always)]
    fn next(&mut self) -> u64 {
        let draw = mix(self.0);
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        draw
    }

    /// A number in `0..range`, for a range below 2^32.
    #[inline(always)]
    pub fn below(&mut self, range: usize) -> usize {
        scale((self.next() >> 32) as u32, range as u32) as usize
    }

    /// A number in `[0, 1)`.
    #[inline(always)]
    pub fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn shuffle(&mut self, deck: &mut [usize]) {
        for last in (1..deck.len()).rev() {
            deck.swap(last, self.below(last + 1));
        }
    }
}

/// Picks one of 2^64 hash functions on 32 bits.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Key(u32, u32);

impl Key {
    /// The key of one row (a test, or a block of tests) for one group of items.
    #[inline(always)]
    pub fn new(seed: u64, row: usize, group: u64) -> Self {
        let key = mix(mix(mix(seed) ^ row as u64) ^ group);
        Self(key as u32, (key >> 32) as u32)
    }

    /// A uniform draw for `x`. It ends on a multiplication, so only the high bits are well mixed:
    /// compare it or [`scale`] it.
    #[inline(always)]
    pub fn draw(self, x: u32) -> u32 {
        let x = (x ^ self.0).wrapping_mul(0xed5a_d4bb);
        let x = (x ^ x >> 16).wrapping_add(self.1).wrapping_mul(0xac4c_1b51);
        (x ^ x >> 15).wrapping_mul(0x3184_8bab)
    }
}

/// A keyed permutation of the items, one for each test of `rrsd`. The test contains the items that
/// it maps to a position below the test size, which makes that size exact.
///
/// An item is split into a high and a low part, and a Feistel network adds to each in turn a hash
/// of the other. The network permutes a range a little larger than n; a result beyond n is permuted
/// again (cycle walking).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shuffle {
    keys: [Key; 16],
    rounds: usize,
    low_bits: u32,
    /// The high part's largest value.
    top: u32,
    items: u64,
}

impl Shuffle {
    #[inline(always)]
    pub fn new(seed: u64, test: usize, items: u64) -> Self {
        let bits = u64::BITS - (items - 1).leading_zeros();
        let low_bits = (bits / 2).clamp(1, 16);
        // Small parts mix few bits per round, so a small range needs more rounds to look random.
        let rounds = if items < GROUP { 8 } else { 2 };
        let mut keys = [Key::default(); 16];
        for (index, key) in keys[..2 * rounds].iter_mut().enumerate() {
            *key = Key::new(seed, test, index as u64);
        }
        let top = ((items - 1) >> low_bits) as u32;
        Self {
            keys,
            rounds,
            low_bits,
            top,
            items,
        }
    }

    #[inline(always)]
    fn split(&self, item: u64) -> (u32, u32) {
        (
            (item >> self.low_bits) as u32,
            item as u32 & ((1 << self.low_bits) - 1),
        )
    }

    #[inline(always)]
    fn round(&self, round: usize, high: u32, low: u32) -> (u32, u32) {
        // `high + step` modulo `top + 1`, written so that neither overflows 32 bits.
        let draw = self.keys[2 * round].draw(low);
        let step = ((u64::from(draw) * u64::from(self.top) + u64::from(draw)) >> 32) as u32;
        let room = self.top - high;
        let high = if step > room {
            step - room - 1
        } else {
            high + step
        };
        (
            high,
            low ^ self.keys[2 * round + 1].draw(high) >> (32 - self.low_bits),
        )
    }

    /// The position that `item` is mapped to.
    #[inline(always)]
    pub fn place(&self, mut item: u64) -> u64 {
        loop {
            let (mut high, mut low) = self.split(item);
            for round in 0..self.rounds {
                (high, low) = self.round(round, high, low);
            }
            item = u64::from(high) << self.low_bits | u64::from(low);
            if item < self.items {
                return item;
            }
        }
    }

    /// For 64 offsets in the group that starts at `first`, 1 if the item is mapped below `size`,
    /// else 0.
    #[inline(always)]
    pub fn members(&self, first: u64, offsets: &[u32; 64], size: u64) -> [u32; 64] {
        let base = self.split(first).0;
        let (mut highs, mut lows) = ([0; 64], [0; 64]);
        for i in 0..64 {
            (highs[i], lows[i]) = self.split(u64::from(offsets[i]));
            highs[i] += base;
        }
        for round in 0..self.rounds {
            for i in 0..64 {
                (highs[i], lows[i]) = self.round(round, highs[i], lows[i]);
            }
        }
        let up_to = |i: usize, (high, low): (u32, u32)| {
            (highs[i] < high) | (highs[i] == high) & (lows[i] <= low)
        };
        let (last_member, last_item) = (self.split(size - 1), self.split(self.items - 1));
        let (mut members, mut strays) = ([0; 64], 0);
        for (i, member) in members.iter_mut().enumerate() {
            *member = u32::from(up_to(i, last_member));
            strays |= u32::from(!up_to(i, last_item));
        }
        if strays != 0 {
            for i in (0..64).filter(|&i| !up_to(i, last_item)) {
                members[i] = u32::from(self.place(first + u64::from(offsets[i])) < size);
            }
        }
        members
    }
}
