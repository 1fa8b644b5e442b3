//! Checks the union bound against enumeration, against its full sum, and against exact arithmetic.

use super::blocks::ConstantWeight;
use super::independent::Independent;
use super::numbers::{self, ln_add};
use super::occupancy::Occupancy;
use super::sizing::Sizing;
use super::task::Task;
use super::union::{Rivals, Terms};
use super::*;
use crate::matrix::design::{Blocks, Design, Rule};

fn task(items: u64, d: u64, errors: u32) -> Task {
    Task::new(
        &crate::Planner::new(items, d).errors(errors),
        Design::default(),
    )
    .unwrap()
}

fn ln_bound(task: &Task, tests: usize, rule: Rule) -> f64 {
    Sizing::new(task, Design::default()).ln_bound(tests, rule, f64::INFINITY)
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-6 * expected.abs(),
        "found {found}, expected {expected}"
    );
}

/// Every column that a rule can make, with its probability.
fn all_columns(tests: usize, rule: Rule) -> Vec<(u32, f64)> {
    let density = survival::density(rule, 0, tests);
    let chance = |column: u32| match rule {
        Rule::Blocks { count } => {
            let in_block = |block| {
                let tests = Blocks::new(tests, count).tests(block);
                let joined = tests.clone().filter(|test| column >> test & 1 == 1).count();
                f64::from(u8::from(joined == 1)) / tests.len() as f64
            };
            (0..count).map(in_block).product()
        }
        _ => {
            let ones = column.count_ones() as i32;
            density.powi(ones) * (1.0 - density).powi(tests as i32 - ones)
        }
    };
    let columns = (0..1 << tests).map(|column| (column, chance(column)));
    columns.filter(|&(_, chance)| chance > 0.0).collect()
}

/// Over every matrix, for the true set of the first `size` items: the mean number of rivals within
/// 2E tests of it, the probability that some wrong tests make a rival rank as high, and the mean
/// number of survivors.
fn enumerate(task: &Task, size: u32, tests: usize, rule: Rule) -> [f64; 3] {
    let (columns, items) = (all_columns(tests, rule), task.items as u32);
    let truth = (1_u32 << size) - 1;
    let rivals = (0..1_u32 << items).filter(|&set| set != truth && set.count_ones() <= size);
    let flips = (0..1_u32 << tests).filter(|flips| flips.count_ones() <= task.errors);
    let (rivals, flips): (Vec<_>, Vec<_>) = (rivals.collect(), flips.collect());
    let mut means = [0.0; 3];
    for number in 0..columns.len().pow(items) {
        let pick = |item| columns[number / columns.len().pow(item) % columns.len()];
        let matrix: Vec<(u32, f64)> = (0..items).map(pick).collect();
        let outcomes = |set: u32| bits_of(set).fold(0, |all, item| all | matrix[item].0);
        let differing = |set, seen: u32| (outcomes(set) ^ seen).count_ones();
        let is_near = |&&set: &&u32| differing(set, outcomes(truth)) <= 2 * task.errors;
        let misleads = |flips: &u32| {
            let seen = outcomes(truth) ^ flips;
            let rank = |set: u32| (set.count_ones(), differing(set, seen));
            (rivals.iter()).any(|&set| rank(set).1 <= task.errors && rank(set) <= rank(truth))
        };
        let survives = |c: &&(u32, f64)| (c.0 & !outcomes(truth)).count_ones() <= task.errors;
        let counts = [
            rivals.iter().filter(is_near).count(),
            flips.iter().any(misleads).into(),
            matrix.iter().filter(survives).count(),
        ];
        let chance: f64 = matrix.iter().map(|column| column.1).product();
        for (mean, count) in means.iter_mut().zip(counts) {
            *mean += chance * count as f64;
        }
    }
    means
}

fn bits_of(set: u32) -> impl Iterator<Item = usize> {
    crate::base::bits::ones_in(set.into())
}

#[test]
fn bound_equals_enumeration_and_covers_the_ranking() {
    let blocks = |count| Rule::Blocks { count };
    let independent = |threshold| Rule::Independent { threshold };
    for (items, d, errors, tests, rule) in [
        (4, 1, 0, 7, blocks(3)),
        (4, 2, 0, 7, blocks(2)),
        (6, 3, 0, 5, blocks(2)),
        (5, 3, 0, 4, blocks(3)),
        (6, 3, 1, 5, blocks(1)),
        (2, 1, 2, 11, blocks(5)),
        (3, 2, 1, 10, blocks(3)),
        (5, 3, 1, 6, blocks(2)),
        (4, 2, 0, 4, independent(1 << 30)),
        (5, 3, 0, 3, independent(3 << 30)),
        (3, 2, 1, 5, independent(3 << 29)),
        (3, 3, 0, 9, blocks(2)),
        (4, 3, 0, 4, independent(1 << 30)),
    ] {
        let task = task(items, d, errors);
        let bound = ln_bound(&task, tests, rule).exp();
        for size in 1..=d {
            let [rivals, failure, survivors] = enumerate(&task, size as u32, tests, rule);
            assert!(
                failure <= rivals + 1e-9 && rivals <= bound + 1e-9,
                "{rule:?}"
            );
            if size == d {
                let survival = survival::ln_survival(&task, tests, rule).exp();
                assert_close(d as f64 + (items - d) as f64 * survival, survivors);
            }
            if size == d && d <= items.div_ceil(2) {
                assert_close(bound, rivals);
            }
        }
    }
}

