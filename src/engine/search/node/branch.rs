//! Choosing a node's branches, and the submatrix to search them in.
//!
//! Every cover contains a candidate of each open test, unless the test is wrong. So the test with
//! the fewest candidates gives the fewest branches. The most likely branch is tried first, and each
//! branch excludes the earlier ones, so that no cover is reached twice.

use std::cmp::Reverse;
use std::sync::Arc;

use super::scratch::Scratch;
use super::state::Node;
use crate::base::bits;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::conflicts::Conflicts;

/// Submatrices of more words than this are copied only to much smaller ones, to bound memory.
const LARGE_SUBMATRIX: usize = 1 << 18;

impl Node {
    #[inline(always)]
    pub(super) fn is_worth_narrowing(&self, open: usize, leaves_lockstep: bool) -> bool {
        let size = bits::count(&self.alive).next_multiple_of(64) * open.div_ceil(64);
        let factor = match size > LARGE_SUBMATRIX {
            true => 16,
            false if leaves_lockstep => 8,
            false => 2,
        };
        self.picks > 2 && size * factor <= self.submatrix.size()
    }

    /// Moves to a submatrix of just the live candidates and open tests, and renumbers `branches`.
    pub(super) fn narrow(
        &mut self,
        branches: &mut [u32],
        conflicts: &Conflicts,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<(), Stopped> {
        let kept = &mut scratch.kept;
        kept.clear();
        for (at, &word) in self.alive.iter().enumerate() {
            for bit in bits::ones_in(word) {
                kept.push((at * 64 + bit) as u32);
            }
        }
        for branch in branches {
            debug_assert!(bits::contains(&self.alive, *branch as usize));
            *branch = kept.partition_point(|candidate| candidate < branch) as u32;
        }
        self.warm_start = (self.warm_start.as_ref())
            .map(|iterate| Arc::new(iterate.part(&self.alive, &self.open)));
        self.submatrix = Arc::new(self.submatrix.part(kept, &self.open, clock)?);
        self.open_submatrix(conflicts);
        Ok(())
    }

    /// Lists the candidates of the test that has fewest.
    #[inline(always)]
    pub(super) fn branch(
        &self,
        branches: &mut Vec<u32>,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<(), Stopped> {
        if !self.conflicting.is_empty() {
            // A conflicting pick leaves a much easier search, so weight the other candidates more.
            scratch.set.clear();
            (scratch.set).extend(
                self.alive
                    .iter()
                    .zip(&self.conflicting)
                    .map(|(a, c)| a & !c),
            );
            (self.submatrix.rows).count(&self.open, &scratch.set, &mut scratch.spare);
            let counts = scratch.counts.as_flattened_mut().iter_mut();
            counts
                .zip(scratch.spare.as_flattened())
                .for_each(|(count, free)| *count += 32 * free);
        }
        let counts = scratch.counts.as_flattened();
        let less_one = counts.iter().map(|&count| (count - 1) as u32);
        let fewest = less_one.min().unwrap_or(0) as i32 + 1;
        let test = counts
            .iter()
            .position(|&count| count == fewest)
            .unwrap_or(0);
        branches.extend(self.candidates(test).map(|candidate| candidate as u32));
        if self.picks == 2 && self.errors == 0 {
            // Most cannot be completed by a second pick. Checking here is faster than in a node.
            let mut kept = 0;
            for at in 0..branches.len() {
                clock.tick(8 * self.alive.len())?;
                let column = self.submatrix.columns.line(branches[at] as usize);
                let rest = column.zip(&self.open).map(|(column, open)| open & !column);
                branches[kept] = branches[at];
                kept += usize::from(self.holders_of_all(rest, &mut scratch.set));
            }
            branches.truncate(kept);
        }
        Ok(())
    }

    /// Sorts the most likely branch last: by score, or by fraction if the node comes from lockstep.
    #[inline(always)]
    pub(super) fn order(&self, branches: &mut [u32], in_lockstep: bool, scratch: &Scratch) {
        let iterate = self.warm_start.as_ref().filter(|_| in_lockstep);
        let promise = |candidate: usize| match iterate {
            Some(iterate) => iterate.fractions[candidate].into(),
            None => scratch.scores.as_flattened()[candidate],
        };
        branches.sort_unstable_by_key(|&branch| (promise(branch as usize), Reverse(branch)));
    }
}
