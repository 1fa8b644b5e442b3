//! The first pass of a batch, which collects what it must know before it writes its first record.
//!
//! Some options need a first pass over all samples: to check the length of the truth, to find the
//! samples of retests, and to learn from read counts. Files are then read twice, and the samples of
//! a pipe are held in memory.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use rayon::prelude::*;

use super::inputs::Inputs;
use super::options::Batch;
use crate::base::error::{Error, Result};
use crate::base::units::Count;
use crate::base::workers::threads;
use crate::engine::counts::{CountDecoder, CountModel, MAX_LEARNING_ROWS};
use crate::io::{Block, Retest, read_truth};
use crate::model::counts::CountTable;
use crate::model::verdict_table::VerdictTable;

/// How many blocks are parsed at a time.
const BLOCKS_IN_GROUP: usize = 64;

#[derive(Default)]
pub(super) struct Survey {
    /// Each sample's true defectives.
    pub truth: Option<Vec<Vec<u64>>>,
    /// The retests, keyed by the position of their sample in the batch.
    pub retests: BTreeMap<usize, Vec<(u64, bool)>>,
    /// `None` without read counts, or if no sample is readable.
    pub model: Option<CountModel>,
    /// The verdicts of all samples, if they depend on each other (with `exclusive`).
    pub verdicts: Option<VerdictTable>,
    pub notes: Vec<String>,
}

impl Batch<'_> {
    pub(super) fn count_decoder(&self) -> CountDecoder<'_> {
        let settings = &self.decoder.settings;
        CountDecoder::new(self.decoder.matrix)
            .max_defectives(settings.max_defectives)
            .kernel(settings.kernel)
            .progress(&settings.progress)
    }

    /// Runs the first pass, and also returns the samples if they cannot be read again. If the batch
    /// `has_records` from an earlier run, the truth is not checked here, because the journal gives
    /// a better message about what has changed.
    pub(super) fn survey(
        &self,
        inputs: &mut Inputs,
        has_records: bool,
    ) -> Result<(Survey, Option<Vec<Block>>)> {
        let (matrix, mut survey, mut retests) =
            (self.decoder.matrix, Survey::default(), Vec::new());
        if let Some(path) = &self.truth {
            let (sets, notes) = read_truth(path, matrix, self.first())?;
            (survey.truth, survey.notes) = (Some(sets), notes);
        }
        for path in &self.retests {
            let (more, notes) = self.reader.read_retests(path, matrix)?;
            retests.extend(more);
            survey.notes.extend(notes);
        }
        // The truth alone does not justify delaying a pipe's records, since it is checked at the
        // end too.
        let is_needed = self.reader.reads_counts() || !retests.is_empty();
        if !is_needed && (self.truth.is_none() || has_records || !inputs.can_be_reread()) {
            return Ok((survey, None));
        }

        let mut held = (!inputs.can_be_reread()).then(Vec::new);
        let (mut finder, mut samples, mut unreadable) = (SampleFinder::new(&retests), 0, None);
        let (mut counts, mut step) = (CountTable::new(matrix.tests()), 1);
        let file = inputs
            .first()
            .unwrap_or(Path::new(""))
            .display()
            .to_string();
        let mut blocks = inputs.blocks(&self.reader, matrix).peekable();
        threads();
        while blocks.peek().is_some() {
            let mut group = Vec::from_iter(blocks.by_ref().take(BLOCKS_IN_GROUP));
            group.par_iter_mut().for_each(Block::parse);
            self.decoder.settings.progress.check()?;
            for block in &group {
                let first_error = block
                    .errors
                    .first()
                    .map(|it| format!("{}: {}", block.file, it.1));
                unreadable = unreadable.or(first_error);
                for row in 0..block.len() {
                    finder.visit(block, row, samples);
                    if self.reader.reads_counts() && samples.is_multiple_of(step) {
                        block.push_reads_to(row, &mut counts)?;
                        if counts.len() > MAX_LEARNING_ROWS && !self.is_exclusive {
                            counts.halve();
                            step *= 2;
                        }
                    }
                    samples += 1;
                }
            }
            held.iter_mut().for_each(|held| held.append(&mut group));
        }

        let hint =
            unreadable.map(|error| format!(" (an unreadable file counts as one sample: {error})"));
        self.check_truth(&survey, samples as u64, &hint.unwrap_or_default())?;
        for retest in &retests {
            let sample = finder
                .find(retest, samples)
                .map_err(|error| error.in_file(&retest.place))?;
            survey
                .retests
                .entry(sample)
                .or_default()
                .push((retest.item, retest.is_positive));
        }
        if (0..counts.len()).any(|row| counts.get(row).is_some()) {
            let decoder = self.count_decoder().exclusive(self.is_exclusive);
            let model = decoder.learn(&counts).map_err(|it| it.in_file(&file))?;
            survey.notes.extend(model.notes(matrix, self.first()));
            survey.verdicts = self
                .is_exclusive
                .then(|| decoder.decode(&model, &counts))
                .transpose()?;
            survey.model = Some(model);
        }
        Ok((survey, held))
    }

    /// Fails if there is a truth file that does not have one line for each of the `samples`.
    pub(super) fn check_truth(&self, survey: &Survey, samples: u64, hint: &str) -> Result<()> {
        match self.truth.as_ref().zip(survey.truth.as_ref()) {
            Some((path, sets)) if sets.len() as u64 != samples => {
                let problem = format!(
                    "expected a line for each sample, {} in all, found {}{hint}",
                    Count(samples),
                    Count(sets.len())
                );
                Err(Error::argument(problem)
                    .in_file(path.display())
                    .with_fix("add or remove lines; a blank line is a sample without defectives"))
            }
            _ => Ok(()),
        }
    }
}

