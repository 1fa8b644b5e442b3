//! The limits on the shape of a problem. `docs/limits.md` states them for users.

use crate::base::error::{Error, Result};

/// The maximum number of items (2.8e14) in any matrix except a seed-only `tree`. Item numbers up to
/// this are exact as `f64`.
pub(crate) const MAX_ITEMS: u64 = 1 << 48;
/// The maximum number of tests in a matrix (16.8 million).
pub(crate) const MAX_TESTS: usize = 1 << 24;
/// The maximum number of wrong tests in a sample. Elimination counts each item's negative tests in
/// one byte.
pub(crate) const MAX_ERRORS: u32 = 250;
/// The maximum length of the name of an item or a test.
pub(crate) const MAX_NAME_BYTES: usize = 4096;

/// Refuses a matrix that is empty or beyond the limits.
pub(crate) fn check_shape(items: u64, tests: u64) -> Result<()> {
    for (what, count, most) in [
        ("items", items, MAX_ITEMS),
        ("tests", tests, MAX_TESTS as u64),
    ] {
        if count == 0 {
            return Err(Error::argument(format!(
                "a matrix needs 1 or more {what}, found 0"
            )));
        }
        if count > most {
            return Err(
                Error::limit(format!("{count} {what} are past the limit of {most}"))
                    .with_fix("check the number, or split the problem"),
            );
        }
    }
    Ok(())
}

/// Refuses more wrong tests than elimination can count.
pub(crate) fn check_errors(errors: u32) -> Result<()> {
    if errors > MAX_ERRORS {
        return Err(Error::limit(format!(
            "{errors} wrong tests are past the limit of {MAX_ERRORS}"
        ))
        .with_fix("allow for fewer"));
    }
    Ok(())
}
