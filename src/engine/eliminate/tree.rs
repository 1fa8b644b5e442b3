//! Elimination for one sample and a seed-only `tree`. It walks prefixes instead of scanning items.
//!
//! ```text
//! list = the empty prefix
//! for each block with a negative test:
//!     while the block uses more bits than the prefixes have: replace each by its two children
//!     for each prefix: hash it to its test, and count a hit if that is negative
//!     drop the prefixes with too many hits, and with them every item below
//! ```
//!
//! A list that outgrows the cache is split in two. The halves continue separately, on two threads
//! if enough work remains. So memory use stays small however wide the walk becomes.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::eliminator::{Eliminator, Remaining};
use crate::base::bits;
use crate::base::cpu::dispatch;
use crate::base::error::Result;
use crate::engine::kernel::{LANES, Simd};
use crate::matrix::design::{Level, Paths, Recipe, Tree};
use crate::model::outcomes::Outcomes;

/// Prefixes are processed this many at a time. Lists are padded, so no loop has a remainder.
const PREFIXES_PER_LOOP: usize = 2 * LANES;
/// The maximum length of a list, chosen to fit the first-level cache.
const MAX_LIST_LENGTH: usize = 2048;
/// The minimum number of expected hashes for which it is worth waking another thread.
const MIN_PARALLEL_HASHES: f64 = 200_000.0;
/// No walk gives up before this many hashes, so every small matrix is walked to the end.
const MIN_HASHES_TO_GIVE_UP: u64 = 1 << 28;
/// Finding a path's item and listing it costs about this many hashes.
const HASHES_PER_LEAF: u64 = 16;

enum Step {
    /// Replaces each prefix by its two children.
    Grow,
    Block {
        level: Level,
        /// A bit for each of the block's tests, set if it is negative.
        negatives: Vec<u32>,
    },
}

/// Prefixes of equal length. The columns are their high halves, their low halves, and the number of
/// negative tests that each is in.
#[derive(Clone)]
struct List {
    length: usize,
    columns: [[u32; MAX_LIST_LENGTH + PREFIXES_PER_LOOP]; 3],
}

struct Walk<'a> {
    eliminator: &'a Eliminator<'a>,
    /// Each step, with the expected number of hashes per prefix from that step to the end.
    steps: Vec<(Step, f64)>,
    paths: Paths,
    items: RangeInclusive<u64>,
    /// When to give up, if ever.
    deadline: Option<Instant>,
    work: AtomicU64,
    stopped: AtomicBool,
    found: Mutex<Remaining>,
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    recipe: &Recipe,
    tree: Tree,
    outcomes: &Outcomes,
    items: Range<u64>,
) -> Result<Remaining> {
    if items.is_empty() {
        return Ok(Remaining::default());
    }
    // A range cannot end at 2^64, so one that ends at `recipe.items` includes the last item.
    let last = if items.end == recipe.items {
        tree.last_item
    } else {
        items.end - 1
    };
    // List the first prefixes directly, so that those beyond the last item are left out.
    let known = tree.length(0).min(MAX_LIST_LENGTH.ilog2());
    let mut list = Box::new(List {
        length: (tree.last_item >> (tree.bits() - known)) as usize + 1,
        columns: [[0; MAX_LIST_LENGTH + PREFIXES_PER_LOOP]; 3],
    });
    (0..)
        .zip(&mut list.columns[1])
        .for_each(|(prefix, low)| *low = prefix);

    let walk = Walk {
        eliminator,
        steps: steps(recipe, tree, outcomes, known, eliminator.errors),
        paths: Paths::new(recipe.seed, tree),
        items: items.start..=last,
        deadline: Instant::now().checked_add(eliminator.walk_limit),
        work: AtomicU64::new(0),
        stopped: AtomicBool::new(false),
        found: Mutex::default(),
    };
    walk.descend(0, &mut list);
    eliminator.progress.check()?;
    let mut found = walk
        .found
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    found.given_up = walk.stopped.into_inner();
    if found.given_up {
        found.items = Vec::new();
    }
    found.items.sort_unstable();
    found.items.truncate(eliminator.keep);
    Ok(found)
}

