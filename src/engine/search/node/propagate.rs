//! Applying the bounds to one node, cheapest first, until none does more.
//!
//! A bound that picks a candidate or gives up a test strengthens the others, so they start again.
//! The Lagrangian bound costs as much as all the rest, and runs once.

use super::scratch::{Effect, Scratch};
use super::state::Node;
use crate::base::bits;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::conflicts::Conflicts;

/// So many branches keep all lanes busy in a submatrix of their own.
const CROWD: usize = 32;
/// With fewer picks than this, the multipliers see whatever a packing would.
const MIN_TO_PACK: usize = 12;

/// What pruning makes of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::search) enum Fate {
    /// No set below it fits.
    Pruned,
    /// Its chosen classes are a cover.
    Cover,
    /// Every cover below it holds one of the branches, or, if `or_none`, perhaps none of them.
    Branch { or_none: bool },
}

impl Node {
    /// Applies the bounds until none does more, and lists the `branches`, the likeliest last.
    /// `in_lockstep` says that its Lagrangian bound has just been taken there.
    #[inline(always)]
    pub fn propagate(
        &mut self,
        in_lockstep: bool,
        branches: &mut Vec<u32>,
        conflicts: &Conflicts,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<Fate, Stopped> {
        macro_rules! apply {
            ($bound:expr) => {
                match $bound {
                    Effect::Nothing => {}
                    Effect::Changed => continue,
                    Effect::Pruned => return Ok(Fate::Pruned),
                }
            };
        }
        branches.clear();
        let mut relaxed = in_lockstep;
        loop {
            debug_assert!(self.is_sound());
            clock.tick(2 * self.submatrix.size() + 64)?;
            let open = bits::count(&self.open);
            if open == 0 || self.picks == 0 {
                return Ok(if open <= self.errors {
                    Fate::Cover
                } else {
                    Fate::Pruned
                });
            }
            if self.picks == 1 && self.errors == 0 {
                self.holders_of_all(self.open.iter().copied(), &mut scratch.set);
                branches.extend(bits::ones(&scratch.set).map(|candidate| candidate as u32));
                return Ok(Fate::Branch { or_none: false });
            }
            apply!(self.bound_blocks(scratch));
            let relaxes = !relaxed && self.is_worth_relaxing(open);
            // Multipliers from the parent or from lockstep bound far better than equal ones.
            if !(relaxes || in_lockstep) || self.warm_start.is_none() {
                apply!(self.bound_unweighted(open, conflicts, scratch));
            }
            self.count_candidates(scratch);
            apply!(self.fix_lone_tests(conflicts, scratch));
            if self.picks >= MIN_TO_PACK {
                apply!(self.bound_packing(open, scratch));
            }
            if relaxes {
                relaxed = true;
                apply!(self.bound_lagrangian(conflicts, scratch, clock)?);
                self.count_candidates(scratch);
                apply!(self.fix_lone_tests(conflicts, scratch));
            }
            self.branch(branches, scratch, clock)?;
            self.order(branches, in_lockstep, scratch);
            let crowded = branches.len() >= CROWD;
            if self.is_worth_narrowing(open, in_lockstep && !crowded) {
                self.narrow(branches, conflicts, scratch, clock)?;
                if !(in_lockstep && crowded) {
                    self.since = clock.work();
                }
            }
            return Ok(Fate::Branch {
                or_none: self.errors > 0,
            });
        }
    }
}
