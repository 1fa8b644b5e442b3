//! What all records of a batch share: their fields, their format, and the totals that they add to.

use std::io::{self, Write};

use super::csv::{self, CellWriter};
use super::diagnosis::Diagnoses;
use super::field::Field;
use super::options::{Batch, Format};
use super::record::{Kept, Record};
use super::summary::BatchSummary;
use super::survey::Survey;
use super::text::Text;
use crate::base::error::Printable;
use crate::base::json::Json;
use crate::experiment::score::Comparison;
use crate::io::{Block, csv_field};
use crate::model::outcomes::Counts;
use crate::model::verdict::Verdict;

pub(super) struct Recorder<'a> {
    pub batch: &'a Batch<'a>,
    pub survey: &'a Survey,
    pub columns: Vec<Field>,
    cell_writers: Vec<CellWriter>,
    /// `None` if no field needs a diagnosis.
    pub diagnoses: Option<Diagnoses>,
    /// Whether any field needs a sample's counts of positive and negative tests.
    pub needs_counts: bool,
    /// Whether the records go to a journal.
    pub has_keys: bool,
    pub is_one_file: bool,
    /// Whether only a CSV cell needs a sample's name, which then need not be put together first.
    pub may_split_names: bool,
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
        let columns = batch.columns();
        Self {
            batch,
            survey,
            cell_writers: columns.iter().map(|it| it.specialise()).collect(),
            columns,
            diagnoses: needs_diagnoses.then(Diagnoses::default),
            needs_counts: needs_diagnoses || needs(&[Field::Read]),
            has_keys,
            is_one_file,
            may_split_names: batch.format == Format::Csv
                && !(has_keys || batch.by_item || batch.retest_template),
        }
    }

    /// Adds the sample at `position` in the batch to the totals and tables, and returns its score.
    #[inline(always)]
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
        if let Some(verdict) = verdict.filter(|_| self.batch.retest_template) {
            self.list_retests(name, verdict, &mut summary.retests);
        }
        let truth = self.survey.truth.as_ref()?.get(position)?;
        let found = verdict.and_then(|it| it.defectives.as_deref());
        Some(summary.score.get_or_insert_default().add(found, truth))
    }

    /// Appends a sample's rows of the template of retests.
    fn list_retests(&self, name: &str, verdict: &Verdict, rows: &mut String) {
        for &item in &verdict.retest {
            let number = || (u128::from(item) + u128::from(self.batch.first())).to_string();
            let item = self.batch.decoder.matrix.item_name(item);
            let item = item.unwrap_or_else(|| number().into());
            rows.extend([&csv_field(name), ",", &csv_field(&item), ",\n"]);
        }
    }

    /// Appends the record of the sample in the row `at` of a block, with its kept cells.
    #[inline(always)]
    pub fn write<'r>(
        &'r self,
        record: &mut Record<'r>,
        block: &'r Block,
        at: usize,
        out: &mut Vec<u8>,
    ) {
        let kept = self.batch.reader.kept_columns();
        record.kept = (!kept.is_empty()).then_some(Kept {
            columns: kept,
            block,
            row: at,
        });
        record.fields = Some(&*self.batch.fields).filter(|it| !it.is_empty());
        // Writing to a vector cannot fail.
        match self.batch.format {
            Format::Csv => csv::write_row(record, &self.cell_writers, out),
            Format::Json => drop(Json(*record).write(out)),
            Format::Text => drop(self.write_text(record, block.outcomes.counts(at), out)),
        }
        out.push(b'\n');
    }

    fn write_text(
        &self,
        record: &Record<'_>,
        counts: Option<Counts>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let verdict = match record.result {
            Ok((_, verdict)) => verdict,
            Err(error) => {
                return write!(out, "{}: unreadable\n  {error}", Printable(record.sample));
            }
        };
        let text = Text {
            decoder: &self.batch.decoder,
            record,
            verdict,
            counts: counts.unwrap_or_default(),
            is_from_counts: self.batch.reader.reads_counts(),
        };
        write!(out, "{text}")
    }
}
