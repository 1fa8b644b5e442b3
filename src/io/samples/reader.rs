//! The reader of outcome files, and its fast path for a file that is one plain sample.

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::block::Block;
use super::columns::Rank;
use super::job::{Findings, Job};
use super::labels::{Label, Labels};
use super::rule::Rule;
use super::sample::Samples;
use super::tests_index::Tests;
use super::text::read_text;
use super::workbook::read_workbook;
use super::{array, rows};
use crate::base::limits::MAX_TESTS;
use crate::base::progress::Progress;

use crate::io::input::Input;
use crate::io::prelude::*;

use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;

/// Reads outcomes from text, JSON, `.npy`, `.npz`, `.mat` and `.xlsx` files, with or without gzip.
/// The path `-` is standard input.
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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OutcomeReader {
    pub(super) options: Arc<OutcomeOptions>,
    progress: Progress,
    /// The tests of the last matrix, so that thousands of files share one index of its names.
    index: Arc<Mutex<Option<Arc<Tests>>>>,
}

impl OutcomeReader {
    /// A reader of results that are 0, 1 or words.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Reads numbers as qPCR cycles, which are positive below the limit. 0 and `Undetermined`
        /// are negative.
        positive_below: Option<f64>,
        /// Reads numbers as counts, which are positive above the limit.
        positive_above: Option<f64>,
        /// Whether files list the positive tests, by name or number, instead of every result.
        positive_list: bool,
        /// Whether numbers of tests and items count from 1, as in a list of positive tests.
        one_based: bool,
        /// Whether samples are rows or columns, for a table that could be read either way.
        samples_in: Option<SamplesIn>,
        /// The sheet of a workbook, by name or by number from 1, or the variable of an archive.
        sheet: Option<&str>,
        /// The cells that contain the results, such as `B3:M10`. All others are ignored.
        cells: Option<&str>,
        /// The column that identifies the test of each row, by name or by number from 1.
        name_column: Option<&str>,
        /// The column that identifies the sample of each row, given in the same way.
        run_column: Option<&str>,
        /// The target or dye to read, where a test has several.
        target: Option<&str>,
        /// The result of a test whose replicates disagree. By default it is missing.
        replicates: Option<Replicates>,
        /// What an empty cell, `NaN`, `N/A` or `ND` means.
        blank: Option<Blank>,
        /// The decimal mark, for numbers such as `1.234`.
        decimal: Option<Decimal>,
        /// The order of results that do not name their tests.
        test_order: Option<TestOrder>,
        /// The code page of text that is neither UTF-8 nor UTF-16, such as `windows-1252`.
        encoding: Option<&str>,
        /// Whether the notes describe everything that was read, and not only what was assumed.
        explain: bool,
        /// Whether the results are read counts, to be returned in
        /// [`Sample::reads`](crate::Sample::reads).
        counts: bool,
    }

    /// Lets another thread stop the reading.
    pub fn progress(self, progress: &Progress) -> Self {
        let progress = progress.unwatched();
        Self { progress, ..self }
    }

    /// The columns that contain results, one sample per column, by name or by number from 1.
    pub fn result_columns(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Arc::make_mut(&mut self.options).result_columns = columns;
        self
    }

    /// Columns to copy into [`Sample::kept`](crate::Sample::kept), by name. The file must have a
    /// header, and a row for each sample.
    pub fn keep(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Arc::make_mut(&mut self.options).keep = columns.into_iter().map(Into::into).collect();
        self
    }

    pub(crate) fn kept_columns(&self) -> &[String] {
        &self.options.keep
    }

    pub(crate) fn reads_counts(&self) -> bool {
        self.options.counts
    }

    pub(crate) fn is_one_based(&self) -> bool {
        self.options.one_based
    }

    pub(crate) fn explains(&self) -> bool {
        self.options.explain
    }

    /// Opens a file of outcomes for `matrix`. A file that cannot be read yields one sample with the
    /// error. An invalid line yields a sample with an error, and reading continues with the next
    /// line.
    pub fn read(&self, path: impl AsRef<Path>, matrix: &Matrix) -> Samples {
        let name = path.as_ref().to_string_lossy().into_owned();
        let mut source = Source::at(path.as_ref());
        let outcomes = source.as_mut().ok().and_then(|it| self.plain(it, matrix));
        let Some(outcomes) = outcomes else {
            return self.samples(name, source, matrix);
        };
        let mut block = Block::of(&self.options, matrix.tests());
        (block.file, block.is_bare) = (name.into(), true);
        block.push("", Ok(outcomes));
        Samples::new(Box::new([block].into_iter()))
    }

    /// The fast path for a file that is one plain sample. Any other file is left unconsumed.
    fn plain(&self, source: &mut Source, matrix: &Matrix) -> Option<Outcomes> {
        let (it, tests) = (&*self.options, matrix.tests());
        let is_told = it.direction().is_some() || it.target.is_some() || it.test_order.is_some();
        let is_told = is_told || !it.keep.is_empty() || it.cells.is_some();
        let is_bare = !is_told && !it.explain && !it.positive_list && self.rule().ok()?.is_binary();
        let is_bare =
            is_bare && !(matrix.test_name(0).is_some() && self.index_of(matrix).is_out_of_order);
        let length = (source.length).filter(|&it| is_bare && it <= 2 * tests as u64 + 1)?;
        let mut bytes = Vec::with_capacity(length as usize);
        // A read error is not lost: it occurs again when the general path reads the rest.
        let read = (&mut source.stream).take(length).read_to_end(&mut bytes);
        let text = bytes.strip_suffix(b"\n").unwrap_or(&bytes);
        let plain = rows::plain(text.strip_suffix(b"\r").unwrap_or(text), tests);
        put_back(&mut source.stream, bytes);
        plain.filter(|it| read.is_ok() && it.counts().missing < tests)
    }

    /// Returns the rule that converts numbers and words to results.
    pub(crate) fn rule(&self) -> Result<Rule> {
        Rule::of(&self.options)
    }

    pub(super) fn index_of(&self, matrix: &Matrix) -> Arc<Tests> {
        let names = || (0..matrix.tests()).map_while(|test| matrix.test_name(test));
        let kept = || self.index.lock().unwrap_or_else(PoisonError::into_inner);
        let last = kept().clone().filter(|it| it.count == matrix.tests());
        let last = last.filter(|it| names().eq(it.names.iter().map(String::as_str)));
        let new = || Tests::new(matrix.tests(), names().map(String::from).collect());
        last.unwrap_or_else(|| kept().insert(new().into()).clone())
    }

    /// Returns the samples of a source, named after `name`.
    fn samples(&self, name: String, source: Result<Source>, matrix: &Matrix) -> Samples {
        let job = self.job(self.index_of(matrix), matrix.items());
        let (options, tests) = (self.options.clone(), matrix.tests());
        let source = source.map(|it| it.watched(&self.progress));
        let start = move || {
            let is_file = source.as_ref().is_ok_and(|it| it.length.is_some());
            let mut account = Account::default();
            let findings = source.and_then(|source| find(job?, source, &mut account));
            let failed = |error| {
                let mut block = Block::of(&options, tests);
                block.push("", Err(error));
                block
            };
            let findings = findings.unwrap_or_else(|error| Box::new([failed(error)].into_iter()));
            let (file, is_bare) = (Arc::<str>::from(&*name), account.is_bare);
            let mut blocks = findings.fuse().map(move |mut block| {
                (block.file, block.is_bare) = (file.clone(), is_bare);
                block
            });
            let mut first = parse_next(&mut blocks).unwrap_or_else(|| {
                let mut block = failed(fault!("expected results, found only a header"));
                block.file = (*name).into();
                block
            });
            // If a file has only one sample, the sample is named after the file.
            let may_be_alone = is_file && first.len() == 1;
            let second = may_be_alone.then(|| parse_next(&mut blocks)).flatten();
            if may_be_alone && second.is_none() {
                first.labels = Labels::default();
                first.labels.push(Label::Text(""));
            }
            first.notes = account.into_notes(&name, options.explain);
            [first].into_iter().chain(second).chain(blocks)
        };
        Samples::new(Box::new(std::iter::once_with(start).flatten()))
    }

    pub(super) fn job(&self, tests: Arc<Tests>, items: u64) -> Result<Job> {
        Ok(Job {
            options: self.options.clone(),
            rule: self.rule()?,
            tests,
            items,
            cells: self.options.cells.as_deref().map(str::parse).transpose()?,
            can_look_ahead: false,
        })
    }
}

