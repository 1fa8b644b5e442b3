//! The state of the search for multipliers that make the Lagrangian bound tight.
//!
//! The best ones solve the dual of the linear relaxation, in which each candidate is picked by a
//! *fraction* from 0 to 1. One iteration of the primal-dual method of Chambolle and Pock is:
//!
//! ```text
//! score[candidate] = sum of its tests' multipliers     fraction   += step * score, keeping the sum
//! load[test]       = sum of its candidates' fractions  multiplier -= step * load,  keeping the sum
//! ```
//!
//! A child differs little from its parent, so it starts from the parent's last iterate and needs
//! only a few more. `primal_dual` iterates on one node, and `lockstep` on 64 at once.

use crate::base::bits;

/// The fixed-point value of a fraction of 1.
pub(super) const WHOLE: u8 = 88;
/// The number of low bits that are rounded off a multiplier to give its *level*, the byte that is
/// added to a score.
pub(super) const LEVEL_SHIFT: u32 = 6;
/// The sum of the multipliers per pick. It is chosen so that the best scores fit in a byte.
pub(super) const MULTIPLIER_SUM_PER_PICK: i32 = 160 << LEVEL_SHIFT;
/// The highest multiplier.
pub(super) const MAX_MULTIPLIER: i16 = 255 << LEVEL_SHIFT;

/// The final state of a node's iterations, from which its children start.
pub(super) struct Iterate {
    pub fractions: Vec<u8>,
    pub multipliers: Vec<i16>,
}

impl Iterate {
    /// Returns the iterate renumbered for a submatrix of only these candidates and tests.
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
