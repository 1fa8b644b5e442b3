//! Reading a matrix from a file of any format.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::binary::{npy, variables};
use super::input::Input;
use super::prelude::*;
use super::samples::reader::{OutcomeReader, Probe};
use super::samples::sample::Samples;
use super::table;
use crate::base::progress::Progress;
use crate::matrix::Matrix;

impl Matrix {
    /// Opens a matrix in any format. Use [`MatrixReader`] to set options and see what was assumed.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("pools.csv");
    /// std::fs::write(&path, "1,0,1\n0,1,1\n")?;
    /// let matrix = poolsift::Matrix::open(&path)?;
    /// assert_eq!((matrix.tests(), matrix.items()), (2, 3));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`MatrixReader::read`].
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
    options: Arc<MatrixOptions>,
    load: bool,
    progress: Progress,
}

impl MatrixReader {
    /// Creates a reader that infers everything from the file.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// How the file arranges the matrix.
        layout: Option<Layout>,
        /// The number of results in a sample, which can determine the layout.
        tests: Option<usize>,
        /// What the numbers in lists or pairs stand for.
        numbering: Option<Numbering>,
        /// Whether each list starts with its own name or number.
        line_names: Option<bool>,
        /// Whether lists run along the rows or down the columns.
        lists_in: Option<SamplesIn>,
        /// The sheet of a workbook, by name or by number from 1.
        sheet: Option<&str>,
        /// The variable of a `.mat` or `.npz` file.
        variable: Option<&str>,
        /// The column of pairs that contains the item, by name or by number from 1. `plate+well`
        /// joins two columns.
        item_column: Option<&str>,
        /// The column of pairs that contains the test, given in the same way.
        test_column: Option<&str>,
        /// The code page of text that is neither UTF-8 nor UTF-16, such as `windows-1252`.
        encoding: Option<&str>,
        /// Whether the notes describe everything that was read, and not only what was assumed.
        explain: bool,
    }

    /// Whether a `.gtm` file is mapped, as by default, or loaded.
    pub fn mmap(self, map: bool) -> Self {
        Self { load: !map, ..self }
    }

    /// Lets another thread watch or stop the reading.
    pub fn progress(self, progress: &Progress) -> Self {
        let progress = progress.clone();
        Self { progress, ..self }
    }

    /// Reads a matrix. The strings are notes on what was assumed, which the user should see.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, exceeds a limit, or is ambiguous.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<(Matrix, Vec<String>)> {
        let mut fits = |tests: &Axis, _| self.options.tests == Some(tests.count as usize);
        let (fits, needs_base) = (Some(&mut fits as _), false);
        self.read_with(path.as_ref(), OutcomeHints { fits, needs_base })
    }

    /// Like [`read`](Self::read), but uses the file at `outcomes` to help determine the layout. If
    /// that is a pipe and had to be read, it cannot be opened again, so its samples are returned
    /// too.
    ///
    /// # Errors
    /// As [`read`](Self::read). An error in the outcomes is reported in their samples instead.
    pub fn read_for(
        &self,
        path: impl AsRef<Path>,
        outcomes: impl AsRef<Path>,
        reader: &OutcomeReader,
    ) -> Result<(Matrix, Vec<String>, Option<Samples>)> {
        let mut probe = Probe::new(reader, outcomes.as_ref());
        let needs_base = probe.needs_base();
        let mut fits = |tests: &Axis, items| probe.fits(tests, items);
        let fits = Some(&mut fits as _);
        let (matrix, notes) = self.read_with(path.as_ref(), OutcomeHints { fits, needs_base })?;
        let samples = probe.finish(&matrix);
        Ok((matrix, notes, samples))
    }

    fn read_with(&self, path: &Path, hints: OutcomeHints<'_>) -> Result<(Matrix, Vec<String>)> {
        let name = path.display().to_string();
        let read = || {
            let source = Source::at(path)?;
            self.progress.begin(source.length.unwrap_or(u64::MAX));
            let source = source.watched(&self.progress);
            let input = match path.extension() {
                Some(it) if it.eq_ignore_ascii_case("gtm") => Input::Gtm(source),
                _ => Input::of(source, self.options.encoding.as_deref())?,
            };
            // A pipe or a compressed file has no known length, and cannot be mapped.
            if matches!(&input, Input::Gtm(it) if it.length.is_some()) {
                let matrix = Matrix::open_gtm(File::open(path)?, &name, !self.load)?;
                return self.ready(matrix, &name);
            }
            self.parse(input, hints, &name)
        };
        read().map_err(|error| error.in_file(&name))
    }

    fn ready(&self, matrix: Matrix, name: &str) -> Result<(Matrix, Vec<String>)> {
        let mut account = Account::default();
        account.fact("format", "a .gtm file, which states its shape and names");
        if self.options.layout.is_some() {
            account.note("a .gtm file has one layout, so `layout` has no effect");
        }
        Ok((matrix, account.into_notes(name, self.options.explain)))
    }

    fn parse(
        &self,
        input: Input,
        hints: OutcomeHints,
        name: &str,
    ) -> Result<(Matrix, Vec<String>)> {
        let options = &*self.options;
        if options.sheet.is_some() && !matches!(input, Input::Workbook(_)) {
            refuse!(argument: "`sheet` does not apply, since this is not a workbook"; "leave it out");
        } else if options.variable.is_some() && !matches!(input, Input::Variables(_)) {
            refuse!(argument: "`variable` does not apply, since this kind of file holds one matrix"; "leave it out");
        }
        let (sheet, variable) = (options.sheet.as_deref(), options.variable.as_deref());
        let draft = match input {
            Input::Gtm(it) => return self.ready(Matrix::read_gtm(it.stream, name)?, name),
            Input::Npy(it) => npy::read_matrix(it.stream, it.length)?,
            Input::Variables(mut file) => variables::read_matrix(&mut *file, variable)?,
            Input::Text(lines) => {
                let guess = lines.guess.clone();
                let mut draft = table::read(lines, options)?;
                draft.account.note_guess(&guess, "`encoding`");
                draft
            }
            Input::Workbook(mut book) => {
                let (sheet, lines) = book.read(sheet, "`sheet`", 1)?.remove(0);
                let note = book.note(&sheet, "`sheet`");
                // The cause of an error may be that the matrix is on another sheet.
                let mut draft = table::read(lines, options).map_err(|error| match &note {
                    Some(note) => Error::new(error.kind(), error).with_fix(note),
                    None => error,
                })?;
                draft.account.fact("sheet", sheet);
                note.inspect(|note| draft.account.note(note));
                draft
            }
        };
        let (matrix, account) = draft.settle(options.layout, hints)?;
        Ok((matrix, account.into_notes(name, options.explain)))
    }
}

/// Reads a matrix from memory, for the fuzzers and the mutation tests.
///
/// # Errors
/// As [`MatrixReader::read`].
pub fn matrix_from_bytes(reader: &MatrixReader, bytes: &[u8]) -> Result<(Matrix, Vec<String>)> {
    let source = Source::of_bytes(bytes.to_vec()).watched(&reader.progress);
    let input = Input::of(source, reader.options.encoding.as_deref())?;
    reader.parse(input, OutcomeHints::default(), "memory")
}
