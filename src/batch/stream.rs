//! Decoding a stream of labelled samples, by collecting those that have arrived into tables.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::pipeline::{self, Outlet};
use crate::base::error::{Error, Result};
use crate::engine::decoder::{Decoder, RowSink, TableDecoder};
use crate::model::outcome_table::OutcomeTable;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::Verdict;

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

    /// Like [`decode_batch`](Self::decode_batch), but `emit` gets each run of results that are
    /// ready together, so that one write or one transaction can serve them all.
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
    /// The same as for [`decode_batch`](Self::decode_batch).
    pub fn decode_runs<L: Send, E: From<Error> + Send>(
        &self,
        samples: impl IntoIterator<Item = (L, Result<Outcomes>), IntoIter: Send>,
        mut emit: impl FnMut(Vec<(L, Result<Verdict>)>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let mut tables = TableDecoder::new(self)?;
        let decode = |group: Vec<(L, Result<Outcomes>)>, outlet: &Outlet<_>| {
            let mut table = OutcomeTable::new(self.matrix.tests());
            let add = |(label, sample): (L, Result<Outcomes>)| {
                let pushed = sample.and_then(|it| self.check(&it).and_then(|()| table.push(&it)));
                Some((label, pushed.inspect_err(|_| table.push_unreadable()).err()))
            };
            let labels = Mutex::new(group.into_iter().map(add).collect());
            tables
                .decode(&table, &Labeller { labels, outlet })
                .map(|()| table.len())
        };
        let parts = samples.into_iter().map(|sample| (sample, 1));
        pipeline::run(self, parts, self.samples_in_pass(), decode, |runs| {
            emit(runs.into_iter().flatten().collect())
        })
    }
}

/// A sample's label and, if it is unreadable, the reason.
type Label<L> = (L, Option<Error>);

/// Gives each verdict its label back.
struct Labeller<'a, L> {
    /// Each row's label, until the row is sent.
    labels: Mutex<Vec<Option<Label<L>>>>,
    outlet: &'a Outlet<Vec<(L, Result<Verdict>)>>,
}

impl<L: Send> RowSink for Labeller<'_, L> {
    type Run = Vec<Option<Verdict>>;

    fn add(&self, run: &mut Self::Run, _: usize, verdict: Option<&Verdict>) {
        run.push(verdict.cloned());
    }

    fn send(&self, rows: Range<usize>, run: Self::Run) -> bool {
        let mut labels = self.labels.lock().unwrap_or_else(PoisonError::into_inner);
        let join = |(label, verdict): (&mut Option<(L, Option<Error>)>, Option<Verdict>)| {
            let (label, error) = label.take()?;
            Some((label, error.map(Err).or(verdict.map(Ok))?))
        };
        let results = labels[rows.clone()]
            .iter_mut()
            .zip(run)
            .filter_map(join)
            .collect();
        self.outlet.send(rows, results)
    }

    fn wait(&self, first: usize) -> bool {
        self.outlet.wait(first)
    }
}
