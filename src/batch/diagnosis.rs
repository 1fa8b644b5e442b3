//! Why a sample has no answer or an incomplete one, and what to do about it.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use crate::base::spelling::Spelling;
use crate::base::units::Count;
use crate::engine::decoder::{Decoder, MAX_RETESTS};
use crate::model::outcomes::Counts;
use crate::model::rates::Rates;
use crate::model::verdict::{Status, Verdict};
use crate::plan::DefectiveEstimate;

/// The maximum number of diagnoses that a batch caches.
const MAX_CACHED_DIAGNOSES: usize = 4096;
const TREE_LIMIT: &str = "a tree supports only the d, errors and rates that it was generated for";

/// Why a verdict is not final, and what to do next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// What is wrong with the sample as a whole, if its results show that.
    pub cause: Option<String>,
    /// What to test or to change next, or why no retest would help.
    pub advice: Option<String>,
    /// If there may be more than d defectives, an estimate of how many.
    pub estimated_defectives: Option<DefectiveEstimate>,
}

impl Diagnosis {
    /// Returns the same diagnosis, with option names written as in the given front end.
    #[must_use]
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        for text in [&mut self.cause, &mut self.advice].into_iter().flatten() {
            *text = spelling.apply(text).into();
        }
        self
    }
}

impl Decoder<'_> {
    /// Explains a verdict that this decoder gave for a sample with these `counts`.
    ///
    /// ```
    /// use poolsift::{Decoder, Matrix};
    ///
    /// // The only item is in both tests, so they cannot differ.
    /// let (matrix, outcomes) = (Matrix::from_fn(2, 1, |_, _| true)?, "10".parse()?);
    /// let decoder = Decoder::new(&matrix);
    /// let diagnosis = decoder.diagnose(&decoder.decode(&outcomes)?, outcomes.counts());
    /// assert!(diagnosis.cause.unwrap().contains("every item is ruled out"));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn diagnose(&self, verdict: &Verdict, counts: Counts) -> Diagnosis {
        Symptoms::of(self, verdict, counts).diagnose(self)
    }

    /// Whether the time limit ended the work on this verdict.
    pub(super) fn timed_out(&self, verdict: &Verdict) -> bool {
        let walk = if self.matrix.is_scanned() {
            Duration::ZERO
        } else {
            verdict.eliminate_time
        };
        walk + verdict.search_time >= self.settings.time_limit
    }

    pub(super) fn rates(&self) -> Rates {
        self.model
            .as_ref()
            .map_or(Rates::PERFECT, |model| model.rates)
    }
}

/// The diagnoses of a batch. A million rows have only a few hundred different ones.
#[derive(Default)]
pub(super) struct Diagnoses(RwLock<HashMap<Symptoms, Arc<Diagnosis>>>);

impl Diagnoses {
    /// Returns `None` if the verdict clearly needs no diagnosis.
    #[inline]
    pub fn get(
        &self,
        decoder: &Decoder<'_>,
        verdict: &Verdict,
        counts: Counts,
        spelling: Spelling,
    ) -> Option<Arc<Diagnosis>> {
        let has_fit = matches!(
            verdict.status,
            Status::Unique | Status::Smallest | Status::Ambiguous
        );
        if has_fit && verdict.complete && counts.negative > 0 && verdict.contradicted.is_empty() {
            return None;
        }
        let symptoms = Symptoms::of(decoder, verdict, counts);
        let known = self
            .0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&symptoms)
            .cloned();
        known.or_else(|| {
            let diagnosis = symptoms.diagnose(decoder).spelled(spelling);
            let (diagnosis, mut all) = (
                Arc::new(diagnosis),
                self.0.write().unwrap_or_else(PoisonError::into_inner),
            );
            if all.len() < MAX_CACHED_DIAGNOSES {
                all.insert(symptoms, diagnosis.clone());
            }
            Some(diagnosis)
        })
    }
}

/// All that a diagnosis depends on, other than the decoder.
#[derive(PartialEq, Eq, Hash)]
struct Symptoms {
    status: Status,
    counts: Counts,
    complete: bool,
    timed_out: bool,
    survivors: Survivors,
    has_retests: bool,
    is_contradicted: bool,
    /// `None` without probabilities.
    converged: Option<bool>,
    /// Whether there is a notable probability that the shortlist dropped a defective.
    misses_items: bool,
    wrong_tests: usize,
    /// The sum of the probabilities up to 0.5, in tenths.
    unnamed_tenths: u64,
}

