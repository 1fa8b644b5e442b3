//! Compares the algorithms that prove nothing with their definitions.

use super::cases::{branch, planted, pool, search, seeds, small_case};
use super::oracle::Case;
use crate::{Algorithm, Status, Verdict};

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
            let mut search = search(&case, &[]);
            (search.algorithm, search.share_at_once) = (Algorithm::Enumerate, true);
            let verdict = pool(threads).install(|| search.run()).unwrap();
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
