//! Readers and a writer for `.gtm` files and plain text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Layout;
use crate::error::{Error, Result};
use crate::matrix::{GtmOptions, MAGIC};
use crate::{Kernel, Matrix, Outcomes, Progress};

fn slurp(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path == "-" {
        std::io::stdin().read_to_end(&mut bytes)?;
    } else {
        File::open(path)?.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn rows(bytes: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(bytes)
        .lines()
        .map(|l| l.replace([' ', '\t', ','], ""))
        .filter(|l| !l.is_empty())
        .collect()
}

impl Matrix {
    /// Opens a matrix.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(MatrixReader::new().read(path)?.0)
    }
}

/// Reads matrices.
#[derive(Clone, Debug, Default)]
pub struct MatrixReader {
    layout: Option<Layout>,
    load: bool,
    progress: Progress,
    tests: Option<usize>,
}

impl MatrixReader {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }
    /// The layout.
    pub fn layout(self, layout: Option<Layout>) -> Self {
        Self { layout, ..self }
    }
    /// Whether to map.
    pub fn mmap(self, map: bool) -> Self {
        Self { load: !map, ..self }
    }
    /// The number of outcomes.
    pub fn tests(self, tests: Option<usize>) -> Self {
        Self { tests, ..self }
    }
    /// Watches the work.
    pub fn progress(self, progress: &Progress) -> Self {
        Self {
            progress: progress.clone(),
            ..self
        }
    }
    /// Reads a matrix.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<(Matrix, Vec<String>)> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let read = || {
            if name.ends_with(".gtm") {
                return Matrix::open_gtm(File::open(path)?, &name, !self.load);
            }
            let bytes = slurp(path)?;
            if bytes.starts_with(&MAGIC[..1]) {
                return Matrix::read_gtm(&bytes[..], &name);
            }
            let rows = rows(&bytes);
            let width = rows.first().map_or(0, String::len);
            if rows
                .iter()
                .any(|r| r.len() != width || r.contains(|c| c != '0' && c != '1'))
            {
                return Err(Error::format("expected equal rows of 0 and 1"));
            }
            let at = |r: usize, c: usize| rows[r].as_bytes()[c] == b'1';
            match self.layout {
                Some(Layout::ItemsByTests) => {
                    Matrix::from_fn(width, rows.len() as u64, |t, i| at(i as usize, t))
                }
                _ => Matrix::from_fn(rows.len(), width as u64, |t, i| at(t, i as usize)),
            }
        };
        Ok((read().map_err(|e| e.in_file(&name))?, Vec::new()))
    }
}

/// Writes matrices.
#[derive(Clone, Debug, Default)]
pub struct MatrixWriter {
    gtm: GtmOptions,
    layout: Option<Layout>,
}

impl MatrixWriter {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }
    /// Whether to replace a file.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.gtm.overwrite = overwrite;
        self
    }
    /// Whether to write the header alone.
    pub fn seed_only(mut self, seed_only: bool) -> Self {
        self.gtm.seed_only = seed_only;
        self
    }
    /// The layout.
    pub fn layout(self, layout: Option<Layout>) -> Self {
        Self { layout, ..self }
    }
    /// The kernel.
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.gtm.kernel = kernel;
        self
    }
    /// Watches the work.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.gtm.progress = progress.clone();
        self
    }
    /// Writes a matrix.
    pub fn write(&self, matrix: &Matrix, path: impl AsRef<Path>) -> Result<()> {
        matrix.write_gtm(path.as_ref(), &self.gtm)
    }
}

/// One sample of a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// Where it came from.
    pub name: String,
    /// Its results.
    pub outcomes: Result<Outcomes>,
    /// What was assumed.
    pub notes: Vec<String>,
}

/// The samples of a file.
pub struct Samples(std::vec::IntoIter<Sample>);

impl Iterator for Samples {
    type Item = Sample;
    fn next(&mut self) -> Option<Sample> {
        self.0.next()
    }
}

/// Reads outcomes.
#[derive(Clone, Debug, Default)]
pub struct OutcomeReader {
    below: Option<f64>,
    above: Option<f64>,
    list: bool,
    one_based: bool,
}

impl OutcomeReader {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }
    /// A threshold.
    pub fn positive_below(self, below: Option<f64>) -> Self {
        Self { below, ..self }
    }
    /// A threshold.
    pub fn positive_above(self, above: Option<f64>) -> Self {
        Self { above, ..self }
    }
    /// Whether files list positive tests.
    pub fn positive_list(self, list: bool) -> Self {
        Self { list, ..self }
    }
    /// Whether tests count from 1.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }
    /// Reads a file.
    pub fn read(&self, path: impl AsRef<Path>, matrix: &Matrix) -> Samples {
        let path = path.as_ref();
        let (file, tests) = (path.display().to_string(), matrix.tests());
        let sample = |name: String, outcomes: Result<Outcomes>| Sample {
            outcomes: outcomes.map_err(|e| e.in_file(&name)),
            name,
            notes: Vec::new(),
        };
        let mut rows = match slurp(path) {
            Ok(bytes) => rows(&bytes),
            Err(error) => return Samples(vec![sample(file, Err(error))].into_iter()),
        };
        if rows.is_empty() || tests > 1 && rows.iter().all(|r| r.len() == 1) {
            rows = vec![rows.concat()];
        }
        let samples: Vec<_> = rows
            .iter()
            .enumerate()
            .map(|(at, row)| {
                let name = if rows.len() == 1 {
                    file.clone()
                } else {
                    format!("{file}:{}", at + 1)
                };
                sample(
                    name,
                    if row.len() == tests {
                        row.parse()
                    } else {
                        Err(Error::format(format!(
                            "expected {tests} results, found {}",
                            row.len()
                        )))
                    },
                )
            })
            .collect();
        Samples(samples.into_iter())
    }
}
