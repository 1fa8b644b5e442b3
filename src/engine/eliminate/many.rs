//! Up to 1,024 samples in one pass over the matrix.
//!
//! ```text
//! for each test: negative[test] = the samples in which it is negative
//! for each item, in parallel:
//!     out = no sample
//!     for each test that contains the item, until out is every sample:
//!         out |= negative[test]
//! ```
//!
//! A set of 1,024 samples is two cache lines, and about 17 of an item's tests fill it, so the sets
//! in use stay in the first-level cache. The tests come from words of 64, a word for each *stage*.
//! Every item takes the same share of tests from its word, however many the word has, and only the
//! few items that outlive all stages are counted in full. With wrong tests allowed, the sets are
//! added into a counter for each sample.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::cold::Disk;
use super::eliminator::{Eliminator, Remaining};
use super::sets::{Hits, Live, NegativeSets, Samples, Stage};
use super::strip::{STRIP, Strip, WIDTH};
use super::tiles::Tiles;
use crate::base::bits;
use crate::base::cpu::dispatch;
use crate::base::error::Result;
use crate::base::workers::{Tickets, on_each_thread, threads};
use crate::engine::kernel::Simd;
use crate::model::outcomes::Outcomes;

/// The samples that share a pass.
pub(crate) const MAX_SAMPLES: usize = 1024;
/// A sample with more survivors than this leaves the pass, to be done alone. That bounds the
/// memory, and keeps one sample from keeping every item alive for all the others.
pub(super) const MAX_LISTED: usize = 8192;
/// The words of fewer live items than this are gathered one by one.
const FEW: usize = STRIP / 12;

/// Whether one pass for all is quicker than a sweep for each.
pub(super) fn pays(eliminator: &Eliminator<'_>, samples: usize, items: u64) -> bool {
    let matrix = eliminator.matrix;
    // A sweep alone is cheaper the less it waits for memory. A thread's words for 4,096 chunks
    // take 2 MiB.
    let in_cache = !matrix.is_seed_only() && items < 1 << 20;
    let fewest = if in_cache { 64 } else { 20 };
    samples >= fewest && items >= 1 << 12 && matrix.chunks() <= 4096 && eliminator.errors < 16
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    samples: &[&Outcomes],
    items: Range<u64>,
) -> Result<Vec<Option<Remaining>>> {
    let (size, pass): (usize, fn(&_, &_, _) -> _) = match eliminator.errors {
        0 if samples.len() > 512 => (1024, pass::<2, 0>),
        0 => (512, pass::<1, 0>),
        // Counters for more samples would not fit the registers.
        1 => (512, pass::<1, 1>),
        2..4 => (512, pass::<1, 2>),
        4..8 => (512, pass::<1, 3>),
        _ => (512, pass::<1, 4>),
    };
    let mut lists = Vec::new();
    for some in samples.chunks(size) {
        lists.extend(pass(eliminator, some, items.clone())?);
    }
    let finish = |list: Mutex<Vec<u64>>| {
        let mut items = list.into_inner().unwrap_or_else(PoisonError::into_inner);
        (items.len() < MAX_LISTED).then(|| {
            let count = items.len() as u64;
            items.sort_unstable();
            items.truncate(eliminator.keep);
            Remaining {
                items,
                count,
                ..Remaining::default()
            }
        })
    };
    Ok(lists.into_par_iter().with_min_len(64).map(finish).collect())
}

