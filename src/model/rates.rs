//! The error rates of tests, and the prior probabilities that items are defective.

use std::sync::Arc;

use libm::log;
use rand::Rng;
use rand_pcg::Pcg64;
use serde::{Serialize, Serializer};

use crate::base::bits::mix;
use crate::base::error::{Error, Result};
use crate::model::outcomes::{Outcomes, Planter};

/// The log odds that stand for certainty. They outweigh any prior above [`MIN_ODDS`] by e^30.
const MAX_LOG_ODDS: f64 = 100.0;
/// Smaller odds are raised to this.
const MIN_ODDS: f64 = 1e-30;

/// Reads a probability from 0 to 1, typed as `0.95` or `95%`.
///
/// ```
/// assert_eq!(poolsift::parse_rate("99.9%")?, 0.999);
/// assert!(poolsift::parse_rate("95").is_err());
/// # Ok::<(), poolsift::Error>(())
/// ```
///
/// # Errors
///
/// If the text is not a number, or lies outside that range.
pub fn parse_rate(text: &str) -> Result<f64> {
    let text = text.trim();
    let number = match text.strip_suffix('%').map(str::trim_end) {
        // Dividing by 100 would round twice, so that 99.9% would differ from 0.999.
        Some(percent) => format!("{percent}e-2")
            .parse()
            .or_else(|_| percent.parse().map(|percent: f64| percent / 100.0)),
        None => text.parse(),
    };
    let rate = number.ok().filter(|rate| (0.0..=1.0).contains(rate));
    rate.map(f64::abs).ok_or_else(|| {
        Error::argument(format!(
            "expected a probability from 0 to 1, found \"{text}\""
        ))
        .with_fix("write it like 0.95 or 95%")
    })
}

/// How often a test is right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    /// The probability that a test that contains a defective reads positive.
    pub sensitivity: f64,
    /// The probability that a test that contains none reads negative.
    pub specificity: f64,
}

impl Rates {
    pub const PERFECT: Self = Self {
        sensitivity: 1.0,
        specificity: 1.0,
    };

    /// Refuses rates that are out of range, or that make a test no better than a coin toss.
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
                .with_fix("give the share of such tests that are right, like 0.95"));
            }
        }
        if sensitivity + specificity <= 1.0 {
            return Err(Error::argument(format!(
                "tests of sensitivity {sensitivity} and specificity {specificity} are no better than chance"
            ))
            .with_fix("give the shares of tests that are right, not wrong: they must add up to more than 1"));
        }
        Ok(())
    }

    /// Whether this many wrong results are plausible: at these rates, only a few samples in a
    /// million have more.
    pub fn allow(self, wrong: usize, outcomes: &Outcomes) -> bool {
        let counts = outcomes.counts();
        let usual = counts.positive as f64 * (1.0 / self.sensitivity - 1.0)
            + counts.negative as f64 * (1.0 / self.specificity - 1.0);
        wrong as f64 <= usual + 5.0 * usual.sqrt() + 4.0
    }

    /// The log likelihood ratio of a result: for a test that contains a defective, against one that
    /// contains none.
    pub fn weight(self, positive: bool) -> f64 {
        let ratio = match positive {
            true => self.sensitivity / (1.0 - self.specificity),
            false => (1.0 - self.sensitivity) / self.specificity,
        };
        log(ratio).clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS)
    }
}

impl Outcomes {
    /// Returns these true results with random errors at the given rates. A seed always gives the
    /// same errors, so give each sample its own seed. Missing results stay missing.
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
            let draw = Planter::draw_fraction(&mut random);
            result.map(|positive| match positive {
                true => draw < sensitivity,
                false => draw >= specificity,
            })
        };
        Ok(self.iter().map(read).collect())
    }
}

/// The sensitivity, specificity, prevalence and priors of a decoder, planner, simulation or
/// encoder. Items are defective independently of one another, and tests are wrong independently
/// too.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub rates: Rates,
    /// Whether the sensitivity and the specificity were set, even if only to 1.
    is_rate_given: [bool; 2],
    /// The probability that an item without a prior is defective; `None` to estimate it from each
    /// sample.
    pub prevalence: Option<f64>,
    /// Sorted by item.
    pub priors: Arc<[(u64, f64)]>,
    /// n, the number of items.
    pub items: u128,
}

impl Model {
    /// Creates a model with perfect tests, no prevalence and no priors.
    pub fn wide(items: u128) -> Self {
        Self {
            rates: Rates::PERFECT,
            is_rate_given: [false; 2],
            prevalence: None,
            priors: Arc::new([]),
            items,
        }
    }

