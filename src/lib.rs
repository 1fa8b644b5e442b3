//! A data-parallel decoding engine for non-adaptive group testing.
//!
//! Among n items at most d are defective; each of m tests pools some items, and is positive if any
//! of them is defective. From the [`Matrix`] and the [`Outcomes`], a [`Decoder`] reaches a
//! [`Verdict`], whose [`Status`] says how much they prove.
//!
//! ```
//! use poolsift::{Decoder, Design, Matrix, MatrixWriter, Planner};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("matrix.gtm");
//! let plan = Planner::new(100_000, 5).plan(Design::ConstantWeight)?;
//! MatrixWriter::new().write(&plan.matrix(1)?, &path)?;
//!
//! let matrix = Matrix::open(&path)?;
//! let outcomes = matrix.encode(&[3, 17, 99_999])?;
//! let verdict = Decoder::new(&matrix).decode(&outcomes)?;
//! assert_eq!(verdict.defectives, Some(vec![3, 17, 99_999]));
//! # Ok::<(), poolsift::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | size a design and make its matrix | [`Planner`] |
//! | read other tools' files | [`MatrixReader`], [`OutcomeReader`] |
//! | decode many samples | [`Decoder::decode_batch`] |
//! | get probabilities from noisy tests | [`Decoder::sensitivity`] |
//! | keep a sketch of a set of 64-bit keys | [`Matrix::insert`] |
//! | make samples, and measure a design's success | [`Encoder`], [`Simulation`] |
//! | write pipetting instructions | [`SheetWriter`] |
//! | print, score or resume verdicts | [`Record`], [`Score`], [`Journal`] |
//! | spread a decode over machines | [`Survivors`] |
//! | watch or cancel long work | [`Progress`] |
//!
//! The default feature, `cli`, builds the `poolsift` command; a library needs none of it, so set
//! `default-features = false`. The feature `xlsx` reads and writes workbooks.

mod algorithm;
mod atomic_file;
mod bits;
mod decode;
mod design;
pub mod display;
mod eliminate;
mod encode;
mod error;
mod formats;
#[cfg(test)]
mod golden;
mod kernel;
mod limits;
mod matrix;
mod outcomes;
mod plan;
mod posterior;
mod progress;
#[cfg(feature = "python")]
mod python;
mod report;
mod search;
mod sheet;
mod simulate;
mod units;
mod verdict;
mod workers;

pub use algorithm::Algorithm;
pub use atomic_file::AtomicFile;
pub use decode::{Decoder, Survivors, read_priors};
pub use design::Design;
pub use encode::{Encoder, Planted};
pub use error::{Error, ErrorKind, Result};
pub use formats::{
    Blank, Decimal, Layout, MatrixReader, MatrixWriter, Numbering, OutcomeReader, Replicates,
    Sample, Samples, SamplesIn, TestOrder,
};
pub use kernel::Kernel;
pub use matrix::{Matrix, MatrixInfo};
pub use outcomes::{Counts, Outcomes, Planter};
pub use plan::{Basis, Plan, Planner};
pub use posterior::parse_rate;
pub use progress::Progress;
pub use report::{Comparison, Journal, Record, SampleKey, Score, read_items, read_truth};
pub use sheet::{Plate, SheetSummary, SheetTable, SheetWriter, read_names};
pub use simulate::{Point, SearchTimes, Simulation};
pub use verdict::{Status, Verdict};
pub use workers::thread_pool;

#[doc(hidden)]
pub mod internals;
