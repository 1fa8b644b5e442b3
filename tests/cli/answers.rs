//! What `decode` says: JSON fields, scores, probabilities, and the words for a bad sample.

use serde_json::{Value, json};

use crate::common::Folder;
use crate::with_matrix;

/// Four tests of one item each.
fn singles() -> Folder {
    let folder = Folder::new();
    folder.write(
        "m.csv",
        "pool,Ann,Bob,Cy,Di\nP,1,0,0,0\nQ,0,1,0,0\nR,0,0,1,0\nS,0,0,0,1\nT,1,1,0,0\n",
    );
    folder
}

#[test]
fn json_has_the_fields_of_release_1_in_their_order() {
    let folder = singles();
    folder.write("y", "01001\n01\n");
    let run = folder.run("decode m.csv y --json --errors 0 --one-based");
    let (verdict, rest) = run
        .stdout
        .split_once(r#""seconds":{"eliminate":0."#)
        .unwrap();
    let expected = r#"{"sample":"y:1","status":"unique","defectives":[2],"solutions":[[2]],"certain":[2],"possible":[],"complete":true,"survivors":1,"names":{"2":"Bob"},"wrong_tests":[],"unexplained_tests":[],"#;
    assert_eq!(verdict, expected);
    assert!(
        rest.contains("}}\n{\"sample\":\"y:2\",\"error\":\""),
        "{rest}"
    );
}

#[test]
fn a_labs_file_says_how_its_tests_were_read() {
    let folder = singles();
    folder.write("y.csv", "pool,result\nP,neg\nQ,pos\nR,?\nS,neg\nT,pos\n");
    let counts = "2 positive, 2 negative, 1 missing";
    assert!(folder.run("decode m.csv y.csv").stdout.contains(counts));
    assert!(
        folder
            .run("decode m.csv y.csv --csv")
            .stderr
            .contains(counts)
    );
    let read = &folder.run("decode m.csv y.csv --json").json()["read"];
    assert_eq!(*read, json!({"positive": 2, "negative": 2, "missing": 1}));
}

#[test]
fn truth_scores_each_sample_and_the_batch() {
    let folder = singles();
    folder.write("y", "01001\n00000\n00110\n00001\n");
    for truth in ["1\n\n0,2\n3\n", "Bob\n\nAnn,Cy\nDi\n"] {
        folder.write("truth", truth);
        let run = folder.run("decode m.csv y --truth truth --json").exits(1);
        let scores: Value = run
            .json_lines()
            .iter()
            .map(|line| line["score"].clone())
            .collect();
        let score = |exact, wrong: &[u64], missed: &[u64]| json!({"exact": exact, "false_positives": wrong, "false_negatives": missed});
        assert_eq!(
            scores,
            json!([
                score(true, &[], &[]),
                score(true, &[], &[]),
                score(false, &[3], &[0]),
                score(false, &[], &[3])
            ])
        );
        let totals = "exact sets 2 of 4, unanswered 1, false positives 1, false negatives 2 of 4";
        assert!(run.stderr.contains(totals), "{run:?}");
    }
    let csv = folder.run("decode m.csv y --truth truth --csv").stdout;
    assert!(
        csv.lines().nth(3).unwrap().contains(",,false,3,0,"),
        "{csv}"
    );
    for (truth, parts) in [
        ("1\n2\n", ["4 in all", "found 2"]),
        ("1\nEve\n", ["line 2", "Eve"]),
    ] {
        folder.write("truth", truth);
        folder.run("decode m.csv y --truth truth").refuses(&parts);
    }
}

#[test]
fn rates_give_chances_and_no_proof() {
    let folder = singles();
    folder.write("y", "00110\n");
    folder.write("priors", "Di,50%\n");
    let decode =
        "decode m.csv y --sensitivity 90% --specificity 0.99 --prevalence 1% --priors priors";
    let verdict = folder.run(&format!("{decode} --json")).exits(0).json();
    // Each of the two is alone in its test, so Bayes' rule gives its chance.
    for (item, prior) in [("2", 0.01), ("3", 0.5)] {
        let expected = prior * 0.9 / (prior * 0.9 + (1.0 - prior) * 0.01);
        assert!((verdict["probabilities"][item].as_f64().unwrap() - expected).abs() < 1e-3);
    }
    for (field, value) in [
        ("status", json!("estimate")),
        ("defectives", json!([3])),
        ("certain", json!([])),
        ("retest", json!([2, 3])),
        ("converged", json!(true)),
    ] {
        assert_eq!(verdict[field], value);
    }
    let text = folder.run(decode).stdout;
    for part in [
        "not a proof",
        "likely        3 (Di): 98.9%\n",
        "retest        3 (Di): 98.9%, 2 (Cy): 47.6%\n",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let csv = folder.run(&format!("{decode} --csv")).stdout;
    let commas: Vec<_> = csv.lines().map(|line| line.matches(',').count()).collect();
    assert!(
        commas[0] == commas[1] && csv.contains(r#",2 3,"Cy; Di",,true,"#),
        "{csv}"
    );
    for (options, part) in [
        ("--sensitivity 95", "95%"),
        ("--sensitivity 0.9 --errors 1", "either"),
        ("--prevalence 1% --algorithm comp", "posterior"),
    ] {
        let run = folder
            .run(&format!("decode m.csv y --csv {options}"))
            .refuses(&[part]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn encode_errs_at_the_given_rates() {
    let run = singles().run("encode m.csv --prevalence 25% --sensitivity 80% --specificity 90% --count 4000 --seed 1 --json");
    // Test 2 holds item 2 alone. These count its results, by the truth and the reading.
    let mut counts = [[0.0_f64; 2]; 2];
    for line in run.exits(0).json_lines() {
        let has = |field: &str| line[field].as_array().unwrap().contains(&json!(2));
        let is_positive = line["outcomes"].as_str().unwrap().as_bytes()[2] == b'1';
        assert_eq!(has("wrong_tests"), has("items") != is_positive);
        counts[usize::from(has("items"))][usize::from(is_positive)] += 1.0 / 4000.0;
    }
    for (share, expected) in counts.as_flattened().iter().zip([0.675, 0.075, 0.05, 0.2]) {
        assert!((share - expected).abs() < 0.02, "{counts:?}");
    }
}

#[test]
fn items_come_from_a_file_by_name_or_number() {
    let folder = singles();
    folder.write("items", "Cy\n0x1\n");
    assert_eq!(
        folder.run("encode m.csv --items-from items").stdout,
        "01101\n"
    );
    folder.write("n.csv", "pool,2,0,B7,C7\nP,1,0,0,0\nQ,0,1,0,0\nR,0,0,1,1\n");
    let encode = |items: &str| {
        folder.write("items", items);
        folder.run("encode n.csv --items-from items")
    };
    let by_name = encode("2\n");
    assert!(
        by_name.stdout == "100\n" && by_name.stderr.contains("as names"),
        "{by_name:?}"
    );
    encode("2\n3\n").refuses(&["items: line 2", "name"]);
    encode("2,000\n").refuses(&["items: line 1", "an item a line"]);
}

#[test]
fn all_of_2_to_the_64_items_are_typed_and_printed() {
    let folder = with_matrix("-n 2^64 -d 3 --delta 1e-4 --seed-only");
    let info = folder.run("info m.gtm --json");
    assert!(info.stdout.contains(r#""items":18446744073709551616,"#));
    assert!(
        ["blocks", "head", "tail", "bend"]
            .iter()
            .all(|field| info.json()[field].is_u64())
    );
    folder.write("keys", "0\n0xffffffffffffffff\n9007199254740993\n");
    folder.run("encode m.gtm --items-from keys -o y").exits(0);
    let verdict = folder.run("decode m.gtm y --json").exits(0).json();
    assert_eq!(
        verdict["defectives"],
        json!([0, (1_u64 << 53) + 1, u64::MAX])
    );
    assert_eq!(verdict["walk_given_up"], false);
    let text = folder.run("decode m.gtm y --one-based").stdout;
    assert!(
        text.contains(", 18446744073709551616\n")
            && text.contains("of 18,446,744,073,709,551,616 items"),
        "{text}"
    );
    folder
        .run("encode m.gtm --items 2^64")
        .refuses(&["0 to 18446744073709551615"]);

    folder
        .run("encode m.gtm --random 3 --count 4 --seed 1 --truth truth -o z")
        .exits(0);
    assert!(
        folder
            .run("decode m.gtm z --truth truth")
            .stdout
            .contains("exact sets 4 of 4")
    );
}

#[test]
fn a_bad_sample_is_told_its_cause() {
    let folder = with_matrix("-n 2^20 -d 10 --design tree --seed-only");
    let tests = folder.run("info m.gtm --json").json()["tests"]
        .as_u64()
        .unwrap();
    let crowded = folder.run("encode m.gtm --random 35 --seed 1").stdout;
    let random = poolsift::Planter::new(1, 0).subset(tests / 3, tests);
    let random = (0..tests).map(|test| if random.contains(&test) { '1' } else { '0' });
    for (sample, cause) in [
        ("1".repeat(tests as usize), "no test is negative"),
        (crowded, "which takes at least"),
        (random.collect(), "random results"),
    ] {
        folder.write("y", sample);
        let text = folder.run("decode m.gtm y --time-limit 1").exits(1).stdout;
        assert!(text.contains(cause), "{text}");
    }
}

#[test]
fn chances_say_what_their_lists_hide() {
    let folder = singles();
    let rates = "--sensitivity 95% --specificity 99% --prevalence 0.5%";
    folder.write("y", "01?01\n");
    let verdict = folder.run(&format!("decode m.csv y --json {rates}")).json();
    assert_eq!(
        [&verdict["retest"], &verdict["untested"]],
        [&json!([1]), &json!([2])]
    );
    assert!(
        folder
            .run(&format!("decode m.csv y {rates}"))
            .stdout
            .contains("untested      2 (Cy)")
    );

    // One of three twins is defective, so none is likely and yet no test is wrong.
    folder.write("twins", "1 1 1 0 0\n1 1 1 0 0\n1 1 1 0 0\n0 0 0 1 1\n");
    folder.write("y", "1110\n");
    let text = folder.run(&format!("decode twins y {rates}")).stdout;
    assert!(
        text.contains("likely        none") && text.contains("add up to 1.0"),
        "{text}"
    );
    assert!(!text.contains("implied wrong"), "{text}");
}

#[test]
fn a_high_prior_reaches_the_shortlist() {
    let folder = Folder::new();
    folder
        .run("generate -n 1e5 -d 5 --tests 300 --seed-only -o m.gtm")
        .exits(0);
    let outcomes = folder.run("encode m.gtm --items 5").stdout;
    folder.write("y", outcomes.replacen('1', "0", 12));
    folder.write("p", "5,0.9999\n");
    let run = folder.run("decode m.gtm y --sensitivity 95% --specificity 99% --priors p --json");
    assert_eq!(run.json()["defectives"], json!([5]));
}

#[test]
fn no_output_replaces_an_input() {
    let folder = singles();
    folder.write("y", "01001\n");
    for command in [
        "decode m.csv y -o ./y",
        "decode m.csv y -o m.csv",
        "encode m.csv --items 1 -o m.csv",
        "sheet m.csv -o m.csv",
        "generate --names y -d 1 -o y",
    ] {
        folder
            .run(&format!("{command} --force"))
            .refuses(&["would replace this input"]);
    }
    assert_eq!(
        folder.run("decode m.csv y --json").json()["defectives"],
        json!([1])
    );
}
