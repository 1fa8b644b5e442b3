//! The iterations of 64 nodes at once, with a vector lane for each node.
//!
//! The nodes share a submatrix, so both products of an iteration are sums of whole vectors, one for
//! each entry, and nothing is ever summed across lanes. Scores, fractions and loads are bytes.
//! Every sum saturates, and a lane whose bound may have saturated proves nothing in that iteration.
//!
//! Each fraction decays by a quarter in every iteration. The iterations then do not reach the
//! relaxation's optimum, but they move away from the parent's sooner, and prune a node in 20% less
//! time.

use super::iterate::{Iterate, LEVEL_SHIFT, MAX_MULTIPLIER, MULTIPLIER_SUM_PER_PICK, WHOLE};
use super::sparse::{Sparse, Wide, each};
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::engine::search::lines::Lanes;
use crate::engine::search::submatrix::Submatrix;

/// The product of the two step sizes and the mean size of a column.
const STEP_PRODUCT: f32 = 0.55;
/// How far a load is extrapolated, in eighths of an iteration.
const LOOKAHEAD_EIGHTHS: i16 = 4;
/// The same in a lane's first iteration, when its parent has left each load at about 1.
const FIRST_LOOKAHEAD_EIGHTHS: i16 = 9;
/// In the first iteration, a fraction grows if its score is at least about the pivot minus this.
const FIRST_MARGIN: i16 = 16;
/// An offset added to a fraction during an update, so that an unsigned byte can hold a decrease.
const HEADROOM: u8 = 80;
/// The slack of a lane that proves nothing.
pub(super) const UNKNOWN: i32 = 1 << 20;

/// What a lane needs to know of its node.
pub(super) struct Subproblem<'a> {
    pub alive: &'a [u64],
    pub open: &'a [u64],
    pub picks: u8,
    pub errors: u8,
}

#[derive(Default)]
pub(super) struct Lockstep {
    columns: Sparse,
    rows: Sparse,
    /// A bit for each candidate, eight to a byte.
    alive: Vec<Wide<u8>>,
    /// Likewise for each test.
    open: Vec<Wide<u8>>,
    /// For each candidate, and a 0 for the padding.
    fractions: Vec<Wide<u8>>,
    scores: Vec<Wide<u8>>,
    /// The best score in each of a few groups of candidates.
    tops: Vec<Wide<u8>>,
    /// These still have to be lowered by `shift` and clamped.
    multipliers: Vec<Wide<i16>>,
    /// For each test, and a 0 for the padding.
    levels: Vec<Wide<u8>>,
    loads: Vec<Wide<u8>>,
    last_loads: Vec<Wide<u8>>,
    picks: Wide<u8>,
    errors: Wide<u8>,
    /// All ones in the lanes that have not yet iterated.
    fresh: Wide<u8>,
    /// How much one level of load reduces a multiplier, times 2,048.
    step: Wide<i16>,
    /// What an iteration adds to each multiplier, so that their sum stays about the same.
    rise: Wide<i16>,
    shift: Wide<i16>,
    cap: Wide<i16>,
    /// By how much the pivot exceeds the score that leaves a fraction unchanged.
    margin: Wide<i16>,
    /// The amount that still has to be subtracted from each fraction.
    excess: Wide<u8>,
    demand: Wide<i32>,
    pivot: Wide<u8>,
    slack: Wide<i32>,
}

impl Lockstep {
    /// Prepares for nodes of a submatrix with fewer than 2^15 candidates and tests.
    #[inline(always)]
    pub fn set(&mut self, submatrix: &Submatrix) {
        let (candidates, tests) = (submatrix.classes.len(), submatrix.tests);
        debug_assert!(candidates.max(tests) < 1 << 15);
        self.columns
            .read(&submatrix.columns, candidates, submatrix.entries, tests);
        self.rows
            .read(&submatrix.rows, tests, submatrix.entries, candidates);
        for (bytes, count) in [
            (&mut self.alive, candidates.div_ceil(64) * 8),
            (&mut self.open, tests.div_ceil(64) * 8),
            (&mut self.fractions, candidates + 1),
            (&mut self.scores, candidates),
            (&mut self.levels, tests + 1),
            (&mut self.loads, tests),
            (&mut self.last_loads, tests),
        ] {
            bytes.resize(count, Wide::default());
        }
        self.multipliers.resize(tests, Wide::default());
        (self.fractions[candidates], self.levels[tests]) = Default::default();
    }

