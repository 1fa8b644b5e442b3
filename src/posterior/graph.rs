//! The candidates and their tests, as lists. A candidate goes by its place among them.

use std::ops::{Index, Range};

use super::model::{Model, odds};
use crate::bits;

/// Lists of numbers, end to end.
#[derive(Clone, Debug)]
pub(super) struct Lists {
    starts: Vec<usize>,
    entries: Vec<u32>,
}

impl Lists {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
        }
    }

    pub fn push(&mut self, list: impl Iterator<Item = u32>) {
        list.for_each(|entry| self.entries.push(entry));
        self.starts.push(self.entries.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The entries of all lists.
    pub fn entries(&self) -> &[u32] {
        &self.entries
    }

    /// Where a list lies among the entries.
    #[inline(always)]
    pub fn span(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }
}

impl Index<usize> for Lists {
    type Output = [u32];

    #[inline(always)]
    fn index(&self, list: usize) -> &[u32] {
        &self.entries[self.span(list)]
    }
}

/// The items that may be defective. They do not depend on the outcomes, so samples can share them.
#[derive(Clone, Debug)]
pub(crate) struct Candidates {
    pub(super) items: Vec<u64>,
    pub(super) tests: Lists,
    /// The odds of those that have a prior of their own.
    pub(super) own_odds: Vec<Option<f64>>,
    /// The tests that hold any of them.
    pub(super) reach: Vec<u64>,
}

impl Candidates {
    /// `items` ascend, and `columns` has `tests.div_ceil(64)` words for each. Items whose prior is
    /// 0 are dropped.
    pub fn new(tests: usize, items: &[u64], columns: &[u64], model: &Model) -> Self {
        let words = tests.div_ceil(64);
        let mut all = Self {
            items: Vec::new(),
            tests: Lists::new(),
            own_odds: Vec::new(),
            reach: vec![0; words],
        };
        for (&item, column) in items.iter().zip(columns.chunks(words)) {
            let prior = model.prior(item);
            if prior != Some(0.0) {
                all.items.push(item);
                all.own_odds.push(prior.map(odds));
                all.tests.push(bits::ones(column).map(|test| test as u32));
                (all.reach.iter_mut().zip(column)).for_each(|(reach, word)| *reach |= word);
            }
        }
        all
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }
}

/// Candidates that share no test with any others, with their tests numbered afresh.
pub(super) struct Component {
    /// Their places among the candidates.
    pub members: Vec<u32>,
    /// The log of each member's prior odds.
    pub priors: Vec<f64>,
    /// Each member's tests, less the missing ones.
    pub tests: Lists,
    /// Each test's [weight](super::model::Rates::weight).
    pub weights: Vec<f64>,
}

/// Splits the `chosen` candidates into components. `prior` gives a candidate's log odds.
pub(super) fn components(
    tests: &Lists,
    chosen: &[u32],
    weights: &[f64],
    prior: impl Fn(usize) -> f64,
) -> Vec<Component> {
    const NONE: u32 = u32::MAX;
    let tests_of = |member: u32| {
        let tests = tests[member as usize].iter().map(|&test| test as usize);
        tests.filter(|&test| weights[test] != 0.0)
    };
    // A forest over the chosen, in which each is joined to the first that shares a test with it.
    let mut parents: Vec<u32> = (0..chosen.len() as u32).collect();
    let mut firsts = vec![NONE; weights.len()];
    for (at, &member) in (0..).zip(chosen) {
        let mut ours = at;
        for test in tests_of(member) {
            firsts[test] = firsts[test].min(at);
            let theirs = root(&mut parents, firsts[test]);
            parents[ours.max(theirs) as usize] = ours.min(theirs);
            ours = ours.min(theirs);
        }
    }

    let mut all: Vec<Component> = Vec::new();
    let (mut homes, mut numbers) = (vec![0; chosen.len()], vec![NONE; weights.len()]);
    for (at, &member) in (0..).zip(chosen) {
        let root = root(&mut parents, at);
        if root == at {
            homes[at as usize] = all.len();
            all.push(Component {
                members: Vec::new(),
                priors: Vec::new(),
                tests: Lists::new(),
                weights: Vec::new(),
            });
        }
        let home = &mut all[homes[root as usize]];
        home.members.push(member);
        home.priors.push(prior(member as usize));
        home.tests.push(tests_of(member).map(|test| {
            if numbers[test] == NONE {
                numbers[test] = home.weights.len() as u32;
                home.weights.push(weights[test]);
            }
            numbers[test]
        }));
    }
    all
}

fn root(parents: &mut [u32], mut at: u32) -> u32 {
    while parents[at as usize] != at {
        parents[at as usize] = parents[parents[at as usize] as usize];
        at = parents[at as usize];
    }
    at
}
