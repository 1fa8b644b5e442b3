//! The search against brute force, and the laws that its verdicts obey.

mod oracle;

use std::time::Duration;

use oracle::{Case, Expected};
use poolsift::internals::Search;
use poolsift::{Algorithm, ErrorKind, Kernel, Status, Verdict};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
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

/// Runs a search by every method, on the kernel and the pool that `seed` selects.
fn assert_every_way(mut search: Search, expected: &Expected, pools: &[ThreadPool], seed: u64) {
    let kernels = Kernel::available();
    for way in 0..4 {
        search.kernel = kernels[(seed as usize + way) % kernels.len()];
        (search.list_few, search.share_at_once) = (way & 1 == 1, way & 2 == 2);
        let verdict = match pools.get(seed as usize % 8) {
            Some(pool) => pool.install(|| search.run()),
            None if search.share_at_once => continue,
            None => search.run(),
        };
        let verdict = verdict.unwrap();
        assert_eq!(
            Expected::from(&verdict),
            *expected,
            "seed {seed}, way {way}"
        );
        assert!(verdict.complete, "seed {seed}, way {way}");
    }
}

/// `count` seeds, times the environment's `POOLSIFT_TEST_SCALE` for a longer run.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("POOLSIFT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn exact_equals_brute_force() {
    let pools = [1, 2, 5].map(pool);
    let mut statuses = std::collections::HashSet::new();
    for seed in seeds(6000) {
        let (case, blocks) = small_case(seed);
        let expected = case.decode();
        assert_every_way(search(&case, &blocks), &expected, &pools, seed);
        statuses.insert(expected.status);
    }
    assert_eq!(statuses.len(), 5);
}

