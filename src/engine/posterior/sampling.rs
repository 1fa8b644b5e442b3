//! The probabilities of a large component, by sampling its sets until the chains agree.
//!
//! ```text
//! start each chain from its own draw of the first estimate
//! warm the chains and let them cool, so that they do not all inherit its mistakes
//! in stages, each twice as long as the last:
//!     sweep the members in doubt often, those on which the chains disagree most often,
//!         and the others now and then
//!     stop if the chains' means agree closely enough
//! ```
//!
//! A sweep flips each of its members, and spends as much again on swaps within positive tests.

use super::chains::{Chains, Tally, WARMEST};
use super::graph::{Adjacency, Component};
use super::limits::Limits;
use super::rivals::contested;
use crate::base::bits::mix;

/// How far from 0 and 1 a member's chance must be for each tier. The last tier is swept most often.
const MARGINS: [f64; 3] = [0.0, 0.001, 0.01];
/// Successive sweeps are much alike, so only one in so many is tallied.
const TALLIED: usize = 4;
/// The sweeps of the warming, and of the first stage after it.
const FIRST_SWEEPS: usize = 32;
/// The rounds before the first sweep.
const NUDGES: usize = 6;
const STAGES: usize = 8;
/// The largest standard error of a converged probability.
const MAX_ERROR: f64 = 0.05;
/// The standard error to strive for, while fewer than so many moves have been made.
const FINE: (f64, usize) = (0.01, 4000);
/// Each member takes 200 bytes. A larger component keeps its first estimate.
const MAX_MEMBERS: usize = 1 << 20;

/// Improves each member's chance. True if the chains came to agree.
pub(super) fn refine(component: &Component, chances: &mut [f64], limits: &Limits<'_>) -> bool {
    chances.len() <= MAX_MEMBERS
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
    let within = |margin: f64, chances: &[f64]| {
        let is_open = |at: usize| contested[at] || chances[at].min(1.0 - chances[at]) >= margin;
        Sweep::new(component, chances, is_open)
    };
    let mut tiers = Vec::from(MARGINS.map(|margin| within(margin, chances)));
    let mut tallies = vec![Tally::default(); chances.len()];
    // The surer the positive tests, the higher the walls between the sets that explain them.
    let warmest = (component.gain / 6.0).clamp(1.5, WARMEST);
    // In one fixed order, the first members would claim the open tests in every chain, and the
    // chains would agree for no better reason.
    for _ in 0..NUDGES {
        (tiers[2].members.iter()).for_each(|&member| chains.nudge(member as usize));
    }
    let (mut moves, mut variances) = (0, vec![0.0; chances.len()]);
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
            // Each tier is swept a quarter as often as the next, which it holds.
            let rank = (0..tiers.len() - 1).take_while(|&rank| sweep % (4 << (2 * rank)) == 0);
            let tier = tiers.len() - 1 - rank.count();
            let tallies = (sweep % TALLIED == 0).then_some(&mut tallies[..]);
            moves += tiers[tier].run(&mut chains, tallies);
        }
        for (at, tally) in tallies.iter().enumerate() {
            (chances[at], variances[at]) = tally.estimate();
        }
        let most = if moves < FINE.1 { FINE.0 } else { MAX_ERROR };
        if stage > 0 && variances.iter().all(|&variance| variance <= most * most) {
            return true;
        }
        tiers.truncate(1);
        tiers.extend(MARGINS[1..].iter().map(|&margin| within(margin, chances)));
        if stage == 0 {
            // The warm sweeps show which members are in doubt, but not by how much.
            tallies.fill(Tally::default());
        } else {
            let is_slow = |at: usize| variances[at] > most * most / 4.0;
            tiers.push(Sweep::new(component, chances, is_slow));
        }
    }
    false
}

/// The moves for some of the members.
struct Sweep {
    members: Vec<u32>,
    /// Those of each positive test that they may be rivals to explain.
    rivals: Adjacency,
    /// The lists of rivals take turns in this order, from sweep to sweep.
    turns: Vec<u32>,
    next: usize,
}

impl Sweep {
    fn new(component: &Component, chances: &[f64], takes: impl Fn(usize) -> bool) -> Self {
        let mut open = component.positive.clone();
        let mut members = Vec::new();
        for (member, &chance) in chances.iter().enumerate() {
            if takes(member) {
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
