//! How many tests a design needs, and the matrix that has them.
//!
//! A plan is the same on every platform, and golden tests pin it. With a fixed number of tests, the
//! weight is also the same in every release. Only `effort` may follow the speed of the search.

mod blocks;
mod effort;
mod goal;
mod independent;
mod numbers;
mod occupancy;
mod paper;
mod sizing;
mod survival;
#[cfg(test)]
mod tests;
mod tree;
mod union;

use libm::exp;

use self::goal::{Goal, Size};
pub(crate) use self::numbers::{ln_add, ln_binomial_up_to};
use self::sizing::Sizing;
pub(crate) use self::survival::density;
use crate::design::{Design, Recipe, Rule};
use crate::error::{Error, Result};
use crate::limits::{MAX_TESTS, check_errors};
use crate::matrix::{Matrix, stored_file_bytes};
use crate::search::most_survivors;

/// The largest d that is planned for.
const MAX_DEFECTIVES: u64 = 10_000;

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
pub struct Planner {
    items: u128,
    max_defectives: u64,
    delta: f64,
    errors: u32,
    tests: Option<usize>,
}

/// A design at its size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The design.
    pub design: Design,
    /// m, the number of tests.
    pub tests: usize,
    /// The fewest tests with which any design can tell all sets of at most d items apart.
    pub counting_bound: usize,
    /// At most this share of seeds lets another set tie with the true one or beat it, whichever
    /// set of at most d items that is.
    pub failure_bound: f64,
    /// False if `failure_bound` and `expected_survivors` are only estimates.
    pub proven: bool,
    /// How many items elimination leaves on average, the d defectives included.
    pub expected_survivors: f64,
    /// The size of the stored `.gtm` file, or `u64::MAX` if it is larger still.
    pub bytes: u64,
    /// For the designs of Bshouty et al., the coefficient of ln n in the number of tests.
    pub coefficient: Option<f64>,
    /// How many of the tests are there only to make the search quick.
    pub tests_for_search: usize,
    /// Whether the search is expected to be slow. This is an estimate.
    pub slow_search: bool,
    /// False if the survivors' columns would take more memory than the search allows itself.
    pub searchable: bool,
    /// The tests that it takes to test each item alone, often enough to outvote the wrong tests.
    pub individual_tests: u64,
    /// The share of the entries that are 1.
    pub density: f64,
    /// For `constant-weight` and `tree`, L: the number of tests that each item joins.
    pub tests_per_item: Option<usize>,
    planner: Planner,
    rule: Rule,
    /// As [`effort::excess`].
    excess: f64,
}

impl Planner {
    /// Plans for at most `max_defectives` among `items`, with a delta of 0.01 and no wrong tests.
    pub fn new(items: u64, max_defectives: u64) -> Self {
        Self::wide(items.into(), max_defectives)
    }

    /// As [`new`](Self::new), with a type that holds the 2^64 items of the largest [`Design::Tree`].
    pub fn wide(items: u128, max_defectives: u64) -> Self {
        Self {
            items,
            max_defectives,
            delta: 0.01,
            errors: 0,
            tests: None,
        }
    }

    /// The chance of failure to allow, above 0 and below 1.
    #[must_use]
    pub fn delta(self, delta: f64) -> Self {
        Self { delta, ..self }
    }

    /// How many tests of a sample may be wrong.
    #[must_use]
    pub fn errors(self, errors: u32) -> Self {
        Self { errors, ..self }
    }

    /// Fixes the number of tests. `constant-weight` and `bernoulli` still get the best weight for it.
    #[must_use]
    pub fn tests(self, tests: Option<usize>) -> Self {
        Self { tests, ..self }
    }

    /// Sizes one design.
    pub fn plan(&self, design: Design) -> Result<Plan> {
        let goal = self.goal(design)?;
        let sized = match design {
            Design::Tree => self.size_tree(&goal),
            _ => self.size(&goal, design),
        };
        let sized = sized.ok_or_else(|| {
            Error::limit(format!(
                "the {design} design would need more tests than the limit of {MAX_TESTS}"
            ))
            .mend("choose another design, or split the items into groups with fewer defectives")
        })?;
        let Size {
            tests,
            rule,
            excess,
            ..
        } = sized;
        let expected_survivors = goal.defectives as f64 + sized.false_survivors;
        Ok(Plan {
            design,
            tests,
            counting_bound: numbers::counting_bound(goal.items, goal.defectives),
            failure_bound: sized.failure_bound.clamp(f64::MIN_POSITIVE, 1.0),
            proven: sized.proven,
            expected_survivors,
            bytes: stored_file_bytes(goal.items, tests),
            coefficient: sized.coefficient,
            tests_for_search: sized.tests_for_search,
            slow_search: excess > 0.0,
            searchable: expected_survivors <= most_survivors(tests) as f64,
            individual_tests: goal.items.saturating_mul(2 * u64::from(goal.errors) + 1),
            density: density(rule, goal.items, tests),
            tests_per_item: match rule {
                Rule::Blocks { count } => Some(count),
                Rule::Tree(tree) => Some(tree.blocks),
                _ => None,
            },
            planner: self.clone().tests(Some(tests)),
            rule,
            excess,
        })
    }

