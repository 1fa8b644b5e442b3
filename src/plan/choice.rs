//! Sizing a design of either kind, and ranking the designs.

use rayon::prelude::*;

use super::evidence::Basis;
use super::size::Size;
use super::task::Task;
use super::{built, drawn};
use crate::base::error::{Error, Result};
use crate::matrix::design::{Construction, Design};

/// The designs that can be the best, in the order that breaks a tie.
const CONTENDERS: [Design; 5] = [
    Design::Binary,
    Design::ReedSolomon,
    Design::ConstantWeight,
    Design::Bernoulli,
    Design::Balanced,
];

pub(super) fn size_of(task: &Task, design: Design) -> Result<Size> {
    match design.is_built() {
        true => built::size(task, design).ok_or_else(|| no_matrix(task, design)),
        false => drawn::size(task, design),
    }
}

/// The contenders that meet the task, the best first. A design that saves no tests is kept only if
/// it is the best.
pub(super) fn ranking(task: &Task) -> Vec<Size> {
    let usual = [Design::default_for(task.items.into())];
    let contenders = if CONTENDERS.contains(&usual[0]) {
        &CONTENDERS[..]
    } else {
        &usual
    };
    built::begin(task, contenders);
    let sized = contenders.par_iter().with_max_len(1);
    let mut all: Vec<_> = sized
        .filter_map(|&design| size_of(task, design).ok())
        .collect();
    // If a random design meets the task, drop the built designs whose bounds are only estimated
    // from random ones.
    if all.iter().any(|size| size.construction.is_none()) {
        all.retain(|size| size.construction.is_none() || size.evidence.basis != Basis::Estimate);
    }
    all.sort_by_key(|size| (size.tests, !size.evidence.is_proof()));
    if task.tests.is_some() {
        all.sort_by(|a, b| a.evidence.bound.total_cmp(&b.evidence.bound));
    } else {
        let saving = all.partition_point(|size| (size.tests as u128) < task.individual_tests());
        all.truncate(saving.max(1));
    }
    all
}

fn no_matrix(task: &Task, design: Design) -> Error {
    let items = task.items;
    let most = Construction::most_tests(items);
    let error = match (design, task.tests) {
        (Design::Binary, _) if task.defectives > 1 || task.slack() > 0 || task.is_noisy() => {
            Error::argument("the binary design finds one defective, and only if no test is wrong")
        }
        (_, tests) if most < tests.unwrap_or(items.min(4096) as usize) => Error::limit(format!(
            "a {design} matrix is built in memory, which at {items} items leaves too few tests"
        )),
        (_, Some(tests)) => Error::argument(format!(
            "no {design} matrix of {items} items has {tests} tests and keeps to the limits"
        )),
        (_, None) => Error::argument(format!(
            "no {design} matrix is known to meet delta within the limits"
        )),
    };
    error.with_fix("use `design = best`")
}
