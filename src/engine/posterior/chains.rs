//! Markov chains over the sets of a component, one in each lane of a vector.
//!
//! All chains make the same move at once, each with its own draw from an exact conditional
//! distribution. Log odds are 16-bit fixed-point numbers, as precise as the component allows.

use std::f64::consts::LOG2_E;

use super::graph::{Adjacency, Component};
use super::lanes::{CHAINS, Lanes, Noise, exp2};

/// The highest temperature at which the fixed-point numbers do not overflow.
pub(super) const MAX_TEMPERATURE: f64 = 3.0;

/// A byte counts up to [`TESTS_PER_BYTE`] tests: positive ones in its low 4 bits, negative ones in
/// its high 4.
const POSITIVE: i8 = 1;
const NEGATIVE: i8 = 16;
const TESTS_PER_BYTE: usize = 15;
/// A test that contains more defectives than this on average is treated as always containing one.
/// So it does not matter if its 8-bit count overflows.
const ALWAYS_COVERED_LOAD: f64 = 100.0;

/// For each chain, the sum of one member's probabilities given the rest of the set.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    sums: [f32; CHAINS],
    terms: f32,
}

impl Tally {
    /// Returns the mean over the chains, and its variance as estimated from their spread.
    #[inline(always)]
    pub fn estimate(&self) -> (f64, f64) {
        let (mut sums, mut squares) = ([0.0; 4], [0.0; 4]);
        for four in self.sums.as_chunks::<4>().0 {
            for lane in 0..4 {
                sums[lane] += f64::from(four[lane]);
                squares[lane] += f64::from(four[lane]) * f64::from(four[lane]);
            }
        }
        let (terms, chains) = (f64::from(self.terms), CHAINS as f64);
        let mean = sums.iter().sum::<f64>() / (terms * chains);
        let square = squares.iter().sum::<f64>() / (terms * terms * chains);
        (mean, (square - mean * mean) / (chains - 1.0))
    }
}

pub(super) struct Chains<'a> {
    tests: &'a Adjacency,
    /// The fixed-point value that represents log odds of 1.
    unit: f64,
    priors: Vec<i16>,
    /// The weights of a positive and of a negative test.
    gain: i16,
    loss: i16,
    /// For each test, its increment: [`POSITIVE`], [`NEGATIVE`], or 0 if it is always covered.
    codes: Vec<i8>,
    /// For each member, -1 in the chains whose sets contain it, else 0.
    held: Vec<Lanes<i8>>,
    /// For each test, the sum of `held` over its members, modulo 256.
    counts: Vec<Lanes<i8>>,
    noise: Noise,
    /// For each candidate of a swap, the chains in which its draw exceeded all earlier ones.
    leads: Vec<Lanes<i8>>,
}

impl<'a> Chains<'a> {
    /// Starts each chain with its own set, drawn with the members' probabilities `chances`. Returns
    /// `None` if a member is in so many tests that 16 bits are not precise enough.
    #[inline(always)]
    pub fn new(component: &'a Component, chances: &[f64]) -> Option<Self> {
        // Cap the weights: once a test outweighs any prior and any draw, more has no effect.
        let widest = (component.priors.iter()).fold(0.0, |widest, prior| prior.abs().max(widest));
        let decisive = widest + Noise::REACH;
        let (gain, loss) = (component.gain.min(decisive), component.loss.max(-decisive));
        let longest = (0..chances.len()).map(|member| component.tests[member].len());
        let longest = longest.max().unwrap_or(0) as f64;
        // Rounding adds at most a half for each test.
        let room = f64::from(i16::MAX) - 2.0 - longest / 2.0;
        let reach = widest + MAX_TEMPERATURE * Noise::REACH + longest * gain.max(-loss);
        let unit = (room / reach).min(256.0);
        if unit < 2.0 {
            return None;
        }
        let fixed = |log: f64| (log * unit).round() as i16;
        let loads = component.tests.loads(chances, component.positive.len());
        let code = |(&positive, load): (&bool, f64)| match positive {
            _ if load > ALWAYS_COVERED_LOAD => 0,
            true => POSITIVE,
            false => NEGATIVE,
        };
        let mut chains = Self {
            tests: &component.tests,
            unit,
            priors: component.priors.iter().copied().map(fixed).collect(),
            gain: fixed(gain),
            loss: fixed(loss),
            codes: component.positive.iter().zip(loads).map(code).collect(),
            held: vec![Lanes::all(0); chances.len()],
            counts: vec![Lanes::all(0); component.positive.len()],
            noise: Noise::new(unit),
            leads: Vec::new(),
        };
        for (member, &chance) in chances.iter().enumerate() {
            let log_odds = Lanes::all(fixed(libm::log(chance / (1.0 - chance))));
            let held = log_odds.above(chains.noise.logistic());
            chains.set(member, held);
        }
        Some(chains)
    }

