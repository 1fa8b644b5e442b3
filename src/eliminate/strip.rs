//! A strip of items, copied out of the matrix a stage of chunks at a time.
//!
//! In the matrix an item's bytes lie whole pages apart, so they all compete for one set of the
//! first-level cache. In the copy they do not, and one pointer reaches them all.

use std::ops::Range;

use super::tiles::whole_lines;
use crate::kernel::{Kernel, Simd};
use crate::matrix::Matrix;

/// The items of a strip.
pub(super) const STRIP: usize = 1024;
/// The chunks of a stage.
pub(super) const WIDTH: usize = 8;

/// A strip's bytes in the chunks of one stage. The spare line shifts each chunk to other cache sets.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Bytes(pub [[u8; STRIP + 64]; WIDTH]);

/// One thread's copy of the strip in hand.
pub(super) struct Strip<'a> {
    matrix: &'a Matrix,
    kernel: Kernel,
    /// The chunks of each stage.
    order: &'a [[usize; WIDTH]],
    stages: Vec<Bytes>,
    /// The first item of the strip, and how many of its stages are copied by now.
    first: u64,
    depth: usize,
    /// Where the chunks are not in the address space: whole lines from this strip or an earlier
    /// one on, and the first stages' bytes for them. Reading several strips at once is cheaper.
    slab: Range<u64>,
    slab_stages: Vec<[Vec<u8>; WIDTH]>,
    slab_depth: usize,
}

impl<'a> Strip<'a> {
    pub fn new(matrix: &'a Matrix, kernel: Kernel, order: &'a [[usize; WIDTH]]) -> Self {
        Self {
            matrix,
            kernel,
            order,
            stages: vec![Bytes([[0; STRIP + 64]; WIDTH]); order.len()],
            first: 0,
            depth: 0,
            slab: 0..0,
            slab_stages: vec![Default::default(); order.len()],
            slab_depth: 0,
        }
    }

    /// Moves to the strip that holds `item`, and returns its first item.
    pub fn visit(&mut self, item: u64) -> u64 {
        (self.first, self.depth) = (item - item % STRIP as u64, 0);
        if !self.slab.contains(&self.first) {
            let most = if self.matrix.is_seed_only() { 1 } else { 16 };
            let length = (512 / self.order.len()).clamp(1, most) * STRIP;
            let end = self.matrix.items().min(self.first + length as u64);
            (self.slab, self.slab_depth) = (whole_lines(&(self.first..end)), 0);
        }
        self.first
    }

    /// How many stages of this strip were asked for.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Copies the stages before `end` that are still missing. Bytes past the last item are arbitrary.
    #[inline(always)]
    pub fn deepen(&mut self, end: usize) {
        for stage in self.depth..end {
            for (k, &chunk) in self.order[stage].iter().enumerate() {
                let bytes = if let Some(bytes) = self.matrix.chunk_in_place(chunk) {
                    &bytes[self.first as usize..]
                } else {
                    let slab = &mut self.slab_stages[stage][k];
                    if stage >= self.slab_depth {
                        self.matrix
                            .window(self.kernel, chunk, self.slab.clone(), slab);
                    }
                    &slab[(self.first - self.slab.start) as usize..]
                };
                let copy = &mut self.stages[stage].0[k];
                match bytes.get(..STRIP) {
                    Some(whole) => copy[..STRIP].copy_from_slice(whole),
                    None => copy[..bytes.len()].copy_from_slice(bytes),
                }
            }
        }
        self.depth = self.depth.max(end);
        self.slab_depth = self.slab_depth.max(end);
    }

    /// The stages copied so far.
    #[inline(always)]
    pub fn stages(&self) -> &[Bytes] {
        &self.stages[..self.depth]
    }

    /// Starts loading the next strip's bytes of the chunk at `place` in the order.
    #[inline(always)]
    pub fn prefetch<S: Simd>(&self, simd: S, place: usize) {
        if let Some(bytes) = self.matrix.chunk_in_place(self.order.as_flattened()[place]) {
            let next = bytes.as_ptr().wrapping_add(self.first as usize + STRIP);
            for line in 0..STRIP / 64 {
                simd.prefetch(next.wrapping_add(line * 64));
            }
        }
    }
}
