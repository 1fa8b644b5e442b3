//! The algorithm in the last figure of Bshouty et al.: try the d-subsets of the survivors in
//! lexicographic order.
//!
//! A job is the subsets that share a prefix, and threads take the jobs in that order. The answer
//! comes from the earliest job with a fitting subset, once every job before it has ended.

use std::ops::Range;
use std::sync::Arc;

use super::clock::{Clock, Stopped};
use super::parallel::{self, Flow, Job};
use super::problem::Tuning;
use super::sample::{Sample, fits};
use super::sets::add;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::{Status, Verdict};

/// The minimum average number of subsets in a job.
const JOB_SUBSETS: f64 = 32_768.0;
/// The number of word operations between two reports.
const WORK_PER_REPORT: usize = 1 << 19;

/// A copy of the sample, because other threads may still hold it after the caller has returned.
struct Input {
    outcomes: Outcomes,
    columns: Vec<u64>,
    survivors: usize,
    errors: usize,
}

/// The subsets of one nonzero size that share their first `fixed` members.
#[derive(Clone)]
struct Subsets {
    input: Arc<Input>,
    number: u64,
    fixed: usize,
    /// All but the last member of the next subset to try; `None` after the last subset.
    set: Option<Vec<u32>>,
}

struct Race {
    next: Option<Subsets>,
    /// The earliest job that has found a fitting subset or run out of time, and its result.
    leader: Option<(u64, Result<Vec<u32>, Stopped>)>,
}

pub(super) fn solve(
    sample: &Sample<'_>,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    if sample.picks > 0 {
        let input = Arc::new(Input {
            outcomes: sample.outcomes().clone(),
            columns: sample.columns().to_vec(),
            survivors: sample.len(),
            errors: sample.errors,
        });
        let mut first = Subsets::first(input, 0, sample.picks);
        let race = Race {
            next: first.successor(),
            leader: None,
        };
        if let Some((_, set)) = parallel::run(&mut first, race, tuning.serial_work, clock).leader {
            return Ok(sample.estimate(&set?));
        }
    }
    if sample.count_wrong(&sample.union(&[])) <= sample.errors {
        return Ok(sample.estimate(&[]));
    }
    Ok(sample.verdict(Status::TooMany))
}

impl Subsets {
    fn first(input: Arc<Input>, number: u64, size: usize) -> Self {
        // With `tail` members not fixed, a job averages C(survivors, tail) / C(size, tail) subsets.
        let (mut tail, mut subsets) = (0, 1.0);
        while tail < size && subsets < JOB_SUBSETS {
            subsets *= (input.survivors - tail) as f64 / (size - tail) as f64;
            tail += 1;
        }
        Self {
            input,
            number,
            fixed: size - tail,
            set: Some((0..size as u32 - 1).collect()),
        }
    }

    /// Returns the next job. This one must not have started.
    fn successor(&self) -> Option<Self> {
        let mut next = self.clone();
        next.number += 1;
        let set = next.set.as_mut()?;
        let size = set.len() + 1;
        if step(set, 0..self.fixed, self.input.survivors - size).is_some() {
            return Some(next);
        }
        // Without wrong tests a fitting set can be padded to size d. With them that can fail.
        (self.input.errors > 0 && size > 1).then(|| Self::first(next.input, next.number, size - 1))
    }
}

impl Job for Subsets {
    type Shared = Race;

    fn advance(&mut self, clock: &mut Clock<'_>) -> Result<Option<Vec<u32>>, Stopped> {
        let (input, fixed, began) = (&*self.input, self.fixed, clock.work());
        let Some(set) = &mut self.set else {
            return Ok(None);
        };
        let (last, words) = (set.len(), input.outcomes.positives().len());
        let column = |member: u32| &input.columns[member as usize * words..][..words];
        // For each position that is not fixed, the OR of the columns before it.
        let mut unions = vec![0; (last + 1 - fixed) * words];
        for &member in &set[..fixed] {
            add(&mut unions, column(member));
        }
        let mut changed = Some(fixed);
        while let Some(from) = changed {
            if clock.work().wrapping_sub(began) > WORK_PER_REPORT {
                return Ok(None);
            }
            for (at, &member) in set.iter().enumerate().skip(from) {
                let start = (at - fixed) * words;
                unions.copy_within(start..start + words, start + words);
                add(&mut unions[start + words..], column(member));
            }
            let union = &unions[(last - fixed) * words..];
            let mut lasts = set.last().map_or(0, |member| member + 1)..input.survivors as u32;
            clock.tick((last - from + 1) * words + 4 * lasts.len())?;
            let completes = |&last: &u32| fits(&input.outcomes, input.errors, union, column(last));
            if let Some(member) = lasts.find(completes) {
                set.push(member);
                return Ok(self.set.take());
            }
            changed = step(set, fixed..last, input.survivors - last - 1);
        }
        self.set = None;
        Ok(None)
    }

    fn report(&mut self, found: Result<Option<Vec<u32>>, Stopped>, race: &mut Race) -> Flow {
        if (race.leader.as_ref()).is_some_and(|(leader, _)| *leader < self.number) {
            return Flow::Idle;
        }
        match found.transpose() {
            Some(ending) => {
                (race.next, race.leader) = (None, Some((self.number, ending)));
                Flow::Idle
            }
            None if self.set.is_some() => Flow::Busy,
            None => Flow::Idle,
        }
    }

    fn split(&mut self, race: &mut Race) -> Option<Self> {
        let job = race.next.take()?;
        race.next = job.successor();
        Some(job)
    }
}

/// Advances to the next ascending list whose first change is at one of `places`, and returns that
/// position. The value at position `i` is at most `i + spare`.
fn step(set: &mut [u32], mut places: Range<usize>, spare: usize) -> Option<usize> {
    let at = places.rfind(|&at| (set[at] as usize) < at + spare)?;
    let values = set[at] + 1..;
    set[at..]
        .iter_mut()
        .zip(values)
        .for_each(|(member, value)| *member = value);
    Some(at)
}
