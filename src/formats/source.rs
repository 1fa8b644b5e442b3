//! Opening a file or a pipe, unpacking gzip, and telling the format by the first bytes.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use flate2::bufread::MultiGzDecoder;

use super::limits::{self, MAX_LOADED_BYTES};
use crate::error::{Error, Result};
use crate::matrix::MAGIC;
use crate::progress::Progress;

pub type Stream = Box<dyn Read + Send>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Gtm,
    Npy,
    Zip,
    Mat,
    Text,
}

#[derive(Clone, Copy)]
enum Signature {
    Of(Kind),
    Gzip,
    /// What it is, and the way out.
    Foreign(&'static str, &'static str),
}

const UNPACK: &str = "unpack it first; only gzip is read directly";
const EXPORT: &str = "export the table as CSV";
const MATLAB_HDF5: Signature = Signature::Foreign(
    "a MATLAB v7.3 (HDF5) file",
    "save it again with save('design.mat', 'M', '-v7')",
);
const SIGNATURES: &[(&[u8], Signature)] = &[
    (&MAGIC, Signature::Of(Kind::Gtm)),
    (b"\x93NUMPY", Signature::Of(Kind::Npy)),
    (b"PK\x03\x04", Signature::Of(Kind::Zip)),
    (b"PK\x05\x06", Signature::Of(Kind::Zip)),
    (b"MATLAB 5.0 MAT", Signature::Of(Kind::Mat)),
    (b"\x1f\x8b", Signature::Gzip),
    (b"MATLAB 7.3 MAT", MATLAB_HDF5),
    (b"MATLAB 7.0 MAT", MATLAB_HDF5),
    (
        b"\x89HDF",
        Signature::Foreign("an HDF5 file", "save the matrix as .npy or CSV"),
    ),
    (
        b"\xd0\xcf\x11\xe0",
        Signature::Foreign(
            "an .xls workbook, or one with a password",
            "save it as a plain .xlsx or as CSV",
        ),
    ),
    (b"%PDF-", Signature::Foreign("a PDF file", EXPORT)),
    (b"BZh91AY", Signature::Foreign("a bzip2 file", UNPACK)),
    (b"\xfd7zXZ", Signature::Foreign("an xz file", UNPACK)),
    (
        b"\x28\xb5\x2f\xfd",
        Signature::Foreign("a zstd file", UNPACK),
    ),
];

/// Bytes to be read once, from front to back.
pub struct Source {
    pub stream: Stream,
    /// Known for a regular file that is not compressed.
    pub length: Option<u64>,
}

/// What a path turned out to be.
pub enum Opened {
    /// A regular file, and its length.
    File(File, u64),
    Pipe(Stream),
}

impl Opened {
    /// Opens `path`, or standard input for `-`.
    pub fn at(path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Ok(Self::Pipe(Box::new(io::stdin())));
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(Error::argument("expected a file, found a folder"));
        }
        Ok(match metadata.is_file() {
            true => Self::File(file, metadata.len()),
            false => Self::Pipe(Box::new(file)),
        })
    }

    pub fn into_source(self) -> Source {
        match self {
            Self::File(file, length) => Source::new(file, Some(length)),
            Self::Pipe(stream) => Source {
                stream,
                length: None,
            },
        }
    }
}

