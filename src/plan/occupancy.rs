//! For one block of a `constant-weight` matrix, the distribution of the number of tests in which a
//! rival differs from the true set.
//!
//! Items fall into the block's tests like balls into bins: first those that the two sets share,
//! then those that the rival drops, then those that it adds. Each stage is a Markov chain, so
//! every sum has only positive terms.

use std::collections::HashMap;

use super::union::Rivals;

/// Rivals that drop more items than this are left to the Chernoff bound.
const MAX_DROPPED: usize = 128;
/// Rivals whose chains would take more steps than this are also left to the Chernoff bound.
const MAX_STEPS: usize = 1 << 22;
/// Probabilities below this are trimmed from the ends of a distribution.
const MIN_PROBABILITY: f64 = 1e-210;
/// An upper bound on the total probability lost to trimming and underflow. It is added back to the
/// probability of no difference.
pub(super) const MAX_LOST_PROBABILITY: f64 = 1e-200;

/// Computes and caches the distributions for blocks of any size.
pub(super) struct Occupancy {
    rivals: Rivals,
    /// For each block size, the number of tests occupied by the items that even the most different
    /// rival shares with the true set.
    shared: HashMap<usize, Occupied>,
    /// By block size and items dropped, then by items added.
    differences: HashMap<(usize, u64), Option<Vec<Vec<f64>>>>,
}

impl Occupancy {
    pub fn new(rivals: Rivals) -> Self {
        Self {
            rivals,
            shared: HashMap::new(),
            differences: HashMap::new(),
        }
    }

    /// The probabilities that 0, 1, ... up to `slack` tests of a block of `size` differ, or `None`
    /// if they are too costly to compute.
    pub fn differences(&mut self, size: usize, dropped: u64, added: u64) -> Option<&[f64]> {
        let (d, slack) = (self.rivals.defectives as usize, self.rivals.slack);
        let by_added = self.differences.entry((size, dropped)).or_insert_with(|| {
            let (dropped, farthest) = (dropped as usize, d.min(MAX_DROPPED));
            let more = farthest.checked_sub(dropped)?;
            let fewest = (self.shared.entry(size))
                .or_insert_with(|| Occupied::exactly(0).after(d - farthest, size));
            let shared = fewest.clone().after(more, size);
            let steps = shared.chances.len() * dropped * dropped * (slack.min(dropped) + 1);
            (steps <= MAX_STEPS).then(|| differences(&shared, size, dropped, slack))
        });
        Some(&by_added.as_ref()?[added as usize])
    }
}

/// The distribution of the number of occupied tests: `chances[i]` is the probability of
/// `fewest + i`.
#[derive(Clone)]
pub(super) struct Occupied {
    fewest: usize,
    chances: Vec<f64>,
}

impl Occupied {
    pub fn exactly(occupied: usize) -> Self {
        Self {
            fewest: occupied,
            chances: vec![1.0],
        }
    }

    /// Each number of occupied tests, with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.fewest..).zip(self.chances.iter().copied())
    }

    pub fn after(mut self, items: usize, size: usize) -> Self {
        let each = 1.0 / size as f64;
        for _ in 0..items {
            let (mut occupied, mut moving) = (self.fewest as f64, 0.0);
            for chance in &mut self.chances {
                let before = *chance * each;
                *chance = before * occupied + moving;
                moving = before * (size as f64 - occupied);
                occupied += 1.0;
            }
            if moving >= MIN_PROBABILITY {
                self.chances.push(moving);
            }
            if self.chances[0] < MIN_PROBABILITY && self.chances.len() > 1 {
                self.chances.remove(0);
                self.fewest += 1;
            }
        }
        self
    }
}

/// For each number of items added, up to `dropped`: the probabilities that 0 to `slack` tests
/// differ.
fn differences(shared: &Occupied, size: usize, dropped: usize, slack: usize) -> Vec<Vec<f64>> {
    let (each, width) = (1.0 / size as f64, dropped + 1);
    // `truth[p][v]`: the true items make `shared.fewest + p` tests positive, v of them only
    // through dropped items.
    let mut truth = vec![vec![0.0; width]; shared.chances.len() + dropped];
    for (at, &chance) in shared.chances.iter().enumerate() {
        let start = Occupied {
            fewest: shared.fewest + at,
            chances: vec![chance],
        };
        let end = start.after(dropped, size);
        for (chance, positive) in end.chances.into_iter().zip(end.fewest - shared.fewest..) {
            truth[positive][positive - at] = chance;
        }
    }

    let mut result: Vec<Vec<f64>> = (0..width)
        .map(|added| vec![0.0; slack.min(dropped + added) + 1])
        .collect();
    // `state[x][v]`: the rival so far makes x negative tests positive, and misses v positive ones.
    let mut state = vec![vec![0.0; width + 1]; slack.min(dropped) + 1];
    for (start, positive) in truth.iter().zip(shared.fewest..=size) {
        state.iter_mut().for_each(|row| row.fill(0.0));
        state[0][..width].copy_from_slice(start);
        for (added, chances) in result.iter_mut().enumerate() {
            for (extra, row) in state.iter().enumerate().take(added + 1) {
                for (chance, part) in chances[extra..].iter_mut().zip(row) {
                    *chance += part;
                }
            }
            // A rival that misses more tests than this cannot cover enough of them with its
            // remaining items.
            let reach = width.min(dropped - added + slack);
            for extra in (0..state.len().min(added + 2)).rev() {
                let (lower, row) = state.split_at_mut(extra);
                let (row, occupied) = (&mut row[0], (positive + extra) as f64);
                for missed in 0..reach {
                    let count = f64::from(missed as u32);
                    row[missed] =
                        (row[missed] * (occupied - count) + row[missed + 1] * (count + 1.0)) * each;
                }
                if let Some(lower) = lower.last() {
                    let strays = (size as f64 - occupied + 1.0).max(0.0) * each;
                    for (chance, from) in row[..reach].iter_mut().zip(lower) {
                        *chance += from * strays;
                    }
                }
            }
        }
    }
    result
        .iter_mut()
        .for_each(|chances| chances[0] += MAX_LOST_PROBABILITY);
    result
}