/// `items` survivors of a `constant-weight` matrix with `count` blocks of `size` tests, of which
/// `d` are defective. Then `errors` tests are flipped, and some survivors put in a negative test.
fn planted(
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

/// Adds every fitting set that holds `set` and otherwise only `allowed` items, by branching on the
/// first unexplained test, without any bound.
fn branch(case: &Case, set: &mut Vec<u64>, mut allowed: Vec<u64>, sets: &mut Vec<Vec<u64>>) {
    let wrong = case.wrong_tests(set);
    if set.len() as u64 == case.max_defectives.unwrap() {
        allowed.clear();
    }
    let holds = |test: usize, item: u64| case.matrix[test][item as usize];
    let mendable = |&test: &usize| {
        case.outcomes[test] == Some(true) && allowed.iter().any(|&item| holds(test, item))
    };
    let (open, lost): (Vec<usize>, Vec<usize>) = wrong.into_iter().partition(mendable);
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

#[test]
fn exact_equals_an_unpruned_search_beyond_brute_force() {
    let pools = [1, 2, 5].map(pool);
    // Items, d, blocks and their size, errors.
    let shapes = [
        (140, 3, (5, 5), 0),
        (70, 3, (60, 5), 0),
        (66, 4, (6, 6), 0),
        (36, 5, (20, 7), 0),
        (24, 7, (5, 10), 0),
        (19, 13, (4, 20), 0),
        (70, 3, (9, 5), 1),
        (30, 4, (8, 6), 1),
        (24, 4, (10, 6), 2),
    ];
    for seed in seeds(36) {
        let (items, d, blocks, errors) = shapes[seed as usize % shapes.len()];
        let (mut case, blocks) = planted(seed, items, d, blocks, errors);
        case.max_defectives = Some(d as u64 - u64::from(seed % 7 == 6));
        let mut sets = Vec::new();
        branch(&case, &mut Vec::new(), case.survivors(), &mut sets);
        sets.iter_mut().for_each(|set| set.sort_unstable());
        sets.sort_unstable();
        let blocks = if seed % 2 == 0 { &blocks[..] } else { &[] };
        assert_every_way(search(&case, blocks), &case.judge(&sets), &pools, seed);
    }
}

#[test]
fn permuting_items_and_tests_permutes_the_verdict() {
    let pool = pool(3);
    for seed in seeds(24) {
        let shapes = [
            (150, 8, (14, 12), 0),
            (300, 6, (12, 9), 1),
            (110, 20, (12, 29), 0),
        ];
        let (items, d, blocks, errors) = shapes[seed as usize % shapes.len()];
        let (mut case, blocks) = planted(seed, items, d, blocks, errors);
        let mut before = search(&case, &blocks).run().unwrap();
        assert!(
            before.complete && !before.solutions.is_empty(),
            "seed {seed}"
        );
        case.matrix.reverse();
        case.outcomes.reverse();
        case.matrix.iter_mut().for_each(|row| row.reverse());
        let after = pool.install(|| search(&case, &[]).run()).unwrap();
        for list in [&mut before.certain, &mut before.possible]
            .into_iter()
            .chain(&mut before.defectives)
        {
            list.reverse();
            list.iter_mut()
                .for_each(|item| *item = items as u64 - 1 - *item);
        }
        let lists = |verdict: Verdict| {
            (
                verdict.status,
                verdict.defectives,
                verdict.certain,
                verdict.possible,
            )
        };
        assert_eq!(lists(before), lists(after), "seed {seed}");
    }
}

/// The search of items in the listed tests, all of which are positive.
fn all_positive<T: IntoIterator<Item = usize>>(
    tests: usize,
    columns: impl IntoIterator<Item = T>,
) -> Search {
    let mut search = Search::new(vec![true; tests].into_iter().collect());
    (0..)
        .zip(columns)
        .for_each(|(item, tests)| search.push(item, tests));
    search
}

#[test]
fn astronomically_many_ties_are_not_listed() {
    // 3^50 sets tie in each: one of three equal items for each test, or, along a path of three
    // tests, an item in two of them with one of those that hold the third.
    let equal = all_positive(50, (0..150).map(|item| [item / 3]));
    let paths = (0..200).map(|item| {
        [&[0, 1][..], &[1, 2], &[0], &[2]][item % 4]
            .iter()
            .map(move |test| item / 4 * 3 + test)
    });
    for (mut search, width, ways) in [
        (equal, 3, [&[0][..], &[1], &[2]]),
        (all_positive(150, paths), 4, [&[0, 1][..], &[0, 3], &[1, 2]]),
    ] {
        // The nth set counts up to n in base 3 on the last parts.
        let nth = |n: usize| -> Vec<u64> {
            let way = |part: u64| ways[n / 3usize.pow((49 - part as u32).min(3)) % 3];
            (0..50)
                .flat_map(|part| way(part).iter().map(move |item| part * width + item))
                .collect()
        };
        for d in [Some(nth(0).len() as u64), Some(120), None] {
            search.max_defectives = d;
            let verdict = search.run().unwrap();
            assert_eq!(
                (verdict.status, verdict.complete),
                (Status::Ambiguous, true)
            );
            assert_eq!(verdict.solutions, (0..10).map(nth).collect::<Vec<_>>());
            assert!(verdict.certain.is_empty());
            assert_eq!(verdict.possible, (0..50 * width).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_search_thousands_deep_needs_little_stack() {
    // Each pair of tests has an item of its own, and one for either half.
    let columns = (0..6000).map(|item| {
        [0..2, 0..1, 1..2][item % 3]
            .clone()
            .map(move |test| item / 3 * 2 + test)
    });
    let search = all_positive(4000, columns);
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    let verdict = thread
        .spawn(move || search.run())
        .unwrap()
        .join()
        .unwrap()
        .unwrap();
    assert_eq!((verdict.status, verdict.complete), (Status::Smallest, true));
    assert_eq!(verdict.defectives, Some((0..6000).step_by(3).collect()));
    assert_eq!((verdict.certain.len(), verdict.possible.len()), (0, 6000));
}

#[test]
fn a_long_list_of_possible_items_is_cut_short() {
    // Item 0 explains both tests: alone, or with another item that holds just the second.
    for first in [vec![0, 1], vec![0]] {
        let status = if first.len() == 2 {
            Status::Smallest
        } else {
            Status::Ambiguous
        };
        let verdict = all_positive(2, [first].into_iter().chain(vec![vec![1]; 100_001]))
            .run()
            .unwrap();
        assert_eq!((verdict.status, verdict.complete), (status, false));
        assert_eq!(verdict.certain, [0]);
        assert_eq!(verdict.possible, (1..=100_000).collect::<Vec<_>>());
    }
}

/// A case that takes years, with a last item that is alone in a last test.
fn hopeless() -> Case {
    let (mut case, _) = planted(1, 1500, 25, (24, 36), 0);
    case.matrix.iter_mut().for_each(|row| row.push(false));
    case.matrix
        .push((0..=1500).map(|item| item == 1500).collect());
    case.outcomes.push(Some(true));
    case.max_defectives = Some(26);
    case
}

#[test]
fn the_time_limit_leaves_only_what_is_proven() {
    let mut case = hopeless();
    for (d, limit) in [(Some(26), 0), (Some(26), 30), (None, 30)] {
        case.max_defectives = d;
        let mut search = search(&case, &[]);
        search.time_limit = Duration::from_millis(limit);
        let verdict = pool(2).install(|| search.run()).unwrap();
        assert_eq!(
            (verdict.status, verdict.complete),
            (Status::Undecided, false)
        );
        assert_eq!((verdict.defectives, verdict.certain), (None, vec![1500]));
        assert!(d.is_some() || !verdict.solutions.is_empty());
        for set in &verdict.solutions {
            assert!(case.wrong_tests(set).is_empty() && set.len() as u64 <= d.unwrap_or(u64::MAX));
        }
        search.algorithm = Algorithm::Enumerate;
        let status = if d.is_some() {
            Status::Undecided
        } else {
            Status::Estimate
        };
        assert_eq!(search.run().unwrap().status, status);
    }
}

#[test]
fn cancelling_ends_a_search_without_a_time_limit() {
    for algorithm in [Algorithm::Exact, Algorithm::Enumerate] {
        let mut search = search(&hopeless(), &[]);
        search.algorithm = algorithm;
        let progress = search.progress.clone();
        let running = std::thread::spawn(move || pool(3).install(|| search.run()));
        std::thread::sleep(Duration::from_millis(30));
        progress.cancel();
        assert_eq!(
            running.join().unwrap().unwrap_err().kind(),
            ErrorKind::Cancelled
        );
    }
}

#[test]
fn hard_samples_share_one_pool() {
    let searches: Vec<Search> = (0..24)
        .map(|seed| search(&planted(seed, 100, 8, (12, 12), 0).0, &[]))
        .collect();
    let run = |search: &Search, share_at_once| {
        let mut search = search.clone();
        search.share_at_once = share_at_once;
        Expected::from(&search.run().unwrap())
    };
    let alone: Vec<_> =
        pool(1).install(|| searches.iter().map(|search| run(search, false)).collect());
    let together: Vec<_> = pool(4).install(|| {
        searches
            .par_iter()
            .map(|search| run(search, true))
            .collect()
    });
    assert_eq!(alone, together);
}

#[test]
fn a_prefix_of_the_survivors_proves_nothing_false() {
    let mut proofs = 0;
    for seed in seeds(3000) {
        let (case, blocks) = small_case(seed);
        let Some(&last) = case.survivors().last() else {
            continue;
        };
        let mut prefix = case.clone();
        prefix
            .matrix
            .iter_mut()
            .for_each(|row| row.truncate(last as usize));
        let mut search = search(&prefix, &blocks);
        search.dropped = 1;
        search.algorithm = Algorithm::ALL[seed as usize % Algorithm::ALL.len()];
        let verdict = search.run().unwrap();
        if verdict.status == Status::Undecided {
            let sets = case.fitting_sets();
            assert!(
                verdict.solutions.iter().all(|set| sets.contains(set)),
                "seed {seed}"
            );
            assert!(
                !verdict.complete
                    && verdict.certain.is_empty()
                    && verdict.unexplained_tests.is_empty()
            );
        } else {
            assert_eq!(
                [verdict.status, case.decode().status],
                [Status::TooMany; 2],
                "seed {seed}"
            );
            proofs += 1;
        }
    }
    assert!(proofs > 10);
}

fn run(case: &Case, algorithm: Algorithm) -> Verdict {
    let mut search = search(case, &[]);
    search.algorithm = algorithm;
    search.run().unwrap()
}

#[test]
fn enumerate_gives_the_first_of_the_largest_fitting_sets() {
    for seed in seeds(1500) {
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

#[test]
fn enumerate_in_parallel_gives_the_first_set() {
    for seed in 0..6 {
        let (case, _) = planted(seed, 44, 5, (4, 7), seed as u32 % 2);
        // The first of all d-subsets, found by filling in the lowest item that can be completed.
        let mut first = Vec::new();
        let mut later = case.survivors();
        while first.len() < 5 {
            first.push(later.remove(0));
            let mut sets = Vec::new();
            branch(&case, &mut first, later.clone(), &mut sets);
            if sets.iter().all(|set| set.len() < 5) {
                first.pop();
            }
        }
        for threads in [1, 4] {
            let verdict = pool(threads).install(|| run(&case, Algorithm::Enumerate));
            assert_eq!(verdict.defectives.as_ref(), Some(&first), "seed {seed}");
        }
    }
}

#[test]
fn comp_dd_and_scomp_follow_their_definitions() {
    for seed in seeds(1500) {
        let (case, _) = small_case(seed);
        let (survivors, expected, errors) = (case.survivors(), case.decode(), case.errors as usize);
        let tests = |item: u64, result: bool| {
            let case = &case;
            (0..case.matrix.len()).filter(move |&test| {
                case.matrix[test][item as usize] && case.outcomes[test] == Some(result)
            })
        };
        let holders = |set: &[u64], test: usize| {
            set.iter()
                .filter(|&&item| case.matrix[test][item as usize])
                .count()
        };
        let mut dd = survivors.clone();
        dd.retain(|&item| {
            tests(item, true)
                .filter(|&test| holders(&survivors, test) == 1)
                .count()
                > errors
        });
        let mut scomp = dd.clone();
        while case.wrong_tests(&scomp).len() > errors {
            let gain = |item: u64| {
                let explained = tests(item, true).filter(|&test| holders(&scomp, test) == 0);
                explained.count().saturating_sub(tests(item, false).count())
            };
            match survivors.iter().rev().max_by_key(|&&item| gain(item)) {
                Some(&item) if gain(item) > 0 => scomp.push(item),
                _ => break,
            }
        }
        scomp.sort_unstable();
        for (algorithm, set) in [
            (Algorithm::Comp, &survivors),
            (Algorithm::Dd, &dd),
            (Algorithm::Scomp, &scomp),
        ] {
            let verdict = run(&case, algorithm);
            if expected.status == Status::Inconsistent {
                case.assert_verdict(&verdict);
                continue;
            }
            assert_eq!(
                (verdict.status, verdict.complete),
                (Status::Estimate, false)
            );
            assert_eq!(
                verdict.defectives.as_ref(),
                Some(set),
                "{algorithm}, seed {seed}"
            );
            assert_eq!(verdict.wrong_tests, case.wrong_tests(set));
            let is_proven =
                |item| expected.status == Status::TooMany || expected.certain.contains(item);
            assert!(verdict.certain.iter().all(is_proven) && verdict.possible.is_empty());
        }
    }
}
