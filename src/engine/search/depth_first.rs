//! The depth-first traversal of the search tree, which lists the covers below a node.
//!
//! It starts on one thread, one node at a time. Where the tree turns out to be wide, children
//! become [`Pending`] and are bounded 64 at a time, and each idle worker gets half of the
//! shallowest untried branches.

use std::sync::Arc;

use super::clock::{Clock, Stopped};
use super::conflicts::Conflicts;
use super::node::{Fate, Node, Pending, Scratch};
use super::parallel::{self, Flow, Job};
use super::problem::Tuning;
use super::sets::remove;
use crate::base::cpu::Kernel;

/// Why a traversal ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// It has listed every cover.
    Exhausted,
    /// It has met its [`StopRule`].
    Satisfied,
    Stopped,
}

/// When a traversal has found enough.
#[derive(Clone, Copy)]
pub(super) struct StopRule {
    /// Stop after finding this many covers.
    pub covers: usize,
    /// Also stop after finding a cover with fewer classes than this.
    pub smaller_than: usize,
}

/// The covers that a traversal found, in no order.
pub(super) struct Listing {
    pub covers: Vec<Vec<u32>>,
    pub end: End,
    goal: StopRule,
}

/// A node with the branches that are yet to be tried. Each excludes those tried before it.
#[derive(Clone)]
struct Level {
    node: Node,
    branches: Vec<u32>,
    or_none: bool,
}

impl Level {
    fn untried(&self) -> usize {
        self.branches.len() + usize::from(self.or_none)
    }

    /// Splits off the later half of what is untried.
    fn split(&mut self) -> Self {
        debug_assert!(self.untried() > 0);
        let mut later = self.clone();
        let given = self.untried().div_ceil(2) - usize::from(self.or_none);
        later.branches.truncate(given);
        self.branches.drain(..given);
        self.or_none = false;
        for &candidate in &self.branches {
            remove(&mut later.node.alive, candidate as usize);
        }
        later
    }
}

/// One worker's stack and buffers. The stack is on the heap, as it may be thousands deep.
pub(super) struct DepthFirst {
    pub conflicts: Arc<Conflicts>,
    kernel: Kernel,
    tuning: Tuning,
    /// The first `depth` have branches to try; the rest keep their buffers for reuse.
    levels: Vec<Level>,
    depth: usize,
    pending: Pending,
    scratch: Scratch,
}

impl DepthFirst {
    pub fn new(conflicts: Arc<Conflicts>, kernel: Kernel, tuning: Tuning) -> Self {
        Self {
            conflicts,
            kernel,
            tuning,
            levels: Vec::new(),
            depth: 0,
            pending: Pending::new(kernel),
            scratch: Scratch::default(),
        }
    }

    /// Lists the covers below `root`, until `goal` is met.
    pub fn traverse(&mut self, root: Node, goal: StopRule, clock: &mut Clock<'_>) -> Listing {
        self.start(Level {
            node: root,
            branches: Vec::new(),
            or_none: true,
        });
        let listing = Listing {
            covers: Vec::new(),
            end: End::Exhausted,
            goal,
        };
        parallel::run(self, listing, self.tuning.serial_work, clock)
    }

    fn start(&mut self, level: Level) {
        match self.levels.first_mut() {
            Some(first) => *first = level,
            None => self.levels.push(level),
        }
        self.depth = 1;
        self.pending.clear();
    }

    #[inline(always)]
    fn has_work(&self) -> bool {
        self.depth > 0 || !self.pending.is_empty()
    }

