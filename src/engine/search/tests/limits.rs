//! Tests of searches that are stopped by time, a cap or the user, and of samples that share
//! threads.

use std::sync::mpsc::channel;
use std::time::Duration;

use rayon::prelude::*;

use super::cases::{all_positive, planted, pool, search, seeds, small_case};
use super::oracle::{Case, Expected};
use super::search::Search;
use crate::{Algorithm, ErrorKind, Status};

#[test]
fn a_long_list_of_possible_items_is_cut_short() {
    // Item 0 explains both tests: alone, or with another item that is only in the second.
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
        .map(|seed| search(&planted(seed, 80, 8, (13, 12), 0).0, &[]))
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
        search.algorithm = [
            Algorithm::Exact,
            Algorithm::Enumerate,
            Algorithm::Comp,
            Algorithm::Dd,
            Algorithm::Scomp,
        ][seed as usize % 5];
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

#[test]
fn a_search_stopped_at_any_point_claims_nothing_false() {
    let mut partial = std::collections::HashSet::new();
    for seed in seeds(1500) {
        let (case, blocks) = small_case(seed);
        let (mut search, sets) = (search(&case, &blocks), case.fitting_sets());
        let truth = case.judge(&sets);
        search.list_few = seed % 2 == 0;
        for work in std::iter::successors(Some(0), |work| Some(work * 5 / 4 + 200)) {
            search.stop_after = Some(work);
            let verdict = search.run().unwrap();
            if verdict.complete {
                assert_eq!(Expected::from(&verdict), truth, "seed {seed}, work {work}");
                break;
            }
            let in_all = |item| sets.iter().all(|set| set.contains(item));
            let mut sound = verdict.certain.iter().all(in_all)
                && (verdict.possible.iter()).all(|item| truth.possible.contains(item))
                && verdict.solutions.iter().all(|set| sets.contains(set));
            if verdict.status == Status::Undecided {
                sound &= verdict.defectives.is_none();
            } else {
                let rank = |set: &Vec<u64>| (set.len(), case.wrong_tests(set).len());
                sound &= (verdict.status, &verdict.defectives) == (truth.status, &truth.defectives)
                    && (verdict.solutions.iter()).all(|set| rank(set) == rank(&truth.solutions[0]));
            }
            assert!(sound, "seed {seed}, work {work}: {verdict:?} {truth:?}");
            partial.insert(verdict.status);
        }
    }
    assert_eq!(partial.len(), 3, "undecided, smallest and ambiguous");
}

#[test]
fn an_endless_search_leaves_the_other_threads_to_other_jobs() {
    for algorithm in [Algorithm::Exact, Algorithm::Enumerate] {
        let (pool, (done, results)) = (pool(2), channel());
        let mut search = search(&hopeless(), &[]);
        (search.algorithm, search.share_at_once) = (algorithm, true);
        let progress = search.progress.clone();
        pool.spawn(move || assert!(search.run().is_err()));
        std::thread::sleep(Duration::from_millis(100));
        pool.spawn(move || done.send(()).unwrap());
        let served = results.recv_timeout(Duration::from_secs(60));
        progress.cancel();
        assert!(served.is_ok(), "{algorithm}");
    }
}