#[derive(PartialEq, Eq, Hash)]
enum Survivors {
    None,
    Few,
    TooManyToRetest,
}

impl Symptoms {
    fn of(decoder: &Decoder<'_>, verdict: &Verdict, counts: Counts) -> Self {
        let unnamed: f64 = verdict
            .probabilities
            .iter()
            .map(|it| it.1)
            .filter(|&it| it <= 0.5)
            .sum();
        Self {
            status: verdict.status,
            counts,
            complete: verdict.complete,
            timed_out: decoder.timed_out(verdict),
            survivors: match verdict.survivors {
                count if verdict.walk_given_up || count > MAX_RETESTS as u64 => {
                    Survivors::TooManyToRetest
                }
                0 => Survivors::None,
                _ => Survivors::Few,
            },
            has_retests: !verdict.retest.is_empty(),
            is_contradicted: !verdict.contradicted.is_empty(),
            converged: verdict.converged,
            misses_items: verdict.left_out > Some(0.05),
            wrong_tests: verdict.wrong_tests.len(),
            unnamed_tenths: (10.0 * unnamed).round() as u64,
        }
    }

    fn diagnose(&self, decoder: &Decoder<'_>) -> Diagnosis {
        let is_crowded = matches!(self.status, Status::TooMany | Status::Undecided);
        let estimate = is_crowded
            .then(|| decoder.matrix.estimate_defectives(self.counts))
            .flatten();
        // The outcomes, or the retests, have proved that there are more than d.
        let d = decoder.settings.max_defectives;
        let least = d.filter(|_| self.status == Status::TooMany);
        let least = least.map_or(0, |d| d.saturating_add(1));
        let estimate = estimate.map(|it| DefectiveEstimate {
            count: it.count.max(least),
            low: it.low.max(least),
            high: it.high.filter(|&high| high >= least),
            ..it
        });
        let advice = match self.status {
            Status::Inconsistent | Status::TooMany | Status::Undecided => Some(format!(
                "{}; {}",
                self.next_round(),
                self.other_options(decoder, estimate)
            )),
            _ => self.caveat(decoder),
        };
        Diagnosis {
            cause: self.cause(decoder),
            advice,
            estimated_defectives: estimate,
        }
    }

    fn cause(&self, decoder: &Decoder<'_>) -> Option<String> {
        let Counts {
            positive,
            negative,
            missing,
        } = self.counts;
        // An item is in one test of each block, so it makes at most one test per block positive.
        let true_positives = positive.saturating_sub(decoder.settings.errors as usize);
        let fewest = decoder
            .blocks
            .len()
            .checked_sub(1)
            .map_or(0, |blocks| true_positives.div_ceil(blocks));
        let is_beyond_d = self.converged.is_none()
            && decoder
                .settings
                .max_defectives
                .is_some_and(|d| fewest as u64 > d);
        let share = format!(
            "{} of {} tests are positive",
            Count(positive),
            Count(positive + negative)
        );
        Some(match self.status {
            _ if self.is_contradicted => {
                "some retests contradict the first round or each other".into()
            }
            _ if positive + negative == 0 => "no test has a result".into(),
            Status::Unique => return None,
            _ if negative == 0 => {
                "no test is negative, so no item is ruled out; check the threshold and the controls"
                    .into()
            }
            Status::Smallest | Status::Estimate => return None,
            _ if is_beyond_d => format!(
                "{share}, which takes at least {} defectives, and perhaps far more",
                Count(fewest)
            ),
            Status::Inconsistent if self.survivors == Survivors::None => {
                format!(
                    "{share}, yet every item is ruled out; this happens with wrong or random results, or with those of another matrix"
                )
            }
            // The designs make about half of the tests positive.
            Status::Undecided if positive > 3 * negative => {
                format!("{share}, which points to more defectives than this matrix can tell apart")
            }
            Status::Undecided if missing > negative => {
                format!("{} tests have no result", Count(missing))
            }
            _ => return None,
        })
    }

