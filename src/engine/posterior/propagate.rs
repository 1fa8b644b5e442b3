//! Belief propagation: a first estimate, and the choice of the candidates worth more work.
//!
//! ```text
//! for each active candidate in turn:
//!     for each of its tests: doubt = 1 - S + S * ratio, where S is the chance that no other
//!                                                       candidate in the test is defective
//!     odds = prior odds / product of the doubts
//!     tell each test the odds without that test's own doubt
//! ```
//!
//! A test's ratio is how much likelier its result is without a defective. The other candidates only
//! listen, and become active once their odds matter.

use libm::{exp, log};

use super::graph::{Adjacency, Candidates};
use super::limits::Limits;
use crate::base::bits;
use crate::model::outcomes::Outcomes;
use crate::model::rates::{Model, odds};

/// The odds from which a candidate is active.
const ACTIVE: f64 = 3e-4;
/// So many of the likeliest candidates are active whatever their odds.
const MIN_ACTIVE: usize = 64;
/// The odds that a candidate tells a test are capped, so that they can be divided out again.
const SUREST: f64 = 1e9;
/// The rounds end once no probability moves by more than this.
const TOLERANCE: f64 = 0.01;
const MAX_ROUNDS: usize = 30;

/// What propagation comes to believe of one sample.
pub(super) struct Beliefs {
    /// Each candidate's probability.
    pub chances: Vec<f64>,
    /// The model's, or else an estimate.
    pub prevalence: f64,
}

pub(super) fn propagate(
    outcomes: &Outcomes,
    candidates: &Candidates,
    model: &Model,
    limits: &Limits<'_>,
) -> Beliefs {
    let clean = clean_share(outcomes, model);
    let first_guess = || {
        let density = candidates.tests.entries().len() as f64
            / (candidates.len().max(1) * outcomes.tests()) as f64;
        (-log(clean) / (density * model.items as f64)).min(0.5)
    };
    let [positive, negative] = [true, false].map(|result| exp(-model.rates.weight(result)));
    let ratio =
        |result: Option<bool>| result.map_or(1.0, |is| if is { positive } else { negative });
    let mut state = State {
        candidates,
        model,
        ratios: outcomes.iter().map(ratio).collect(),
        // At first each candidate is judged by its own tests alone.
        clean: vec![clean; outcomes.tests()],
        active: Vec::new(),
        is_active: vec![false; candidates.len()],
        tests: Adjacency::new(),
        told: Vec::new(),
        beliefs: Beliefs {
            chances: vec![0.0; candidates.len()],
            prevalence: model.prevalence.unwrap_or_else(first_guess),
        },
    };
    state.recruit();
    loop {
        for _ in 0..MAX_ROUNDS {
            if state.round() < TOLERANCE || limits.reached() {
                break;
            }
        }
        if limits.reached() || !state.recruit() {
            return state.beliefs;
        }
    }
}

/// The share of the tests that hold no defective, judging by how many read negative.
fn clean_share(outcomes: &Outcomes, model: &Model) -> f64 {
    let negatives = bits::count(outcomes.negatives()) as f64;
    let known = negatives + bits::count(outcomes.positives()) as f64 + 2.0;
    let missed = 1.0 - model.rates.sensitivity;
    let share = ((negatives + 1.0) / known - missed) / (model.rates.specificity - missed);
    share.clamp(0.5 / known, 1.0 - 0.5 / known)
}

struct State<'a> {
    candidates: &'a Candidates,
    model: &'a Model,
    ratios: Vec<f64>,
    /// For each test, the chance that it holds no defective, by the other tests' results.
    clean: Vec<f64>,
    active: Vec<u32>,
    is_active: Vec<bool>,
    /// The tests of each active candidate.
    tests: Adjacency,
    /// For each entry of `tests`, 1 plus the odds that the candidate last told the test.
    told: Vec<f64>,
    beliefs: Beliefs,
}

