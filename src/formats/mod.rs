//! Matrices and outcomes in the files that other tools write.

mod first;
mod options;

pub use first::{MatrixReader, MatrixWriter, OutcomeReader, Sample, Samples};
pub use options::Layout;

pub(crate) mod internals {
    pub use super::options::csv_field;
}
