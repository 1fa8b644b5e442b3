//! Elimination for one sample and a seed-only matrix.
//!
//! ```text
//! for each group of 65,536 items, in parallel:
//!     list = the group's items
//!     for each negative test (or block of tests, the most negative first):
//!         for each item in list: compute its entry, and count a hit
//!         now and then: drop the items with too many hits from list
//! ```
//!
//! An entry of the list is 32 bits: the low bits are the item's offset in its group, and the high
//! bits count its *hits*, the negative tests that it is in. So one vector holds 16 items, and
//! allowing wrong tests changes only a comparison.

use std::ops::Range;

use super::eliminator::{Eliminator, Remaining};
use super::tiles::{Sink, Tiles, sweep_all};
use crate::base::bits;
use crate::base::cpu::dispatch;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::engine::kernel::{LANES, Simd};
use crate::matrix::design::{GROUP, Key, Recipe, Rule, Shuffle, scale};
use crate::model::outcomes::Outcomes;

const HIT: u32 = GROUP as u32;
const OFFSET: u32 = HIT - 1;
/// Entries are processed this many at a time. Lists are padded, so no loop has a remainder.
const ENTRIES_PER_LOOP: usize = 4 * LANES;
/// This many items go through the first steps together. Their list fits the first-level cache.
const SLAB_ITEMS: u64 = 4096;
/// Computing fewer entries than this takes less time than waking a thread.
const PARALLEL_ENTRIES: f64 = 300_000.0;

/// A negative test, or a block with negative tests.
struct Step {
    row: usize,
    /// For a block: whether each of its tests is negative, as [`HIT`] or 0.
    hits: Vec<u32>,
    /// The same as bits, if the block has at most 32 tests.
    negatives: u32,
    /// The probability that an item is hit.
    chance: f64,
    /// Whether the list is compacted after this step.
    compact: bool,
}

struct SeededScan<'a> {
    recipe: &'a Recipe,
    progress: &'a Progress,
    steps: Vec<Step>,
    /// How many steps a slab takes before its few survivors join the group's list.
    early: usize,
    /// Entries at or above this value are eliminated.
    limit: u32,
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    recipe: &Recipe,
    outcomes: &Outcomes,
    items: Range<u64>,
) -> Result<Remaining> {
    let mut steps = steps_of(recipe, outcomes);
    let (early, cost) = schedule(&mut steps, eliminator.errors);
    let sweep = SeededScan {
        recipe,
        progress: eliminator.progress,
        steps,
        early,
        limit: (u32::from(eliminator.errors) + 1) * HIT,
    };
    let count = items.end - items.start;
    // A tile takes at most about a millisecond. That is short enough to balance the threads, and
    // long enough that the cost of taking a tile is negligible.
    let size = match cost {
        256.0.. => SLAB_ITEMS,
        _ => GROUP * (count >> 24).clamp(1, 16),
    };
    let parallel = count as f64 * cost > PARALLEL_ENTRIES;
    sweep_all(eliminator, &Tiles::new(items, size), parallel, || {
        let (mut list, sweep) = (
            vec![0; count.min(GROUP) as usize + ENTRIES_PER_LOOP],
            &sweep,
        );
        move |tile: Range<u64>, sink: &mut Sink| {
            for items in Tiles::new(tile, GROUP).iter() {
                let left = dispatch!(eliminator.kernel, simd => sweep.group(simd, items.clone(), &mut list));
                let first = items.start / GROUP * GROUP;
                sink.add(
                    left,
                    list[..left]
                        .iter()
                        .map(|entry| first + u64::from(entry & OFFSET)),
                );
            }
        }
    })
}

fn steps_of(recipe: &Recipe, outcomes: &Outcomes) -> Vec<Step> {
    let negatives = outcomes.negatives();
    let plain = |chance: f64| {
        let step = |row| Step {
            row,
            hits: Vec::new(),
            negatives: 0,
            chance,
            compact: false,
        };
        bits::ones(negatives).map(step).collect()
    };
    match recipe.rule {
        Rule::Independent { threshold } => plain(f64::from(threshold) / 2_f64.powi(32)),
        Rule::Rows { size } => plain(size as f64 / recipe.items as f64),
        Rule::Tree(_) => unreachable!("a tree is walked"),
        Rule::Blocks { count } => {
            let blocks = crate::matrix::design::Blocks::new(recipe.tests, count);
            let step = |row| {
                let hit = |test| u32::from(bits::contains(negatives, test)) * HIT;
                let hits: Vec<u32> = blocks.tests(row).map(hit).collect();
                let negatives = hits
                    .iter()
                    .rev()
                    .fold(0, |word, &hit| word << 1 | u32::from(hit != 0));
                let chance =
                    hits.iter().filter(|&&hit| hit != 0).count() as f64 / hits.len() as f64;
                Step {
                    row,
                    hits,
                    negatives,
                    chance,
                    compact: false,
                }
            };
            let mut steps: Vec<Step> = (0..count)
                .map(step)
                .filter(|step| step.chance > 0.0)
                .collect();
            steps.sort_by(|a, b| b.chance.total_cmp(&a.chance));
            steps
        }
    }
}

