//! The rounds of one node's [`Game`], with a vector lane for each candidate or test.
//!
//! Both products round their input to a few bits and take one population count for each. The
//! rounding can only weaken the bound, which is exact integer arithmetic over the rounded weights.

use wide::u8x16;

use super::Node;
use super::game::{self, Game};
use crate::bits;
use crate::search::frame::{Lanes, set_dead};
use crate::search::sample::subtract;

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

/// The rounded weights of the open tests.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub total: i64,
    pub heaviest: i64,
}

/// The state of one node's rounds, and their buffers.
#[derive(Default)]
pub(super) struct Rounds {
    shares: Vec<Lanes<i32>>,
    weights: Vec<Lanes<i32>>,
    /// The candidates that may have a share.
    players: Vec<u64>,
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
    pub fn begin(&mut self, node: &Node, entries: i32) {
        let Node {
            alive, open, picks, ..
        } = node;
        let (candidates, total) = (bits::count(alive), bits::count(open) as i32 * MEAN);
        let even = (*picks * WHOLE as usize / candidates.max(*picks)) as i32;
        self.shares.clear();
        self.shares.resize(alive.len(), [even; 64]);
        self.weights.clear();
        self.weights.resize(open.len(), [MEAN; 64]);
        if let Some(game) = &node.game {
            for (share, &saved) in self.shares.as_flattened_mut().iter_mut().zip(&game.shares) {
                *share = i32::from(saved) * (WHOLE / i32::from(game::WHOLE));
            }
            for (weight, &saved) in self
                .weights
                .as_flattened_mut()
                .iter_mut()
                .zip(&game.weights)
            {
                *weight = saved.into();
            }
        }
        set_dead(&mut self.weights, open, 0);
        let weights = self.weights.as_flattened_mut();
        let factor = scale(weights.iter().sum(), total as f32);
        for weight in weights {
            *weight = ((*weight * factor) >> 10).min(8 * MEAN);
        }
        let norm = (entries as f32 / candidates as f32).max(1.0).sqrt();
        let ratio = STEP_RATIO * (*picks * WHOLE as usize) as f32
            / (bits::count(open) * MEAN as usize) as f32;
        self.share_step = ratio / norm;
        self.weight_step = STEP_PRODUCT / ratio / norm;
        (self.share_shift, self.weight_shift, self.last_unit) = (0, 0, 0.0);
    }

    /// Where the game stands, for the children of `node` to start from.
    #[inline(always)]
    pub fn save(&self, node: &Node) -> Game {
        let shares = &self.shares.as_flattened()[..node.frame.classes.len()];
        let weights = &self.weights.as_flattened()[..node.frame.tests];
        let factor = scale(weights.iter().sum(), node.picks as f32 * game::PICK as f32);
        let mut game = Game {
            shares: vec![0; shares.len()],
            weights: vec![0; weights.len()],
        };
        for (saved, share) in game.shares.iter_mut().zip(shares) {
            *saved = ((share * i32::from(game::WHOLE) + WHOLE / 2) / WHOLE) as u8;
        }
        for (saved, weight) in game.weights.iter_mut().zip(weights) {
            *saved = ((weight * factor) >> 10).min(game::HEAVIEST.into()) as i16;
        }
        game
    }

    /// Rounds the weights, gives each live candidate its score, and returns their total.
    #[inline(always)]
    pub fn score(&mut self, node: &Node, scores: &mut Vec<Lanes<i32>>) -> i32 {
        let total;
        (self.weight_unit, total) = round(&self.weights, &mut self.planes);
        node.frame.columns.weigh(&node.alive, &self.planes, scores);
        total
    }

    /// Moves the shares towards the scores above `pivot`, then the weights away from the loads.
    /// A product that wraps only makes a poor move.
    #[inline(always)]
    pub fn play(&mut self, node: &Node, scores: &[Lanes<i32>], pivot: i32) {
        let (shares, weights, open) = (&mut self.shares, &mut self.weights, &node.open);
        // The few costly candidates that a set can hold buy little, so the weights are for the rest.
        self.players.clone_from(&node.alive);
        subtract(&mut self.players, &node.costly);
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
            &self.players,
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

/// 1,024 times the factor that takes `sum` to `total`, within what keeps a product in 32 bits.
#[inline(always)]
fn scale(sum: i32, total: f32) -> i32 {
    (1024.0 * total / sum.max(1) as f32).min(65_535.0) as i32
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
