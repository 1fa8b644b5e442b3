//! The matrix: which items are in which tests, in a file, in memory, or as a seed.

mod header;
mod mapping;
mod names;
mod read;
#[cfg(test)]
mod tests;
mod write;

use std::borrow::Cow;
use std::fmt;

use rayon::prelude::*;

pub(crate) use header::{MAGIC, stored_file_bytes};
pub(crate) use mapping::Mapping;
pub(crate) use write::GtmOptions;

use self::header::Header;
use self::names::Names;
use crate::bits;
use crate::design::{Design, Recipe};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::limits::check_shape;
use crate::outcomes::Outcomes;

/// Which items are in which tests.
///
/// Get one from [`Matrix::open`], [`Plan::matrix`](crate::Plan::matrix) or [`Matrix::from_fn`].
pub struct Matrix {
    items: u64,
    tests: usize,
    max_defectives: Option<u64>,
    recipe: Option<Recipe>,
    body: Body,
    item_names: Option<Names>,
    test_names: Option<Names>,
    /// The header of the `.gtm` file that it came from.
    header: Option<Header>,
}

enum Body {
    /// Entries are computed from the recipe.
    Seeded(Recipe),
    /// A vector for each chunk, padded to whole lines.
    Chunks(Vec<Vec<u8>>),
    /// A whole `.gtm` file.
    File {
        bytes: Mapping,
        offset: usize,
        stride: usize,
    },
}

/// Where the entries of a matrix come from.
#[derive(Clone, Copy)]
pub(crate) enum Entries<'a> {
    Stored(Stored<'a>),
    Seeded(&'a Recipe),
}

/// The chunks of a matrix that has its bits in memory or in a mapped file.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a>(&'a Matrix);

impl<'a> Stored<'a> {
    /// A byte for each item, then padding to a multiple of 64 bytes. Nothing may rely on the
    /// padding, or on the bits beyond the last test, being zero: an unverified file can hold anything.
    #[inline]
    pub fn chunk(self, chunk: usize) -> &'a [u8] {
        match &self.0.body {
            Body::Chunks(chunks) => &chunks[chunk],
            Body::File {
                bytes,
                offset,
                stride,
            } => &bytes[offset + chunk * stride..][..*stride],
            Body::Seeded(_) => &[],
        }
    }

    /// The file, if the chunks are mapped from one and so may have to come from the disk.
    pub fn mapping(self) -> Option<&'a Mapping> {
        match &self.0.body {
            Body::File { bytes, .. } if bytes.is_file() => Some(bytes),
            _ => None,
        }
    }
}

impl Matrix {
    fn with_body(items: u64, tests: usize, body: Body) -> Self {
        Self {
            items,
            tests,
            max_defectives: None,
            recipe: None,
            body,
            item_names: None,
            test_names: None,
            header: None,
        }
    }

    /// A matrix in memory in which `test` holds `item` if `holds(test, item)`.
    ///
    /// ```
    /// // Test t holds the items whose number has bit t set.
    /// let matrix = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
    /// assert_eq!(matrix.encode(&[6])?.to_string(), "011");
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn from_fn(
        tests: usize,
        items: u64,
        mut holds: impl FnMut(usize, u64) -> bool,
    ) -> Result<Self> {
        check_shape(items, tests as u64)?;
        let mut chunks = Vec::new();
        for first in (0..tests).step_by(8) {
            let mut chunk = Vec::new();
            pad_chunk(&mut chunk, items)?;
            for test in first..tests.min(first + 8) {
                for (item, byte) in (0..items).zip(&mut chunk) {
                    *byte |= u8::from(holds(test, item)) << (test % 8);
                }
            }
            chunks.push(chunk);
        }
        Self::from_chunks(items, tests, chunks)
    }

    /// A matrix in memory: test `8c + b` holds `item` if bit `b` of `chunks[c][item]` is set.
    /// Chunks that are short or absent are filled up with zeros.
    pub(crate) fn from_chunks(items: u64, tests: usize, mut chunks: Vec<Vec<u8>>) -> Result<Self> {
        check_shape(items, tests as u64)?;
        chunks.resize(tests.div_ceil(8), Vec::new());
        chunks
            .iter_mut()
            .try_for_each(|chunk| pad_chunk(chunk, items))?;
        Ok(Self::with_body(items, tests, Body::Chunks(chunks)))
    }

    /// The seed-only matrix of a recipe.
    pub(crate) fn from_recipe(recipe: Recipe, max_defectives: Option<u64>) -> Result<Self> {
        recipe.check()?;
        let matrix = Self::with_body(recipe.items, recipe.tests, Body::Seeded(recipe));
        Ok(Self {
            max_defectives,
            recipe: Some(recipe),
            ..matrix
        })
    }

    /// Attaches names: one for each item, and one for each test.
    pub(crate) fn with_names(
        mut self,
        items: Option<Vec<String>>,
        tests: Option<Vec<String>>,
    ) -> Result<Self> {
        self.item_names = items
            .map(|names| Names::pack(&names, self.items, "item"))
            .transpose()?;
        self.test_names = tests
            .map(|names| Names::pack(&names, self.tests as u64, "test"))
            .transpose()?;
        Ok(self)
    }

    /// n, the number of items.
    pub fn items(&self) -> u64 {
        self.items
    }

    /// m, the number of tests.
    pub fn tests(&self) -> usize {
        self.tests
    }

    /// d, if the matrix was made for at most that many defectives.
    pub fn max_defectives(&self) -> Option<u64> {
        self.max_defectives
    }

