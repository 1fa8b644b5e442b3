//! Expanding paths into the ordered list of a batch's outcome files.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::base::atomic_file::AtomicFile;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::io::{Block, OutcomeReader, Samples};
use crate::matrix::Matrix;

/// The outcome files of a [`Batch`](crate::Batch).
#[derive(Debug)]
pub struct Inputs(Vec<Input>);

#[derive(Debug)]
struct Input {
    path: PathBuf,
    /// Why a folder gave no files.
    problem: Option<io::Error>,
    /// The samples of a pipe that has been opened already.
    opened: Option<Samples>,
}

impl Inputs {
    /// Lists files, and the files in folders and their subfolders, sorted by name. The path `-` is
    /// standard input.
    ///
    /// A folder's hidden files, Excel's `~$` lock files and links to folders are left out. So are
    /// the `others`: files of the job that are not outcomes, such as the matrix and the output.
    pub fn list(paths: &[PathBuf], others: &[PathBuf]) -> Self {
        let mut inputs = Self(Vec::with_capacity(paths.len()));
        for path in paths {
            let before = inputs.0.len();
            match path.is_dir() {
                true => inputs.walk(path, others),
                false => inputs.push(path.clone(), None),
            }
            if inputs.0.len() == before {
                let problem = io::Error::other("the folder holds no outcome files; check the path");
                inputs.push(path.clone(), Some(problem));
            }
        }
        inputs
    }

    /// The files in order. A folder without any outcome files is listed itself.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|it| &*it.path)
    }

    /// The first file, for [`MatrixReader::read_for`](crate::MatrixReader::read_for).
    pub fn first(&self) -> Option<&Path> {
        self.0
            .first()
            .filter(|it| it.problem.is_none())
            .map(|it| &*it.path)
    }

    /// Takes the samples that `read_for` returned, in place of opening the first file again.
    #[must_use]
    pub fn first_opened(mut self, samples: Option<Samples>) -> Self {
        if let Some(first) = self.0.first_mut() {
            first.opened = samples;
        }
        self
    }

    fn push(&mut self, path: PathBuf, problem: Option<io::Error>) {
        self.0.push(Input {
            path,
            problem,
            opened: None,
        });
    }

    fn walk(&mut self, folder: &Path, others: &[PathBuf]) {
        let describe = |entry: io::Result<fs::DirEntry>| {
            entry.and_then(|it| Ok((it.file_name(), it.file_type()?)))
        };
        let mut entries: Vec<_> =
            match fs::read_dir(folder).and_then(|it| it.map(describe).collect()) {
                Ok(entries) => entries,
                Err(error) => return self.push(folder.into(), Some(error)),
            };
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (name, kind) in entries {
            let path = folder.join(&name);
            let is_other = |other: &PathBuf| {
                other.file_name() == Some(&name)
                    && path.canonicalize().ok() == other.canonicalize().ok()
            };
            let is_hidden = matches!(name.as_encoded_bytes(), [b'.', ..] | [b'~', b'$', ..]);
            match kind.is_dir() {
                _ if is_hidden
                    || others.iter().any(is_other)
                    || kind.is_symlink() && path.is_dir() => {}
                true => self.walk(&path, others),
                false => self.push(path, None),
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether every input can be read a second time.
    pub(super) fn can_be_reread(&self) -> bool {
        self.0
            .iter()
            .all(|it| it.opened.is_none() && !is_pipe(&it.path))
    }

    /// The samples of all files, read as they are asked for. The blocks are not parsed yet.
    pub(super) fn blocks<'a>(
        &'a mut self,
        reader: &'a OutcomeReader,
        matrix: &'a Matrix,
    ) -> impl Iterator<Item = Block> + Send + 'a {
        self.0.iter_mut().flat_map(
            |Input {
                 path,
                 problem,
                 opened,
             }| match problem {
                None => {
                    opened
                        .take()
                        .unwrap_or_else(|| reader.read(path, matrix))
                        .blocks
                }
                Some(problem) => {
                    let error = Error::from(io::Error::new(problem.kind(), problem.to_string()));
                    Box::new(
                        [Block::unreadable(
                            &path.to_string_lossy(),
                            matrix.tests(),
                            error,
                        )]
                        .into_iter(),
                    )
                }
            },
        )
    }

    /// The names of the inputs with a checksum of their bytes, for a journal. A pipe can be read
    /// only once, so its samples are compared only as far as they have records.
    pub(super) fn describe(&self, progress: &Progress) -> Result<String> {
        let mut hasher = crc32fast::Hasher::new();
        for Input { path, .. } in &self.0 {
            hasher.update(path.as_os_str().as_encoded_bytes());
            if !is_pipe(path) {
                // A file that cannot be read is reported later, when the batch reaches it.
                let _ = hash_file(path, &mut hasher);
            }
            progress.check()?;
        }
        let first = self
            .0
            .first()
            .map_or(Path::new(""), |it| &it.path)
            .display();
        let others = (self.len() > 1).then(|| format!(" and {} more", self.len() - 1));
        Ok(format!(
            "{first}{}, checksum {:08x}",
            others.unwrap_or_default(),
            hasher.finalize()
        ))
    }
}

fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-" || !path.is_dir() && AtomicFile::writes_through(path)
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
