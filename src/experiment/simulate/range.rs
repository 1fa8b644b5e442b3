//! The default numbers of tests for a simulation.

use crate::base::error::Result;
use crate::model::algorithm::Algorithm;
use crate::plan::Plan;

/// The most steps on either side of the plan.
const MAX_STEPS: usize = 20;

/// Plans at round steps around `plan`: down to the counting bound or a very slow search, and up to
/// where the weakest algorithm should succeed. `with` makes the plan for a number of tests.
pub(super) fn around(
    plan: Plan,
    algorithms: &[Algorithm],
    with: impl Fn(usize) -> Result<Plan>,
) -> Vec<Plan> {
    let uses = |algorithm| algorithms.contains(&algorithm);
    let searches = uses(Algorithm::Exact) || uses(Algorithm::Enumerate);
    let max_false_survivors = match () {
        () if uses(Algorithm::Comp) => 0.02,
        () if uses(Algorithm::Dd) || uses(Algorithm::Scomp) => 0.5,
        () => f64::INFINITY,
    };
    let step = round_step(plan.tests / 12);
    let defectives = plan.items.min(plan.max_defectives.into());
    // A number of tests that the design cannot have is left out.
    let fewer = (plan.counting_bound..=plan.tests).rev().step_by(step);
    let fewer = fewer.skip(1).take(MAX_STEPS).flat_map(&with);
    let mut range: Vec<Plan> = fewer
        .take_while(|it| !(searches && it.is_very_slow()))
        .collect();
    range.reverse();
    let planned = plan.tests;
    range.push(plan);
    for steps in 1..=MAX_STEPS {
        let Ok(more) = with(planned + steps * step) else {
            continue;
        };
        let is_enough = more.expected_survivors - defectives as f64 <= max_false_survivors;
        range.push(more);
        if steps >= 2 && is_enough {
            break;
        }
    }
    range
}

/// The largest of 1, 2, 5, 10, 20, 50, ... that is at most `most`, or 1.
fn round_step(most: usize) -> usize {
    let power = 10_usize.pow(most.max(1).ilog10());
    let mut steps = [5 * power, 2 * power].into_iter();
    steps.find(|&step| step <= most).unwrap_or(power)
}
