//! The limits on input files, and allocation that fails with a message. `docs/limits.md` states
//! the limits for users.

use crate::base::error::{Error, Result};
use crate::base::units::Bytes;

/// The maximum bytes in a line of text, and in text that is loaded whole: a matrix in brackets, a
/// sheet, or a table with a column for each sample.
pub const MAX_TEXT_BYTES: usize = 128 << 20;
/// The maximum bytes in a binary file that is loaded whole, and in a decompressed workbook.
pub const MAX_LOADED_BYTES: u64 = 1 << 30;
/// The maximum bytes in a workbook part such as its strings or styles. Parsing such a part takes
/// several times as much memory.
#[cfg(feature = "xlsx")]
pub const MAX_PART_BYTES: u64 = 256 << 20;
/// The maximum number of consecutive empty lines.
pub const MAX_EMPTY_LINES: u32 = 1 << 24;
/// The maximum number of columns in a table of outcomes, beyond one for each test.
pub const MAX_EXTRA_COLUMNS: usize = 1 << 20;
/// The maximum number of rows in a table of outcomes, beyond one for each test.
pub const MAX_EXTRA_ROWS: usize = 1_000_000;

/// Fails if a small file would decompress to a very large one.
pub fn check_unpacked(bytes: u64, packed: u64) -> Result<()> {
    if bytes > packed.saturating_mul(800).max(2 << 30) {
        refuse!(limit: "it would unpack to {} or more, past the limit of 2 GiB for so small a file", Bytes(bytes);
            "if the file is valid, give it uncompressed");
    }
    Ok(())
}

/// Fails if a few entries would need a huge matrix.
pub fn check_sparse(entries: usize, tests: u64, items: u64) -> Result<()> {
    let bytes = tests.div_ceil(8).saturating_mul(items.next_multiple_of(64));
    let most = (256 << 20) + 1024 * entries as u64;
    if bytes > most {
        refuse!(limit: "{tests} tests by {items} items take {}, past the limit of {} for so few entries ({entries})", Bytes(bytes), Bytes(most);
            "check the size and the largest numbers in the file");
    }
    Ok(())
}

/// Fails if `what` has more than `most` bytes.
pub fn check_size(what: &str, bytes: u64, most: u64, fix: &str) -> Result<()> {
    let error = || fault!(limit: "{what} is past the limit of {} MiB", most >> 20; "{fix}");
    (bytes <= most).then_some(()).ok_or_else(error)
}

/// The error for an allocation that failed.
pub fn out_of_memory<E>(_: E) -> Error {
    fault!(limit: "it does not fit in memory"; "convert it to .gtm on a larger machine")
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
