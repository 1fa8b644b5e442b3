//! Opening a file or a pipe, decompressing gzip, and detecting the format from the first bytes.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::gzip::{Gunzip, bad_compression};
use super::limits::{self, MAX_LOADED_BYTES};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::matrix::MAGIC;

pub type Stream = Box<dyn Read + Send>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Gtm,
    Npy,
    Zip,
    Mat,
    Text,
}

const GZIP: &[u8] = b"\x1f\x8b";
const SIGNATURES: [(&[u8], Kind); 5] = [
    (&MAGIC, Kind::Gtm),
    (b"\x93NUMPY", Kind::Npy),
    (b"PK\x03\x04", Kind::Zip),
    (b"PK\x05\x06", Kind::Zip),
    (b"MATLAB 5.0 MAT", Kind::Mat),
];
const FIX_UNPACK: &str = "unpack it first; only gzip is read directly";
const FIX_RESAVE: &str = "save it again with save('design.mat', 'M', '-v7')";
const XLS: &str = "an .xls workbook, or one with a password";
/// The unsupported formats: the signature, a description, and how to fix the problem.
const UNSUPPORTED: [(&[u8], &str, &str); 7] = [
    (b"MATLAB 7.", "a MATLAB v7.3 (HDF5) file", FIX_RESAVE),
    (b"\x89HDF", "an HDF5 file", "save the matrix as .npy or CSV"),
    (b"\xd0\xcf\x11\xe0", XLS, "save it as a plain .xlsx or CSV"),
    (b"%PDF-", "a PDF file", "export the table as CSV"),
    (b"BZh91AY", "a bzip2 file", FIX_UNPACK),
    (b"\xfd7zXZ", "an xz file", FIX_UNPACK),
    (b"\x28\xb5\x2f\xfd", "a zstd file", FIX_UNPACK),
];

/// Bytes to be read once, from front to back.
pub struct Source {
    pub stream: Stream,
    /// The length in bytes. It is known only for a regular file that is not compressed.
    pub length: Option<u64>,
    /// Cancels the processing of the data after it has been loaded.
    pub progress: Progress,
}

impl Source {
    pub fn new(stream: impl Read + Send + 'static, length: Option<u64>) -> Self {
        let (stream, progress) = (Box::new(stream), Progress::default());
        Self {
            stream,
            length,
            progress,
        }
    }

    /// Opens `path`, or standard input for `-`.
    pub fn at(path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Ok(Self::new(io::stdin(), None));
        }
        let file = File::open(path)?;
        let about = file.metadata()?;
        if about.is_dir() {
            refuse!(argument: "expected a file, found a folder");
        }
        Ok(Self::new(file, about.is_file().then_some(about.len())))
    }

    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::new(Cursor::new(bytes), Some(length))
    }

    /// Counts the bytes read in `progress`, and stops when that is cancelled.
    pub fn watched(mut self, progress: &Progress) -> Self {
        self.stream = Box::new(Watched(self.stream, progress.clone()));
        self.progress = progress.unwatched();
        self
    }

    /// Detects the format, after removing at most one layer of gzip.
    pub fn identify(mut self) -> Result<(Kind, Self)> {
        for _ in 0..2 {
            // Wait for more only while it could matter: a pipe may send one short line at a time.
            let undecided = |start: &[u8]| {
                let known = SIGNATURES.map(|one| one.0).into_iter().chain([GZIP]);
                let mut magics = known.chain(UNSUPPORTED.map(|one| one.0));
                magics.any(|magic| magic.len() > start.len() && magic.starts_with(start))
            };
            let start = read_while(&mut self.stream, undecided)?;
            if let Some((_, what, fix)) = UNSUPPORTED.iter().find(|one| start.starts_with(one.0)) {
                refuse!("this is {what}, which poolsift does not read"; "{fix}");
            }
            let kind = match SIGNATURES.iter().find(|one| start.starts_with(one.0)) {
                Some(&(_, kind)) => kind,
                None if !start.is_empty() && MAGIC.starts_with(&start) => Kind::Gtm,
                None => Kind::Text,
            };
            let is_packed = start.starts_with(GZIP);
            put_back(&mut self.stream, start);
            if !is_packed {
                return Ok((kind, self));
            }
            let unpacked = Gunzip::new(self.stream);
            self = Self::new(unpacked, None).watched(&self.progress);
        }
        refuse!(limit: "gzip inside gzip is past the limit of one layer"; "unpack it first")
    }

    /// Loads all the bytes, for a format that cannot be read sequentially.
    pub fn load(self) -> Result<(Vec<u8>, Progress)> {
        let fix = "use .npy or text, which are streamed";
        let check = |bytes| limits::check_size("the file", bytes, MAX_LOADED_BYTES, fix);
        check(self.length.unwrap_or(0))?;
        let (mut bytes, mut stream) = (Vec::new(), self.stream.take(MAX_LOADED_BYTES + 1));
        check(stream.read_to_end(&mut bytes)? as u64).map(|()| (bytes, self.progress))
    }
}

