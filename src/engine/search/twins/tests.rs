//! Compares the search by families with the usual search, which other tests check by brute force.

use std::collections::HashSet;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::matrix::design::{Blocks, Paths, Tree};
use crate::model::outcomes::Outcomes;

#[test]
fn families_give_the_verdict_of_the_usual_search() {
    let (mut seen, kernels) = (HashSet::new(), Kernel::available());
    for seed in 0..400 {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let d = rng.random_range(1..=5_usize);
        // Many blocks of which most results are missing, so that columns span several planes.
        let (blocks, missing) = [(rng.random_range(5..12), 0.03), (70, 0.88)][seed as usize % 2];
        let tests = blocks * (d + 1) + rng.random_range(0..2 * blocks);
        let tree = Tree {
            last_item: rng.random_range(300..1000),
            blocks,
            head: rng.random_range(1..6),
            tail: rng.random_range(1..=blocks / 2),
            bend: rng.random_range(0..=16),
        };
        let (all, words): (Vec<u64>, _) = ((0..=tree.last_item).collect(), tests.div_ceil(64));
        let mut columns = vec![0; all.len() * words];
        tree.columns_into(tests, seed, &all, &mut columns);
        let column = |item: u64| &columns[item as usize * words..][..words];
        let count = [d, d, d - 1, d + 1, d / 2][rng.random_range(0..5_usize)];
        let truth: Vec<u64> = (0..count)
            .map(|_| rng.random_range(0..=tree.last_item))
            .collect();
        let is_positive = |test| truth.iter().any(|&item| bits::contains(column(item), test));
        let result = |test| (!rng.random_bool(missing)).then(|| is_positive(test));
        let outcomes: Outcomes = (0..tests).map(result).collect();

        let is_clear = |(held, negative): (&u64, &u64)| held & negative == 0;
        let survives = |&item: &u64| column(item).iter().zip(outcomes.negatives()).all(is_clear);
        let items: Vec<u64> = all.iter().copied().filter(survives).collect();
        let problem = Problem {
            outcomes: &outcomes,
            items: &items,
            columns: &items
                .iter()
                .flat_map(|&item| column(item))
                .copied()
                .collect::<Vec<_>>(),
            survivors: items.len() as u64,
            blocks: &Blocks::new(tests, blocks).starts(),
        };
        let settings = Settings {
            algorithm: Algorithm::Exact,
            max_defectives: Some(d as u64),
            errors: 0,
            time_limit: Duration::MAX,
            kernel: kernels[seed as usize / 2 % kernels.len()],
            progress: Progress::new(),
        };
        let paths = Paths::new(seed, tree);
        let expected = crate::engine::search::solve(problem, &settings).unwrap();
        let sample = Sample::new(problem, &settings);
        let mut clock = Clock::start(Duration::MAX, &settings.progress);
        if items.len() > d {
            let found = decide(
                &sample,
                &items,
                &in_order(&items, |item| paths.of(item)),
                &settings,
                &mut clock,
            );
            assert_eq!(
                format!("{:?}", found.unwrap()),
                format!("{expected:?}"),
                "seed {seed}"
            );
            seen.insert((expected.status, expected.certain.is_empty()));
        }
    }
    for status in [Status::Smallest, Status::Ambiguous] {
        assert!(seen.contains(&(status, true)) && seen.contains(&(status, false)));
    }
    assert!(seen.contains(&(Status::Unique, false)) && seen.contains(&(Status::TooMany, true)));
}
