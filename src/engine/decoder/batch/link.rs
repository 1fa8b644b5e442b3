//! Channels between the stages of a batch, whose receivers take many messages at a time.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use rayon::Yield;

/// How long a receiver lets messages pile up. Waiting on the channel itself would make the sender
/// wake it for each message, which costs more than decoding a small sample.
pub(super) const NAP: Duration = Duration::from_micros(500);

/// Waits for a message. A thread of a pool does the pool's work meanwhile, since the sender may be
/// waiting for just that.
pub(super) fn receive<T>(from: &Receiver<T>, timeout: Duration) -> Result<T, RecvTimeoutError> {
    let deadline = Instant::now() + timeout;
    let mut wait = Duration::ZERO;
    loop {
        match from.recv_timeout(wait) {
            Err(RecvTimeoutError::Timeout) if Instant::now() < deadline => {}
            result => return result,
        }
        wait = match rayon::yield_now() {
            None => timeout,
            Some(Yield::Idle) => NAP,
            Some(Yield::Executed) => Duration::ZERO,
        };
    }
}

/// A channel, of a `capacity` or of none, whose receiver can sleep without being woken by messages.
pub(super) fn link<T>(capacity: Option<usize>) -> (Outlet<T>, Inlet<T>) {
    let ((sender, messages), (_open, closing)) =
        (capacity.map_or_else(unbounded, bounded), bounded(0));
    (Outlet { sender, _open }, Inlet { messages, closing })
}

pub(super) struct Outlet<T> {
    sender: Sender<T>,
    _open: Sender<()>,
}

impl<T> Outlet<T> {
    /// False if the receiver has gone.
    pub fn send(&self, message: T) -> bool {
        self.sender.send(message).is_ok()
    }
}

pub(super) struct Inlet<T> {
    pub messages: Receiver<T>,
    closing: Receiver<()>,
}

impl<T> Inlet<T> {
    /// Sleeps for [`NAP`], or until the sender has gone, which gives false.
    pub fn nap(&self) -> bool {
        receive(&self.closing, NAP) == Err(RecvTimeoutError::Timeout)
    }

    /// Up to `most` messages, as long as they come within `patience` of each other. There are none
    /// if the first takes over 50 ms, and `None` if the sender has gone.
    pub fn gather(&self, most: usize, patience: Duration) -> Option<Vec<T>> {
        let mut group = match receive(&self.messages, Duration::from_millis(50)) {
            Ok(first) => vec![first],
            Err(RecvTimeoutError::Timeout) => return Some(Vec::new()),
            Err(RecvTimeoutError::Disconnected) => return None,
        };
        let (mut open, mut idle) = (true, Duration::ZERO);
        while open && group.len() < most && idle < patience {
            let before = group.len();
            open = self.messages.len() >= most - before || self.nap();
            group.extend(self.messages.try_iter().take(most - before));
            idle = if group.len() > before {
                Duration::ZERO
            } else {
                idle + NAP
            };
        }
        Some(group)
    }
}
