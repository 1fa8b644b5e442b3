//! Bounds on what the picks that are left can explain.

use std::sync::Arc;

use super::weights::{Demand, LEVELS};
use super::{Effect, Node, Scratch};
use crate::bits;
use crate::search::clock::{Clock, Stopped};
use crate::search::costs::Costs;
use crate::search::frame::{Lanes, lanes_where, ranks, set_dead};

/// With fewer picks than this, the weights see whatever a packing would.
const LEAST_TO_PACK: usize = 12;
/// With fewer picks than this, branching is quicker than weighing.
const FEWEST_TO_WEIGH: usize = 3;
/// The most rounds that one node plays; its children go on from there.
const MOST_ROUNDS: usize = 128;

/// By how much the picks and errors that are left may outweigh the open tests.
///
/// For any pivot, the scores of k candidates add up to at most k times the pivot, plus all that any
/// scores have beyond it. That is least where the pivot is the kth best score.
#[derive(Clone, Copy)]
struct Margin {
    slack: i64,
    pivot: i32,
}

impl Margin {
    /// The margin of `picks` candidates alone.
    #[inline(always)]
    fn of(scores: &[Lanes<i32>], picks: usize, demand: Demand) -> Self {
        let flat = scores.as_flattened();
        // Bisect for the pivot. The sign bit counts a score quicker than a comparison does.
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

/// The buffers of [`Node::margin_by_wrong_tests`].
#[derive(Default)]
pub(super) struct Gains {
    scores: Vec<Lanes<i32>>,
    free: Vec<u64>,
    by_test: Vec<i64>,
}

impl Node {
    /// A pick explains at most one test of a block, so a block's open tests beyond the picks left
    /// are wrong. If that uses up the errors, every pick must explain a test of each full block.
    #[inline(always)]
    pub(super) fn bound_blocks(&mut self, scratch: &mut Scratch) -> Effect {
        let (mut before, mut excess) = (0, 0);
        scratch.list.clear();
        for (end, rank) in ranks(&self.open, &self.frame.blocks).enumerate() {
            if let Some(beyond) = (rank - before).checked_sub(self.picks) {
                excess += beyond;
                scratch.list.push(end);
            }
            before = rank;
        }
        if excess != self.errors {
            return if excess > self.errors {
                Effect::Dead
            } else {
                Effect::Nothing
            };
        }
        for &end in &scratch.list {
            let tests = self.frame.blocks[end - 1]..self.frame.blocks[end];
            for (at, alive) in self.alive.iter_mut().enumerate() {
                let mut useful = 0;
                for test in tests.clone() {
                    let is_open = self.open[test / 64] >> (test % 64) & 1;
                    useful |= self.frame.rows.word(test, at) & is_open.wrapping_neg();
                }
                *alive &= useful;
            }
        }
        Effect::Nothing
    }

    /// [`Self::bound_coverage`] with every test weighing 1.
    #[inline(always)]
    pub(super) fn bound_unweighted(
        &mut self,
        open: usize,
        costs: &Costs,
        scratch: &mut Scratch,
    ) -> Effect {
        let Scratch { scores, gains, .. } = scratch;
        (self.frame.columns).count(&self.alive, &self.open, scores);
        let demand = Demand {
            total: open as i64,
            heaviest: 1,
        };
        match self.bound_coverage(demand, scores, 1, costs, gains) {
            Some(_) => Effect::Nothing,
            None => Effect::Dead,
        }
    }

    /// The best picks together must outweigh the open tests, and so must any candidate together
    /// with the best of the other picks. Also drops the candidates that score under `least`.
    #[inline(always)]
    fn bound_coverage(
        &mut self,
        demand: Demand,
        scores: &[Lanes<i32>],
        least: i32,
        costs: &Costs,
        gains: &mut Gains,
    ) -> Option<Margin> {
        let mut margin = Margin::of(scores, self.picks, demand);
        margin.slack += self.errors as i64 * demand.heaviest;
        if margin.slack >= 0 && !self.costly.is_empty() {
            let other = self.margin_by_wrong_tests(demand, scores, costs, gains);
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

    /// The margin of the candidates that make no test wrong, plus what the errors could buy. A
    /// wrong positive test buys its weight; a wrong negative one, its share of what the candidates
    /// in it score beyond the pivot.
    #[inline(always)]
    fn margin_by_wrong_tests(
        &self,
        demand: Demand,
        scores: &[Lanes<i32>],
        costs: &Costs,
        gains: &mut Gains,
    ) -> Margin {
        gains.free.clear();
        gains.free.extend(self.costly.iter().map(|costly| !costly));
        gains.scores.clear();
        gains.scores.extend_from_slice(scores);
        set_dead(&mut gains.scores, &gains.free, 0);
        let mut margin = Margin::of(&gains.scores, self.picks, demand);

        // In sixths, which halves and thirds divide.
        gains.by_test.clear();
        gains.by_test.resize(costs.tests(), 0);
        for (at, (scores, costly)) in scores.iter().zip(&self.costly).enumerate() {
            for bit in bits::ones_in(costly & lanes_where(scores, |score| score > margin.pivot)) {
                let tests = self.price(self.frame.classes[at * 64 + bit], costs);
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

    /// Whether weights can pay. The limits keep their sums within 32 bits, and the games along one
    /// path within 32 MiB.
    #[inline(always)]
    pub(super) fn is_worth_weighing(&self, open: usize) -> bool {
        let (candidates, tests) = (self.frame.classes.len(), self.frame.tests);
        (FEWEST_TO_WEIGH..open).contains(&self.picks)
            && candidates.max(tests) <= 1 << 16
            && candidates as u64 * tests as u64 <= 1 << 26
            && (candidates + tests) as u64 * self.picks as u64 <= 1 << 23
    }

    /// [`Self::bound_coverage`] under weights that improve from round to round.
    #[inline(always)]
    pub(super) fn bound_weighted(
        &mut self,
        costs: &Costs,
        scratch: &mut Scratch,
        clock: &mut Clock<'_>,
    ) -> Result<Effect, Stopped> {
        let Scratch {
            rounds,
            scores,
            counts,
            gains,
            ..
        } = scratch;
        gains.free.clear();
        rounds.begin(self, counts.as_flattened().iter().sum());
        let most = (self.picks + 2 + 3 * self.errors).min(MOST_ROUNDS);
        let mut round = 0;
        let margin = loop {
            clock.tick(10 * self.frame.size())?;
            let demand = Demand {
                total: rounds.score(self, scores).into(),
                heaviest: LEVELS.into(),
            };
            let Some(margin) = self.bound_coverage(demand, scores, 0, costs, gains) else {
                return Ok(Effect::Dead);
            };
            // A round seldom takes more than a fifth of a pick off the slack.
            let hopeless = 5 * margin.slack > i64::from(margin.pivot) * (most - round) as i64;
            if round == most || hopeless && round >= 2 {
                break margin;
            }
            rounds.play(self, scores, margin.pivot);
            round += 1;
        };
        self.game = Some(Arc::new(rounds.save(self)));
        // The set cannot do without a candidate that beats the pivot by more than the slack, unless
        // it is costly: the errors may buy as much elsewhere.
        let bar = i32::try_from(i64::from(margin.pivot) + margin.slack).unwrap_or(i32::MAX);
        let mut effect = Effect::Nothing;
        for (at, scores) in scores.iter().enumerate() {
            let costly = gains.free.get(at).map_or(0, |free| !free);
            for bit in bits::ones_in(lanes_where(scores, |score| score > bar) & !costly) {
                if !self.pick(at * 64 + bit, costs) {
                    return Ok(Effect::Dead);
                }
                effect = Effect::Changed;
            }
        }
        Ok(effect)
    }

    /// Tests that share no candidate need a pick or an error each.
    #[inline(always)]
    pub(super) fn bound_packing(&mut self, open: usize, scratch: &mut Scratch) -> Effect {
        if self.picks < LEAST_TO_PACK {
            return Effect::Nothing;
        }
        let (budget, counts) = (self.picks + self.errors, scratch.counts.as_flattened());
        // A packing of `budget` tests is only likely among those with few candidates.
        let few = (bits::count(&self.alive) / budget) as i32;
        if open < budget || few < 2 {
            return Effect::Nothing;
        }
        scratch.list.clear();
        for (at, counts) in scratch.counts.iter().enumerate() {
            let sparse = lanes_where(counts, |count| count > 0 && count <= few);
            scratch
                .list
                .extend(bits::ones_in(sparse).map(|bit| at * 64 + bit));
        }
        if scratch.list.len() < budget {
            return Effect::Nothing;
        }
        scratch.list.sort_unstable_by_key(|&test| counts[test]);
        scratch.set.clear();
        scratch.set.resize(self.alive.len(), 0);
        let (used, mut packed) = (&mut scratch.set, 0);
        for &test in &scratch.list {
            let row = || self.frame.rows.line(test);
            if row().zip(used.iter()).all(|(row, used)| row & used == 0) {
                packed += 1;
                for ((used, row), alive) in used.iter_mut().zip(row()).zip(&self.alive) {
                    *used |= row & alive;
                }
            }
        }
        if packed > budget {
            return Effect::Dead;
        }
        if packed < budget || *used == self.alive {
            return Effect::Nothing;
        }
        self.alive.clone_from(used);
        Effect::Changed
    }
}
