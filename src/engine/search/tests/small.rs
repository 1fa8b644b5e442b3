//! The search for small samples, and both searches on grids, where very many sets tie.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::cases::{all_positive, planted, search, seeds, small_case};
use super::oracle::{Case, Expected};
use super::search::Search;
use crate::engine::search::clock::Clock;
use crate::engine::search::problem::{Detail, Tuning};
use crate::engine::search::small;
use crate::{Kernel, Status, Verdict};

/// Returns the verdict of the search for small samples alone.
fn small_verdict(search: &Search, detail: Detail) -> Option<Verdict> {
    let mut clock = Clock::start(search.time_limit, &search.progress);
    let (problem, settings) = (search.problem(), search.settings());
    small::solve(problem, &settings, detail, Tuning::USUAL, &mut clock)
}

/// Checks both searches at both levels of detail. Returns whether the small one took the sample.
fn assert_both_searches(mut search: Search, expected: &Expected, seed: u64) -> bool {
    let kernels = Kernel::available();
    search.kernel = kernels[seed as usize % kernels.len()];
    search.list_few = seed.is_multiple_of(2);
    for dead_ends in [None, Some(0), Tuning::USUAL.dead_ends] {
        (search.dead_ends, search.detail) = (dead_ends, Detail::Lists);
        let verdict = search.run().unwrap();
        assert_eq!(Expected::from(&verdict), *expected, "seed {seed}");
        assert!(verdict.complete, "seed {seed}");

        search.detail = Detail::Answer;
        let verdict = search.run().unwrap();
        let answer = (verdict.status, &verdict.defectives);
        assert_eq!(
            answer,
            (expected.status, &expected.defectives),
            "seed {seed}"
        );
        assert!(!verdict.complete || Expected::from(&verdict) == *expected);
    }
    small_verdict(&search, Detail::Lists).is_some()
}

/// The tests of each cell of a grid, with the last axis running fastest.
fn cells(axes: &[usize]) -> Vec<Vec<usize>> {
    let (mut cells, mut first) = (vec![Vec::new()], 0);
    for &axis in axes {
        let extend = |cell: &Vec<usize>| -> Vec<_> {
            let with = |test| [&cell[..], &[test]].concat();
            (first..first + axis).map(with).collect()
        };
        cells = cells.iter().flat_map(extend).collect();
        first += axis;
    }
    cells
}

/// A grid with some cells empty and its tests shuffled, all of them positive or missing.
fn ragged_grid(axes: &[usize], d: Option<u64>, rng: &mut Pcg64Mcg) -> Case {
    let (mut cells, filled) = (cells(axes), rng.random_range(0.6..1.0));
    cells.retain(|_| rng.random_bool(filled));
    let row = |test| cells.iter().map(|cell| cell.contains(&test)).collect();
    let mut matrix: Vec<Vec<bool>> = (0..axes.iter().sum()).map(row).collect();
    matrix.shuffle(rng);
    let outcomes = matrix.iter().map(|_| rng.random_bool(0.95).then_some(true));
    Case {
        outcomes: outcomes.collect(),
        matrix,
        max_defectives: d,
        errors: 0,
    }
}

#[test]
fn small_samples_equal_brute_force() {
    let mut taken = 0;
    for seed in seeds(1500) {
        let (case, blocks) = small_case(seed);
        taken += u32::from(assert_both_searches(
            search(&case, &blocks),
            &case.decode(),
            seed,
        ));
    }
    assert!(taken > 400, "{taken}");
}

#[test]
fn ragged_grids_equal_brute_force() {
    let shapes: [(&[usize], _); 6] = [
        (&[4, 4], Some(4)),
        (&[3, 4], None),
        (&[3, 3, 3], Some(3)),
        (&[2, 3, 4], Some(4)),
        (&[2, 2, 2, 3], Some(4)),
        (&[3, 5], Some(5)),
    ];
    for seed in seeds(36) {
        let (axes, d) = shapes[seed as usize % shapes.len()];
        let case = ragged_grid(axes, d, &mut Pcg64Mcg::seed_from_u64(seed));
        assert_both_searches(search(&case, &[]), &case.decode(), seed);
    }
}

#[test]
fn both_searches_agree_beyond_brute_force() {
    let mut taken = 0;
    for seed in seeds(24) {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let case = match seed % 6 {
            0 => ragged_grid(&[5, 4, 6], Some(6), rng),
            1 => ragged_grid(&[4, 7, 4, 4], Some(7), rng),
            2 => ragged_grid(&[6, 8, 5, 7], None, rng),
            3 => planted(seed, 150, 3, (25, 5), 0).0,
            4 => planted(seed, 300, 3, (5, 5), 0).0,
            _ => planted(seed, 40, 6, (8, 20), 0).0,
        };
        let search = search(&case, &[]);
        let expected = Expected::from(&search.run().unwrap());
        taken += u32::from(assert_both_searches(search, &expected, seed));
    }
    assert!(taken >= 18, "{taken}");
}

#[test]
fn both_searches_agree_on_over_64_open_tests() {
    for seed in seeds(3) {
        // Thirteen separate grids of 2 by 3, whose smallest covers have three cells each.
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let grid = |at: usize| {
            cells(&[2, 3])
                .into_iter()
                .map(move |it| [5 * at + it[0], 5 * at + it[1]])
        };
        let mut cells: Vec<_> = (0..13).flat_map(grid).collect();
        cells.shuffle(rng);
        let mut search = all_positive(65, cells);
        search.max_defectives = [Some(38), Some(39), None][seed as usize % 3];
        let expected = Expected::from(&search.run().unwrap());
        assert!(assert_both_searches(search, &expected, seed));
    }
}

#[test]
fn a_grid_with_every_test_positive_is_decided() {
    // The last row of plates is short, as in a real library. The second grid has over 64 tests.
    for axes in [&[8, 20, 8, 12][..], &[4, 40, 25]] {
        let mut cells = cells(axes);
        cells.retain(|cell| cell[0] + 1 < axes[0] || cell[1] < axes[0] + 7);
        let (tests, items) = (axes.iter().sum(), cells.len() as u64);
        let search = all_positive(tests, cells.iter().cloned());
        let verdict = small_verdict(&search, Detail::Lists).unwrap();
        assert_eq!(
            (verdict.status, verdict.complete),
            (Status::Ambiguous, true)
        );
        assert_eq!(verdict.possible, Vec::from_iter(0..items));
        assert_eq!(verdict.solutions.len(), 10);
        for set in &verdict.solutions {
            let explains = |test| set.iter().any(|&item| cells[item as usize].contains(&test));
            assert!(set.len() == axes[1] && (0..tests).all(explains));
        }
    }
}
