//! Decoding a table of samples. Every way to decode many samples ends here.
//!
//! A [small](super::small) matrix is held in memory, and each thread takes hundreds of rows at a
//! time. For a large one, up to 1,024 rows share a pass over the matrix, and are then searched one
//! by one.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::options::Decoder;
use super::rounds::{Job, Round, RowSink, weight_of};
use super::small::SmallMatrix;
use crate::base::error::Result;
use crate::base::workers::threads;
use crate::engine::eliminate::{Eliminator, MAX_SAMPLES, Resident};
use crate::model::outcome_table::OutcomeTable;
use crate::model::outcomes::{Outcomes, wrong_length};
use crate::model::verdict::Verdict;
use crate::model::verdict_table::VerdictTable;

/// The survivors that all threads together may list before their samples are admitted to a round.
const MAX_LISTED: usize = 1 << 22;
/// The most rows of one job on a small matrix: about 0.1 ms of work.
const MAX_ROWS_IN_JOB: usize = 512;

impl Decoder<'_> {
    /// Decodes every sample of a table, on all threads. Each verdict is the one that
    /// [`decode`](Self::decode) gives, but a small sample takes about a microsecond.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, OutcomeTable, Planner};
    ///
    /// let matrix = Planner::new(1000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let mut table = OutcomeTable::new(matrix.tests());
    /// for item in 0..100 {
    ///     table.push(&matrix.encode(&[item])?)?;
    /// }
    /// let verdicts = Decoder::new(&matrix).decode_table(&table)?;
    /// assert_eq!(verdicts.defectives.get(17), [17]);
    /// assert_eq!(verdicts.get(17).unwrap().defectives, Some(vec![17]));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`decode`](Self::decode).
    pub fn decode_table(&self, table: &OutcomeTable) -> Result<VerdictTable> {
        let sink = Collector::default();
        TableDecoder::new(self)?.decode(table, &sink)?;
        Ok(sink
            .0
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .0)
    }

    /// As many samples as share a pass, if their outcomes fit in 32 MiB.
    pub(crate) fn samples_in_pass(&self) -> usize {
        ((128 << 20) / self.matrix.tests()).clamp(1, MAX_SAMPLES)
    }
}

/// Decodes tables one after another, and keeps what they can share.
pub(crate) struct TableDecoder<'a> {
    decoder: &'a Decoder<'a>,
    small: Option<SmallMatrix>,
    rows_so_far: usize,
}

impl<'a> TableDecoder<'a> {
    pub fn new(decoder: &'a Decoder<'a>) -> Result<Self> {
        decoder.check_options()?;
        Ok(Self {
            decoder,
            small: None,
            rows_so_far: 0,
        })
    }

    /// Sends every row to `sink`, unless that closes.
    pub fn decode(&mut self, table: &OutcomeTable, sink: &impl RowSink) -> Result<()> {
        let (decoder, rows) = (self.decoder, table.len());
        if table.tests() != decoder.matrix.tests() {
            return Err(wrong_length(decoder.matrix.tests(), table.tests()));
        }
        table
            .all_retests()
            .try_for_each(|retests| decoder.check_retests(retests))?;
        self.rows_so_far += rows;
        let pays = Resident::pays(
            decoder.matrix,
            decoder.settings.errors as u8,
            self.rows_so_far,
        );
        if self.small.is_none() && pays && decoder.shortlist()?.is_none() {
            self.small = Some(SmallMatrix::new(decoder, rows)?);
        }
        let step = if self.small.is_some() {
            rows.max(1)
        } else {
            decoder.samples_in_pass()
        };
        for start in (0..rows).step_by(step) {
            let mut jobs = self.jobs(table, start..rows.min(start + step))?;
            let workers = if jobs.len() > 1 {
                jobs.len().min(threads() as usize)
            } else {
                1
            };
            while let Some(first) = jobs.front() {
                if !sink.wait(first.rows.start) {
                    return Ok(());
                }
                Round::run(&mut jobs, |round, job| {
                    decoder.settings.progress.check()?;
                    let Some(small) = &self.small else {
                        return self.decode_one(table, job, MAX_LISTED / workers, round, sink);
                    };
                    let weight = small.decode(decoder, table, job.rows, sink)?;
                    Ok(weight.is_some_and(|weight| round.charge(weight)))
                })?;
            }
        }
        Ok(())
    }

