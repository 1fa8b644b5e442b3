//! What to simulate: the options, and their checks.

use std::time::Duration;

use super::point::Point;
use super::sweep::Sweep;
use super::trials::TrialOptions;
use super::truth::Truth;
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::Count;
use crate::matrix::design::Design;
use crate::matrix::encode::ascending;
use crate::model::algorithm::Algorithm;
use crate::model::rates::Model;

/// Above this many items, trials that scan a real matrix are slow enough to warn of.
const MANY_ITEMS: u128 = 1_000_000;

/// Plants defectives in fresh matrices, decodes, and counts how often they are recovered.
///
/// It works in the current rayon thread pool. The points depend on the seed alone, unless a search
/// reaches the time limit.
///
/// ```
/// use poolsift::{Design, Simulation};
///
/// let points = Simulation::new(10_000).defectives(&[3]).tests(&[45, 80]).trials(200).run()?;
/// assert!(points[0].rate < 0.9 && points[1].rate > 0.98);
///
/// let noisy = Simulation::new(384).prevalence(0.01).sensitivity(0.95).specificity(0.99);
/// let points = noisy.designs(&[Design::ConstantWeight]).tests(&[96]).trials(50).run()?;
/// assert!(points[0].false_negatives < 0.5);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulation {
    options: TrialOptions,
    truth: Truth,
    sweep: Sweep,
    algorithms: Vec<Algorithm>,
}

impl Simulation {
    /// Creates a simulation with 1,000 trials at each of several numbers of tests around the plan,
    /// and a time limit of one second per search. It needs [`defectives`](Self::defectives) or a
    /// [`prevalence`](Self::prevalence).
    pub fn new(items: u128) -> Self {
        Self {
            options: TrialOptions {
                count: 1000,
                seed: 0,
                time_limit: Duration::from_secs(1),
                keep_times: false,
                real_matrices: false,
                kernel: Kernel::default(),
                progress: Progress::new(),
            },
            truth: Truth {
                model: Model::wide(items),
                defectives: None,
                errors: 0,
            },
            sweep: Sweep {
                delta: 0.01,
                ..Sweep::default()
            },
            algorithms: Vec::new(),
        }
    }

    /// The values of d: the defectives of each trial, and the most that the decoder allows for.
    /// A d above n makes all n items defective, as the [`notes`](Self::notes) say.
    #[must_use]
    pub fn defectives(mut self, defectives: &[u64]) -> Self {
        self.sweep.defectives = ascending(defectives.to_vec());
        self
    }

    /// The designs to compare. By default it is what a [`Planner`](crate::Planner::default_design)
    /// with the same options chooses; with a [`density`](Self::density), [`Design::Bernoulli`].
    #[must_use]
    pub fn designs(mut self, designs: &[Design]) -> Self {
        self.sweep.designs = distinct(designs);
        self
    }

    /// Whether to add the design that [`Planner::best`](crate::Planner::best) chooses at each
    /// point.
    #[must_use]
    pub fn best(mut self, best: bool) -> Self {
        self.sweep.best = best;
        self
    }

    /// The most items that one test may contain.
    #[must_use]
    pub fn max_pool_size(mut self, items: Option<u64>) -> Self {
        self.sweep.max_pool_size = items;
        self
    }

    /// The most tests that one item may join.
    #[must_use]
    pub fn max_pools_per_item(mut self, tests: Option<usize>) -> Self {
        self.sweep.max_pools_per_item = tests;
        self
    }

    /// The algorithms to compare, all on the same trials. By default [`Algorithm::Exact`], or
    /// [`Algorithm::Posterior`] once there are rates, a prevalence or priors.
    #[must_use]
    pub fn algorithms(mut self, algorithms: &[Algorithm]) -> Self {
        self.algorithms = distinct(algorithms);
        self
    }

