//! The search against brute force, and the laws that its verdicts obey.

mod oracle;

use oracle::{Case, Expected};
use poolsift::internals::Search;
use poolsift::{Algorithm, Kernel, Status, Verdict};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::{ThreadPool, ThreadPoolBuilder};

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
}

/// The search of a case's survivors.
fn search(case: &Case, blocks: &[usize]) -> Search {
    let mut search = Search::new(case.outcomes.iter().copied().collect());
    for item in case.survivors() {
        let tests = 0..case.matrix.len();
        search.push(item, tests.filter(|&test| case.matrix[test][item as usize]));
    }
    search.blocks = blocks.to_vec();
    search.max_defectives = case.max_defectives;
    search.errors = case.errors;
    search
}

/// A case small enough for brute force, and its blocks if it has any.
fn small_case(seed: u64) -> (Case, Vec<usize>) {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let items = rng.random_range(1..=11);
    let most_tests = [6, 14, 14, 30, 30, 200][rng.random_range(0..6)];
    let tests = rng.random_range(1..=most_tests);
    let mut matrix = vec![vec![false; items]; tests];
    let mut blocks = Vec::new();
    if rng.random_bool(0.4) {
        let count = tests.div_ceil(rng.random_range(2..=5));
        blocks = (0..=count).map(|block| block * tests / count).collect();
        for block in blocks.windows(2) {
            (0..items).for_each(|item| matrix[rng.random_range(block[0]..block[1])][item] = true);
        }
    } else {
        let density = rng.random_range(0.1..0.7);
        matrix
            .iter_mut()
            .flatten()
            .for_each(|entry| *entry = rng.random_bool(density));
    }
    for _ in 0..rng.random_range(0..3) {
        let (from, to) = (rng.random_range(0..items), rng.random_range(0..items));
        let keep = !blocks.is_empty() || rng.random_bool(0.8);
        matrix
            .iter_mut()
            .for_each(|row| row[to] = row[from] && keep);
    }
    let truth: Vec<usize> = (0..rng.random_range(0..=7))
        .map(|_| rng.random_range(0..items))
        .collect();
    let mut results: Vec<bool> = matrix
        .iter()
        .map(|row| truth.iter().any(|&item| row[item]))
        .collect();
    let errors = [0, 0, 0, 1, 1, 2, 3][rng.random_range(0..7)];
    for _ in 0..rng.random_range(0..=errors) + u32::from(rng.random_bool(0.1)) {
        results[rng.random_range(0..tests)] ^= true;
    }
    let missing = [0.0, 0.0, 0.0, 0.1, 0.3, 0.95][rng.random_range(0..6)];
    let case = Case {
        matrix,
        outcomes: results
            .iter()
            .map(|&result| (!rng.random_bool(missing)).then_some(result))
            .collect(),
        max_defectives: rng.random_bool(0.85).then(|| rng.random_range(0..=6)),
        errors,
    };
    (case, blocks)
}

#[test]
fn exact_equals_brute_force() {
    let (pools, kernels) = ([1, 2, 5].map(pool), Kernel::available());
    let mut statuses = std::collections::HashSet::new();
    for seed in 0..4000 {
        let (case, blocks) = small_case(seed);
        let expected = case.decode();
        let mut search = search(&case, &blocks);
        for way in 0..4 {
            search.kernel = kernels[(seed as usize + way) % kernels.len()];
            (search.list_few, search.share_at_once) = (way & 1 == 1, way & 2 == 2);
            let verdict = match search.share_at_once && seed % 4 == 0 {
                true => pools[seed as usize % 3].install(|| search.run()),
                false if search.share_at_once => continue,
                false => search.run(),
            };
            let verdict = verdict.unwrap();
            assert_eq!(Expected::from(&verdict), expected, "seed {seed}, way {way}");
            assert!(verdict.complete, "seed {seed}, way {way}");
        }
        statuses.insert(expected.status);
    }
    assert_eq!(statuses.len(), 5);
}

fn run(case: &Case, algorithm: Algorithm) -> Verdict {
    let mut search = search(case, &[]);
    search.algorithm = algorithm;
    search.run().unwrap()
}

#[test]
fn enumerate_gives_the_first_of_the_largest_fitting_sets() {
    for seed in 0..1500 {
        let (case, _) = small_case(seed);
        let (verdict, sets) = (run(&case, Algorithm::Enumerate), case.fitting_sets());
        let Some(first) = sets.iter().min_by_key(|set| std::cmp::Reverse(set.len())) else {
            case.assert_verdict(&verdict);
            continue;
        };
        assert_eq!(verdict.status, Status::Estimate, "seed {seed}");
        assert_eq!(verdict.defectives.as_ref(), Some(first), "seed {seed}");
        assert_eq!(verdict.wrong_tests, case.wrong_tests(first), "seed {seed}");
    }
}
