//! Probabilities, through the public API.

mod brute;

use std::time::Duration;

use poolsift::{
    Algorithm, Decoder, Design, Error, ErrorKind, Kernel, Matrix, Outcomes, Planner, Planter,
    Progress, Status, Verdict, parse_rate, read_priors,
};
use rand::SeedableRng;
use rand_pcg::Pcg64;

fn matrix(items: u64, d: u64, tests: usize) -> Matrix {
    let planner = Planner::new(items, d).tests(Some(tests));
    let plan = planner.plan(Design::ConstantWeight).unwrap();
    plan.matrix(1).unwrap()
}

fn noisy(matrix: &Matrix) -> Decoder<'_> {
    Decoder::new(matrix).sensitivity(0.95).specificity(0.99)
}

fn sample(matrix: &Matrix, d: u64, seed: u64) -> (Vec<u64>, Outcomes) {
    let truth = Planter::new(1, seed).subset(d, matrix.items());
    let outcomes = matrix.encode(&truth).unwrap();
    (truth, outcomes.with_noise(0.95, 0.99, seed).unwrap())
}

fn chance(verdict: &Verdict, item: u64) -> f64 {
    let listed = verdict.probabilities.iter().find(|one| one.0 == item);
    listed.map_or(0.0, |one| one.1)
}

#[test]
fn small_matrices_agree_with_brute_force_on_arbitrary_outcomes() {
    let mut random = Pcg64::seed_from_u64(1);
    for items in (0..400).map(|case| 1 + case % 13).chain([16, 18, 20]) {
        let case = brute::Case::random(items, &mut random);
        assert!(case.error() < 0.002, "{case:?}");
    }
}

#[test]
fn the_answer_is_the_same_on_any_threads_and_kernel() {
    let matrix = matrix(1000, 20, 250);
    let samples: Vec<_> = (0..4).map(|seed| sample(&matrix, 20, seed).1).collect();
    let alone = |outcomes| noisy(&matrix).decode(outcomes).unwrap().probabilities;
    let expected: Vec<_> = samples.iter().map(alone).collect();
    for (threads, kernel) in [1, 3]
        .into_iter()
        .zip(Kernel::available().into_iter().cycle())
    {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let (decoder, mut found) = (noisy(&matrix).kernel(kernel), Vec::new());
        let stream = samples.iter().map(|outcomes| ((), Ok(outcomes.clone())));
        let keep =
            |(), verdict: Result<Verdict, Error>| verdict.map(|one| found.push(one.probabilities));
        let pool = pool.unwrap();
        pool.install(|| decoder.decode_batch(stream, keep)).unwrap();
        assert_eq!(found, expected);
    }
}

#[test]
fn a_missing_test_is_as_good_as_none() {
    let entry =
        |test: usize, item: u64| (item * item * 7 + item * test as u64 + test as u64) % 101 < 14;
    let [short, long] = [30, 40].map(|tests| Matrix::from_fn(tests, 100, entry).unwrap());
    let outcomes = sample(&short, 3, 1).1;
    let padded: Outcomes = outcomes.iter().chain([None; 10]).collect();
    let decode = |matrix, outcomes| noisy(matrix).prevalence(0.03).decode(outcomes).unwrap();
    let (without, with) = (decode(&short, &outcomes), decode(&long, &padded));
    assert!((0..100).all(|item| (chance(&without, item) - chance(&with, item)).abs() < 0.02));

    let blank = decode(&long, &[None; 40].into_iter().collect());
    assert!((0..100).all(|item| (chance(&blank, item) - 0.03).abs() < 1e-9));
}

#[test]
fn a_crowd_of_near_twins_shares_its_probability() {
    // Items 0 to 2,999 share 30 tests. Each run of four is in its own choice of the next 10.
    let entry = |test: usize, item: u64| match test {
        ..30 => item < 3000,
        _ => (item / 4) >> ((test - 30) / 2) & 1 == test as u64 % 2,
    };
    let matrix = Matrix::from_fn(50, 4096, entry).unwrap();
    let decoder = Decoder::new(&matrix).sensitivity(0.99).specificity(0.99);
    let outcomes = matrix.encode(&[1234]).unwrap();
    let verdict = decoder.prevalence(1e-9).decode(&outcomes).unwrap();
    assert_eq!(verdict.retest, [1232, 1233, 1234, 1235]);
    assert!((1232..1236).all(|item| (chance(&verdict, item) - 0.25).abs() < 0.05));
    assert_eq!(verdict.converged, Some(true));
}

#[test]
fn sure_calls_are_right_on_a_small_loopy_matrix() {
    let matrix = matrix(384, 4, 48);
    let (decoder, mut calls) = (noisy(&matrix), [0, 0]);
    for seed in 0..150 {
        let (truth, outcomes) = sample(&matrix, 2 + seed % 5, seed);
        let verdict = decoder.decode(&outcomes).unwrap();
        for (item, _) in verdict.probabilities.iter().filter(|one| one.1 > 0.99) {
            calls[usize::from(truth.contains(item))] += 1;
        }
    }
    assert!(calls[1] > 150 && calls[0] * 100 <= calls[1], "{calls:?}");
}

