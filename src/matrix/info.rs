//! A description of a matrix.

use serde::Serialize;

use super::{Body, Matrix};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::matrix::design::Rule;

/// What [`Matrix::info`] and [`Matrix::inspect`] give. It serialises as the object of
/// `poolsift info --json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MatrixInfo {
    /// How the prefixes of a `tree` grow between head and tail, as the file format defines it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bend: Option<u32>,
    /// The number of blocks, for a design in which an item joins one test of each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks: Option<usize>,
    /// The distance in bytes from one chunk to the next, in a stored `.gtm` file.
    pub chunk_stride: Option<u64>,
    /// The most defectives that it was made for.
    pub d: Option<u64>,
    /// Where the first chunk starts, in a stored `.gtm` file.
    pub data_offset: Option<u64>,
    /// The probability that an entry is 1, for a design with independent entries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub density: Option<f64>,
    /// The name of the design, if it was generated.
    pub design: Option<&'static str>,
    /// The number of bits of an item that the first block of a `tree` depends on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub head: Option<u32>,
    /// Whether the items have names.
    pub item_names: bool,
    /// n, the number of items.
    pub items: u128,
    /// The most items in one test. Only [`Matrix::inspect`] counts it.
    pub largest_pool: Option<u64>,
    /// The most tests that one item joins. Only [`Matrix::inspect`] counts it.
    pub most_pools_per_item: Option<usize>,
    /// The seed, if it was generated.
    pub seed: Option<u64>,
    /// Whether the entries are computed from the seed.
    pub seed_only: bool,
    /// The number of final blocks of a `tree` that depend on the whole item.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tail: Option<usize>,
    /// Whether the tests have names.
    pub test_names: bool,
    /// The items in each test, for a design that fixes their number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_size: Option<u64>,
    /// m, the number of tests.
    pub tests: usize,
    /// Whether [`Matrix::inspect`] checked its checksums.
    pub verified: bool,
    /// The format version, if it came from a `.gtm` file.
    pub version: Option<u32>,
}

impl Matrix {
    /// Like [`info`](Self::info), but also reads the entries to count the
    /// [`pooling`](Self::pooling). If `verify` is a progress handle, it first runs
    /// [`verify`](Self::verify).
    ///
    /// # Errors
    ///
    /// The same as for those two methods.
    pub fn inspect(&self, verify: Option<&Progress>) -> Result<MatrixInfo> {
        verify.map_or(Ok(()), |progress| self.verify(progress))?;
        let (largest_pool, most_pools_per_item) = self.pooling()?.unzip();
        let verified = verify.is_some() && self.version.is_some();
        Ok(MatrixInfo {
            largest_pool,
            most_pools_per_item,
            verified,
            ..self.info()
        })
    }

    /// Describes the matrix, without reading its entries.
    ///
    /// ```
    /// let info = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?.info();
    /// assert_eq!((info.items, info.tests, info.design), (8, 3, None));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn info(&self) -> MatrixInfo {
        let layout = match &self.body {
            Body::File { layout, .. } => Some(layout),
            _ => None,
        };
        let rule = self.recipe.map(|recipe| recipe.rule);
        let tree = self.recipe.and_then(|recipe| recipe.tree());
        MatrixInfo {
            bend: tree.map(|tree| tree.bend),
            head: tree.map(|tree| tree.head),
            tail: tree.map(|tree| tree.tail),
            blocks: match rule {
                Some(Rule::Blocks { count }) => Some(count),
                Some(Rule::Tree(tree)) => Some(tree.blocks),
                _ => None,
            },
            chunk_stride: layout.map(|layout| layout.chunk_stride),
            d: self.max_defectives,
            data_offset: layout.map(|layout| layout.data_offset),
            density: match rule {
                Some(Rule::Independent { threshold }) => {
                    Some(f64::from(threshold) / 2_f64.powi(32))
                }
                _ => None,
            },
            design: self.design().map(|design| design.name()),
            item_names: self.item_names.is_some(),
            items: self.item_count(),
            largest_pool: None,
            most_pools_per_item: None,
            seed: self.seed(),
            seed_only: self.is_seed_only(),
            test_names: self.test_names.is_some(),
            test_size: match rule {
                Some(Rule::Rows { size }) => Some(size),
                _ => None,
            },
            tests: self.tests,
            verified: false,
            version: self.version,
        }
    }
}