    /// Makes the moves draw as if all log odds were divided by `temperature`, from 1 to
    /// [`MAX_TEMPERATURE`].
    pub fn heat(&mut self, temperature: f64) {
        self.noise.set_unit(self.unit * temperature);
    }

    /// Resamples whether `member` is in the set. The conditional probability is added to `tally`,
    /// because it has less variance than the draw itself.
    #[inline(always)]
    pub fn flip(&mut self, member: usize, tally: Option<&mut Tally>) {
        let log_odds = self.log_odds(member, self.held[member]);
        if let Some(tally) = tally {
            let to_bits = (-LOG2_E / self.unit) as f32;
            for lane in 0..CHAINS {
                tally.sums[lane] += 1.0 / (1.0 + exp2(f32::from(log_odds.0[lane]) * to_bits));
            }
            tally.terms += 1.0;
        }
        let held = log_odds.above(self.noise.logistic());
        self.set(member, held);
    }

    /// Like [`flip`](Self::flip), but in a random quarter or so of the chains. Repeated rounds of
    /// this visit the members in a different order in each chain.
    #[inline(always)]
    pub fn nudge(&mut self, member: usize) {
        let before = self.held[member];
        let drawn = self.log_odds(member, before).above(self.noise.logistic());
        let moves = self.noise.logistic().above(Lanes::all(self.unit as i16));
        let change = (drawn.zip(before, |a, b| a ^ b)).zip(moves, |a, b| a & b);
        self.set(member, before.zip(change, |a, b| a ^ b));
    }

    /// In the chains that contain at most one of `rivals`, resamples which one it is, if any. This
    /// lets one item replace another without passing through a set with both or neither.
    #[inline(always)]
    pub fn swap(&mut self, rivals: &[u32]) {
        let mut count = Lanes::all(0);
        for &rival in rivals {
            count = count.zip(self.held[rival as usize], i8::saturating_add);
        }
        let mut open = count.map(|count| -i8::from(count > -2));
        for &rival in rivals {
            let kept = self.held[rival as usize].zip(open, |held, open| held & !open);
            self.set(rival as usize, kept);
        }
        if self.leads.len() < rivals.len() {
            self.leads.resize(rivals.len(), Lanes::all(0));
        }
        // Choosing none of them has log odds of 0.
        let mut best = self.noise.gumbel();
        for (at, &rival) in rivals.iter().enumerate() {
            let log_odds = self.log_odds(rival as usize, Lanes::all(0));
            let bid = log_odds.plus(self.noise.gumbel());
            self.leads[at] = bid.above(best);
            best = best.zip(bid, i16::max);
        }
        for (at, &rival) in rivals.iter().enumerate().rev() {
            let won = self.leads[at].zip(open, |leads, open| leads & open);
            open = open.zip(won, |open, won| open ^ won);
            self.set(rival as usize, self.held[rival as usize].plus(won));
        }
    }

    /// The log odds of `member` given the rest of each set, where `own` is its part of the counts.
    #[inline(always)]
    fn log_odds(&self, member: usize, own: Lanes<i8>) -> Lanes {
        let codes = &self.codes[..self.counts.len()];
        let mut sum = Lanes::all(0_i16);
        for run in self.tests[member].chunks(TESTS_PER_BYTE) {
            let mut open = Lanes::all(0_i8);
            for &test in run {
                let (counts, code) = (self.counts[test as usize], codes[test as usize]);
                open = open.plus(counts.zip(own, |count, own| -i8::from(count == own) & code));
            }
            let open = open.map(|open| i16::from(open as u8));
            sum = sum.plus(open.map(|open| (open & 15) * self.gain + (open >> 4) * self.loss));
        }
        let prior = self.priors[member];
        sum.map(|sum| sum + prior)
    }

    #[inline(always)]
    fn set(&mut self, member: usize, held: Lanes<i8>) {
        let change = held.zip(self.held[member], i8::wrapping_sub);
        if change.any() {
            self.held[member] = held;
            let counts = &mut self.counts[..];
            for &test in &self.tests[member] {
                counts[test as usize] = counts[test as usize].plus(change);
            }
        }
    }
}
