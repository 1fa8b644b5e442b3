//! `balanced`: equal weights, equal test sizes, and small overlaps.
//!
//! ```text
//! deal the tests to the items from a deck, shuffled anew whenever it runs out
//! so many times:
//!     draw two entries; let their items trade those tests,
//!     unless that raises the sum of 8^overlap over all pairs of items
//! ```
//!
//! A trade changes only the overlaps with the items of its two tests. So each test keeps a copy of
//! its items' columns side by side, and a try is two runs of vector population counts.
//!
//! Every constant here is frozen: the same shape must give the same matrix in every release.

use super::draw::Draws;
use crate::base::bits;
use crate::base::bits::mix;
use crate::base::cpu::Kernel;
use crate::base::error::Result;

/// Items that one step of the inner loop handles.
const LANES: usize = 8;
/// The steps of the inner loop in one search, and those that a try costs besides.
const STEPS: usize = 1 << 24;
const STEPS_PER_TRY: usize = 8;
/// More tries than this for each entry gain next to nothing.
const TRIES_PER_ENTRY: usize = 400;
/// The overlaps that the sum tells apart, down from the largest possible one.
const LEVELS: u64 = 14;
/// The words of copies that a search holds at most. A larger matrix stays as it was dealt.
const MAX_COPIES: usize = 1 << 23;

/// Gives `emit` the tests of each item in turn. The seed only puts the columns in another order,
/// so whatever was measured or proven of one seed's matrix holds for every seed's.
pub(super) fn columns(
    (items, tests, weight): (usize, usize, usize),
    seed: u64,
    kernel: Kernel,
    emit: &mut dyn FnMut(&[usize]) -> Result<()>,
) -> Result<()> {
    let mut draws = Draws(0);
    let mut entries = deal(items, tests, weight, &mut draws);
    let seats = entries.len().div_ceil(tests).next_multiple_of(LANES);
    let can_overlap = weight > 1 && entries.len() > tests;
    if can_overlap && seats * tests * tests.div_ceil(64) <= MAX_COPIES {
        let mut search = Search::new(&entries, tests, weight, seats);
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

/// The test of each entry, item by item.
fn deal(items: usize, tests: usize, weight: usize, draws: &mut Draws) -> Vec<usize> {
    let mut entries = Vec::with_capacity(items * weight + tests);
    while entries.len() < items * weight {
        let mut deck: Vec<_> = (0..tests).collect();
        draws.shuffle(&mut deck);
        // The item that straddles two decks must not get a test twice.
        let held = &entries[entries.len() / weight * weight..];
        deck.sort_by_key(|test| held.contains(test));
        entries.extend(deck);
    }
    entries.truncate(items * weight);
    entries
}

struct Search {
    weight: usize,
    words: usize,
    /// The places for items in a test: a multiple of [`LANES`].
    seats: usize,
    /// Of each entry, its test and its seat there.
    entries: Vec<(u32, u32)>,
    columns: Vec<u64>,
    /// By test, word and seat: the column of the item that sits there, or 0.
    copies: Vec<u64>,
}

impl Search {
    fn new(dealt: &[usize], tests: usize, weight: usize, seats: usize) -> Self {
        let (items, words) = (dealt.len() / weight, tests.div_ceil(64));
        let mut search = Self {
            weight,
            words,
            seats,
            entries: Vec::with_capacity(dealt.len()),
            columns: vec![0; items * words],
            copies: vec![0; tests * words * seats],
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
        for &(test, seat) in &self.entries[item * self.weight..][..self.weight] {
            self.copies[(test as usize * self.words + word) * self.seats + seat as usize] = bits;
        }
    }

    /// `words` is `self.words`, as a constant where the caller knows it.
    #[inline(always)]
    fn run(&mut self, words: usize, draws: &mut Draws) {
        let (entries, weight) = (self.entries.len(), self.weight as u32);
        let steps = STEPS_PER_TRY + 2 * words * self.seats / LANES;
        let mut stubs = vec![(0, [0; 2]); words];
        for _ in 0..(STEPS / steps).min(TRIES_PER_ENTRY * entries) {
            let pair = [draws.below(entries), draws.below(entries)];
            let [a, b] = pair.map(|entry| (entry as u32 / weight) as usize);
            let [t, u] = pair.map(|entry| self.entries[entry].0 as usize);
            let (column_a, column_b) = (self.column(a, words), self.column(b, words));
            if bits::contains(column_a, u) || bits::contains(column_b, t) {
                continue;
            }
            // What each item keeps. Leaving t for u is good for `a` if u's items are less like that.
            let mut used = 0;
            for word in 0..words {
                let bit = |test: usize| u64::from(test / 64 == word) << (test % 64);
                let stub = [column_a[word] ^ bit(t), column_b[word] ^ bit(u)];
                stubs[used] = (word, stub);
                used += usize::from(words == 1 || stub != [0; 2]);
            }
            let stubs = &stubs[..used];
            // The two items themselves sit in those tests, and their overlap does not change.
            let shared = stubs
                .iter()
                .map(|(_, [a, b])| u64::from((a & b).count_ones()));
            let own = self.cost(u64::from(weight) - 1) - self.cost(shared.sum());
            if self.leaning(u, stubs, words) - self.leaning(t, stubs, words) + 2 * own <= 0 {
                self.trade(pair, [a, b], [t, u]);
            }
        }
    }

    #[inline(always)]
    fn cost(&self, overlap: u64) -> i64 {
        let floor = (self.weight as u64).saturating_sub(LEVELS);
        1 << (3 * overlap.saturating_sub(floor))
    }

    /// How much more like the first stub than the second the items of `test` are. The stubs come
    /// as their words that are not empty, each with its place.
    #[inline(always)]
    fn leaning(&self, test: usize, stubs: &[(usize, [u64; 2])], words: usize) -> i64 {
        let size = words * self.seats;
        let copies = &self.copies[test * size..][..size];
        let common = |a: u64, b: u64| u64::from((a & b).count_ones());
        if let (1, &[(_, [a, b])]) = (words, stubs) {
            let lean = |&copy: &u64| self.cost(common(copy, a)) - self.cost(common(copy, b));
            return copies.iter().map(lean).sum();
        }
        let (copies, groups) = (copies.as_chunks::<LANES>().0, self.seats / LANES);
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
    fn trade(&mut self, pair: [usize; 2], items: [usize; 2], tests: [usize; 2]) {
        self.entries.swap(pair[0], pair[1]);
        for (entry, item) in pair.into_iter().zip(items) {
            for test in tests {
                self.columns[item * self.words + test / 64] ^= 1 << (test % 64);
                self.copy(item, test / 64);
            }
            let (test, seat) = self.entries[entry];
            for word in 0..self.words {
                self.copies[(test as usize * self.words + word) * self.seats + seat as usize] =
                    self.columns[item * self.words + word];
            }
        }
    }
}