    /// Like [`wide`](Self::wide), but `u64::MAX` stands for 2^64, as it does in `Matrix::items`.
    pub fn new(items: u64) -> Self {
        Self::wide(u128::from(items) + u128::from(items == u64::MAX))
    }

    pub fn set_sensitivity(&mut self, sensitivity: f64) {
        (self.rates.sensitivity, self.is_rate_given[0]) = (sensitivity, true);
    }

    pub fn set_specificity(&mut self, specificity: f64) {
        (self.rates.specificity, self.is_rate_given[1]) = (specificity, true);
    }

    pub fn set_priors(&mut self, priors: impl IntoIterator<Item = (u64, f64)>) {
        let mut priors = Vec::from_iter(priors);
        priors.sort_by_key(|&(item, _)| item);
        self.priors = priors.into();
    }

    /// Whether a sensitivity or a specificity was set.
    pub fn has_rates(&self) -> bool {
        self.is_rate_given.contains(&true)
    }

    /// Whether there is a prevalence or a prior.
    pub fn has_chances(&self) -> bool {
        self.prevalence.is_some() || !self.priors.is_empty()
    }

    /// Checks a model for decoding or planning. These reject a prevalence of 0 or 1, and a prior of
    /// 1.
    pub fn check(&self) -> Result<()> {
        self.rates.check()?;
        self.check_chances()?;
        if let Some(found) = self.prevalence.filter(|&p| p == 0.0 || p == 1.0) {
            return Err(bad_prevalence(found));
        }
        self.check_each_prior(|_| true)
    }

    /// Checks the prevalence and the priors for drawing samples, where they may be exactly 0 or 1.
    pub fn check_chances(&self) -> Result<()> {
        if let Some(found) = self.prevalence.filter(|p| !(0.0..=1.0).contains(p)) {
            return Err(bad_prevalence(found));
        }
        if let Some((item, _)) = (self.priors.last()).filter(|it| u128::from(it.0) >= self.items) {
            return Err(Error::argument(format!(
                "expected priors for items from 0 to {}, found one for item {item}",
                self.items.saturating_sub(1)
            )));
        }
        if let Some(pair) = self.priors.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let problem = format!("item {} has two priors", pair[0].0);
            return Err(Error::argument(problem).with_fix("keep one"));
        }
        self.check_each_prior(|prior| prior != 1.0)
    }

    fn check_each_prior(&self, applies: impl Fn(f64) -> bool) -> Result<()> {
        let mut priors = self.priors.iter().filter(|it| applies(it.1));
        priors.try_for_each(|&(item, prior)| {
            check_prior(prior).map_err(|error| error.at(format!("item {item}")))
        })
    }

    /// The same model, with a prevalence of d/n (at most a half) unless it has one already.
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

    /// Draws which of the items that have a prior are defective.
    pub fn draw_by_priors(&self, random: &mut impl Rng) -> impl Iterator<Item = u64> {
        let priors = self.priors.iter();
        priors.filter_map(move |&(item, prior)| {
            (Planter::draw_fraction(random) < prior).then_some(item)
        })
    }

    /// How many items have no prior of their own.
    pub fn ordinary_items(&self) -> f64 {
        (self.items - self.priors.len() as u128) as f64
    }

    /// How many defectives there are on average.
    pub fn defectives(&self, prevalence: f64) -> f64 {
        let listed: f64 = self.priors.iter().map(|&(_, prior)| prior).sum();
        listed + prevalence * self.ordinary_items()
    }
}

/// The prevalence and the rates as fields of a plan's JSON, each null unless it was given.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let given = |at: usize, rate| self.is_rate_given[at].then_some(rate);
        serializer.collect_map([
            ("prevalence", self.prevalence),
            ("sensitivity", given(0, self.rates.sensitivity)),
            ("specificity", given(1, self.rates.specificity)),
        ])
    }
}

fn bad_prevalence(found: f64) -> Error {
    Error::argument(format!(
        "expected a prevalence above 0 and below 1, found {found}"
    ))
    .with_fix("give the share of items that are defective, like 0.01")
}

/// Refuses a prior that is out of range, or that is 1, which no outcomes could change.
pub(crate) fn check_prior(prior: f64) -> Result<()> {
    if !(0.0..1.0).contains(&prior) {
        return Err(Error::argument(format!(
            "expected a prior of 0 or more and below 1, found {prior}"
        ))
        .with_fix("give a probability like 0.05, or 0.9999 for an item known to be defective"));
    }
    Ok(())
}

/// The odds of a probability below 1.
pub(crate) fn odds(chance: f64) -> f64 {
    (chance / (1.0 - chance)).max(MIN_ODDS)
}