    /// The numbers of tests. An empty list means a range around each design's plan, or only the
    /// plan itself for a design in [`Design::BUILT`].
    #[must_use]
    pub fn tests(mut self, tests: &[usize]) -> Self {
        self.sweep.tests = ascending(tests.to_vec());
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

    /// The probability of failure that the plans allow.
    #[must_use]
    pub fn delta(mut self, delta: f64) -> Self {
        self.sweep.delta = delta;
        self
    }

    /// Makes this many tests of each trial wrong, and allows for as many. With a sensitivity or a
    /// specificity, those decide which tests are wrong, and this is only the number allowed for.
    #[must_use]
    pub fn errors(mut self, errors: u32) -> Self {
        self.truth.errors = errors;
        self
    }

    /// The probability that a test that contains a defective reads positive.
    #[must_use]
    pub fn sensitivity(mut self, sensitivity: f64) -> Self {
        self.truth.model.set_sensitivity(sensitivity);
        self
    }

    /// The probability that a test that contains no defective reads negative.
    #[must_use]
    pub fn specificity(mut self, specificity: f64) -> Self {
        self.truth.model.set_specificity(specificity);
        self
    }

    /// Makes each item defective with this probability. A d then only sizes the design and bounds
    /// the search.
    #[must_use]
    pub fn prevalence(mut self, prevalence: f64) -> Self {
        self.truth.model.prevalence = Some(prevalence);
        self
    }

    /// Gives items their own probability of being defective. The others have the prevalence, or
    /// d/n.
    #[must_use]
    pub fn priors(mut self, priors: impl IntoIterator<Item = (u64, f64)>) -> Self {
        self.truth.model.set_priors(priors);
        self
    }

    /// The share of entries that are 1, in place of each design's own.
    #[must_use]
    pub fn density(mut self, density: Option<f64>) -> Self {
        self.sweep.density = density;
        self
    }

    /// The time limit for each search.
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

    /// Whether to decode a real matrix in each trial, even where drawing its survivors would be
    /// enough.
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

    /// What a user should know before the trials run: that a d is above n, or that they will be
    /// slow.
    pub fn notes(&self) -> Vec<String> {
        let (items, mut notes) = (self.truth.model.items, Vec::new());
        let first_above = (self.sweep.defectives.iter()).find(|&&d| u128::from(d) > items);
        if let Some(d) = first_above {
            let (d, items) = (Count(d), Count(items));
            notes.push(format!(
                "d = {d} is above n = {items}; any such d is simulated as d = {items}"
            ));
        }
        let algorithms = self.checked_algorithms().unwrap_or_default();
        let is_scanned = |design: Option<Design>| match design.unwrap_or(Design::default_for(items))
        {
            Design::Tree => false,
            Design::Rrsd => true,
            _ => self.options.needs_real_matrices(&self.truth, &algorithms),
        };
        let designs = self.sweep.choices(&self.truth).unwrap_or_default();
        if items > MANY_ITEMS && designs.into_iter().any(is_scanned) {
            notes.push(format!(
                "each trial scans all {} items of a real matrix, so this may take a long time",
                Count(items)
            ));
        }
        notes
    }

    /// Runs the trials. The points are sorted by design, then by d, by tests and by algorithm.
    ///
    /// # Errors
    ///
    /// If an option is out of range or conflicts with another, a design cannot have one of the
    /// numbers of tests, or the work is cancelled. The options are checked before the first trial.
    pub fn run(&self) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        self.run_each(|point| {
            points.push(point);
            Ok::<(), Error>(())
        })?;
        Ok(points)
    }

    /// Like [`run`](Self::run), but passes each point to `emit` as soon as it is done.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and the first from `emit`.
    pub fn run_each<E: From<Error>>(
        &self,
        mut emit: impl FnMut(Point) -> Result<(), E>,
    ) -> Result<(), E> {
        let algorithms = self.checked_algorithms()?;
        if self.options.count == 0 {
            return Err(Error::argument("expected 1 or more trials, found 0").into());
        }
        let sweep = self.sweep.points(&self.options, &self.truth, &algorithms)?;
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
            [] if truth.model.has_rates() || truth.model.has_chances() => {
                vec![Algorithm::Posterior]
            }
            [] => vec![Algorithm::default()],
            _ => self.algorithms.clone(),
        };
        let is_compared = algorithms.len() > 1 && truth.model.has_rates();
        if truth.errors > 0 && algorithms.contains(&Algorithm::Posterior) && !is_compared {
            return Err(Error::argument(
                "probabilities cannot be combined with a number of wrong tests",
            )
            .with_fix(
                "give the sensitivity and specificity instead, or choose the exact algorithm",
            ));
        }
        Ok(algorithms)
    }
}

/// The choices in their order, without repeats.
fn distinct<T: Copy + PartialEq>(choices: &[T]) -> Vec<T> {
    let firsts = (0..choices.len()).filter(|&at| !choices[..at].contains(&choices[at]));
    firsts.map(|at| choices[at]).collect()
}
