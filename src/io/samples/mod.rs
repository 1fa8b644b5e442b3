//! Outcomes: one sample or many. `shape` tells a line for each sample (`rows`) from a line for each
//! test. Those are cut into tables (`table`), in which `key` finds the tests and `columns` the
//! results; `gather` sorts them by run and target, and `rule` says what each cell means.
//! `unused` accounts for the numbers that were not taken.

mod array;
pub mod block;
mod columns;
mod crop;
mod doubts;
mod gather;
mod job;
mod key;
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
