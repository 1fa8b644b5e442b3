//! Finding the sets that matter for one row, by a best-first search over neighbouring sets.
//!
//! ```text
//! add the best item again and again, while that helps
//! until no likely set is left, or the effort is spent:
//!     take the best set that has not been taken yet, and weigh each set that it gives by
//!         adding, removing or replacing an item, or by exchanging tests between two items
//! ```
//!
//! So an item gets a high probability only after the sets that differ from the best in just that
//! item have been weighed. Weighing costs half a microsecond, so additions are first *screened*:
//! each test's gain is tabulated at eight abundances, and an item's gain is a sum over its tests.

use std::collections::{BinaryHeap, HashMap};
use std::ops::Range;

use super::candidates::Finder;
use super::filter::{Filter, Lanes};
use super::fit::{Fitter, Member};
use super::likelihood::{Cell, Likelihood};
use super::sets::WeighedSets;
use crate::base::bits::{self, mix};
use crate::base::error::Result;
use crate::engine::eliminate::SurvivorList;

/// Sets that are less probable than the best by more than this (in ln) are dropped.
/// On simulated and real tables, margins of 10 and 6 take half as long again and score no better.
const KEEP_MARGIN: f64 = 7.0;
/// The neighbours of sets within this of the best are weighed.
const EXPAND_MARGIN: f64 = 4.0;
/// Screening holds the other abundances fixed, so it may underrate a set by about this much.
const SCREEN_SLACK: f64 = 1.5;
/// The most additions to one set that are weighed.
const MAX_ADDITIONS: usize = 32;
/// Exchanges are looked for among at most so many items that lie within the tests of two.
const MAX_INSIDE: usize = 256;

struct Entry {
    members: Range<usize>,
    score: f64,
    /// Whether its additions have been screened.
    is_extended: bool,
}

/// One thread's search. Its memory serves for row after row.
pub(super) struct RowSearch<'a> {
    finder: &'a Finder<'a>,
    likelihood: &'a Likelihood<'a>,
    /// The search ends once the sets that it has weighed have so many members in all.
    effort: usize,
    pub list: SurvivorList,
    pub cells: Vec<Cell>,
    pub fitter: Fitter,
    /// The row's summed abundance.
    pub total: f64,
    members: Vec<Member>,
    entries: Vec<Entry>,
    best: usize,
    /// The entries by a hash of their sets.
    known: HashMap<u64, usize>,
    /// The entries whose neighbours are still to be weighed, by their rounded scores.
    waiting: BinaryHeap<(i64, usize)>,
    abundances: Lanes,
    /// The least and the greatest abundance that each of those stands for.
    ranges: [Lanes; 2],
    /// Each test's gain from one item alone, and from one more item beside those of some set.
    alone: Vec<Lanes>,
    gains: Vec<Lanes>,
    priors: Lanes,
    filter: Filter,
}

impl<'a> RowSearch<'a> {
    pub fn new(finder: &'a Finder<'a>, likelihood: &'a Likelihood<'a>, effort: usize) -> Self {
        Self {
            finder,
            likelihood,
            effort,
            list: SurvivorList::default(),
            cells: Vec::new(),
            fitter: Fitter::default(),
            total: 0.0,
            members: Vec::new(),
            entries: Vec::new(),
            best: 0,
            known: HashMap::new(),
            waiting: BinaryHeap::new(),
            abundances: Lanes::ZERO,
            ranges: [Lanes::ZERO; 2],
            alone: Vec::new(),
            gains: Vec::new(),
            priors: Lanes::ZERO,
            filter: Filter::default(),
        }
    }

    /// Searches a row. Returns false if it has too many candidates.
    pub fn run(&mut self, counts: &[u32]) -> Result<bool> {
        let likelihood = self.likelihood;
        self.members.clear();
        self.entries.clear();
        self.waiting.clear();
        self.entries.push(Entry {
            members: 0..0,
            score: 0.0,
            is_extended: false,
        });
        (self.best, self.total) = (0, likelihood.total(counts));
        let is_listed = self
            .finder
            .find(counts, self.total, likelihood, &mut self.list)?;
        if !is_listed || self.list.items.is_empty() {
            return Ok(is_listed);
        }
        likelihood.fill(counts, self.total, &mut self.cells);
        let strays: f64 = self.cells.iter().map(|cell| cell.stray).sum();
        self.entries[0].score = likelihood.set_priors[0] + likelihood.empty(counts) - strays;
        self.known.clear();
        self.known.insert(0, 0);
        self.waiting.push((rounded(self.entries[0].score), 0));
        self.prepare_screening();

        // The empty set has a model of its own, so it is no step on the way to the others.
        let (mut last, mut score) = (0, f64::NEG_INFINITY);
        while let Some(&(_, added)) = self.screen(last, score, 1).first() {
            let next = self.weigh(last, &[], &[added]);
            if self.entries[next].score <= score {
                break;
            }
            (last, score) = (next, self.entries[next].score);
        }
        while let Some(&(_, next)) = self.waiting.peek() {
            let is_spent = self.members.len() > self.effort && next != self.best;
            if is_spent || self.entries[next].score < self.best_score() - EXPAND_MARGIN {
                break;
            }
            self.waiting.pop();
            self.expand(next);
        }
        Ok(true)
    }

