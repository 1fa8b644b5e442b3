//! Finding the smallest matrix of each built (constructed) design that meets delta within a lab's
//! limits.
//!
//! A candidate is judged by the first of these that applies: a proof from its construction, trials,
//! and the formula for a random matrix of the same shape.

use std::collections::HashSet;
use std::f64::consts::LN_2;

use libm::{exp, log, log1p};

use super::evidence::{Basis, Evidence, MAX_CONFIRMATIONS};
use super::numbers::{least, ln_choose};
use super::regular::{Regular, informative_density};
use super::size::Size;
use super::survival::mean_false_survivors;
use super::task::Task;
use super::trials::Sets;
use crate::matrix::design::{Code, Construction, Design, Rule, binary, characteristic};

/// A search ends after this many steps of [`trials`](super::trials), or 1.5 times as many if no
/// matrix has passed the trials yet.
const MAX_BALANCED_STEPS: u64 = 5 << 26;
const MAX_CODE_STEPS: u64 = 3 << 26;
/// The cost of constructing a `balanced` matrix, in the same steps.
const STEPS_TO_BALANCE: u64 = 28 << 20;
/// A matrix with no more ones than this is tried under noise, whatever the formula says.
const MAX_ONES_ALWAYS_TRIED: u64 = 4096;
/// The union bound for a random matrix is roughly this many times the failure rate of a built one.
/// This only sets the number of tests at which the search starts.
const RANDOM_TO_BUILT_FAILURE_RATIO: f64 = 15.0;

/// The units of progress that the search for one design counts.
const UNITS_PER_DESIGN: u64 = 1000;

/// A matrix, and its failure bound.
type Judged = (Construction, Evidence);

/// Starts a pass of progress, in which the built ones of `designs` will be sized.
pub(super) fn begin(task: &Task, designs: &[Design]) {
    let built = designs.iter().filter(|it| it.is_built()).count();
    task.watched.begin(built as u64 * UNITS_PER_DESIGN);
}

/// Finds the matrix with the fewest tests or, if their number is fixed, the lowest failure bound.
/// Returns `None` if the design has no such matrix.
pub(super) fn size(task: &Task, design: Design) -> Option<Size> {
    let mut search = MatrixSearch {
        task,
        design,
        regular: Regular::new(task),
        most_tests: Construction::most_tests(task.items),
        bests: Vec::new(),
        tried: HashSet::new(),
        steps: 0,
        units_done: 0,
    };
    match (design, task.tests) {
        _ if search.most_tests == 0 => {}
        (Design::Binary, _) => search.binary(),
        (Design::ReedSolomon, None) => search.codes(),
        (Design::ReedSolomon, Some(tests)) => search.codes_with(tests),
        (_, None) => search.balanced(),
        (_, Some(tests)) => search.balanced_with(tests),
    }
    let best = search.confirmed();
    search.report(UNITS_PER_DESIGN);
    let (matrix, evidence) = best?;
    let (tests, count) = (matrix.tests, matrix.weight());
    let rule = Rule::Blocks { count };
    let is_disjunct = evidence.basis == Basis::Construction && design != Design::Binary;
    Some(Size {
        design,
        tests,
        rule,
        construction: Some(matrix),
        evidence,
        tests_for_search: 0,
        coefficient: None,
        false_survivors: if is_disjunct {
            0.0
        } else {
            mean_false_survivors(task, tests, rule)
        },
        // A trial that is slow counts as a failure.
        excess: match evidence.basis {
            Basis::Estimate => search.regular.excess(tests, count),
            _ => f64::NEG_INFINITY,
        },
    })
}

struct MatrixSearch<'a> {
    task: &'a Task,
    design: Design,
    regular: Regular<'a>,
    most_tests: usize,
    /// Each candidate that was the best so far, in turn.
    bests: Vec<Judged>,
    /// The tests and the parameter of each candidate so far.
    tried: HashSet<(usize, usize)>,
    steps: u64,
    units_done: u64,
}

