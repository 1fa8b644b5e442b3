//! Sizing a design of either kind, and ranking the designs.

use rayon::prelude::*;

use super::built::{self, Built};
use super::evidence::{Basis, Evidence};
use super::goal::Size;
use super::regular::Regular;
use super::task::Task;
use super::{drawn, survival};
use crate::base::error::{Error, Result};
use crate::matrix::design::{Construction, Design, Rule};

/// The designs that can be the best, in the order that settles a tie.
const CONTENDERS: [Design; 5] = [
    Design::Binary,
    Design::ReedSolomon,
    Design::ConstantWeight,
    Design::Bernoulli,
    Design::Balanced,
];

/// A design at its size.
pub(super) struct Choice {
    pub design: Design,
    /// For a built design, the rule is that of a random matrix of the same weight.
    pub size: Size,
    pub evidence: Evidence,
    pub construction: Option<Construction>,
}

impl Choice {
    pub fn new(task: &Task, design: Design) -> Result<Self> {
        if design.is_built() {
            let built = built::size(task, design).ok_or_else(|| no_matrix(task, design))?;
            return Ok(Self::of_built(task, built));
        }
        let size = drawn::size(task, design)?;
        let basis = match size.proven {
            true => Basis::UnionBound,
            false => Basis::Estimate,
        };
        Ok(Self {
            design,
            evidence: Evidence::of(basis, size.failure_bound.max(f64::MIN_POSITIVE)),
            size,
            construction: None,
        })
    }

    fn of_built(task: &Task, Built { matrix, evidence }: Built) -> Self {
        let (tests, count) = (matrix.tests, matrix.weight());
        let rule = Rule::Blocks { count };
        let is_disjunct = evidence.basis == Basis::Construction && matrix.design != Design::Binary;
        let size = Size {
            tests,
            rule,
            tests_for_search: 0,
            failure_bound: evidence.bound,
            proven: matches!(evidence.basis, Basis::Construction | Basis::Exhaustion),
            coefficient: None,
            false_survivors: match is_disjunct {
                true => 0.0,
                false => survival::mean_false_survivors(&task.goal, tests, rule),
            },
            // A trial that is slow counts as a failure.
            excess: match evidence.basis {
                Basis::Estimate => Regular::new(task).excess(tests, count),
                _ => f64::NEG_INFINITY,
            },
        };
        Self {
            design: matrix.design,
            size,
            evidence,
            construction: Some(matrix),
        }
    }

    /// The contenders that meet the task, the best first. Only the best may save no tests.
    pub fn ranking(task: &Task) -> Vec<Self> {
        let is_within = Design::default_for(task.goal.items.into()) != Design::Tree;
        let contenders = if is_within {
            &CONTENDERS[..]
        } else {
            &[Design::Tree]
        };
        let sized = contenders.par_iter().with_max_len(1);
        let mut all: Vec<_> = sized.filter_map(|&of| Self::new(task, of).ok()).collect();
        // What is only estimated from a drawn design does not displace it.
        if all.iter().any(|choice| choice.construction.is_none()) {
            all.retain(|one| one.construction.is_none() || one.evidence.basis != Basis::Estimate);
        }
        all.sort_by_key(|choice| (choice.size.tests, !choice.size.proven));
        if task.tests.is_some() {
            all.sort_by(|a, b| a.evidence.bound.total_cmp(&b.evidence.bound));
        } else {
            let alone = task.individual_tests();
            let saving = all.partition_point(|choice| (choice.size.tests as u128) < alone);
            all.truncate(saving.max(1));
        }
        all
    }
}

fn no_matrix(task: &Task, design: Design) -> Error {
    let items = task.goal.items;
    let most = Construction::most_tests(items);
    let error = match (design, task.tests) {
        (Design::Binary, _) if task.goal.defectives > 1 || task.slack() > 0 || task.is_noisy() => {
            Error::argument("the binary design finds one defective, and only if no test is wrong")
        }
        (_, tests) if most < tests.unwrap_or(items.min(4096) as usize) => Error::limit(format!(
            "a {design} matrix is built in memory, which at {items} items leaves too few tests"
        )),
        (_, Some(tests)) => Error::argument(format!(
            "no {design} matrix of {items} items has {tests} tests and keeps to the limits"
        )),
        (_, None) => Error::argument(format!(
            "no {design} matrix is known to keep delta within the limits"
        )),
    };
    error.mend("use --design best")
}
