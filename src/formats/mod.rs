//! Matrices and outcomes in the files that other tools write.
//!
//! ```text
//!           +- binary (.npy .npz .mat) ---------------+
//! source ---+- text -+- table (0/1, lists, pairs ..) -+--> draft --> Matrix
//!           +- xlsx -+- samples --> Outcomes             (which way round?)
//! ```
//!
//! A file is known by its content, never by its name, and is read once from front to back, so
//! that pipes work. Whatever a reader assumes, it says in a note.

mod binary;
mod draft;
mod export;
mod grid;
mod limits;
mod options;
mod reader;
mod samples;
mod small;
mod source;
mod table;
mod text;
mod writer;

pub use options::{Layout, Numbering, SamplesIn};
pub use reader::MatrixReader;
pub use samples::{OutcomeReader, Sample, Samples};
pub use writer::MatrixWriter;
#[allow(unused_imports)]
pub(crate) use {
    small::{NameIndex, Row, read_lines, read_rows},
    text::names::{csv_field, name as clean_name},
};

pub(crate) mod internals {
    pub use super::reader::matrix_from_bytes;
    pub use super::samples::samples_from_bytes;
    pub use super::text::names::csv_field;
    pub use super::writer::describe_output;
}