/// Makes `bytes` the next to be read.
pub fn put_back(stream: &mut Stream, bytes: Vec<u8>) {
    let rest = std::mem::replace(stream, Box::new(io::empty()));
    *stream = Box::new(Cursor::new(bytes).chain(rest));
}

/// One `read`, tried again if a signal interrupts it.
pub fn read_some(stream: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match stream.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Fills `buffer` unless the stream ends first. Returns the number of bytes read.
pub fn read_most(stream: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read_some(stream, &mut buffer[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}

/// Reads until `undecided` returns false for the bytes read so far, or the stream ends.
pub fn read_while(stream: &mut Stream, undecided: impl Fn(&[u8]) -> bool) -> io::Result<Vec<u8>> {
    let (mut start, mut piece) = (Vec::new(), [0; 4096]);
    while undecided(&start) {
        match read_some(stream, &mut piece)? {
            0 => break,
            count => start.extend(&piece[..count]),
        }
    }
    Ok(start)
}

struct Watched<R>(R, Progress);

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.advance(count as u64).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// A decompressor, and the number of bytes that it may still produce.
pub struct Unpacked<R>(Watched<R>, u64);

impl<R> Unpacked<R> {
    pub fn new(decompressor: R, most: u64, progress: &Progress) -> Self {
        Self(Watched(decompressor, progress.clone()), most)
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer).map_err(bad_compression)?;
        let surplus = || io::Error::new(io::ErrorKind::InvalidData, "it is larger than it claims");
        self.1 = (self.1.checked_sub(count as u64)).ok_or_else(|| bad_compression(surplus()))?;
        Ok(count)
    }
}

/// A source whose start can be read several times, because the bytes read are recorded.
#[derive(Clone)]
pub struct Replayable {
    /// The recorded bytes, and the rest of the source.
    recording: Arc<Mutex<(Vec<u8>, Source)>>,
    played: usize,
    keeps: bool,
}

impl Replayable {
    pub fn new(source: Source) -> Self {
        let recording = Arc::new(Mutex::new((Vec::new(), source)));
        Self {
            recording,
            played: 0,
            keeps: true,
        }
    }

    /// Replays the source from its start. If `keeps` is false, new bytes are not recorded, so this
    /// must be the last replay.
    pub fn play(&self, keeps: bool) -> Source {
        let length = self
            .recording
            .lock()
            .map_or(None, |recording| recording.1.length);
        let mut tape = self.clone();
        tape.keeps = keeps;
        Source::new(tape, length)
    }
}

impl Read for Replayable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (kept, rest) = &mut *self
            .recording
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut count = kept.get(self.played..).unwrap_or_default().read(buffer)?;
        if count == 0 {
            count = rest.stream.read(buffer)?;
            let new = &buffer[..count * usize::from(self.keeps)];
            limits::extend(kept, new).map_err(io::Error::other)?;
        }
        self.played += count;
        Ok(count)
    }
}