/// Checks the cheap bounds against the terms, and gives ln of the sum of all terms.
fn full_sum(d: u64, terms: &mut impl Terms) -> f64 {
    let mut sum_of = |dropped: (u64, u64), added: (u64, u64)| {
        let mut sum = f64::NEG_INFINITY;
        for a in dropped.0..=dropped.1 {
            for b in added.0..=added.1.min(a) {
                sum = ln_add(sum, terms.exactly(a, b, f64::NEG_INFINITY));
            }
        }
        let cheap = terms.at_most(dropped, added);
        assert!(
            sum <= cheap + 1e-6,
            "{dropped:?} {added:?}: {sum} > {cheap}"
        );
        sum
    };
    for (a, b, wider) in (1..=d).flat_map(|a| (0..=a).map(move |b| (a, b, (a + b) % 4))) {
        sum_of((a, d.min(a + wider)), (b, a.min(b + wider)));
    }
    sum_of((1, d), (0, d))
}

#[test]
fn pruning_does_not_change_the_sum() {
    for (items, d, errors, tests, count) in [
        (100_000_000, 10, 0, 278, 19),
        (1_000_000_000_000, 24, 0, 905, 27),
        (1_000_000_000_000, 12, 3, 640, 37),
        (60, 20, 0, 300, 11),
        (1000, 16, 1, 150, 7),
        (1000, 8, 40, 3000, 260),
        (1000, 12, 0, 20, 9),
    ] {
        let task = task(items, d, errors);
        let rivals = Rivals::of(&task);
        let mut terms = ConstantWeight {
            rivals,
            blocks: Blocks::new(tests, count),
            occupancy: &mut Occupancy::new(rivals),
        };
        let pruned = ln_bound(&task, tests, Rule::Blocks { count });
        assert!((pruned - full_sum(d, &mut terms)).abs() < 1e-6);

        let mut terms = Independent::new(rivals, tests, 1.0 / 16.0);
        let pruned = ln_bound(&task, tests, Rule::Independent { threshold: 1 << 28 });
        assert!((pruned - full_sum(d, &mut terms)).abs() < 1e-6);
    }
}

#[test]
fn bound_equals_inclusion_and_exclusion_in_rational_numbers() {
    for (items, d, tests, count, exact) in [
        (1_000_000, 10, 228, 16, 9.330_992_68e-3),
        (100_000_000, 10, 278, 19, 9.643_944_43e-3),
        (10_000_000_000_000, 40, 1850, 32, 3.486_376_51e-5),
        (1 << 48, 30, 2500, 58, 5.075_717_36e-17),
    ] {
        let bound = ln_bound(&task(items, d, 0), tests, Rule::Blocks { count });
        assert_close(bound.exp(), exact);
    }
}

#[test]
fn a_density_of_one_in_d_needs_the_known_counts() {
    for (items, d, tests) in [
        (10_000, 3, 68),
        (1_000_000, 10, 287),
        (1_000_000, 50, 1527),
        (100_000_000, 10, 351),
        (1_000_000_000, 5, 192),
    ] {
        let task = task(items, d, 0);
        let rule = paper::rule(Design::SemiDisjunct, &task);
        let fewest = Sizing::new(&task, Design::Bernoulli).fewest_for(rule, 1);
        assert_eq!(fewest.unwrap().0, tests);
    }
}

#[test]
fn no_weight_keeps_delta_with_fewer_tests() {
    for (items, d, errors) in [
        (96, 1, 0),
        (96, 2, 1),
        (20, 5, 1),
        (384, 3, 1),
        (1000, 40, 1),
        (500, 10, 0),
        (1 << 30, 5, 0),
        (1 << 20, 3, 2),
    ] {
        let planner = Planner::new(items, d).errors(errors);
        let task = task(items, d, errors);
        for design in [Design::ConstantWeight, Design::Bernoulli] {
            let plan = planner.plan(design).unwrap();
            let fewer = plan.tests - plan.tests_for_search - 1;
            let mut sizing = Sizing::new(&task, design);
            for count in 1..=fewer {
                let threshold = (f64::from(u32::MAX) * count as f64 / fewer as f64) as u32;
                let rule = match design {
                    Design::ConstantWeight => Rule::Blocks { count },
                    _ => Rule::Independent { threshold },
                };
                assert!(sizing.ln_bound(fewer, rule, 0.0).exp() > 0.01, "{plan:?}");
            }
        }
    }
}

