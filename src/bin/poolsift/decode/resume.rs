//! What `--resume` compares between runs, and what it needs of the records that it keeps.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use serde::Deserialize;

use crate::terminal::{Failure, Terminal};

/// Stands for a value that is too long to show.
pub fn checksum_of(value: impl Debug) -> String {
    format!(
        "checksum {:08x}",
        crc32fast::hash(format!("{value:?}").as_bytes())
    )
}

/// The inputs' names and bytes. A pipe can be read only once, so its samples are compared only as
/// far as they have records.
pub fn describe_inputs<'a>(
    paths: impl ExactSizeIterator<Item = &'a Path>,
    terminal: &Terminal,
) -> Result<String, Failure> {
    let (count, mut hasher) = (paths.len(), crc32fast::Hasher::new());
    let mut first = None;
    for path in paths {
        first.get_or_insert(path);
        hasher.update(path.as_os_str().as_encoded_bytes());
        if path.as_os_str() != "-" && path.is_file() && !poolsift::AtomicFile::writes_through(path)
        {
            // A file that cannot be read is reported in its place, later.
            let _ = hash_file(path, &mut hasher);
        }
        terminal.check()?;
    }
    let (first, checksum) = (first.unwrap_or(Path::new("")).display(), hasher.finalize());
    let others = (count > 1).then(|| format!(" and {} more", count - 1));
    Ok(format!(
        "{first}{}, checksum {checksum:08x}",
        others.unwrap_or_default()
    ))
}

fn hash_file(path: &Path, hasher: &mut crc32fast::Hasher) -> io::Result<()> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    while let bytes @ [_, ..] = file.fill_buf()? {
        let count = bytes.len();
        hasher.update(bytes);
        file.consume(count);
    }
    Ok(())
}

/// As much of a record as the summary and the exit status need.
#[derive(Deserialize)]
pub struct Kept<'a> {
    /// `None` for an unreadable sample.
    pub status: Option<&'a str>,
    pub defectives: Option<Vec<u128>>,
    pub converged: Option<bool>,
}
