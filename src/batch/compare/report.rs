//! The results of a comparison, row by row and summed up for each algorithm.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::PathBuf;

use serde::{Serialize, Serializer};

use super::manifest::Instance;
use crate::experiment::score::Score;
use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};

/// What a [`Comparer`](crate::Comparer) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CorpusReport {
    /// A row for each instance and algorithm, in the order of the manifest. An instance whose file
    /// has several samples has these rows for each sample.
    pub rows: Vec<CorpusRow>,
    /// The totals of each algorithm, in the order in which they were given.
    pub summaries: Vec<AlgorithmSummary>,
    /// What was assumed in reading the files, which the user should see.
    pub notes: Vec<String>,
    /// The files that the manifest names.
    pub files: Vec<PathBuf>,
}

/// The result of one algorithm on one sample. It serialises as `poolsift compare --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CorpusRow {
    /// The instance's position among the rows of the manifest, from 1.
    pub instance: usize,
    /// The path of the matrix, as the manifest gives it.
    pub matrix: String,
    /// The path of the outcomes, as the manifest gives it.
    pub outcomes: String,
    /// The sample's position in that file, from 1.
    pub sample: usize,
    /// The algorithm.
    #[serde(serialize_with = "by_name")]
    pub algorithm: Algorithm,
    /// The status of the verdict. It is `None`, and serialises as `error`, if there is an error.
    #[serde(serialize_with = "status_or_error")]
    pub status: Option<Status>,
    /// The answer, if there is one. Items count from 1 under
    /// [`Comparer::one_based`](crate::Comparer::one_based), which is why they may need 65 bits.
    pub defectives: Option<Vec<u128>>,
    /// Whether the answer is the true set; `None` without a truth, as are the two counts below.
    pub exact: Option<bool>,
    /// How many items of the answer are not defective.
    pub false_positives: Option<u64>,
    /// How many defectives the answer lacks; all of them if there is no answer.
    pub false_negatives: Option<u64>,
    /// The time of the decode, without reading the files.
    pub seconds: Option<f64>,
    /// Why the sample could not be read or decoded.
    pub error: Option<String>,
}

/// The totals of one algorithm over a corpus.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AlgorithmSummary {
    /// The algorithm.
    #[serde(serialize_with = "by_name")]
    pub algorithm: Algorithm,
    /// The samples that were decoded.
    pub samples: u64,
    /// Those that have a truth. The three counts below are over these.
    pub scored: u64,
    /// The samples whose answer is the true set.
    pub exact: u64,
    /// The items that were wrongly called defective.
    pub false_positives: u64,
    /// The defectives that were not called, including those of samples without an answer.
    pub false_negatives: u64,
    /// The decoded samples that have no answer, for any reason.
    pub unanswered: u64,
    /// Those of them whose status is [`Status::Undecided`].
    pub undecided: u64,
    /// The rows that have an error. No other figure includes them.
    pub errors: u64,
    /// The median time of a decode; `None` if nothing was decoded.
    pub median_seconds: Option<f64>,
    /// The time within which 99% of the decodes finished.
    pub p99_seconds: Option<f64>,
}

fn by_name<S: Serializer>(algorithm: &Algorithm, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(algorithm.name())
}

fn status_or_error<S: Serializer>(status: &Option<Status>, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(status.map_or("error", Status::name))
}

impl CorpusRow {
    /// A row without a result yet.
    pub(super) fn new(instance: &Instance, sample: usize, algorithm: Algorithm) -> Self {
        Self {
            instance: instance.number,
            matrix: instance.matrix.clone(),
            outcomes: instance.outcomes.clone(),
            sample,
            algorithm,
            status: None,
            defectives: None,
            exact: None,
            false_positives: None,
            false_negatives: None,
            seconds: None,
            error: None,
        }
    }

    pub(super) fn failed(self, error: impl Display) -> Self {
        let error = Some(error.to_string());
        Self { error, ..self }
    }

