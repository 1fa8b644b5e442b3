//! Reading a matrix from a file of any format.

use std::io::Seek;
use std::path::Path;

use super::binary::{self, Archive, mat, npy, npz};
use super::draft::{Axis, Draft, Fits};
use super::options::{Layout, MatrixOptions, Numbering};
use super::samples::{OutcomeReader, Probe, Samples};
use super::source::{Kind, Opened, Source, read_most};
use super::table;
use super::text::lines::Lines;
use crate::error::{Error, Result};
use crate::matrix::{MAGIC, Matrix};
use crate::progress::Progress;

impl Matrix {
    /// Opens a matrix in any format. A [`MatrixReader`] has options, and tells what it assumed.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("pools.csv");
    /// std::fs::write(&path, "1,0,1\n0,1,1\n")?;
    /// let matrix = poolsift::Matrix::open(&path)?;
    /// assert_eq!((matrix.tests(), matrix.items()), (2, 3));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(MatrixReader::new().read(path)?.0)
    }
}

/// Reads matrices from `.gtm`, text, JSON, Matrix Market, `.npy`, `.npz`, `.mat` and `.xlsx`
/// files, with or without gzip. The path `-` is standard input.
///
/// ```
/// use poolsift::{Layout, MatrixReader};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("pools.txt");
/// std::fs::write(&path, "ann: 1, 2\nbob: 2, 3\n")?;
/// let (matrix, notes) = MatrixReader::new().layout(Some(Layout::ItemLists)).read(&path)?;
/// assert_eq!(matrix.encode(&[1])?.to_string(), "011");
/// assert!(notes[0].contains("numbered from 1"));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MatrixReader {
    options: MatrixOptions,
    load: bool,
    tests: Option<usize>,
    progress: Progress,
}

/// A file that has been read.
enum Content {
    Ready(Box<Matrix>),
    Draft(Draft),
}

impl MatrixReader {
    /// A reader that works everything out from the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the file arranges the matrix.
    pub fn layout(mut self, layout: Option<Layout>) -> Self {
        self.options.layout = layout;
        self
    }

    /// Whether a `.gtm` file is mapped, as by default, or loaded.
    pub fn mmap(self, map: bool) -> Self {
        Self { load: !map, ..self }
    }

    /// How many outcomes a sample has, which can settle the layout.
    pub fn tests(self, tests: Option<usize>) -> Self {
        Self { tests, ..self }
    }

    /// What the numbers in lists or pairs stand for.
    pub fn numbering(mut self, numbering: Option<Numbering>) -> Self {
        self.options.numbering = numbering;
        self
    }

    /// Whether each list starts with its own name or number.
    pub fn line_names(mut self, named: Option<bool>) -> Self {
        self.options.line_names = named;
        self
    }

    /// The sheet of a workbook, by name or by number from 1.
    pub fn sheet(mut self, sheet: Option<&str>) -> Self {
        self.options.sheet = sheet.map(String::from);
        self
    }

    /// The variable of a `.mat` or `.npz` file.
    pub fn variable(mut self, variable: Option<&str>) -> Self {
        self.options.variable = variable.map(String::from);
        self
    }

    /// The column of pairs that holds the item, by name or by number from 1.
    pub fn item_column(mut self, column: Option<&str>) -> Self {
        self.options.item_column = column.map(String::from);
        self
    }

    /// The column of pairs that holds the test, by name or by number from 1.
    pub fn test_column(mut self, column: Option<&str>) -> Self {
        self.options.test_column = column.map(String::from);
        self
    }

    /// The code page of text that is neither UTF-8 nor UTF-16, such as `windows-1252`.
    pub fn encoding(mut self, encoding: Option<&str>) -> Self {
        self.options.encoding = encoding.map(String::from);
        self
    }

    /// Lets another thread watch or stop the reading.
    pub fn progress(self, progress: &Progress) -> Self {
        Self {
            progress: progress.clone(),
            ..self
        }
    }

    /// Reads a matrix. The strings are notes on what was assumed, which the user should see.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<(Matrix, Vec<String>)> {
        let mut has_count = self
            .tests
            .map(|tests| move |axis: &Axis| axis.count == tests as u64);
        self.read_with(
            path.as_ref(),
            has_count.as_mut().map(|fits| fits as Fits<'_>),
        )
    }

