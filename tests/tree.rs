//! The `tree` design through the public library: its walk against a scan, and keys of 64 bits.

use std::time::Duration;

use poolsift::{
    Algorithm, Decoder, Design, ErrorKind, Kernel, Matrix, MatrixWriter, Outcomes, Planner,
    Planter, Progress, Status,
};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn keys(defectives: u64) -> Matrix {
    let plan = Planner::wide(1 << 64, defectives).plan(Design::Tree);
    plan.unwrap().matrix(3).unwrap()
}

#[test]
fn the_walk_leaves_the_survivors_of_a_scan() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..40 {
        let mut rng = Pcg64::seed_from_u64(seed);
        // Powers of two and their neighbours, where the permutation changes its length.
        let near_a_power = (1_u64 << rng.random_range(1..15)) + rng.random_range(0..3) - 1;
        let items = [near_a_power, rng.random_range(1..20_000)][seed as usize % 2];
        let d = [1, 2, 5, 40][rng.random_range(0..4_usize)].min(items);
        let tests = rng.random_range(1..30 * d as usize);
        let plan = Planner::new(items, d).tests(Some(tests)).plan(Design::Tree);
        let seeded = plan.unwrap().matrix(seed).unwrap();
        let path = folder.path().join(format!("{seed}.gtm"));
        MatrixWriter::new().write(&seeded, &path).unwrap();
        let stored = Matrix::open(&path).unwrap();
        assert!(seeded.is_seed_only() && !stored.is_seed_only());
        let columns: Vec<_> = (0..items).map(|i| stored.tests_of(i).unwrap()).collect();

        for (errors, missing) in [(0, 0.0), (0, 0.3), (1, 0.0), (3, 0.1)] {
            let mut planter = Planter::new(rng.random(), 0);
            let planted = planter.subset(rng.random_range(0..=d + 1), items);
            let mut outcomes = seeded.encode(&planted).unwrap();
            assert_eq!(stored.encode(&planted).unwrap(), outcomes, "seed {seed}");
            planter.flip(&mut outcomes, errors.into());
            let blank = |result: Option<bool>| result.filter(|_| !rng.random_bool(missing));
            let results: Vec<_> = outcomes.iter().map(blank).collect();
            let survives = |&item: &u64| {
                let tests = columns[item as usize].iter();
                tests.filter(|&&test| results[test] == Some(false)).count() <= errors as usize
            };
            let expected: Vec<u64> = (0..items).filter(survives).collect();
            let outcomes: Outcomes = results.into_iter().collect();
            let walks = Kernel::available()
                .into_iter()
                .map(|kernel| (&seeded, kernel));
            for (matrix, kernel) in walks.chain([(&stored, Kernel::default())]) {
                let decoder = Decoder::new(matrix).kernel(kernel).errors(errors);
                let verdict = decoder
                    .algorithm(Algorithm::Comp)
                    .decode(&outcomes)
                    .unwrap();
                assert_eq!(verdict.survivors, expected.len() as u64, "seed {seed}");
                if verdict.status != Status::Inconsistent {
                    assert_eq!(verdict.defectives.as_ref(), Some(&expected), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn neighbouring_keys_decode_as_well_as_random_ones() {
    let matrix = keys(10);
    let (decoder, mut planter) = (Decoder::new(&matrix), Planter::new(1, 0));
    let mut missed = 0;
    for stride in [1, 4096, 1 << 32, 1 << 60] {
        let top = u64::MAX - 9 * stride;
        for first in planter.subset(4, top).into_iter().chain([0, top]) {
            let planted: Vec<u64> = (0..10).map(|step| first + step * stride).collect();
            let verdict = decoder.decode(&matrix.encode(&planted).unwrap()).unwrap();
            assert!(verdict.complete && verdict.solutions.contains(&planted));
            missed += usize::from(verdict.status != Status::Unique);
        }
    }
    assert!(missed <= 1, "{missed} of 24 were not unique");
}

#[test]
fn wrong_and_missing_tests_keep_their_meaning_among_wide_keys() {
    let plan = Planner::wide(1 << 64, 4).errors(2).plan(Design::Tree);
    let matrix = plan.unwrap().matrix(1).unwrap();
    let mut planter = Planter::new(2, 0);
    let planted = planter.subset(4, matrix.item_count());
    let mut outcomes = matrix.encode(&planted).unwrap();
    let wrong = planter.flip(&mut outcomes, 2);
    let is_kept = |test: usize| test % 50 != 7 || wrong.contains(&test);
    let results = outcomes.iter().enumerate();
    let outcomes: Outcomes = results
        .map(|(at, result)| result.filter(|_| is_kept(at)))
        .collect();
    let verdict = Decoder::new(&matrix).errors(2).decode(&outcomes).unwrap();
    assert_eq!(
        (verdict.defectives, verdict.wrong_tests),
        (Some(planted), wrong)
    );
}

#[test]
fn a_walk_without_end_is_given_up() {
    let matrix = keys(10);
    let decoder = Decoder::new(&matrix).time_limit(Duration::ZERO);
    let all_positive: Outcomes = (0..matrix.tests()).map(|_| true).collect();
    let all_missing: Outcomes = (0..matrix.tests()).map(|_| None).collect();
    for (outcomes, status) in [
        (all_positive, Status::TooMany),
        (all_missing, Status::Undecided),
    ] {
        let verdict = decoder.decode(&outcomes).unwrap();
        assert_eq!((verdict.status, verdict.walk_given_up), (status, true));
        assert!(!verdict.complete && verdict.certain.is_empty());
    }
}

#[test]
fn a_sketch_is_the_outcomes_of_its_keys() {
    let matrix = keys(3);
    let mut sketches = [(); 2].map(|()| matrix.encode(&[]).unwrap());
    for (sketch, key) in [(0, u64::MAX), (1, 0), (1, 1 << 63), (0, 0)] {
        matrix.insert(&mut sketches[sketch], key).unwrap();
    }
    let merged = sketches[0].or(&sketches[1]).unwrap();
    assert_eq!(merged, matrix.encode(&[0, 1 << 63, u64::MAX]).unwrap());

    let mut foreign: Outcomes = "010".parse().unwrap();
    let refusal = matrix.insert(&mut foreign, 1).unwrap_err();
    assert_eq!(
        (refusal.kind(), &*foreign.to_string()),
        (ErrorKind::Argument, "010")
    );
}

#[test]
fn an_item_is_in_the_tests_that_hold_it() {
    let progress = Progress::new();
    let plan = Planner::new(70_000, 2).plan(Design::Tree).unwrap();
    let matrix = plan.matrix(1).unwrap();
    let tests = (0..matrix.tests()).map(|test| matrix.items_in(test, &progress).unwrap());
    let tests: Vec<Vec<u64>> = tests.collect();
    for item in [0, 65_535, 65_536, 69_999] {
        let holds = |&test: &usize| tests[test].binary_search(&item).is_ok();
        let expected: Vec<usize> = (0..tests.len()).filter(holds).collect();
        assert_eq!(matrix.tests_of(item).unwrap(), expected);
    }
    let entries: usize = tests.iter().map(Vec::len).sum();
    assert_eq!(
        Some(entries),
        plan.tests_per_item.map(|tests| tests * 70_000)
    );
    assert!(matrix.tests_of(70_000).is_err() && matrix.items_in(tests.len(), &progress).is_err());
    assert_eq!(
        keys(2).items_in(40, &progress).unwrap_err().kind(),
        ErrorKind::Limit
    );
}
