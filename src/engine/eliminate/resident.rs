//! Elimination on a small matrix that is rearranged in memory to serve many samples.
//!
//! ```text
//! once:        for each 4 tests, and each subset of them: union[subset] = the items in any of them
//! each sample: out = OR, over each 4 tests, of union[the negative ones]
//! ```
//!
//! So 512 items cost one cache line for every 4 tests, with no branch on the data. Counting up to
//! E wrong tests takes the lines of single tests instead.

use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::matrix::Matrix;

/// The most entries, n times m. The unions then take 8 MiB, and beyond that a
/// [shared pass](super::many) is quicker.
const MAX_ENTRIES: u64 = 1 << 24;
/// The most wrong tests. Each costs two more operations for every negative test.
const MAX_ERRORS: u8 = 7;

/// A set of 512 consecutive items.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([u64; 8]);

pub(crate) struct Resident {
    /// Every item's column in turn.
    pub columns: Vec<u64>,
    /// The words in a column.
    words: usize,
    /// For each 512 items and each 4 tests, the union of each of their 16 subsets.
    unions: Vec<Line>,
    /// The lines for each 512 items.
    stride: usize,
    /// The places in the last line that are no item.
    padding: Line,
    kernel: Kernel,
}

/// One sample's survivors with their columns, in memory that serves again for the next sample.
#[derive(Default)]
pub(crate) struct SurvivorList {
    pub items: Vec<u64>,
    pub columns: Vec<u64>,
    /// The unions that the sample selects.
    selected: Vec<u32>,
}

impl Resident {
    /// Whether it is possible, and quicker for so many samples.
    pub fn pays(matrix: &Matrix, errors: u8, samples: usize) -> bool {
        let entries = matrix.items().saturating_add(511) / 512 * 512;
        let entries = entries.saturating_mul(matrix.tests() as u64);
        let is_possible = matrix.is_scanned() && entries <= MAX_ENTRIES && errors <= MAX_ERRORS;
        // Building takes about as long as one ordinary decode for every 2^14 entries.
        is_possible && samples as u64 >= (entries >> 14).max(16)
    }

    pub fn new(matrix: &Matrix, kernel: Kernel) -> Result<Self> {
        let (items, words) = (matrix.items() as usize, matrix.tests().div_ceil(64));
        let columns = matrix.columns(&Vec::from_iter(0..matrix.items()));
        matrix.check_intact()?;
        let stride = matrix.tests().div_ceil(4) * 16;
        let mut unions = vec![Line([0; 8]); items.div_ceil(512) * stride];
        for (item, column) in columns.chunks(words).enumerate() {
            for test in bits::ones(column) {
                bits::insert(
                    &mut unions[item / 512 * stride + single(test) as usize].0,
                    item % 512,
                );
            }
        }
        for subsets in unions.chunks_mut(16) {
            for subset in 1..16_usize {
                let rest = subset & (subset - 1);
                subsets[subset] = Line(std::array::from_fn(|at| {
                    subsets[rest].0[at] | subsets[subset ^ rest].0[at]
                }));
            }
        }
        let mut padding = Line([0; 8]);
        (items..items.next_multiple_of(512))
            .for_each(|item| bits::insert(&mut padding.0, item % 512));
        Ok(Self {
            columns,
            words,
            unions,
            stride,
            padding,
            kernel,
        })
    }

    /// Lists the items that are in at most `errors` of the `negative` tests.
    pub fn eliminate(&self, negative: &[u64], errors: u8, list: &mut SurvivorList) {
        list.items.clear();
        list.columns.clear();
        list.selected.clear();
        if errors == 0 {
            let subset = |four: usize| {
                16 * four as u32 + (negative[four / 16] >> (four % 16 * 4) & 15) as u32
            };
            list.selected.extend((0..self.stride / 16).map(subset));
        } else {
            list.selected.extend(bits::ones(negative).map(single));
        }
        self.kernel.vectorize(
            #[inline(always)]
            || match errors {
                0 => self.sweep::<1>(0, list),
                1 => self.sweep::<2>(1, list),
                2..4 => self.sweep::<4>(errors, list),
                _ => self.sweep::<8>(errors, list),
            },
        );
        let items = list.items.iter().map(|&item| item as usize);
        match self.words {
            1 => list.columns.extend(items.map(|item| self.columns[item])),
            words => {
                items.for_each(|item| list.columns.extend(&self.columns[item * words..][..words]))
            }
        }
    }

    #[inline(always)]
    fn sweep<const LEVELS: usize>(&self, errors: u8, list: &mut SurvivorList) {
        let last = self.unions.len() / self.stride - 1;
        for (index, unions) in self.unions.chunks_exact(self.stride).enumerate() {
            // Level k holds the items that are in more than k of the selected unions.
            let mut levels = [if index == last {
                self.padding.0
            } else {
                [0; 8]
            }; LEVELS];
            for &selected in &list.selected {
                let line = &unions[selected as usize].0;
                for level in (0..LEVELS).rev() {
                    let below = if level == 0 {
                        [u64::MAX; 8]
                    } else {
                        levels[level - 1]
                    };
                    levels[level] =
                        std::array::from_fn(|at| levels[level][at] | below[at] & line[at]);
                }
            }
            let out = levels[usize::from(errors) % LEVELS];
            let alive = (0..8).fold(0, |words, at| words | u64::from(out[at] != u64::MAX) << at);
            for at in bits::ones_in(alive) {
                let first = (index * 512 + at * 64) as u64;
                bits::ones_in(!out[at]).for_each(|bit| list.items.push(first + bit as u64));
            }
        }
    }
}

/// The place of the union that is just this test.
fn single(test: usize) -> u32 {
    (test / 4 * 16 + (1 << (test % 4))) as u32
}
