//! The candidates and their tests, as adjacency lists. A candidate is identified by its index.

use std::ops::{Index, Range};

use crate::base::bits;
use crate::model::outcomes::Outcomes;
use crate::model::rates::{Model, Rates, odds};

/// The maximum number of ones in the candidates' columns. A sample needs up to 30 bytes for each.
pub(crate) const MAX_ENTRIES: usize = 1 << 24;

/// Lists of numbers, concatenated in one array.
#[derive(Clone, Debug)]
pub(super) struct Adjacency {
    starts: Vec<usize>,
    entries: Vec<u32>,
}

impl Adjacency {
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

    /// Returns, for each `wanted` number, the `chosen` lists that contain it. Others get no lists.
    pub fn transpose(&self, chosen: &[u32], wanted: &[bool]) -> Self {
        let holds = |list: u32| {
            let numbers = self[list as usize].iter().map(|&number| number as usize);
            numbers.filter(|&number| wanted[number])
        };
        // Each start begins at the end of its list, and moves back as the list is filled.
        let mut starts = vec![0; wanted.len() + 1];
        for &list in chosen {
            holds(list).for_each(|number| starts[number] += 1);
        }
        for number in 0..wanted.len() {
            starts[number + 1] += starts[number];
        }
        let mut entries = vec![0; starts[wanted.len()]];
        for &list in chosen {
            for number in holds(list) {
                starts[number] -= 1;
                entries[starts[number]] = list;
            }
        }
        Self { starts, entries }
    }

    /// Returns, for each number below `numbers`, the sum of `chances` over the lists containing it.
    pub fn loads(&self, chances: &[f64], numbers: usize) -> Vec<f64> {
        let mut loads = vec![0.0; numbers];
        for (list, chance) in chances.iter().enumerate() {
            (self[list].iter()).for_each(|&number| loads[number as usize] += chance);
        }
        loads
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

impl Index<usize> for Adjacency {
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
    pub(super) tests: Adjacency,
    /// The prior odds of each candidate that has its own prior.
    pub(super) own_odds: Vec<Option<f64>>,
    /// The tests that contain any candidate.
    pub(super) reach: Vec<u64>,
    /// The items that were left out because their prior is 0, and their tests.
    excluded: (Vec<u64>, Adjacency),
}

impl Candidates {
    /// Creates an empty list for a matrix with `tests` tests.
    pub fn new(tests: usize) -> Self {
        Self {
            items: Vec::new(),
            tests: Adjacency::new(),
            own_odds: Vec::new(),
            reach: vec![0; tests.div_ceil(64)],
            excluded: (Vec::new(), Adjacency::new()),
        }
    }

    /// Appends `items` and their columns, except those whose prior is 0. The items must ascend and
    /// follow those already added. Returns false, and adds nothing, if they would exceed
    /// [`MAX_ENTRIES`].
    #[must_use]
    pub fn extend(&mut self, items: &[u64], columns: &[u64], model: &Model) -> bool {
        if self.tests.entries.len() + bits::count(columns) > MAX_ENTRIES {
            return false;
        }
        for (&item, column) in items.iter().zip(columns.chunks(self.reach.len())) {
            let prior = model.prior(item);
            if prior == Some(0.0) {
                self.excluded.0.push(item);
                self.excluded
                    .1
                    .push(bits::ones(column).map(|test| test as u32));
            } else {
                self.items.push(item);
                self.own_odds.push(prior.map(odds));
                self.tests.push(bits::ones(column).map(|test| test as u32));
                (self.reach.iter_mut().zip(column)).for_each(|(reach, word)| *reach |= word);
            }
        }
        true
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// Returns the items that are in no test with a result, ascending, regardless of their priors.
    pub(super) fn untested(&self, outcomes: &Outcomes) -> Vec<u64> {
        let results = [outcomes.positives(), outcomes.negatives()];
        let has_result = |&test: &u32| results.iter().any(|it| bits::contains(it, test as usize));
        let mut untested = Vec::new();
        for (items, tests) in [
            (&self.items, &self.tests),
            (&self.excluded.0, &self.excluded.1),
        ] {
            let places = (0..items.len()).filter(|&at| !tests[at].iter().any(has_result));
            untested.extend(places.map(|at| items[at]));
        }
        untested.sort_unstable();
        untested
    }
}

/// A connected component: candidates that share no test with the rest. Its tests are renumbered.
pub(super) struct Component {
    /// Their indices among the candidates.
    pub members: Vec<u32>,
    /// The log of each member's prior odds.
    pub priors: Vec<f64>,
    /// Each member's tests, without the missing ones.
    pub tests: Adjacency,
    /// Each test's result.
    pub positive: Vec<bool>,
    /// The [weights](Rates::weight) of a positive and of a negative test.
    pub gain: f64,
    pub loss: f64,
}

/// Splits the `chosen` candidates into components. `prior` gives a candidate's log odds.
pub(super) fn components(
    tests: &Adjacency,
    chosen: &[u32],
    results: &[Option<bool>],
    rates: Rates,
    prior: impl Fn(usize) -> f64,
) -> Vec<Component> {
    const NONE: u32 = u32::MAX;
    let tests_of = |member: u32| {
        let tests = tests[member as usize].iter().map(|&test| test as usize);
        tests.filter(|&test| results[test].is_some())
    };
    // A union-find forest, which joins each chosen candidate to the first one in each of its tests.
    let mut parents: Vec<u32> = (0..chosen.len() as u32).collect();
    let mut firsts = vec![NONE; results.len()];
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
    let (mut homes, mut numbers) = (vec![0; chosen.len()], vec![NONE; results.len()]);
    for (at, &member) in (0..).zip(chosen) {
        let root = root(&mut parents, at);
        if root == at {
            homes[at as usize] = all.len();
            all.push(Component {
                members: Vec::new(),
                priors: Vec::new(),
                tests: Adjacency::new(),
                positive: Vec::new(),
                gain: rates.weight(true),
                loss: rates.weight(false),
            });
        }
        let home = &mut all[homes[root as usize]];
        home.members.push(member);
        home.priors.push(prior(member as usize));
        home.tests.push(tests_of(member).map(|test| {
            if numbers[test] == NONE {
                numbers[test] = home.positive.len() as u32;
                home.positive.push(results[test] == Some(true));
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
