//! Overlapping the reading, decoding and writing of a batch.
//!
//! ```text
//! reader thread --parts--> caller: decodes a group of parts on the pool --runs--> writer thread
//! ```
//!
//! The caller takes no more parts while the writer is behind, so memory does not grow with the
//! batch. The reader and the writer may run the user's code, which may itself need the pool. So the
//! pool's threads never wait for either, and a caller that is one of them runs the pool's jobs
//! while it waits.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use rayon::Yield;

use crate::base::error::{Error, Result};
use crate::engine::decoder::Decoder;

/// How long a receiver lets messages accumulate. Waking it for each would cost more than decoding a
/// small sample.
const RECEIVE_DELAY: Duration = Duration::from_micros(500);
/// How long the caller waits before it checks whether the work was cancelled.
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// Runs the three stages to the end, or until one fails.
///
/// Each of `parts` comes with its weight, and a group is full at `group_weight`. `decode` sends
/// a run for every row of its group, and `write` gets the runs in the order of their rows.
pub(super) fn run<P: Send, R: Send, E: From<Error> + Send>(
    decoder: &Decoder<'_>,
    mut parts: impl Iterator<Item = (P, usize)> + Send,
    group_weight: usize,
    mut decode: impl FnMut(Vec<P>, &Outlet<R>) -> Result<usize>,
    write: impl FnMut(Vec<R>) -> Result<(), E> + Send,
) -> Result<(), E> {
    // A shared pass saves more on a larger matrix: wait up to a tenth of a scan for further
    // samples.
    let scanned = if decoder.matrix.is_scanned() {
        decoder.matrix.items()
    } else {
        0
    };
    let max_gap =
        Duration::from_nanos(scanned / 32).clamp(RECEIVE_DELAY, Duration::from_millis(200));
    let queue = &Queue {
        group: Mutex::new(Some((Vec::new(), 0))),
        has_room: Condvar::new(),
        group_weight,
    };
    let ((notify, notified), (runs, to_write), (report, written)) =
        (bounded(1), unbounded(), unbounded());
    // These two carry nothing. Their receivers wake when the last sender is dropped.
    let ((is_open, closing), (running, ended)) = (bounded(0), bounded::<()>(0));
    thread::scope(|scope| {
        let inlet = Inlet { queue, notified };
        let mut outlet = Outlet {
            runs,
            _is_open: is_open,
            written,
            rows_before: 0,
            rows_written: 0.into(),
            last_round: 0.into(),
        };
        let reading = running.clone();
        let read = move || {
            let _running = reading;
            parts.all(|(part, weight)| queue.push(part, weight, &notify))
        };
        let write = move || {
            let _running = running;
            write_in_order(&to_write, &closing, &report, write)
        };
        thread::Builder::new()
            .spawn_scoped(scope, read)
            .map_err(Error::from)?;
        let writer = thread::Builder::new()
            .spawn_scoped(scope, write)
            .map_err(Error::from)?;
        let mut decode_all = move || {
            while outlet.wait_for_writer() {
                decoder.settings.progress.check()?;
                match inlet.gather(max_gap) {
                    None => break,
                    Some(group) if group.is_empty() => {}
                    Some(group) => outlet.rows_before += decode(group, &outlet)?,
                }
            }
            Ok::<(), Error>(())
        };
        let decoded = decode_all();
        // This closes both ends, so that the other two threads finish.
        drop(decode_all);
        while receive(&ended, CANCEL_CHECK_INTERVAL) == Err(RecvTimeoutError::Timeout) {}
        writer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        Ok(decoded?)
    })
}

/// Waits for a message. A pool thread runs the pool's jobs meanwhile, since the sender may be
/// waiting for one of them.
fn receive<T>(from: &Receiver<T>, timeout: Duration) -> Result<T, RecvTimeoutError> {
    let (deadline, mut wait) = (Instant::now() + timeout, Duration::ZERO);
    loop {
        match from.recv_timeout(wait) {
            Err(RecvTimeoutError::Timeout) if Instant::now() < deadline => {}
            result => return result,
        }
        wait = match rayon::yield_now() {
            None => timeout,
            Some(Yield::Idle) => RECEIVE_DELAY,
            Some(Yield::Executed) => Duration::ZERO,
        };
    }
}

/// The group that the reader is filling.
struct Queue<P> {
    /// Its parts and their weight; `None` once no more are wanted.
    group: Mutex<Option<(Vec<P>, usize)>>,
    has_room: Condvar,
    group_weight: usize,
}

