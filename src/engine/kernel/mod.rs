//! The SIMD primitives of each instruction set.
//!
//! Every hot loop is written once, over the few primitives of [`Simd`], which each instruction set
//! of `base::cpu` implements.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod simd;
#[cfg(test)]
mod tests;

pub(crate) use simd::{LANES, Line, Simd};
