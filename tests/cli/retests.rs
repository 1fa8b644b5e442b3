//! The second round: what to test next, and the verdict once the results are in.

use serde_json::json;

use crate::common::Folder;
use crate::with_matrix;

/// A grid of 2 x 3 wells. Monday has one defective, and Tuesday A_1 and B_3 or their mirror image.
fn with_batch() -> Folder {
    let folder = with_matrix("--axis A:B --axis 1:3 -d 2");
    folder.write("in/monday.txt", "10010\n");
    folder.write("in/tuesday.txt", "11101\n");
    folder
}

#[test]
fn a_filled_template_settles_the_batch() {
    let folder = with_batch();
    let first = folder.run(
        "decode m.gtm in --csv --fields status,retest,retest_names --retest-template again.csv",
    );
    assert_eq!(
        first.exits(1).stdout,
        "status,retest,retest_names\nunique,,\nambiguous,0 2 3 5,\"A_1; A_3; B_1; B_3\"\n"
    );
    let template = folder.text("again.csv");
    assert!(
        template.starts_with("sample,item,result\nin/tuesday.txt,A_1,\n"),
        "{template}"
    );

    folder.run("decode m.gtm ./in --retests again.csv").exits(1);
    folder.write(
        "again.csv",
        template
            .replace("A_1,", "A_1,pos")
            .replace("A_3,", "A_3,neg"),
    );
    let second = folder
        .run("decode m.gtm in --retests again.csv --json")
        .exits(0)
        .json_lines();
    assert_eq!(
        (&second[1]["status"], &second[1]["defectives"]),
        (&json!("unique"), &json!([0, 5]))
    );
}

#[test]
fn a_retest_that_contradicts_the_first_round_is_named() {
    let folder = with_batch();
    folder.write("again.csv", "item,result\nB_3,pos\n");
    let decode = "decode m.gtm in/monday.txt --retests again.csv --json";
    for (options, status) in [
        ("", "inconsistent"),
        ("--errors 1 -d 1", "unique"),
        ("--specificity 0.99", "estimate"),
    ] {
        let record = folder.run(&format!("{decode} {options}")).json();
        assert_eq!(
            (&record["status"], &record["contradicted"]),
            (&json!(status), &json!([5]))
        );
    }
    let retest = &folder.run(decode).json()["retest"];
    assert!(retest.as_array().unwrap().contains(&json!(5)), "{retest}");
}

#[test]
fn an_unknown_sample_or_item_is_refused() {
    let folder = with_batch();
    for (table, cause) in [
        (
            "sample,item,result\nfriday,A_1,pos\n",
            "no sample \"friday\"",
        ),
        ("sample,item,result\nmonday,C_1,pos\n", "C_1"),
        ("sample,item,result\nmonday,A_1,maybe so\n", "maybe so"),
        ("item,result\nA_1,pos\n", "name of a sample"),
    ] {
        folder.write("again.csv", table);
        let run = folder.run("decode m.gtm in --retests again.csv").refuses(&[
            "again.csv",
            "line 2",
            cause,
        ]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn a_sample_without_a_fitting_set_says_what_to_test_next() {
    let folder = with_batch();
    folder.write("y", "10111\n10000\n");
    let records = folder.run("decode m.gtm y --json").exits(1).json_lines();
    for (record, status) in records.iter().zip(["too-many", "inconsistent"]) {
        assert_eq!(
            (&record["status"], &record["retest"]),
            (&json!(status), &json!([0, 1, 2]))
        );
        assert!(
            record["advice"]
                .as_str()
                .unwrap()
                .contains("retest the listed items")
        );
    }
}

#[test]
fn a_full_sketch_estimates_its_keys() {
    let folder = with_matrix("-n 2^32 -d 10 --design tree --seed-only");
    let encoded = folder
        .run("encode m.gtm --random 20 --seed 1 -o y")
        .exits(0);
    assert!(
        encoded
            .stderr
            .contains("more items than the matrix's d = 10")
    );
    let record = folder
        .run("decode m.gtm y --json --time-limit 1")
        .exits(1)
        .json();
    let [low, high] =
        ["low", "high"].map(|end| record["estimated_defectives"][end].as_u64().unwrap());
    assert!(
        (11..=20).contains(&low) && (20..30).contains(&high),
        "{record}"
    );
    let slow = folder
        .run("generate -n 2^40 -d 2 --seed-only -o slow.gtm")
        .exits(0);
    assert!(slow.stderr.contains("--design tree"), "{slow:?}");
}

#[test]
fn an_estimate_respects_the_proof_that_there_are_more_than_d() {
    let folder = with_matrix("-n 500 -d 3");
    folder
        .run("encode m.gtm --random 4 --count 100 --seed 1 -o y")
        .exits(0);
    let records = folder.run("decode m.gtm y --json").json_lines();
    let crowded = records.iter().filter(|it| it["status"] == "too-many");
    let lows = Vec::from_iter(crowded.map(|it| it["estimated_defectives"]["low"].as_u64()));
    assert!(
        lows.len() > 50 && lows.iter().all(|&it| it >= Some(4)),
        "{lows:?}"
    );
}
