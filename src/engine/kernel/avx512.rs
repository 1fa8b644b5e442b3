//! The AVX-512 kernel: a line is one vector, and one instruction gives its word of the survivor
//! mask.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::avx2::NIBBLE_ONES;
use super::simd::{Line, Simd};
use crate::base::cpu::Avx512;

impl Simd for Avx512 {
    type Bits = __m512i;

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512, and this intrinsic touches only registers.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn half_add(self, a: __m512i, b: __m512i) -> (__m512i, __m512i) {
        // SAFETY: `self` proves AVX-512, and these intrinsics touch only registers.
        unsafe { (_mm512_xor_si512(a, b), _mm512_and_si512(a, b)) }
    }

    #[inline(always)]
    fn is_full(self, bits: __m512i) -> bool {
        // SAFETY: `self` proves AVX-512, and these intrinsics touch only registers.
        unsafe { _mm512_cmpneq_epi32_mask(bits, _mm512_set1_epi8(-1)) == 0 }
    }

    #[inline(always)]
    fn misses<const N: usize>(self, lines: [&Line; N], masks: [u8; N]) -> u64 {
        // SAFETY: `self` proves AVX-512, and these intrinsics touch only registers.
        unsafe {
            let mut hits = _mm512_setzero_si512();
            for k in 0..N {
                let mask = _mm512_set1_epi8(masks[k] as i8);
                hits = _mm512_or_si512(hits, _mm512_and_si512(cast(*lines[k]), mask));
            }
            _mm512_testn_epi8_mask(hits, hits)
        }
    }

    #[inline(always)]
    fn tally<const N: usize>(
        self,
        counts: &mut Line,
        lines: [&Line; N],
        masks: [u8; N],
        most: u8,
    ) -> u64 {
        let table: __m512i = cast([NIBBLE_ONES; 4]);
        let mut sum: __m512i = cast(*counts);
        // SAFETY: `self` proves AVX-512, and these intrinsics touch only registers.
        unsafe {
            for k in 0..N {
                let bytes: __m512i = cast(*lines[k]);
                let low = _mm512_and_si512(bytes, _mm512_set1_epi8((masks[k] & 15) as i8));
                let high = _mm512_srli_epi16::<4>(bytes);
                let high = _mm512_and_si512(high, _mm512_set1_epi8((masks[k] >> 4) as i8));
                sum = _mm512_adds_epu8(sum, _mm512_shuffle_epi8(table, low));
                sum = _mm512_adds_epu8(sum, _mm512_shuffle_epi8(table, high));
            }
            *counts = cast(sum);
            _mm512_cmple_epu8_mask(sum, _mm512_set1_epi8(most as i8))
        }
    }

    #[inline(always)]
    fn retain_below<const N: usize>(
        self,
        entries: &mut [u32],
        limit: u32,
        mut beside: [&mut [u32]; N],
    ) -> usize {
        let mut kept = 0;
        for at in 0..entries.len() / 16 {
            let vector: __m512i = pod_read_unaligned(cast_slice(&entries[at * 16..][..16]));
            // SAFETY: `self` proves AVX-512, and these intrinsics touch only registers.
            let keep = unsafe { _mm512_cmplt_epu32_mask(vector, _mm512_set1_epi32(limit as i32)) };
            let pack = |list: &mut [u32]| {
                let vector: __m512i = pod_read_unaligned(cast_slice(&list[at * 16..][..16]));
                // Compress in a register, then store: the form that compresses straight to memory
                // is microcoded, and far slower, on AMD's Zen 4.
                // SAFETY: as above.
                let packed = unsafe { _mm512_maskz_compress_epi32(keep, vector) };
                list[kept..][..16].copy_from_slice(&cast::<_, [u32; 16]>(packed));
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
