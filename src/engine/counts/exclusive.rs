//! Letting rows inform each other, where an item belongs to about one of them.
//!
//! Alone, each row takes every item to be equally likely, so the number of rows that hold an item is
//! Poisson. Here that number c is weighted instead by 1 for c = 0, and else by
//! `first * repeat^(c - 1)`. Belief propagation gives each row a factor for each of its items:
//!
//! ```text
//! product = the product, over the other rows, of 1 + repeat * (their own odds for the item)
//! factor  = first * product / (1 + first / repeat * (product - 1))
//! ```
//!
//! So the factor is `first` if no other row claims the item, and `repeat` if one surely has it.

use std::collections::HashMap;

use rayon::prelude::*;

use super::sets::WeighedSets;
use crate::base::error::Result;
use crate::base::progress::Progress;

const ROUNDS: usize = 12;
/// A call of this probability counts as sure when `repeat` is estimated.
const MIN_SURE_PROBABILITY: f64 = 0.99;
/// The limits of `repeat` and `first`. They keep one row from ruling out what another clearly shows.
const MIN_REPEAT: f64 = 0.01;
const MAX_FIRST: f64 = 10.0;

/// For each row, the factor of each of its items. The matrix has so many `items`.
pub(super) fn factors(
    rows: &[&WeighedSets],
    items: u64,
    progress: &Progress,
) -> Result<Vec<Vec<f64>>> {
    let mut places = HashMap::new();
    let mut place = |&item: &u64| {
        let next = places.len();
        *places.entry(item).or_insert(next)
    };
    let members: Vec<Vec<usize>> = rows
        .iter()
        .map(|row| row.items.iter().map(&mut place).collect())
        .collect();
    let (first, repeat) = weights(rows, &members, places.len(), items as f64);
    let mut factors = Vec::from_iter(rows.iter().map(|row| vec![1.0; row.items.len()]));
    for _ in 0..ROUNDS {
        progress.check()?;
        let claims = |(row, factors): (&&WeighedSets, &Vec<f64>)| {
            let probabilities = row.probabilities(factors).into_iter().zip(factors);
            Vec::from_iter(
                probabilities.map(|(p, factor)| (1.0 + repeat * p / (1.0 - p) / factor).ln()),
            )
        };
        let claims: Vec<Vec<f64>> = rows.par_iter().zip(&factors).map(claims).collect();
        let mut sums = vec![0.0; places.len()];
        (members.iter().flatten().zip(claims.iter().flatten()))
            .for_each(|(&item, claim)| sums[item] += claim);
        factors.par_iter_mut().zip(&members).zip(&claims).for_each(
            |((factors, members), claims)| {
                for ((factor, &item), own) in factors.iter_mut().zip(members).zip(claims) {
                    let inverse = (own - sums[item]).exp().min(1.0);
                    // Going only half of the way keeps two rows from swapping an item back and forth.
                    *factor =
                        (*factor * first / (inverse + first / repeat * (1.0 - inverse))).sqrt();
                }
            },
        );
    }
    Ok(factors)
}

/// `repeat` is how often two sure calls share an item, against how often they would by chance.
/// `first` then keeps the expected number of calls as it is.
fn weights(rows: &[&WeighedSets], members: &[Vec<usize>], places: usize, items: f64) -> (f64, f64) {
    let (mut sure_calls, mut expected) = (vec![0.0; places], 0.0);
    for (row, members) in rows.iter().zip(members) {
        for (probability, &item) in row.probabilities(&[]).into_iter().zip(members) {
            sure_calls[item] += f64::from(probability >= MIN_SURE_PROBABILITY);
            expected += probability;
        }
    }
    let pairs = |count: f64| count * (count - 1.0) / 2.0;
    let shared: f64 = sure_calls.iter().copied().map(pairs).sum();
    let by_chance = pairs(sure_calls.iter().sum()) / items;
    // Ten imaginary pairs stand for what the user has said, which matters in a short table.
    let repeat = (shared / (by_chance + 10.0)).clamp(MIN_REPEAT, 1.0);
    let growth = (repeat * expected / items).min(50.0).exp();
    (
        1.0 / (growth - (growth - 1.0) / repeat).max(1.0 / MAX_FIRST),
        repeat,
    )
}
