//! Checks the planner's figures against real matrices.

use super::effort::effort;
use super::*;
use crate::engine::decoder::Decoder;
use crate::matrix::Matrix;
use crate::matrix::design::{Design, Recipe};
use crate::model::outcomes::Planter;

fn task(items: u64, defectives: u64, errors: u32) -> Task {
    let items = u128::from(items) + u128::from(items == u64::MAX);
    Task::new(
        &crate::Planner::wide(items, defectives).errors(errors),
        Design::Tree,
    )
    .unwrap()
}

/// The share of failures and the mean false survivors, each sample on a matrix of its own.
fn simulate(task: &Task, tree: Tree, tests: usize) -> (f64, f64) {
    const TRIALS: u64 = 1500;
    let (mut failures, mut false_survivors) = (0, 0);
    for seed in 0..TRIALS {
        let recipe = Recipe {
            design: Design::Tree,
            rule: Rule::Tree(tree),
            items: task.items,
            tests,
            seed,
        };
        let matrix = Matrix::from_recipe(recipe, Some(task.defectives)).unwrap();
        let mut planter = Planter::new(seed, 0);
        let truth = planter.subset(task.defectives, task.items);
        let mut outcomes = matrix.encode(&truth).unwrap();
        planter.flip(&mut outcomes, task.errors.into());
        let verdict = Decoder::new(&matrix)
            .errors(task.errors)
            .decode(&outcomes)
            .unwrap();
        failures += u64::from(verdict.defectives != Some(truth));
        false_survivors += verdict.survivors - task.defectives;
    }
    (
        failures as f64 / TRIALS as f64,
        false_survivors as f64 / TRIALS as f64,
    )
}

#[test]
fn the_bound_holds_and_is_not_far_off() {
    for (items, d, errors) in [(1 << 20, 2, 0), (100_000, 5, 0), (3000, 3, 1)] {
        let task = Task {
            delta: 0.2,
            ..task(items, d, errors)
        };
        let mut shaping = Shaping::new(&task);
        let tests = shaping.fewest().unwrap();
        let (tree, size) = (shaping.best(tests).1, shaping.size(tests));
        let (failed, false_survivors) = simulate(&task, tree, tests);
        assert!(size.evidence.is_proof() && size.evidence.bound <= 0.2);
        assert!(failed <= size.evidence.bound, "{failed} for {tree:?}");
        if errors == 0 {
            assert!(
                failed >= size.evidence.bound / 20.0,
                "{failed} for {tree:?}"
            );
            // The estimate is for a usual sample, and the unlucky ones raise the mean.
            let usual = effort(&task, tree, tests, 0.0).false_survivors;
            assert!(
                (0.7..3.0).contains(&(false_survivors / usual)),
                "{false_survivors} for {usual}"
            );
        }
    }
}

/// The same arguments must always give the same matrix.
#[test]
fn plans_are_the_golden_ones() {
    let noisy = Task {
        rates: Rates {
            sensitivity: 0.99,
            specificity: 0.99,
        },
        ..task(1 << 40, 10, 0)
    };
    let plan = |task: Task| {
        let mut shaping = Shaping::new(&task);
        let tests = shaping.fewest().unwrap();
        let tree = shaping.best(tests).1;
        let [head, bend] = [tree.head, tree.bend].map(|number| number as usize);
        [tests, tree.blocks, head, tree.tail, bend]
    };
    assert_eq!(plan(task(1_000_000, 10, 0)), [232, 16, 12, 10, 2]);
    assert_eq!(plan(task(10_000_000_000, 10, 0)), [394, 29, 10, 10, 14]);
    assert_eq!(plan(task(1 << 40, 10, 0)), [482, 35, 10, 9, 12]);
    assert_eq!(plan(task(1 << 32, 64, 0)), [2287, 23, 15, 8, 1]);
    assert_eq!(
        plan(task(1_000_000_000_000, 1000, 0)),
        [42914, 29, 20, 10, 4]
    );
    assert_eq!(plan(task(u64::MAX, 10, 0)), [811, 54, 10, 7, 5]);
    assert_eq!(plan(noisy), [837, 56, 14, 15, 4]);
}
