//! The truth of each trial: its defectives, and the tests that read wrongly.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::base::error::{Error, Result};
use crate::engine::decoder::Decoder;
use crate::matrix::encode::ascending;
use crate::model::outcomes::{Outcomes, Planter};
use crate::model::rates::Model;
use crate::plan::Planner;

/// The most defectives that a prevalence may give a trial, on average.
const MAX_MEAN_DEFECTIVES: f64 = 10_000.0;

#[derive(Clone, Debug)]
pub(super) struct Truth {
    pub model: Model,
    /// d. Without a prevalence or priors, each trial has exactly this many.
    pub defectives: Option<u64>,
    /// Without rates, each trial has exactly this many wrong tests.
    pub errors: u32,
}

impl Truth {
    /// Checks the model, and returns a planner for d or, if there is no d, for the mean prevalence.
    pub fn planner(&self) -> Result<Planner> {
        let (model, items) = (self.model.expecting(self.defectives), self.model.items);
        model.check()?;
        if model.prevalence.is_none() && model.ordinary_items() > 0.0 {
            return Err(Error::argument("nothing says how many items are defective")
                .with_fix("give d or a prevalence, or a prior for every item"));
        }
        let expected = model.defectives(model.prevalence.unwrap_or(0.0));
        if self.model.has_chances() && expected > MAX_MEAN_DEFECTIVES {
            return Err(Error::limit(format!(
                "{expected:.0} defectives a trial are past the limit of {MAX_MEAN_DEFECTIVES}"
            ))
            .with_fix("check the prevalence, or simulate fewer items"));
        }
        Ok(match (self.defectives, model.prevalence) {
            (Some(defectives), _) => Planner::wide(items, defectives),
            (None, Some(all)) if model.priors.is_empty() => Planner::for_prevalence(items, all),
            (None, _) => Planner::for_prevalence(items, expected / items as f64),
        })
    }

    /// Draws the defectives of one trial, in ascending order.
    pub fn plant(&self, random: &mut Pcg64Mcg) -> Vec<u64> {
        if let (Some(defectives), false) = (self.defectives, self.model.has_chances()) {
            return Planter::draw_subset(random, defectives, self.model.items);
        }
        let (model, mut planted) = (self.model.expecting(self.defectives), Vec::new());
        if let Some(prevalence) = model.prevalence {
            let items = model.items.try_into().unwrap_or(u64::MAX);
            let drawn = Planter::draw_successes(random, items, prevalence);
            planted.extend(drawn.filter(|&item| model.prior(item).is_none()));
        }
        planted.extend(model.draw_by_priors(random));
        ascending(planted)
    }

    /// Adds wrong results to the true `outcomes`.
    pub fn read(&self, mut outcomes: Outcomes, random: &mut Pcg64Mcg) -> Result<Outcomes> {
        if self.model.has_rates() {
            let rates = self.model.rates;
            return outcomes.with_noise(rates.sensitivity, rates.specificity, random.random());
        }
        Planter::draw_flips(random, &mut outcomes, self.errors.into());
        Ok(outcomes)
    }

    /// Gives a decoder the true rates, prevalence and priors.
    pub fn inform<'a>(&self, decoder: Decoder<'a>) -> Decoder<'a> {
        let model = &self.model;
        let decoder = (decoder.priors(model.priors.iter().copied()))
            .sensitivity(model.rates.sensitivity)
            .specificity(model.rates.specificity);
        (model.prevalence.into_iter()).fold(decoder, Decoder::prevalence)
    }
}
