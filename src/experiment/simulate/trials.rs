//! Running the trials of one plan, on all threads, for all algorithms at once.
//!
//! Where the columns are independent, a trial draws only its survivors. Every other trial makes a
//! real matrix and decodes it as a user would, so a new design or algorithm needs nothing here.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::point::Point;
use super::sample::{self, Columns};
use super::tally::PointTally;
use super::truth::Truth;
use crate::base::bits::mix;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::workers::{Tickets, on_each_thread};
use crate::engine::decoder::Decoder;
use crate::engine::search::{self, Problem, Settings};
use crate::matrix::Matrix;
use crate::matrix::design::{Blocks, Recipe, Rule};
use crate::model::algorithm::Algorithm;
use crate::model::verdict::Verdict;
use crate::plan::{Plan, density};

/// The minimum and maximum number of trials in a round. Between these limits, each round is as long
/// as all earlier ones together. An algorithm is abandoned only between rounds, so that the order
/// in which threads finish does not matter.
const ROUND_TRIALS: (u64, u64) = (16, 4096);
/// An algorithm is abandoned once a tenth of its trials have timed out, and those took this long in
/// total.
const MAX_TIME_IN_TIMEOUTS: Duration = Duration::from_secs(10);
/// It is also abandoned if it has recovered nothing after this many survivors in total.
const MAX_SURVIVORS_WITHOUT_SUCCESS: u64 = 1 << 22;

/// How the trials at every point are run.
#[derive(Clone, Debug)]
pub(super) struct TrialOptions {
    pub count: u64,
    pub seed: u64,
    pub time_limit: Duration,
    pub keep_times: bool,
    pub real_matrices: bool,
    pub kernel: Kernel,
    pub progress: Progress,
}

impl TrialOptions {
    /// Whether even a design with independent columns needs a real matrix in each trial.
    pub fn needs_real_matrices(&self, truth: &Truth, algorithms: &[Algorithm]) -> bool {
        self.real_matrices || truth.model.has_rates() || algorithms.contains(&Algorithm::Posterior)
    }
}

/// The trials of one design, d and number of tests.
pub(super) struct Trials<'a> {
    pub options: &'a TrialOptions,
    pub truth: Truth,
    pub plan: Plan,
    /// The plan's recipe, at the requested density. Its seed is not used: each trial has its own.
    pub recipe: Option<Recipe>,
}

/// The true defectives of a trial, and each algorithm's verdict. There are no verdicts if there are
/// more survivors than the search can handle.
type Trial = (Vec<u64>, Vec<Verdict>);

/// Runs one trial with some of the algorithms, taking all randomness from the generator.
type Runner<'a> = dyn Fn(&[Algorithm], &mut Pcg64Mcg) -> Result<Trial> + Sync + 'a;

