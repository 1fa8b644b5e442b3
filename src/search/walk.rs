//! The depth-first walk of the search tree, alone at first and then with the pool's idle threads.
//!
//! A walk that has proved hard puts half of its shallowest untried branches on a shared queue, and
//! spawns helpers that empty it. The caller never waits inside rayon, where it could be handed
//! another sample's whole job: it empties the queue too, and waits only for helpers at work.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::clock::{Clock, Stopped};
use super::node::{Fate, Node, Scratch};
use super::reduce::Costs;
use super::sample::remove;
use crate::kernel::Kernel;
use crate::progress::Progress;

/// Why a walk ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum End {
    /// It has listed every cover.
    #[default]
    Exhausted,
    /// It has met its [`Goal`].
    Satisfied,
    Stopped,
}

/// When a walk has found enough.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// So many covers are enough.
    pub covers: usize,
    /// So is one cover of fewer classes than this.
    pub smaller_than: usize,
}

/// The covers that a walk found, in no order.
#[derive(Default)]
pub(super) struct Harvest {
    pub covers: Vec<Vec<u32>>,
    pub end: End,
}

impl Harvest {
    fn add(&mut self, cover: Vec<u32>, goal: Goal) {
        let enough = self.covers.len() + 1 >= goal.covers || cover.len() < goal.smaller_than;
        self.covers.push(cover);
        if enough {
            self.end = End::Satisfied;
        }
    }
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

/// One thread's stack and buffers. The stack is on the heap, as it may be thousands deep.
pub(super) struct Walker {
    pub costs: Arc<Costs>,
    kernel: Kernel,
    patience: usize,
    /// The first `depth` are the path from the root; the rest keep their buffers for reuse.
    levels: Vec<Level>,
    depth: usize,
    scratch: Scratch,
}

impl Walker {
    pub fn new(costs: Arc<Costs>, kernel: Kernel, patience: usize) -> Self {
        Self {
            costs,
            kernel,
            patience,
            levels: Vec::new(),
            depth: 0,
            scratch: Scratch::default(),
        }
    }

    /// Lists the covers below `root`, until `goal` is met.
    pub fn walk(&mut self, root: Node, goal: Goal, clock: &mut Clock<'_>) -> Harvest {
        self.start(Level {
            node: root,
            branches: Vec::new(),
            or_none: true,
        });
        let mut harvest = Harvest::default();
        let began = clock.work();
        while self.depth > 0 && harvest.end == End::Exhausted {
            if clock.work().wrapping_sub(began) > self.patience && rayon::current_num_threads() > 1
            {
                return Team::finish(self, harvest, goal, clock);
            }
            match self.advance(clock) {
                Ok(Some(cover)) => harvest.add(cover, goal),
                Ok(None) => {}
                Err(Stopped) => harvest.end = End::Stopped,
            }
        }
        harvest
    }

    fn start(&mut self, level: Level) {
        match self.levels.first_mut() {
            Some(first) => *first = level,
            None => self.levels.push(level),
        }
        self.depth = 1;
    }

