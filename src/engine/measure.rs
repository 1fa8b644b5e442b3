//! The pieces that benchmarks time on their own.

use rayon::prelude::*;

use crate::base::cpu::{Kernel, dispatch};
use crate::base::error::Result;
use crate::engine::decoder::Decoder;
use crate::engine::kernel::{Line, Simd};
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;

/// The result of one elimination.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// The survivors.
    pub survivors: Vec<u64>,
    /// The bytes of a stored matrix that it read.
    pub bytes_read: u64,
}

/// Runs only elimination. If `frugal` is set, it reads as few bytes as possible, even if slower.
///
/// # Errors
///
/// As [`Decoder::decode`].
pub fn sweep(decoder: &Decoder<'_>, outcomes: &Outcomes, frugal: bool) -> Result<Sweep> {
    let eliminator = decoder.eliminator()?;
    let items = 0..eliminator.matrix.items();
    let remaining = match frugal {
        true => eliminator.one_frugally(outcomes, items),
        false => eliminator.one(outcomes, items),
    }?;
    Ok(Sweep {
        survivors: remaining.items,
        bytes_read: remaining.lines_read * 64,
    })
}

/// The bytes of a chunk, if they are in the address space.
pub fn chunk(matrix: &Matrix, chunk: usize) -> Option<&[u8]> {
    matrix.chunk_in_place(chunk)
}

/// Calls `work`, an `#[inline(always)]` closure, compiled for `kernel`.
#[inline(always)]
pub fn vectorize<R>(kernel: Kernel, work: impl FnOnce() -> R) -> R {
    kernel.vectorize(work)
}

/// Reads all of `parts` as fast as the threads can, and returns a value that depends on the data.
pub fn stream(kernel: Kernel, parts: &[&[u8]]) -> u64 {
    let pieces: Vec<&[u8]> = parts.iter().flat_map(|part| part.chunks(2 << 20)).collect();
    let read = |piece: &[u8]| dispatch!(kernel, simd => stream_piece(simd, piece.as_chunks().0));
    pieces
        .into_par_iter()
        .map(read)
        .reduce(|| 0, u64::wrapping_add)
}

/// Four streams at once keep more loads in flight than one does.
#[inline(always)]
fn stream_piece<S: Simd>(simd: S, lines: &[Line]) -> u64 {
    let quarter = lines.len() / 4;
    let mut sum = 0_u64;
    for at in 0..quarter {
        let four = [0, 1, 2, 3].map(|k| &lines[k * quarter + at]);
        sum = sum.wrapping_add(simd.misses(four, [0xff; 4]));
    }
    lines[4 * quarter..].iter().fold(sum, |sum, line| {
        sum.wrapping_add(simd.misses([line], [0xff]))
    })
}
