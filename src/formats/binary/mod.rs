//! Binary files: NumPy's, SciPy's, MATLAB's and Excel's.

pub mod array;
pub mod mat;
pub mod npy;
pub mod npz;
mod sparse;
mod xlsx;
mod zip;

pub use xlsx::sheet;
pub use zip::Archive;

use super::draft::Draft;
use super::text::some_of;
use crate::error::{Error, ErrorKind, Result};

/// Reads the variable that the user chose, or else the only one that is a matrix of 0 and 1.
/// `variables` has each name, and whether the variable has the shape of a matrix.
fn choose_variable(
    variables: &[(String, bool)],
    wanted: Option<&str>,
    mut read: impl FnMut(usize) -> Result<Draft>,
) -> Result<Draft> {
    let name = |index: usize| variables[index].0.as_str();
    let all = || {
        if variables.is_empty() {
            "none".into()
        } else {
            some_of((0..variables.len()).map(name))
        }
    };
    let mut read =
        |index: usize| read(index).map_err(|error| error.at(format!("variable {}", name(index))));
    if let Some(wanted) = wanted {
        let absent = || {
            Error::argument(format!(
                "expected the variable \"{wanted}\", found {}",
                all()
            ))
            .mend("correct --variable")
        };
        return read(
            (0..variables.len())
                .find(|&index| name(index) == wanted)
                .ok_or_else(absent)?,
        );
    }
    let (mut chosen, mut failure): (Option<(usize, Draft)>, _) = (None, None);
    for index in (0..variables.len()).filter(|&index| variables[index].1 || variables.len() == 1) {
        match (read(index), &chosen) {
            (Ok(_), Some((other, _))) => {
                return Err(Error::format(format!(
                    "both \"{}\" and \"{}\" are matrices of 0 and 1",
                    name(*other),
                    name(index)
                ))
                .mend("choose one with --variable"));
            }
            (Ok(draft), None) => chosen = Some((index, draft)),
            (Err(error), _) if error.kind() == ErrorKind::Format => {
                failure = failure.or(Some(error))
            }
            (Err(error), _) => return Err(error),
        }
    }
    let none = || {
        Error::format(format!(
            "expected a matrix among the variables, found {}",
            all()
        ))
        .mend("save the matrix as a variable of its own, or choose it with --variable")
    };
    let (index, mut draft) = chosen.ok_or_else(|| failure.unwrap_or_else(none))?;
    if variables.len() > 1 {
        draft.notes.push(format!(
            "read the variable \"{}\", the only matrix of 0 and 1; --variable chooses another",
            name(index)
        ));
    }
    Ok(draft)
}

/// The error for a header that claims more than its file holds.
fn cut_short(expected: u64, found: u64) -> Error {
    Error::damaged(format!(
        "the file is cut short: expected {expected} bytes of data, found {found}"
    ))
    .mend("copy or save it again")
}

fn damaged(problem: impl std::fmt::Display) -> Error {
    Error::damaged(format!("the file is damaged: {problem}")).mend("copy or save it again")
}
