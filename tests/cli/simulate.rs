//! `poolsift simulate`.

use serde_json::Value;

use crate::common::Folder;

/// The points of a simulation in which no clock has a say.
fn simulate(arguments: &str) -> Vec<Value> {
    let command = format!("simulate {arguments} --time-limit inf --json");
    Folder::new().run(&command).exits(0).json_lines()
}

fn number(point: &Value, field: &str) -> f64 {
    point[field].as_f64().unwrap()
}

#[test]
fn estimates_match_an_independent_implementation() {
    let points = simulate(
        "-n 500 -d 10 --density 1/11 --tests 120:160:20 --algorithm comp,dd,scomp,exact --trials 1000",
    );
    let theirs = [[0.02, 0.42, 0.78], [0.09, 0.81, 0.92], [0.27, 0.94, 0.97]];
    assert_eq!(points.len(), 12);
    for (points, theirs) in points.chunks(4).zip(theirs) {
        for (point, theirs) in points.iter().zip(theirs) {
            assert!((number(point, "rate") - theirs).abs() < 0.06, "{point}");
        }
        // What `dd` recovers is the one smallest set.
        assert!(number(&points[3], "recovered") >= number(&points[1], "recovered"));
    }
}

#[test]
fn drawn_survivors_succeed_as_often_as_real_matrices() {
    for size in ["--tests 32", "--tests 42 --errors 1"] {
        let arguments = format!(
            "-n 300 -d 3 {size} --design constant-weight,bernoulli --algorithm exact,scomp --trials 1500"
        );
        let real = simulate(&format!("{arguments} --real-matrices"));
        assert_eq!(real.len(), 4);
        for (drawn, real) in simulate(&arguments).iter().zip(real) {
            let (drawn, real) = (number(drawn, "rate"), number(&real, "rate"));
            let variance = (drawn * (1.0 - drawn) + real * (1.0 - real)) / 1500.0;
            assert!(variance > 0.0 && (drawn - real).abs() < 4.5 * variance.sqrt());
        }
    }
}

#[test]
fn every_design_keeps_delta_at_its_plan() {
    for size in [
        "-n 1000 -d 3",
        "-n 1000 -d 3 --errors 2",
        "-n 50 -d 1",
        "-n 4 -d 9",
    ] {
        let plans = Folder::new().run(&format!("plan {size} --delta 0.05 --json"));
        for plan in plans.exits(0).json_lines() {
            let (design, tests) = (plan["design"].as_str().unwrap(), &plan["tests"]);
            let point = &simulate(&format!(
                "{size} --delta 0.05 --design {design} --tests {tests} --trials 400"
            ))[0];
            // 20 failures in 400 are allowed on average, give or take 4.4.
            assert!(number(point, "recovered") >= 364.0, "{size}: {point}");
        }
    }
}

#[test]
fn results_depend_on_the_seed_alone() {
    let run = |more| {
        simulate(&format!(
            "-n 2000 -d 4 --tests 50,60 --design constant-weight,bernoulli,rrsd --trials 100 {more}"
        ))
    };
    let points = run("--threads 1");
    assert_eq!(points, run("--threads 3 --kernel portable"));
    assert_eq!(
        points,
        run("--algorithm dd,exact")
            .chunks(2)
            .map(|p| p[1].clone())
            .collect::<Vec<_>>()
    );
    assert_ne!(points, run("--seed 1"));
    for point in &points {
        let endings = ["recovered", "tied", "wrong", "undecided"].map(|name| number(point, name));
        assert_eq!(endings.iter().sum::<f64>(), 100.0);
    }
}

#[test]
fn a_trillion_items_need_no_matrix() {
    let points = simulate("-n 1e12 -d 4 --tests 20,300 --trials 200 --times");
    assert_eq!(points[0]["undecided"], 200);
    assert_eq!(points[1]["recovered"], 200);
    assert!(points[1]["seconds"]["mean"].as_f64().unwrap() > 0.0);
}

#[test]
fn the_survivors_of_one_defective_stay_within_what_the_search_takes() {
    // With just the 50 tests that keep delta, one sample in seven would have over four million.
    let plan = Folder::new().run("plan -n 1e13 -d 1 --design semi-disjunct --json");
    let tests = &plan.json()["tests"];
    let points = simulate(&format!(
        "-n 1e13 -d 1 --design semi-disjunct --tests {tests} --trials 50"
    ));
    assert_eq!(points[0]["recovered"], 50);
}

#[test]
fn a_hopeless_point_is_given_up() {
    let run =
        Folder::new().run("simulate -n 3e5 -d 30 --tests 2 --density 0.9 --algorithm comp --json");
    assert_eq!(run.json()["trials"], 16);
    assert!(run.exits(0).stderr.contains("fewer trials"));
}

