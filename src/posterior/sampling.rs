//! The probabilities of a large component, by sampling its sets until the chains agree.
//!
//! ```text
//! start each chain from its own draw of the first estimate
//! warm the chains and let them cool, so that they do not all inherit its mistakes
//! in stages, each twice as long as the last:
//!     sweep the members in doubt often, and the others now and then
//!     stop if the chains' means agree closely enough
//! ```
//!
//! A sweep flips each of its members, and spends as much again on swaps within positive tests.

use super::chains::{Chains, Tally, WARMEST};
use super::graph::{Component, Lists};
use super::limits::Limits;
use super::rivals::contested;
use crate::design::mix;

/// A member is swept once in so many sweeps if its chance is at least so far from 0 and 1.
const TIERS: [(usize, f64); 3] = [(16, 0.0), (4, 0.001), (1, 0.01)];
/// Successive sweeps are much alike, so only one in so many is tallied.
const TALLIED: usize = 4;
/// The sweeps of the warming, and of the first stage after it.
const FIRST_SWEEPS: usize = 32;
/// The rounds before the first sweep.
const NUDGES: usize = 6;
const STAGES: usize = 7;
/// The largest standard error of a converged probability.
const MOST_ERROR: f64 = 0.05;
/// The standard error to strive for, while fewer than so many moves have been made.
const FINE: (f64, usize) = (0.01, 8000);
/// Each member takes 200 bytes. A larger component keeps its first estimate.
const MOST_MEMBERS: usize = 1 << 20;

/// Improves each member's chance. True if the chains came to agree.
pub(super) fn refine(component: &Component, chances: &mut [f64], limits: &Limits<'_>) -> bool {
    chances.len() <= MOST_MEMBERS
        && limits.kernel.vectorize(
            #[inline(always)]
            || sample(component, chances, limits),
        )
}

#[inline(always)]
fn sample(component: &Component, chances: &mut [f64], limits: &Limits<'_>) -> bool {
    let Some(mut chains) = Chains::new(component, chances) else {
        return false;
    };
    let contested = contested(component, chances);
    let plan =
        |tier: usize, chances: &[f64]| Sweep::new(component, chances, &contested, TIERS[tier].1);
    let mut tiers = [0, 1, 2].map(|tier| plan(tier, chances));
    let mut tallies = vec![Tally::default(); chances.len()];
    // The surer the positive tests, the higher the walls between the sets that explain them.
    let warmest = (component.gain / 6.0).clamp(1.5, WARMEST);
    // In one fixed order, the first members would claim the open tests in every chain, and the
    // chains would agree for no better reason.
    for _ in 0..NUDGES {
        (tiers[2].members.iter()).for_each(|&member| chains.nudge(member as usize));
    }
    let mut moves = 0;
    for stage in 0..=STAGES {
        for sweep in 0..FIRST_SWEEPS << stage.saturating_sub(1) {
            if limits.reached() {
                return false;
            }
            if stage == 0 {
                // The last third is at the true temperature.
                let warmth = (1.0 - 1.5 * sweep as f64 / FIRST_SWEEPS as f64).max(0.0);
                chains.heat(1.0 + (warmest - 1.0) * warmth);
            }
            let tier = TIERS.iter().take_while(|tier| sweep % tier.0 != 0).count();
            let tallies = (sweep % TALLIED == 0).then_some(&mut tallies[..]);
            moves += tiers[tier].run(&mut chains, tallies);
        }
        let mut variance = 0.0_f64;
        for (chance, tally) in chances.iter_mut().zip(&tallies) {
            let estimate = tally.estimate();
            (*chance, variance) = (estimate.0, variance.max(estimate.1));
        }
        if stage == 0 {
            // The warm sweeps show which members are in doubt, but not by how much.
            tallies.fill(Tally::default());
        } else if variance.sqrt() <= if moves < FINE.1 { FINE.0 } else { MOST_ERROR } {
            return true;
        }
        (tiers[1], tiers[2]) = (plan(1, chances), plan(2, chances));
    }
    false
}

/// The moves for some of the members.
struct Sweep {
    members: Vec<u32>,
    /// Those of each positive test that they may be rivals to explain.
    rivals: Lists,
    /// The lists of rivals take turns in this order, from sweep to sweep.
    turns: Vec<u32>,
    next: usize,
}

impl Sweep {
    /// For the members that are contested, or whose chances are at least `margin` from 0 and 1.
    fn new(component: &Component, chances: &[f64], contested: &[bool], margin: f64) -> Self {
        let mut open = component.positive.clone();
        let mut members = Vec::new();
        for (member, &chance) in chances.iter().enumerate() {
            if contested[member] || chance.min(1.0 - chance) >= margin {
                members.push(member as u32);
            } else if chance > 0.5 {
                (component.tests[member].iter()).for_each(|&test| open[test as usize] = false);
            }
        }
        let rivals = component.tests.transpose(&members, &open);
        let mut turns: Vec<u32> = (0..rivals.len() as u32)
            .filter(|&test| rivals[test as usize].len() > 1)
            .collect();
        // Neighbouring tests tend to have the same rivals.
        turns.sort_by_cached_key(|&test| mix(test.into()));
        Self {
            members,
            rivals,
            turns,
            next: 0,
        }
    }

    /// Returns the number of moves, counting one for each rival of a swap.
    #[inline(always)]
    fn run(&mut self, chains: &mut Chains<'_>, mut tallies: Option<&mut [Tally]>) -> usize {
        for &member in &self.members {
            let member = member as usize;
            chains.flip(member, tallies.as_mut().map(|all| &mut all[member]));
        }
        let mut swapped = 0;
        for _ in 0..self.turns.len() {
            if swapped >= self.members.len() {
                break;
            }
            self.next = (self.next + 1) % self.turns.len();
            let rivals = &self.rivals[self.turns[self.next] as usize];
            chains.swap(rivals);
            swapped += rivals.len();
        }
        self.members.len() + swapped
    }
}
