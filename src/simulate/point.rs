//! The tally of one design and algorithm at one number of tests.

use std::time::Duration;

use crate::design::Design;
use crate::search::Algorithm;
use crate::verdict::{Status, Verdict};

/// How one trial ended for one algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Recovered,
    Tied,
    Wrong,
    OutOfTime,
    TooManySurvivors,
}

impl Ending {
    pub fn of(verdict: &Verdict, truth: &[u64]) -> Self {
        match verdict.status {
            _ if verdict.defectives.as_deref() == Some(truth) => Self::Recovered,
            Status::Ambiguous => Self::Tied,
            Status::Undecided => Self::OutOfTime,
            _ => Self::Wrong,
        }
    }
}

/// The trials of one design and algorithm at one number of tests.
#[derive(Clone, Debug)]
pub struct Point {
    /// The design.
    pub design: Design,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// m, the number of tests.
    pub tests: usize,
    /// The trials that were run: fewer than asked for where they proved hopeless.
    pub trials: u64,
    /// Trials whose answer was the true set.
    pub recovered: u64,
    /// Trials in which several sets tied for first.
    pub tied: u64,
    /// Trials that ran into the time limit or the limit on survivors.
    pub undecided: u64,
    /// The other trials: the answer was another set, or no set that fits.
    pub wrong: u64,
    /// The search time of each trial, ascending, if asked for.
    pub times: Vec<Duration>,
}

impl Point {
    pub(super) fn new(design: Design, algorithm: Algorithm, tests: usize) -> Self {
        Self {
            design,
            algorithm,
            tests,
            trials: 0,
            recovered: 0,
            tied: 0,
            undecided: 0,
            wrong: 0,
            times: Vec::new(),
        }
    }

    pub(super) fn count(&mut self, ending: Ending) {
        self.trials += 1;
        *match ending {
            Ending::Recovered => &mut self.recovered,
            Ending::Tied => &mut self.tied,
            Ending::Wrong => &mut self.wrong,
            Ending::OutOfTime | Ending::TooManySurvivors => &mut self.undecided,
        } += 1;
    }

    /// The share of trials recovered.
    pub fn rate(&self) -> f64 {
        self.recovered as f64 / self.trials as f64
    }

    /// Wilson's 95% interval for the success rate.
    pub fn interval(&self) -> (f64, f64) {
        const Z: f64 = 1.959_963_984_540_054;
        let trials = self.trials as f64;
        // The upper end is the lower end of the failures, which keeps 0 and 1 exact.
        let lower = |count: u64| {
            let count = count as f64;
            let spread = Z * (count * (1.0 - count / trials) + Z * Z / 4.0).sqrt();
            count * count / (trials * (count + Z * Z / 2.0 + spread))
        };
        (
            lower(self.recovered),
            1.0 - lower(self.trials - self.recovered),
        )
    }

    /// The mean and the 99th percentile of the search times, in seconds, if they were kept.
    pub fn seconds(&self) -> Option<(f64, f64)> {
        let slow = self
            .times
            .get((self.times.len() * 99).div_ceil(100).checked_sub(1)?)?;
        let total: Duration = self.times.iter().sum();
        Some((
            total.as_secs_f64() / self.times.len() as f64,
            slow.as_secs_f64(),
        ))
    }
}
