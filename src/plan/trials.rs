//! Decoding sets of defectives on a built matrix: every set if they are few, else random ones until
//! the count of failures settles whether delta is kept.
//!
//! Work is counted in *steps* of about 7 ns, never by the clock, and a trial depends on its number
//! alone. So the result is the same on any machine and any number of threads.

use std::ops::Range;
use std::time::Duration;

use rayon::prelude::*;

use super::evidence::{Evidence, Score};
use super::rivals::{Judge, Table};
use super::task::Task;
use crate::base::bits::mix;
use crate::base::cpu::Kernel;
use crate::engine::decoder::Decoder;
use crate::matrix::Matrix;
use crate::matrix::design::{Construction, Draws};

/// The steps that the trials of one matrix may take.
const STEPS: u64 = 1 << 26;
/// The steps that the posterior decoder takes for each 1 in the matrix.
const STEPS_AN_ENTRY: u64 = 2;
/// The entries of the largest matrix that is tried.
const MOST_ENTRIES: u64 = 1 << 27;
/// The trials end once so many failures would be expected at a rate of delta.
const MOST_EXPECTED: f64 = 1500.0;
/// So many failures tell their rate to within a few percent.
const ENOUGH_FAILURES: usize = 1000;
/// Up to so many sets, decoding all is about as quick as drawing enough of them.
const FEW_SETS: usize = 1 << 17;

/// Which sets are decoded.
#[derive(Clone, Copy)]
pub(super) enum Sets {
    /// All of this many.
    Every(usize),
    Random,
}

impl Sets {
    /// The sets that can settle delta in time for this matrix, if any can.
    pub fn for_matrix(task: &Task, matrix: &Construction) -> Option<Self> {
        let entries = matrix.items.saturating_mul(matrix.tests as u64);
        if !task.with_trials || entries > MOST_ENTRIES {
            return None;
        }
        let steps = match task.is_noisy() {
            true => posterior_steps(matrix),
            false => Judge::least_steps(matrix.items as usize, matrix.tests, task.slack()),
        };
        let affordable = (STEPS / steps) as usize;
        let can_draw = 1.5 * Score::least_trials(task.goal.delta) <= affordable as f64;
        let most = match can_draw {
            true => affordable.min(FEW_SETS),
            false => 2 * affordable,
        };
        let every = choose(matrix.items as usize, task.goal.defectives as usize);
        match every <= most && !task.is_noisy() && !task.counts.vary() {
            true => Some(Self::Every(every)),
            false => can_draw.then_some(Self::Random),
        }
    }

    /// What the sets show, and the steps that they took. `None` if the work was cancelled.
    pub fn decode(self, task: &Task, matrix: &Construction) -> Option<(Evidence, u64)> {
        let kernel = Kernel::default();
        let score = if task.is_noisy() {
            let (goal, steps) = (&task.goal, posterior_steps(matrix));
            let (sensitivity, specificity) = (goal.rates.sensitivity, goal.rates.specificity);
            let matrix = Matrix::build(*matrix, goal.defectives, &task.progress).ok()?;
            let decoder = Decoder::new(&matrix)
                .sensitivity(sensitivity)
                .specificity(specificity)
                .prevalence(goal.prevalence)
                .time_limit(Duration::MAX)
                .progress(&task.progress);
            self.run(task, |trials| {
                let mut score = self.count(task, trials, |trial, set| {
                    let truth: Vec<_> = set.iter().map(|&item| item as u64).collect();
                    let verdict = (matrix.encode(&truth))
                        .and_then(|read| read.with_noise(sensitivity, specificity, trial as u64))
                        .and_then(|read| decoder.decode(&read));
                    !verdict.is_ok_and(|verdict| verdict.defectives == Some(truth))
                });
                score.steps = steps * score.trials as u64;
                score
            })
        } else {
            let mut table = Table::new(matrix.items as usize, matrix.tests);
            let fill = |item, tests: &[usize]| {
                tests.iter().for_each(|&test| table.join(item, test));
                Ok(())
            };
            matrix.columns(kernel, fill).ok()?;
            self.run(task, |trials| {
                let mut judge = Judge::new(&table, task.slack(), kernel);
                let score = self.count(task, trials, |_, set| judge.has_rival(set));
                let steps = judge.steps;
                Score { steps, ..score }
            })
        };
        let evidence = match self {
            Self::Every(sets) if score.trials == sets => score.exactly(),
            _ => score.sampled(),
        };
        (!task.progress.is_cancelled()).then_some((evidence, score.steps))
    }

