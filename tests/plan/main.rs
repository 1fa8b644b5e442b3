//! `Planner`, `poolsift plan` and `poolsift sheet`.

#[cfg(feature = "cli")]
#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "cli")]
mod grid;
mod lab;
#[cfg(feature = "cli")]
mod sheet;

use poolsift::{Design, ErrorKind, Planner};

/// The designs of release 1.
const FROZEN: &[Design] = Design::ALL.split_at(6).0;

#[test]
fn coefficients_are_the_papers_table() {
    let designs = [Design::Disjunct, Design::Separable, Design::SemiDisjunct];
    for (d, row) in [
        (2, ["6.2366", "3.4761", "3.7444"]),
        (3, ["8.9722", "6.2366", "6.4109"]),
        (4, ["11.6999", "8.9722", "9.1013"]),
        (5, ["14.4241", "11.6999", "11.8025"]),
        (6, ["17.1465", "14.4241", "14.5093"]),
        (7, ["19.8678", "17.1465", "17.2193"]),
    ] {
        let plans = designs.map(|design| Planner::new(1000, d).plan(design).unwrap());
        assert_eq!(
            plans.map(|plan| format!("{:.4}", plan.coefficient.unwrap())),
            row
        );
    }
}

#[test]
fn test_counts_follow_the_papers_formulas() {
    for (items, d, counting, semi_disjunct, disjunct, separable) in [
        (10_000, 3, 38, 145, 124, 113),
        (1_000_000, 10, 178, 806, 517, 759),
        (1_000_000, 50, 783, 8294, 2520, 8165),
        (100_000_000, 10, 244, 922, 646, 875),
        (1_000_000_000, 5, 143, 412, 366, 375),
    ] {
        let plan = |design| Planner::new(items, d).plan(design).unwrap();
        assert_eq!(plan(Design::SemiDisjunct).tests, semi_disjunct);
        assert_eq!(plan(Design::Rrsd).tests, semi_disjunct);
        assert_eq!(plan(Design::Disjunct).tests, disjunct);
        assert_eq!(plan(Design::Separable).tests, separable);
        assert_eq!(plan(Design::Disjunct).counting_bound, counting);
    }
}

#[test]
fn the_union_bound_alone_needs_a_third_of_the_papers_tests() {
    for (items, d, constant_weight, bernoulli) in [
        (10_000, 3, 57, 64),
        (1_000_000, 10, 228, 286),
        (1_000_000, 50, 1177, 1526),
        (100_000_000, 10, 278, 349),
        (1_000_000_000, 5, 162, 188),
    ] {
        let safe = [Design::ConstantWeight, Design::Bernoulli].map(|design| {
            let plan = Planner::new(items, d).plan(design).unwrap();
            plan.tests - plan.tests_for_search
        });
        assert_eq!(safe, [constant_weight, bernoulli]);
    }
}

/// Never change these: a matrix made again from its arguments must equal the one that was tested.
#[test]
fn plans_are_the_same_on_every_platform() {
    let rows = [
        (10_000, 3, 0.01, 0),
        (1_000_000, 10, 0.01, 0),
        (1_000_000, 50, 0.01, 0),
        (100_000_000, 10, 0.01, 0),
        (1_000_000_000, 5, 0.01, 0),
        (384, 4, 0.01, 1),
        (1_000_000_000, 12, 0.01, 6),
        (10_000_000_000_000, 1, 0.01, 0),
        (10_000_000_000_000, 10, 1e-6, 0),
        (10_000_000_000_000, 100, 0.01, 0),
        (10_000_000_000_000, 1000, 1e-12, 0),
    ];
    let found = rows.map(|(items, d, delta, errors)| {
        let planner = Planner::new(items, d).delta(delta).errors(errors);
        let tests = |&design| planner.plan(design).unwrap().tests;
        FROZEN.iter().map(tests).collect::<Vec<_>>()
    });
    let pinned: [[usize; 6]; 11] = [
        [57, 64, 145, 124, 113, 145],
        [228, 286, 806, 517, 759, 806],
        [1177, 1526, 8294, 2520, 8165, 8294],
        [291, 355, 922, 646, 875, 922],
        [164, 212, 412, 366, 375, 412],
        [86, 101, 245, 183, 196, 245],
        [803, 978, 2281, 1791, 2152, 2281],
        [95, 71, 71, 121, 71, 71],
        [576, 763, 1474, 1227, 1400, 1474],
        [5103, 6714, 30751, 9419, 30524, 30751],
        [71864, 93851, 2078778, 156527, 2076780, 2078778],
    ];
    assert_eq!(found, pinned);
}

