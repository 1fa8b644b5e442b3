//! What is known of a design's chance of failure, and how a count of failures bounds it.

use libm::{exp, log};
use serde::Serialize;

use super::numbers::ln_binomial_up_to;

/// The chance that a bound from simulation is too low.
const DOUBT: f64 = 0.001;
/// The share of delta that a simulation may show, so that other samples also keep within delta.
const MARGIN: f64 = 0.85;
/// The chance of giving up early on a design that would just pass.
const HASTE: f64 = 0.005;

/// What a plan's failure bound rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Basis {
    /// The union bound: a proof over the seeds, for any one set of defectives.
    UnionBound,
    /// A formula that is no proof for this design.
    Estimate,
    /// A proof from how the columns are made.
    Construction,
    /// Every set of d items was decoded.
    Exhaustion,
    /// Random sets of defectives were decoded. The bound is the upper limit of a 99.9% confidence
    /// interval for the rate of failure.
    Simulation,
}

/// A failure bound with its grounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub basis: Basis,
    pub bound: f64,
    /// The trials, if the bound rests on some.
    pub score: Option<Score>,
}

impl Evidence {
    pub fn of(basis: Basis, bound: f64) -> Self {
        Self {
            basis,
            bound,
            score: None,
        }
    }

    pub fn keeps(self, delta: f64) -> bool {
        let has_margin = |score: Score| score.could_keep(delta, score.trials);
        self.bound <= delta && self.score.is_none_or(has_margin)
    }
}

/// Trials so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Score {
    pub trials: usize,
    pub failures: usize,
    pub steps: u64,
}

impl Score {
    pub fn and(self, other: Self) -> Self {
        Self {
            trials: self.trials + other.trials,
            failures: self.failures + other.failures,
            steps: self.steps + other.steps,
        }
    }

    /// The trials that show a rate below `delta` if none of them fails.
    pub fn least_trials(delta: f64) -> f64 {
        -log(DOUBT) / delta
    }

    fn rate(self) -> f64 {
        self.failures as f64 / self.trials.max(1) as f64
    }

    /// Whether so few failures rule out this chance of one.
    fn rules_out(self, chance: f64) -> bool {
        ln_binomial_up_to(self.failures, self.trials, chance) <= log(DOUBT)
    }

    /// Whether these failures would be few enough, were they all of so many trials.
    pub fn could_keep(self, delta: f64, trials: usize) -> bool {
        self.failures as f64 <= MARGIN * delta * trials as f64
    }

    /// Whether more trials are unlikely to show that delta is kept.
    pub fn breaks(self, delta: f64) -> bool {
        let fewer = |fewer| exp(ln_binomial_up_to(fewer, self.trials, MARGIN * delta));
        (self.failures.checked_sub(1)).is_some_and(|most| fewer(most) > 1.0 - HASTE)
    }

    /// For trials of every set.
    pub fn exactly(self) -> Evidence {
        Evidence {
            basis: Basis::Exhaustion,
            bound: self.rate(),
            score: Some(self),
        }
    }

    /// For trials of random sets, with Clopper and Pearson's upper limit as the bound.
    pub fn sampled(self) -> Evidence {
        let (mut low, mut high) = (self.rate(), 1.0);
        for _ in 0..40 {
            let middle = low.midpoint(high);
            (low, high) = match self.rules_out(middle) {
                true => (low, middle),
                false => (middle, high),
            };
        }
        Evidence {
            basis: Basis::Simulation,
            bound: high,
            score: Some(self),
        }
    }
}
