//! The last figure of Bshouty et al.: try the d-subsets of the survivors in lexicographic order.
//!
//! Threads take jobs in that order, each the subsets that share a prefix. The earliest job with a
//! fitting subset wins, once every job before it has ended.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::clock::{Clock, Stopped};
use super::sample::{Sample, add};
use crate::verdict::{Status, Verdict};
use crate::workers::on_each_thread;

/// How many subsets a job holds on average, at least.
const JOB_SUBSETS: f64 = 8192.0;

/// The subsets of one size that start with `prefix`.
#[derive(Clone)]
struct Job {
    number: u64,
    size: usize,
    prefix: Vec<u32>,
}

pub(super) fn solve(sample: &Sample<'_>, clock: &Clock<'_>) -> Result<Verdict, Stopped> {
    let first = Job::first(sample, 0, sample.picks);
    let threads = if first.prefix.is_empty() { 1 } else { u64::MAX };
    let next = Mutex::new(Some(first));
    let winner = AtomicU64::new(u64::MAX);
    let take = || {
        let mut next = next.lock().unwrap_or_else(PoisonError::into_inner);
        let job = next.take().filter(|_| winner.load(Relaxed) == u64::MAX)?;
        *next = job.successor(sample);
        Some(job)
    };
    let ends = on_each_thread(threads, || {
        let mut clock = clock.clone();
        while let Some(job) = take() {
            if let Some(end) = job.run(sample, &winner, &mut clock).transpose() {
                winner.fetch_min(job.number, Relaxed);
                return Some((job.number, end));
            }
        }
        None
    });
    match ends.into_iter().flatten().min_by_key(|end| end.0) {
        Some((_, set)) => Ok(sample.estimate(&set?)),
        None => Ok(sample.verdict(Status::TooMany)),
    }
}

impl Job {
    fn first(sample: &Sample<'_>, number: u64, size: usize) -> Self {
        // With `tail` members left open, a job averages C(survivors, tail) / C(size, tail) subsets.
        let (mut tail, mut subsets) = (0, 1.0);
        while tail < size && subsets < JOB_SUBSETS {
            subsets *= (sample.len() - tail) as f64 / (size - tail) as f64;
            tail += 1;
        }
        let prefix = (0..(size - tail) as u32).collect();
        Self {
            number,
            size,
            prefix,
        }
    }

    fn successor(&self, sample: &Sample<'_>) -> Option<Self> {
        let mut next = self.clone();
        next.number += 1;
        if advance(&mut next.prefix, 0, sample.len() - self.size).is_some() {
            return Some(next);
        }
        // Without wrong tests a fitting set can be padded to size d. With them it may not be.
        (sample.errors > 0 && self.size > 0)
            .then(|| Self::first(sample, next.number, self.size - 1))
    }

    /// The job's first fitting subset. Gives up once an earlier job has won.
    fn run(
        &self,
        sample: &Sample<'_>,
        winner: &AtomicU64,
        clock: &mut Clock<'_>,
    ) -> Result<Option<Vec<u32>>, Stopped> {
        let (fixed, words) = (self.prefix.len(), sample.words());
        let Some(last) = self.size.checked_sub(1) else {
            return Ok((sample.count_wrong(&sample.union(&[])) <= sample.errors).then(Vec::new));
        };
        // All members but the last, and the OR of the columns before each open place.
        let mut set = self.prefix.clone();
        set.extend((set.last().map_or(0, |member| member + 1)..).take(last - fixed));
        let mut unions = sample.union(&self.prefix);
        unions.resize((self.size - fixed) * words, 0);
        let mut changed = Some(fixed);
        while let Some(from) = changed.filter(|_| winner.load(Relaxed) > self.number) {
            for (at, &member) in set.iter().enumerate().skip(from) {
                let start = (at - fixed) * words;
                unions.copy_within(start..start + words, start + words);
                add(&mut unions[start + words..], sample.column(member));
            }
            let union = &unions[(last - fixed) * words..];
            let mut lasts = set.last().map_or(0, |member| member + 1)..sample.len() as u32;
            clock.tick((last - from + 1) * words + 4 * lasts.len())?;
            if let Some(member) = lasts.find(|&member| sample.fits_with(union, member)) {
                set.push(member);
                return Ok(Some(set));
            }
            changed = advance(&mut set, fixed, sample.len() - self.size);
        }
        Ok(None)
    }
}

/// Steps to the next ascending list in which place `i` holds at most `i + spare`, leaving the first
/// `fixed` places alone. Returns the first place that changed.
fn advance(set: &mut [u32], fixed: usize, spare: usize) -> Option<usize> {
    let at = (fixed..set.len()).rfind(|&at| (set[at] as usize) < at + spare)?;
    let values = set[at] + 1..;
    set[at..]
        .iter_mut()
        .zip(values)
        .for_each(|(member, value)| *member = value);
    Some(at)
}
