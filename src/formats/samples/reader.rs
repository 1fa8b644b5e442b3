//! The reader of outcome files, and its fast path for a file that is one plain sample.

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::results::Rule;
use super::rows::plain;
use super::tests_index::Tests;
use super::{Findings, Found, Job, Options, Sample, Samples, array, positives, shape, wrong_count};
use crate::error::{Error, Result};
use crate::formats::binary::{self, Archive};
use crate::formats::draft::Axis;
use crate::formats::options::SamplesIn;
use crate::formats::source::{Kind, Opened, Source, Tape};
use crate::formats::text::lines::Lines;
use crate::limits::MAX_TESTS;
use crate::matrix::Matrix;
use crate::outcomes::Outcomes;

/// Reads outcomes from text, `.npy` and `.xlsx` files, with or without gzip. The path `-` is
/// standard input.
///
/// ```
/// use poolsift::{Matrix, OutcomeReader};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run.csv");
/// let matrix = Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
/// std::fs::write(&path, "pool,ct\n2,24.5\n0,Undetermined\n1,31.0\n")?;
/// for sample in OutcomeReader::new().positive_below(Some(38.0)).read(&path, &matrix) {
///     assert_eq!(sample.outcomes?.to_string(), "011");
/// }
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct OutcomeReader {
    options: Arc<Options>,
    /// The tests of the last matrix, so that thousands of files share one index of its names.
    index: Arc<Mutex<Option<Arc<Tests>>>>,
}

impl std::fmt::Debug for OutcomeReader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("OutcomeReader").field(&self.options).finish()
    }
}

impl OutcomeReader {
    /// A reader of results that are 0, 1 or words.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(Arc::make_mut(&mut self.options));
        self
    }

    /// Takes numbers as qPCR cycles: positive below `limit`, while 0 and `Undetermined` are negative.
    pub fn positive_below(self, limit: Option<f64>) -> Self {
        self.with(|options| options.below = limit)
    }

    /// Takes numbers as counts: positive above `limit`.
    pub fn positive_above(self, limit: Option<f64>) -> Self {
        self.with(|options| options.above = limit)
    }

    /// Whether files list the positive tests, by name or number, instead of every result.
    pub fn positive_list(self, is_list: bool) -> Self {
        self.with(|options| options.positive_list = is_list)
    }

    /// Whether a list of positive tests counts them from 1.
    pub fn one_based(self, one_based: bool) -> Self {
        self.with(|options| options.one_based = one_based)
    }

    /// Which way a table runs, for one that reads both ways.
    pub fn samples_in(self, direction: Option<SamplesIn>) -> Self {
        self.with(|options| options.samples_in = direction)
    }

    /// The sheet of a workbook, by name or by number from 1.
    pub fn sheet(self, sheet: Option<&str>) -> Self {
        self.with(|options| options.sheet = sheet.map(String::from))
    }

    /// The column that says which test a row is, by name or by number from 1.
    pub fn name_column(self, column: Option<&str>) -> Self {
        self.with(|options| options.name_column = column.map(String::from))
    }

    /// The columns that hold results, a sample in each, by name or by number from 1.
    pub fn result_columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(|options| options.result_columns = columns.into_iter().map(Into::into).collect())
    }

    /// The code page of text that is neither UTF-8 nor UTF-16, such as `windows-1252`.
    pub fn encoding(self, encoding: Option<&str>) -> Self {
        self.with(|options| options.encoding = encoding.map(String::from))
    }

    /// Opens a file of outcomes for `matrix`. A file that cannot be read gives one sample with
    /// the error; a bad line gives an error in its place, and the rest go on.
    pub fn read(&self, path: impl AsRef<Path>, matrix: &Matrix) -> Samples {
        let path = path.as_ref();
        let name = path.to_string_lossy().into_owned();
        let tests = matrix.tests();
        let source = match Opened::at(path) {
            Ok(Opened::File(file, length))
                if length <= 2 * tests as u64 + 1 && self.takes_plain() =>
            {
                let mut bytes = Vec::with_capacity(length as usize);
                if let Err(error) = (&file).take(length).read_to_end(&mut bytes) {
                    return one(name, Err(error.into()));
                }
                let text = bytes.strip_suffix(b"\n").unwrap_or(&bytes);
                if let Some(outcomes) = plain(text.strip_suffix(b"\r").unwrap_or(text), tests) {
                    return one(name, Ok(outcomes));
                }
                Source::new(Cursor::new(bytes).chain(file), Some(length))
            }
            Ok(opened) => opened.into_source(),
            Err(error) => return one(name, Err(error)),
        };
        self.samples(name, source, self.index_of(matrix))
    }

    /// How it turns numbers and words into results.
    #[cfg(feature = "python")]
    pub(crate) fn rule(&self) -> Result<Rule> {
        Rule::of(&self.options)
    }

    fn takes_plain(&self) -> bool {
        let options = &*self.options;
        let picks = options.samples_in.is_some()
            || options.name_column.is_some()
            || !options.result_columns.is_empty();
        options.below.is_none() && options.above.is_none() && !options.positive_list && !picks
    }

    fn index_of(&self, matrix: &Matrix) -> Arc<Tests> {
        let kept = || self.index.lock().unwrap_or_else(PoisonError::into_inner);
        let last = kept().clone();
        last.filter(|tests| tests.are_those_of(matrix))
            .unwrap_or_else(|| kept().insert(Arc::new(Tests::of(matrix))).clone())
    }

    fn samples(&self, name: String, source: Source, tests: Arc<Tests>) -> Samples {
        let options = self.options.clone();
        let rest = std::iter::once_with(move || named(name, source, options, tests)).flatten();
        Samples {
            first: None,
            rest: Some(Box::new(rest)),
        }
    }
}