    /// The design, if the matrix was generated.
    pub fn design(&self) -> Option<Design> {
        self.recipe.map(|recipe| recipe.design)
    }

    /// The seed, if the matrix was generated.
    pub fn seed(&self) -> Option<u64> {
        self.recipe.map(|recipe| recipe.seed)
    }

    /// Whether the entries are computed from the seed whenever they are needed.
    pub fn is_seed_only(&self) -> bool {
        matches!(self.body, Body::Seeded(_))
    }

    /// The name of an item, if the items have names.
    pub fn item_name(&self, item: u64) -> Option<Cow<'_, str>> {
        self.item_names.as_ref()?.get(self.file_bytes(), item)
    }

    /// The name of a test, if the tests have names.
    pub fn test_name(&self, test: usize) -> Option<Cow<'_, str>> {
        self.test_names
            .as_ref()?
            .get(self.file_bytes(), test as u64)
    }

    /// The outcomes that these defectives give when no test is wrong.
    pub fn encode(&self, defectives: &[u64]) -> Result<Outcomes> {
        if let Some(item) = defectives.iter().find(|&&item| item >= self.items) {
            return Err(Error::argument(format!(
                "expected an item from 0 to {}, found {item}",
                self.items - 1
            )));
        }
        let mut positives = vec![0; self.tests.div_ceil(64)];
        for &item in defectives {
            self.column_into(item, &mut positives);
        }
        self.check_intact()?;
        Ok(Outcomes::from_positives(self.tests, positives))
    }

    pub(crate) fn recipe(&self) -> Option<&Recipe> {
        self.recipe.as_ref()
    }

    pub(crate) fn chunks(&self) -> usize {
        self.tests.div_ceil(8)
    }

    pub(crate) fn entries(&self) -> Entries<'_> {
        match &self.body {
            Body::Seeded(recipe) => Entries::Seeded(recipe),
            _ => Entries::Stored(Stored(self)),
        }
    }

    /// Copies or computes the bytes of `chunk` for the items from `first` on. Bytes past the last
    /// item, and bits past the last test, are 0.
    pub(crate) fn read_chunk(&self, kernel: Kernel, chunk: usize, first: u64, bytes: &mut [u8]) {
        match self.entries() {
            Entries::Seeded(recipe) => recipe.fill_chunk(kernel, chunk, first, bytes),
            Entries::Stored(stored) => {
                let source =
                    &stored.chunk(chunk)[first.min(self.items) as usize..self.items as usize];
                let (real, padding) = bytes.split_at_mut(source.len().min(bytes.len()));
                let present = self.tests_in_chunk(chunk);
                for (byte, stored) in real.iter_mut().zip(source) {
                    *byte = stored & present;
                }
                padding.fill(0);
            }
        }
    }

    fn tests_in_chunk(&self, chunk: usize) -> u8 {
        0xff >> (chunk * 8 + 8).saturating_sub(self.tests)
    }

    /// Adds the tests of `item` to `column`.
    fn column_into(&self, item: u64, column: &mut [u64]) {
        match self.entries() {
            Entries::Seeded(recipe) => recipe.column_into(item, column),
            Entries::Stored(stored) => {
                for chunk in 0..self.chunks() {
                    let byte = stored.chunk(chunk)[item as usize] & self.tests_in_chunk(chunk);
                    column[chunk / 8] |= u64::from(byte) << (chunk % 8 * 8);
                }
            }
        }
    }

    /// The column of each item in turn, `tests.div_ceil(64)` words apiece.
    pub(crate) fn columns(&self, items: &[u64]) -> Vec<u64> {
        let words = self.tests.div_ceil(64);
        let mut columns = vec![0; items.len() * words];
        let fill = |(items, columns): (&[u64], &mut [u64])| {
            for (&item, column) in items.iter().zip(columns.chunks_mut(words)) {
                self.column_into(item, column);
            }
        };
        // About 0.1 ms of work: anything less is not worth waking another thread for.
        let share = (1_usize << 18).div_ceil(self.tests);
        if items.len() <= share {
            fill((items, &mut columns));
        } else {
            items
                .par_chunks(share)
                .zip(columns.par_chunks_mut(share * words))
                .for_each(fill);
        }
        columns
    }

    /// The tests that hold `item`, ascending.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(crate) fn tests_of(&self, item: u64) -> Vec<usize> {
        bits::ones(&self.columns(&[item])).collect()
    }

    fn file_bytes(&self) -> &[u8] {
        match &self.body {
            Body::File { bytes, .. } => bytes,
            _ => &[],
        }
    }

    /// Fails if the mapped file was shortened or could not be read. Call it after reading entries
    /// and before trusting them.
    pub(crate) fn check_intact(&self) -> Result<()> {
        match &self.body {
            Body::File { bytes, .. } => bytes.check_intact(),
            _ => Ok(()),
        }
    }
}

/// Extends a chunk with zeros to whole lines, failing cleanly if memory runs out.
fn pad_chunk(chunk: &mut Vec<u8>, items: u64) -> Result<()> {
    let length = usize::try_from(items.next_multiple_of(64)).unwrap_or(usize::MAX);
    chunk
        .try_reserve_exact(length.saturating_sub(chunk.len()))
        .map_err(|_| {
            Error::limit(format!("a matrix of {items} items does not fit in memory"))
                .mend("store it as a .gtm file, which is mapped instead of loaded")
        })?;
    chunk.resize(length, 0);
    Ok(())
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("items", &self.items)
            .field("tests", &self.tests)
            .field("design", &self.design())
            .finish_non_exhaustive()
    }
}
