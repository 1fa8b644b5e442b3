//! The union bound's terms for a matrix of independent entries.

use libm::{exp, expm1, log1p};

use super::numbers::ln_binomial_up_to;
use super::union::{Rivals, Span, Terms};

pub(super) struct Independent {
    rivals: Rivals,
    tests: usize,
    /// ln of the probability that an entry is 0.
    ln_absent: f64,
}

impl Independent {
    pub fn new(rivals: Rivals, tests: usize, density: f64) -> Self {
        Self {
            rivals,
            tests,
            ln_absent: log1p(-density.min(1.0 - f64::EPSILON)),
        }
    }

    /// The probability that one test distinguishes a rival from the true set: it contains none of
    /// the items that they share, and contains items of exactly one of them.
    fn tells_apart(&self, dropped: u64, added: u64) -> f64 {
        let none = |items: u64| exp(items as f64 * self.ln_absent);
        let some = |items: u64| -expm1(items as f64 * self.ln_absent);
        none(self.rivals.defectives - dropped)
            * (some(dropped) * none(added) + none(dropped) * some(added))
    }
}

impl Terms for Independent {
    fn at_most(&self, dropped: Span, added: Span) -> f64 {
        // The probability rises with the items dropped, and is monotone in those added.
        let chance =
            (self.tells_apart(dropped.0, added.0)).min(self.tells_apart(dropped.0, added.1));
        self.rivals.ln_count(dropped, added)
            + ln_binomial_up_to(self.rivals.slack, self.tests, chance)
    }

    fn exactly(&mut self, dropped: u64, added: u64, _: f64) -> f64 {
        self.at_most((dropped, dropped), (added, added))
    }
}
