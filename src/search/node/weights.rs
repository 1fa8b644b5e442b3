//! Weights on the open tests that make the coverage bound sharp.
//!
//! Whatever the weights, the best `picks` candidates must together outweigh the open tests. The
//! weights that come closest to refuting that solve the dual of the linear relaxation, a game in
//! which each candidate has a *share* from 0 to 1 of being picked. One round of the primal-dual
//! method of Chambolle and Pock is:
//!
//! ```text
//! score[candidate] = the weights of its tests        share  += step * score,  keeping their sum
//! load[test]       = the shares of its candidates    weight -= step * load,   keeping their sum
//! ```
//!
//! Both products round their input to a few bits and take one population count for each. The
//! rounding can only weaken the bound, which is exact integer arithmetic over the rounded weights.

use wide::u8x16;

use super::Node;
use crate::bits;
use crate::search::frame::{Lanes, set_dead};

/// The bits that a weight or a share is rounded to.
const PLANES: usize = 5;
/// The highest rounded value.
pub(super) const LEVELS: i32 = (1 << PLANES) - 1;
/// A share of 1.
const WHOLE: i32 = 1 << 12;
/// The mean weight.
const MEAN: i32 = 1 << 10;
/// The product of the two steps and the mean size of a column. The game is stable up to about 0.5,
/// as the matrix's squared norm is about twice that size.
const STEP_PRODUCT: f32 = 0.4;
/// How much faster the shares move than the weights, each relative to its mean.
const STEP_RATIO: f32 = 4.0;

/// Where the game stands. A node starts from its parent's; empty before the first round.
#[derive(Default)]
pub(super) struct Game {
    shares: Vec<Lanes<i32>>,
    weights: Vec<Lanes<i32>>,
}

impl Game {
    #[inline(always)]
    pub fn is_new(&self) -> bool {
        self.weights.is_empty()
    }

    #[inline(always)]
    pub fn copy(&mut self, other: &Self) {
        self.shares.clone_from(&other.shares);
        self.weights.clone_from(&other.weights);
    }

    /// Renumbers for a frame of only these candidates and tests.
    pub fn narrow(&mut self, alive: &[u64], open: &[u64]) {
        if self.is_new() {
            return;
        }
        for (values, kept) in [(&mut self.shares, alive), (&mut self.weights, open)] {
            let (flat, mut count) = (values.as_flattened_mut(), 0);
            for (at, &word) in kept.iter().enumerate() {
                for bit in bits::ones_in(word) {
                    flat[count] = flat[at * 64 + bit];
                    count += 1;
                }
            }
            values.truncate(count.div_ceil(64));
        }
    }
}

/// The rounded weights of the open tests.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub total: i64,
    pub heaviest: i64,
}

/// The state of one node's rounds, and their buffers.
#[derive(Default)]
pub(super) struct Rounds {
    planes: Vec<[u64; PLANES]>,
    loads: Vec<Lanes<i32>>,
    last_loads: Vec<Lanes<i32>>,
    /// What one rounded level of weight stands for.
    weight_unit: f32,
    /// What one level of `last_loads` stands for; 0 in the first round.
    last_unit: f32,
    share_step: f32,
    weight_step: f32,
    share_shift: i32,
    weight_shift: i32,
}

impl Rounds {
    /// Prepares for a node whose candidates hold `entries` open tests in all.
    #[inline(always)]
    pub fn begin(&mut self, node: &mut Node, entries: i32) {
        let Node {
            game,
            alive,
            open,
            picks,
            ..
        } = node;
        let candidates = bits::count(alive);
        if game.is_new() {
            let share = (*picks * WHOLE as usize / candidates.max(*picks)) as i32;
            game.shares.resize(alive.len(), [share; 64]);
            game.weights.resize(open.len(), [MEAN; 64]);
        }
        set_dead(&mut game.weights, open, 0);
        let norm = (entries as f32 / candidates as f32).max(1.0).sqrt();
        let ratio = STEP_RATIO * (*picks * WHOLE as usize) as f32
            / (bits::count(open) * MEAN as usize) as f32;
        self.share_step = ratio / norm;
        self.weight_step = STEP_PRODUCT / ratio / norm;
        (self.share_shift, self.weight_shift, self.last_unit) = (0, 0, 0.0);
    }

    /// Rounds the weights, gives each live candidate its score, and returns their total.
    #[inline(always)]
    pub fn score(&mut self, node: &Node, scores: &mut Vec<Lanes<i32>>) -> i32 {
        let total;
        (self.weight_unit, total) = round(&node.game.weights, &mut self.planes);
        node.frame.columns.weigh(&node.alive, &self.planes, scores);
        total
    }

    /// Moves the shares towards the scores above `pivot`, then the weights away from the loads.
    /// A product that wraps only makes a poor move.
    #[inline(always)]
    pub fn play(&mut self, node: &mut Node, scores: &[Lanes<i32>], pivot: i32) {
        let Node {
            game: Game { shares, weights },
            alive,
            open,
            ..
        } = node;
        let step = (self.share_step * self.weight_unit * 256.0) as i32;
        for (share, score) in shares
            .as_flattened_mut()
            .iter_mut()
            .zip(scores.as_flattened())
        {
            *share += (score - pivot).wrapping_mul(step) >> 8;
        }
        project(
            shares,
            alive,
            node.picks as i32 * WHOLE,
            WHOLE,
            &mut self.share_shift,
        );

        let (unit, _) = round(shares, &mut self.planes);
        std::mem::swap(&mut self.loads, &mut self.last_loads);
        node.frame.rows.weigh(open, &self.planes, &mut self.loads);
        self.last_loads.resize(open.len(), [0; 64]);
        // Looking one round ahead, to twice the load less the last one, stops the game cycling.
        // In the first round the parent has left the last load at about 1.
        let level = if self.last_unit == 0.0 { 2.0 } else { 1.0 };
        let rise = (self.weight_step * level * WHOLE as f32) as i32;
        let [now, last] =
            [2.0 * unit, self.last_unit].map(|unit| (unit * self.weight_step * 256.0) as i32);
        self.last_unit = unit;
        let loads = self
            .loads
            .as_flattened()
            .iter()
            .zip(self.last_loads.as_flattened());
        for (weight, (load, last_load)) in weights.as_flattened_mut().iter_mut().zip(loads) {
            *weight += rise
                - (load
                    .wrapping_mul(now)
                    .wrapping_sub(last_load.wrapping_mul(last))
                    >> 8);
        }
        // A wrong test takes the heaviest weight off the demand, so then none should stand out.
        let cap = MEAN * if node.errors > 0 { 2 } else { 8 };
        project(
            weights,
            open,
            bits::count(open) as i32 * MEAN,
            cap,
            &mut self.weight_shift,
        );
    }
}

/// Lowers the live values by `shift` and clamps them to `0..=cap`, having first moved `shift` by a
/// step of Newton's method so that they add up to about `total`. The dead ones become 0.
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

/// Rounds values to `0..=LEVELS` and splits them into bit planes. Returns what one level stands
/// for, and the sum of the levels.
#[inline(always)]
fn round(values: &[Lanes<i32>], planes: &mut Vec<[u64; PLANES]>) -> (f32, i32) {
    let most = values
        .as_flattened()
        .iter()
        .fold(1, |most, &value| most.max(value));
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
