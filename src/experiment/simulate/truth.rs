//! What each trial plants: the defectives, and the tests that read wrongly.

use std::sync::Arc;

use libm::log1p;
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::sample::{subset, successes, with_wrong_tests};
use crate::base::error::{Error, Result};
use crate::engine::decoder::Decoder;
use crate::model::outcomes::Outcomes;
use crate::model::rates::{Model, Rates};
use crate::plan::Planner;

/// The most defectives that a prevalence may plant in a trial, on average.
const MOST_EXPECTED: f64 = 10_000.0;

#[derive(Clone, Debug)]
pub(super) struct Truth {
    pub items: u128,
    /// d. Without a prevalence or priors, each trial has exactly so many.
    pub defectives: Option<u64>,
    /// Without rates, each trial has exactly so many wrong tests.
    pub errors: u32,
    pub rates: Option<Rates>,
    pub prevalence: Option<f64>,
    /// Ascending by item.
    pub priors: Arc<[(u64, f64)]>,
}

impl Truth {
    /// Whether chance, and not d, says how many defectives a trial has.
    pub fn has_chances(&self) -> bool {
        self.prevalence.is_some() || !self.priors.is_empty()
    }

    /// n, short by one if it is 2^64.
    pub fn narrow_items(&self) -> u64 {
        self.items.try_into().unwrap_or(u64::MAX)
    }

    fn model(&self) -> Model {
        let mut model = Model::new(self.narrow_items());
        model.rates = self.rates.unwrap_or(Rates::PERFECT);
        (model.prevalence, model.priors) = (self.prevalence, self.priors.clone());
        model.expecting(self.defectives)
    }

    /// Checks the chances, and gives a planner for d, or without one, for the mean chance.
    pub fn planner(&self) -> Result<Planner> {
        let model = self.model();
        model.check()?;
        if model.prevalence.is_none() && (!self.has_chances() || model.ordinary_items() > 0.0) {
            return Err(Error::argument("nothing says how many items are defective")
                .mend("give d or a prevalence, or a prior for every item"));
        }
        let expected = model.defectives(model.prevalence.unwrap_or(0.0));
        if self.has_chances() && expected > MOST_EXPECTED {
            return Err(Error::limit(format!(
                "{expected:.0} defectives a trial are past the limit of {MOST_EXPECTED}"
            ))
            .mend("check the prevalence, or simulate fewer items"));
        }
        let mean = expected / self.items as f64;
        Ok(match (self.defectives, self.prevalence) {
            (Some(defectives), _) => Planner::wide(self.items, defectives),
            (None, Some(all)) if self.priors.is_empty() => Planner::for_prevalence(self.items, all),
            (None, _) => Planner::for_prevalence(self.items, mean),
        })
    }

    /// The defectives of one trial, ascending.
    pub fn plant(&self, random: &mut Pcg64Mcg) -> Vec<u64> {
        if let (Some(defectives), false) = (self.defectives, self.has_chances()) {
            return subset(random, self.items, defectives);
        }
        let model = self.model();
        let mut planted = Vec::new();
        if let Some(prevalence) = model.prevalence {
            let hits = successes(random, model.items, log1p(-prevalence));
            planted.extend(hits.filter(|&item| model.prior(item).is_none()));
        }
        let hits = (self.priors.iter()).filter(|&&(_, prior)| random.random::<f64>() < prior);
        planted.extend(hits.map(|&(item, _)| item));
        planted.sort_unstable();
        planted
    }

    /// The true `outcomes` as the tests read them.
    pub fn read(&self, outcomes: &Outcomes, random: &mut Pcg64Mcg) -> Result<Outcomes> {
        let Some(rates) = self.rates else {
            let positives = outcomes.positives().to_vec();
            return Ok(with_wrong_tests(
                random,
                outcomes.tests(),
                positives,
                self.errors,
            ));
        };
        outcomes.with_noise(rates.sensitivity, rates.specificity, random.random())
    }

    /// Tells a decoder the true rates and chances.
    pub fn reveal<'a>(&self, decoder: Decoder<'a>) -> Decoder<'a> {
        let rates = self.rates.unwrap_or(Rates::PERFECT);
        let decoder = (decoder.priors(self.priors.iter().copied()))
            .sensitivity(rates.sensitivity)
            .specificity(rates.specificity);
        self.prevalence
            .into_iter()
            .fold(decoder, Decoder::prevalence)
    }
}
