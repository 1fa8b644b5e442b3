//! A plan: a design with its number of tests, failure bound and other figures.

use libm::{exp, log};
use serde::Serialize;

use super::choice::{ranking, size_of};
use super::evidence::Basis;
use super::planner::Planner;
use super::size::Size;
use super::survival::density;
use super::task::Task;
use super::{advice, drawn, numbers};
use crate::base::error::Result;
use crate::base::spelling::Spelling;
use crate::engine::search::most_survivors;
use crate::matrix::design::{Construction, Design, Recipe, Rule};
use crate::matrix::{Matrix, stored_file_bytes};

/// A design with its number of tests. It serialises as `poolsift plan --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The design.
    pub design: Design,
    /// n, the number of items.
    pub items: u128,
    /// d, as it was given; for a prevalence, a number of defectives that few samples exceed.
    #[serde(rename = "d")]
    pub max_defectives: u64,
    #[serde(flatten)]
    planner: Planner,
    /// m, the number of tests.
    pub tests: usize,
    /// The fewest tests with which any design can tell all sets of at most d items apart.
    pub counting_bound: usize,
    /// An upper bound on the probability of a tie or a wrong answer. For a [random](Design::DRAWN)
    /// design, the probability is over the seed, whichever set is defective. For a
    /// [constructed](Design::BUILT) one, it is over the sets.
    pub failure_bound: f64,
    /// False if `failure_bound` comes from a simulation or is only an estimate.
    pub proven: bool,
    /// How `failure_bound` was obtained.
    pub basis: Basis,
    /// How many sets of defectives were decoded to find `failure_bound`.
    pub trials: Option<usize>,
    /// How many of those failed.
    pub failures: Option<usize>,
    /// How many items elimination leaves on average, the d defectives included. For `rrsd` and the
    /// built designs it is an estimate.
    pub expected_survivors: f64,
    /// The size of the stored `.gtm` file without names, or `u64::MAX` if it is larger still.
    pub bytes: u64,
    /// For the designs of Bshouty et al., the coefficient of ln n in the number of tests.
    pub coefficient: Option<f64>,
    /// How many of the tests are there only to make the search quick.
    pub tests_for_search: usize,
    /// Whether the search is expected to be slow. This is an estimate.
    pub slow_search: bool,
    /// False if the survivors' columns would exceed the search's memory limit.
    pub searchable: bool,
    /// The number of tests needed to test each item alone, often enough to outvote the wrong tests.
    /// It saturates at `u64::MAX`.
    #[serde(skip)]
    pub individual_tests: u64,
    #[serde(rename = "individual_tests")]
    all_individual_tests: u128,
    /// The share of the entries that are 1.
    pub density: f64,
    /// The number of tests that each item joins, if it is the same for all.
    pub tests_per_item: Option<usize>,
    /// The most items in one test. If that depends on the seed, 99% of seeds stay within this
    /// number. `None` for `tree`.
    pub largest_pool: Option<u64>,
    /// The most tests that one item joins, in the same sense.
    pub most_pools_per_item: usize,
    /// For `constant-weight` and `tree`, the number of blocks of tests.
    pub blocks: Option<usize>,
    /// For `tree`, the number of bits of an item's path that the first block depends on.
    pub head: Option<u32>,
    /// For `tree`, the number of final blocks that depend on the whole path.
    pub tail: Option<usize>,
    /// For `tree`, how the prefixes grow in between: linearly at 0, and quadratically at 16.
    pub bend: Option<u32>,
    /// What the figures do not show, such as that testing each item alone is cheaper, and which
    /// limit to relax then. The wording may change.
    pub advice: Vec<String>,
    /// From [`Planner::best`](crate::Planner::best), the other designs that save tests within the
    /// limits, best first.
    pub runners_up: Vec<Plan>,
    #[serde(skip)]
    source: Source,
    /// Like [`effort::excess`](super::effort::excess).
    #[serde(skip)]
    excess: f64,
}

/// Everything that determines the matrix except the seed. It is private because the caller may
/// change the public fields.
#[derive(Clone, Copy, Debug)]
struct Source {
    /// Only a placeholder if there is a construction.
    recipe: Recipe,
    construction: Option<Construction>,
    max_defectives: u64,
}

impl Planner {
    /// Sizes one design.
    ///
    /// # Errors
    ///
    /// If an argument is invalid or exceeds a limit, if the design cannot meet the arguments, or if
    /// the work is cancelled.
    pub fn plan(&self, design: Design) -> Result<Plan> {
        let task = Task::new(self, design)?;
        super::built::begin(&task, &[design]);
        let choice = size_of(&task, design);
        task.progress.check()?;
        Ok(Plan::new(self, &task, &choice?))
    }

    /// Finds the design with the fewest tests that meets delta within the limits; or, for a fixed
    /// number of tests, the one with the lowest failure bound. Above 2^48 items that is
    /// [`Design::Tree`]. If pooling saves nothing, the plan tests each item alone, and its advice
    /// says so.
    ///
    /// A later release may find a better plan for the same arguments, so keep the matrix.
    ///
    /// ```
    /// let plan = poolsift::Planner::new(96, 1).max_pool_size(Some(32)).best()?;
    /// assert_eq!((plan.design.name(), plan.tests), ("binary", 8));
    /// assert_eq!((plan.largest_pool, plan.failure_bound), (Some(31), 0.0));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If an argument is invalid or exceeds a limit, or if the work is cancelled. If no design
    /// meets the arguments, the error says which to relax.
    pub fn best(&self) -> Result<Plan> {
        let task = Task::new(self, Design::default_for(self.model.items))?;
        let ranking = ranking(&task);
        task.progress.check()?;
        let mut plans = ranking.iter().map(|one| Plan::new(self, &task, one));
        let mut best = plans.next().ok_or_else(|| advice::unmet(&task))?;
        best.runners_up = plans.collect();
        let falls_short = match task.tests {
            Some(_) => best.failure_bound > self.delta,
            None => best.tests as u64 >= best.individual_tests,
        };
        if falls_short {
            best.advice.extend(advice::relaxations(&task));
        }
        task.progress.check().map(|()| best)
    }

