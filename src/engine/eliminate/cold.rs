//! Prefetching from the disk only the pages that a sweep will need.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use crate::matrix::{Mapping, Matrix};

/// Lines in a 4 KiB page.
const PAGE_LINES: u32 = 64;
/// The number of places at which a file is probed.
const PROBES: usize = 24;

/// A matrix file that is largely absent from the page cache.
#[derive(Clone, Copy)]
pub(super) struct Disk<'a> {
    matrix: &'a Matrix,
    mapping: &'a Mapping,
}

impl<'a> Disk<'a> {
    /// Probes the file within `items`, and returns `None` if it seems to be cached. Prefetching
    /// pages that are already cached would slow a sweep by a fifth.
    pub fn if_cold(matrix: &'a Matrix, items: &Range<u64>) -> Option<Self> {
        let mapping = matrix.large_mapping().filter(|_| !items.is_empty())?;
        matrix.expect_scattered(true);
        // A probe loads its own page into the cache, so the next decode must probe elsewhere.
        let places = RandomState::new();
        let probe = |index: usize| {
            let item = items.start + places.hash_one(index) % (items.end - items.start);
            Some(&matrix.chunk_in_place(index * matrix.chunks() / PROBES)?[item as usize..])
        };
        (!mapping.is_warm((0..PROBES).filter_map(probe))).then_some(Self { matrix, mapping })
    }

    /// Prefetches the bytes of `chunk` for `items`.
    pub fn fetch(&self, chunk: usize, items: Range<u64>) {
        if let Some(bytes) = self.matrix.chunk_in_place(chunk) {
            self.mapping
                .fetch(&bytes[items.start as usize..items.end as usize]);
        }
    }

    /// Prefetches the pages of `chunk` that hold `lines`, which ascend and count from item `first`.
    pub fn fetch_lines(&self, chunk: usize, first: u64, lines: &[u32]) {
        // A request costs about as much as a few extra pages, so one request spans small gaps.
        for run in lines.chunk_by(|a, b| b - a <= 3 * PAGE_LINES) {
            let item = |line: u32| first + u64::from(line) * 64;
            self.fetch(chunk, item(run[0])..item(run[run.len() - 1] + 1));
        }
    }
}
