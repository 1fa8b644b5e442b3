//! Decoding a stream of samples, with reading, decoding and writing overlapped.
//!
//! ```text
//! reader thread --samples--> caller: groups of up to 512, on the pool --verdicts--> writer thread
//! ```
//!
//! Both channels are bounded, so memory does not grow with the stream. Within a group the threads
//! take samples one by one, and a thread that finds none left joins the search of a hard one.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::{Decoder, Head};
use crate::eliminate::MOST_SAMPLES;
use crate::error::{Error, Result};
use crate::outcomes::Outcomes;
use crate::verdict::Verdict;
use crate::workers::on_each_thread;

/// How long a receiver lets messages pile up. Waiting on the channel itself would make the sender
/// wake it for each message, which costs more than decoding a small sample.
const NAP: Duration = Duration::from_micros(500);

/// A sample's label and what became of it.
type Labelled<L, T> = (L, Result<T>);

impl Decoder<'_> {
    /// Decodes a stream of labelled samples, and calls `emit` with each label and its result in
    /// input order, as soon as it can. Hundreds of samples share one pass over a large matrix.
    ///
    /// A sample that is an error, or has the wrong length, is emitted as an error in its place.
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
        let (to_decoder, from_reader) = link(2 * MOST_SAMPLES);
        let (to_writer, from_decoder) = link(MOST_SAMPLES);
        thread::scope(|scope| {
            let read = move || samples.all(|sample| to_decoder.send(sample));
            thread::Builder::new()
                .spawn_scoped(scope, read)
                .map_err(Error::from)?;
            let write = move || emit_in_order(&from_decoder, emit);
            let writer = thread::Builder::new()
                .spawn_scoped(scope, write)
                .map_err(Error::from)?;
            let decoded = self.decode_groups(from_reader, to_writer);
            writer
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok(decoded?)
        })
    }

    /// Runs until the reader has ended or the writer has gone.
    fn decode_groups<L: Send>(
        &self,
        input: Inlet<Labelled<L, Outcomes>>,
        output: Outlet<(u64, Labelled<L, Verdict>)>,
    ) -> Result<()> {
        // A shared pass saves the more, the larger the matrix: wait up to a tenth of a sweep for
        // samples that are still being read.
        let patience =
            Duration::from_nanos(self.matrix.items() / 32).clamp(NAP, Duration::from_millis(200));
        let mut sent = 0;
        loop {
            self.settings.progress.check()?;
            let mut group = match input.messages.recv_timeout(Duration::from_millis(50)) {
                Ok(first) => vec![first],
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            let (mut open, mut idle) = (true, Duration::ZERO);
            while open && group.len() < MOST_SAMPLES && idle < patience {
                open = input.messages.len() >= MOST_SAMPLES - group.len() || input.nap();
                let before = group.len();
                group.extend(input.messages.try_iter().take(MOST_SAMPLES - before));
                idle = if group.len() > before {
                    Duration::ZERO
                } else {
                    idle + NAP
                };
            }
            let first = sent;
            sent += group.len() as u64;
            if !self.decode_group(group, first, &output)? {
                return Ok(());
            }
        }
    }

    /// Sends each result with its place in the stream. False if the writer has gone.
    fn decode_group<L: Send>(
        &self,
        group: Vec<Labelled<L, Outcomes>>,
        first: u64,
        output: &Outlet<(u64, Labelled<L, Verdict>)>,
    ) -> Result<bool> {
        let checked = |outcomes| self.check(&outcomes).map(|()| outcomes);
        let group: Vec<_> = group
            .into_iter()
            .map(|(label, sample)| (label, sample.and_then(checked)))
            .collect();
        let sound: Vec<&Outcomes> = group
            .iter()
            .filter_map(|(_, sample)| sample.as_ref().ok())
            .collect();
        let mut heads = self.share_a_pass(&sound, self.everything())?.into_iter();

        let count = group.len() as u64;
        let with_head = move |outcomes| -> (Outcomes, Head) { (outcomes, heads.next().flatten()) };
        let jobs = Mutex::new((with_head, (first..).zip(group)));
        let next_job = || {
            let (with_head, jobs) = &mut *jobs.lock().ok()?;
            jobs.next()
                .map(|(place, (label, sample))| (place, label, sample.map(with_head)))
        };
        let work = || {
            while let Some((place, label, sample)) = next_job() {
                let result =
                    match sample {
                        Ok((outcomes, head)) => Ok(self
                            .search(&outcomes, &self.sift(&outcomes, self.everything(), head)?)?),
                        Err(error) => Err(error),
                    };
                if !output.send((place, (label, result))) {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        on_each_thread(count, work)
            .into_iter()
            .try_fold(true, |all, one: Result<bool>| Ok(all & one?))
    }
}

fn emit_in_order<T, E>(
    input: &Inlet<(u64, T)>,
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
        }
    }
    Ok(())
}

/// A bounded channel whose receiver can sleep without being woken by messages.
fn link<T>(capacity: usize) -> (Outlet<T>, Inlet<T>) {
    let ((sender, messages), (open, closing)) = (bounded(capacity), bounded(0));
    (
        Outlet {
            sender,
            _open: open,
        },
        Inlet { messages, closing },
    )
}

struct Outlet<T> {
    sender: Sender<T>,
    _open: Sender<()>,
}

impl<T> Outlet<T> {
    /// False if the receiver has gone.
    fn send(&self, message: T) -> bool {
        self.sender.send(message).is_ok()
    }
}

struct Inlet<T> {
    messages: Receiver<T>,
    closing: Receiver<()>,
}

impl<T> Inlet<T> {
    /// Sleeps for [`NAP`], or until the sender has gone, which gives false.
    fn nap(&self) -> bool {
        self.closing.recv_timeout(NAP) == Err(RecvTimeoutError::Timeout)
    }
}
