//! Reading a matrix's entries by chunk or by column, however the matrix is stored.

use std::ops::Range;

use rayon::prelude::*;

use super::mapping::Mapping;
use super::{Body, Matrix};
use crate::base::cpu::Kernel;
use crate::base::workers::threads;
use crate::matrix::design::Recipe;

impl Matrix {
    pub(crate) fn chunks(&self) -> usize {
        self.tests.div_ceil(8)
    }

    /// The recipe, if the entries are computed from it.
    pub(crate) fn seeded(&self) -> Option<&Recipe> {
        self.recipe.as_ref().filter(|_| self.is_seed_only())
    }

    /// Whether elimination visits every item. The only exception is a seed-only
    /// [`tree`](crate::Design::Tree), whose prefixes are walked instead.
    pub fn is_scanned(&self) -> bool {
        self.seeded().and_then(Recipe::tree).is_none()
    }

    /// A whole chunk, if it is in the address space: a byte for each item, then padding to a
    /// multiple of 64 bytes. Nothing may rely on the padding, or on the bits beyond the last test,
    /// being zero: an unverified file can contain anything.
    #[inline]
    pub(crate) fn chunk_in_place(&self, chunk: usize) -> Option<&[u8]> {
        match &self.body {
            Body::Chunks(chunks) => Some(&chunks[chunk]),
            Body::File { source, layout } => {
                let start = layout.chunk_start(chunk) as usize;
                Some(&source.mapping()?[start..][..layout.chunk_stride as usize])
            }
            Body::Seeded(_) => None,
        }
    }

    /// Returns the bytes of `chunk` for `items`, a range of whole cache lines. They are borrowed as
    /// by [`chunk_in_place`](Self::chunk_in_place) if possible, and otherwise written to `scratch`.
    #[inline]
    pub(crate) fn window<'a>(
        &'a self,
        kernel: Kernel,
        chunk: usize,
        items: Range<u64>,
        scratch: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        if let Some(bytes) = self.chunk_in_place(chunk) {
            return &bytes[items.start as usize..items.end as usize];
        }
        scratch.resize((items.end - items.start) as usize, 0);
        self.read_chunk(kernel, chunk, items.start, scratch);
        scratch
    }

    /// Copies or computes the bytes of `chunk` for the items from `first` on. Bytes past the last
    /// item, and bits past the last test, are 0.
    pub(crate) fn read_chunk(&self, kernel: Kernel, chunk: usize, first: u64, bytes: &mut [u8]) {
        let first = first.min(self.items);
        let (real, padding) =
            bytes.split_at_mut((self.items - first).min(bytes.len() as u64) as usize);
        padding.fill(0);
        match &self.body {
            Body::Seeded(recipe) => recipe.fill_chunk(kernel, chunk, first, real),
            Body::Chunks(chunks) => {
                real.copy_from_slice(&chunks[chunk][first as usize..][..real.len()])
            }
            Body::File { source, layout } => {
                self.expect_scattered(false);
                source.read(layout.chunk_start(chunk) + first, real);
            }
        }
        let present = self.tests_in_chunk(chunk);
        if present != 0xff {
            real.iter_mut().for_each(|byte| *byte &= present);
        }
    }

    /// Whether `count` scattered reads are faster with [`read_stray`](Self::read_stray) than
    /// through a [`window`](Self::window).
    pub(crate) fn rather_read(&self, count: usize) -> bool {
        self.source()
            .is_some_and(|source| source.rather_read(count))
    }

    /// Copies a file's bytes of `chunk` from item `first` on, unmasked and with any padding.
    pub(crate) fn read_stray(&self, chunk: usize, first: u64, bytes: &mut [u8]) {
        debug_assert!(self.source().is_some());
        if let Body::File { source, layout } = &self.body {
            source.read_stray(layout.chunk_start(chunk) + first, bytes);
        }
    }

    fn tests_in_chunk(&self, chunk: usize) -> u8 {
        0xff >> (chunk * 8 + 8).saturating_sub(self.tests)
    }

    /// Returns the column of each item in turn, each of `tests.div_ceil(64)` words. It is fastest
    /// if the items are in ascending order.
    pub(crate) fn columns(&self, items: &[u64]) -> Vec<u64> {
        self.columns_until(items, || false)
    }

    /// Like [`columns`](Self::columns), but once `stop` returns true the remaining columns are left
    /// empty.
    pub(crate) fn columns_until(&self, items: &[u64], stop: impl Fn() -> bool + Sync) -> Vec<u64> {
        let words = self.tests.div_ceil(64);
        let mut columns = vec![0; items.len() * words];
        // If most pages contain one of the items, readahead wastes nothing.
        self.expect_scattered((items.len() as u64) < self.items / 4096);
        let strays = self.rather_read(items.len() * self.chunks());
        // A thread's share is about 0.1 ms of work: anything less is not worth waking a thread for.
        let by_calls = strays && self.large_mapping().is_some();
        let share = usize::div_ceil(if by_calls { 1 << 10 } else { 1 << 18 }, self.tests);
        let fill = |(items, columns): (&[u64], &mut [u64])| {
            if !stop() {
                self.fill_columns(items, strays, columns);
            }
        };
        if items.len() <= 2 * share || threads() == 1 {
            let parts = items.chunks(2 * share);
            parts
                .zip(columns.chunks_mut(2 * share * words))
                .for_each(fill);
        } else {
            let parts = items.par_chunks(share);
            parts
                .zip(columns.par_chunks_mut(share * words))
                .for_each(fill);
        }
        columns
    }

    fn fill_columns(&self, items: &[u64], strays: bool, columns: &mut [u64]) {
        let words = self.tests.div_ceil(64);
        if let Some(recipe) = self.seeded() {
            return recipe.columns_into(items, columns);
        }
        let mut scratch = Vec::new();
        for chunk in 0..self.chunks() {
            let present = self.tests_in_chunk(chunk);
            let mut columns = columns.chunks_mut(words);
            let mut add = |items: &[u64], bytes: &[u8], first: u64| {
                for (&item, column) in items.iter().zip(&mut columns) {
                    let byte = bytes[(item - first) as usize] & present;
                    column[chunk / 8] |= u64::from(byte) << (chunk % 8 * 8);
                }
            };
            if let Some(bytes) = self.chunk_in_place(chunk).filter(|_| !strays) {
                add(items, bytes, 0);
                continue;
            }
            // One read serves a run of items that lie close together.
            for run in items.chunk_by(|a, b| a <= b && a >> 14 == b >> 14) {
                scratch.resize((run[run.len() - 1] - run[0]) as usize + 1, 0);
                self.read_stray(chunk, run[0], &mut scratch);
                add(run, &scratch, run[0]);
            }
        }
    }

    /// The mapping, if the chunks lie in a large file and so may have to come from the disk.
    pub(crate) fn large_mapping(&self) -> Option<&Mapping> {
        self.source()?
            .mapping()
            .filter(|mapping| mapping.is_large_file())
    }

    /// Tells the operating system whether the coming reads are scattered or sequential.
    pub(crate) fn expect_scattered(&self, scattered: bool) {
        if let Some(mapping) = self.large_mapping() {
            mapping.expect_scattered(scattered);
        }
    }
}