#[test]
fn the_prevalence_is_estimated_without_a_d() {
    let matrix = matrix(2000, 30, 600);
    for (sensitivity, d) in [(0.95, 0), (0.95, 10), (0.95, 40), (1.0, 0)] {
        let decoder = noisy(&matrix).sensitivity(sensitivity).max_defectives(None);
        let verdict = decoder.decode(&sample(&matrix, d, 1).1).unwrap();
        let estimate = verdict.prevalence.unwrap() * 2000.0;
        assert!((estimate - d as f64).abs() < 3.0, "{estimate} for {d}");
    }
}

#[test]
fn a_shortlist_finds_the_defectives_or_says_that_it_lost_one() {
    let matrix = matrix(100_000, 5, 300);
    let (truth, outcomes) = sample(&matrix, 5, 1);
    let verdict = noisy(&matrix).decode(&outcomes).unwrap();
    assert_eq!(verdict.defectives.as_ref(), Some(&truth));
    assert!(verdict.survivors < 1000 && verdict.left_out < Some(1e-6));
    assert_eq!(verdict.converged, Some(true));

    // A third of one defective's tests fail, which is far beyond the stated rate.
    let own = matrix.encode(&truth[..1]).unwrap();
    let results = outcomes.iter().zip(own.iter()).enumerate();
    let spoil = |(test, (result, own))| match test < 100 && own == Some(true) {
        true => Some(false),
        false => result,
    };
    let verdict = noisy(&matrix)
        .decode(&results.map(spoil).collect())
        .unwrap();
    assert_eq!(verdict.defectives.as_deref(), Some(&truth[1..]));
    assert!(verdict.left_out > Some(0.5));
    assert_eq!(verdict.converged, Some(false));
}

#[test]
fn too_long_a_shortlist_is_undecided() {
    let matrix = matrix(1 << 19, 5, 300);
    let verdict = noisy(&matrix).decode(&[true; 300].into_iter().collect());
    let verdict = verdict.unwrap();
    assert_eq!(verdict.status, Status::Undecided);
    assert_eq!(
        (verdict.converged, verdict.survivors),
        (Some(false), 1 << 19)
    );
}

#[test]
fn the_time_limit_and_cancelling_end_the_work() {
    let matrix = matrix(1000, 20, 250);
    let (outcomes, progress) = (sample(&matrix, 20, 1).1, Progress::new());
    let decoder = noisy(&matrix).progress(&progress);
    assert_eq!(decoder.decode(&outcomes).unwrap().converged, Some(true));
    let hurried = decoder.clone().time_limit(Duration::ZERO).decode(&outcomes);
    assert_eq!(hurried.unwrap().converged, Some(false));
    progress.cancel();
    let error = decoder.decode(&outcomes).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

#[test]
fn bad_rates_and_priors_are_refused() {
    let matrix = matrix(100, 2, 30);
    let (plain, outcomes) = (|| Decoder::new(&matrix), matrix.encode(&[1]).unwrap());
    for (decoder, problem) in [
        (
            plain().sensitivity(95.0),
            "sensitivity above 0 and at most 1",
        ),
        (plain().specificity(f64::NAN), "found NaN"),
        (
            plain().sensitivity(0.05).specificity(0.01),
            "no better than chance",
        ),
        (plain().prevalence(0.0), "prevalence above 0 and below 1"),
        (plain().priors([(100, 0.1)]), "found one for item 100"),
        (plain().priors([(3, 1.0)]), "prior of 0 or more and below 1"),
        (
            plain().priors([(3, 0.1), (3, 0.2)]),
            "item 3 has two priors",
        ),
        (noisy(&matrix).errors(1), "a number of wrong tests"),
        (
            noisy(&matrix).algorithm(Algorithm::Comp),
            "takes no sensitivity",
        ),
    ] {
        let error = decoder.decode(&outcomes).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
    for text in ["", "95", "-1%", "101%", "nan", "0,95", "high"] {
        assert!(parse_rate(text).is_err(), "{text}");
    }
}

#[test]
fn priors_are_read_or_refused_with_their_place() {
    let matrix = Matrix::from_fn(2, 3, |test, item| (item + 1) >> test & 1 == 1).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        let path = folder.path().join("priors.csv");
        std::fs::write(&path, text).unwrap();
        read_priors(&path, &matrix, 0).map_err(|error| error.to_string())
    };
    assert_eq!(
        read("item,risk\n2,5%\n0,0\n").unwrap(),
        [(2, 0.05), (0, 0.0)]
    );
    assert_eq!(
        read("0.1\n0.2\n0.3\n").unwrap(),
        [(0, 0.1), (1, 0.2), (2, 0.3)]
    );
    for (text, problem) in [
        ("0,0.1\n3,0.1\n", "from 0 to 2"),
        ("0,0.1\n0,0.2\n", "already"),
        ("0,0.1\n1,5\n", "probability from 0 to 1"),
        ("0,0.1\n1,100%\n", "below 1"),
        ("0,0.1\n1,0.1,x\n", "expected 2 cells"),
    ] {
        let error = read(text).unwrap_err();
        let parts = ["priors.csv", "line 2", problem];
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}
