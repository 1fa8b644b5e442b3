//! The iterations of one node, with a vector lane for each candidate or test.
//!
//! Both matrix products round their input to a few bits, and use one population count per bit. The
//! rounding can only weaken the bound, which is exact integer arithmetic over the rounded values.

use wide::u8x16;

use super::iterate::{self, Iterate};
use super::state::Node;
use crate::base::bits;
use crate::engine::search::lines::{Lanes, set_dead};
use crate::engine::search::sets::subtract;

/// The bits that a multiplier or a fraction is rounded to.
const PLANES: usize = 5;
/// The highest rounded value.
pub(super) const LEVELS: i32 = (1 << PLANES) - 1;
/// The fixed-point value of a fraction of 1.
const WHOLE: i32 = 1 << 12;
/// The mean multiplier.
const MEAN_MULTIPLIER: i32 = 1 << 10;
/// The product of the two step sizes and the mean size of a column. The method is stable up to
/// about 0.5, as the matrix's squared norm is about twice that size.
const STEP_PRODUCT: f32 = 0.4;
/// How much faster the fractions move than the multipliers, each relative to its mean.
const STEP_RATIO: f32 = 4.0;

/// The sum and the maximum of the rounded multipliers of the open tests.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub total: i64,
    pub heaviest: i64,
}

/// The state of one node's iterations, and their buffers.
#[derive(Default)]
pub(super) struct PrimalDual {
    fractions: Vec<Lanes<i32>>,
    multipliers: Vec<Lanes<i32>>,
    /// The candidates that may have a fraction.
    eligible: Vec<u64>,
    planes: Vec<[u64; PLANES]>,
    loads: Vec<Lanes<i32>>,
    last_loads: Vec<Lanes<i32>>,
    /// The value of one rounded level of a multiplier.
    multiplier_unit: f32,
    /// The value of one level of `last_loads`; 0 in the first iteration.
    last_unit: f32,
    fraction_step: f32,
    multiplier_step: f32,
    fraction_shift: i32,
    multiplier_shift: i32,
}

impl PrimalDual {
    /// Prepares for a node whose submatrix has `entries` ones in live candidates and open tests.
    #[inline(always)]
    pub fn begin(&mut self, node: &Node, entries: i32) {
        let Node {
            alive, open, picks, ..
        } = node;
        let (candidates, total) = (
            bits::count(alive),
            bits::count(open) as i32 * MEAN_MULTIPLIER,
        );
        let even = (*picks * WHOLE as usize / candidates.max(*picks)) as i32;
        self.fractions.clear();
        self.fractions.resize(alive.len(), [even; 64]);
        self.multipliers.clear();
        self.multipliers.resize(open.len(), [MEAN_MULTIPLIER; 64]);
        if let Some(iterate) = &node.warm_start {
            for (fraction, &saved) in self
                .fractions
                .as_flattened_mut()
                .iter_mut()
                .zip(&iterate.fractions)
            {
                *fraction = i32::from(saved) * (WHOLE / i32::from(iterate::WHOLE));
            }
            for (multiplier, &saved) in self
                .multipliers
                .as_flattened_mut()
                .iter_mut()
                .zip(&iterate.multipliers)
            {
                *multiplier = saved.into();
            }
        }
        set_dead(&mut self.multipliers, open, 0);
        let multipliers = self.multipliers.as_flattened_mut();
        let factor = scale(multipliers.iter().sum(), total as f32);
        for multiplier in multipliers {
            *multiplier = ((*multiplier * factor) >> 10).min(8 * MEAN_MULTIPLIER);
        }
        let norm = (entries as f32 / candidates as f32).max(1.0).sqrt();
        let ratio = STEP_RATIO * (*picks * WHOLE as usize) as f32
            / (bits::count(open) * MEAN_MULTIPLIER as usize) as f32;
        self.fraction_step = ratio / norm;
        self.multiplier_step = STEP_PRODUCT / ratio / norm;
        (self.fraction_shift, self.multiplier_shift, self.last_unit) = (0, 0, 0.0);
    }

    /// Returns the current iterate, for the children of `node` to start from.
    #[inline(always)]
    pub fn save(&self, node: &Node) -> Iterate {
        let fractions = &self.fractions.as_flattened()[..node.submatrix.classes.len()];
        let multipliers = &self.multipliers.as_flattened()[..node.submatrix.tests];
        let factor = scale(
            multipliers.iter().sum(),
            node.picks as f32 * iterate::MULTIPLIER_SUM_PER_PICK as f32,
        );
        let mut iterate = Iterate {
            fractions: vec![0; fractions.len()],
            multipliers: vec![0; multipliers.len()],
        };
        for (saved, fraction) in iterate.fractions.iter_mut().zip(fractions) {
            *saved = ((fraction * i32::from(iterate::WHOLE) + WHOLE / 2) / WHOLE) as u8;
        }
        for (saved, multiplier) in iterate.multipliers.iter_mut().zip(multipliers) {
            *saved = ((multiplier * factor) >> 10).min(iterate::MAX_MULTIPLIER.into()) as i16;
        }
        iterate
    }

