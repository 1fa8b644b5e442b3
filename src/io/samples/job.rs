//! What every rule for outcomes goes by, and what it gives.

use std::fmt::Display;
use std::sync::Arc;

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
    /// False for a pipe, where looking ahead would hold a sample back until the next one comes.
    pub can_look_ahead: bool,
}

/// A sample, with its line or label if the file could hold others.
pub type Found = (Option<String>, Result<Outcomes>);
pub type Findings = Box<dyn Iterator<Item = Found> + Send>;

impl Job {
    pub fn wrong_count(&self, found: impl Display) -> Error {
        fault!("expected {}, one for each test, found {found}", counted(self.tests.count, "result");
            "check that the file belongs to this matrix, and write ? for a missing result")
    }

    /// Gives results that do not name their tests the matrix's order.
    pub fn in_order(&self, outcomes: Outcomes) -> Result<Outcomes> {
        let names = &self.tests.names;
        match self.options.test_order {
            None if self.tests.is_jumbled => refuse!(
    "the results do not name their tests, and the matrix has them in the order {}", some_of(names);
    "add --test-order matrix if the results have that order too, or --test-order names if they go by number"),
            Some(TestOrder::Names) if !names.is_empty() => {
                let mut tests = Vec::from_iter(0..names.len());
                tests.sort_by(|&a, &b| natural_order(&names[a], &names[b]));
                let mut results = Vec::from_iter(tests.into_iter().zip(outcomes.iter()));
                results.sort_unstable();
                Ok(results.into_iter().map(|(_, result)| result).collect())
            }
            _ => Ok(outcomes),
        }
    }

    /// Fails if the user has chosen a target, where the file has none.
    pub fn check_no_target(&self) -> Result<()> {
        if let Some(target) = &self.options.target {
            refuse!("expected results for the target \"{target}\", found no targets"; "leave out --target");
        }
        Ok(())
    }
}

pub fn square_table() -> Error {
    let rows = ["a row for each sample", "--samples-in rows"];
    let columns = ["a column for each", "--samples-in columns"];
    undecided([rows, columns], "the table is square")
}
