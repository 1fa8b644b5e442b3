//! What a node holds, and the steps that change it: a pick, and counting a test as wrong.
//!
//! A live candidate never has more new conflicts than the node has errors left, so a pick cannot
//! exceed the error limit.

use std::sync::Arc;

use super::iterate::Iterate;
use crate::base::bits;
use crate::engine::search::clock::Clock;
use crate::engine::search::conflicts::Conflicts;
use crate::engine::search::sets::{fill, remove, subtract};
use crate::engine::search::submatrix::Submatrix;

/// A partial set, and the candidates that may still join it.
pub(in crate::engine::search) struct Node {
    pub(super) submatrix: Arc<Submatrix>,
    /// The candidates that may still be picked.
    pub alive: Vec<u64>,
    /// Those of them that would make another negative test wrong; empty if none ever would.
    pub(super) conflicting: Vec<u64>,
    /// The positive tests that are neither explained nor counted as wrong.
    pub(super) open: Vec<u64>,
    /// The classes picked so far.
    pub chosen: Vec<u32>,
    /// The negative tests that the chosen classes make wrong.
    pub(super) violated: Vec<u32>,
    pub(super) picks: usize,
    pub(super) errors: usize,
    /// The latest iterate of this node, or else of an ancestor.
    pub(super) warm_start: Option<Arc<Iterate>>,
    /// The clock's count of work when the search of this submatrix began.
    pub(super) since: usize,
}

impl Clone for Node {
    fn clone(&self) -> Self {
        let mut node = Self::empty(self.submatrix.clone());
        node.clone_from(self);
        node
    }

    #[inline(always)]
    fn clone_from(&mut self, other: &Self) {
        // Threads share the submatrix's reference count, so avoid changing it where possible.
        if !Arc::ptr_eq(&self.submatrix, &other.submatrix) {
            self.submatrix = other.submatrix.clone();
        }
        self.alive.clone_from(&other.alive);
        self.conflicting.clone_from(&other.conflicting);
        self.open.clone_from(&other.open);
        self.chosen.clone_from(&other.chosen);
        self.violated.clone_from(&other.violated);
        self.warm_start.clone_from(&other.warm_start);
        self.since = other.since;
        (self.picks, self.errors) = (other.picks, other.errors);
    }
}

impl Node {
    pub(super) fn empty(submatrix: Arc<Submatrix>) -> Self {
        Self {
            submatrix,
            alive: Vec::new(),
            conflicting: Vec::new(),
            open: Vec::new(),
            chosen: Vec::new(),
            violated: Vec::new(),
            picks: 0,
            errors: 0,
            warm_start: None,
            since: 0,
        }
    }

    /// The node with nothing picked and every test open.
    pub fn root(
        submatrix: Arc<Submatrix>,
        picks: usize,
        errors: usize,
        conflicts: &Conflicts,
        clock: &Clock<'_>,
    ) -> Self {
        let mut node = Self::empty(submatrix);
        (node.picks, node.errors, node.since) = (picks, errors, clock.work());
        node.open_submatrix(conflicts);
        node
    }

    #[inline(always)]
    pub(super) fn open_submatrix(&mut self, conflicts: &Conflicts) {
        fill(&mut self.alive, self.submatrix.classes.len());
        fill(&mut self.open, self.submatrix.tests);
        if !conflicts.is_empty() {
            self.conflicting.clone_from(&self.alive);
            self.review_conflicts(conflicts);
        }
    }

    /// Whether the fields are consistent with one another.
    pub(super) fn is_consistent(&self) -> bool {
        let within = |set: &[u64], count: usize| {
            let beyond = |last: &u64| last.leading_zeros() < count.wrapping_neg() as u32 % 64;
            set.len() == count.div_ceil(64) && !set.last().is_some_and(beyond)
        };
        let (candidates, tests) = (self.submatrix.classes.len(), self.submatrix.tests);
        let numbered_alike = |start: &Arc<Iterate>| {
            (start.fractions.len(), start.multipliers.len()) == (candidates, tests)
        };
        within(&self.alive, candidates)
            && within(&self.open, tests)
            && (self.conflicting.is_empty() || self.errors > 0)
            && self.warm_start.as_ref().is_none_or(numbered_alike)
    }

