//! What to simulate, and at which numbers of tests.

use std::time::Duration;

use super::point::Point;
use super::trials::Trials;
use crate::design::{Design, Recipe, Rule};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::plan::{Plan, Planner};
use crate::progress::Progress;
use crate::search::Algorithm;

/// The most steps that the default range of tests takes on either side of the plan.
const MOST_STEPS: usize = 20;

/// Plants d defectives in a fresh matrix, decodes, and counts how often that finds them.
#[derive(Clone, Debug)]
pub struct Simulation {
    trials: Trials,
    delta: f64,
    designs: Vec<Design>,
    tests: Vec<usize>,
    density: Option<f64>,
}

impl Simulation {
    /// 1,000 trials of the default design and algorithm at each of some numbers of tests around
    /// the plan, with a second for each search.
    pub fn new(items: u64, defectives: u64) -> Self {
        Self {
            trials: Trials {
                items,
                defectives,
                errors: 0,
                algorithms: vec![Algorithm::default()],
                count: 1000,
                seed: 0,
                time_limit: Duration::from_secs(1),
                keep_times: false,
                real_matrices: false,
                kernel: Kernel::default(),
                progress: Progress::new(),
            },
            delta: 0.01,
            designs: vec![Design::default()],
            tests: Vec::new(),
            density: None,
        }
    }

    /// The designs to compare.
    #[must_use]
    pub fn designs(mut self, designs: &[Design]) -> Self {
        self.designs = distinct(designs);
        self
    }

    /// The algorithms to compare, all on the same trials.
    #[must_use]
    pub fn algorithms(mut self, algorithms: &[Algorithm]) -> Self {
        self.trials.algorithms = distinct(algorithms);
        self
    }

    /// The numbers of tests; none for a range around each design's plan.
    #[must_use]
    pub fn tests(mut self, tests: &[usize]) -> Self {
        self.tests = tests.to_vec();
        self.tests.sort_unstable();
        self.tests.dedup();
        self
    }

    /// The trials at each point.
    #[must_use]
    pub fn trials(mut self, trials: u64) -> Self {
        self.trials.count = trials;
        self
    }

    /// The seed of all trials.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.trials.seed = seed;
        self
    }

    /// The chance of failure that the plans allow.
    #[must_use]
    pub fn delta(mut self, delta: f64) -> Self {
        self.delta = delta;
        self
    }

    /// Makes this many tests of each trial wrong, and allows for as many.
    #[must_use]
    pub fn errors(mut self, errors: u32) -> Self {
        self.trials.errors = errors;
        self
    }

    /// The share of entries that are 1, in place of each design's own.
    #[must_use]
    pub fn density(mut self, density: Option<f64>) -> Self {
        self.density = density;
        self
    }

    /// Limits each search.
    #[must_use]
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.trials.time_limit = time_limit;
        self
    }

    /// Whether to keep the time of each search.
    #[must_use]
    pub fn keep_times(mut self, keep_times: bool) -> Self {
        self.trials.keep_times = keep_times;
        self
    }

    /// Whether to decode a real matrix in each trial, as `rrsd` always does.
    #[must_use]
    pub fn real_matrices(mut self, real_matrices: bool) -> Self {
        self.trials.real_matrices = real_matrices;
        self
    }

    /// Chooses the instruction set.
    #[must_use]
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.trials.kernel = kernel;
        self
    }

    /// Lets another thread watch or cancel the work.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.trials.progress = progress.clone();
        self
    }

    fn planner(&self) -> Planner {
        Planner::new(self.trials.items, self.trials.defectives)
            .delta(self.delta)
            .errors(self.trials.errors)
    }

    /// Runs the trials. The points come by design, then by tests, then by algorithm.
    pub fn run(&self) -> Result<Vec<Point>> {
        if self.trials.count == 0 {
            return Err(Error::argument("expected 1 or more trials, found 0"));
        }
        if let Some(density) = self.density.filter(|&share| !(share > 0.0 && share < 1.0)) {
            return Err(Error::argument(format!(
                "expected a density above 0 and below 1, found {density}"
            )));
        }
        let mut recipes = Vec::new();
        for &design in &self.designs {
            let tests = match self.tests.is_empty() {
                true => &self.around(&self.planner().plan(design)?)?,
                false => &self.tests,
            };
            for &tests in tests {
                self.trials.progress.check()?;
                let plan = self.planner().tests(Some(tests)).plan(design)?;
                recipes.push(self.with_density(plan.recipe(0)));
            }
        }
        let total = self.trials.count.saturating_mul(recipes.len() as u64);
        self.trials.progress.begin(total);
        let mut points = Vec::new();
        for recipe in recipes {
            points.extend(self.trials.run(recipe)?);
        }
        Ok(points)
    }

    /// Numbers of tests in round steps from the planned one: down to where success or the search
    /// ends, and up to where the weakest algorithm should succeed.
    fn around(&self, plan: &Plan) -> Result<Vec<usize>> {
        let uses = |algorithm| self.trials.algorithms.contains(&algorithm);
        let searches = uses(Algorithm::Exact) || uses(Algorithm::Enumerate);
        let few_false_survivors = match () {
            () if uses(Algorithm::Comp) => 0.02,
            () if uses(Algorithm::Dd) || uses(Algorithm::Scomp) => 0.5,
            () => f64::INFINITY,
        };
        let defectives = self.trials.defectives.min(self.trials.items) as f64;
        let with = |tests| self.planner().tests(Some(tests)).plan(plan.design);
        let step = round_step(plan.tests / 12);

        let mut range = vec![plan.tests];
        let fewer = (plan.counting_bound..=plan.tests).rev().step_by(step);
        for tests in fewer.skip(1).take(MOST_STEPS) {
            if searches && with(tests)?.is_very_slow() {
                break;
            }
            range.insert(0, tests);
        }
        for steps in 1..=MOST_STEPS {
            // Only the limit on tests can refuse this.
            let Ok(more) = with(plan.tests + steps * step) else {
                break;
            };
            range.push(more.tests);
            if steps >= 2 && more.expected_survivors - defectives <= few_false_survivors {
                break;
            }
        }
        Ok(range)
    }

    fn with_density(&self, recipe: Recipe) -> Recipe {
        let Some(density) = self.density else {
            return recipe;
        };
        let share_of = |whole: u64| ((density * whole as f64).round() as u64).max(1);
        let rule = match recipe.rule {
            Rule::Independent { .. } => Rule::Independent {
                threshold: u32::try_from(share_of(1 << 32)).unwrap_or(u32::MAX),
            },
            Rule::Blocks { .. } => Rule::Blocks {
                count: share_of(recipe.tests as u64) as usize,
            },
            Rule::Tree(_) => recipe.rule,
            Rule::Rows { .. } => Rule::Rows {
                size: share_of(recipe.items),
            },
        };
        Recipe { rule, ..recipe }
    }
}

/// The largest of 1, 2, 5, 10, 20, 50, ... that is at most `most`, or 1.
pub fn round_step(most: usize) -> usize {
    let power = 10_usize.pow(most.max(1).ilog10());
    let mut steps = [5 * power, 2 * power].into_iter();
    steps.find(|&step| step <= most).unwrap_or(power)
}

/// The choices in their order, without repeats.
fn distinct<T: Copy + PartialEq>(choices: &[T]) -> Vec<T> {
    let firsts = (0..choices.len()).filter(|&at| !choices[..at].contains(&choices[at]));
    firsts.map(|at| choices[at]).collect()
}
