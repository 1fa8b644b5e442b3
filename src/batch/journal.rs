//! A file of records from which a killed batch can resume.
//!
//! Next to `FILE` is a second file, `FILE.resume`. Its first line describes the job, as a JSON
//! object of strings. Each further line belongs to one record: the CRC-32 of its sample and that of
//! the record itself, in hexadecimal. These lines are written before their records, so a kill
//! leaves at worst some extra lines in `FILE.resume` and a partial record in `FILE`. Both are
//! removed on resuming.

use std::collections::BTreeMap;
use std::fmt::{Display, Write as _};
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::mem;
use std::path::{Path, PathBuf};

use crate::base::atomic_file::AtomicFile;
use crate::base::error::{Error, Result};
use crate::base::json::Json;
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;

/// A checksum of a sample's name and results, by which a [`Journal`] recognises it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleKey(u32);

impl SampleKey {
    /// The key of a sample; without `outcomes`, of one that could not be read.
    pub fn new(name: &str, outcomes: Option<&Outcomes>) -> Self {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(name.as_bytes());
        for words in outcomes
            .iter()
            .flat_map(|it| [it.positives(), it.negatives()])
        {
            hasher.update(bytemuck::cast_slice(words));
        }
        Self(hasher.finalize())
    }
}

/// A file with a line for each sample of a batch, which survives a kill at any moment.
///
/// It keeps checksums in a second file, at [`companion`](Self::companion).
///
/// ```
/// use poolsift::{Decoder, Design, Journal, Planner, Record, SampleKey};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("verdicts.jsonl");
/// let matrix = Planner::new(1000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
/// let mut samples = (0..100).map(|item| {
///     let (name, outcomes) = (item.to_string(), matrix.encode(&[item]));
///     ((SampleKey::new(&name, outcomes.as_ref().ok()), name), outcomes)
/// });
/// // This consumes the samples that an earlier run has already decoded.
/// let keys = samples.by_ref().map(|((key, _), _)| key);
/// let mut journal = Journal::open(&path, &matrix, &[("d", "2".into())], keys, |_| Ok(()))?;
/// Decoder::new(&matrix).decode_batch(samples, |(key, name), verdict| {
///     journal.push(key, Record::new(&matrix, &name, &verdict?));
///     journal.flush()
/// })?;
/// journal.finish()?;
/// assert_eq!(std::fs::read_to_string(&path)?.lines().count(), 100);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Debug)]
pub struct Journal {
    records: Log,
    checksums: Log,
}

/// The settings that determine the records, by name.
type Job = BTreeMap<String, String>;

const START_AGAIN: &str = "to start again, delete the file or choose another name";

impl Journal {
    /// Creates the file at `path`, or resumes it. `settings` lists everything that determines the
    /// records, other than the matrix and the samples.
    ///
    /// For each existing record, it consumes one of `samples` and calls `kept` with the record. The
    /// remaining samples still have to be decoded.
    ///
    /// # Errors
    ///
    /// If the file was begun with another matrix, other settings or other samples, was changed
    /// since, is not a journal, or is in use. The file is then unchanged. It also fails if the file
    /// cannot be read or written, or `kept` fails.
    pub fn open(
        path: impl AsRef<Path>,
        matrix: &Matrix,
        settings: &[(&str, String)],
        samples: impl Iterator<Item = SampleKey>,
        kept: impl FnMut(&str) -> Result<()>,
    ) -> Result<Self> {
        let (path, job) = (path.as_ref(), describe(matrix, settings)?);
        let open = || {
            let records = Log::open_alone(path)?;
            let is_new = records.file.metadata()?.len() == 0;
            let companion = Self::companion(path);
            if !is_new && !companion.exists() {
                let problem = format!(
                    "cannot resume a file that was not begun with `resume`: {} is missing",
                    companion.display()
                );
                return Err(Error::argument(problem).with_fix(START_AGAIN));
            }
            let mut journal = Self {
                records,
                checksums: Log::open(&companion)?,
            };
            if is_new {
                journal.checksums.file.set_len(0)?;
                journal.checksums.pending = format!("{}\n", Json(&job));
                journal.checksums.sync()?;
            } else {
                let [records, checksums] = journal.replay(&job, samples, kept)?;
                journal.records.file.set_len(records)?;
                journal.checksums.file.set_len(checksums)?;
            }
            Ok(journal)
        };
        open().map_err(|error: Error| error.in_file(path.display()))
    }

    /// Where the checksums of the journal at `path` are: its name with `.resume` added.
    pub fn companion(path: &Path) -> PathBuf {
        let mut name = path.as_os_str().to_owned();
        name.push(".resume");
        name.into()
    }

    /// Checks the complete records, and returns the length of each file up to the last of them.
    fn replay(
        &self,
        job: &Job,
        mut samples: impl Iterator<Item = SampleKey>,
        mut kept: impl FnMut(&str) -> Result<()>,
    ) -> Result<[u64; 2]> {
        let [mut records, mut checksums] = [&self.records, &self.checksums].map(Lines::of);
        let begun = checksums
            .next()?
            .and_then(|line| serde_json::from_slice(line).ok());
        let begun = begun.ok_or_else(|| {
            Error::damaged(format!(
                "cannot resume: {} is damaged",
                self.checksums.path.display()
            ))
            .with_fix(START_AGAIN)
        })?;
        compare(&begun, job)?;
        let mut number = 0_u64;
        while let Some(record) = records.next()? {
            number += 1;
            let refuse = |problem: &str, fix: &str| {
                let error = Error::argument(format!("cannot resume: {problem}"));
                error
                    .at(format!("line {number}"))
                    .with_fix(format!("{fix}; {START_AGAIN}"))
            };
            let Some((key, _)) = checksums
                .next()?
                .and_then(parse)
                .filter(|&(_, checksum)| checksum == crc32fast::hash(record))
            else {
                return Err(refuse(
                    "this is not the record that was written",
                    "remove this line and all after it",
                ));
            };
            match samples.next() {
                Some(sample) if sample == key => kept(&String::from_utf8_lossy(record))?,
                Some(_) => {
                    return Err(refuse(
                        "the inputs differ: this record is of another sample",
                        "give the same samples in the same order",
                    ));
                }
                None => {
                    return Err(refuse(
                        "the inputs differ: they end before this record",
                        "give the same samples",
                    ));
                }
            }
        }
        Ok([records.taken, checksums.taken])
    }

