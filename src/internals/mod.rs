//! What this repository's own binary, benchmarks and fuzzers need beyond the public API.
//! Nothing here is stable: it may change in any release.

pub mod measure;

pub use crate::atomic_file::AtomicFile;
pub use crate::error::{Printable, acts_on_terminal, io_error};
pub use crate::formats::internals::*;
pub use crate::units::{Bytes, Seconds};

/// See [`crate::display::Count`].
#[allow(non_snake_case)]
pub fn Count(count: u64) -> crate::display::Count<u64> {
    crate::display::Count(count)
}
