//! From the paths on the command line to the outcome files, in order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use poolsift::internals::io_error;

use crate::terminal::Failure;

/// A file to read, or a folder that could not be listed.
pub struct Input {
    pub path: PathBuf,
    pub problem: Option<poolsift::Error>,
}

/// Replaces each folder by the files in it and in its subfolders, sorted by name. Hidden files,
/// links to folders and the matrix itself are left out.
pub fn list(paths: Vec<PathBuf>, matrix: &Path) -> Result<Vec<Input>, Failure> {
    let from_standard_input = paths
        .iter()
        .map(PathBuf::as_path)
        .chain([matrix])
        .filter(|path| path.as_os_str() == "-");
    if from_standard_input.count() > 1 {
        return Err(Failure::usage(
            "standard input can be read only once; give - for one input at most",
        ));
    }
    let mut inputs = Vec::with_capacity(paths.len());
    for path in paths {
        let before = inputs.len();
        if !path.is_dir() {
            inputs.push(Input {
                path,
                problem: None,
            });
            continue;
        }
        walk(&path, matrix, &mut inputs);
        if inputs.len() == before {
            let problem = Some(io_error(
                &path,
                io::Error::other("the folder holds no outcome files; check the path"),
            ));
            inputs.push(Input { path, problem });
        }
    }
    Ok(inputs)
}

fn walk(folder: &Path, matrix: &Path, inputs: &mut Vec<Input>) {
    let describe = |entry: io::Result<fs::DirEntry>| {
        entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?)))
    };
    let mut entries: Vec<_> =
        match fs::read_dir(folder).and_then(|entries| entries.map(describe).collect()) {
            Ok(entries) => entries,
            Err(error) => {
                return inputs.push(Input {
                    path: folder.into(),
                    problem: Some(io_error(folder, error)),
                });
            }
        };
    entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    for (name, kind) in entries {
        let path = folder.join(&name);
        let is_matrix = || {
            matrix.file_name() == Some(&name)
                && path.canonicalize().ok() == matrix.canonicalize().ok()
        };
        if name.as_encoded_bytes().starts_with(b".")
            || is_matrix()
            || kind.is_symlink() && path.is_dir()
        {
            continue;
        }
        if kind.is_dir() {
            walk(&path, matrix, inputs);
        } else {
            inputs.push(Input {
                path,
                problem: None,
            });
        }
    }
}
