//! Looking an item up by its column, which decodes a sample if d = 1.

use std::sync::atomic::AtomicU32;

use crate::base::bits::mix;

/// A hash table with linear probing. If the tests are few, a column is its own hash.
pub(super) struct ColumnIndex {
    /// An item, with [`SHARED`](Self::SHARED) set if its column does not identify it.
    slots: Vec<u32>,
    /// For each item, the survivors of the sample in which it is the only defective; 0 until known.
    survivors: Vec<AtomicU32>,
    /// Whether every possible column has a slot of its own.
    is_direct: bool,
}

impl ColumnIndex {
    const EMPTY: u32 = u32::MAX;
    const SHARED: u32 = 1 << 31;

    pub fn new(columns: &[u64], tests: usize) -> Self {
        let words = tests.div_ceil(64);
        let bits = (2 * columns.len() / words).next_power_of_two().ilog2() as usize;
        // Direct slots are worth four times the memory, since they save reading the columns.
        let is_direct = tests <= bits + 2;
        let mut index = Self {
            is_direct,
            slots: vec![Self::EMPTY; 1 << if is_direct { tests } else { bits }],
            survivors: columns.chunks(words).map(|_| AtomicU32::new(0)).collect(),
        };
        for (item, column) in (0..).zip(columns.chunks(words)) {
            let at = index.slot(columns, column);
            // An empty column gives the outcomes of the empty set.
            let is_shared = index.slots[at] != Self::EMPTY || column.iter().all(|&word| word == 0);
            index.slots[at] = item | if is_shared { Self::SHARED } else { 0 };
        }
        index
    }

    /// The slot that has this column, or else the empty one where it belongs.
    #[inline]
    fn slot(&self, columns: &[u64], column: &[u64]) -> usize {
        if self.is_direct {
            return column[0] as usize;
        }
        let mut at = column.iter().fold(0, |hash, word| mix(hash ^ word)) as usize;
        loop {
            at &= self.slots.len() - 1;
            let start = (self.slots[at] & !Self::SHARED) as usize * column.len();
            if self.slots[at] == Self::EMPTY
                || column.iter().zip(&columns[start..]).all(|(a, b)| a == b)
            {
                return at;
            }
            at += 1;
        }
    }

    /// The only item that has this column, and its entry in `survivors`.
    #[inline]
    pub fn find(&self, columns: &[u64], column: &[u64]) -> Option<(u64, &AtomicU32)> {
        let item = self.slots[self.slot(columns, column)];
        (item & Self::SHARED == 0).then(|| (item.into(), &self.survivors[item as usize]))
    }
}

#[test]
fn an_item_is_found_if_its_column_is_its_own() {
    for (tests, is_direct) in [(9, true), (12, true), (13, false)] {
        let columns = Vec::from_iter((0..500).map(|item| mix(item) % (1 << tests)).chain([0]));
        let index = ColumnIndex::new(&columns, tests);
        assert_eq!(index.is_direct, is_direct);
        for column in 0..1 << tests {
            let owners = Vec::from_iter((0..501).filter(|&it| columns[it as usize] == column));
            let expected = (owners.len() == 1 && column != 0).then(|| owners[0]);
            assert_eq!(index.find(&columns, &[column]).map(|it| it.0), expected);
        }
    }
}
