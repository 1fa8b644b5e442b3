//! What to simulate, and the sweep over its points.

use std::collections::BTreeSet;
use std::time::Duration;

use super::point::Point;
use super::range;
use super::trials::{Options, Trials};
use super::truth::Truth;
use crate::algorithm::Algorithm;
use crate::design::{Design, Recipe, Rule};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::plan::{Plan, Planner};
use crate::posterior::Rates;
use crate::progress::Progress;

/// Plants defectives in fresh matrices, decodes, and counts how often that finds them.
///
/// It works in the current rayon thread pool. The points depend on the seed alone, unless a search
/// reaches the time limit.
///
/// ```
/// use poolsift::Simulation;
///
/// let points = Simulation::new(10_000).defectives(&[3]).tests(&[45, 80]).trials(200).run()?;
/// assert!(points[0].rate < 0.9 && points[1].rate > 0.98);
///
/// let noisy = Simulation::new(384).prevalence(0.01).sensitivity(0.95).specificity(0.99);
/// assert!(noisy.tests(&[96]).trials(50).run()?[0].false_negatives < 0.5);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulation {
    options: Options,
    truth: Truth,
    designs: Vec<Design>,
    defectives: Vec<u64>,
    tests: Vec<usize>,
    algorithms: Vec<Algorithm>,
    delta: f64,
    density: Option<f64>,
}

impl Simulation {
    /// 1,000 trials at each of some numbers of tests around the plan, with a second for each search.
    /// It needs [`defectives`](Self::defectives) or a [`prevalence`](Self::prevalence).
    pub fn new(items: u128) -> Self {
        Self {
            options: Options {
                count: 1000,
                seed: 0,
                time_limit: Duration::from_secs(1),
                keep_times: false,
                real_matrices: false,
                kernel: Kernel::default(),
                progress: Progress::new(),
            },
            truth: Truth {
                items,
                defectives: None,
                errors: 0,
                rates: None,
                prevalence: None,
                priors: [].into(),
            },
            designs: Vec::new(),
            defectives: Vec::new(),
            tests: Vec::new(),
            algorithms: Vec::new(),
            delta: 0.01,
            density: None,
        }
    }

    /// The values of d: the defectives of each trial, and the most that the decoder allows for.
    #[must_use]
    pub fn defectives(mut self, defectives: &[u64]) -> Self {
        self.defectives = ascending(defectives);
        self
    }

    /// The designs to compare. By default [`Design::default_for`] the items, or with a
    /// [`density`](Self::density), [`Design::Bernoulli`].
    #[must_use]
    pub fn designs(mut self, designs: &[Design]) -> Self {
        self.designs = distinct(designs);
        self
    }

    /// The algorithms to compare, all on the same trials. By default [`Algorithm::Exact`], or
    /// [`Algorithm::Posterior`] once there are rates, a prevalence or priors.
    #[must_use]
    pub fn algorithms(mut self, algorithms: &[Algorithm]) -> Self {
        self.algorithms = distinct(algorithms);
        self
    }

    /// The numbers of tests; none for a range around each design's plan.
    #[must_use]
    pub fn tests(mut self, tests: &[usize]) -> Self {
        self.tests = ascending(tests);
        self
    }

    /// The trials at each point.
    #[must_use]
    pub fn trials(mut self, trials: u64) -> Self {
        self.options.count = trials;
        self
    }

    /// The seed of all trials.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// The chance of failure that the plans allow.
    #[must_use]
    pub fn delta(mut self, delta: f64) -> Self {
        self.delta = delta;
        self
    }

    /// Makes this many tests of each trial wrong, and allows for as many. Under a sensitivity or a
    /// specificity it makes none wrong: it is what the algorithms that take a count allow for.
    #[must_use]
    pub fn errors(mut self, errors: u32) -> Self {
        self.truth.errors = errors;
        self
    }

    /// Lets a test that holds a defective read positive only with this chance.
    #[must_use]
    pub fn sensitivity(mut self, sensitivity: f64) -> Self {
        self.truth.rates.get_or_insert(Rates::PERFECT).sensitivity = sensitivity;
        self
    }

    /// Lets a test that holds no defective read negative only with this chance.
    #[must_use]
    pub fn specificity(mut self, specificity: f64) -> Self {
        self.truth.rates.get_or_insert(Rates::PERFECT).specificity = specificity;
        self
    }

    /// Makes each item defective with this chance. A d then only sizes the design and bounds the
    /// search.
    #[must_use]
    pub fn prevalence(mut self, prevalence: f64) -> Self {
        self.truth.prevalence = Some(prevalence);
        self
    }

    /// Gives items their own chance of being defective. The others have the prevalence, or d/n.
    #[must_use]
    pub fn priors(mut self, priors: impl IntoIterator<Item = (u64, f64)>) -> Self {
        let mut priors: Vec<_> = priors.into_iter().collect();
        priors.sort_by_key(|&(item, _)| item);
        self.truth.priors = priors.into();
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
        self.options.time_limit = time_limit;
        self
    }

    /// Whether to fill in [`Point::seconds`].
    #[must_use]
    pub fn keep_times(mut self, keep_times: bool) -> Self {
        self.options.keep_times = keep_times;
        self
    }

    /// Whether to decode a real matrix in each trial, even where drawing its survivors would do.
    #[must_use]
    pub fn real_matrices(mut self, real_matrices: bool) -> Self {
        self.options.real_matrices = real_matrices;
        self
    }

