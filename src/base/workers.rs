//! Handing numbered pieces of work to rayon's threads, in order.

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crossbeam_utils::CachePadded;
use rayon::prelude::*;

/// A shared counter that hands out each number below a count once. Unlike a parallel iterator,
/// which splits its range in halves, it keeps all threads at nearby positions, so files are read
/// front to back.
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

/// Returns the number of threads in the current pool. Outside any pool this starts the global one,
/// so call it only when there is parallel work.
pub(crate) fn threads() -> u64 {
    static START: Once = Once::new();
    if rayon::current_thread_index().is_none() {
        // This fails harmlessly if the program has already started the global pool.
        START.call_once(|| drop(thread_pool(None).build_global()));
    }
    rayon::current_num_threads() as u64
}

/// Runs `work` once for each thread of the current pool, but at most `max_runs` times. A single run
/// stays on the calling thread and never wakes the pool.
pub(crate) fn on_each_thread<R: Send>(max_runs: u64, work: impl Fn() -> R + Sync) -> Vec<R> {
    if max_runs <= 1 {
        return vec![work()];
    }
    let runs = max_runs.min(threads()) as usize;
    (0..runs)
        .into_par_iter()
        .with_max_len(1)
        .map(|_| work())
        .collect()
}

/// A builder for a [rayon](https://docs.rs/rayon) pool whose threads start on different cores;
/// `None` means one thread per core. Work outside any pool sets up the global pool in the same way.
///
/// Linux may start new threads on their parent's core and take tens of milliseconds to spread
/// them, which is longer than a decode. So each thread moves itself to its own core once, and may
/// run on any core after that.
///
/// ```
/// use poolsift::{Decoder, Design, Planner};
///
/// let matrix = Planner::new(1_000_000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
/// let outcomes = matrix.encode(&[5, 700])?;
/// let pool = poolsift::thread_pool(Some(2)).build()?;
/// let verdict = pool.install(|| Decoder::new(&matrix).decode(&outcomes))?;
/// assert_eq!(verdict.defectives, Some(vec![5, 700]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn thread_pool(threads: Option<usize>) -> rayon::ThreadPoolBuilder {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    #[cfg(target_os = "linux")]
    {
        use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
        let Ok(allowed) = sched_getaffinity(None) else {
            return builder;
        };
        let mut cores: Vec<usize> = (0..CpuSet::MAX_CPU)
            .filter(|&core| allowed.is_set(core))
            .collect();
        // Starting from the parent's core keeps small pools of different processes on different
        // cores.
        let here = cores.partition_point(|&core| core < sched_getcpu());
        cores.rotate_left(here);
        builder.start_handler(move |index| {
            let mut own = CpuSet::new();
            own.set(cores[index % cores.len()]);
            let _ = sched_setaffinity(None, &own).and_then(|()| sched_setaffinity(None, &allowed));
        })
    }
    #[cfg(not(target_os = "linux"))]
    builder
}
