//! What the covers found so far show, and the verdict that they support.
//!
//! A search may be stopped at any moment. So the findings separate what has been seen (the
//! incumbent, its ties, the classes in some cover) from what is [`Proven`] to be complete.

use std::collections::BTreeSet;

use super::clock::{Clock, Stopped};
use super::presolve::{Classes, Residue};
use super::sample::{Sample, fits};
use super::sets::{add, fill};
use crate::base::bits;
use crate::model::verdict::{Status, Verdict};

/// How many sets `solutions` lists, at most.
pub(super) const MAX_SOLUTIONS: usize = 10;
/// How many items `possible` lists, at most.
pub(super) const MAX_POSSIBLE: usize = 100_000;

/// Which parts of the findings are known to be complete.
#[derive(Clone, Copy, Default)]
pub(super) struct Proven {
    /// No set ranks before the best found, and a tie has been found if there is one.
    pub rank: bool,
    /// The ties found are the lexicographically first ones.
    pub order: bool,
    /// Every class that is in some fitting set has been seen, and so has every class that is
    /// missing from some fitting set.
    pub members: bool,
}

pub(super) struct Findings<'a> {
    sample: &'a Sample<'a>,
    residue: &'a Residue,
    classes: &'a Classes,
    /// The size of the best cover, and how many tests it makes wrong.
    pub incumbent: (usize, usize),
    /// The first covers of that rank, each ascending, in lexicographic order.
    pub ties: Vec<Vec<u32>>,
    /// The classes in every cover found, ascending.
    pub in_all: Vec<u32>,
    /// The classes known to be in some fitting set.
    pub seen: Vec<u64>,
    /// The classes known to be in every fitting set.
    pub certain: Vec<u32>,
    pub proven: Proven,
}

impl<'a> Findings<'a> {
    pub fn new(sample: &'a Sample<'a>, residue: &'a Residue, classes: &'a Classes) -> Self {
        Self {
            sample,
            residue,
            classes,
            incumbent: (usize::MAX, 0),
            ties: Vec::new(),
            in_all: Vec::new(),
            seen: vec![0; classes.firsts.len().div_ceil(64)],
            certain: Vec::new(),
            proven: Proven::default(),
        }
    }

    /// Records a sorted cover, and the classes that could be added to it.
    pub fn record(&mut self, cover: &[u32], clock: &mut Clock<'_>) -> Result<(), Stopped> {
        debug_assert!(cover.is_sorted_by(|a, b| a < b) && cover.len() <= self.residue.picks);
        let (sample, classes) = (self.sample, self.classes);
        if self.ties.is_empty() {
            self.in_all = cover.to_vec();
        }
        self.in_all
            .retain(|class| cover.binary_search(class).is_ok());
        cover
            .iter()
            .for_each(|&class| bits::insert(&mut self.seen, class as usize));
        let union = (sample.errors > 0).then(|| {
            let mut union = sample.union(&self.residue.forced);
            cover
                .iter()
                .for_each(|&class| add(&mut union, sample.column(classes.first(class))));
            union
        });
        let rank = (
            cover.len(),
            union.as_ref().map_or(0, |union| sample.count_wrong(union)),
        );
        debug_assert!(rank.1 <= sample.errors, "a cover fits");
        debug_assert!(rank >= self.incumbent || !self.proven.rank);
        if rank < self.incumbent {
            self.incumbent = rank;
            self.ties.clear();
        }
        if rank == self.incumbent
            && let Err(at) = self.ties.binary_search_by(|tie| tie[..].cmp(cover))
        {
            self.ties.insert(at, cover.to_vec());
            self.ties.truncate(MAX_SOLUTIONS);
        }
        if cover.len() < self.residue.picks {
            let Some(union) = union else {
                fill(&mut self.seen, classes.firsts.len());
                return Ok(());
            };
            for (class, &survivor) in classes.firsts.iter().enumerate() {
                clock.tick(sample.words())?;
                if fits(
                    sample.outcomes(),
                    sample.errors,
                    &union,
                    sample.column(survivor),
                ) {
                    bits::insert(&mut self.seen, class);
                }
            }
        }
        Ok(())
    }

    /// Notes that every cover has been recorded.
    pub fn close(&mut self) {
        self.certain.clone_from(&self.in_all);
        self.proven = Proven {
            rank: true,
            order: true,
            members: true,
        };
    }

    /// Returns the first sets of survivors that the ties represent, without the forced survivors.
    fn solutions(&self) -> Vec<Vec<u32>> {
        let firsts = |tie: &Vec<u32>| tie.iter().map(|&class| self.classes.first(class)).collect();
        if self
            .ties
            .iter()
            .flatten()
            .all(|&class| self.classes.is_single(class))
        {
            return self.ties.iter().map(firsts).collect();
        }
        // Swapping a survivor for the next of its class always gives a later set.
        let mut waiting: BTreeSet<Vec<u32>> = self.ties.iter().map(firsts).collect();
        let mut solutions = Vec::new();
        while solutions.len() < MAX_SOLUTIONS
            && let Some(set) = waiting.pop_first()
        {
            // Of two such swaps, the one at the later place gives the earlier set.
            let places = set.iter().enumerate().rev();
            let swaps = places.filter_map(|(at, &member)| Some((at, self.classes.after(member)?)));
            for (at, next) in swaps.take(MAX_SOLUTIONS) {
                let mut later = set.clone();
                later[at] = next;
                later.sort_unstable();
                waiting.insert(later);
            }
            solutions.push(set);
        }
        solutions
    }

    pub fn verdict(&self) -> Verdict {
        let (sample, classes, forced) = (self.sample, self.classes, &self.residue.forced);
        let Proven {
            rank,
            order,
            members,
        } = self.proven;
        if self.ties.is_empty() && rank {
            return sample.verdict(Status::TooMany);
        }
        let in_doubt =
            |&class: &u32| !classes.is_single(class) || self.in_all.binary_search(&class).is_err();
        let seen = bits::ones(&self.seen).map(|class| class as u32);
        let possible = seen
            .filter(in_doubt)
            .flat_map(|class| classes.members(class));
        let mut possible = sample.items(possible);
        let mut solutions = self.solutions();
        solutions.iter_mut().for_each(|set| set.extend(forced));
        let mut verdict = match &solutions[..] {
            [_, _, ..] if rank => sample.verdict(Status::Ambiguous),
            [set] if rank && !possible.is_empty() => sample.answer(Status::Smallest, set),
            [set] if rank && members => sample.answer(Status::Unique, set),
            _ => sample.undecided(),
        };
        verdict.complete = order && members && possible.len() <= MAX_POSSIBLE;
        possible.truncate(MAX_POSSIBLE);
        possible.shrink_to_fit();
        verdict.possible = possible;
        verdict.solutions = solutions.into_iter().map(|set| sample.items(set)).collect();
        let certain = self
            .certain
            .iter()
            .filter(|&&class| classes.is_single(class));
        let certain = certain.map(|&class| classes.first(class));
        verdict.certain = sample.items(certain.chain(forced.iter().copied()));
        verdict
    }
}