impl Source {
    pub fn new(stream: impl Read + Send + 'static, length: Option<u64>) -> Self {
        Self {
            stream: Box::new(stream),
            length,
        }
    }

    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::new(Cursor::new(bytes), Some(length))
    }

    /// Counts the bytes read in `progress`, and stops when that is cancelled.
    pub fn watched(self, progress: &Progress) -> Self {
        progress.begin(self.length.unwrap_or(u64::MAX));
        Self::new(Watched(self.stream, progress.clone()), self.length)
    }

    /// Tells the format, and takes off one layer of gzip.
    pub fn identify(mut self) -> Result<(Kind, Self)> {
        for _ in 0..2 {
            // Wait for more only while it could matter: a pipe may send one short line at a time.
            let undecided = |start: &[u8]| {
                SIGNATURES
                    .iter()
                    .any(|(magic, _)| magic.len() > start.len() && magic.starts_with(start))
            };
            let start = read_while(&mut self.stream, undecided)?;
            let signature = match SIGNATURES
                .iter()
                .find(|(magic, _)| start.starts_with(magic))
            {
                Some(&(_, signature)) => signature,
                None if !start.is_empty() && MAGIC.starts_with(&start) => Signature::Of(Kind::Gtm),
                None => Signature::Of(Kind::Text),
            };
            let stream = Cursor::new(start).chain(self.stream);
            match signature {
                Signature::Of(kind) => return Ok((kind, Self::new(stream, self.length))),
                Signature::Gzip => self = Self::new(Gunzip::new(Box::new(stream)), None),
                Signature::Foreign(what, mend) => {
                    return Err(Error::format(format!(
                        "this is {what}, which poolsift does not read"
                    ))
                    .mend(mend));
                }
            }
        }
        Err(Error::limit("gzip inside gzip is past the limit of one layer").mend("unpack it first"))
    }

    /// All the bytes, for a format that cannot be read from front to back.
    pub fn load(self) -> Result<Vec<u8>> {
        let too_long = || {
            limits::too_long("the file", MAX_LOADED_BYTES)
                .mend("use .npy or text, which are streamed")
        };
        if self.length.is_some_and(|length| length > MAX_LOADED_BYTES) {
            return Err(too_long());
        }
        let mut bytes = Vec::new();
        self.stream
            .take(MAX_LOADED_BYTES + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_LOADED_BYTES {
            return Err(too_long());
        }
        Ok(bytes)
    }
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

/// Fills `buffer` unless the stream ends first, and says how many bytes came.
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

/// Reads for as long as the bytes so far leave `undecided` true.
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

/// Words a decompressor's complaint. Failures of the stream beneath it pass unchanged.
pub fn bad_compression(error: io::Error) -> io::Error {
    let problem = match error.kind() {
        io::ErrorKind::UnexpectedEof => "the compressed data is cut short".into(),
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            format!("the compressed data is damaged ({error})")
        }
        _ => return error,
    };
    io::Error::other(Error::format(problem).mend("copy or export the file again"))
}

struct Watched(Stream, Progress);

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.advance(count as u64).map_err(io::Error::other)?;
        Ok(count)
    }
}

struct Gunzip {
    /// The `Take` never ends the stream; it only counts the bytes that the decoder has used.
    decoder: MultiGzDecoder<io::Take<BufReader<Stream>>>,
    unpacked: u64,
}

impl Gunzip {
    fn new(stream: Stream) -> Self {
        let counted = BufReader::with_capacity(1 << 15, stream).take(u64::MAX);
        Self {
            decoder: MultiGzDecoder::new(counted),
            unpacked: 0,
        }
    }
}

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(bad_compression)?;
        self.unpacked += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        limits::check_unpacked(packed, self.unpacked).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// A source whose start can be read several times: what was read is kept and played again.
pub struct Tape {
    reel: Arc<Mutex<Reel>>,
    length: Option<u64>,
}

struct Reel {
    kept: Vec<u8>,
    rest: Stream,
}

struct Playback(Arc<Mutex<Reel>>, usize);

impl Tape {
    pub fn new(source: Source) -> Self {
        let reel = Reel {
            kept: Vec::new(),
            rest: source.stream,
        };
        Self {
            reel: Arc::new(Mutex::new(reel)),
            length: source.length,
        }
    }

    /// The source from its start, for a look at it.
    pub fn play(&self) -> Source {
        Source::new(Playback(self.reel.clone(), 0), self.length)
    }

    /// The source from its start, for the last time. Nothing more is kept.
    pub fn finish(self) -> Source {
        let mut reel = self.reel.lock().unwrap_or_else(PoisonError::into_inner);
        let rest = std::mem::replace(&mut reel.rest, Box::new(io::empty()));
        Source::new(
            Cursor::new(std::mem::take(&mut reel.kept)).chain(rest),
            self.length,
        )
    }
}

impl Read for Playback {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut reel = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut count = (&reel.kept[self.1..]).read(buffer)?;
        if count == 0 {
            count = reel.rest.read(buffer)?;
            limits::extend(&mut reel.kept, &buffer[..count]).map_err(io::Error::other)?;
        }
        self.1 += count;
        Ok(count)
    }
}
