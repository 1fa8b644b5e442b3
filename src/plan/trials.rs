//! Decoding sets of defectives on a built matrix: every set if there are few, and otherwise random
//! ones. The search for a matrix stops these trials as early as it can, and then confirms its
//! choice on fresh sets.
//!
//! Work is counted in *steps* of about 7 ns, never by the clock, and a trial depends on its number
//! alone. So the result is the same on any machine and any number of threads.

use std::ops::Range;
use std::time::Duration;

use rayon::prelude::*;

use super::evidence::{Basis, Evidence, TrialCount};
use super::rivals::{Incidence, Judge};
use super::task::Task;
use crate::base::bits::mix;
use crate::base::cpu::Kernel;
use crate::engine::decoder::Decoder;
use crate::matrix::Matrix;
use crate::matrix::design::{Construction, Draws};
use crate::model::outcomes::Planter;

/// The steps that the trials of one matrix may take.
const MAX_STEPS_PER_MATRIX: u64 = 1 << 26;
/// The steps that the posterior decoder takes for each 1 in the matrix.
const STEPS_PER_ENTRY: u64 = 2;
/// The number of entries of the largest matrix that is tried.
const MAX_ENTRIES: u64 = 1 << 27;
/// The trials end once this many failures would be expected at a rate of delta.
const MAX_EXPECTED_FAILURES: f64 = 1500.0;
/// This many failures determine the failure rate to within a few percent.
const ENOUGH_FAILURES: usize = 1000;
/// Noisy trials are slow. With a fixed number of tests they only rank the candidates, so these lower
/// limits replace the two above.
const MAX_EXPECTED_NOISY_FAILURES: f64 = 10.0;
const ENOUGH_NOISY_FAILURES: usize = 150;
/// Up to this many sets, decoding all is about as quick as drawing enough of them.
const FEW_SETS: usize = 1 << 17;

/// Which sets are decoded.
#[derive(Clone, Copy)]
pub(super) enum Sets {
    /// Every set. The field is their number.
    Every(usize),
    /// Random ones, until the failures show whether delta is met. Every matrix gets the same sets.
    Random,
    /// `count` random sets, which differ for each `attempt`. Attempts count from 1.
    Fresh { attempt: u64, count: usize },
}

impl Sets {
    /// Chooses sets that can decide, within the budget of steps, whether this matrix meets delta.
    pub fn for_matrix(task: &Task, matrix: &Construction) -> Option<Self> {
        let entries = matrix.items.saturating_mul(matrix.tests as u64);
        if !task.with_trials || entries > MAX_ENTRIES {
            return None;
        }
        let steps = match task.is_noisy() {
            true => posterior_steps(matrix),
            false => Judge::least_steps(matrix.items as usize, matrix.tests, task.slack()),
        };
        let affordable = (MAX_STEPS_PER_MATRIX / steps) as usize;
        let can_draw = 1.5 * TrialCount::least_trials(task.delta) <= affordable as f64;
        let most = match can_draw {
            true => affordable.min(FEW_SETS),
            false => 2 * affordable,
        };
        let every = choose(matrix.items as usize, task.defectives as usize);
        match every <= most && !task.is_noisy() && !task.counts.vary() {
            true => Some(Self::Every(every)),
            false => can_draw.then_some(Self::Random),
        }
    }

    /// Decodes the sets, and returns the evidence and the steps taken, or `None` if the work was
    /// cancelled.
    pub fn decode(self, task: &Task, matrix: &Construction) -> Option<(Evidence, u64)> {
        let kernel = Kernel::default();
        let score = if task.is_noisy() {
            let steps = posterior_steps(matrix);
            let (sensitivity, specificity) = (task.rates.sensitivity, task.rates.specificity);
            let matrix = Matrix::build(*matrix, task.defectives, &task.progress).ok()?;
            let decoder = Decoder::new(&matrix)
                .sensitivity(sensitivity)
                .specificity(specificity)
                .prevalence(task.prevalence)
                .time_limit(Duration::MAX)
                .progress(&task.progress);
            self.run(task, |trials| {
                let mut score = self.count(task, trials, |trial, set| {
                    let truth: Vec<_> = set.iter().map(|&item| item as u64).collect();
                    let verdict = (matrix.encode(&truth))
                        .and_then(|read| {
                            read.with_noise(sensitivity, specificity, self.seed(trial))
                        })
                        .and_then(|read| decoder.decode(&read));
                    !verdict.is_ok_and(|verdict| verdict.defectives == Some(truth))
                });
                score.steps = steps * score.trials as u64;
                score
            })
        } else {
            let mut table = Incidence::new(matrix.items as usize, matrix.tests);
            let fill = |item, tests: &[usize]| {
                tests.iter().for_each(|&test| table.join(item, test));
                Ok(())
            };
            matrix.columns(kernel, fill).ok()?;
            self.run(task, |trials| {
                let mut judge = Judge::new(&table, task.slack(), kernel);
                let score = self.count(task, trials, |_, set| judge.has_rival(set));
                let steps = judge.steps;
                TrialCount { steps, ..score }
            })
        };
        task.progress.check().ok()?;
        let evidence = match self {
            Self::Every(sets) if score.trials == sets => score.exactly(),
            // The first sets in order are not a random sample, so they give no bound.
            Self::Every(sets)
                if task.tests.is_none()
                    && (task.delta == 0.0 || !score.could_meet(task.delta, sets)) =>
            {
                Evidence::of(Basis::Estimate, 1.0)
            }
            Self::Every(_) => {
                let (evidence, steps) = Self::Random.decode(task, matrix)?;
                return Some((evidence, steps + score.steps));
            }
            Self::Random => score.screened(),
            Self::Fresh { .. } => score.confirmed(),
        };
        Some((evidence, score.steps))
    }

