//! Opening and verifying `.gtm` files.

use std::fs::File;
use std::io::{self, Read};

use rayon::prelude::*;

use super::header::{HEADER_BYTES, Header, Layout, VERSION, damaged, wrong_checksum, wrong_length};
use super::names::Names;
use super::{Body, Mapping, Matrix};
use crate::error::Result;
use crate::progress::Progress;

impl Matrix {
    /// Opens a `.gtm` file from its current position, which must be its start. A regular file is
    /// mapped if `map` is set; anything else is loaded. `name` is for messages.
    pub(crate) fn open_gtm(mut file: File, name: &str, map: bool) -> Result<Self> {
        let open = || {
            let metadata = file.metadata()?;
            if !metadata.is_file() {
                return Self::read_gtm(file, name);
            }
            let (header, start) = read_header(&mut file)?;
            if metadata.len() != header.file_bytes() {
                return Err(wrong_length(header.file_bytes(), metadata.len()));
            }
            Self::assemble(header, || match map {
                true => Mapping::of_file(file, header.file_bytes(), name),
                false => load(start.chain(file), header.file_bytes(), name),
            })
        };
        open().map_err(|error| error.in_file(name))
    }

    /// Loads a `.gtm` file from a stream.
    pub(crate) fn read_gtm(mut stream: impl Read, name: &str) -> Result<Self> {
        let mut read = || {
            let (header, start) = read_header(&mut stream)?;
            let length = header.file_bytes();
            let matrix = Self::assemble(header, || load(start.chain(&mut stream), length, name))?;
            match io::copy(&mut (&mut stream).take(1 << 20), &mut io::sink())? {
                0 => Ok(matrix),
                extra => Err(wrong_length(length, length + extra)),
            }
        };
        read().map_err(|error| error.in_file(name))
    }

    fn assemble(header: Header, bytes: impl FnOnce() -> Result<Mapping>) -> Result<Self> {
        let body = match (header.layout, header.recipe) {
            (Some(layout), _) => {
                let (offset, stride) = (layout.data_offset as usize, layout.chunk_stride as usize);
                Body::File {
                    bytes: bytes()?,
                    offset,
                    stride,
                }
            }
            (None, Some(recipe)) => Body::Seeded(recipe),
            (None, None) => return Err(damaged("the file has neither a body nor a design")),
        };
        Ok(Self {
            max_defectives: header.max_defectives,
            recipe: header.recipe,
            item_names: header
                .layout
                .and_then(|l| Names::in_file(l.item_names(), header.items)),
            test_names: header
                .layout
                .and_then(|l| Names::in_file(l.test_names(), header.tests as u64)),
            header: Some(header),
            ..Self::with_body(header.items, header.tests, body)
        })
    }

    /// Checks every block of a `.gtm` file against its checksum. Opening a file checks only its
    /// header and its length. A matrix from anywhere else has no checksums, and passes.
    pub fn verify(&self, progress: &Progress) -> Result<()> {
        let (Body::File { bytes, .. }, Some(layout)) = (&self.body, self.layout()) else {
            return Ok(());
        };
        let (checksums, _) = bytes[layout.test_names_end as usize..].as_chunks();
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
        let check_block = |block: u64| {
            let range = layout.block(block);
            compare(&bytes[range.start as usize..range.end as usize], block)
                .map_err(|error| error.at(describe_block(&layout, block)))?;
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
                (0..layout.blocks())
                    .into_par_iter()
                    .find_map_first(|block| check_block(block).err())
            });
        bytes.check_intact()?;
        fault.map_or(Ok(()), |error| Err(error.in_file(bytes.name())))
    }

    fn layout(&self) -> Option<Layout> {
        self.header?.layout
    }

    /// The format version, if the matrix came from a `.gtm` file.
    pub(crate) fn version(&self) -> Option<u32> {
        self.header.map(|_| VERSION)
    }

    /// The data offset and chunk stride, if the matrix came from a stored `.gtm` file.
    pub(crate) fn offset_and_stride(&self) -> Option<(u64, u64)> {
        self.layout()
            .map(|layout| (layout.data_offset, layout.chunk_stride))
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

/// Reads `length` bytes. Memory is only touched as they come, so a false length costs none.
fn load(mut stream: impl Read, length: u64, name: &str) -> Result<Mapping> {
    Mapping::in_memory(length, name, |mut rest| {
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
}

fn describe_block(layout: &Layout, block: u64) -> String {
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