    fn jobs(&self, table: &OutcomeTable, rows: Range<usize>) -> Result<VecDeque<Job>> {
        let job = |rows, head| Job {
            rows,
            head,
            weight: None,
        };
        if self.small.is_some() {
            // A job is weighed only afterwards, so even with every item surviving it must be light.
            let most =
                (MAX_LISTED / self.decoder.matrix.items() as usize).clamp(1, MAX_ROWS_IN_JOB);
            let size = (rows.len() / (8 * threads() as usize)).clamp(1, most);
            let starts = rows.clone().step_by(size);
            return Ok(starts
                .map(|start| job(start..rows.end.min(start + size), None))
                .collect());
        }
        let samples = Vec::from_iter(rows.clone().map(|row| table.get(row)));
        let readable = Vec::from_iter(samples.iter().flatten());
        let mut heads = self
            .decoder
            .share_a_pass(&readable, self.decoder.everything())?
            .into_iter();
        let of_row = |(row, sample): (usize, &Option<_>)| {
            job(row..row + 1, sample.as_ref().and_then(|_| heads.next()?))
        };
        Ok(rows.zip(&samples).map(of_row).collect())
    }

    /// Decodes a job of one row, if the round has room. Returns whether the round goes on.
    fn decode_one<S: RowSink>(
        &self,
        table: &OutcomeTable,
        mut job: Job,
        room: usize,
        round: &Round<'_>,
        sink: &S,
    ) -> Result<bool> {
        let (decoder, rows, mut run) = (self.decoder, job.rows.clone(), S::Run::default());
        let mut verdict = None;
        if let Some(outcomes) = table.get(rows.start) {
            let weight = self.count_survivors(&outcomes, &mut job, room)?;
            let Some(job) = round.admit(job, weight) else {
                return Ok(false);
            };
            verdict = Some(decoder.search(
                &outcomes,
                &decoder.sift(&outcomes, decoder.everything(), job.head)?,
            )?);
        }
        sink.add(&mut run, rows.start, verdict.as_ref());
        Ok(sink.send(rows, run))
    }

    /// Eliminates if that is still to be done, and returns the job's weight. A list longer than
    /// `room` is dropped, to be made again when the job is admitted.
    fn count_survivors(&self, outcomes: &Outcomes, job: &mut Job, room: usize) -> Result<usize> {
        if job.weight.is_some() || self.decoder.holds_everything()? {
            return Ok(job.weight.unwrap_or(0));
        }
        let eliminator = self.decoder.eliminator_for(outcomes)?;
        let (most, keep) = (eliminator.keep, eliminator.keep.min(room));
        let (remaining, time) = match job.head.take() {
            Some(head) => head,
            None => {
                let (short, start) = (Eliminator { keep, ..eliminator }, Instant::now());
                (
                    short.one(outcomes, self.decoder.everything())?,
                    start.elapsed(),
                )
            }
        };
        let listed = match remaining.given_up {
            // It may have given up only because it had too little room.
            true if keep < most && remaining.count > keep as u64 => most,
            true => 0,
            false => remaining.count.min(most as u64) as usize,
        };
        job.head = (remaining.items.len() == listed).then_some((remaining, time));
        Ok(*job.weight.insert(weight_of(listed, outcomes.tests())))
    }
}

/// The verdicts of the first rows, and the runs that came too early to join them, by their first row.
#[derive(Default)]
struct Collector(
    Mutex<(
        VerdictTable,
        std::collections::BTreeMap<usize, VerdictTable>,
    )>,
);

impl RowSink for Collector {
    type Run = VerdictTable;

    fn add(&self, run: &mut VerdictTable, _: usize, verdict: Option<&Verdict>) {
        run.push(verdict);
    }

    fn send(&self, rows: Range<usize>, run: VerdictTable) -> bool {
        let (all, early) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        early.insert(rows.start, run);
        while let Some(run) = early.remove(&all.len()) {
            all.append(&run);
        }
        true
    }

    fn wait(&self, _: usize) -> bool {
        true
    }
}