    /// Advises what to test next, or why nothing would help, when no set is known to fit the
    /// sample.
    fn next_round(&self) -> &'static str {
        match (self.status, self.has_retests, &self.survivors) {
            _ if self.is_contradicted => {
                "test the contradicted items again, and repeat their pools"
            }
            (Status::Inconsistent, true, _) => {
                "repeat the unexplained tests, or retest the listed items one by one"
            }
            (Status::Inconsistent, false, _) => {
                "repeat the unexplained tests, since no single item is worth a retest"
            }
            (_, true, _) => "retest the listed items one by one",
            (_, false, Survivors::TooManyToRetest) => {
                "too many candidates remain for single retests"
            }
            _ if self.converged.is_some() => "no item is likely enough to be worth a retest",
            _ => "no retest would help, since the result of every item that is left is known",
        }
    }

    /// Advises which options or checks might give an answer, when no set is known to fit the
    /// sample.
    fn other_options(&self, decoder: &Decoder<'_>, estimate: Option<DefectiveEstimate>) -> String {
        let (settings, is_tree) = (&decoder.settings, !decoder.matrix.is_scanned());
        let has_probabilities = self.converged.is_some();
        let tree = if is_tree {
            format!("; {TREE_LIMIT}")
        } else {
            String::new()
        };
        let noisy = format!(
            "if tests can be wrong, try `errors = {}`, or give `sensitivity` and `specificity`",
            settings.errors + 1
        );
        let noisy = match self.status {
            Status::TooMany => format!("{noisy} (this can hide a defective)"),
            _ => noisy,
        };
        let noisy = noisy + &tree;
        let is_strained = has_probabilities
            || settings.errors > 0
            || settings.max_defectives > decoder.matrix.max_defectives();
        let (open, how_many) = (
            "an item that is not listed may still be defective",
            estimate.map(describe).unwrap_or_default(),
        );
        match self.status {
            Status::Inconsistent if has_probabilities => "under these rates and priors the outcomes cannot happen: check that they belong to this matrix, or give a `sensitivity` and a `specificity` below 1".into(),
            Status::Inconsistent => format!("check that the outcomes belong to this matrix; {noisy}"),
            Status::TooMany => match estimate {
                None => format!("for more defectives, raise `max_defectives`, which may need more tests; {noisy}"),
                Some(it) if it.is_decodable => format!("{how_many}try `max_defectives = {}`, with which the search will probably finish; {noisy}", it.count),
                Some(_) => format!("{how_many}with a higher `max_defectives` the search is unlikely to finish, so use a matrix with more tests; {noisy}"),
            },
            _ if is_tree && is_strained => format!("{TREE_LIMIT}, so decode with those, or generate it again for these; {how_many}{open}"),
            _ if self.timed_out => format!("{open}; {how_many}raise `time_limit`, or add tests"),
            _ if has_probabilities => format!("{open}; {how_many}check the rates and the prevalence, or add tests"),
            _ => format!("{open}; {how_many}these outcomes need more tests"),
        }
    }

    /// Warns of what the lists do not show, when the sample has an answer or fitting sets.
    fn caveat(&self, decoder: &Decoder<'_>) -> Option<String> {
        let Rates {
            sensitivity,
            specificity,
        } = decoder.rates();
        let usual = self.counts.positive as f64 * (1.0 / sensitivity - 1.0)
            + self.counts.negative as f64 * (1.0 / specificity - 1.0);
        let (wrong, unnamed) = (self.wrong_tests, self.unnamed_tenths as f64 / 10.0);
        Some(match (self.converged, self.timed_out) {
            _ if self.misses_items => "did not converge: some positive tests point to a defective beyond the shortlist; if the sensitivity is lower than stated, give a lower `sensitivity`".into(),
            (Some(false), true) => "did not converge in time, so the probabilities may be far off; raise `time_limit`".into(),
            (Some(false), false) => "did not converge, so the probabilities may be far off; check the rates, and retest".into(),
            (Some(true), _) if wrong as f64 > usual + 4.0 * usual.sqrt() + 3.0 => {
                format!("{wrong} tests would be wrong, where these rates make about {usual:.0}; check the rates, and that the outcomes belong to this matrix")
            }
            (Some(true), _) if unnamed >= 0.9 => format!("the other probabilities add up to {unnamed:.1}, so there are likely more defectives than are named"),
            _ if self.complete || self.status == Status::Estimate => return None,
            (_, true) => "more items may need a retest: the time limit cut the lists short".into(),
            (_, false) => "more items may need a retest: there are too many fitting sets to list them all".into(),
        })
    }
}

/// The start of a sentence of advice.
fn describe(
    DefectiveEstimate {
        count, low, high, ..
    }: DefectiveEstimate,
) -> String {
    let defectives = |count| {
        format!(
            "{} defective{}",
            Count(count),
            if count == 1 { "" } else { "s" }
        )
    };
    let number = match high {
        Some(high) => format!(
            "about {} (95% interval: {} to {})",
            defectives(count),
            Count(low),
            Count(high)
        ),
        None => format!("at least {}", defectives(low)),
    };
    format!("the share of positive tests suggests {number}; ")
}
