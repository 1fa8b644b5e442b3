//! From the paths on the command line to the outcome files, in order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::terminal::Failure;

/// A file to read, or a folder that could not be listed.
pub struct Input {
    pub path: PathBuf,
    pub problem: Option<poolsift::Error>,
}

/// Replaces each folder by the files in it and in its subfolders, sorted by name. Hidden files,
/// links to folders, and the other files that the command has `read` or `written` are left out.
pub fn list(
    paths: &[PathBuf],
    read: &[PathBuf],
    written: &[PathBuf],
) -> Result<Vec<Input>, Failure> {
    let others: Vec<_> = read.iter().chain(written).collect();
    let from_standard_input = paths
        .iter()
        .chain(read)
        .filter(|path| path.as_os_str() == "-");
    if from_standard_input.count() > 1 {
        return Err(Failure::usage(
            "standard input can be read only once; give - for one input at most",
        ));
    }
    let mut inputs = Vec::with_capacity(paths.len());
    for path in paths.iter().cloned() {
        let before = inputs.len();
        if !path.is_dir() {
            inputs.push(Input {
                path,
                problem: None,
            });
            continue;
        }
        walk(&path, &others, &mut inputs);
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

fn io_error(path: &Path, error: io::Error) -> poolsift::Error {
    poolsift::Error::from(error).in_file(path.display())
}

fn walk(folder: &Path, others: &[&PathBuf], inputs: &mut Vec<Input>) {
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
        let is_other = |other: &&PathBuf| {
            other.file_name() == Some(&name)
                && path.canonicalize().ok() == other.canonicalize().ok()
        };
        if name.as_encoded_bytes().starts_with(b".")
            || others.iter().any(is_other)
            || kind.is_symlink() && path.is_dir()
        {
            continue;
        }
        if kind.is_dir() {
            walk(&path, others, inputs);
        } else {
            inputs.push(Input {
                path,
                problem: None,
            });
        }
    }
}
