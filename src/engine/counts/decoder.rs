//! The decoder of read counts.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::candidates::Finder;
use super::exclusive;
use super::learn::Learner;
use super::likelihood::Likelihood;
use super::model::CountModel;
use super::search::RowSearch;
use super::sets::WeighedSets;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::workers::threads;
use crate::matrix::Matrix;
use crate::model::counts::CountTable;
use crate::model::outcomes::wrong_length;
use crate::model::verdict::{Status, Verdict};
use crate::model::verdict_table::VerdictTable;

/// A row's search ends once the sets that it has weighed have so many members in all. This covers
/// every way to arrange three items on a grid of four axes.
const EFFORT: usize = 1000;
/// The rows that a thread takes at a time.
const ROWS_IN_JOB: usize = 64;

/// Finds the items of each sample from counts of reads, which say more than yes or no: items of
/// different abundance can be told apart even where they cover the same tests as others.
///
/// Each verdict is an [`Estimate`](Status::Estimate), with `probabilities`, `likeliest` and
/// `abundance`. It works in the current [rayon](https://docs.rs/rayon) pool.
///
/// ```
/// use poolsift::{CountDecoder, CountSampler, CountTable, Grid};
///
/// let grid = Grid::new().axis(Grid::parse_axis("A:H")?).axis(Grid::parse_axis("1:12")?);
/// let matrix = grid.axis(Grid::parse_axis("P1:P5")?).matrix()?;
/// let (mut sampler, mut table) = (CountSampler::new(&matrix, 1).reads(200.0), CountTable::new(25));
/// for item in 0..480 {
///     table.push(&sampler.sample(&[item])?)?;
/// }
/// let decoder = CountDecoder::new(&matrix);
/// let verdicts = decoder.decode(&decoder.learn(&table)?, &table)?;
/// assert_eq!(verdicts.likeliest.get(17), [17]);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CountDecoder<'a> {
    matrix: &'a Matrix,
    pub(crate) is_exclusive: bool,
    max_defectives: Option<u64>,
    kernel: Kernel,
    progress: Progress,
}

/// A row's sets, and the time that they took. It has none if its candidates are too many.
type Searched = (Option<WeighedSets>, Duration);

impl<'a> CountDecoder<'a> {
    /// A decoder that takes each sample on its own, with up to 64 items in it.
    pub fn new(matrix: &'a Matrix) -> Self {
        Self {
            matrix,
            is_exclusive: false,
            max_defectives: None,
            kernel: Kernel::default(),
            progress: Progress::new(),
        }
    }

    /// Whether an item belongs to about one sample, as a well holds one clone. The rows of a table
    /// then inform each other, so [`decode`](Self::decode) must get all of them at once.
    pub fn exclusive(self, is_exclusive: bool) -> Self {
        Self {
            is_exclusive,
            ..self
        }
    }

    /// Sets the most items that a sample can have.
    pub fn max_defectives(self, max_defectives: Option<u64>) -> Self {
        Self {
            max_defectives,
            ..self
        }
    }

    /// Chooses the instruction set. It changes only the speed.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Lets another thread watch or cancel the work.
    pub fn progress(self, progress: &Progress) -> Self {
        Self {
            progress: progress.clone(),
            ..self
        }
    }

    /// Learns the depths, noise, stray reads and abundances from rows spread over the table.
    ///
    /// # Errors
    ///
    /// If the table has another number of tests than the matrix or holds only zeros and ones, if the
    /// matrix cannot be read, or if the work is cancelled.
    pub fn learn(&self, table: &CountTable) -> Result<CountModel> {
        let progress = self.progress.unwatched();
        let finder = self.finder(table.tests(), &progress)?;
        let largest_set = self.max_defectives.unwrap_or(u64::MAX);
        Learner {
            finder: &finder,
            items: self.matrix.items(),
            largest_set,
            progress: &progress,
        }
        .learn(table)
    }

    /// Decodes every row of a table.
    ///
    /// # Errors
    ///
    /// If the model or the table has another number of tests than the matrix, if the matrix cannot
    /// be read, or if the work is cancelled.
    pub fn decode(&self, model: &CountModel, table: &CountTable) -> Result<VerdictTable> {
        if model.depths.len() != table.tests() {
            return Err(wrong_length(model.depths.len(), table.tests()));
        }
        let (progress, items) = (self.progress.unwatched(), self.matrix.items());
        let finder = self.finder(table.tests(), &progress)?;
        let likelihood = Likelihood::new(
            model,
            items,
            finder.mean_weight,
            self.max_defectives.unwrap_or(u64::MAX),
        );
        let mut rows: Vec<Option<Searched>> = (0..table.len()).map(|_| None).collect();
        self.progress.begin(table.len() as u64);
        let jobs = rows.par_chunks_mut(ROWS_IN_JOB).enumerate().with_max_len(4);
        jobs.try_for_each(|(job, rows)| {
            let mut search = RowSearch::new(&finder, &likelihood, EFFORT);
            for (row, result) in (job * ROWS_IN_JOB..).zip(&mut *rows) {
                let Some(counts) = table.get(row) else {
                    continue;
                };
                let start = Instant::now();
                *result = Some((
                    search.run(counts)?.then(|| search.result()),
                    start.elapsed(),
                ));
                progress.check()?;
            }
            self.progress.advance(rows.len() as u64)
        })?;

        let lists = Vec::from_iter(rows.iter().flatten().flat_map(|it| &it.0));
        let factors = self
            .is_exclusive
            .then(|| exclusive::factors(&lists, items, &progress))
            .transpose()?;
        let mut factors = factors.iter().flatten();
        let mut next =
            |row: &Option<Searched>| row.as_ref()?.0.as_ref().and_then(|_| factors.next());
        let rows = Vec::from_iter(
            rows.iter()
                .map(|row| (row, next(row).map_or(&[][..], Vec::as_slice))),
        );
        let part = |rows: &[(&Option<Searched>, &[f64])]| {
            let mut table = VerdictTable::default();
            rows.iter().for_each(|(row, factors)| {
                table.push(row.as_ref().map(|it| verdict(it, factors)).as_ref())
            });
            table
        };
        let mut all = VerdictTable::default();
        let parts: Vec<_> = rows.par_chunks(16 * ROWS_IN_JOB).map(part).collect();
        parts.into_iter().for_each(|part| all.append(&part));
        Ok(all)
    }

    fn finder<'b>(&'b self, tests: usize, progress: &'b Progress) -> Result<Finder<'b>> {
        if tests != self.matrix.tests() {
            return Err(wrong_length(self.matrix.tests(), tests));
        }
        // This starts the global pool in the library's way, if the caller is in no pool.
        threads();
        Finder::new(self.matrix, self.kernel, progress)
    }
}

fn verdict((sets, time): &Searched, factors: &[f64]) -> Verdict {
    let undecided = || Verdict {
        complete: false,
        converged: Some(false),
        ..Verdict::new(Status::Undecided, 0)
    };
    Verdict {
        search_time: *time,
        ..sets
            .as_ref()
            .map_or_else(undecided, |sets| sets.verdict(factors))
    }
}
