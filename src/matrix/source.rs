//! The bytes of an open `.gtm` file, whether they are mapped, loaded or read piece by piece.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use super::mapping::Mapping;
use crate::base::error::{Error, Result};

pub(super) struct Source {
    /// For messages.
    name: String,
    length: u64,
    bytes: Bytes,
}

pub(super) enum Bytes {
    /// Mapped from the file or loaded from a stream.
    Addressable(Mapping),
    /// For a large file that may not or cannot be mapped. A failed read is kept for
    /// [`Source::check_intact`], so that the hot loops need no error path.
    Unmapped {
        file: File,
        failure: OnceLock<io::Error>,
    },
}

impl Source {
    pub fn new(name: &str, length: u64, bytes: Bytes) -> Self {
        Self {
            name: name.into(),
            length,
            bytes,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    #[inline]
    pub fn mapping(&self) -> Option<&Mapping> {
        match &self.bytes {
            Bytes::Addressable(mapping) => Some(mapping),
            Bytes::Unmapped { .. } => None,
        }
    }

    /// Copies the bytes from `offset` on.
    pub fn read(&self, offset: u64, bytes: &mut [u8]) {
        match &self.bytes {
            Bytes::Addressable(mapping) => {
                bytes.copy_from_slice(&mapping[offset as usize..][..bytes.len()])
            }
            Bytes::Unmapped { file, failure } => {
                if let Err(error) = read_at(file, offset, bytes) {
                    let _ = failure.set(error);
                }
            }
        }
    }

    /// Whether `count` scattered reads are faster with [`read_stray`](Self::read_stray) than in
    /// place.
    pub fn rather_read(&self, count: usize) -> bool {
        self.mapping()
            .is_none_or(|mapping| mapping.rather_read(count))
    }

    /// Like [`read`](Self::read), but uses a system call, and touches the mapping only if that
    /// fails.
    pub fn read_stray(&self, offset: u64, bytes: &mut [u8]) {
        let file = self.mapping().and_then(Mapping::file);
        if file.is_none_or(|file| read_at(file, offset, bytes).is_err()) {
            self.read(offset, bytes);
        }
    }

    /// The bytes in `range`: in place if they are addressable, else read into `scratch`.
    pub fn slice<'a>(&'a self, range: Range<u64>, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        if let Some(mapping) = self.mapping() {
            return &mapping[range.start as usize..range.end as usize];
        }
        scratch.resize((range.end - range.start) as usize, 0);
        self.read(range.start, scratch);
        scratch
    }

    /// Fails if any byte read so far may differ from the file's original contents.
    pub fn check_intact(&self) -> Result<()> {
        let (file, fault) = match &self.bytes {
            Bytes::Addressable(mapping) => {
                let fault = mapping
                    .faulted()
                    .then(|| "it was shortened, or its disk failed".into());
                (mapping.file(), fault)
            }
            Bytes::Unmapped { file, failure } => {
                (Some(file), failure.get().map(io::Error::to_string))
            }
        };
        let Some(file) = file else { return Ok(()) };
        // The page in which a shortened file now ends reads as zeros without any fault.
        let found = file
            .metadata()
            .map_err(|error| Error::from(error).in_file(&self.name))?
            .len();
        let problem = match fault {
            _ if found < self.length => format!(
                "the file was shortened while in use: expected {} bytes, found {found}",
                self.length
            ),
            Some(fault) => format!("the file could not be read: {fault}"),
            None => return Ok(()),
        };
        Err(Error::damaged(problem)
            .in_file(&self.name)
            .with_fix("restore it and try again"))
    }
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    use std::io::{Read, Seek};
    static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _ours = POSITION.lock();
    file.seek(io::SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}
