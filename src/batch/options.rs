//! The options of a batch, and the settings derived from them.

use std::path::PathBuf;

use super::field::Field;
use crate::base::error::{Error, Result};
use crate::base::spelling::Spelling;
use crate::engine::decoder::Decoder;
use crate::io::OutcomeReader;
use crate::model::algorithm::Algorithm;

/// The form of a batch's records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Several lines for each sample, for people.
    #[default]
    Text,
    /// A JSON object on each line.
    Json,
    /// A header, and a row for each sample.
    Csv,
}

/// Decodes files of outcomes and writes a record for each sample, as `poolsift decode` does.
///
/// Reading, decoding and writing overlap, and memory does not grow with the number of samples. An
/// unreadable sample gets an error record, and the others are decoded.
///
/// ```
/// use poolsift::{Batch, Decoder, Field, Format, Inputs, Matrix, OutcomeReader};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("outcomes.txt");
/// std::fs::write(&path, "0010\n1001\n")?;
/// let matrix = Matrix::from_fn(4, 4, |test, item| test as u64 == item)?;
/// let mut csv = Vec::new();
/// let summary = Batch::new(Decoder::new(&matrix), OutcomeReader::new())
///     .format(Format::Csv)
///     .fields([Field::Status, Field::Defectives])
///     .run(Inputs::list(&[path], &[]), &mut csv, |event| eprintln!("{event:?}"))?;
/// assert_eq!(csv, b"status,defectives\nunique,2\nunique,0 3\n");
/// assert_eq!(summary.samples, 2);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Batch<'a> {
    pub(super) decoder: Decoder<'a>,
    pub(super) reader: OutcomeReader,
    pub(super) format: Format,
    /// Empty for the usual fields.
    pub(super) fields: Vec<Field>,
    pub(super) wrong_tests: bool,
    pub(super) truth: Option<PathBuf>,
    pub(super) retests: Vec<PathBuf>,
    pub(super) is_exclusive: bool,
    pub(super) by_item: bool,
    pub(super) retest_template: bool,
    pub(super) spelling: Spelling,
    pub(super) repeats_error: bool,
}

impl<'a> Batch<'a> {
    /// A batch with records in text. The reader also says whether numbers count from 1, which
    /// columns are kept, and whether the outcomes are read counts. For those, only the decoder's d,
    /// kernel and progress apply.
    pub fn new(decoder: Decoder<'a>, reader: OutcomeReader) -> Self {
        Self {
            wrong_tests: decoder.settings.errors > 0
                || decoder.settings.algorithm == Algorithm::Posterior,
            decoder,
            reader,
            format: Format::Text,
            fields: Vec::new(),
            truth: None,
            retests: Vec::new(),
            is_exclusive: false,
            by_item: false,
            retest_template: false,
            spelling: Spelling::Rust,
            repeats_error: true,
        }
    }

    /// Chooses the form of the records.
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Writes only these fields, in JSON or CSV. Work that none of them needs is skipped.
    pub fn fields(self, fields: impl IntoIterator<Item = Field>) -> Self {
        Self {
            fields: fields.into_iter().collect(),
            ..self
        }
    }

    /// Gives JSON records the field `wrong_tests`, even if the decoder allows no wrong test.
    pub fn wrong_tests(self, wrong_tests: bool) -> Self {
        Self {
            wrong_tests: self.wrong_tests || wrong_tests,
            ..self
        }
    }

    /// Scores the answers against a file that [`read_truth`](crate::read_truth) reads.
    pub fn truth(self, truth: Option<PathBuf>) -> Self {
        Self { truth, ..self }
    }

    /// Adds a second round, from files that [`OutcomeReader::read_retests`] reads.
    pub fn retests(self, retests: impl IntoIterator<Item = PathBuf>) -> Self {
        Self {
            retests: retests.into_iter().collect(),
            ..self
        }
    }

    /// Like [`CountDecoder::exclusive`](crate::CountDecoder::exclusive). All rows are then held in
    /// memory.
    pub fn exclusive(self, is_exclusive: bool) -> Self {
        Self {
            is_exclusive,
            ..self
        }
    }

    /// Whether to collect the answers for
    /// [`BatchSummary::write_by_item`](crate::BatchSummary::write_by_item).
    pub fn by_item(self, by_item: bool) -> Self {
        Self { by_item, ..self }
    }

