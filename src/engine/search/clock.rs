//! The time limit and cancellation, which are checked after each fixed amount of work.
//!
//! Reading the time costs as much as a small node, so the search counts its word operations
//! instead. The count is the same on every run, and also decides when a method with a high setup
//! cost becomes worthwhile.

use std::time::{Duration, Instant};

use crate::base::progress::Progress;

/// The number of word operations between two checks of the time: some tens of microseconds.
pub(super) const WORK_PER_TIME_CHECK: usize = 1 << 16;

/// The time ran out, or the work was cancelled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stopped;

/// One thread's count of its work. Clones share the deadline.
#[derive(Clone)]
pub(super) struct Clock<'a> {
    pub deadline: Option<Instant>,
    pub progress: &'a Progress,
    work: usize,
    next_look: usize,
}

impl<'a> Clock<'a> {
    pub fn start(limit: Duration, progress: &'a Progress) -> Self {
        Self::until(Instant::now().checked_add(limit), progress)
    }

    pub fn until(deadline: Option<Instant>, progress: &'a Progress) -> Self {
        Self {
            deadline,
            progress,
            work: 0,
            next_look: WORK_PER_TIME_CHECK,
        }
    }

    /// Sets the amount of work before the first check of the time.
    pub fn first_look(self, work: usize) -> Self {
        Self {
            next_look: work,
            ..self
        }
    }

    /// The word operations counted so far.
    pub fn work(&self) -> usize {
        self.work
    }

    /// Counts `work` word operations, and fails if it is time to stop.
    #[inline(always)]
    pub fn tick(&mut self, work: usize) -> Result<(), Stopped> {
        self.work = self.work.wrapping_add(work);
        match self.next_look.checked_sub(work) {
            Some(left) => self.next_look = left,
            None => self.look()?,
        }
        Ok(())
    }

    #[cold]
    fn look(&mut self) -> Result<(), Stopped> {
        self.next_look = 0;
        if self.progress.is_cancelled() || self.deadline.is_some_and(|at| Instant::now() >= at) {
            return Err(Stopped);
        }
        self.next_look = WORK_PER_TIME_CHECK;
        Ok(())
    }
}
