//! Operations on sets of tests or candidates, each a slice of words as in [`bits`].

use crate::base::bits;

/// Adds a column to `empty` and `lone`: the tests that so far contain no column, and exactly one.
#[inline(always)]
pub(super) fn tally(empty: &mut [u64], lone: &mut [u64], column: &[u64]) {
    for ((empty, lone), column) in empty.iter_mut().zip(lone).zip(column) {
        *lone = *lone & !column | *empty & column;
        *empty &= !column;
    }
}

/// The size of the intersection of two sets.
#[inline(always)]
pub(super) fn common(a: &[u64], b: &[u64]) -> usize {
    let shared = a.iter().zip(b).map(|(a, b)| a & b);
    shared
        .filter(|&word| word != 0)
        .map(|word| word.count_ones() as usize)
        .sum()
}

/// The members of the intersection of two sets, ascending.
#[inline(always)]
pub(super) fn shared<'a>(a: &'a [u64], b: &'a [u64]) -> impl Iterator<Item = usize> + 'a {
    let words = a.iter().zip(b).enumerate();
    words.flat_map(|(at, (a, b))| bits::ones_in(a & b).map(move |bit| at * 64 + bit))
}

#[inline(always)]
pub(super) fn meets(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).any(|(a, b)| a & b != 0)
}

#[inline(always)]
pub(super) fn add(set: &mut [u64], other: &[u64]) {
    set.iter_mut()
        .zip(other)
        .for_each(|(word, other)| *word |= other);
}

#[inline(always)]
pub(super) fn intersect(set: &mut [u64], other: &[u64]) {
    set.iter_mut()
        .zip(other)
        .for_each(|(word, other)| *word &= other);
}

#[inline(always)]
pub(super) fn subtract(set: &mut [u64], other: &[u64]) {
    set.iter_mut()
        .zip(other)
        .for_each(|(word, other)| *word &= !other);
}

#[inline(always)]
pub(super) fn remove(set: &mut [u64], member: usize) {
    set[member / 64] &= !(1 << (member % 64));
}

/// Makes `set` the numbers below `count`.
#[inline(always)]
pub(super) fn fill(set: &mut Vec<u64>, count: usize) {
    set.clear();
    set.resize(count.div_ceil(64), u64::MAX);
    if let Some(last) = set.last_mut() {
        *last >>= count.wrapping_neg() % 64;
    }
}

/// The numbers below `count`.
#[inline(always)]
pub(super) fn fill_array<const N: usize>(count: usize) -> [u64; N] {
    std::array::from_fn(|at| match count.saturating_sub(at * 64) {
        64.. => u64::MAX,
        rest => (1 << rest) - 1,
    })
}

/// Removes the members below `least`.
pub(super) fn remove_below(set: &mut [u64], least: usize) {
    set[..least / 64].fill(0);
    if let Some(word) = set.get_mut(least / 64) {
        *word &= u64::MAX << (least % 64);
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
