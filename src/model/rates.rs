//! What is believed before the outcomes are seen: how often tests err, and items are defective.

use std::sync::Arc;

use libm::log;
use rand::Rng;
use rand_pcg::Pcg64;

use crate::base::bits::mix;
use crate::base::error::{Error, Result};
use crate::model::outcomes::Outcomes;

/// The log odds that stand for certainty. They outweigh any prior above [`RAREST`] by e^30.
const CERTAIN: f64 = 100.0;
/// Smaller priors count as this.
const RAREST: f64 = 1e-30;

/// Reads a chance from 0 to 1, typed as `0.95` or `95%`.
///
/// ```
/// assert_eq!(poolsift::parse_rate("99.9%")?, 0.999);
/// assert!(poolsift::parse_rate("95").is_err());
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If the text is no number, or lies outside that range.
pub fn parse_rate(text: &str) -> Result<f64> {
    let text = text.trim();
    let number = match text.strip_suffix('%').map(str::trim_end) {
        // Dividing by 100 would round twice, and so tell 99.9% from 0.999.
        Some(percent) => format!("{percent}e-2")
            .parse()
            .or_else(|_| percent.parse().map(|percent: f64| percent / 100.0)),
        None => text.parse(),
    };
    let rate = number.ok().filter(|rate| (0.0..=1.0).contains(rate));
    rate.map(f64::abs).ok_or_else(|| {
        Error::argument(format!("expected a chance from 0 to 1, found \"{text}\""))
            .mend("write it like 0.95 or 95%")
    })
}

/// How often a test is right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    /// The chance that a test holding a defective reads positive.
    pub sensitivity: f64,
    /// The chance that a test holding none reads negative.
    pub specificity: f64,
}

impl Rates {
    pub const PERFECT: Self = Self {
        sensitivity: 1.0,
        specificity: 1.0,
    };

    /// Refuses rates that are no chances, or under which a positive result is no sign of a defective.
    pub fn check(self) -> Result<()> {
        let Self {
            sensitivity,
            specificity,
        } = self;
        for (name, rate) in [("sensitivity", sensitivity), ("specificity", specificity)] {
            if !(rate > 0.0 && rate <= 1.0) {
                return Err(Error::argument(format!(
                    "expected a {name} above 0 and at most 1, found {rate}"
                ))
                .mend("give the share of such tests that are right, like 0.95"));
            }
        }
        if sensitivity + specificity <= 1.0 {
            return Err(Error::argument(format!(
                "tests of sensitivity {sensitivity} and specificity {specificity} are no better than chance"
            ))
            .mend("give the shares of tests that are right, not wrong: they must add up to more than 1"));
        }
        Ok(())
    }

    /// Whether so many wrong results are within what these rates give all but a few samples in a
    /// million.
    pub fn allow(self, wrong: usize, outcomes: &Outcomes) -> bool {
        let counts = outcomes.counts();
        let usual = counts.positive as f64 * (1.0 / self.sensitivity - 1.0)
            + counts.negative as f64 * (1.0 / self.specificity - 1.0);
        wrong as f64 <= usual + 5.0 * usual.sqrt() + 4.0
    }

    /// The log of how much likelier a result is from a test that holds a defective.
    pub fn weight(self, positive: bool) -> f64 {
        let ratio = match positive {
            true => self.sensitivity / (1.0 - self.specificity),
            false => (1.0 - self.sensitivity) / self.specificity,
        };
        log(ratio).clamp(-CERTAIN, CERTAIN)
    }
}

impl Outcomes {
    /// These true results as tests of the given rates might read them. A seed always gives the same
    /// errors, so give each sample its own. Missing results stay missing.
    ///
    /// ```
    /// let truth: poolsift::Outcomes = "11110000".parse()?;
    /// let read = truth.with_noise(0.6, 1.0, 7)?;
    /// assert!(read.to_string().ends_with("0000"));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a rate is not above 0 and at most 1, or the two add up to no more than 1.
    pub fn with_noise(&self, sensitivity: f64, specificity: f64, seed: u64) -> Result<Self> {
        let rates = Rates {
            sensitivity,
            specificity,
        };
        rates.check()?;
        let mut random = Pcg64::new(mix(seed).into(), mix(!seed).into());
        let read = |result: Option<bool>| {
            let draw = (random.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
            result.map(|positive| match positive {
                true => draw < sensitivity,
                false => draw >= specificity,
            })
        };
        Ok(self.iter().map(read).collect())
    }
}

/// Each item is defective on its own, and each test errs on its own.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub rates: Rates,
    /// The chance of an item without a prior; `None` to estimate it from each sample.
    pub prevalence: Option<f64>,
    /// Ascending by item.
    pub priors: Arc<[(u64, f64)]>,
    /// n, the number of items.
    pub items: u64,
}

impl Model {
    /// Perfect tests, and nothing known of the items.
    pub fn new(items: u64) -> Self {
        Self {
            rates: Rates::PERFECT,
            prevalence: None,
            priors: Arc::new([]),
            items,
        }
    }

    pub fn check(&self) -> Result<()> {
        self.rates.check()?;
        if let Some(found) = self.prevalence.filter(|&p| !(p > 0.0 && p < 1.0)) {
            return Err(Error::argument(format!(
                "expected a prevalence above 0 and below 1, found {found}"
            ))
            .mend("give the share of items that are defective, like 0.01"));
        }
        for &(item, prior) in self.priors.iter() {
            if item >= self.items {
                return Err(Error::argument(format!(
                    "expected priors for items from 0 to {}, found one for item {item}",
                    self.items - 1
                )));
            }
            check_prior(prior).map_err(|error| error.at(format!("item {item}")))?;
        }
        match self.priors.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => {
                Err(Error::argument(format!("item {} has two priors", pair[0].0)).mend("keep one"))
            }
            None => Ok(()),
        }
    }

    /// The same with d defectives expected, unless there is a prevalence already.
    pub fn expecting(&self, defectives: Option<u64>) -> Self {
        let share = |d: u64| ((d as f64).max(0.5) / self.items as f64).min(0.5);
        Self {
            prevalence: self.prevalence.or(defectives.map(share)),
            ..self.clone()
        }
    }

    /// The item's own prior, if it has one.
    pub fn prior(&self, item: u64) -> Option<f64> {
        let at = self.priors.binary_search_by_key(&item, |&(item, _)| item);
        at.ok().map(|at| self.priors[at].1)
    }

    /// How many items have no prior of their own.
    pub fn ordinary_items(&self) -> f64 {
        (self.items - self.priors.len() as u64) as f64
    }

    /// How many defectives there are on average.
    pub fn defectives(&self, prevalence: f64) -> f64 {
        let listed: f64 = self.priors.iter().map(|&(_, prior)| prior).sum();
        listed + prevalence * self.ordinary_items()
    }
}

/// Refuses a prior that is no chance, or that no outcomes could change.
pub(crate) fn check_prior(prior: f64) -> Result<()> {
    if !(0.0..1.0).contains(&prior) {
        return Err(Error::argument(format!(
            "expected a prior of 0 or more and below 1, found {prior}"
        ))
        .mend("give a chance like 0.05, or 0.9999 for an item known to be defective"));
    }
    Ok(())
}

/// The odds of a chance below 1.
pub(crate) fn odds(chance: f64) -> f64 {
    (chance / (1.0 - chance)).max(RAREST)
}