/// Parses and returns the next block that contains a sample.
fn parse_next(blocks: &mut impl Iterator<Item = Block>) -> Option<Block> {
    blocks.map(Block::parsed).find(|block| block.len() > 0)
}

fn find(mut job: Job, source: Source, account: &mut Account) -> Result<Findings> {
    job.can_look_ahead = source.length.is_some();
    let options = job.options.clone();
    let input = Input::of(source, options.encoding.as_deref())?;
    match options.positive_list {
        true => account.fact("positive", "if listed"),
        false => account.fact("positive", job.rule),
    }
    if options.positive_list || matches!(input, Input::Npy(_) | Input::Variables(_)) {
        job.check_no_target()?;
    }
    if job.cells.is_some() && matches!(input, Input::Npy(_) | Input::Variables(_)) {
        refuse!(argument: "`cells` applies only to text and workbooks"; "leave it out");
    }
    match input {
        Input::Gtm(_) => refuse!("expected outcomes, found a .gtm matrix";
            "the matrix comes first, then the outcomes"),
        Input::Npy(source) => array::read_npy(job, source, account),
        Input::Variables(mut file) => array::read_variable(job, &mut *file, account),
        Input::Workbook(mut book) => read_workbook(job, &mut book, account),
        Input::Text(lines) => {
            let guess = lines.guess.clone();
            let findings = read_text(&job, lines, &mut Rank::None, account);
            account.note_guess(&guess, "`outcome_encoding`");
            findings
        }
    }
}