    fn best_score(&self) -> f64 {
        self.entries[self.best].score
    }

    /// The sets that are likely enough to keep, each with its probability relative to the best.
    pub fn sets(&self) -> impl Iterator<Item = (f64, &[Member])> + Clone {
        let kept = self
            .entries
            .iter()
            .filter(|it| it.score >= self.best_score() - KEEP_MARGIN);
        kept.map(|it| {
            (
                (it.score - self.best_score()).exp(),
                &self.members[it.members.clone()],
            )
        })
    }

    pub fn result(&self) -> WeighedSets {
        let weight =
            |&(_, entry): &(i64, usize)| (self.entries[entry].score - self.best_score()).exp();
        WeighedSets::new(
            self.sets(),
            &self.list.items,
            self.waiting.iter().map(weight).sum(),
        )
    }

    fn words(&self) -> usize {
        self.cells.len().div_ceil(64)
    }

    fn column(&self, candidate: u32) -> &[u64] {
        &self.list.columns[candidate as usize * self.words()..][..self.words()]
    }

    /// Weighs a set that differs from that of `entry`, unless it is known, and gives its entry.
    fn weigh(&mut self, entry: usize, removed: &[Member], added: &[Member]) -> usize {
        let start = self.members.len();
        for at in self.entries[entry].members.clone() {
            let member = self.members[at];
            if removed.iter().all(|it| it.candidate != member.candidate) {
                self.members.push(member);
            }
        }
        self.members.extend(added);
        let set = &mut self.members[start..];
        let hash = set.iter().fold(0_u64, |hash, it| {
            hash.wrapping_add(mix(it.candidate.into()))
        });
        let index = *self.known.entry(hash).or_insert(self.entries.len());
        if index < self.entries.len() {
            self.members.truncate(start);
            return index;
        }
        let score = self
            .fitter
            .fit(set, &self.list.columns, &self.cells, self.likelihood);
        self.entries.push(Entry {
            members: start..self.members.len(),
            score,
            is_extended: false,
        });
        if score > self.best_score() {
            self.best = index;
        }
        if score >= self.best_score() - KEEP_MARGIN {
            self.waiting.push((rounded(score), index));
        }
        index
    }

    /// Weighs the neighbours of a set.
    fn expand(&mut self, entry: usize) {
        let set = self.members[self.entries[entry].members.clone()].to_vec();
        self.exchange(entry, &set);
        for member in set {
            let smaller = self.weigh(entry, &[member], &[]);
            self.extend(smaller);
        }
        self.extend(entry);
    }

    /// Weighs the promising sets that have one item more.
    fn extend(&mut self, entry: usize) {
        if !std::mem::replace(&mut self.entries[entry].is_extended, true) {
            for (score, added) in self.screen(entry, self.best_score() - KEEP_MARGIN, MAX_ADDITIONS)
            {
                if score + SCREEN_SLACK >= self.best_score() - KEEP_MARGIN {
                    self.weigh(entry, &[], &[added]);
                }
            }
        }
    }

    /// Weighs the sets in which two items give way to two others that cover the same tests. On a
    /// grid, these are the ways to exchange their pools.
    fn exchange(&mut self, entry: usize, set: &[Member]) {
        if set.len() < 2 {
            return;
        }
        let mut union = vec![0; self.words()];
        for member in set {
            union
                .iter_mut()
                .zip(self.column(member.candidate))
                .for_each(|(all, one)| *all |= one);
        }
        let columns = (0..).zip(self.list.columns.chunks_exact(union.len()));
        let within = columns
            .filter(|(_, column)| column.iter().zip(&union).all(|(one, all)| one & !all == 0));
        let mut within = Vec::from_iter(within.map(|it| it.0));
        within.retain(|&candidate| set.iter().all(|it| it.candidate != candidate));
        let (mut inside, mut pairs) = (Vec::new(), Vec::new());
        for (at, &a) in set.iter().enumerate() {
            for &b in &set[..at] {
                let old = || {
                    self.column(a.candidate)
                        .iter()
                        .zip(self.column(b.candidate))
                };
                let is_inside = |&c: &u32| {
                    old()
                        .zip(self.column(c))
                        .all(|((a, b), c)| c & !(a | b) == 0 && a & b & !c == 0)
                };
                inside.clear();
                inside.extend(within.iter().copied().filter(is_inside).take(MAX_INSIDE));
                for (at, &c) in inside.iter().enumerate() {
                    let new = |d: u32| self.column(c).iter().zip(self.column(d));
                    let is_partner =
                        |&&d: &&u32| old().zip(new(d)).all(|((a, b), (c, d))| a ^ b == c ^ d);
                    let shared = |old: Member| {
                        self.column(old.candidate)
                            .iter()
                            .zip(self.column(c))
                            .map(|(a, c)| (a & c).count_ones())
                            .sum::<u32>()
                    };
                    if let Some(&d) = inside[..at].iter().find(is_partner) {
                        // Each new item starts from the abundance of the old one that it is more like.
                        let [a, b] = if shared(a) >= shared(b) {
                            [a, b]
                        } else {
                            [b, a]
                        };
                        pairs.push((
                            [a, b],
                            [Member { candidate: c, ..a }, Member { candidate: d, ..b }],
                        ));
                    }
                }
            }
        }
        for (removed, added) in pairs {
            self.weigh(entry, &removed, &added);
        }
    }

