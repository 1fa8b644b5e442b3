//! Reading outcomes, for one sample or many. `shape` decides whether a file has a line for each
//! sample (see `rows`) or a line for each test. In the second case, `table` splits the lines into
//! tables, `key` finds the tests, and `columns` finds the results. `gather` groups the results by
//! run and target, and `rule` interprets each cell. `unused` checks the numbers that were not read.

mod array;
pub mod block;
mod columns;
mod crop;
mod doubts;
mod gather;
mod job;
mod key;
pub(super) mod labels;
mod line_kind;
mod memory;
mod numbers;
mod plate;
mod positives;
pub mod reader;
pub mod retests;
mod rows;
mod rule;
pub mod sample;
mod shape;
mod stream;
mod table;
pub mod tests_index;
mod text;
mod transpose;
mod unused;
mod workbook;
