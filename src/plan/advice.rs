//! Advice on a plan: what its figures do not show, and which limit prevents a better plan.

use super::choice::ranking;
use super::evidence::Basis;
use super::size::Size;
use super::task::Task;
use crate::base::error::Error;
use crate::base::units::Count;
use crate::matrix::Matrix;
use crate::matrix::design::{Construction, Design};

/// The delta that is suggested in place of 0.
const SUGGESTED_DELTA: f64 = 0.01;

fn tests(count: impl Into<u128>) -> String {
    match count.into() {
        1 => "1 test".into(),
        count => format!("{} tests", Count(count)),
    }
}

/// A remark for each thing that the user should know about a plan.
pub(super) fn remarks(task: &Task, size: &Size, searchable: bool) -> Vec<String> {
    let alone = task.individual_tests();
    let is_estimate = size.evidence.basis == Basis::Estimate;
    let mut remarks = Vec::new();
    if size.tests_for_search > 0 {
        remarks.push(format!(
            "{} would meet delta; {} added to make the search quick (an estimate)",
            tests((size.tests - size.tests_for_search) as u64),
            Count(size.tests_for_search),
        ));
    }
    let fixed = [
        (
            is_estimate,
            match size.design {
                Design::Rrsd => {
                    "the bound is an estimate, taken from independent entries of the same density"
                }
                _ => "the bound is an estimate, neither proven nor simulated",
            },
        ),
        (
            size.evidence.bound > task.delta,
            "the failure bound is above delta, so this plan has too few tests for it",
        ),
        (
            task.is_noisy(),
            "give decode the same rates, and any prevalence, since the matrix does not store them",
        ),
        (
            size.design == Design::Tree && task.errors > 0,
            "allow for the same number of errors when decoding, since the matrix does not store it",
        ),
        (size.excess > 0.0 && searchable, "the search may be slow"),
        (
            !searchable,
            "decoding would end undecided, since the survivors' columns exceed the search's memory limit; lower d, or add tests",
        ),
    ];
    remarks.extend(fixed.iter().filter(|one| one.0).map(|one| one.1.into()));
    if size.tests as u128 >= alone {
        remarks.push(format!(
            "no saving, since testing each item alone takes {}",
            tests(alone)
        ));
    }
    remarks
}

/// Applies `change` to the task, and returns the number of tests of the best plan that is found
/// without trials. Trials may find a better one.
fn tests_without_trials(task: &Task, change: impl FnOnce(&mut Task)) -> Option<usize> {
    let mut task = Task {
        tests: None,
        with_trials: false,
        ..task.clone()
    };
    change(&mut task);
    Some(ranking(&task).first()?.tests)
}

/// Lists the ways to relax the task so that a plan meets delta and either saves tests or stays
/// within the fixed number of tests.
pub(super) fn relaxations(task: &Task) -> Vec<String> {
    let (size, weight) = (task.max_pool_size, task.max_pools_per_item);
    let most = (task.tests).map_or(task.individual_tests() - 1, |tests| tests as u128);
    let relax = |applies: bool, how: &str, change: fn(&mut Task)| {
        let found = applies.then(|| tests_without_trials(task, change))??;
        (found as u128 <= most)
            .then(|| format!("{how}, {} or fewer are enough", tests(found as u64)))
    };
    let singly = [
        relax(size.is_some(), "without `max_pool_size`", |task| {
            task.max_pool_size = None;
        }),
        relax(weight.is_some(), "without `max_pools_per_item`", |task| {
            task.max_pools_per_item = None;
        }),
        relax(task.delta == 0.0, "with `delta = 0.01`", |task| {
            task.delta = SUGGESTED_DELTA;
        }),
    ];
    let mut ways: Vec<_> = singly.into_iter().flatten().collect();
    if ways.is_empty() {
        let how = "without both `max_pool_size` and `max_pools_per_item`";
        ways.extend(relax(size.is_some() && weight.is_some(), how, |task| {
            (task.max_pool_size, task.max_pools_per_item) = (None, None);
        }));
    }
    if let Some(found) = task.tests.and_then(|_| tests_without_trials(task, |_| {})) {
        ways.push(format!(
            "without `tests`, {} or fewer are enough",
            tests(found as u64)
        ));
    }
    ways
}

/// The error for a task that no design meets.
pub(super) fn unmet(task: &Task) -> Error {
    let (items, repeats) = (task.items, task.alone.0);
    let mut ways = relaxations(task);
    let error = match (task.tests, task.max_pool_size, task.max_pools_per_item) {
        (Some(fixed), Some(size), _) if task.heaviest(fixed) == 0 => Error::argument(format!(
            "{} of up to {size} items cannot hold {} items",
            tests(fixed as u64),
            Count(items)
        )),
        (None, _, Some(most)) if most < repeats => {
            ways.push(format!("raise `max_pools_per_item` to {repeats} or more"));
            Error::argument(format!(
                "no design meets delta: even alone an item needs {repeats} tests, and it may join only {most}"
            ))
        }
        _ if Construction::most_tests(items) == 0 => {
            ways.push("split the items into batches, and plan for one".into());
            Error::limit(
                "no design meets these limits: they need a constructed design, and there are too many items to construct one",
            )
        }
        _ => {
            ways.push("split the items into batches, and plan for one".into());
            Error::limit(format!(
                "no design meets these limits: at {} items, a constructed design can have at most {}",
                Count(items),
                tests(Construction::most_tests(items) as u64)
            ))
        }
    };
    ways.extend(ways.is_empty().then(|| "raise `tests`".into()));
    error.with_fix(ways.join("; or "))
}

impl Matrix {
    /// A warning for the user if each decode will scan so many items that it takes minutes.
    pub fn slow_scan_warning(&self) -> Option<String> {
        /// The approximate scan rate of one core.
        const ITEMS_PER_SECOND: f64 = 1.5e9;
        let minutes = self.items() as f64 / ITEMS_PER_SECOND / 60.0;
        (self.is_scanned() && minutes >= 1.0).then(|| {
            format!(
                "each decode will scan all {} items, which takes about {} minutes on one core; \
                 with `design = tree` it takes milliseconds, for somewhat more tests",
                Count(self.item_count()),
                Count(minutes.ceil() as u64)
            )
        })
    }
}
