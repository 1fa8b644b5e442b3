//! Random cases, and a plain reference search for those that are too large for brute force.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::oracle::Case;
use super::search::Search;

/// `count` seeds, times the environment's `POOLSIFT_TEST_SCALE` for a longer run.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("POOLSIFT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

pub fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
}

/// The search of a case's survivors.
pub fn search(case: &Case, blocks: &[usize]) -> Search {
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
pub fn small_case(seed: u64) -> (Case, Vec<usize>) {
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

/// The search of items in the listed tests, all of which are positive.
pub fn all_positive<T: IntoIterator<Item = usize>>(
    tests: usize,
    columns: impl IntoIterator<Item = T>,
) -> Search {
    let mut search = Search::new(vec![true; tests].into_iter().collect());
    (0..)
        .zip(columns)
        .for_each(|(item, tests)| search.push(item, tests));
    search
}

/// `items` survivors of a `constant-weight` matrix with `count` blocks of `size` tests, of which
/// `d` are defective. Then `errors` tests are flipped, and some survivors put in a negative test.
pub fn planted(
    seed: u64,
    items: usize,
    d: usize,
    (count, size): (usize, usize),
    errors: u32,
) -> (Case, Vec<usize>) {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let mut places: Vec<usize> = (0..items).collect();
    places.shuffle(rng);
    let mut matrix = vec![vec![false; items]; count * size];
    let mut results = vec![false; count * size];
    let stray = f64::from(errors) / count as f64;
    for start in (0..count).map(|block| block * size) {
        for (nth, &item) in places.iter().enumerate() {
            let anywhere = nth < d || rng.random_bool(stray);
            let mut tests = std::iter::repeat_with(|| start + rng.random_range(0..size));
            let test = tests.find(|&test| anywhere || results[test]).unwrap();
            matrix[test][item] = true;
            results[test] |= nth < d;
        }
    }
    for _ in 0..rng.random_range(0..=errors) {
        results[rng.random_range(0..count * size)] ^= true;
    }
    let outcomes = results.into_iter().map(Some).collect();
    let case = Case {
        matrix,
        outcomes,
        max_defectives: Some(d as u64),
        errors,
    };
    (case, (0..=count).map(|block| block * size).collect())
}

/// Adds every fitting set that contains `set` and otherwise only `allowed` items, by branching on
/// the first unexplained test, without any bound.
pub fn branch(case: &Case, set: &mut Vec<u64>, mut allowed: Vec<u64>, sets: &mut Vec<Vec<u64>>) {
    let wrong = case.wrong_tests(set);
    if set.len() as u64 == case.max_defectives.unwrap() {
        allowed.clear();
    }
    let holds = |test: usize, item: u64| case.matrix[test][item as usize];
    let fixable = |&test: &usize| {
        case.outcomes[test] == Some(true) && allowed.iter().any(|&item| holds(test, item))
    };
    let (open, lost): (Vec<usize>, Vec<usize>) = wrong.into_iter().partition(fixable);
    if lost.len() > case.errors as usize {
        return;
    }
    let is_branch = |&item: &u64| open.first().is_none_or(|&test| holds(test, item));
    let branches: Vec<u64> = allowed.iter().copied().filter(is_branch).collect();
    for item in branches {
        allowed.retain(|&other| other != item);
        set.push(item);
        branch(case, set, allowed.clone(), sets);
        set.pop();
    }
    if open.is_empty() {
        sets.push(set.clone());
    } else {
        branch(case, set, allowed, sets);
    }
}
