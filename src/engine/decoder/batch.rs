//! Decoding a stream of samples, with reading, decoding and writing overlapped.
//!
//! ```text
//! reader thread --samples--> caller: groups of up to 1,024, on the pool --verdicts--> writer thread
//! ```
//!
//! The caller takes no more samples while the writer is behind, so memory does not grow with the
//! stream. The reader and the writer run the user's code, which may itself need the pool. So the
//! pool's threads never wait for either, and a caller that is one of them works while it waits.

mod link;
mod rounds;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, unbounded};

use self::link::{Inlet, NAP, Outlet, link, receive};
use self::rounds::Job;
use super::Decoder;
use crate::base::error::{Error, Result};
use crate::engine::eliminate::MOST_SAMPLES;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::Verdict;

/// A sample's label and what became of it.
type Labelled<L, T> = (L, Result<T>);

impl Decoder<'_> {
    /// Decodes a stream of labelled samples, and calls `emit` with each label and its result in
    /// input order, as soon as it can. Hundreds of samples share one pass over a large matrix.
    ///
    /// A sample that is an error, or has the wrong length, is emitted as an error in its place.
    /// The stream and `emit` run on threads of their own, and may use rayon.
    ///
    /// # Errors
    ///
    /// An error from `emit`, a matrix that cannot be read, or cancelling ends the batch.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, Planner};
    ///
    /// let matrix = Planner::new(1000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let samples = (0..100).map(|item| (item, matrix.encode(&[item])));
    /// Decoder::new(&matrix).decode_batch(samples, |item, verdict| {
    ///     assert_eq!(verdict?.defectives, Some(vec![item]));
    ///     Ok::<(), poolsift::Error>(())
    /// })?;
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn decode_batch<L: Send, E: From<Error> + Send>(
        &self,
        samples: impl IntoIterator<Item = (L, Result<Outcomes>), IntoIter: Send>,
        mut emit: impl FnMut(L, Result<Verdict>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        self.decode_runs(samples, |run| {
            run.into_iter()
                .try_for_each(|(label, result)| emit(label, result))
        })
    }

    /// As [`decode_batch`](Self::decode_batch), but `emit` gets each run of results that are ready
    /// together, so that one write or one transaction can serve them all.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, Planner};
    ///
    /// let matrix = Planner::new(1000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let (samples, mut done) = ((0..100).map(|item| (item, matrix.encode(&[item]))), 0);
    /// Decoder::new(&matrix).decode_runs(samples, |run| {
    ///     done += run.len();
    ///     Ok::<(), poolsift::Error>(())
    /// })?;
    /// assert_eq!(done, 100);
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`decode_batch`](Self::decode_batch).
    pub fn decode_runs<L: Send, E: From<Error> + Send>(
        &self,
        samples: impl IntoIterator<Item = (L, Result<Outcomes>), IntoIter: Send>,
        emit: impl FnMut(Vec<(L, Result<Verdict>)>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let mut samples = samples.into_iter();
        self.eliminator()?;
        let (to_decoder, from_reader) = link(Some(self.group_size()));
        let (to_writer, from_decoder) = link(None);
        let (report, emitted) = unbounded();
        let (running, ended) = unbounded::<()>();
        thread::scope(|scope| {
            let reading = running.clone();
            let read = move || {
                let _running = reading;
                samples.all(|sample| to_decoder.send(sample))
            };
            let write = move || {
                let _running = running;
                emit_in_order(&from_decoder, &report, emit)
            };
            let spawn = thread::Builder::new;
            spawn().spawn_scoped(scope, read).map_err(Error::from)?;
            let writer = spawn().spawn_scoped(scope, write).map_err(Error::from)?;

            let mut written = 0;
            let decoded = self.decode_groups(from_reader, to_writer, |place| {
                loop {
                    let wait = NAP * if written < place { 100 } else { 0 };
                    match receive(&emitted, wait) {
                        Ok(count) => written = count,
                        Err(RecvTimeoutError::Timeout) if written < place => {}
                        Err(error) => return error == RecvTimeoutError::Timeout,
                    }
                }
            });
            while receive(&ended, NAP * 100) == Err(RecvTimeoutError::Timeout) {}
            writer
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok(decoded?)
        })
    }

    /// As many samples as share a pass, if their outcomes fit in 32 MiB.
    fn group_size(&self) -> usize {
        ((128 << 20) / self.matrix.tests()).clamp(1, MOST_SAMPLES)
    }

    /// Runs until the reader has ended or the writer has gone. `wait_for_writer` returns once all
    /// results before a place are written, or with false if they never will be.
    fn decode_groups<L: Send>(
        &self,
        input: Inlet<Labelled<L, Outcomes>>,
        output: Outlet<(u64, Labelled<L, Verdict>)>,
        mut wait_for_writer: impl FnMut(u64) -> bool,
    ) -> Result<()> {
        // A shared pass saves the more, the larger the matrix: wait up to a tenth of a sweep for
        // samples that are still being read.
        let scanned = if self.matrix.is_walked() {
            0
        } else {
            self.matrix.items()
        };
        let patience = Duration::from_nanos(scanned / 32).clamp(NAP, Duration::from_millis(200));
        let (mut jobs, mut read, mut last_round) = (VecDeque::new(), 0, 0);
        // The writer may be one round behind.
        while wait_for_writer(last_round) {
            self.settings.progress.check()?;
            if jobs.is_empty() {
                let Some(group) = input.gather(self.group_size(), patience) else {
                    break;
                };
                jobs = self.jobs_of(group, read)?;
                read += jobs.len() as u64;
            }
            if let Some(first) = jobs.front() {
                last_round = first.place;
                self.decode_a_round(&mut jobs, |place, label, result| {
                    output.send((place, (label, result)))
                })?;
            }
        }
        Ok(())
    }

    /// Checks the samples from place `first` on, and lets them share a pass.
    fn jobs_of<L>(
        &self,
        group: Vec<Labelled<L, Outcomes>>,
        first: u64,
    ) -> Result<VecDeque<Job<L>>> {
        let job = |(place, (label, sample)): (u64, Labelled<L, Outcomes>)| Job {
            place,
            label,
            outcomes: sample.and_then(|outcomes| self.check(&outcomes).map(|()| outcomes)),
            head: None,
            weight: None,
        };
        let mut jobs: VecDeque<_> = (first..).zip(group).map(job).collect();
        let sound: Vec<_> = jobs
            .iter()
            .filter_map(|job| job.outcomes.as_ref().ok())
            .collect();
        let heads = self.share_a_pass(&sound, self.everything())?;
        for (job, head) in jobs
            .iter_mut()
            .filter(|job| job.outcomes.is_ok())
            .zip(heads)
        {
            job.head = head;
        }
        Ok(jobs)
    }
}

/// After each run, `report` is told how many results have been emitted.
fn emit_in_order<T, E>(
    input: &Inlet<(u64, T)>,
    report: &Sender<u64>,
    mut emit: impl FnMut(Vec<T>) -> Result<(), E>,
) -> Result<(), E> {
    // The results from place `next` on. They all belong to the group in hand or the one before.
    let (mut waiting, mut next) = (VecDeque::new(), 0);
    while let Ok(first) = input.messages.recv() {
        input.nap();
        for (place, result) in [first]
            .into_iter()
            .chain(input.messages.try_iter().take(MOST_SAMPLES))
        {
            let slot = (place - next) as usize;
            waiting.resize_with(waiting.len().max(slot + 1), || None);
            waiting[slot] = Some(result);
        }
        let ready = waiting.iter().take_while(|result| result.is_some()).count();
        next += ready as u64;
        if ready > 0 {
            emit(waiting.drain(..ready).flatten().collect())?;
            let _ = report.send(next);
        }
    }
    Ok(())
}