#[test]
fn every_plan_keeps_delta_and_is_found_again_from_its_tests() {
    for items in [1, 2, 3, 10, 384, 1_000_000, 1 << 48] {
        for d in [1, 2, 3, 11] {
            for (delta, errors) in [(0.9, 0), (0.01, 0), (1e-12, 0), (0.01, 1), (1e-4, 5)] {
                let planner = Planner::new(items, d).delta(delta).errors(errors);
                for &design in FROZEN {
                    let plan = planner.plan(design).unwrap();
                    assert!(plan.failure_bound <= delta * (1.0 + 1e-12), "{plan:?}");
                    assert!(plan.expected_survivors >= d.min(items) as f64, "{plan:?}");
                    assert!(plan.coefficient.is_some() || !plan.slow_search, "{plan:?}");
                    assert_eq!(plan.matrix(1).unwrap().tests(), plan.tests);

                    let fixed = planner.clone().tests(Some(plan.tests));
                    assert_eq!(fixed.plan(design).unwrap().density, plan.density);
                }
            }
        }
    }
}

#[test]
fn any_number_of_tests_gets_a_matrix() {
    for (items, d, errors) in [(1, 1, 0), (1000, 5, 0), (1 << 40, 300, 0), (1000, 5, 250)] {
        for tests in [1, 2, 30, 1 << 24] {
            for &design in FROZEN {
                let planner = Planner::new(items, d).errors(errors).tests(Some(tests));
                let plan = planner.plan(design).unwrap();
                assert!(plan.failure_bound > 0.0 && plan.failure_bound <= 1.0);
                assert!(plan.expected_survivors <= items as f64 * (1.0 + 1e-9));
                assert!(tests >= plan.counting_bound || plan.failure_bound == 1.0);
                assert_eq!(plan.matrix(1).unwrap().tests(), tests);
            }
        }
    }
}