fn steps(
    recipe: &Recipe,
    tree: Tree,
    outcomes: &Outcomes,
    known: u32,
    errors: u8,
) -> Vec<(Step, f64)> {
    let (mut steps, mut hidden) = (Vec::<(Step, f64)>::new(), tree.bits() - known);
    // The expected number of prefixes with each number of hits, per initial prefix.
    let mut with_hits = vec![0.0; usize::from(errors) + 1];
    with_hits[0] = 1.0;
    for block in 0..tree.blocks {
        let level = tree.level(recipe.tests, recipe.seed, block);
        while hidden > level.hidden {
            steps.push((Step::Grow, with_hits.iter().sum()));
            with_hits.iter_mut().for_each(|count| *count *= 2.0);
            hidden -= 1;
        }
        let (size, mut count) = (level.size as usize, 0);
        let mut negatives = vec![0; size.div_ceil(32)];
        for place in 0..size {
            let negative = u32::from(bits::contains(outcomes.negatives(), level.first + place));
            negatives[place / 32] |= negative << (place % 32);
            count += negative;
        }
        if count > 0 {
            steps.push((Step::Block { level, negatives }, with_hits.iter().sum()));
            for hits in (0..with_hits.len()).rev() {
                let fewer = hits.checked_sub(1).map_or(0.0, |fewer| with_hits[fewer]);
                with_hits[hits] += (fewer - with_hits[hits]) * f64::from(count) / size as f64;
            }
        }
    }
    let mut ahead = with_hits.iter().sum::<f64>() * HASHES_PER_LEAF as f64;
    for (_, listed) in steps.iter_mut().rev() {
        ahead += *listed;
        *listed = ahead / listed.max(f64::MIN_POSITIVE);
    }
    steps
}

impl Walk<'_> {
    /// Applies the steps from `next` onwards to `list`.
    fn descend(&self, mut next: usize, list: &mut List) {
        while !self.stopped.load(Relaxed) {
            let work;
            (next, work) =
                dispatch!(self.eliminator.kernel, simd => self.advance(simd, next, list));
            let Some(&(_, ahead)) = self.steps.get(next).filter(|_| list.length > 0) else {
                self.collect(list);
                return self.account(work + list.length as u64 * HASHES_PER_LEAF);
            };
            self.account(work);
            let mut half = list.split();
            if ahead * half.length as f64 >= MIN_PARALLEL_HASHES {
                rayon::join(
                    || self.descend(next, list),
                    || self.descend(next, &mut half),
                );
                return;
            }
            self.descend(next, &mut half);
        }
    }

    /// Takes steps until the list is empty or too long to grow. Returns the next step, and the
    /// work done.
    #[inline(always)]
    fn advance<S: Simd>(&self, simd: S, mut next: usize, list: &mut List) -> (usize, u64) {
        let mut work = 0;
        while let Some((step, _)) = self.steps.get(next).filter(|_| list.length > 0) {
            work += list.length as u64;
            match step {
                Step::Grow if 2 * list.length > MAX_LIST_LENGTH => break,
                Step::Grow => list.grow(),
                Step::Block { level, negatives } => {
                    list.sift(
                        simd,
                        level,
                        negatives,
                        u32::from(self.eliminator.errors) + 1,
                    );
                }
            }
            next += 1;
        }
        (next, work)
    }

    /// Adds the items of complete paths to the survivors.
    fn collect(&self, list: &List) {
        let [highs, lows, _] = &list.columns;
        let paths = highs[..list.length].iter().zip(lows);
        let items = paths
            .filter_map(|(&high, &low)| self.paths.item(u64::from(high) << 32 | u64::from(low)));
        let items: Vec<u64> = items.filter(|item| self.items.contains(item)).collect();
        if items.is_empty() {
            return;
        }
        let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        found.count += items.len() as u64;
        found.items.extend(items);
        let keep = self.eliminator.keep;
        if found.items.len() > 2 * keep + MAX_LIST_LENGTH {
            found.items.select_nth_unstable(keep);
            found.items.truncate(keep);
        }
    }

    /// Counts `work`, and stops the walk if it is cancelled. A long walk also stops if it is past
    /// its deadline or has found more survivors than can be listed.
    fn account(&self, work: u64) {
        let before = self.work.fetch_add(work, Relaxed);
        if (before + work) >> 18 == before >> 18 {
            return;
        }
        let is_late = || self.deadline.is_some_and(|at| Instant::now() >= at);
        let has_too_many = || {
            self.found
                .lock()
                .is_ok_and(|found| found.count > self.eliminator.keep as u64)
        };
        if self.eliminator.progress.is_cancelled()
            || before >= MIN_HASHES_TO_GIVE_UP && (is_late() || has_too_many())
        {
            self.stopped.store(true, Relaxed);
        }
    }
}

