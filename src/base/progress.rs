//! A handle through which another thread watches long work, or stops it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use crate::base::error::{Error, ErrorKind, Result};

/// Watches and stops long work from another thread. Clones share one state.
///
/// ```
/// let progress = poolsift::Progress::new();
/// let for_the_worker = progress.clone();
/// progress.cancel();
/// assert!(for_the_worker.is_cancelled());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Counters>);

#[derive(Debug, Default)]
struct Counters {
    cancelled: Arc<CachePadded<AtomicBool>>,
    done: AtomicU64,
    total: AtomicU64,
    /// When the pass began, as returned by [`now`].
    begun: AtomicU64,
}

/// Nanoseconds since the first call.
fn now() -> u64 {
    static FIRST: LazyLock<Instant> = LazyLock::new(Instant::now);
    FIRST.elapsed().as_nanos() as u64
}

impl Progress {
    /// A handle on which no work has begun.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the work end soon with [`ErrorKind::Cancelled`]. This cannot be undone.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// How much of the current pass is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        let total = self.0.total.load(Relaxed).max(1);
        (self.0.done.load(Relaxed) as f64 / total as f64).min(1.0)
    }

    /// Estimates the time left in the current pass from its speed so far. Returns `None` between
    /// passes, and in the first half second, which is too short for an estimate.
    pub fn time_left(&self) -> Option<Duration> {
        let done = Some(self.fraction()).filter(|&done| done > 0.0 && done < 1.0)?;
        let spent = now().saturating_sub(self.0.begun.load(Relaxed)) as f64 / 1e9;
        let left = Duration::try_from_secs_f64(spent * (1.0 - done) / done);
        (spent >= 0.5).then(|| left.unwrap_or(Duration::MAX))
    }

    /// Returns a handle for a subtask. It shares cancellation with this one, but counts its own
    /// progress.
    pub(crate) fn unwatched(&self) -> Self {
        Self(Arc::new(Counters {
            cancelled: self.0.cancelled.clone(),
            ..Counters::default()
        }))
    }

    /// Starts a pass of `total` units.
    pub(crate) fn begin(&self, total: u64) {
        self.0.begun.store(now(), Relaxed);
        self.0.done.store(0, Relaxed);
        self.0.total.store(total, Relaxed);
    }

    /// Counts `units` as done, and fails if the work is to stop.
    pub(crate) fn advance(&self, units: u64) -> Result<()> {
        self.0.done.fetch_add(units, Relaxed);
        self.check()
    }

    /// Returns an error if the work was cancelled, so that a caller's own loop can stop with `?`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Cancelled`], once [`cancel`](Self::cancel) was called.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() {
            return Err(Error::new(ErrorKind::Cancelled, "interrupted"));
        }
        Ok(())
    }
}
