//! Running the trials of one plan, on all threads, for all algorithms at once.
//!
//! Where the columns are independent, a trial draws only its survivors. Every other trial makes a
//! real matrix and decodes it as a user would, so a new design or algorithm needs nothing here.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::point::Point;
use super::sample::{self, Columns};
use super::tally::{Ending, Score, Tally};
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
use crate::plan::{Plan, density};

/// Trials run in rounds, each as long as all before it within these limits. An algorithm is given
/// up only between rounds, so that the order in which threads finish does not matter.
const ROUND: (u64, u64) = (16, 4096);
/// An algorithm is given up once a tenth of its trials, and this much time, went on time limits.
const MOST_WASTED: Duration = Duration::from_secs(10);
/// It is also given up if it has recovered nothing from this many survivors.
const MOST_FRUITLESS: u64 = 1 << 22;

/// How the trials at every point are run.
#[derive(Clone, Debug)]
pub(super) struct Options {
    pub count: u64,
    pub seed: u64,
    pub time_limit: Duration,
    pub keep_times: bool,
    pub real_matrices: bool,
    pub kernel: Kernel,
    pub progress: Progress,
}

/// The trials of one design, d and number of tests.
pub(super) struct Trials<'a> {
    pub options: &'a Options,
    pub truth: Truth,
    pub plan: Plan,
    /// That of the plan, at the density asked for. Its seed is not used: each trial has its own.
    pub recipe: Option<Recipe>,
}

struct Trial {
    survivors: u64,
    /// For each algorithm.
    scores: Vec<Score>,
}

/// Runs the trial that a generator stands for, with some of the algorithms.
type Runner<'a> = dyn Fn(&[Algorithm], &mut Pcg64Mcg) -> Result<Trial> + Sync + 'a;

