//! Converting a matrix to and from bytes, for programs that have their own arrays or transmit
//! matrices.

use super::{Body, Matrix};
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::limits::check_shape;

impl Matrix {
    /// Creates a matrix in memory, whose entries `fill` sets with 8 tests per byte: test `8c + b`
    /// contains `item` if bit `b` of `chunks[c][item]` is set. All entries start as 0.
    ///
    /// ```
    /// let matrix = poolsift::Matrix::from_packed(3, 2, |chunks| {
    ///     chunks[0].copy_from_slice(&[0b011, 0b110]);
    ///     Ok(())
    /// })?;
    /// assert_eq!(matrix.encode(&[1])?.to_string(), "011");
    /// let mut bytes = [0; 2];
    /// matrix.read_packed(0, 0, &mut bytes)?;
    /// assert_eq!(bytes, [0b011, 0b110]);
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the shape is empty, beyond the limits or too large for memory, or `fill` fails.
    pub fn from_packed(
        tests: usize,
        items: u64,
        fill: impl FnOnce(&mut [&mut [u8]]) -> Result<()>,
    ) -> Result<Self> {
        check_shape(items, tests as u64)?;
        let length = usize::try_from(items.next_multiple_of(64)).unwrap_or(usize::MAX);
        let zeroed =
            |_| bytemuck::allocation::try_zeroed_vec(length).map_err(|()| super::too_large(items));
        let mut chunks: Vec<Vec<u8>> = (0..tests.div_ceil(8)).map(zeroed).collect::<Result<_>>()?;
        fill(&mut Vec::from_iter(
            chunks.iter_mut().map(|chunk| &mut chunk[..items as usize]),
        ))?;
        Ok(Self::with_body(items, tests, Body::Chunks(chunks)))
    }

    /// Copies or computes the bytes of `chunk`, as in [`from_packed`](Self::from_packed), for the
    /// items from `first` on. Bytes past the last item are 0.
    ///
    /// # Errors
    ///
    /// If the matrix has no such chunk, or its file cannot be read.
    pub fn read_packed(&self, chunk: usize, first: u64, bytes: &mut [u8]) -> Result<()> {
        if chunk >= self.chunks() {
            return Err(Error::argument(format!(
                "expected a chunk from 0 to {}, found {chunk}",
                self.chunks() - 1
            )));
        }
        self.read_chunk(Kernel::default(), chunk, first, bytes);
        self.check_intact()
    }

    /// The matrix of a `.gtm` file's bytes, which are copied.
    ///
    /// ```
    /// use poolsift::{Design, Matrix, Planner};
    ///
    /// let matrix = Planner::new(1_000_000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let sent = matrix.to_seed_only_bytes()?;
    /// assert_eq!(Matrix::from_bytes(&sent)?.fingerprint(), matrix.fingerprint());
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the bytes are not a `.gtm` file, or its header or its length is wrong.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::read_gtm(bytes, "the matrix's bytes")
    }
}
