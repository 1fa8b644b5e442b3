//! The buffers and the result type that all bounds share.

use super::primal_dual::PrimalDual;
use crate::engine::search::lines::Lanes;

/// What one bound did to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    /// The bound changed nothing, or only dropped candidates before they were counted.
    Nothing,
    /// The bounds must start again.
    Changed,
    Pruned,
}

/// Buffers that one thread reuses from node to node.
#[derive(Default)]
pub(in crate::engine::search) struct Scratch {
    /// For each open test, the number of its candidates.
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

/// The buffers for bounding how much wrong tests can add to the slack.
#[derive(Default)]
pub(super) struct Gains {
    pub(super) scores: Vec<Lanes<i32>>,
    pub(super) free: Vec<u64>,
    pub(super) by_test: Vec<i64>,
}
