//! The matrix: which items are in which tests, in a file, in memory, or as a seed.

mod built;
pub(crate) mod design;
pub(crate) mod encode;
mod entries;
pub(crate) mod grid;
mod header;
mod info;
mod lookup;
mod mapping;
mod names;
mod packed;
mod pooling;
mod read;
mod source;
#[cfg(test)]
mod tests;
mod write;

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

pub(crate) use header::{MAGIC, stored_file_bytes};
pub use info::MatrixInfo;
pub(crate) use mapping::Mapping;
pub(crate) use write::GtmOptions;

use self::header::Sections;
use self::names::Names;
use self::source::Source;
use crate::base::error::{Error, Result};
use crate::base::limits::check_shape;
use crate::matrix::design::{Construction, Design, Recipe};
use crate::model::outcomes::Outcomes;

/// Which items are in which tests.
///
/// Get one from [`Matrix::open`], [`Plan::matrix`](crate::Plan::matrix) or [`Matrix::from_fn`].
pub struct Matrix {
    items: u64,
    tests: usize,
    max_defectives: Option<u64>,
    recipe: Option<Recipe>,
    /// Set instead of `recipe` for a built design.
    construction: Option<Construction>,
    body: Body,
    item_names: Option<Names>,
    test_names: Option<Names>,
    /// The format version of the `.gtm` file that it came from.
    version: Option<u32>,
    fingerprint: OnceLock<u32>,
}

enum Body {
    /// Entries are computed from the recipe.
    Seeded(Recipe),
    /// A vector for each chunk, padded to whole cache lines.
    Chunks(Vec<Vec<u8>>),
    /// A stored `.gtm` file.
    File { source: Source, layout: Sections },
}

impl Matrix {
    fn with_body(items: u64, tests: usize, body: Body) -> Self {
        Self {
            items,
            tests,
            max_defectives: None,
            recipe: None,
            construction: None,
            body,
            item_names: None,
            test_names: None,
            version: None,
            fingerprint: OnceLock::new(),
        }
    }

    /// Creates a matrix in memory in which `test` contains `item` if `holds(test, item)` is true.
    ///
    /// ```
    /// // Test t contains the items whose number has bit t set.
    /// let matrix = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
    /// assert_eq!(matrix.encode(&[6])?.to_string(), "011");
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the shape is empty, beyond the limits or too large for memory.
    pub fn from_fn(
        tests: usize,
        items: u64,
        mut holds: impl FnMut(usize, u64) -> bool,
    ) -> Result<Self> {
        Self::from_packed(tests, items, |chunks| {
            for test in 0..tests {
                for (item, byte) in (0..).zip(&mut *chunks[test / 8]) {
                    *byte |= u8::from(holds(test, item)) << (test % 8);
                }
            }
            Ok(())
        })
    }

    /// A matrix in memory: test `8c + b` contains `item` if bit `b` of `chunks[c][item]` is set.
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

    /// Replaces the names: one for each item, and one for each test. `None` removes the names.
    ///
    /// # Errors
    ///
    /// If a list has the wrong length, or a name has more than 4,096 bytes.
    pub fn with_names(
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

    /// n, the number of items. A `tree` of 2^64 items gives `u64::MAX`, one too few: see
    /// [`item_count`](Self::item_count).
    pub fn items(&self) -> u64 {
        self.items
    }

    /// n, as a `u128`, which can represent 2^64.
    pub fn item_count(&self) -> u128 {
        self.recipe.map_or(self.items.into(), |recipe| {
            u128::from(recipe.last_item()) + 1
        })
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
        let built = self.construction.map(|built| built.design);
        self.recipe.map(|recipe| recipe.design).or(built)
    }

    /// The seed, if the matrix was generated.
    pub fn seed(&self) -> Option<u64> {
        let built = self.construction.map(|built| built.seed);
        self.recipe.map(|recipe| recipe.seed).or(built)
    }

    /// Whether the entries are computed from the seed whenever they are needed.
    pub fn is_seed_only(&self) -> bool {
        matches!(self.body, Body::Seeded(_))
    }

    /// The name of an item, if the items have names.
    pub fn item_name(&self, item: u64) -> Option<Cow<'_, str>> {
        self.item_names.as_ref()?.get(self.file_bytes(), item)
    }

    pub(crate) fn has_item_names(&self) -> bool {
        self.item_names.is_some()
    }

