//! The covers of at most 128 tests, found by a depth-first search over bit sets.
//!
//! ```text
//! descend(alive, open, picks):
//!     for each group of tests that share no candidate:
//!         if more of them are open than there are picks: give up
//!         if exactly as many are open: keep only the candidates that are in one of them
//!     take the open test with fewest candidates
//!     for each of those: remove it from alive; descend(alive, open - its tests, picks - 1)
//! ```
//!
//! On a grid the groups are the axes, and the search almost never backtracks. Where it backtracks
//! often, it stops, because the general search has stronger bounds.

use super::word::Tests;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::findings::MAX_SOLUTIONS;
use crate::engine::search::sets::{add, intersect, remove};

/// A set of survivors.
pub(super) type Set<const N: usize> = [u64; N];

/// A search for covers. Tests are the bits of one integer, and sets of candidates take `N` words.
pub(super) struct Covers<'a, 'b, T: Tests, const N: usize> {
    /// For each candidate, its tests.
    columns: &'a [T],
    /// For each test, its candidates.
    rows: Vec<Set<N>>,
    /// The first `group_count` are sets of tests such that no candidate is in two tests of a set.
    groups: T::Array,
    group_count: usize,
    /// The candidates picked on the way to the current node.
    chosen: Set<N>,
    /// What the last call of [`list`](Self::list) found.
    pub found: Vec<Set<N>>,
    /// How many more nodes may fail before the search stops.
    dead_ends_left: usize,
    kernel: Kernel,
    clock: &'a mut Clock<'b>,
}

impl<'a, 'b, T: Tests, const N: usize> Covers<'a, 'b, T, N> {
    /// The `columns` must lie within `open`.
    pub fn new(
        columns: &'a [T],
        open: T,
        dead_ends: usize,
        kernel: Kernel,
        clock: &'a mut Clock<'b>,
    ) -> Self {
        let mut rows = vec![[0; N]; open.end()];
        // For each test, the tests that share a candidate with it.
        let mut neighbours = T::EMPTY_ARRAY;
        let neighbours = neighbours.as_mut();
        for (candidate, &column) in columns.iter().enumerate() {
            for test in column.members() {
                bits::insert(&mut rows[test], candidate);
                neighbours[test] |= column;
            }
        }
        let (mut groups, mut group_count, mut ungrouped) = (T::EMPTY_ARRAY, 0, open);
        while ungrouped != T::NONE {
            let (mut group, mut allowed) = (T::NONE, open);
            for choice in [ungrouped, open] {
                while let Some(test) = (allowed & choice).members().next() {
                    group |= T::only(test);
                    allowed = allowed & !(neighbours[test] | group);
                }
            }
            ungrouped = ungrouped & !group;
            groups.as_mut()[group_count] = group;
            group_count += usize::from(group != T::only(group.end() - 1));
        }
        Self {
            columns,
            rows,
            groups,
            group_count,
            chosen: [0; N],
            found: Vec::new(),
            dead_ends_left: dead_ends,
            kernel,
            clock,
        }
    }

    /// A lower bound on the size of a cover of `open`.
    pub fn least_size(&self, open: T) -> usize {
        let sizes = self.groups.as_ref()[..self.group_count].iter();
        let largest = sizes.map(|group| (*group & open).count()).max();
        largest.unwrap_or(usize::from(open != T::NONE))
    }

    /// Puts up to `most` covers of at most `picks` candidates in `found`. Returns whether there are
    /// any.
    pub fn list(
        &mut self,
        alive: &Set<N>,
        open: T,
        picks: usize,
        most: usize,
    ) -> Result<bool, Stopped> {
        self.found.clear();
        self.descend(alive, open, picks, most)?;
        Ok(!self.found.is_empty())
    }

