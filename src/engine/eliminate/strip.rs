//! A strip of consecutive items, whose bytes are transposed into words of 64 tests, one word per
//! stage.
//!
//! In the matrix, an item's bytes are whole pages apart. In a word they are adjacent, so a loop can
//! visit the item's tests one by one and skip its zeros at no cost.

use std::ops::Range;

use bytemuck::{cast, pod_read_unaligned};
use wide::u8x16;

use super::tiles::whole_lines;
use crate::base::cpu::Kernel;
use crate::engine::kernel::Simd;
use crate::matrix::Matrix;

/// The number of items in a strip.
pub(super) const STRIP: usize = 512;
/// The number of chunks in a stage.
pub(super) const WIDTH: usize = 8;

/// For each item of a strip, its byte of each chunk of one stage, with the first chunk in the low
/// byte.
pub(super) type Words = [u64; STRIP];

/// One thread's view of the current strip.
pub(super) struct Strip<'a> {
    matrix: &'a Matrix,
    kernel: Kernel,
    /// The chunks, [`WIDTH`] to a stage.
    order: &'a [usize],
    /// The first item of the strip.
    first: u64,
    /// Used if the chunks are not addressable in memory: a range of whole lines that includes this
    /// strip, and their bytes in the chunks read so far. Reading several strips at once is cheaper.
    slab: Range<u64>,
    slab_chunks: Vec<Vec<u8>>,
    slab_depth: usize,
}

impl<'a> Strip<'a> {
    pub fn new(matrix: &'a Matrix, kernel: Kernel, order: &'a [usize]) -> Self {
        Self {
            matrix,
            kernel,
            order,
            first: 0,
            slab: 0..0,
            slab_chunks: vec![Vec::new(); order.len()],
            slab_depth: 0,
        }
    }

    /// Moves to the strip that contains `item`, and returns its first item.
    pub fn visit(&mut self, item: u64) -> u64 {
        self.first = item - item % STRIP as u64;
        if !self.slab.contains(&self.first) {
            let most = if self.matrix.is_seed_only() { 1 } else { 32 };
            let length = (4096 / self.order.len()).clamp(1, most) * STRIP;
            let end = self.matrix.items().min(self.first + length as u64);
            (self.slab, self.slab_depth) = (whole_lines(&(self.first..end)), 0);
        }
        self.first
    }

    /// Returns the strip's bytes in each chunk of `stage`, as equal numbers of whole lines. Stages
    /// must be requested in order.
    #[inline(always)]
    fn bytes(&mut self, stage: usize) -> [&[u8]; WIDTH] {
        let places = stage * WIDTH..self.order.len().min((stage + 1) * WIDTH);
        if self.matrix.chunk_in_place(0).is_none() && stage == self.slab_depth {
            for place in places.clone() {
                let bytes = &mut self.slab_chunks[place];
                (self.matrix).window(self.kernel, self.order[place], self.slab.clone(), bytes);
            }
            self.slab_depth += 1;
        }
        let length = STRIP.min((self.slab.end - self.first) as usize);
        let mut all = [&[0; STRIP][..length]; WIDTH];
        for (bytes, place) in all.iter_mut().zip(places) {
            *bytes = match self.matrix.chunk_in_place(self.order[place]) {
                Some(chunk) => &chunk[self.first as usize..][..length],
                None => {
                    &self.slab_chunks[place][(self.first - self.slab.start) as usize..][..length]
                }
            };
        }
        all
    }

    /// Makes every item's word for `stage`.
    #[inline(always)]
    pub fn transpose(&mut self, stage: usize, words: &mut Words) {
        let bytes = self.bytes(stage);
        let (words, _) = words[..bytes[0].len()].as_chunks_mut::<16>();
        let mut chunks: [&[[u8; 16]]; WIDTH] = [&[]; WIDTH];
        for k in 0..WIDTH {
            chunks[k] = &bytes[k].as_chunks().0[..words.len()];
        }
        for (at, words) in words.iter_mut().enumerate() {
            let mut rows = [u8x16::splat(0); WIDTH];
            for k in 0..WIDTH {
                rows[k] = pod_read_unaligned(&chunks[k][at]);
            }
            // Three perfect shuffles transpose 8 rows of 16 bytes into 16 rows of 8.
            for _ in 0..3 {
                let before = rows;
                for k in 0..WIDTH / 2 {
                    rows[2 * k] = u8x16::unpack_low(before[k], before[k + WIDTH / 2]);
                    rows[2 * k + 1] = u8x16::unpack_high(before[k], before[k + WIDTH / 2]);
                }
            }
            *words = cast::<_, [u64; 16]>(rows).map(u64::from_le);
        }
    }

    /// Makes the words of just the items at `offsets`.
    #[inline(always)]
    pub fn gather(&mut self, stage: usize, offsets: &[u16], words: &mut Words) {
        let bytes = self.bytes(stage);
        for &offset in offsets {
            let at = usize::from(offset);
            words[at] = (0..WIDTH).fold(0, |word, k| word | u64::from(bytes[k][at]) << (8 * k));
        }
    }

    /// Starts loading the next strip's bytes of the chunk at `place` in the order.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, simd: S, place: usize) {
        let chunk = self.order.get(place);
        if let Some(bytes) = chunk.and_then(|&chunk| self.matrix.chunk_in_place(chunk)) {
            let next = bytes.as_ptr().wrapping_add(self.first as usize + STRIP);
            for line in 0..STRIP / 64 {
                simd.prefetch(next.wrapping_add(line * 64));
            }
        }
    }
}
