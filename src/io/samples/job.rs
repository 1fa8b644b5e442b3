//! The context that all readers of outcomes share, and the type of their output.

use std::fmt::Display;
use std::sync::Arc;

use super::block::Block;
pub use super::block::Findings;
use super::rule::Rule;
use super::tests_index::Tests;
use crate::io::prelude::*;
use crate::model::outcomes::Outcomes;

#[derive(Clone)]
pub struct Job {
    pub options: Arc<OutcomeOptions>,
    pub rule: Rule,
    pub tests: Arc<Tests>,
    pub items: u64,
    /// The cells that the user chose.
    pub cells: Option<CellRange>,
    /// False for a pipe, where looking ahead would delay a sample until the next one arrives.
    pub can_look_ahead: bool,
}

/// A sample, with its line number or label if the file may contain several.
pub type Found = (Option<String>, Result<Outcomes>);

impl Job {
    /// An empty block.
    pub fn block(&self) -> Block {
        Block::of(&self.options, self.tests.count)
    }

    /// Packs samples that have no read counts into blocks.
    pub fn findings(
        &self,
        found: impl IntoIterator<Item = Found, IntoIter: Send + 'static>,
    ) -> Result<Findings> {
        if self.options.counts {
            refuse!("expected a table of read counts with a row or a column for each sample, and each test named once"; "rearrange the table, or leave out `counts`");
        }
        self.blocks(found.into_iter(), |block, (label, outcomes)| {
            block.push(&label.unwrap_or_default(), outcomes);
        })
    }

    /// Packs samples that have no columns to keep into blocks, using `push`. It never waits for
    /// more input from a pipe in order to fill a block.
    pub fn blocks<T>(
        &self,
        mut samples: impl Iterator<Item = T> + Send + 'static,
        push: impl Fn(&mut Block, T) + Send + 'static,
    ) -> Result<Findings> {
        self.check_nothing_kept()?;
        let job = self.clone();
        Ok(Box::new(std::iter::from_fn(move || {
            let mut block = job.block();
            push(&mut block, samples.next()?);
            let ready = if job.can_look_ahead {
                usize::MAX
            } else {
                samples.size_hint().0
            };
            let room = ready.min((1 << 16) / job.tests.count.max(64));
            samples
                .by_ref()
                .take(room)
                .for_each(|it| push(&mut block, it));
            Some(block)
        })))
    }

    /// Fails if the user has chosen columns to keep. Call this when the samples have no header.
    pub fn check_nothing_kept(&self) -> Result<()> {
        if let Some(column) = self.options.keep.first() {
            refuse!("cannot keep the column {}: that needs a header that names the tests, and a row for each sample", quoted(column);
                "add such a header, or leave out `keep`");
        }
        Ok(())
    }

    pub fn wrong_count(&self, found: impl Display) -> Error {
        fault!("expected {}, one for each test, found {found}", counted(self.tests.count, "result");
            "check that the file belongs to this matrix, and write ? for a missing result")
    }

    /// For results that do not name their tests, returns the position of each test among them, or
    /// `None` if they are in the matrix's order.
    pub fn places(&self) -> Result<Option<Vec<usize>>> {
        let names = &self.tests.names;
        match self.options.test_order {
            None if self.tests.is_out_of_order => refuse!(
    "the results do not name their tests, and the matrix has them in the order {}", some_of(names);
    "add `test_order = matrix` if the results have that order too, or `test_order = names` if they are sorted by number"),
            Some(TestOrder::Names) if !names.is_empty() => {
                let mut tests = Vec::from_iter(0..names.len());
                tests.sort_by(|&a, &b| natural_order(&names[a], &names[b]));
                let mut places = Vec::from_iter(0..names.len());
                places.sort_unstable_by_key(|&place| tests[place]);
                Ok(Some(places))
            }
            _ => Ok(None),
        }
    }

    /// Reorders results that do not name their tests into the matrix's order.
    pub fn in_order(&self, outcomes: Outcomes) -> Result<Outcomes> {
        let Some(places) = self.places()? else {
            return Ok(outcomes);
        };
        let results = Vec::from_iter(outcomes.iter());
        Ok(places.iter().map(|&place| results[place]).collect())
    }

    /// Fails if the user has chosen a target. Call this when the file has no targets.
    pub fn check_no_target(&self) -> Result<()> {
        if let Some(target) = &self.options.target {
            refuse!("expected results for the target \"{target}\", found no targets"; "leave out `target`");
        }
        Ok(())
    }
}

pub fn square_table() -> Error {
    let rows = ["a row for each sample", "`samples_in = rows`"];
    let columns = ["a column for each", "`samples_in = columns`"];
    undecided([rows, columns], "the table is square")
}