    /// Gives `lane` to a node with an open test. It needs a [start](Self::warm_start) as well.
    #[inline(always)]
    pub fn assign(&mut self, lane: usize, node: &Subproblem<'_>) {
        let lane = lane % 64;
        for (set, bytes) in [(node.alive, &mut self.alive), (node.open, &mut self.open)] {
            for (word, bytes) in set.iter().zip(bytes.as_chunks_mut::<8>().0) {
                for (byte, bytes) in word.to_le_bytes().into_iter().zip(bytes) {
                    bytes.0[lane] = byte;
                }
            }
        }
        debug_assert!(node.picks > 0 && bits::count(node.open) > 0);
        // A useful column contains about open / picks tests.
        let picks_a_test = f32::from(node.picks) / bits::count(node.open) as f32;
        let step = (STEP_PRODUCT * 64.0 * picks_a_test).min(15.9);
        // A wrong test subtracts the largest multiplier from the demand, so use a lower cap then.
        let cap =
            picks_a_test * MULTIPLIER_SUM_PER_PICK as f32 * if node.errors > 0 { 2.0 } else { 8.0 };
        self.picks.0[lane] = node.picks;
        self.errors.0[lane] = node.errors;
        self.fresh.0[lane] = u8::MAX;
        self.step.0[lane] = (step * 2048.0) as i16;
        self.rise.0[lane] = (step * f32::from(WHOLE)) as i16;
        self.shift.0[lane] = 0;
        self.cap.0[lane] = MAX_MULTIPLIER.min(cap as i16);
        self.margin.0[lane] = FIRST_MARGIN;
    }

    /// Starts from `iterate` in the lanes where `mask` is all ones.
    #[inline(always)]
    pub fn warm_start(&mut self, iterate: &Iterate, mask: &Lanes<u8>) {
        // Siblings are in adjacent lanes, so one half of the lanes often has none of them.
        for (half, &mask) in mask.as_chunks::<32>().0.iter().enumerate() {
            if mask == [0; 32] {
                continue;
            }
            for (all, &saved) in self.fractions.iter_mut().zip(&iterate.fractions) {
                let fractions = &mut all.0.as_chunks_mut::<32>().0[half % 2];
                (0..32).for_each(|i| fractions[i] = fractions[i] & !mask[i] | saved & mask[i]);
            }
            let mut wide = [0i16; 32];
            (0..32).for_each(|i| wide[i] = (mask[i] as i8).into());
            for (all, &saved) in self.multipliers.iter_mut().zip(&iterate.multipliers) {
                let multipliers = &mut all.0.as_chunks_mut::<32>().0[half % 2];
                (0..32).for_each(|i| multipliers[i] = multipliers[i] & !wide[i] | saved & wide[i]);
            }
        }
    }

    /// How far the scores of the best picks exceeded the demand in the last iteration.
    #[inline(always)]
    pub fn slack(&self, lane: usize) -> i32 {
        self.slack.0[lane]
    }

    /// The candidates that are forced in `lane`: they exceed the pivot by more than the slack.
    #[inline(always)]
    pub fn forced(&self, lane: usize) -> impl Iterator<Item = usize> {
        let bar = i32::from(self.pivot.0[lane]) + self.slack.0[lane];
        let beats = move |scores: &Wide<u8>| i32::from(scores.0[lane]) > bar;
        let count = match self.tops.iter().any(beats) {
            true => self.scores.len(),
            false => 0,
        };
        (0..count).filter(move |&candidate| beats(&self.scores[candidate]))
    }

    /// Returns the iterate of `lane`, and writes its live candidates to `alive`.
    #[inline(always)]
    pub fn save(&self, lane: usize, alive: &mut [u64]) -> Iterate {
        let lane = lane % 64;
        for (word, bytes) in alive.iter_mut().zip(self.alive.as_chunks::<8>().0) {
            *word = u64::from_le_bytes(bytes.each_ref().map(|bytes| bytes.0[lane]));
        }
        let fractions = &self.fractions[..self.scores.len()];
        let mut multipliers: Vec<i16> = self.multipliers.iter().map(|all| all.0[lane]).collect();
        let (shift, cap) = (self.shift.0[lane], self.cap.0[lane]);
        for multiplier in &mut multipliers {
            *multiplier = multiplier.saturating_sub(shift).max(0).min(cap);
        }
        Iterate {
            fractions: fractions.iter().map(|all| all.0[lane]).collect(),
            multipliers,
        }
    }