#[test]
fn senseless_arguments_are_refused() {
    let sound = || Planner::new(1000, 3);
    for (planner, kind, words) in [
        (Planner::new(0, 1), ErrorKind::Argument, "1 or more items"),
        (Planner::new(10, 0), ErrorKind::Argument, "d of 1 or more"),
        (
            Planner::new(1 << 49, 1),
            ErrorKind::Limit,
            "281474976710656",
        ),
        (Planner::new(1 << 30, 10_001), ErrorKind::Limit, "of 10000"),
        (sound().delta(0.0), ErrorKind::Argument, "found 0"),
        (sound().delta(1.0), ErrorKind::Argument, "found 1"),
        (sound().delta(f64::NAN), ErrorKind::Argument, "found NaN"),
        (sound().errors(251), ErrorKind::Limit, "of 250"),
        (
            sound().tests(Some(0)),
            ErrorKind::Argument,
            "1 or more tests",
        ),
        (sound().tests(Some(1 << 25)), ErrorKind::Limit, "16777216"),
        (Planner::new(1 << 30, 5000), ErrorKind::Limit, "more tests"),
    ] {
        let error = planner.plan(Design::SemiDisjunct).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[cfg(feature = "cli")]
mod command {
    use super::common::Folder;

    #[test]
    fn json_has_a_line_for_each_design() {
        let plans = Folder::new()
            .run("plan -n 1e6 -d 10 --json")
            .exits(0)
            .json_lines();
        let tests: Vec<_> = plans.iter().map(|plan| plan["tests"].clone()).collect();
        assert_eq!(tests[..6], [228, 286, 806, 517, 759, 806]);
        assert!(plans[6]["head"].is_u64() && plans[0]["head"].is_null());
        for (at, plan) in plans[..6].iter().enumerate() {
            assert_eq!(plan["design"], poolsift::Design::ALL[at].name());
            assert_eq!(plan["counting_bound"], 178);
            assert_eq!(plan["proven"], plan["design"] != "rrsd");
            assert_eq!(plan["coefficient"].is_f64(), at >= 2);
            assert!(plan["failure_bound"].as_f64().unwrap() <= 0.01);
            assert!(plan["expected_survivors"].as_f64().unwrap() >= 10.0);
        }
    }

    #[test]
    fn text_says_what_the_numbers_hide() {
        for (arguments, words) in [
            ("-n 1e12 -d 10", "added to make the search quick"),
            ("-n 1e6 -d 10 --design rrsd", "the bound is an estimate"),
            ("-n 1e6 -d 10 --tests 180", "the search may be slow"),
            ("-n 1e6 -d 10 --tests 180", "above delta"),
            ("-n 1e6 -d 2000 --design separable", "would end undecided"),
            ("-n 20 -d 30", "testing each item alone takes 20 tests"),
            ("-n 20 -d 5 --errors 1", "alone takes 60 tests"),
        ] {
            let run = Folder::new().run(&format!("plan {arguments}")).exits(0);
            assert!(run.stdout.contains(words), "{run:#?}");
        }
        let plain = Folder::new().run("plan -n 1e4 -d 3 --design constant-weight");
        assert_eq!(plain.stdout.lines().count(), 5, "{plain:#?}");
    }

    #[test]
    fn a_design_past_the_limit_is_left_out_unless_asked_for() {
        let folder = Folder::new();
        let run = folder.run("plan -n 4000 -d 3000 --json").exits(0);
        assert!(run.stderr.contains("semi-disjunct design would need more"));
        assert_eq!(run.json_lines().len(), 4);
        let asked = folder.run("plan -n 4000 -d 3000 --design disjunct,separable");
        asked.refuses(&["separable", "16777216"]);
    }

    #[test]
    fn two_to_the_64_items_are_printed_in_full() {
        let folder = Folder::new();
        for command in ["plan", "generate --seed-only --force -o m.gtm"] {
            let run = |more| {
                folder
                    .run(&format!("{command} -n 2^64 -d 2 {more}"))
                    .exits(0)
                    .stdout
            };
            assert!(run("").contains("18,446,744,073,709,551,616 items"));
            let json = run("--json");
            assert!(json.contains(r#""items":18446744073709551616"#), "{json}");
            assert!(json.contains(r#""individual_tests":18446744073709551616"#));
        }
    }

    #[test]
    fn each_option_of_a_lab_implies_best() {
        for option in [
            "-d 1 --design best",
            "-d 1 --delta 0",
            "-d 1 --max-pool-size 16",
            "-d 1 --max-pools-per-item 4",
            "-d 1 --sensitivity 100%",
            "-d 1 --specificity 1",
            "--prevalence 0.01%",
        ] {
            let run = Folder::new().run(&format!("plan -n 20 {option} --json"));
            let plan = run.exits(0).json();
            assert!(plan["tests"].as_u64() <= Some(5), "{plan}");
            assert!(plan["runners_up"][0]["tests"].is_u64(), "{plan}");
        }
    }

    #[test]
    fn bad_arguments_end_with_status_2() {
        let run = |arguments| Folder::new().run(arguments);
        run("plan -n 100 -d 0").refuses(&["d of 1 or more"]);
        run("plan -n 100 -d 2 --delta -1").refuses(&["delta", "found -1"]);
        run("plan -n 100 -d 2 --design good").refuses(&["best", "constant-weight"]);
        run("plan -n 100 -d 2 --prevalence 1%").refuses(&["--prevalence"]);
    }
}
