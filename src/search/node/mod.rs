//! One node of the search tree, and the rules that prune it.
//!
//! A rule only drops a candidate that is in no fitting set below the node, or that explains no open
//! test. So for every fitting set the tree has one leaf, a *cover*: a subset of it that leaves the
//! same positive tests unexplained, and that fits too.

mod bounds;
mod weights;

use std::cmp::Reverse;
use std::sync::Arc;

use super::clock::{Clock, Stopped};
use super::frame::{Frame, Lanes, lanes_where};
use super::reduce::Costs;
use super::sample::{fill, remove};
use crate::bits;
use weights::{Game, Rounds};

/// Frames of more words than this are copied only to much smaller ones, to bound memory.
const LARGE_FRAME: usize = 1 << 18;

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
    game: Game,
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
        self.game.copy(&other.game);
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
            game: Game::default(),
        }
    }

    /// The node with nothing picked and every test open.
    pub fn root(frame: Arc<Frame>, picks: usize, errors: usize, costs: &Costs) -> Self {
        let mut node = Self::empty(frame);
        (node.picks, node.errors) = (picks, errors);
        node.open_frame(costs);
        node
    }

    #[inline(always)]
    fn open_frame(&mut self, costs: &Costs) {
        fill(&mut self.alive, self.frame.classes.len());
        fill(&mut self.open, self.frame.tests);
        if !costs.is_empty() {
            self.costly.clone_from(&self.alive);
            self.drop_unaffordable(costs);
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
            for &test in costs.of(class) {
                if !self.spoiled.contains(&test) {
                    self.spoiled.push(test);
                    self.errors -= 1;
                }
            }
            self.drop_unaffordable(costs);
        }
        true
    }

    /// Brings `costly` up to date, and drops the candidates that would make too many tests wrong.
    fn drop_unaffordable(&mut self, costs: &Costs) {
        for (at, (alive, costly)) in self.alive.iter_mut().zip(&mut self.costly).enumerate() {
            for bit in bits::ones_in(*alive & *costly) {
                let tests = costs.of(self.frame.classes[at * 64 + bit]).iter();
                let cost = tests.filter(|test| !self.spoiled.contains(test)).count();
                *costly &= !(u64::from(cost == 0) << bit);
                *alive &= !(u64::from(cost > self.errors) << bit);
            }
        }
        if self.errors == 0 {
            self.costly.clear();
        }
    }

    /// Applies the rules until none does more, and lists the `branches`, the likeliest last.
    #[inline(always)]
    pub fn settle(
        &mut self,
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
        let mut weighed = false;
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
            if !weighs || self.game.is_new() {
                apply!(self.bound_unweighted(open, scratch));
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
            if self.picks > 2 && self.is_worth_narrowing(open) {
                self.narrow(branches, costs, scratch, clock)?;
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
            self.errors -= empty;
            self.drop_unaffordable(costs);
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

    #[inline(always)]
    fn is_worth_narrowing(&self, open: usize) -> bool {
        let size = bits::count(&self.alive).next_multiple_of(64) * open.div_ceil(64);
        size * if size > LARGE_FRAME { 16 } else { 2 } <= self.frame.size()
    }

    /// Moves to a frame of just the live candidates and open tests, and renumbers `branches`.
    fn narrow(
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
        self.game.narrow(&self.alive, &self.open);
        self.frame = Arc::new(self.frame.part(kept, &self.open, clock)?);
        self.open_frame(costs);
        Ok(())
    }

    /// Lists the candidates of the test that has fewest.
    #[inline(always)]
    fn branch(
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
