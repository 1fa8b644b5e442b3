//! The planner's options, and its two questions: this design, or the best.

use super::advice;
use super::choice::Choice;
use super::planned::Plan;
use super::request::Request;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::matrix::design::Design;

/// Sizes a design for a number of items and a bound on the defectives.
///
/// ```
/// use poolsift::{Design, Planner};
///
/// let plan = Planner::new(10_000, 3).delta(0.01).plan(Design::ConstantWeight)?;
/// assert_eq!(plan.tests, 57);
/// assert!(plan.failure_bound <= 0.01);
/// let matrix = plan.matrix(7)?;
/// assert_eq!((matrix.items(), matrix.tests()), (10_000, 57));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Planner(Request);

impl Planner {
    /// Plans for at most `max_defectives` among `items`, with a delta of 0.01 and no wrong tests.
    pub fn new(items: u64, max_defectives: u64) -> Self {
        Self::wide(items.into(), max_defectives)
    }

    /// As [`new`](Self::new), with a type that holds the 2^64 items of the largest [`Design::Tree`].
    pub fn wide(items: u128, max_defectives: u64) -> Self {
        Self(Request {
            items,
            max_defectives,
            delta: 0.01,
            ..Request::default()
        })
    }

    /// Plans for items that are each defective with this chance, on their own.
    pub fn for_prevalence(items: u128, prevalence: f64) -> Self {
        let mut planner = Self::wide(items, 0);
        planner.0.prevalence = Some(prevalence);
        planner
    }

    /// The chance of failure to allow, below 1. Only the designs of [`Design::BUILT`] reach 0.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self(Request { delta, ..self.0 })
    }

    /// How many tests of a sample may be wrong.
    #[must_use]
    pub fn errors(self, errors: u32) -> Self {
        Self(Request { errors, ..self.0 })
    }

    /// The chance that a test holding a defective reads positive. Below 1, the plan is for the
    /// [posterior](crate::Algorithm::Posterior) decoder, and any item called wrongly is a failure.
    #[must_use]
    pub fn sensitivity(mut self, sensitivity: f64) -> Self {
        self.0.sensitivity = Some(sensitivity);
        self
    }

    /// The chance that a test holding no defective reads negative; see
    /// [`sensitivity`](Self::sensitivity).
    #[must_use]
    pub fn specificity(mut self, specificity: f64) -> Self {
        self.0.specificity = Some(specificity);
        self
    }

    /// The most items that one test may hold.
    #[must_use]
    pub fn max_pool_size(mut self, items: Option<u64>) -> Self {
        self.0.max_pool_size = items;
        self
    }

    /// The most tests that one item may join.
    #[must_use]
    pub fn max_pools_per_item(mut self, tests: Option<usize>) -> Self {
        self.0.max_pools_per_item = tests;
        self
    }

    /// Fixes the number of tests. A design with a choice of weights gets the best for it.
    #[must_use]
    pub fn tests(self, tests: Option<usize>) -> Self {
        Self(Request { tests, ..self.0 })
    }

    /// Lets another thread stop the planning, which for a built design takes seconds.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.0.progress = progress.clone();
        self
    }

    /// Whether a limit, a rate, a prevalence or a delta of 0 was given. If so, and no design is
    /// named, the command line takes the [`best`](Self::best).
    pub fn implies_best(&self) -> bool {
        let asked = &self.0;
        let rate = asked.prevalence.or(asked.sensitivity).or(asked.specificity);
        let is_limited = asked.max_pool_size.is_some() || asked.max_pools_per_item.is_some();
        rate.is_some() || is_limited || asked.delta == 0.0
    }

    /// Sizes one design.
    ///
    /// # Errors
    ///
    /// If an argument makes no sense or is past a limit, if the design cannot meet the arguments, or
    /// if the work is cancelled.
    pub fn plan(&self, design: Design) -> Result<Plan> {
        let task = self.0.task(design)?;
        let choice = Choice::new(&task, design);
        task.progress.check()?;
        Ok(Plan::new(&self.0, &task, &choice?))
    }

    /// The design with the fewest tests that keeps delta within the limits; or, for a fixed number
    /// of tests, the one with the lowest failure bound. Past 2^48 items that is [`Design::Tree`].
    /// Where pooling saves nothing, it tests each item alone, and its advice says so.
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
    /// If an argument makes no sense or is past a limit, or if the work is cancelled. If no design
    /// meets the arguments, the error says which to relax.
    pub fn best(&self) -> Result<Plan> {
        let task = self.0.task(Design::default_for(self.0.items))?;
        let ranking = Choice::ranking(&task);
        task.progress.check()?;
        let mut plans = ranking.iter().map(|one| Plan::new(&self.0, &task, one));
        let mut best = plans.next().ok_or_else(|| advice::unmet(&task))?;
        best.runners_up = plans.collect();
        let falls_short = match task.tests {
            Some(_) => best.failure_bound > self.0.delta,
            None => best.tests as u64 >= best.individual_tests,
        };
        if falls_short {
            best.advice.extend(advice::relaxations(&task));
        }
        task.progress.check().map(|()| best)
    }
}
