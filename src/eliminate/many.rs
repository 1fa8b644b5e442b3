//! Up to 512 samples in one pass over the matrix.
//!
//! ```text
//! for each chunk and each byte value v:
//!     spares[chunk][v] = the samples in which none of the tests v is negative
//! for each item, in parallel:
//!     alive = every sample
//!     for each chunk, until alive is empty:
//!         alive &= spares[chunk][the item's byte]
//! ```
//!
//! A set of 512 samples is one cache line, so a table lookup does 8 tests for all of them. With E
//! wrong tests allowed an item keeps E + 1 sets: the samples in which at most 0, 1, .. E *chunks*
//! have hit it. Counting chunks instead of tests needs no second table, but spares a few items too
//! many, which are then checked by their columns.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::Eliminator;
use super::cold::Disk;
use super::strip::{STRIP, Strip, WIDTH};
use super::tables::{Live, Samples, Tables, stages_of};
use super::tiles::{Remaining, Tiles};
use crate::bits;
use crate::error::Result;
use crate::kernel::{Simd, dispatch};
use crate::outcomes::Outcomes;
use crate::workers::{Tickets, on_each_thread};

/// The samples that share a pass.
pub(crate) const MOST_SAMPLES: usize = 512;
/// A sample with more survivors than this leaves the pass, to be done alone. That bounds the
/// memory, and keeps one sample from holding every item alive for all the others.
pub(super) const MOST_LISTED: usize = 8192;

/// Whether one pass for all is quicker than a sweep for each.
pub(super) fn pays(eliminator: &Eliminator<'_>, samples: usize, items: u64) -> bool {
    let matrix = eliminator.matrix;
    // A sweep alone is cheaper the less it waits for memory. Building a table costs as much as
    // 256 items do, and the tables of 4,096 chunks take 64 MiB.
    let in_cache = !matrix.is_seed_only() && items < 1 << 20;
    let fewest = if in_cache { 64 } else { 20 };
    samples >= fewest && items >= 1 << 12 && matrix.chunks() <= 4096 && eliminator.errors <= 3
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    samples: &[&Outcomes],
    items: Range<u64>,
) -> Result<Vec<Option<Remaining>>> {
    let (order, tables) = stages_of(eliminator.matrix.chunks(), samples);
    let mut everyone = [0; 8];
    (0..samples.len()).for_each(|sample| bits::insert(&mut everyone, sample));
    let pass = Pass {
        eliminator,
        disk: Disk::if_cold(eliminator.matrix, order.iter().flatten().copied(), &items),
        order,
        tables,
        taking_part: everyone.map(AtomicU64::new),
        listed: samples.iter().map(|_| AtomicUsize::new(0)).collect(),
    };
    let found = match eliminator.errors {
        0 => pass.run::<1>(items),
        1 => pass.run::<2>(items),
        2 => pass.run::<3>(items),
        _ => pass.run::<4>(items),
    }?;

    let mut lists = vec![Vec::new(); samples.len()];
    for (sample, item) in found.into_iter().flatten() {
        lists[sample].push(item);
    }
    let finish = |((mut items, outcomes), listed): ((Vec<u64>, &&Outcomes), &AtomicUsize)| {
        (listed.load(Relaxed) <= MOST_LISTED).then(|| {
            items.sort();
            if eliminator.errors > 0 {
                drop_the_overspared(eliminator, outcomes, &mut items);
            }
            let count = items.len() as u64;
            items.truncate(eliminator.keep);
            Remaining {
                given_up: false,
                items,
                count,
                lines_read: 0,
            }
        })
    };
    Ok(lists
        .into_iter()
        .zip(samples)
        .zip(&pass.listed)
        .map(finish)
        .collect())
}

fn drop_the_overspared(eliminator: &Eliminator<'_>, outcomes: &Outcomes, items: &mut Vec<u64>) {
    let columns = eliminator.matrix.columns(items);
    let mut hits = columns.chunks(outcomes.negatives().len()).map(|column| {
        column
            .iter()
            .zip(outcomes.negatives())
            .map(|(a, b)| (a & b).count_ones())
            .sum::<u32>()
    });
    items.retain(|_| {
        hits.next()
            .is_some_and(|hits| hits <= eliminator.errors.into())
    });
}

struct Pass<'a> {
    eliminator: &'a Eliminator<'a>,
    disk: Option<Disk<'a>>,
    order: Vec<[usize; WIDTH]>,
    tables: Vec<Tables>,
    /// The samples that have not left the pass.
    taking_part: [AtomicU64; 8],
    /// How many survivors each sample has so far.
    listed: Vec<AtomicUsize>,
}

