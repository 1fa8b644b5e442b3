//! The evidence for a design's failure probability, and confidence bounds from counts of failures.

use libm::{exp, log};
use serde::Serialize;

use super::numbers::ln_binomial_up_to;

/// The probability that a bound from simulation is too low.
const RISK_OF_LOW_BOUND: f64 = 0.001;
/// How many matrices of one design may be tried on fresh sets.
pub(super) const MAX_CONFIRMATIONS: u64 = 4;
/// Each of those tries gets an equal share of the risk, and two designs are simulated. So the
/// confidence holds for whichever matrix is chosen (Bonferroni's inequality).
const RISK_OF_CONFIRMATION: f64 = RISK_OF_LOW_BOUND / (2 * MAX_CONFIRMATIONS) as f64;
/// The share of delta that a measured rate may reach, so that a user's own simulation also stays
/// within delta.
const MAX_SHARE_OF_DELTA: f64 = 0.85;
/// The probability of rejecting early a matrix that would just pass.
const RISK_OF_EARLY_REJECTION: f64 = 0.005;

/// How a plan's failure bound was obtained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Basis {
    /// The union bound: a proof over the seeds, for any one set of defectives.
    UnionBound,
    /// A formula that is not proven for this design.
    Estimate,
    /// A proof from how the columns are made.
    Construction,
    /// Every set of d items was decoded.
    Exhaustion,
    /// A fixed number of random sets of defectives were decoded, none of which helped to choose the
    /// matrix. The rate of failure is within the bound with 99.9% confidence.
    Simulation,
}

/// A failure bound, and how it was obtained.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub basis: Basis,
    pub bound: f64,
    /// The trials, if the bound comes from trials.
    pub score: Option<TrialCount>,
}

impl Evidence {
    pub fn of(basis: Basis, bound: f64) -> Self {
        Self {
            basis,
            bound,
            score: None,
        }
    }

    /// The evidence for a random design, whose bound comes from a formula.
    pub fn of_formula(bound: f64, is_proof: bool) -> Self {
        let basis = if is_proof {
            Basis::UnionBound
        } else {
            Basis::Estimate
        };
        Self::of(basis, bound.max(f64::MIN_POSITIVE))
    }

    pub fn is_proof(self) -> bool {
        !matches!(self.basis, Basis::Estimate | Basis::Simulation)
    }

    pub fn meets(self, delta: f64) -> bool {
        let has_margin = |score: TrialCount| score.could_meet(delta, score.trials);
        self.bound <= delta && self.score.is_none_or(has_margin)
    }
}

/// The totals of the trials so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TrialCount {
    pub trials: usize,
    pub failures: usize,
    pub steps: u64,
}

impl TrialCount {
    pub fn and(self, other: Self) -> Self {
        Self {
            trials: self.trials + other.trials,
            failures: self.failures + other.failures,
            steps: self.steps + other.steps,
        }
    }

    /// The number of trials needed to show a rate below `delta` if none of them fails.
    pub fn least_trials(delta: f64) -> f64 {
        -log(RISK_OF_LOW_BOUND) / delta
    }

    fn rate(self) -> f64 {
        self.failures as f64 / self.trials.max(1) as f64
    }

    /// Whether delta would be met if these were the only failures in `trials` trials.
    pub fn could_meet(self, delta: f64, trials: usize) -> bool {
        self.failures as f64 <= MAX_SHARE_OF_DELTA * delta * trials as f64
    }

    /// Whether more trials are unlikely to show that delta is met.
    pub fn is_unlikely_to_meet(self, delta: f64) -> bool {
        let fewer = |fewer| {
            exp(ln_binomial_up_to(
                fewer,
                self.trials,
                MAX_SHARE_OF_DELTA * delta,
            ))
        };
        (self.failures.checked_sub(1))
            .is_some_and(|most| fewer(most) > 1.0 - RISK_OF_EARLY_REJECTION)
    }

    /// The evidence from decoding every set.
    pub fn exactly(self) -> Evidence {
        Evidence {
            basis: Basis::Exhaustion,
            bound: self.rate(),
            score: Some(self),
        }
    }

    /// The evidence from trials that stop once they look good. This only guides the search: see
    /// [`confirmed`](Self::confirmed).
    pub fn screened(self) -> Evidence {
        self.upper_limit(RISK_OF_LOW_BOUND)
    }

    /// The evidence from fresh random sets, whose number was fixed beforehand.
    pub fn confirmed(self) -> Evidence {
        self.upper_limit(RISK_OF_CONFIRMATION)
    }

    /// Clopper and Pearson's upper limit, which is too low with probability `risk`.
    fn upper_limit(self, risk: f64) -> Evidence {
        let (mut low, mut high) = (self.rate(), 1.0);
        for _ in 0..40 {
            let middle = low.midpoint(high);
            match ln_binomial_up_to(self.failures, self.trials, middle) <= log(risk) {
                true => high = middle,
                false => low = middle,
            }
        }
        Evidence {
            basis: Basis::Simulation,
            bound: high,
            score: Some(self),
        }
    }
}
