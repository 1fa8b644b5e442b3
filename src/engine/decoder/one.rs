//! Decoding one sample: eliminating, and choosing what to do with the survivors.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::options::Decoder;
use super::shortlist::{Rule, Shortlist};
use crate::base::error::{Error, Result};
use crate::base::limits::check_errors;
use crate::engine::eliminate::{Eliminator, Remaining};
use crate::engine::search::Settings;
use crate::engine::search::{self, Algorithm, Detail, Problem};
use crate::matrix::design::Paths;
use crate::model::outcomes::{Outcomes, wrong_length};
use crate::model::rates::Model;
use crate::model::verdict::{Status, Verdict};

impl Decoder<'_> {
    /// Decodes one sample.
    ///
    /// # Errors
    ///
    /// Fails if there is not exactly one outcome per test, an option is out of range or conflicts
    /// with another, the matrix's file cannot be read, or the work is cancelled.
    pub fn decode(&self, outcomes: &Outcomes) -> Result<Verdict> {
        self.check(outcomes)?;
        self.search(outcomes, &self.sift(outcomes, self.everything(), None)?)
    }

    pub(super) fn everything(&self) -> Range<u64> {
        0..self.matrix.items()
    }

    /// Checks the options without decoding. Decoding makes the same check.
    ///
    /// # Errors
    ///
    /// Fails if an option is out of range or conflicts with another, or the matrix's file cannot be
    /// read.
    pub fn check_options(&self) -> Result<()> {
        self.shortlist().map(drop)
    }

    pub(crate) fn check(&self, outcomes: &Outcomes) -> Result<()> {
        if outcomes.tests() != self.matrix.tests() {
            return Err(wrong_length(self.matrix.tests(), outcomes.tests()));
        }
        self.check_retests(outcomes.retests())
    }

    /// Checks the options, and returns the shortlist if the algorithm is [`Algorithm::Posterior`].
    pub(super) fn shortlist(&self) -> Result<Option<&Shortlist>> {
        let Settings {
            algorithm, errors, ..
        } = self.settings;
        check_errors(errors)?;
        if algorithm != Algorithm::Posterior {
            return match self.model {
                None => Ok(None),
                Some(_) => Err(Error::argument(format!(
                    "the {algorithm} algorithm takes no sensitivity, specificity, prevalence or priors"
                ))
                .with_fix("leave them out, or choose the posterior algorithm")),
            };
        }
        if errors > 0 {
            return Err(Error::argument(
                "probabilities cannot be combined with a number of wrong tests",
            )
            .with_fix("give either the errors, or the sensitivity and specificity"));
        }
        if let Some(shortlist) = self.shortlist.get() {
            return Ok(Some(shortlist));
        }
        let model = self
            .model
            .clone()
            .unwrap_or(Model::new(self.matrix.items()));
        model.check()?;
        // This is built outside the lock, because a rayon thread that waits for columns may start
        // on another sample.
        let model = model.expecting(self.settings.max_defectives);
        let made = Shortlist::new(self.matrix, model, &self.settings.progress)?;
        Ok(Some(self.shortlist.get_or_init(|| made.into())))
    }

    /// The largest number of negative tests that a survivor may be in.
    pub(super) fn negatives_allowed(&self) -> u32 {
        match self.shortlist() {
            Ok(Some(shortlist)) => shortlist
                .cutoff()
                .map_or(u32::MAX, |cutoff| cutoff.negatives),
            _ => self.settings.errors,
        }
    }

    /// Whether the decoder keeps every item's column in memory, and so skips elimination.
    pub(super) fn holds_everything(&self) -> Result<bool> {
        Ok(self
            .shortlist()?
            .is_some_and(|list| list.cutoff().is_none()))
    }

    pub(crate) fn eliminator(&self) -> Result<Eliminator<'_>> {
        self.shortlist()?;
        Ok(Eliminator {
            matrix: self.matrix,
            kernel: self.settings.kernel,
            errors: self.negatives_allowed() as u8,
            keep: search::most_survivors(self.matrix.tests()),
            walk_limit: self.settings.time_limit,
            progress: &self.settings.progress,
        })
    }

    /// Like `eliminator`, but a tree walk stops early if no set can fit the outcomes.
    pub(super) fn eliminator_for(&self, outcomes: &Outcomes) -> Result<Eliminator<'_>> {
        let mut eliminator = self.eliminator()?;
        if !self.matrix.is_scanned() && self.has_too_many_positives(outcomes) {
            eliminator.walk_limit = Duration::ZERO;
        }
        Ok(eliminator)
    }

    /// Eliminates for all `samples` in one pass if that is faster, and divides the time among them.
    pub(super) fn share_a_pass(
        &self,
        samples: &[&Outcomes],
        range: Range<u64>,
    ) -> Result<Vec<Head>> {
        if self.holds_everything()? {
            return Ok(vec![None; samples.len()]);
        }
        let start = Instant::now();
        let found = self.eliminator()?.many(samples, range)?;
        let share = start.elapsed() / samples.len().max(1) as u32;
        Ok(found
            .into_iter()
            .map(|found| found.map(|found| (found, share)))
            .collect())
    }

    /// Eliminates within `range`, unless a shared pass has done so, and fetches the survivors'
    /// columns.
    pub(super) fn sift(
        &self,
        outcomes: &Outcomes,
        range: Range<u64>,
        head: Head,
    ) -> Result<Sifted> {
        if self.holds_everything()? {
            return Ok(Sifted {
                count: range.end - range.start,
                ..Sifted::default()
            });
        }
        let start = Instant::now();
        let (remaining, earlier) = match head {
            Some(head) => head,
            None => (
                self.eliminator_for(outcomes)?.one(outcomes, range)?,
                Duration::ZERO,
            ),
        };
        let progress = &self.settings.progress;
        let columns = self
            .matrix
            .columns_until(&remaining.items, || progress.is_cancelled());
        progress.check()?;
        self.matrix.check_intact()?;
        Ok(Sifted {
            count: remaining.count,
            given_up: remaining.given_up,
            items: remaining.items,
            columns,
            time: earlier + start.elapsed(),
            has_valid_blocks: false,
        })
    }

    /// Returns the verdict for the tests and any retests, including which items to test next.
    pub(super) fn search(&self, outcomes: &Outcomes, sifted: &Sifted) -> Result<Verdict> {
        let start = (self.detail == Detail::Lists).then(Instant::now);
        let mut verdict = match outcomes.retests() {
            [_, ..] if !sifted.given_up => self.search_both_rounds(outcomes, sifted)?,
            _ => self.search_first_round(outcomes, sifted)?,
        };
        if let Some(start) = start {
            self.choose_retests(outcomes, sifted, &mut verdict)?;
            (verdict.eliminate_time, verdict.search_time) = (sifted.time, start.elapsed());
        }
        Ok(verdict)
    }

    pub(super) fn search_first_round(
        &self,
        outcomes: &Outcomes,
        sifted: &Sifted,
    ) -> Result<Verdict> {
        match self.shortlist()? {
            list if sifted.given_up => {
                let status = match self.has_too_many_positives(outcomes) {
                    true => Status::TooMany,
                    false => Status::Undecided,
                };
                let mut verdict = Verdict::new(status, sifted.count);
                (verdict.complete, verdict.walk_given_up) = (false, true);
                verdict.converged = list.map(|_| false);
                Ok(verdict)
            }
            Some(shortlist) => self.weigh(outcomes, sifted, shortlist),
            None => self.prove(outcomes, sifted),
        }
    }

    fn weigh(&self, outcomes: &Outcomes, sifted: &Sifted, list: &Shortlist) -> Result<Verdict> {
        let listed;
        let candidates = match &list.rule {
            Rule::Everything(candidates) => Some(candidates),
            Rule::Within(_) if sifted.count > sifted.items.len() as u64 => None,
            Rule::Within(_) => {
                listed = list.candidates(outcomes.tests(), &sifted.items, &sifted.columns);
                listed.as_ref()
            }
        };
        list.solve(outcomes, candidates, sifted.count, &self.settings)
    }

    fn prove(&self, outcomes: &Outcomes, sifted: &Sifted) -> Result<Verdict> {
        let Sifted { items, columns, .. } = sifted;
        // The search relies on the block structure, so check it first: the file may be damaged.
        // With few survivors, it is faster to let the search find the blocks itself.
        let blocks =
            if sifted.count > 64 && (sifted.has_valid_blocks || self.blocks_are_valid(columns)) {
                &self.blocks[..]
            } else {
                &[]
            };
        let problem = Problem {
            outcomes,
            items,
            columns,
            survivors: sifted.count,
            blocks,
        };
        let recipe = self.matrix.recipe();
        let Some(paths) = recipe.and_then(|recipe| Some(Paths::new(recipe.seed, recipe.tree()?)))
        else {
            return search::solve_for(problem, &self.settings, self.detail);
        };
        let mut settings = self.settings.clone();
        if !self.matrix.is_scanned() {
            settings.time_limit = settings.time_limit.saturating_sub(sifted.time);
        }
        search::twins::solve(problem, |item| paths.of(item), &settings)
    }

    /// Whether the number of positive tests in each block rules out every set of at most d items.
    fn has_too_many_positives(&self, outcomes: &Outcomes) -> bool {
        let Settings {
            algorithm,
            max_defectives,
            errors,
            ..
        } = self.settings;
        let is_bounded = matches!(algorithm, Algorithm::Exact | Algorithm::Enumerate);
        let most = max_defectives
            .filter(|_| is_bounded)
            .map_or(usize::MAX, |d| d as usize);
        outcomes.surplus_positives(&self.blocks, most) > errors as usize
    }

    /// Whether every column has exactly one test in each block.
    pub(super) fn blocks_are_valid(&self, columns: &[u64]) -> bool {
        !self.blocks.is_empty()
            && columns
                .chunks(self.matrix.tests().div_ceil(64))
                .all(|column| {
                    let mut tests = crate::base::bits::ones(column);
                    let mut blocks = self.blocks.windows(2);
                    blocks.all(|block| {
                        tests
                            .next()
                            .is_some_and(|test| (block[0]..block[1]).contains(&test))
                    }) && tests.next().is_none()
                })
    }
}

/// A sample's survivors from a shared pass, and its share of the time.
pub(super) type Head = Option<(Remaining, Duration)>;

/// Survivors with their columns: all that the search needs of the matrix.
#[derive(Clone, Debug, Default)]
pub(super) struct Sifted {
    pub count: u64,
    /// As [`Remaining::given_up`].
    pub given_up: bool,
    /// The first survivors, in ascending order.
    pub items: Vec<u64>,
    pub columns: Vec<u64>,
    pub time: Duration,
    /// Whether the columns are already known to have exactly one test in each block.
    pub has_valid_blocks: bool,
}
