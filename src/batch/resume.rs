//! Resuming a batch from the records in its journal.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::io;
use std::path::Path;

use serde::Deserialize;

use super::field::Field;
use super::journal::{Journal, SampleKey};
use super::options::Format;
use super::recorder::Recorder;
use super::summary::BatchSummary;
use crate::base::error::{Error, Result};
use crate::io::Block;
use crate::model::verdict::{Status, Verdict};

/// A checksum to show in place of a value that is too long.
fn checksum_of(value: impl Debug) -> String {
    format!(
        "checksum {:08x}",
        crc32fast::hash(format!("{value:?}").as_bytes())
    )
}

/// Opens a journal, and adds its records to `summary`. `input` describes the files. Their samples
/// are taken from `blocks`; the last block taken is returned with the number of its rows that are
/// done.
pub(super) fn open(
    recorder: &Recorder<'_>,
    (path, settings): (&Path, &[(&str, String)]),
    input: String,
    blocks: &mut impl Iterator<Item = Block>,
    summary: &mut BatchSummary,
) -> Result<(Journal, Option<(Block, usize)>)> {
    let Recorder { batch, survey, .. } = *recorder;
    check_fields(recorder)?;
    // Journals store these names. Each but the first two is there only if its option is given.
    let own = [
        Some(("--one-based", (batch.first() == 1).to_string())),
        Some(("the input", input)),
        survey
            .truth
            .as_ref()
            .map(|sets| ("--truth", checksum_of(sets))),
        (!survey.retests.is_empty()).then(|| ("`retests`", checksum_of(&survey.retests))),
        (!batch.fields.is_empty()).then(|| {
            (
                "`fields`",
                Vec::from_iter(batch.fields.iter().map(|it| it.name())).join(","),
            )
        }),
        Some(("`keep`", batch.reader.kept_columns().join(","))).filter(|it| !it.1.is_empty()),
        batch
            .reader
            .reads_counts()
            .then(|| ("`counts`", "true".into())),
        batch.is_exclusive.then(|| ("`exclusive`", "true".into())),
    ];
    let settings = Vec::from_iter(settings.iter().cloned().chain(own.into_iter().flatten()));

    let (mut current, name) = (None::<(Block, usize)>, RefCell::new(String::new()));
    let keys = std::iter::from_fn(|| {
        while current
            .as_ref()
            .is_none_or(|(block, row)| *row == block.len())
        {
            current = Some((blocks.next()?.parsed(), 0));
        }
        let ((block, row), mut name) = (current.as_mut()?, name.borrow_mut());
        block.write_name(*row, &mut name);
        *row += 1;
        Some(SampleKey::new(&name, block.outcomes.get(*row - 1).as_ref()))
    });
    let add = |record: &str| {
        let record: Written<'_> = serde_json::from_str(record).map_err(io::Error::from)?;
        let (position, verdict) = (summary.samples as usize, record.verdict(batch.first()));
        recorder.sum_up(summary, position, &name.borrow(), verdict.as_ref());
        Ok(())
    };
    let journal = Journal::open(path, batch.decoder.matrix, &settings, keys, add);
    // If Ctrl-C cut the inputs short, report the interruption instead of a difference in the
    // inputs.
    batch.decoder.settings.progress.check()?;
    Ok((journal?, current.filter(|(block, row)| *row < block.len())))
}

/// Fails unless the records will contain every field that a later run needs to resume.
fn check_fields(Recorder { batch, .. }: &Recorder<'_>) -> Result<()> {
    let needed = [
        (Field::Status, true),
        (Field::Defectives, true),
        (Field::Converged, batch.has_probabilities() && batch.by_item),
        (Field::Certain, batch.by_item && !batch.has_probabilities()),
        (Field::Possible, batch.by_item && !batch.has_probabilities()),
        (
            Field::Probabilities,
            batch.by_item && batch.has_probabilities(),
        ),
        (
            Field::Abundance,
            batch.by_item && batch.reader.reads_counts(),
        ),
        (
            Field::Retest,
            batch.retest_template || batch.by_item && batch.has_probabilities(),
        ),
    ];
    let is_lacking =
        |it: &&(Field, bool)| it.1 && !batch.fields.is_empty() && !batch.fields.contains(&it.0);
    let lacking = Vec::from_iter(needed.iter().filter(is_lacking).map(|it| it.0.name())).join(",");
    match batch.format {
        Format::Json if lacking.is_empty() => Ok(()),
        Format::Json => Err(Error::argument(
            "`resume` reads the earlier records back, and needs more of their fields",
        )
        .with_fix(format!("add {lacking} to `fields`"))),
        _ => Err(
            Error::argument("`resume` goes on with a file of JSON lines")
                .with_fix("add `json = true`"),
        ),
    }
}

/// The fields of a record that the summary needs.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Written<'a> {
    /// `None` for an unreadable sample.
    status: Option<&'a str>,
    defectives: Option<Vec<u128>>,
    certain: Vec<u128>,
    possible: Vec<u128>,
    retest: Option<Vec<u128>>,
    probabilities: BTreeMap<u128, f64>,
    abundance: BTreeMap<u128, f64>,
    converged: Option<bool>,
}

impl Written<'_> {
    /// `first` is the number that the record has for the first item.
    fn verdict(&self, first: u64) -> Option<Verdict> {
        let status = Status::ALL
            .iter()
            .find(|it| Some(it.name()) == self.status)?;
        let item = |number: &u128| number.saturating_sub(first.into()) as u64;
        let items = |numbers: &Vec<u128>| numbers.iter().map(item).collect();
        let by_item = |values: &BTreeMap<u128, f64>| {
            values
                .iter()
                .map(|(number, &value)| (item(number), value))
                .collect()
        };
        Some(Verdict {
            defectives: self.defectives.as_ref().map(items),
            certain: items(&self.certain),
            possible: items(&self.possible),
            retest: items(self.retest.as_ref().unwrap_or(&self.possible)),
            probabilities: by_item(&self.probabilities),
            abundance: by_item(&self.abundance),
            converged: self.converged,
            ..Verdict::new(*status, 0)
        })
    }
}
