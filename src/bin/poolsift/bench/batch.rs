//! The part of `poolsift bench` that decodes a batch, and measures the serial fraction of that
//! work.

use std::time::Instant;

use poolsift::display::{Count, Seconds};
use poolsift::{Matrix, Result};
use serde_json::json;

use super::trials::{Finding, Trials};

pub fn measure(trials: &mut Trials<'_>, matrix: &Matrix) -> Result<Finding> {
    let count = trials.args.samples;
    let samples: Vec<_> = (0..count).map(|_| trials.plant()).collect::<Result<_>>()?;
    let decoder = trials.decoder(matrix);

    // The stream and the callback have new threads of their own, whose clocks start at 0.
    let (mut reader, mut writer, mut left) = (None, None, count);
    let stream = samples.into_iter();
    let stream = stream.map(|(planted, outcomes)| (planted, Ok(outcomes)));
    let stream = stream.chain(std::iter::from_fn(|| {
        reader = thread_time();
        None
    }));
    let (before, start) = (caller_and_pool_time(), Instant::now());
    decoder.decode_batch(stream, |planted, verdict| {
        trials.checked.add(&planted, &verdict?);
        left -= 1;
        if left == 0 {
            writer = thread_time();
        }
        <Result<_>>::Ok(())
    })?;
    let each = start.elapsed().as_secs_f64() / f64::from(count);
    let serial_share = before
        .zip(caller_and_pool_time())
        .and_then(|(before, after)| {
            let serial = after.0 - before.0 + reader? + writer?;
            Some(serial as f64 / (serial + after.1 - before.1) as f64)
        });

    let (rate, rate_words) = trials.rate(matrix, each);
    let mut text = format!(
        "{} a sample over {} samples{rate_words}",
        Seconds(each),
        Count(count)
    );
    if let Some(share) = serial_share {
        text += &format!("\n  scaling  {:.2}% of the work is serial", share * 100.0);
    }
    let json = json!({
        "samples": count,
        "seconds_per_sample": each,
        "items_per_second": rate,
        "serial_share": serial_share,
    });
    Ok(Finding { json, text })
}

fn caller_and_pool_time() -> Option<(u64, u64)> {
    let pool: Option<u64> = rayon::broadcast(|_| thread_time()).into_iter().sum();
    thread_time().zip(pool)
}

/// The CPU time of this thread in nanoseconds, as Linux reports it.
fn thread_time() -> Option<u64> {
    // Linux updates the figure when the scheduler runs.
    std::thread::yield_now();
    let account = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    account
        .split(' ')
        .next()?
        .parse()
        .ok()
        .filter(|&time| time > 0)
}
