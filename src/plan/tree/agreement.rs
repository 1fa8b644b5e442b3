//! For one block of a `tree` matrix, the probability that a rival agrees with the true set.
//!
//! A block depends only on prefixes. Suppose that the rival lacks `a` of the true prefixes and has
//! `b` others. With a weight w, the *agreement* M(a, b) is the mean of w^(tests that differ); at w
//! = 0 it is the probability that no test differs. A rival's a and b change from block to block, so
//! the bound needs M as a product: numbers `lacking` and `extra` with M(a, b) <= lacking^a *
//! extra^b.

use libm::{exp, log, log1p, pow};

use crate::plan::occupancy::Occupied;

/// How many pairs of factors are kept for each size of rival. Each pair balances the two factors
/// differently.
pub(super) const FACTOR_PAIRS: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Factors {
    pub lacking: f64,
    pub extra: f64,
}

/// For rivals that drop 1, 2, ... `most` of `defectives` items: factors that are valid for all a
/// and b up to that number. If `most` is below `defectives` they are estimates.
pub(super) fn factors(
    size: usize,
    defectives: usize,
    most: usize,
    weight: f64,
) -> Vec<[Factors; FACTOR_PAIRS]> {
    let table = agreements(size, defectives, most, weight);
    let ln_table: Vec<Vec<f64>> = table
        .iter()
        .map(|row| row.iter().map(|&m| log(m)).collect())
        .collect();
    let mut ln_least = f64::NEG_INFINITY;
    let up_to = |most: usize| {
        ln_least = ln_least.max(ln_table[most][0] / most as f64);
        std::array::from_fn(|trade| {
            let ln_lacking = ln_least.max(ln_table[0][1] * (1.0 - trade as f64 / 10.0));
            let needed = |a: usize, b: usize| (ln_table[a][b] - a as f64 * ln_lacking) / b as f64;
            let all = (0..=most).flat_map(|a| (1..=most).map(move |b| needed(a, b)));
            Factors {
                lacking: exp(ln_lacking),
                extra: exp(all.fold(f64::NEG_INFINITY, f64::max)),
            }
        })
    };
    (1..=most).map(up_to).collect()
}

/// M(a, b) for a and b up to `most`, when the other `defectives - a` prefixes are shared. With
/// fewer shared it is lower, since a shared prefix can only hide a difference.
pub(super) fn agreements(
    size: usize,
    defectives: usize,
    most: usize,
    weight: f64,
) -> Vec<Vec<f64>> {
    let tests = size as f64;
    // The tests occupied by the prefixes that every such rival shares, taken at their mean.
    let clear = exp((defectives - most) as f64 * log1p(-1.0 / tests.max(1.0 + 1e-9)));
    let fewest = (tests * (1.0 - clear)).round() as usize;

    // `hidden[b][k][v]`: the mean weight if b prefixes are still to be placed, `fewest + k` tests
    // are positive for one of the two sets, and v of these so far for the truth alone.
    let width = most + 1;
    let mut hidden = vec![vec![
        (0..width)
            .map(|v| pow(weight, v as f64))
            .collect::<Vec<_>>();
        2 * width
    ]];
    for b in 0..most {
        let before = &hidden[b];
        let next = |k: usize, v: usize| {
            let (occupied, missed) = ((fewest + k) as f64, v as f64);
            let stays = (occupied - missed).max(0.0) * before[k][v];
            let repairs = missed * before[k][v.saturating_sub(1)];
            let strays = (tests - occupied).max(0.0) * weight * before[k + 1][v];
            (stays + repairs + strays) / tests
        };
        let rows = (0..before.len() - 1).map(|k| (0..width).map(|v| next(k, v)).collect());
        hidden.push(rows.collect());
    }

    let row = |a: usize| {
        let mut row = vec![0.0; width];
        for (shared, chance) in Occupied::exactly(fewest).after(most - a, size).iter() {
            for (occupied, then) in Occupied::exactly(shared).after(a, size).iter() {
                for (sum, hidden) in row.iter_mut().zip(&hidden) {
                    *sum += chance * then * hidden[occupied - fewest][occupied - shared];
                }
            }
        }
        row
    };
    (0..width).map(row).collect()
}