impl List {
    /// Moves the second half to a list of its own.
    fn split(&mut self) -> Box<Self> {
        let mut half = Box::new(Self {
            length: self.length / 2,
            columns: [[0; MAX_LIST_LENGTH + PREFIXES_PER_LOOP]; 3],
        });
        self.length -= half.length;
        for (to, from) in half.columns.iter_mut().zip(&self.columns) {
            to[..half.length].copy_from_slice(&from[self.length..][..half.length]);
        }
        half
    }

    #[inline(always)]
    fn grow(&mut self) {
        let length = self.length;
        let [highs, lows, hits] = &mut self.columns;
        for (high, low) in highs[..length].iter_mut().zip(&mut lows[..length]) {
            (*high, *low) = (*high << 1 | *low >> 31, *low << 1);
        }
        for column in [highs, &mut *lows, hits] {
            column.copy_within(..length, length);
        }
        lows[length..2 * length]
            .iter_mut()
            .for_each(|low| *low |= 1);
        self.length *= 2;
    }

    /// Counts each prefix's hit in one block, and drops those that reach `limit`. The loops are
    /// plain and of fixed length, which the compiler turns into vector code.
    #[inline(always)]
    fn sift<S: Simd>(&mut self, simd: S, level: &Level, negatives: &[u32], limit: u32) {
        self.columns[2][self.length..][..PREFIXES_PER_LOOP].fill(limit);
        let padded = self.length.next_multiple_of(PREFIXES_PER_LOOP);
        let [highs, lows, hits] = &mut self.columns;
        let (highs, lows, hits) = (
            &mut highs[..padded],
            &mut lows[..padded],
            &mut hits[..padded],
        );
        let bunches = highs
            .as_chunks::<PREFIXES_PER_LOOP>()
            .0
            .iter()
            .zip(lows.as_chunks::<PREFIXES_PER_LOOP>().0);
        for ((highs, lows), hits) in bunches.zip(hits.as_chunks_mut::<PREFIXES_PER_LOOP>().0) {
            let mut places = [0; PREFIXES_PER_LOOP];
            for at in 0..PREFIXES_PER_LOOP {
                places[at] = level.place(highs[at], lows[at]);
            }
            let mut words = [negatives[0]; PREFIXES_PER_LOOP];
            if negatives.len() > 1 {
                for at in 0..PREFIXES_PER_LOOP {
                    words[at] = negatives[(places[at] as usize / 32).min(negatives.len() - 1)];
                }
            }
            for at in 0..PREFIXES_PER_LOOP {
                hits[at] += words[at].wrapping_shr(places[at]) & 1;
            }
        }
        self.length = simd.retain_below(hits, limit, [highs, lows]);
    }
}
