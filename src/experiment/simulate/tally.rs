//! Adding up the verdicts of a point.

use std::time::Duration;

use super::point::{Point, SearchTimes};
use crate::experiment::score::Score;
use crate::matrix::design::Design;
use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};

/// The trials of one algorithm so far. The order in which they are added does not matter.
#[derive(Clone, Default)]
pub(super) struct PointTally {
    pub score: Score,
    pub out_of_time: u64,
    too_many_survivors: u64,
    tied: u64,
    retest: u64,
    unconverged: u64,
    times: Vec<Duration>,
}

impl PointTally {
    /// Adds a trial. It has no verdict if it had more survivors than the search can handle.
    pub fn add(&mut self, verdict: Option<&Verdict>, truth: &[u64], keep_time: bool) {
        let answer = verdict.and_then(|verdict| verdict.defectives.as_deref());
        let is_missed = !self.score.add(answer, truth).exact;
        let time = verdict.map_or(Duration::ZERO, |verdict| verdict.search_time);
        self.times.extend(keep_time.then_some(time));
        let Some(verdict) = verdict else {
            self.too_many_survivors += 1;
            return;
        };
        self.tied += u64::from(is_missed && verdict.status == Status::Ambiguous);
        self.out_of_time += u64::from(is_missed && verdict.status == Status::Undecided);
        let doubtful = if verdict.converged.is_some() {
            &verdict.retest
        } else {
            &verdict.possible
        };
        self.retest += doubtful.len() as u64;
        self.unconverged += u64::from(verdict.converged == Some(false));
    }

    pub fn merge(&mut self, other: Self) {
        self.score.merge(other.score);
        self.out_of_time += other.out_of_time;
        self.too_many_survivors += other.too_many_survivors;
        self.tied += other.tied;
        self.retest += other.retest;
        self.unconverged += other.unconverged;
        self.times.extend(other.times);
    }

    /// Computes the point. There must be at least one trial.
    pub fn point(
        mut self,
        design: Design,
        algorithm: Algorithm,
        d: Option<u64>,
        tests: usize,
    ) -> Point {
        let (trials, recovered) = (self.score.samples, self.score.exact);
        let undecided = self.out_of_time + self.too_many_survivors;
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
            tied: self.tied,
            wrong: trials - recovered - self.tied - undecided,
            undecided,
            rate: mean(recovered),
            interval: wilson(recovered, trials),
            defectives: mean(self.score.defectives),
            false_negatives: mean(self.score.false_negatives),
            false_positives: mean(self.score.false_positives),
            retest: mean(self.retest),
            unconverged: self.unconverged,
            seconds,
        }
    }
}

/// Wilson's 95% interval for the rate of `successes`.
pub(super) fn wilson(successes: u64, trials: u64) -> (f64, f64) {
    const Z: f64 = 1.959_963_984_540_054;
    // The upper end is 1 minus the lower end for the failures, which keeps 0 and 1 exact.
    let lower = |count: u64| {
        let (count, trials) = (count as f64, trials as f64);
        let spread = Z * (count * (1.0 - count / trials) + Z * Z / 4.0).sqrt();
        count * count / (trials * (count + Z * Z / 2.0 + spread))
    };
    (lower(successes), 1.0 - lower(trials - successes))
}
