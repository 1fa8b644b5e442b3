//! The union bound's terms for a `constant-weight` matrix, whose blocks are independent.

use libm::{exp, expm1, log};

use super::numbers::ln_factorial;
use super::occupancy::{MAX_LOST_PROBABILITY, Occupancy};
use super::union::{Rivals, Span, Terms};
use crate::matrix::design::Blocks;

pub(super) struct ConstantWeight<'a> {
    pub rivals: Rivals,
    pub blocks: Blocks,
    pub occupancy: &'a mut Occupancy,
}

/// Each size of block, with how many blocks have it.
pub(super) fn sizes(blocks: Blocks) -> impl Iterator<Item = (usize, usize)> {
    let smaller = (blocks.size, blocks.count - blocks.larger);
    [smaller, (blocks.size + 1, blocks.larger)]
        .into_iter()
        .filter(|&(_, count)| count > 0)
}

/// The point at which the Chernoff bound is taken: how many shared, dropped and added items fall
/// into a test on average, and the weight given to a test that differs.
struct Tilt {
    rates: [f64; 3],
    weight: f64,
}

impl Tilt {
    /// The probabilities that a test agrees and that it differs, if the counts in it are Poisson.
    fn chances(&self) -> (f64, f64) {
        let [shared, dropped, added] = self.rates.map(|rate| (exp(-rate), -expm1(-rate)));
        let agrees = shared.1 + shared.0 * (dropped.0 * added.0 + dropped.1 * added.1);
        let differs = shared.0 * (dropped.1 * added.0 + dropped.0 * added.1);
        (agrees, differs)
    }

    /// Iterates towards the tightest bound for these mean counts per test, when a fraction `slack`
    /// of the tests may differ. Every point gives a valid bound.
    fn towards(means: [f64; 3], slack: f64) -> Self {
        let mut tilt = Self {
            rates: means,
            weight: slack.min(1.0),
        };
        for _ in 0..6 {
            let (agrees, differs) = tilt.chances();
            tilt.weight = (slack * agrees / (differs * (1.0 - slack))).min(1.0);
            if slack == 0.0 || slack >= 1.0 {
                tilt.weight = slack.min(1.0);
            }
            let [shared, dropped, added] = tilt.rates;
            let whole = agrees + tilt.weight * differs;
            let hidden = |rate: f64| tilt.weight - (1.0 - tilt.weight) * expm1(-rate);
            let slopes = [1.0, hidden(shared + added), hidden(shared + dropped)];
            for ((rate, mean), slope) in tilt.rates.iter_mut().zip(means).zip(slopes) {
                *rate = (*rate * mean * whole / slope).sqrt();
            }
        }
        tilt
    }
}

impl Terms for ConstantWeight<'_> {
    /// For c shared, a dropped and b added items and a block of s tests, the mean of w^differences
    /// is `c! a! b! / s^(c+a+b)` times the coefficient of `x^c y^a z^b` in `g^s`, where
    /// `g = e^(x+y+z) (agrees + w differs)`. No coefficient is negative, so each is at most
    /// `g^s / (x^c y^a z^b)`. With the count of rivals, that is convex in a and in b.
    fn at_most(&self, dropped: Span, added: Span) -> f64 {
        let Rivals {
            defectives: d,
            others,
            slack,
        } = self.rivals;
        let count = self.blocks.count as f64;
        let tests = self.blocks.start(self.blocks.count) as f64;
        let middle = |(low, high): Span| (low + high) as f64 / 2.0;
        let items = [d as f64 - middle(dropped), middle(dropped), middle(added)];
        let means = items.map(|items| items.max(0.01) * count / tests);
        let tilt = Tilt::towards(means, slack as f64 / tests);

        let ln_sizes: f64 = sizes(self.blocks)
            .map(|(size, count)| count as f64 * log(size as f64))
            .sum();
        let [x, y, z] = tilt.rates.map(|rate| count * log(rate) + ln_sizes);
        let part =
            |items: u64, cost: f64| (count - 1.0) * ln_factorial(items) - items as f64 * cost;
        let largest = |(low, high): Span, term: &dyn Fn(u64) -> f64| {
            term(low).max(term(high)) + log((high - low + 1) as f64)
        };
        let (agrees, differs) = tilt.chances();
        let ln_g = tilt.rates.iter().sum::<f64>() + log(agrees + tilt.weight * differs);
        let ln_slack = if slack == 0 {
            0.0
        } else {
            -(slack as f64) * log(tilt.weight)
        };
        let chernoff = tests * ln_g
            + ln_slack
            + ln_factorial(d)
            + largest(dropped, &|a| part(a, y) + part(d - a, x))
            + largest(added, &|b| part(b, z - log(others.max(1) as f64)));
        chernoff.min(self.rivals.ln_count(dropped, added))
    }

    fn exactly(&mut self, dropped: u64, added: u64, negligible: f64) -> f64 {
        let ln_count = self.rivals.ln_count((dropped, dropped), (added, added));
        let mut parts = Vec::new();
        for (size, count) in sizes(self.blocks) {
            match self.occupancy.differences(size, dropped, added) {
                Some(chances) => parts.push((chances.to_vec(), count)),
                None => return ln_count,
            }
        }
        ln_count + ln_sum_up_to(self.rivals.slack, parts, negligible - ln_count)
    }
}

