//! `balanced`: equal weights, equal test sizes, and small overlaps.
//!
//! ```text
//! deal the tests to the items from a deck, which is reshuffled whenever it runs out
//! repeat a fixed number of times:
//!     pick two random entries, and swap their tests between their two items,
//!     unless that raises the sum of 8^overlap over all pairs of items
//! ```
//!
//! A swap changes only the overlaps with the items of its two tests. So each test stores a copy of
//! its items' columns contiguously, and trying a swap takes two runs of vector population counts.
//!
//! Every constant here is frozen: the same shape must give the same matrix in every release.

use super::draw::Draws;
use crate::base::bits;
use crate::base::bits::mix;
use crate::base::cpu::Kernel;
use crate::base::error::Result;

/// The number of items that one step of the inner loop handles.
const LANES: usize = 8;
/// The budget of one search in steps of the inner loop, and the overhead of one try in such steps.
const STEPS_PER_SEARCH: usize = 1 << 24;
const STEPS_PER_TRY: usize = 8;
/// More tries than this per entry improve almost nothing.
const MAX_TRIES_PER_ENTRY: usize = 400;
/// How many of the largest possible overlaps have different costs. All smaller ones cost the same.
const OVERLAP_LEVELS: u64 = 14;
/// The limit on the size of the column copies. A larger matrix is left as it was dealt.
const MAX_COPY_WORDS: usize = 1 << 23;

/// Calls `emit` with the tests of each item in turn. The seed only permutes the columns, so
/// whatever was measured or proven for one seed's matrix is true for every seed.
pub(super) fn columns(
    (items, tests, weight): (usize, usize, usize),
    seed: u64,
    kernel: Kernel,
    emit: &mut dyn FnMut(&[usize]) -> Result<()>,
) -> Result<()> {
    let mut draws = Draws(0);
    let mut entries = deal(items, tests, weight, &mut draws);
    let slots = entries.len().div_ceil(tests).next_multiple_of(LANES);
    let can_overlap = weight > 1 && entries.len() > tests;
    if can_overlap && slots * tests * tests.div_ceil(64) <= MAX_COPY_WORDS {
        let mut search = Balancer::new(&entries, tests, weight, slots);
        kernel.vectorize(
            #[inline(always)]
            || match search.words {
                1 => search.run(1, &mut draws),
                words => search.run(words, &mut draws),
            },
        );
        entries = search
            .entries
            .iter()
            .map(|&(test, _)| test as usize)
            .collect();
    }
    let mut order: Vec<_> = (0..items).collect();
    Draws(mix(seed)).shuffle(&mut order);
    (order.into_iter()).try_for_each(|item| emit(&entries[item * weight..][..weight]))
}

/// Returns the test of each entry, item by item, dealt from shuffled decks of all tests.
fn deal(items: usize, tests: usize, weight: usize, draws: &mut Draws) -> Vec<usize> {
    let mut entries = Vec::with_capacity(items * weight + tests);
    while entries.len() < items * weight {
        let mut deck: Vec<_> = (0..tests).collect();
        draws.shuffle(&mut deck);
        // An item that gets tests from two decks must not get the same test twice.
        let held = &entries[entries.len() / weight * weight..];
        deck.sort_by_key(|test| held.contains(test));
        entries.extend(deck);
    }
    entries.truncate(items * weight);
    entries
}

struct Balancer {
    weight: usize,
    words: usize,
    /// The number of slots for items in each test: a multiple of [`LANES`].
    slots: usize,
    /// For each entry, its test and its slot in that test.
    entries: Vec<(u32, u32)>,
    columns: Vec<u64>,
    /// Indexed by test, word and slot: the column of the item in that slot, or 0.
    copies: Vec<u64>,
}

impl Balancer {
    fn new(dealt: &[usize], tests: usize, weight: usize, slots: usize) -> Self {
        let (items, words) = (dealt.len() / weight, tests.div_ceil(64));
        let mut search = Self {
            weight,
            words,
            slots,
            entries: Vec::with_capacity(dealt.len()),
            columns: vec![0; items * words],
            copies: vec![0; tests * words * slots],
        };
        for (entry, &test) in dealt.iter().enumerate() {
            search.entries.push((test as u32, (entry / tests) as u32));
            bits::insert(&mut search.columns[entry / weight * words..], test);
        }
        for item in 0..items {
            (0..words).for_each(|word| search.copy(item, word));
        }
        search
    }

    #[inline(always)]
    fn column(&self, item: usize, words: usize) -> &[u64] {
        &self.columns[item * words..][..words]
    }

