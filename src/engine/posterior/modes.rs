//! Checking that belief propagation has settled on the most probable set, and not on another mode.
//!
//! If n is huge and the tests are few, many sets explain most of the results. Each is so far from
//! the others that all chains of the sampler keep the first one, and agree on a wrong answer.

use libm::{exp, log};

use super::anneal::{Annealer, TOLERANCE};
use super::graph::Candidates;
use super::limits::Limits;
use super::propagate::Beliefs;
use super::rivals::MIN_SWAP_RATIO;
use crate::model::outcomes::Outcomes;
use crate::model::rates::{Rates, odds};

/// With higher prior log odds, the sampler moves between sets by itself.
const MAX_PRIOR: f64 = -10.0;
/// With more members than this, belief propagation is reliable and the search is slow.
const MAX_MEMBERS: usize = 32;
/// A set is beyond doubt if it explains this many times the information that it takes to name it.
/// From 1 / ln 2 on, elimination alone leaves hardly any false item.
const CLEAR_REDUNDANCY: f64 = 1.75;

/// What became of the beliefs.
pub(super) enum Check {
    /// They were not in doubt.
    Skipped,
    /// The search could not tell which set is the most probable.
    Failed,
    /// They are now about the most probable set. Each other set here is nearly as probable, but out
    /// of the sampler's reach, and comes with its probability relative to that of the best.
    Found(Vec<(f64, Vec<usize>)>),
}

/// Moves the beliefs to a more probable set, if their own is in doubt and there is one.
pub(super) fn check(
    outcomes: &Outcomes,
    candidates: &Candidates,
    rates: Rates,
    beliefs: &mut Beliefs,
    limits: &Limits<'_>,
) -> Check {
    let (prior, chances) = (log(odds(beliefs.prevalence)), &mut beliefs.chances);
    if prior > MAX_PRIOR {
        return Check::Skipped;
    }
    let likely = Vec::from_iter((0..candidates.len()).filter(|&at| chances[at] > 0.5));
    // If the chances are spread thinly, no set is likely, and none is beyond doubt either.
    let cost = -prior * chances.iter().sum::<f64>().max(likely.len() as f64);
    if likely.len() > MAX_MEMBERS
        || information(outcomes, candidates, rates, &likely) >= CLEAR_REDUNDANCY * cost
    {
        return Check::Skipped;
    }
    let (mut search, places) = Annealer::new(outcomes, candidates, rates, prior, &likely);
    let first = Vec::from_iter(0..likely.len());
    let first_score = search.score(&first);
    let Some((best, others)) = search.most_probable(first, limits) else {
        return Check::Failed;
    };
    let placed = |set: &[usize]| Vec::from_iter(set.iter().map(|&member| places[member]));
    if search.score(&best) > first_score + TOLERANCE {
        let (set, results) = (placed(&best), Vec::from_iter(outcomes.iter()));
        let holders = holders(candidates, &set, results.len());
        for (at, chance) in chances.iter_mut().enumerate() {
            let own = u32::from(set.contains(&at));
            let alone = candidates.tests[at]
                .iter()
                .filter(|&&it| holders[it as usize] == own);
            let results = alone.filter_map(|&test| results[test as usize]);
            let evidence: f64 = results.map(|it| search.weights[usize::from(!it)]).sum();
            let log_odds = candidates.own_odds[at].map_or(prior, log) + evidence;
            *chance = 1.0 / (1.0 + exp(-log_odds.clamp(-700.0, 20.0)));
        }
    }
    let rival = |set: Vec<usize>| {
        let ratio = exp(search.score(&set) - search.score(&best));
        let is_far = |&member: &usize| search.swap_ratio(member, &best) < MIN_SWAP_RATIO;
        (ratio >= MIN_SWAP_RATIO && set.iter().any(is_far)).then(|| (ratio, placed(&set)))
    };
    Check::Found(others.into_iter().filter_map(rival).collect())
}

/// For each test, how many members of `set` it contains.
fn holders(candidates: &Candidates, set: &[usize], tests: usize) -> Vec<u32> {
    let mut holders = vec![0; tests];
    for &test in set.iter().flat_map(|&at| &candidates.tests[at]) {
        holders[test as usize] += 1;
    }
    holders
}

/// How much likelier the outcomes are with `set` than with independent results, as a logarithm.
fn information(outcomes: &Outcomes, candidates: &Candidates, rates: Rates, set: &[usize]) -> f64 {
    let counts = outcomes.counts();
    let share = counts.positive as f64 / (counts.positive + counts.negative) as f64;
    let ratio = |is_covered, is_positive| match (is_covered, is_positive) {
        (true, true) => rates.sensitivity / share,
        (true, false) => (1.0 - rates.sensitivity) / (1.0 - share),
        (false, true) => (1.0 - rates.specificity) / share,
        (false, false) => rates.specificity / (1.0 - share),
    };
    let tests = holders(candidates, set, outcomes.tests())
        .into_iter()
        .zip(outcomes.iter());
    let ratios = tests.filter_map(|(holders, result)| Some(ratio(holders > 0, result?)));
    ratios.map(log).sum()
}
