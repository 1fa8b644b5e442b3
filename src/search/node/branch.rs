//! Choosing a node's branches, and the frame to search them in.

use std::cmp::Reverse;
use std::sync::Arc;

use super::{Node, Scratch};
use crate::bits;
use crate::search::clock::{Clock, Stopped};
use crate::search::costs::Costs;

/// Frames of more words than this are copied only to much smaller ones, to bound memory.
const LARGE_FRAME: usize = 1 << 18;

impl Node {
    #[inline(always)]
    pub(super) fn is_worth_narrowing(&self, open: usize, leaves_pool: bool) -> bool {
        let size = bits::count(&self.alive).next_multiple_of(64) * open.div_ceil(64);
        let factor = match size > LARGE_FRAME {
            true => 16,
            false if leaves_pool => 8,
            false => 2,
        };
        self.picks > 2 && size * factor <= self.frame.size()
    }

    /// Moves to a frame of just the live candidates and open tests, and renumbers `branches`.
    pub(super) fn narrow(
        &mut self,
        branches: &mut [u32],
        costs: &Costs,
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
            *branch = kept.partition_point(|candidate| candidate < branch) as u32;
        }
        self.game = (self.game.as_ref()).map(|game| Arc::new(game.part(&self.alive, &self.open)));
        self.frame = Arc::new(self.frame.part(kept, &self.open, clock)?);
        self.open_frame(costs);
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
        if !self.costly.is_empty() {
            // A costly pick leaves a far easier search, so the others count for more.
            scratch.set.clear();
            (scratch.set).extend(self.alive.iter().zip(&self.costly).map(|(a, c)| a & !c));
            (self.frame.rows).count(&self.open, &scratch.set, &mut scratch.spare);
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
            // Most have no partner, which is quicker to see here than in a node of their own.
            let mut kept = 0;
            for at in 0..branches.len() {
                clock.tick(8 * self.alive.len())?;
                let column = self.frame.columns.line(branches[at] as usize);
                let rest = column.zip(&self.open).map(|(column, open)| open & !column);
                branches[kept] = branches[at];
                kept += usize::from(self.holders_of_all(rest, &mut scratch.set));
            }
            branches.truncate(kept);
        }
        let scores = scratch.scores.as_flattened();
        branches
            .sort_unstable_by_key(|&candidate| (scores[candidate as usize], Reverse(candidate)));
        Ok(())
    }
}
