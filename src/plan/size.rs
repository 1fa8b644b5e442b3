//! The result of sizing a design, before it becomes a [`Plan`](super::Plan).

use super::evidence::Evidence;
use crate::matrix::design::{Construction, Design, Rule};

pub(super) struct Size {
    pub design: Design,
    pub tests: usize,
    /// For a built design, the rule of a random matrix of the same weight.
    pub rule: Rule,
    /// Only a built design has one.
    pub construction: Option<Construction>,
    /// The failure bound, and how it was obtained.
    pub evidence: Evidence,
    pub tests_for_search: usize,
    pub coefficient: Option<f64>,
    pub false_survivors: f64,
    /// ln of the ratio of a decode's expected effort to the effort that counts as quick.
    pub excess: f64,
}
