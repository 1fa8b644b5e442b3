//! Files that hold several named arrays: `.mat` and `.npz`.

use super::array::Array;
use crate::base::error::ErrorKind;
use crate::io::prelude::*;

pub trait Variables {
    /// Returns each variable's name and shape. The shape is empty if the variable is not numeric.
    fn list(&mut self) -> Result<Vec<(String, Vec<u64>)>>;
    fn matrix(&mut self, name: &str) -> Result<Draft>;
    /// A variable's numbers, and whether they are stored column after column.
    fn array(&mut self, name: &str) -> Result<(Array, bool)>;
}

/// Leaves only the `wanted` variable in `list`, if the user has chosen one with `option`.
pub fn narrow<T>(list: &mut Vec<(String, T)>, wanted: Option<&str>, option: &str) -> Result<()> {
    let all = some_of(list.iter().map(|(name, _)| name));
    list.retain(|(name, _)| wanted.is_none_or(|wanted| wanted == name));
    if let (Some(wanted), []) = (wanted, &list[..]) {
        refuse!(argument: "expected the variable \"{wanted}\", found {all}"; "correct {option}");
    }
    Ok(())
}

/// Reads the variable that the user chose, or else the only one that is a matrix of 0 and 1.
pub fn read_matrix(file: &mut dyn Variables, wanted: Option<&str>) -> Result<Draft> {
    let (mut list, mut candidates, mut failure) = (file.list()?, Vec::new(), None);
    narrow(&mut list, wanted, "`variable`")?;
    let is_matrix = |shape: &[u64]| list.len() == 1 || matches!(shape, [(2..), (2..)]);
    for (name, _) in list.iter().filter(|(_, shape)| is_matrix(shape)) {
        match (file.matrix(name)).map_err(|error| error.at(format!("variable {name}"))) {
            Ok(mut draft) => {
                let others = list.iter().map(|one| &one.0).filter(|other| *other != name);
                draft.account.fact("variable", name);
                (draft.account).ignore("the variables that are not a matrix of 0 and 1", others);
                let flag = option("`variable`", name);
                candidates.push(candidate(0, quoted(name), flag, draft));
            }
            Err(error) if error.kind() == ErrorKind::Format => failure = failure.or(Some(error)),
            Err(error) => return Err(error),
        }
        if candidates.len() > 1 {
            break;
        }
    }
    let all = some_of(list.iter().map(|(name, _)| name));
    let none = fault!("expected a matrix among the variables, found [{all}]";
        "save the matrix as a variable of its own, or choose it with `variable`");
    choose(candidates, |_, _| false)?.ok_or(failure.unwrap_or(none))
}
