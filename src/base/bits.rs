//! Bit sets stored as slices of words: member `i` is bit `i % 64` of word `i / 64`.

/// The members of one word, ascending.
#[inline(always)]
pub(crate) fn ones_in(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// The members of a set, ascending.
#[inline(always)]
pub(crate) fn ones(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    let words = words.iter().enumerate();
    words.flat_map(|(at, &word)| ones_in(word).map(move |bit| at * 64 + bit))
}

/// The number of members.
#[inline(always)]
pub(crate) fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Whether `member` is in the set.
#[inline(always)]
pub(crate) fn contains(words: &[u64], member: usize) -> bool {
    words[member / 64] >> (member % 64) & 1 == 1
}

/// Adds `member` to the set.
#[inline(always)]
pub(crate) fn insert(words: &mut [u64], member: usize) {
    words[member / 64] |= 1 << (member % 64);
}

/// The SplitMix64 step: a bijection in which every input bit affects every output bit.
#[inline(always)]
pub(crate) fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}
