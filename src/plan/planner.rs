//! The planner's options, and their checks.

use serde::Serialize;

use crate::base::error::{Error, Result};
use crate::base::limits::check_errors;
use crate::base::progress::Progress;
use crate::matrix::design::Design;
use crate::model::rates::{Model, Rates};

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
#[derive(Clone, Debug, Serialize)]
pub struct Planner {
    /// Not used if there is a prevalence.
    #[serde(skip)]
    pub(super) max_defectives: u64,
    pub(super) delta: f64,
    pub(super) errors: u32,
    #[serde(flatten)]
    pub(super) model: Model,
    pub(super) max_pool_size: Option<u64>,
    pub(super) max_pools_per_item: Option<usize>,
    #[serde(skip)]
    pub(super) tests: Option<usize>,
    #[serde(skip)]
    pub(super) progress: Progress,
}

impl Planner {
    /// Plans for at most `max_defectives` among `items`, with a delta of 0.01 and no wrong tests.
    pub fn new(items: u64, max_defectives: u64) -> Self {
        Self::wide(items.into(), max_defectives)
    }

    /// Like [`new`](Self::new), but takes a `u128`, for the 2^64 items of the largest
    /// [`Design::Tree`].
    pub fn wide(items: u128, max_defectives: u64) -> Self {
        Self {
            max_defectives,
            delta: 0.01,
            errors: 0,
            model: Model::wide(items),
            max_pool_size: None,
            max_pools_per_item: None,
            tests: None,
            progress: Progress::new(),
        }
    }

    /// Plans for items that are each defective independently with this probability.
    pub fn for_prevalence(items: u128, prevalence: f64) -> Self {
        let mut planner = Self::wide(items, 0);
        planner.model.prevalence = Some(prevalence);
        planner
    }

    /// The probability of failure to allow, below 1. Only the designs of [`Design::BUILT`] reach 0.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self { delta, ..self }
    }

    /// How many tests of a sample may be wrong.
    #[must_use]
    pub fn errors(self, errors: u32) -> Self {
        Self { errors, ..self }
    }

    /// The probability that a test containing a defective reads positive. Below 1, the plan is for
    /// the [posterior](crate::Algorithm::Posterior) decoder, and any item called wrongly is a
    /// failure.
    #[must_use]
    pub fn sensitivity(mut self, sensitivity: f64) -> Self {
        self.model.set_sensitivity(sensitivity);
        self
    }

    /// The probability that a test containing no defective reads negative; see
    /// [`sensitivity`](Self::sensitivity).
    #[must_use]
    pub fn specificity(mut self, specificity: f64) -> Self {
        self.model.set_specificity(specificity);
        self
    }

    /// The most items that one test may contain.
    #[must_use]
    pub fn max_pool_size(mut self, items: Option<u64>) -> Self {
        self.max_pool_size = items;
        self
    }

    /// The most tests that one item may join.
    #[must_use]
    pub fn max_pools_per_item(mut self, tests: Option<usize>) -> Self {
        self.max_pools_per_item = tests;
        self
    }

    /// Fixes the number of tests. A design with a choice of weights gets the best weight for that
    /// number.
    #[must_use]
    pub fn tests(self, tests: Option<usize>) -> Self {
        Self { tests, ..self }
    }

    /// Lets another thread watch or stop the planning, which for a built design takes seconds.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// Whether a limit, a rate, a prevalence or a delta of 0 was given. These call for the
    /// [`best`](Self::best) design, unless one is named.
    pub fn implies_best(&self) -> bool {
        let is_limited = self.max_pool_size.is_some() || self.max_pools_per_item.is_some();
        self.model.has_rates() || self.model.has_chances() || is_limited || self.delta == 0.0
    }

    /// The design to use if none is named. `None` stands for the [`best`](Self::best).
    pub fn default_design(&self) -> Option<Design> {
        (!self.implies_best()).then(|| Design::default_for(self.model.items))
    }

    /// Checks the options, and the shape against the limits of `design`.
    pub(super) fn check(&self, design: Design) -> Result<()> {
        design.check_shape(self.model.items, self.tests.unwrap_or(1) as u64)?;
        check_errors(self.errors)?;
        self.model.check()?;
        let is_noisy = self.model.rates != Rates::PERFECT;
        let refuse = |problem: &str, fix: &str| Err(Error::argument(problem).with_fix(fix));
        match self.model.prevalence {
            None if self.max_defectives == 0 => refuse(
                "expected a d of 1 or more, found 0",
                "d is the most defectives to allow for; fewer are found too",
            ),
            _ if !(0.0..1.0).contains(&self.delta) => refuse(
                &format!("expected a delta from 0 to below 1, found {}", self.delta),
                "delta is the chance of failure to allow, such as 0.01",
            ),
            Some(_) if self.delta == 0.0 => refuse(
                "at a prevalence any number of items can be defective, so a delta of 0 cannot be met",
                "give the most defectives with `max_defectives`, or allow some failures, as with `delta = 0.001`",
            ),
            _ if is_noisy && self.delta == 0.0 => refuse(
                "with error rates all the tests can be wrong, so a delta of 0 cannot be met",
                "allow some failures, as with `delta = 0.001`, or give `errors` in place of the rates",
            ),
            _ if is_noisy && self.errors > 0 => refuse(
                "wrong tests are given both as a count and as rates",
                "keep `errors`, or else `sensitivity` and `specificity`",
            ),
            _ if self.max_pool_size == Some(0) => refuse(
                "expected a pool size of 1 or more, found 0",
                "`max_pool_size` is the most items that one test may contain",
            ),
            _ if self.max_pools_per_item == Some(0) => refuse(
                "expected 1 or more pools per item, found 0",
                "`max_pools_per_item` is the most tests that one item may join",
            ),
            _ => Ok(()),
        }
    }
}
