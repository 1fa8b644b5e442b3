//! Writing `.gtm` files. Blocks are computed in parallel and written in order, and each thread
//! keeps one block in memory.

use std::io::Write;
use std::path::Path;
use std::sync::{Condvar, Mutex, PoisonError};

use super::Matrix;
use super::header::{BLOCK_BYTES, Header, Sections};
use super::names::Names;
use crate::base::atomic_file::AtomicFile;
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::workers::{Tickets, on_each_thread};

/// How [`Matrix::write_gtm`] writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct GtmOptions {
    pub overwrite: bool,
    /// Write only the header. This is possible only for a generated matrix.
    pub seed_only: bool,
    pub kernel: Kernel,
    pub progress: Progress,
}

/// The file and the state of writing it.
struct Output {
    file: AtomicFile,
    /// One for each block written.
    checksums: Vec<[u8; 4]>,
    failure: Option<Error>,
}

impl Matrix {
    /// Writes the matrix to `path` atomically. A matrix from a `.gtm` file is verified first, so
    /// that damage never gets fresh checksums.
    pub(crate) fn write_gtm(&self, path: &Path, options: &GtmOptions) -> Result<()> {
        let header = self
            .header_to_write(
                options.seed_only,
                self.packed_names().map(|it| it.len() as u64),
            )
            .map_err(|error| error.in_file(path.display()))?;
        let mut file = AtomicFile::create(path, options.overwrite)?;
        file.check_room(header.file_bytes())?;
        match header.layout {
            None => file.write_all(&header.to_bytes())?,
            Some(layout) => {
                self.verify(&options.progress)?;
                file = self.write_blocks(file, &header.to_bytes(), &layout, options)?;
            }
        }
        self.check_intact()?;
        options.progress.check()?;
        file.commit()
    }

    /// The bytes of the matrix's seed-only file, for [`from_bytes`](Self::from_bytes). They contain
    /// no names.
    ///
    /// # Errors
    ///
    /// If its entries cannot be computed from a seed.
    pub fn to_seed_only_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.header_to_write(true, [0, 0])?.to_bytes())
    }

    fn packed_names(&self) -> [&[u8]; 2] {
        [&self.item_names, &self.test_names].map(|names| {
            names
                .as_ref()
                .map_or(&[][..], |names| Names::packed(names, self.file_bytes()))
        })
    }

    fn header_to_write(&self, seed_only: bool, name_bytes: [u64; 2]) -> Result<Header> {
        let layout = if !seed_only {
            Some(
                Sections::choose(self.items, self.tests, name_bytes).ok_or_else(|| {
                    let bytes = self.items as f64 * self.chunks() as f64;
                    Error::limit(format!(
                        "the matrix would take {bytes:.1e} bytes, more than any file holds"
                    ))
                    .with_fix("generate it with `seed_only = true`, and do not convert it")
                })?,
            )
        } else if self.recipe.is_some() && name_bytes == [0, 0] {
            None
        } else if let Some(built) = self.construction {
            let problem = format!("a {} matrix is always stored whole", built.design);
            return Err(Error::argument(problem).with_fix("leave out `seed_only`"));
        } else {
            return Err(
                Error::argument("only a generated matrix without names can be seed-only")
                    .with_fix("leave out `seed_only`"),
            );
        };
        Ok(Header {
            items: self.items,
            tests: self.tests,
            max_defectives: self.max_defectives,
            recipe: self.recipe,
            construction: self.construction,
            layout,
        })
    }

    fn write_blocks(
        &self,
        file: AtomicFile,
        header: &[u8],
        layout: &Sections,
        options: &GtmOptions,
    ) -> Result<AtomicFile> {
        let output = Mutex::new(Output {
            file,
            checksums: Vec::new(),
            failure: None,
        });
        let turn = Condvar::new();
        let tickets = Tickets::new(layout.blocks());
        options.progress.begin(layout.blocks());
        on_each_thread(layout.blocks(), || {
            let mut buffer = vec![0; layout.test_names_end.min(BLOCK_BYTES) as usize];
            while let Some(block) = tickets.take() {
                let range = layout.block(block);
                let bytes = &mut buffer[..(range.end - range.start) as usize];
                self.fill(header, layout, options.kernel, range.start, bytes);
                let checksum = crc32fast::hash(bytes);

                // Tickets go out in order, so the thread that has the next block is running, not
                // waiting.
                let waiting =
                    |o: &mut Output| o.failure.is_none() && o.checksums.len() as u64 != block;
                let guard = output.lock().unwrap_or_else(PoisonError::into_inner);
                let mut output = turn
                    .wait_while(guard, waiting)
                    .unwrap_or_else(PoisonError::into_inner);
                if output.failure.is_some() {
                    return;
                }
                let written = output.file.write_all(bytes).map_err(Error::from);
                output.failure = written.and_then(|()| options.progress.advance(1)).err();
                output.checksums.push(checksum.to_le_bytes());
                turn.notify_all();
            }
        });
        let Output {
            mut file,
            mut checksums,
            failure,
        } = output.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(()), Err)?;
        checksums.push(crc32fast::hash(checksums.as_flattened()).to_le_bytes());
        file.write_all(checksums.as_flattened())?;
        Ok(file)
    }

    /// Makes the bytes of the file from `offset` on.
    fn fill(
        &self,
        header: &[u8],
        layout: &Sections,
        kernel: Kernel,
        mut offset: u64,
        mut rest: &mut [u8],
    ) {
        let [item_names, test_names] = self.packed_names();
        while !rest.is_empty() {
            let count = if (layout.data_offset..layout.body_end).contains(&offset) {
                let within = offset - layout.data_offset;
                let (chunk, first) = (within / layout.chunk_stride, within % layout.chunk_stride);
                let count = (layout.chunk_stride - first).min(rest.len() as u64) as usize;
                self.read_chunk(kernel, chunk as usize, first, &mut rest[..count]);
                count
            } else if offset < layout.data_offset {
                // The first block contains the whole header and its padding.
                rest[..layout.data_offset as usize].fill(0);
                rest[..header.len()].copy_from_slice(header);
                layout.data_offset as usize
            } else {
                let source = match offset.checked_sub(layout.item_names_end) {
                    None => &item_names[(offset - layout.body_end) as usize..],
                    Some(within) => &test_names[within as usize..],
                };
                let count = source.len().min(rest.len());
                rest[..count].copy_from_slice(&source[..count]);
                count
            };
            rest = &mut rest[count..];
            offset += count as u64;
        }
    }
}
