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

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::Eliminator;
use super::cold::Disk;
use super::tiles::{Remaining, Tiles, whole_lines};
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
/// Chunks applied to an item before it is checked for life.
const WIDTH: usize = 8;
/// Items taken through the chunks together.
const SLAB: u64 = 2048;

/// A set of samples.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Samples([u64; 8]);

/// [`WIDTH`] chunks and their tables.
struct Stage {
    chunks: [usize; WIDTH],
    spares: Box<[[Samples; 256]; WIDTH]>,
}

/// Whether one pass for all is quicker than a sweep for each.
pub(super) fn pays(eliminator: &Eliminator<'_>, samples: usize, items: u64) -> bool {
    let matrix = eliminator.matrix;
    // A sweep alone is cheaper the less it waits for memory. Building a table costs as much as
    // 256 items do, and the tables of 4,096 chunks take 64 MiB.
    let fewest = if matrix.is_seed_only() || items < 1 << 20 {
        96
    } else {
        24
    };
    samples >= fewest && items >= 1 << 12 && matrix.chunks() <= 4096 && eliminator.errors <= 3
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    samples: &[&Outcomes],
    items: Range<u64>,
) -> Result<Vec<Option<Remaining>>> {
    let stages = stages_of(eliminator.matrix.chunks(), samples);
    let mut everyone = [0; 8];
    (0..samples.len()).for_each(|sample| bits::insert(&mut everyone, sample));
    let pass = Pass {
        eliminator,
        disk: Disk::if_cold(
            eliminator.matrix,
            stages.iter().flat_map(|stage| stage.chunks),
            &items,
        ),
        stages,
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

/// The chunks, those with most negative tests first, and their tables.
fn stages_of(chunks: usize, samples: &[&Outcomes]) -> Vec<Stage> {
    let mut negative_in = vec![[[0_u64; 8]; 8]; chunks];
    for (sample, outcomes) in samples.iter().enumerate() {
        for test in bits::ones(outcomes.negatives()) {
            bits::insert(&mut negative_in[test / 8][test % 8], sample);
        }
    }
    let mut order: Vec<usize> = (0..chunks).collect();
    order.sort_by_cached_key(|&chunk| Reverse(bits::count(negative_in[chunk].as_flattened())));

    let stage = |some: &[usize]| {
        // A last stage that is short keeps tables that spare everyone.
        let mut spares = Box::new([[Samples([u64::MAX; 8]); 256]; WIDTH]);
        for (table, &chunk) in spares.iter_mut().zip(some) {
            for value in 1..256_usize {
                let (rest, lowest) = (
                    table[value & (value - 1)].0,
                    value.trailing_zeros() as usize,
                );
                table[value].0 = std::array::from_fn(|w| rest[w] & !negative_in[chunk][lowest][w]);
            }
        }
        Stage {
            chunks: std::array::from_fn(|k| some[k % some.len()]),
            spares,
        }
    };
    order.chunks(WIDTH).map(stage).collect()
}

struct Pass<'a> {
    eliminator: &'a Eliminator<'a>,
    disk: Option<Disk<'a>>,
    stages: Vec<Stage>,
    /// The samples that have not left the pass.
    taking_part: [AtomicU64; 8],
    /// How many survivors each sample has so far.
    listed: Vec<AtomicUsize>,
}

/// One thread's state. `sets[i][k]` is the samples in which at most `k` chunks hit item `live[i]`.
struct Slab<const SETS: usize> {
    live: Vec<u16>,
    sets: Vec<[Samples; SETS]>,
    windows: [Vec<u8>; WIDTH],
}

impl Pass<'_> {
    /// Each thread's pairs of a sample and an item that survives in it.
    fn run<const SETS: usize>(&self, items: Range<u64>) -> Result<Vec<Vec<(usize, u64)>>> {
        let even = (items.end - items.start) / (rayon::current_num_threads() as u64 * 8);
        let tiles = Tiles::new(items, even.next_multiple_of(SLAB).clamp(SLAB, 1 << 18));
        let (tickets, progress) = (Tickets::new(tiles.count()), self.eliminator.progress);
        progress.begin(tiles.count());
        let work = || {
            let sets = vec![[Samples([0; 8]); SETS]; SLAB as usize];
            let mut slab = Slab {
                live: Vec::new(),
                sets,
                windows: Default::default(),
            };
            let mut found = Vec::new();
            while let Some(index) = tickets.take() {
                let (tile, mut fetched) = (tiles.get(index), 0);
                for items in Tiles::new(tile.clone(), SLAB).iter() {
                    self.sweep(&mut slab, &items, |stage| {
                        let Some(disk) = self.disk else { return };
                        for coming in self.stages.iter().take(stage + 2).skip(fetched) {
                            coming
                                .chunks
                                .iter()
                                .for_each(|&chunk| disk.fetch(chunk, items.start..tile.end));
                            fetched += 1;
                        }
                    });
                    self.report(&slab, whole_lines(&items).start, &mut found);
                }
                progress.advance(1)?;
            }
            Ok(found)
        };
        on_each_thread(tiles.count(), work).into_iter().collect()
    }

    /// Leaves in `slab` the `items` that survive in some sample. Calls `before` ahead of each stage.
    fn sweep<const SETS: usize>(
        &self,
        slab: &mut Slab<SETS>,
        items: &Range<u64>,
        mut before: impl FnMut(usize),
    ) {
        let Eliminator { matrix, kernel, .. } = *self.eliminator;
        let span = whole_lines(items);
        let everyone = Samples(std::array::from_fn(|word| {
            self.taking_part[word].load(Relaxed)
        }));
        slab.live.clear();
        if everyone.0 != [0; 8] {
            slab.live
                .extend((items.start - span.start) as u16..(items.end - span.start) as u16);
        }
        for (index, stage) in self.stages.iter().enumerate() {
            if slab.live.is_empty() {
                break;
            }
            before(index);
            let mut bytes: [&[u8]; WIDTH] = [&[]; WIDTH];
            for ((bytes, &chunk), scratch) in
                bytes.iter_mut().zip(&stage.chunks).zip(&mut slab.windows)
            {
                *bytes = matrix.window(kernel, chunk, span.clone(), scratch);
            }
            let start = (index == 0).then_some(everyone);
            let (live, sets) = (&mut slab.live[..], &mut slab.sets[..]);
            let kept = dispatch!(kernel, simd => apply(simd, stage, bytes, start, live, sets));
            slab.live.truncate(kept);
        }
    }

    fn report<const SETS: usize>(
        &self,
        slab: &Slab<SETS>,
        first: u64,
        found: &mut Vec<(usize, u64)>,
    ) {
        for (&offset, sets) in slab.live.iter().zip(&slab.sets) {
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

/// Takes the live items through one stage, moves those still alive to the front, and returns their
/// number. In the first stage every item begins alive in the samples `start`.
#[inline(always)]
fn apply<S: Simd, const SETS: usize>(
    simd: S,
    stage: &Stage,
    bytes: [&[u8]; WIDTH],
    start: Option<Samples>,
    live: &mut [u16],
    all_sets: &mut [[Samples; SETS]],
) -> usize {
    let length = bytes[0].len();
    let bytes = bytes.map(|bytes| &bytes[..length]);
    let all_sets = &mut all_sets[..live.len()];
    let mut kept = 0;
    for at in 0..live.len() {
        let offset = usize::from(live[at]);
        // The next slab will want the same chunks: one line of it for each item covers them all.
        simd.prefetch(bytes[at % WIDTH].as_ptr().wrapping_add(length + offset));
        let mut sets = start.map_or(all_sets[at], |everyone| [everyone; SETS]);
        for k in 0..WIDTH {
            let spared = &stage.spares[k][usize::from(bytes[k][offset])].0;
            for hits in (0..SETS).rev() {
                for word in 0..8 {
                    let fewer = if hits > 0 { sets[hits - 1].0[word] } else { 0 };
                    sets[hits].0[word] = sets[hits].0[word] & spared[word] | fewer;
                }
            }
        }
        let alive = simd.misses([bytemuck::cast_ref(&sets[SETS - 1].0)], [0xff]) != u64::MAX;
        (live[kept], all_sets[kept]) = (offset as u16, sets);
        kept += usize::from(alive);
    }
    kept
}
