//! Turning the verdicts of a group of blocks into records, on the threads that compute the
//! verdicts.

use std::ops::Range;

use super::journal::SampleKey;
use super::notes::Remark;
use super::options::Format;
use super::pipeline::Outlet;
use super::record::Record;
use super::recorder::Recorder;
use super::summary::BatchSummary;
use crate::base::error::Error;
use crate::base::spelling::Spelling;
use crate::engine::decoder::RowSink;
use crate::io::{Block, Label, is_plain_field, needs_no_escape};
use crate::model::verdict::Verdict;

/// The records of consecutive samples.
#[derive(Default)]
pub(super) struct Records {
    /// Whole lines of UTF-8.
    pub text: Vec<u8>,
    /// Each remark, with the length that `text` had when it was made.
    pub remarks: Vec<(usize, Remark)>,
    /// For a journal, the key of each record's sample.
    pub keys: Vec<SampleKey>,
    pub summary: BatchSummary,
    /// The block of the latest sample, and the row after that block.
    block: usize,
    block_end: usize,
    /// Whether the names of that block may be written as their file and their label.
    splits_names: bool,
    /// The latest name that was put together.
    name: String,
}

/// Parsed blocks, whose samples are numbered in turn as the rows of one table.
pub(super) struct Group<'a> {
    pub recorder: &'a Recorder<'a>,
    pub blocks: &'a [Block],
    /// Each block's first row, followed by the number of rows.
    pub starts: Vec<usize>,
    /// Why rows are unreadable, by ascending row.
    pub errors: Vec<(usize, Error)>,
    /// The position in the batch of the first row.
    pub first: usize,
    /// The rows at the start whose records an earlier run has written.
    pub done: usize,
    pub outlet: &'a Outlet<Records>,
}

impl Group<'_> {
    /// Puts together a sample's name, and does all that needs it other than the record: the notes,
    /// the error and the journal's key.
    #[inline(never)]
    fn introduce(&self, run: &mut Records, block: &Block, at: usize, error: Option<&Error>) {
        let batch = self.recorder.batch;
        block.write_name(at, &mut run.name);
        let (offset, name) = (run.text.len(), &run.name);
        let mut remark = |is_error, place: &str, gist: &str, text: &str| {
            let remark = Remark {
                is_error,
                place: place.into(),
                gist: gist.into(),
                text: text.into(),
            };
            run.remarks.push((offset, remark));
        };
        for note in block.notes.iter().filter(|_| at == 0) {
            let gist = note
                .strip_prefix(&*block.file)
                .map_or(&**note, |it| it.trim_start_matches([':', ' ']));
            remark(false, &block.file, gist, note);
        }
        if let Some(error) = error {
            remark(true, name, error.problem(), &error.spelled(batch.spelling));
        } else if block.labels.get(at).is_empty() && !block.is_bare && batch.format == Format::Csv {
            // CSV has no column for what was read, so a note lets the user check a lab's file of
            // one sample.
            let counts = block.outcomes.counts(at).unwrap_or_default();
            let gist = "`fields = read` says how many tests were read";
            remark(false, name, gist, &format!("{name}: read {counts}"));
        }
        if self.recorder.has_keys {
            let key = SampleKey::new(name, block.outcomes.get(at).as_ref());
            run.keys.push(key);
        }
    }

    /// Adds a row that has no verdict.
    #[cold]
    fn add_unreadable(&self, run: &mut Records, row: usize, block: &Block, at: usize) {
        let batch = self.recorder.batch;
        let error = &self.errors[self.errors.partition_point(|it| it.0 < row)].1;
        self.introduce(run, block, at, Some(error));
        (self.recorder).sum_up(&mut run.summary, self.first + row, &run.name, None);
        let is_only_sample =
            self.recorder.is_one_file && self.first == 0 && self.starts.last() == Some(&1);
        if batch.format != Format::Text || batch.repeats_error || !is_only_sample {
            let message = error.spelled(batch.spelling);
            let mut record = Record::unreadable(&run.name, &message);
            self.recorder.write(&mut record, block, at, &mut run.text);
        }
    }
}

impl RowSink for Group<'_> {
    type Run = Records;

    #[inline]
    fn add(&self, run: &mut Records, row: usize, verdict: Option<&Verdict>) {
        if row < self.done {
            return;
        }
        let (recorder, batch) = (self.recorder, self.recorder.batch);
        if row >= run.block_end {
            run.block = self.starts.partition_point(|&start| start <= row) - 1;
            run.block_end = self.starts[run.block + 1];
            run.splits_names =
                recorder.may_split_names && is_plain_field(self.blocks[run.block].file.as_bytes());
        }
        let (block, at) = (&self.blocks[run.block], row - self.starts[run.block]);
        let Some(verdict) = verdict else {
            return self.add_unreadable(run, row, block, at);
        };
        let is_plain = |label: &Label<'_>| match label {
            Label::Line(_) => true,
            Label::Text(text) => !text.is_empty() && needs_no_escape(text.as_bytes()),
        };
        let label =
            Some(block.labels.get(at)).filter(|it| run.splits_names && at > 0 && is_plain(it));
        let name = match label {
            Some(_) => &*block.file,
            None => {
                self.introduce(run, block, at, None);
                &run.name
            }
        };
        let comparison = recorder.sum_up(&mut run.summary, self.first + row, name, Some(verdict));
        let counts = (recorder.needs_counts)
            .then(|| block.outcomes.counts(at))
            .flatten();
        let diagnosis = recorder.diagnoses.as_ref().and_then(|diagnoses| {
            // A verdict in JSON is the same from every front end, so its advice names no flags.
            let spelling = match batch.format {
                Format::Json => Spelling::Python,
                _ => batch.spelling,
            };
            diagnoses.get(&batch.decoder, verdict, counts?, spelling)
        });
        let mut record = Record::new(batch.decoder.matrix, name, verdict)
            .one_based(batch.first() == 1)
            .wrong_tests(batch.wrong_tests)
            .read(counts.filter(|_| !block.is_bare || !batch.fields.is_empty()))
            .score(comparison.as_ref())
            .diagnosis(diagnosis.as_deref());
        record.label = label;
        recorder.write(&mut record, block, at, &mut run.text);
    }

    fn send(&self, rows: Range<usize>, run: Records) -> bool {
        self.outlet.send(rows, run)
    }

    fn wait(&self, first: usize) -> bool {
        self.outlet.wait(first)
    }
}
