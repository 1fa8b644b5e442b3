//! The probabilities of a large component, by sampling its sets until the chains agree.
//!
//! ```text
//! start each chain from its own draw of the first estimate
//! raise the temperature and lower it again, so that the chains do not all keep its mistakes
//! in stages, each twice as long as the last:
//!     sweep the uncertain members often, those on which the chains disagree most often,
//!         and the others now and then
//!     stop if the chains' means agree closely enough
//! ```
//!
//! A sweep resamples each of its members, and makes about as many moves again by swapping members
//! within positive tests.

use super::chains::{Chains, MAX_TEMPERATURE, Tally};
use super::graph::{Adjacency, Component};
use super::limits::Limits;
use super::rivals::contested;
use crate::base::bits::mix;

/// For each tier, the minimum distance of a member's probability from 0 and 1. The last tier is
/// swept most often.
const TIER_MARGINS: [f64; 3] = [0.0, 0.001, 0.01];
/// Successive sweeps are strongly correlated, so only one in this many is tallied.
const SWEEPS_PER_TALLY: usize = 4;
/// The number of sweeps in the warm-up, and in the first stage after it.
const FIRST_SWEEPS: usize = 32;
/// The number of rounds of [`Chains::nudge`] before the first sweep.
const NUDGE_ROUNDS: usize = 6;
const STAGES: usize = 8;
/// The largest standard error of a converged probability.
const MAX_ERROR: f64 = 0.05;
/// A stricter target for the standard error, and the number of moves for which it applies.
const EARLY_ERROR_TARGET: (f64, usize) = (0.01, 4000);
/// Each member takes 200 bytes. A larger component keeps its first estimate.
const MAX_MEMBERS: usize = 1 << 20;

/// Improves each member's probability. Returns true if the chains converged.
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
        Moves::new(component, chances, is_open)
    };
    let mut tiers = Vec::from(TIER_MARGINS.map(|margin| within(margin, chances)));
    let mut tallies = vec![Tally::default(); chances.len()];
    // The more reliable the positive tests, the harder it is to move between sets that explain
    // them.
    let max_temperature = (component.gain / 6.0).clamp(1.5, MAX_TEMPERATURE);
    // In a fixed order, the first members would explain the open tests in every chain, and the
    // chains would agree only because of that order.
    for _ in 0..NUDGE_ROUNDS {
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
                chains.heat(1.0 + (max_temperature - 1.0) * warmth);
            }
            // Each tier includes the next one, and is swept a quarter as often.
            let rank = (0..tiers.len() - 1).take_while(|&rank| sweep % (4 << (2 * rank)) == 0);
            let tier = tiers.len() - 1 - rank.count();
            let tallies = (sweep % SWEEPS_PER_TALLY == 0).then_some(&mut tallies[..]);
            moves += tiers[tier].run(&mut chains, tallies);
        }
        for (at, tally) in tallies.iter().enumerate() {
            (chances[at], variances[at]) = tally.estimate();
        }
        let most = if moves < EARLY_ERROR_TARGET.1 {
            EARLY_ERROR_TARGET.0
        } else {
            MAX_ERROR
        };
        if stage > 0 && variances.iter().all(|&variance| variance <= most * most) {
            return true;
        }
        tiers.truncate(1);
        tiers.extend(
            TIER_MARGINS[1..]
                .iter()
                .map(|&margin| within(margin, chances)),
        );
        if stage == 0 {
            // The warm-up shows which members are uncertain, but its probabilities are biased.
            tallies.fill(Tally::default());
        } else {
            let is_slow = |at: usize| variances[at] > most * most / 4.0;
            tiers.push(Moves::new(component, chances, is_slow));
        }
    }
    false
}

/// The moves for some of the members.
struct Moves {
    members: Vec<u32>,
    /// For each positive test that no other likely member explains, the `members` that are in it.
    rivals: Adjacency,
    /// The order in which the lists of rivals are used. It continues from one sweep to the next.
    turns: Vec<u32>,
    next: usize,
}

impl Moves {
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
