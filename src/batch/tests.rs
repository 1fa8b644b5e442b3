//! Tests a stream of samples together with the user's own use of rayon, and with a slow consumer.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crossbeam_channel::unbounded;
use rayon::prelude::*;

use crate::engine::eliminate::MAX_SAMPLES;
use crate::{Decoder, Design, Error, Matrix, Planner, Result, Verdict};

/// More samples than fit in all the channels and groups.
const SAMPLES: u64 = 4 * MAX_SAMPLES as u64;

fn small() -> Matrix {
    let plan = Planner::new(100, 1)
        .tests(Some(64))
        .plan(Design::ConstantWeight);
    plan.unwrap().matrix(1).unwrap()
}

fn parallel_sum(to: u64) -> u64 {
    (0..=to).into_par_iter().sum()
}

/// A batch whose stream and callback both call `sum` now and then.
fn batch_using(matrix: &Matrix, sum: impl Fn(u64) -> u64 + Sync) {
    let work = |at: u64| assert!(!at.is_multiple_of(500) || sum(100) == 5050);
    let samples = (0..SAMPLES)
        .inspect(|&at| work(at))
        .map(|at| (at, matrix.encode(&[at % 100])));
    let mut next = 0;
    let check = |at, verdict: Result<Verdict>| {
        work(at);
        assert_eq!((at, verdict?.defectives), (next, Some(vec![at % 100])));
        next += 1;
        Ok::<(), Error>(())
    };
    Decoder::new(matrix).decode_batch(samples, check).unwrap();
    assert_eq!(next, SAMPLES);
}

#[test]
fn the_stream_and_the_callback_may_use_rayon() {
    let (done, wait) = unbounded();
    thread::spawn(move || {
        let matrix = small();
        batch_using(&matrix, parallel_sum);
        // Every thread of the global pool is itself the caller of a batch.
        let callers = rayon::current_num_threads().min(4);
        (0..callers)
            .into_par_iter()
            .for_each(|_| batch_using(&matrix, parallel_sum));
        for threads in [1, 2] {
            let pool = crate::thread_pool(Some(threads)).build().unwrap();
            pool.broadcast(|_| batch_using(&matrix, |to| pool.install(|| parallel_sum(to))));
        }
        done.send(()).unwrap();
    });
    assert_eq!(wait.recv_timeout(Duration::from_secs(300)), Ok(()));
}

#[test]
fn a_slow_callback_holds_the_stream_back() {
    let (matrix, read) = (small(), AtomicU64::new(0));
    let samples = std::iter::repeat_with(|| (read.fetch_add(1, Relaxed), matrix.encode(&[7])));
    let ended = Decoder::new(&matrix).decode_batch(samples, |_, _| {
        thread::sleep(Duration::from_millis(200));
        Err(Error::argument("enough"))
    });
    assert!(ended.unwrap_err().to_string().contains("enough"));
    assert!(read.into_inner() <= SAMPLES);
}

#[test]
fn walks_of_all_64_bit_keys_come_in_order_and_need_no_group() {
    let plan = Planner::wide(1 << 64, 2).tests(Some(400));
    let matrix = plan.plan(Design::Tree).unwrap().matrix(1).unwrap();
    let keys = |at: u64| vec![at << 40, u64::MAX - at];
    // The stream continues only once all its earlier samples are answered.
    let (answer, answered) = unbounded();
    let samples = (0..40_u64).map(|at| {
        if at % 20 == 19 {
            while answered.recv_timeout(Duration::from_secs(60)).unwrap() + 1 < at {}
        }
        (at, matrix.encode(&keys(at)))
    });
    let mut next = 0;
    let check = |at, verdict: Result<Verdict>| {
        assert_eq!((at, verdict?.defectives), (next, Some(keys(at))));
        next += 1;
        answer.send(at).unwrap();
        Ok::<(), Error>(())
    };
    Decoder::new(&matrix).decode_batch(samples, check).unwrap();
    assert_eq!(next, 40);
}
