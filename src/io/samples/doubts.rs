//! Finding cells on a line that make its result unreliable, such as a status of "failed".

use super::table::{Line, Table};
use crate::io::prelude::*;

/// What a column can report about a well.
#[derive(Clone, Copy, PartialEq)]
enum ColumnKind {
    /// The well failed, or its signal was not an amplification.
    Status,
    /// The well failed.
    Remark,
    /// The well contains a control, not a pool.
    Content,
}

/// The columns that can mark a result as unreliable.
pub struct Doubts {
    columns: Vec<(usize, ColumnKind)>,
    /// The columns with the instrument's own call or status.
    pub calls: Vec<usize>,
    measured: bool,
}

impl Doubts {
    /// Finds such columns among `others`. A column of calls counts only if the results are
    /// `measured`. If the results are calls too, the other calls belong to another sample.
    pub fn of(table: &Table, others: &[usize], measured: bool) -> Self {
        let kind = |&at: &usize| {
            let mut values = table.lines.iter().map(|line| Value::of(line.cell(at)));
            let is_prose =
                values.all(|it| matches!(it, Value::Text | Value::Blank | Value::Missing));
            let contents = ["content", "task", "type", "sample type"];
            Some(match table.headings[at].topic {
                Topic::Status => (at, ColumnKind::Status),
                Topic::Call if measured => (at, ColumnKind::Remark),
                _ if is_one_of(table.header.cell(at), &contents) => (at, ColumnKind::Content),
                _ => is_prose.then_some((at, ColumnKind::Remark))?,
            })
        };
        let is_call = |at: &usize| matches!(table.headings[*at].topic, Topic::Call | Topic::Status);
        Self {
            columns: others.iter().filter_map(kind).collect(),
            calls: others.iter().copied().filter(is_call).collect(),
            measured,
        }
    }

    /// Fails if a call beside the measurements in `lines` is an unknown word, because it may mean
    /// that the well failed. `results` is the title of the column of measurements.
    pub fn check_calls<'a>(
        &self,
        table: &Table,
        lines: impl Iterator<Item = &'a Line> + Clone,
        results: &str,
    ) -> Result<()> {
        for &at in self.calls.iter().filter(|_| self.measured) {
            let has_calls = lines.clone().any(|line| {
                matches!(Value::of(line.cell(at)), Value::Word(_)) && line.cell(at).len() > 1
            });
            let is_call = has_calls || is_one_of(table.header.cell(at), &["call"]);
            if let Some(line) = lines
                .clone()
                .find(|line| is_call && Value::of(line.cell(at)) == Value::Text)
            {
                refuse!(table.place(line, at) => "the call {} is not known, and may mean that the well failed", quoted(line.cell(at));
                "replace it by positive, negative or inconclusive; to use only the measurements, add {}", option("`result_column`", results));
            }
        }
        Ok(())
    }

    /// Returns the first column that marks the line's result as unreliable, if any.
    pub fn against(&self, line: &Line, is_positive: bool) -> Option<usize> {
        let objects = |&&(at, kind): &&(usize, ColumnKind)| {
            let cell = line.cell(at);
            // Outside a status column, these mean only that the cell itself has no value.
            let is_filler = cell.starts_with(b"#") || is_one_of(cell, &["null", "missing", "?"]);
            match (kind, Value::of(cell)) {
                (ColumnKind::Content, _) => is_control(cell),
                (ColumnKind::Status, Value::Word(false)) => is_positive && cell.len() > 2,
                (ColumnKind::Status, value) => value == Value::Missing || cell.starts_with(b"?"),
                (ColumnKind::Remark, value) => value == Value::Missing && !is_filler,
            }
        };
        self.columns.iter().find(objects).map(|it| it.0)
    }
}