impl Trials<'_> {
    /// A point for each algorithm.
    pub fn run(&self, algorithms: &[Algorithm]) -> Result<Vec<Point>> {
        let Some(recipe) = self.recipe else {
            // A built (constructed) design uses one matrix for all trials.
            let matrix = self.plan.matrix(0)?;
            let decoders: Vec<_> = (algorithms.iter())
                .map(|&algorithm| (algorithm, self.decoder(&matrix, algorithm)))
                .collect();
            return self.tally(algorithms, &|running, random| {
                let decoders = decoders.iter().filter(|(it, _)| running.contains(it));
                let planted = self.truth.plant(random);
                self.decode(&matrix, decoders.map(|(_, it)| it), planted, random)
            });
        };
        if let Some(kind) = self.shortcut(recipe, algorithms) {
            let blocks = recipe.blocks().map_or(Vec::new(), Blocks::starts);
            return self.tally(algorithms, &|running, random| {
                self.draw_and_search(kind, &blocks, running, random)
            });
        }
        self.tally(algorithms, &|running, random| {
            let (planted, seed) = (self.truth.plant(random), random.random());
            let matrix = Matrix::from_recipe(Recipe { seed, ..recipe }, self.truth.defectives)?;
            let decoders: Vec<_> = running
                .iter()
                .map(|&it| self.decoder(&matrix, it))
                .collect();
            self.decode(&matrix, decoders.iter(), planted, random)
        })
    }

    /// The distribution of a column, if the survivors can be drawn without a matrix.
    fn shortcut(&self, recipe: Recipe, algorithms: &[Algorithm]) -> Option<Columns> {
        match recipe.rule {
            _ if self.options.needs_real_matrices(&self.truth, algorithms) => None,
            Rule::Independent { .. } => Some(Columns::Independent {
                density: density(recipe.rule, recipe.items, recipe.tests),
            }),
            Rule::Blocks { count } => Some(Columns::OnePerBlock(Blocks::new(recipe.tests, count))),
            _ => None,
        }
    }

    /// Runs rounds of trials until all are done, or every algorithm has been abandoned.
    fn tally(&self, algorithms: &[Algorithm], runner: &Runner<'_>) -> Result<Vec<Point>> {
        let options = self.options;
        let mut tallies = Vec::from_iter(algorithms.iter().map(|&it| (it, PointTally::default())));
        let mut running: Vec<_> = tallies.iter_mut().collect();
        let (mut done, mut survivors) = (0, 0_u64);
        while done < options.count && !running.is_empty() {
            let size = done
                .clamp(ROUND_TRIALS.0, ROUND_TRIALS.1)
                .min(options.count - done);
            let algorithms: Vec<_> = running.iter().map(|(algorithm, _)| *algorithm).collect();
            let tickets = Tickets::new(size);
            let numbers = || std::iter::from_fn(|| Some(done + tickets.take()?));
            for part in on_each_thread(size, || self.run_some(numbers(), &algorithms, runner)) {
                let (more_survivors, more) = part?;
                survivors = survivors.saturating_add(more_survivors);
                (running.iter_mut().zip(more)).for_each(|((_, tally), more)| tally.merge(more));
            }
            done += size;
            running.retain(|(algorithm, tally)| {
                let wasted = options.time_limit.as_secs_f64() * tally.out_of_time as f64;
                let is_too_slow =
                    tally.out_of_time * 10 >= done && wasted >= MAX_TIME_IN_TIMEOUTS.as_secs_f64();
                // The posterior decoder finds most defectives with far fewer tests than it needs
                // for exact sets.
                let is_useful = tally.score.exact > 0 || *algorithm == Algorithm::Posterior;
                !is_too_slow && (is_useful || survivors < MAX_SURVIVORS_WITHOUT_SUCCESS)
            });
        }
        options.progress.advance(options.count - done)?;
        let (design, d, tests) = (self.plan.design, self.truth.defectives, self.plan.tests);
        let point = |(algorithm, tally): (_, PointTally)| tally.point(design, algorithm, d, tests);
        Ok(tallies.into_iter().map(point).collect())
    }

    /// Runs the trials with these `numbers`, and gives their survivors and each algorithm's tally.
    fn run_some(
        &self,
        numbers: impl Iterator<Item = u64>,
        algorithms: &[Algorithm],
        runner: &Runner<'_>,
    ) -> Result<(u64, Vec<PointTally>)> {
        let (mut survivors, mut tallies) = (0_u64, vec![PointTally::default(); algorithms.len()]);
        for number in numbers {
            let place = [self.plan.design as u64, self.plan.tests as u64, number];
            let seed = (place.iter()).fold(mix(self.options.seed), |seed, part| mix(seed ^ part));
            let (planted, verdicts) = runner(algorithms, &mut Pcg64Mcg::seed_from_u64(seed))?;
            let fewest = verdicts.iter().map(|verdict| verdict.survivors).min();
            survivors = survivors.saturating_add(fewest.unwrap_or(0));
            for (at, tally) in tallies.iter_mut().enumerate() {
                tally.add(verdicts.get(at), &planted, self.options.keep_times);
            }
            self.options.progress.advance(1)?;
        }
        Ok((survivors, tallies))
    }

    /// A trial without a matrix.
    fn draw_and_search(
        &self,
        kind: Columns,
        blocks: &[usize],
        algorithms: &[Algorithm],
        random: &mut Pcg64Mcg,
    ) -> Result<Trial> {
        let (truth, planted) = (&self.truth, self.truth.plant(random));
        let shape = (truth.model.items as u64, self.plan.tests);
        let Some(sample) = sample::draw(random, shape, kind, &planted, truth.errors) else {
            return Ok((planted, Vec::new()));
        };
        let problem = Problem {
            outcomes: &sample.outcomes,
            items: &sample.items,
            columns: &sample.columns,
            survivors: sample.items.len() as u64,
            blocks,
        };
        let search = |&algorithm| {
            let settings = Settings {
                algorithm,
                max_defectives: truth.defectives,
                errors: truth.errors,
                time_limit: self.options.time_limit,
                kernel: self.options.kernel,
                progress: self.options.progress.clone(),
            };
            let start = Instant::now();
            let mut verdict = search::solve(problem, &settings)?;
            verdict.search_time = start.elapsed();
            Ok(verdict)
        };
        Ok((
            planted,
            algorithms.iter().map(search).collect::<Result<_>>()?,
        ))
    }

    fn decoder<'a>(&self, matrix: &'a Matrix, algorithm: Algorithm) -> Decoder<'a> {
        let decoder = Decoder::new(matrix)
            .algorithm(algorithm)
            .max_defectives(self.truth.defectives)
            .time_limit(self.options.time_limit)
            .kernel(self.options.kernel)
            .progress(&self.options.progress.unwatched());
        match algorithm {
            Algorithm::Posterior => self.truth.inform(decoder),
            _ => decoder.errors(self.truth.errors),
        }
    }

    /// A trial on a real matrix.
    fn decode<'a>(
        &self,
        matrix: &Matrix,
        decoders: impl Iterator<Item = &'a Decoder<'a>>,
        planted: Vec<u64>,
        random: &mut Pcg64Mcg,
    ) -> Result<Trial> {
        let outcomes = self.truth.read(matrix.encode(&planted)?, random)?;
        let verdicts = decoders.map(|decoder| decoder.decode(&outcomes));
        Ok((planted, verdicts.collect::<Result<_>>()?))
    }
}
