//! One node of the search tree, and the rules that prune it.
//!
//! A rule only drops a candidate that is in no fitting set below the node, or that explains no open
//! test. So for every fitting set the tree has one leaf, a *cover*: a subset of it that leaves the
//! same positive tests unexplained, and that fits too.

mod bounds;
mod branch;
mod game;
mod pool;
mod prices;
mod sparse;
mod table;
mod weights;

use std::sync::Arc;

use super::clock::{Clock, Stopped};
use super::costs::Costs;
use super::frame::{Frame, Lanes, lanes_where};
use super::sample::{fill, remove};
use crate::bits;
use bounds::Gains;
use game::Game;
pub(super) use pool::Pool;
use weights::Rounds;

/// So many branches keep the pool busy in a frame of their own.
const CROWD: usize = 32;

/// A partial set, and what may still join it.
pub(super) struct Node {
    frame: Arc<Frame>,
    /// The candidates that may still be picked.
    pub alive: Vec<u64>,
    /// Those of them that would make another negative test wrong; empty if none ever would.
    costly: Vec<u64>,
    /// The positive tests that are neither explained nor given up as wrong.
    open: Vec<u64>,
    /// The classes picked so far.
    pub chosen: Vec<u32>,
    /// The negative tests that those make wrong.
    spoiled: Vec<u32>,
    picks: usize,
    errors: usize,
    /// Where the last weighing of this node, or else of an ancestor, ended.
    game: Option<Arc<Game>>,
    /// The clock's count of work when the search of this frame began.
    since: usize,
}

/// What pruning makes of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    /// No set below it fits.
    Dead,
    /// Its chosen classes are a cover.
    Cover,
    /// Every cover below it holds one of the branches, or, if `or_none`, perhaps none of them.
    Branch { or_none: bool },
}

/// What one rule did to a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    /// At most, it dropped candidates before they were counted.
    Nothing,
    /// The rules must start again.
    Changed,
    Dead,
}

/// Buffers that one thread reuses from node to node.
#[derive(Default)]
pub(super) struct Scratch {
    /// For each open test, its candidates.
    counts: Vec<Lanes<i32>>,
    /// For each candidate, the number or the weight of its open tests.
    scores: Vec<Lanes<i32>>,
    spare: Vec<Lanes<i32>>,
    set: Vec<u64>,
    list: Vec<usize>,
    kept: Vec<u32>,
    gains: Gains,
    rounds: Rounds,
}

impl Clone for Node {
    fn clone(&self) -> Self {
        let mut node = Self::empty(self.frame.clone());
        node.clone_from(self);
        node
    }

    #[inline(always)]
    fn clone_from(&mut self, other: &Self) {
        // Threads share the frame's count of references, so leave it alone where possible.
        if !Arc::ptr_eq(&self.frame, &other.frame) {
            self.frame = other.frame.clone();
        }
        self.alive.clone_from(&other.alive);
        self.costly.clone_from(&other.costly);
        self.open.clone_from(&other.open);
        self.chosen.clone_from(&other.chosen);
        self.spoiled.clone_from(&other.spoiled);
        self.game.clone_from(&other.game);
        self.since = other.since;
        (self.picks, self.errors) = (other.picks, other.errors);
    }
}

impl Node {
    fn empty(frame: Arc<Frame>) -> Self {
        Self {
            frame,
            alive: Vec::new(),
            costly: Vec::new(),
            open: Vec::new(),
            chosen: Vec::new(),
            spoiled: Vec::new(),
            picks: 0,
            errors: 0,
            game: None,
            since: 0,
        }
    }

    /// The node with nothing picked and every test open.
    pub fn root(
        frame: Arc<Frame>,
        picks: usize,
        errors: usize,
        costs: &Costs,
        clock: &Clock<'_>,
    ) -> Self {
        let mut node = Self::empty(frame);
        (node.picks, node.errors, node.since) = (picks, errors, clock.work());
        node.open_frame(costs);
        node
    }

    #[inline(always)]
    fn open_frame(&mut self, costs: &Costs) {
        fill(&mut self.alive, self.frame.classes.len());
        fill(&mut self.open, self.frame.tests);
        if !costs.is_empty() {
            self.costly.clone_from(&self.alive);
            self.reprice(costs);
        }
    }

