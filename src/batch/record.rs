//! One sample's record: the value of each field, and its form in JSON.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::diagnosis::Diagnosis;
use super::field::Field;
use crate::base::json::Json;
use crate::experiment::score::Comparison;
use crate::io::{Block, Label};
use crate::matrix::Matrix;
use crate::matrix::design::Design;
use crate::model::outcomes::Counts;
use crate::model::verdict::Verdict;
use crate::plan::DefectiveEstimate;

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
    pub(super) sample: &'a str,
    /// In CSV, the rest of the name, if `sample` is only its file. Neither may need escaping.
    pub(super) label: Option<Label<'a>>,
    pub(super) result: Result<(&'a Matrix, &'a Verdict), &'a str>,
    one_based: bool,
    wrong_tests: bool,
    read: Option<Counts>,
    pub(super) comparison: Option<&'a Comparison>,
    pub(super) diagnosis: Option<&'a Diagnosis>,
    /// `None` for the usual fields.
    pub(super) fields: Option<&'a [Field]>,
    pub(super) kept: Option<Kept<'a>>,
}

/// A sample's cells in the columns that are copied from the input.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kept<'a> {
    pub columns: &'a [String],
    pub block: &'a Block,
    pub row: usize,
}

impl<'a> Kept<'a> {
    /// Each column's name and cell.
    pub fn cells(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.columns
            .iter()
            .enumerate()
            .map(move |(at, name)| (&**name, self.block.kept_cell(self.row, at)))
    }
}

/// The value of a field.
pub(super) enum Value<'a> {
    Null,
    /// Text that needs no escaping.
    Word(&'static str),
    Text(&'a str),
    Flag(bool),
    Count(u64),
    Number(f64),
    Time(Duration),
    Items(&'a [u64]),
    /// The names of these items.
    Names(&'a Matrix, &'a [u64]),
    Tests(&'a [usize]),
    Sets(&'a [Vec<u64>]),
    ByItem(&'a [(u64, f64)]),
    Read(Counts),
    Estimate(DefectiveEstimate),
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
            label: None,
            result: Err(error),
            one_based: false,
            wrong_tests: true,
            read: None,
            comparison: None,
            diagnosis: None,
            fields: None,
            kept: None,
        }
    }

    /// Whether items and tests count from 1; by default from 0.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }

    /// Whether to include the field `wrong_tests`. The default is true.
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

    /// Adds the fields `cause`, `advice` and `estimated_defectives`, where the diagnosis has them.
    pub fn diagnosis(self, diagnosis: Option<&'a Diagnosis>) -> Self {
        Self { diagnosis, ..self }
    }

    /// The number shown for an item or a test. Counted from 1, the last of 2^64 does not fit in a
    /// `u64`.
    #[inline]
    pub(super) fn number(&self, from_zero: u64) -> u128 {
        u128::from(from_zero) + u128::from(self.one_based)
    }

    /// `score` and `seconds` have no value of their own: they are made of other fields.
    #[inline(always)]
    pub(super) fn value(&self, field: Field) -> Value<'a> {
        use Value::*;
        let (matrix, verdict) = match (field, self.result) {
            (Field::Sample, _) => return Text(self.sample),
            (Field::Status, Err(_)) => return Word("unreadable"),
            (Field::Error, Err(error)) => return Text(error),
            (_, Err(_)) => return Null,
            (_, Ok(decoded)) => decoded,
        };
        let (score, diagnosis) = (self.comparison, self.diagnosis);
        match field {
            Field::Status => Word(verdict.status.name()),
            Field::Defectives => verdict.defectives.as_deref().map_or(Null, Items),
            Field::Names => Names(matrix, verdict.defectives.as_deref().unwrap_or_default()),
            Field::Certain => Items(&verdict.certain),
            Field::Possible => Items(&verdict.possible),
            Field::Retest => Items(&verdict.retest),
            Field::CertainNames => Names(matrix, &verdict.certain),
            Field::PossibleNames => Names(matrix, &verdict.possible),
            Field::RetestNames => Names(matrix, &verdict.retest),
            Field::Solutions => Sets(&verdict.solutions),
            Field::Complete => Flag(verdict.complete),
            Field::Survivors => Count(verdict.survivors),
            Field::WalkGivenUp => Flag(verdict.walk_given_up),
            Field::WrongTests => Tests(&verdict.wrong_tests),
            Field::UnexplainedTests => Tests(&verdict.unexplained_tests),
            Field::Contradicted => Items(&verdict.contradicted),
            Field::Probabilities => ByItem(&verdict.probabilities),
            Field::Untested => Items(&verdict.untested),
            Field::Converged => verdict.converged.map_or(Null, Flag),
            Field::Prevalence => verdict.prevalence.map_or(Null, Number),
            Field::LeftOut => verdict.left_out.map_or(Null, Number),
            Field::Likeliest => verdict.likeliest.as_deref().map_or(Null, Items),
            Field::Abundance => ByItem(&verdict.abundance),
            Field::Cause => diagnosis
                .and_then(|it| it.cause.as_deref())
                .map_or(Null, Text),
            Field::Advice => diagnosis
                .and_then(|it| it.advice.as_deref())
                .map_or(Null, Text),
            Field::EstimatedDefectives => diagnosis
                .and_then(|it| it.estimated_defectives)
                .map_or(Null, Estimate),
            Field::Read => self.read.map_or(Null, Read),
            Field::Exact => score.map_or(Null, |it| Flag(it.exact)),
            Field::FalsePositives => score.map_or(Null, |it| Items(&it.false_positives)),
            Field::FalseNegatives => score.map_or(Null, |it| Items(&it.false_negatives)),
            Field::EliminateSeconds => Time(verdict.eliminate_time),
            Field::SearchSeconds => Time(verdict.search_time),
            Field::Sample | Field::Score | Field::Seconds | Field::Error => Null,
        }
    }

    /// The keys of the JSON object, without `kept`. New fields come after `seconds`.
    fn keys(&self) -> Vec<Field> {
        use Field::*;
        let (matrix, verdict) = match (self.result, self.fields) {
            (Err(_), Some(fields)) if !fields.contains(&Sample) => return vec![Error],
            (Err(_), _) => return vec![Sample, Error],
            (_, Some(fields)) => return fields.into(),
            (Ok(decoded), None) => decoded,
        };
        let has = |field| !matches!(self.value(field), Value::Null);
        let groups: [(bool, &[Field]); 16] = [
            (
                true,
                &[
                    Sample, Status, Defectives, Solutions, Certain, Possible, Complete, Survivors,
                ],
            ),
            (matrix.design() == Some(Design::Tree), &[WalkGivenUp]),
            (
                has(Converged),
                &[Probabilities, Retest, Untested, Converged, Prevalence],
            ),
            (matrix.has_item_names(), &[Names]),
            (self.wrong_tests, &[WrongTests]),
            (true, &[UnexplainedTests]),
            (has(Read), &[Read]),
            (has(Exact), &[Score]),
            (true, &[Seconds]),
            (
                !has(Converged) && verdict.status != crate::model::verdict::Status::Unique,
                &[Retest],
            ),
            (has(LeftOut), &[LeftOut]),
            (has(Likeliest), &[Likeliest, Abundance]),
            (!verdict.contradicted.is_empty(), &[Contradicted]),
            (has(Cause), &[Cause]),
            (has(Advice), &[Advice]),
            (has(EstimatedDefectives), &[EstimatedDefectives]),
        ];
        let mut keys = Vec::with_capacity(Field::ALL.len());
        groups
            .iter()
            .filter(|it| it.0)
            .for_each(|it| keys.extend(it.1));
        keys
    }

    /// Every item that the record of this verdict mentions.
    fn listed(&self, verdict: &Verdict) -> BTreeSet<u64> {
        let sets = verdict
            .defectives
            .iter()
            .chain(&verdict.solutions)
            .chain(&verdict.likeliest);
        let lists = sets.chain([
            &verdict.certain,
            &verdict.possible,
            &verdict.untested,
            &verdict.retest,
            &verdict.contradicted,
        ]);
        let lists = lists.chain(self.comparison.map(|it| &it.false_negatives));
        let weighed = verdict.probabilities.iter().map(|(item, _)| item);
        lists.flatten().chain(weighed).copied().collect()
    }
}

impl Serialize for Record<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys = self.keys();
        let mut out =
            serializer.serialize_struct("Record", keys.len() + usize::from(self.kept.is_some()))?;
        for field in keys {
            out.serialize_field(field.name(), &Entry(self, field))?;
        }
        if let Some(kept) = &self.kept {
            out.serialize_field("kept", kept)?;
        }
        out.end()
    }
}

impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Json(self).fmt(f)
    }
}

impl Serialize for Kept<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.cells())
    }
}

/// One field of a record.
struct Entry<'a>(&'a Record<'a>, Field);

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Self(record, field) = *self;
        match (field, record.result) {
            (Field::Names, Ok((matrix, verdict))) => {
                let name = |item| Some((record.number(item), matrix.item_name(item)?));
                return out.collect_map(Vec::from_iter(
                    record.listed(verdict).into_iter().filter_map(name),
                ));
            }
            (Field::Score | Field::Seconds, _) => {
                let mut object = out.serialize_struct(field.name(), field.columns().len())?;
                for &part in field.columns() {
                    object.serialize_field(
                        part.name().trim_end_matches("_seconds"),
                        &Entry(record, part),
                    )?;
                }
                return object.end();
            }
            _ => {}
        }
        let numbers = |items: &[u64]| Vec::from_iter(items.iter().map(|&item| record.number(item)));
        match record.value(field) {
            Value::Null => out.serialize_none(),
            Value::Word(text) | Value::Text(text) => out.serialize_str(text),
            Value::Flag(flag) => out.serialize_bool(flag),
            Value::Count(count) => out.serialize_u64(count),
            Value::Number(number) => out.serialize_f64(number),
            Value::Time(time) => out.serialize_f64(time.as_nanos() as f64 / 1e9),
            Value::Items(items) => out.collect_seq(items.iter().map(|&item| record.number(item))),
            Value::Names(matrix, items) => {
                out.collect_seq(items.iter().filter_map(|&item| matrix.item_name(item)))
            }
            Value::Tests(tests) => {
                out.collect_seq(tests.iter().map(|&test| record.number(test as u64)))
            }
            Value::Sets(sets) => out.collect_seq(sets.iter().map(|set| numbers(set))),
            Value::ByItem(values) => out.collect_map(
                values
                    .iter()
                    .map(|&(item, value)| (record.number(item), value)),
            ),
            Value::Read(counts) => counts.serialize(out),
            Value::Estimate(estimate) => estimate.serialize(out),
        }
    }
}
