//! Consecutive samples from one file, stored in a few long vectors.
//!
//! A table of a million rows is cut into blocks of text by one thread, and the blocks are then
//! parsed by all threads.

use std::sync::{Arc, Mutex, PoisonError};

use super::labels::{Label, Labels, Texts};
use super::numbers::Numbers;
use crate::io::prelude::*;
use crate::model::counts::CountTable;
use crate::model::outcome_table::OutcomeTable;
use crate::model::outcomes::{Outcomes, pack_plain};

/// Parses all further lines, and adds their samples to a block.
pub type LineParser = Arc<dyn Fn(&mut Lines, &mut Block) -> Result<()> + Send + Sync>;

/// The blocks of a file, read lazily.
pub type Findings = Box<dyn Iterator<Item = Block> + Send>;

#[derive(Default)]
pub struct Block {
    pub file: Arc<str>,
    /// What was assumed about the whole file. Only its first block has any.
    pub notes: Vec<String>,
    /// Whether the file has only strings of `0`, `1` and `?`, which need no interpretation.
    pub is_bare: bool,
    pub labels: Labels,
    /// For read counts, a test is positive if it has at least one read.
    pub outcomes: OutcomeTable,
    /// The read counts, sample after sample, if counts were requested.
    pub reads: Vec<u32>,
    /// The kept cells, sample after sample.
    pub kept: Texts,
    /// The error of each unreadable row, sorted by row.
    pub errors: Vec<(usize, Error)>,
    /// A scratch buffer for the numbers of one line.
    pub(super) numbers: Numbers,
    has_reads: bool,
    pub(super) kept_columns: usize,
    /// The lines that [`parse`](Self::parse) has yet to read.
    /// The lock is never contended: it only lets threads share the block.
    unparsed: Option<(Box<Mutex<Lines>>, LineParser)>,
}

impl std::fmt::Debug for Block {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Block").finish_non_exhaustive()
    }
}

impl Block {
    pub(super) fn of(options: &OutcomeOptions, tests: usize) -> Self {
        Self {
            outcomes: OutcomeTable::new(tests),
            has_reads: options.counts,
            kept_columns: options.keep.len(),
            ..Self::default()
        }
    }

    /// Attaches lines to an empty block. Their samples are added when the block is parsed.
    pub(super) fn with_lines(self, lines: Lines, parser: &LineParser) -> Self {
        let unparsed = Some((Box::new(lines.into()), parser.clone()));
        Self { unparsed, ..self }
    }

    /// The number of samples that have been parsed.
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Returns the approximate size of the block in bytes, counting at least 64 for each record.
    pub fn weight(&self) -> usize {
        let unparsed = self
            .unparsed
            .as_ref()
            .and_then(|(lines, _)| Some(lines.lock().ok()?.size()));
        let (bytes, lines) = unparsed.unwrap_or_default();
        let parsed = self.len() * (self.outcomes.tests() / 4).max(64);
        bytes.max(64 * lines) + parsed + 4 * self.reads.len()
    }

    /// Parses the lines that the block still has as text. Its rows are complete only after this.
    pub fn parse(&mut self) {
        if let Some((lines, parser)) = self.unparsed.take() {
            let mut lines = lines.into_inner().unwrap_or_else(PoisonError::into_inner);
            if let Err(error) = parser(&mut lines, self) {
                self.push(&lines.number.to_string(), Err(error));
            }
        }
    }

    pub fn parsed(mut self) -> Self {
        self.parse();
        self
    }

    /// Appends a sample, or the reason why it is unreadable.
    pub(in crate::io) fn push(&mut self, label: &str, outcomes: Result<Outcomes>) {
        let (row, tests) = (self.len(), self.outcomes.tests());
        let pushed = outcomes.and_then(|outcomes| {
            if outcomes.counts().missing == tests {
                refuse!("there is no result: every test is missing"; "fill in the results, or check the file");
            }
            self.outcomes.push(&outcomes)
        });
        self.labels.push(Label::Text(label));
        if let Err(error) = pushed {
            self.errors.push((row, error));
            self.outcomes.push_unreadable();
            let reads = (row + 1) * tests * usize::from(self.has_reads);
            self.reads.resize(reads, CountTable::MISSING);
            self.kept.fill_to((row + 1) * self.kept_columns);
        }
    }

    /// Appends a sample if `run` is a `0`, `1` or `?` for each test, and has a result.
    #[inline(always)]
    pub(super) fn push_plain(&mut self, label: Label<'_>, run: &[u8]) -> bool {
        let pack = |positive: &mut _, negative: &mut _| pack_plain(run, positive, negative);
        let is_pushed = self.outcomes.push_with(pack);
        if is_pushed {
            self.labels.push(label);
        }
        is_pushed
    }

    /// Like `push`, for a sample of read counts.
    pub(super) fn push_reads(&mut self, label: &str, reads: Result<Vec<u32>>) {
        let outcomes = reads.map(|reads| {
            self.reads.extend(&reads);
            let result = |&count| (count != CountTable::MISSING).then_some(count > 0);
            reads.iter().map(result).collect()
        });
        self.push(label, outcomes);
    }

    /// Creates the block for a file that could not be listed or opened.
    pub fn unreadable(file: &str, tests: usize, error: Error) -> Self {
        let mut block = Self::of(&OutcomeOptions::default(), tests);
        block.file = file.into();
        block.push("", Err(error));
        block
    }

    /// Writes a sample's name: the file, and its label if it has one.
    #[inline]
    pub fn write_name(&self, row: usize, name: &mut String) {
        name.clear();
        name.push_str(&self.file);
        match self.labels.get(row) {
            Label::Text("") => {}
            Label::Text(label) => name.extend([":", label]),
            Label::Line(number) => name.extend([":", itoa::Buffer::new().format(number)]),
        }
    }

    /// Removes and returns the errors, with the file's name added to each.
    pub fn take_errors(&mut self) -> Vec<(usize, Error)> {
        let errors = std::mem::take(&mut self.errors).into_iter();
        errors
            .map(|(row, error)| (row, error.in_file(&self.file)))
            .collect()
    }

    /// A sample's cell in one of the kept columns.
    #[inline]
    pub fn kept_cell(&self, row: usize, column: usize) -> &str {
        match column < self.kept_columns {
            true => self.kept.get(row * self.kept_columns + column),
            false => "",
        }
    }

    /// A sample's read counts, if counts were asked for.
    pub(super) fn reads_of(&self, row: usize) -> Option<&[u32]> {
        let tests = self.outcomes.tests();
        self.reads.get(row * tests..(row + 1) * tests)
    }

    /// Appends a sample's read counts to a table. An unreadable sample has none.
    pub fn push_reads_to(&self, row: usize, table: &mut CountTable) -> Result<()> {
        match self.reads_of(row) {
            Some(reads) => table.push(reads),
            None => table.push(&vec![CountTable::MISSING; table.tests()]),
        }
    }
}