    /// Chooses the instruction set.
    #[must_use]
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.options.kernel = kernel;
        self
    }

    /// Lets another thread watch or cancel the work.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.options.progress = progress.clone();
        self
    }

    /// Runs the trials. The points come by design, then by d, by tests and by algorithm.
    ///
    /// # Errors
    ///
    /// If an option is out of range or at odds with another, a design cannot have one of the numbers
    /// of tests, or the work is cancelled. The options are checked before the first trial.
    pub fn run(&self) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        self.run_each(|point| {
            points.push(point);
            Ok::<(), Error>(())
        })?;
        Ok(points)
    }

    /// The same, but hands over each point as soon as it is done.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and the first from `emit`.
    pub fn run_each<E: From<Error>>(
        &self,
        mut emit: impl FnMut(Point) -> Result<(), E>,
    ) -> Result<(), E> {
        let algorithms = self.checked_algorithms()?;
        let sweep = self.sweep(&algorithms)?;
        let total = self.options.count.saturating_mul(sweep.len() as u64);
        self.options.progress.begin(total);
        for trials in sweep {
            trials
                .run(&algorithms)?
                .into_iter()
                .try_for_each(&mut emit)?;
        }
        Ok(())
    }

    fn checked_algorithms(&self) -> Result<Vec<Algorithm>> {
        let truth = &self.truth;
        let algorithms = match self.algorithms[..] {
            [] if truth.rates.is_some() || truth.has_chances() => vec![Algorithm::Posterior],
            [] => vec![Algorithm::default()],
            _ => self.algorithms.clone(),
        };
        let is_compared = algorithms.len() > 1 && truth.rates.is_some();
        if truth.errors > 0 && algorithms.contains(&Algorithm::Posterior) && !is_compared {
            return Err(
                Error::argument("probabilities take no count of wrong tests").mend(
                    "give the sensitivity and specificity instead, or choose the exact algorithm",
                ),
            );
        }
        Ok(algorithms)
    }

    fn sweep(&self, algorithms: &[Algorithm]) -> Result<Vec<Trials<'_>>> {
        if self.options.count == 0 {
            return Err(Error::argument("expected 1 or more trials, found 0"));
        }
        let designs = match (&self.designs[..], self.density) {
            ([], None) => &[Design::default_for(self.truth.items)],
            ([], Some(_)) => &[Design::Bernoulli],
            (designs, _) => designs,
        };
        let mut bounds: Vec<_> = self.defectives.iter().copied().map(Some).collect();
        bounds.extend(bounds.is_empty().then_some(None));
        let mut sweep = Vec::new();
        for &design in designs {
            for &defectives in &bounds {
                let truth = Truth {
                    defectives,
                    ..self.truth.clone()
                };
                for plan in self.plans(design, &truth, algorithms)? {
                    sweep.push(Trials {
                        options: &self.options,
                        truth: truth.clone(),
                        design,
                        recipe: self.recipe(&plan)?,
                        plan,
                    });
                }
            }
        }
        Ok(sweep)
    }

    /// A plan for each number of tests.
    fn plans(&self, design: Design, truth: &Truth, algorithms: &[Algorithm]) -> Result<Vec<Plan>> {
        design.check_shape(truth.items, 1)?;
        let defectives = truth.planned_defectives()?;
        let plan = |tests| {
            self.options.progress.check()?;
            let planner = Planner::wide(truth.items, defectives).delta(self.delta);
            planner.errors(truth.errors).tests(tests).plan(design)
        };
        let with = |tests| plan(Some(tests));
        if !self.tests.is_empty() {
            return self.tests.iter().copied().map(with).collect();
        }
        let is_noisy = truth.rates.is_some() || truth.has_chances();
        let defectives = defectives.min(truth.narrow_items());
        let plans = range::around(plan(None)?, defectives, algorithms, is_noisy, with);
        self.options.progress.check().map(|()| plans)
    }

    /// The recipe of a design that is drawn, at the density asked for.
    fn recipe(&self, plan: &Plan) -> Result<Option<Recipe>> {
        let recipe = (!plan.design.is_built()).then(|| plan.recipe(0));
        let Some(density) = self.density else {
            return Ok(recipe);
        };
        if !(density > 0.0 && density < 1.0) {
            return Err(Error::argument(format!(
                "expected a density above 0 and below 1, found {density}"
            )));
        }
        let share_of = |whole: u64| ((density * whole as f64).round() as u64).max(1);
        let rule = match recipe.map(|recipe| recipe.rule) {
            Some(Rule::Independent { .. }) => Rule::Independent {
                threshold: u32::try_from(share_of(1 << 32)).unwrap_or(u32::MAX),
            },
            Some(Rule::Blocks { .. }) => Rule::Blocks {
                count: share_of(plan.tests as u64) as usize,
            },
            Some(Rule::Rows { .. }) => Rule::Rows {
                size: share_of(self.truth.narrow_items()),
            },
            _ => {
                let message = format!("the {} design takes no density", plan.design);
                return Err(Error::argument(message).mend("leave it out, or choose bernoulli"));
            }
        };
        Ok(recipe.map(|recipe| Recipe { rule, ..recipe }))
    }
}

fn ascending<T: Copy + Ord>(numbers: &[T]) -> Vec<T> {
    BTreeSet::from_iter(numbers.iter().copied())
        .into_iter()
        .collect()
}

/// The choices in their order, without repeats.
fn distinct<T: Copy + PartialEq>(choices: &[T]) -> Vec<T> {
    let firsts = (0..choices.len()).filter(|&at| !choices[..at].contains(&choices[at]));
    firsts.map(|at| choices[at]).collect()
}