/// Each sample's survivors, in any order, up to [`MAX_LISTED`].
fn pass<const LINES: usize, const BITS: usize>(
    eliminator: &Eliminator<'_>,
    samples: &[&Outcomes],
    items: Range<u64>,
) -> Result<Vec<Mutex<Vec<u64>>>> {
    let Eliminator {
        matrix, progress, ..
    } = *eliminator;
    let (order, tables) = stages_of(matrix.chunks(), samples);
    let mut absent = [[u64::MAX; 8]; LINES];
    for sample in 0..samples.len() {
        absent.as_flattened_mut()[sample / 64] ^= 1 << (sample % 64);
    }
    let pass = Pass {
        eliminator,
        disk: Disk::if_cold(matrix, &items),
        order,
        tables,
        absent: absent.map(|line| line.map(AtomicU64::new)),
        lists: samples.iter().map(|_| Mutex::default()).collect(),
    };

    let even = (items.end - items.start) / (threads() * 16);
    let largest = if pass.disk.is_some() {
        1 << 20
    } else {
        1 << 18
    };
    let tiles = Tiles::new(
        items,
        even.next_multiple_of(STRIP as u64).clamp(1 << 12, largest),
    );
    let tickets = Tickets::new(tiles.count());
    progress.begin(tiles.count());
    let work = || {
        let mut worker = Worker::<LINES, BITS>::new(&pass);
        while let Some(index) = tickets.take() {
            worker.sweep_tile(tiles.get(index));
            progress.advance(1)?;
        }
        Ok(())
    };
    on_each_thread(tiles.count(), work)
        .into_iter()
        .collect::<Result<()>>()?;
    Ok(pass.lists)
}

/// The order of the chunks, and a table for each [`WIDTH`] of them.
fn stages_of<const LINES: usize>(
    chunks: usize,
    samples: &[&Outcomes],
) -> (Vec<usize>, Vec<NegativeSets<LINES>>) {
    let mut negative = vec![[Samples::NONE; 8]; chunks];
    for (sample, outcomes) in samples.iter().enumerate() {
        for test in bits::ones(outcomes.negatives()) {
            bits::insert(negative[test / 8][test % 8].0.as_flattened_mut(), sample);
        }
    }
    // Chunks with most negative tests come first, unless they differ only by chance.
    let mut order: Vec<usize> = (0..chunks).collect();
    order.sort_by_cached_key(|&chunk| {
        let count = |test: &Samples<LINES>| bits::count(test.0.as_flattened());
        Reverse(
            negative[chunk]
                .iter()
                .map(count)
                .sum::<usize>()
                .checked_ilog2(),
        )
    });
    let table = |stage: &[usize]| {
        let chunk = |bit: usize| stage.get(bit / 8);
        std::array::from_fn(|bit| chunk(bit).map_or(Samples::NONE, |&at| negative[at][bit % 8]))
    };
    let tables = order.chunks(WIDTH).map(table).collect();
    (order, tables)
}

struct Pass<'a, const LINES: usize> {
    eliminator: &'a Eliminator<'a>,
    disk: Option<Disk<'a>>,
    /// The chunks, [`WIDTH`] to a stage.
    order: Vec<usize>,
    tables: Vec<NegativeSets<LINES>>,
    /// The samples that have left the pass, and the places in a set that no sample has.
    absent: [[AtomicU64; 8]; LINES],
    lists: Vec<Mutex<Vec<u64>>>,
}

/// One thread's state.
struct Worker<'a, const LINES: usize, const BITS: usize> {
    pass: &'a Pass<'a, LINES>,
    strip: Strip<'a>,
    stages: Vec<Stage<'a, LINES>>,
    live: Live<LINES, BITS>,
    /// The stages that every item takes before it is first checked for life.
    blind: usize,
    /// The stages that read most of the last strip's lines.
    depth: usize,
}

impl<'a, const LINES: usize, const BITS: usize> Worker<'a, LINES, BITS> {
    fn new(pass: &'a Pass<'a, LINES>) -> Self {
        let stage = |negative| Stage {
            words: [0; STRIP],
            negative,
            share: 0,
        };
        Self {
            pass,
            strip: Strip::new(pass.eliminator.matrix, pass.eliminator.kernel, &pass.order),
            stages: pass.tables.iter().map(stage).collect(),
            live: Live::new(),
            blind: 1,
            depth: 1,
        }
    }

