//! Decides whether a true set has a *rival* in a given matrix: another set, no larger, whose
//! outcomes differ from the true ones in at most `slack` tests. If there is none, `decode` finds
//! the true set.
//!
//! This is the planner's own small decoder. It answers only yes or no, and takes about a
//! microsecond. Unlike `search`, it measures its work in steps instead of time, so that plans do
//! not depend on the machine.
//!
//! ```text
//! candidates = the items in at most `slack` negative tests
//! at each node: take the candidates that are forced; or else branch on the candidates of
//!     the open (uncovered positive) test that has fewest, and lastly on leaving it open
//! ```

use std::ops::Range;

use crate::base::bits;
use crate::base::cpu::Kernel;

/// The steps after which a search gives up and answers yes, which can only add tests to a plan.
const MAX_SEARCH_STEPS: u64 = 1 << 20;
/// Words that one step of elimination handles.
const LANES: usize = 8;

/// A matrix both by columns and by rows.
pub(super) struct Incidence {
    items: usize,
    tests: usize,
    words: usize,
    columns: Vec<u64>,
    /// By group of items, then by test.
    rows: Vec<[u64; LANES]>,
}

impl Incidence {
    pub fn new(items: usize, tests: usize) -> Self {
        let words = tests.div_ceil(64);
        Self {
            items,
            tests,
            words,
            columns: vec![0; items * words],
            rows: vec![[0; LANES]; items.div_ceil(64 * LANES) * tests],
        }
    }

    pub fn join(&mut self, item: usize, test: usize) {
        bits::insert(&mut self.columns[item * self.words..], test);
        let (group, within) = (item / (64 * LANES), item % (64 * LANES));
        bits::insert(&mut self.rows[group * self.tests + test], within);
    }

    #[inline(always)]
    fn column(&self, item: usize) -> &[u64] {
        &self.columns[item * self.words..][..self.words]
    }
}

/// One thread's decoder.
pub(super) struct Judge<'a> {
    table: &'a Incidence,
    slack: usize,
    kernel: Kernel,
    /// The work so far.
    pub steps: u64,
    give_up_at: u64,
    truth: Vec<usize>,
    positive: Vec<u64>,
    negatives: Vec<usize>,
    /// For each count from 0 to the slack, the items of a group in more negative tests than that.
    beyond: Vec<[u64; LANES]>,
    /// A stack of the candidates of each node on the path.
    candidates: Vec<u32>,
    /// A stack of the tests that each node's chosen items cover. The last is the current node's.
    covered: Vec<u64>,
    /// The open tests that only one candidate covers.
    lone: Vec<u64>,
}

/// The state of a search node. `picks` is the number of items that it may still choose.
#[derive(Clone, Copy)]
struct Node {
    picks: usize,
    /// Whether an item from outside the true set has been chosen.
    strayed: bool,
}

impl<'a> Judge<'a> {
    pub fn new(table: &'a Incidence, slack: usize, kernel: Kernel) -> Self {
        Self {
            table,
            slack,
            kernel,
            steps: 0,
            give_up_at: 0,
            truth: Vec::new(),
            positive: vec![0; table.words],
            negatives: Vec::new(),
            beyond: vec![[0; LANES]; slack + 1],
            candidates: Vec::new(),
            covered: Vec::new(),
            lone: vec![0; table.words],
        }
    }

    /// The number of steps that a trial takes before its search.
    pub fn least_steps(items: usize, tests: usize, slack: usize) -> u64 {
        (items.div_ceil(64 * LANES) * (tests * (slack + 1) / 4 + LANES) + tests / 4 + 48) as u64
    }

    /// `truth` must be in ascending order.
    pub fn has_rival(&mut self, truth: &[usize]) -> bool {
        truth.clone_into(&mut self.truth);
        self.kernel.vectorize(
            #[inline(always)]
            || self.eliminate(),
        );
        self.give_up_at = self.steps + MAX_SEARCH_STEPS;
        self.covered.clear();
        self.covered.resize(self.table.words, 0);
        let root = Node {
            picks: truth.len(),
            strayed: false,
        };
        self.visit(0..self.candidates.len(), root)
    }

