//! Computes each candidate's probability of being defective from the candidates' columns.
//!
//! ```text
//! propagate: a first estimate, which picks the candidates that matter
//! modes:     checks it by annealing, if the tests are few for so many items
//! graph:     splits those into components
//! for each component:
//!     exact:    sum over its subsets, if few enough of them matter
//!     sampling: else run Markov chains until they agree
//! ```
//!
//! Each sample uses one thread and fixed seeds, so its answer never depends on the thread count.

mod anneal;
mod chains;
mod cutoff;
mod exact;
mod graph;
mod lanes;
mod limits;
mod modes;
mod propagate;
mod rivals;
mod sampling;
#[cfg(test)]
mod tests;

use crate::model::rates::{Model, Rates, odds};
pub(crate) use cutoff::Cutoff;
pub(crate) use graph::{Candidates, MAX_ENTRIES};
pub(crate) use limits::Limits;

use libm::{exp, log};

use self::modes::Check;
use self::propagate::Beliefs;
use crate::base::bits;
use crate::base::error::Result;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::{Status, Verdict};

/// With at most this many candidates the sum is always exact, even if it must visit every subset.
const MAX_ALWAYS_EXACT_CANDIDATES: usize = 22;
/// With more candidates, the step limit for summing one component. Sampling costs about as much.
const MAX_EXACT_STEPS: usize = 1 << 14;
/// An estimate has converged only if the probability of an unlisted defective is at most this,
/// and so is that of the sets that the sampler cannot reach.
const MAX_LEFT_OUT: f64 = 0.05;

/// Returns the verdict, without its timings. Fails only when cancelled.
///
/// `cutoff` says how the candidates were shortlisted, if that may have missed a defective. With a
/// sensitivity of 1, no candidate may be in a negative test.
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
    let check = match candidates.len() {
        ..=MAX_ALWAYS_EXACT_CANDIDATES => Check::Skipped,
        _ => modes::check(outcomes, candidates, rates, &mut beliefs, limits),
    };
    let mut is_lost = matches!(check, Check::Failed);
    let mut settled =
        !is_lost && !limits.reached() && refine(outcomes, candidates, rates, &mut beliefs, limits);
    if let Check::Found(rivals) = check {
        is_lost = !settled && limits.reached();
        // Each set stands for its whole neighbourhood, so these shares are rough.
        let total = 1.0 + rivals.iter().map(|it| it.0).sum::<f64>();
        beliefs.chances.iter_mut().for_each(|it| *it /= total);
        for (ratio, set) in &rivals {
            set.iter()
                .for_each(|&at| beliefs.chances[at] += ratio / total);
        }
        settled &= total < 1.0 + MAX_LEFT_OUT;
    }
    limits.progress.check()?;

    let defectives = model.defectives(beliefs.prevalence);
    let loads = candidates.tests.loads(&beliefs.chances, outcomes.tests());
    let left_out = cutoff.map_or(0.0, |it| it.left_out(outcomes, &loads, rates, defectives));
    verdict.converged = Some(settled && left_out <= MAX_LEFT_OUT);
    verdict.complete = false;
    let wrong_tests = |loads: &[f64]| {
        let is_wrong = |&(test, result): &(usize, _)| result == Some(loads[test] < 0.5);
        let wrong = outcomes.iter().enumerate().filter(is_wrong);
        Vec::from_iter(wrong.map(|(test, _)| test))
    };
    // If the chains disagree, and their most likely set needs more wrong tests than the error rates
    // make plausible, they have not found the answer.
    if !settled {
        let likely = Vec::from_iter(beliefs.chances.iter().map(|it| it.round()));
        let wrong = wrong_tests(&candidates.tests.loads(&likely, outcomes.tests()));
        if is_lost || !rates.allow(wrong.len(), outcomes) {
            verdict.status = Status::Undecided;
            return Ok(verdict);
        }
    }
    verdict.set_probabilities(candidates.items.iter().copied().zip(beliefs.chances));
    verdict.untested = candidates.untested(outcomes);
    verdict.wrong_tests = wrong_tests(&loads);
    (verdict.prevalence, verdict.left_out) = (Some(beliefs.prevalence), Some(left_out));
    Ok(verdict)
}

/// Replaces the first estimates of the relevant candidates. Returns true if all of them converged.
fn refine(
    outcomes: &Outcomes,
    candidates: &Candidates,
    rates: Rates,
    beliefs: &mut Beliefs,
    limits: &Limits<'_>,
) -> bool {
    let (chances, usual) = (&mut beliefs.chances, odds(beliefs.prevalence));
    let odds = |at: usize| candidates.own_odds[at].unwrap_or(usual);
    // A candidate is skipped once the outcomes have reduced its odds by a factor of 1,000, and by
    // more than two negative tests would. An item with nearly the same tests as a defective can be
    // in two negative tests and still be a plausible alternative.
    let cleared = match candidates.len() {
        ..=MAX_ALWAYS_EXACT_CANDIDATES => 0.0,
        _ => exp(2.5 * rates.weight(false)).min(1e-3),
    };
    let matters = |&at: &u32| chances[at as usize] >= cleared * odds(at as usize).min(0.1);
    let mut chosen: Vec<u32> = (0..candidates.len() as u32).filter(matters).collect();
    chosen.sort_by(|&a, &b| chances[b as usize].total_cmp(&chances[a as usize]));

    let steps = if candidates.len() <= MAX_ALWAYS_EXACT_CANDIDATES {
        usize::MAX
    } else {
        MAX_EXACT_STEPS
    };
    let results: Vec<_> = outcomes.iter().collect();
    let prior = |at: usize| log(odds(at));
    let mut settled = true;
    for component in graph::components(&candidates.tests, &chosen, &results, rates, prior) {
        let members = component.members.iter().map(|&member| member as usize);
        let mut own: Vec<f64> = members.clone().map(|at| chances[at]).collect();
        settled &= exact::refine(&component, &mut own, steps, limits)
            || sampling::refine(&component, &mut own, limits);
        (members.zip(own)).for_each(|(at, chance)| chances[at] = chance);
        if limits.reached() {
            return false;
        }
    }
    settled
}