    /// Brings the copies of one word of a column up to date.
    #[inline(always)]
    fn copy(&mut self, item: usize, word: usize) {
        let bits = self.columns[item * self.words + word];
        for &(test, slot) in &self.entries[item * self.weight..][..self.weight] {
            self.copies[(test as usize * self.words + word) * self.slots + slot as usize] = bits;
        }
    }

    /// `words` is `self.words`, as a constant where the caller knows it.
    #[inline(always)]
    fn run(&mut self, words: usize, draws: &mut Draws) {
        let (entries, weight) = (self.entries.len(), self.weight as u32);
        let steps = STEPS_PER_TRY + 2 * words * self.slots / LANES;
        let mut stubs = vec![(0, [0; 2]); words];
        for _ in 0..(STEPS_PER_SEARCH / steps).min(MAX_TRIES_PER_ENTRY * entries) {
            let pair = [draws.below(entries), draws.below(entries)];
            let [a, b] = pair.map(|entry| (entry as u32 / weight) as usize);
            let [t, u] = pair.map(|entry| self.entries[entry].0 as usize);
            let (column_a, column_b) = (self.column(a, words), self.column(b, words));
            if bits::contains(column_a, u) || bits::contains(column_b, t) {
                continue;
            }
            // A *stub* is an item's column without the test that it gives up. Moving `a` from t to
            // u lowers the cost if the items of u overlap its stub less than the items of t do.
            let mut used = 0;
            for word in 0..words {
                let bit = |test: usize| u64::from(test / 64 == word) << (test % 64);
                let stub = [column_a[word] ^ bit(t), column_b[word] ^ bit(u)];
                stubs[used] = (word, stub);
                used += usize::from(words == 1 || stub != [0; 2]);
            }
            let stubs = &stubs[..used];
            // The two items are themselves in those tests, but their overlap does not change.
            let shared = stubs
                .iter()
                .map(|(_, [a, b])| u64::from((a & b).count_ones()));
            let own = self.cost(u64::from(weight) - 1) - self.cost(shared.sum());
            if self.cost_difference(u, stubs, words) - self.cost_difference(t, stubs, words)
                + 2 * own
                <= 0
            {
                self.swap_tests(pair, [a, b], [t, u]);
            }
        }
    }

    #[inline(always)]
    fn cost(&self, overlap: u64) -> i64 {
        let floor = (self.weight as u64).saturating_sub(OVERLAP_LEVELS);
        1 << (3 * overlap.saturating_sub(floor))
    }

    /// Sums, over the items of `test`, the cost of the overlap with the first stub minus that with
    /// the second. `stubs` lists only the non-zero words, each with its index.
    #[inline(always)]
    fn cost_difference(&self, test: usize, stubs: &[(usize, [u64; 2])], words: usize) -> i64 {
        let size = words * self.slots;
        let copies = &self.copies[test * size..][..size];
        let common = |a: u64, b: u64| u64::from((a & b).count_ones());
        if let (1, &[(_, [a, b])]) = (words, stubs) {
            let difference = |&copy: &u64| self.cost(common(copy, a)) - self.cost(common(copy, b));
            return copies.iter().map(difference).sum();
        }
        let (copies, groups) = (copies.as_chunks::<LANES>().0, self.slots / LANES);
        let mut sums = [0; LANES];
        for group in 0..groups {
            let (mut with_a, mut with_b) = ([0; LANES], [0; LANES]);
            for &(word, [a, b]) in stubs {
                let copy = &copies[word * groups + group];
                for lane in 0..LANES {
                    with_a[lane] += common(copy[lane], a);
                    with_b[lane] += common(copy[lane], b);
                }
            }
            for lane in 0..LANES {
                sums[lane] += self.cost(with_a[lane]) - self.cost(with_b[lane]);
            }
        }
        sums.iter().sum()
    }

    #[inline(always)]
    fn swap_tests(&mut self, pair: [usize; 2], items: [usize; 2], tests: [usize; 2]) {
        self.entries.swap(pair[0], pair[1]);
        for (entry, item) in pair.into_iter().zip(items) {
            for test in tests {
                self.columns[item * self.words + test / 64] ^= 1 << (test % 64);
                self.copy(item, test / 64);
            }
            let (test, slot) = self.entries[entry];
            for word in 0..self.words {
                self.copies[(test as usize * self.words + word) * self.slots + slot as usize] =
                    self.columns[item * self.words + word];
            }
        }
    }
}
