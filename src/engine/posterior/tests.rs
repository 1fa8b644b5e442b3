//! Compares each method with a plain sum over all subsets.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::graph::{Adjacency, Component};
use super::{Cutoff, Limits, Rates, exact, lanes, sampling};
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::model::outcomes::Outcomes;

/// Twelve members, some with nearly the same tests, and arbitrary results.
fn component(random: &mut Pcg64) -> Component {
    let tests = random.random_range(4..90);
    let mut lists = Adjacency::new();
    for member in 0..12 {
        let mut column: Vec<u32> = match member > 0 && random.random_bool(0.3) {
            true => lists[member - 1].iter().copied().skip(1).collect(),
            false => (0..5).map(|_| random.random_range(0..tests)).collect(),
        };
        column.sort_unstable();
        column.dedup();
        lists.push(column.into_iter());
    }
    Component {
        members: (0..12).collect(),
        priors: (0..12).map(|_| random.random_range(-5.0..0.0)).collect(),
        tests: lists,
        positive: (0..tests).map(|_| random.random_bool(0.7)).collect(),
        gain: random.random_range(0.5..4.5),
        loss: random.random_range(-4.0..-0.5),
    }
}

fn naive(component: &Component) -> Vec<f64> {
    let count = component.members.len();
    let (mut masses, mut total) = (vec![0.0; count], 0.0);
    for set in 0..1_u32 << count {
        let members = (0..count).filter(|member| set >> member & 1 == 1);
        let (mut covered, mut score) = (vec![false; component.positive.len()], 0.0);
        for member in members.clone() {
            score += component.priors[member];
            for &test in &component.tests[member] {
                if !std::mem::replace(&mut covered[test as usize], true) {
                    let positive = component.positive[test as usize];
                    score += if positive {
                        component.gain
                    } else {
                        component.loss
                    };
                }
            }
        }
        total += score.exp();
        members.for_each(|member| masses[member] += score.exp());
    }
    masses.iter().map(|mass| mass / total).collect()
}

fn largest_gap(ours: &[f64], theirs: &[f64]) -> f64 {
    let gaps = ours.iter().zip(theirs).map(|(a, b)| (a - b).abs());
    gaps.max_by(f64::total_cmp).unwrap()
}

#[test]
fn the_walk_is_exact_or_changes_nothing() {
    let (mut random, progress) = (Pcg64::seed_from_u64(1), Progress::new());
    let limits = Limits::start(Duration::MAX, Kernel::default(), &progress);
    for _ in 0..20 {
        let (component, mut chances) = (component(&mut random), [0.5; 12]);
        assert!(!exact::refine(&component, &mut chances, 12, &limits));
        assert_eq!(chances, [0.5; 12]);
        assert!(exact::refine(&component, &mut chances, 1 << 14, &limits));
        assert!(largest_gap(&chances, &naive(&component)) < 0.001);
    }
}

#[test]
fn sampling_is_close_from_a_wrong_start_and_the_same_on_every_kernel() {
    let (mut random, progress) = (Pcg64::seed_from_u64(2), Progress::new());
    let mut gaps = Vec::new();
    for _ in 0..40 {
        let component = component(&mut random);
        let on = |kernel| {
            let mut chances = [0.0; 12];
            chances[11] = 1.0;
            let limits = Limits::start(Duration::MAX, kernel, &progress);
            assert!(sampling::refine(&component, &mut chances, &limits));
            chances
        };
        let all: Vec<_> = Kernel::available().into_iter().map(on).collect();
        assert!(all.iter().all(|chances| *chances == all[0]));
        gaps.push(largest_gap(&all[0], &naive(&component)));
    }
    gaps.sort_by(f64::total_cmp);
    assert!(gaps[20] < 0.02 && gaps[39] < 0.1, "{gaps:?}");
}

#[test]
fn chains_that_cannot_meet_have_not_converged() {
    // Members 0 to 3 explain the 16 tests of a grid by rows, and 4 to 7 by columns.
    let mut tests = Adjacency::new();
    (0..4).for_each(|row| tests.push(4 * row..4 * row + 4));
    (0..4).for_each(|column| tests.push((column..16).step_by(4)));
    let component = Component {
        members: (0..8).collect(),
        priors: vec![-20.0; 8],
        tests,
        positive: vec![true; 16],
        gain: 100.0,
        loss: -100.0,
    };
    let progress = Progress::new();
    let limits = Limits::start(Duration::MAX, Kernel::default(), &progress);
    assert!(!sampling::refine(&component, &mut [0.5; 8], &limits));
}

#[test]
fn the_cutoff_is_the_least_that_loses_one_sample_in_a_thousand() {
    let negatives = |sensitivity, defectives| {
        let rates = Rates {
            sensitivity,
            specificity: 0.98,
        };
        Cutoff::new(rates, defectives, &[42]).negatives
    };
    // If 42 tests each fail with probability 2%, the probabilities of more than 4, 5 and 6 failures
    // are 1.5e-3, 1.8e-4 and 1.9e-5.
    assert_eq!(negatives(0.98, 0.5), 4);
    assert_eq!(negatives(0.98, 1.0), 5);
    assert_eq!(negatives(0.98, 10.0), 6);
    assert_eq!(negatives(1.0, 10.0), 0);
}

#[test]
fn what_is_left_out_is_the_mean_over_all_columns() {
    let rates = Rates {
        sensitivity: 0.999,
        specificity: 0.9,
    };
    let outcomes: Outcomes = "111110000?".parse().unwrap();
    let loads = [1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    let cutoff = Cutoff::new(rates, 2.0, &[4]);
    assert_eq!(cutoff.negatives, 1);
    let mut sum = 0.0;
    for column in (0..1_u32 << 10).filter(|column| column.count_ones() == 4) {
        if (column & 0b01_1110_0000).count_ones() > 1 {
            let open = |tests: u32| (column & tests).count_ones() as i32;
            sum += 9.99_f64.powi(open(0b1_1100)) * (0.001_f64 / 0.9).powi(open(0b1_1100_0000));
        }
    }
    let odds = 2.0 * sum / 210.0;
    let found = cutoff.left_out(&outcomes, &loads, rates, 2.0);
    assert!((found / (odds / (1.0 + odds)) - 1.0).abs() < 1e-9);
}

#[test]
fn exp2_is_as_close_as_it_says() {
    for step in -6000..=6000 {
        let x = step as f32 / 100.0;
        assert!((lanes::exp2(x) / x.exp2() - 1.0).abs() < 2e-4, "{x}");
    }
}
