//! Handing numbered pieces of work to rayon's threads, in order.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crossbeam_utils::CachePadded;
use rayon::prelude::*;

/// The numbers from 0 up to a count, each given out once. Unlike a parallel iterator, which splits
/// its range in halves, this keeps all threads near one another: files are read front to back.
pub(crate) struct Tickets {
    next: CachePadded<AtomicU64>,
    count: u64,
}

impl Tickets {
    pub fn new(count: u64) -> Self {
        Self {
            next: CachePadded::default(),
            count,
        }
    }

    pub fn take(&self) -> Option<u64> {
        Some(self.next.fetch_add(1, SeqCst)).filter(|&ticket| ticket < self.count)
    }
}

/// Runs `work` once for each thread of the current pool, but at most `most` times. A single run
/// stays on the calling thread and never wakes the pool.
pub(crate) fn on_each_thread<R: Send>(most: u64, work: impl Fn() -> R + Sync) -> Vec<R> {
    if most <= 1 {
        return vec![work()];
    }
    let runs = most.min(rayon::current_num_threads() as u64) as usize;
    (0..runs)
        .into_par_iter()
        .with_max_len(1)
        .map(|_| work())
        .collect()
}
