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
//! | spread a decode over machines | [`Survivors`] |
//! | watch or cancel long work | [`Progress`] |
//!
//! The default feature, `cli`, builds the `poolsift` command; a library needs none of it, so set
//! `default-features = false`. The feature `xlsx` reads workbooks.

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

#[allow(unused_imports)]
pub use algorithm::*;
pub use atomic_file::AtomicFile;
#[allow(unused_imports)]
pub use decode::*;
#[allow(unused_imports)]
pub use design::*;
#[allow(unused_imports)]
pub use encode::*;
pub use error::{Error, ErrorKind, Result};
#[allow(unused_imports)]
pub use formats::*;
pub use kernel::Kernel;
#[allow(unused_imports)]
pub use matrix::*;
#[allow(unused_imports)]
pub use outcomes::*;
#[allow(unused_imports)]
pub use plan::*;
#[allow(unused_imports)]
pub use posterior::*;
#[allow(unused_imports)]
pub use progress::*;
#[allow(unused_imports)]
pub use report::*;
#[allow(unused_imports)]
pub use sheet::*;
#[allow(unused_imports)]
pub use simulate::*;
#[allow(unused_imports)]
pub use verdict::*;
pub use workers::thread_pool;

#[doc(hidden)]
pub mod internals;