/// ln P(sum <= most), for a sum of independent counts. Each part is a distribution (the
/// probabilities of 0, 1, ...) and the number of counts that have it. If an upper bound on the
/// result is below `negligible`, that bound is returned instead.
pub(super) fn ln_sum_up_to(most: usize, mut parts: Vec<(Vec<f64>, usize)>, negligible: f64) -> f64 {
    if most == 0 {
        let ln_all_zero = |(chances, count): &(Vec<f64>, usize)| *count as f64 * log(chances[0]);
        return parts.iter().map(ln_all_zero).sum();
    }
    // Exponential tilting: multiply the probability of k by weight^k, so that the sum's mean is
    // `most`. The probabilities that matter are then the large ones, and nothing underflows.
    let mean_at = |weight: f64| -> f64 {
        let mean = |(chances, count): &(Vec<f64>, usize)| {
            let horner = |(value, slope), chance| (value * weight + chance, slope * weight + value);
            let (value, slope): (f64, f64) = chances.iter().rev().fold((0.0, 0.0), horner);
            *count as f64 * slope * weight / value
        };
        parts.iter().map(mean).sum()
    };
    let (mut ln_weight, mut step) = (0.0, 256.0);
    while step > 1e-3 {
        if mean_at(exp(ln_weight - step)) > most as f64 {
            ln_weight -= step;
        }
        step /= 2.0;
    }
    let weight = exp(ln_weight);
    let mut ln_chernoff = -(most as f64) * ln_weight;
    for (chances, count) in &mut parts {
        let mut power = 1.0;
        for chance in chances.iter_mut() {
            (*chance, power) = (*chance * power, power * weight);
        }
        let whole: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= whole);
        ln_chernoff += *count as f64 * log(whole);
    }
    if ln_chernoff < negligible {
        return ln_chernoff;
    }

    let mut sum = vec![1.0];
    for (mut doubled, mut count) in parts {
        while count > 0 {
            if count % 2 == 1 {
                sum = convolve(&sum, &doubled, most);
            }
            count /= 2;
            if count > 0 {
                doubled = convolve(&doubled, &doubled, most);
            }
        }
    }
    sum.resize(most + 1, 0.0);
    let unweighed = sum
        .iter()
        .fold(0.0, |total, chance| total * weight + chance);
    ln_chernoff + log(unweighed + MAX_LOST_PROBABILITY)
}

/// The distribution of the sum of two counts, up to `most`.
fn convolve(left: &[f64], right: &[f64], most: usize) -> Vec<f64> {
    let mut sum = vec![0.0; (left.len() + right.len() - 1).min(most + 1)];
    for (at, left) in left.iter().enumerate().take(most + 1) {
        for (sum, right) in sum[at..].iter_mut().zip(right) {
            *sum += left * right;
        }
    }
    sum
}
