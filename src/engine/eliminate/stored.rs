//! Elimination for one sample and a stored matrix.
//!
//! ```text
//! for each tile, in parallel:
//!     live = every line (64 items) of the tile
//!     for each chunk, most negative tests first:
//!         for each line in live:
//!             mask[line] &= the items whose byte misses the chunk's negative tests
//!             if mask[line] == 0: drop the line from live
//! ```
//!
//! A chunk eliminates about half of the items, so a line has no survivors after about ten chunks,
//! however many chunks there are. Those reads are the main cost of the sweep. While many lines are
//! alive, it is faster to read all lines in order (to *stream*) than to select the live ones. If
//! wrong tests are allowed, one byte per item counts its negative tests, and the item is alive
//! while the count is small enough.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cold::Disk;
use super::eliminator::{Eliminator, Remaining};
use super::mask::SurvivorMask;
use super::order::{Step, best_first};
use super::tiles::{Sink, Tiles, sweep_all};
use crate::base::cpu::dispatch;
use crate::base::error::Result;
use crate::base::workers::{Tickets, on_each_thread, threads};
use crate::engine::kernel::{Line, Simd};
use crate::model::outcomes::Outcomes;

/// The number of items in one page of a chunk. The size of a tile is a multiple of this.
const PAGE_ITEMS: u64 = 4096;
/// A sweep of fewer lines than this takes less time than waking a thread.
const PARALLEL_LINES: u64 = 1 << 15;
/// How many lines are prefetched ahead of the one being processed.
const LINES_AHEAD: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Reads several chunks per pass, as long as few lines would be eliminated between them.
    Fastest,
    /// Reads one chunk per pass.
    Frugal,
}

pub(super) fn eliminate(
    eliminator: &Eliminator<'_>,
    outcomes: &Outcomes,
    items: Range<u64>,
    pace: Pace,
) -> Result<Remaining> {
    let (matrix, count) = (eliminator.matrix, items.end - items.start);
    let steps = best_first(matrix, outcomes, count);
    let disk = Disk::if_cold(matrix, &items);

    let depth = steps.len().min(12).max(steps.len() / 8) as u64;
    let parallel = count.div_ceil(64).saturating_mul(depth) >= PARALLEL_LINES;
    let threads = if parallel { threads() } else { 1 };
    if threads > 1 && count < threads * PAGE_ITEMS && eliminator.errors == 0 {
        return split_chunks(eliminator, &steps, items, threads);
    }
    let largest = match disk {
        // Long runs keep the disk busy.
        Some(_) => 1 << 21,
        // The counts, or the copies of an unmapped file, must stay in the second-level cache.
        None if eliminator.errors > 0 || matrix.chunk_in_place(0).is_none() => 1 << 17,
        None => 1 << 19,
    };
    // Several tiles per thread balance the load.
    let even = if parallel {
        count / (threads * 8)
    } else {
        items.end
    };
    let tiles = Tiles::new(
        items,
        even.next_multiple_of(PAGE_ITEMS).clamp(PAGE_ITEMS, largest),
    );
    sweep_all(eliminator, &tiles, parallel, || {
        let (mut sweep, steps) = (TileScan::new(eliminator, disk, pace), &steps);
        move |tile: Range<u64>, sink: &mut Sink| {
            sink.remaining.lines_read += sweep.run(&tile, steps);
            sweep
                .mask
                .report(sweep.live.iter().map(|&line| line as usize), sink);
        }
    })
}

/// Eliminates with few items and many chunks: the threads share one tile and divide its chunks.
fn split_chunks(
    eliminator: &Eliminator<'_>,
    steps: &[Step],
    items: Range<u64>,
    threads: u64,
) -> Result<Remaining> {
    let mut shared = SurvivorMask::default();
    shared.reset(&items);
    let hands = Tickets::new(threads);
    let lines_read = on_each_thread(threads, || {
        let (mut sweep, mut lines_read) = (TileScan::new(eliminator, None, Pace::Fastest), 0);
        while let Some(hand) = hands.take() {
            let dealt = steps.iter().skip(hand as usize).step_by(threads as usize);
            lines_read += sweep.run(&items, &dealt.copied().collect::<Vec<_>>());
            shared.intersect(&sweep.mask);
        }
        lines_read
    });
    let mut sink = Sink::new(eliminator.keep);
    sink.remaining.lines_read = lines_read.iter().sum();
    shared.report(0..shared.lines(), &mut sink);
    eliminator.progress.check().map(|()| sink.remaining)
}

