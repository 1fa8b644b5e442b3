//! The nodes that are waiting for their Lagrangian bound, computed 64 at a time in [`Lockstep`].
//!
//! Most are pruned within a few iterations, and their lanes go to the next nodes of the traversal.
//! A node whose slack has stopped falling goes back to the traversal unpruned, to be branched on.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::lockstep::{Lockstep, Subproblem, UNKNOWN};
use super::state::Node;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::conflicts::Conflicts;
use crate::engine::search::submatrix::Submatrix;

/// The allowed number of picks for the parent of a pending node. With fewer, the children need no
/// multipliers. With more, trees are too narrow to fill the lanes.
const PARENT_PICKS: RangeInclusive<usize> = 4..=64;
/// The size of the largest submatrix. The nodes of all 64 lanes may each copy half of it.
const MAX_WORDS: usize = 1 << 16;
/// A node keeps iterating while its slack is at most this many times the amount by which the last
/// three iterations reduced it.
const MAX_SLACK_TO_GAIN_RATIO: i32 = 7;
/// The maximum number of iterations for one node.
const MAX_ITERATIONS: usize = 32;

struct Lane {
    node: Node,
    /// A sequence number, in the order of the traversal.
    arrival: u64,
    iterations: usize,
    /// The lowest slack so far, after each of the last three iterations, latest first.
    least: [i32; 3],
}

pub(in crate::engine::search) struct Pending {
    kernel: Kernel,
    /// The lockstep state, and the submatrix that it was prepared for.
    lockstep: Option<(Box<Lockstep>, Arc<Submatrix>)>,
    lanes: Vec<Lane>,
    arrivals: u64,
    /// The lanes that hold a node.
    taken: u64,
    /// Those that have yet to get their warm start.
    fresh: u64,
    /// Those that have finished and were not pruned.
    unpruned: u64,
}

/// The cost of one iteration, in word operations.
fn iteration_cost(submatrix: &Submatrix) -> usize {
    2 * submatrix.entries + 24 * (submatrix.classes.len() + submatrix.tests)
}

impl Node {
    /// Whether this node's children can be bounded in lockstep, and the search of its submatrix has
    /// already cost as much as `ramp` iterations. An iteration takes as long for one node as for
    /// 64.
    #[inline(always)]
    pub(in crate::engine::search) fn suits_lockstep(&self, ramp: usize, clock: &Clock<'_>) -> bool {
        self.warm_start.is_some()
            && PARENT_PICKS.contains(&self.picks)
            && self.conflicting.is_empty()
            && self.errors <= u8::MAX.into()
            && self.submatrix.classes.len().max(self.submatrix.tests) < 1 << 15
            && self.submatrix.size() <= MAX_WORDS
            && clock.work().wrapping_sub(self.since) / iteration_cost(&self.submatrix) >= ramp
    }
}