impl Trials<'_> {
    /// A point for each algorithm.
    pub fn run(&self, algorithms: &[Algorithm]) -> Result<Vec<Point>> {
        let Some(recipe) = self.recipe else {
            // A design that is built, not drawn, has one matrix.
            let matrix = self.plan.matrix(0)?;
            let decoders: Vec<_> = (algorithms.iter())
                .map(|&algorithm| (algorithm, self.decoder(&matrix, algorithm)))
                .collect();
            return self.tally(algorithms, &|running, random| {
                let decoders = decoders.iter().filter(|(it, _)| running.contains(it));
                let planted = self.truth.plant(random);
                self.decode(&matrix, decoders.map(|(_, it)| it), &planted, random)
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
            self.decode(&matrix, decoders.iter(), &planted, random)
        })
    }

    /// The distribution of a column, if the survivors can be drawn without a matrix.
    fn shortcut(&self, recipe: Recipe, algorithms: &[Algorithm]) -> Option<Columns> {
        let is_noisy = self.truth.rates.is_some() || algorithms.contains(&Algorithm::Posterior);
        match recipe.rule {
            _ if is_noisy || self.options.real_matrices => None,
            Rule::Independent { .. } => Some(Columns::Independent {
                density: density(recipe.rule, recipe.items, recipe.tests),
            }),
            Rule::Blocks { count } => Some(Columns::OnePerBlock(Blocks::new(recipe.tests, count))),
            _ => None,
        }
    }

    /// Runs rounds of trials until all are done, or every algorithm has been given up.
    fn tally(&self, algorithms: &[Algorithm], runner: &Runner<'_>) -> Result<Vec<Point>> {
        let options = self.options;
        let mut tallies: Vec<_> = algorithms
            .iter()
            .map(|&it| (it, Tally::default()))
            .collect();
        let mut running: Vec<_> = tallies.iter_mut().collect();
        let (mut done, mut survivors) = (0, 0_u64);
        while done < options.count && !running.is_empty() {
            let size = done.clamp(ROUND.0, ROUND.1).min(options.count - done);
            let algorithms: Vec<_> = running.iter().map(|(algorithm, _)| *algorithm).collect();
            for trial in self.round(done, size, |random| runner(&algorithms, random))? {
                survivors = survivors.saturating_add(trial.survivors);
                for ((_, tally), score) in running.iter_mut().zip(trial.scores) {
                    tally.add(score, options.keep_times);
                }
            }
            done += size;
            running.retain(|(algorithm, tally)| {
                let late = tally.count(Ending::OutOfTime);
                let wasted = options.time_limit.as_secs_f64() * late as f64;
                let too_slow = late * 10 >= done && wasted >= MOST_WASTED.as_secs_f64();
                // Probabilities find most defectives long before they find exact sets.
                let fruitful =
                    tally.count(Ending::Recovered) > 0 || *algorithm == Algorithm::Posterior;
                !too_slow && (fruitful || survivors < MOST_FRUITLESS)
            });
        }
        options.progress.advance(options.count - done)?;
        let point = |(algorithm, tally): (_, Tally)| {
            tally.point(
                self.plan.design,
                algorithm,
                self.truth.defectives,
                self.plan.tests,
            )
        };
        Ok(tallies.into_iter().map(point).collect())
    }

    /// `size` trials from number `first` on, in any order.
    fn round(
        &self,
        first: u64,
        size: u64,
        trial: impl Fn(&mut Pcg64Mcg) -> Result<Trial> + Sync,
    ) -> Result<Vec<Trial>> {
        let run = |ticket| {
            let place = [
                self.plan.design as u64,
                self.plan.tests as u64,
                first + ticket,
            ];
            let seed = (place.iter()).fold(mix(self.options.seed), |seed, part| mix(seed ^ part));
            let trial = trial(&mut Pcg64Mcg::seed_from_u64(seed))?;
            self.options.progress.advance(1).map(|()| trial)
        };
        let tickets = Tickets::new(size);
        let by_thread = on_each_thread(size, || {
            std::iter::from_fn(|| tickets.take()).map(run).collect()
        });
        let by_thread: Result<Vec<Vec<Trial>>> = by_thread.into_iter().collect();
        Ok(by_thread?.into_iter().flatten().collect())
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
        let shape = (truth.narrow_items(), self.plan.tests);
        let Some(sample) = sample::draw(random, shape, kind, &planted, truth.errors) else {
            return Ok(Trial {
                survivors: 0,
                scores: vec![Score::too_many_survivors(&planted); algorithms.len()],
            });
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
            Ok(Score::of(&verdict, &planted))
        };
        Ok(Trial {
            survivors: problem.survivors,
            scores: algorithms.iter().map(search).collect::<Result<_>>()?,
        })
    }

    fn decoder<'a>(&self, matrix: &'a Matrix, algorithm: Algorithm) -> Decoder<'a> {
        let decoder = Decoder::new(matrix)
            .algorithm(algorithm)
            .max_defectives(self.truth.defectives)
            .time_limit(self.options.time_limit)
            .kernel(self.options.kernel)
            .progress(&self.options.progress.unwatched());
        match algorithm {
            Algorithm::Posterior => self.truth.reveal(decoder),
            _ => decoder.errors(self.truth.errors),
        }
    }

    /// A trial on a real matrix.
    fn decode<'a>(
        &self,
        matrix: &Matrix,
        decoders: impl Iterator<Item = &'a Decoder<'a>>,
        planted: &[u64],
        random: &mut Pcg64Mcg,
    ) -> Result<Trial> {
        let outcomes = self.truth.read(&matrix.encode(planted)?, random)?;
        let (mut survivors, mut scores) = (u64::MAX, Vec::new());
        for decoder in decoders {
            let verdict = decoder.decode(&outcomes)?;
            survivors = survivors.min(verdict.survivors);
            scores.push(Score::of(&verdict, planted));
        }
        Ok(Trial { survivors, scores })
    }
}
