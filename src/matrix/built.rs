//! Constructing the matrix of a built design in memory.

use super::{Matrix, pad_chunk};
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::matrix::design::Construction;

impl Matrix {
    /// The matrix of a construction.
    pub(crate) fn build(
        construction: Construction,
        max_defectives: u64,
        progress: &Progress,
    ) -> Result<Self> {
        construction.check()?;
        let Construction { items, tests, .. } = construction;
        let mut chunks = vec![Vec::new(); tests.div_ceil(8)];
        (chunks.iter_mut()).try_for_each(|chunk| pad_chunk(chunk, items))?;
        construction.columns(Kernel::default(), |item, tests| {
            for test in tests {
                chunks[test / 8][item] |= 1 << (test % 8);
            }
            progress.check()
        })?;
        Ok(Self {
            max_defectives: Some(max_defectives),
            construction: Some(construction),
            ..Self::from_chunks(items, tests, chunks)?
        })
    }
}
