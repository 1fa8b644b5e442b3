//! Turning the verdicts of a group of blocks into records, on the threads that compute the
//! verdicts.

use std::io::Write;
use std::ops::Range;

use super::csv;
use super::diagnosis::Diagnoses;
use super::field::Field;
use super::journal::SampleKey;
use super::notes::Remark;
use super::options::{Batch, Format};
use super::pipeline::Outlet;
use super::record::{Kept, Record};
use super::summary::BatchSummary;
use super::survey::Survey;
use super::text::Text;
use crate::base::error::{Error, Printable};
use crate::base::json::Json;
use crate::base::spelling::Spelling;
use crate::engine::decoder::RowSink;
use crate::experiment::score::Comparison;
use crate::io::{Block, csv_field};
use crate::model::verdict::Verdict;

/// What the records of all groups share.
pub(super) struct Recorder<'a> {
    pub batch: &'a Batch<'a>,
    pub survey: &'a Survey,
    pub columns: Vec<Field>,
    /// `None` if no field needs a diagnosis.
    diagnoses: Option<Diagnoses>,
    /// Whether any field or note needs a sample's counts of positive and negative tests.
    needs_counts: bool,
    /// Whether the records go to a journal.
    has_keys: bool,
    is_one_file: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(
        batch: &'a Batch<'a>,
        survey: &'a Survey,
        has_keys: bool,
        is_one_file: bool,
    ) -> Self {
        let needs = |fields: &[Field]| {
            batch.fields.is_empty() || fields.iter().any(|it| batch.fields.contains(it))
        };
        // The advice is about positive and negative tests, so it does not apply to read counts.
        let needs_diagnoses = needs(&[Field::Cause, Field::Advice, Field::EstimatedDefectives])
            && !batch.reader.reads_counts();
        Self {
            batch,
            survey,
            columns: batch.columns(),
            diagnoses: needs_diagnoses.then(Diagnoses::default),
            needs_counts: needs_diagnoses || needs(&[Field::Read]),
            has_keys,
            is_one_file,
        }
    }

    /// Adds the sample at `position` in the batch to the totals and tables, and returns its score.
    #[inline]
    pub fn sum_up(
        &self,
        summary: &mut BatchSummary,
        position: usize,
        name: &str,
        verdict: Option<&Verdict>,
    ) -> Option<Comparison> {
        summary.count(verdict);
        if let Some(verdict) = verdict.filter(|_| self.batch.by_item) {
            summary.by_item.add(name, verdict);
        }
        for &item in verdict
            .iter()
            .filter(|_| self.batch.retest_template)
            .flat_map(|it| &it.retest)
        {
            let number = || {
                (u128::from(item) + u128::from(self.batch.first()))
                    .to_string()
                    .into()
            };
            let item = self
                .batch
                .decoder
                .matrix
                .item_name(item)
                .unwrap_or_else(number);
            summary
                .retests
                .extend([&csv_field(name), ",", &csv_field(&item), ",\n"]);
        }
        let truth = self.survey.truth.as_ref()?.get(position)?;
        Some(
            summary
                .score
                .get_or_insert_default()
                .add(verdict.and_then(|it| it.defectives.as_deref()), truth),
        )
    }
}

/// The records of consecutive samples.
#[derive(Default)]
pub(super) struct Run {
    /// Whole lines of UTF-8.
    pub records: Vec<u8>,
    /// Each remark, with the length that `records` had when it was made.
    pub remarks: Vec<(usize, Remark)>,
    /// For a journal, the key of each record's sample.
    pub keys: Vec<SampleKey>,
    pub summary: BatchSummary,
    /// The block and the name of the latest sample.
    block: usize,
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
    pub outlet: &'a Outlet<Run>,
}

