//! A set of open tests in one integer.

use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

/// `u64` or `u128`, with a bit for each test.
pub(super) trait Tests:
    Copy + Eq + BitAnd<Output = Self> + BitOr<Output = Self> + BitOrAssign + Not<Output = Self>
{
    const NONE: Self;
    /// An array with one set for each test that the type can hold.
    type Array: AsRef<[Self]> + AsMut<[Self]>;
    const EMPTY_ARRAY: Self::Array;

    fn from_word(word: u64) -> Self;
    fn only(test: usize) -> Self;
    fn count(self) -> usize;
    /// One more than the highest member.
    fn end(self) -> usize;
    /// The members, ascending.
    fn members(self) -> impl Iterator<Item = usize>;
}

macro_rules! implement {
    ($($integer:ty),*) => {$(
        impl Tests for $integer {
            const NONE: Self = 0;
            type Array = [Self; Self::BITS as usize];
            const EMPTY_ARRAY: Self::Array = [0; _];

            #[inline(always)]
            fn from_word(word: u64) -> Self {
                word.into()
            }

            #[inline(always)]
            fn only(test: usize) -> Self {
                1 << test
            }

            #[inline(always)]
            fn count(self) -> usize {
                self.count_ones() as usize
            }

            #[inline(always)]
            fn end(self) -> usize {
                (Self::BITS - self.leading_zeros()) as usize
            }

            #[inline(always)]
            fn members(mut self) -> impl Iterator<Item = usize> {
                std::iter::from_fn(move || {
                    let lowest = (self != 0).then(|| self.trailing_zeros() as usize);
                    self &= self.wrapping_sub(1);
                    lowest
                })
            }
        }
    )*};
}
implement!(u64, u128);
