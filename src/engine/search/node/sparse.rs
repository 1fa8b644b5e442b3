//! The product of a sparse matrix with 64 vectors at once.
//!
//! One cache line holds a byte of each of the 64 vectors, so an entry of the matrix costs one
//! vector addition, however many lanes are in use.

use crate::engine::search::lines::{Lanes, Lines};

/// Runs a statement for each lane, in a loop that the compiler turns into vector instructions.
macro_rules! each {
    ($lane:ident => $body:expr) => {
        for $lane in 0..64 {
            $body
        }
    };
}
pub(super) use each;

/// A value for each node.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Wide<T>(pub Lanes<T>);

impl<T: Copy + Default> Default for Wide<T> {
    #[inline(always)]
    fn default() -> Self {
        Self([T::default(); 64])
    }
}

/// The members of each line of a matrix. Lines are padded to a multiple of four members, unless
/// they appear to have equal lengths.
#[derive(Default)]
pub(super) struct Sparse {
    ends: Vec<u32>,
    members: Vec<u16>,
}

impl Sparse {
    /// Lists `count` lines, which hold `entries` members in all.
    #[inline(always)]
    pub fn read(&mut self, lines: &Lines, count: usize, entries: usize, padding: usize) {
        self.ends.clear();
        self.members.resize(entries + 3 * count + 8, 0);
        let multiple = if entries.is_multiple_of(count) { 1 } else { 4 };
        let (members, mut end) = (&mut self.members[..], 0);
        for line in 0..count {
            for (at, mut word) in lines.line(line).enumerate() {
                // Writing eight at a time, even past the end, avoids most mispredicted branches.
                let mut next = end;
                end += word.count_ones() as usize;
                while next < end {
                    for member in &mut members[next..next + 8] {
                        *member = (at as u32 * 64 + word.trailing_zeros()) as u16;
                        word &= word.wrapping_sub(1);
                    }
                    next += 8;
                }
            }
            members[end..end + 3].fill(padding as u16);
            end = (end + multiple - 1) & !(multiple - 1);
            self.ends.push(end as u32);
        }
    }

    /// For each line, the sum of its members' values.
    #[inline(always)]
    pub fn add_up(&self, values: &[Wide<u8>], sums: &mut [Wide<u8>]) {
        let mut start = 0;
        for (&end, out) in self.ends.iter().zip(sums) {
            let mut sum = [0u8; 64];
            let (fours, rest) = self.members[start..end as usize].as_chunks::<4>();
            for &member in rest {
                let value = &values[member as usize].0;
                each!(i => sum[i] = sum[i].saturating_add(value[i]));
            }
            for &[a, b, c, d] in fours {
                let (a, b) = (&values[a as usize].0, &values[b as usize].0);
                let (c, d) = (&values[c as usize].0, &values[d as usize].0);
                each!(i => {
                    let four = a[i].saturating_add(b[i]).saturating_add(c[i].saturating_add(d[i]));
                    sum[i] = sum[i].saturating_add(four);
                });
            }
            (out.0, start) = (sum, end as usize);
        }
    }
}
