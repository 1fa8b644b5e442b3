//! The candidates and open tests of a search as a bit matrix, held both ways round.

use super::clock::{Clock, Stopped};
use crate::bits;

/// A value for each of 64 lines.
pub(super) type Lanes<T> = [T; 64];

/// One word from each of 64 lines, so that a loop over the lines vectorises.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Square(Lanes<u64>);

impl Square {
    /// Swaps bit `i` of word `j` with bit `j` of word `i`, by swapping ever smaller quarters.
    #[inline(always)]
    fn transpose(&mut self) {
        self.swap::<32>(0x0000_0000_ffff_ffff);
        self.swap::<16>(0x0000_ffff_0000_ffff);
        self.swap::<8>(0x00ff_00ff_00ff_00ff);
        self.swap::<4>(0x0f0f_0f0f_0f0f_0f0f);
        self.swap::<2>(0x3333_3333_3333_3333);
        self.swap::<1>(0x5555_5555_5555_5555);
    }

    #[inline(always)]
    fn swap<const N: usize>(&mut self, mask: u64) {
        for words in self.0.chunks_exact_mut(2 * N) {
            for i in 0..N {
                let differ = (words[i] >> N ^ words[i + N]) & mask;
                words[i] ^= differ << N;
                words[i + N] ^= differ;
            }
        }
    }
}

/// Sets of equal length: the columns of a matrix, or its rows.
pub(super) struct Lines {
    squares: Vec<Square>,
    /// The words in a line.
    words: usize,
}

impl Lines {
    fn new(lines: usize, bits: usize) -> Self {
        let words = bits.div_ceil(64);
        let squares = vec![Square([0; 64]); lines.div_ceil(64) * words];
        Self { squares, words }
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
            let mut sums = [0u64; 64];
            let squares = &self.squares[group * self.words..][..self.words];
            for (square, planes) in squares.iter().zip(planes) {
                if live == 0 || planes.iter().all(|&plane| plane == 0) {
                    continue;
                }
                for (sum, word) in sums.iter_mut().zip(&square.0) {
                    for (bit, plane) in planes.iter().enumerate() {
                        *sum += u64::from((word & plane).count_ones()) << bit;
                    }
                }
            }
            for (lane, (total, sum)) in totals.iter_mut().zip(sums).enumerate() {
                *total = if live & 1 << lane != 0 { sum as i32 } else { 0 };
            }
        }
    }

    /// For each line in `live`, how many of its members are in `set`; for the others, 0.
    #[inline(always)]
    pub fn count(&self, live: &[u64], set: &[u64], counts: &mut Vec<Lanes<i32>>) {
        self.weigh(live, set.as_chunks::<1>().0, counts);
    }
}

/// The lanes whose values pass `test`.
#[inline(always)]
pub(super) fn lanes_where(values: &Lanes<i32>, test: impl Fn(i32) -> bool) -> u64 {
    let mut halves = [0u32; 2];
    for (half, values) in halves.iter_mut().zip(values.as_chunks::<32>().0) {
        for (lane, &value) in values.iter().enumerate() {
            *half |= u32::from(test(value)) << lane;
        }
    }
    u64::from(halves[0]) | u64::from(halves[1]) << 32
}

/// A part of the matrix, with its candidates and tests numbered afresh from 0.
pub(super) struct Frame {
    /// For each candidate, its tests.
    pub columns: Lines,
    /// For each test, its candidates.
    pub rows: Lines,
    /// For each candidate, its class of equal survivors.
    pub classes: Vec<u32>,
    pub tests: usize,
    /// Where each block of tests starts, and lastly `tests`; empty if there are no blocks.
    pub blocks: Vec<usize>,
}

impl Frame {
    /// Cuts the tests in `open` out of some wider columns. `word(candidate, at)` reads those, and
    /// `blocks` is in their numbering.
    #[inline(always)]
    pub fn new(
        classes: Vec<u32>,
        open: &[u64],
        blocks: &[usize],
        word: impl Fn(usize, usize) -> u64,
        clock: &mut Clock<'_>,
    ) -> Result<Self, Stopped> {
        let (candidates, tests) = (classes.len(), bits::count(open));
        let mut rows = Lines::new(tests, candidates);
        let mut columns = Lines::new(candidates, tests);
        for group in 0..rows.words {
            clock.tick(512 * open.len())?;
            let mut test = 0;
            for (at, &open) in open.iter().enumerate().filter(|(_, open)| **open != 0) {
                let mut square = Square([0; 64]);
                for (line, candidate) in square.0.iter_mut().zip(group * 64..candidates) {
                    *line = word(candidate, at);
                }
                square.transpose();
                for bit in bits::ones_in(open) {
                    rows.squares[test / 64 * rows.words + group].0[test % 64] = square.0[bit];
                    test += 1;
                }
            }
            for at in 0..columns.words {
                let square = &mut columns.squares[group * columns.words + at];
                *square = rows.squares[at * rows.words + group];
                square.transpose();
            }
        }
        let mut blocks: Vec<usize> = ranks(open, blocks).collect();
        blocks.dedup();
        Ok(Self {
            columns,
            rows,
            classes,
            tests,
            blocks,
        })
    }

    /// The words in one copy of the matrix.
    pub fn size(&self) -> usize {
        self.rows.squares.len() * 64
    }
}

/// For each of the ascending `places`, how many members of `set` lie below it.
#[inline(always)]
pub(super) fn ranks<'a>(set: &'a [u64], places: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
    let (mut at, mut before) = (0, 0);
    places.iter().map(
        #[inline(always)]
        move |&place| {
            while at < place / 64 {
                before += set[at].count_ones() as usize;
                at += 1;
            }
            let word = set
                .get(at)
                .map_or(0, |word| word & !(u64::MAX << (place % 64)));
            before + word.count_ones() as usize
        },
    )
}