    /// Rounds the multipliers, gives each live candidate its score, and returns their total.
    #[inline(always)]
    pub fn score(&mut self, node: &Node, scores: &mut Vec<Lanes<i32>>) -> i32 {
        let total;
        (self.multiplier_unit, total) = round(&self.multipliers, &mut self.planes);
        node.submatrix
            .columns
            .weigh(&node.alive, &self.planes, scores);
        total
    }

    /// Moves the fractions towards the scores above `pivot`, then the multipliers away from the
    /// loads. An overflowing product only gives a poor step, not a wrong bound.
    #[inline(always)]
    pub fn step(&mut self, node: &Node, scores: &[Lanes<i32>], pivot: i32) {
        let (fractions, multipliers, open) =
            (&mut self.fractions, &mut self.multipliers, &node.open);
        // A set can contain only a few conflicting candidates, and they add little, so the
        // multipliers are optimised for the other candidates.
        self.eligible.clone_from(&node.alive);
        subtract(&mut self.eligible, &node.conflicting);
        let step = (self.fraction_step * self.multiplier_unit * 256.0) as i32;
        for (fraction, score) in fractions
            .as_flattened_mut()
            .iter_mut()
            .zip(scores.as_flattened())
        {
            *fraction += (score - pivot).wrapping_mul(step) >> 8;
        }
        project(
            fractions,
            &self.eligible,
            node.picks as i32 * WHOLE,
            WHOLE,
            &mut self.fraction_shift,
        );

        let (unit, _) = round(fractions, &mut self.planes);
        std::mem::swap(&mut self.loads, &mut self.last_loads);
        node.submatrix
            .rows
            .weigh(open, &self.planes, &mut self.loads);
        self.last_loads.resize(open.len(), [0; 64]);
        // Extrapolating to twice the load minus the previous load prevents cycling. In the first
        // iteration, the previous load is the parent's, which is about 1.
        let level = if self.last_unit == 0.0 { 2.0 } else { 1.0 };
        let rise = (self.multiplier_step * level * WHOLE as f32) as i32;
        let [now, last] =
            [2.0 * unit, self.last_unit].map(|unit| (unit * self.multiplier_step * 256.0) as i32);
        self.last_unit = unit;
        let loads = self
            .loads
            .as_flattened()
            .iter()
            .zip(self.last_loads.as_flattened());
        for (multiplier, (load, last_load)) in multipliers.as_flattened_mut().iter_mut().zip(loads)
        {
            *multiplier += rise
                - (load
                    .wrapping_mul(now)
                    .wrapping_sub(last_load.wrapping_mul(last))
                    >> 8);
        }
        // A wrong test subtracts the largest multiplier from the demand, so use a lower cap then.
        let cap = MEAN_MULTIPLIER * if node.errors > 0 { 2 } else { 8 };
        project(
            multipliers,
            open,
            bits::count(open) as i32 * MEAN_MULTIPLIER,
            cap,
            &mut self.multiplier_shift,
        );
    }
}

/// Returns 1,024 times `total / sum`, capped so that products with it fit in 32 bits.
#[inline(always)]
fn scale(sum: i32, total: f32) -> i32 {
    (1024.0 * total / sum.max(1) as f32).min(65_535.0) as i32
}

/// Updates `shift` by one step of Newton's method, then lowers the live values by it and clamps
/// them to `0..=cap`, so that they add up to about `total`. The other values become 0.
#[inline(always)]
fn project(values: &mut [Lanes<i32>], live: &[u64], total: i32, cap: i32, shift: &mut i32) {
    set_dead(values, live, i32::MIN / 2);
    let values = values.as_flattened_mut();
    let (mut sum, mut moving) = (0, 0);
    for &value in values.iter() {
        sum += (value - *shift).clamp(0, cap);
        moving += i32::from(value > *shift);
    }
    *shift += ((sum - total) / moving.max(1)).clamp(-cap, cap);
    values
        .iter_mut()
        .for_each(|value| *value = (*value - *shift).clamp(0, cap));
}

/// Rounds values to `0..=LEVELS` and splits them into bit planes. Returns the value of one level,
/// and the sum of the levels.
#[inline(always)]
fn round(values: &[Lanes<i32>], planes: &mut Vec<[u64; PLANES]>) -> (f32, i32) {
    let most = values
        .as_flattened()
        .iter()
        .fold(1, |most, &value| most.max(value));
    debug_assert!(values.as_flattened().iter().all(|&value| value >= 0));
    let factor = (LEVELS << 20) / most;
    let mut sum = 0;
    planes.resize(values.len(), [0; PLANES]);
    for (values, planes) in values.iter().zip(planes) {
        let mut bytes = [0u8; 64];
        for (byte, &value) in bytes.iter_mut().zip(values) {
            let level = (value * factor + (1 << 19)) >> 20;
            *byte = (level << (8 - PLANES)) as u8;
            sum += level;
        }
        let mut quarters: [u8x16; 4] = bytemuck::cast(bytes);
        for plane in planes.iter_mut().rev() {
            let masks: &mut [u16; 4] = bytemuck::cast_mut(plane);
            for (mask, quarter) in masks.iter_mut().zip(&mut quarters) {
                *mask = (quarter.to_bitmask() as u16).to_le();
                *quarter += *quarter;
            }
            *plane = u64::from_le(*plane);
        }
    }
    (most as f32 / LEVELS as f32, sum)
}
