//! The built designs and `best`, judged by the real decoder.

use poolsift::{
    Basis, Decoder, Design, ErrorKind, Matrix, Outcomes, Plan, Planner, Progress, Spelling,
};

/// Every set of `size` items.
fn sets(items: u64, size: u64) -> Vec<Vec<u64>> {
    let Some(smaller) = size.checked_sub(1) else {
        return vec![Vec::new()];
    };
    let ending_in = |last| {
        sets(last, smaller)
            .into_iter()
            .map(move |set| [set, vec![last]].concat())
    };
    (0..items).flat_map(ending_in).collect()
}

fn failures(matrix: &Matrix, errors: u32, sets: &[Vec<u64>]) -> usize {
    let decoder = Decoder::new(matrix).errors(errors);
    let fails = |&(at, set): &(usize, &Vec<u64>)| {
        let mut outcomes = matrix.encode(set).unwrap();
        (0..errors as usize).for_each(|nth| outcomes.flip((at + nth) % matrix.tests()));
        decoder.decode(&outcomes).unwrap().defectives.as_ref() != Some(set)
    };
    sets.iter().enumerate().filter(fails).count()
}

/// The matrix, once it is found to be as the plan says.
fn matrix_of(plan: &Plan) -> Matrix {
    let matrix = plan.matrix(3).unwrap();
    assert_eq!(
        (matrix.tests(), matrix.design()),
        (plan.tests, Some(plan.design))
    );
    let (largest, heaviest) = matrix.pooling().unwrap().unwrap();
    assert_eq!(
        (Some(largest), heaviest),
        (plan.largest_pool, plan.most_pools_per_item)
    );
    matrix
}

#[test]
fn a_delta_of_0_never_fails_within_any_limits() {
    for (items, d, errors, pool_size, pools_per_item) in [
        (1, 1, 0, None, None),
        (3, 5, 0, None, None),
        (96, 1, 0, Some(9), Some(3)),
        (20, 1, 1, None, None),
        (30, 2, 0, None, None),
        (30, 2, 0, Some(5), None),
        (26, 2, 1, None, Some(6)),
        (17, 3, 0, Some(1), None),
    ] {
        let planner = Planner::new(items, d).delta(0.0).errors(errors);
        let planner = planner
            .max_pool_size(pool_size)
            .max_pools_per_item(pools_per_item);
        let best = planner.best().unwrap();
        assert!(best.tests as u64 <= best.individual_tests);
        let sets: Vec<_> = (0..=d).flat_map(|size| sets(items, size)).collect();
        for plan in best.runners_up.iter().chain([&best]) {
            assert!(plan.proven && plan.failure_bound == 0.0 && plan.tests >= best.tests);
            assert!(plan.largest_pool <= pool_size.or(Some(items)), "{plan:?}");
            assert!(plan.most_pools_per_item <= pools_per_item.unwrap_or(usize::MAX));
            assert_eq!(failures(&matrix_of(plan), errors, &sets), 0, "{plan:?}");
        }
    }
}

#[test]
fn an_exhaustive_count_is_the_decoders() {
    for (items, d, tests, design) in [
        (30, 2, 11, Design::Balanced),
        (16, 3, 12, Design::Balanced),
        (40, 2, 12, Design::ReedSolomon),
    ] {
        let plan = Planner::new(items, d)
            .tests(Some(tests))
            .plan(design)
            .unwrap();
        let (sets, matrix) = (sets(items, d), matrix_of(&plan));
        assert_eq!(
            (plan.basis, plan.trials),
            (Basis::Exhaustion, Some(sets.len()))
        );
        assert!(plan.failures > Some(0));
        assert_eq!(plan.failures, Some(failures(&matrix, 0, &sets)));
    }
}

#[test]
fn known_codes_are_found() {
    for (items, d, pool_size, design, tests) in [
        (96, 1, None, Design::Binary, 7),
        (96, 1, Some(32), Design::Binary, 8),
        (128, 1, None, Design::Binary, 8),
        (96, 2, None, Design::ReedSolomon, 24),
        (384, 4, None, Design::ReedSolomon, 70),
        (1000, 5, None, Design::ReedSolomon, 119),
        (10_000, 3, None, Design::ReedSolomon, 107),
    ] {
        let planner = Planner::new(items, d).delta(0.0).max_pool_size(pool_size);
        let plan = planner.plan(design).unwrap();
        assert_eq!(matrix_of(&plan).tests(), tests, "{plan:?}");
    }
}