impl Pending {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            lockstep: None,
            lanes: Vec::new(),
            arrivals: 0,
            taken: 0,
            fresh: 0,
            unpruned: 0,
        }
    }

    pub fn clear(&mut self) {
        (self.taken, self.fresh, self.unpruned) = (0, 0, 0);
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.taken == 0
    }

    #[inline(always)]
    pub fn has_unpruned(&self) -> bool {
        self.unpruned != 0
    }

    #[inline(always)]
    fn is_set_for(&self, node: &Node) -> bool {
        (self.lockstep.as_ref())
            .is_some_and(|(_, submatrix)| Arc::ptr_eq(submatrix, &node.submatrix))
    }

    /// Whether a child of `parent` can have a lane now.
    #[inline(always)]
    pub fn has_room_for(&self, parent: &Node) -> bool {
        self.is_empty() || self.taken != u64::MAX && self.is_set_for(parent)
    }

    /// Moves `node` into a lane, and leaves an unused node in its place. Returns false, without
    /// moving it, if it needs no multipliers.
    #[inline(always)]
    pub fn accept(&mut self, node: &mut Node, clock: &mut Clock<'_>) -> Result<bool, Stopped> {
        clock.tick(node.submatrix.size() / 4 + 256)?;
        if bits::count(&node.open) <= node.picks {
            return Ok(false);
        }
        let is_set = self.is_set_for(node);
        let blank = || (Box::default(), node.submatrix.clone());
        let (lockstep, submatrix) = self.lockstep.get_or_insert_with(blank);
        if !is_set {
            clock.tick(2 * iteration_cost(&node.submatrix))?;
            lockstep.set(&node.submatrix);
            *submatrix = node.submatrix.clone();
        }
        let lane = self.taken.trailing_ones() as usize;
        debug_assert!(lane < 64 && (is_set || self.taken == 0));
        debug_assert!(node.conflicting.is_empty() && node.warm_start.is_some());
        self.taken |= 1 << lane;
        self.fresh |= 1 << lane;
        let subproblem = Subproblem {
            alive: &node.alive,
            open: &node.open,
            picks: node.picks as u8,
            errors: node.errors as u8,
        };
        lockstep.assign(lane, &subproblem);
        if lane == self.lanes.len() {
            self.lanes.push(Lane {
                node: Node::empty(node.submatrix.clone()),
                arrival: 0,
                iterations: 0,
                least: [UNKNOWN; 3],
            });
        }
        self.arrivals += 1;
        let slot = &mut self.lanes[lane];
        (slot.arrival, slot.iterations, slot.least) = (self.arrivals, 0, [UNKNOWN; 3]);
        std::mem::swap(&mut slot.node, node);
        Ok(true)
    }

    /// Runs one iteration. Any unpruned nodes from the previous one must have been taken.
    #[inline(always)]
    pub fn step(&mut self, clock: &mut Clock<'_>) -> Result<(), Stopped> {
        let Some((lockstep, submatrix)) = &mut self.lockstep else {
            return Ok(());
        };
        debug_assert!(self.unpruned == 0 && self.fresh & !self.taken == 0);
        clock.tick(iteration_cost(submatrix))?;
        // Siblings start from one iterate, and take neighbouring lanes.
        let iterate = |lane: usize| self.lanes[lane].node.warm_start.as_ref();
        let mut fresh = bits::ones_in(std::mem::take(&mut self.fresh)).peekable();
        while let Some(first) = fresh.peek().and_then(|&lane| iterate(lane)) {
            let mut mask = [0; 64];
            let is_sibling = |&lane: &usize| iterate(lane).is_some_and(|it| Arc::ptr_eq(it, first));
            while let Some(lane) = fresh.next_if(is_sibling) {
                mask[lane] = u8::MAX;
            }
            lockstep.warm_start(first, &mask);
        }
        lockstep.step(self.kernel);
        for lane in bits::ones_in(self.taken) {
            let slack = lockstep.slack(lane);
            self.taken &= !(u64::from(slack < 0) << lane);
            self.unpruned |= u64::from(self.lanes[lane].gives_up(slack) & (slack >= 0)) << lane;
        }
        Ok(())
    }

    /// Swaps an unpruned node into `node`, and makes the picks that its multipliers force. Returns
    /// false if one of those picks is impossible.
    #[inline(always)]
    pub fn take_unpruned(&mut self, node: &mut Node, conflicts: &Conflicts) -> bool {
        // The earliest node is the most likely. It is taken last, so it ends on top of the stack.
        let latest = bits::ones_in(self.unpruned).max_by_key(|&lane| self.lanes[lane].arrival);
        let (Some(lane), Some((lockstep, _))) = (latest, &self.lockstep) else {
            return false;
        };
        self.unpruned &= !(1 << lane);
        self.taken &= !(1 << lane);
        std::mem::swap(&mut self.lanes[lane].node, node);
        node.warm_start = Some(Arc::new(lockstep.save(lane, &mut node.alive)));
        (lockstep.forced(lane)).all(|candidate| node.pick(candidate, conflicts))
    }
}

impl Lane {
    /// Counts an iteration, and returns whether more are unlikely to prune the node.
    #[inline(always)]
    fn gives_up(&mut self, slack: i32) -> bool {
        let [last, second, third] = self.least;
        let least = last.min(slack);
        (self.iterations, self.least) = (self.iterations + 1, [least, last, second]);
        let late = self.iterations >= MAX_ITERATIONS;
        late | (self.iterations > 3) & (least > MAX_SLACK_TO_GAIN_RATIO * (third - least))
    }
}