    /// Like [`read`](Self::read), but the file of outcomes at `outcomes` helps to settle the
    /// layout. If that is a pipe and had to be looked at, it cannot be opened again, so its
    /// samples are returned too.
    pub fn read_for(
        &self,
        path: impl AsRef<Path>,
        outcomes: impl AsRef<Path>,
        reader: &OutcomeReader,
    ) -> Result<(Matrix, Vec<String>, Option<Samples>)> {
        let mut probe = Probe::new(reader, outcomes.as_ref());
        let (matrix, notes) = self.read_with(path.as_ref(), Some(&mut |axis| probe.fits(axis)))?;
        let samples = probe.finish(&matrix);
        Ok((matrix, notes, samples))
    }

    fn read_with(&self, path: &Path, outcomes: Option<Fits<'_>>) -> Result<(Matrix, Vec<String>)> {
        let name = path.display().to_string();
        let read = self
            .open(path, &name)
            .and_then(|content| self.settle(content, outcomes));
        let (matrix, notes) = read.map_err(|error| error.in_file(&name))?;
        Ok((
            matrix,
            notes.iter().map(|note| format!("{name}: {note}")).collect(),
        ))
    }

    fn settle(
        &self,
        content: Content,
        outcomes: Option<Fits<'_>>,
    ) -> Result<(Matrix, Vec<String>)> {
        match content {
            Content::Ready(matrix) => {
                let ignored = self
                    .options
                    .layout
                    .map(|_| "a .gtm file has one layout, so --layout has no effect".into());
                Ok((*matrix, Vec::from_iter(ignored)))
            }
            Content::Draft(draft) => draft.settle(self.options.layout, outcomes),
        }
    }

    fn open(&self, path: &Path, name: &str) -> Result<Content> {
        let is_named_gtm = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("gtm"));
        let matrix = match Opened::at(path)? {
            Opened::File(mut file, length) => {
                let mut start = [0; MAGIC.len()];
                if !is_named_gtm {
                    let count = read_most(&mut file, &mut start)?;
                    file.rewind()?;
                    if count == 0 || !MAGIC.starts_with(&start[..count]) {
                        return self.parse(Source::new(file, Some(length)), name);
                    }
                }
                Matrix::open_gtm(file, name, !self.load)?
            }
            Opened::Pipe(stream) if is_named_gtm => Matrix::read_gtm(stream, name)?,
            pipe => return self.parse(pipe.into_source(), name),
        };
        Ok(Content::Ready(Box::new(matrix)))
    }

    fn parse(&self, source: Source, name: &str) -> Result<Content> {
        let options = &self.options;
        let (kind, mut source) = source.watched(&self.progress).identify()?;
        let unused = [
            ("--sheet", options.sheet.is_some() && kind != Kind::Zip),
            (
                "--variable",
                options.variable.is_some() && !matches!(kind, Kind::Zip | Kind::Mat),
            ),
        ];
        if let Some((option, _)) = unused.iter().find(|(_, is_unused)| *is_unused) {
            return Err(Error::argument(format!(
                "{option} does not apply, since this kind of file holds one matrix"
            ))
            .mend("leave it out"));
        }
        Ok(Content::Draft(match kind {
            Kind::Gtm => {
                return Ok(Content::Ready(Box::new(Matrix::read_gtm(
                    source.stream,
                    name,
                )?)));
            }
            Kind::Text => table::read(
                Lines::new(source.stream, options.encoding.as_deref())?,
                options,
            )?,
            Kind::Npy => {
                npy::Header::read(&mut source.stream, source.length)?.read_matrix(source.stream)?
            }
            Kind::Mat => mat::read(&source.load()?, options.variable.as_deref())?,
            Kind::Zip => {
                let bytes = source.load()?;
                let archive = Archive::open(&bytes)?;
                if archive.is_workbook() {
                    let mut notes = Vec::new();
                    let sheet =
                        binary::sheet(archive, options.sheet.as_deref(), "--sheet", &mut notes)?;
                    // The fault may be that another sheet holds the matrix.
                    let mut draft =
                        table::read(sheet, options).map_err(|error| match notes.first() {
                            Some(note) => Error::new(error.kind(), error).mend(note),
                            None => error,
                        })?;
                    draft.notes.splice(..0, notes);
                    draft
                } else {
                    npz::read(archive, options.variable.as_deref())?
                }
            }
        }))
    }
}

/// Reads a matrix from memory, for the fuzzers and the mutation tests.
pub fn matrix_from_bytes(reader: &MatrixReader, bytes: &[u8]) -> Result<(Matrix, Vec<String>)> {
    reader.settle(
        reader.parse(Source::of_bytes(bytes.to_vec()), "memory")?,
        None,
    )
}
