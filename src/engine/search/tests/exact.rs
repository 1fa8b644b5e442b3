//! Compares the exact verdict with brute force, and checks its invariants.

use super::cases::{all_positive, branch, planted, pool, search, seeds, small_case};
use super::oracle::Expected;
use super::search::Search;
use crate::{Kernel, Status, Verdict};
use rayon::ThreadPool;

/// Runs a search by every method, on the kernel and the pool that `seed` selects.
fn assert_every_way(mut search: Search, expected: &Expected, pools: &[ThreadPool], seed: u64) {
    let kernels = Kernel::available();
    for way in 0..4 {
        search.kernel = kernels[(seed as usize + way) % kernels.len()];
        (search.list_few, search.share_at_once) = (way & 1 == 1, way & 2 == 2);
        search.lockstep_at_once = (seed as usize / 8 + way).is_multiple_of(3);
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
        (20, 6, (6, 8), 1),
        (16, 7, (5, 10), 3),
    ];
    for seed in seeds(33) {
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
    for seed in seeds(6) {
        let shapes = [
            (110, 8, (15, 12), 0),
            (300, 6, (12, 9), 1),
            (90, 20, (12, 29), 0),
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
        let mut after = search(&case, &[]);
        after.lockstep_at_once = true;
        let after = pool.install(|| after.run()).unwrap();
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

#[test]
fn astronomically_many_ties_are_not_listed() {
    // Each case has 3^24 tied sets. In the first, each test has three equal items. In the second,
    // each path of three tests needs an item in two of them, and one of the items in the third.
    let equal = all_positive(24, (0..72).map(|item| [item / 3]));
    let paths = (0..96).map(|item| {
        [&[0, 1][..], &[1, 2], &[0], &[2]][item % 4]
            .iter()
            .map(move |test| item / 4 * 3 + test)
    });
    for (mut search, width, ways) in [
        (equal, 3, [&[0][..], &[1], &[2]]),
        (all_positive(72, paths), 4, [&[0, 1][..], &[0, 3], &[1, 2]]),
    ] {
        // The nth set encodes n in base 3 in its choices for the last parts.
        let nth = |n: usize| -> Vec<u64> {
            let way = |part: u64| ways[n / 3usize.pow((23 - part as u32).min(3)) % 3];
            (0..24)
                .flat_map(|part| way(part).iter().map(move |item| part * width + item))
                .collect()
        };
        for d in [Some(nth(0).len() as u64), Some(60), None] {
            search.max_defectives = d;
            let verdict = search.run().unwrap();
            assert_eq!(
                (verdict.status, verdict.complete),
                (Status::Ambiguous, true)
            );
            assert_eq!(verdict.solutions, (0..10).map(nth).collect::<Vec<_>>());
            assert!(verdict.certain.is_empty());
            assert_eq!(verdict.possible, (0..24 * width).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_search_a_thousand_deep_needs_little_stack() {
    // Each pair of tests has an item of its own, and one for either half.
    let columns = (0..3000).map(|item| {
        [0..2, 0..1, 1..2][item % 3]
            .clone()
            .map(move |test| item / 3 * 2 + test)
    });
    let search = all_positive(2000, columns);
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    let verdict = thread
        .spawn(move || search.run())
        .unwrap()
        .join()
        .unwrap()
        .unwrap();
    assert_eq!((verdict.status, verdict.complete), (Status::Smallest, true));
    assert_eq!(verdict.defectives, Some((0..3000).step_by(3).collect()));
    assert_eq!((verdict.certain.len(), verdict.possible.len()), (0, 3000));
}
