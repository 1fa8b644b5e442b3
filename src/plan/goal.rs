//! What a design is sized for, and what comes of sizing it.

use crate::matrix::design::Rule;
use crate::model::rates::Rates;

/// A planner's arguments, checked, with d cut down to n.
#[derive(Clone)]
pub(super) struct Goal {
    pub items: u64,
    pub defectives: u64,
    pub delta: f64,
    pub errors: u32,
    /// Unless they are perfect, the plan is for the posterior decoder, and `errors` is 0.
    pub rates: Rates,
    /// The chance that an item is defective, as the posterior decoder takes it: by default d / n.
    pub prevalence: f64,
}

/// The figures of a [`Plan`](super::Plan) that each design works out in its own way.
pub(super) struct Size {
    pub tests: usize,
    pub rule: Rule,
    pub tests_for_search: usize,
    pub failure_bound: f64,
    pub proven: bool,
    pub coefficient: Option<f64>,
    pub false_survivors: f64,
    /// ln of the ratio of a decode's expected effort to what is quick.
    pub excess: f64,
}
