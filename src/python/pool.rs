//! Running the library's work on threads of our own, while the caller waits without the GIL and
//! checks for Ctrl-C.
//!
//! Rayon's global pool cannot be used: a forked child inherits it without its threads, and would
//! wait on it forever. Each call has its own pool, so that a long search in one Python thread
//! neither delays another thread's call nor uses up its time limit.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{mem, process, thread};

use crossbeam_channel::{Receiver, bounded};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::{Progress, Result, thread_pool};

/// How often a waiting caller lets Python's signal handlers run.
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long cancelled work may take to clean up. Work that is stuck, for example on a pipe, is then
/// abandoned.
const CLEANUP_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_IDLE_POOLS: usize = 32;

/// Locked only under the GIL, which `os.fork` holds, so a child never finds it locked.
static IDLE_POOLS: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

struct Pool {
    process: u32,
    threads: Option<usize>,
    rayon: rayon::ThreadPool,
}

impl Pool {
    fn take(_: Python<'_>, threads: Option<usize>) -> PyResult<Self> {
        let process = process::id();
        let mut idle = IDLE_POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.first().is_some_and(|pool| pool.process != process) {
            // Dropping the parent's pools would take locks that its threads may have held.
            mem::forget(mem::take(&mut *idle));
        }
        if let Some(at) = idle.iter().rposition(|pool| pool.threads == threads) {
            return Ok(idle.remove(at));
        }
        let builder = thread_pool(threads).thread_name(|index| format!("poolsift-{index}"));
        let rayon = builder.build().map_err(|error| {
            PyRuntimeError::new_err(format!("cannot start the threads: {error}; lower threads"))
        })?;
        Ok(Self {
            process,
            threads,
            rayon,
        })
    }

    fn put_back(self, _: Python<'_>) {
        let mut idle = IDLE_POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() == MAX_IDLE_POOLS {
            idle.remove(0);
        }
        idle.push(self);
    }
}

/// Runs `work` on `threads` threads. `None` means one per core.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(py, threads, work, |_| Ok(()))
}

/// Like `run`, but calls `watch` periodically. If `watch` fails, the work is cancelled.
pub fn run_watched<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    watch: impl FnMut(&Progress) -> PyResult<()>,
) -> PyResult<T> {
    let (pool, (job, waiter)) = (Pool::take(py, threads)?, prepare(work));
    pool.rayon.spawn(job);
    let result = waiter.wait(py, watch)?;
    pool.put_back(py);
    Ok(result?)
}

/// Like `run`, for work that borrows an array. It cannot be abandoned, so it must check `Progress`.
pub fn run_borrowing<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Progress) -> Result<T> + Send,
) -> PyResult<T> {
    let (pool, (job, waiter)) = (Pool::take(py, threads)?, prepare(work));
    let result = pool.rayon.in_place_scope(|scope| {
        scope.spawn(|_| job());
        waiter.wait(py, |_| Ok(()))
    })?;
    pool.put_back(py);
    Ok(result?)
}

fn prepare<T: Send>(work: impl FnOnce(&Progress) -> T + Send) -> (impl FnOnce() + Send, Waiter<T>) {
    let ((sender, result), progress) = (bounded(1), Progress::new());
    let waiter = Waiter {
        result,
        progress: progress.clone(),
    };
    let job = move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(&progress)))));
    (job, waiter)
}

struct Waiter<T> {
    result: Receiver<thread::Result<T>>,
    progress: Progress,
}

impl<T: Send> Waiter<T> {
    /// Fails with whatever a signal handler or `watch` raises, after cancelling the work.
    fn wait(self, py: Python<'_>, mut watch: impl FnMut(&Progress) -> PyResult<()>) -> PyResult<T> {
        loop {
            if let Ok(result) = py.detach(|| self.result.recv_timeout(SIGNAL_POLL_INTERVAL)) {
                return Ok(result.unwrap_or_else(|panic| resume_unwind(panic)));
            }
            if let Err(interrupt) = py.check_signals().and_then(|()| watch(&self.progress)) {
                self.progress.cancel();
                py.detach(|| drop(self.result.recv_timeout(CLEANUP_TIMEOUT)));
                return Err(interrupt);
            }
        }
    }
}