    /// Adds a candidate to the set. False if it is ruled out, or no pick is left.
    #[inline(always)]
    pub fn pick(&mut self, candidate: usize, conflicts: &Conflicts) -> bool {
        if self.picks == 0 || !bits::contains(&self.alive, candidate) {
            return false;
        }
        self.picks -= 1;
        remove(&mut self.alive, candidate);
        for (open, column) in self
            .open
            .iter_mut()
            .zip(self.submatrix.columns.line(candidate))
        {
            *open &= !column;
        }
        let class = self.submatrix.classes[candidate];
        debug_assert!(!self.chosen.contains(&class));
        self.chosen.push(class);
        if !self.conflicting.is_empty() && bits::contains(&self.conflicting, candidate) {
            let before = self.violated.len();
            for &test in conflicts.of(class) {
                if !self.violated.contains(&test) {
                    self.violated.push(test);
                }
            }
            self.clear_violated(before, conflicts);
            self.spend(self.violated.len() - before, conflicts);
        }
        true
    }

    /// Finds the candidates that are in all of `tests`, and returns whether there are any.
    #[inline(always)]
    pub fn holders_of_all(&self, tests: impl Iterator<Item = u64>, holders: &mut Vec<u64>) -> bool {
        holders.clone_from(&self.alive);
        for (at, word) in tests.enumerate() {
            for bit in bits::ones_in(word) {
                let mut any = 0;
                for (holders, row) in holders
                    .iter_mut()
                    .zip(self.submatrix.rows.line(at * 64 + bit))
                {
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

    #[inline(always)]
    pub(super) fn candidates(&self, test: usize) -> impl Iterator<Item = usize> + '_ {
        let words = self.submatrix.rows.line(test).zip(&self.alive).enumerate();
        words
            .flat_map(|(at, (row, alive))| bits::ones_in(row & alive).map(move |bit| at * 64 + bit))
    }

    /// The tests that picking `class` would make wrong.
    #[inline(always)]
    pub(super) fn new_conflicts<'a>(
        &'a self,
        class: u32,
        conflicts: &'a Conflicts,
    ) -> impl Iterator<Item = &'a u32> + Clone {
        (conflicts.of(class).iter()).filter(|test| !self.violated.contains(test))
    }

    /// Brings `conflicting` up to date, and drops the candidates that would make too many tests
    /// wrong.
    fn review_conflicts(&mut self, conflicts: &Conflicts) {
        for at in 0..self.conflicting.len() {
            for bit in bits::ones_in(self.alive[at] & self.conflicting[at]) {
                let new = self
                    .new_conflicts(self.submatrix.classes[at * 64 + bit], conflicts)
                    .count();
                self.conflicting[at] &= !(u64::from(new == 0) << bit);
                self.alive[at] &= !(u64::from(new > self.errors) << bit);
            }
        }
        if self.errors == 0 {
            self.conflicting.clear();
        }
    }

    /// Unmarks the candidates that have no new conflict now that the tests of `violated[from..]`
    /// are wrong.
    fn clear_violated(&mut self, from: usize, conflicts: &Conflicts) {
        for &test in &self.violated[from..] {
            for class in conflicts.classes_in(test) {
                if self.new_conflicts(*class, conflicts).next().is_none()
                    && let Ok(candidate) = self.submatrix.classes.binary_search(class)
                {
                    remove(&mut self.conflicting, candidate);
                }
            }
        }
    }

    /// Counts more tests as wrong, and drops the candidates that would now exceed the error limit.
    #[inline(always)]
    pub(super) fn spend(&mut self, errors: usize, conflicts: &Conflicts) {
        debug_assert!(errors <= self.errors);
        self.errors -= errors;
        if self.errors > 0 {
            return self.review_conflicts(conflicts);
        }
        subtract(&mut self.alive, &self.conflicting);
        self.conflicting.clear();
    }
}