impl MatrixSearch<'_> {
    /// Returns the best candidate whose bound is confirmed on fresh sets. The search has tried many
    /// matrices on the same sets, and stopped each as soon as it looked good, so its own bounds are
    /// too low.
    fn confirmed(&mut self) -> Option<Judged> {
        let mut attempts = 1..=MAX_CONFIRMATIONS;
        while let Some((matrix, evidence)) = self.bests.pop() {
            let (Basis::Simulation, Some(screening)) = (evidence.basis, evidence.score) else {
                return Some((matrix, evidence));
            };
            let Some(attempt) = attempts.next() else {
                continue;
            };
            let (fresh, steps) = Sets::to_confirm(screening, attempt).decode(self.task, &matrix)?;
            self.spend(steps);
            if self.task.tests.is_some() || fresh.meets(self.task.delta) {
                return Some((matrix, fresh));
            }
            // A slightly larger matrix is tried next, unless an earlier candidate is as small.
            let tests = matrix.tests + (matrix.tests * attempt as usize).div_ceil(50);
            let larger = self
                .candidate(tests, matrix.parameter)
                .filter(|_| tests <= self.max_useful_tests());
            self.bests.extend(larger.map(|larger| (larger, evidence)));
        }
        None
    }

    /// The design's matrix with these tests and this parameter, if it exists and is within every
    /// limit.
    fn candidate(&self, tests: usize, parameter: usize) -> Option<Construction> {
        let matrix = Construction {
            design: self.design,
            items: self.task.items,
            tests,
            parameter,
            seed: 0,
        };
        let fits = matrix.can_be_built()
            && matrix.largest_pool() <= self.task.max_pool_size.unwrap_or(u64::MAX)
            && matrix.weight() <= self.task.max_pools_per_item.unwrap_or(usize::MAX);
        fits.then_some(matrix)
    }

    /// The most tests that a candidate can have and still improve on the best so far.
    fn max_useful_tests(&self) -> usize {
        (self.bests.last()).map_or(self.most_tests, |best| best.0.tests - 1)
    }

    fn most_steps(&self) -> u64 {
        match self.design {
            Design::Balanced => MAX_BALANCED_STEPS,
            _ => MAX_CODE_STEPS,
        }
    }

    /// Counts the steps of a candidate's trials. Their total is not known ahead, so the progress
    /// slows down as they grow.
    fn spend(&mut self, steps: u64) {
        self.steps += steps;
        self.report(UNITS_PER_DESIGN * self.steps / (self.steps + self.most_steps() / 2));
    }

    fn report(&mut self, units: u64) {
        // The search notices a cancellation elsewhere.
        let _ = self.task.watched.advance(units - self.units_done);
        self.units_done = units;
    }

    fn is_over(&self) -> bool {
        let is_known = |best: &Judged| best.1.score.is_some();
        let half_budgets = if self.bests.last().is_some_and(is_known) {
            2
        } else {
            3
        };
        self.steps > self.most_steps() / 2 * half_budgets || self.task.progress.is_cancelled()
    }

    /// Judges a candidate, and keeps it if it is the best so far. Returns whether it meets delta.
    fn offer(&mut self, matrix: Option<Construction>) -> bool {
        let is_new = |matrix: &Construction| self.tried.insert((matrix.tests, matrix.parameter));
        let Some(matrix) = matrix.filter(is_new) else {
            return false;
        };
        let Some(evidence) = self.judge(&matrix) else {
            return false;
        };
        let meets = evidence.meets(self.task.delta);
        let is_better = match self.task.tests {
            Some(_) => (self.bests.last()).is_none_or(|best| evidence.bound < best.1.bound),
            None => meets && matrix.tests <= self.max_useful_tests(),
        };
        if is_better {
            self.bests.push((matrix, evidence));
        }
        meets
    }

    fn judge(&mut self, matrix: &Construction) -> Option<Evidence> {
        let (task, weight) = (self.task, matrix.weight());
        if let Some(bound) = self.proof(matrix) {
            return Some(Evidence::of(Basis::Construction, bound));
        }
        // Skip matrices that almost surely fail, since the posterior decoder is slowest on those.
        let is_hopeless = task.is_noisy()
            && matrix.ones() > MAX_ONES_ALWAYS_TRIED
            && self.regular.failure(matrix.tests, weight) > 0.99;
        if let Some(sets) = Sets::for_matrix(task, matrix).filter(|_| !is_hopeless) {
            if self.is_over() {
                return None;
            }
            let (evidence, steps) = sets.decode(task, matrix)?;
            let balancing = STEPS_TO_BALANCE * u64::from(self.design == Design::Balanced);
            self.spend(
                steps + balancing + matrix.ones() + matrix.items * matrix.tests as u64 / 256,
            );
            return Some(evidence);
        }
        let may_estimate = task.tests.is_some()
            || self.design == Design::Balanced
                && task.delta > 0.0
                && self.regular.excess(matrix.tests, weight) <= 0.0;
        may_estimate
            .then(|| Evidence::of(Basis::Estimate, self.regular.failure(matrix.tests, weight)))
    }

    /// The probability of failure, if it follows from the construction.
    fn proof(&self, matrix: &Construction) -> Option<f64> {
        let weight = matrix.weight();
        let overlap = match matrix.code() {
            Some(code) => code.overlap(),
            None if self.design == Design::Binary => return Some(0.0),
            None if matrix.largest_pool() == 1 => 0,
            None => return None,
        };
        if self.task.is_noisy() {
            let (repeats, failure) = (overlap == 0).then_some(self.task.alone)?;
            return (weight == repeats).then_some(failure);
        }
        (weight >= self.proven_weight(overlap)).then_some(0.0)
    }

    /// The smallest weight that proves that no set has a rival, if two items share at most
    /// `overlap` tests.
    ///
    /// An item is in at least `weight - k * overlap` tests that contain none of k other items. A
    /// smaller rival lacks an item of the true set. A rival of the same size also has an item of
    /// its own, whose tests differ too.
    fn proven_weight(&self, overlap: usize) -> usize {
        let (d, slack) = (self.task.defectives as usize, self.task.slack());
        ((d - 1) * overlap + slack).max(d * overlap + slack / 2) + 1
    }

    /// Estimates the number of tests that a good matrix needs.
    fn guess(&mut self) -> usize {
        let task = self.task;
        let one_set = exp(-ln_choose(task.items, task.defectives));
        let delta = match self.task.is_noisy() {
            true => task.delta,
            false => (RANDOM_TO_BUILT_FAILURE_RATIO * task.delta.max(one_set)).min(0.9),
        };
        let guess = (delta > 1e-30).then(|| self.regular.fewest(delta, false));
        guess.flatten().unwrap_or(usize::MAX)
    }

    fn binary(&mut self) {
        let task = self.task;
        if task.defectives > 1 || task.slack() > 0 || task.is_noisy() {
            return;
        }
        let with = |tests| self.candidate(tests, binary::heaviest(task.items, tests)?);
        let fewest = || least((1, self.most_tests), 1, |tests| with(tests).is_some());
        let matrix = task.tests.or_else(fewest).and_then(with);
        self.offer(matrix);
    }

    /// The codes over one field that would improve on the best so far, the shortest first.
    fn codes_over(&self, order: usize) -> Vec<Construction> {
        let (items, most) = (self.task.items, self.max_useful_tests());
        let heaviest = self.task.max_pools_per_item.unwrap_or(order);
        let lengths = (1..=order.min(heaviest)).flat_map(|points| {
            [false, true].map(|short_block| Code {
                items,
                order,
                points,
                short_block,
            })
        });
        let mut lengths: Vec<_> = (lengths.map(Code::tests).take_while(|&m| m <= most)).collect();
        lengths.dedup();
        let codes = lengths.into_iter();
        codes.filter_map(|m| self.candidate(m, order)).collect()
    }

    fn codes(&mut self) {
        let task = self.task;
        let (items, density) = (task.items, informative_density(task));
        let first = (task.max_pool_size).map_or(2, |size| items.div_ceil(size).max(2) as usize);
        let mut orders = Vec::new();
        for order in first.. {
            if order > self.max_useful_tests()
                || order as u64 > 2 * items + task.slack() as u64 + 1000
            {
                break;
            }
            if characteristic(order).is_some() {
                let codes = self.codes_over(order);
                self.offer(codes.into_iter().find(|code| self.proof(code).is_some()));
                orders.push(order);
            }
        }
        if !task.with_trials {
            return;
        }

        // Fewer blocks than the proof needs may be enough. Try the most informative block size
        // first.
        let misfit = |&order: &usize| log(order as f64 * density).abs();
        orders.sort_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        let (guess, usual) = (self.guess(), task.counts.mean());
        let needed = ln_choose(items, usual as u64) * (1.0 - task.delta) - LN_2;
        for order in orders {
            let negative = exp(usual * log1p(-1.0 / order as f64)).clamp(1e-12, 1.0 - 1e-12);
            let entropy = -negative * log(negative) - (1.0 - negative) * log1p(-negative);
            let mut codes = self.codes_over(order);
            codes.retain(|code| {
                code.tests as f64 * entropy >= needed && Sets::for_matrix(task, code).is_some()
            });
            if !codes.is_empty() {
                let start = codes.partition_point(|code| code.tests < guess) + 1;
                least((1, codes.len()), start, |at| {
                    self.offer(Some(codes[at - 1]))
                });
            }
        }
    }

    fn codes_with(&mut self, tests: usize) {
        let orders = 2..=tests.min(self.most_tests);
        let mut codes: Vec<_> = (orders.filter_map(|q| self.candidate(tests, q))).collect();
        let weight = self.regular.weight(tests).unwrap_or(1);
        codes.sort_by_key(|code| (self.proof(code).is_none(), code.weight().abs_diff(weight)));
        for code in codes.into_iter().take(3) {
            self.offer(Some(code));
        }
    }

    fn balanced(&mut self) {
        let (repeats, _) = self.task.alone;
        let alone = (self.task.items as usize).saturating_mul(repeats);
        self.offer(self.candidate(alone, repeats));
        let most = self.max_useful_tests().min(alone - 1);
        if most == 0 {
            return;
        }
        let guess = self.guess();
        least((1, most), guess, |tests| {
            let weight = self.regular.weight(tests);
            self.offer(weight.and_then(|weight| self.candidate(tests, weight)))
        });
        // The formula's weight may be off by one.
        while let Some(&(matrix, evidence)) = self.bests.last() {
            let (tests, weight) = (matrix.tests - 1, matrix.parameter);
            let offer = |weight| self.offer(self.candidate(tests, weight));
            if evidence.score.is_none() || ![weight, weight + 1, weight - 1].into_iter().any(offer)
            {
                break;
            }
        }
    }

    fn balanced_with(&mut self, tests: usize) {
        if let Some(weight) = self.regular.weight(tests) {
            for weight in [weight, weight + 1, weight - 1] {
                if self.bests.last().is_none_or(|best| best.1.bound > 0.0) {
                    self.offer(self.candidate(tests, weight));
                }
            }
        }
    }
}