    fn size_tree(&self, goal: &Goal) -> Option<Size> {
        let mut shaping = tree::Shaping::new(goal, (self.items - 1) as u64);
        let tests = self.tests.or_else(|| shaping.fewest())?;
        Some(shaping.size(tests))
    }

    fn size(&self, goal: &Goal, design: Design) -> Option<Size> {
        let mut sizing = Sizing::new(goal, design);
        let from_paper = !matches!(design, Design::ConstantWeight | Design::Bernoulli);
        let (safe, tests) = match self.tests {
            Some(tests) => (tests, tests),
            None if from_paper => {
                let tests = paper::tests(design, goal)?;
                // The paper's proofs cover neither case, so its count is only the starting point.
                if goal.errors > 0 || goal.defectives == 1 {
                    let rule = paper::rule(design, goal);
                    sizing.fewest_for(rule, tests)?
                } else {
                    (tests, tests)
                }
            }
            None => sizing.fewest()?,
        };
        let rule = match from_paper {
            true => paper::rule(design, goal),
            false => sizing.best_rule(tests),
        };
        let mut ln_bound = sizing.ln_bound(tests, rule, 0.0);
        if design == Design::Disjunct {
            ln_bound = ln_bound.min(paper::ln_disjunct_bound(goal, tests));
        }
        let others = (goal.items - goal.defectives) as f64;
        Some(Size {
            tests,
            rule,
            tests_for_search: tests - safe,
            failure_bound: exp(ln_bound),
            // The entries of one `rrsd` test depend on one another, if only slightly.
            proven: design != Design::Rrsd,
            coefficient: from_paper.then(|| paper::coefficient(design, goal.defectives)),
            false_survivors: others * exp(survival::ln_survival(goal, tests, rule)),
            excess: effort::excess(goal, tests, rule),
        })
    }

    /// n, or `u64::MAX` if it is 2^64.
    fn items(&self) -> u64 {
        self.items.try_into().unwrap_or(u64::MAX)
    }

    fn goal(&self, design: Design) -> Result<Goal> {
        design.check_shape(self.items, self.tests.unwrap_or(1) as u64)?;
        check_errors(self.errors)?;
        if self.max_defectives == 0 {
            return Err(Error::argument("expected a d of 1 or more, found 0")
                .mend("d is the most defectives to allow for; fewer are found too"));
        }
        let defectives = self.max_defectives.min(self.items());
        if defectives > MAX_DEFECTIVES {
            return Err(Error::limit(format!(
                "{defectives} defectives are past the planner's limit of {MAX_DEFECTIVES}"
            ))
            .mend("split the items into groups with fewer defectives, or test each item alone"));
        }
        if !(self.delta > 0.0 && self.delta < 1.0) {
            return Err(Error::argument(format!(
                "expected a delta above 0 and below 1, found {}",
                self.delta
            ))
            .mend("delta is the chance of failure to allow, such as 0.01"));
        }
        Ok(Goal {
            items: self.items(),
            defectives,
            delta: self.delta,
            errors: self.errors,
            rates: crate::posterior::Rates::PERFECT,
            prevalence: (defectives as f64 / self.items as f64).min(0.5),
        })
    }
}

impl Plan {
    /// The matrix that this plan and `seed` stand for. It is seed-only, so it takes no memory.
    pub fn matrix(&self, seed: u64) -> Result<Matrix> {
        Matrix::from_recipe(self.recipe(seed), Some(self.planner.max_defectives))
    }

    /// Whether many searches would run into a time limit. Where the bound is high, many sets
    /// fit, and listing them is slow among fewer survivors.
    pub(crate) fn is_very_slow(&self) -> bool {
        let capacities = if self.failure_bound < 0.1 { 2.0 } else { 0.7 };
        exp(self.excess) > capacities
    }

    pub(crate) fn recipe(&self, seed: u64) -> Recipe {
        Recipe {
            design: self.design,
            rule: self.rule,
            items: self.planner.items(),
            tests: self.planner.tests.unwrap_or(self.tests),
            seed,
        }
    }
}

pub(crate) mod internals {
    use serde_json::{Value, json};

    use super::Plan;

    /// The object that `poolsift plan --json` prints.
    pub fn plan_json(plan: &Plan) -> Value {
        json!({
            "design": plan.design.name(),
            "items": plan.planner.items(),
            "d": plan.planner.max_defectives,
            "delta": plan.planner.delta,
            "errors": plan.planner.errors,
            "tests": plan.tests,
            "counting_bound": plan.counting_bound,
            "failure_bound": plan.failure_bound,
            "proven": plan.proven,
            "expected_survivors": plan.expected_survivors,
            "bytes": plan.bytes,
            "coefficient": plan.coefficient,
            "tests_for_search": plan.tests_for_search,
            "slow_search": plan.slow_search,
            "searchable": plan.searchable,
            "individual_tests": plan.individual_tests,
            "density": plan.density,
            "tests_per_item": plan.tests_per_item,
        })
    }
}