    /// Whether to collect the items to retest for
    /// [`BatchSummary::write_retest_template`](crate::BatchSummary::write_retest_template).
    pub fn retest_template(self, retest_template: bool) -> Self {
        Self {
            retest_template,
            ..self
        }
    }

    /// How notes, errors and advice name options.
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// Whether text output repeats the error when the batch is a single unreadable sample. The
    /// default is true. Turn it off if the user sees the output and the events in one place.
    pub fn repeat_error(self, repeats_error: bool) -> Self {
        Self {
            repeats_error,
            ..self
        }
    }

    /// The number shown for the first item and the first test.
    pub(super) fn first(&self) -> u64 {
        self.reader.is_one_based().into()
    }

    pub(super) fn has_probabilities(&self) -> bool {
        self.decoder.settings.algorithm == Algorithm::Posterior || self.reader.reads_counts()
    }

    /// The columns of CSV output, without the kept ones. Later versions add theirs at the end.
    pub(super) fn columns(&self) -> Vec<Field> {
        use Field::*;
        let (is_usual, has_probabilities) = (self.fields.is_empty(), self.has_probabilities());
        let groups: [(bool, &[Field]); 9] = [
            (
                true,
                &[
                    Sample, Status, Defectives, Names, Certain, Possible, Complete, Survivors,
                    WrongTests, Seconds, Error,
                ],
            ),
            (
                has_probabilities,
                &[
                    Probabilities,
                    Retest,
                    RetestNames,
                    Untested,
                    Converged,
                    Prevalence,
                ],
            ),
            (self.truth.is_some(), &[Score]),
            (!has_probabilities, &[Retest]),
            (true, &[CertainNames, PossibleNames]),
            (!has_probabilities, &[RetestNames]),
            (true, &[Advice]),
            (self.reader.reads_counts(), &[Likeliest, Abundance]),
            (!self.retests.is_empty(), &[Contradicted]),
        ];
        let usual = groups
            .iter()
            .filter(|it| is_usual && it.0)
            .flat_map(|it| it.1);
        usual
            .chain(&self.fields)
            .flat_map(Field::columns)
            .copied()
            .collect()
    }

    /// Whether no output needs more of a verdict than its status and its defectives.
    pub(super) fn needs_only_answers(&self) -> bool {
        // In JSON, `names` covers every list.
        let is_cheap = |&it: &Field| {
            it.needs_only_the_answer() || it == Field::Names && self.format == Format::Csv
        };
        !self.fields.is_empty()
            && self.fields.iter().all(is_cheap)
            && !self.by_item
            && !self.retest_template
    }

    pub(super) fn check(&self) -> Result<()> {
        let refuse = |problem: &str, fix: &str| Err(Error::argument(problem).with_fix(fix));
        let (columns, kept, settings) = (
            self.columns(),
            self.reader.kept_columns(),
            &self.decoder.settings,
        );
        let mut names = Vec::from_iter(columns.iter().map(|it| it.name()));
        for name in kept {
            if names.contains(&&**name) {
                return refuse(
                    &format!(
                        "cannot keep the column \"{name}\": the records have a field of that name"
                    ),
                    "rename the column, or leave that field out with `fields`",
                );
            }
            names.push(name);
        }
        if let Some(twice) = columns
            .iter()
            .enumerate()
            .find(|(at, it)| columns[..*at].contains(it))
        {
            return refuse(&format!("`fields` has {} twice", twice.1), "keep one");
        }
        let has_other_method = self.decoder.model.is_some()
            || settings.errors > 0
            || settings.algorithm != Algorithm::default();
        match self.reader.reads_counts() {
            _ if self.format == Format::Text && !self.fields.is_empty() => refuse(
                "`fields` applies only to CSV and JSON",
                "choose one of them as the output",
            ),
            _ if self.truth.is_none() && columns.contains(&Field::Exact) => {
                refuse("a score needs the true defectives", "add `truth`")
            }
            false if self.is_exclusive => refuse(
                "`exclusive` applies only to read counts",
                "add `counts = true`",
            ),
            true if !self.retests.is_empty() => refuse(
                "`retests` are yes or no, so they cannot be combined with `counts`",
                "decode with `positive_above` instead",
            ),
            true if has_other_method => refuse(
                "`counts` learns the noise from the table, so it takes no algorithm, errors, rates or priors",
                "leave them out",
            ),
            _ => self.reader.rule().and(self.decoder.check_options()),
        }
    }
}
