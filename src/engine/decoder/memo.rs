//! Remembering verdicts by their outcomes. In a table of a million rows, many rows are alike.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crate::base::bits::mix;
use crate::model::verdict::Verdict;

const MAX_SLOTS: usize = 1 << 17;
const MAX_BYTES: usize = 48 << 20;
/// How many neighbouring slots an entry may be in.
const PROBES: usize = 4;
/// The words of the filter: 32 KiB, which stay in the cache whereas the slots do not.
const FILTER_WORDS: usize = 1 << 12;

/// A hash table that all threads share. Nothing is ever removed, so reading takes no lock.
pub(super) struct Memo {
    slots: Vec<Slot>,
    /// Each entry sets two bits of one word, so that most searches in vain end here.
    filter: Vec<AtomicU64>,
    bytes: AtomicUsize,
}

/// An entry's hash, and the entry.
type Slot = OnceLock<(u64, Box<Entry>)>;

struct Entry {
    /// The positive tests, and then the negative ones.
    outcomes: Box<[u64]>,
    verdict: Verdict,
}

/// A sample's positive and negative tests.
type Key<'a> = (&'a [u64], &'a [u64]);

impl Memo {
    /// For a table, or the first part of one, that has so many rows.
    pub fn new(rows: usize) -> Self {
        let slots = (8 * rows).next_power_of_two().min(MAX_SLOTS) + PROBES;
        Self {
            slots: (0..slots).map(|_| OnceLock::new()).collect(),
            filter: (0..FILTER_WORDS).map(|_| AtomicU64::new(0)).collect(),
            bytes: AtomicUsize::new(0),
        }
    }

    #[inline]
    fn place(&self, (positive, negative): Key<'_>) -> (u64, &[Slot]) {
        let words = positive.iter().zip(negative);
        let hash = words.fold(0, |hash, (positive, negative)| {
            mix(hash ^ positive ^ negative.wrapping_mul(0x9e37_79b9_7f4a_7c15))
        });
        (
            hash,
            &self.slots[hash as usize & (self.slots.len() - PROBES - 1)..][..PROBES],
        )
    }

    /// A hash's word of the filter, and its bits there.
    #[inline]
    fn marks(&self, hash: u64) -> (&AtomicU64, u64) {
        let word = &self.filter[(hash >> 32) as usize % FILTER_WORDS];
        (word, 1 << (hash >> 58) | 1 << (hash >> 52 & 63))
    }

    #[inline]
    pub fn get(&self, key: Key<'_>) -> Option<&Verdict> {
        let (hash, slots) = self.place(key);
        let (word, bits) = self.marks(hash);
        if word.load(Relaxed) & bits != bits {
            return None;
        }
        let mut entries = slots.iter().map_while(OnceLock::get);
        let (_, entry) = entries.find(|(own, entry)| {
            *own == hash && entry.outcomes.iter().eq(key.0.iter().chain(key.1))
        })?;
        Some(&entry.verdict)
    }

    /// Keeps a copy of the verdict, if there is room. Its times become 0.
    pub fn insert(&self, key: Key<'_>, verdict: &Verdict) {
        let (hash, slots) = self.place(key);
        let Some(slot) = slots.iter().find(|slot| slot.get().is_none()) else {
            return;
        };
        let listed = verdict.possible.len()
            + verdict.retest.len()
            + verdict.defectives.as_ref().map_or(0, Vec::len);
        let listed = listed
            + verdict
                .solutions
                .iter()
                .map(|set| set.len() + 6)
                .sum::<usize>();
        let bytes = size_of::<Entry>() + 128 + 8 * (listed + 2 * key.0.len());
        if self.bytes.load(Relaxed) + bytes <= MAX_BYTES {
            self.bytes.fetch_add(bytes, Relaxed);
            let verdict = Verdict {
                eliminate_time: Duration::ZERO,
                search_time: Duration::ZERO,
                ..verdict.clone()
            };
            let outcomes = [key.0, key.1].concat().into();
            let _ = slot.set((hash, Box::new(Entry { outcomes, verdict })));
            let (word, bits) = self.marks(hash);
            word.fetch_or(bits, Relaxed);
        }
    }
}