/// One thread's state, reused from tile to tile.
struct TileScan<'a> {
    eliminator: &'a Eliminator<'a>,
    disk: Option<Disk<'a>>,
    pace: Pace,
    mask: SurvivorMask,
    /// The lines that still contain a survivor, ascending.
    live: Vec<u32>,
    /// With wrong tests allowed: for each line, its items' negative tests so far.
    counts: Vec<Counts>,
    windows: [Vec<u8>; 4],
    /// The share of the items that survived a chunk in the first pass over the previous tile.
    first_spared: f32,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Counts(Line);

impl<'a> TileScan<'a> {
    fn new(eliminator: &'a Eliminator<'a>, disk: Option<Disk<'a>>, pace: Pace) -> Self {
        Self {
            eliminator,
            disk,
            pace,
            mask: SurvivorMask::default(),
            live: Vec::new(),
            counts: Vec::new(),
            windows: Default::default(),
            first_spared: 0.5,
        }
    }

    /// Leaves the survivors of `tile` in `mask` and `live`, and returns the lines read.
    fn run(&mut self, tile: &Range<u64>, steps: &[Step]) -> u64 {
        self.mask.reset(tile);
        let span = self.mask.span();
        let lines = self.mask.lines();
        self.live.clear();
        self.live.extend(0..lines as u32);
        if self.eliminator.errors > 0 {
            self.counts.clear();
            self.counts.resize(self.live.len(), Counts([0; 64]));
        }

        let (mut done, mut fetched, mut lines_read) = (0, 0, 0);
        let (mut alive, mut spared) = ((tile.end - tile.start) as f32, self.first_spared);
        let progress = self.eliminator.progress;
        while done < steps.len() && !self.live.is_empty() && !progress.is_cancelled() {
            let in_memory = self.disk.is_none() && self.pace == Pace::Fastest;
            let stream = self.live.len() >= if in_memory { lines / 3 } else { lines };
            let width = self.width(stream && in_memory, alive, spared, steps.len() - done);
            if let Some(disk) = self.disk {
                let ahead = match self.live.len() {
                    // Each request is only a page or two, so many are needed to fill the disk's
                    // queue.
                    ..4 => 32,
                    // Whole pages are being eliminated, so a page fetched early may not be needed.
                    live if live < lines / 16 => 1,
                    _ => 3,
                };
                while fetched < steps.len().min(done + width + ahead) {
                    disk.fetch_lines(steps[fetched].chunk, span.start, &self.live);
                    fetched += 1;
                }
            }
            if stream {
                self.live.resize(lines, 0);
            }
            lines_read += (self.live.len() * width) as u64;
            let steps = &steps[done..];
            // With fewer than one live line per two pages, reading single lines may be faster.
            let single_lines = self.live.len() <= lines / 128
                && self.eliminator.matrix.rather_read(self.live.len() * width);
            let left = match width {
                _ if single_lines => self.pass_over_single_lines(&steps[..width]),
                4 => self.pass::<4>(steps, stream),
                2 => self.pass::<2>(steps, stream),
                _ => self.pass::<1>(steps, stream),
            };
            spared = (0..width.ilog2()).fold(left / alive, |share, _| share.sqrt());
            if done == 0 {
                self.first_spared = spared;
            }
            (alive, done) = (left, done + width);
        }
        lines_read
    }

    /// Returns how many chunks the next pass reads, given the number of live items and the share of
    /// them that has been surviving each chunk. A pass over more chunks has less overhead, but
    /// keeps reading lines that are eliminated during the pass.
    fn width(&self, stream: bool, alive: f32, spared: f32, steps_left: usize) -> usize {
        let lines = if stream {
            self.mask.lines()
        } else {
            self.live.len()
        };
        let per_line = alive / lines as f32;
        let few = self.live.len() < 64;
        // The minimum expected number of live items per line before the pass's last chunk.
        let enough = if stream { 0.3 } else { 2.5 };
        match steps_left {
            _ if self.pace == Pace::Frugal => 1,
            4.. if few || spared > 0.9 || per_line * spared.powi(3) >= enough => 4,
            2.. if few || spared > 0.75 || per_line * spared >= enough => 2,
            _ => 1,
        }
    }