    fn sweep_tile(&mut self, tile: Range<u64>) {
        let (pass, mut fetched) = (self.pass, 0);
        for items in Tiles::new(tile.clone(), STRIP as u64).iter() {
            if let Some(disk) = pass.disk {
                // A page holds 8 strips, and one of them mostly goes a stage or two deeper.
                for &chunk in pass
                    .order
                    .iter()
                    .take((self.depth + 2) * WIDTH)
                    .skip(fetched)
                {
                    disk.fetch(chunk, items.start..tile.end);
                    fetched += 1;
                }
            }
            let absent = pass.absent.each_ref();
            let absent = absent.map(|line| line.each_ref().map(|word| word.load(Relaxed)));
            if absent == [[u64::MAX; 8]; LINES] || pass.eliminator.progress.is_cancelled() {
                return;
            }
            let start = Hits::new(Samples(absent), pass.eliminator.errors);
            let first = self.strip.visit(items.start);
            let offsets = (items.start - first) as usize..(items.end - first) as usize;
            dispatch!(pass.eliminator.kernel, simd => self.sweep_strip(simd, offsets, &start));
            self.report(first);
        }
    }

    /// Leaves in `live` those items at `offsets` in the strip that survive in some sample.
    #[inline(always)]
    fn sweep_strip<S: Simd>(&mut self, simd: S, offsets: Range<usize>, start: &Hits<LINES, BITS>) {
        let blind = self.blind;
        for stage in 0..blind {
            self.load(stage, &offsets, true);
        }
        self.live.count = 0;
        // The next strip arrives from memory, a chunk at a time, while this one is worked on.
        let coming = self.depth.max(blind) * WIDTH;
        let step = offsets.len().div_ceil(coming);
        for place in 0..coming {
            self.strip.prefetch(simd, place);
            let from = offsets.start + place * step;
            let some = from..offsets.end.min(from + step);
            (self.live).apply(simd, &self.stages[..blind], some, Some(start));
        }
        // A check costs half a stage, so it is made only once it is expected to drop many items.
        if self.live.count > offsets.len() * 3 / 5 {
            self.blind = self.stages.len().min(blind + 1);
        } else if self.live.count < offsets.len() / 32 {
            self.blind = 1.max(blind - 1);
        }
        self.depth = blind;
        for stage in blind..self.stages.len() {
            if self.live.count == 0 {
                return;
            }
            self.depth += usize::from(self.live.count >= STRIP / 64);
            self.load(stage, &offsets, self.live.count >= FEW);
            let all = 0..std::mem::take(&mut self.live.count);
            (self.live).apply(simd, &self.stages[stage..=stage], all, None);
        }
        self.live.settle(simd, &self.stages, start);
    }

    /// Makes a stage's words for the live items, or for the `whole` strip.
    #[inline(always)]
    fn load(&mut self, index: usize, offsets: &Range<usize>, whole: bool) {
        let stage = &mut self.stages[index];
        if !whole && stage.share > 0 {
            let live = &self.live.offsets[..self.live.count];
            return self.strip.gather(index, live, &mut stage.words);
        }
        self.strip.transpose(index, &mut stage.words);
        if stage.share == 0 {
            stage.choose_share(offsets.clone());
        }
    }

    fn report(&self, first: u64) {
        let Live {
            count,
            offsets,
            tallies,
        } = &self.live;
        for (&offset, tally) in offsets[..*count].iter().zip(tallies) {
            for (word, &out) in tally.out.0.as_flattened().iter().enumerate() {
                for bit in bits::ones_in(!out) {
                    let list = self.pass.lists[word * 64 + bit].lock();
                    let mut list = list.unwrap_or_else(PoisonError::into_inner);
                    if list.len() < MAX_LISTED {
                        list.push(first + u64::from(offset));
                    } else {
                        self.pass.absent.as_flattened()[word].fetch_or(1 << bit, Relaxed);
                    }
                }
            }
        }
    }
}
