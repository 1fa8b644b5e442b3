//! What this repository's own binary, benchmarks and fuzzers need beyond the public API.
//! Nothing here is stable: it may change in any release.

pub use crate::atomic_file::AtomicFile;
pub use crate::error::Printable;
pub use crate::formats::internals::*;
pub use crate::plan::internals::*;
pub use crate::search::internals::*;
pub use crate::simulate::internals::*;
pub use crate::units::{Bytes, Count, Seconds};