    /// Walks on to the next cover, or to the end, or for a small part of its patience.
    fn advance(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped> {
        let began = clock.work();
        self.kernel.vectorize(
            #[inline(always)]
            || {
                while self.depth > 0 && clock.work().wrapping_sub(began) <= self.patience / 8 {
                    if let Some(cover) = self.step(clock)? {
                        return Ok(Some(cover));
                    }
                }
                Ok(None)
            },
        )
    }

    /// Visits one node.
    #[inline(always)]
    fn step(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped> {
        let top = self.depth - 1;
        let branch = self.levels[top]
            .branches
            .pop()
            .map(|branch| branch as usize);
        match branch {
            Some(candidate) if self.levels[top].untried() > 0 => {
                if let [parent, child, ..] = &mut self.levels[top..] {
                    child.node.clone_from(&parent.node);
                } else {
                    self.levels.push(self.levels[top].clone());
                }
                remove(&mut self.levels[top].node.alive, candidate);
            }
            // The last branch takes its parent's place.
            Some(_) => self.depth = top,
            None => {
                self.depth = top;
                if !self.levels[top].or_none {
                    return Ok(None);
                }
            }
        }
        let Level {
            node,
            branches,
            or_none,
        } = &mut self.levels[self.depth];
        if branch.is_some_and(|candidate| !node.pick(candidate, &self.costs)) {
            return Ok(None);
        }
        match node.settle(branches, &self.costs, &mut self.scratch, clock)? {
            Fate::Dead => {}
            Fate::Cover => return Ok(Some(node.chosen.clone())),
            Fate::Branch { or_none: more } => {
                *or_none = more;
                self.depth += 1;
            }
        }
        Ok(None)
    }

    /// Gives up some of the shallowest untried branches, unless they are all that is left.
    fn spare_work(&mut self) -> Option<Level> {
        let mut unfinished = self.levels[..self.depth]
            .iter_mut()
            .filter(|level| level.untried() > 0);
        let shallowest = unfinished.next()?;
        (shallowest.untried() > 1 || unfinished.next().is_some()).then(|| shallowest.split())
    }
}

/// What the threads of one walk share.
struct Team {
    state: Mutex<State>,
    /// Wakes the caller when there is work for it, or when a helper has finished some.
    changed: Condvar,
    over: AtomicBool,
    goal: Goal,
    threads: usize,
    deadline: Option<Instant>,
    progress: Progress,
}

struct State {
    queue: Vec<Level>,
    harvest: Harvest,
    /// Threads that are walking.
    busy: usize,
    /// Helpers that have been spawned and have not yet returned.
    helpers: usize,
}

impl Team {
    /// Finishes the walk that `walker` has begun.
    fn finish(walker: &mut Walker, harvest: Harvest, goal: Goal, clock: &mut Clock<'_>) -> Harvest {
        let team = Arc::new(Self {
            state: Mutex::new(State {
                queue: Vec::new(),
                harvest,
                busy: 1,
                helpers: 0,
            }),
            changed: Condvar::new(),
            over: AtomicBool::new(false),
            goal,
            threads: rayon::current_num_threads(),
            deadline: clock.deadline,
            progress: clock.progress.clone(),
        });
        let mut state = team.work(walker, clock);
        loop {
            if let Some(level) = state.queue.pop() {
                state.busy += 1;
                drop(state);
                walker.start(level);
                state = team.work(walker, clock);
            } else if state.busy == 0 {
                return std::mem::take(&mut state.harvest);
            } else {
                state = team
                    .changed
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    /// Empties the queue and returns, so that the thread is free for other jobs.
    fn help(self: &Arc<Self>, mut walker: Walker) {
        let mut clock = Clock::until(self.deadline, &self.progress);
        let mut state = self.lock();
        while let Some(level) = state.queue.pop() {
            state.busy += 1;
            drop(state);
            walker.start(level);
            state = self.work(&mut walker, &mut clock);
        }
        state.helpers -= 1;
    }

    /// Walks all that `walker` holds, sharing it whenever a thread may be idle.
    fn work(self: &Arc<Self>, walker: &mut Walker, clock: &mut Clock<'_>) -> MutexGuard<'_, State> {
        while walker.depth > 0 && !self.over.load(Relaxed) {
            let found = walker.advance(clock);
            let mut state = self.lock();
            match found {
                Ok(Some(cover)) => state.harvest.add(cover, self.goal),
                Err(Stopped) if state.harvest.end == End::Exhausted => {
                    state.harvest.end = End::Stopped;
                }
                _ => {}
            }
            if state.harvest.end != End::Exhausted {
                self.over.store(true, Relaxed);
            } else if state.busy + state.queue.len() < self.threads
                && let Some(level) = walker.spare_work()
            {
                state.queue.push(level);
                self.changed.notify_one();
                if state.helpers + 1 < self.threads {
                    state.helpers += 1;
                    let helper = Walker::new(walker.costs.clone(), walker.kernel, walker.patience);
                    let team = self.clone();
                    rayon::spawn(move || team.help(helper));
                }
            }
        }
        let mut state = self.lock();
        state.busy -= 1;
        self.changed.notify_one();
        state
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