    /// Chooses the abundances of screening, from the row's total down to a very rare item's.
    fn prepare_screening(&mut self) {
        let (likelihood, model) = (self.likelihood, self.likelihood.model);
        let rare = model.abundance * (-3.0 * model.abundance_spread).exp();
        let ratio = (self.total / rare).clamp(8.0, 2000.0).powf(-1.0 / 7.0);
        let abundances = std::array::from_fn(|lane| self.total * ratio.powi(lane as i32));
        self.abundances = abundances.map(|it| it as f32).into();
        // With little noise, an abundance between two lanes would fit neither. So each lane reaches
        // to within the noise of the middle between them.
        let reach = (ratio.powf(-0.5) / model.noise.exp()).max(1.0) as f32;
        self.ranges = [self.abundances / reach, self.abundances * reach];
        // An abundance is known to about a factor of e^0.4, which is the width of Laplace's integral.
        self.priors = abundances
            .map(|it| likelihood.abundance_prior(it.ln()) as f32)
            .into();
        let words = self.words();
        self.finder.kernel().vectorize(
            #[inline(always)]
            || self.filter.prepare(&self.list.columns, words),
        );
        self.alone.clear();
        for cell in &self.cells {
            self.alone
                .push(likelihood.added_gains(cell, 0.0, self.ranges));
        }
    }

    /// Up to `most` items whose addition to a set may reach the score `least`, the best first.
    fn screen(&mut self, entry: usize, least: f64, most: usize) -> Vec<(f64, Member)> {
        let (likelihood, set) = (
            self.likelihood,
            &self.members[self.entries[entry].members.clone()],
        );
        let Some(prior) = likelihood.set_priors.get(set.len() + 1) else {
            return Vec::new();
        };
        let base = if entry == 0 {
            *prior
        } else {
            self.entries[entry].score - likelihood.set_priors[set.len()] + prior
        };
        self.gains.clone_from(&self.alone);
        self.fitter.cover(set, &self.list.columns, &self.cells);
        for &(test, holders) in &self.fitter.covered {
            let present = bits::ones_in(holders)
                .map(|at| set[at].ln_abundance.exp())
                .sum();
            self.gains[test] = likelihood.added_gains(&self.cells[test], present, self.ranges);
        }
        let mut needed = (least - SCREEN_SLACK - base) as f32;
        self.filter
            .update(&self.gains, Lanes::splat(needed) - self.priors);
        let mut found = Vec::new();
        let report = |candidate: u32, sums: Lanes| {
            if sums.simd_ge(Lanes::splat(needed)).any()
                && set.iter().all(|it| it.candidate != candidate)
            {
                let gain = largest(&sums);
                let lane = sums.to_array().iter().position(|&it| it == gain);
                found.push((gain, candidate, lane.unwrap_or(0)));
                if most == 1 {
                    needed = gain;
                }
            }
        };
        self.finder.kernel().vectorize(
            #[inline(always)]
            || (self.filter).sum_gains(&self.list.columns, &self.gains, self.priors, report),
        );
        let order =
            |a: &(f32, u32, usize), b: &(f32, u32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        if found.len() > most {
            found.select_nth_unstable_by(most, order);
            found.truncate(most);
        }
        found.sort_unstable_by(order);
        let member = |(gain, candidate, lane): (f32, u32, usize)| {
            (
                base + f64::from(gain),
                Member {
                    candidate,
                    ln_abundance: self.abundances.to_array()[lane].ln().into(),
                },
            )
        };
        found.into_iter().map(member).collect()
    }
}

#[inline(always)]
fn largest(lanes: &Lanes) -> f32 {
    let (lanes, larger) = (lanes.to_array(), |a: f32, b: f32| if a > b { a } else { b });
    let [a, b, c, d] = std::array::from_fn(|lane| larger(lanes[lane], lanes[lane + 4]));
    larger(larger(a, c), larger(b, d))
}

/// A score as a number that can be ordered.
fn rounded(score: f64) -> i64 {
    (score * 1e9) as i64
}
