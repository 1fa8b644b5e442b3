//! One sample's line of `poolsift decode --json`.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::base::json::Json;
use crate::experiment::score::Comparison;
use crate::matrix::Matrix;
use crate::matrix::design::Design;
use crate::model::outcomes::Counts;
use crate::model::verdict::Verdict;

/// A named sample's verdict, or why it has none. It serialises and displays as the object that
/// `poolsift decode --json` prints.
///
/// ```
/// use poolsift::{Decoder, Matrix, Record};
///
/// let matrix = Matrix::from_fn(4, 4, |test, item| test as u64 == item)?;
/// let verdict = Decoder::new(&matrix).decode(&"0010".parse()?)?;
/// let line = Record::new(&matrix, "Monday", &verdict).one_based(true).to_string();
/// assert!(line.starts_with(r#"{"sample":"Monday","status":"unique","defectives":[3],"#));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Record<'a> {
    sample: &'a str,
    result: Result<(&'a Matrix, &'a Verdict), &'a str>,
    one_based: bool,
    wrong_tests: bool,
    read: Option<Counts>,
    comparison: Option<&'a Comparison>,
}

impl<'a> Record<'a> {
    /// The record of a verdict, with the names that `matrix` has for its items.
    pub fn new(matrix: &'a Matrix, sample: &'a str, verdict: &'a Verdict) -> Self {
        Self {
            result: Ok((matrix, verdict)),
            ..Self::unreadable(sample, "")
        }
    }

    /// The record of a sample that could not be read.
    pub fn unreadable(sample: &'a str, error: &'a str) -> Self {
        Self {
            sample,
            result: Err(error),
            one_based: false,
            wrong_tests: true,
            read: None,
            comparison: None,
        }
    }

    /// Whether items and tests count from 1; by default from 0.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }

    /// Whether to have the field `wrong_tests`, as by default.
    pub fn wrong_tests(self, wrong_tests: bool) -> Self {
        Self {
            wrong_tests,
            ..self
        }
    }

    /// Adds the field `read`: how many tests were read as positive, negative and missing.
    pub fn read(self, read: Option<Counts>) -> Self {
        Self { read, ..self }
    }

    /// Adds the field `score`: how the answer compares with the true defectives.
    pub fn score(self, comparison: Option<&'a Comparison>) -> Self {
        Self { comparison, ..self }
    }

    /// Counted from 1, the last of 2^64 items does not fit a word.
    fn number(&self, from_zero: u64) -> u128 {
        u128::from(from_zero) + u128::from(self.one_based)
    }

    fn items(&self, items: &[u64]) -> impl Serialize {
        List(items.iter().map(|&item| self.number(item)))
    }

    fn tests(&self, tests: &[usize]) -> impl Serialize {
        List(tests.iter().map(|&test| self.number(test as u64)))
    }

    fn verdict_fields<S: SerializeStruct>(
        &self,
        out: &mut S,
        matrix: &Matrix,
        verdict: &Verdict,
    ) -> Result<(), S::Error> {
        out.serialize_field("status", verdict.status.name())?;
        out.serialize_field(
            "defectives",
            &verdict.defectives.as_ref().map(|set| self.items(set)),
        )?;
        out.serialize_field(
            "solutions",
            &List(verdict.solutions.iter().map(|set| self.items(set))),
        )?;
        out.serialize_field("certain", &self.items(&verdict.certain))?;
        out.serialize_field("possible", &self.items(&verdict.possible))?;
        out.serialize_field("complete", &verdict.complete)?;
        out.serialize_field("survivors", &verdict.survivors)?;
        if matrix.design() == Some(Design::Tree) {
            out.serialize_field("walk_given_up", &verdict.walk_given_up)?;
        }
        if let Some(converged) = verdict.converged {
            let chances = verdict.probabilities.iter();
            out.serialize_field(
                "probabilities",
                &Map(chances.map(|&(item, chance)| (self.number(item), chance))),
            )?;
            out.serialize_field("retest", &self.items(&verdict.retest))?;
            out.serialize_field("untested", &self.items(&verdict.untested))?;
            out.serialize_field("converged", &converged)?;
            out.serialize_field("prevalence", &verdict.prevalence)?;
        }
        if matrix.item_name(0).is_some() {
            let listed = self.listed(verdict);
            let name = |&item| {
                (
                    self.number(item),
                    matrix.item_name(item).unwrap_or_default(),
                )
            };
            out.serialize_field("names", &Map(listed.iter().map(name)))?;
        }
        if self.wrong_tests {
            out.serialize_field("wrong_tests", &self.tests(&verdict.wrong_tests))?;
        }
        out.serialize_field("unexplained_tests", &self.tests(&verdict.unexplained_tests))?;
        if let Some(read) = &self.read {
            out.serialize_field("read", read)?;
        }
        if let Some(comparison) = self.comparison {
            let score = ScoreFields {
                exact: comparison.exact,
                false_positives: self.items(&comparison.false_positives),
                false_negatives: self.items(&comparison.false_negatives),
            };
            out.serialize_field("score", &score)?;
        }
        let seconds = |time: Duration| time.as_nanos() as f64 / 1e9;
        let (eliminate, search) = (
            seconds(verdict.eliminate_time),
            seconds(verdict.search_time),
        );
        out.serialize_field("seconds", &SecondsFields { eliminate, search })
    }

    /// Every item that the record mentions.
    fn listed(&self, verdict: &Verdict) -> BTreeSet<u64> {
        let lists = verdict.defectives.iter().chain(&verdict.solutions);
        let lists = lists.chain([&verdict.certain, &verdict.possible, &verdict.untested]);
        let lists = lists.chain(
            self.comparison
                .map(|comparison| &comparison.false_negatives),
        );
        let weighed = verdict.probabilities.iter().map(|(item, _)| item);
        lists.flatten().chain(weighed).copied().collect()
    }
}

impl Serialize for Record<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let fields = self.result.map_or(2, |(matrix, verdict)| {
            let optional = [
                matrix.design() == Some(Design::Tree),
                matrix.item_name(0).is_some(),
                self.wrong_tests,
                self.read.is_some(),
                self.comparison.is_some(),
            ];
            10 + verdict.converged.map_or(0, |_| 5)
                + optional.map(usize::from).iter().sum::<usize>()
        });
        let mut out = serializer.serialize_struct("Record", fields)?;
        out.serialize_field("sample", self.sample)?;
        match self.result {
            Ok((matrix, verdict)) => self.verdict_fields(&mut out, matrix, verdict)?,
            Err(error) => out.serialize_field("error", error)?,
        }
        out.end()
    }
}

impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Json(self).fmt(f)
    }
}

#[derive(Serialize)]
struct ScoreFields<L> {
    exact: bool,
    false_positives: L,
    false_negatives: L,
}

#[derive(Serialize)]
struct SecondsFields {
    eliminate: f64,
    search: f64,
}

struct List<I>(I);

impl<I: Clone + Iterator<Item: Serialize>> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

struct Map<I>(I);

impl<V: Serialize, I: Clone + Iterator<Item = (u128, V)>> Serialize for Map<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}
