//! Matrices and outcomes in the files that other tools write, read in three steps:
//!
//! 1. **Bytes to cells.** `input` decompresses a file and detects its format from its content.
//!    `text` splits text into lines and cells, and interprets their words. `binary` reads arrays,
//!    and converts a workbook's sheets to lines.
//! 2. **Cells to candidates.** Each rule in `table` (matrices) and `samples` (outcomes) recognises
//!    one arrangement of cells, and proposes a candidate interpretation if the file matches it.
//! 3. **The choice.** `choice` takes the candidate with the strongest evidence. If there is a tie,
//!    it fails and lists the option that selects each. `account` logs what was assumed or ignored.
//!
//! A file is read once from front to back, so that pipes work.

/// Builds an error: `fault!([kind:] [place =>] "problem", arguments [; "fix", arguments])`.
macro_rules! fault {
    ($kind:ident: $($problem:expr),+ $(; $($fix:expr),+)?) => {
        crate::base::error::Error::$kind(format_args!($($problem),+))$(.with_fix(format_args!($($fix),+)))?
    };
    ($place:expr => $($rest:tt)+) => { fault!($($rest)+).at($place) };
    ($($rest:tt)+) => { fault!(format: $($rest)+) };
}

/// Returns early with a [`fault!`] as the error.
macro_rules! refuse {
    ($($fault:tt)+) => { return Err(fault!($($fault)+)) };
}

/// Builder methods, each of which sets the field of its name in `self.options`.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)+) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            use crate::io::options::Setting;
            Arc::make_mut(&mut self.options).$name = $name.owned();
            self
        }
    )+};
}

mod account;
mod binary;
mod bit_rows;
mod choice;
mod draft;
mod export;
mod gzip;
mod input;
mod items;
mod limits;
mod names;
mod options;
pub(crate) mod plate_grid;
mod prelude;
mod priors;
mod reader;
mod samples;
mod small;
mod source;
mod table;
mod text;
mod writer;

pub use items::{read_items, read_truth};
pub use names::read_names;
pub use options::{Blank, Decimal, Layout, Numbering, Replicates, SamplesIn, TestOrder};
pub use priors::read_priors;
pub use reader::{MatrixReader, matrix_from_bytes};
pub(crate) use samples::block::Block;
pub(crate) use samples::labels::Label;
pub use samples::reader::{OutcomeReader, samples_from_bytes};
pub use samples::retests::Retest;
pub use samples::sample::{Sample, Samples};
pub(crate) use small::{Row, read_rows};
pub use text::names::csv_field;
pub(crate) use text::names::{is_plain_field, needs_no_escape};
pub use writer::MatrixWriter;
