//! The bounds that count tests of which a single pick can explain at most one.
//!
//! Each such test needs its own pick or error. Examples are the tests of one block, and tests that
//! share no candidate. As special cases, a test with one candidate forces that candidate, and a
//! test with none is wrong.

use super::scratch::{Effect, Scratch};
use super::state::Node;
use crate::base::bits;
use crate::engine::search::conflicts::Conflicts;
use crate::engine::search::lines::lanes_where;
use crate::engine::search::sets::{ranks, subtract};

impl Node {
    /// Applies the block bound alone, and returns false if that prunes the node.
    #[inline(always)]
    pub fn passes_blocks(&mut self, scratch: &mut Scratch) -> bool {
        self.bound_blocks(scratch) != Effect::Pruned
    }

    /// A pick explains at most one test of a block, so if a block has more open tests than there
    /// are picks left, the excess must be wrong. If that uses all the errors, every pick must
    /// explain a test in each block that has at least as many open tests as picks.
    #[inline(always)]
    pub(super) fn bound_blocks(&mut self, scratch: &mut Scratch) -> Effect {
        let (mut before, mut excess) = (0, 0);
        scratch.list.clear();
        for (end, rank) in ranks(&self.open, &self.submatrix.blocks).enumerate() {
            if let Some(beyond) = (rank - before).checked_sub(self.picks) {
                excess += beyond;
                scratch.list.push(end);
            }
            before = rank;
        }
        if excess != self.errors {
            return if excess > self.errors {
                Effect::Pruned
            } else {
                Effect::Nothing
            };
        }
        for &end in &scratch.list {
            subtract(&mut self.alive, self.submatrix.absent_from(end - 1));
            let (first, last) = (
                self.submatrix.blocks[end - 1],
                self.submatrix.blocks[end] - 1,
            );
            for at in first / 64..=last / 64 {
                let from = u64::MAX << first.saturating_sub(at * 64);
                let up_to = u64::MAX >> (at * 64 + 63).saturating_sub(last);
                for bit in bits::ones_in(!self.open[at] & from & up_to) {
                    let row = self.submatrix.rows.line(at * 64 + bit);
                    (self.alive.iter_mut().zip(row)).for_each(|(alive, row)| *alive &= !row);
                }
            }
        }
        Effect::Nothing
    }

    /// Counts the candidates of each open test, for the two bounds below and for branching.
    #[inline(always)]
    pub(super) fn count_candidates(&self, scratch: &mut Scratch) {
        (self.submatrix.rows).count(&self.open, &self.alive, &mut scratch.counts);
    }

    /// Counts each test without candidates as wrong. Once no errors are left, picks each candidate
    /// that is alone in a test.
    #[inline(always)]
    pub(super) fn fix_lone_tests(
        &mut self,
        conflicts: &Conflicts,
        scratch: &mut Scratch,
    ) -> Effect {
        let mut empty = 0;
        for (open, counts) in self.open.iter_mut().zip(&scratch.counts) {
            let held = lanes_where(counts, |count| count > 0);
            empty += (*open & !held).count_ones() as usize;
            *open &= held;
        }
        if empty > self.errors {
            return Effect::Pruned;
        }
        if empty > 0 {
            self.spend(empty, conflicts);
            return Effect::Changed;
        }
        let mut effect = Effect::Nothing;
        if self.errors > 0 {
            return effect;
        }
        for (at, counts) in scratch.counts.iter().enumerate() {
            for bit in bits::ones_in(lanes_where(counts, |count| count == 1)) {
                if self.open[at] >> bit & 1 == 1 {
                    let only = self.candidates(at * 64 + bit).next();
                    if !only.is_some_and(|only| self.pick(only, conflicts)) {
                        return Effect::Pruned;
                    }
                    effect = Effect::Changed;
                }
            }
        }
        effect
    }

    /// Tests that share no candidate need a pick or an error each.
    #[inline(always)]
    pub(super) fn bound_packing(&mut self, open: usize, scratch: &mut Scratch) -> Effect {
        let (budget, counts) = (self.picks + self.errors, scratch.counts.as_flattened());
        // A packing of `budget` tests is only likely among those with few candidates.
        let few = (bits::count(&self.alive) / budget) as i32;
        if open < budget || few < 2 {
            return Effect::Nothing;
        }
        scratch.list.clear();
        for (at, counts) in scratch.counts.iter().enumerate() {
            let sparse = lanes_where(counts, |count| count > 0 && count <= few);
            scratch
                .list
                .extend(bits::ones_in(sparse).map(|bit| at * 64 + bit));
        }
        if scratch.list.len() < budget {
            return Effect::Nothing;
        }
        scratch.list.sort_unstable_by_key(|&test| counts[test]);
        scratch.set.clear();
        scratch.set.resize(self.alive.len(), 0);
        let (used, mut packed) = (&mut scratch.set, 0);
        for &test in &scratch.list {
            let row = || self.submatrix.rows.line(test);
            if row().zip(used.iter()).all(|(row, used)| row & used == 0) {
                packed += 1;
                for ((used, row), alive) in used.iter_mut().zip(row()).zip(&self.alive) {
                    *used |= row & alive;
                }
            }
        }
        if packed > budget {
            return Effect::Pruned;
        }
        if packed < budget || *used == self.alive {
            return Effect::Nothing;
        }
        self.alive.clone_from(used);
        Effect::Changed
    }
}