/// Marks the steps after which the list is compacted. Compacting costs about as much as a step, so
/// it is done only when half of the list is expected to be eliminated. Returns the number of steps
/// until a slab is nearly empty, and the expected number of steps per item.
fn schedule(steps: &mut [Step], errors: u8) -> (usize, f64) {
    // The share of the list's entries that have each number of hits, up to `errors`.
    let mut with_hits = vec![0.0; usize::from(errors) + 1];
    with_hits[0] = 1.0;
    let (mut listed, mut since, mut early, last) = (1.0, 0, None, steps.len());
    let mut cost = 0.0;
    for (index, step) in steps.iter_mut().enumerate() {
        for hits in (0..with_hits.len()).rev() {
            let fewer = hits.checked_sub(1).map_or(0.0, |fewer| with_hits[fewer]);
            with_hits[hits] += (fewer - with_hits[hits]) * step.chance;
        }
        let alive: f64 = with_hits.iter().sum();
        (since, cost) = (since + 1, cost + listed);
        // The bound on `since` keeps the hits within their 15 bits.
        step.compact = alive <= 0.5 || since == 1024 || index + 1 == last;
        if step.compact {
            with_hits
                .iter_mut()
                .for_each(|share| *share /= alive.max(f64::MIN_POSITIVE));
            (listed, since) = (listed * alive, 0);
            early = early.or((listed <= 1.0 / 12.0).then_some(index + 1));
        }
    }
    (early.unwrap_or(last), cost)
}

impl SeededScan<'_> {
    /// Leaves the survivors of `items`, which lie in one group, at the front of `list`, and
    /// returns their number.
    #[inline(always)]
    fn group<S: Simd>(&self, simd: S, items: Range<u64>, list: &mut [u32]) -> usize {
        let (early, late) = self.steps.split_at(self.early);
        let mut length = 0;
        for slab in Tiles::new(items.clone(), SLAB_ITEMS).iter() {
            let (offset, count) = (
                (slab.start % GROUP) as u32,
                (slab.end - slab.start) as usize,
            );
            for (at, entry) in list[length..][..count].iter_mut().enumerate() {
                *entry = offset + at as u32;
            }
            length += self.run(simd, early, items.start / GROUP, &mut list[length..], count);
        }
        self.run(simd, late, items.start / GROUP, list, length)
    }

    /// Applies `steps` to the first `length` entries of `list`, and returns how many are left.
    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        steps: &[Step],
        group: u64,
        list: &mut [u32],
        mut length: usize,
    ) -> usize {
        for stretch in steps.split_inclusive(|step| step.compact) {
            if length == 0 || self.progress.is_cancelled() {
                return 0;
            }
            // Pad with eliminated entries of offset 0, which is a valid item in every group.
            list[length..][..ENTRIES_PER_LOOP].fill(self.limit);
            let padded = &mut list[..length.next_multiple_of(ENTRIES_PER_LOOP)];
            for step in stretch {
                self.count_hits(step, group, padded.as_chunks_mut().0);
            }
            length = simd.retain_below(padded, self.limit, []);
        }
        length
    }

    /// Plain loops of fixed length, which the compiler turns into vector code.
    #[inline(always)]
    fn count_hits(&self, step: &Step, group: u64, bunches: &mut [[u32; ENTRIES_PER_LOOP]]) {
        let key = Key::new(self.recipe.seed, step.row, group);
        let size = step.hits.len() as u32;
        match self.recipe.rule {
            Rule::Independent { threshold } => {
                for entry in bunches.as_flattened_mut() {
                    *entry =
                        entry.wrapping_add(u32::from(key.draw(*entry & OFFSET) < threshold) * HIT);
                }
            }
            Rule::Blocks { .. } if size <= 32 => {
                for entry in bunches.as_flattened_mut() {
                    let test = scale(key.draw(*entry & OFFSET), size);
                    *entry = entry.wrapping_add((step.negatives.wrapping_shr(test) & 1) * HIT);
                }
            }
            Rule::Blocks { .. } => {
                let mut tests = [0; ENTRIES_PER_LOOP];
                for bunch in bunches {
                    for (test, entry) in tests.iter_mut().zip(&*bunch) {
                        *test = scale(key.draw(entry & OFFSET), size);
                    }
                    for (&test, entry) in tests.iter().zip(bunch) {
                        *entry += step.hits[test as usize];
                    }
                }
            }
            Rule::Tree(_) => unreachable!("a tree is walked"),
            Rule::Rows { size } => {
                let shuffle = Shuffle::new(self.recipe.seed, step.row, self.recipe.items);
                let mut offsets = [0; ENTRIES_PER_LOOP];
                for bunch in bunches {
                    for (offset, entry) in offsets.iter_mut().zip(&*bunch) {
                        *offset = entry & OFFSET;
                    }
                    let members = shuffle.members(group * GROUP, &offsets, size);
                    for (entry, member) in bunch.iter_mut().zip(&members) {
                        *entry = entry.wrapping_add(member * HIT);
                    }
                }
            }
        }
    }
}
