//! The decoder: elimination, then the search, for one sample or a stream of them.

mod batch;
mod shortlist;
mod survivors;

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

pub use survivors::Survivors;

use self::shortlist::{Rule, Shortlist};
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::limits::check_errors;
use crate::base::progress::Progress;
use crate::engine::eliminate::{Eliminator, Remaining};
use crate::engine::posterior::{self, Limits};
use crate::engine::search::{self, Algorithm, Detail, Problem, Settings};
use crate::matrix::Matrix;
use crate::matrix::design::Paths;
use crate::model::outcomes::Outcomes;
use crate::model::rates::Model;
use crate::model::verdict::{Status, Verdict};

/// Finds the defectives of a matrix from outcomes.
///
/// It works in the current [rayon](https://docs.rs/rayon) thread pool: call it inside
/// `ThreadPool::install` to choose the number of threads.
///
/// ```
/// use poolsift::{Decoder, Design, Planner, Status};
///
/// let matrix = Planner::new(1_000_000, 3).plan(Design::ConstantWeight)?.matrix(7)?;
/// let outcomes = matrix.encode(&[17, 40_000, 999_999])?;
/// let verdict = Decoder::new(&matrix).decode(&outcomes)?;
/// assert_eq!(verdict.status, Status::Unique);
/// assert_eq!(verdict.defectives, Some(vec![17, 40_000, 999_999]));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decoder<'a> {
    matrix: &'a Matrix,
    settings: Settings,
    /// Which fields of a verdict are wanted.
    detail: Detail,
    /// As [`Problem::blocks`].
    blocks: Vec<usize>,
    /// Whether the algorithm was chosen by name.
    chosen: bool,
    /// The rates and priors, if any were given.
    model: Option<Model>,
    /// Worked out from them when first needed.
    shortlist: OnceLock<Arc<Shortlist>>,
}

impl<'a> Decoder<'a> {
    /// A decoder with the matrix's own d, no wrong tests, the exact search, 60 seconds of search a
    /// sample and the fastest kernel.
    pub fn new(matrix: &'a Matrix) -> Self {
        let blocks = matrix.recipe().and_then(|recipe| recipe.blocks());
        let settings = Settings {
            algorithm: Algorithm::default(),
            max_defectives: matrix.max_defectives(),
            errors: 0,
            time_limit: Duration::from_secs(60),
            kernel: Kernel::default(),
            progress: Progress::new(),
        };
        Self {
            matrix,
            settings,
            detail: Detail::Lists,
            blocks: blocks.map_or(Vec::new(), |blocks| blocks.starts()),
            chosen: false,
            model: None,
            shortlist: OnceLock::new(),
        }
    }

    /// Sets d, the most defectives that a fitting set may have; `None` for no bound.
    #[must_use]
    pub fn max_defectives(mut self, max_defectives: Option<u64>) -> Self {
        self.settings.max_defectives = max_defectives;
        self.shortlist.take();
        self
    }

    /// Allows up to this many wrong tests in a sample.
    #[must_use]
    pub fn errors(mut self, errors: u32) -> Self {
        self.settings.errors = errors;
        self
    }

