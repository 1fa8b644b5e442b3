//! The atomic survivor mask of a tile.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::tiles::{Sink, whole_lines};
use crate::base::bits::ones_in;

/// One bit per item of a tile, and so one word per line of 64 items. A mask covers one tile rather
/// than all n items, so it stays in the cache, and memory does not grow with n.
#[derive(Default)]
pub(super) struct SurvivorMask {
    /// The item of bit 0.
    first: u64,
    words: Vec<AtomicU64>,
}

impl SurvivorMask {
    /// Marks exactly `items` as alive.
    pub fn reset(&mut self, items: &Range<u64>) {
        let lines = whole_lines(items);
        self.first = lines.start;
        self.words.clear();
        self.words
            .resize_with(((lines.end - lines.start) / 64) as usize, || {
                AtomicU64::new(u64::MAX)
            });
        if let Some(word) = self.words.first_mut() {
            *word.get_mut() &= u64::MAX << (items.start - lines.start);
        }
        if let Some(word) = self.words.last_mut() {
            *word.get_mut() &= u64::MAX >> (lines.end - items.end);
        }
    }

    /// How many lines it covers.
    pub fn lines(&self) -> usize {
        self.words.len()
    }

    /// The range of items in the lines that it covers.
    pub fn span(&self) -> Range<u64> {
        self.first..self.first + 64 * self.words.len() as u64
    }

    /// One word per line, with a bit set for each item that is alive.
    pub fn words(&self) -> &[AtomicU64] {
        &self.words
    }

    /// Clears the items that are cleared in `other`, with one atomic operation per word. This is
    /// for a tile whose chunks are split between threads. Joining those threads orders these
    /// writes.
    pub fn intersect(&self, other: &Self) {
        for (word, theirs) in self.words.iter().zip(&other.words) {
            word.fetch_and(theirs.load(Relaxed), Relaxed);
        }
    }

    /// Adds the survivors of `lines`, which must be in ascending order, to `sink`.
    pub fn report(&self, lines: impl Iterator<Item = usize>, sink: &mut Sink) {
        for line in lines {
            let (word, first) = (
                self.words[line].load(Relaxed),
                self.first + line as u64 * 64,
            );
            sink.add(
                word.count_ones() as usize,
                ones_in(word).map(|bit| first + bit as u64),
            );
        }
    }
}