#[test]
fn the_default_range_spans_the_plan_and_the_rise() {
    let points = simulate("-n 1e4 -d 3 --algorithm comp --trials 200");
    assert!(points.iter().any(|point| point["tests"] == 57));
    assert!(number(&points[0], "rate") < 0.1);
    assert!(number(&points[points.len() - 1], "rate") > 0.9);
}

#[test]
fn the_plot_has_a_line_for_each_series_and_replaces_nothing_unasked() {
    let folder = Folder::new();
    let command = "simulate -n 500 -d 3 --design constant-weight,disjunct --algorithm exact,dd \
                   --tests 30:60:10 --trials 50 --plot p.svg";
    let run = folder.run(command).exits(0);
    assert!(run.stdout.contains("disjunct, % recovered"), "{run:#?}");
    assert!(run.stdout.contains(" tied "), "{run:#?}");
    let picture = folder.text("p.svg");
    assert_eq!(picture.matches("<polygon").count(), 4);
    assert_eq!(picture.matches("<circle").count(), 16);
    assert!(picture.contains(">disjunct, dd<") && picture.ends_with("</svg>\n"));
    assert!(picture.contains(">constant-weight plan: 45<"), "{picture}");

    folder.write("p.svg", "mine");
    // This would take days if the work came before the refusal.
    let endless = command.replace("--trials 50", "--trials 1e12");
    folder.run(&endless).refuses(&["p.svg", "--force"]);
    assert_eq!(folder.text("p.svg"), "mine");
    folder.run(&format!("{command} --force")).exits(0);
    assert_eq!(folder.text("p.svg"), picture);
}

#[test]
fn bad_arguments_end_with_status_2_and_leave_no_file() {
    let folder = Folder::new();
    for (arguments, words) in [
        ("--tests 50:40:1", "FROM at most TO"),
        ("--tests 40:50:0", "STEP of 1 or more"),
        ("--tests 1:1e9:1", "larger STEP"),
        ("--tests 0", "1 or more tests"),
        ("--trials 0", "1 or more trials"),
        ("--density 3/2", "found 1.5"),
        ("--density half", "fraction"),
        ("--algorithm magic", "scomp"),
        ("--csv --json", "give one"),
        ("-o p.svg", "same file"),
        (
            "-o p.csv --sensitivity 0.3 --specificity 0.3",
            "no better than chance",
        ),
        ("--prevalence 0", "prevalence above 0"),
        (
            "--algorithm posterior --errors 1",
            "a number of wrong tests",
        ),
        ("--priors none.csv", "none.csv"),
    ] {
        let run = folder.run(&format!("simulate -n 100 -d 2 --plot p.svg {arguments}"));
        run.refuses(&[words]);
    }
    let run = folder.run("simulate -n 100 -d 2 --plot p.png");
    run.refuses(&["p.png", "ends in .svg"]);
    assert!(folder.names().is_empty());
}

#[test]
fn a_sweep_is_its_points_one_by_one() {
    let one = |design, d| format!("-n 500 -d {d} --design {design} --tests 30:31 --trials 40");
    let singly: Vec<Value> = ["bernoulli", "constant-weight"]
        .iter()
        .flat_map(|design| ["2", "4", "5"].map(|d| simulate(&one(*design, d))))
        .flatten()
        .collect();
    assert_eq!(singly.len(), 12);
    assert_eq!(
        simulate(&one("bernoulli,constant-weight", "5,2:4:2")),
        singly
    );
}

#[test]
fn csv_holds_the_numbers_of_the_json() {
    let (folder, arguments) = (Folder::new(), "-n 500 -d 2:3 --tests 25,35 --trials 60");
    let csv = folder
        .run(&format!("simulate {arguments} --csv"))
        .exits(0)
        .stdout;
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let points = simulate(arguments);
    assert_eq!(rows.len(), points.len() + 1);
    for (row, point) in rows[1..].iter().zip(points) {
        assert_eq!(row.len(), point.as_object().unwrap().len() + 1);
        for (&head, &cell) in rows[0].iter().zip(row) {
            let value = match head {
                "interval_low" => &point["interval"][0],
                "interval_high" => &point["interval"][1],
                _ => &point[head],
            };
            match value.as_f64() {
                Some(value) => assert!((cell.parse::<f64>().unwrap() - value).abs() < 1e-12),
                None => assert_eq!(value, cell),
            }
        }
    }
    let run = folder.run(&format!("simulate {arguments} -o points.csv"));
    assert_eq!(run.exits(0).stdout, "");
    assert_eq!(folder.text("points.csv"), csv);
}

