//! The Lagrangian bound: for any multipliers on the open tests, the picks must cover their total.
//!
//! A candidate's *score* is the sum of the multipliers of its open tests. A cover explains every
//! open test, so its scores add up to the *demand*, the sum of all multipliers, or more:
//!
//! ```text
//! slack = the best `picks` scores + the demand that the errors can remove - demand
//! slack < 0                    prunes the node
//! score < pivot - slack        drops a candidate     (the pivot is the last of those best scores)
//! score > pivot + slack        forces one
//! ```
//!
//! The last two rules are reduced-cost fixing. All three hold for any non-negative multipliers, and
//! are computed in integers, so poor multipliers cost time but never change a verdict.

use std::sync::Arc;

use super::primal_dual::{Demand, LEVELS};
use super::scratch::{Effect, Gains, Scratch};
use super::state::Node;
use crate::base::bits;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::conflicts::Conflicts;
use crate::engine::search::lines::{Lanes, lanes_where, set_dead};

/// With fewer picks than this, branching is quicker than iterating.
const MIN_PICKS_TO_RELAX: usize = 3;
/// The maximum number of iterations for one node. Its children continue from there.
const MAX_ITERATIONS: usize = 128;

/// An upper bound on how far the remaining picks and errors can exceed the demand.
///
/// For any pivot, the scores of k candidates add up to at most k times the pivot, plus the sum of
/// the amounts by which scores exceed it. This bound is lowest when the pivot is the kth best
/// score.
#[derive(Clone, Copy)]
struct Margin {
    slack: i64,
    pivot: i32,
}

impl Margin {
    /// Returns the margin of `picks` candidates, ignoring errors.
    #[inline(always)]
    fn of(scores: &[Lanes<i32>], picks: usize, demand: Demand) -> Self {
        let flat = scores.as_flattened();
        debug_assert!(picks > 0 && flat.iter().all(|&score| score >= 0));
        // Bisect for the pivot. Counting by the sign bit is faster than counting by a comparison.
        let (mut pivot, mut above) = (0, flat.iter().fold(0, |most, &score| most.max(score)) + 1);
        while above - pivot > 1 {
            let middle = (pivot + above) / 2;
            let below = |&score: &i32| (middle - 1 - score) as u32 >> 31;
            let enough = flat.iter().map(below).sum::<u32>() as usize >= picks;
            (pivot, above) =
                std::hint::select_unpredictable(enough, (middle, above), (pivot, middle));
        }
        let beyond: i32 = flat.iter().map(|&score| (score - pivot).max(0)).sum();
        let slack = picks as i64 * i64::from(pivot) + i64::from(beyond) - demand.total;
        Self { slack, pivot }
    }
}

impl Node {
    /// [`Self::bound_coverage`] with every multiplier 1.
    #[inline(always)]
    pub(super) fn bound_unweighted(
        &mut self,
        open: usize,
        conflicts: &Conflicts,
        scratch: &mut Scratch,
    ) -> Effect {
        let Scratch { scores, gains, .. } = scratch;
        (self.submatrix.columns).count(&self.alive, &self.open, scores);
        let demand = Demand {
            total: open as i64,
            heaviest: 1,
        };
        match self.bound_coverage(demand, scores, 1, conflicts, gains) {
            Some(_) => Effect::Nothing,
            None => Effect::Pruned,
        }
    }

    /// Returns `None` if the best picks together score less than the demand. Otherwise drops each
    /// candidate that cannot reach the demand together with the best other picks, or that scores
    /// under `least`.
    #[inline(always)]
    fn bound_coverage(
        &mut self,
        demand: Demand,
        scores: &[Lanes<i32>],
        least: i32,
        conflicts: &Conflicts,
        gains: &mut Gains,
    ) -> Option<Margin> {
        let mut margin = Margin::of(scores, self.picks, demand);
        margin.slack += self.errors as i64 * demand.heaviest;
        if margin.slack >= 0 && !self.conflicting.is_empty() {
            let other = self.margin_by_wrong_tests(demand, scores, conflicts, gains);
            if other.slack < margin.slack {
                margin = other;
            }
        }
        if margin.slack < 0 {
            return None;
        }
        let least = (i64::from(margin.pivot) - margin.slack).max(least.into()) as i32;
        if least > 0 {
            for (alive, scores) in self.alive.iter_mut().zip(scores) {
                *alive &= lanes_where(scores, |score| score >= least);
            }
        }
        Some(margin)
    }

