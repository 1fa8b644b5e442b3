//! Binary files: NumPy's, SciPy's, MATLAB's and Excel's.

pub mod array;
pub mod mat;
pub mod npy;
mod npz;
mod sparse;
pub mod variables;
pub mod xlsx;
pub mod zip;

use crate::base::error::Error;

/// Returns the error for a file that has less data than its header declares.
fn cut_short(expected: u64, found: u64) -> Error {
    fault!(damaged: "the file is cut short: expected {expected} bytes of data, found {found}";
        "copy or save it again")
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    fault!(damaged: "the file is damaged: {problem}"; "copy or save it again")
}
