//! A number for each of the Markov chains, and loops over them that the compiler vectorises.
//!
//! The arithmetic is integer or IEEE 754, lane by lane, so every kernel gives identical results.

use std::sync::LazyLock;

use libm::log;

use crate::base::bits::mix;

pub(super) const CHAINS: usize = 32;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Lanes<T = i16>(pub [T; CHAINS]);

impl<T: Copy + Default> Lanes<T> {
    #[inline(always)]
    pub fn all(value: T) -> Self {
        Self([value; CHAINS])
    }

    #[inline(always)]
    pub fn map<U: Copy + Default>(self, work: impl Fn(T) -> U) -> Lanes<U> {
        self.zip(self, |value, _| work(value))
    }

    #[inline(always)]
    pub fn zip<U: Copy + Default>(self, other: Self, work: impl Fn(T, T) -> U) -> Lanes<U> {
        let mut result = Lanes::all(U::default());
        for lane in 0..CHAINS {
            result.0[lane] = work(self.0[lane], other.0[lane]);
        }
        result
    }
}

impl Lanes {
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        self.zip(other, i16::wrapping_add)
    }

    /// All ones in the lanes that exceed `other`'s, else 0.
    #[inline(always)]
    pub fn above(self, other: Self) -> Lanes<i8> {
        self.zip(other, |a, b| -i8::from(a > b))
    }
}

impl Lanes<i8> {
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        self.zip(other, i8::wrapping_add)
    }

    /// Whether any lane is not 0.
    #[inline(always)]
    pub fn any(self) -> bool {
        let mut all = 0;
        for lane in 0..CHAINS {
            all |= self.0[lane];
        }
        all != 0
    }
}

const QUANTILES: usize = 1 << 14;
/// The quantiles of the Gumbel distribution in units of 1/2048, shuffled. The first few are
/// repeated at the end.
static GUMBEL: LazyLock<[i16; QUANTILES + CHAINS]> = LazyLock::new(|| {
    let mut ranks: Vec<u64> = (0..QUANTILES as u64).collect();
    ranks.sort_by_cached_key(|&rank| mix(rank));
    std::array::from_fn(|at| {
        let share = (ranks[at % QUANTILES] as f64 + 0.5) / QUANTILES as f64;
        (-2048.0 * log(-log(share))).round() as i16
    })
});

/// Random numbers to add to log odds. A draw for all chains is a slice of a table at a random
/// offset, which costs one load. The seed is fixed.
pub(super) struct Noise {
    table: &'static [i16; QUANTILES + CHAINS],
    state: u64,
    scale: i16,
}

impl Noise {
    /// No draw is larger than this many units.
    pub const REACH: f64 = 13.0;

    pub fn new(unit: f64) -> Self {
        let mut noise = Self {
            table: &GUMBEL,
            state: 0,
            scale: 0,
        };
        noise.set_unit(unit);
        noise
    }

    /// Sets the fixed-point value that represents 1. It must be at most 1,000.
    pub fn set_unit(&mut self, unit: f64) {
        self.scale = (32.0 * unit).round() as i16;
    }

    /// Draws Gumbel noise. If it is added to each of several log odds, each sum is the highest with
    /// a probability proportional to its odds.
    #[inline(always)]
    pub fn gumbel(&mut self) -> Lanes {
        let draws = self.window();
        self.scaled(draws)
    }

    /// Draws logistic noise. Log odds exceed it with exactly the probability that they represent.
    #[inline(always)]
    pub fn logistic(&mut self) -> Lanes {
        self.gumbel().zip(self.gumbel(), i16::wrapping_sub)
    }

    #[inline(always)]
    fn window(&mut self) -> Lanes {
        // Knuth's MMIX generator, whose top bits are the most random.
        self.state = (self.state.wrapping_mul(6_364_136_223_846_793_005))
            .wrapping_add(1_442_695_040_888_963_407);
        let start = (self.state >> (64 - QUANTILES.ilog2())) as usize;
        Lanes(self.table[start..].as_chunks().0[0])
    }

    #[inline(always)]
    fn scaled(&self, draws: Lanes) -> Lanes {
        let scale = i32::from(self.scale);
        draws.map(|draw| ((i32::from(draw) * scale) >> 16) as i16)
    }
}

/// Returns 2 to the power of `x`, clamped to between 2^-60 and 2^60, accurate to 1 part in 5,000.
#[inline(always)]
pub(super) fn exp2(x: f32) -> f32 {
    // Adding this rounds to a whole number, and leaves that in the lowest bits.
    const ROUND: f32 = (3 << 22) as f32;
    let x = if x > -60.0 { x } else { -60.0 };
    let x = if x < 60.0 { x } else { 60.0 };
    let whole = x + ROUND;
    let rest = x - (whole - ROUND);
    let power = 1.0 + rest * (0.693_283 + rest * (0.242_211 + rest * 0.055_009));
    f32::from_bits(power.to_bits().wrapping_add(whole.to_bits() << 23))
}