    /// Visits one node, or runs one iteration on the pending ones.
    #[inline(always)]
    fn step(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped> {
        let in_lockstep = self.pending.has_unpruned();
        let alive = if in_lockstep {
            if self.levels.len() == self.depth {
                self.levels.push(self.levels[0].clone());
            }
            (self.pending).take_unpruned(&mut self.levels[self.depth].node, &self.conflicts)
        } else {
            self.next_to_propagate(clock)?
        };
        if !alive {
            return Ok(None);
        }
        let Level {
            node,
            branches,
            or_none,
        } = &mut self.levels[self.depth];
        match node.propagate(
            in_lockstep,
            branches,
            &self.conflicts,
            &mut self.scratch,
            clock,
        )? {
            Fate::Pruned => {}
            Fate::Cover => return Ok(Some(node.chosen.clone())),
            Fate::Branch { or_none: more } => {
                *or_none = more;
                self.depth += 1;
            }
        }
        Ok(None)
    }

    /// Puts the next child just above the top of the stack. Returns true if it is ready to
    /// propagate, and false if there is none, it is pruned or it becomes pending.
    #[inline(always)]
    fn next_to_propagate(&mut self, clock: &mut Clock<'_>) -> Result<bool, Stopped> {
        let parent = self.levels[..self.depth].last().map(|level| &level.node);
        let defers = parent.is_none_or(|node| node.suits_lockstep(self.tuning.ramp, clock));
        if defers && !parent.is_some_and(|node| self.pending.has_room_for(node)) {
            self.pending.step(clock)?;
            return Ok(false);
        }
        if !self.next_child() {
            return Ok(false);
        }
        let child = &mut self.levels[self.depth].node;
        // The block bound costs less than the iterations that it saves.
        if defers && !child.passes_blocks(&mut self.scratch) {
            return Ok(false);
        }
        Ok(!(defers && self.pending.accept(child, clock)?))
    }

    /// Puts the top level's next child just above the stack. Returns false if it has no valid
    /// child.
    #[inline(always)]
    fn next_child(&mut self) -> bool {
        let top = self.depth - 1;
        let Some(candidate) = self.levels[top].branches.pop() else {
            self.depth = top;
            return self.levels[top].or_none;
        };
        if self.levels[top].untried() == 0 {
            // The last branch takes its parent's place.
            self.depth = top;
        } else {
            if let [parent, child, ..] = &mut self.levels[top..] {
                child.node.clone_from(&parent.node);
            } else {
                self.levels.push(self.levels[top].clone());
            }
            remove(&mut self.levels[top].node.alive, candidate as usize);
        }
        (self.levels[self.depth].node).pick(candidate as usize, &self.conflicts)
    }

    /// Splits off some of the shallowest untried branches, unless only one branch is left in all.
    fn spare_work(&mut self) -> Option<Level> {
        let mut unfinished = self.levels[..self.depth]
            .iter_mut()
            .filter(|level| level.untried() > 0);
        let shallowest = unfinished.next()?;
        (shallowest.untried() > 1 || unfinished.next().is_some()).then(|| shallowest.split())
    }
}

impl Job for DepthFirst {
    type Shared = Listing;

    fn advance(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped> {
        let (began, work_per_report) = (clock.work(), self.tuning.serial_work / 8);
        self.kernel.vectorize(
            #[inline(always)]
            || {
                while self.has_work() && clock.work().wrapping_sub(began) <= work_per_report {
                    if let Some(cover) = self.step(clock)? {
                        return Ok(Some(cover));
                    }
                }
                Ok(None)
            },
        )
    }

    fn report(&mut self, found: Result<Option<Vec<u32>>, Stopped>, listing: &mut Listing) -> Flow {
        match found {
            Ok(Some(cover)) => {
                let StopRule {
                    covers,
                    smaller_than,
                } = listing.goal;
                if listing.covers.len() + 1 >= covers || cover.len() < smaller_than {
                    listing.end = End::Satisfied;
                }
                listing.covers.push(cover);
            }
            Err(Stopped) if listing.end == End::Exhausted => listing.end = End::Stopped,
            _ => {}
        }
        match listing.end {
            End::Exhausted if self.has_work() => Flow::Busy,
            End::Exhausted => Flow::Idle,
            End::Satisfied | End::Stopped => Flow::Over,
        }
    }

    fn split(&mut self, _: &mut Listing) -> Option<Self> {
        let level = self.spare_work()?;
        let mut other = Self::new(self.conflicts.clone(), self.kernel, self.tuning);
        other.start(level);
        Some(other)
    }
}
