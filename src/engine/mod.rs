//! From a matrix and outcomes to verdicts. `decoder` drives the other modules.

pub(crate) mod counts;
pub(crate) mod decoder;
pub(crate) mod eliminate;
pub(crate) mod kernel;
pub mod measure;
pub(crate) mod posterior;
pub(crate) mod search;
