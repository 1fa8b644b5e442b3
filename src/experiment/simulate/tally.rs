//! Scoring a verdict against the truth, and adding up the scores of a point.

use std::time::Duration;

use super::point::{Point, SearchTimes};
use crate::matrix::design::Design;
use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};

/// How one trial ended for one algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Recovered,
    Tied,
    Wrong,
    OutOfTime,
    TooManySurvivors,
}

/// What one algorithm made of one trial.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    ending: Ending,
    defectives: usize,
    /// The defectives in the answer.
    found: usize,
    false_positives: usize,
    retest: usize,
    unconverged: bool,
    time: Duration,
}

impl Score {
    /// Scores `verdict` against the ascending `truth`.
    pub fn of(verdict: &Verdict, truth: &[u64]) -> Self {
        let answer = verdict.defectives.as_deref().unwrap_or_default();
        let is_true = |item: &&u64| truth.binary_search(item).is_ok();
        let found = answer.iter().filter(is_true).count();
        Self {
            ending: match verdict.status {
                _ if verdict.defectives.as_deref() == Some(truth) => Ending::Recovered,
                Status::Ambiguous => Ending::Tied,
                Status::Undecided => Ending::OutOfTime,
                _ => Ending::Wrong,
            },
            defectives: truth.len(),
            found,
            false_positives: answer.len() - found,
            retest: verdict.retest.len() + verdict.possible.len(),
            unconverged: verdict.converged == Some(false),
            time: verdict.search_time,
        }
    }

    /// The score of a trial whose survivors are more than the search takes.
    pub fn too_many_survivors(truth: &[u64]) -> Self {
        Self {
            ending: Ending::TooManySurvivors,
            ..Self::of(&Verdict::new(Status::Undecided, 0), truth)
        }
    }
}

/// The scores of one algorithm so far. They are whole numbers, so their order does not matter.
#[derive(Default)]
pub(super) struct Tally {
    /// By [`Ending`].
    endings: [u64; 5],
    defectives: u64,
    found: u64,
    false_positives: u64,
    retest: u64,
    unconverged: u64,
    times: Vec<Duration>,
}

impl Tally {
    pub fn add(&mut self, score: Score, keep_time: bool) {
        self.endings[score.ending as usize] += 1;
        self.defectives += score.defectives as u64;
        self.found += score.found as u64;
        self.false_positives += score.false_positives as u64;
        self.retest += score.retest as u64;
        self.unconverged += u64::from(score.unconverged);
        self.times.extend(keep_time.then_some(score.time));
    }

    pub fn count(&self, ending: Ending) -> u64 {
        self.endings[ending as usize]
    }

    /// The point of one or more trials.
    pub fn point(
        mut self,
        design: Design,
        algorithm: Algorithm,
        d: Option<u64>,
        tests: usize,
    ) -> Point {
        let (trials, recovered) = (self.endings.iter().sum(), self.count(Ending::Recovered));
        let mean = |total: u64| total as f64 / trials as f64;
        self.times.sort_unstable();
        let seconds = (!self.times.is_empty()).then(|| SearchTimes {
            mean: self.times.iter().sum::<Duration>().as_secs_f64() / trials as f64,
            p99: self.times[(self.times.len() * 99).div_ceil(100) - 1].as_secs_f64(),
        });
        Point {
            design,
            algorithm,
            d,
            tests,
            trials,
            recovered,
            tied: self.count(Ending::Tied),
            wrong: self.count(Ending::Wrong),
            undecided: self.count(Ending::OutOfTime) + self.count(Ending::TooManySurvivors),
            rate: mean(recovered),
            interval: wilson(recovered, trials),
            defectives: mean(self.defectives),
            false_negatives: mean(self.defectives - self.found),
            false_positives: mean(self.false_positives),
            retest: mean(self.retest),
            unconverged: self.unconverged,
            seconds,
        }
    }
}

/// Wilson's 95% interval for the rate of `successes`.
pub(super) fn wilson(successes: u64, trials: u64) -> (f64, f64) {
    const Z: f64 = 1.959_963_984_540_054;
    // The upper end is the lower end of the failures, which keeps 0 and 1 exact.
    let lower = |count: u64| {
        let (count, trials) = (count as f64, trials as f64);
        let spread = Z * (count * (1.0 - count / trials) + Z * Z / 4.0).sqrt();
        count * count / (trials * (count + Z * Z / 2.0 + spread))
    };
    (lower(successes), 1.0 - lower(trials - successes))
}
