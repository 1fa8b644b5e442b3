//! The state of the search for multipliers that make the Lagrangian bound sharp.
//!
//! The best ones solve the dual of the linear relaxation, in which each candidate is picked by a
//! *fraction* from 0 to 1. One iteration of the primal-dual method of Chambolle and Pock is:
//!
//! ```text
//! score[candidate] = the multipliers of its tests      fraction   += step * score,  keeping their sum
//! load[test]       = the fractions of its candidates   multiplier -= step * load,   keeping their sum
//! ```
//!
//! A child differs little from its parent, so it starts from the parent's last iterate and needs
//! only a few more. `primal_dual` iterates on one node, and `lockstep` on 64 at once.

use crate::base::bits;

/// A fraction of 1.
pub(super) const WHOLE: u8 = 88;
/// The bits of a multiplier below its *level*, the byte that goes into a score.
pub(super) const FINE: u32 = 6;
/// What the multipliers add up to for each pick, which leaves a byte room for the best scores.
pub(super) const PICK: i32 = 160 << FINE;
/// The highest multiplier.
pub(super) const HEAVIEST: i16 = 255 << FINE;

/// Where a node's iterations ended, which is where its children's begin.
pub(super) struct Iterate {
    pub fractions: Vec<u8>,
    pub multipliers: Vec<i16>,
}

impl Iterate {
    /// The same, numbered for a submatrix of only these candidates and tests.
    pub fn part(&self, alive: &[u64], open: &[u64]) -> Self {
        Self {
            fractions: select(&self.fractions, alive),
            multipliers: select(&self.multipliers, open),
        }
    }
}

fn select<T: Copy>(values: &[T], places: &[u64]) -> Vec<T> {
    let mut selected = Vec::with_capacity(bits::count(places));
    bits::ones(places).for_each(|at| selected.push(values[at]));
    selected
}