    #[inline(always)]
    fn eliminate(&mut self) {
        let table = self.table;
        self.positive.fill(0);
        for &item in &self.truth {
            let words = self.positive.iter_mut().zip(table.column(item));
            words.for_each(|(all, one)| *all |= one);
        }
        self.negatives.clear();
        for (word, &positive) in self.positive.iter().enumerate() {
            let tests = bits::ones_in(!positive).map(|bit| word * 64 + bit);
            (self.negatives).extend(tests.take_while(|&test| test < table.tests));
        }
        self.candidates.clear();
        for (group, rows) in table.rows.chunks_exact(table.tests).enumerate() {
            let mut out = [0; LANES];
            if self.slack == 0 {
                for &test in &self.negatives {
                    out = std::array::from_fn(|lane| out[lane] | rows[test][lane]);
                }
            } else {
                self.beyond.fill([0; LANES]);
                for &test in &self.negatives {
                    let mut below = [!0; LANES];
                    for level in &mut self.beyond {
                        let raised = std::array::from_fn(|l| level[l] | below[l] & rows[test][l]);
                        below = std::mem::replace(level, raised);
                    }
                }
                out = self.beyond[self.slack];
            }
            for (lane, out) in out.into_iter().enumerate() {
                let first = (group * LANES + lane) * 64;
                for item in bits::ones_in(!out).map(|bit| first + bit) {
                    if item >= table.items {
                        break;
                    }
                    self.candidates.push(item as u32);
                }
            }
        }
        self.steps += Self::least_steps(table.items, table.tests, self.slack);
    }

    /// Whether some of the candidates in `from` complete a rival.
    fn visit(&mut self, from: Range<usize>, node: Node) -> bool {
        let start = self.candidates.len();
        let found = self.kernel.vectorize(
            #[inline(always)]
            || match self.table.words {
                1 => self.expand(1, from, node),
                words => self.expand(words, from, node),
            },
        );
        self.candidates.truncate(start);
        found
    }

    #[inline(always)]
    fn expand(&mut self, words: usize, from: Range<usize>, node: Node) -> bool {
        self.steps += ((4 * from.len() + 16) * words) as u64;
        let table = self.table;
        let column = |item: u32| &table.columns[item as usize * words..][..words];
        let covered = &self.covered[self.covered.len() - words..];
        let positive = &self.positive[..words];
        let open = |word: usize| positive[word] & !covered[word];
        let count = |of: &dyn Fn(usize) -> u64| -> usize {
            (0..words).map(|word| of(word).count_ones() as usize).sum()
        };
        let spent = count(&|word| covered[word] & !positive[word]);
        let Some(slack) = self.slack.checked_sub(spent) else {
            return false;
        };
        let needed = count(&open).saturating_sub(slack);
        if needed == 0 {
            return node.strayed || node.picks > 0;
        }
        if node.picks == 0 || self.steps > self.give_up_at {
            return node.picks > 0;
        }

        // Keep the candidates that would cover enough tests if all other picks were as good as the
        // best.
        let gain = |item: u32| count(&|word| column(item)[word] & open(word));
        let gains = self.candidates[from.clone()].iter().map(|&item| gain(item));
        let best = gains.max().unwrap_or(0);
        if best * node.picks < needed {
            return false;
        }
        let least = needed.saturating_sub(best * (node.picks - 1)).max(1);
        let start = self.candidates.len();
        for at in from {
            let item = self.candidates[at];
            if gain(item) >= least {
                self.candidates.push(item);
            }
        }
        let kept = start..self.candidates.len();

        let (mut lost, mut pivot) = (0, (u32::MAX, 0));
        for word in 0..words {
            let columns = self.candidates[kept.clone()].iter();
            let tally = Counters::of(columns.map(|&item| column(item)[word] & open(word)));
            lost += (open(word) & !tally.some()).count_ones() as usize;
            self.lone[word] = tally.just_one();
            if let Some((count, bit)) = tally.least() {
                pivot = pivot.min((count, word * 64 + bit));
            }
        }
        let Some(slack) = slack.checked_sub(lost) else {
            return false;
        };

        let lone = &self.lone[..words];
        let forced = partition(&mut self.candidates[kept.clone()], |item| {
            count(&|word| column(item)[word] & lone[word]) > slack
        });
        if forced > 0 {
            return forced <= node.picks && self.choose(start..start + forced, kept.end, node);
        }
        let branches = partition(&mut self.candidates[kept.clone()], |item| {
            bits::contains(column(item), pivot.1)
        });
        (start..start + branches).any(|at| self.choose(at..at + 1, kept.end, node))
            || slack > 0 && self.visit(start + branches..kept.end, node)
    }