#[test]
fn unlucky_survivors_follow_the_spread_of_the_negative_tests() {
    // Three items in a block of 4 leave 1, 2 or 3 tests negative in 24, 36 and 4 ways of 64.
    let mean = (24.0 + 72.0 + 12.0) / 64.0_f64;
    let variance = (24.0 + 144.0 + 36.0) / 64.0 - mean * mean;
    let negative = (9.0 * mean - 2.0 * (9.0 * variance).sqrt()) / 36.0;
    let task = task(1003, 3, 0);
    let found = |tests, rule| survival::ln_false_survivors(&task, tests, rule, 2.0).exp();
    let expected = 1000.0 * (1.0 - negative).powi(9);
    assert_close(found(36, Rule::Blocks { count: 9 }), expected);

    // At density 1/2, 448 tests have 56 negative ones, give or take 7.
    let half = Rule::Independent { threshold: 1 << 31 };
    assert_close(found(448, half), 1000.0 * 0.5_f64.powi(42));
}

/// Never change these: a matrix made again from its arguments must equal the one that was tested.
#[test]
fn a_fixed_number_of_tests_has_a_frozen_weight() {
    let rows = [
        (96, 1, 0.01, 0, 20),
        (384, 4, 0.01, 0, 48),
        (384, 4, 0.001, 1, 140),
        (1_000_000, 10, 0.01, 0, 150),
        (1_000_000, 10, 0.01, 0, 228),
        (1_000_000, 10, 0.01, 0, 900),
        (100_000_000, 10, 0.01, 0, 305),
        (100_000_000, 10, 0.01, 0, 390),
        (1_000_000_000, 5, 0.01, 3, 300),
        (10_000_000_000_000, 1000, 1e-12, 0, 80_000),
    ];
    let found = rows.map(|(items, d, delta, errors, tests)| {
        let planner = Planner::new(items, d).delta(delta).errors(errors);
        let planner = planner.tests(Some(tests));
        let weight = |&design| match planner.plan(design).unwrap().recipe(0).rule {
            Rule::Blocks { count } => count as u64,
            Rule::Independent { threshold } => threshold.into(),
            Rule::Rows { size } => size,
            Rule::Tree(tree) => tree.parameter(),
        };
        Design::ALL[..6].iter().map(weight).collect::<Vec<_>>()
    });
    let frozen: [[u64; 6]; 10] = [
        [7, 2160482742, 2147483648, 2147483648, 2147483648, 48],
        [8, 853959978, 1073741824, 858993459, 1073741824, 96],
        [28, 1027528481, 1073741824, 858993459, 1073741824, 96],
        [10, 286923399, 429496730, 390451572, 429496730, 100000],
        [16, 384355071, 429496730, 390451572, 429496730, 100000],
        [64, 429915084, 429496730, 390451572, 429496730, 100000],
        [17, 387409044, 429496730, 390451572, 429496730, 10000000],
        [26, 286923399, 429496730, 390451572, 429496730, 10000000],
        [34, 714788683, 858993459, 715827883, 858993459, 200000000],
        [55, 4292821, 4294967, 4290677, 4294967, 10000000000],
    ];
    assert_eq!(found, frozen);
}

#[test]
fn sums_of_counts_match_the_binomial_far_into_the_tail() {
    for (most, trials, chance) in [
        (2, 40, 0.5),
        (500, 5000, 0.5),
        (7, 9, 0.01),
        (30, 900, 0.999),
    ] {
        let coin = vec![1.0 - chance, chance];
        let parts = vec![(coin.clone(), trials - 3), (coin, 3)];
        let convolved = blocks::ln_sum_up_to(most, parts, f64::NEG_INFINITY);
        assert!((convolved - numbers::ln_binomial_up_to(most, trials, chance)).abs() < 1e-8);
    }
}

#[test]
fn counting_is_exact_at_any_size() {
    for (items, size) in [
        (255, 100),
        (256, 128),
        (300, 299),
        (1 << 48, 3),
        (1 << 48, 1000),
    ] {
        let factors = (0..size).map(|k| ((items - k) as f64 / (k + 1) as f64).ln());
        assert!((numbers::ln_choose(items, size) - factors.sum::<f64>()).abs() < 1e-9);
    }
    let sets = [(7, 1), (8, 1), (1 << 48, 1), (23, 3), (201, 100), (9, 9)];
    let bounds = sets.map(|(items, d)| numbers::counting_bound(items, d));
    assert_eq!(bounds, [3, 4, 49, 11, 200, 9]);
}