#[test]
fn a_sweep_of_d_alone_is_plotted_against_d() {
    let folder = Folder::new();
    let command = "simulate -n 500 -d 2:4 --trials 20 --plot p.svg --force --tests";
    for (tests, lines, words) in [
        ("40", 1, "against defectives"),
        ("40,50", 3, "exact, d = 4<"),
    ] {
        let run = folder.run(&format!("{command} {tests}")).exits(0);
        assert!(run.stdout.contains("\nd  tests"), "{run:#?}");
        let picture = folder.text("p.svg");
        assert_eq!(picture.matches("<polygon").count(), lines);
        assert!(picture.contains(words), "{picture}");
    }
}

#[test]
fn noise_falls_at_its_rates() {
    // One item in one test, and `comp` names it just when that reads positive.
    let point = &simulate(
        "-n 1 --tests 1 --prevalence 30% --sensitivity 0.8 --specificity 0.9 --algorithm comp --trials 4000",
    )[0];
    for (field, chance) in [
        ("defectives", 0.3_f64),
        ("false_negatives", 0.3 * 0.2),
        ("false_positives", 0.7 * 0.1),
        ("rate", 0.3 * 0.8 + 0.7 * 0.9),
    ] {
        let error = (chance * (1.0 - chance) / 4000.0).sqrt();
        assert!(
            (number(point, field) - chance).abs() < 4.5 * error,
            "{point}"
        );
    }
}

#[test]
fn probabilities_recover_what_noise_takes_from_the_search() {
    let noisy = "-n 200 -d 3 --design constant-weight --tests 70 --sensitivity 90% --specificity 98% --trials 100";
    let points = simulate(&format!("{noisy} --algorithm exact,posterior"));
    assert!(number(&points[0], "rate") < 0.1 && number(&points[1], "rate") > 0.8);
    assert!(number(&points[0], "false_negatives") > 2.0);
    assert_eq!(simulate(&format!("{noisy} --threads 1")), points[1..]);
    // The errors allowed for are not planted on top.
    let allowing = simulate(&format!("{noisy} --algorithm exact --errors 5"));
    assert!(number(&allowing[0], "rate") > 0.4, "{allowing:?}");
}

#[test]
fn priors_plant_their_items() {
    let folder = Folder::new();
    folder.write("priors.csv", "item,chance\n1,90%\n100,0.5\n");
    let command = "simulate -n 100 --priors priors.csv --tests 30 --trials 500 --json";
    let run = folder.run(&format!("{command} --one-based --prevalence 0.001"));
    let point = run.exits(0).json();
    assert!(
        (number(&point, "defectives") - 1.498).abs() < 0.14,
        "{point}"
    );
    assert!(point["d"].is_null() && point["algorithm"] == "posterior");
    folder
        .run(&format!("{command} --one-based"))
        .refuses(&["a prior for every item"]);
    folder
        .run(&format!("{command} -d 1"))
        .refuses(&["priors.csv", "100"]);
}

#[test]
fn a_tree_finds_keys_of_64_bits() {
    let points = simulate("-n 2^64 -d 2 --tests 320 --trials 20");
    assert_eq!(points[0]["design"], "tree");
    assert_eq!(points[0]["recovered"], 20);
    let run = Folder::new().run("simulate -n 2^64 -d 2 --design constant-weight");
    run.refuses(&["--design tree"]);
}

#[test]
fn built_designs_are_simulated_at_their_plans() {
    let places = |arguments| {
        let points = simulate(&format!("-n 96 {arguments} --trials 200"));
        let place = |p: &Value| format!("{} {} {}", p["design"], p["tests"], p["recovered"]);
        points.iter().map(place).collect::<Vec<_>>()
    };
    // The best is one of those named, and comes once.
    assert_eq!(places("-d 1 --design binary,best"), ["\"binary\" 7 200"]);
    assert_eq!(places("-d 1 --max-pool-size 32"), ["\"binary\" 8 200"]);
    assert_eq!(
        places("-d 2 --design reed-solomon --delta 0"),
        ["\"reed-solomon\" 24 200"]
    );
    let points = simulate("-n 40 -d 2 --design balanced --tests 9,20 --trials 200");
    assert!(number(&points[0], "rate") < 0.5 && number(&points[1], "rate") > 0.95);
}

#[test]
fn the_default_range_under_noise_reaches_success_for_any_design() {
    for design in ["constant-weight", "bernoulli"] {
        let points = simulate(&format!(
            "-n 60 -d 1 --sensitivity 90% --specificity 95% --design {design} --trials 40"
        ));
        assert!(number(&points[0], "rate") < 0.7, "{points:?}");
        assert!(number(&points[points.len() - 1], "rate") > 0.85);
    }
}
