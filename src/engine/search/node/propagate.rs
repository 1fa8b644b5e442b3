//! Applying the bounds to one node, cheapest first, until none changes it.
//!
//! A bound that picks a candidate or counts a test as wrong strengthens the others, so they start
//! again. The Lagrangian bound costs as much as all the rest, and runs once.

use super::scratch::{Effect, Scratch};
use super::state::Node;
use crate::base::bits;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::conflicts::Conflicts;

/// With at least this many branches, a node's children fill the lanes in their own submatrix.
const MIN_BRANCHES_TO_FILL_LANES: usize = 32;
/// With fewer picks than this, the packing bound adds nothing to the Lagrangian bound.
const MIN_PICKS_TO_PACK: usize = 12;

/// The result of applying the bounds to a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::search) enum Fate {
    /// No set below it fits.
    Pruned,
    /// Its chosen classes are a cover.
    Cover,
    /// Every cover below it contains one of the branches. If `or_none` is set, a cover may also
    /// contain none of them.
    Branch { or_none: bool },
}

impl Node {
    /// Applies the bounds until none changes the node, and lists the `branches`, the most likely
    /// last. `in_lockstep` means that its Lagrangian bound has just been computed in lockstep.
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
            debug_assert!(self.is_consistent());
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
            // Multipliers from the parent or from lockstep give a much better bound than equal
            // ones.
            if !(relaxes || in_lockstep) || self.warm_start.is_none() {
                apply!(self.bound_unweighted(open, conflicts, scratch));
            }
            self.count_candidates(scratch);
            apply!(self.fix_lone_tests(conflicts, scratch));
            if self.picks >= MIN_PICKS_TO_PACK {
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
            let fills_lanes = branches.len() >= MIN_BRANCHES_TO_FILL_LANES;
            if self.is_worth_narrowing(open, in_lockstep && !fills_lanes) {
                self.narrow(branches, conflicts, scratch, clock)?;
                if !(in_lockstep && fills_lanes) {
                    self.since = clock.work();
                }
            }
            return Ok(Fate::Branch {
                or_none: self.errors > 0,
            });
        }
    }
}
