//! What a verdict is to be read against.

use poolsift::{Algorithm, Comparison, Counts, Design, Matrix, Verdict};

use super::method::Method;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub matrix: &'a Matrix,
    pub method: &'a Method,
    /// The number shown for the first item and the first test.
    pub base: u128,
    /// Whether `--truth` was given.
    pub is_scored: bool,
}

impl Context<'_> {
    pub fn has_probabilities(&self) -> bool {
        self.method.algorithm() == Algorithm::Posterior
    }

    /// Whether elimination walks prefixes instead of scanning the items.
    pub fn is_walked(&self) -> bool {
        self.matrix.is_seed_only() && self.matrix.design() == Some(Design::Tree)
    }

    /// The number shown for an item or a test.
    pub fn number(&self, from_zero: u64) -> u128 {
        u128::from(from_zero) + self.base
    }
}

/// One decoded sample.
#[derive(Clone, Copy)]
pub struct Decoded<'a> {
    pub name: &'a str,
    pub counts: Counts,
    pub verdict: &'a Verdict,
    pub comparison: Option<&'a Comparison>,
}