    /// Adds the next sample's record, which must be one line. It survives a kill once it has been
    /// flushed.
    pub fn push(&mut self, sample: SampleKey, record: impl Display) {
        let lines = &mut self.records.pending;
        let start = lines.len();
        // Writing to a string cannot fail.
        let _ = write!(lines, "{record}");
        let checksum = crc32fast::hash(&lines.as_bytes()[start..]);
        lines.push('\n');
        let _ = writeln!(self.checksums.pending, "{:08x} {checksum:08x}", sample.0);
    }

    /// Hands the records to the operating system, which keeps them if the process is killed.
    ///
    /// # Errors
    ///
    /// If the disk fails or is full. Open the journal again to resume.
    pub fn flush(&mut self) -> Result<()> {
        self.checksums.flush()?;
        self.records.flush()
    }

    /// Flushes, and waits until the records are on the disk.
    ///
    /// # Errors
    ///
    /// The same as for [`flush`](Self::flush).
    pub fn finish(mut self) -> Result<()> {
        self.checksums.sync()?;
        self.records.sync()
    }
}

fn parse(line: &[u8]) -> Option<(SampleKey, u32)> {
    let (key, checksum) = str::from_utf8(line).ok()?.split_once(' ')?;
    let hex = |digits| u32::from_str_radix(digits, 16).ok();
    Some((SampleKey(hex(key)?), hex(checksum)?))
}

fn describe(matrix: &Matrix, settings: &[(&str, String)]) -> Result<Job> {
    let mut hasher = crc32fast::Hasher::new_with_initial(matrix.fingerprint());
    hasher.update(&matrix.max_defectives().unwrap_or(u64::MAX).to_le_bytes());
    for name in (0..).map_while(|item| matrix.item_name(item)) {
        hasher.update(name.as_bytes());
        hasher.update(b"\n");
    }
    matrix.check_intact()?;
    let own = [("the matrix", format!("checksum {:08x}", hasher.finalize()))];
    Ok(own
        .iter()
        .chain(settings)
        .map(|(name, value)| (name.to_string(), value.clone()))
        .collect())
}

fn compare(begun: &Job, now: &Job) -> Result<()> {
    // Version 0.1 also stored its own version. Later ones only add fields, so they can resume its
    // journals.
    let mut names = now
        .keys()
        .chain(begun.keys())
        .filter(|&name| name != "the release of poolsift");
    let Some(name) = names.find(|&name| begun.get(name) != now.get(name)) else {
        return Ok(());
    };
    let [was, is] = [begun, now].map(|job| job.get(name).map_or("not given", String::as_str));
    Err(Error::argument(format!(
        "cannot resume: {name} differs from the run that began this file (then: {was}; now: {is})"
    ))
    .with_fix(format!("repeat that run's arguments; {START_AGAIN}")))
}

/// A file that is only appended to.
#[derive(Debug)]
struct Log {
    file: File,
    path: PathBuf,
    pending: String,
}

impl Log {
    fn open(path: &Path) -> Result<Self> {
        if AtomicFile::writes_through(path) {
            return Err(Error::argument("cannot resume a device or a pipe").with_fix("name a file"));
        }
        // Not opened for appending, since Windows would then refuse to shorten it.
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path);
        let file = file.map_err(|error| Error::from(error).in_file(path.display()))?;
        Ok(Self {
            file,
            path: path.into(),
            pending: String::new(),
        })
    }

    /// Holds a lock, where the file system has them, until the file is closed or the process ends.
    fn open_alone(path: &Path) -> Result<Self> {
        let log = Self::open(path)?;
        if let Err(TryLockError::WouldBlock) = log.file.try_lock() {
            let busy = io::Error::new(
                io::ErrorKind::ResourceBusy,
                "another run is writing this file",
            );
            return Err(Error::from(busy).with_fix("wait for it, or stop it"));
        }
        Ok(log)
    }

    fn flush(&mut self) -> Result<()> {
        let lines = mem::take(&mut self.pending);
        let at_end = io::Seek::seek(&mut self.file, io::SeekFrom::End(0));
        self.named(at_end.and_then(|_| (&self.file).write_all(lines.as_bytes())))
    }

    fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.named(self.file.sync_data())
    }

    fn named(&self, result: io::Result<()>) -> Result<()> {
        result.map_err(|error| Error::from(error).in_file(self.path.display()))
    }
}

/// An iterator over the complete lines of a log.
struct Lines<'a> {
    reader: BufReader<&'a File>,
    line: Vec<u8>,
    /// The number of bytes in the lines returned so far.
    taken: u64,
}

impl<'a> Lines<'a> {
    fn of(log: &'a Log) -> Self {
        Self {
            reader: BufReader::with_capacity(1 << 16, &log.file),
            line: Vec::new(),
            taken: 0,
        }
    }

    fn next(&mut self) -> io::Result<Option<&[u8]>> {
        self.line.clear();
        self.reader.read_until(b'\n', &mut self.line)?;
        let line = self.line.strip_suffix(b"\n");
        self.taken += line.map_or(0, |line| line.len() as u64 + 1);
        Ok(line)
    }
}