    pub(super) fn decoded(
        self,
        verdict: &Verdict,
        seconds: f64,
        truth: Option<&[u64]>,
        one_based: bool,
    ) -> Self {
        let answer = verdict.defectives.as_deref();
        let comparison = truth.map(|truth| Score::new().add(answer, truth));
        let shown = |&item: &u64| u128::from(item) + u128::from(one_based);
        Self {
            status: Some(verdict.status),
            defectives: answer.map(|items| items.iter().map(shown).collect()),
            exact: comparison.as_ref().map(|it| it.exact),
            false_positives: (comparison.as_ref()).map(|it| it.false_positives.len() as u64),
            false_negatives: (comparison.as_ref()).map(|it| it.false_negatives.len() as u64),
            seconds: Some(seconds),
            ..self
        }
    }
}

impl CorpusReport {
    pub(super) fn new(
        rows: Vec<CorpusRow>,
        algorithms: &[Algorithm],
        notes: &[String],
        files: Vec<PathBuf>,
    ) -> Self {
        let summary = |&algorithm| AlgorithmSummary::of(algorithm, &rows);
        Self {
            summaries: algorithms.iter().map(summary).collect(),
            notes: without_repeats(notes),
            files,
            rows,
        }
    }
}

impl AlgorithmSummary {
    fn of(algorithm: Algorithm, rows: &[CorpusRow]) -> Self {
        let rows = || rows.iter().filter(|row| row.algorithm == algorithm);
        let count = |has: fn(&CorpusRow) -> bool| rows().filter(|row| has(row)).count() as u64;
        let mut times = Vec::from_iter(rows().filter_map(|row| row.seconds));
        times.sort_by(f64::total_cmp);
        let [median_seconds, p99_seconds] = median_and_p99(&times);
        Self {
            algorithm,
            samples: count(|row| row.status.is_some()),
            scored: count(|row| row.exact.is_some()),
            exact: count(|row| row.exact == Some(true)),
            false_positives: rows().filter_map(|row| row.false_positives).sum(),
            false_negatives: rows().filter_map(|row| row.false_negatives).sum(),
            unanswered: count(|row| row.status.is_some() && row.defectives.is_none()),
            undecided: count(|row| row.status == Some(Status::Undecided)),
            errors: count(|row| row.error.is_some()),
            median_seconds,
            p99_seconds,
        }
    }
}

/// The percentile is by nearest rank, so it is always one of the values.
fn median_and_p99(sorted: &[f64]) -> [Option<f64>; 2] {
    match sorted.len() {
        0 => [None; 2],
        n => [
            Some((sorted[(n - 1) / 2] + sorted[n / 2]) / 2.0),
            Some(sorted[(n * 99).div_ceil(100) - 1]),
        ],
    }
}

/// Notes have the form `file: text`, and the files of a corpus tend to be alike. This keeps the
/// first note with each text, and says how often it was repeated.
fn without_repeats(notes: &[String]) -> Vec<String> {
    fn text(note: &str) -> &str {
        note.split_once(": ").map_or(note, |(_, text)| text)
    }
    let mut counts = HashMap::<_, usize>::new();
    for note in notes {
        *counts.entry(text(note)).or_default() += 1;
    }
    let first = |note: &String| match counts.remove(text(note))? {
        1 => Some(note.clone()),
        count => Some(format!("{note} (the same for {} more)", count - 1)),
    };
    notes.iter().filter_map(first).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_and_the_percentile_follow_their_definitions() {
        let of = |count| median_and_p99(&Vec::from_iter((1..=count).map(f64::from)));
        assert_eq!(of(0), [None, None]);
        assert_eq!(of(1), [Some(1.0), Some(1.0)]);
        assert_eq!(of(5), [Some(3.0), Some(5.0)]);
        assert_eq!(of(200), [Some(100.5), Some(198.0)]);
    }

    #[test]
    fn a_note_that_many_files_share_is_given_once() {
        let notes = ["a: from 1", "b: other", "c: from 1"].map(String::from);
        let expected = ["a: from 1 (the same for 1 more)", "b: other"];
        assert_eq!(without_repeats(&notes), expected);
    }
}
