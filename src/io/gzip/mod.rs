//! Decompressing gzip like the `gzip` command, and rejecting a decompression bomb before parsing.

mod measure;

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

use self::measure::Meter;
use super::limits::check_unpacked;
use crate::base::error::{Error, Result};

/// The compressed bytes that a trial reads: enough to detect a file that exceeds the size limit.
const TRIAL_BYTES: usize = 3 << 20;
/// The trial runs once this many bytes have been decompressed at a suspiciously high ratio.
const SUSPECT_BYTES: u64 = 4 << 20;
const SUSPECT_RATIO: u64 = 500;
/// Every member of a gzip file starts with this.
const FIRST_BYTE: u8 = 0x1f;

pub struct Gunzip {
    members: Members<BufReader<Recorded>>,
    unpacked: u64,
}

impl Gunzip {
    pub fn new(stream: Box<dyn Read + Send>) -> Self {
        let recorded = Recorded {
            stream,
            start: Some(Vec::new()),
            ahead: Cursor::default(),
            bytes: 0,
        };
        Self {
            members: Members::new(BufReader::with_capacity(1 << 15, recorded)),
            unpacked: 0,
        }
    }
}

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.members.read(buffer).map_err(bad_compression)?;
        self.unpacked += count as u64;
        if let Some(packed) = self.members.0.as_mut().map(|it| it.get_mut().get_mut()) {
            check_unpacked(self.unpacked, packed.bytes).map_err(io::Error::other)?;
            // Only short lines are slow to parse. Other data reaches a limit soon enough.
            if self.unpacked > SUSPECT_BYTES.max(SUSPECT_RATIO * packed.bytes)
                && buffer[..count].contains(&b'\n')
            {
                packed.try_ahead()?;
            }
        }
        Ok(count)
    }
}

/// The compressed stream. Its first bytes are recorded for a trial, which measures them.
struct Recorded {
    stream: Box<dyn Read + Send>,
    /// The recorded bytes. `None` after the trial, or once there are too many.
    start: Option<Vec<u8>>,
    /// What the trial has read ahead.
    ahead: Cursor<Vec<u8>>,
    bytes: u64,
}

impl Recorded {
    /// Fails if the start of the stream would unpack past the limit. The ratio alone is not enough:
    /// a sparse matrix compresses as well as a bomb.
    fn try_ahead(&mut self) -> io::Result<()> {
        let Some(mut start) = self.start.take() else {
            return Ok(());
        };
        let before = start.len();
        (&mut self.stream)
            .take((TRIAL_BYTES - before) as u64)
            .read_to_end(&mut start)?;
        self.ahead = Cursor::new(start[before..].into());
        check_members(&start).map_err(io::Error::other)
    }
}

/// Checks the size after each block of the members in `start`. It stops without an error where they
/// are cut short or damaged, since the real read reports any damage.
fn check_members(start: &[u8]) -> Result<()> {
    const TRAILER_BYTES: usize = 8;
    let (mut rest, mut before) = (start, 0);
    loop {
        let member = GzDecoder::new(rest);
        if member.header().is_none() {
            return Ok(());
        }
        let mut meter = Meter::new(member.into_inner());
        loop {
            let is_last = meter.block();
            check_unpacked(
                before + meter.unpacked,
                (start.len() - meter.rest().len()) as u64,
            )?;
            match is_last {
                None => return Ok(()),
                Some(true) => break,
                Some(false) => {}
            }
        }
        before += meter.unpacked;
        rest = meter.rest().get(TRAILER_BYTES..).unwrap_or_default();
        rest = &rest[rest.iter().take_while(|&&byte| byte == 0).count()..];
    }
}

impl Read for Recorded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.ahead.read(buffer)? {
            0 => self.stream.read(buffer)?,
            count => count,
        };
        self.bytes += count as u64;
        self.start
            .take_if(|start| start.len() + count > TRIAL_BYTES);
        self.start
            .iter_mut()
            .for_each(|start| start.extend(&buffer[..count]));
        Ok(count)
    }
}

/// The members of a gzip file one after another. Zeros between or after them are padding.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Members<R> {
    fn new(packed: R) -> Self {
        Self(Some(GzDecoder::new(packed)))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let packed = member.get_mut();
            while let zeros @ 1.. = packed
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                packed.consume(zeros);
            }
            let next = packed.fill_buf()?.first().copied();
            if next.is_some_and(|byte| byte != FIRST_BYTE) {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidData,
                    "other bytes follow it",
                ));
            }
            self.0 = self
                .0
                .take()
                .filter(|_| next.is_some())
                .map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

/// Rewords a decompressor's error for the user. Errors of the underlying stream are unchanged.
pub fn bad_compression(error: io::Error) -> io::Error {
    let problem = match error.kind() {
        io::ErrorKind::UnexpectedEof => "the compressed data is cut short".into(),
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            format!("the compressed data is damaged ({error})")
        }
        _ => return error,
    };
    io::Error::other(Error::format(problem).with_fix("copy or export the file again"))
}