impl State<'_> {
    /// Updates the listeners, and makes those active that matter. False if there are none.
    fn recruit(&mut self) -> bool {
        let (candidates, beliefs) = (self.candidates, &mut self.beliefs);
        let doubts = self.clean.iter().zip(&self.ratios);
        let doubts: Vec<f64> = doubts.map(|(&clean, &ratio)| doubt(clean, ratio)).collect();
        let usual = odds(beliefs.prevalence);
        let mut listeners = Vec::with_capacity(candidates.len());
        for at in (0..candidates.len()).filter(|&at| !self.is_active[at]) {
            let tests = candidates.tests[at].iter();
            let doubt: f64 = tests.map(|&test| doubts[test as usize]).product();
            let prior = candidates.own_odds[at].unwrap_or(usual);
            beliefs.chances[at] = prior / (prior + doubt);
            listeners.push((prior / doubt, at as u32));
        }

        let likelier = |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        let wanted = MIN_ACTIVE.saturating_sub(self.active.len());
        let count = listeners.iter().filter(|one| one.0 >= ACTIVE).count();
        if count >= wanted {
            listeners.retain(|one| one.0 >= ACTIVE);
        } else if wanted < listeners.len() {
            listeners.select_nth_unstable_by(wanted, likelier);
            listeners.truncate(wanted);
        }
        listeners.sort_unstable_by(likelier);
        // They have told nothing yet, so the likeliest get the first claim on each positive test.
        // If all spoke at once, a crowd of near-twins would clear one another, and oscillate.
        if self.active.is_empty() {
            self.clean.fill(1.0);
        }
        for &(_, at) in &listeners {
            self.is_active[at as usize] = true;
            self.active.push(at);
            self.tests
                .push(candidates.tests[at as usize].iter().copied());
        }
        self.told.resize(self.tests.entries().len(), 1.0);
        !listeners.is_empty()
    }

    /// Updates each active candidate, and returns the largest change of a probability.
    fn round(&mut self) -> f64 {
        let Beliefs {
            chances,
            prevalence,
        } = &mut self.beliefs;
        let clean = &mut self.clean[..];
        let (usual, mut change, mut ordinary) = (odds(*prevalence), 0.0_f64, 0.0);
        for (place, &at) in self.active.iter().enumerate() {
            let (tests, told) = (&self.tests[place], &mut self.told[self.tests.span(place)]);
            let mut all = 1.0;
            for (&test, told) in tests.iter().zip(&mut *told) {
                let clean = &mut clean[test as usize];
                *clean = at_most(*clean * *told, 1.0);
                *told = doubt(*clean, self.ratios[test as usize]);
                all *= *told;
            }
            let own = self.candidates.own_odds[at as usize];
            let prior = own.unwrap_or(usual);
            let (odds, chance) = (prior / all, prior / (prior + all));
            for (&test, told) in tests.iter().zip(told) {
                *told = 1.0 + at_most(odds * *told, SUREST);
                clean[test as usize] /= *told;
            }
            change = change.max((chance - chances[at as usize]).abs());
            chances[at as usize] = chance;
            ordinary += if own.is_none() { chance } else { 0.0 };
        }
        if self.model.prevalence.is_none() {
            // The mean under Jeffreys's prior, which keeps a sample without defectives from 0.
            let next = ((ordinary + 0.5) / (self.model.ordinary_items() + 1.0)).min(0.5);
            change = change.max((next / *prevalence - 1.0).abs());
            *prevalence = next;
        }
        change
    }
}

/// How much likelier a test's result is if a candidate is not defective, where `clean` is the chance
/// that no other in the test is.
#[inline(always)]
fn doubt(clean: f64, ratio: f64) -> f64 {
    1.0 - clean + clean * ratio
}

/// `f64::min` without its care for NaN, which costs three instructions.
#[inline(always)]
fn at_most(value: f64, most: f64) -> f64 {
    if value < most { value } else { most }
}
