//! From the candidates' columns to each one's probability of being defective.
//!
//! `propagate` makes a first estimate, and picks the candidates that matter. `graph` splits those
//! into components, and `exact` sums over the subsets of a small one.

mod cutoff;
mod exact;
mod graph;
mod limits;
mod model;
mod propagate;

pub(crate) use cutoff::Cutoff;
pub(crate) use graph::Candidates;
pub(crate) use limits::Limits;
pub use model::parse_rate;
#[allow(unused_imports)]
pub(crate) use model::{Model, Rates, check_prior};

use crate::bits;
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::verdict::{Status, Verdict};

/// The least probability that a verdict lists.
const LISTED: f64 = 0.001;
/// Items within this of 0 or 1 need no retest.
const SETTLED: f64 = 0.01;
/// The most probability that a shortlist may seem to have left out of a converged estimate.
const MOST_LEFT_OUT: f64 = 0.05;

/// Reaches the verdict, all but its times. Fails only when cancelled.
///
/// `cutoff` says how the candidates were shortlisted, if that may have lost a defective. Under a
/// sensitivity of 1 none of them may be in a negative test.
pub(crate) fn solve(
    outcomes: &Outcomes,
    candidates: &Candidates,
    cutoff: Option<Cutoff>,
    model: &Model,
    limits: &Limits<'_>,
) -> Result<Verdict> {
    let rates = model.rates;
    let mut verdict = Verdict::new(Status::Estimate, candidates.len() as u64);
    verdict.unexplained_tests = bits::ones(outcomes.positives())
        .filter(|&test| !bits::contains(&candidates.reach, test))
        .collect();
    let none_lost = cutoff.is_none() || rates.sensitivity == 1.0;
    if rates.specificity == 1.0 && none_lost && !verdict.unexplained_tests.is_empty() {
        (verdict.status, verdict.converged) = (Status::Inconsistent, Some(true));
        return Ok(verdict);
    }

    let mut beliefs = propagate::propagate(outcomes, candidates, model, limits);
    let defectives = model.defectives(beliefs.prevalence);
    let left_out = |cutoff: Cutoff| cutoff.left_out(outcomes, &beliefs.clean, rates, defectives);
    let mut converged = !limits.reached() && cutoff.map_or(0.0, left_out) <= MOST_LEFT_OUT;

    let [positive, negative] = [true, false].map(|result| rates.weight(Some(result)));
    let weight =
        |result: Option<bool>| result.map_or(0.0, |is| if is { positive } else { negative });
    let weights: Vec<f64> = outcomes.iter().map(weight).collect();
    let usual = libm::log(model::odds(beliefs.prevalence));
    let prior = |at: usize| candidates.own_odds[at].map_or(usual, libm::log);
    for component in graph::components(&candidates.tests, &beliefs.active, &weights, prior) {
        if component.members.len() <= exact::MOST_MEMBERS {
            let _ = (limits.kernel, component.tests.len());
            let chances = exact::probabilities(&component, limits);
            converged &= chances.is_some();
            for (&member, chance) in component.members.iter().zip(chances.into_iter().flatten()) {
                beliefs.chances[member as usize] = chance;
            }
        }
    }
    limits.progress.check()?;

    describe(&mut verdict, outcomes, candidates, &beliefs.chances);
    (verdict.converged, verdict.prevalence) = (Some(converged), Some(beliefs.prevalence));
    Ok(verdict)
}

/// Fills in the lists that follow from each candidate's probability.
fn describe(verdict: &mut Verdict, outcomes: &Outcomes, candidates: &Candidates, chances: &[f64]) {
    let (mut defectives, mut covered) = (Vec::new(), vec![0; candidates.reach.len()]);
    for (at, (&item, &chance)) in candidates.items.iter().zip(chances).enumerate() {
        if chance >= LISTED {
            verdict.probabilities.push((item, chance));
        }
        if (SETTLED..=1.0 - SETTLED).contains(&chance) {
            verdict.retest.push(item);
        }
        if chance > 0.5 {
            defectives.push(item);
            (candidates.tests[at].iter())
                .for_each(|&test| bits::insert(&mut covered, test as usize));
        }
    }
    let results = outcomes.positives().iter().zip(outcomes.negatives());
    for (word, (positive, negative)) in covered.iter_mut().zip(results) {
        *word = positive & !*word | negative & *word;
    }
    verdict.wrong_tests = bits::ones(&covered).collect();
    (verdict.defectives, verdict.complete) = (Some(defectives), false);
}