    /// Visits the node that adds the `chosen` candidates, and keeps those after them up to `end`.
    #[inline(always)]
    fn choose(&mut self, chosen: Range<usize>, end: usize, mut node: Node) -> bool {
        let top = self.covered.len();
        self.covered.extend_from_within(top - self.table.words..);
        for &item in &self.candidates[chosen.clone()] {
            let column = self.table.column(item as usize);
            (self.covered[top..].iter_mut().zip(column)).for_each(|(all, one)| *all |= one);
            node.picks -= 1;
            node.strayed |= self.truth.binary_search(&(item as usize)).is_err();
        }
        let found = self.visit(chosen.end..end, node);
        self.covered.truncate(top);
        found
    }
}

/// Moves the items that are `wanted` to the front, and counts them.
#[inline(always)]
fn partition(items: &mut [u32], wanted: impl Fn(u32) -> bool) -> usize {
    let mut count = 0;
    for at in 0..items.len() {
        if wanted(items[at]) {
            items.swap(count, at);
            count += 1;
        }
    }
    count
}

/// Bit-sliced counters for 64 tests, with a word for each binary digit. The top digit stays set on
/// overflow.
struct Counters([u64; 6]);

impl Counters {
    #[inline(always)]
    fn of(words: impl Iterator<Item = u64>) -> Self {
        let mut digits = [0; 6];
        for mut carry in words {
            for digit in &mut digits[..5] {
                (*digit, carry) = (*digit ^ carry, *digit & carry);
            }
            digits[5] |= carry;
        }
        Self(digits)
    }

    #[inline(always)]
    fn some(&self) -> u64 {
        self.0.iter().fold(0, |any, digit| any | digit)
    }

    #[inline(always)]
    fn just_one(&self) -> u64 {
        self.0[1..].iter().fold(self.0[0], |one, more| one & !more)
    }

    /// The least count above 0, and a test that has it.
    #[inline(always)]
    fn least(&self) -> Option<(u32, usize)> {
        let (mut tests, mut count) = (self.some(), 0);
        for digit in self.0.iter().rev() {
            let without = tests & !digit;
            count = 2 * count + u32::from(without == 0);
            tests = if without == 0 { tests } else { without };
        }
        bits::ones_in(tests).next().map(|test| (count, test))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::design::Draws;

    #[test]
    fn agrees_with_brute_force() {
        let (mut draws, mut answers) = (Draws(1), [0; 2]);
        for _ in 0..1500 {
            let (items, tests) = (1 + draws.below(10), [5, 12, 20, 70][draws.below(4)]);
            let (slack, sparsity) = (2 * draws.below(3), 2 + draws.below(tests / 4));
            let (mut table, mut columns) = (Incidence::new(items, tests), vec![0_u128; items]);
            for (item, column) in columns.iter_mut().enumerate() {
                for test in (0..tests).filter(|_| draws.below(sparsity) == 0) {
                    table.join(item, test);
                    *column |= 1 << test;
                }
            }
            let outcomes = |set: u64| bits::ones_in(set).fold(0, |all, item| all | columns[item]);
            let truth = (draws.below(1 << items) & draws.below(1 << items)) as u64;
            let expected = (0..1 << items).any(|set: u64| {
                let differences = (outcomes(set) ^ outcomes(truth)).count_ones() as usize;
                set != truth && set.count_ones() <= truth.count_ones() && differences <= slack
            });
            let truth = Vec::from_iter(bits::ones_in(truth));
            for kernel in Kernel::available() {
                let found = Judge::new(&table, slack, kernel).has_rival(&truth);
                assert_eq!(found, expected, "{columns:?} {truth:?} {slack}");
            }
            answers[usize::from(expected)] += 1;
        }
        assert!(answers[0] > 200 && answers[1] > 200, "{answers:?}");
    }
}
