//! Decoding many files of outcomes into records.
//!
//! ```text
//! inputs -> (survey) -> pipeline: read, decode and format (group), write (writer) -> summary
//! ```

mod by_item;
pub(crate) mod compare;
mod csv;
mod diagnosis;
mod field;
mod group;
mod inputs;
mod journal;
mod notes;
mod options;
mod pipeline;
mod record;
mod recorder;
mod resume;
mod run;
mod stream;
mod summary;
mod survey;
#[cfg(test)]
mod tests;
mod text;

pub use diagnosis::Diagnosis;
pub use field::Field;
pub use inputs::Inputs;
pub use journal::{Journal, SampleKey};
pub use notes::Event;
pub use options::{Batch, Format};
pub use record::Record;
pub use summary::BatchSummary;