impl<P> Queue<P> {
    fn lock(&self) -> MutexGuard<'_, Option<(Vec<P>, usize)>> {
        self.group.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for room, adds the part, and notifies the caller when the group gets its first part
    /// and when it is full. Returns false if no more parts are wanted.
    fn push(&self, part: P, weight: usize, notify: &Sender<()>) -> bool {
        let is_full = |group: &mut Option<(_, usize)>| {
            group.as_ref().is_some_and(|it| it.1 >= self.group_weight)
        };
        let mut group = self
            .has_room
            .wait_while(self.lock(), is_full)
            .unwrap_or_else(PoisonError::into_inner);
        let Some((parts, total)) = &mut *group else {
            return false;
        };
        parts.push(part);
        *total += weight;
        if parts.len() == 1 || *total >= self.group_weight {
            let _ = notify.try_send(());
        }
        true
    }
}

/// The caller's end of the [`Queue`].
struct Inlet<'a, P> {
    queue: &'a Queue<P>,
    notified: Receiver<()>,
}

impl<P> Inlet<'_, P> {
    /// Takes the group once it is full, or no part has arrived within `max_gap`. The group is empty
    /// if the first part is slow to arrive. Returns `None` at the end of the input.
    fn gather(&self, max_gap: Duration) -> Option<Vec<P>> {
        let (mut seen, mut wait) = (0, CANCEL_CHECK_INTERVAL);
        loop {
            let signal = receive(&self.notified, wait);
            let has_ended = signal == Err(RecvTimeoutError::Disconnected);
            let mut group = self.queue.lock();
            let (parts, weight) = group.as_mut()?;
            if has_ended
                || *weight >= self.queue.group_weight
                || signal.is_err() && parts.len() == seen
            {
                *weight = 0;
                self.queue.has_room.notify_one();
                return Some(std::mem::take(parts)).filter(|it| !has_ended || !it.is_empty());
            }
            (seen, wait) = (parts.len(), max_gap);
        }
    }
}

impl<P> Drop for Inlet<'_, P> {
    fn drop(&mut self) {
        self.queue.lock().take();
        self.queue.has_room.notify_one();
    }
}

/// The channel from the decoding threads to the writer. It takes row numbers relative to their
/// group.
pub(super) struct Outlet<R> {
    runs: Sender<(Range<usize>, R)>,
    _is_open: Sender<()>,
    /// The writer sends the number of rows that it has written.
    written: Receiver<usize>,
    /// The rows of the earlier groups.
    pub rows_before: usize,
    rows_written: AtomicUsize,
    /// The first row of the latest round.
    last_round: AtomicUsize,
}

impl<R> Outlet<R> {
    /// Like [`RowSink::send`](crate::engine::decoder::RowSink::send).
    pub fn send(&self, rows: Range<usize>, run: R) -> bool {
        self.runs
            .send((
                self.rows_before + rows.start..self.rows_before + rows.end,
                run,
            ))
            .is_ok()
    }

    /// Like [`RowSink::wait`](crate::engine::decoder::RowSink::wait).
    pub fn wait(&self, first: usize) -> bool {
        let goes_on = self.wait_for_writer();
        self.last_round.store(self.rows_before + first, Relaxed);
        goes_on
    }

    /// Waits until the writer is at most one round behind. Returns false if it has stopped.
    fn wait_for_writer(&self) -> bool {
        loop {
            let is_behind = self.rows_written.load(Relaxed) < self.last_round.load(Relaxed);
            match receive(
                &self.written,
                if is_behind {
                    CANCEL_CHECK_INTERVAL
                } else {
                    Duration::ZERO
                },
            ) {
                Ok(rows) => self.rows_written.store(rows, Relaxed),
                Err(RecvTimeoutError::Timeout) if is_behind => {}
                Err(error) => return error == RecvTimeoutError::Timeout,
            }
        }
    }
}

fn write_in_order<R, E>(
    runs: &Receiver<(Range<usize>, R)>,
    closing: &Receiver<()>,
    report: &Sender<usize>,
    mut write: impl FnMut(Vec<R>) -> Result<(), E>,
) -> Result<(), E> {
    let (mut early, mut next) = (BTreeMap::new(), 0);
    while let Ok(first) = runs.recv() {
        let _ = closing.recv_timeout(RECEIVE_DELAY);
        let arrived = [first].into_iter().chain(runs.try_iter());
        early.extend(arrived.map(|(rows, run)| (rows.start, (rows.end, run))));
        let ready = Vec::from_iter(std::iter::from_fn(|| {
            let (end, run) = early.remove(&next)?;
            next = end;
            Some(run)
        }));
        if !ready.is_empty() {
            write(ready)?;
            let _ = report.send(next);
        }
    }
    Ok(())
}
