//! Counting and probability in logarithms, and searches over whole numbers.
//!
//! A plan must be the same on every platform, so all of `plan` takes its functions from `libm`:
//! those of `std` may differ in the last bit from one system to the next.

use std::f64::consts::LN_2;

use libm::{exp, lgamma, log, log1p};

/// ln(e^x + e^y).
pub(crate) fn ln_add(x: f64, y: f64) -> f64 {
    let (low, high) = (x.min(y), x.max(y));
    if low == f64::NEG_INFINITY {
        return high;
    }
    high + log1p(exp(low - high))
}

pub(super) fn ln_factorial(k: u64) -> f64 {
    lgamma(k as f64 + 1.0)
}

/// ln C(n, k), for k up to n. Subtracting log factorials would lose every digit at n = 1e13.
pub(super) fn ln_choose(n: u64, k: u64) -> f64 {
    let k = k.min(n - k);
    if n < 256 {
        return ln_factorial(n) - ln_factorial(n - k) - ln_factorial(k);
    }
    let stirling_error = |x: f64| (1.0 / 12.0 - 1.0 / (360.0 * x * x)) / x;
    let (all, taken, rest) = (n as f64, k as f64, (n - k) as f64);
    let falling = taken * (log(all) - 1.0) - (rest + 0.5) * log1p(-taken / all);
    falling + stirling_error(all) - stirling_error(rest) - ln_factorial(k)
}

/// The probability of exactly `count` successes in `trials` trials.
pub(super) fn binomial(count: u64, trials: u64, chance: f64) -> f64 {
    let times = |count: u64, ln: f64| if count == 0 { 0.0 } else { count as f64 * ln };
    let (hits, misses) = (
        times(count, log(chance)),
        times(trials - count, log1p(-chance)),
    );
    exp(ln_choose(trials, count) + hits + misses)
}

/// ln P(X <= most) for X binomial.
pub(crate) fn ln_binomial_up_to(most: usize, trials: usize, chance: f64) -> f64 {
    if most >= trials {
        return 0.0;
    }
    let chance = chance.min(1.0 - f64::EPSILON);
    let odds = chance / (1.0 - chance);
    let (mut ln_scale, mut term, mut sum) = (trials as f64 * log1p(-chance), 1.0, 1.0);
    for k in 0..most {
        term *= odds * (trials - k) as f64 / (k + 1) as f64;
        sum += term;
        if sum > 1e200 {
            ln_scale += log(sum);
            (term, sum) = (term / sum, 1.0);
        }
    }
    (ln_scale + log(sum)).min(0.0)
}

/// The fewest tests whose outcomes can tell all sets of at most `d` items apart.
pub(super) fn counting_bound(items: u64, d: u64) -> usize {
    if d >= items {
        return items as usize;
    }
    // Use integers while they do not overflow, because a count just above a power of two needs one
    // more test.
    let exact = (0..d).try_fold((1_u128, 1_u128), |(sets, of_size), size| {
        let next = of_size.checked_mul((items - size).into())? / u128::from(size + 1);
        Some((sets.checked_add(next)?, next))
    });
    match exact {
        Some((sets, _)) => (sets - 1).ilog2() as usize + 1,
        None => {
            let sizes = (0..=d).map(|size| ln_choose(items, size));
            (sizes.fold(f64::NEG_INFINITY, ln_add) / LN_2 - 1e-9).ceil() as usize
        }
    }
}

/// The smallest number in `low..=high` for which `enough` is true, searching outwards from `guess`.
pub(super) fn least(
    (low, high): (usize, usize),
    guess: usize,
    mut enough: impl FnMut(usize) -> bool,
) -> Option<usize> {
    let (mut too_few, mut found) = (low - 1, high + 1);
    let mut next = guess.clamp(low, high);
    let mut step = next.div_ceil(32);
    while too_few + 1 < found {
        if enough(next) {
            found = next;
        } else {
            too_few = next;
        }
        next = if found > high {
            (too_few + step).min(high)
        } else if too_few < low {
            found.saturating_sub(step).max(low)
        } else {
            too_few.midpoint(found)
        };
        step = (step * 2).min(high);
    }
    (found <= high).then_some(found)
}

/// Finds a local minimum of `cost` in `1..=high`, starting from `start`, and returns the number and
/// its cost. `cost` also receives the lowest cost so far, and may stop early once it cannot beat
/// that.
pub(super) fn descend(
    start: usize,
    high: usize,
    mut cost: impl FnMut(usize, f64) -> f64,
) -> (usize, f64) {
    let mut best = start.clamp(1, high);
    let mut lowest = cost(best, f64::INFINITY);
    let (mut step, mut seen) = (best.div_ceil(16), vec![best]);
    while step > 0 {
        let from = best;
        for next in [(from + step).min(high), from.saturating_sub(step).max(1)] {
            if best == from && !seen.contains(&next) {
                seen.push(next);
                let next_cost = cost(next, lowest);
                if next_cost < lowest - 1e-9 {
                    (best, lowest) = (next, next_cost);
                }
            }
        }
        if best == from {
            step /= 2;
        }
    }
    (best, lowest)
}
