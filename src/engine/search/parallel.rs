//! Sharing one sample's search with the idle threads of a rayon pool that serves other samples too.
//!
//! A thread that waits inside rayon runs any job that it can steal, however long that job is. So
//! the caller never waits there: it works through the queue itself, and waits only for workers that
//! are running. A worker's thread may be needed by another sample, so a worker returns within
//! milliseconds and leaves the rest of its job on the queue.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::clock::{Clock, Stopped};
use crate::base::progress::Progress;

/// How long a worker runs before it returns, as a multiple of `serial_work`.
const TIME_SLICE_FACTOR: usize = 16;

/// A part of a search that can be paused and divided.
pub(super) trait Job: Sized + Send + 'static {
    /// What the jobs of one search share, such as their results.
    type Shared: Send + 'static;

    /// Runs until it finds the next set, finishes, or has worked for a fraction of a millisecond.
    fn advance(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped>;

    /// Records what [`advance`](Self::advance) gave.
    fn report(
        &mut self,
        found: Result<Option<Vec<u32>>, Stopped>,
        shared: &mut Self::Shared,
    ) -> Flow;

    /// Splits off some of its own work, or of the shared work, as a new job.
    fn split(&mut self, shared: &mut Self::Shared) -> Option<Self>;
}

/// The state of a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    /// It has more to do.
    Busy,
    /// It has ended.
    Idle,
    /// The whole search has ended. Every later report must say so too.
    Over,
}

/// Runs `job` and all jobs split from it. The first `serial_work` word operations use one thread.
pub(super) fn run<J: Job>(
    job: &mut J,
    mut shared: J::Shared,
    serial_work: usize,
    clock: &mut Clock<'_>,
) -> J::Shared {
    let began = clock.work();
    while clock.work().wrapping_sub(began) <= serial_work || rayon::current_num_threads() == 1 {
        let found = job.advance(clock);
        match job.report(found, &mut shared) {
            Flow::Busy => {}
            Flow::Idle => match job.split(&mut shared) {
                Some(next) => *job = next,
                None => return shared,
            },
            Flow::Over => return shared,
        }
    }
    let workers = Arc::new(Workers {
        state: Mutex::new(SharedQueue {
            shared: Some(shared),
            queue: VecDeque::new(),
            busy: 1,
            spawned: 0,
        }),
        changed: Condvar::new(),
        threads: rayon::current_num_threads(),
        slice_work: serial_work * TIME_SLICE_FACTOR,
        deadline: clock.deadline,
        progress: clock.progress.clone(),
    });
    workers.run_as_caller(job, clock)
}

struct Workers<J: Job> {
    state: Mutex<SharedQueue<J>>,
    /// Wakes the caller when there is work for it, or when a worker has stopped.
    changed: Condvar,
    threads: usize,
    slice_work: usize,
    deadline: Option<Instant>,
    progress: Progress,
}

struct SharedQueue<J: Job> {
    /// The caller takes it back at the end.
    shared: Option<J::Shared>,
    queue: VecDeque<J>,
    /// Threads that hold a job.
    busy: usize,
    /// Workers that have been spawned and have not yet returned.
    spawned: usize,
}

impl<J: Job> Workers<J> {
    fn run_as_caller(self: &Arc<Self>, job: &mut J, clock: &mut Clock<'_>) -> J::Shared {
        let mut state = self.work(job, usize::MAX, clock).0;
        loop {
            if let Some(next) = state.queue.pop_front() {
                state.busy += 1;
                drop(state);
                *job = next;
                state = self.work(job, usize::MAX, clock).0;
            } else if state.busy > 0 {
                state = (self.changed.wait(state)).unwrap_or_else(PoisonError::into_inner);
            } else {
                return state
                    .shared
                    .take()
                    .expect("only the caller takes the shared state");
            }
        }
    }

    fn run_time_slice(self: &Arc<Self>) {
        let mut clock = Clock::until(self.deadline, &self.progress);
        let mut state = self.lock();
        if let Some(mut job) = state.queue.pop_front() {
            state.busy += 1;
            drop(state);
            let flow;
            (state, flow) = self.work(&mut job, self.slice_work, &mut clock);
            if flow == Flow::Busy {
                state.queue.push_front(job);
            }
        }
        state.spawned -= 1;
        self.changed.notify_one();
    }

    /// Works on `job`, then on those of the queue, until none is left or `most` work is done.
    fn work(
        self: &Arc<Self>,
        job: &mut J,
        most: usize,
        clock: &mut Clock<'_>,
    ) -> (MutexGuard<'_, SharedQueue<J>>, Flow) {
        loop {
            let found = job.advance(clock);
            let mut guard = self.lock();
            let state = &mut *guard;
            let shared = state
                .shared
                .as_mut()
                .expect("the shared state exists while any job is busy");
            let mut flow = job.report(found, shared);
            if flow == Flow::Idle
                && let Some(next) = state.queue.pop_front().or_else(|| job.split(shared))
            {
                (*job, flow) = (next, Flow::Busy);
            }
            if flow == Flow::Over {
                state.queue.clear();
            }
            if flow != Flow::Busy || clock.work() > most {
                debug_assert!(state.busy > 0 && state.spawned < self.threads);
                state.busy -= 1;
                return (guard, flow);
            }
            if state.busy + state.queue.len() < self.threads {
                state.queue.extend(job.split(shared));
            }
            if !state.queue.is_empty() {
                self.changed.notify_one();
                if state.spawned + 1 < self.threads {
                    state.spawned += 1;
                    let workers = self.clone();
                    rayon::spawn(move || workers.run_time_slice());
                }
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, SharedQueue<J>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
