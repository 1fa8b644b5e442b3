//! The instruction sets that the hot loops are compiled for, and the choice between them.
//!
//! Every hot loop is written once, over the few primitives of [`Simd`], and marked
//! `#[inline(always)]`. [`dispatch!`] inlines it into one function per instruction set, where the
//! compiler also vectorises its plain loops for that set.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{Error, Result, parse_choice};

/// One cache line of a chunk: a byte for each of 64 items.
pub(crate) type Line = [u8; 64];

/// How many entries [`Simd::retain_below`] works on at once, at most.
pub(crate) const LANES: usize = 16;

/// The primitives that differ between instruction sets. A value proves that the CPU has them.
pub(crate) trait Simd: Copy {
    /// 64 bytes in vector registers.
    type Bits: bytemuck::Pod;

    /// `a & b | c`.
    fn and_or(self, a: Self::Bits, b: Self::Bits, c: Self::Bits) -> Self::Bits;

    /// Calls `work`, compiled for this instruction set if it is inlined.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;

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
    /// `beside` move in step. The length is a multiple of [`LANES`], and every entry is below 2^31.
    fn retain_below<const N: usize>(
        self,
        entries: &mut [u32],
        limit: u32,
        beside: [&mut [u32]; N],
    ) -> usize;

    /// Starts loading the cache line at `address`, which need not be valid, into the second-level
    /// cache. That one can wait for several times as many lines as the first.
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

/// An instruction set that this CPU has. The default is the fastest one.
///
/// ```
/// let kernel: poolsift::Kernel = "portable".parse()?;
/// assert!(poolsift::Kernel::available().contains(&kernel));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(pub(crate) Backend);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

/// `dispatch!(kernel, simd => expression)` evaluates the expression compiled for `kernel`.
macro_rules! dispatch {
    (@arm $simd:ident, $body:expr) => {
        $crate::kernel::Simd::enable($simd, #[inline(always)] || $body)
    };
    ($kernel:expr, $simd:ident => $body:expr) => {
        match $kernel.0 {
            $crate::kernel::Backend::Portable($simd) => dispatch!(@arm $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Backend::Avx2($simd) => dispatch!(@arm $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Backend::Avx512($simd) => dispatch!(@arm $simd, $body),
        }
    };
}
pub(crate) use dispatch;

impl Kernel {
    /// The kernels that this CPU has, slowest first.
    pub fn available() -> Vec<Self> {
        let backends = [
            Some(Backend::Portable(portable::Portable)),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Backend::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Backend::Avx512),
        ];
        backends.into_iter().flatten().map(Self).collect()
    }

    /// The name that `--kernel` takes.
    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => "avx512",
        }
    }

    /// Calls `work`, an `#[inline(always)]` closure of plain loops over words, compiled for this
    /// kernel and, where the CPU has it, for AVX-512's vector population count.
    #[inline(always)]
    pub(crate) fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if let Backend::Avx512(simd) = self.0 {
            return simd.enable_with_popcount(work);
        }
        dispatch!(self, _simd => work())
    }
}

impl Default for Kernel {
    fn default() -> Self {
        let portable = Self(Backend::Portable(portable::Portable));
        Self::available().pop().unwrap_or(portable)
    }
}

impl FromStr for Kernel {
    type Err = Error;

    /// Takes `auto`, `portable`, `avx2` or `avx512`, and refuses a kernel that the CPU lacks.
    fn from_str(text: &str) -> Result<Self> {
        let name = parse_choice(
            "kernel",
            text,
            &["auto", "portable", "avx2", "avx512"],
            |n| n,
        )?;
        if name == "auto" {
            return Ok(Self::default());
        }
        let found = Self::available().into_iter().find(|k| k.name() == name);
        found.ok_or_else(|| {
            Error::argument(format!("this CPU cannot run the {name} kernel")).mend("choose auto")
        })
    }
}

impl Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
