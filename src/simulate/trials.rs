//! Running the trials of one plan, on all threads, for all algorithms at once.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::point::{Ending, Point};
use super::sample::{self, Columns};
use crate::decode::Decoder;
use crate::design::{Blocks, Recipe, Rule, mix};
use crate::error::Result;
use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::plan::density;
use crate::progress::Progress;
use crate::search::{self, Algorithm, Problem, Settings};
use crate::workers::{Tickets, on_each_thread};

/// Trials run in rounds, each as long as all before it within these limits. An algorithm is given
/// up only between rounds, so that the order in which threads finish does not matter.
const ROUND: (u64, u64) = (16, 4096);
/// An algorithm is given up once a tenth of its trials, and this much time, went on time limits.
const MOST_WASTED: Duration = Duration::from_secs(10);
/// It is also given up if it has recovered nothing from this many survivors.
const MOST_FRUITLESS: u64 = 1 << 22;

/// How the trials at every point are run.
#[derive(Clone, Debug)]
pub(super) struct Trials {
    pub items: u64,
    pub defectives: u64,
    pub errors: u32,
    pub algorithms: Vec<Algorithm>,
    pub count: u64,
    pub seed: u64,
    pub time_limit: Duration,
    pub keep_times: bool,
    pub real_matrices: bool,
    pub kernel: Kernel,
    pub progress: Progress,
}

struct Trial {
    survivors: u64,
    /// For each algorithm, with the time of its search.
    endings: Vec<(Ending, Duration)>,
}

impl Trials {
    /// A point for each algorithm. The seed of `recipe` is not used: each trial has its own.
    pub fn run(&self, recipe: Recipe) -> Result<Vec<Point>> {
        let new = |&algorithm| Point::new(recipe.design, algorithm, recipe.tests);
        let mut points: Vec<Point> = self.algorithms.iter().map(new).collect();
        // Each point that is still in the running, with how often it ran out of time.
        let mut running: Vec<(&mut Point, u64)> = points.iter_mut().map(|p| (p, 0)).collect();
        let (mut done, mut survivors) = (0, 0);
        while done < self.count && !running.is_empty() {
            let size = done.clamp(ROUND.0, ROUND.1).min(self.count - done);
            let algorithms: Vec<_> = running.iter().map(|(point, _)| point.algorithm).collect();
            for trial in self.round(recipe, &algorithms, done, size)? {
                survivors += trial.survivors;
                for ((point, late), (ending, time)) in running.iter_mut().zip(trial.endings) {
                    point.count(ending);
                    point.times.extend(self.keep_times.then_some(time));
                    *late += u64::from(ending == Ending::OutOfTime);
                }
            }
            done += size;
            running.retain(|&(ref point, late)| {
                let wasted = self.time_limit.as_secs_f64() * late as f64;
                let too_slow = late * 10 >= done && wasted >= MOST_WASTED.as_secs_f64();
                !too_slow && (point.recovered > 0 || survivors < MOST_FRUITLESS)
            });
        }
        self.progress.advance(self.count - done)?;
        points.iter_mut().for_each(|point| point.times.sort());
        Ok(points)
    }

    /// `size` trials from number `first` on, in any order.
    fn round(
        &self,
        recipe: Recipe,
        algorithms: &[Algorithm],
        first: u64,
        size: u64,
    ) -> Result<Vec<Trial>> {
        let tickets = Tickets::new(size);
        let by_thread = on_each_thread(size, || {
            let run = |ticket| {
                let trial = self.trial(recipe, algorithms, first + ticket)?;
                self.progress.advance(1).map(|()| trial)
            };
            std::iter::from_fn(|| tickets.take()).map(run).collect()
        });
        let by_thread: Result<Vec<Vec<Trial>>> = by_thread.into_iter().collect();
        Ok(by_thread?.into_iter().flatten().collect())
    }

    fn trial(&self, recipe: Recipe, algorithms: &[Algorithm], number: u64) -> Result<Trial> {
        let place = [recipe.design as u64, recipe.tests as u64, number];
        let seed = place
            .iter()
            .fold(mix(self.seed), |seed, part| mix(seed ^ part));
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let truth = sample::subset(&mut random, self.items, self.defectives);
        let kind = match recipe.rule {
            Rule::Independent { .. } if !self.real_matrices => Columns::Independent {
                density: density(recipe.rule, recipe.items, recipe.tests),
            },
            Rule::Blocks { count } if !self.real_matrices => {
                Columns::OnePerBlock(Blocks::new(recipe.tests, count))
            }
            _ => return self.real_trial(recipe, algorithms, &truth, &mut random),
        };

        let shape = (self.items, recipe.tests);
        let Some(sample) = sample::draw(&mut random, shape, kind, &truth, self.errors) else {
            let endings = vec![(Ending::TooManySurvivors, Duration::ZERO); algorithms.len()];
            return Ok(Trial {
                survivors: 0,
                endings,
            });
        };
        let problem = Problem {
            outcomes: &sample.outcomes,
            items: &sample.items,
            columns: &sample.columns,
            survivors: sample.items.len() as u64,
            blocks: &recipe.blocks().map_or(Vec::new(), Blocks::starts),
        };
        let search = |&algorithm| {
            let settings = Settings {
                algorithm,
                max_defectives: Some(self.defectives),
                errors: self.errors,
                time_limit: self.time_limit,
                kernel: self.kernel,
                progress: self.progress.clone(),
            };
            let start = Instant::now();
            let verdict = search::solve(problem, &settings)?;
            Ok((Ending::of(&verdict, &truth), start.elapsed()))
        };
        Ok(Trial {
            survivors: problem.survivors,
            endings: algorithms.iter().map(search).collect::<Result<_>>()?,
        })
    }

    /// A trial on a seed-only matrix of its own, through the whole decoder.
    fn real_trial(
        &self,
        recipe: Recipe,
        algorithms: &[Algorithm],
        truth: &[u64],
        random: &mut Pcg64Mcg,
    ) -> Result<Trial> {
        let seed = random.random();
        let matrix = Matrix::from_recipe(Recipe { seed, ..recipe }, Some(self.defectives))?;
        let positives = matrix.encode(truth)?.positives().to_vec();
        let outcomes = sample::with_wrong_tests(random, recipe.tests, positives, self.errors);
        let decoder = Decoder::new(&matrix)
            .errors(self.errors)
            .time_limit(self.time_limit)
            .kernel(self.kernel);
        let (mut survivors, mut endings) = (0, Vec::new());
        for &algorithm in algorithms {
            let verdict = decoder.clone().algorithm(algorithm).decode(&outcomes)?;
            survivors = verdict.survivors;
            endings.push((Ending::of(&verdict, truth), verdict.search_time));
        }
        Ok(Trial { survivors, endings })
    }
}
