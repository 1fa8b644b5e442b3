//! The columns or the rows of a bit matrix, laid out so that a loop over 64 of them vectorises.
//!
//! Words at the same index in 64 lines are stored together, as a square of 64 by 64 bits. So one
//! vector population count handles eight lines, and transposing each square converts columns to
//! rows.

use wide::u8x16;

use super::clock::{Clock, Stopped};
use crate::base::bits;
use crate::base::cpu::Kernel;

/// A value for each of 64 lines.
pub(super) type Lanes<T> = [T; 64];

/// One word from each of 64 lines, so that a loop over the lines vectorises.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Square(Lanes<u64>);

impl Square {
    /// Swaps bit `i` of word `j` with bit `j` of word `i`.
    #[inline(never)]
    fn transpose(&mut self, kernel: Kernel) {
        kernel.vectorize(
            #[inline(always)]
            || self.swap_ever_smaller_quarters(),
        );
    }

    #[inline(always)]
    fn swap_ever_smaller_quarters(&mut self) {
        self.swap::<32>(32, 0x0000_0000_ffff_ffff);
        self.swap::<16>(16, 0x0000_ffff_0000_ffff);
        self.swap::<8>(8, 0x00ff_00ff_00ff_00ff);
        // Move nearby words far apart, so that the remaining swaps also work on whole vectors.
        self.spread();
        self.swap::<32>(4, 0x0f0f_0f0f_0f0f_0f0f);
        self.swap::<16>(2, 0x3333_3333_3333_3333);
        self.swap::<8>(1, 0x5555_5555_5555_5555);
        self.spread();
    }

    #[inline(always)]
    fn swap<const APART: usize>(&mut self, shift: u32, mask: u64) {
        for words in self.0.as_chunks_mut::<APART>().0.as_chunks_mut::<2>().0 {
            let [low, high] = words;
            for (low, high) in low.iter_mut().zip(high) {
                let differ = (*low >> shift ^ *high) & mask;
                *low ^= differ << shift;
                *high ^= differ;
            }
        }
    }

    /// Transposes the words, taken as an 8 by 8 matrix.
    #[inline(always)]
    fn spread(&mut self) {
        let words = self.0;
        macro_rules! column {
            ($($at:literal)*) => {
                [$(words[$at], words[$at + 8], words[$at + 16], words[$at + 24],
                   words[$at + 32], words[$at + 40], words[$at + 48], words[$at + 56]),*]
            };
        }
        self.0 = column!(0 1 2 3 4 5 6 7);
    }
}

/// Sets of equal length: the columns of a matrix, or its rows.
pub(super) struct Lines {
    squares: Vec<Square>,
    /// The words in a line.
    words: usize,
    kernel: Kernel,
}

impl Lines {
    fn new(lines: usize, bits: usize, kernel: Kernel) -> Self {
        let words = bits.div_ceil(64);
        let squares = vec![Square([0; 64]); lines.div_ceil(64) * words];
        Self {
            squares,
            words,
            kernel,
        }
    }

    /// Returns the columns and the rows of a matrix restricted to the tests in `open`.
    /// `word(candidate, at)` reads the unrestricted columns.
    pub fn both_ways(
        candidates: usize,
        open: &[u64],
        word: impl Fn(usize, usize) -> u64,
        kernel: Kernel,
        clock: &mut Clock<'_>,
    ) -> Result<(Self, Self), Stopped> {
        let tests = bits::count(open);
        let mut rows = Self::new(tests, candidates, kernel);
        let mut columns = Self::new(candidates, tests, kernel);
        for group in 0..rows.words {
            clock.tick(512 * open.len())?;
            let mut test = 0;
            for (at, &open) in open.iter().enumerate().filter(|(_, open)| **open != 0) {
                let mut square = Square([0; 64]);
                for (line, candidate) in square.0.iter_mut().zip(group * 64..candidates) {
                    *line = word(candidate, at);
                }
                square.transpose(kernel);
                for bit in bits::ones_in(open) {
                    rows.squares[test / 64 * rows.words + group].0[test % 64] = square.0[bit];
                    test += 1;
                }
            }
            for at in 0..columns.words {
                let square = &mut columns.squares[group * columns.words + at];
                *square = rows.squares[at * rows.words + group];
                square.transpose(kernel);
            }
        }
        Ok((columns, rows))
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The total number of words in all lines.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.squares.len() * 64
    }

