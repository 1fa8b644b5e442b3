//! Skipping the candidates whose gain cannot reach a goal, by two masks of tests.
//!
//! A candidate's gain is a sum over its tests, so it is at most the sum of the largest gains of as
//! many tests. A test is *required* if the best sum without it falls short, and *forbidden* if the
//! best sum with it does.

use wide::f32x8;

use crate::base::bits;

/// A value at each of the abundances of screening.
pub(super) type Lanes = f32x8;

/// How many of the largest gains are tracked. Each further one is bounded by the last of these.
const TRACKED: usize = 5;

#[derive(Default)]
pub(super) struct Filter {
    /// The most tests that a candidate is in.
    weight: usize,
    /// For each word of a column, its required tests, and those that are required or forbidden.
    masks: Vec<[u64; 2]>,
}

impl Filter {
    /// Starts on a row, whose candidates have these columns of `words` words.
    #[inline(always)]
    pub fn prepare(&mut self, columns: &[u64], words: usize) {
        let weights = columns.chunks_exact(words).map(bits::count);
        self.weight = weights.max().unwrap_or(0).max(1);
        self.masks.resize(words, [0; 2]);
    }

    /// Finds the masks for each test's `gains`. A candidate must reach `goal` in some lane.
    pub fn update(&mut self, gains: &[Lanes], goal: Lanes) {
        let (mut largest, mut all) = ([Lanes::ZERO; TRACKED], Lanes::ZERO);
        for &gain in gains.iter().filter(|it| it.simd_gt(Lanes::ZERO).any()) {
            let mut gain = gain.fast_max(Lanes::ZERO);
            all += gain;
            for kept in &mut largest {
                (*kept, gain) = (kept.fast_max(gain), kept.fast_min(gain));
            }
        }
        // By how much the best sum of so many tests exceeds the goal.
        let margin = |tests: usize| {
            let untracked = largest[TRACKED - 1] * tests.saturating_sub(TRACKED) as f32;
            let best = largest.iter().take(tests).fold(untracked, |a, &b| a + b);
            best.fast_min(all) - goal
        };
        let (one_fewer, one_more) = (margin(self.weight - 1), margin(self.weight + 1));
        for (masks, gains) in self.masks.iter_mut().zip(gains.chunks(64)) {
            let (mut required, mut forbidden) = (0, 0);
            for &gain in gains.iter().rev() {
                required = 2 * required + u64::from(one_more.simd_lt(gain).all());
                forbidden = 2 * forbidden + u64::from(one_fewer.simd_lt(-gain).all());
            }
            *masks = [required, required | forbidden];
        }
    }

    /// Adds `gains` over the tests of each column that passes the masks, and reports each sum with
    /// its column's position.
    #[inline(always)]
    pub fn sum_gains(
        &self,
        columns: &[u64],
        gains: &[Lanes],
        start: Lanes,
        report: impl FnMut(u32, Lanes),
    ) {
        // The compiler makes a much faster loop if it knows that a column is one word.
        match self.masks[..] {
            [masks] => sum_gains(columns, &[masks], gains, start, report),
            _ => sum_gains(columns, &self.masks, gains, start, report),
        }
    }
}

#[inline(always)]
fn sum_gains(
    columns: &[u64],
    masks: &[[u64; 2]],
    gains: &[Lanes],
    start: Lanes,
    mut report: impl FnMut(u32, Lanes),
) {
    let words = masks.len();
    for (first, columns) in (0..).step_by(64).zip(columns.chunks(64 * words)) {
        // Choosing the columns first is vectorised, and saves a mispredicted branch for each.
        let mut chosen = 0;
        for (at, column) in columns.chunks_exact(words).enumerate() {
            let mut words = column.iter().zip(masks);
            let passes = words.all(|(word, [required, decided])| word & decided == *required);
            chosen |= u64::from(passes) << at;
        }
        for place in bits::ones_in(chosen) {
            let mut sums = start;
            for (at, &word) in columns[place * words..][..words].iter().enumerate() {
                bits::ones_in(word).for_each(|bit| sums += gains[64 * at + bit]);
            }
            report(first + place as u32, sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn only_columns_below_the_goal_are_skipped() {
        let (mut reached, mut skipped) = (0, 0);
        for seed in 0..300 {
            let random = &mut Pcg64::seed_from_u64(seed);
            let (tests, weight) = (random.random_range(4..130_usize), random.random_range(1..9));
            let (words, mut filter) = (tests.div_ceil(64), Filter::default());
            let mut columns = vec![0; 200 * words];
            for column in columns.chunks_mut(words) {
                (0..weight).for_each(|_| bits::insert(column, random.random_range(0..tests)));
            }
            // Whole numbers keep every sum exact.
            let gains = Vec::from_iter((0..tests).map(|_| {
                let level = [-30, -3, 0, 9][random.random_range(0..4)];
                Lanes::from([(); 8].map(|()| (level + random.random_range(0..3)) as f32))
            }));
            let goal = Lanes::splat(random.random_range(-5..10 * weight) as f32);
            let mut passed = Vec::new();
            filter.prepare(&columns, words);
            filter.update(&gains, goal);
            filter.sum_gains(&columns, &gains, Lanes::ZERO, |at, sum| {
                passed.push((at, sum))
            });
            for (at, column) in (0..).zip(columns.chunks(words)) {
                let sum = bits::ones(column).fold(Lanes::ZERO, |sum, test| sum + gains[test]);
                if sum.simd_ge(goal).any() {
                    assert!(passed.contains(&(at, sum)), "seed {seed}, column {at}");
                    reached += 1;
                }
            }
            skipped += 200 - passed.len();
        }
        assert!(reached > 1000 && skipped > 10_000, "{reached}, {skipped}");
    }
}
