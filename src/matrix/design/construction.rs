//! The built designs, which are constructed column by column, and so are always stored.

use super::kind::Design;
use super::reed_solomon::Code;
use super::{balanced, binary};
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_TESTS;

/// The maximum number of entries of a built matrix, which is constructed in memory: 1 GiB.
const MAX_ENTRIES: u64 = 1 << 33;
/// The maximum number of ones in a `balanced` matrix. Each takes a word during construction.
const MAX_BALANCED_ONES: u64 = 1 << 26;

/// The parameters that determine a built matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Construction {
    pub design: Design,
    pub items: u64,
    pub tests: usize,
    /// The largest weight for `binary`, q for `reed-solomon`, and the weight for `balanced`.
    pub parameter: usize,
    pub seed: u64,
}

impl Construction {
    /// The maximum number of tests of a built matrix with this many items.
    pub fn most_tests(items: u64) -> usize {
        (MAX_ENTRIES / items).min(MAX_TESTS as u64) as usize
    }

    fn exists(&self) -> bool {
        match self.design {
            Design::Binary => binary::heaviest(self.items, self.tests) == Some(self.parameter),
            Design::ReedSolomon => self.code().is_some(),
            Design::Balanced => (1..=self.tests).contains(&self.parameter),
            _ => false,
        }
    }

    pub fn can_be_built(&self) -> bool {
        self.tests <= Self::most_tests(self.items)
            && self.exists()
            && (self.design != Design::Balanced || self.ones() <= MAX_BALANCED_ONES)
    }

    /// Checks that the design has a matrix of this shape and parameter.
    pub fn check(&self) -> Result<()> {
        if !self.exists() {
            return Err(Error::argument(format!(
                "a {} matrix of {} items and {} tests cannot have the parameter {}",
                self.design, self.items, self.tests, self.parameter
            )));
        }
        Ok(())
    }

    /// The code, if this is a `reed-solomon` matrix.
    pub fn code(&self) -> Option<Code> {
        (self.design == Design::ReedSolomon)
            .then(|| Code::with_tests(self.items, self.parameter, self.tests))?
    }

    /// The most tests that an item joins.
    pub fn weight(&self) -> usize {
        self.code().map_or(self.parameter, Code::weight)
    }

    /// How many of the entries are 1.
    pub fn ones(&self) -> u64 {
        match self.design {
            Design::Binary => binary::layers(self.items, self.tests)
                .map(|(weight, count)| weight as u64 * count)
                .sum(),
            _ => self.items * self.weight() as u64,
        }
    }

    pub fn largest_pool(&self) -> u64 {
        let even = || self.ones().div_ceil(self.tests as u64);
        self.code().map_or_else(even, Code::largest_pool)
    }

    /// Calls `emit` with each item and its tests in turn, and stops at the first error.
    pub fn columns(
        &self,
        kernel: Kernel,
        mut emit: impl FnMut(usize, &[usize]) -> Result<()>,
    ) -> Result<()> {
        let mut next = 0;
        let emit = &mut |tests: &[usize]| {
            next += 1;
            emit(next - 1, tests)
        };
        match self.code() {
            Some(code) => code.columns(emit),
            None if self.design == Design::Binary => binary::columns(self.items, self.tests, emit),
            None => {
                let shape = (self.items as usize, self.tests, self.parameter);
                balanced::columns(shape, self.seed, kernel, emit)
            }
        }
    }
}

#[cfg(test)]
mod tests;
