//! A data-parallel decoding engine for non-adaptive group testing.
#![allow(dead_code, unused_imports)]

mod atomic_file;
mod bits;
mod decode;
mod design;
mod eliminate;
mod error;
mod formats;
mod kernel;
mod limits;
mod matrix;
mod outcomes;
mod plan;
mod progress;
#[cfg(feature = "python")]
mod python;
mod search;
mod simulate;
mod units;
mod verdict;
mod workers;

pub use decode::{Decoder, Survivors};
pub use design::Design;
pub use error::{Error, ErrorKind, Result};
pub use formats::{
    Layout, MatrixReader, MatrixWriter, Numbering, OutcomeReader, Sample, Samples, SamplesIn,
};
pub use kernel::Kernel;
pub use matrix::Matrix;
pub use outcomes::Outcomes;
pub use plan::{Plan, Planner};
pub use progress::Progress;
pub use search::Algorithm;
pub use verdict::{Status, Verdict};

#[doc(hidden)]
pub mod internals;
