//! The AVX2 kernel: a line is two vectors.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{bytes_of, cast, cast_slice, pod_read_unaligned};

use super::simd::{Line, Simd};
use crate::base::cpu::Avx2;

/// The number of ones in each nibble value, for a byte shuffle to look up.
pub(super) const NIBBLE_ONES: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];

/// For each 8-bit mask, the indices of its set lanes: the permutation that packs them to the front.
static PACK: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < 256 {
        let (mut rest, mut slot) = (mask as u32, 0);
        while rest != 0 {
            table[mask][slot] = rest.trailing_zeros();
            rest &= rest - 1;
            slot += 1;
        }
        mask += 1;
    }
    table
};

#[inline(always)]
fn half(line: &Line, index: usize) -> __m256i {
    pod_read_unaligned(&line[index * 32..][..32])
}

impl Simd for Avx2 {
    type Bits = [__m256i; 2];

    #[inline(always)]
    fn or(self, a: Self::Bits, b: Self::Bits) -> Self::Bits {
        // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
        unsafe { [_mm256_or_si256(a[0], b[0]), _mm256_or_si256(a[1], b[1])] }
    }

    #[inline(always)]
    fn half_add(self, a: Self::Bits, b: Self::Bits) -> (Self::Bits, Self::Bits) {
        // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
        unsafe {
            (
                [_mm256_xor_si256(a[0], b[0]), _mm256_xor_si256(a[1], b[1])],
                [_mm256_and_si256(a[0], b[0]), _mm256_and_si256(a[1], b[1])],
            )
        }
    }

    #[inline(always)]
    fn is_full(self, bits: Self::Bits) -> bool {
        // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
        unsafe { _mm256_testc_si256(_mm256_and_si256(bits[0], bits[1]), _mm256_set1_epi8(-1)) != 0 }
    }

    #[inline(always)]
    fn misses<const N: usize>(self, lines: [&Line; N], masks: [u8; N]) -> u64 {
        let mut word = 0;
        for part in 0..2 {
            // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
            let zeros = unsafe {
                let mut hits = _mm256_setzero_si256();
                for k in 0..N {
                    let mask = _mm256_set1_epi8(masks[k] as i8);
                    hits = _mm256_or_si256(hits, _mm256_and_si256(half(lines[k], part), mask));
                }
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(hits, _mm256_setzero_si256()))
            };
            word |= u64::from(zeros as u32) << (part * 32);
        }
        word
    }

    #[inline(always)]
    fn tally<const N: usize>(
        self,
        counts: &mut Line,
        lines: [&Line; N],
        masks: [u8; N],
        most: u8,
    ) -> u64 {
        let table: __m256i = cast([NIBBLE_ONES; 2]);
        let mut word = 0;
        for part in 0..2 {
            let mut sum = half(counts, part);
            // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
            let within = unsafe {
                for k in 0..N {
                    let bytes = half(lines[k], part);
                    let low = _mm256_and_si256(bytes, _mm256_set1_epi8((masks[k] & 15) as i8));
                    let high = _mm256_srli_epi16::<4>(bytes);
                    let high = _mm256_and_si256(high, _mm256_set1_epi8((masks[k] >> 4) as i8));
                    sum = _mm256_adds_epu8(sum, _mm256_shuffle_epi8(table, low));
                    sum = _mm256_adds_epu8(sum, _mm256_shuffle_epi8(table, high));
                }
                let excess = _mm256_subs_epu8(sum, _mm256_set1_epi8(most as i8));
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(excess, _mm256_setzero_si256()))
            };
            counts[part * 32..][..32].copy_from_slice(bytes_of(&sum));
            word |= u64::from(within as u32) << (part * 32);
        }
        word
    }

    #[inline(always)]
    fn retain_below<const N: usize>(
        self,
        entries: &mut [u32],
        limit: u32,
        mut beside: [&mut [u32]; N],
    ) -> usize {
        let mut kept = 0;
        for at in 0..entries.len() / 8 {
            let vector: __m256i = pod_read_unaligned(cast_slice(&entries[at * 8..][..8]));
            // SAFETY: `self` proves AVX2, and these intrinsics touch only registers.
            let keep = unsafe {
                let below = _mm256_cmpgt_epi32(_mm256_set1_epi32(limit as i32), vector);
                _mm256_movemask_ps(_mm256_castsi256_ps(below)) as u8
            };
            let pack = |list: &mut [u32]| {
                let vector: __m256i = pod_read_unaligned(cast_slice(&list[at * 8..][..8]));
                // SAFETY: as above.
                let packed =
                    unsafe { _mm256_permutevar8x32_epi32(vector, cast(PACK[usize::from(keep)])) };
                list[kept..][..8].copy_from_slice(&cast::<_, [u32; 8]>(packed));
            };
            pack(entries);
            for list in &mut beside {
                pack(list);
            }
            kept += keep.count_ones() as usize;
        }
        kept
    }
}