/// One thread's state.
struct Worker<'a, const SETS: usize> {
    strip: Strip<'a>,
    live: Live<SETS>,
    /// The stages that every item takes before it is first checked for life.
    blind: usize,
    /// The stages that the last two strips needed.
    depths: [usize; 2],
}

impl Pass<'_> {
    /// Each thread's pairs of a sample and an item that survives in it.
    fn run<const SETS: usize>(&self, items: Range<u64>) -> Result<Vec<Vec<(usize, u64)>>> {
        let Eliminator {
            matrix,
            kernel,
            progress,
            ..
        } = *self.eliminator;
        let even = (items.end - items.start) / (crate::workers::threads() * 8);
        let largest = if self.disk.is_some() {
            1 << 20
        } else {
            1 << 18
        };
        let size = even.next_multiple_of(STRIP as u64).clamp(1 << 14, largest);
        let tiles = Tiles::new(items, size);
        let tickets = Tickets::new(tiles.count());
        progress.begin(tiles.count());
        let work = || {
            let mut worker = Worker {
                strip: Strip::new(matrix, kernel, &self.order),
                live: Live::<SETS>::new(),
                blind: 1,
                depths: [0; 2],
            };
            let mut found = Vec::new();
            while let Some(index) = tickets.take() {
                let (tile, mut fetched) = (tiles.get(index), 0);
                for items in Tiles::new(tile.clone(), STRIP as u64).iter() {
                    if let Some(disk) = self.disk {
                        // A strip that goes deeper than usual mostly goes one stage deeper.
                        let stages = self.order.iter().take(worker.usual_depth() + 1);
                        for stage in stages.skip(fetched) {
                            for &chunk in stage {
                                disk.fetch(chunk, items.start..tile.end);
                            }
                            fetched += 1;
                        }
                    }
                    let first = worker.strip.visit(items.start);
                    let offsets = (items.start - first) as usize..(items.end - first) as usize;
                    let everyone = Samples(self.taking_part.each_ref().map(|w| w.load(Relaxed)));
                    if everyone.0 == [0; 8] {
                        return Ok(found);
                    }
                    dispatch!(kernel, simd => worker.sweep(simd, &self.tables, offsets, everyone));
                    self.report(&worker.live, first, &mut found);
                }
                progress.advance(1)?;
            }
            Ok(found)
        };
        on_each_thread(tiles.count(), work).into_iter().collect()
    }

    fn report<const SETS: usize>(
        &self,
        live: &Live<SETS>,
        first: u64,
        found: &mut Vec<(usize, u64)>,
    ) {
        for (&offset, sets) in live.offsets.iter().zip(&live.sets).take(live.count) {
            for sample in bits::ones(&sets[SETS - 1].0) {
                if self.listed[sample].fetch_add(1, Relaxed) < MOST_LISTED {
                    found.push((sample, first + u64::from(offset)));
                } else {
                    self.taking_part[sample / 64].fetch_and(!(1 << (sample % 64)), Relaxed);
                }
            }
        }
    }
}

impl<const SETS: usize> Worker<'_, SETS> {
    /// A strip with a survivor needs every stage, but two such strips seldom follow each other.
    fn usual_depth(&self) -> usize {
        self.depths[0].min(self.depths[1])
    }

    /// Leaves in `live` those items at `offsets` in the strip that survive in some of `samples`.
    #[inline(always)]
    fn sweep<S: Simd>(
        &mut self,
        simd: S,
        tables: &[Tables],
        offsets: Range<usize>,
        samples: Samples,
    ) {
        let (blind, coming) = (self.blind, self.usual_depth().max(self.blind) * WIDTH);
        let (strip, live) = (&mut self.strip, &mut self.live);
        strip.deepen(blind);
        live.count = 0;
        // The next strip arrives from memory, a chunk at a time, while this one is worked on.
        let share = offsets.len().div_ceil(coming);
        for place in 0..coming {
            strip.prefetch(simd, place);
            let from = offsets.start + place * share;
            let some = from..offsets.end.min(from + share);
            live.apply(simd, (tables, strip.stages()), some, Some(samples));
        }
        // A check costs half a stage, so it is made only once it is expected to drop items.
        if live.count > offsets.len() * 3 / 4 {
            self.blind = tables.len().min(blind + 1);
        } else if live.count < offsets.len() / 32 {
            self.blind = 1.max(blind - 1);
        }
        for stage in blind..tables.len() {
            let all = 0..std::mem::take(&mut live.count);
            if all.is_empty() {
                break;
            }
            strip.deepen(stage + 1);
            let one = (&tables[stage..=stage], &strip.stages()[stage..=stage]);
            live.apply(simd, one, all, None);
        }
        self.depths = [self.depths[1], strip.depth()];
    }
}
