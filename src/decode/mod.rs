//! The decoder: elimination, then the search, for one sample or a stream of them.

mod batch;
mod survivors;

use std::ops::Range;
use std::time::{Duration, Instant};

pub use survivors::Survivors;

use crate::eliminate::{Eliminator, Remaining};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::limits::check_errors;
use crate::matrix::Matrix;
use crate::outcomes::Outcomes;
use crate::progress::Progress;
use crate::search::{self, Algorithm, Problem, Settings};
use crate::verdict::Verdict;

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
    /// As [`Problem::blocks`].
    blocks: Vec<usize>,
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
            blocks: blocks.map_or(Vec::new(), |blocks| blocks.starts()),
        }
    }

    /// Sets d, the most defectives that a fitting set may have; `None` for no bound.
    #[must_use]
    pub fn max_defectives(mut self, max_defectives: Option<u64>) -> Self {
        self.settings.max_defectives = max_defectives;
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
        self.settings.algorithm = algorithm;
        self
    }

    /// Limits the search of each sample; `Duration::MAX` for no limit. Elimination always finishes.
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

    pub(crate) fn eliminator(&self) -> Result<Eliminator<'_>> {
        check_errors(self.settings.errors)?;
        Ok(Eliminator {
            matrix: self.matrix,
            kernel: self.settings.kernel,
            errors: self.settings.errors as u8,
            keep: search::most_survivors(self.matrix.tests()),
            progress: &self.settings.progress,
        })
    }

    /// Eliminates for all of `samples` at once if that pays, giving each its share of the time.
    fn share_a_pass(&self, samples: &[&Outcomes], range: Range<u64>) -> Result<Vec<Head>> {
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
        let start = Instant::now();
        let (remaining, earlier) = match head {
            Some(head) => head,
            None => (self.eliminator()?.one(outcomes, range)?, Duration::ZERO),
        };
        let columns = self.matrix.columns(&remaining.items);
        self.matrix.check_intact()?;
        Ok(Sifted {
            count: remaining.count,
            items: remaining.items,
            columns,
            time: earlier + start.elapsed(),
        })
    }

    fn search(&self, outcomes: &Outcomes, sifted: &Sifted) -> Result<Verdict> {
        let start = Instant::now();
        let Sifted { items, columns, .. } = sifted;
        // The search leans on the blocks, so a damaged file must not be taken at its header's word.
        let blocks = if self.blocks_hold(columns) {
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
        let mut verdict = search::solve(problem, &self.settings)?;
        (verdict.eliminate_time, verdict.search_time) = (sifted.time, start.elapsed());
        Ok(verdict)
    }

    /// Whether every column has exactly one test in each block.
    fn blocks_hold(&self, columns: &[u64]) -> bool {
        !self.blocks.is_empty()
            && columns
                .chunks(self.matrix.tests().div_ceil(64))
                .all(|column| {
                    let mut tests = crate::bits::ones(column);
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
    /// The first of them, ascending.
    items: Vec<u64>,
    columns: Vec<u64>,
    time: Duration,
}
