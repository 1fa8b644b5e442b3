//! Matrices and outcomes in the files that other tools write, read in three steps:
//!
//! 1. **Bytes to cells.** `input` unpacks a file and tells its kind by content; `text` gives lines,
//!    cells and what their words mean; `binary` gives arrays, and a workbook's sheets as lines.
//! 2. **Cells to candidates.** Each rule of `table` (matrices) and `samples` (outcomes) knows one
//!    arrangement, and offers a reading where the cells have it.
//! 3. **The choice.** `choice` takes the reading with the strongest evidence, or refuses with the
//!    candidates and the option that selects each. The `account` has what was assumed or ignored.
//!
//! A file is read once from front to back, so that pipes work.

/// An error: `fault!([kind:] [place =>] "problem", arguments [; "fix", arguments])`.
macro_rules! fault {
    ($kind:ident: $($problem:expr),+ $(; $($fix:expr),+)?) => {
        crate::base::error::Error::$kind(format_args!($($problem),+))$(.with_fix(format_args!($($fix),+)))?
    };
    ($place:expr => $($rest:tt)+) => { fault!($($rest)+).at($place) };
    ($($rest:tt)+) => { fault!(format: $($rest)+) };
}

/// Returns a [`fault!`].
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
pub use samples::reader::{OutcomeReader, samples_from_bytes};
pub use samples::retests::Retest;
pub use samples::sample::{Sample, Samples};
pub(crate) use small::{Row, read_rows};
pub use text::names::csv_field;
pub use writer::MatrixWriter;