fn one(name: String, outcomes: Result<Outcomes>) -> Samples {
    let outcomes = outcomes.map_err(|error| error.in_file(&name));
    Samples {
        first: Some(Sample {
            name,
            outcomes,
            notes: Vec::new(),
            counts: None,
        }),
        rest: None,
    }
}

fn find(
    source: Source,
    options: Arc<Options>,
    tests: Arc<Tests>,
    notes: &mut Vec<String>,
) -> Result<Findings> {
    let job = Job {
        rule: Rule::of(&options)?,
        options,
        tests,
        can_look_ahead: source.length.is_some(),
    };
    let options = &job.options;
    let refuse = |found: &str| {
        Err(Error::format(format!(
            "expected outcomes as text, .npy or .xlsx, found {found}"
        ))
        .mend("the matrix comes first, then the outcomes"))
    };
    let (kind, source) = source.identify()?;
    let lines = match kind {
        Kind::Text => Lines::new(source.stream, options.encoding.as_deref())?,
        Kind::Npy => return array::read(job, source, notes),
        Kind::Gtm => return refuse("a .gtm matrix"),
        Kind::Mat => return refuse("a .mat file"),
        Kind::Zip => {
            let bytes = source.load()?;
            let archive = Archive::open(&bytes)?;
            if !archive.is_workbook() {
                return refuse("an .npz file");
            }
            binary::sheet(archive, options.sheet.as_deref(), "--outcome-sheet", notes)?
        }
    };
    if options.positive_list {
        positives::read(job, lines, notes)
    } else {
        shape::read(job, lines, notes)
    }
}

/// The samples of a source, with its name on them.
fn named(
    name: String,
    source: Source,
    options: Arc<Options>,
    tests: Arc<Tests>,
) -> impl Iterator<Item = Sample> {
    let is_file = source.length.is_some();
    let (mut notes, count) = (Vec::new(), tests.count);
    let findings = find(source, options, tests, &mut notes);
    let mut findings = findings
        .unwrap_or_else(|error| Box::new([Found::new(None, Err(error))].into_iter()))
        .fuse()
        .peekable();
    let mut first = findings
        .next()
        .unwrap_or_else(|| Found::new(None, Err(wrong_count(count, "only a header"))));
    if is_file && findings.peek().is_none() {
        first.label = None;
    }
    let mut notes: Vec<_> = notes.iter().map(|note| format!("{name}: {note}")).collect();
    std::iter::once(first)
        .chain(findings)
        .map(move |found| Sample {
            name: found
                .label
                .map_or_else(|| name.clone(), |label| [&name, ":", &label].concat()),
            counts: found.outcomes.as_ref().ok().map(crate::Outcomes::counts),
            outcomes: found.outcomes.map_err(|error| error.in_file(&name)),
            notes: std::mem::take(&mut notes),
        })
}

/// Tries a file of outcomes against each way of reading a matrix. It is opened only if asked.
pub struct Probe<'a> {
    reader: &'a OutcomeReader,
    path: &'a Path,
    /// The file's start as far as it was read, and whether it can be opened again.
    tape: Option<(Tape, bool)>,
}

impl<'a> Probe<'a> {
    pub fn new(reader: &'a OutcomeReader, path: &'a Path) -> Self {
        Self {
            reader,
            path,
            tape: None,
        }
    }

    /// Whether the first sample reads well if `axis` is the tests.
    pub fn fits(&mut self, axis: &Axis) -> bool {
        // Numbers of positive tests say nothing of how many tests there are.
        if axis.count > MAX_TESTS as u64
            || self.reader.options.positive_list && axis.names.is_none()
        {
            return false;
        }
        if self.tape.is_none() {
            self.tape = Opened::at(self.path).ok().map(|opened| {
                let is_file = matches!(opened, Opened::File(..));
                (Tape::new(opened.into_source()), is_file)
            });
        }
        let Some((tape, _)) = &self.tape else {
            return false;
        };
        let tests = Arc::new(Tests::new(
            axis.count as usize,
            axis.names.clone().unwrap_or_default(),
        ));
        let findings = find(
            tape.play(),
            self.reader.options.clone(),
            tests,
            &mut Vec::new(),
        );
        findings
            .is_ok_and(|mut findings| findings.next().is_some_and(|found| found.outcomes.is_ok()))
    }

    /// The samples, if looking at them has used up the only chance to.
    pub fn finish(self, matrix: &Matrix) -> Option<Samples> {
        let (tape, _) = self.tape.filter(|(_, is_file)| !is_file)?;
        Some(self.reader.samples(
            self.path.to_string_lossy().into_owned(),
            tape.finish(),
            self.reader.index_of(matrix),
        ))
    }
}

/// Reads outcomes from memory, for the fuzzers and the mutation tests.
pub fn samples_from_bytes(reader: &OutcomeReader, bytes: &[u8], matrix: &Matrix) -> Samples {
    reader.samples(
        "memory".into(),
        Source::of_bytes(bytes.to_vec()),
        reader.index_of(matrix),
    )
}
