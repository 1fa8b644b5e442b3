//! Belief propagation, which gives a first estimate and selects the candidates worth more work.
//!
//! ```text
//! for each active candidate in turn:
//!     for each of its tests: factor = 1 - S + S * ratio, where S is the probability that no
//!                                                        other candidate in the test is defective
//!     odds = prior odds / product of the factors
//!     send each test a message: the odds without that test's own factor
//! ```
//!
//! A test's ratio is how many times more likely its result is without a defective. Inactive
//! candidates receive messages but send none. They become active once their odds are high enough.

use libm::{exp, log};

use super::graph::{Adjacency, Candidates};
use super::limits::Limits;
use crate::base::bits;
use crate::model::outcomes::Outcomes;
use crate::model::rates::{Model, odds};

/// A candidate becomes active when its odds reach this value.
const MIN_ACTIVE_ODDS: f64 = 3e-4;
/// At least this many of the most likely candidates are active, regardless of their odds.
const MIN_ACTIVE_CANDIDATES: usize = 64;
/// The odds that a candidate sends to a test are capped, so that they can be divided out again.
const MAX_MESSAGE_ODDS: f64 = 1e9;
/// The rounds end once no probability moves by more than this.
const TOLERANCE: f64 = 0.01;
const MAX_ROUNDS: usize = 30;

/// The result of belief propagation for one sample.
pub(super) struct Beliefs {
    /// Each candidate's probability.
    pub chances: Vec<f64>,
    /// The model's prevalence, or an estimate if it has none.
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
    let mut state = Propagation {
        candidates,
        model,
        ratios: outcomes.iter().map(ratio).collect(),
        // At first each candidate is judged by its own tests alone.
        clean: vec![clean; outcomes.tests()],
        active: Vec::new(),
        is_active: vec![false; candidates.len()],
        tests: Adjacency::new(),
        message: Vec::new(),
        beliefs: Beliefs {
            chances: vec![0.0; candidates.len()],
            prevalence: model.prevalence.unwrap_or_else(first_guess),
        },
    };
    state.activate();
    loop {
        for _ in 0..MAX_ROUNDS {
            if state.round() < TOLERANCE || limits.reached() {
                break;
            }
        }
        if limits.reached() || !state.activate() {
            return state.beliefs;
        }
    }
}

/// The share of the tests that contain no defective, judging by how many read negative.
fn clean_share(outcomes: &Outcomes, model: &Model) -> f64 {
    let negatives = bits::count(outcomes.negatives()) as f64;
    let known = negatives + bits::count(outcomes.positives()) as f64 + 2.0;
    let missed = 1.0 - model.rates.sensitivity;
    let share = ((negatives + 1.0) / known - missed) / (model.rates.specificity - missed);
    share.clamp(0.5 / known, 1.0 - 0.5 / known)
}

struct Propagation<'a> {
    candidates: &'a Candidates,
    model: &'a Model,
    ratios: Vec<f64>,
    /// For each test, the probability that it contains no defective, given the other tests'
    /// results.
    clean: Vec<f64>,
    active: Vec<u32>,
    is_active: Vec<bool>,
    /// The tests of each active candidate.
    tests: Adjacency,
    /// For each entry of `tests`, 1 plus the odds that the candidate last sent to the test.
    message: Vec<f64>,
    beliefs: Beliefs,
}

impl Propagation<'_> {
    /// Updates the inactive candidates, and activates the likely ones. Returns false if none are.
    fn activate(&mut self) -> bool {
        let (candidates, beliefs) = (self.candidates, &mut self.beliefs);
        let factors = self.clean.iter().zip(&self.ratios);
        let factors: Vec<f64> = factors
            .map(|(&clean, &ratio)| factor(clean, ratio))
            .collect();
        let usual = odds(beliefs.prevalence);
        let mut inactive = Vec::with_capacity(candidates.len());
        for at in (0..candidates.len()).filter(|&at| !self.is_active[at]) {
            let tests = candidates.tests[at].iter();
            let factor: f64 = tests.map(|&test| factors[test as usize]).product();
            let prior = candidates.own_odds[at].unwrap_or(usual);
            beliefs.chances[at] = prior / (prior + factor);
            inactive.push((prior / factor, at as u32));
        }

        let likelier = |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        let wanted = MIN_ACTIVE_CANDIDATES.saturating_sub(self.active.len());
        let count = inactive
            .iter()
            .filter(|one| one.0 >= MIN_ACTIVE_ODDS)
            .count();
        if count >= wanted {
            inactive.retain(|one| one.0 >= MIN_ACTIVE_ODDS);
        } else if wanted < inactive.len() {
            inactive.select_nth_unstable_by(wanted, likelier);
            inactive.truncate(wanted);
        }
        inactive.sort_unstable_by(likelier);
        // Start with no messages, so that the most likely candidates explain each positive test
        // first. If all were updated at once, candidates with similar columns would rule each other
        // out, and the estimates would oscillate.
        if self.active.is_empty() {
            self.clean.fill(1.0);
        }
        for &(_, at) in &inactive {
            self.is_active[at as usize] = true;
            self.active.push(at);
            self.tests
                .push(candidates.tests[at as usize].iter().copied());
        }
        self.message.resize(self.tests.entries().len(), 1.0);
        !inactive.is_empty()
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
            let (tests, message) = (
                &self.tests[place],
                &mut self.message[self.tests.span(place)],
            );
            let mut all = 1.0;
            for (&test, message) in tests.iter().zip(&mut *message) {
                let clean = &mut clean[test as usize];
                *clean = at_most(*clean * *message, 1.0);
                *message = factor(*clean, self.ratios[test as usize]);
                all *= *message;
            }
            let own = self.candidates.own_odds[at as usize];
            let prior = own.unwrap_or(usual);
            let (odds, chance) = (prior / all, prior / (prior + all));
            for (&test, message) in tests.iter().zip(message) {
                *message = 1.0 + at_most(odds * *message, MAX_MESSAGE_ODDS);
                clean[test as usize] /= *message;
            }
            change = change.max((chance - chances[at as usize]).abs());
            chances[at as usize] = chance;
            ordinary += if own.is_none() { chance } else { 0.0 };
        }
        if self.model.prevalence.is_none() {
            // The posterior mean under the Jeffreys prior, which is above 0 even with no
            // defectives.
            let next = ((ordinary + 0.5) / (self.model.ordinary_items() + 1.0)).min(0.5);
            change = change.max((next / *prevalence - 1.0).abs());
            *prevalence = next;
        }
        change
    }
}

/// How many times more likely a test's result is if a candidate is not defective. `clean` is the
/// probability that no other candidate in the test is defective.
#[inline(always)]
fn factor(clean: f64, ratio: f64) -> f64 {
    1.0 - clean + clean * ratio
}

/// `f64::min` without its NaN handling, which costs three instructions.
#[inline(always)]
fn at_most(value: f64, most: f64) -> f64 {
    if value < most { value } else { most }
}
