//! The largest pool and the most pools per item: the two figures that a lab has limits on.

use super::Matrix;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::Result;

/// The maximum number of entries to count, which takes about a tenth of a second.
const MAX_COUNTED_ENTRIES: u64 = 1 << 28;

impl Matrix {
    /// The most items in one test, and the most tests that one item joins. They are counted, so a
    /// matrix of over 2^28 entries gives `None`.
    ///
    /// ```
    /// let matrix = poolsift::Matrix::from_fn(3, 8, |test, item| item >> test & 1 == 1)?;
    /// assert_eq!(matrix.pooling()?, Some((4, 3)));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the matrix's file was shortened while open, or could not be read.
    pub fn pooling(&self) -> Result<Option<(u64, usize)>> {
        if self.items.saturating_mul(self.chunks() as u64 * 8) > MAX_COUNTED_ENTRIES {
            return Ok(None);
        }
        let (mut bytes, mut weights) = (vec![0; self.items as usize], vec![0; self.items as usize]);
        let (kernel, mut largest) = (Kernel::default(), 0);
        for chunk in 0..self.chunks() {
            self.read_chunk(kernel, chunk, 0, &mut bytes);
            let mut times = [0; 256];
            for (&byte, weight) in bytes.iter().zip(&mut weights) {
                times[usize::from(byte)] += 1;
                *weight += byte.count_ones();
            }
            let mut sizes = [0; 8];
            for (byte, times) in (0..).zip(times).filter(|&(_, times)| times > 0) {
                bits::ones_in(byte).for_each(|test| sizes[test] += times);
            }
            largest = sizes.into_iter().fold(largest, u64::max);
        }
        self.check_intact()?;
        let heaviest = weights.into_iter().max().unwrap_or(0);
        Ok(Some((largest, heaviest as usize)))
    }
}
