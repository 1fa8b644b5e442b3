//! What a design is sized for: a planner's checked options, and the values derived from them.

use libm::{expm1, log, log1p};

use super::numbers::binomial;
use super::planner::Planner;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::matrix::design::Design;
use crate::model::rates::Rates;

/// The largest d that is planned for.
const MAX_DEFECTIVES: u64 = 10_000;
/// The fraction of delta that is set aside for samples with more than d defectives, when d is
/// derived from a prevalence.
const SHARE_BEYOND_D: f64 = 0.2;
/// Under noise, the maximum number of times that an item is tested alone.
const MAX_REPEATS: usize = 1000;

#[derive(Clone)]
pub(super) struct Task {
    /// n, or `u64::MAX` if it is 2^64.
    pub items: u64,
    pub last_item: u64,
    /// d, which is at most n.
    pub defectives: u64,
    pub counts: Counts,
    /// The part of the planner's delta that is left for the samples with at most d defectives.
    pub delta: f64,
    pub errors: u32,
    /// Unless they are perfect, the plan is for the posterior decoder, and `errors` is 0.
    pub rates: Rates,
    /// The probability that an item is defective, as the posterior decoder assumes it: by default d
    /// / n.
    pub prevalence: f64,
    /// How often each item must be tested if it is tested alone, and the probability of failure
    /// then.
    pub alone: (usize, f64),
    /// `None` unless the limit is below n.
    pub max_pool_size: Option<u64>,
    pub max_pools_per_item: Option<usize>,
    pub tests: Option<usize>,
    /// If false, only proofs and formulas are used, which is fast.
    pub with_trials: bool,
    /// Cancels every step of the work, whereas only the sizing of designs counts towards `watched`.
    pub progress: Progress,
    pub watched: Progress,
}

/// The distribution of the number of defectives in a sample.
#[derive(Clone)]
pub(super) struct Counts {
    /// d.
    pub most: u64,
    /// The probabilities of d, d - 1 and so on.
    pub chances: Vec<f64>,
    /// The probability of more than d, which counts as a failure.
    pub beyond: f64,
}

impl Counts {
    pub fn just(defectives: u64) -> Self {
        Self {
            most: defectives,
            chances: vec![1.0],
            beyond: 0.0,
        }
    }

    /// The binomial distribution, cut off at the smallest d >= 1 that is rarely exceeded. Returns
    /// `None` if that d is above `limit`.
    pub fn binomial(items: u64, prevalence: f64, delta: f64, limit: u64) -> Option<Self> {
        let mut chances = Vec::new();
        for most in 0..=limit.min(items) {
            let chance = binomial(most, items, prevalence);
            chances.push(chance);
            // The tail falls faster than a geometric series, so that series bounds it. Unlike 1
            // minus the sum so far, this is precise for any delta.
            let ratio = (items - most) as f64 / (most + 1) as f64 * prevalence / (1.0 - prevalence);
            let beyond = chance * ratio / (1.0 - ratio);
            if most > 0 && ratio < 1.0 && beyond <= SHARE_BEYOND_D * delta {
                chances.reverse();
                return Some(Self {
                    most,
                    chances,
                    beyond,
                });
            }
        }
        None
    }

    pub fn vary(&self) -> bool {
        self.chances.len() > 1
    }

    /// Each count from d down, with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (u64, f64)> {
        (0..=self.most).rev().zip(self.chances.iter().copied())
    }

    pub fn mean(&self) -> f64 {
        self.iter().map(|(count, of)| count as f64 * of).sum()
    }

    /// The typical number of defectives in a sample that fails: well above the mean, if the number
    /// varies.
    pub fn critical(&self) -> f64 {
        self.mean().midpoint(self.most as f64).max(1.0)
    }
}

impl Task {
    /// Checks the options, and the shape against the limits of `design`.
    pub fn new(planner: &Planner, design: Design) -> Result<Self> {
        planner.check(design)?;
        let model = &planner.model;
        let items = model.items.try_into().unwrap_or(u64::MAX);
        let too_many = |found: &str| {
            Error::limit(format!(
                "{found} past the planner's limit of {MAX_DEFECTIVES}"
            ))
            .with_fix("split the items into groups with fewer defectives, or test each item alone")
        };
        let counts = match model.prevalence {
            Some(prevalence) => Counts::binomial(items, prevalence, planner.delta, MAX_DEFECTIVES)
                .ok_or_else(|| too_many("at this prevalence the defectives are"))?,
            None => match planner.max_defectives.min(items) {
                d @ ..=MAX_DEFECTIVES => Counts::just(d),
                d => return Err(too_many(&format!("{d} defectives are"))),
            },
        };
        let mut task = Self {
            items,
            last_item: (model.items - 1) as u64,
            defectives: counts.most,
            delta: planner.delta - counts.beyond,
            errors: planner.errors,
            rates: model.rates,
            prevalence: (model.prevalence).unwrap_or((counts.most as f64 / items as f64).min(0.5)),
            alone: (0, 0.0),
            counts,
            max_pool_size: planner.max_pool_size.filter(|&most| most < items),
            max_pools_per_item: planner.max_pools_per_item,
            tests: planner.tests,
            with_trials: true,
            progress: planner.progress.unwatched(),
            watched: planner.progress.clone(),
        };
        task.alone = task.repeats_alone();
        Ok(task)
    }

    /// ln of the odds against an item being defective.
    pub fn ln_rarity(&self) -> f64 {
        log1p(-self.prevalence) - log(self.prevalence)
    }

    pub fn is_noisy(&self) -> bool {
        self.rates != Rates::PERFECT
    }

    /// The most tests in which a rival can differ from the truth and still fit.
    pub fn slack(&self) -> usize {
        2 * self.errors as usize
    }

    /// The most tests that each item can join within the limits. It may be 0.
    pub fn heaviest(&self, tests: usize) -> usize {
        let room = |size: u64| u128::from(size) * tests as u128 / u128::from(self.items);
        let weight = self.max_pool_size.map_or(tests, |size| room(size) as usize);
        weight.min(self.max_pools_per_item.unwrap_or(tests))
    }

    /// The value of [`alone`](Self::alone).
    fn repeats_alone(&self) -> (usize, f64) {
        if !self.is_noisy() {
            return (self.slack() + 1, 0.0);
        }
        let Task { rates, delta, .. } = *self;
        let [positive, negative] = [true, false].map(|result| rates.weight(result));
        let (items, mean, rarity) = (self.items as f64, self.counts.mean(), self.ln_rarity());
        let failure = |repeats: usize| {
            let (mut missed, mut blamed, all) = (0.0, 0.0, repeats as u64);
            for hits in 0..=all {
                if hits as f64 * positive + (all - hits) as f64 * negative > rarity {
                    blamed += binomial(hits, all, 1.0 - rates.specificity);
                } else {
                    missed += binomial(hits, all, rates.sensitivity);
                }
            }
            let ln_right = |chance: f64| log1p(-chance.min(1.0 - f64::EPSILON));
            -expm1(match self.counts.vary() {
                true => items * ln_right((mean * missed + (items - mean) * blamed) / items),
                false => mean * ln_right(missed) + (items - mean) * ln_right(blamed),
            })
        };
        let repeats = (1..MAX_REPEATS).find(|&repeats| failure(repeats) <= delta);
        let repeats = repeats.unwrap_or(MAX_REPEATS);
        (repeats, failure(repeats))
    }

    /// The number of tests needed to test each item alone.
    pub fn individual_tests(&self) -> u128 {
        (u128::from(self.last_item) + 1) * self.alone.0 as u128
    }
}
