//! Comparing algorithms on a corpus of instances, each with its own matrix, outcomes and truth.
//!
//! ```text
//! manifest --> instances --> a row for each sample and algorithm --> a summary for each algorithm
//! ```

mod comparer;
mod manifest;
mod report;

pub use comparer::Comparer;
pub use report::{AlgorithmSummary, CorpusReport, CorpusRow};
