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
//! `weights` plays the game of one node, and `table` those of 64 nodes at once. A poor move costs
//! time but never a verdict, as the bound holds for any weights that are not negative.

use crate::bits;

/// A share of 1.
pub(super) const WHOLE: u8 = 100;
/// The bits of a weight below its *level*, the byte that goes into a score.
pub(super) const FINE: u32 = 6;
/// What the weights add up to for each pick, which leaves a byte room for the best scores.
pub(super) const PICK: i32 = 160 << FINE;
/// The highest weight.
pub(super) const HEAVIEST: i16 = 255 << FINE;

/// Where a node's game ended, which is where its children's begin.
pub(super) struct Game {
    pub shares: Vec<u8>,
    pub weights: Vec<i16>,
}

impl Game {
    /// The same, numbered for a frame of only these candidates and tests.
    pub fn part(&self, alive: &[u64], open: &[u64]) -> Self {
        Self {
            shares: select(&self.shares, alive),
            weights: select(&self.weights, open),
        }
    }
}

fn select<T: Copy>(values: &[T], places: &[u64]) -> Vec<T> {
    let mut selected = Vec::with_capacity(bits::count(places));
    bits::ones(places).for_each(|at| selected.push(values[at]));
    selected
}
