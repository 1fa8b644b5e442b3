//! The atomic survivor mask of a tile.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::tiles::{Sink, whole_lines};
use crate::base::bits::ones_in;

/// A bit for each item of a tile, a word for each line. A mask covers one tile rather than all n
/// items, so it stays in the cache, and memory does not grow with n.
#[derive(Default)]
pub(super) struct SurvivorMask {
    /// The item of bit 0.
    first: u64,
    words: Vec<AtomicU64>,
}

impl SurvivorMask {
    /// Makes all of `items` alive, and nothing else.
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

    /// The lines that it covers, as items.
    pub fn span(&self) -> Range<u64> {
        self.first..self.first + 64 * self.words.len() as u64
    }

    /// The living items of each line.
    pub fn words(&self) -> &[AtomicU64] {
        &self.words
    }

    /// Clears the items that `other` has lost, by one atomic operation a word. For a tile whose
    /// chunks are split between threads; the join after their work orders these writes.
    pub fn intersect(&self, other: &Self) {
        for (word, theirs) in self.words.iter().zip(&other.words) {
            word.fetch_and(theirs.load(Relaxed), Relaxed);
        }
    }

    /// Hands over the survivors of `lines`, which must ascend.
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
