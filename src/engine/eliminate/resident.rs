//! Elimination on a small matrix that is rearranged in memory to serve many samples.
//!
//! ```text
//! once:        sort the items into groups of up to 512 that have some tests in common
//!              for each group, each 4 tests, and each subset of them:
//!                  union[subset] = the items in any of them
//! each sample: for each group whose common tests are not negative:
//!                  out = OR, over each 4 tests, of union[the negative ones]
//! ```
//!
//! So a group costs one cache line for every 4 tests, or nothing at all. Counting up to E wrong
//! tests takes the lines of single tests instead, wherever an item is in two of the 4.

use std::hint::select_unpredictable;

use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::matrix::Matrix;

/// The most entries, n times m. The unions then take about 10 MiB, and beyond that a
/// [shared pass](super::many) is quicker.
const MAX_ENTRIES: u64 = 1 << 24;
/// The most wrong tests. Each costs two more operations for every negative test.
const MAX_ERRORS: u8 = 7;

/// A set of the items of one group.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([u64; 8]);

/// The most items in a group.
const GROUP_ITEMS: usize = 8 * size_of::<Line>();

struct Group {
    /// The item at each place of a line.
    items: Vec<u32>,
    /// The places in a line that are no item.
    padding: Line,
    /// For each 4 tests, the union of each of their subsets.
    unions: Vec<[Line; 16]>,
    /// The tests of each 4 in which two share an item.
    overlapping: Vec<u64>,
}

pub(crate) struct Resident {
    /// Every item's column in turn.
    pub columns: Vec<u64>,
    /// The words in a column.
    words: usize,
    groups: Vec<Group>,
    /// For each group in turn, the tests that contain all of its items.
    common: Vec<u64>,
    kernel: Kernel,
}

/// One sample's survivors with their columns. Its memory is reused for the next sample.
#[derive(Default)]
pub(crate) struct SurvivorList {
    pub items: Vec<u64>,
    pub columns: Vec<u64>,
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
        let (tests, words) = (matrix.tests(), matrix.tests().div_ceil(64));
        let columns = matrix.columns(&Vec::from_iter(0..matrix.items()));
        matrix.check_intact()?;
        let column = |item: u32| &columns[item as usize * words..][..words];
        let mut groups = Vec::new();
        // Each part is split by the first test that leaves both sides at least half a group.
        let mut parts = vec![(Vec::from_iter(0..matrix.items() as u32), 0)];
        while let Some((items, first_test)) = parts.pop() {
            let is_in = |test| move |item: &&u32| bits::contains(column(**item), test);
            let is_even = |&test: &usize| {
                let inside = items.iter().filter(is_in(test)).count();
                inside.min(items.len() - inside) >= GROUP_ITEMS / 2
            };
            let split = (items.len() > GROUP_ITEMS).then(|| (first_test..tests).find(is_even));
            if let Some(test) = split.flatten() {
                let (inside, outside) = items.iter().partition(is_in(test));
                parts.extend([(outside, test + 1), (inside, test + 1)]);
            } else {
                let chunks = items.chunks(GROUP_ITEMS);
                groups.extend(chunks.map(|items| Group::new(items, tests, column)));
            }
        }
        let common = |group: &Group, at: usize| {
            (group.items.iter()).fold(u64::MAX, |all, &item| all & column(item)[at])
        };
        let common = (groups.iter()).flat_map(|group| (0..words).map(move |at| common(group, at)));
        Ok(Self {
            common: common.collect(),
            columns,
            words,
            groups,
            kernel,
        })
    }

    /// Lists the items that are in at most `errors` of the `negative` tests, in ascending order.
    #[inline]
    pub fn eliminate(&self, negative: &[u64], errors: u8, list: &mut SurvivorList) {
        let SurvivorList { items, columns } = list;
        self.list(negative, errors, items);
        columns.clear();
        if self.groups.len() > 1 {
            items.sort_unstable();
        }
        let items = items.iter().map(|&item| item as usize);
        match self.words {
            1 => columns.extend(items.map(|item| self.columns[item])),
            words => items.for_each(|item| columns.extend(&self.columns[item * words..][..words])),
        }
    }

    /// Like [`eliminate`](Self::eliminate), but lists only the items, in any order.
    #[inline]
    pub fn list(&self, negative: &[u64], errors: u8, items: &mut Vec<u64>) {
        items.clear();
        self.kernel.vectorize(
            #[inline(always)]
            || match (errors, negative) {
                // A single group has its items in order.
                (0, &[word]) if self.groups.len() == 1 => {
                    self.groups[0].list::<1>(&[word], 0, items, |at| at as u64);
                }
                // With a constant width, the loops over words disappear.
                (0, &[word]) => self.sweep::<1>(&[word], 0, items),
                (0, _) => self.sweep::<1>(negative, 0, items),
                (1, &[word]) => self.sweep::<2>(&[word], 1, items),
                (1, _) => self.sweep::<2>(negative, 1, items),
                (2..4, _) => self.sweep::<4>(negative, errors, items),
                _ => self.sweep::<8>(negative, errors, items),
            },
        );
    }

    /// `LEVELS` must be above `errors`.
    #[inline(always)]
    fn sweep<const LEVELS: usize>(&self, negative: &[u64], errors: u8, items: &mut Vec<u64>) {
        let words = negative.len();
        for (groups, common) in self.groups.chunks(64).zip(self.common.chunks(64 * words)) {
            // Choosing the groups first saves a mispredicted branch for each.
            let mut chosen = 0;
            for (at, common) in common.chunks_exact(words).enumerate() {
                let pairs = negative.iter().zip(common);
                let negatives: u32 = pairs.map(|(a, b)| (a & b).count_ones()).sum();
                chosen |= u64::from(negatives <= errors.into()) << at;
            }
            for group in bits::ones_in(chosen).map(|at| &groups[at]) {
                group.list::<LEVELS>(negative, errors, items, |at| group.items[at].into());
            }
        }
    }
}