    fn descend(
        &mut self,
        alive: &Set<N>,
        open: T,
        picks: usize,
        most: usize,
    ) -> Result<(), Stopped> {
        if open == T::NONE {
            self.found.push(self.chosen);
            return Ok(());
        }
        self.clock.tick(16 * N)?;
        let mut alive = *alive;
        let Some(test) = self.propagate(&mut alive, open, picks) else {
            self.dead_ends_left = self.dead_ends_left.checked_sub(1).ok_or(Stopped)?;
            return Ok(());
        };
        for at in 0..N {
            for bit in bits::ones_in(alive[at] & self.rows[test][at]) {
                let rest = open & !self.columns[at * 64 + bit];
                alive[at] ^= 1 << bit;
                self.chosen[at] ^= 1 << bit;
                self.descend(&alive, rest, picks - 1, most)?;
                self.chosen[at] ^= 1 << bit;
                if self.found.len() >= most {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Drops candidates that are in no cover, and returns the test to branch on. `None` if there is
    /// no cover. `open` must not be empty.
    #[inline]
    fn propagate(&self, alive: &mut Set<N>, open: T, picks: usize) -> Option<usize> {
        if picks <= 1 {
            let has_cover = picks == 1 && self.keep_those_in_all(alive, open);
            return has_cover.then_some(open.end() - 1);
        }
        self.kernel.vectorize(
            #[inline(always)]
            || {
                for group in &self.groups.as_ref()[..self.group_count] {
                    let needed = (*group & open).count();
                    if needed > picks {
                        return None;
                    }
                    if needed == picks {
                        let mut useful = [0; N];
                        for test in (*group & open).members() {
                            add(&mut useful, &self.rows[test]);
                        }
                        intersect(alive, &useful);
                    }
                }
                // The high bits count a test's candidates, and the low 8 bits are its number.
                let mut fewest = u32::MAX;
                for test in open.members() {
                    let mut count = 0;
                    for (row, alive) in self.rows[test].iter().zip(&*alive) {
                        count += (row & alive).count_ones();
                    }
                    fewest = fewest.min(count << 8 | test as u32);
                }
                (fewest >= 256).then_some(fewest as usize % 256)
            },
        )
    }

    /// Keeps the members of `set` that are in all of `tests`. Returns whether any are left.
    #[inline(always)]
    fn keep_those_in_all(&self, set: &mut Set<N>, tests: T) -> bool {
        tests.members().all(|test| {
            intersect(set, &self.rows[test]);
            set.iter().fold(0, |any, word| any | word) != 0
        })
    }

    /// Appends the lexicographically first covers to `first`, until it has [`MAX_SOLUTIONS`].
    /// There must be a cover of `picks` candidates, and none of fewer.
    pub fn list_first(
        &mut self,
        alive: &Set<N>,
        open: T,
        picks: usize,
        first: &mut Vec<Set<N>>,
    ) -> Result<(), Stopped> {
        if open == T::NONE {
            first.push(self.chosen);
            return Ok(());
        }
        let mut alive = *alive;
        self.propagate(&mut alive, open, picks);
        for at in 0..N {
            for bit in bits::ones_in(alive[at]) {
                let rest = open & !self.columns[at * 64 + bit];
                alive[at] ^= 1 << bit;
                if rest == open || !self.list(&alive, rest, picks - 1, 1)? {
                    continue;
                }
                self.chosen[at] ^= 1 << bit;
                self.list_first(&alive, rest, picks - 1, first)?;
                self.chosen[at] ^= 1 << bit;
                if first.len() == MAX_SOLUTIONS || !self.list(&alive, open, picks, 1)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Adds to `seen` every candidate that is in some cover of `picks` candidates. There must be no
    /// smaller cover.
    pub fn find_members(
        &mut self,
        alive: &Set<N>,
        open: T,
        picks: usize,
        seen: &mut Set<N>,
    ) -> Result<(), Stopped> {
        let mut alive = *alive;
        self.propagate(&mut alive, open, picks);
        for candidate in bits::ones(&{ alive }) {
            if bits::contains(seen, candidate) {
                continue;
            }
            let rest = open & !self.columns[candidate];
            if rest != open && self.list(&alive, rest, picks - 1, 1)? {
                let mut cover = self.found[0];
                bits::insert(&mut cover, candidate);
                self.add_substitutes(&cover, &alive, seen);
            } else {
                remove(&mut alive, candidate);
            }
        }
        Ok(())
    }

    /// Adds to `seen` the members of a smallest cover, and each candidate that can replace one: it
    /// is in all the tests that only that member explains.
    fn add_substitutes(&self, cover: &Set<N>, alive: &Set<N>, seen: &mut Set<N>) {
        let members = || bits::ones(cover).map(|member| self.columns[member]);
        let (_, twice) = count_to_two(members());
        for column in members() {
            let mut substitutes = *alive;
            self.keep_those_in_all(&mut substitutes, column & !twice);
            add(seen, &substitutes);
        }
    }
}

/// The bits that are set in at least one of `words`, and those set in at least two.
#[inline(always)]
pub(super) fn count_to_two<T: Tests>(words: impl Iterator<Item = T>) -> (T, T) {
    words.fold((T::NONE, T::NONE), |(once, twice), word| {
        (once | word, twice | once & word)
    })
}
