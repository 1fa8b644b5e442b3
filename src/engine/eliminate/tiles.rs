//! Distributing tiles among threads, and collecting their survivors.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use super::eliminator::{Eliminator, Remaining};
use crate::base::error::Result;
use crate::base::workers::{Tickets, on_each_thread};

/// Takes one thread's survivors, in ascending order.
pub(super) struct Sink {
    pub remaining: Remaining,
    /// How long the list may grow.
    room: usize,
}

impl Sink {
    pub fn new(room: usize) -> Self {
        Self {
            remaining: Remaining::default(),
            room,
        }
    }

    #[inline]
    pub fn add(&mut self, count: usize, items: impl Iterator<Item = u64>) {
        self.remaining.count += count as u64;
        let room = self.room.saturating_sub(self.remaining.items.len());
        self.remaining.items.extend(items.take(room));
    }
}

/// A range of items, split at the multiples of `size`.
pub(super) struct Tiles {
    items: Range<u64>,
    size: u64,
}

impl Tiles {
    pub fn new(items: Range<u64>, size: u64) -> Self {
        Self { items, size }
    }

    pub fn count(&self) -> u64 {
        match self.items.is_empty() {
            true => 0,
            false => self.items.end.div_ceil(self.size) - self.items.start / self.size,
        }
    }

    pub fn get(&self, index: u64) -> Range<u64> {
        let start = (self.items.start / self.size + index) * self.size;
        start.max(self.items.start)..self.items.end.min(start + self.size)
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        (0..self.count()).map(|index| self.get(index))
    }
}

/// The whole lines that contain `items`.
pub(super) fn whole_lines(items: &Range<u64>) -> Range<u64> {
    items.start / 64 * 64..items.end.next_multiple_of(64)
}

/// Sweeps every tile, on all threads if `parallel`. Each thread gets a sweep of its own from
/// `make_sweep`.
pub(super) fn sweep_all<F: FnMut(Range<u64>, &mut Sink)>(
    eliminator: &Eliminator<'_>,
    tiles: &Tiles,
    parallel: bool,
    make_sweep: impl Fn() -> F + Sync,
) -> Result<Remaining> {
    let (progress, keep) = (eliminator.progress, eliminator.keep);
    if !parallel || tiles.count() <= 1 {
        let (mut sink, mut sweep) = (Sink::new(keep), make_sweep());
        tiles.iter().for_each(|tile| sweep(tile, &mut sink));
        return progress.check().map(|()| sink.remaining);
    }

    progress.begin(tiles.count());
    let tickets = Tickets::new(tiles.count());
    let found = AtomicU64::new(0);
    let parts = on_each_thread(tiles.count(), || {
        let (mut sink, mut sweep) = (Sink::new(keep), make_sweep());
        loop {
            // All survivors found before a ticket is taken are in earlier tiles. Once they fill the
            // list, later tiles only count theirs, so memory use is bounded however many survive.
            let room = (keep as u64).saturating_sub(found.load(SeqCst)) as usize;
            let Some(index) = tickets.take() else {
                return Ok(sink.remaining);
            };
            sink.room = sink.remaining.items.len() + room;
            let before = sink.remaining.count;
            sweep(tiles.get(index), &mut sink);
            if sink.remaining.count > before {
                found.fetch_add(sink.remaining.count - before, SeqCst);
            }
            progress.advance(1)?;
        }
    });

    let mut all = Remaining::default();
    for part in parts.into_iter().collect::<Result<Vec<_>>>()? {
        all.items.extend(part.items);
        all.count += part.count;
        all.lines_read += part.lines_read;
    }
    // The stable sort merges the threads' ascending runs in linear time.
    all.items.sort();
    all.items.truncate(keep);
    Ok(all)
}