    #[inline(always)]
    pub fn word(&self, line: usize, at: usize) -> u64 {
        self.squares[line / 64 * self.words + at].0[line % 64]
    }

    #[inline(always)]
    pub fn line(&self, line: usize) -> impl Iterator<Item = u64> + '_ {
        let squares = &self.squares[line / 64 * self.words..][..self.words];
        squares.iter().map(move |square| square.0[line % 64])
    }

    #[inline(always)]
    pub fn entries(&self) -> usize {
        let mut entries = 0;
        for square in &self.squares {
            entries += bits::count(&square.0);
        }
        entries
    }

    /// For each line in `live`, the total weight of its members; for the others, 0. Bit `b` of a
    /// member's weight is its bit in plane `b`. With one plane this counts an intersection.
    #[inline(always)]
    pub fn weigh<const PLANES: usize>(
        &self,
        live: &[u64],
        planes: &[[u64; PLANES]],
        totals: &mut Vec<Lanes<i32>>,
    ) {
        totals.resize(live.len(), [0; 64]);
        for (group, (&live, totals)) in live.iter().zip(totals).enumerate() {
            *totals = [0; 64];
            if live == 0 {
                continue;
            }
            let squares = &self.squares[group * self.words..][..self.words];
            for (square, &planes) in squares.iter().zip(planes) {
                if planes.iter().fold(0, |any, plane| any | plane) == 0 {
                    continue;
                }
                for (total, word) in totals.iter_mut().zip(&square.0) {
                    let mut sum = 0;
                    for (bit, plane) in planes.iter().enumerate() {
                        sum += u64::from((word & plane).count_ones()) << bit;
                    }
                    *total += sum as i32;
                }
            }
            set_dead(std::slice::from_mut(totals), &[live], 0);
        }
    }

    /// For each line in `live`, how many of its members are in `set`; for the others, 0.
    pub fn count(&self, live: &[u64], set: &[u64], counts: &mut Vec<Lanes<i32>>) {
        self.kernel.vectorize(
            #[inline(always)]
            || self.weigh(live, set.as_chunks::<1>().0, counts),
        );
    }
}

/// Sets the lanes that are not in `live` to the value `to`.
#[inline(always)]
pub(super) fn set_dead(values: &mut [Lanes<i32>], live: &[u64], to: i32) {
    for (values, &live) in values.iter_mut().zip(live) {
        for (half, values) in values.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let live = (live >> (32 * half)) as u32;
            for (lane, value) in values.iter_mut().enumerate() {
                *value = if live & 1 << lane != 0 { *value } else { to };
            }
        }
    }
}

/// The lanes whose values pass `test`.
#[inline(always)]
pub(super) fn lanes_where(values: &Lanes<i32>, test: impl Fn(i32) -> bool) -> u64 {
    let mut bytes = [0u8; 64];
    for (byte, &value) in bytes.iter_mut().zip(values) {
        *byte = if test(value) { u8::MAX } else { 0 };
    }
    top_bits(&bytemuck::cast(bytes))
}

/// The top bit of each of 64 bytes.
#[inline(always)]
pub(super) fn top_bits(bytes: &[u8x16; 4]) -> u64 {
    let mut quarters = [0u16; 4];
    for (quarter, bytes) in quarters.iter_mut().zip(bytes) {
        *quarter = (bytes.to_bitmask() as u16).to_le();
    }
    u64::from_le(bytemuck::cast(quarters))
}