/// Finds the samples that retests name: by the name in their records, or by a shorter form of it.
struct SampleFinder<'a> {
    /// For each name in a retest, the first two samples that have it in full, and the first two
    /// that have it as a shorter form.
    found: HashMap<&'a str, [Vec<usize>; 2]>,
    /// The name of the batch's first sample, as an example.
    example: String,
    name: String,
}

impl<'a> SampleFinder<'a> {
    fn new(retests: &'a [Retest]) -> Self {
        let found = retests
            .iter()
            .filter_map(|it| Some((it.sample.as_deref()?, Default::default())))
            .collect();
        Self {
            found,
            example: String::new(),
            name: String::new(),
        }
    }

    fn visit(&mut self, block: &Block, row: usize, sample: usize) {
        if self.found.is_empty() {
            return;
        }
        block.write_name(row, &mut self.name);
        if sample == 0 {
            self.example.clone_from(&self.name);
        }
        let (path, label) = (Path::new(&*block.file), block.labels.get(row).text());
        let shortest = if label.is_empty() {
            path.file_stem().and_then(|it| it.to_str())
        } else {
            Some(&*label)
        };
        // Leading folders may be left out, since they depend on where the command was run.
        let tails = block
            .file
            .match_indices(std::path::is_separator)
            .map(|(at, _)| self.name.get(at + 1..));
        let shorter = tails.chain([shortest]).map(|name| (1, name));
        for (rank, name) in [(0, Some(&*self.name))].into_iter().chain(shorter) {
            let samples = name
                .and_then(|name| self.found.get_mut(name))
                .map(|it| &mut it[rank]);
            if let Some(samples) = samples.filter(|it| it.len() < 2 && !it.contains(&sample)) {
                samples.push(sample);
            }
        }
    }

    /// Returns the position of a retest's sample in a batch of `samples` samples.
    fn find(&self, retest: &Retest, samples: usize) -> Result<usize> {
        let Some(name) = retest.sample.as_deref() else {
            let problem = format!(
                "expected the name of a sample, since the batch has {}",
                Count(samples)
            );
            return (samples == 1)
                .then_some(0)
                .ok_or(Error::argument(problem).with_fix("use the columns sample,item,result"));
        };
        match self.found[name].each_ref().map(Vec::as_slice) {
            [&[sample], _] | [[], &[sample]] => Ok(sample),
            [[], []] => Err(Error::argument(format!(
                "there is no sample \"{name}\" in this batch"
            ))
            .with_fix(format!(
                "use the name in the output's field sample, such as \"{}\"",
                self.example
            ))),
            _ => Err(
                Error::argument(format!("several samples are called \"{name}\"")).with_fix(
                    "give the full name from its record, or give the samples different names",
                ),
            ),
        }
    }
}