    /// The fresh sets that confirm the result of these screening trials. They are four times as
    /// many, so that a good matrix is seldom rejected, unless that would take more than twice the
    /// usual steps.
    pub fn to_confirm(screening: TrialCount, attempt: u64) -> Self {
        let affordable =
            2 * MAX_STEPS_PER_MATRIX * screening.trials as u64 / screening.steps.max(1);
        let count = (4 * screening.trials)
            .min(affordable as usize)
            .max(screening.trials);
        Self::Fresh { attempt, count }
    }

    /// The seed of a trial's defectives and noise.
    fn seed(self, trial: usize) -> u64 {
        match self {
            Self::Fresh { attempt, .. } => attempt << 48 | trial as u64,
            _ => trial as u64,
        }
    }

    /// Runs ever larger batches until more would change nothing or take too long.
    fn run(self, task: &Task, decode: impl Fn(Range<usize>) -> TrialCount + Sync) -> TrialCount {
        let (delta, mut score) = (task.delta, TrialCount::default());
        let (expected, enough) = match task.is_noisy() && task.tests.is_some() {
            true => (MAX_EXPECTED_NOISY_FAILURES, ENOUGH_NOISY_FAILURES),
            false => (MAX_EXPECTED_FAILURES, ENOUGH_FAILURES),
        };
        // With a fixed number of tests the rate itself is wanted, not whether it meets delta.
        let is_settled = |score: TrialCount| match (self, task.tests) {
            (Self::Fresh { .. }, _) | (Self::Every(_), Some(_)) => false,
            (Self::Every(sets), None) => !score.could_meet(delta, sets),
            (Self::Random, Some(_)) => score.failures >= enough,
            (Self::Random, None) => {
                score.screened().meets(delta) || score.is_unlikely_to_meet(delta)
            }
        };
        let (trials, steps) = match self {
            Self::Every(sets) => (sets, 4 * MAX_STEPS_PER_MATRIX),
            Self::Fresh { count, .. } => (count, u64::MAX),
            Self::Random => ((expected / delta) as usize, MAX_STEPS_PER_MATRIX),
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
            score = score.and(scores.reduce(TrialCount::default, TrialCount::and));
        }
        score
    }

    /// Counts the `trials` for whose set `fails` returns true. Each set is in ascending order.
    fn count(
        self,
        task: &Task,
        trials: Range<usize>,
        mut fails: impl FnMut(usize, &[usize]) -> bool,
    ) -> TrialCount {
        let (mut set, mut score) = (Vec::new(), TrialCount::default());
        for trial in trials.take_while(|_| !task.progress.is_cancelled()) {
            match self {
                Self::Random | Self::Fresh { .. } => set = draw(task, self.seed(trial)),
                Self::Every(_) if set.is_empty() => set = nth(trial, task.defectives as usize),
                Self::Every(_) => advance(&mut set),
            }
            score.trials += 1;
            score.failures += usize::from(fails(trial, &set));
        }
        score
    }
}

fn posterior_steps(matrix: &Construction) -> u64 {
    // A code over a large field may have far more tests than ones, and an empty test takes time too.
    STEPS_PER_ENTRY * matrix.ones().max(4 * matrix.tests as u64) + 1000
}

/// The random set of a trial.
fn draw(task: &Task, seed: u64) -> Vec<usize> {
    let mut draws = Draws(mix(seed));
    let mut left = draws.fraction() * (1.0 - task.counts.beyond);
    let found = task.counts.iter().find(|&(_, chance)| {
        left -= chance;
        left < 0.0
    });
    let below = |bound| draws.below(bound as usize) as u64;
    let set = Planter::distinct(found.map_or(0, |it| it.0), task.items.into(), below);
    set.into_iter().map(|item| item as usize).collect()
}

/// C(n, k), or `usize::MAX` if it is about that large or larger.
fn choose(n: usize, k: usize) -> usize {
    let Some(rest) = n.checked_sub(k) else {
        return 0;
    };
    let next = |sets: usize, at: usize| Some(sets.checked_mul(n - at)? / (at + 1));
    (0..k.min(rest)).try_fold(1, next).unwrap_or(usize::MAX)
}

/// The set of this size with the given `rank`, where sets are ordered by their largest items
/// (colexicographic order).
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
