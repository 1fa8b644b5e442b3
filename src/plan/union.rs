//! The union bound: the expected number of rivals that rank as high as the true set.
//!
//! A rival drops `a >= 1` of the true items and adds `b <= a` others. With up to E wrong tests,
//! wherever they fall, it can fit only if its outcomes differ from the true ones in at most 2E
//! tests. So the bound is
//!
//! ```text
//! sum over a, b of  C(d, a) * C(n - d, b) * P(at most 2E tests differ)
//! ```
//!
//! Only a few of its d^2 / 2 terms matter, and they are found by a best-first search. Each
//! rectangle of terms gets a cheap upper bound, and the largest is split in two until the remainder
//! cannot change the sum. That remainder is added, never dropped, so the result is always an upper
//! bound.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use libm::log;

use super::numbers::{ln_add, ln_choose};
use super::task::Task;

/// Terms whose sum is this far below the total (in ln) keep their cheap bound.
const NEGLIGIBLE_LN_RATIO: f64 = 16.0;
/// An exact term is expensive if its rivals drop more items than this.
const MAX_CHEAP_DROPPED: u64 = 32;
/// The most rectangles that one sum splits. Only sums far above 1 reach it.
const MAX_CUTS: usize = 20_000;

/// From `.0` to `.1`, both included.
pub(super) type Span = (u64, u64);

/// The rivals of a true set of the worst size.
#[derive(Clone, Copy)]
pub(super) struct Rivals {
    pub defectives: u64,
    /// The items that a rival can add.
    pub others: u64,
    /// The most tests in which a rival that fits can differ from the truth.
    pub slack: usize,
}

impl Rivals {
    /// One more true item hides more differences, and up to n / 2 it also makes more rivals of each
    /// kind, so the worst size is d. For d above n / 2, assuming n / 2 other items covers every
    /// size.
    pub fn of(task: &Task) -> Self {
        Self {
            defectives: task.defectives,
            others: (task.items - task.defectives).max(task.items / 2),
            slack: 2 * task.errors as usize,
        }
    }

    /// ln of an upper bound on how many there are; exact for a single term.
    pub fn ln_count(&self, dropped: Span, added: Span) -> f64 {
        let ways = |from: u64, (low, high): Span| {
            ln_choose(from, (from / 2).clamp(low, high)) + log((high - low + 1) as f64)
        };
        ways(self.defectives, dropped) + ways(self.others, added)
    }
}

/// What a kind of matrix contributes to the sum. Both methods give ln of a sum of whole terms.
pub(super) trait Terms {
    /// An upper bound on a rectangle of terms.
    fn at_most(&self, dropped: Span, added: Span) -> f64;

    /// One term. An upper bound may be returned instead if it is below `negligible`.
    fn exactly(&mut self, dropped: u64, added: u64, negligible: f64) -> f64;
}

struct Rectangle {
    ln_bound: f64,
    dropped: Span,
    added: Span,
}

/// ln of the union bound. Once that is sure to exceed `cutoff`, any value above `cutoff` is
/// returned.
pub(super) fn ln_bound(rivals: &Rivals, terms: &mut impl Terms, cutoff: f64) -> f64 {
    let d = rivals.defectives;
    let most_added = d.min(rivals.others);
    // The largest term is nearly always at one end, so most sums that exceed the cutoff do so at
    // once.
    let mut ends = vec![(1, 0), (1, most_added.min(1)), (d, most_added)];
    ends.dedup();
    let mut total = f64::NEG_INFINITY;
    for &(a, b) in &ends {
        // The last end is by far the most expensive. Near the cutoff it is still needed, since
        // those sums guide the search for the best weight.
        if a > MAX_CHEAP_DROPPED && total > cutoff + NEGLIGIBLE_LN_RATIO {
            return total;
        }
        let (negligible, cheap) = (total - NEGLIGIBLE_LN_RATIO, terms.at_most((a, a), (b, b)));
        let term = if cheap < negligible {
            cheap
        } else {
            terms.exactly(a, b, negligible).min(cheap)
        };
        total = ln_add(total, term);
    }

    let mut open = BinaryHeap::from([Rectangle {
        ln_bound: f64::INFINITY,
        dropped: (1, d),
        added: (0, most_added),
    }]);
    for _ in 0..MAX_CUTS {
        if total > cutoff {
            return total;
        }
        let negligible = total - NEGLIGIBLE_LN_RATIO - log(open.len() as f64);
        if open.peek().is_none_or(|top| top.ln_bound < negligible) {
            break;
        }
        let Some(top) = open.pop() else { break };
        let ((a, last_a), (b, last_b)) = (top.dropped, top.added);
        if (a, b) == (last_a, last_b) {
            if !ends.contains(&(a, b)) {
                total = ln_add(total, terms.exactly(a, b, negligible).min(top.ln_bound));
            }
            continue;
        }
        let halves = if last_a - a >= last_b - b {
            halve(top.dropped).map(|dropped| (dropped, top.added))
        } else {
            halve(top.added).map(|added| (top.dropped, added))
        };
        for (dropped, added) in halves {
            // No rival adds more than it drops.
            let (dropped, added) = (
                (dropped.0.max(added.0), dropped.1),
                (added.0, added.1.min(dropped.1)),
            );
            if added.0 <= added.1 {
                open.push(Rectangle {
                    ln_bound: terms.at_most(dropped, added),
                    dropped,
                    added,
                });
            }
        }
    }
    let rest = open.into_sorted_vec();
    rest.iter().map(|part| part.ln_bound).fold(total, ln_add)
}

fn halve((low, high): Span) -> [Span; 2] {
    let middle = low.midpoint(high);
    [(low, middle), (middle + 1, high)]
}

/// A total order, so that the sum does not depend on how the heap breaks ties.
impl Ord for Rectangle {
    fn cmp(&self, other: &Self) -> Ordering {
        let place = |part: &Self| (part.dropped, part.added);
        (self.ln_bound.total_cmp(&other.ln_bound)).then_with(|| place(self).cmp(&place(other)))
    }
}

impl PartialOrd for Rectangle {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rectangle {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rectangle {}