#[test]
fn a_simulated_plan_is_the_same_on_any_number_of_threads() {
    let planner = Planner::for_prevalence(40, 0.02).delta(0.1);
    let [one, three] = [1, 3].map(|threads| {
        let pool = poolsift::thread_pool(Some(threads)).build().unwrap();
        pool.install(|| planner.best()).unwrap()
    });
    assert_eq!((one.basis, one.max_defectives), (Basis::Simulation, 3));
    assert_eq!(
        serde_json::to_string(&one).unwrap(),
        serde_json::to_string(&three).unwrap()
    );

    // The exact chance of success, as far as d.
    let (matrix, mut success) = (matrix_of(&one), 0.0);
    for size in 0..=3 {
        let sets = sets(40, size);
        let chance = 0.02_f64.powi(size as i32) * 0.98_f64.powi(40 - size as i32);
        success += chance * (sets.len() - failures(&matrix, 0, &sets)) as f64;
    }
    assert!(1.0 - success <= one.failure_bound && one.failure_bound <= 0.1);
    assert!(1.0 - success > 0.03, "tests are wasted: {one:?}");
}

#[test]
fn plans_for_error_rates_suit_the_posterior_decoder() {
    for (items, design, basis) in [
        (40, Design::Balanced, Basis::Simulation),
        (2000, Design::ConstantWeight, Basis::Estimate),
    ] {
        // Searching for the fewest tests of a built design would take most of a minute here.
        let tests = (design == Design::Balanced).then_some(23);
        let planner = Planner::new(items, 2).delta(0.2).tests(tests);
        let plan = planner
            .sensitivity(0.9)
            .specificity(0.95)
            .plan(design)
            .unwrap();
        assert_eq!((plan.basis, plan.proven), (basis, false));
        let matrix = plan.matrix(1).unwrap();
        let decoder = Decoder::new(&matrix).sensitivity(0.9).specificity(0.95);
        let fails = |&trial: &u64| {
            let truth = vec![trial % 20, 20 + trial / 20];
            let outcomes: Outcomes = matrix.encode(&truth).unwrap();
            let read = outcomes.with_noise(0.9, 0.95, !trial).unwrap();
            decoder.decode(&read).unwrap().defectives != Some(truth)
        };
        let failures = (0..400).filter(fails).count();
        assert!((4..=90).contains(&failures), "{failures} in {plan:?}");
    }
}

#[test]
fn large_plans_keep_to_rates_and_limits_without_building_anything() {
    let planner = Planner::new(1 << 40, 10);
    let light = planner.clone().max_pools_per_item(Some(12)).best().unwrap();
    assert_eq!(
        (light.design, light.blocks),
        (Design::ConstantWeight, Some(12))
    );
    assert!(light.proven && light.failure_bound <= 0.01);
    let noisy = planner.sensitivity(0.95).best().unwrap();
    assert!((491..1000).contains(&noisy.tests), "{noisy:?}");
    assert!(noisy.matrix(0).unwrap().is_seed_only());
}

#[test]
fn what_cannot_be_met_says_what_to_relax() {
    let alone = Planner::new(40, 2)
        .max_pools_per_item(Some(1))
        .best()
        .unwrap();
    assert_eq!((alone.tests, alone.largest_pool), (40, Some(1)));
    assert!(alone.advice[0].contains("testing each item alone takes 40"));
    assert!(alone.advice[1].starts_with("without `max_pools_per_item`"));

    let sound = || Planner::new(100, 2);
    for (planner, words) in [
        (
            sound().errors(1).max_pools_per_item(Some(2)),
            "raise --max-pools-per-item to 3",
        ),
        (
            sound().tests(Some(9)).max_pool_size(Some(10)),
            "cannot hold 100 items; without --tests",
        ),
        (
            Planner::new(1 << 30, 2).max_pool_size(Some(48)),
            "split the items",
        ),
        (sound().max_pool_size(Some(0)), "pool size of 1 or more"),
        (sound().max_pools_per_item(Some(0)), "1 or more pools"),
        (sound().delta(0.0).sensitivity(0.9), "delta of 0"),
        (
            sound().errors(1).specificity(0.9),
            "both as a count and as rates",
        ),
        (
            sound().sensitivity(0.4).specificity(0.4),
            "no better than chance",
        ),
        (Planner::for_prevalence(100, 0.01).delta(0.0), "delta of 0"),
        (Planner::for_prevalence(100, 1.0), "found 1"),
        (Planner::for_prevalence(1 << 30, 0.01), "limit of 10000"),
    ] {
        let error = planner.best().unwrap_err().spelled(Spelling::Command);
        assert!(error.contains(words), "{error}");
    }
    for (planner, design, words) in [
        (sound(), Design::Binary, "finds one defective"),
        (
            sound().max_pool_size(Some(9)),
            Design::ConstantWeight,
            "--max-pool-size",
        ),
        (sound().sensitivity(0.9), Design::Bernoulli, "error rates"),
    ] {
        let error = planner.plan(design).unwrap_err().spelled(Spelling::Command);
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn planning_can_be_cancelled() {
    let progress = Progress::new();
    progress.cancel();
    let cancelled = Planner::new(5000, 9).progress(&progress).best();
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn planning_reports_its_progress_to_the_end() {
    for design in [None, Some(Design::Balanced)] {
        let progress = Progress::new();
        Planner::new(30, 2)
            .progress(&progress)
            .plan_or_best(design)
            .unwrap();
        assert_eq!(progress.fraction(), 1.0);
    }
}
