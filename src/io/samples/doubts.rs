//! What the other cells of a line say against its result.

use super::table::{Line, Table};
use crate::io::prelude::*;

/// What a column may say.
#[derive(Clone, Copy, PartialEq)]
enum Voice {
    /// That the well failed, or that a signal was no amplification.
    Status,
    /// That the well failed.
    Remark,
    /// That the well holds a control, and so no pool.
    Content,
}

/// The columns that can cast doubt on a result.
pub struct Doubts {
    voices: Vec<(usize, Voice)>,
    /// The columns with the instrument's own call or status.
    pub calls: Vec<usize>,
    measured: bool,
}

impl Doubts {
    /// Among the `others`. Calls judge the results beside them only if those are `measured`: calls
    /// beside calls are those of another sample.
    pub fn of(table: &Table, others: &[usize], measured: bool) -> Self {
        let voice = |&at: &usize| {
            let mut values = table.lines.iter().map(|line| Value::of(line.cell(at)));
            let is_prose =
                values.all(|it| matches!(it, Value::Text | Value::Blank | Value::Missing));
            let contents = ["content", "task", "type", "sample type"];
            Some(match table.headings[at].topic {
                Topic::Status => (at, Voice::Status),
                Topic::Call if measured => (at, Voice::Remark),
                _ if is_one_of(table.header.cell(at), &contents) => (at, Voice::Content),
                _ => is_prose.then_some((at, Voice::Remark))?,
            })
        };
        let is_call = |at: &usize| matches!(table.headings[*at].topic, Topic::Call | Topic::Status);
        Self {
            voices: others.iter().filter_map(voice).collect(),
            calls: others.iter().copied().filter(is_call).collect(),
            measured,
        }
    }

    /// Fails if a call beside the measurements in `lines` is a word that is not known: it may say that
    /// the well failed. `results` is the title of their column.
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
                "replace it by positive, negative or inconclusive; to go by the measurements alone, add {}", option("`result_column`", results));
            }
        }
        Ok(())
    }

    /// The column that speaks against a line's result, if any does.
    pub fn against(&self, line: &Line, is_positive: bool) -> Option<usize> {
        let objects = |&&(at, voice): &&(usize, Voice)| {
            let cell = line.cell(at);
            // Outside a status these mean only that the cell itself has no value.
            let is_filler = cell.starts_with(b"#") || is_one_of(cell, &["null", "missing", "?"]);
            match (voice, Value::of(cell)) {
                (Voice::Content, _) => is_control(cell),
                (Voice::Status, Value::Word(false)) => is_positive && cell.len() > 2,
                (Voice::Status, value) => value == Value::Missing || cell.starts_with(b"?"),
                (Voice::Remark, value) => value == Value::Missing && !is_filler,
            }
        };
        self.voices.iter().find(objects).map(|it| it.0)
    }
}