    /// Chooses how the survivors are searched.
    #[must_use]
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        (self.settings.algorithm, self.chosen) = (algorithm, true);
        self
    }

    /// Sets the chance that a test holding a defective reads positive; by default 1.
    ///
    /// Like the three methods after it, this selects [`Algorithm::Posterior`], and decoding fails if
    /// another algorithm, or a number of [`errors`](Self::errors), is given too.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, Planner};
    ///
    /// let matrix = Planner::new(1000, 10).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let outcomes = matrix.encode(&[17, 400])?.with_noise(0.95, 0.99, 1)?;
    /// let decoder = Decoder::new(&matrix).sensitivity(0.95).specificity(0.99);
    /// let verdict = decoder.prevalence(0.002).decode(&outcomes)?;
    /// assert_eq!(verdict.defectives, Some(vec![17, 400]));
    /// assert!(matches!(verdict.probabilities[..], [(17, 0.99..), (400, 0.99..)]));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    #[must_use]
    pub fn sensitivity(self, sensitivity: f64) -> Self {
        self.believing(|model| model.rates.sensitivity = sensitivity)
    }

    /// Sets the chance that a test holding no defective reads negative; by default 1.
    #[must_use]
    pub fn specificity(self, specificity: f64) -> Self {
        self.believing(|model| model.rates.specificity = specificity)
    }

    /// Sets the chance that an item is defective. By default it is d/n, but at most a half; without
    /// a d it is estimated from each sample.
    #[must_use]
    pub fn prevalence(self, prevalence: f64) -> Self {
        self.believing(|model| model.prevalence = Some(prevalence))
    }

    /// Gives items their own chance of being defective, from 0 to below 1. The others keep the
    /// [`prevalence`](Self::prevalence). [`read_priors`] takes them from a file.
    #[must_use]
    pub fn priors(self, priors: impl IntoIterator<Item = (u64, f64)>) -> Self {
        let mut priors: Vec<_> = priors.into_iter().collect();
        priors.sort_by_key(|&(item, _)| item);
        self.believing(|model| model.priors = priors.into())
    }

    fn believing(mut self, change: impl FnOnce(&mut Model)) -> Self {
        change(self.model.get_or_insert(Model::new(self.matrix.items())));
        if !self.chosen {
            self.settings.algorithm = Algorithm::Posterior;
        }
        self.shortlist.take();
        self
    }

    /// Limits the search of each sample; `Duration::MAX` for no limit. A scan always finishes
    /// first, but the walk of a [`tree`](crate::Design::Tree) counts against the limit.
    #[must_use]
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.settings.time_limit = time_limit;
        self
    }

    /// Chooses the instruction set. It changes the speed, never a complete verdict.
    #[must_use]
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.settings.kernel = kernel;
        self
    }

    /// Lets another thread watch or cancel the work.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.settings.progress = progress.clone();
        self
    }

    /// Decodes one sample.
    ///
    /// # Errors
    ///
    /// If the outcomes are not one for each test, an option is out of range or at odds with another,
    /// the matrix's file cannot be read, or the work is cancelled.
    pub fn decode(&self, outcomes: &Outcomes) -> Result<Verdict> {
        self.check(outcomes)?;
        self.search(outcomes, &self.sift(outcomes, self.everything(), None)?)
    }

    fn everything(&self) -> Range<u64> {
        0..self.matrix.items()
    }

    pub(crate) fn check(&self, outcomes: &Outcomes) -> Result<()> {
        let (expected, found) = (self.matrix.tests(), outcomes.tests());
        if found != expected {
            return Err(Error::argument(format!(
                "expected {expected} outcomes, one for each test, found {found}"
            ))
            .mend("check that they belong to this matrix, and mark a missing result as missing"));
        }
        Ok(())
    }

    /// Checks the options. `None` unless the algorithm is [`Algorithm::Posterior`].
    fn shortlist(&self) -> Result<Option<&Shortlist>> {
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
                .mend("leave them out, or choose the posterior algorithm")),
            };
        }
        if errors > 0 {
            return Err(
                Error::argument("probabilities take no count of wrong tests")
                    .mend("give either the errors, or the sensitivity and specificity"),
            );
        }
        if let Some(shortlist) = self.shortlist.get() {
            return Ok(Some(shortlist));
        }
        let model = self
            .model
            .clone()
            .unwrap_or(Model::new(self.matrix.items()));
        model.check()?;
        // Made outside the lock: a pool thread that waits for columns may take up another sample.
        let model = model.expecting(self.settings.max_defectives);
        let made = Shortlist::new(self.matrix, model, &self.settings.progress)?;
        Ok(Some(self.shortlist.get_or_init(|| made.into())))
    }

    /// How many negative tests an item survives.
    pub(crate) fn negatives_allowed(&self) -> u32 {
        match self.shortlist() {
            Ok(Some(shortlist)) => shortlist
                .cutoff()
                .map_or(u32::MAX, |cutoff| cutoff.negatives),
            _ => self.settings.errors,
        }
    }

    /// Whether the decoder holds every item's column, and so eliminates none.
    fn holds_everything(&self) -> Result<bool> {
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

    /// The same, but a walk that cannot lead to a fitting set gives up early.
    fn eliminator_for(&self, outcomes: &Outcomes) -> Result<Eliminator<'_>> {
        let mut eliminator = self.eliminator()?;
        if self.matrix.is_walked() && self.has_too_many_positives(outcomes) {
            eliminator.walk_limit = Duration::ZERO;
        }
        Ok(eliminator)
    }

    /// Eliminates for all of `samples` at once if that pays, giving each its share of the time.
    fn share_a_pass(&self, samples: &[&Outcomes], range: Range<u64>) -> Result<Vec<Head>> {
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

    /// Eliminates within `range`, unless a shared pass has, and fetches the survivors' columns.
    fn sift(&self, outcomes: &Outcomes, range: Range<u64>, head: Head) -> Result<Sifted> {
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
        })
    }

    fn search(&self, outcomes: &Outcomes, sifted: &Sifted) -> Result<Verdict> {
        let start = Instant::now();
        let mut verdict = match self.shortlist()? {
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
        }?;
        (verdict.eliminate_time, verdict.search_time) = (sifted.time, start.elapsed());
        Ok(verdict)
    }

    fn weigh(&self, outcomes: &Outcomes, sifted: &Sifted, list: &Shortlist) -> Result<Verdict> {
        let (settings, model) = (&self.settings, &list.model);
        let limits = Limits::start(settings.time_limit, settings.kernel, &settings.progress);
        let listed;
        let candidates = match &list.rule {
            Rule::Everything(candidates) => Some(candidates),
            Rule::Within(_) if sifted.count > sifted.items.len() as u64 => None,
            Rule::Within(_) => {
                listed = list.candidates(outcomes.tests(), &sifted.items, &sifted.columns);
                listed.as_ref()
            }
        };
        let Some(candidates) = candidates else {
            let mut verdict = Verdict::new(Status::Undecided, sifted.count);
            (verdict.complete, verdict.converged) = (false, Some(false));
            return Ok(verdict);
        };
        posterior::solve(outcomes, candidates, list.cutoff(), model, &limits)
    }

    fn prove(&self, outcomes: &Outcomes, sifted: &Sifted) -> Result<Verdict> {
        let Sifted { items, columns, .. } = sifted;
        // The search relies on the blocks, so they are checked: the file may be damaged. With few
        // survivors it finds the blocks itself in less time.
        let blocks = if sifted.count > 64 && self.blocks_hold(columns) {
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
        if self.matrix.is_walked() {
            settings.time_limit = settings.time_limit.saturating_sub(sifted.time);
        }
        search::twins::solve(problem, |item| paths.of(item), &settings)
    }

    /// Whether a search for at most d items is sure to fail, by the positive tests of each block.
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
    fn blocks_hold(&self, columns: &[u64]) -> bool {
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
type Head = Option<(Remaining, Duration)>;

/// Survivors with their columns: all that the search needs of the matrix.
#[derive(Clone, Debug, Default)]
struct Sifted {
    count: u64,
    /// As [`Remaining::given_up`].
    given_up: bool,
    /// The first of them, ascending.
    items: Vec<u64>,
    columns: Vec<u64>,
    time: Duration,
}