    /// Runs ever larger batches until more would change nothing or take too long.
    fn run(self, task: &Task, decode: impl Fn(Range<usize>) -> Score + Sync) -> Score {
        let (delta, mut score) = (task.goal.delta, Score::default());
        // With a fixed number of tests the rate itself is wanted, not whether it keeps delta.
        let is_settled = |score: Score| match (self, task.tests) {
            (Self::Every(_), Some(_)) => false,
            (Self::Every(sets), None) => !score.could_keep(delta, sets),
            (Self::Random, Some(_)) => score.failures >= ENOUGH_FAILURES,
            (Self::Random, None) => score.sampled().keeps(delta) || score.breaks(delta),
        };
        let (trials, steps) = match self {
            Self::Every(sets) => (sets, 4 * STEPS),
            Self::Random => ((MOST_EXPECTED / delta) as usize, STEPS),
        };
        while !is_settled(score) && !task.progress.is_cancelled() {
            let affordable = match score.steps.checked_div(score.trials as u64) {
                Some(each) => (steps.saturating_sub(score.steps) / each.max(1)) as usize,
                None => usize::MAX,
            };
            let batch = (score.trials / 2).max(8).min(affordable);
            let (start, end) = (score.trials, trials.min(score.trials + batch));
            if start == end {
                break;
            }
            let piece = batch.div_ceil(16).min(4096);
            let pieces = (start..end).into_par_iter().step_by(piece);
            let scores = pieces.map(|first| decode(first..end.min(first + piece)));
            score = score.and(scores.reduce(Score::default, Score::and));
        }
        score
    }

    /// Counts the `trials` whose sets `fail`. A set ascends.
    fn count(
        self,
        task: &Task,
        trials: Range<usize>,
        mut fails: impl FnMut(usize, &[usize]) -> bool,
    ) -> Score {
        let (mut set, mut score) = (Vec::new(), Score::default());
        for trial in trials.take_while(|_| !task.progress.is_cancelled()) {
            match self {
                Self::Random => draw(task, trial, &mut set),
                Self::Every(_) if set.is_empty() => set = nth(trial, task.goal.defectives as usize),
                Self::Every(_) => advance(&mut set),
            }
            score.trials += 1;
            score.failures += usize::from(fails(trial, &set));
        }
        score
    }
}

fn posterior_steps(matrix: &Construction) -> u64 {
    STEPS_AN_ENTRY * matrix.ones() + 1000
}

/// The random set of a trial, by Floyd's method.
fn draw(task: &Task, trial: usize, set: &mut Vec<usize>) {
    let (mut draws, items) = (Draws(mix(trial as u64)), task.goal.items as usize);
    let mut left = draws.fraction() * (1.0 - task.counts.beyond);
    let found = task.counts.iter().find(|&(_, chance)| {
        left -= chance;
        left < 0.0
    });
    set.clear();
    for last in items - found.map_or(0, |(count, _)| count as usize)..items {
        let item = draws.below(last + 1);
        match set.binary_search(&item) {
            Ok(_) => set.push(last),
            Err(at) => set.insert(at, item),
        }
    }
}

/// C(n, k), or `usize::MAX` if it is about that large or larger.
fn choose(n: usize, k: usize) -> usize {
    let Some(rest) = n.checked_sub(k) else {
        return 0;
    };
    let next = |sets: usize, at: usize| Some(sets.checked_mul(n - at)? / (at + 1));
    (0..k.min(rest)).try_fold(1, next).unwrap_or(usize::MAX)
}

/// The set of this size that has so many before it, where sets are ordered by their largest items.
fn nth(mut rank: usize, size: usize) -> Vec<usize> {
    let mut set = vec![0; size];
    for (at, item) in set.iter_mut().enumerate().rev() {
        *item = at;
        while choose(*item + 1, at + 1) <= rank {
            *item += 1;
        }
        rank -= choose(*item, at + 1);
    }
    set
}

/// Steps to the next set in that order.
fn advance(set: &mut [usize]) {
    for at in 0..set.len() {
        if set.get(at + 1) != Some(&(set[at] + 1)) {
            set[at] += 1;
            return;
        }
        set[at] = at;
    }
}

#[cfg(test)]
mod tests {
    use super::{advance, choose, nth};

    #[test]
    fn every_set_comes_once() {
        for size in 1..=9 {
            let masks = (0..1_u64 << 9).filter(|mask| mask.count_ones() as usize == size);
            let sets: Vec<Vec<_>> =
                (masks.map(|m| crate::base::bits::ones_in(m).collect())).collect();
            assert_eq!(sets.len(), choose(9, size));
            let mut next = nth(0, size);
            for (rank, set) in sets.iter().enumerate() {
                assert_eq!((&next, &nth(rank, size)), (set, set));
                advance(&mut next);
            }
        }
    }
}
