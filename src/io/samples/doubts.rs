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
pub struct Doubts(Vec<(usize, Voice)>);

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
        Self(others.iter().filter_map(voice).collect())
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
        self.0.iter().find(objects).map(|it| it.0)
    }
}