    /// Applies the first `N` steps to the live lines, or with `stream` to all lines, and returns
    /// how many items are left.
    fn pass<const N: usize>(&mut self, steps: &[Step], stream: bool) -> f32 {
        let Eliminator {
            matrix,
            kernel,
            errors,
            ..
        } = *self.eliminator;
        let mut lines: [&[Line]; N] = [&[]; N];
        for ((lines, step), scratch) in lines.iter_mut().zip(steps).zip(&mut self.windows) {
            *lines = matrix
                .window(kernel, step.chunk, self.mask.span(), scratch)
                .as_chunks()
                .0;
        }
        let masks = std::array::from_fn(|k| steps[k].negatives);
        let (mask, live, counts) = (self.mask.words(), &mut self.live, &mut self.counts[..]);
        // The closures own their masks. Otherwise the masks are reloaded after each atomic store.
        let alive = if errors == 0 {
            dispatch!(kernel, simd => sift(simd, mask, live, stream, lines, #[inline(always)] move |_, lines| {
                simd.misses(lines, masks)
            }))
        } else {
            dispatch!(kernel, simd => {
                let counts = &mut counts[..mask.len()];
                sift(simd, mask, live, stream, lines, #[inline(always)] move |line, lines| {
                    simd.tally(&mut counts[line].0, lines, masks, errors)
                })
            })
        };
        alive as f32
    }

    /// Like `pass`, but reads each of a few lines from the file separately, while it is alive.
    fn pass_over_single_lines(&mut self, steps: &[Step]) -> f32 {
        let Eliminator {
            matrix,
            kernel,
            errors,
            ..
        } = *self.eliminator;
        let (first, mut bytes, mut alive) = (self.mask.span().start, [0; 64], 0);
        self.live.retain(|&line| {
            let (at, mut unused) = (line as usize, Counts([0; 64]));
            let counts = &mut self.counts.get_mut(at).unwrap_or(&mut unused).0;
            let mut word = self.mask.words()[at].load(Relaxed);
            for step in steps {
                if word != 0 {
                    matrix.read_stray(step.chunk, first + u64::from(line) * 64, &mut bytes);
                    word &= dispatch!(kernel, simd => simd.tally(counts, [&bytes], [step.negatives], errors));
                }
            }
            self.mask.words()[at].store(word, Relaxed);
            alive += word.count_ones();
            word != 0
        });
        alive as f32
    }
}

/// The inner loop of the sweep. `spare` returns the items of a line that survive its bytes in
/// `chunks`. If `stream` is set, every line is read, and only the length of `live` matters.
#[inline(always)]
fn sift<S: Simd, const N: usize>(
    simd: S,
    mask: &[AtomicU64],
    live: &mut Vec<u32>,
    stream: bool,
    mut chunks: [&[Line]; N],
    mut spare: impl FnMut(usize, [&Line; N]) -> u64,
) -> u32 {
    // With equal lengths, one bounds check covers all the chunks.
    for chunk in &mut chunks {
        *chunk = &chunk[..mask.len()];
    }
    let (list, mut kept, mut alive) = (&mut live[..], 0, 0);
    #[rustfmt::skip]
    let mut visit = { #[inline(always)] |list: &mut [u32], line: usize| {
        let mut lines = [&chunks[0][line]; N];
        for k in 1..N {
            lines[k] = &chunks[k][line];
        }
        // Only this thread uses the tile, so a separate load and store are enough.
        let word = mask[line].load(Relaxed) & spare(line, lines);
        mask[line].store(word, Relaxed);
        alive += word.count_ones();
        // Always write, and advance only if the line is kept: a branch would be unpredictable.
        list[kept] = line as u32;
        kept += usize::from(word != 0);
    }};
    if stream {
        for line in 0..mask.len() {
            visit(list, line);
        }
    } else {
        let prefetch = |line: u32| {
            for chunk in chunks {
                simd.prefetch(chunk.as_ptr().wrapping_add(line as usize).cast());
            }
        };
        let ahead = LINES_AHEAD / N;
        list.iter().take(ahead).for_each(|&line| prefetch(line));
        for at in 0..list.len() {
            if let Some(&coming) = list.get(at + ahead) {
                prefetch(coming);
            }
            let line = list[at] as usize;
            visit(list, line);
        }
    }
    live.truncate(kept);
    alive
}
