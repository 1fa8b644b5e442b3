//! Searching a group of samples side by side, within a fixed amount of memory.
//!
//! Threads take samples one by one, and a thread that finds none left joins the search of a hard
//! one. A *round* lasts until the survivors that it has admitted fill the budget: with ordinary
//! samples it is the whole group, and with millions of survivors a single sample. No thread ever
//! waits here, so whoever else needs the pool gets it.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::base::error::Result;
use crate::base::workers::{on_each_thread, threads};
use crate::engine::decoder::{Decoder, Head};
use crate::engine::eliminate::Eliminator;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::Verdict;

/// The bytes of survivors, with their columns, that a round admits. A search needs up to three
/// times as much.
const BUDGET: usize = 128 << 20;
/// The survivors that all threads together may list before their samples are admitted.
const LISTED: usize = 1 << 22;

/// A sample that awaits its verdict.
pub(super) struct Job<L> {
    /// In the stream.
    pub place: u64,
    pub label: L,
    pub outcomes: Result<Outcomes>,
    pub head: Head,
    /// The bytes that its survivors will take, once they are counted.
    pub weight: Option<usize>,
}

struct Round<'a, L> {
    /// In order of place.
    jobs: &'a mut VecDeque<Job<L>>,
    /// The job that goes ahead whatever it weighs.
    first: u64,
    admitted: usize,
    over: bool,
}

impl<L> Round<'_, L> {
    fn take(&mut self) -> Option<Job<L>> {
        if self.over {
            None
        } else {
            self.jobs.pop_front()
        }
    }

    /// Gives the job back if there is room for it, and otherwise keeps it for the next round.
    fn admit(&mut self, job: Job<L>, weight: usize) -> Option<Job<L>> {
        if job.place == self.first || self.admitted + weight <= BUDGET {
            self.admitted += weight;
            return Some(job);
        }
        let at = self.jobs.partition_point(|other| other.place < job.place);
        self.jobs.insert(at, job);
        self.over = true;
        None
    }
}

impl Decoder<'_> {
    /// Decodes one or more of `jobs`, the first among them, and calls `send` with each place,
    /// label and result. The round ends early if that returns false.
    pub(super) fn decode_a_round<L: Send>(
        &self,
        jobs: &mut VecDeque<Job<L>>,
        send: impl Fn(u64, L, Result<Verdict>) -> bool + Sync,
    ) -> Result<()> {
        let count = jobs.len() as u64;
        let workers = if count > 1 { threads().min(count) } else { 1 };
        let first = jobs.front().map_or(0, |job| job.place);
        let round = Mutex::new(Round {
            jobs,
            first,
            admitted: 0,
            over: false,
        });
        let lock = || -> MutexGuard<'_, _> { round.lock().unwrap_or_else(PoisonError::into_inner) };
        let decode_the_next = || {
            let Some(mut job) = lock().take() else {
                return Ok(false);
            };
            let weight = self.count_survivors(&mut job, LISTED / workers as usize)?;
            let Some(job) = lock().admit(job, weight) else {
                return Ok(false);
            };
            let result = match job.outcomes {
                Ok(outcomes) => {
                    let sifted = self.sift(&outcomes, self.everything(), job.head)?;
                    Ok(self.search(&outcomes, &sifted)?)
                }
                Err(error) => Err(error),
            };
            Ok(send(job.place, job.label, result))
        };
        let work = || loop {
            let went_on: Result<bool> = decode_the_next();
            if !matches!(went_on, Ok(true)) {
                lock().over = true;
                return went_on.map(drop);
            }
        };
        on_each_thread(count, work).into_iter().collect()
    }

    /// Eliminates if that is still to be done, and returns the job's weight. A list longer than
    /// `room` is dropped, to be made again when the job is admitted.
    fn count_survivors<L>(&self, job: &mut Job<L>, room: usize) -> Result<usize> {
        let (Ok(outcomes), None, false) = (&job.outcomes, job.weight, self.holds_everything()?)
        else {
            return Ok(job.weight.unwrap_or(0));
        };
        let eliminator = self.eliminator_for(outcomes)?;
        let (most, keep) = (eliminator.keep, eliminator.keep.min(room));
        let (remaining, time) = match job.head.take() {
            Some(head) => head,
            None => {
                let (short, start) = (Eliminator { keep, ..eliminator }, Instant::now());
                (short.one(outcomes, self.everything())?, start.elapsed())
            }
        };
        let listed = match remaining.given_up {
            // It may have given up only for want of room.
            true if keep < most && remaining.count > keep as u64 => most,
            true => 0,
            false => remaining.count.min(most as u64) as usize,
        };
        job.head = (remaining.items.len() == listed).then_some((remaining, time));
        let weight = listed * (outcomes.tests().div_ceil(64) * 8 + 32);
        Ok(*job.weight.insert(weight))
    }
}