impl Group {
    fn new<'a>(items: &[u32], tests: usize, column: impl Fn(u32) -> &'a [u64]) -> Self {
        let mut group = Self {
            items: items.into(),
            padding: Line([0; 8]),
            unions: vec![[Line([0; 8]); 16]; tests.div_ceil(4)],
            overlapping: vec![0; tests.div_ceil(64)],
        };
        (items.len()..GROUP_ITEMS).for_each(|place| bits::insert(&mut group.padding.0, place));
        for (place, column) in items.iter().copied().map(column).enumerate() {
            for test in bits::ones(column) {
                bits::insert(&mut group.unions[test / 4][1 << (test % 4)].0, place);
                let four = 0xf << (test % 64 / 4 * 4);
                if column[test / 64] & four != 1 << (test % 64) {
                    group.overlapping[test / 64] |= four;
                }
            }
        }
        for subsets in &mut group.unions {
            for subset in 1..16_usize {
                let rest = subset & (subset - 1);
                subsets[subset] = Line(std::array::from_fn(|at| {
                    subsets[rest].0[at] | subsets[subset ^ rest].0[at]
                }));
            }
        }
        group
    }

    /// Appends the survivors. `item` gives the item at a place.
    #[inline(always)]
    fn list<const LEVELS: usize>(
        &self,
        negative: &[u64],
        errors: u8,
        items: &mut Vec<u64>,
        item: impl Fn(usize) -> u64,
    ) {
        let out = self.count_negatives::<LEVELS>(negative)[usize::from(errors) % LEVELS];
        let mut alive = (0..8).fold(0, |all, at| all | u32::from(out[at] != !0) << at);
        // One loop over all words ends once, where a loop for each word would end often.
        let mut word = 0;
        while alive != 0 {
            let at = alive.trailing_zeros() as usize % 8;
            word = select_unpredictable(word == 0, !out[at], word);
            items.push(item(at * 64 + word.trailing_zeros() as usize));
            word &= word - 1;
            alive &= alive - u32::from(word == 0);
        }
    }

    /// Level k of the result has the padding, and the items in more than k negative tests.
    #[inline(always)]
    fn count_negatives<const LEVELS: usize>(&self, negative: &[u64]) -> [[u64; 8]; LEVELS] {
        let mut levels = [self.padding.0; LEVELS];
        for (at, (&word, unions)) in negative.iter().zip(self.unions.chunks(16)).enumerate() {
            let singly = if LEVELS == 1 {
                0
            } else {
                word & self.overlapping[at]
            };
            for test in bits::ones_in(singly) {
                add_line(&mut levels, &unions[test / 4][1 << (test % 4)]);
            }
            let mut rest = word ^ singly;
            if rest != 0 {
                for subsets in unions {
                    add_line(&mut levels, &subsets[rest as usize % 16]);
                    rest >>= 4;
                }
            }
        }
        levels
    }
}

/// Moves the items of `line` up one level.
#[inline(always)]
fn add_line<const LEVELS: usize>(levels: &mut [[u64; 8]; LEVELS], line: &Line) {
    for level in (0..LEVELS).rev() {
        let below = level.checked_sub(1).map_or([!0; 8], |below| levels[below]);
        levels[level] = std::array::from_fn(|at| levels[level][at] | below[at] & line.0[at]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::bits::mix;
    use crate::{Design, Grid, Planner};

    #[test]
    fn groups_leave_the_survivors_of_counting() {
        let axes = ["1:70", "A:Z", "x1:x20"].map(|it| Grid::parse_axis(it).unwrap());
        let grid = axes.into_iter().fold(Grid::new(), Grid::axis).matrix();
        let drawn = |design, items| Planner::new(items, 3).plan(design)?.matrix(1);
        let random = [
            drawn(Design::ConstantWeight, 10_000),
            drawn(Design::Bernoulli, 3000),
            drawn(Design::ConstantWeight, 300),
        ];
        for matrix in random.into_iter().chain([grid]).map(Result::unwrap) {
            let items = Vec::from_iter(0..matrix.items());
            let (columns, words) = (matrix.columns(&items), matrix.tests().div_ceil(64));
            let column = |item: u64| &columns[item as usize * words..][..words];
            let mut list = SurvivorList::default();
            for kernel in Kernel::available() {
                let resident = Resident::new(&matrix, kernel).unwrap();
                for (errors, seed) in [0, 0, 0, 1, 2, 3, 7].into_iter().zip(0..) {
                    let planted = [0, 1, 2, 3].map(|at| mix(4 * seed + at) % matrix.items());
                    let outcomes = matrix.encode(&planted).unwrap();
                    let survives = |&item: &u64| {
                        let is_negative = |&it: &usize| bits::contains(outcomes.negatives(), it);
                        bits::ones(column(item)).filter(is_negative).count() <= errors.into()
                    };
                    let expected = Vec::from_iter(items.iter().copied().filter(survives));
                    resident.eliminate(outcomes.negatives(), errors, &mut list);
                    assert_eq!(list.items, expected);
                    assert_eq!(list.columns, matrix.columns(&expected));
                }
            }
        }
    }
}
