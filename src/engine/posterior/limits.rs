//! The kernel, the time limit and cancellation for the work on one sample.

use std::time::{Duration, Instant};

use crate::base::cpu::Kernel;
use crate::base::progress::Progress;

/// The same for every step of one sample.
pub(crate) struct Limits<'a> {
    pub(super) kernel: Kernel,
    pub(super) progress: &'a Progress,
    deadline: Option<Instant>,
}

impl<'a> Limits<'a> {
    /// Starts counting the time limit from now.
    pub fn start(time_limit: Duration, kernel: Kernel, progress: &'a Progress) -> Self {
        Self {
            kernel,
            progress,
            deadline: Instant::now().checked_add(time_limit),
        }
    }

    /// Whether the time has run out, or the work was cancelled.
    pub(super) fn reached(&self) -> bool {
        self.progress.is_cancelled() || self.deadline.is_some_and(|at| Instant::now() >= at)
    }
}
