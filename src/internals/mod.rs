//! What this repository's benchmarks and fuzzers need beyond the public API.
//! Nothing here is stable: it may change in any release.

pub mod measure;

pub use crate::error::acts_on_terminal;
pub use crate::formats::{matrix_from_bytes, samples_from_bytes};
