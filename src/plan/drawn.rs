//! Sizing the drawn designs: those that are generated at random from a seed.

use libm::exp;

use super::evidence::Evidence;
use super::regular::Regular;
use super::size::Size;
use super::sizing::Sizing;
use super::task::Task;
use super::{effort, paper, survival, tree};
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{Design, Rule};

pub(super) fn size(task: &Task, design: Design) -> Result<Size> {
    let refuse = |problem: String| {
        Err(Error::argument(problem)
            .with_fix("use `design = best`, which compares the designs that support these options"))
    };
    let has_blocks = matches!(design, Design::ConstantWeight | Design::Tree);
    let is_too_heavy = |size: &Size| {
        (weight(size.rule).zip(task.max_pools_per_item)).is_some_and(|(found, most)| found > most)
    };
    let size = match design {
        _ if task.delta == 0.0 => {
            return refuse(format!(
                "expected a delta above 0, found 0: the random {design} design cannot rule out failure"
            ));
        }
        _ if task.max_pool_size.is_some() => {
            return refuse(format!(
                "the {design} design cannot keep to `max_pool_size`"
            ));
        }
        _ if task.is_noisy() && !has_blocks => {
            return refuse(format!(
                "the {design} design cannot be sized for error rates"
            ));
        }
        _ if task.max_pools_per_item.is_some() && !has_blocks => {
            return refuse(format!(
                "the {design} design cannot keep to `max_pools_per_item`"
            ));
        }
        Design::Tree => {
            let mut shaping = tree::Shaping::new(task);
            let tests = task.tests.or_else(|| shaping.fewest());
            tests.map(|tests| shaping.size(tests))
        }
        Design::ConstantWeight if task.is_noisy() => regular(task),
        _ => match unlimited(task, design, task.tests) {
            Some(size) if is_too_heavy(&size) => regular(task),
            size => size,
        },
    };
    let size = size.ok_or_else(|| {
        Error::limit(format!(
            "the {design} design would need more tests than the limit of {MAX_TESTS}"
        ))
        .with_fix("choose another design, or split the items into groups with fewer defectives")
    })?;
    if let Some(weight) = weight(size.rule).filter(|_| is_too_heavy(&size)) {
        let problem = format!("the {design} design needs each item in {weight} tests");
        return Err(Error::argument(problem).with_fix("raise `max_pools_per_item`"));
    }
    Ok(size)
}

/// The number of tests that each item joins, if it is the same for all items.
pub(super) fn weight(rule: Rule) -> Option<usize> {
    match rule {
        Rule::Blocks { count } => Some(count),
        Rule::Tree(tree) => Some(tree.blocks),
        _ => None,
    }
}

/// `constant-weight` under noise or a limit on its weight.
fn regular(task: &Task) -> Option<Size> {
    let mut regular = Regular::new(task);
    let tests = (task.tests).or_else(|| regular.fewest(task.delta, true))?;
    let count = regular.weight(tests)?;
    let rule = Rule::Blocks { count };
    Some(Size {
        tests,
        rule,
        tests_for_search: 0,
        design: Design::ConstantWeight,
        construction: None,
        evidence: Evidence::of_formula(regular.failure(tests, count), !task.is_noisy()),
        coefficient: None,
        false_survivors: survival::mean_false_survivors(task, tests, rule),
        excess: regular.excess(tests, count),
    })
}

/// Sizes a design without limits or noise. The results never change, since the same options must
/// give the same matrix.
fn unlimited(task: &Task, design: Design, tests: Option<usize>) -> Option<Size> {
    let mut sizing = Sizing::new(task, design);
    let from_paper = !matches!(design, Design::ConstantWeight | Design::Bernoulli);
    let (safe, tests) = match tests {
        Some(tests) => (tests, tests),
        None if from_paper => {
            let tests = paper::tests(design, task)?;
            // The paper's proofs cover neither case, so its count is only the starting point.
            if task.errors > 0 || task.defectives == 1 {
                let rule = paper::rule(design, task);
                sizing.fewest_for(rule, tests)?
            } else {
                (tests, tests)
            }
        }
        None => sizing.fewest()?,
    };
    let rule = match from_paper {
        true => paper::rule(design, task),
        false => sizing.best_rule(tests),
    };
    let mut ln_bound = sizing.ln_bound(tests, rule, 0.0);
    if design == Design::Disjunct {
        ln_bound = ln_bound.min(paper::ln_disjunct_bound(task, tests));
    }
    Some(Size {
        tests,
        rule,
        tests_for_search: tests - safe,
        design,
        construction: None,
        // The entries of one `rrsd` test depend on one another, if only slightly.
        evidence: Evidence::of_formula(exp(ln_bound), design != Design::Rrsd),
        coefficient: from_paper.then(|| paper::coefficient(design, task.defectives)),
        false_survivors: survival::mean_false_survivors(task, tests, rule),
        excess: effort::excess(task, tests, rule),
    })
}
