//! The instruction sets that the hot loops are compiled for, and the choice between them.
//!
//! Every hot loop is written once and marked `#[inline(always)]`. [`dispatch!`] inlines it into one
//! function per instruction set, where the compiler also vectorises its plain loops for that set.

#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt::{self, Display};
use std::str::FromStr;

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Avx512};

use crate::base::error::{Error, Result, parse_choice};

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
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

/// The instruction set that every CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Portable;

impl Portable {
    /// Calls `work`. It exists so that [`dispatch!`] can call `enable` on every instruction set.
    #[inline(always)]
    pub fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

/// `dispatch!(kernel, simd => expression)` evaluates the expression compiled for `kernel`.
macro_rules! dispatch {
    (@arm $simd:ident, $body:expr) => {
        $simd.enable(#[inline(always)] || $body)
    };
    ($kernel:expr, $simd:ident => $body:expr) => {
        match $kernel.0 {
            $crate::base::cpu::Backend::Portable($simd) => dispatch!(@arm $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::base::cpu::Backend::Avx2($simd) => dispatch!(@arm $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::base::cpu::Backend::Avx512($simd) => dispatch!(@arm $simd, $body),
        }
    };
}
pub(crate) use dispatch;

impl Kernel {
    /// The kernels that this CPU has, slowest first.
    pub fn available() -> Vec<Self> {
        let backends = [
            Some(Backend::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Backend::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Backend::Avx512),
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
        let portable = Self(Backend::Portable(Portable));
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
            Error::argument(format!("this CPU cannot run the {name} kernel"))
                .with_fix("choose auto")
        })
    }
}

impl Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
