//! Opening and verifying `.gtm` files.

use std::fs::File;
use std::io::{self, Read};
use std::sync::OnceLock;

use rayon::prelude::*;

use super::header::{
    HEADER_BYTES, Header, Sections, VERSION, damaged, wrong_checksum, wrong_length,
};
use super::names::Names;
use super::source::{Bytes, Source};
use super::{Body, Mapping, Matrix};
use crate::base::error::Result;
use crate::base::progress::Progress;

/// A file that is not mapped is loaded up to this size, and read piece by piece beyond it.
const MAX_LOADED_BYTES: u64 = 32 << 20;

impl Matrix {
    /// Opens a `.gtm` file from its current position, which must be its start. A regular file is
    /// mapped if `map` is set and the system allows it. `name` is for messages.
    pub(crate) fn open_gtm(mut file: File, name: &str, map: bool) -> Result<Self> {
        let open = || {
            let metadata = file.metadata()?;
            if !metadata.is_file() {
                return Self::read_gtm(file, name);
            }
            // Without this, reading the header of an uncached file reads megabytes after it.
            #[cfg(target_os = "linux")]
            let _ = rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::Random);
            let (header, start) = read_header(&mut file)?;
            let length = header.file_bytes();
            if metadata.len() != length {
                return Err(wrong_length(length, metadata.len()));
            }
            Self::assemble(header, name, || {
                Ok(match map.then(|| Mapping::of_file(&file, length)) {
                    Some(Ok(mapping)) => Bytes::Addressable(mapping),
                    _ if length <= MAX_LOADED_BYTES => load(start.chain(file), length)?,
                    _ => Bytes::Unmapped {
                        file,
                        failure: OnceLock::new(),
                    },
                })
            })
        };
        open().map_err(|error| error.in_file(name))
    }

    /// Loads a `.gtm` file from a stream.
    pub(crate) fn read_gtm(mut stream: impl Read, name: &str) -> Result<Self> {
        let mut read = || {
            let (header, start) = read_header(&mut stream)?;
            let length = header.file_bytes();
            let matrix = Self::assemble(header, name, || load(start.chain(&mut stream), length))?;
            match io::copy(&mut (&mut stream).take(1 << 20), &mut io::sink())? {
                0 => Ok(matrix),
                extra => Err(wrong_length(length, length + extra)),
            }
        };
        read().map_err(|error| error.in_file(name))
    }

    fn assemble(header: Header, name: &str, bytes: impl FnOnce() -> Result<Bytes>) -> Result<Self> {
        let (body, item_names, test_names) = match (header.layout, header.recipe) {
            (Some(layout), _) => {
                let source = Source::new(name, layout.file_bytes(), bytes()?);
                let item_names = Names::in_file(&source, layout.item_names(), header.items)?;
                let test_names = Names::in_file(&source, layout.test_names(), header.tests as u64)?;
                (Body::File { source, layout }, item_names, test_names)
            }
            (None, Some(recipe)) => (Body::Seeded(recipe), None, None),
            (None, None) => return Err(damaged("the file has neither a body nor a design")),
        };
        Ok(Self {
            max_defectives: header.max_defectives,
            recipe: header.recipe,
            construction: header.construction,
            item_names,
            test_names,
            version: Some(VERSION),
            ..Self::with_body(header.items, header.tests, body)
        })
    }

    /// Checks every block of a `.gtm` file against its checksum. Opening a file checks only its
    /// header and its length. A matrix from anywhere else has no checksums, and passes.
    ///
    /// # Errors
    ///
    /// If a block is damaged or cannot be read, or the work is cancelled.
    pub fn verify(&self, progress: &Progress) -> Result<()> {
        let Body::File { source, layout } = &self.body else {
            return Ok(());
        };
        self.expect_scattered(false);
        let mut table = Vec::new();
        let (checksums, _) = source
            .slice(layout.test_names_end..layout.file_bytes(), &mut table)
            .as_chunks();
        let compare = |data: &[u8], index: u64| {
            let (stored, computed) = (
                u32::from_le_bytes(checksums[index as usize]),
                crc32fast::hash(data),
            );
            if stored == computed {
                Ok(())
            } else {
                Err(wrong_checksum(stored, computed))
            }
        };
        let check_block = |scratch: &mut Vec<u8>, block: u64| {
            compare(source.slice(layout.block(block), scratch), block)
                .map_err(|error| error.at(describe_block(layout, block)))?;
            progress.advance(1)
        };
        progress.begin(layout.blocks());
        let table = compare(
            checksums[..layout.blocks() as usize].as_flattened(),
            layout.blocks(),
        );
        let fault = table
            .map_err(|error| error.at("the table of block checksums"))
            .err()
            .or_else(|| {
                let blocks = (0..layout.blocks()).into_par_iter();
                blocks
                    .map_init(Vec::new, check_block)
                    .find_map_first(Result::err)
            });
        source.check_intact()?;
        fault.map_or(Ok(()), |error| Err(error.in_file(source.name())))
    }
}

/// Reads the header and the zeros after it, and returns those bytes too.
fn read_header(stream: &mut impl Read) -> Result<(Header, io::Cursor<Vec<u8>>)> {
    let mut bytes = Vec::with_capacity(4096);
    stream.take(HEADER_BYTES as u64).read_to_end(&mut bytes)?;
    let header = Header::parse(&bytes)?;
    let zeros = header
        .layout
        .map_or(0, |layout| layout.data_offset - HEADER_BYTES as u64);
    stream.take(zeros).read_to_end(&mut bytes)?;
    if let Some(at) = (HEADER_BYTES..bytes.len()).find(|&at| bytes[at] != 0) {
        let problem = format!("damaged: expected padding 0, found {}", bytes[at]);
        return Err(damaged(problem).at(format!("header, byte {at}")));
    }
    Ok((header, io::Cursor::new(bytes)))
}

/// Reads `length` bytes. Memory is touched only as the bytes arrive, so a wrong length wastes none.
fn load(mut stream: impl Read, length: u64) -> Result<Bytes> {
    Mapping::in_memory(length, |mut rest| {
        while !rest.is_empty() {
            match stream.read(rest) {
                Ok(0) => return Err(wrong_length(length, length - rest.len() as u64)),
                Ok(count) => rest = &mut rest[count..],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    })
    .map(Bytes::Addressable)
}

fn describe_block(layout: &Sections, block: u64) -> String {
    let range = layout.block(block);
    let holds = match (range.start < layout.body_end, range.end > layout.body_end) {
        (true, false) => "body",
        (true, true) => "body and names",
        (false, _) => "names",
    };
    format!(
        "block {block} (bytes {} to {}, {holds})",
        range.start,
        range.end - 1
    )
}
