//! How many negative tests a shortlist must allow, and what probability it leaves out.

use std::f64::consts::LN_2;

use libm::{exp, lgamma, log};

use crate::base::limits::MAX_ERRORS;
use crate::model::outcomes::Outcomes;
use crate::model::rates::Rates;

/// The accepted share of samples in which the shortlist misses a defective.
const MAX_MISS_RATE: f64 = 1e-3;

/// A shortlist contains the items that are in at most `negatives` negative tests.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoff {
    pub negatives: u32,
    /// The number of tests that a typical item is in.
    weight: usize,
}

impl Cutoff {
    /// Returns the smallest cutoff that misses a defective with probability at most
    /// [`MAX_MISS_RATE`], or else the largest that elimination can count. `weights` are the column
    /// weights of some typical items.
    pub fn new(rates: Rates, defectives: f64, weights: &[usize]) -> Self {
        let (missed, read) = (log(1.0 - rates.sensitivity), log(rates.sensitivity));
        // The defectives expected to be in more negative tests than are allowed so far.
        let mut lost = defectives;
        let is_enough = |&negatives: &u32| {
            let exactly = |&weight: &usize| {
                let rest = weight.checked_sub(negatives as usize)? as f64;
                let chance = f64::from(negatives) * missed + rest * read;
                Some(exp(ln_choose(weight, negatives as usize) + chance))
            };
            let sum: f64 = weights.iter().filter_map(exactly).sum();
            lost -= defectives * sum / weights.len() as f64;
            rates.sensitivity == 1.0 || lost <= MAX_MISS_RATE
        };
        Self {
            negatives: (0..MAX_ERRORS).find(is_enough).unwrap_or(MAX_ERRORS),
            weight: weights.iter().sum::<usize>().div_ceil(weights.len()),
        }
    }

    /// The share of the non-defective items that are listed, if half the tests are negative.
    pub fn share_listed(self) -> f64 {
        let counts = 0..=self.weight.min(self.negatives as usize);
        exp(ln_sum(counts.map(|count| ln_choose(self.weight, count))) - self.weight as f64 * LN_2)
    }

    /// Returns the probability that an unlisted item is defective, assuming random columns. It is
    /// large if the shortlist leaves more positive tests unexplained than the error rates can
    /// account for.
    ///
    /// `loads` gives, for each test, the expected number of shortlisted defectives in it.
    pub(super) fn left_out(
        self,
        outcomes: &Outcomes,
        loads: &[f64],
        rates: Rates,
        defectives: f64,
    ) -> f64 {
        if rates.sensitivity == 1.0 {
            return 0.0;
        }
        // Count the tests by two properties: whether they are negative, and whether one more
        // defective in them would change the likelihood.
        let mut counts = [[0; 2]; 2];
        for (result, &load) in outcomes.iter().zip(loads) {
            let open = result.is_some() && load < 0.5;
            counts[usize::from(result != Some(false))][usize::from(open)] += 1;
        }
        // The log likelihood ratio of each way to put an item in `tests` tests that are all
        // negative, or all not negative.
        let ways = |positive: bool, tests: usize| {
            let ([idle, open], weight) = (counts[usize::from(positive)], rates.weight(positive));
            (tests.saturating_sub(idle)..=tests.min(open)).map(move |hits| {
                ln_choose(open, hits) + ln_choose(idle, tests - hits) + hits as f64 * weight
            })
        };
        let columns = ln_choose(outcomes.tests(), self.weight);
        let share = |negatives| {
            exp(
                ln_sum(ways(false, negatives)) + ln_sum(ways(true, self.weight - negatives))
                    - columns,
            )
        };
        let beyond = self.negatives as usize + 1..=self.weight;
        let odds = defectives * beyond.take(MAX_ERRORS as usize).map(share).sum::<f64>();
        1.0 / (1.0 + 1.0 / odds)
    }
}

fn ln_choose(from: usize, count: usize) -> f64 {
    let ln_factorial = |number: usize| lgamma(number as f64 + 1.0);
    ln_factorial(from) - ln_factorial(count) - ln_factorial(from - count)
}

/// The log of the sum of the exponentials.
fn ln_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let terms: Vec<f64> = terms.collect();
    let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + log(terms.iter().map(|term| exp(term - top)).sum())
}
