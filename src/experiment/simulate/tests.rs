//! Compares the drawn survivors with those of real matrices. The seeds are fixed, and every
//! comparison allows 4.5 standard errors.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::sample::{self, Columns, Sample};
use super::tally::wilson;
use crate::base::bits;
use crate::matrix::Matrix;
use crate::matrix::design::{Blocks, Design, Recipe, Rule};
use crate::model::outcomes::Planter;

const ITEMS: u64 = 120;
const TESTS: usize = 23;
const TRIALS: usize = 3000;

fn negative_tests(column: u64, sample: &Sample) -> u32 {
    (column & sample.outcomes.negatives()[0]).count_ones()
}

fn real_sample(random: &mut Pcg64Mcg, recipe: Recipe, truth: &[u64], errors: u32) -> Sample {
    let seed = random.random();
    let matrix = Matrix::from_recipe(Recipe { seed, ..recipe }, None).unwrap();
    let mut outcomes = matrix.encode(truth).unwrap();
    Planter::draw_flips(random, &mut outcomes, errors.into());
    let mut sample = Sample {
        outcomes,
        items: Vec::new(),
        columns: Vec::new(),
    };
    for item in 0..ITEMS {
        let column = matrix.columns(&[item])[0];
        if negative_tests(column, &sample) <= errors {
            sample.items.push(item);
            sample.columns.push(column);
        }
    }
    sample
}

/// The numbers whose means must agree: of positive tests, of survivors and its square, of their
/// item numbers, of survivors in each test, and of survivors in 0, 1 and 2 negative tests.
fn statistics(sample: &Sample) -> Vec<f64> {
    let count = |holds: &dyn Fn(u64) -> bool| sample.columns.iter().filter(|&&c| holds(c)).count();
    let mut values = vec![
        bits::count(sample.outcomes.positives()),
        sample.items.len(),
        sample.items.len().pow(2),
        sample.items.iter().sum::<u64>() as usize,
    ];
    values.extend((0..TESTS).map(|test| count(&|column| column >> test & 1 == 1)));
    values.extend((0..3).map(|hits| count(&|column| negative_tests(column, sample) == hits)));
    values.into_iter().map(|value| value as f64).collect()
}

/// The mean of one statistic and its squared standard error.
fn estimate(trials: &[Vec<f64>], at: usize) -> (f64, f64) {
    let count = trials.len() as f64;
    let mean = trials.iter().map(|values| values[at]).sum::<f64>() / count;
    let squares = trials.iter().map(|values| (values[at] - mean).powi(2));
    (mean, squares.sum::<f64>() / (count * count))
}

#[test]
fn drawn_survivors_are_distributed_as_real_ones() {
    let kinds = [
        (
            Design::Bernoulli,
            Rule::Independent { threshold: 1 << 30 },
            Columns::Independent { density: 0.25 },
        ),
        (
            Design::ConstantWeight,
            Rule::Blocks { count: 5 },
            Columns::OnePerBlock(Blocks::new(TESTS, 5)),
        ),
    ];
    for ((design, rule, kind), errors) in kinds.into_iter().flat_map(|k| [(k, 0), (k, 1), (k, 2)]) {
        let recipe = Recipe {
            design,
            rule,
            items: ITEMS,
            tests: TESTS,
            seed: 0,
        };
        let random = &mut Pcg64Mcg::seed_from_u64(errors.into());
        let (mut drawn, mut real) = (Vec::new(), Vec::new());
        for _ in 0..TRIALS {
            let truth = Planter::draw_subset(random, 3, ITEMS.into());
            let sample = sample::draw(random, (ITEMS, TESTS), kind, &truth, errors).unwrap();
            assert!(sample.items.is_sorted_by(|a, b| a < b));
            assert!(truth.iter().all(|item| sample.items.contains(item)));
            assert!((sample.columns.iter()).all(|&c| negative_tests(c, &sample) <= errors));
            drawn.push(statistics(&sample));
            real.push(statistics(&real_sample(random, recipe, &truth, errors)));
        }
        for at in 0..drawn[0].len() {
            let (drawn, real) = (estimate(&drawn, at), estimate(&real, at));
            assert!(
                (drawn.0 - real.0).abs() <= 4.5 * (drawn.1 + real.1).sqrt(),
                "{design}, {errors} wrong, statistic {at}: drawn {drawn:?}, real {real:?}"
            );
        }
    }
}

#[test]
fn survivors_among_a_trillion_items_have_the_planned_mean() {
    let items = 1_000_000_000_000;
    let planner = crate::plan::Planner::new(items, 20).tests(Some(1150));
    let plan = planner.plan(Design::ConstantWeight).unwrap();
    let kind = Columns::OnePerBlock(plan.recipe(0).blocks().unwrap());
    let random = &mut Pcg64Mcg::seed_from_u64(0);
    let trial = |_| {
        let truth = Planter::draw_subset(random, 20, items.into());
        let sample = sample::draw(random, (items, plan.tests), kind, &truth, 0).unwrap();
        vec![sample.items.len() as f64]
    };
    let (mean, variance) = estimate(&(0..TRIALS).map(trial).collect::<Vec<_>>(), 0);
    assert!(plan.expected_survivors > 21.0);
    assert!((mean - plan.expected_survivors).abs() < 4.5 * variance.sqrt());
}

#[test]
fn more_survivors_than_the_search_takes_are_not_drawn() {
    let random = &mut Pcg64Mcg::seed_from_u64(0);
    let kind = Columns::OnePerBlock(Blocks::new(4, 2));
    assert!(sample::draw(random, (1 << 48, 4), kind, &[5], 0).is_none());
    // The columns of these defectives alone would take 20 GB.
    let (tests, truth) = (1 << 24, Vec::from_iter(0..10_000));
    let kind = Columns::OnePerBlock(Blocks::new(tests, 2));
    assert!(sample::draw(random, (1 << 20, tests), kind, &truth, 0).is_none());
}

#[test]
fn intervals_are_wilsons() {
    // From scipy.stats.binomtest(k, n).proportion_ci(method="wilson").
    for (recovered, trials, expected) in [
        (0, 20, (0.000000, 0.161125)),
        (81, 263, (0.255289, 0.366210)),
        (1000, 1000, (0.996173, 1.000000)),
    ] {
        let (low, high) = wilson(recovered, trials);
        assert!((low - expected.0).abs() < 1e-6 && (high - expected.1).abs() < 1e-6);
    }
}