    /// Appends the bytes of an item's name, if it has one. They are not checked to be UTF-8.
    #[inline]
    pub(crate) fn copy_item_name(&self, item: u64, out: &mut Vec<u8>) {
        let name = (self.item_names.as_ref()).and_then(|it| it.bytes(self.file_bytes(), item));
        out.extend_from_slice(name.unwrap_or_default());
    }

    /// The name of a test, if the tests have names.
    pub fn test_name(&self, test: usize) -> Option<Cow<'_, str>> {
        self.test_names
            .as_ref()?
            .get(self.file_bytes(), test as u64)
    }

    /// The outcomes that these defectives give when no test is wrong.
    ///
    /// # Errors
    ///
    /// If the matrix lacks one of the items, or its file cannot be read.
    pub fn encode(&self, defectives: &[u64]) -> Result<Outcomes> {
        if let Some(item) = defectives
            .iter()
            .find(|&&item| u128::from(item) >= self.item_count())
        {
            return Err(Error::argument(format!(
                "expected an item from 0 to {}, found {item}",
                self.item_count() - 1
            )));
        }
        let words = self.tests.div_ceil(64);
        let mut positives = vec![0; words];
        for some in defectives.chunks((1_usize << 20).div_ceil(words)) {
            for column in self.columns(some).chunks(words) {
                positives
                    .iter_mut()
                    .zip(column)
                    .for_each(|(all, one)| *all |= one);
            }
        }
        self.check_intact()?;
        Ok(Outcomes::from_positives(self.tests, positives))
    }

    pub(crate) fn recipe(&self) -> Option<&Recipe> {
        self.recipe.as_ref()
    }

    /// Returns a checksum with which two processes can check that they have the same matrix. It is
    /// computed from the recipe of a generated matrix, and from the table of checksums of any other
    /// `.gtm` file. It may differ between releases, and between a `.gtm` file and the same entries
    /// in another format.
    pub fn fingerprint(&self) -> u32 {
        *self.fingerprint.get_or_init(|| {
            let mut hasher = crc32fast::Hasher::new();
            let header = header::Header {
                items: self.items,
                tests: self.tests,
                max_defectives: None,
                recipe: self.recipe,
                construction: None,
                layout: None,
            };
            // Leave out the header's own checksum: with it, every header would give the same CRC.
            hasher.update(&header.to_bytes()[..header::HEADER_BYTES - 4]);
            match (&self.body, self.recipe) {
                (Body::File { source, layout }, None) => {
                    hasher.update(source.slice(
                        layout.file_bytes() - 4..layout.file_bytes(),
                        &mut Vec::new(),
                    ));
                }
                (Body::Chunks(chunks), None) => {
                    chunks.iter().for_each(|chunk| hasher.update(chunk))
                }
                _ => {}
            }
            hasher.finalize()
        })
    }

    fn source(&self) -> Option<&Source> {
        match &self.body {
            Body::File { source, .. } => Some(source),
            _ => None,
        }
    }

    fn file_bytes(&self) -> &[u8] {
        self.source()
            .and_then(Source::mapping)
            .map_or(&[], |mapping| mapping)
    }

    /// Checks that what was read from the matrix's file can be trusted. Decoding, encoding and
    /// writing do so themselves; call it after reading names.
    ///
    /// # Errors
    ///
    /// If the file was shortened while open, or could not be read.
    pub fn check_intact(&self) -> Result<()> {
        self.source().map_or(Ok(()), Source::check_intact)
    }
}

fn too_large(items: u64) -> Error {
    Error::limit(format!("a matrix of {items} items does not fit in memory"))
        .with_fix("store it as a .gtm file, which is mapped instead of loaded")
}

/// Extends a chunk with zeros to whole cache lines, failing cleanly if memory runs out.
fn pad_chunk(chunk: &mut Vec<u8>, items: u64) -> Result<()> {
    let length = usize::try_from(items.next_multiple_of(64)).unwrap_or(usize::MAX);
    chunk
        .try_reserve_exact(length.saturating_sub(chunk.len()))
        .map_err(|_| too_large(items))?;
    chunk.resize(length, 0);
    Ok(())
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("items", &self.item_count())
            .field("tests", &self.tests)
            .field("design", &self.design())
            .finish_non_exhaustive()
    }
}