    /// Returns the margin of the candidates that make no test wrong, plus the most that the errors
    /// could add. A wrong positive test adds its multiplier. A wrong negative test adds its share
    /// of the amounts by which its candidates' scores exceed the pivot.
    #[inline(always)]
    fn margin_by_wrong_tests(
        &self,
        demand: Demand,
        scores: &[Lanes<i32>],
        conflicts: &Conflicts,
        gains: &mut Gains,
    ) -> Margin {
        gains.free.clear();
        gains
            .free
            .extend(self.conflicting.iter().map(|conflicting| !conflicting));
        gains.scores.clear();
        gains.scores.extend_from_slice(scores);
        set_dead(&mut gains.scores, &gains.free, 0);
        let mut margin = Margin::of(&gains.scores, self.picks, demand);

        // Gains are in sixths, so that they divide exactly among two or three tests.
        gains.by_test.clear();
        gains.by_test.resize(conflicts.tests(), 0);
        for (at, (scores, conflicting)) in scores.iter().zip(&self.conflicting).enumerate() {
            for bit in
                bits::ones_in(conflicting & lanes_where(scores, |score| score > margin.pivot))
            {
                let tests = self.new_conflicts(self.submatrix.classes[at * 64 + bit], conflicts);
                let gain = 6 * (scores[bit] - margin.pivot) as u32;
                let share = gain.div_ceil(tests.clone().count() as u32);
                tests.for_each(|&test| gains.by_test[test as usize] += i64::from(share));
            }
        }
        let mut bought = 0;
        for _ in 0..self.errors {
            let best = gains.by_test.iter().fold(0, |best, &gain| best.max(gain));
            bought += best.max(6 * demand.heaviest);
            if let Some(gain) = gains.by_test.iter_mut().find(|gain| **gain == best) {
                *gain = 0;
            }
        }
        margin.slack += bought / 6;
        margin
    }

    /// Whether the Lagrangian bound is worth computing. The limits keep the sums of multipliers
    /// within 32 bits, and the warm starts along one path within 32 MiB.
    #[inline(always)]
    pub(super) fn is_worth_relaxing(&self, open: usize) -> bool {
        let (candidates, tests) = (self.submatrix.classes.len(), self.submatrix.tests);
        (MIN_PICKS_TO_RELAX..open).contains(&self.picks)
            && candidates.max(tests) <= 1 << 16
            && candidates as u64 * tests as u64 <= 1 << 26
            && (candidates + tests) as u64 * self.picks as u64 <= 1 << 23
    }

    /// [`Self::bound_coverage`] under multipliers that improve from iteration to iteration.
    #[inline(always)]
    pub(super) fn bound_lagrangian(
        &mut self,
        conflicts: &Conflicts,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<Effect, Stopped> {
        let Scratch {
            primal_dual,
            scores,
            counts,
            gains,
            ..
        } = scratch;
        gains.free.clear();
        primal_dual.begin(self, counts.as_flattened().iter().sum());
        let most = (self.picks + 2 + 3 * self.errors).min(MAX_ITERATIONS);
        let mut iteration = 0;
        let margin = loop {
            clock.tick(10 * self.submatrix.size())?;
            let demand = Demand {
                total: primal_dual.score(self, scores).into(),
                heaviest: LEVELS.into(),
            };
            let Some(margin) = self.bound_coverage(demand, scores, 0, conflicts, gains) else {
                return Ok(Effect::Pruned);
            };
            // An iteration rarely reduces the slack by more than a fifth of the pivot.
            let unlikely_to_prune =
                5 * margin.slack > i64::from(margin.pivot) * (most - iteration) as i64;
            if iteration == most || unlikely_to_prune && iteration >= 2 {
                break margin;
            }
            primal_dual.step(self, scores, margin.pivot);
            iteration += 1;
        };
        self.warm_start = Some(Arc::new(primal_dual.save(self)));
        // A candidate that exceeds the pivot by more than the slack is forced, unless it is
        // conflicting: then the errors might add as much elsewhere.
        let bar = i32::try_from(i64::from(margin.pivot) + margin.slack).unwrap_or(i32::MAX);
        let mut effect = Effect::Nothing;
        for (at, scores) in scores.iter().enumerate() {
            let conflicting = gains.free.get(at).map_or(0, |free| !free);
            for bit in bits::ones_in(lanes_where(scores, |score| score > bar) & !conflicting) {
                if !self.pick(at * 64 + bit, conflicts) {
                    return Ok(Effect::Pruned);
                }
                effect = Effect::Changed;
            }
        }
        Ok(effect)
    }
}
