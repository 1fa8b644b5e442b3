//! What the bench needs of a matrix: where each sample and pool stands, and what goes where.
//!
//! A lab calls an item a sample and a test a pool, and so does all that is written here.
//!
//! ```text
//! matrix --> bench --> tables --> CSV, workbook, page
//! ```

mod bench;
mod page;
mod plate;
mod table;
#[cfg(feature = "xlsx")]
mod workbook;
mod writer;

pub use plate::Plate;
pub use table::SheetTable;
pub use writer::{SheetSummary, SheetWriter};
