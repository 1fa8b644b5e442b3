//! Utilities for every layer, which know nothing about group testing: errors, bits, limits,
//! instruction sets, progress, thread pools, units and output files.

pub(crate) mod atomic_file;
pub(crate) mod bits;
pub(crate) mod cpu;
pub(crate) mod error;
pub(crate) mod json;
pub(crate) mod limits;
pub(crate) mod progress;
pub(crate) mod spelling;
pub(crate) mod units;
pub(crate) mod workers;