    /// Runs one iteration in every lane. Each pass is a function of its own, which vectorises best.
    #[inline(never)]
    pub fn step(&mut self, kernel: Kernel) {
        macro_rules! passes {
            ($($pass:expr;)*) => { $(kernel.vectorize(#[inline(always)] || $pass);)* };
        }
        passes! {
            self.round_multipliers();
            self.columns.add_up(&self.levels, &mut self.scores);
            self.find_pivot();
            self.find_slack();
            self.settle_fractions();
            self.rows.add_up(&self.fractions, &mut self.loads);
            self.move_multipliers();
        }
    }

    #[inline(always)]
    fn round_multipliers(&mut self) {
        let (shift, cap) = (self.shift.0, self.cap.0);
        let (mut total, mut heaviest) = ([0u16; 64], [0u8; 64]);
        for (test, (multipliers, levels)) in self
            .multipliers
            .iter_mut()
            .zip(&mut self.levels)
            .enumerate()
        {
            let (open, bit) = (self.open[test / 8].0, 1u8 << (test % 8));
            let (mut multiplier, mut level) = (multipliers.0, [0u8; 64]);
            each!(i => {
                let clamped = multiplier[i].saturating_sub(shift[i]).max(0).min(cap[i]);
                multiplier[i] = if open[i] & bit != 0 { clamped } else { 0 };
                total[i] = total[i].saturating_add(level_of(multiplier[i]));
                level[i] = level_of(multiplier[i]) as u8;
                heaviest[i] = heaviest[i].max(level[i]);
            });
            (multipliers.0, levels.0) = (multiplier, level);
        }
        each!(i => {
            let excused = i32::from(self.errors.0[i]) * i32::from(heaviest[i]);
            self.demand.0[i] = i32::from(total[i]) - excused;
        });
    }

    /// Zeroes the scores of dead candidates. Any pivot gives a bound, and the kth best of the
    /// groups' best scores, which is quick to find, gives nearly the best.
    #[inline(always)]
    fn find_pivot(&mut self) {
        let picks = self.picks.0;
        let most = picks.iter().fold(0, |most, &picks| most.max(picks));
        let groups = (2 * usize::from(most)).next_power_of_two();
        self.tops.clear();
        (self.tops).resize(groups.min(self.scores.len()), Wide::default());
        for (at, scores) in self.scores.iter_mut().enumerate() {
            let (alive, bit) = (self.alive[at / 8].0, 1u8 << (at % 8));
            let (top, mut score) = (&mut self.tops[at & (groups - 1)], scores.0);
            each!(i => score[i] &= ones_if(alive[i] & bit != 0));
            scores.0 = score;
            each!(i => top.0[i] = top.0[i].max(score[i]));
        }
        let mut pivot = [0u8; 64];
        for bit in (0..8).rev() {
            let (mut middle, mut reach) = ([0u8; 64], [0u8; 64]);
            each!(i => middle[i] = pivot[i] | 1 << bit);
            for top in &self.tops {
                each!(i => reach[i] = reach[i].saturating_add(u8::from(top.0[i] >= middle[i])));
            }
            each!(i => pivot[i] |= middle[i] & ones_if(reach[i] >= picks[i]));
        }
        self.pivot.0 = pivot;
    }

    /// Finds the slack. The same pass moves the fractions towards the best scores, and uses one
    /// step of Newton's method to find the excess to subtract so that their sum stays the same.
    #[inline(always)]
    fn find_slack(&mut self) {
        let (pivot, mut floor) = (self.pivot.0, [0u8; 64]);
        each!(i => {
            let bar = i16::from(pivot[i]) - self.margin.0[i];
            floor[i] = (bar - i16::from(HEADROOM)).clamp(0, 255) as u8;
        });
        let (mut beyond, mut sum) = ([0u16; 64], [0u16; 64]);
        let (mut moving, mut greatest) = ([0u8; 64], [0u8; 64]);
        // The sums over 16 candidates nearly always fit in a byte.
        for (fractions, scores) in self.fractions.chunks_mut(16).zip(self.scores.chunks(16)) {
            let (mut some_beyond, mut some_sum) = ([0u8; 64], [0u8; 64]);
            for (fractions, scores) in fractions.iter_mut().zip(scores) {
                let (score, mut fraction) = (scores.0, fractions.0);
                each!(i => {
                    let above = score[i].saturating_sub(pivot[i]);
                    some_beyond[i] = some_beyond[i].saturating_add(above);
                    let gain = score[i].saturating_sub(floor[i]);
                    fraction[i] = (fraction[i] - fraction[i] / 4).saturating_add(gain);
                    let trial = fraction[i].saturating_sub(HEADROOM);
                    some_sum[i] = some_sum[i].saturating_add(trial);
                    moving[i] = moving[i].saturating_add(trial.min(1));
                });
                fractions.0 = fraction;
            }
            each!(i => {
                greatest[i] = greatest[i].max(some_beyond[i]);
                beyond[i] = beyond[i].saturating_add(some_beyond[i].into());
                sum[i] = sum[i].saturating_add(some_sum[i].into());
            });
        }
        for top in &self.tops {
            each!(i => greatest[i] = greatest[i].max(top.0[i]));
        }
        each!(i => {
            let picks = i32::from(self.picks.0[i]);
            let supply = picks * i32::from(pivot[i]) + i32::from(beyond[i]);
            let saturated = (greatest[i] == u8::MAX) | (beyond[i] == u16::MAX);
            self.slack.0[i] = if saturated { UNKNOWN } else { supply - self.demand.0[i] };
            let over = i32::from(sum[i]) - picks * i32::from(WHOLE);
            let excess = (i32::from(HEADROOM) + divide(over, moving[i].into())).clamp(1, 254);
            self.excess.0[i] = excess as u8;
            self.margin.0[i] = i16::from(pivot[i]) - i16::from(floor[i]) - excess as i16;
        });
    }

    /// Subtracts the excess from the fractions, and drops the candidates that are below the pivot
    /// by more than the slack.
    #[inline(always)]
    fn settle_fractions(&mut self) {
        let (excess, mut least) = (self.excess.0, [0u8; 64]);
        each!(i => least[i] = (i32::from(self.pivot.0[i]) - self.slack.0[i]).clamp(0, 255) as u8);
        let eights = self.fractions.chunks_mut(8).zip(self.scores.chunks(8));
        for ((fractions, scores), alive) in eights.zip(&mut self.alive) {
            let mut kept = [0u8; 64];
            for (place, (fractions, scores)) in fractions.iter_mut().zip(scores).enumerate() {
                let (bit, score, mut fraction) = (1u8 << place, scores.0, fractions.0);
                each!(i => {
                    let keep = ones_if(score[i] >= least[i]);
                    kept[i] |= keep & bit;
                    fraction[i] = keep & fraction[i].saturating_sub(excess[i]).min(WHOLE);
                });
                fractions.0 = fraction;
            }
            each!(i => alive.0[i] &= kept[i]);
        }
    }

    /// Moves the multipliers away from the loads, and finds the shift that keeps their sum.
    #[inline(always)]
    fn move_multipliers(&mut self) {
        let (step, rise, fresh) = (self.step.0, self.rise.0, self.fresh.0);
        let (mut sum, mut moving, mut ahead) = ([0u16; 64], [0u16; 64], [0i16; 64]);
        each!(i => {
            ahead[i] = if fresh[i] != 0 { FIRST_LOOKAHEAD_EIGHTHS } else { LOOKAHEAD_EIGHTHS };
        });
        let loads = self.loads.iter().zip(&self.last_loads);
        for (test, (multipliers, (load, last))) in
            self.multipliers.iter_mut().zip(loads).enumerate()
        {
            let (open, bit) = (self.open[test / 8].0, 1u8 << (test % 8));
            let (load, last, mut multiplier) = (load.0, last.0, multipliers.0);
            each!(i => {
                let load = i16::from(load[i]);
                let last = i16::from(last[i] & !fresh[i] | WHOLE & fresh[i]);
                let coming = 32 * load + 4 * ahead[i] * (load - last);
                let fall = ((i32::from(coming) * i32::from(step[i])) >> 16) as i16;
                let next = multiplier[i].saturating_add(rise[i]).saturating_sub(fall);
                multiplier[i] = if open[i] & bit != 0 { next } else { 0 };
                sum[i] = sum[i].saturating_add(level_of(multiplier[i].max(0)));
                moving[i] += u16::from(multiplier[i] > 0);
            });
            multipliers.0 = multiplier;
        }
        std::mem::swap(&mut self.loads, &mut self.last_loads);
        self.fresh = Wide::default();
        each!(i => {
            let target = i32::from(self.picks.0[i]) * MULTIPLIER_SUM_PER_PICK;
            let over = (i32::from(sum[i]) << LEVEL_SHIFT) - target;
            self.shift.0[i] = divide(over, moving[i]).clamp(-4096, 4096) as i16;
            self.rise.0[i] = rise[i].saturating_sub(self.shift.0[i]);
        });
    }
}

/// Returns a mask of all ones or all zeros. An `if` between two values does not always vectorise.
#[inline(always)]
fn ones_if(condition: bool) -> u8 {
    u8::from(condition).wrapping_neg()
}

#[inline(always)]
fn level_of(multiplier: i16) -> u16 {
    (multiplier as u16 + (1 << (LEVEL_SHIFT - 1))) >> LEVEL_SHIFT
}

/// `sum / count`, rounded, for sums within 2^22. Unlike a division of integers, it vectorises.
#[inline(always)]
fn divide(sum: i32, count: u16) -> i32 {
    // Adding this rounds a float to an integer, and leaves that integer in the low bits.
    const ONES: f32 = 12_582_912.0;
    let quotient = sum as f32 / f32::from(count.max(1));
    (quotient + ONES).to_bits() as i32 - ONES.to_bits() as i32
}