    /// Adds a candidate to the set. False if it is ruled out, or no pick is left.
    #[inline(always)]
    pub fn pick(&mut self, candidate: usize, costs: &Costs) -> bool {
        if self.picks == 0 || !bits::contains(&self.alive, candidate) {
            return false;
        }
        self.picks -= 1;
        remove(&mut self.alive, candidate);
        for (open, column) in self.open.iter_mut().zip(self.frame.columns.line(candidate)) {
            *open &= !column;
        }
        let class = self.frame.classes[candidate];
        self.chosen.push(class);
        if !self.costly.is_empty() && bits::contains(&self.costly, candidate) {
            let before = self.spoiled.len();
            for &test in costs.of(class) {
                if !self.spoiled.contains(&test) {
                    self.spoiled.push(test);
                }
            }
            self.free_the_paid_for(before, costs);
            self.spend(self.spoiled.len() - before, costs);
        }
        true
    }

    /// Applies the rules until none does more, and lists the `branches`, the likeliest last.
    /// A `pooled` node has just been weighed in the pool.
    #[inline(always)]
    pub fn settle(
        &mut self,
        pooled: bool,
        branches: &mut Vec<u32>,
        costs: &Costs,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<Fate, Stopped> {
        macro_rules! apply {
            ($rule:expr) => {
                match $rule {
                    Effect::Nothing => {}
                    Effect::Changed => continue,
                    Effect::Dead => return Ok(Fate::Dead),
                }
            };
        }
        branches.clear();
        let mut weighed = pooled;
        loop {
            clock.tick(2 * self.frame.size() + 64)?;
            let open = bits::count(&self.open);
            if open == 0 || self.picks == 0 {
                return Ok(if open <= self.errors {
                    Fate::Cover
                } else {
                    Fate::Dead
                });
            }
            if self.picks == 1 && self.errors == 0 {
                self.holders_of_all(self.open.iter().copied(), &mut scratch.set);
                branches.extend(bits::ones(&scratch.set).map(|candidate| candidate as u32));
                return Ok(Fate::Branch { or_none: false });
            }
            apply!(self.bound_blocks(scratch));
            let weighs = !weighed && self.is_worth_weighing(open);
            // Weights from the parent bound far better than equal ones.
            if !weighs || self.game.is_none() {
                apply!(self.bound_unweighted(open, costs, scratch));
            }
            self.count_candidates(scratch);
            apply!(self.settle_lone_tests(costs, scratch));
            apply!(self.bound_packing(open, scratch));
            if weighs {
                weighed = true;
                apply!(self.bound_weighted(costs, scratch, clock)?);
                self.count_candidates(scratch);
                apply!(self.settle_lone_tests(costs, scratch));
            }
            self.branch(branches, scratch, clock)?;
            let crowded = branches.len() >= CROWD;
            if self.is_worth_narrowing(open, pooled && !crowded) {
                self.narrow(branches, costs, scratch, clock)?;
                if !(pooled && crowded) {
                    self.since = clock.work();
                }
            }
            return Ok(Fate::Branch {
                or_none: self.errors > 0,
            });
        }
    }

    #[inline(always)]
    fn count_candidates(&self, scratch: &mut Scratch) {
        (self.frame.rows).count(&self.open, &self.alive, &mut scratch.counts);
    }

    /// Finds the candidates that are in all of `tests`, and returns whether there are any.
    #[inline(always)]
    fn holders_of_all(&self, tests: impl Iterator<Item = u64>, holders: &mut Vec<u64>) -> bool {
        holders.clone_from(&self.alive);
        for (at, word) in tests.enumerate() {
            for bit in bits::ones_in(word) {
                let mut any = 0;
                for (holders, row) in holders.iter_mut().zip(self.frame.rows.line(at * 64 + bit)) {
                    *holders &= row;
                    any |= *holders;
                }
                if any == 0 {
                    return false;
                }
            }
        }
        true
    }

    /// A test without candidates is wrong. Once no more may be, a test's only candidate is forced.
    #[inline(always)]
    fn settle_lone_tests(&mut self, costs: &Costs, scratch: &mut Scratch) -> Effect {
        let mut empty = 0;
        for (open, counts) in self.open.iter_mut().zip(&scratch.counts) {
            let held = lanes_where(counts, |count| count > 0);
            empty += (*open & !held).count_ones() as usize;
            *open &= held;
        }
        if empty > self.errors {
            return Effect::Dead;
        }
        if empty > 0 {
            self.spend(empty, costs);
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
                    if !only.is_some_and(|only| self.pick(only, costs)) {
                        return Effect::Dead;
                    }
                    effect = Effect::Changed;
                }
            }
        }
        effect
    }

    #[inline(always)]
    fn candidates(&self, test: usize) -> impl Iterator<Item = usize> + '_ {
        let words = self.frame.rows.line(test).zip(&self.alive).enumerate();
        words
            .flat_map(|(at, (row, alive))| bits::ones_in(row & alive).map(move |bit| at * 64 + bit))
    }
}