impl RowSink for Group<'_> {
    type Run = Run;

    #[inline]
    fn add(&self, run: &mut Run, row: usize, verdict: Option<&Verdict>) {
        if row < self.done {
            return;
        }
        if row >= self.starts[run.block + 1] {
            run.block = self.starts.partition_point(|&start| start <= row) - 1;
        }
        let Recorder { batch, columns, .. } = self.recorder;
        let (block, at) = (&self.blocks[run.block], row - self.starts[run.block]);
        block.write_name(at, &mut run.name);
        let Run {
            records,
            remarks,
            keys,
            summary,
            name,
            ..
        } = run;
        let mut remark = |is_error, place: &str, gist: &str, text: &str| {
            remarks.push((
                records.len(),
                Remark {
                    is_error,
                    place: place.into(),
                    gist: gist.into(),
                    text: text.into(),
                },
            ));
        };
        for note in block.notes.iter().filter(|_| at == 0) {
            let gist = note
                .strip_prefix(&*block.file)
                .map_or(&**note, |it| it.trim_start_matches([':', ' ']));
            remark(false, &block.file, gist, note);
        }
        if self.recorder.has_keys {
            keys.push(SampleKey::new(name, block.outcomes.get(at).as_ref()));
        }
        let comparison = self
            .recorder
            .sum_up(summary, self.first + row, name, verdict);

        let is_file = block.labels.get(at).is_empty();
        let counts = (self.recorder.needs_counts || is_file)
            .then(|| block.outcomes.counts(at))
            .flatten()
            .unwrap_or_default();
        let (message, diagnosis);
        let mut record = match verdict {
            Some(verdict) => {
                // CSV has no column for what was read, so a note lets the user check a lab's file
                // of one sample.
                if is_file && !block.is_bare && batch.format == Format::Csv {
                    remark(
                        false,
                        name,
                        "`fields = read` says how many tests were read",
                        &format!("{name}: read {counts}"),
                    );
                }
                // A verdict in JSON is the same from every front end, so its advice names no flags.
                let spelling = if batch.format == Format::Json {
                    Spelling::Python
                } else {
                    batch.spelling
                };
                diagnosis = self
                    .recorder
                    .diagnoses
                    .as_ref()
                    .and_then(|it| it.get(&batch.decoder, verdict, counts, spelling));
                Record::new(batch.decoder.matrix, name, verdict)
                    .one_based(batch.first() == 1)
                    .wrong_tests(batch.wrong_tests)
                    .read((!block.is_bare || !batch.fields.is_empty()).then_some(counts))
                    .score(comparison.as_ref())
                    .diagnosis(diagnosis.as_deref())
            }
            None => {
                let error = &self.errors[self.errors.partition_point(|it| it.0 < row)].1;
                message = error.spelled(batch.spelling);
                remark(true, name, error.problem(), &message);
                Record::unreadable(name, &message)
            }
        };
        let kept = batch.reader.kept_columns();
        record.kept = (!kept.is_empty()).then_some(Kept {
            columns: kept,
            block,
            row: at,
        });
        record.fields = Some(&*batch.fields).filter(|it| !it.is_empty());

        let is_only_sample =
            || self.recorder.is_one_file && self.first == 0 && self.starts.last() == Some(&1);
        // Writing to a vector cannot fail.
        match (batch.format, record.result) {
            (Format::Csv, _) => csv::write_row(&record, columns, records),
            (Format::Json, _) => drop(Json(record).write(records)),
            (Format::Text, Ok((_, verdict))) => {
                let text = Text {
                    decoder: &batch.decoder,
                    record: &record,
                    verdict,
                    counts,
                    is_from_counts: batch.reader.reads_counts(),
                };
                drop(write!(records, "{text}"));
            }
            (Format::Text, Err(_)) if !batch.repeats_error && is_only_sample() => return,
            (Format::Text, Err(error)) => drop(write!(
                records,
                "{}: unreadable\n  {error}",
                Printable(name)
            )),
        }
        records.push(b'\n');
    }

    fn send(&self, rows: Range<usize>, run: Run) -> bool {
        self.outlet.send(rows, run)
    }

    fn wait(&self, first: usize) -> bool {
        self.outlet.wait(first)
    }
}
