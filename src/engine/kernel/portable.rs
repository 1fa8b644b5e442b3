//! The kernel for every CPU: `wide`'s 16-byte vectors, which are SSE2 or NEON.

use bytemuck::{cast, pod_read_unaligned};
use wide::{u8x16, u16x8};

use super::simd::{Line, Simd};
use crate::base::cpu::Portable;

#[inline(always)]
fn quarter(line: &Line, index: usize) -> u8x16 {
    pod_read_unaligned(&line[index * 16..][..16])
}

#[inline(always)]
fn zero_bytes(bytes: u8x16) -> u64 {
    u64::from(bytes.simd_eq(u8x16::splat(0)).to_bitmask())
}

/// Counts each byte's bits by adding neighbours. SSE2 has no byte shift; the masks drop what a
/// 16-bit shift carries over.
#[inline(always)]
fn count_ones(bytes: u8x16) -> u8x16 {
    let x: u16x8 = cast(bytes);
    let x = x - ((x >> 1_u32) & u16x8::splat(0x5555));
    let x = (x & u16x8::splat(0x3333)) + ((x >> 2_u32) & u16x8::splat(0x3333));
    cast((x + (x >> 4_u32)) & u16x8::splat(0x0f0f))
}

impl Simd for Portable {
    type Bits = [u8x16; 4];

    #[inline(always)]
    fn or(self, a: Self::Bits, b: Self::Bits) -> Self::Bits {
        std::array::from_fn(|part| a[part] | b[part])
    }

    #[inline(always)]
    fn half_add(self, a: Self::Bits, b: Self::Bits) -> (Self::Bits, Self::Bits) {
        use std::array::from_fn;
        (
            from_fn(|part| a[part] ^ b[part]),
            from_fn(|part| a[part] & b[part]),
        )
    }

    #[inline(always)]
    fn is_full(self, [a, b, c, d]: Self::Bits) -> bool {
        (a & b & c & d).simd_eq(u8x16::splat(0xff)).to_bitmask() == 0xffff
    }

    #[inline(always)]
    fn misses<const N: usize>(self, lines: [&Line; N], masks: [u8; N]) -> u64 {
        let mut word = 0;
        for part in 0..4 {
            let mut hits = u8x16::splat(0);
            for k in 0..N {
                hits |= quarter(lines[k], part) & u8x16::splat(masks[k]);
            }
            word |= zero_bytes(hits) << (part * 16);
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
        let mut word = 0;
        for part in 0..4 {
            let mut sum = quarter(counts, part);
            for k in 0..N {
                sum = sum
                    .saturating_add(count_ones(quarter(lines[k], part) & u8x16::splat(masks[k])));
            }
            counts[part * 16..][..16].copy_from_slice(&sum.to_array());
            word |= zero_bytes(sum.saturating_sub(u8x16::splat(most))) << (part * 16);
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
        // Always write, and advance only if the entry is kept: a branch would be unpredictable.
        let mut kept = 0;
        for at in 0..entries.len() {
            let entry = entries[at];
            entries[kept] = entry;
            for list in &mut beside {
                list[kept] = list[at];
            }
            kept += usize::from(entry < limit);
        }
        kept
    }
}
