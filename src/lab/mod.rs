//! Pipetting instructions for a matrix: the well of each sample and pool, and every transfer.
//!
//! A lab calls an item a sample and a test a pool, and so does everything that this module writes.
//!
//! ```text
//! matrix --> bench --> tables --> CSV, workbook, HTML page, robot's picklist
//! ```

mod bench;
mod page;
mod plate;
mod robot;
mod table;
#[cfg(feature = "xlsx")]
mod workbook;
mod writer;

pub use plate::Plate;
pub use robot::Robot;
pub use table::SheetTable;
pub use writer::{SheetSummary, SheetWriter};
