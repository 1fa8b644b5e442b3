//! A data-parallel decoding engine for non-adaptive group testing.
//!
//! Among n items at most d are defective; each of m tests contains some of the items, and is
//! positive if any of them is defective. From the [`Matrix`] and the [`Outcomes`], a [`Decoder`]
//! computes a [`Verdict`], whose [`Status`] says how much the outcomes prove.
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
//! | size a design and make its matrix | [`Planner`], [`Grid`] |
//! | read other tools' files | [`MatrixReader`], [`OutcomeReader`] |
//! | decode many samples | [`Decoder::decode_table`], or [`Decoder::decode_batch`] for a stream |
//! | decode files to CSV or JSON, as the command does | [`Batch`] |
//! | decode read counts | [`CountDecoder`] |
//! | add the results of retests | [`Outcomes::add_retest`] |
//! | compare algorithms on a corpus | [`Comparer`] |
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

mod base;
mod batch;
mod engine;
mod experiment;
mod io;
mod lab;
mod matrix;
mod model;
mod plan;
#[cfg(feature = "python")]
mod python;

pub use base::atomic_file::AtomicFile;
pub use base::cpu::Kernel;
pub use base::error::{Error, ErrorKind, Result};
pub use base::progress::Progress;
pub use base::spelling::{OptionHint, Spelling};
pub use base::workers::thread_pool;
pub use batch::compare::{AlgorithmSummary, Comparer, CorpusReport, CorpusRow};
pub use batch::{
    Batch, BatchSummary, Diagnosis, Event, Field, Format, Inputs, Journal, Record, SampleKey,
};
pub use engine::counts::{CountDecoder, CountModel};
pub use engine::decoder::{Decoder, Survivors};
pub use experiment::count_sampler::CountSampler;
pub use experiment::score::{Comparison, Score};
pub use experiment::simulate::{Point, SearchTimes, Simulation};
pub use io::plate_grid::read_plate_grid;
pub use io::{
    Blank, Decimal, Layout, MatrixReader, MatrixWriter, Numbering, OutcomeReader, Replicates,
    Retest, Sample, Samples, SamplesIn, TestOrder, read_items, read_names, read_priors, read_truth,
};
pub use lab::{Plate, Robot, SheetSummary, SheetTable, SheetWriter};
pub use matrix::design::Design;
pub use matrix::encode::{Encoder, Planted};
pub use matrix::grid::Grid;
pub use matrix::{Matrix, MatrixInfo};
pub use model::algorithm::Algorithm;
pub use model::counts::CountTable;
pub use model::names::{Lookup, Prefer, parse_count};
pub use model::outcome_table::OutcomeTable;
pub use model::outcomes::{Counts, Outcomes, Planter};
pub use model::rates::parse_rate;
pub use model::verdict::{Call, Certainty, Status, Verdict};
pub use model::verdict_table::{Lists, VerdictTable};
pub use plan::{Basis, DefectiveEstimate, Plan, Planner};

/// Formatting numbers for people, and escaping names for terminals and spreadsheets.
///
/// ```
/// use poolsift::display::{Bytes, Count, Printable, Seconds, csv_field};
///
/// let line = format!("{} items, {}, {}", Count(1 << 25), Bytes(3_758_096_384), Seconds(0.0145));
/// assert_eq!(line, "33,554,432 items, 3.76 GB, 14.5 ms");
/// assert_eq!(Printable("bell\u{7}").to_string(), r"bell\u{7}");
/// assert_eq!(csv_field("=1+1"), "'=1+1");
/// ```
pub mod display {
    pub use crate::base::error::Printable;
    pub use crate::base::json::Json;
    pub use crate::base::units::{Bytes, Count, Seconds};
    pub use crate::io::csv_field;
}

/// What this repository's benchmarks and fuzzers need beyond the public API.
/// Nothing here is stable: it may change in any release.
#[doc(hidden)]
pub mod internals {
    pub use crate::base::error::acts_on_terminal;
    pub use crate::engine::measure;
    pub use crate::io::{matrix_from_bytes, samples_from_bytes};
}

/// Runs the README's Rust snippet as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
