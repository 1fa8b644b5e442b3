//! What the bounds have in common: the buffers that they work in, and the way they answer.

use super::primal_dual::PrimalDual;
use crate::engine::search::lines::Lanes;

/// What one bound did to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    /// At most, it dropped candidates before they were counted.
    Nothing,
    /// The bounds must start again.
    Changed,
    Pruned,
}

/// Buffers that one thread reuses from node to node.
#[derive(Default)]
pub(in crate::engine::search) struct Scratch {
    /// For each open test, its candidates.
    pub(super) counts: Vec<Lanes<i32>>,
    /// For each candidate, the number of its open tests or the sum of their multipliers.
    pub(super) scores: Vec<Lanes<i32>>,
    pub(super) spare: Vec<Lanes<i32>>,
    pub(super) set: Vec<u64>,
    pub(super) list: Vec<usize>,
    pub(super) kept: Vec<u32>,
    pub(super) gains: Gains,
    pub(super) primal_dual: PrimalDual,
}

/// The buffers of the bound on what wrong tests can make up for.
#[derive(Default)]
pub(super) struct Gains {
    pub(super) scores: Vec<Lanes<i32>>,
    pub(super) free: Vec<u64>,
    pub(super) by_test: Vec<i64>,
}
