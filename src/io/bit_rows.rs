//! Rows of bits, stored as they are read, before it is known whether they are tests or items.

use super::limits::{self, out_of_memory};
use crate::base::error::Result;

/// The allocator returns blocks this large to the operating system as soon as they are freed. So
/// converting them to chunks one by one needs little more memory than the matrix itself.
const BLOCK_BYTES: usize = 36 << 20;

/// For every eight tests, a byte for each item.
pub type Chunks = Vec<Vec<u8>>;

/// Rows of equal width, each packed into whole bytes: column `c` is bit `c % 8` of byte `c / 8`.
#[derive(Default)]
pub struct BitRows {
    full: Vec<Vec<u8>>,
    block: Vec<u8>,
    pub rows: u64,
}

impl BitRows {
    /// Adds packed cells to the row being read.
    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        limits::extend(&mut self.block, bytes)
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.rows += 1;
        if self.block.len() >= BLOCK_BYTES {
            self.block.shrink_to_fit();
            self.full.push(std::mem::take(&mut self.block));
        }
    }

    fn into_blocks(self) -> impl Iterator<Item = Vec<u8>> {
        self.full.into_iter().chain([self.block])
    }

    /// Converts the rows to chunks, taking each row as a test.
    pub fn rows_as_tests(self, width: usize) -> Result<Chunks> {
        let mut chunks: Vec<Vec<u8>> = Vec::new();
        let mut test = 0;
        for block in self.into_blocks() {
            for row in block.chunks(width.div_ceil(8)) {
                if test % 8 == 0 {
                    limits::push(&mut chunks, zeroed_chunk(width)?)?;
                }
                let (words, _) = chunks[test / 8].as_chunks_mut::<8>();
                for (word, &byte) in words.iter_mut().zip(row) {
                    *word = (u64::from_le_bytes(*word) | spread(byte) << (test % 8)).to_le_bytes();
                }
                test += 1;
            }
        }
        Ok(chunks)
    }

    /// Converts the rows to chunks, taking each row as an item: its byte `c` goes to chunk `c`.
    pub fn rows_as_items(self, width: usize) -> Result<Chunks> {
        let stride = width.div_ceil(8);
        let mut chunks = vec![Vec::new(); stride];
        let length = (self.rows as usize).next_multiple_of(64);
        (chunks.iter_mut())
            .try_for_each(|it| it.try_reserve_exact(length).map_err(out_of_memory))?;
        for block in self.into_blocks() {
            for rows in block.chunks(256 * stride) {
                for (index, chunk) in chunks.iter_mut().enumerate() {
                    chunk.extend(rows.chunks_exact(stride).map(|row| row[index]));
                }
            }
        }
        Ok(chunks)
    }
}

/// Returns a chunk of zeros, padded to whole cache lines. Its pages use no memory until written.
pub fn zeroed_chunk(items: usize) -> Result<Vec<u8>> {
    bytemuck::allocation::try_zeroed_vec(items.next_multiple_of(64)).map_err(out_of_memory)
}

const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

/// Moves bit `i` of `byte` to the lowest bit of byte `i` of the result.
#[inline]
fn spread(byte: u8) -> u64 {
    let own_bit = (u64::from(byte) * LOW_BITS) & 0x8040_2010_0804_0201;
    (own_bit + 0x7f * LOW_BITS) >> 7 & LOW_BITS
}

/// Packs bytes that are 0 or 1, eight to a byte, onto the end of `packed`.
#[inline]
pub fn pack(cells: &[u8], packed: &mut Vec<u8>) {
    let gather = |cells: [u8; 8]| {
        (u64::from_le_bytes(cells).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    let (whole, rest) = cells.as_chunks();
    packed.extend(whole.iter().copied().map(gather));
    if !rest.is_empty() {
        packed.push(rest.iter().rev().fold(0, |byte, cell| byte << 1 | cell));
    }
}