/// Tests each possible orientation of a matrix against a file of outcomes, which it opens lazily.
pub struct Probe<'a> {
    reader: &'a OutcomeReader,
    path: &'a Path,
    /// The part of the file that has been read, which can be replayed.
    tape: Option<Replayable>,
}

impl<'a> Probe<'a> {
    pub fn new(reader: &'a OutcomeReader, path: &'a Path) -> Self {
        let tape = None;
        Self { reader, path, tape }
    }

    /// Returns whether the outcomes list tests by numbers that may count from 0 or from 1.
    pub fn needs_base(&self) -> bool {
        self.reader.options.positive_list && !self.reader.options.one_based
    }

    /// Returns whether the first sample can be read if `axis` is the tests.
    pub fn fits(&mut self, axis: &Axis, items: u64) -> bool {
        // Numbers of positive tests say nothing of how many tests there are.
        let is_silent = self.reader.options.positive_list && axis.names.is_none();
        if axis.count > MAX_TESTS as u64 || is_silent {
            return false;
        }
        self.tape = (self.tape.take()).or_else(|| Source::at(self.path).ok().map(Replayable::new));
        let mut tests = Tests::new(axis.count as usize, axis.names.clone().unwrap_or_default());
        tests.is_out_of_order = false;
        let job = self.reader.job(tests.into(), items).ok();
        let source = (self.tape.as_ref()).map(|it| it.play(true).watched(&self.reader.progress));
        let first =
            |(job, source)| parse_next(&mut find(job, source, &mut Account::default()).ok()?);
        let first = job
            .zip(source)
            .and_then(first)
            .and_then(|it| it.outcomes.counts(0));
        first.is_some_and(|it| 2 * it.missing <= axis.count as usize)
    }

    /// Returns the samples if probing has consumed a source that cannot be opened again.
    pub fn finish(self, matrix: &Matrix) -> Option<Samples> {
        let source = Some(self.tape?.play(false)).filter(|it| it.length.is_none())?;
        let name = self.path.to_string_lossy().into();
        Some(self.reader.samples(name, Ok(source), matrix))
    }
}

/// Reads outcomes from memory, for the fuzzers and the mutation tests.
pub fn samples_from_bytes(reader: &OutcomeReader, bytes: &[u8], matrix: &Matrix) -> Samples {
    let source = Source::of_bytes(bytes.to_vec());
    reader.samples("memory".into(), Ok(source), matrix)
}
