//! Running a batch: the three stages of the pipeline for files of outcomes.

use std::io::{BufWriter, Write};
use std::path::Path;

use rayon::prelude::*;

use super::group::{Group, Records};
use super::inputs::Inputs;
use super::journal::Journal;
use super::notes::{Event, Notes};
use super::options::{Batch, Format};
use super::pipeline::{self, Outlet};
use super::recorder::Recorder;
use super::resume;
use super::summary::BatchSummary;
use crate::base::error::{Error, Result};
use crate::base::units::Count;
use crate::base::workers::threads;
use crate::engine::decoder::{RowSink, TableDecoder};
use crate::io::{Block, csv_field};
use crate::model::counts::CountTable;
use crate::model::outcome_table::OutcomeTable;

/// The bytes of input in a group, unless a shared pass over the matrix needs more. A group should
/// take far longer to decode than the threads take to start on it.
const GROUP_BYTES: usize = 4 << 20;
const MAX_GROUP_BYTES: usize = 32 << 20;
/// The minimum size that a block counts as, so that a group has at most 1,024 files.
const MIN_BLOCK_BYTES: usize = 4096;
/// The verdicts from read counts that a thread turns into records at a time.
const ROWS_IN_RUN: usize = 512;

/// Where the records go, before it is opened.
enum Target<'a> {
    Stream(&'a mut (dyn Write + Send)),
    Journal(&'a Path, &'a [(&'a str, String)]),
}

impl Batch<'_> {
    /// Decodes the samples of `inputs`, and writes their records to `out` in order, each as soon as
    /// it can. `report` gets the notes and errors, of which repeated ones are summarised unless the
    /// reader has [`explain`](crate::OutcomeReader::explain) set.
    ///
    /// # Errors
    ///
    /// If options conflict, the truth or the retests do not fit the samples, writing fails, the
    /// matrix cannot be read, or the work is cancelled.
    pub fn run(
        &self,
        inputs: Inputs,
        mut out: impl Write + Send,
        report: impl FnMut(Event<'_>) + Send,
    ) -> Result<BatchSummary> {
        self.run_to(inputs, Target::Stream(&mut out), report)
    }

    /// Like [`run`](Self::run), but JSON records go to a [`Journal`], and the samples that it has
    /// already are not decoded again. `settings` names the options of the decoder and the reader,
    /// which must be the same in every run.
    ///
    /// # Errors
    ///
    /// The same as for [`run`](Self::run) and [`Journal::open`].
    pub fn resume(
        &self,
        inputs: Inputs,
        path: &Path,
        settings: &[(&str, String)],
        report: impl FnMut(Event<'_>) + Send,
    ) -> Result<BatchSummary> {
        self.run_to(inputs, Target::Journal(path, settings), report)
    }

    fn run_to(
        &self,
        mut inputs: Inputs,
        target: Target<'_>,
        report: impl FnMut(Event<'_>) + Send,
    ) -> Result<BatchSummary> {
        self.check()?;
        let (matrix, progress) = (self.decoder.matrix, &self.decoder.settings.progress);
        let mut notes = Notes::new(report, self.spelling, self.reader.explains());
        let is_resumed = matches!(target, Target::Journal(..));
        let has_records = matches!(target, Target::Journal(path, _) if path.metadata().is_ok_and(|it| it.len() > 0));
        let (survey, held) = self.survey(&mut inputs, has_records)?;
        survey.notes.iter().for_each(|note| notes.note(note));
        let recorder = Recorder::new(self, &survey, is_resumed, inputs.len() == 1);
        let described = is_resumed.then(|| inputs.describe(progress)).transpose()?;
        let mut blocks: Box<dyn Iterator<Item = Block> + Send> = match held {
            Some(held) => Box::new(held.into_iter()),
            None => Box::new(inputs.blocks(&self.reader, matrix)),
        };

        let mut summary = BatchSummary {
            first: self.first(),
            model: survey.model.clone(),
            ..BatchSummary::default()
        };
        let (mut output, begun) = match target {
            Target::Stream(out) => (Output::Stream(BufWriter::with_capacity(1 << 16, out)), None),
            Target::Journal(path, settings) => {
                let (journal, begun) = resume::open(
                    &recorder,
                    (path, settings),
                    described.unwrap_or_default(),
                    &mut blocks,
                    &mut summary,
                )?;
                (Output::Journal(journal), begun)
            }
        };
        if summary.samples > 0 {
            notes.note(&format!(
                "samples done by an earlier run: {}",
                Count(summary.samples)
            ));
        }
        if self.format == Format::Csv {
            let kept = self.reader.kept_columns().iter().map(|it| csv_field(it));
            let header = Vec::from_iter(
                recorder
                    .columns
                    .iter()
                    .map(|it| it.name().into())
                    .chain(kept),
            );
            output.write(format!("{}\n", header.join(",")).as_bytes())?;
            output.flush()?;
        }

        let (done, decoder) = (
            summary.samples as usize,
            self.decoder.clone().answers_only(self.needs_only_answers()),
        );
        let (skipped, mut tables) = (
            done - begun.as_ref().map_or(0, |it| it.1),
            TableDecoder::new(&decoder)?,
        );
        let decode = |blocks, outlet: &Outlet<Records>| {
            decode_group(
                &recorder,
                &mut tables,
                blocks,
                skipped + outlet.rows_before,
                done,
                outlet,
            )
        };
        let write = |runs: Vec<Records>| {
            // Names were read from the matrix's file after the decoder last checked that it is
            // intact.
            if matrix.has_item_names() || matrix.test_name(0).is_some() {
                matrix.check_intact()?;
            }
            for mut run in runs {
                let mut written = 0;
                for (offset, remark) in std::mem::take(&mut run.remarks) {
                    // Ctrl-C also ends the process that writes to an input pipe, perhaps in the
                    // middle of a sample.
                    progress.check()?;
                    output.write(&run.text[std::mem::replace(&mut written, offset)..offset])?;
                    notes.add(remark, || output.flush())?;
                }
                output.finish_run(&run, written)?;
                summary.append(&run.summary);
            }
            notes.done(summary.samples);
            output.flush()
        };
        let weighed = begun.map(|it| it.0).into_iter().chain(blocks).map(|block| {
            let weight = block.weight().max(MIN_BLOCK_BYTES);
            (block, weight)
        });
        let group_bytes =
            (decoder.samples_in_pass() * 2 * matrix.tests()).clamp(GROUP_BYTES, MAX_GROUP_BYTES);
        pipeline::run::<_, _, Error>(&decoder, weighed, group_bytes, decode, write)?;

        // Ctrl-C also ends a pipe's input, which then looks complete.
        progress.check()?;
        notes.finish();
        if let Output::Journal(journal) = output {
            journal.finish()?;
        }
        summary.by_item.sort();
        self.check_truth(&survey, summary.samples, "")
            .map(|()| summary)
    }
}

/// Decodes the samples of `blocks`, of which the first is at position `first` in the batch. Those
/// before position `done` are skipped. Returns the number of samples.
fn decode_group(
    recorder: &Recorder<'_>,
    tables: &mut TableDecoder<'_>,
    mut blocks: Vec<Block>,
    first: usize,
    done: usize,
    outlet: &Outlet<Records>,
) -> Result<usize> {
    let Recorder { batch, survey, .. } = *recorder;
    // A single sample must not start the threads: it takes less time than they do.
    match blocks.len() > 1 && threads() > 1 {
        true => blocks.par_iter_mut().with_max_len(1).for_each(Block::parse),
        false => blocks.iter_mut().for_each(Block::parse),
    }
    let tests = batch.decoder.matrix.tests();
    let (mut table, mut starts, mut errors) = (OutcomeTable::new(tests), vec![0], Vec::new());
    for block in &mut blocks {
        errors.extend(
            block
                .take_errors()
                .into_iter()
                .map(|(row, error)| (table.len() + row, error)),
        );
        table.append(&block.outcomes);
        starts.push(table.len());
    }
    let (rows, done) = (table.len(), done.saturating_sub(first));
    let group = Group {
        recorder,
        blocks: &blocks,
        starts,
        errors,
        first,
        done,
        outlet,
    };

    let Some(model) = &survey.model else {
        (0..done).for_each(|row| table.skip(row));
        for (position, retests) in survey.retests.range(first..first + rows) {
            table.set_retests(position - first, retests);
        }
        return tables.decode(&table, &group).map(|()| rows);
    };
    let own;
    let (verdicts, offset) = match &survey.verdicts {
        Some(verdicts) => (verdicts, first),
        None => {
            let mut counts = CountTable::new(tests);
            for block in &blocks {
                (0..block.len()).try_for_each(|row| block.push_reads_to(row, &mut counts))?;
            }
            own = batch.count_decoder().decode(model, &counts)?;
            (&own, 0)
        }
    };
    if (0..rows).any(|row| {
        table.row(row).is_some()
            != verdicts
                .status
                .get(offset + row)
                .is_some_and(Option::is_some)
    }) {
        return Err(
            Error::format("the outcomes changed while they were being read").with_fix("run again"),
        );
    }
    let record = |start: usize| {
        let (rows, mut run) = (start..rows.min(start + ROWS_IN_RUN), Records::default());
        rows.clone()
            .for_each(|row| group.add(&mut run, row, verdicts.get(offset + row).as_ref()));
        group.send(rows, run)
    };
    let _ = group.wait(0) && (0..rows).into_par_iter().step_by(ROWS_IN_RUN).all(record);
    Ok(rows)
}

enum Output<'a> {
    Stream(BufWriter<&'a mut (dyn Write + Send)>),
    /// A journal accepts only whole runs.
    Journal(Journal),
}

impl Output<'_> {
    fn write(&mut self, lines: &[u8]) -> Result<()> {
        match self {
            Self::Stream(out) => Ok(out.write_all(lines)?),
            Self::Journal(_) => Ok(()),
        }
    }

    /// Writes the rest of a run, of which `written` bytes were given to [`write`](Self::write).
    fn finish_run(&mut self, run: &Records, written: usize) -> Result<()> {
        if let Self::Journal(journal) = self {
            let records = String::from_utf8_lossy(&run.text);
            run.keys
                .iter()
                .zip(records.lines())
                .for_each(|(&key, record)| journal.push(key, record));
        }
        self.write(&run.text[written..])
    }

    fn flush(&mut self) -> Result<()> {
        match self {
            Self::Stream(out) => Ok(out.flush()?),
            Self::Journal(journal) => journal.flush(),
        }
    }
}
