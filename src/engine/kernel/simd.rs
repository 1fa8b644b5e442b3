//! The few primitives over which every hot loop is written.

/// One cache line of a chunk: a byte for each of 64 items.
pub(crate) type Line = [u8; 64];

/// The maximum number of entries that [`Simd::retain_below`] processes at once.
pub(crate) const LANES: usize = 16;

/// The primitives that differ between instruction sets. A value of an implementing type exists only
/// if the CPU supports them.
pub(crate) trait Simd: Copy {
    /// 64 bytes in vector registers.
    type Bits: bytemuck::Pod;

    /// `a | b`.
    fn or(self, a: Self::Bits, b: Self::Bits) -> Self::Bits;

    /// Adds each bit of `a` to the same bit of `b`, and returns the sums and the carries.
    fn half_add(self, a: Self::Bits, b: Self::Bits) -> (Self::Bits, Self::Bits);

    /// Whether every bit is set.
    fn is_full(self, bits: Self::Bits) -> bool;

    /// Bit `i` is set if byte `i` of every line has nothing in common with that line's mask.
    fn misses<const N: usize>(self, lines: [&Line; N], masks: [u8; N]) -> u64;

    /// Adds to each count the bits that its byte of each line has in common with that line's mask,
    /// saturating. Bit `i` of the result is set if count `i` is then at most `most`.
    fn tally<const N: usize>(
        self,
        counts: &mut Line,
        lines: [&Line; N],
        masks: [u8; N],
        most: u8,
    ) -> u64;

    /// Moves the entries below `limit` to the front, in order, and returns their number. The lists
    /// `beside` are reordered in the same way. The length is a multiple of [`LANES`], and every
    /// entry is below 2^31.
    fn retain_below<const N: usize>(
        self,
        entries: &mut [u32],
        limit: u32,
        beside: [&mut [u32]; N],
    ) -> usize;

    /// Starts loading the cache line at `address`, which need not be valid, into the second-level
    /// cache, which allows several times as many outstanding loads as the first level.
    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        // SAFETY: SSE is part of x86-64, and a prefetch never faults.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}