    /// Sizes a design, or with `None` finds the [`best`](Self::best).
    ///
    /// # Errors
    ///
    /// The same as for [`plan`](Self::plan) and [`best`](Self::best).
    pub fn plan_or_best(&self, design: Option<Design>) -> Result<Plan> {
        design.map_or_else(|| self.best(), |design| self.plan(design))
    }
}

impl Plan {
    /// Returns the same plan, with the option names in its advice written as in the given front
    /// end.
    #[must_use]
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        self.advice
            .iter_mut()
            .for_each(|text| *text = spelling.apply(text).into());
        self.runners_up = self
            .runners_up
            .into_iter()
            .map(|it| it.spelled(spelling))
            .collect();
        self
    }

    fn new(planner: &Planner, task: &Task, size: &Size) -> Self {
        let built = size.construction;
        let recipe = Recipe {
            design: size.design,
            rule: size.rule,
            items: task.items,
            tests: size.tests,
            seed: 0,
        };
        let (tests, tree, weight) = (size.tests, recipe.tree(), drawn::weight(size.rule));
        let max_defectives = match planner.model.prevalence {
            Some(_) => task.defectives,
            None => planner.max_defectives,
        };
        let expected_survivors = task.defectives as f64 + size.false_survivors;
        let searchable = task.is_noisy() || expected_survivors <= most_survivors(tests) as f64;
        let density = built.map_or(density(size.rule, task.items, tests), |built| {
            built.ones() as f64 / task.items as f64 / tests as f64
        });
        let (alone, score) = (task.individual_tests(), size.evidence.score);
        Self {
            design: size.design,
            items: planner.model.items,
            max_defectives,
            planner: planner.clone(),
            tests,
            counting_bound: numbers::counting_bound(task.items, task.defectives),
            failure_bound: (size.evidence.bound + task.counts.beyond).min(1.0),
            proven: size.evidence.is_proof(),
            basis: size.evidence.basis,
            trials: score.map(|score| score.trials),
            failures: score.map(|score| score.failures),
            expected_survivors,
            bytes: stored_file_bytes(task.items, tests),
            coefficient: size.coefficient,
            tests_for_search: size.tests_for_search,
            slow_search: size.excess > 0.0,
            searchable,
            individual_tests: alone.try_into().unwrap_or(u64::MAX),
            all_individual_tests: alone,
            density,
            tests_per_item: weight.filter(|_| size.design != Design::Binary),
            largest_pool: match (built, size.rule) {
                (Some(built), _) => Some(built.largest_pool()),
                (_, Rule::Rows { size }) => Some(size),
                (_, Rule::Tree(_)) => None,
                _ => {
                    let chance = weight.map_or(density, |blocks| 1.0 / (tests / blocks) as f64);
                    Some(quantile_99_of_largest(task.items, chance, tests as u64))
                }
            },
            most_pools_per_item: weight.unwrap_or_else(|| {
                quantile_99_of_largest(tests as u64, density, task.items) as usize
            }),
            blocks: weight.filter(|_| built.is_none()),
            head: tree.map(|tree| tree.head),
            tail: tree.map(|tree| tree.tail),
            bend: tree.map(|tree| tree.bend),
            advice: advice::remarks(task, size, searchable),
            runners_up: Vec::new(),
            source: Source {
                recipe,
                construction: built,
                max_defectives,
            },
            excess: size.excess,
        }
    }

    /// Creates the matrix for this plan and `seed`. The matrix of a random design is seed-only, so
    /// it takes no memory. The matrix of a design in [`Design::BUILT`] is constructed in memory.
    ///
    /// # Errors
    ///
    /// If a built matrix does not fit in memory, or the planner's progress was cancelled.
    pub fn matrix(&self, seed: u64) -> Result<Matrix> {
        let d = self.source.max_defectives;
        match self.source.construction {
            Some(built) => Matrix::build(Construction { seed, ..built }, d, &self.planner.progress),
            None => Matrix::from_recipe(self.recipe(seed), Some(d)),
        }
    }

    /// Whether many searches would reach a time limit. If the failure bound is high, many sets fit,
    /// and listing them is slow even with fewer survivors.
    pub(crate) fn is_very_slow(&self) -> bool {
        let capacities = if self.failure_bound < 0.1 { 2.0 } else { 0.7 };
        exp(self.excess) > capacities
    }

    /// The recipe for `seed`. It is meaningful only for a random design.
    pub(crate) fn recipe(&self, seed: u64) -> Recipe {
        Recipe {
            design: self.design,
            seed,
            ..self.source.recipe
        }
    }
}

/// A number that none of `many` binomial counts exceeds, 99 times in 100, by Bernstein's
/// inequality.
fn quantile_99_of_largest(trials: u64, chance: f64, many: u64) -> u64 {
    let (mean, reach) = (trials as f64 * chance, log(100.0 * many as f64) / 3.0);
    let excess = reach + (reach * reach + 6.0 * reach * mean * (1.0 - chance)).sqrt();
    ((mean + excess) as u64).min(trials)
}
