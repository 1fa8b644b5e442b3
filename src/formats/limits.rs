//! The limits on input files, and allocation that fails with a message. `docs/limits.md` states
//! the limits for users.

use crate::error::{Error, Result};
use crate::units::Bytes;

/// Bytes in a line of text, and in text that is held whole: a matrix in brackets, a sheet, or a
/// table with a column for each sample.
pub const MAX_TEXT_BYTES: usize = 128 << 20;
/// Bytes in a binary file that is held whole, and in all that a workbook unpacks to.
pub const MAX_LOADED_BYTES: u64 = 1 << 30;
/// Bytes in a workbook's strings, styles and the like, which take several times as much memory.
#[cfg(feature = "xlsx")]
pub const MAX_PART_BYTES: u64 = 256 << 20;
/// Columns in a table of outcomes, beyond one for each test.
pub const MAX_EXTRA_COLUMNS: usize = 1 << 20;
/// Rows in a table of outcomes, beyond one for each test.
pub const MAX_EXTRA_ROWS: usize = 100_000;

/// Compressed data may always unpack to this many bytes, and to more within `MAX_RATIO`.
const FREELY_UNPACKED: u64 = 16 << 20;
/// Deflate ends at 1,032 to 1, which only a constant file comes near.
const MAX_RATIO: u64 = 800;

/// Refuses compressed data that unpacks to far more than a real matrix does.
pub fn check_unpacked(packed: u64, unpacked: u64) -> Result<()> {
    if unpacked > FREELY_UNPACKED.max(packed.saturating_mul(MAX_RATIO)) {
        return Err(Error::limit(format!(
            "{} would unpack to {}, past the limit of {MAX_RATIO} to 1",
            Bytes(packed),
            Bytes(unpacked)
        ))
        .mend("if the file is sound, give it uncompressed"));
    }
    Ok(())
}

/// Refuses a few entries that would call for a huge matrix.
pub fn check_sparse(entries: usize, tests: u64, items: u64) -> Result<()> {
    let bytes = tests.div_ceil(8).saturating_mul(items.next_multiple_of(64));
    let most = (256 << 20) + 1024 * entries as u64;
    if bytes > most {
        return Err(Error::limit(format!(
            "{tests} tests by {items} items take {}, past the limit of {} for so few entries ({entries})",
            Bytes(bytes),
            Bytes(most)
        ))
        .mend("check the size and the largest numbers in the file"));
    }
    Ok(())
}

/// The error for `what` being longer than `most` bytes.
pub fn too_long(what: &str, most: u64) -> Error {
    Error::limit(format!("{what} is past the limit of {} MiB", most >> 20))
}

/// The error for an allocation that failed.
pub fn out_of_memory<E>(_: E) -> Error {
    Error::limit("it does not fit in memory").mend("convert it to .gtm on a larger machine")
}

/// `Vec::push` that fails instead of ending the process.
#[inline]
pub fn push<T>(list: &mut Vec<T>, value: T) -> Result<()> {
    list.try_reserve(1).map_err(out_of_memory)?;
    list.push(value);
    Ok(())
}

/// `Vec::extend_from_slice` that fails instead of ending the process.
#[inline]
pub fn extend(list: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    list.try_reserve(bytes.len()).map_err(out_of_memory)?;
    list.extend_from_slice(bytes);
    Ok(())
}
