//! What becomes of verdicts: JSON records, scores against known defectives, resumable files.

mod items;
mod journal;
pub(crate) mod json;
mod record;
mod score;

pub use items::{read_items, read_truth};
pub use journal::{Journal, SampleKey};
pub use record::Record;
pub use score::{Comparison, Score};
